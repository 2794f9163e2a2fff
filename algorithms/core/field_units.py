"""Units of gravity and of magnetics, as files name them."""

from __future__ import annotations

import re
from typing import NamedTuple


class FieldUnit(NamedTuple):
    """`size` is in nT for magnetics, and in mGal for gravity."""

    quantity: str
    size: float


_UNITS = {
    r"nt|nanoteslas?|gammas?": FieldUnit("magnetics", 1.0),
    r"pt|picoteslas?": FieldUnit("magnetics", 1e-3),
    r"ut|microteslas?": FieldUnit("magnetics", 1e3),
    r"mgals?|milligals?": FieldUnit("gravity", 1.0),
    r"ugals?|microgals?": FieldUnit("gravity", 1e-3),
    r"gals?": FieldUnit("gravity", 1e3),
    r"gu|um/s2|ums-2": FieldUnit("gravity", 0.1),
    r"m/s2|ms-2": FieldUnit("gravity", 1e5),
}


def field_unit(name: str) -> FieldUnit | None:
    """None for a unit that is neither, such as that of a gradient."""
    plain = re.sub(r"[\s.^*]", "", name.lower()).translate(str.maketrans("µμ²", "uu2"))
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, plain)), None)
