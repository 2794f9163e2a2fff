"""What goes on a map sheet: the picture as a layer, its place, its other layers and its notes."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from ....algorithms.core import monitor
from ....algorithms.core.round_numbers import to_figures
from ...files.gdal_calls import gdal_errors
from ...grids.provenance import Provenance
from ...grids.reader import Raster
from ...grids.writer import write_picture
from ...vectors.reader import ground_crs, reproject
from .. import styles
from ..colours import Scale, number_text
from ..keys import colour_bar
from .page import Sheet

# What changes the result too little to earn room on a page.
_UNTOLD = ("PADDING", "DERIVATIVES", "WHEN", "MEMORY", "VALUE_FIELD", "UNITS")
_LEGEND_LETTERS = 26


def history_text(provenance: Provenance) -> str:
    steps = [f"{number}. {_step_text(step)}." for number, step in enumerate(provenance.steps, 1)]
    return " ".join(steps) or "None by this plugin."


def _step_text(step: dict[str, Any]) -> str:
    algorithm = QgsApplication.processingRegistry().algorithmById(str(step.get("algorithm")))
    settings, told = step.get("parameters"), []
    for name, value in settings.items() if isinstance(settings, dict) else ():
        definition = algorithm and algorithm.parameterDefinition(name)
        if (
            name in _UNTOLD
            or value is False
            or (definition and value == 0 == definition.defaultValue())
        ):
            continue
        if definition and definition.type() == "enum" and value in range(len(definition.options())):
            value = definition.options()[value]
        elif isinstance(value, float):
            value = number_text(to_figures(value, 5)) + " m" * bool(
                definition and "(m)" in definition.description()
            )
        text = ", ".join(map(str, value)) if isinstance(value, list) else value
        told.append(f"{name.lower().replace('_', ' ')} {text}")
    title = algorithm.displayName() if algorithm else str(step.get("algorithm"))
    return f"{title} ({', '.join(told)})" if told else title


def _for_legend(layer: QgsVectorLayer) -> QgsVectorLayer:
    """A copy whose name is short, and is no expression."""
    copy = layer.clone()
    name = textwrap.fill(layer.name().split(" – ")[0][:80], _LEGEND_LETTERS)
    copy.setName(name.replace("[%", "[\u200b%"))
    return copy


@contextmanager
def sheet_of(
    raster: Raster,
    picture: np.ndarray,
    scale: Scale,
    layers: Sequence[QgsVectorLayer],
    title: str | None,
    credit: str | None,
    page: str,
) -> Iterator[Sheet]:
    place, context = raster.place, QgsCoordinateTransformContext()
    rim = place.to_map(
        place.lattice(9)
        * np.divide(place.shape[::-1], np.maximum(1, np.subtract(place.shape[::-1], 1)))
        - 0.5
    ).reshape(-1, 2)
    per_unit = np.hypot(*(raster.grid.steps @ np.linalg.inv(place.matrix)))
    crs, metres, north = place.crs, float(per_unit.mean()), raster.grid.convergence
    outline, labelled = rim, crs
    if place.in_degrees:
        labelled = (
            place.crs if place.crs.isGeographic() else QgsCoordinateReferenceSystem("EPSG:4326")
        )
        crs, metres, north = ground_crs(rim, labelled, context), 1.0, 0.0
        outline = reproject(rim, labelled, crs, context, raster.name)
    elif abs(metres / place.nominal_unit - 1) < 0.005:
        metres = place.nominal_unit
    if not place.on_earth and any(layer.crs().isValid() for layer in layers):
        monitor.warn("The grid has no CRS, so the layers are drawn in their own coordinates.")
    notes = [
        f"Coordinates: {crs_name(raster)}.",
        f"Grid: {raster.name}. Processing: {history_text(raster.provenance)}",
        *filter(None, [credit]),
    ]
    path = f"/vsimem/{uuid4().hex}.tif"
    try:
        write_picture(path, path, picture, place, Provenance())
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        backdrop = QgsRasterLayer(path, "", "gdal", options)
        styles.picture()(backdrop)
        yield Sheet(
            title or raster.name,
            notes,
            [*map(_for_legend, layers), backdrop],
            colour_bar(scale, raster.quantity, raster.stated_unit),
            crs,
            QgsRectangle(*outline.min(0), *outline.max(0)),
            metres,
            labelled,
            float(np.ptp(rim, axis=0).max()),
            north,
            page,
        )
    finally:
        with gdal_errors():
            gdal.Unlink(path)


def crs_name(raster: Raster) -> str:
    if not raster.place.on_earth:
        return "local metres"
    crs = raster.place.crs
    name = crs.description() or raster.place.name
    return f"{name} ({crs.authid()})" if crs.authid().startswith("EPSG") else name
