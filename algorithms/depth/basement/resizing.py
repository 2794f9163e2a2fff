"""The same ground on other cells, whose corner cells keep their places, or at points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.interpolate import make_interp_spline

from ...core.grid import Grid

# The weights of four cells in a row, by the powers of the way from the second to the third.
_CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2


def resized(values: np.ndarray, shape: tuple[int, ...], order: int = 3) -> np.ndarray:
    for axis, (old, new) in enumerate(zip(values.shape, shape)):
        if old != new:
            spline = make_interp_spline(np.linspace(0, 1, old), values, order, axis=axis)
            values = spline(np.linspace(0, 1, new))
    return np.ascontiguousarray(values, np.float32)


def shrunk(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Blurred first, so that short waves do not come back as long ones."""
    blur = [0.35 * (old / new) * (old > new) for old, new in zip(values.shape, shape)]
    return resized(
        ndimage.gaussian_filter(values, blur, output=np.float32, mode="nearest"), shape, 1
    )


def on_cells(grid: Grid, values: np.ndarray) -> Grid:
    """`values`, of any shape, over the ground of `grid`."""
    down, across = ((old - 1) / (new - 1) for old, new in zip(grid.shape, values.shape))
    return replace(
        grid,
        values=values,
        cell_width=grid.cell_width * across,
        cell_height=grid.cell_height * down,
    )


def marked_cells(marks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """On fewer cells: those that are mostly marked, and the nearest to any patch that has none."""
    if marks.shape == shape:
        return marks
    coarse = shrunk(marks, shape) > 0.5
    cells = np.nonzero(marks)
    nearest = tuple(
        np.rint(part * ((new - 1) / (old - 1))).astype(int)
        for part, old, new in zip(cells, marks.shape, shape)
    )
    patches = ndimage.label(marks)[0][cells]
    lost = np.bincount(patches, coarse[nearest])[patches] == 0
    coarse[tuple(part[lost] for part in nearest)] = True
    return coarse


def cubic_at(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """At (column, row) pairs, from the 16 cells round each. A straight line would cut a bowl."""
    first = np.floor(cells).astype(int)
    t = (cells - first)[..., None]
    weights = t ** np.arange(4) @ _CATMULL_ROM
    near = np.clip(
        first[..., None] + np.arange(-1, 3), 0, np.array(values.shape[::-1])[:, None] - 1
    )
    patches = values[near[:, 1, :, None], near[:, 0, None, :]]
    return np.einsum("nrc,nr,nc->n", patches, weights[:, 1], weights[:, 0])
