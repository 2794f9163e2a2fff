"""Gaps that a file does not declare."""

from __future__ import annotations

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.grid import Grid
from ...algorithms.core.parallel import each, strips
from ...algorithms.fourier.plane import rim_cells
from ..files.dummies import is_dummy

_HUGE = 1e30
_SAMPLE_CELLS = 1 << 17
# The peak of a symmetrical anomaly takes up to this many equal cells.
_PEAK_CELLS = 8
# A step this many times the slope beside it is no potential field. A sharp peak reaches 30.
_CLIFF, _CLIFF_ROUND_A_PEAK = 20.0, 100.0
_APART_SHARE = 0.2


def blank_dummies(values: np.ndarray, known: list[float], judged: bool = True) -> None:
    """Set the `known` dummies to NaN and, if `judged`, add each that stands far from the rest."""
    for value in known:
        _blank(values, value)
    while judged and (dummy := _find_dummy(values)) is not None:
        known.append(dummy)
        monitor.warn(
            f"{_blank(values, dummy):,} cells hold {dummy:.7g}, which looks like a dummy value but "
            "is not declared as NoData. They were taken as gaps."
        )


def _blank(values: np.ndarray, dummy: float) -> int:
    cells = np.abs(values) >= _HUGE if abs(dummy) >= _HUGE else values == dummy
    values[cells] = np.nan
    return int(np.count_nonzero(cells))


def _find_dummy(values: np.ndarray) -> float | None:
    parts = each(lambda rows: _extremes(values[rows]), strips(*values.shape), passes=0)
    extremes = _extremes(np.array(parts))
    if huge := [extreme for extreme in extremes if abs(extreme) >= _HUGE]:
        return huge[0]
    # Some rows and columns show what is common, and which extremes deserve a look at every cell.
    step = 1 + values.size // _SAMPLE_CELLS
    lines = values[::step], values[:, ::step].T
    sample = np.concatenate([part.ravel() for part in lines])
    distinct, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    for extreme in extremes:
        if is_dummy(extreme, distinct) and is_dummy(extreme, values):
            return extreme
        if _gap_share(extreme, distinct) > _APART_SHARE and _stands_apart(extreme, values):
            return extreme
    # A dummy can lie within the range of a strong survey. Zero there may be sea level or a mask.
    for index in np.argsort(counts)[:-4:-1]:
        common = distinct[index]
        if common and counts[index] > 4 * _PEAK_CELLS and _cliff(common, lines) > _CLIFF:
            return common
    return None


def _extremes(values: np.ndarray) -> list[float]:
    # Unlike nanmin, these stay silent on a grid that is all gaps.
    return [pick.reduce(values, None, initial=np.nan) for pick in (np.fmin, np.fmax)]


def _gap_share(extreme: float, values: np.ndarray) -> float:
    """The distance from the other values, over their range."""
    low, high = map(float, _extremes(values[values != extreme]))
    if not low <= high:
        return np.inf if extreme < 0 else 0.0
    return max(low - extreme, extreme - high) / (high - low) if high > low else np.inf


def _stands_apart(extreme: float, values: np.ndarray) -> bool:
    """For an unusual dummy, which shows only by its repetition and by the cliff round it."""
    count = sum(
        each(lambda rows: np.count_nonzero(values[rows] == extreme), strips(*values.shape), 0)
    )
    if count == 1 or (gap := _gap_share(extreme, values)) <= _APART_SHARE:
        return False
    cliff = _cliff(extreme, (values, values.T))
    if count <= _PEAK_CELLS:
        return cliff > _CLIFF_ROUND_A_PEAK
    # With no slope beside it, this is a map of a few classes and not a field.
    return cliff > _CLIFF or (gap > 1 and cliff > 0)


def _cliff(value: float, lines: tuple[np.ndarray, ...]) -> float:
    """The usual step from `value` to its neighbours along rows, over the step to their next."""
    steps, slopes = [], []
    for rows in (*lines, *(part[:, ::-1] for part in lines)):
        same = rows == value
        row, column = np.nonzero(same[:, :-2] & ~same[:, 1:-1] & ~same[:, 2:])
        near, far = rows[row, column + 1].astype(float), rows[row, column + 2]
        steps.append(np.abs(near - value))
        slopes.append(np.abs(far - near))
    step, slope = np.concatenate(steps), np.concatenate(slopes)
    step, slope = step[np.isfinite(slope)], slope[np.isfinite(slope)]
    # Rounded values often repeat, so only the slopes that show are counted.
    if np.count_nonzero(slope) <= 0.2 * slope.size:
        return 0.0
    return float(np.median(step) / np.median(slope[slope > 0]))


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
