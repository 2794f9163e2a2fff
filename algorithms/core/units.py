"""Units of length, as files and arrays name them."""

from __future__ import annotations

import re

_METRES = {
    r"m|met(?:re|er)s?": 1.0,
    r"km|kilomet(?:re|er)s?": 1000.0,
    r"cm|centimet(?:re|er)s?": 0.01,
    r"mm|millimet(?:re|er)s?": 0.001,
    r"(?:international)?(?:ft|foot|feet)": 0.3048,
    r"us(?:survey)?(?:ft|foot|feet)|(?:ft|foot|feet)us|survey(?:foot|feet)": 1200 / 3937,
    r"yd|yards?": 0.9144,
    r"mi|miles?": 1609.344,
    r"nmi|nauticalmiles?": 1852.0,
}


def metres_in(unit: str) -> float | None:
    """The length of a unit such as "km", "US_survey_foot" or "0.3048 metre"."""
    factor = re.match(r"\s*(\d+\.?\d*)?", unit)
    letters = re.sub(r"[^a-z]", "", unit.lower())
    for pattern, metres in _METRES.items():
        if re.fullmatch(pattern, letters):
            return metres * float((factor and factor[1]) or 1)
    return None
