"""Elevations at given points, or on the cells of a grid."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.field_units import field_unit
from ...algorithms.core.units import metres_in
from ...algorithms.tracing.ridges import sample_at
from ..vectors.reader import reproject
from .aligning import aligned
from .reader import Raster, RasterSource

_TILE = 1024


def elevations(
    dem: RasterSource,
    points: np.ndarray,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> np.ndarray:
    """Metres, and NaN off the DEM. Only the tiles under the points are read."""
    cells = dem.place.from_map(reproject(points, crs, dem.place.crs, context, dem.name))
    size = np.array(dem.shape[::-1])
    inside = np.flatnonzero(((cells >= -0.5) & (cells <= size - 0.5)).all(1))
    tiles, tile_of = np.unique(cells[inside].astype(int) // _TILE, axis=0, return_inverse=True)
    heights = np.full(len(points), np.nan)
    for index, tile in enumerate(tiles):
        here = inside[tile_of.ravel() == index]
        start, stop = tile * _TILE, np.minimum((tile + 1) * _TILE + 1, size)
        columns, rows = (slice(int(a), int(b)) for a, b in zip(start, stop))
        heights[here] = sample_at(dem.values(rows, columns), cells[here] - start)
    missing = np.count_nonzero(np.isnan(heights))
    if missing and missing == len(points):
        raise InputError(
            f"The DEM '{dem.name}' covers none of the solutions. Check its extent and its CRS."
        )
    if missing:
        monitor.warn(
            f"The DEM does not cover {missing} points. They keep their depth, but their Z is NaN."
        )
    return heights * (metres_in(dem.unit) or 1)


def elevations_on(source: RasterSource, raster: Raster) -> np.ndarray:
    """Metres on each of the raster's cells, and NaN where the source has none."""
    if field_unit(source.unit):
        raise InputError(
            f"'{source.name}' is in {source.unit}, so it holds a field and not elevations. Choose "
            "a raster of metres above sea level."
        )
    return aligned(source, raster).grid.values * (metres_in(source.unit) or 1)
