"""A survey on the cells of the merged grid."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ..core.grid import Grid
from ..core.parallel import from_strips
from ..core.windows import block_means, largest_nearby
from ..fourier.spectrum import MARGIN, Spectrum
from ..fourier.splines import at_places, on_axes, on_cells

Window = tuple[slice, slice]
# From (column, row) pairs of one grid to those of another.
Mapping = Callable[[np.ndarray], np.ndarray]

# A change of CRS is smooth, so it is worked out at so many nodes a side and interpolated.
_NODES = 17
# In cells: a departure from parallel axes, or from a cell's middle, that is mere rounding.
_EXACT = 1e-4


@dataclass(frozen=True, eq=False)
class Survey:
    """`outline` holds points of its border as merged cells. `to_own` takes those to its own."""

    name: str
    grid: Grid
    height: float
    outline: np.ndarray
    to_own: Mapping


@dataclass(frozen=True, eq=False)
class Piece:
    """`values` reach a cell of the survey's own beyond `measured`, so that neighbours overlap.

    `coarseness` is the survey's cell in merged cells, and `corner` the first row and column.
    """

    name: str
    values: np.ndarray
    measured: np.ndarray
    corner: tuple[int, int]
    coarseness: float

    @property
    def window(self) -> Window:
        (top, left), (rows, columns) = self.corner, self.values.shape
        return slice(top, top + rows), slice(left, left + columns)

    def within(self, window: Window) -> Window:
        """These merged cells, counted in the piece."""
        rows, columns = (
            slice(part.start - first, part.stop - first) for part, first in zip(window, self.corner)
        )
        return rows, columns

    def coarsened(self, step: int) -> Piece:
        """On blocks of step × step merged cells."""
        if step == 1:
            return self
        before = [(first % step, 0) for first in self.corner]
        values, share = block_means(np.pad(self.values, before, constant_values=np.nan), step)
        corner = self.corner[0] // step, self.corner[1] // step
        return Piece(
            self.name, values.astype(np.float32), share > 0.5, corner, self.coarseness / step
        )


def outline_of(shape: tuple[int, int]) -> np.ndarray:
    """(column, row) pairs along the outer edges of a grid's cells."""
    along = np.linspace(0, 1, 4 * _NODES)
    start, end = np.zeros(along.size), np.ones(along.size)
    shares = np.c_[np.r_[along, along, start, end], np.r_[start, end, along, along]]
    return np.asarray(shares * shape[::-1] - 0.5)


def lattice_around(
    points: np.ndarray, cell: tuple[float, float], anchor: np.ndarray
) -> tuple[np.ndarray, tuple[int, int]]:
    """The north-west corner and the shape of cells that hold the points and meet at `anchor`."""
    cells = (points - anchor) / cell
    low, high = np.floor(cells.min(0) + _EXACT), np.ceil(cells.max(0) - _EXACT)
    columns, rows = high - low
    return anchor + np.array([low[0], high[1]]) * cell, (int(rows), int(columns))


def placed(survey: Survey, cell_size: float, shape: tuple[int, int]) -> Piece:
    """On merged cells of this size and shape."""
    coarseness = survey.grid.cell_size / cell_size
    # Detail finer than the merged cells would come back as false long waves.
    block = max(1, int(1 / coarseness + 0.05))
    grid = survey.grid
    if block > 1:
        means, share = block_means(grid.values, block)
        means[share < min(0.5, share.max())] = np.nan
        grid = Grid(means, grid.cell_width * block, grid.cell_height * block)
    grid, kinds = _with_collar(grid)

    collar = math.ceil(coarseness) + 1
    low = np.maximum(np.floor(survey.outline.min(0)).astype(int) - collar, 0)
    high = np.minimum(np.ceil(survey.outline.max(0)).astype(int) + collar + 1, shape[::-1])
    columns, rows = (np.arange(first, last) for first, last in zip(low, high))
    nodes = [np.linspace(axis[0], axis[-1], _NODES) for axis in (columns, rows)]
    own = survey.to_own(np.stack(np.meshgrid(*nodes), -1))
    own = (own - (block - 1) / 2) / block + MARGIN
    values, kinds = _resampled(grid, kinds, own, nodes, rows, columns)
    values[(kinds == 0) | np.isinf(values)] = np.nan
    return Piece(survey.name, values, kinds == 2, (int(low[1]), int(low[0])), coarseness)


def _with_collar(grid: Grid) -> tuple[Grid, np.ndarray]:
    """The grid in a margin; and for each cell 2 if measured, 1 if beside one, else 0."""
    values = np.pad(grid.values, MARGIN, constant_values=np.nan)
    valid = np.isfinite(values).astype(np.uint8)
    kinds = valid + largest_nearby(valid, 1)
    # Straight on: where two surveys touch, the errors of doing so cancel in their difference.
    rows, columns = np.nonzero(kinds == 1)
    total, count = np.zeros((2, rows.size))
    for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        near, far = (values[rows + step * down, columns + step * across] for step in (1, 2))
        known = np.isfinite(near) & np.isfinite(far)
        total[known] += 2 * near[known] - far[known]
        count += known
    values[rows, columns] = total / np.where(count > 0, count, np.nan)
    return replace(grid, values=values), kinds


def _filled(grid: Grid) -> np.ndarray:
    spectrum = Spectrum(grid, padding=0)
    residual, plane = spectrum.residual(), spectrum.plane
    return from_strips(lambda rows: residual[rows] + plane.values(rows, grid.shape[1]), grid.shape)


def _resampled(
    grid: Grid,
    kinds: np.ndarray,
    own: np.ndarray,
    nodes: list[np.ndarray],
    rows: np.ndarray,
    columns: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """By splines and by the nearest cell. `own` is the survey's (column, row) at each node."""
    row_at, column_at = (RectBivariateSpline(*nodes[::-1], own[..., axis]) for axis in (1, 0))

    def nearest(at: np.ndarray, axis: int) -> np.ndarray:
        return np.clip(np.floor(at + 0.5 + _EXACT), 0, kinds.shape[axis] - 1).astype(int)

    if max(np.ptp(own[..., 0], axis=0).max(), np.ptp(own[..., 1], axis=1).max()) < _EXACT:
        down, across = row_at(rows, columns[0])[:, 0], column_at(rows[0], columns)[0]
        values = grid.values if on_cells(down, across) else _filled(grid)
        return on_axes(values, down, across), kinds[nearest(down, 0)][:, nearest(across, 1)]
    found = np.empty((rows.size, columns.size), np.uint8)

    def places(part: slice) -> np.ndarray:
        down, across = row_at(rows[part], columns), column_at(rows[part], columns)
        found[part] = kinds[nearest(down, 0), nearest(across, 1)]
        return np.array([down, across])

    return at_places(_filled(grid), places, (rows.size, columns.size)), found
