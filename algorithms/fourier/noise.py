"""The noise that differs from cell to cell, and signs of rounding and resampling."""

from __future__ import annotations

import math

import numpy as np

from ..core.grid import Grid

_SAMPLE_CELLS = 1 << 18
_MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
# More than the 1/√12 of white rounding error: on quiet ground the steps line up as terraces.
_ROUNDING_SHARE = 0.5


def white_deviation(grid: Grid) -> float:
    """Deviation of the white noise in the grid, and at least half the step of rounded values.

    A second difference along both axes all but removes a potential field and leaves six times
    the noise; the median ignores the few cells where a sharp anomaly is left too.
    """
    above, middle, below = _sample_rows(grid)
    with np.errstate(invalid="ignore"):
        rough = np.diff(above - 2 * middle + below, 2, axis=1)
        rounding = _rounding_step(np.diff(middle))
    rough = np.abs(rough[np.isfinite(rough)])
    white = float(np.median(rough)) / _MEDIAN_OF_ABSOLUTE_NORMAL / 6 if rough.size else 0.0
    return max(white, _ROUNDING_SHARE * rounding)


def repeated_share(grid: Grid) -> float:
    """The share of steps on a slope that repeat a cell, as nearest-neighbour resampling does."""
    shares = [0.0]
    for values in (grid.values, grid.values.T):
        with np.errstate(invalid="ignore"):
            steps = np.diff(values[:: math.ceil(4 * values.size / _SAMPLE_CELLS)].astype(float))
            steep = 3 * _rounding_step(steps)
            before, here, after = steps[:, :-2], steps[:, 1:-1], steps[:, 2:]
            on_slope = (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > steep)
        if np.count_nonzero(on_slope) > 100:
            shares.append(float(np.mean(here[on_slope] == 0)))
    return max(shares)


def _sample_rows(grid: Grid) -> list[np.ndarray]:
    """Evenly spread rows, and the two rows that follow each."""
    height, step = grid.shape[0], math.ceil(grid.values.size / _SAMPLE_CELLS)
    return [grid.values[shift : height - 2 + shift : step].astype(np.float64) for shift in range(3)]


def _rounding_step(steps: np.ndarray) -> float:
    """The least step between neighbours, if so many take it that the values must be rounded."""
    sizes = np.abs(steps[np.isfinite(steps) & (steps != 0)])
    if sizes.size == 0:
        return 0.0
    least = float(sizes.min())
    return least if np.mean(sizes < 1.1 * least) > 0.05 else 0.0
