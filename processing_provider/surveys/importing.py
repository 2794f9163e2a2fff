"""A survey's file as readings."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.units import metres_in
from ...algorithms.surveys import plausibility
from ...algorithms.surveys.corrections.diurnal import UNDATED, clock_text
from ...algorithms.surveys.corrections.reference_field import decimal_years
from ...algorithms.surveys.layout.lines import strays
from ...algorithms.surveys.readings import NO_LINE, Readings
from ...algorithms.surveys.timing import spread_times
from ..grids.formats.axes import metres_named_in
from ..vectors.point_rows import PointRows
from ..vectors.reader import ground_crs, reproject
from . import columns
from .clock import Clock, read_times, tell_of_other_dates
from .fields import RESERVED, Labels, line_fields, with_lines
from .formats.table import Table, to_numbers
from .gravity.importing import import_gravimeter
from .heights import HeightTitles, height_titles, read_heights
from .positions import Positions, find_pairs, find_positions, middle_of
from .spellings.names import PositionFormat
from .values import blank, value_column, without_dummies

# Columns that are worked out here, and lose rows with the rest.
_TIME, _EAST, _NORTH = "\0time", "\0east", "\0north"
_METRES_IN_A_DEGREE = 111_000


class Choices(NamedTuple):
    """What the user said of the file."""

    value: str | None = None
    x: str | None = None
    y: str | None = None
    line: str | None = None
    height: str | None = None
    clock: Clock = Clock()
    is_local: bool = False
    position_format: PositionFormat | None = None


def import_table(
    table: Table, choices: Choices, crs: Crs, context: QgsCoordinateTransformContext
) -> PointRows:
    if "station" in table.roles:
        return import_gravimeter(table, choices.clock.utc_offset, crs, context)
    line, time, height = (
        given and columns.named(f"{role}_COLUMN", given, table.columns, table.name)
        for role, given in (
            ("LINE", choices.line),
            ("TIME", choices.clock.title),
            ("HEIGHT", choices.height),
        )
    )
    line = line or table.roles.get("line") or columns.titled("line", table.columns)
    tie = table.roles.get("tie") or columns.titled("tie", table.columns)
    pairs = find_pairs(table, (choices.x, choices.y))
    taken = [*(pairs.degrees or ()), *(pairs.metres or ()), line, time, height]
    value = value_column(table, choices.value, "VALUE_COLUMN", taken)
    level = plausibility.usual_level(table.numbers(value))
    place = find_positions(
        table, pairs, crs, choices.is_local, choices.position_format, level, context
    )
    heights = height_titles(
        (title for title in table.columns if title != value),
        lambda title: _sample(table.columns[title]),
        height or table.roles.get("height"),
    )
    chosen = {"value": value, "x": place.x, "y": place.y, "line": line}
    roles = {**chosen, "elevation": heights.elevation, "clearance": heights.clearance}
    monitor.info("Columns: " + ", ".join(f"{r} is '{t}'" for r, t in roles.items() if t) + ".")
    times = read_times(table, choices.clock._replace(title=time), _rough_metres(table, place))
    tell_of_other_dates(times, choices.clock.near, table.name)
    table.columns[_TIME] = (
        np.full(table.rows.size, np.nan) if times.seconds is None else times.seconds
    )
    used = times.used
    del times
    _drop_unusable(table, value, place)
    points = _to_the_ground(table, place, context)

    take, values = table.columns.pop, table.columns[value]
    east, north = take(_EAST), take(_NORTH)
    seconds = spread_times(take(_TIME), east, north)
    _tell_of_times(table, seconds)
    labels = Labels()
    lines = labels.codes(table.columns[line].tolist()) if line else np.array(NO_LINE)
    unit = _checked_unit(table, value, middle_of(points, place.crs, context), seconds)
    readings = Readings(east, north, values, lines, seconds)
    plausibility.warn_of_impossible_speed(readings)
    if far := np.count_nonzero(strays(readings)):
        monitor.warn(f"{far:,} readings lie far from the rest, as a test or a bad fix would.")
    ties = _marks(table.columns[tie]) if tie else None
    readings, names, turns = with_lines(readings, labels.names, ties)

    elevation, clearance = read_heights(heights, lambda title: _in_metres(table, title))
    elevation = np.full(values.size, np.nan) if elevation is None else elevation
    fields = {**line_fields(readings, names), "height": elevation, "raw": values, "value": values}
    if turns is not None:
        fields["turn"] = turns.astype(np.int8)
    if unit:
        fields["unit"] = np.broadcast_to(np.array(unit, object), values.size)
    if clearance is not None:
        fields["clearance"] = clearance
    for title in (*chosen.values(), tie, *used, *_replaced(heights)):
        take(title or "", None)
    return PointRows(points, place.crs, _with_the_rest(fields, table))


def _replaced(heights: HeightTitles) -> list[str | None]:
    """A clearance keeps its own column too, unless that has the very name of ours."""
    is_namesake = str(heights.clearance).lower() == "clearance"
    return [heights.elevation, heights.clearance if is_namesake else None]


def _with_the_rest(fields: dict[str, np.ndarray], table: Table) -> dict[str, np.ndarray]:
    for title, column in table.columns.items():
        name = title
        while name.lower() in RESERVED or name.lower() in map(str.lower, fields):
            name += "_file"
        fields[name] = _numeric_if_possible(column)
        if count := len(table.spoilt.get(title, ())):
            monitor.warn(f"{count:,} cells of '{title}' are no numbers, and are NULL.")
    return fields


def _sample(column: np.ndarray) -> np.ndarray:
    sample = column[:: 1 + column.size // 2000]
    return to_numbers(sample.tolist())[0] if sample.dtype == object else sample


def _in_metres(table: Table, title: str) -> np.ndarray:
    unit = metres_in(table.units.get(title, "")) or metres_named_in(title) or 1.0
    heights = without_dummies(table.numbers(title).copy(), title, round_too=True) * unit
    blank(heights, plausibility.impossible_heights(heights), f"of '{title}' are no survey's height")
    return heights


def _rough_metres(table: Table, place: Positions) -> np.ndarray:
    points = np.column_stack([table.numbers(place.x), table.numbers(place.y)])
    if (place.source or place.crs).isGeographic():
        latitude = plausibility.usual_level(points[:, 1])
        points *= _METRES_IN_A_DEGREE * np.array([np.cos(np.radians(latitude)), 1])
    return points


def _marks(column: np.ndarray) -> np.ndarray:
    if column.dtype != object:
        return np.nan_to_num(column) != 0
    return np.isin(column, [text for text in set(column) if re.match("[1-9ty]", text, re.I)])


def _numeric_if_possible(column: np.ndarray) -> np.ndarray:
    if column.dtype == object and not any(re.match(r"0\d|.*[^\d.+-]", t) for t in column[:200]):
        numbers, bad = to_numbers(column.tolist())
        return column if bad else numbers
    return column


def _drop_unusable(table: Table, value: str, place: Positions) -> None:
    x, y, in_degrees = place.x, place.y, (place.source or place.crs).isGeographic()
    for title in (value, x, y):
        without_dummies(table.numbers(title), title, round_too=title == value)
    spoilt = np.isin(table.rows, list(table.spoilt.get(value, ())))
    table.leave_out(spoilt, "whose value is no number", value)
    east, north = table.columns[x], table.columns[y]
    lost = ~(
        (np.abs(east) <= (360 if in_degrees else 1e9))
        & (np.abs(north) <= (90 if in_degrees else 1e9))
    )
    # A receiver without a fix writes zeros, but a local grid has a true origin.
    zeros = (east == 0) & (north == 0)
    if zeros.any() and (rest := ~(lost | zeros)).any():
        size = np.hypot(east[rest], north[rest])
        lost |= zeros & (in_degrees or size.min() > 1000 + 3 * np.ptp(size))
    elif in_degrees:
        lost |= zeros
    table.leave_out(lost, "without a position", x, y)
    if not np.isfinite(table.columns[value]).any():
        table.unread.tell(table.name)
        raise InputError(
            f"No row of '{table.name}' has both a position and a number in '{value}'. Check "
            "VALUE_COLUMN, X_COLUMN and Y_COLUMN."
        )
    if count := np.count_nonzero(np.isnan(table.columns[value])):
        monitor.warn(f"{count:,} readings have no value in '{value}', and are kept with NULL.")


def _to_the_ground(
    table: Table, place: Positions, context: QgsCoordinateTransformContext
) -> np.ndarray:
    """Adds the columns of ground metres, leaves bad fixes out, and returns the layer's points."""
    points = np.column_stack([table.columns[place.x], table.columns[place.y]])
    points = reproject(points, place.source or place.crs, place.crs, context, table.name)
    frame = ground_crs(points, place.crs, context)
    east, north = reproject(points, place.crs, frame, context, table.name).T
    table.columns.update({_EAST: east, _NORTH: north})
    bad = plausibility.bad_fixes(east, north, table.columns[_TIME])
    table.leave_out(bad, "whose position leaps off the track and back", place.x, place.y)
    table.unread.tell(table.name)
    return points[~bad] if bad.any() else points


def _checked_unit(
    table: Table, title: str, middle: tuple[float, float] | None, seconds: np.ndarray
) -> str:
    """A total field is held against the Earth's, and made nT if it is plainly in another unit."""
    values, stated = table.columns[title], table.units.get(title, "")
    level, when = plausibility.usual_level(values), plausibility.usual_level(seconds)
    year = float(decimal_years(np.array(when))) if abs(when) > UNDATED else None
    unit = columns.unit_of(title, stated, values)
    if middle and level > plausibility.STRONGEST_FIELD and columns.may_be_magnetic(title):
        expected = float(plausibility.field_at(*middle, year).intensity)
        if other := plausibility.unit_for(level, expected, plausibility.CRUSTAL_FIELD):
            values /= other[0]
            monitor.warn(f"'{title}' reads about {level:,.0f}: {other[1]}, which are made nT.")
            level, unit = level / other[0], "nT"
    if unit == "nT":
        blank(values, plausibility.impossible_fields(values), f"of '{title}' are beyond any sensor")
        if level > plausibility.STRONGEST_FIELD and not stated:
            monitor.warn(
                f"'{title}' reads about {level:,.0f}, which is no field of the Earth in nT. Check "
                "its unit, and VALUE_COLUMN."
            )
        elif middle:
            plausibility.warn_if_off_the_igrf(level, *middle, year)
    return unit


def _tell_of_times(table: Table, times: np.ndarray) -> None:
    read = np.isfinite(times)
    if not read.any():
        monitor.info("The readings have no times.")
        return
    first, last = np.nanmin(times), np.nanmax(times)
    monitor.info(f"The readings run from {clock_text(first)} to {clock_text(last)} UTC.")
    if abs(first) < UNDATED:
        monitor.warn(f"'{table.name}' has no date, so its times count from 1970-01-01. Give DATE.")
    if not read.all():
        rows = ", ".join(map(str, table.rows[~read][:5]))
        monitor.warn(f"{(~read).sum():,} readings have no time that can be read, from row {rows}.")
