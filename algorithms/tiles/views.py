"""The part of a large grid that is on a screen, prepared so that it can be filtered at once."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..core import monitor
from ..core.grid import MIN_SIDE, Grid
from ..core.parallel import strips
from ..core.windows import block_means
from ..fourier.spectrum import DEFAULT_PADDING, Spectrum
from .overview import Overview, summarise
from .passes import Geometry
from .tile_spectrum import TileSpectrum
from .tiling import Tile, Window, plan_tiles

_STRIP_CELLS = 1 << 23
# Coarse cells round a view, which keep the padding's errors out of it.
_COARSE_MARGIN = 48


class View(NamedTuple):
    """Of a result on `spectrum`, the cells `own` cover the `window` of the grid.

    Each is `step` of the grid's cells wide.
    """

    spectrum: Spectrum
    own: Window
    window: Window
    step: int


def coarsened(grid: Grid, step: int) -> Grid:
    return grid if step == 1 else _on_blocks(grid, block_means(grid.values, step)[0], step)


def _on_blocks(cells: Grid, means: np.ndarray, step: int) -> Grid:
    return replace(
        cells,
        values=means,
        cell_width=step * cells.cell_width,
        cell_height=step * cells.cell_height,
    )


class Views:
    """A view on the grid's own cells has the long waves of all the ground beyond it."""

    def __init__(
        self, read: Callable[[Window], np.ndarray], shape: tuple[int, int], geometry: Geometry
    ) -> None:
        self._read, self._shape, self._geometry = read, shape, geometry
        self._tiling = plan_tiles(shape)
        self._everything = slice(0, shape[0]), slice(0, shape[1])

    @cached_property
    def _overview(self) -> Overview:
        summaries = (
            summarise(self._read(strip), (strip[0].start, 0), self._tiling)
            for strip in monitor.steps(self._strips(self._everything, self._tiling.block))
        )
        cells = self._geometry(_centre(self._everything))
        return Overview(summaries, self._tiling, cells, DEFAULT_PADDING)

    def view(self, wanted: Window, step: int) -> View:
        """On cells about `step` times as wide. Where it holds no data, a view of everything."""
        block = self._tiling.block
        if step == 1:
            own = self._widened(wanted, 0, block)
            tile = Tile((0, 0), own, own, self._widened(own, self._tiling.halo, 1), _centre(own))
            grid = replace(self._geometry(tile.centre), values=self._read(tile.window))
            if not grid.valid.any():
                return self._coarse()
            spectrum = TileSpectrum(grid, tile, self._overview, self._overview.regional)
            return View(spectrum, tile.inside(own), own, 1)
        if step >= block:
            return self._coarse()
        window = self._widened(wanted, _COARSE_MARGIN * step, step)
        parts = monitor.steps(self._strips(window, step))
        means = np.vstack([block_means(self._read(part), step)[0] for part in parts])
        if min(np.isfinite(means).any(axis).sum() for axis in (0, 1)) < MIN_SIDE:
            return self._coarse()
        grid = _on_blocks(self._geometry(_centre(window)), means, step)
        return View(Spectrum(grid), (slice(None), slice(None)), window, step)

    def _coarse(self) -> View:
        block = self._tiling.block
        grid = _on_blocks(self._overview.cells, self._overview.means, block)
        return View(Spectrum(grid), (slice(None), slice(None)), self._everything, block)

    def _widened(self, window: Window, margin: int, block: int) -> Window:
        """By `margin` cells, and then to whole blocks, within the grid."""
        rows, columns = (
            slice(
                max(0, (part.start - margin) // block * block),
                min(size, math.ceil((part.stop + margin) / block) * block),
            )
            for part, size in zip(window, self._shape)
        )
        return rows, columns

    @staticmethod
    def _strips(window: Window, block: int) -> list[Window]:
        rows, columns = window
        height = block * max(1, _STRIP_CELLS // (columns.stop - columns.start) // block)
        return [
            (slice(rows.start + part.start, rows.start + part.stop), columns)
            for part in strips(rows.stop - rows.start, cells=height)
        ]


def _centre(window: Window) -> tuple[float, float]:
    row, column = ((part.start + part.stop - 1) / 2 for part in window)
    return column, row
