"""The columns of a table that tell when, as seconds since 1970 in UTC."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.surveys.corrections.diurnal import DAY, HOUR
from .columns import titled
from .formats.table import Table
from .spellings.choice import FormatError, sample_rows
from .spellings.dates import day_text, in_year_near, read_dates
from .spellings.names import DateFormat, TimeFormat
from .spellings.stamps import read_stamps, stamp_in
from .spellings.times import IN_UTC, WITH_A_DATE, Known, read_counts

# The columns that may hold a part of a date or a time.
PARTS = ("date", "year", "month", "day", "doy", "week", "hour", "minute", "second")
# Days by which the user's date may miss the logged ones without a word.
_SAME_SURVEY = 366


class Clock(NamedTuple):
    """What the user said. `near` is a day of the survey, counted from 1970."""

    title: str | None = None
    near: float | None = None
    utc_offset: float = 0.0
    date_format: DateFormat | None = None
    time_format: TimeFormat | None = None


class Times(NamedTuple):
    """`used` are the columns that `seconds` replace. Undated times count from the day `near`."""

    seconds: np.ndarray | None
    used: list[str]
    is_dated: bool = False


def read_times(table: Table, clock: Clock, places: np.ndarray | None = None) -> Times:
    """`places` are the rows' positions in ground metres, roughly."""
    columns, used = table.columns, list[str]()
    title = clock.title or table.roles.get("time") or titled("time", columns)
    parts = [titled(role, columns) for role in ("hour", "minute", "second")]
    date = table.roles.get("date") or titled("date", columns)
    if not title and date and not (parts[0] and parts[1]) and _has_clock(columns[date]):
        title = date
    zones = np.array(np.nan)
    if title:
        used.append(title)
        seconds, days, zones = _read_column(table, title, clock, places, used)
    elif parts[0] and parts[1]:
        seconds = np.sum([table.numbers(t) * 60 ** (2 - i) for i, t in enumerate(parts) if t], 0)
        days = _days_of(table, clock, used, seconds)
    else:
        days = _days_of(table, clock, used)
        if days is None:
            return Times(None, [])
        if not (days % 1).any():
            monitor.info("The readings have dates, but no time of day.")
            return Times(days * DAY, used, True)
        seconds = days % 1 * DAY
    is_dated = days is not None
    used += filter(None, [table.roles.get("zone")])
    if days is None:
        days = np.full(seconds.size, clock.near or 0.0)
    days = np.floor(days) + _across_midnight(seconds, np.floor(days), is_dated)
    times = days * DAY + seconds - _zones(table, clock, zones)
    return Times(np.where(np.abs(times) < 7e9, np.round(times, 3), np.nan), used, is_dated)


def times_of_fields(
    name: str, cells: dict[str, np.ndarray], title: str | None = None
) -> np.ndarray | None:
    """Of a layer's fields, as text."""
    if not cells:
        return None
    table = Table(name, cells, np.arange(len(next(iter(cells.values())))))
    try:
        return read_times(table, Clock(title)).seconds
    except FormatError as error:
        raise InputError(
            f"{error.problem} Write the field as in 2024-06-30 14:05:00, or save the layer as CSV "
            "and read it with 'Import survey', which lets you choose the format."
        ) from None


def tell_of_other_dates(times: Times, near: float | None, name: str) -> None:
    if near is None or not times.is_dated or times.seconds is None:
        return
    days = times.seconds[np.isfinite(times.seconds)] / DAY
    if days.size and np.abs(days - near).min() > _SAME_SURVEY:
        monitor.warn(
            f"'{name}' has its own dates, from {day_text(days.min())}, and they are used. DATE, "
            f"{day_text(near)}, is far from them: check which is right."
        )


def _has_clock(column: np.ndarray) -> bool:
    first = [text for text in _texts(column[:99]) if text]
    return sum(":" in text or "T" in text for text in first if stamp_in(text)) > len(first) / 4


def _read_column(
    table: Table, title: str, clock: Clock, places: np.ndarray | None, used: list[str]
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Seconds of the day, the days if any are known, and the zones that the cells state."""
    column = table.columns[title]
    first = [text for text in _texts(column[sample_rows(column.size)[:500]]) if text]
    is_clock = column.dtype == object and sum(map(bool, map(stamp_in, first))) > len(first) / 4
    if clock.time_format == TimeFormat.CLOCK and not is_clock:
        raise InputError(
            f"'{title}' of '{table.name}' holds times such as '{''.join(first[:1])}', which are "
            "not written as on a clock. Choose another TIME_FORMAT."
        )
    if is_clock:
        dates, seconds, zones = read_stamps(column)
        monitor.info(f"The times in '{title}' are read as '{TimeFormat.CLOCK.value}'.")
        days = _dates_in(table, title, dates, clock, seconds) if any(dates[:500]) else None
        # A spreadsheet gives a bare time the first day of its count.
        if days is None or np.nanmax(days) < -25_560:
            days = _days_of(table, clock, used, seconds)
        return seconds, days, zones
    values, described = table.numbers(title), f"{title} {table.units.get(title, '')}".strip()
    week = titled("week", table.columns)
    days = _days_of(table, clock, used, _rough_seconds(values))
    known = Known(days, table.numbers(week) if week else None, places, clock.near)
    seconds, form = read_counts(values, first, described, table.name, known, clock.time_format)
    if form in WITH_A_DATE:
        days, seconds = np.floor(seconds / DAY), seconds - np.floor(seconds / DAY) * DAY
    return seconds, days, np.array(0.0 if form in IN_UTC else np.nan)


def _rough_seconds(values: np.ndarray) -> np.ndarray:
    """Enough to see midnight pass in a count of any kind: it falls from its top to near zero."""
    top = np.nanmax(values, initial=1e-9)
    return values / top * DAY


def _zones(table: Table, clock: Clock, stated: np.ndarray) -> np.ndarray:
    """The seconds by which each row's clock is ahead of UTC."""
    offset: float | np.ndarray = clock.utc_offset
    if zone := table.roles.get("zone"):
        stated = np.where(np.isnan(stated), table.numbers(zone) * HOUR, stated)
    if np.isfinite(stated).any() or table.utc_offset is not None:
        if clock.utc_offset and clock.utc_offset != table.utc_offset:
            monitor.warn(f"'{table.name}' states its own time zone, so the one given is not used.")
        offset = table.utc_offset or 0.0
    return np.where(np.isnan(stated), offset * HOUR, stated)


def _across_midnight(seconds: np.ndarray, days: np.ndarray, is_dated: bool) -> np.ndarray:
    """The days to add where the clock starts again at zero and the date does not change."""
    read = np.flatnonzero(np.isfinite(seconds + days))
    step, same = np.diff(seconds[read]), np.diff(days[read]) == 0
    leap = 22 * HOUR if is_dated else 12 * HOUR
    turns = np.r_[0, np.cumsum(same * (1 * (step < -leap) - (step > 22 * HOUR)))][: read.size]
    added = np.zeros(seconds.size)
    if turns.any():
        starts = np.flatnonzero(np.r_[True, ~same])
        added[read] = turns - np.repeat(
            np.minimum.reduceat(turns, starts), np.diff(np.r_[starts, read.size])
        )
        monitor.info("The clock passes midnight while the date stands still, so a day is added.")
    return added


def _texts(column: np.ndarray) -> np.ndarray:
    if column.dtype == object:
        return column
    each, which = np.unique(np.nan_to_num(column, nan=-np.inf, neginf=-np.inf), return_inverse=True)
    return np.array([f"{value:.15g}" if value > -np.inf else "" for value in each], object)[which]


def _dates_in(
    table: Table, title: str, texts: np.ndarray, clock: Clock, seconds: np.ndarray | None
) -> np.ndarray | None:
    described = f"{title} {table.units.get(title, '')}".strip()
    days = read_dates(texts, described, table.name, clock.near, clock.date_format, seconds)
    if np.isfinite(days).any():
        return days
    if example := next(filter(None, texts[:500]), ""):
        monitor.warn(
            f"'{title}' of '{table.name}' holds cells such as '{example[:30]}', which cannot be "
            "read as dates, so it is not used."
        )
    return None


def _days_of(
    table: Table, clock: Clock, used: list[str], seconds: np.ndarray | None = None
) -> np.ndarray | None:
    """From the columns beside the time."""
    columns = table.columns
    title = table.roles.get("date") or titled("date", columns)
    if title and title not in used:
        texts = _texts(columns[title])
        if _has_clock(texts):
            # A spreadsheet may have added a time of 00:00.
            texts = read_stamps(texts).dates
        if (days := _dates_in(table, title, texts, clock, seconds)) is not None:
            used.append(title)
            return days
    year, month, day, doy = (titled(role, columns) for role in ("year", "month", "day", "doy"))
    if year and month and day:
        parts = zip(*(_texts(columns[title]) for title in (year, month, day)))
        dates = [f"{y:0>2}-{m}-{d}" for y, m, d in parts]
        return read_dates(dates, year, table.name, None, DateFormat.YEAR_MONTH_DAY)
    if not (doy := doy or (year and day)):
        return None
    count = table.numbers(doy)
    if year:
        dates = [f"{y:0>2}-01-01" for y in _texts(columns[year])]
        with monitor.quietly():
            return read_dates(dates, year, table.name, None, DateFormat.YEAR_MONTH_DAY) + count - 1
    if clock.near is None:
        monitor.warn(f"'{table.name}' has days of the year but no year. Give DATE.")
        return count - np.nanmin(np.r_[np.floor(count), 366])
    return in_year_near(count, clock.near)
