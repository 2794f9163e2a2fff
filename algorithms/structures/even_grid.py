"""The grid as the tracing needs it: on nearly square cells, and without pinholes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core import monitor
from ..fourier.spectrum import Spectrum

_MOST_ASPECT = 1.2
_PINHOLE_CELLS = 3


def filled_field(spectrum: Spectrum) -> np.ndarray:
    """The field, less a level, with the fill in its gaps."""
    height, width = spectrum.grid.shape
    slope = spectrum.plane.values(slice(0, height), width) - spectrum.plane.level
    return (spectrum.residual() + slope).astype(np.float32)


def evened(spectrum: Spectrum) -> Spectrum:
    """Its first cell stays where it is, so that ground coordinates are the same."""
    grid = spectrum.grid
    valid = grid.valid
    if grid.has_gaps:
        gaps = ndimage.minimum_filter(~valid, _PINHOLE_CELLS + 2)
        valid = valid | ~ndimage.maximum_filter(gaps, 3 * _PINHOLE_CELLS)
    sizes = grid.cell_height, grid.cell_width
    is_square = max(sizes) <= _MOST_ASPECT * min(sizes)
    if is_square and np.count_nonzero(valid) <= 1.001 * np.count_nonzero(grid.valid):
        return spectrum
    values = filled_field(spectrum)
    if not is_square:
        monitor.checkpoint(2)
        # As many cells as before, so that the memory stays the same.
        cell = math.sqrt(math.prod(sizes))
        steps = [cell / size for size in sizes]
        shape = tuple(int((count - 1) / step) + 1 for count, step in zip(grid.shape, steps))
        values, valid = (
            ndimage.affine_transform(part, np.diag(steps), 0, shape, order=order, mode="nearest")
            for part, order in ((values, 3), (valid, 0))
        )
        grid = replace(grid, cell_width=cell, cell_height=cell)
    return spectrum.alike(replace(grid, values=np.where(valid, values, np.nan)))
