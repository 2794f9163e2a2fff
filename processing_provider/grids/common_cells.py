"""The cells on which several grids are merged, and where each grid lies on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.round_numbers import to_figures
from ...algorithms.merging.pieces import Mapping, lattice_around, outline_of
from .. import compat
from ..vectors.reader import reproject
from .georeference import Georeference
from .reader import RasterSource

# Within this factor, a map unit counts as its nominal length, and two cells as equally fine.
_SAME_SCALE = 1.01


class CommonCells:
    """`place` holds all the sources: north up, by default in the first one's CRS.

    A source that has no CRS is given that of the first which has one.
    """

    def __init__(
        self,
        sources: Sequence[RasterSource],
        crs: QgsCoordinateReferenceSystem,
        cell_size: float | None,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self._context, self._names = context, [source.name for source in sources]
        stated = [source.place.wkt for source in sources if source.place.on_earth]
        wkt = (
            crs.toWkt(compat.WKT_FOR_GDAL)
            if crs.isValid()
            else next(iter(stated), sources[0].place.wkt)
        )
        self._frame = Georeference((0, 1, 0, 0, 0, -1), wkt, (1, 1))
        self._places = [self._with_crs(source, next(iter(stated), wkt)) for source in sources]
        self._outlines = [self._outline(index) for index in range(len(sources))]
        if self._frame.in_degrees:
            # Surveys on both sides of the date line are neighbours.
            first = self._outlines[0][0, 0]
            for outline in self._outlines:
                outline[:, 0] -= 360 * np.round((outline[:, 0] - first) / 360)
        cell, anchor = self._cell_and_anchor(cell_size)
        (west, north), shape = lattice_around(np.vstack(self._outlines), cell, anchor)
        self.place = Georeference((west, cell[0], 0, north, 0, -cell[1]), wkt, shape)

    def outline(self, index: int) -> np.ndarray:
        """The border of a source, as merged cells."""
        return self.place.from_map(self._outlines[index])

    def to_own(self, index: int) -> Mapping:
        own = self._places[index]

        def mapping(cells: np.ndarray) -> np.ndarray:
            points = self.place.to_map(cells).reshape(-1, 2)
            return own.from_map(self._moved(points, self.place, own, index)).reshape(cells.shape)

        return mapping

    def _with_crs(self, source: RasterSource, wkt: str) -> Georeference:
        if source.place.on_earth or not self._frame.on_earth:
            return source.place
        place = source.place = replace(source.place, wkt=wkt)
        monitor.warn(
            f"'{source.name}' has no CRS, so it is taken to be in {place.name}. If it is not, set "
            "the layer's CRS."
        )
        return place

    def _outline(self, index: int) -> np.ndarray:
        own = self._places[index]
        return self._moved(own.to_map(outline_of(own.shape)), own, self._frame, index)

    def _moved(
        self, points: np.ndarray, start: Georeference, end: Georeference, index: int
    ) -> np.ndarray:
        if not _differ_in_crs(start, end):
            return points
        return reproject(points, start.crs, end.crs, self._context, self._names[index])

    def _cell_and_anchor(self, size: float | None) -> tuple[tuple[float, float], np.ndarray]:
        """The cell's sides in map units, and a corner of one cell."""
        sizes = np.array([math.sqrt(math.prod(place.measure()[:2])) for place in self._places])
        index = int(np.argmax(sizes <= _SAME_SCALE * sizes.min()))
        finest = self._places[index]
        x, width, turn, y, shear, height = finest.transform
        fits = not (turn or shear or _differ_in_crs(finest, self._frame))
        anchor = self._outlines[index][0] if fits else np.zeros(2)
        if size is None:
            monitor.choice(
                f"The cells are as fine as those of '{self._names[index]}': {sizes[index]:.3g} m."
            )
            if fits:
                return (abs(width), abs(height)), anchor
            size = to_figures(sizes[index], 2)
        x, y = np.vstack(self._outlines).mean(0)
        step = 1e-3 if self._frame.in_degrees else 1.0
        probe = replace(self._frame, transform=(x, step, 0, y, 0, -step))
        metres = np.divide(probe.measure()[:2], step)
        if np.abs(np.log(metres / probe.nominal_unit)).max() < math.log(_SAME_SCALE):
            metres[:] = probe.nominal_unit
        return (size / metres[0], size / metres[1]), anchor


def _differ_in_crs(a: Georeference, b: Georeference) -> bool:
    return a.on_earth and b.on_earth and a.wkt != b.wkt and a.crs != b.crs
