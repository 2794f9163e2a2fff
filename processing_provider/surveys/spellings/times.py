"""Times written as plain numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.surveys.corrections.diurnal import DAY, HOUR, clock_text
from ....algorithms.surveys.plausibility import FASTEST
from .choice import (
    Evidence,
    FormatError,
    Question,
    distinct,
    fitting,
    from_sixties,
    narrowed,
    only,
    sample_rows,
    skips_the_sixties,
)
from .dates import NEAR_DAYS, SPREADSHEET_EPOCH, calendar_day, in_year_near, today
from .names import TimeFormat as T

# These give seconds since 1970, and the others seconds of the day.
WITH_A_DATE = {T.DAY_OF_YEAR, T.SPREADSHEET, T.PACKED, T.UNIX, T.GPS, T.GPS_WEEK}
IN_UTC = {T.UNIX, T.GPS, T.GPS_WEEK}
_WEEK = 7 * DAY
_GPS_EPOCH = calendar_day(1980, 1, 6) * DAY
# The months that began with GPS time one more second ahead of UTC.
_LEAP_SECONDS = np.array(
    ["1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01", "1992-07",
     "1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07",
     "2015-07", "2017-01"],
    "datetime64[s]",
).astype(float)  # fmt: skip
# Seconds from one reading to the next, between a drone's logger and a slow ground crew.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.0005, 2 * HOUR
# A local date and UTC differ by up to this many seconds.
_WIDEST_ZONE = 14 * HOUR
_SECONDS = r"\b(s|secs?|seconds?)\b"
_TITLES = {
    T.SECONDS: _SECONDS + "|midnight|sod",
    T.HHMMSS: r"hh\W?mm\W?ss|\bhms\b",
    T.HHMM: r"hh ?mm(?!\W?ss)",
    T.HH_POINT_MMSS: r"hh\.mm",
    T.HOURS: r"\b(hours?|hrs?|h)\b",
    T.MINUTES: r"\b(min|mins|minutes?)\b",
    T.MILLISECONDS: r"\b(ms|msec)\b|milli",
    T.DAY_FRACTION: r"\bdays?\b|frac",
    T.DAY_OF_YEAR: r"doy|julian|day of year",
    T.SPREADSHEET: r"\bdays?\b|excel|serial",
    T.UNIX: _SECONDS + r"|\b(ms|msec)\b|milli|unix|epoch|posix|1970",
    T.GPS: _SECONDS + "|1980",
    T.GPS_WEEK: _SECONDS + r"|week|\b[st]ow\b",
}
# How far to shift each of these to its last unit, and how many pairs of digits are sixtieths.
_SIXTIES = {T.HHMMSS: (1, 2), T.HHMM: (1, 1), T.HH_POINT_MMSS: (10_000, 2)}


@dataclass(frozen=True)
class Known:
    """What else the table says of each row, and what the user does. Days count from 1970.

    `places` are in ground metres, roughly. `near` is a day of the survey.
    """

    days: np.ndarray | None = None
    weeks: np.ndarray | None = None
    places: np.ndarray | None = None
    near: float | None = None

    def of(self, rows: np.ndarray) -> Known:
        columns = (self.days, self.weeks, self.places)
        days, weeks, places = (None if column is None else column[rows] for column in columns)
        return Known(days, weeks, places, self.near)


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.where((values >= low) & (values < high), values, np.nan)


def _from_gps(seconds: np.ndarray) -> np.ndarray:
    return seconds - np.searchsorted(_LEAP_SECONDS, seconds)


def _unix(values: np.ndarray) -> np.ndarray:
    """Loggers count seconds, or their thousandths, millionths or billionths."""
    thousands = np.floor(np.log10(_within(values, 2e8, 5e18) / 5e6) / 3)
    return _within(values / 1000**thousands, 2e8, 5e9)


def _of_the_week(values: np.ndarray, known: Known) -> np.ndarray:
    seconds = _GPS_EPOCH + _within(values, 0, _WEEK + DAY)
    day = known.near if known.days is None else known.days
    if known.weeks is not None:
        # Some receivers count the weeks from 0 again after 1023.
        weeks = known.weeks
        latest = (today() if day is None else day) + 7 - _GPS_EPOCH / DAY
        weeks = np.where(weeks < 1024, weeks + (latest / 7 - weeks) // 1024 * 1024, weeks)
    else:
        weeks = np.round(((np.nan if day is None else day + 0.5) * DAY - seconds) / _WEEK)
    return _from_gps(seconds + weeks * _WEEK)


def _packed(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        dates, clock = np.divmod(_within(values, 1.8e13, 2.2e13), 1e6)
    each, which = np.unique(np.nan_to_num(dates).astype(np.int64), return_inverse=True)
    days = np.array([calendar_day(n // 10_000, n // 100 % 100, n % 100) for n in each.tolist()])
    return days[which] * DAY + _within(from_sixties(clock, 2), 0, DAY)


def _days_of_year(values: np.ndarray, known: Known) -> np.ndarray:
    near = known.near if known.days is None else np.nanmedian(known.days)
    return values * np.nan if near is None else in_year_near(_within(values, 1, 367), near) * DAY


_READERS: dict[T, Callable[[np.ndarray, Known], np.ndarray]] = {
    T.SECONDS: lambda values, _: _within(values, 0, 60 * DAY),
    T.HHMMSS: lambda values, _: from_sixties(_within(values, 0, 480_000), 2),
    T.HHMM: lambda values, _: 60 * from_sixties(_within(values, 0, 4_800), 1),
    T.HH_POINT_MMSS: lambda values, _: from_sixties(10_000 * _within(values, 0, 48), 2),
    T.HOURS: lambda values, _: HOUR * _within(values, 0, 48),
    T.MINUTES: lambda values, _: 60 * _within(values, 0, 2 * 1440),
    T.MILLISECONDS: lambda values, _: _within(values / 1000, 0, 2 * DAY),
    T.DAY_FRACTION: lambda values, _: DAY * _within(values, 0, 2),
    T.DAY_OF_YEAR: _days_of_year,
    T.SPREADSHEET: lambda values, _: DAY * (_within(values, 20_000, 60_000) - SPREADSHEET_EPOCH),
    T.PACKED: lambda values, _: _packed(values),
    T.UNIX: lambda values, _: _unix(values),
    T.GPS: lambda values, _: _from_gps(_GPS_EPOCH + _within(values, 2e8, 4e9)),
    T.GPS_WEEK: _of_the_week,
}


def _worth_trying(form: T, read: np.ndarray) -> bool:
    """Whether anyone would write these numbers in this format without saying so."""
    has_fractions = bool((read % 1).any())
    if form in (T.HOURS, T.DAY_FRACTION, T.SPREADSHEET):
        return has_fractions
    if form == T.DAY_OF_YEAR:
        return has_fractions and bool(np.ptp(read) < NEAR_DAYS and read.min() >= 1)
    if form == T.HH_POINT_MMSS:
        return skips_the_sixties(10_000 * read, 2)
    if form == T.MILLISECONDS:
        return bool(np.median(read) > 1e6)
    return form != T.MINUTES and (form != T.HHMM or bool(read.max() >= 100))


def read_counts(
    values: np.ndarray,
    texts: Sequence[str],
    title: str,
    source: str,
    known: Known,
    chosen: T | None = None,
) -> tuple[np.ndarray, T]:
    """Seconds, and the format that gave them. `texts` are the first cells, as they were written."""
    rows = sample_rows(values.size)
    sample, sampled = values[rows], known.of(rows)
    read = sample[sample >= 0]
    hint = title.lower().replace("_", " ")
    titled = {form for form, pattern in _TITLES.items() if re.search(pattern, hint)}
    if re.search(r"week|\b[st]ow\b", hint):
        titled = {T.GPS_WEEK}
    tried = [
        form
        for form in _READERS
        if (
            form == chosen
            if chosen
            else read.size and (form in titled or _worth_trying(form, read))
        )
    ]
    day = (known.near or 0.0) if sampled.days is None else np.nan_to_num(np.floor(sampled.days))
    left = fitting(
        {f: _READERS[f](sample, sampled) + (f not in WITH_A_DATE) * DAY * day for f in tried}
    )
    example = next((text for text in texts if text), "")
    if not left:
        if not (read.size or chosen):
            return values * np.nan, T.SECONDS
        raise FormatError(
            f"'{title}' of '{source}' holds times such as '{example}', which "
            + (f"do not fit '{chosen.value}'." if chosen else "fit no usual format."),
            "Choose the TIME_FORMAT, or another TIME_COLUMN.",
        )
    if not chosen:
        left = _on_their_dates(left, sampled, f"'{title}' of '{source}'", example)
    left = narrowed(left, [_is_past, lambda form, _: form in titled])
    # GPS time leads UTC by less than this.
    left = narrowed(distinct(left, 20), _evidence(sample, texts, hint, sampled))
    question = Question(
        f"The time in '{title}' of '{source}'",
        "Choose the TIME_FORMAT.",
        lambda row: f"{sample[row]:.15g}",
        lambda seconds: clock_text(float(seconds)),
    )
    form = only(left, question)
    monitor.info(f"The times in '{title}' are read as '{form.value}'.")
    return _READERS[form](values, known), form


def _is_past(_: T, times: np.ndarray) -> bool:
    return bool(np.nanmedian(times) < (today() + 2) * DAY)


def _on_their_dates(
    left: dict[T, np.ndarray], known: Known, subject: str, example: str
) -> dict[T, np.ndarray]:
    if known.days is None:
        return left
    shares = {}
    for form, times in left.items():
        since = times - DAY * np.floor(known.days)
        # A flight keeps the date on which it began.
        is_on = (since > -_WIDEST_ZONE * (form in IN_UTC) - 60) & (since < 2 * DAY)
        if form == T.GPS_WEEK and known.weeks is None:
            # Any weekday fits some week, so more is asked.
            is_on &= since < DAY + _WIDEST_ZONE
        shares[form] = np.count_nonzero(is_on) / max(1, np.count_nonzero(np.isfinite(since)))
    if (best := max(shares.values())) < 0.5:
        raise FormatError(
            f"{subject} holds times such as '{example}', which in no format fall on the dates "
            "beside them.",
            "Choose the TIME_FORMAT, or another TIME_COLUMN.",
        )
    return {form: times for form, times in left.items() if shares[form] == best}


def _evidence(
    sample: np.ndarray, texts: Sequence[str], hint: str, known: Known
) -> Iterator[Evidence[T]]:
    def wait(times: np.ndarray) -> float:
        waits = np.abs(np.diff(times))
        return float(np.median(waits[waits > 0])) if (waits > 0).any() else np.nan

    def is_walkable(_: T, times: np.ndarray) -> bool:
        if known.places is None:
            return True
        changes = np.flatnonzero(np.r_[True, np.diff(times) != 0])
        steps = np.hypot(*np.diff(known.places[changes], axis=0).T)
        speeds = steps / np.abs(np.diff(times[changes]))
        return 2 * np.count_nonzero(speeds > FASTEST) <= np.count_nonzero(np.isfinite(speeds))

    def skips(form: T, _: np.ndarray) -> bool:
        scale, places = _SIXTIES.get(form, (1, 0))
        return skips_the_sixties(scale * sample, places)

    widths = {len(re.split("[.,]", text)[0]) for text in texts if re.match(r"0\d", text)}
    yield lambda form, _: widths == {{T.HHMMSS: 6, T.HHMM: 4}.get(form)}
    yield skips
    yield lambda _, times: _SHORTEST_WAIT <= wait(times) <= _LONGEST_WAIT
    yield is_walkable
    if known.near is not None and known.days is None:
        yield lambda _, times: np.nanmin(np.abs(times / DAY - known.near)) <= NEAR_DAYS
    yield lambda form, _: form == T.HHMMSS and np.nanmax(sample) >= 100_000
    yield lambda form, _: form in (T.GPS, T.GPS_WEEK) and "gps" in hint
    # A survey lasts more than a minute.
    yield lambda form, times: np.nanmax(times) - np.nanmin(times) > 60 or not (sample % 1).any()
    # Given only one day of the survey, any count of seconds would fit some week.
    yield (
        lambda form, _: form != T.GPS_WEEK or known.days is not None or np.nanmax(sample) > 2 * DAY
    )
    yield lambda form, _: form != T.DAY_OF_YEAR
