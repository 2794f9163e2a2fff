"""Which windows may give an Euler solution, and which solutions are kept."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..core import monitor
from ..core.errors import require_positive, require_range, require_window
from ..core.windows import moving_spread, surrounded
from ..fourier.derivatives import Derivatives
from .euler_windows import Fit, Tile, solve_windows
from .solutions import Solutions, apply_rules, log_outcome

_ABOVE_NOISE = 3.0
# The quietest tenth of the windows measures noise that gridding or continuation has smoothed.
_QUIET_PERCENTILE = 10
# Below this share of the strongest window, a clean grid holds only the error of its padding.
_FAINTEST_SHARE = 1e-3
# A solution may lie this many half-windows from its window's centre.
_FARTHEST = 2.0

# Each rule, and what to do when it is the one that left nothing.
GAP = "touch a gap"
KEEP = "are not among the strongest (KEEP)"
NOISE = "hold no signal above the noise"
UNSOLVED = "have no solution"
ABOVE = "put the source above the sensor"
ERROR = "have too large a depth error (MAX_DEPTH_ERROR)"
FAR = "put the source far outside the window"
INDEX = "give an impossible structural index"
_REMEDIES = {
    GAP: "Use a smaller WINDOW, or fill the small gaps first.",
    NOISE: "Raise UPWARD to two or three cells to quieten the noise, or use a larger WINDOW.",
    UNSOLVED: "Use a larger WINDOW.",
    ABOVE: "Lower UPWARD, or raise the structural index if the method takes one.",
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


def select_solutions(
    d: Derivatives,
    noise: float,
    solver: Solver,
    selection: Selection,
    index_range: tuple[float, float] | None = None,
) -> Solutions:
    """Solve the windows worth solving, and keep the solutions that pass every rule.

    `noise` is that of the vertical derivative.
    """
    grid, window = d.grid, selection.window
    chosen, windows, dropped = _choose_windows(d, noise, selection)

    def solve(tile: Tile) -> np.ndarray:
        fit, index, base = solver(tile)
        shift = grid.to_cells(fit.source[:, :2] - tile.centres)
        point, depth = fit.source[:, :2] + tile.origin, fit.source[:, 2] - d.upward
        return np.column_stack([point, depth, *fit[1:], index, np.abs(shift).max(1), base])

    table = solve_windows(grid, window, chosen, solve, 8)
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
    dropped.update(failed)
    _log(windows, dropped)
    fields = {"depth_err": depth_error, "xy_err": xy_error, "si": index, "base": base}
    return Solutions(
        table[kept, :2],
        depth[kept] - selection.sensor_height,
        {name: values[kept] for name, values in fields.items()},
        dropped,
    )


def _choose_windows(
    d: Derivatives, noise: float, selection: Selection
) -> tuple[np.ndarray, int, dict[str, int]]:
    grid, half = d.grid, selection.window // 2
    lattice = (
        slice(half, grid.shape[0] - half, selection.step),
        slice(half, grid.shape[1] - half, selection.step),
    )
    whole = surrounded(grid.valid, half)[lattice]
    spread = moving_spread(d.down, grid.valid, selection.window)[lattice][whole]
    strongest, audible = np.zeros((2, spread.size), bool)
    if spread.size:
        rank = spread.size - math.ceil(spread.size * selection.keep / 100)
        strongest = spread >= np.partition(spread, rank)[rank]
        monitor.checkpoint(1)
        quiet = np.percentile(spread[:: 1 + spread.size // 1_000_000], _QUIET_PERCENTILE)
        # A few windows that all overlap one anomaly have no quiet ones among them.
        if spread.size * selection.step**2 < 9 * selection.window**2:
            quiet = 0
        floor = _ABOVE_NOISE * max(noise, quiet)
        audible = strongest & (spread > max(floor, _FAINTEST_SHARE * spread.max()))
    chosen = np.zeros(grid.shape, bool)
    chosen[lattice][whole] = audible
    left = [whole.size, *(int(np.count_nonzero(mask)) for mask in (whole, strongest, audible))]
    return (
        chosen,
        whole.size,
        {rule: a - b for rule, a, b in zip((GAP, KEEP, NOISE), left, left[1:])},
    )


def _log(windows: int, dropped: dict[str, int]) -> None:
    monitor.info(f"Windows: {windows}.")
    kept = windows - sum(dropped.values())
    log_outcome("windows", dropped, kept)
    if kept == 0:
        solved = {rule: count for rule, count in dropped.items() if rule not in (GAP, KEEP, NOISE)}
        if any(solved.values()):
            rule = max(solved, key=solved.__getitem__)
        else:
            rule = NOISE if dropped[NOISE] else GAP
        monitor.warn(f"No solution survived: the last windows {rule}. {_REMEDIES[rule]}")
