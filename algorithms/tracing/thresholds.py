"""The threshold that tells edges from background, in an image of any filter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import monitor, whole
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.windows import surrounded
from ..edges.declaration import Feature
from .ridges import Neighbourhood, RidgePoints, find_ridge_points, slope_per_metre

_SPREADS = 3.0
_LEAST_SHARE, _MOST_SHARE = 0.08, 0.5
_SAMPLE_CELLS = 1 << 20


class Thresholds(NamedTuple):
    """An edge must reach `high` somewhere, and is followed down to `low`. Both are upright."""

    low: float
    high: float


def edge_thresholds(
    grid: Grid, feature: Feature, ridge: RidgePoints | None = None, given: float | None = None
) -> Thresholds:
    """Three robust deviations above the background, held to 8–50 % of the way to the peaks.

    The deviations serve noisy amplitude filters, the floor clean ones, and the cap balanced
    filters, whose background fills half their range. It never shuts out the sharpest ridges,
    which in NSTD are lower than the broad false ones. Pass the image's `ridge` points if they
    are at hand; otherwise they are found only where that rule needs them.
    """
    sign = -1 if feature == Feature.MINIMA else 1
    if feature == Feature.ZERO:
        sample = _slopes(grid)
    else:
        sample = sign * grid.sample(name="image to trace").astype(float)
    if given is not None:
        require_range("The threshold", given)
        return _down_from(
            sign * given, 0.0 if feature == Feature.ZERO else float(np.median(sample))
        )
    background, strong, peak = np.percentile(sample, [50, 99, 99.9])
    if feature == Feature.ZERO:
        background, high = 0.0, max(background, _LEAST_SHARE * peak)
    else:
        spread = 1.4826 * np.median(np.abs(sample - background))
        span = peak - background
        # One ore body must not lift the floor above the rest of the survey.
        floor = _LEAST_SHARE * min(span, 2 * (strong - background))
        high = background + np.clip(_SPREADS * spread, max(floor, 0.01 * span), _MOST_SHARE * span)
        high = _admitting_sharpest(
            high, ridge or find_ridge_points(grid, feature), span, grid.shape
        )
    edges = ("Highs above", "Lows below", "Zero crossings with a slope per metre above")[feature]
    monitor.choice(f"{edges} the threshold of {sign * high:.5g} count as edges.")
    return _down_from(high, background)


def _down_from(high: float, background: float) -> Thresholds:
    return Thresholds(float(high - abs(high - background) / 2), float(high))


def _admitting_sharpest(
    high: float, ridge: RidgePoints, span: float, shape: tuple[int, int]
) -> float:
    if ridge.values.size == 0:
        return high
    values = whole.at_points("height of ridges", ridge.values, ridge.cells, shape)
    sharpness = whole.at_points("sharpness of ridges", ridge.sharpness, ridge.cells, shape)
    sharpest = values[sharpness >= np.percentile(sharpness, 98)]
    if np.percentile(sharpest, 90) < high:
        return float(sharpest.min() - _LEAST_SHARE * span / 2)
    return high


def _slopes(grid: Grid) -> np.ndarray:
    cells = np.flatnonzero(surrounded(grid.valid, 1))
    rows, columns = np.divmod(
        cells[:: 1 if whole.part() else 1 + cells.size // _SAMPLE_CELLS], grid.shape[1]
    )
    slopes = slope_per_metre(Neighbourhood(grid.values, rows, columns).gradient(), grid)
    slopes = whole.at_points("slopes", slopes, np.column_stack([columns, rows]), grid.shape)
    return slopes if slopes.size else np.zeros(1)
