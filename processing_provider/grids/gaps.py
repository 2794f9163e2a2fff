"""Gaps that a file does not declare."""

from __future__ import annotations

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.grid import Grid
from ...algorithms.fourier.plane import rim_cells

_HUGE = 1e30
# These could be measurements, so they count only when they stand well apart from the rest.
_ROUND_DUMMIES = (
    *(sign * (10**digits - 1) for digits in range(4, 10) for sign in (-1, 1)),
    -9999.9, -9999.99, -99999.9, -99999.99, -32768, -32767, -2147483648, -2147483647, -1e12,
)  # fmt: skip
_APART_SHARE = 0.2


def blank_dummies(values: np.ndarray) -> None:
    """Set undeclared dummy values to NaN, with a warning."""
    dummies = np.array(_ROUND_DUMMIES, values.dtype)
    while True:
        extremes = _extremes(values)
        for extreme in extremes:
            if abs(extreme) >= _HUGE:
                cells = np.abs(values) >= _HUGE
                break
            if extreme in dummies and _stands_apart(extreme, values[values != extreme]):
                cells = values == extreme
                break
        else:
            return
        values[cells] = np.nan
        monitor.warn(
            f"{np.count_nonzero(cells):,} cells hold {extreme:.7g}, a usual dummy value that is "
            "not declared as NoData. They were taken as gaps."
        )


def _extremes(values: np.ndarray) -> tuple[float, float]:
    # Unlike nanmin, these stay silent on a grid that is all gaps.
    return np.fmin.reduce(values, None, initial=np.nan), np.fmax.reduce(
        values, None, initial=np.nan
    )


def _stands_apart(extreme: float, others: np.ndarray) -> bool:
    # Another dummy among the rest must not hide this one.
    others = others[
        ~np.isin(others, np.array(_ROUND_DUMMIES, others.dtype)) & (np.abs(others) < _HUGE)
    ]
    if others.size == 0:
        return extreme < 0
    low, high = _extremes(others)
    return bool(max(low - extreme, extreme - high) > _APART_SHARE * (high - low))


def warn_of_zero_border(grid: Grid) -> None:
    rim = grid.values[rim_cells(grid)]
    share = np.count_nonzero(rim == 0) / max(1, rim.size)
    if share < 0.05:
        return
    # Whole numbers near zero are data; a blank border has few neighbours in value.
    sample = np.abs(grid.sample())
    others = sample[sample > 0]
    if others.size and np.count_nonzero(others <= others.min() * 1.001) < 0.2 * np.count_nonzero(
        sample == 0
    ):
        monitor.warn(
            f"{share:.0%} of the grid's border is exactly zero, as a reprojection leaves it. Zeros "
            "count as data and draw a false edge. If they are gaps, add 0 as NoData in the "
            "layer's Transparency properties and run again."
        )
