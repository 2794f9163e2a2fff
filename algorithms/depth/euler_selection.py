"""Which windows may give an Euler solution, and which solutions are kept."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from scipy import ndimage

from ..core import monitor, whole
from ..core.errors import require_positive, require_range, require_window
from ..core.windows import moving_spread, surrounded
from ..fourier.derivatives import Derivatives
from .euler_windows import Fit, Tile, solve_windows
from .solutions import Solutions, apply_rules, log_outcome

_ABOVE_NOISE = 2.0
# The quietest tenth of the windows shows noise that a filter has smoothed out of recognition. In a
# survey that is busy all over they are signal too, so that floor stops at a share of the loudest.
_ABOVE_QUIET, _LOUD_SHARE = 3.0, 0.25
# Windows within this share of the strongest near them rank first, by that share, so that a weak,
# clean dyke has its turn beside a granite. The rest rank by their own strength.
_CREST_SHARE, _TIE_BREAK = 0.7, 0.03
# Below this share of the strongest window, a clean grid holds only the error of its padding.
_FAINTEST_SHARE = 1e-3
# A solution may lie this many half-windows from its window's centre.
_FARTHEST = 2.0

# Each rule, and what to do when it is the one that left nothing.
GAP = "touch a gap"
KEEP = "are not over the clearest anomalies"
NOISE = "hold no signal above the noise"
UNSOLVED = "have no solution"
ABOVE = "put the source above the sensor"
ERROR = "have too large a depth error"
FAR = "put the source far outside the window"
INDEX = "give an impossible structural index"
_REMEDIES = {
    GAP: "Use a smaller WINDOW, or fill the small gaps first.",
    NOISE: "Raise UPWARD to two or three times the cell size, or use a larger WINDOW.",
    UNSOLVED: "Use a larger WINDOW.",
    ABOVE: "Lower UPWARD, or raise STRUCTURAL_INDEX.",
    ERROR: "Raise MAX_DEPTH_ERROR, or raise UPWARD if the grid is noisy.",
    FAR: "Use a larger WINDOW, or raise KEEP.",
    INDEX: "Raise UPWARD if the grid is noisy, or try another WINDOW.",
}

# The fit, each window's structural index, and its base level.
Solver = Callable[[Tile], tuple[Fit, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Selection:
    window: int
    step: int
    max_depth_error: float
    keep: float
    sensor_height: float

    def check(self, shape: tuple[int, int]) -> None:
        require_window(self.window, shape)
        require_range("The step", self.step, 1)
        require_positive("The largest depth error", self.max_depth_error)
        require_positive("The share of windows to keep", self.keep)
        require_range("The share of windows to keep", self.keep, 0, 100)
        require_range("The sensor height", self.sensor_height, 0)


class Windows(NamedTuple):
    """Of `total` windows of `size` cells, those centred on `chosen` cells are worth solving."""

    size: int
    chosen: np.ndarray
    total: int
    dropped: dict[str, int]


def select_solutions(
    d: Derivatives,
    windows: Windows,
    solver: Solver,
    selection: Selection,
    index_range: tuple[float, float] | None = None,
) -> Solutions:
    """Solve the windows, and keep the solutions that pass every rule."""
    grid, window = d.grid, selection.window

    def solve(tile: Tile) -> np.ndarray:
        fit, index, base = solver(tile)
        shift = grid.to_cells(fit.source[:, :2] - tile.centres)
        point, depth = fit.source[:, :2] + tile.origin, fit.source[:, 2] - d.upward
        return np.column_stack([point, depth, *fit[1:], index, np.abs(shift).max(1), base])

    table = solve_windows(grid, window, windows.chosen, solve, 8)
    depth, depth_error, xy_error, index, distance, base = table.T[2:]
    rules = {
        UNSOLVED: ~np.isfinite(table[:, :7]).all(1),
        ABOVE: depth <= 0,
        ERROR: depth_error > selection.max_depth_error / 100 * depth,
        FAR: (distance > _FARTHEST * window / 2) | ~grid.covers(table[:, :2]),
    }
    if index_range:
        rules[INDEX] = (index < index_range[0]) | (index > index_range[1])
    kept, failed = apply_rules(rules)
    dropped = {**windows.dropped, **failed}
    _log(windows.total, dropped)
    fields = {"depth_err": depth_error, "xy_err": xy_error, "si": index, "base": base}
    return Solutions(
        table[kept, :2],
        depth[kept] - selection.sensor_height,
        {name: values[kept] for name, values in fields.items()},
        dropped,
    )


def choose_windows(
    d: Derivatives, order: int, selection: Selection, noise: float | None = None
) -> Windows:
    """By the deviation of the vertical derivative of this order, whose `noise` may be given."""
    grid, half, step = d.grid, selection.window // 2, selection.step
    lattice = tuple(
        slice(half + -first % step, size - half, step)
        for first, size in zip(whole.origin(), grid.shape)
    )
    own, clear = whole.own_cells(grid.shape)[lattice], surrounded(grid.valid, half)[lattice]
    spread = moving_spread(d.down if order == 1 else d.down_down, grid.valid, selection.window)
    spread = np.where(clear, spread[lattice], 0)
    nearby = _largest_within(spread, math.ceil(selection.window / step))
    total, clear = int(np.count_nonzero(own)), clear & own
    spread, nearby = spread[clear], nearby[clear]
    floor = _ABOVE_NOISE * (d.noise(order) if noise is None else noise)
    if (sample := whole.gathered("spread in the windows", spread)).size:
        quiet, loud = np.percentile(sample[:: 1 + sample.size // 1_000_000], [10, 99.9])
        floor = max(floor, min(_ABOVE_QUIET * quiet, _LOUD_SHARE * loud))
    loudest = whole.gathered("loudest window", spread.max(initial=0, keepdims=True)).max()
    loudest = max(loudest, np.float32(1e-30))
    audible = spread > max(floor, _FAINTEST_SHARE * loudest)
    share, strength = spread / np.maximum(nearby, 1e-30), spread / loudest
    standing = np.where(share > _CREST_SHARE, 1 + share + _TIE_BREAK * strength, strength) * audible
    monitor.checkpoint(1)
    strongest, sample = audible, whole.gathered("standing of the windows", standing)
    if (rank := sample.size - math.ceil(sample.size * selection.keep / 100)) > 0:
        strongest = audible & (standing >= np.partition(sample, rank)[rank])
    chosen = np.zeros(grid.shape, bool)
    chosen[lattice][clear] = strongest
    left = [total, *(int(np.count_nonzero(mask)) for mask in (clear, audible, strongest))]
    dropped = {rule: a - b for rule, a, b in zip((GAP, NOISE, KEEP), left, left[1:])}
    return Windows(selection.window, chosen, total, dropped)


def _largest_within(values: np.ndarray, reach: int) -> np.ndarray:
    for axis in range(2):
        monitor.checkpoint(1)
        values = ndimage.maximum_filter1d(values, 2 * reach + 1, axis)
    return values


def _log(windows: int, dropped: dict[str, int]) -> None:
    monitor.info(f"The grid holds {windows:,} windows.")
    kept = windows - sum(dropped.values())
    log_outcome("windows", dropped, kept)
    if kept == 0:
        solved = {rule: count for rule, count in dropped.items() if rule not in (GAP, KEEP, NOISE)}
        if any(solved.values()):
            rule = max(solved, key=solved.__getitem__)
        else:
            rule = NOISE if dropped[NOISE] else GAP
        monitor.nothing_found(f"No depth was found, because the windows {rule}. {_REMEDIES[rule]}")
