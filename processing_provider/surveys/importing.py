"""A survey's file as readings, and a base station's as a record in time."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.units import metres_in
from ...algorithms.surveys.corrections.diurnal import DAY, UNDATED, clock_text
from ...algorithms.surveys.layout.lines import strays
from ...algorithms.surveys.readings import NO_LINE, Readings
from ..files.dummies import is_dummy
from ..grids.formats.axes import metres_named_in
from ..vectors.point_rows import PointRows
from ..vectors.reader import ground_crs, reproject
from . import columns
from .clock import read_times
from .fields import RESERVED, Labels, line_fields, with_lines
from .formats.reader import read_table
from .formats.table import Table, to_numbers
from .positions import find_positions

_TIME = "\0time"


class Choices(NamedTuple):
    """What the user said of the file. `day` counts from 1970."""

    value: str | None = None
    x: str | None = None
    y: str | None = None
    line: str | None = None
    time: str | None = None
    day: float | None = None
    utc_offset: float = 0.0
    is_local: bool = False


def import_table(
    table: Table, choices: Choices, crs: Crs, context: QgsCoordinateTransformContext
) -> PointRows:
    line, time = (
        given and columns.named(f"{role}_COLUMN", given, table.columns, table.name)
        for role, given in (("LINE", choices.line), ("TIME", choices.time))
    )
    line = line or table.roles.get("line") or columns.titled("line", table.columns)
    tie = table.roles.get("tie") or columns.titled("tie", table.columns)
    height = table.roles.get("height") or columns.titled("height", table.columns)
    place = find_positions(table, (choices.x, choices.y), crs, choices.is_local, context)
    value = _value_column(table, choices.value, "VALUE_COLUMN", [place.x, place.y, line, time])
    height = None if height == value else height
    times, used = read_times(table, time, choices.day, choices.utc_offset)
    chosen = {"value": value, "x": place.x, "y": place.y, "line": line, "height": height}
    monitor.info("Columns: " + ", ".join(f"{r} is '{t}'" for r, t in chosen.items() if t) + ".")
    if times is not None:
        table.columns[_TIME] = times
    _drop_unusable(table, value, place.x, place.y, (place.source or place.crs).isGeographic())

    take, size = table.columns.pop, table.rows.size
    times = take(_TIME, np.full(size, np.nan))
    _tell_of_times(table, times)
    points = np.column_stack([table.columns[place.x], table.columns[place.y]])
    points = reproject(points, place.source or place.crs, place.crs, context, table.name)
    values, heights = table.columns[value], np.full(size, np.nan)
    if height:
        unit = metres_in(table.units.get(height, "")) or metres_named_in(height) or 1.0
        heights = _without_dummies(table.numbers(height), height) * unit
    labels = Labels()
    lines = labels.codes(table.columns[line].tolist()) if line else np.array(NO_LINE)
    ties = _marks(table.columns[tie]) if tie else None
    ground = reproject(
        points, place.crs, ground_crs(points, place.crs, context), context, table.name
    )
    readings = Readings(ground[:, 0], ground[:, 1], values, lines, times)
    if far := np.count_nonzero(strays(readings)):
        monitor.warn(f"{far:,} readings lie far from the rest, as a test or a bad fix would.")
    readings, names, turns = with_lines(readings, labels.names, ties)

    fields = {**line_fields(readings, names), "height": heights, "raw": values, "value": values}
    if turns is not None:
        fields["turn"] = turns.astype(np.int8)
    if unit_name := columns.unit_of(value, table.units.get(value, ""), values):
        fields["unit"] = np.broadcast_to(np.array(unit_name, object), size)
    for title in (*chosen.values(), tie, *used):
        take(title or "", None)
    for title, column in table.columns.items():
        name = title
        while name.lower() in RESERVED or name.lower() in map(str.lower, fields):
            name += "_file"
        fields[name] = _numeric_if_possible(column)
        if count := len(table.spoilt.get(title, ())):
            monitor.warn(f"{count:,} cells of '{title}' are no numbers, and are NULL.")
    return PointRows(points, place.crs, fields)


def _value_column(
    table: Table, given: str | None, parameter: str, taken: list[str | None], as_base: bool = False
) -> str:
    if given:
        return columns.named(parameter, given, table.columns, table.name)
    step = 1 + table.rows.size // 2000
    samples = {
        t: c[::step] for t, c in table.columns.items() if c.dtype != object and t not in taken
    }
    return table.roles.get("value") or columns.value_column(samples, parameter, table.name, as_base)


def _marks(column: np.ndarray) -> np.ndarray:
    if column.dtype != object:
        return np.nan_to_num(column) != 0
    return np.array([bool(re.match("[1-9ty]", text, re.I)) for text in column])


def _numeric_if_possible(column: np.ndarray) -> np.ndarray:
    if column.dtype == object and not any(re.match(r"0\d|.*[^\d.+-]", t) for t in column[:200]):
        numbers, bad = to_numbers(column.tolist())
        return column if bad else numbers
    return column


def _without_dummies(values: np.ndarray, title: str) -> np.ndarray:
    for _ in range(2):
        read = values[np.isfinite(values)]
        for end in {read.min(), read.max()} if read.size else ():
            if is_dummy(end, read):
                count = np.count_nonzero(read == end)
                monitor.warn(
                    f"{count:,} values of {end:.12g} in '{title}' mark gaps, and are NULL."
                )
                values[values == end] = np.nan
    return values


def _drop_unusable(table: Table, value: str, x: str, y: str, in_degrees: bool) -> None:
    for title in (value, x, y):
        _without_dummies(table.numbers(title), title)
    spoilt = np.isin(table.rows, list(table.spoilt.get(value, ())))
    table.leave_out(spoilt, "whose value is no number", value)
    east, north = table.columns[x], table.columns[y]
    lost = ~(
        (np.abs(east) <= (360 if in_degrees else 1e9))
        & (np.abs(north) <= (90 if in_degrees else 1e9))
    )
    # A receiver without a fix writes zeros, but a local grid has a true origin.
    zeros = (east == 0) & (north == 0)
    if (rest := ~(lost | zeros)).any() and zeros.any():
        size = np.hypot(east[rest], north[rest])
        lost |= zeros & (in_degrees or size.min() > 1000 + 3 * np.ptp(size))
    elif in_degrees:
        lost |= zeros
    table.leave_out(lost, "without a position", x, y)
    table.unread.tell(table.name)
    if not np.isfinite(table.columns[value]).any():
        raise InputError(
            f"No row of '{table.name}' has both a position and a number in '{value}'. Check "
            "VALUE_COLUMN, X_COLUMN and Y_COLUMN."
        )
    if blank := np.count_nonzero(np.isnan(table.columns[value])):
        monitor.warn(f"{blank:,} readings have no value in '{value}', and are kept with NULL.")


def _tell_of_times(table: Table, times: np.ndarray) -> None:
    read = np.isfinite(times)
    if not read.any():
        monitor.info("The readings have no times.")
        return
    first, last = times[read].min(), times[read].max()
    monitor.info(f"The readings run from {clock_text(first)} to {clock_text(last)} UTC.")
    if abs(first) < UNDATED:
        monitor.warn(f"'{table.name}' has no date, so its times count from 1970-01-01. Give DATE.")
    if not read.all():
        rows = ", ".join(map(str, table.rows[~read][:5]))
        monitor.warn(f"{(~read).sum():,} readings have no time that can be read, from row {rows}.")


def read_base(
    path: str, column: str | None, utc_offset: float, survey: Readings
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The times and values, and the files that were read. The survey's date settles the base's."""
    table = read_table(path, as_base=True)
    start = float(np.nanmin(survey.time))
    value = _value_column(table, column, "BASE_COLUMN", [], as_base=True)
    near = start // DAY if start > UNDATED else None
    is_dated = table.roles.get("date") or any(
        columns.titled(r, table.columns) for r in ("date", "doy")
    )
    stamped = any(
        len(str(c[0])) > 13 for t, c in table.columns.items() if columns.titled("time", [t])
    )
    times, _ = read_times(table, None, near if is_dated or stamped else None, utc_offset)
    if times is None:
        raise InputError(
            f"'{table.name}' has no column of times among {columns.listed(table.columns)}. Title "
            "that column 'time'."
        )
    monitor.info(f"The base station's field is in '{value}'.")
    table.columns[_TIME] = times
    values = _without_dummies(table.numbers(value), value)
    table.leave_out(np.isnan(times + values), "without a time or a value", value)
    table.unread.tell(table.name)
    return table.columns[_TIME], table.columns[value], table.files
