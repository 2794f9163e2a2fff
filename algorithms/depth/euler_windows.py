"""Least squares in every window of a grid at once, from moving-window sums."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Callable, NamedTuple

import numpy as np
from scipy import ndimage

from ..core.grid import Grid
from ..core.parallel import each
from ..core.windows import box_sums

_TILE = 192
# With this little variation along one level direction, the source is long and straight.
_STRAIGHT = 2.5e-3


class Tile:
    """A block of cells and the windows in it. Coordinates are local, so that nothing cancels."""

    def __init__(self, grid: Grid, window: int, rows: np.ndarray, columns: np.ndarray) -> None:
        half = window // 2
        top, left = rows.min() - half, columns.min() - half
        self._block = np.s_[top : rows.max() + half + 1, left : columns.max() + half + 1]
        self._first = rows - half - top, columns - half - left
        self.window = window
        height, width = grid.values[self._block].shape
        across, down = np.arange(width) - width // 2, np.arange(height)[:, None] - height // 2
        self.east, self.north = (per[0] * across + per[1] * down for per in grid.steps)
        self.origin = grid.to_ground(np.array([left + width // 2, top + height // 2]))
        self.centres = grid.to_ground(np.column_stack([columns, rows])) - self.origin

    def cut(self, array: np.ndarray) -> np.ndarray:
        return array[self._block].astype(np.float64)

    def mean(self, block: np.ndarray) -> np.ndarray:
        return box_sums(block, self.window, *self._first) / self.window**2

    def covariances(self, terms: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The means, and the moments about them, which take an unknown level out of a system."""
        means = np.column_stack([self.mean(term) for term in terms])
        return means, self.moments([terms]) - means[:, :, None] * means[:, None, :]

    def pooled(self, values: np.ndarray) -> np.ndarray:
        """For each window, the mean of a value over the windows that overlap it."""
        total, count = np.zeros((2, *self.east.shape))
        total[self._first], count[self._first] = values, 1
        total, count = (
            ndimage.uniform_filter(part, 2 * self.window - 1, mode="constant")
            for part in (total, count)
        )
        return total[self._first] / count[self._first]

    def moments(self, equations: Sequence[Sequence[np.ndarray]]) -> np.ndarray:
        """For each window, the mean product of every two terms, summed over the equations."""
        size = len(equations[0])
        moments = np.empty((len(self.centres), size, size))
        for i, j in combinations_with_replacement(range(size), 2):
            product = equations[0][i] * equations[0][j]
            for terms in equations[1:]:
                product += terms[i] * terms[j]
            moments[:, i, j] = moments[:, j, i] = self.mean(product)
        return moments


class Fit(NamedTuple):
    """`source` is (east, north, down) in the tile's coordinates. Errors are one deviation."""

    source: np.ndarray
    depth_error: np.ndarray
    xy_error: np.ndarray


def solve_windows(
    grid: Grid, window: int, chosen: np.ndarray, solve: Callable[[Tile], np.ndarray], columns: int
) -> np.ndarray:
    """The rows that `solve` gives for the windows centred on the `chosen` cells."""
    side = max(_TILE, 2 * window)
    corners = [(r, c) for r in range(0, grid.shape[0], side) for c in range(0, grid.shape[1], side)]

    def solve_tile(corner: tuple[int, int]) -> np.ndarray:
        top, left = corner
        rows, cells = np.nonzero(chosen[top : top + side, left : left + side])
        if rows.size == 0:
            return np.empty((0, columns))
        # A window without signal is singular; its NaN is counted and dropped by the caller.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return solve(Tile(grid, window, rows + top, cells + left))

    return np.concatenate(each(solve_tile, corners, passes=10))


def fit_source(moments: np.ndarray, centres: np.ndarray, freedom: int) -> Fit:
    """Solve x·a + y·b + z·c = d from the moments of (a, b, c, d).

    Along the strike of a long, straight source the equations say nothing, and the solution
    nearest the window's centre is taken.
    """
    normal, right = moments[:, :3, :3], moments[:, :3, 3]
    start = np.column_stack([centres, np.zeros(len(centres))])
    pull = right - np.einsum("nij,nj->ni", normal, start)
    misfit = moments[:, 3, 3] - np.einsum("ni,ni->n", start, right + pull)

    # On the principal axes of the level part, only depth is coupled to the other unknowns.
    angle = np.arctan2(2 * normal[:, 0, 1], normal[:, 0, 0] - normal[:, 1, 1]) / 2
    cosine, sine = np.cos(angle), np.sin(angle)
    axes = np.array([[cosine, sine], [-sine, cosine]]).transpose(2, 0, 1)
    level = np.einsum("nai,nij,naj->na", axes, normal[:, :2, :2], axes)
    coupling = np.einsum("nai,ni->na", axes, normal[:, :2, 2])
    level_pull = np.einsum("nai,ni->na", axes, pull[:, :2])
    inverse = 1 / level
    inverse[level[:, 1] < _STRAIGHT * level[:, 0], 1] = 0
    lean = coupling * inverse
    vertical = normal[:, 2, 2] - (coupling * lean).sum(1)
    depth = (pull[:, 2] - (lean * level_pull).sum(1)) / vertical
    shift = level_pull * inverse - lean * depth[:, None]

    misfit -= (shift * level_pull).sum(1) + depth * pull[:, 2]
    variance = np.maximum(misfit, 0) / freedom
    return Fit(
        np.column_stack([centres + np.einsum("na,nai->ni", shift, axes), depth]),
        np.sqrt(variance / vertical),
        np.sqrt(variance * (inverse + lean**2 / vertical[:, None]).sum(1)),
    )
