"""Survey dates as users type them."""

from __future__ import annotations

import re
from datetime import date

from ..core.errors import InputError

_ADVICE = "Write it as year-month-day, such as 1990-07-01, or as a decimal year, such as 1990.5."


def decimal_year(text: str) -> float:
    """An ISO date, a year and month, or a decimal year. A bare year is its first instant."""
    text = text.strip()
    if re.fullmatch(r"\d{4}([.,]\d+)?", text):
        return float(text.replace(",", "."))
    iso = re.fullmatch(r"(\d{4})([-/.])(\d\d?)(?:\2(\d\d?))?(?:[T ]\d\d?:[\d:.+Z-]*)?", text)
    compact = re.fullmatch(r"(\d{4})()(\d\d)(\d\d)", text)
    if match := iso or compact:
        try:
            day = date(int(match[1]), int(match[3]), int(match[4] or 15))
        except ValueError:
            raise InputError(f"The date '{text}' is not in the calendar. {_ADVICE}") from None
        return (
            day.year
            + (day - date(day.year, 1, 1)).days / date(day.year, 12, 31).timetuple().tm_yday
        )
    if re.fullmatch(r"\d\d?[-/. ]\d\d?[-/. ]\d{2,4}", text):
        raise InputError(
            f"The date '{text}' is ambiguous: countries differ on whether the day or the month "
            f"comes first. {_ADVICE}"
        )
    raise InputError(f"The date '{text}' cannot be read. {_ADVICE}")


def day_number(text: str) -> int:
    """Days since 1970, of a date spelt as for `decimal_year`."""
    year = decimal_year(text)
    if not 1800 < year < 2200:
        raise InputError(f"The date '{text}' is not that of a survey. {_ADVICE}")
    days = date(int(year), 12, 31).timetuple().tm_yday
    return (date(int(year), 1, 1) - date(1970, 1, 1)).days + int(year % 1 * days + 1e-6)
