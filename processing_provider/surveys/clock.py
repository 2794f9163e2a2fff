"""Dates and times, however they are spelt, as seconds since 1970."""

from __future__ import annotations

import datetime
import re
import sys
from collections.abc import Sequence

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.parallel import strips
from ...algorithms.surveys.corrections.diurnal import DAY, HOUR
from .columns import titled
from .formats.table import Table, to_numbers

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569
_MONTHS = (
    "jan|ene",
    "feb|f[ée]v",
    "m[aä]r|mrz",
    "a[pbv]r",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|ago|ao[uû]",
    "se[pt]",
    "o[ck]t|out",
    "nov",
    "d[eé][cz]|dic",
)
_STAMP = re.compile(
    r"(.*?)[T_ ,]*(\d\d?):(\d\d)(?::(\d\d?(?:[.,]\d*)?))?"
    r" ?([AP]M)? ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?",
    re.I,
)
# Dates, hours, minutes, seconds, AM or PM, and zones. The last two may be one for all.
_Parts = tuple[list[str], np.ndarray, np.ndarray, np.ndarray, Sequence[str], Sequence[str]]


def _day(year: int, month: int, day: int) -> float:
    year += 0 if year > 99 else 1900 if year >= 50 else 2000
    try:
        return (
            datetime.date(year, month, day).toordinal() - _EPOCH if 1800 < year < 2200 else np.nan
        )
    except (ValueError, OverflowError):
        return np.nan


def _readings_of(text: str) -> tuple[float, float, float]:
    """The day if the year comes first, if the day does and if the month does, or NaN."""
    text, none = re.sub(r"(?<=\d{5})\.0*$", "", text.strip().lower()), (np.nan,) * 3
    digits = [int(part) for part in re.findall(r"\d{1,9}", text)]
    for month, pattern in enumerate(_MONTHS, 1):
        if (
            re.search(pattern, re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)\w*", "", text))
            and len(digits) == 2
        ):
            year, day = digits if digits[0] > 31 else digits[::-1]
            return (_day(year, month, day),) * 3
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and 20_000 < digits[0] < 60_000:
        return (float(text.replace(",", ".")) - _SPREADSHEET_EPOCH,) * 3
    if re.fullmatch(r"(19|20)\d{5}", text) and 0 < digits[0] % 1000 < 367:
        return (_day(digits[0] // 1000, 1, 1) + digits[0] % 1000 - 1,) * 3
    if re.fullmatch(r"\d{5,8}", text):
        number, split = digits[0], 10_000 if len(text) > 6 else 100
        first, (a, b) = (
            _day(number // 10_000, number // 100 % 100, number % 100),
            divmod(number // split, 100),
        )
        return (
            (first,) * 3
            if first == first
            else (np.nan, _day(number % split, b, a), _day(number % split, a, b))
        )
    if len(digits) != 3 or re.search(r"[^\d\s./-]", text):
        return none
    a, b, c = digits
    if a > 31:
        return (_day(a, b, c),) * 3
    # Only the day comes first between points, and the year only between hyphens.
    year_first = (
        _day(a, b, c) if "-" in text and c < 100 and re.match(r"\d\d-\d\d-", text) else np.nan
    )
    return year_first, _day(c, b, a), np.nan if "." in text and b <= 12 else _day(c, a, b)


def _iso(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def parse_days(texts: Sequence[str], name: str, near: float | None) -> np.ndarray:
    """`near` is a day of the survey, and settles whether the day or the month comes first."""
    index = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    which = np.fromiter(map(index.__getitem__, texts), np.int32, len(texts))
    days = np.array([_readings_of(text) for text in index]).reshape(-1, 3).T
    read = np.isfinite(days) @ np.bincount(which, minlength=len(index))
    choices: list[np.ndarray] = []
    for order in days[read >= read.max()]:
        if not any(np.array_equal(order, other, equal_nan=True) for other in choices):
            choices.append(order)
    if len(choices) > 1 and near is not None:
        apart = [np.nanmin(np.abs(order - near)) for order in choices]
        choices = [
            order for order, gap in zip(choices, apart) if gap == min(apart) and gap < 20
        ] or choices
    if len(choices) > 1:
        first = int(np.flatnonzero(np.nan_to_num(np.ptp(choices, axis=0), nan=1))[0])
        options = " or ".join(
            _iso(order[first]) for order in choices if order[first] == order[first]
        )
        raise InputError(
            f"The date '{list(index)[first]}' in '{name}' is ambiguous: whether the day or the "
            f"month comes first, it may be {options}. Give the right one as DATE of the import."
        )
    return choices[0][which]


def _stamps(texts: np.ndarray) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Each text's date, its seconds of the day, and the seconds that its zone is ahead of UTC."""
    dates: list[str] = []
    seconds, zones = np.full((2, texts.size), np.nan)
    for part in strips(texts.size, cells=5_000):
        monitor.checkpoint(0.01)
        date, h, m, s, half, zone = _alike_parts(texts[part]) or _parts(texts[part])
        dates += date
        if any(half):
            marks = np.char.upper(half)
            h = np.where(marks == "", h, h % 12 + 12 * (marks == "PM"))
        seconds[part] = np.where((m < 60) & (s < 61) & (h < 48), HOUR * h + 60 * m + s, np.nan)
        offsets = {text: _zone_seconds(text) for text in set(zone)}
        zones[part] = [offsets[text] for text in zone]
    return dates, seconds, zones


def _parts(texts: np.ndarray) -> _Parts:
    unread = "", "*", "*", "", "", ""
    found = [match.groups("") if match else unread for match in map(_STAMP.fullmatch, texts)]
    date, hours, minutes, rest, half, zone = zip(*found)
    seconds = np.nan_to_num(to_numbers(rest, lambda text: text.replace(",", "."))[0])
    return (
        [*map(sys.intern, date)],
        to_numbers(hours)[0],
        to_numbers(minutes)[0],
        seconds,
        half,
        zone,
    )


def _alike_parts(texts: np.ndarray) -> _Parts | None:
    """Ten times faster, where the texts differ only in the digits of their time of day."""
    first, joined = _STAMP.fullmatch(texts[0]), "\n".join([*texts, ""]).encode()
    if not (first and first[4] and len(joined) == texts.size * (len(texts[0]) + 1)):
        return None
    letters = np.frombuffer(joined, np.uint8).reshape(texts.size, -1)
    digits, free = letters - ord("0"), np.zeros(letters.shape[1], bool)
    numbers = []
    for start, stop in map(first.span, (2, 3, 4)):
        places = [place for place in range(start, stop) if texts[0][place].isdigit()][:12]
        free[places], whole = True, len(re.split("[.,]", texts[0][start:stop])[0])
        numbers.append(sum(digits[:, at] * 10.0 ** (whole - 1 - i) for i, at in enumerate(places)))
    if (digits[:, free] > 9).any() or (letters[:, ~free] != letters[0, ~free]).any():
        return None
    hours, minutes, seconds = map(np.asarray, numbers)
    return [first[1]] * texts.size, hours, minutes, seconds, [first[5] or ""], [first[6] or ""]


def _zone_seconds(text: str) -> float:
    if text[:1] not in ("+", "-"):
        return 0.0 if text else np.nan
    return int(f"{text[0]}1") * (HOUR * int(text[1:3]) + 60 * int(text[3:].strip(":") or 0))


def _from_numbers(values: np.ndarray, hint: str, padded: bool) -> tuple[np.ndarray, str]:
    """Seconds, and what the numbers were taken for."""
    values = np.where(values < 0, np.nan, values)
    read = values[np.isfinite(values)]
    if not read.size:
        return values, "nothing"
    usual, highest = float(np.median(read)), float(np.quantile(read, 0.999))
    if usual > 1e11:
        return values / 1000, "milliseconds since 1970"
    if usual > 2e8:
        return values, "seconds since 1970"
    if re.search(r"\bms\b|milli", hint) or usual > 1e6:
        return values / 1000, "milliseconds of the day"
    with np.errstate(invalid="ignore"):
        hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    on_the_clock = (hours < 48) & (minutes < 60) & (seconds < 60)
    in_seconds = re.search(r"\b(s|sec|secs|seconds?)\b", hint)
    if "hhmm" in hint or (
        not in_seconds
        and np.count_nonzero(on_the_clock) >= 0.97 * read.size
        and highest > 48
        and (padded or usual >= 100_000 or np.ptp(read) > 100)
    ):
        return np.where(on_the_clock, HOUR * hours + 60 * minutes + seconds, np.nan), "hhmmss"
    if highest <= 48 and not in_seconds and (read % 1).any():
        return values * HOUR, "decimal hours"
    return values, "seconds of the day"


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


def _texts(column: np.ndarray) -> list[str]:
    if column.dtype == object:
        return list(column)
    distinct, which = np.unique(np.nan_to_num(column), return_inverse=True)
    return list(np.array([f"{value:.15g}" for value in distinct], object)[which])


def _days_of(table: Table, near: float | None, used: list[str]) -> np.ndarray | None:
    titles = table.columns
    if title := table.roles.get("date") or titled("date", titles):
        used.append(title)
        texts = _texts(titles[title])
        # A spreadsheet may have added a time of 00:00.
        bare = {t: m[1] if (m := _STAMP.fullmatch(t)) else t for t in set(texts)}
        return parse_days([bare[text] for text in texts], table.name, near)
    year, month, day, doy = (titled(role, titles) for role in ("year", "month", "day", "doy"))
    if year and month and day:
        parts = zip(*(_texts(titles[t]) for t in (year, month, day)))
        return parse_days([f"{y:0>4}-{m}-{d}" for y, m, d in parts], table.name, near)
    if doy := doy or (year and day):
        count = table.numbers(doy) - 1
        if year:
            return (
                parse_days([f"{y}-01-01" for y in _texts(titles[year])], table.name, near) + count
            )
        if near is None:
            monitor.warn(f"'{table.name}' has days of the year but no year. Give DATE.")
            return count - np.nanmin(np.r_[count, 366])
        around = np.datetime64(int(near), "D").astype("datetime64[Y]") + np.arange(-1, 2)
        days = around.astype("datetime64[D]").astype(float)[:, None] + count
        return np.choose(np.nan_to_num(np.abs(days - near)).argmin(0), days)
    return None


def read_times(
    table: Table, title: str | None, near: float | None, utc_offset: float
) -> tuple[np.ndarray | None, list[str]]:
    """UTC, and the columns that it replaces. Without a date, times count from the day `near`."""
    columns, used = table.columns, list[str]()
    title = title or table.roles.get("time") or titled("time", columns)
    parts = [] if title else [titled(role, columns) for role in ("hour", "minute", "second")]
    if (
        not title
        and (date := titled("date", columns))
        and ":" in "".join(_texts(columns[date][:50]))
    ):
        title = date
    days, zones = None, np.array(np.nan)
    if title:
        used.append(title)
        column = columns[title]
        if column.dtype == object and sum(":" in t for t in column[:99]) > len(column[:99]) / 4:
            dates, seconds, zones = _stamps(column)
            days = parse_days(dates, table.name, near) if any(dates[:99]) else None
            monitor.info(f"The time is in '{title}'.")
        else:
            padded = all(re.match(r"\d{6}(\D|$)", text) for text in _texts(column[:99]) if text)
            hint = f"{title} {table.units.get(title, '')}".lower().replace("_", " ")
            seconds, meaning = _from_numbers(table.numbers(title), hint, padded)
            monitor.info(f"The time is in '{title}', as {meaning}.")
            if "1970" in meaning:
                days, zones = np.zeros(seconds.size), np.array(0.0)
    elif parts[0] and parts[1]:
        seconds = sum(
            table.numbers(t) * 60 ** (2 - i) for i, t in enumerate(parts) if t
        ) + np.zeros(1)
    else:
        days = _days_of(table, near, used)
        if days is not None and np.isfinite(days).any():
            monitor.info("The readings have dates, but no time of day.")
            return days * DAY, used
        return None, []
    days = _days_of(table, near, used) if days is None else days
    is_dated = days is not None and bool(np.isfinite(days).any())
    if days is None or not is_dated:
        days = np.full(seconds.size, near or 0.0)
    if np.isfinite(zones).any() or table.utc_offset is not None:
        if utc_offset and utc_offset != table.utc_offset:
            monitor.warn(f"'{table.name}' states its own time zone, so the UTC offset is not used.")
        utc_offset = table.utc_offset or 0.0
    days = np.floor(days) + _across_midnight(seconds, np.floor(days), is_dated)
    times = days * DAY + seconds - np.where(np.isnan(zones), utc_offset * HOUR, zones)
    return np.where(np.abs(times) < 7e9, np.round(times, 3), np.nan), used
