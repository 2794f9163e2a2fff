"""The ground that a sheet shows, and the CRS in which it is drawn."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRectangle

from ....algorithms.core.errors import InputError
from ...grids.georeference import Georeference
from ...grids.parts import Window, window_round
from ...vectors.reader import ground_crs, reproject

# No local projection suits a map that is more degrees across than this.
_WIDEST_LOCAL = 70
_WIDEST_AT_ONE_SCALE = 1_500_000
_METRES_PER_DEGREE = 111_195.0
# Within this share, a CRS's metre is taken for a metre of ground, as on any map in UTM.
_NOMINAL = 0.005


def rim_of(extent: QgsRectangle) -> np.ndarray:
    """Points along its sides, which another CRS may bend."""
    x, y = np.meshgrid(
        np.linspace(extent.xMinimum(), extent.xMaximum(), 9),
        np.linspace(extent.yMinimum(), extent.yMaximum(), 9),
    )
    on_rim = np.pad(np.zeros((7, 7), bool), 1, constant_values=True)
    return np.column_stack([x[on_rim], y[on_rim]])


def corners_of(place: Georeference) -> np.ndarray:
    return place.to_map(rim_of(QgsRectangle(0, 0, *place.shape[::-1])) - 0.5)


def outline_of(place: Georeference, has_data: np.ndarray) -> np.ndarray:
    """Map points round the cells with data, so that a blank margin takes no room on the page."""
    rows = np.flatnonzero(has_data.any(1))
    first, last = has_data[rows].argmax(1), has_data.shape[1] - has_data[rows, ::-1].argmax(1)
    columns = np.flatnonzero(has_data.any(0))
    top, bottom = has_data[:, columns].argmax(0), len(has_data) - has_data[::-1, columns].argmax(0)
    ends = [(first, rows), (first, rows + 1), (last, rows), (last, rows + 1)]
    ends += [(columns, top), (columns, bottom)]
    return place.to_map(np.vstack([np.column_stack(pair) for pair in ends]) - 0.5)


def _bounds(points: np.ndarray) -> QgsRectangle:
    return QgsRectangle(*points.min(0).tolist(), *points.max(0).tolist())


@dataclass(frozen=True)
class Area:
    """`extent` is in `crs`. The coordinates round the frame are those of `labelled`, the grid's."""

    place: Georeference
    crs: QgsCoordinateReferenceSystem
    labelled: QgsCoordinateReferenceSystem
    extent: QgsRectangle
    context: QgsCoordinateTransformContext

    @classmethod
    def round(
        cls, place: Georeference, points: np.ndarray, context: QgsCoordinateTransformContext
    ) -> Area:
        """Of points in the grid's CRS. Degrees are drawn in a projection made for the place."""
        crs = labelled = place.crs
        if place.in_degrees:
            if not labelled.isGeographic():
                crs = labelled = QgsCoordinateReferenceSystem("EPSG:4326")
            if np.ptp(points, axis=0).max() <= _WIDEST_LOCAL:
                middle = (points.min(0) + points.max(0)) / 2
                crs = ground_crs(middle[None], labelled, context)
                points = reproject(points, labelled, crs, context, "The map's area")
        return cls(place, crs, labelled, _bounds(points), context)

    @property
    def rim(self) -> np.ndarray:
        """In the grid's CRS."""
        rim = reproject(rim_of(self.extent), self.crs, self.labelled, self.context, "The map")
        if self.place.in_degrees and not self.crs.isGeographic():
            # So that a map across the date line stays in one piece.
            rim[:, 0] = np.unwrap(rim[:, 0] * np.pi / 180) * 180 / np.pi
        return rim

    def _measure(self) -> tuple[float, ...]:
        middle = np.array([self.extent.center().x(), self.extent.center().y()])
        return self.place.measure(tuple(self.place.from_map(middle).tolist()))

    @property
    def metres(self) -> float:
        """On the ground, of one unit at the map's centre."""
        if self.place.in_degrees:
            return _METRES_PER_DEGREE if self.crs.isGeographic() else 1.0
        metres = float(np.mean(self._measure()[:2] / np.hypot(*self.place.matrix)))
        nominal = self.place.nominal_unit
        return nominal if abs(metres / nominal - 1) < _NOMINAL else metres

    @property
    def has_one_scale(self) -> bool:
        """To about one per cent, all over the map."""
        is_nominal = self.place.in_degrees or self.metres == self.place.nominal_unit
        return is_nominal and max(self.size) < _WIDEST_AT_ONE_SCALE

    @property
    def north(self) -> float:
        """Degrees clockwise from the top of the page to true north."""
        return 0.0 if self.place.in_degrees else self._measure()[4]

    @property
    def size(self) -> tuple[float, float]:
        """Ground metres."""
        return self.metres * self.extent.width(), self.metres * self.extent.height()

    def cut_to(self, width: float, height: float) -> Area:
        """Its middle, of no more than so many ground metres."""
        half = np.minimum((width, height), self.size) / self.metres / 2
        middle = np.array([self.extent.center().x(), self.extent.center().y()])
        return replace(self, extent=_bounds(np.array([middle - half, middle + half])))

    def window(self, place: Georeference, name: str) -> Window:
        """The cells that lie on the map, of a raster in the grid's CRS."""
        window = window_round(place, self.rim)
        if window is None:
            raise no_data_in_area(name)
        return window


def no_data_in_area(name: str) -> InputError:
    return InputError(
        f"'{name}' has no data in the area that the map would show. Choose an EXTENT on the "
        "survey, or leave it and SCALE empty."
    )
