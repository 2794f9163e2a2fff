"""Numbers that a person would choose: for a cell, a scale, a legend or a message."""

from __future__ import annotations

import math
from collections.abc import Sequence


def round_number(value: float, steps: Sequence[float] = (1, 2, 5, 10), up: bool = False) -> float:
    """The nearest of `steps` times a power of ten or, if `up`, the next. Steps run from 1 to 10."""
    decade = 10.0 ** math.floor(math.log10(value))
    choices = [step * decade for step in steps if not up or step * decade >= value * (1 - 1e-9)]
    return min(choices, key=lambda choice: abs(math.log(choice / value)))


def roundest(low: float, near: float, high: float) -> float:
    """The number with the fewest figures from `low` to `high`."""
    if low <= 0 <= high:
        return 0.0
    top = math.ceil(math.log10(max(abs(low), abs(high))))
    for power in range(top, top - 10, -1):
        for step in (10.0**power, 10.0**power / 2):
            steps = min(max(round(near / step), math.ceil(low / step)), math.floor(high / step))
            if low <= steps * step <= high:
                return float(f"{steps * step:.12g}")
    return float(near)


def to_figures(value: float, figures: int) -> float:
    return float(f"{value:.{figures}g}")


def rounded(number: float) -> str:
    """To three figures, without an exponent."""
    return f"{to_figures(number, 3):,.10g}"
