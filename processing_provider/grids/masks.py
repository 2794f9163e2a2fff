"""The cells that polygons cover."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsProcessingFeatureSource

from ...algorithms.core.polylines import expand
from ..vectors.reader import each_feature, parts_of, reproject
from .georeference import Georeference


def covered_cells(
    source: QgsProcessingFeatureSource, place: Georeference, context: QgsCoordinateTransformContext
) -> np.ndarray:
    """Those whose centre lies in a polygon. A polygon smaller than a cell marks its own."""
    name, crs = source.sourceName(), place.crs
    polygons = [
        rings
        for feature in each_feature(source)
        for rings in parts_of(feature.geometry())
        if len(rings[0]) > 3 and np.isfinite(np.vstack(rings)).all()
    ]
    covered = np.zeros(place.shape, bool)
    if not polygons:
        return covered
    points = np.vstack([ring for rings in polygons for ring in rings])
    cells = place.from_map(reproject(points, source.sourceCrs(), crs, context, name))
    start = 0
    for rings in polygons:
        ends = start + np.cumsum([len(ring) for ring in rings])
        _mark(covered, np.split(cells[start : ends[-1]], ends[:-1] - start))
        start = ends[-1]
    return covered


def _mark(covered: np.ndarray, rings: list[np.ndarray]) -> None:
    """A centre is inside if an odd number of sides cross its row to the left of it."""
    size = covered.shape[::-1]
    low, high = rings[0].min(0), rings[0].max(0)
    if (high - low < 1).all():
        low = high = np.rint((low + high) / 2)
        if ((low >= 0) & (low < size)).all():
            covered[int(low[1]), int(low[0])] = True
        return
    (left, top), (right, bottom) = np.clip(np.ceil([low, high]), 0, size).astype(int)
    start, end = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
    first, stop = np.sort(np.clip(np.ceil([start[:, 1], end[:, 1]]), top, bottom).astype(int), 0)
    side, step = expand(stop - first)
    rows, run = first[side] + step, (end - start)[side]
    columns = start[side, 0] + (rows - start[side, 1]) * run[:, 0] / run[:, 1]
    crossings = np.zeros((bottom - top, right - left + 1), int)
    np.add.at(crossings, (rows - top, np.clip(np.ceil(columns), left, right).astype(int) - left), 1)
    covered[top:bottom, left:right] |= crossings.cumsum(1)[:, :-1] % 2 == 1
