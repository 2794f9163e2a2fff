"""The CRS in which points are gridded, and the ground metres in its units."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.surveys.readings import Readings
from .. import compat
from ..grids.georeference import Georeference
from ..vectors.reader import reproject

# A projection this near to true scale keeps its own metres, so that cells have a round size.
_TRUE_ENOUGH = 0.02
_ENOUGH_POINTS = 100_000


class GridFrame:
    def __init__(self, wanted: Crs, context: QgsCoordinateTransformContext) -> None:
        self._crs, self._context = wanted, context

    def choose(self, points: np.ndarray, own: Crs) -> Crs:
        """The one that was asked for, or the points' own, or for degrees their UTM zone."""
        if not self._crs.isValid():
            self._crs = own
            if own.isGeographic():
                some = points[:: 1 + len(points) // _ENOUGH_POINTS]
                middle = some[np.abs(some - np.median(some, axis=0)).sum(1).argmin()]
                east, north = reproject(
                    middle[None], own, Crs("EPSG:4326"), self._context, "the points"
                )[0]
                zone = 61 if abs(north) > 84 else int((east + 180) % 360 // 6) + 1
                self._crs = Crs(f"EPSG:{(32600 if north >= 0 else 32700) + zone}")
                monitor.info(
                    f"The points are in degrees, so the grid is in {self._crs.description()}."
                )
        return self._crs

    def metres_per_unit(self, readings: Readings) -> tuple[float, float]:
        """Along x and along y."""
        wkt = self._crs.toWkt(compat.WKT_FOR_GDAL) if self._crs.isValid() else ""
        step = 1e-4 if self._crs.isGeographic() else 1.0
        stride = 1 + len(readings) // _ENOUGH_POINTS
        x, y = (float(np.median(axis[::stride])) for axis in (readings.x, readings.y))
        place = Georeference((x, step, 0, y, 0, -step), wkt, (1, 1))
        east, north = (size / step for size in place.measure()[:2])
        nominal = place.nominal_unit
        if (
            not self._crs.isGeographic()
            and max(abs(east / nominal - 1), abs(north / nominal - 1)) < _TRUE_ENOUGH
        ):
            return nominal, nominal
        return east, north
