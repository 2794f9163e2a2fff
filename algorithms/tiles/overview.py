"""What one reading of the whole grid tells: its long waves, its plane and its noise."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core import monitor
from ..core.errors import InputError
from ..core.grid import SAMPLE_CELLS, Grid
from ..core.windows import block_means
from ..fourier.noise import white_deviation
from ..fourier.plane import Plane, fit_plane, rim_cells
from ..fourier.spectrum import Spectrum
from ..fourier.survey_noise import Noise, measure_noise, patch_cells
from .regional import Regional
from .tiling import Tiling


class Summary(NamedTuple):
    """Of a rectangle whose first cell is at `origin`, on a block's corner.

    `rim` has the row, column and value of the cells that may be on the whole grid's rim.
    """

    origin: tuple[int, int]
    means: np.ndarray
    data_cells: int
    rim: np.ndarray
    patches: np.ndarray


def summarise(values: np.ndarray, origin: tuple[int, int], tiling: Tiling) -> Summary:
    grid = Grid(values, 1, 1)
    rows, columns = rim_cells(grid) if grid.valid.any() else np.zeros((2, 0), int)
    rim = np.array([rows + origin[0], columns + origin[1], values[rows, columns]], float)
    chosen = (
        cells[(cells >= first) & (cells < first + size)] - first
        for cells, first, size in zip(map(patch_cells, tiling.shape), origin, values.shape)
    )
    patches = values[np.ix_(*chosen)]
    return Summary(
        origin, block_means(values, tiling.block), int(np.count_nonzero(grid.valid)), rim, patches
    )


def _outer_rim(rim: np.ndarray) -> np.ndarray:
    """The first and last cell of every row and of every column."""
    ends = []
    for axis in (0, 1):
        ordered = rim[:, np.lexsort((rim[1 - axis], rim[axis]))]
        changes = np.diff(ordered[axis]) > 0
        ends += [ordered[:, np.r_[True, changes]], ordered[:, np.r_[changes, True]]]
    return np.hstack(ends)


class Overview:
    """`cells` is any grid with the geometry of the whole one's centre."""

    def __init__(
        self, summaries: Iterable[Summary], tiling: Tiling, cells: Grid, padding: float
    ) -> None:
        self.tiling, self.cells, self.padding = tiling, cells, padding
        self._blocks = no_block_means(tiling)
        self.data_cells, self.rim = 0, np.zeros((3, 0))
        lines = [patch_cells(size) for size in tiling.shape]
        patches = np.full([part.size for part in lines], np.nan)
        for summary in summaries:
            _paste(self._blocks, summary.means, [first // tiling.block for first in summary.origin])
            _paste(patches, summary.patches, [*map(np.searchsorted, lines, summary.origin)])
            self.data_cells += summary.data_cells
            if summary.data_cells:
                self.rim = _outer_rim(np.hstack([self.rim, summary.rim]))
        if not self.data_cells:
            Grid(self.means, 1, 1).require_data()
        self.step = math.ceil(math.sqrt(self.data_cells / SAMPLE_CELLS))
        self._noise = self._measured_noise(replace(cells, values=patches), lines)

    @property
    def means(self) -> np.ndarray:
        return self._blocks[0]

    @cached_property
    def plane(self) -> Plane:
        return fit_plane(*self.rim)

    @cached_property
    def regional(self) -> Regional:
        return Regional(self._blocks, self.tiling.block, self.cells, self.padding, self.plane)

    def noise_for(self, grid: Grid) -> Noise:
        """In cells it is the same everywhere, so in metres it follows the tile's cell size."""
        longer = grid.cell_size / self.cells.cell_size
        noise = self._noise
        return replace(noise, grid=grid, k=noise.k / longer, wavelengths=noise.wavelengths * longer)

    def _measured_noise(self, patches: Grid, lines: list[np.ndarray]) -> Noise:
        """From the very patches that the whole grid would be judged by."""
        parted = np.array(patches.values)
        for axis, cells in enumerate(lines):
            np.moveaxis(parted, axis, 0)[np.flatnonzero(np.diff(cells) != 1)] = np.nan
        white = white_deviation(replace(patches, values=parted))
        try:
            filled = Spectrum(patches, 0).residual()
        except InputError:
            filled = np.zeros(patches.shape, np.float32)
        with monitor.quietly():
            return replace(measure_noise(patches, filled, white), grid=self.cells)


def no_block_means(tiling: Tiling) -> np.ndarray:
    return np.array([np.full(tiling.coarse_shape, np.nan), np.zeros(tiling.coarse_shape)])


def _paste(target: np.ndarray, piece: np.ndarray, corner: list[Any]) -> None:
    (row, column), (height, width) = corner, piece.shape[-2:]
    target[..., row : row + height, column : column + width] = piece
