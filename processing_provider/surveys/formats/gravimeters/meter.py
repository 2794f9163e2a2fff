"""What the readers of all gravimeters share."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np

# Every meter gives these columns. `time` is by its own clock, which it took to be `zone` hours
# ahead of UTC. `meter_tide` is the tide that it worked out for `tide_lon` and `tide_lat`, and
# `tide` is how much of that it added to `value`.
TEXTS = ("station", "line", "meter", "time", "note")
NUMBERS = (
    *("value", "longitude", "latitude", "height", "tide", "meter_tide", "tide_lon", "tide_lat"),
    *("zone", "sensor_height", "dial", "sd", "tilt_x", "tilt_y", "meter_alt"),
)
NUMBER = r"[-+]?\d*\.?\d+"

Row = dict[str, Any]
Columns = dict[str, np.ndarray]


class Meter:
    """Reads one file line by line, since a header may come anywhere in it."""

    kind: str

    def __init__(self, name: str) -> None:
        self.name = name

    @staticmethod
    def wrote(head: list[str]) -> bool:
        raise NotImplementedError

    def read(self, line: str) -> Row | None:
        """None for a line of the header. A bad line raises ValueError or LookupError."""
        raise NotImplementedError

    def finish(self, columns: Columns, rows: list[Row]) -> None:
        """Settles what only the whole file shows."""


def stamp(date: str, time: str, days_later: int = 0) -> str:
    """ISO text. The year comes first."""
    year, month, day = map(int, re.split("[-/]", date))
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    hour, minute, second = map(int, time.split(":"))
    moment = datetime.datetime(year, month, day, hour, minute, second)
    return (moment + datetime.timedelta(days_later)).isoformat()


def optional(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return np.nan
