"""The field on the square cells at which its structures are best seen, and without pinholes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core import monitor, whole
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.round_numbers import rounded
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from .images import Fields, fields_of

# The working cell of each choice of detail, in times the automatic one.
DETAILS = {"automatic": 1.0, "fine": 0.7, "regional": 2.0}
# A working cell within this factor of the grid's own is not worth the resampling.
_ALIKE = 1.15
# The grid is coarsened until the shortest wave above its noise, and the width of its anomalies, are
# no more than so many cells; but not until it has fewer than so many cells a side.
_FINEST_WAVE_CELLS, _WIDTH_CELLS, _LEAST_SIDE = 4.0, 3.6, 64
# Against what resampling leaves from cell to cell.
_BLUR_CELLS = 0.7
_PINHOLE_CELLS = 3


def working_cell(spectrum: Spectrum, gravity: bool, detail: str) -> float:
    """In metres."""
    if detail not in DETAILS:
        raise InputError(f"There is no detail '{detail}'. Choose from: {', '.join(DETAILS)}.")
    grid = spectrum.grid
    # Crowded beds can pass for gridded noise, but never for white.
    noise = spectrum.noise_model
    finest_wave = float(noise.wavelengths.min()) if noise.is_white else 0.0
    cell = max(
        grid.cell_size, finest_wave / _FINEST_WAVE_CELLS, _width(spectrum, gravity) / _WIDTH_CELLS
    )
    cell = DETAILS[detail] * min(cell, max(1, min(grid.shape) / _LEAST_SIDE) * grid.cell_size)
    if 1 / _ALIKE <= cell / grid.cell_size <= _ALIKE:
        cell = grid.cell_size
    monitor.choice(f"Structures are mapped on cells of {rounded(cell)} m.")
    return cell


def _width(spectrum: Spectrum, gravity: bool) -> float:
    """Of the stronger anomalies, in metres: their first vertical derivative over their second."""
    grid = spectrum.grid
    d = Derivatives(spectrum).blurred(_BLUR_CELLS * grid.cell_size)

    def strong(order: int) -> float:
        image = d.apply(lambda k: (k.radial * grid.cell_size) ** (order + gravity))
        return float(np.percentile(np.abs(grid.sample(image, f"derivative {order}")), 90))

    return grid.cell_size * strong(1) / (strong(2) or math.inf)


def working_fields(d: Derivatives, gravity: bool, cell: float) -> tuple[Grid, np.ndarray, Fields]:
    """On cells of this many metres.

    Also returns a grid of those cells and their gaps, and the row and column of `d`'s grid at which
    its first lies: the cells of all tiles fall on one lattice.
    """
    grid, valid, first = d.grid, _without_pinholes(d.grid), np.zeros(2)
    steps = cell / np.array([grid.cell_height, grid.cell_width])
    if np.abs(np.log(steps)).max() <= math.log(_ALIKE):
        working, fields = grid, fields_of(d, gravity, grid.cell_size)._replace(valid=valid)
    else:
        first = -np.array(whole.origin()) % steps
        shape = ((np.array(grid.shape) - 1 - first) / steps).astype(int) + 1
        working = replace(
            grid, values=np.zeros(shape, np.float32), cell_width=cell, cell_height=cell
        )
        # Only the waves that the working cells can hold.
        d = d.reweighted(lambda k: 1 / (1 + np.minimum(k * cell / math.pi, 10) ** 12))
        field, down, down_down = (
            resampled(part, grid, working, first, 3) for part in fields_of(d, gravity, cell)[:3]
        )
        fields = Fields(field, down, down_down, resampled(valid, grid, working, first, 0))
    gaps = np.where(fields.valid, np.float32(0), np.float32(np.nan))
    return replace(working, values=gaps), first, fields


def resampled(
    image: np.ndarray, own: Grid, other: Grid, first: np.ndarray, order: int
) -> np.ndarray:
    """To the cells of another grid with the same axes, whose first is at this row and column."""
    steps = other.cell_height / own.cell_height, other.cell_width / own.cell_width
    if steps == (1, 1):
        return image
    monitor.checkpoint(1)
    return ndimage.affine_transform(
        image, np.diag(steps), first, other.shape, None, order, "nearest"
    )


def _without_pinholes(grid: Grid) -> np.ndarray:
    if not grid.has_gaps:
        return grid.valid
    gaps = ndimage.minimum_filter(~grid.valid, _PINHOLE_CELLS + 2)
    return grid.valid | ~ndimage.maximum_filter(gaps, 3 * _PINHOLE_CELLS)
