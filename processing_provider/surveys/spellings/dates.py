"""Dates, as days since 1970."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ....algorithms.core import monitor
from .choice import Evidence, FormatError, Question, distinct, fitting, narrowed, only
from .names import DateFormat

_EPOCH = datetime.date(1970, 1, 1).toordinal()
# The day 1970-01-01 in a spreadsheet's count, and in the astronomers'.
SPREADSHEET_EPOCH, _MODIFIED_JULIAN_EPOCH = 25_569, 40_587
# The user's date is any day of a survey, which seldom lasts more days than this.
NEAR_DAYS = 20
_MONTHS = (
    "jan|ene", "feb|f[ée]v", "m[aä]r|mrz", "a[pbv]r", "ma[yi]", "jun|juin",
    "jul|juil", "aug|ago|ao[uû]", "se[pt]", "o[ck]t|out", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_TITLES = {
    DateFormat.YEAR_MONTH_DAY: r"y{2,4}\W?mm\W?dd|ymd",
    DateFormat.DAY_MONTH_YEAR: r"dd\W?mm\W?y|dmy",
    DateFormat.MONTH_DAY_YEAR: r"mm\W?dd\W?y|mdy",
    DateFormat.YEAR_AND_DAY: r"yy\W?(ddd|doy|jjj)|julian",
    DateFormat.DAY_OF_YEAR: r"doy|day of year|julian",
    DateFormat.DECIMAL_YEAR: r"dec(imal)? ?(year|yr|date)",
    DateFormat.SPREADSHEET: r"excel|serial",
    DateFormat.MODIFIED_JULIAN: r"mjd|modified",
}


def today() -> int:
    return datetime.date.today().toordinal() - _EPOCH


def day_text(day: float | np.ndarray) -> str:
    return str(np.datetime64(int(np.floor(day)), "D"))


def calendar_day(year: int, month: int, day: int) -> float:
    year += 0 if year > 99 else 1900 if year >= 50 else 2000
    try:
        number = datetime.date(year, month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan
    return number if 1800 < year < 2200 else np.nan


def in_year_near(days_of_year: np.ndarray, near: float) -> np.ndarray:
    """Days of the year, counted from 1, in the year that puts each nearest to the day `near`."""
    around = np.datetime64(int(near), "D").astype("datetime64[Y]") + np.arange(-1, 2)
    days = around.astype("datetime64[D]").astype(float)[:, None] + days_of_year - 1
    return np.choose(np.nan_to_num(np.abs(days - near)).argmin(0), days)


def _in_order(text: str, order: str, insisted: bool) -> float:
    """`order` is such as "dmy"."""
    parts = re.findall(r"\d+", text)
    names = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)\w*", "", text)
    month = next((m for m, name in enumerate(_MONTHS, 1) if re.search(name, names)), None)
    if month and len(parts) == 2:
        # Of 14-Jun-22 the day comes first, unless the title or the user says otherwise.
        if order == "ymd" and not (insisted or int(parts[0]) > 31):
            return np.nan
        parts.insert(order.index("m"), str(month))
    elif re.fullmatch(r"\d{5,8}", text):
        digits = iter(text.zfill(6 if len(text) <= 6 else 8))
        widths = (4 if letter == "y" and len(text) > 6 else 2 for letter in order)
        parts = ["".join(next(digits) for _ in range(width)) for width in widths]
    elif len(parts) != 3 or re.search(r"[^\d\s./_年月日-]", text):
        return np.nan
    year, month, day = (int(parts[order.index(letter)][:9]) for letter in "ymd")
    return calendar_day(year, month, day) if len(parts[order.index("y")]) in (2, 4) else np.nan


def _year_and_day(text: str) -> float:
    found = re.fullmatch(r"(\d{4}|\d\d)[-/.:_ ]?(\d{3})|(\d{4})[-/:_ ](\d\d?)", text)
    if not found:
        return np.nan
    year, day = (int(part) for part in found.groups() if part)
    number = calendar_day(year, 1, 1) + day - 1
    return number if day > 0 and number <= calendar_day(year, 12, 31) else np.nan


def _number_within(text: str, low: float, high: float) -> float:
    is_number = re.fullmatch(r"\d+([.,]\d*)?", text)
    number = float(text.replace(",", ".")) if is_number else np.nan
    return number if low <= number < high else np.nan


def _decimal_year(text: str) -> float:
    year = _number_within(text, 1801, 2199)
    if np.isnan(year) or not re.search(r"[.,]\d{3}", text):
        return np.nan
    start, end = (calendar_day(int(year) + later, 1, 1) for later in (0, 1))
    days = year % 1 * (end - start)
    # A whole day may have been rounded down in the last decimal.
    rounding = 0.5 * (end - start) * 10.0 ** -len(re.split("[.,]", text)[1])
    return start + (round(days) if abs(days - round(days)) <= rounding else days)


def _reader(form: DateFormat, insisted: bool, near: float | None) -> Callable[[str], float]:
    """`insisted` says that the title or the user names the format, so that a rare one counts."""

    def day_of_year(text: str) -> float:
        number = _number_within(text, 1, 367)
        return np.nan if near is None else float(in_year_near(np.array([number]), near)[0])

    def modified_julian(text: str) -> float:
        return _number_within(text, 15_000, 88_000) - _MODIFIED_JULIAN_EPOCH if insisted else np.nan

    return {
        DateFormat.YEAR_MONTH_DAY: lambda text: _in_order(text, "ymd", insisted),
        DateFormat.DAY_MONTH_YEAR: lambda text: _in_order(text, "dmy", insisted),
        DateFormat.MONTH_DAY_YEAR: lambda text: _in_order(text, "mdy", insisted),
        DateFormat.YEAR_AND_DAY: _year_and_day,
        DateFormat.DAY_OF_YEAR: day_of_year,
        DateFormat.DECIMAL_YEAR: _decimal_year,
        DateFormat.SPREADSHEET: lambda t: _number_within(t, 20_000, 60_000) - SPREADSHEET_EPOCH,
        DateFormat.MODIFIED_JULIAN: modified_julian,
    }[form]


def read_dates(
    texts: Sequence[str] | np.ndarray,
    title: str,
    source: str,
    near: float | None,
    chosen: DateFormat | None = None,
    seconds: np.ndarray | None = None,
) -> np.ndarray:
    """NaN where a text is no date. `near` is a day of the survey, and `seconds` of the day."""
    texts = np.asarray(texts, object)
    starts = np.flatnonzero(np.r_[True, texts[1:] != texts[:-1]])
    index = {text: number for number, text in enumerate(dict.fromkeys(texts[starts]))}
    which = np.repeat([index[text] for text in texts[starts]], np.diff(np.r_[starts, texts.size]))
    cells = [re.sub(r"(?<=\d{5})\.0*$", "", text.strip().lower()) for text in index]
    hint = title.lower().replace("_", " ")
    titled = {form for form, pattern in _TITLES.items() if re.search(pattern, hint)}
    readings = {}
    for form in [chosen] if chosen else DateFormat:
        monitor.checkpoint()
        readings[form] = np.array([*map(_reader(form, form in {chosen, *titled}, near), cells)])
    left = fitting(readings, np.bincount(which))
    if not left:
        if chosen:
            raise FormatError(
                f"'{title}' of '{source}' holds dates such as '{texts[0]}', which do not fit "
                f"'{chosen.value}'.",
                "Choose another DATE_FORMAT.",
            )
        return np.full(texts.size, np.nan)
    evidence = _evidence(cells, which, titled, near, seconds)
    question = Question(
        f"The date in '{title}' of '{source}'",
        "Give any day of the survey as DATE, or choose the DATE_FORMAT.",
        list(index).__getitem__,
        day_text,
    )
    form = only(distinct(narrowed(left, evidence), 0), question)
    monitor.info(f"The dates in '{title}' are read as '{form.value}'.")
    return left[form][which]


def _evidence(
    cells: list[str],
    which: np.ndarray,
    titled: set[DateFormat],
    near: float | None,
    seconds: np.ndarray | None,
) -> Iterator[Evidence[DateFormat]]:
    yield lambda form, _: form in titled
    yield lambda _, days: np.nanmedian(days) <= today() + 1
    if near is not None:
        for reach in (366, NEAR_DAYS, 1):
            yield lambda _, days, reach=reach: np.nanmin(np.abs(days - near)) <= reach  # type: ignore[misc]
    if seconds is not None:
        # Where the clock runs on through midnight, the date goes on by one day.
        changes = np.flatnonzero(np.diff(which))
        waits = seconds[changes + 1] + 86_400 - seconds[changes]
        through = changes[(waits >= 0) & (waits < 600)]
        yield lambda _, days: (days[which[through + 1]] - days[which[through]] == 1).all()
    # Readings on three days in a row are likelier than on the same day of three months.
    yield lambda _, days: len(cells) > 2 and np.nanmedian(np.abs(np.diff(days))) <= NEAR_DAYS
    # No country writes the month first between points.
    yield lambda form, _: form != DateFormat.MONTH_DAY_YEAR or cells[0].count(".") < 2
