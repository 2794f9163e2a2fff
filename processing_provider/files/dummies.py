"""The values that files conventionally hold in place of a gap, without declaring it."""

from __future__ import annotations

import re

import numpy as np

# Runs of nines, the limits of integers, and large powers of ten.
_NINES_AND_LIMITS = r"(-9{3,}|9{4,})(\.9+)?|-9{3,}8|-3276[78]|-2\.14748e\+09"
_POWERS = r"-?1e\+(0[6-9]|1\d)"
# A dummy lies at least this share of its own size from every other value.
_APART_SHARE = 0.05


def is_dummy(extreme: float, values: np.ndarray) -> bool:
    """Whether the least or greatest of `values` is a usual dummy that stands apart from them."""
    # Single precision keeps six or seven figures of it.
    texts = [f"{extreme:.{figures}g}" for figures in (6, 7)]
    is_plain = any(re.fullmatch(_NINES_AND_LIMITS, text) for text in texts)
    if not (is_plain or any(re.fullmatch(_POWERS, text) for text in texts)):
        return False
    others = values[np.isfinite(values) & (values != extreme)]
    if not others.size:
        return is_plain
    return bool(np.abs(others - extreme).min() > _APART_SHARE * abs(extreme))
