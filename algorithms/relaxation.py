"""Sweeps that bring the gap cells next to the data towards minimum curvature."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .parallel import each, strips

REACH = 5
_SWEEPS = 26
# A band this large is made of scattered small gaps, and those settle in a few sweeps.
_CROWDED_BAND = 2_000_000
_CROWDED_SWEEPS = 12
_CHUNK = 1 << 16


class Relaxation:
    """The biharmonic equation on the unknown cells within REACH of a known one, wrapping round."""

    def __init__(self, known: np.ndarray, spacing: tuple[float, ...]) -> None:
        self._shape = known.shape
        self._band = cells_near(known, True, REACH)
        self.crowded = self._band.size > _CROWDED_BAND
        self._sweeps = _CROWDED_SWEEPS if self.crowded else _SWEEPS
        stencil = _biharmonic_stencil(spacing)
        self._offsets = [offsets - 2 for offsets in np.nonzero(stencil)]
        count = min(_CHUNK, self._band.size)
        self._weights = np.tile(stencil[stencil != 0].astype(np.float32), count)
        chunks = strips(self._band.size, cells=_CHUNK)
        self._chunks = list(zip(chunks, each(self._equations, chunks, passes=0)))

    def _equations(self, chunk: slice) -> sparse.csr_matrix:
        height, width = self._shape
        cells = self._band[chunk]
        up, across = self._offsets
        index = np.int32 if height * width < 2**31 else np.int64
        neighbours = cells.astype(index)[:, None] + (up * width + across).astype(index)
        rows, columns = np.divmod(cells, width)
        wraps = (rows < 2) | (rows >= height - 2) | (columns < 2) | (columns >= width - 2)
        neighbours[wraps] = (rows[wraps, None] + up) % height * width + (
            columns[wraps, None] + across
        ) % width
        starts = np.arange(0, neighbours.size + 1, up.size, dtype=index)
        return sparse.csr_matrix(
            (self._weights[: neighbours.size], neighbours.ravel(), starts),
            (cells.size, height * width),
        )

    def apply(self, surface: np.ndarray) -> None:
        """Chebyshev sweeps of the fourth kind. A fixed number keeps them linear."""
        flat = surface.reshape(-1)
        values = flat[self._band]
        change = np.zeros_like(values)

        def advance(item: tuple[slice, sparse.csr_matrix]) -> None:
            chunk, equations = item
            change[chunk] *= (2 * sweep - 3) / (2 * sweep + 1)
            change[chunk] -= (8 * sweep - 4) / (2 * sweep + 1) * (equations @ flat)
            values[chunk] += change[chunk]

        for sweep in range(1, self._sweeps + 1):  # noqa: B007 (read by advance)
            each(advance, self._chunks, passes=0)
            flat[self._band] = values


def _biharmonic_stencil(spacing: tuple[float, ...]) -> np.ndarray:
    """The squared Laplacian, scaled so that its largest eigenvalue is 1."""
    along_rows, along_columns = (step**-2 for step in spacing)
    centre = np.array([0, 0, 1, 0, 0])
    second = np.array([0, 1, -2, 1, 0])
    fourth = np.array([1, -4, 6, -4, 1])
    stencil = (
        along_rows**2 * np.outer(fourth, centre)
        + 2 * along_rows * along_columns * np.outer(second, second)
        + along_columns**2 * np.outer(centre, fourth)
    )
    return stencil / np.abs(stencil).sum()


def cells_near(mask: np.ndarray, value: bool, reach: int) -> np.ndarray:
    """Flat indices of the other cells within `reach` of one that holds `value`, wrapping round."""
    height, width = mask.shape
    before, after = np.arange(-reach, 0) % width, np.arange(reach) % width

    def find(rows: slice) -> np.ndarray:
        block = mask[np.arange(rows.start - reach, rows.stop + reach) % height]
        block = block if value else np.invert(block, out=block)
        if block.all() or not block.any():
            return np.zeros(0, int)
        near = _spread(block, reach)
        near = _spread(np.hstack([near[:, before], near, near[:, after]]).T, reach).T
        return np.flatnonzero(near > block[reach:-reach]) + rows.start * width

    return np.concatenate(each(find, strips(height, width, 1 << 20), passes=0))


def _spread(mask: np.ndarray, reach: int) -> np.ndarray:
    """Dilate along the first axis, which loses `reach` lines at each end."""
    covered = 1
    while covered < 2 * reach + 1:
        shift = min(covered, 2 * reach + 1 - covered)
        mask = mask[shift:] | mask[:-shift]
        covered += shift
    return mask
