"""Where each station lies and how high: from a table of positions, or else from the meter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ....algorithms.core import monitor
from ....algorithms.gravity.naming import listed
from ....algorithms.gravity.network.visits import medians
from .readings import WGS84, MeterReadings, Stations, in_degrees, moved
from .tables import StationTable

# Metres. A meter's own receiver is better than the first, and any survey than the second.
_ELSEWHERE, _OTHER_HEIGHT = 200.0, 0.5
_METRES_IN_A_DEGREE = 111_200.0


class Places(NamedTuple):
    """For each station, with NaN for what is unknown. `points` are in `crs`."""

    points: np.ndarray
    crs: Crs
    degrees: np.ndarray
    height: np.ndarray
    sensor_height: np.ndarray


def _by_station(numbers: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    if values.ndim == 2:
        return np.column_stack([_by_station(numbers, axis, count) for axis in values.T])
    return medians(numbers[numbers >= 0], values[numbers >= 0], count)


def places_of_meter(
    stations: Stations, readings: MeterReadings, crs: Crs, context: QgsCoordinateTransformContext
) -> Places:
    names, crs = stations.names, crs if crs.isValid() else Crs(WGS84)
    degrees, height = (
        _by_station(stations.of_reading, column, names.size)
        for column in (readings.place, readings.height)
    )
    if (lost := np.isnan(degrees[:, 0] + height)).any():
        monitor.warn(
            f"The readings give no position or no height for {listed(names[lost])}. An anomaly "
            "needs both: give them in POSITIONS."
        )
    if np.isfinite(readings.height + readings.tide_place[:, 0]).any():
        monitor.warn(
            "The heights are those that the meter logged. Its own receiver is often 10 m out, "
            "which is 2 mGal in the anomaly. Give surveyed heights in POSITIONS."
        )
    _check_agreement(stations, readings, degrees)
    points = moved(degrees, Crs(WGS84), crs, context, "The stations")
    return Places(points, crs, degrees, height, np.full(names.size, np.nan))


def places_in_table(
    stations: Stations,
    readings: MeterReadings,
    table: StationTable,
    height_field: str | None,
    crs: Crs,
    context: QgsCoordinateTransformContext,
) -> Places:
    """A station that the table lacks keeps the meter's position, but never its height."""
    names, numbers = stations.names, stations.rows_of(table)
    (points, crs), heights = table.places(crs), table.heights(height_field)
    points, height, sensor_height = (
        _by_station(numbers, column, names.size)
        for column in (points, heights, table.metres(table.find("sensor_height")))
    )
    if (twice := (numbers >= 0) & (np.abs(heights - height[numbers]) > _OTHER_HEIGHT / 2)).any():
        monitor.warn(
            f"'{table.name}' has several heights for {listed(names[np.unique(numbers[twice])])}. "
            "Their median was taken. Keep only the right ones."
        )
    if (lost := np.isnan(points[:, 0] + height)).any():
        monitor.warn(
            f"'{table.name}' has no position or no height for {listed(names[lost])}, so those "
            "stations can have no anomaly."
        )
    degrees = in_degrees(points, crs, context, table.name)
    _check_agreement(stations, readings, degrees)
    lost = np.isnan(points[:, 0])
    degrees[lost] = _by_station(stations.of_reading, readings.place, names.size)[lost]
    points[lost] = moved(degrees[lost], Crs(WGS84), crs, context, "The stations")
    return Places(points, crs, degrees, height, sensor_height)


def _check_agreement(stations: Stations, readings: MeterReadings, degrees: np.ndarray) -> None:
    own = degrees[stations.of_reading]
    east, north = (((readings.place - own + 180) % 360 - 180) * _METRES_IN_A_DEGREE).T
    apart = np.hypot(east * np.cos(np.radians(own[:, 1])), north)
    if (far := np.unique(stations.of_reading[apart > _ELSEWHERE])).size:
        monitor.warn(
            f"The meter logged a position up to {np.nanmax(apart):,.0f} m from that of the station "
            f"at {listed(stations.names[far])}. Check their names, positions and CRS."
        )


def places_for_tide(stations: Stations, readings: MeterReadings, places: Places) -> np.ndarray:
    """Degrees for each reading. The tide hardly changes within a survey, so any near one serves."""
    found = places.degrees[stations.of_reading]
    for source in (places.degrees, readings.tide_place):
        if (known := source[np.isfinite(source).all(1) & source.any(1)]).size:
            middle = known[np.abs(known - np.median(known, axis=0)).sum(1).argmin()]
            return np.where(np.isnan(found), middle, found)
    return found
