"""The regional plane, which comes off before the FFT and goes back on after it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.grid import Grid

_REWEIGHTINGS = 12
_OUTLIER_MEDIANS = 2.0


@dataclass(frozen=True)
class Plane:
    """level + per_column · column + per_row · row."""

    level: float = 0.0
    per_column: float = 0.0
    per_row: float = 0.0

    def values(self, rows: slice, columns: int) -> np.ndarray:
        down_rows = self.level + self.per_row * np.arange(rows.start, rows.stop)
        return down_rows[:, None] + self.per_column * np.arange(columns)

    def from_cell(self, row: float, column: float) -> Plane:
        """The same plane, counted from this cell."""
        return replace(self, level=self.level + self.per_row * row + self.per_column * column)

    def coarsened(self, block: float) -> Plane:
        """The same plane, counted in blocks of this many cells."""
        level = self.from_cell((block - 1) / 2, (block - 1) / 2).level
        return Plane(level, self.per_column * block, self.per_row * block)

    def refined(self, block: int) -> Plane:
        return self.coarsened(1 / block)

    def slope(self, grid: Grid, azimuth: float) -> float:
        """Change per metre towards `azimuth`."""
        columns, rows = grid.per_metre(azimuth)
        return self.per_column * columns + self.per_row * rows


def rim_cells(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the first and last valid cell of every row and every column."""
    valid = grid.valid
    height, width = grid.shape
    rows: np.ndarray = np.arange(height)
    columns: np.ndarray = np.arange(width)
    west: np.ndarray = np.zeros(height, int)
    east: np.ndarray = np.full(height, width - 1)
    if grid.has_gaps:
        rows, columns = rows[valid.any(1)], columns[valid.any(0)]
        west, east = valid.argmax(1)[rows], width - 1 - valid[:, ::-1].argmax(1)[rows]
    top, bottom = _first_rows(valid, columns), height - 1 - _first_rows(valid[::-1], columns)
    return np.r_[rows, rows, top, bottom], np.r_[west, east, columns, columns]


def _first_rows(valid: np.ndarray, columns: np.ndarray) -> np.ndarray:
    # argmax down the columns would transpose the whole mask; most are settled within a few rows.
    first = np.zeros(columns.size, int)
    open_: np.ndarray = np.arange(columns.size)
    start = 0
    while open_.size:
        block = valid[start : start + 64]
        found = np.take(block.any(0), columns[open_])
        first[open_[found]] = start + block[:, columns[open_[found]]].argmax(0)
        open_, start = open_[~found], start + 64
    return first


def fit_rim_plane(grid: Grid) -> Plane:
    """Fitted to the rim, because a plane through all cells would tilt towards the anomalies.

    The fit is reweighted, so that one strong anomaly on the rim does not tilt it either.
    """
    rows, columns = rim_cells(grid)
    return fit_plane(rows, columns, grid.values[rows, columns])


def fit_plane(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Plane:
    values = values.astype(np.float64)
    # With the median taken out, a constant grid has a slope of exactly zero.
    median = np.median(values)
    values -= median
    design = np.array([np.ones(rows.size), columns - columns.mean(), rows - rows.mean()])
    weights = np.ones(rows.size)
    for _ in range(_REWEIGHTINGS):
        normal = np.einsum("in,jn->ij", design * weights, design)
        fit = np.linalg.lstsq(normal, (design * (weights * values)).sum(1), rcond=None)[0]
        misfit = np.abs(values - (design * fit[:, None]).sum(0))
        scale = _OUTLIER_MEDIANS * np.median(misfit)
        if scale <= 1e-12 * misfit.max():
            break
        weights = 1 / (1 + (misfit / scale) ** 2)
    offset, per_column, per_row = fit
    level = median + offset - per_column * columns.mean() - per_row * rows.mean()
    return Plane(float(level), float(per_column), float(per_row))
