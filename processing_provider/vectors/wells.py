"""Wells, as places and depths."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
)

from ...algorithms.core.errors import InputError
from .. import compat
from .reader import each_feature, reproject

_NAME_FIELDS = ("name", "well", "well_name", "hole", "hole_id", "borehole", "well_id", "id")


class Wells(NamedTuple):
    """`points` are map coordinates. What a well lacks is NaN."""

    points: np.ndarray
    depths: np.ndarray
    names: list[str]


def read_wells(
    source: QgsProcessingFeatureSource,
    depth_field: str | None,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> Wells:
    fields, layer = source.fields(), source.sourceName()
    if (depth := fields.lookupField(depth_field or "")) < 0:
        known = ", ".join(f"'{name}'" for name in fields.names())
        problem = (
            f"'{layer}' has no field '{depth_field}'" if depth_field else "The wells need depths"
        )
        raise InputError(
            f"{problem}. Choose the field that holds them in metres as DEPTH_FIELD. The fields "
            f"are: {known or 'none'}."
        )
    features = list(each_feature(source))
    if not features:
        raise InputError(f"'{layer}' holds no wells. Check its filter, or leave WELLS empty.")
    name = next((i for i in map(fields.lookupField, _NAME_FIELDS) if i >= 0), None)
    names = [
        f"Feature {well.id()}" if name is None or compat.is_missing(well[name]) else str(well[name])
        for well in features
    ]
    points = np.array([_place(well.geometry()) for well in features])
    try:
        placed = np.isfinite(points).all(1)
        points[placed] = reproject(points[placed], source.sourceCrs(), crs, context, layer)
    except InputError:
        # A national table has wells that a local CRS cannot reach. They lie off the grid.
        transform = QgsCoordinateTransform(source.sourceCrs(), crs, context)
        points = np.array([_transformed(point, transform) for point in points])
    return Wells(points, np.array([_number(well[depth]) for well in features]), names)


def _place(geometry: QgsGeometry) -> tuple[float, float]:
    first = next(geometry.vertices(), None)
    return (math.nan, math.nan) if first is None else (first.x(), first.y())


def _transformed(point: np.ndarray, transform: QgsCoordinateTransform) -> tuple[float, float]:
    try:
        moved = transform.transform(QgsPointXY(*point))
    except QgsCsException:
        return math.nan, math.nan
    return (moved.x(), moved.y()) if math.isfinite(moved.x() + moved.y()) else (math.nan, math.nan)


def _number(value: object) -> float:
    """A table read from a text file holds its numbers as text."""
    try:
        return float(str(value))
    except ValueError:
        return math.nan
