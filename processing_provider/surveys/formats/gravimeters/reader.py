"""Any gravimeter's file as a table with the same columns."""

from __future__ import annotations

import math

import numpy as np

from .....algorithms.core.errors import InputError
from ..table import Table, Unread
from ..text import TextFile
from .burris import Burris
from .meter import NUMBERS, TEXTS, Columns, Meter
from .scintrex import Cg3, Cg5, Cg6

_UNREADABLE = "that the meter cannot have written so"


def meter_of(file: TextFile) -> Meter | None:
    head = [line.strip() for line in file.head[:80] if line.strip()]
    return next((kind(file.name) for kind in (Cg6, Cg5, Cg3, Burris) if kind.wrote(head)), None)


def read_gravimeter(file: TextFile, meter: Meter) -> Table:
    rows, numbers, unread = [], [], Unread()
    for number, line in file.lines():
        try:
            row = meter.read(line.strip())
            if row and not math.isfinite(row["value"]):
                raise ValueError
        except (ValueError, LookupError, OverflowError):
            unread.add(_UNREADABLE, number, line)
            continue
        if row:
            rows.append(row)
            numbers.append(number)
    kind = f"the file of a {meter.kind} gravimeter"
    if not rows:
        unread.tell(file.name)
        raise InputError(
            f"'{file.name}' looks like {kind}, but none of its rows can be read. Dump it from the "
            "meter again, and do not save it from a spreadsheet."
        )
    columns = {title: np.array([row.get(title, "") for row in rows], object) for title in TEXTS}
    for title in NUMBERS:
        columns[title] = np.array([row.get(title, np.nan) for row in rows], float)
    meter.finish(columns, rows)
    _blank_settings(columns)
    roles = {role: role for role in ("value", "time", "height", "station")}
    return Table(file.name, columns, np.array(numbers), unread, {}, kind, roles, {"value": "mGal"})


def _blank_settings(columns: Columns) -> None:
    """A position or a height that is zero, or the same at every station, was not measured."""
    for titles in (("longitude", "latitude"), ("height",)):
        values = np.column_stack([columns[title] for title in titles])
        unset = ~values.any(1) | ~np.isfinite(values).all(1)
        for meter in set(columns["meter"]):
            own = (columns["meter"] == meter) & ~unset
            if len(set(columns["station"][own])) > 1 and not np.ptp(values[own], axis=0).any():
                unset |= own
        for title in titles:
            columns[title] = np.where(unset, np.nan, columns[title])
