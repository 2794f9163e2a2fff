"""Polygons as prisms, and the grid of stations over them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProcessingFeatureSource,
    QgsRectangle,
)

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError, require_positive
from ....algorithms.core.grid import Grid
from ....algorithms.core.round_numbers import to_figures
from ....algorithms.modelling.prisms import Prism
from ... import compat
from ...files.text_numbers import with_decimal_points
from ...grids.georeference import Georeference
from ...vectors.reader import each_feature, parts_of

_AUTO_CELLS = 300
# Within this, as in UTM, a cell of 50 m gets 50 map units and not 49.98.
_NOMINAL_SCALE = 0.005


def read_bodies(source: QgsProcessingFeatureSource, columns: list[str]) -> list[Prism]:
    """Prisms in map coordinates. `columns` hold the top, the bottom and the property."""
    for column in columns:
        if source.fields().lookupField(column) < 0:
            known = ", ".join(f"'{name}'" for name in source.fields().names()) or "none"
            raise InputError(f"The bodies have no field '{column}'. Choose from: {known}.")
    bodies = []
    for feature in each_feature(source):
        name = f"Feature {feature.id()}"
        if source.fields().lookupField("name") >= 0 and not compat.is_missing(feature["name"]):
            name += f" ('{feature['name']}')"
        top, bottom, contrast = (_number(feature, column, name) for column in columns)
        geometry = feature.geometry()
        if not geometry.isEmpty() and not geometry.isGeosValid():
            monitor.warn(f"{name} has an invalid outline, which was repaired.")
            geometry = geometry.makeValid()
        parts = [
            rings
            for rings in parts_of(geometry)
            if len(rings[0]) > 3 and (rings[0][0] == rings[0][-1]).all()
        ]
        if not parts:
            raise InputError(f"{name} has no polygon. Draw one, or delete the feature.")
        bodies += [Prism(rings, top, bottom, contrast, name) for rings in parts]
    if not bodies:
        raise InputError(f"'{source.sourceName()}' has no features. Draw a polygon in it first.")
    return bodies


def _number(feature: QgsFeature, column: str, name: str) -> float:
    value = feature[column]
    if compat.is_missing(value):
        raise InputError(f"{name} has no value in the field '{column}'. Fill it in.")
    text = with_decimal_points(value, name) if isinstance(value, str) else value
    try:
        return float(text)
    except (TypeError, ValueError):
        raise InputError(f"{name} has '{value}' in the field '{column}'. Give a number.") from None


def station_grid(
    bodies: list[Prism],
    crs: QgsCoordinateReferenceSystem,
    extent: QgsRectangle | None,
    cell: float | None,
) -> Georeference:
    """A north-up grid over `extent`, with cells of `cell` ground metres."""
    wkt = crs.toWkt(compat.WKT_FOR_GDAL)
    if extent is None:
        corners = np.concatenate([body.rings[0] for body in bodies])
        low, high = corners.min(0), corners.max(0)
    elif extent.isEmpty() or not extent.isFinite():
        raise InputError("EXTENT has no area. Give west, east, south and north, or leave it empty.")
    else:
        low = np.array([extent.xMinimum(), extent.yMinimum()])
        high = np.array([extent.xMaximum(), extent.yMaximum()])
    size = high - low
    whole = Georeference((low[0], size[0], 0, high[1], 0, -size[1]), wkt, (1, 1))
    metres = np.array(whole.measure()[:2]) / size
    if np.abs(metres / whole.nominal_unit - 1).max() < _NOMINAL_SCALE:
        metres[:] = whole.nominal_unit
    if extent is None:
        margin = max((size * metres).max() / 2, 4 * max(body.top for body in bodies)) / metres
        low, high = low - margin, high + margin
    if cell is None:
        cell = to_figures(((high - low) * metres).max() / _AUTO_CELLS, 2)
        monitor.choice(f"Cell size chosen: {cell:g} m.")
    require_positive("The cell size", cell)
    width, height = (cell / metres).tolist()
    columns, rows = (max(1, math.ceil(count - 1e-6)) for count in (high - low) / (width, height))
    return Georeference((float(low[0]), width, 0, float(high[1]), 0, -height), wkt, (rows, columns))


def on_grid(bodies: list[Prism], place: Georeference, grid: Grid) -> list[Prism]:
    return [
        replace(body, rings=[grid.to_ground(place.from_map(ring)) for ring in body.rings])
        for body in bodies
    ]
