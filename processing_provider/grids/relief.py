"""A DEM of any size and CRS as the ground round each station. Only what is needed is read."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.units import metres_in
from ...algorithms.gravity.reductions import EARTH_RADIUS
from ...algorithms.gravity.terrain.dem import Dem, chart_terms, degrees_at
from ..vectors.reader import reproject
from .reader import RasterSource

# A chart is fitted to the station and to places this many metres round it.
_STEP = 5000.0
_EAST, _NORTH = _STEP * np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])
# Nearer the poles, rings round a station bend too much in degrees.
_HIGHEST_LATITUDE = 85.0
# No ground lies outside these, in metres or in feet. Some dummies lie inside.
_DEEPEST, _HIGHEST, _DUMMIES = -11_100.0, 29_100.0, (-9999.0, 9999.0)
# Metres. No coast is a cliff this high along nine tenths of its length.
_CLIFF, _FEWEST_CLIFF_CELLS = 200.0, 100


def open_dem(
    source: RasterSource,
    points: np.ndarray,
    crs: Crs,
    degrees: np.ndarray,
    context: QgsCoordinateTransformContext,
) -> Dem:
    """The stations are at `points` in `crs`, which is at the longitudes and latitudes `degrees`."""
    place, own = source.place, source.place.crs
    if not place.on_earth:
        monitor.warn(f"'{source.name}' has no CRS, so that of the stations is taken.")
        own = crs
    if own.isGeographic() and np.abs(degrees[:, 1]).max() > _HIGHEST_LATITUDE:
        raise InputError(
            f"'{source.name}' is in degrees, which fail this near a pole. Reproject it to a polar "
            "stereographic CRS."
        )
    around = degrees_at(degrees, _EAST, _NORTH)
    on_map = reproject(around.reshape(-1, 2), Crs("EPSG:4326"), own, context, "The stations")
    steps = on_map.reshape(around.shape) - on_map[:: _EAST.size, None]
    if own.isGeographic():
        steps = (steps + 180) % 360 - 180
    cells = np.einsum("ij,spj->sip", np.linalg.inv(place.matrix), steps)
    terms = chart_terms(_EAST / _STEP, _NORTH / _STEP)
    charts = np.einsum("sip,pt->sit", cells, np.linalg.pinv(terms))
    charts /= chart_terms(np.array(_STEP), np.array(_STEP))
    # Directly, so that no change of datum comes between a station and a DEM in its own CRS.
    charts[:, :, 0] = place.from_map(reproject(points, crs, own, context, "The stations"))
    return _dem(source, charts)


def open_world(source: RasterSource, degrees: np.ndarray) -> Dem:
    """A DEM of the whole Earth in degrees, for stations at these longitudes and latitudes."""
    place = source.place
    width, height = np.abs(place.matrix.diagonal()) * place.shape[::-1]
    if (place.on_earth and not place.in_degrees) or not (358 < width < 365 and 170 < height < 185):
        raise InputError(
            f"'{source.name}' is no DEM of the whole Earth in degrees. Give one such as ETOPO or "
            "GEBCO, or leave WORLD_DEM empty."
        )
    charts = np.zeros((len(degrees), 2, 6))
    charts[:, :, 0] = place.from_map(degrees)
    charts[:, :, 1:3] = np.degrees(np.linalg.inv(place.matrix)) / EARTH_RADIUS
    return _dem(source, charts)


def _dem(source: RasterSource, charts: np.ndarray) -> Dem:
    unit = metres_in(source.unit) or 1.0

    def read(rows: slice, columns: slice) -> np.ndarray:
        # A lake is as flat as a dummy, so the reader must not look for those itself.
        values = source.values(rows, columns, judged=False)
        values[np.isin(values, _DUMMIES)] = np.nan
        values *= unit
        values[(values < _DEEPEST) | (values > _HIGHEST)] = np.nan
        _warn_of_zero_border(values, source.name)
        return values

    return Dem(source.name, source.shape, read, charts)


def _warn_of_zero_border(values: np.ndarray, name: str) -> None:
    is_zero = values == 0
    if not is_zero.any():
        return
    border = is_zero[:, 1:] != is_zero[:, :-1]
    steps = np.abs(values[:, 1:][border] - values[:, :-1][border])
    steps = steps[np.isfinite(steps)]
    if steps.size > _FEWEST_CLIFF_CELLS and np.percentile(steps, 10) > _CLIFF:
        monitor.warn(
            f"'{name}' drops to exactly zero in a sheer cliff, as clipping or reprojecting leaves "
            "it. The zeros count as ground. If they are gaps, add 0 as NoData in the layer's "
            "Transparency properties and run again."
        )
