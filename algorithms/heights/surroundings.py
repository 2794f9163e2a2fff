"""The field beyond a survey's border, from the sources that best explain the field within it.

A higher sensor sees more of what lies outside the survey, so the padding decides most of the
error. Dipoles at several depths are fitted to a coarse copy of the grid. Each learns its variance
from the data with its neighbours (MacKay 1992), so they gather where the anomalies are.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from ..core import monitor
from ..core.grid import Grid
from ..core.parallel import from_strips, strips
from ..core.windows import block_means
from ..fourier.plane import Plane
from ..fourier.spectrum import Spectrum
from ..fourier.splines import enlarged

# The coarse copy has about so many blocks of data. The cost grows as the cube.
_BLOCKS = 1100
# A survey counts as covering at least this share of its grid, all of which must be filled.
_LEAST_COVER = 0.2
# In the spacings of a sheet of dipoles: its depth, and how far it reaches beyond the data.
_DEPTH, _REACH = 1.5, 2.3
# In spacings too: how far a dipole shares its variance.
_NEIGHBOURS = 1.5
_ROUNDS, _ROUNDS_BY_SHEET = 6, 2
# As shares of the field's variance: the first guesses, and the least misfit.
_FIRST_VARIANCE, _FIRST_MISFIT, _LEAST_MISFIT = 0.03, 1e-3, 1e-6
# Likewise, of the level about the mean. A free one would cancel a huge sheet of dipoles, whose
# vertical gradient can pass for the field of magnetic hills.
_LEVEL_VARIANCE = 0.02
_TINY = 1e-12


class _Sheet(NamedTuple):
    """`used` marks the nodes of a lattice that hold a dipole. `places` are east, north and up."""

    used: np.ndarray
    places: np.ndarray
    depth: float

    def fields(self, points: np.ndarray) -> np.ndarray:
        """A column for each dipole, which is 1 right above it."""
        points, places = points.astype(np.float32), self.places.astype(np.float32)

        def rows_of(rows: slice) -> np.ndarray:
            east, north, up = (points[rows, axis, None] - places[:, axis] for axis in range(3))
            squared = east * east + north * north + up * up
            return self.depth**2 * up / (squared * np.sqrt(squared))

        return from_strips(rows_of, (len(points), len(places)))

    def shared(self, values: np.ndarray) -> np.ndarray:
        lattice = np.zeros(self.used.shape)
        lattice[self.used] = values
        return ndimage.gaussian_filter(lattice, _NEIGHBOURS, mode="constant")[self.used]


def extended(grid: Grid, sensor: np.ndarray, window: tuple[slice, ...]) -> tuple[np.ndarray, Plane]:
    """The field on all the cells of `sensor`, less a plane, and that plane.

    `sensor` is the elevation on the padded cells, among which the grid lies at `window`.
    """
    block = _block_size(grid)
    corner = np.array([window[1].start, window[0].start])
    columns, rows = (np.arange(size, dtype=np.float32) for size in grid.shape[::-1])
    column, row, height, values = (
        block_means(np.where(grid.valid, part, np.nan), block)[0].ravel()
        for part in (columns, rows[:, None], sensor[window], grid.values)
    )
    held = np.isfinite(values)
    cells, values = np.c_[column, row][held], values[held]
    points = np.c_[grid.to_ground(cells + corner), height[held]]
    sheets = _sheets(grid, sensor, cells + corner, block)
    middle, span = cells.mean(0), np.ptp(cells, axis=0).max()
    trend = np.c_[(cells - middle) / span, np.ones(len(cells))]
    mean, deviation = values.mean(), values.std() or 1.0
    fitted = deviation * _strengths(sheets, points, trend, (values - mean) / deviation)
    plane = Plane(mean + fitted[-1], *fitted[-3:-1] / span).from_cell(*-middle[::-1])

    step = max(1, block // 2)
    nodes = _lattice(sensor.shape, step)
    points = np.c_[grid.to_ground(nodes.reshape(-1, 2)), block_means(sensor, step)[0].ravel()]
    coarse = np.zeros(len(points), np.float32)
    for sheet, strengths in zip(sheets, _by_sheet(sheets, fitted.astype(np.float32))):
        for part in strips(len(points), len(strengths), 1 << 22):
            coarse[part] += sheet.fields(points[part]) @ strengths
    field = enlarged(coarse.reshape(nodes.shape[:2]), step, sensor.shape)
    left = grid.values - plane.values(slice(0, grid.shape[0]), grid.shape[1])
    # Whatever was fitted, nothing far beyond the measured range is believed.
    low, high = left[grid.valid].min(), left[grid.valid].max()
    np.clip(field, low - (high - low) / 2, high + (high - low) / 2, out=field)
    left -= field[window]
    field += Spectrum(grid.with_values(left.astype(np.float32)), plane=Plane()).padded()
    return field, plane


def _block_size(grid: Grid) -> int:
    cells = max(np.count_nonzero(grid.valid), grid.values.size * _LEAST_COVER)
    block = math.ceil(math.sqrt(cells / _BLOCKS))
    # Scattered gaps leave more blocks with data than their share suggests.
    while np.count_nonzero(block_means(grid.values, block)[1]) > 1.3 * _BLOCKS:
        block = math.ceil(1.1 * block)
    return block


def _lattice(shape: tuple[int, ...], step: int) -> np.ndarray:
    """The (column, row) of the middle of each block of this size."""
    rows, columns = (np.arange(0, size, step) + (step - 1) / 2 for size in shape)
    return np.stack(np.meshgrid(columns, rows), -1)


def _sheets(grid: Grid, sensor: np.ndarray, data: np.ndarray, step: int) -> list[_Sheet]:
    """Each twice as deep and as sparse as the last, down to a third of the survey's width."""
    sheets: list[_Sheet] = []
    while not sheets or 3 * step < max(grid.shape):
        nodes = _lattice(sensor.shape, step)
        empty = np.ones(nodes.shape[:2], bool)
        empty[tuple((data[:, ::-1] // step).astype(int).T)] = False
        used = ndimage.distance_transform_edt(empty) <= _REACH
        depth = _DEPTH * step * max(grid.cell_width, grid.cell_height)
        elevation = block_means(sensor, step)[0] - depth
        # Below the floor of a valley within the block, too.
        floor = sensor
        for axis in (1, 0):
            floor = np.minimum.reduceat(floor, np.arange(0, floor.shape[axis], step), axis)
        elevation = np.minimum(elevation, floor - depth / 2)
        sheets.append(_Sheet(used, np.c_[grid.to_ground(nodes[used]), elevation[used]], depth))
        step *= 2
    return sheets


def _by_sheet(sheets: list[_Sheet], values: np.ndarray) -> list[np.ndarray]:
    """Each sheet's part, and last the trend's."""
    return np.split(values, np.cumsum([len(sheet.places) for sheet in sheets]))


def _strengths(
    sheets: list[_Sheet], points: np.ndarray, trend: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Of the dipoles, and then of the columns of `trend`: two slopes and a level."""
    design = np.hstack([*(sheet.fields(points) for sheet in sheets), trend])
    variances, misfit = np.full(design.shape[1], _FIRST_VARIANCE), _FIRST_MISFIT
    variances[-1] = _LEVEL_VARIANCE
    for done in monitor.steps(range(_ROUNDS + 1), 0.5):
        scaled = design * np.sqrt(variances)
        covariance = linalg.blas.dsyrk(1.0, scaled.T, trans=1, lower=1)
        covariance[np.diag_indices(len(values))] += misfit
        factor = linalg.cholesky(covariance, lower=True, overwrite_a=True)
        weights = linalg.cho_solve((factor, True), values)
        strengths = variances * (weights @ design)
        if done == _ROUNDS:
            break
        # From 0 to 1: how far the data, and not its variance, decide each strength.
        rough = (part.astype(np.float32) for part in (factor, scaled))
        decided = (linalg.solve_triangular(*rough, lower=True) ** 2).sum(0, float)
        freedom = max(len(values) - decided.sum(), 1.0)
        misfit = max(misfit**2 * (weights @ weights) / freedom, _LEAST_MISFIT)
        parts = (_by_sheet(sheets, part) for part in (variances, strengths**2, decided))
        for sheet, variance, power, count in zip(sheets, *parts):
            pooled = np.sum if done < _ROUNDS_BY_SHEET else sheet.shared
            variance[:] = pooled(power) / (pooled(count) + _TINY) + _TINY
        variances[-3:-1] = (strengths[-3:-1] ** 2).sum() / (decided[-3:-1].sum() + _TINY) + _TINY
    return strengths
