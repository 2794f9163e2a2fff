"""Layers of a gravimeter's readings as one set, and the tables that are joined to its stations."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.gravity.naming import listed
from ....algorithms.gravity.network.visits import lines_name_stations
from ....algorithms.gravity.observed import absolute_unit
from ....algorithms.surveys.corrections.diurnal import UNDATED
from ...vectors.reader import reproject
from .. import columns
from ..clock import PARTS, times_of_fields
from .tables import StationTable

WGS84 = "EPSG:4326"


class MeterReadings(NamedTuple):
    """`tide` is the part of `value` that is a tide correction, or NaN where the layer does not say.

    `place` is the longitude and latitude, and `tide_place` where the meter took itself to be.
    """

    station: np.ndarray
    line: np.ndarray
    meter: np.ndarray
    time: np.ndarray
    value: np.ndarray
    tide: np.ndarray
    dial: np.ndarray
    sensor_height: np.ndarray
    height: np.ndarray
    place: np.ndarray
    tide_place: np.ndarray


def in_degrees(
    points: np.ndarray, crs: Crs, context: QgsCoordinateTransformContext, name: str
) -> np.ndarray:
    """NaN stays NaN, and all is NaN without a CRS."""
    return moved(points, crs, Crs(WGS84), context, name)


def moved(
    points: np.ndarray, crs: Crs, target: Crs, context: QgsCoordinateTransformContext, name: str
) -> np.ndarray:
    result, placed = np.full(points.shape, np.nan), np.isfinite(points).all(1)
    # A local grid is on no datum.
    if all(each.isValid() and each.ellipsoidAcronym() for each in (crs, target)):
        result[placed] = reproject(points[placed], crs, target, context, name)
    return result


def read_meters(
    tables: Sequence[StationTable], value_field: str | None, context: QgsCoordinateTransformContext
) -> MeterReadings:
    parts = [_read(table, value_field, context) for table in tables]
    readings = MeterReadings(*map(np.concatenate, zip(*parts)))
    usable = np.isfinite(readings.time + readings.value) & (readings.station != "")
    if not usable.any():
        raise InputError(
            f"No reading of '{tables[0].name}' has a station, a time and a value. Check its fields."
        )
    if not usable.all():
        monitor.warn(f"Left out {(~usable).sum():,} readings without a station, a time or a value.")
    return MeterReadings(*(column[usable] for column in readings))


def _read(
    table: StationTable, value_field: str | None, context: QgsCoordinateTransformContext
) -> MeterReadings:
    if table.own("visits"):
        raise InputError(
            f"'{table.name}' holds stations, not a meter's readings. Give it to 'Gravity anomaly'."
        )
    meter = table.names(table.find("meter"))
    meter[meter == ""] = table.name
    tide = table.numbers(table.find("tide"))
    return MeterReadings(
        table.names(table.require("station")),
        table.names(columns.titled("line", table.titles)),
        meter,
        _times(table),
        table.numbers(table.require("gravity", "VALUE_FIELD", value_field)),
        np.nan_to_num(tide) if table.find("tide") else tide,
        table.numbers(table.own("dial")),
        table.metres(table.find("sensor_height")),
        table.metres(table.find("height")),
        in_degrees(table.points, table.layer.crs, context, table.name),
        np.column_stack([table.numbers(table.own(title)) for title in ("tide_lon", "tide_lat")]),
    )


def _times(table: StationTable) -> np.ndarray:
    titles = filter(None, (columns.titled(role, table.titles) for role in ("time", *PARTS)))
    cells = {title: table.names(title) for title in titles}
    with monitor.quietly():
        time = times_of_fields(table.name, dict(cells))
    if time is None or not (time[np.isfinite(time)] % 86_400).any():
        raise InputError(
            f"'{table.name}' has no times of day, which the drift needs. Name their field 'time'."
        )
    if np.nanmin(np.abs(time)) < UNDATED:
        raise InputError(
            f"'{table.name}' has times but no dates, which the tide needs. Add a field 'date'."
        )
    if not any(text.endswith("Z") for column in cells.values() for text in column[:20]):
        monitor.info(f"Times in '{table.name}' that name no zone are taken as UTC.")
    return time


def _key(name: str) -> str:
    """Base and BASE are one station, and so are 007 and 7.0, as a spreadsheet leaves them."""
    parts = (re.sub(r"^0+(?=\d+(\.\d*)?$)|(?<=\d)\.0*$", "", p.strip()) for p in name.split("/"))
    return "/".join(parts).casefold()


class Stations:
    """The stations that the readings name. `of_reading` indexes `names`."""

    def __init__(self, readings: MeterReadings, by_line: bool | None) -> None:
        if by_line is None:
            by_line = lines_name_stations(
                readings.station, readings.line, readings.meter, readings.time
            )
            if by_line:
                monitor.info("Station numbers recur on several lines, so names are line/station.")
        self._by_line = by_line
        labels = self._labels(readings.line, readings.station)
        first: dict[str, str] = {}
        for label in dict.fromkeys(labels):
            first.setdefault(_key(label), label)
        self.names = np.array(list(first.values()), object)
        self._numbers = {key: number for number, key in enumerate(first)}
        self.of_reading = self.find(labels)

    def _labels(self, line: np.ndarray, station: np.ndarray) -> np.ndarray:
        return np.where(line != "", line + "/" + station, station) if self._by_line else station

    def find(self, labels: Sequence[str] | np.ndarray) -> np.ndarray:
        """The number of each, or −1."""
        numbers = {label: self._numbers.get(_key(label), -1) for label in set(labels)}
        return np.array([numbers[label] for label in labels], int)

    def rows_of(self, table: StationTable) -> np.ndarray:
        """The number of the station in each row of the table, or −1."""
        lines = table.names(columns.titled("line", table.titles))
        labels = self._labels(lines, table.names(table.require("station")))
        if (numbers := self.find(labels)).max() < 0:
            raise InputError(
                f"'{table.name}' names none of the stations that were read. It has "
                f"{listed(labels, 5)}, and the readings have {listed(self.names, 5)}."
            )
        return numbers

    def known(self, table: StationTable) -> dict[str, float]:
        """mGal by name."""
        numbers, gravity = self.rows_of(table), table.numbers(table.require("gravity"))
        if (unit := absolute_unit(gravity)) and unit.mgal != 1:
            monitor.info(f"'{table.name}' is in {unit.name}, and was converted to mGal.")
            gravity *= unit.mgal
        usable = (numbers >= 0) & np.isfinite(gravity)
        known = dict(zip(self.names[numbers[usable]], gravity[usable]))
        if not known:
            raise InputError(f"'{table.name}' has no gravity for any station that was read.")
        for name, value in zip(self.names[numbers[usable]], gravity[usable]):
            if known[name] != value:
                raise InputError(f"'{table.name}' has two values for station {name}. Keep one.")
        return known
