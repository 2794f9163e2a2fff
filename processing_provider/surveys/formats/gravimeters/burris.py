"""The ZLS Burris, whose file has no header."""

from __future__ import annotations

import re

import numpy as np

from .meter import NUMBER, Columns, Meter, Row, stamp

# The station, perhaps the operator, the meter, the date, the time and eleven numbers.
_ROW = re.compile(
    r"([^\s,]+)[\s,]+(?:[^\s,]+[\s,]+)?([^\s,]+)[\s,]+(\d{4}[/-]\d\d?[/-]\d\d?)[\s,]+"
    rf"(\d\d?:\d\d:\d\d)((?:[\s,]+{NUMBER}){{11}})[\s,]*"
)
# mGal. No tide is larger, and a meter's range is less than any total magnetic field in nT.
_LARGEST_TIDE, _LARGEST_READING = 0.4, 10_000


def _row(line: str) -> Row | None:
    if not (found := _ROW.fullmatch(line)):
        return None
    numbers = map(float, found[5].replace(",", " ").split())
    value, dial, feedback, tide, _, _, _, sensor_height, height, latitude, longitude = numbers
    return {
        "station": found[1],
        "meter": found[2],
        "time": (found[3], found[4]),
        "value": value,
        "dial": dial,
        "feedback": feedback,
        "tide": tide,
        "meter_tide": tide,
        "sensor_height": sensor_height,
        "height": height,
        **dict.fromkeys(("longitude", "tide_lon"), longitude),
        **dict.fromkeys(("latitude", "tide_lat"), latitude),
    }


class Burris(Meter):
    kind = "Burris"

    @staticmethod
    def wrote(head: list[str]) -> bool:
        fits = sum(
            abs(row["tide"]) < _LARGEST_TIDE
            and 0 < row["value"] < _LARGEST_READING
            and 0 <= row["dial"] < _LARGEST_READING
            and abs(row["latitude"]) <= 90
            for row in filter(None, map(_row, head))
        )
        return 2 * fits > len(head)

    def read(self, line: str) -> Row | None:
        if row := _row(line):
            return {**row, "time": stamp(*row["time"])}
        if re.match("station", line, re.I) and not re.search(r"\d:\d", line):
            return None
        raise ValueError

    def finish(self, columns: Columns, rows: list[Row]) -> None:
        """At one dial setting, gravity less the feedback stands still, but for any tide in it."""
        rest = columns["value"] - [row["feedback"] for row in rows]
        setting = np.unique(columns["dial"], return_inverse=True)[1]

        def wander(values: np.ndarray) -> float:
            means = np.bincount(setting, values) / np.bincount(setting)
            return float(np.abs(values - means[setting]).mean())

        if wander(rest) < wander(rest - columns["tide"]) / 2:
            columns["tide"] = np.zeros(rest.size)
