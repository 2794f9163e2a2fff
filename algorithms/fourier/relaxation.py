"""Sweeps that bring the gap cells next to the data towards minimum curvature."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..core.parallel import cores, each, strips

REACH = 5
_SWEEPS, _BRIEF_SWEEPS = 26, 16
# A band this large is made of scattered small gaps, and those settle in a few sweeps.
_CROWDED_BAND = 2_000_000
_CROWDED_SWEEPS = 12
_CHUNK = 1 << 17


class Relaxation:
    """The biharmonic equation on the unknown cells within REACH of a known one, wrapping round."""

    def __init__(self, known: np.ndarray, spacing: tuple[float, ...], brief: bool) -> None:
        self._shape = known.shape
        self.band, edge = cells_near_edge(known)
        crowded = self.band.size > _CROWDED_BAND
        # The known cells whose slope the band continues. Small gaps carry no slope far.
        self.edge = edge[:0].copy() if crowded else edge
        del edge
        self._sweeps = _CROWDED_SWEEPS if crowded else _BRIEF_SWEEPS if brief else _SWEEPS
        stencil = _biharmonic_stencil(spacing)
        self._offsets = [offsets - 2 for offsets in np.nonzero(stencil)]
        # Equal shares for the cores, unless the band is too small to repay threads.
        count = min(_CHUNK, max(_CHUNK // 4, -(-self.band.size // cores())))
        self._weights = np.tile(
            stencil[stencil != 0].astype(np.float32), min(count, self.band.size)
        )
        # One allocation, which the system takes back whole; many small ones would linger.
        self._neighbours = np.empty((self.band.size, self._offsets[0].size), self.band.dtype)
        chunks = strips(self.band.size, cells=count)
        self._chunks = list(zip(chunks, each(self._equations, chunks, passes=0)))

    def _equations(self, chunk: slice) -> sparse.csr_matrix:
        height, width = self._shape
        cells = self.band[chunk]
        up, across = self._offsets
        index = cells.dtype
        offsets = (up * width + across).astype(index)
        neighbours = np.add(cells[:, None], offsets, out=self._neighbours[chunk])
        rows, columns = np.divmod(cells, width)
        wraps = (rows < 2) | (rows >= height - 2) | (columns < 2) | (columns >= width - 2)
        neighbours[wraps] = (rows[wraps, None] + up) % height * width + (
            columns[wraps, None] + across
        ) % width
        starts = np.arange(0, neighbours.size + 1, up.size, dtype=index)
        # Assigned, because the constructor copies a view of a much larger array.
        matrix = sparse.csr_matrix((cells.size, height * width), dtype=np.float32)
        matrix.data, matrix.indices = self._weights[: neighbours.size], neighbours.ravel()
        matrix.indptr = starts
        return matrix

    def apply(self, surface: np.ndarray) -> None:
        """Chebyshev sweeps of the fourth kind. A fixed number keeps them linear."""
        flat = surface.reshape(-1)
        values = flat[self.band]
        change = np.zeros_like(values)

        def advance(item: tuple[slice, sparse.csr_matrix]) -> None:
            chunk, equations = item
            change[chunk] *= (2 * sweep - 3) / (2 * sweep + 1)
            change[chunk] -= (8 * sweep - 4) / (2 * sweep + 1) * (equations @ flat)
            values[chunk] += change[chunk]

        for sweep in range(1, self._sweeps + 1):  # noqa: B007 (read by advance)
            each(advance, self._chunks, passes=0)
            flat[self.band] = values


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


def cells_near_edge(known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flat indices of the unknown, and of the known, cells within REACH of the other kind."""
    height, width = known.shape
    index = np.int32 if known.size < 2**31 else np.int64
    round_columns = np.arange(-2 * REACH, width + 2 * REACH) % width

    def find(rows: slice) -> list[np.ndarray]:
        start, stop = rows.start - REACH, rows.stop + REACH
        wraps = start < 0 or stop > height
        block = known[np.arange(start, stop) % height] if wraps else known[start:stop]
        # Only the columns round a change in the mask need the dilation.
        some, every = np.logical_or.reduce(block), np.logical_and.reduce(block)
        changes = (some != every) | (some != np.roll(some, 1))
        columns = np.flatnonzero(_spread(changes[round_columns], 2 * REACH))
        if columns.size == 0:
            return [columns.astype(index)] * 2
        block = np.take(
            block, np.take(columns, np.arange(-REACH, columns.size + REACH), mode="wrap"), 1
        )
        found = []
        for kind in (block, ~block):
            near = kind[REACH:-REACH, REACH:-REACH] < _spread(_spread(kind, REACH).T, REACH).T
            row, column = np.divmod(np.flatnonzero(near), columns.size)
            found.append(((row + rows.start) * width + columns[column]).astype(index))
        return found

    outside, inside = zip(*each(find, strips(height, width, 1 << 21), passes=0))
    return np.concatenate(outside), np.concatenate(inside)


def _spread(mask: np.ndarray, reach: int) -> np.ndarray:
    """Dilate along the first axis, which loses `reach` lines at each end."""
    covered = 1
    while covered < 2 * reach + 1:
        shift = min(covered, 2 * reach + 1 - covered)
        mask = mask[shift:] | mask[:-shift]
        covered += shift
    return mask
