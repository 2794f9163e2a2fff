"""Solving for a smooth surface through data: conjugate gradients, with multigrid to guide them.

The surface is a quadratic B-spline with a coefficient at each cell. Such a spline is also one on
cells of half the size, so each level sees the data at their true positions.
"""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core import monitor
from ...core.parallel import each, strips

_PATCH = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
_DIRECT_CELLS = 2500
_MOST_STEPS = 150
_STRIP_CELLS = 1 << 15


class Samples(NamedTuple):
    """`row` and `column` are fractional, and at least half a cell within the outer cells."""

    row: np.ndarray
    column: np.ndarray
    weight: np.ndarray

    def basis(self, width: int) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """The nearest cell of each, and the spline's weights on the rows and columns round it."""
        rows, columns = np.rint(self.row), np.rint(self.column)
        down, across = (
            [(t - 0.5) ** 2 / 2, 0.75 - t * t, (t + 0.5) ** 2 / 2]
            for t in (self.row - rows, self.column - columns)
        )
        return (rows * width + columns).astype(np.intp), down, across


class Stiffness(NamedTuple):
    """The energy of bending: the sum over `pairs` of two derivatives' product, times its weight.

    Each pair is (stencil, stencil, weight), with a weight for each cell or one for all.
    """

    pairs: list[tuple[np.ndarray, np.ndarray, np.ndarray]]
    tension: float

    def halved(self) -> Stiffness:
        # A second difference on cells twice as wide is four times as large, on a quarter as many.
        pairs = [(a, b, (_coarsened(w) / 4 if w.ndim else w) / 4) for a, b, w in self.pairs]
        return Stiffness(pairs, self.tension)


def _coarse_size(size: int) -> int:
    return (size + 1) // 2 + 2


def _enlarged(coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Fine cell i lies at coarse (i + 1.5) / 2."""
    for axis, size in enumerate(shape):
        coarse = np.moveaxis(coarse, axis, 0)
        fine = np.empty((size, *coarse.shape[1:]), order="F" if axis else "C")
        even, odd = (size + 1) // 2, size // 2
        fine[0::2] = 0.25 * coarse[:even] + 0.75 * coarse[1 : even + 1]
        fine[1::2] = 0.75 * coarse[1 : odd + 1] + 0.25 * coarse[2 : odd + 2]
        coarse = np.moveaxis(fine, 0, axis)
    return coarse


def _coarsened(fine: np.ndarray) -> np.ndarray:
    """The transpose of `_enlarged`."""
    for axis, size in enumerate(fine.shape):
        fine = np.moveaxis(fine, axis, 0)
        coarse = np.zeros((_coarse_size(size), *fine.shape[1:]), order="F" if axis else "C")
        even, odd = fine[0::2], fine[1::2]
        coarse[: len(even)] += 0.25 * even
        coarse[1 : len(even) + 1] += 0.75 * even
        coarse[1 : len(odd) + 1] += 0.75 * odd
        coarse[2 : len(odd) + 2] += 0.25 * odd
        fine = np.moveaxis(coarse, 0, axis)
    return fine


def _stencils(shape: tuple[int, int], samples: Samples, stiffness: Stiffness) -> np.ndarray:
    """At [down + 2, across + 2], each cell's coupling to the cell that far from it."""
    rows, columns = shape
    stencils = np.zeros((5, 5, rows, columns))
    cell, down, across = samples.basis(columns)
    occupied, cell = np.unique(cell, return_inverse=True)
    spline = [np.sqrt(samples.weight) * down[d + 1] * across[a + 1] for d, a in _PATCH]
    for one, other in combinations_with_replacement(range(9), 2):
        monitor.checkpoint()
        (d1, a1), (d2, a2) = _PATCH[one], _PATCH[other]
        coupling = stencils[d2 - d1 + 2, a2 - a1 + 2]
        shifted = coupling[1 + d1 : rows - 1 + d1, 1 + a1 : columns - 1 + a1]
        for first, second, weight in stiffness.pairs:
            if factor := first[one] * second[other] + first[other] * second[one]:
                shifted += factor / 2 * (weight[1:-1, 1:-1] if weight.ndim else weight)
        data = np.bincount(cell, spline[one] * spline[other], occupied.size)
        coupling.reshape(-1)[occupied + d1 * columns + a1] += data
    # The tension also holds the corners, which no second difference reaches.
    stencils[2, 3, :, :-1] -= stiffness.tension
    stencils[3, 2, :-1] -= stiffness.tension
    for side in (np.s_[:, :-1], np.s_[:, 1:], np.s_[:-1], np.s_[1:]):
        stencils[2, 2][side] += stiffness.tension
    flat = stencils.reshape(25, -1)
    for index in range(13, 25):
        offset = (index // 5 - 2) * columns + index % 5 - 2
        flat[24 - index, offset:] = flat[index, :-offset]
    return stencils


class _Level:
    def __init__(self, shape: tuple[int, int], samples: Samples, stiffness: Stiffness) -> None:
        self.shape, size = shape, shape[0] * shape[1]
        flat = _stencils(shape, samples, stiffness).reshape(25, -1)
        offsets = np.add.outer(shape[1] * np.arange(-2, 3), np.arange(-2, 3)).ravel()
        # The matrix is symmetric, so a cell's row is also its column, as this format stores it.
        self._strips = []
        self._inverse = 1 / np.reshape(sum(np.abs(diagonal) for diagonal in flat), shape)
        for part in strips(size, cells=_STRIP_CELLS) if size > _DIRECT_CELLS else []:
            reach = slice(max(0, part.start + offsets[0]), min(size, part.stop + offsets[-1]))
            matrix = sparse.dia_matrix(
                (flat[::-1, reach].copy(), offsets + part.start - reach.start),
                (part.stop - part.start, reach.stop - reach.start),
            )
            self._strips.append((part, reach, matrix))
        if not self._strips:
            self._direct = splu(sparse.dia_matrix((flat[::-1], offsets), (size, size)).tocsc())
        del flat
        self.coarser: _Level | None = None
        if self._strips:
            coarse = _coarse_size(shape[0]), _coarse_size(shape[1])
            halved = Samples((samples.row + 1.5) / 2, (samples.column + 1.5) / 2, samples.weight)
            self.coarser = _Level(coarse, _thinned(halved, coarse[1]), stiffness.halved())

    def times(self, surface: np.ndarray) -> np.ndarray:
        flat, result = surface.reshape(-1), np.empty(surface.size)

        def multiply(parts: list[tuple[slice, slice, sparse.dia_matrix]]) -> None:
            for part, reach, matrix in parts:
                result[part] = matrix @ flat[reach]

        each(multiply, [self._strips[part] for part in strips(len(self._strips), cells=5)], 0)
        return result.reshape(self.shape)

    def guess(self, residual: np.ndarray) -> np.ndarray:
        """One V-cycle. The smoothing is Chebyshev's, on rows scaled by their absolute sums."""
        if self.coarser is None:
            return self._direct.solve(residual.ravel()).reshape(self.shape)
        surface = _SMOOTHING[0] * self._inverse * residual
        for factor in _SMOOTHING[1:]:
            surface += factor * self._inverse * (residual - self.times(surface))
        coarse = self.coarser.guess(_coarsened(residual - self.times(surface)))
        surface += _enlarged(coarse, self.shape)
        for factor in _SMOOTHING[::-1]:
            surface += factor * self._inverse * (residual - self.times(surface))
        return surface


def _chebyshev(count: int, lowest: float) -> list[float]:
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return (2 / (1 + lowest + (1 - lowest) * nodes)).tolist()


_SMOOTHING = _chebyshev(2, 0.06)


def _thinned(samples: Samples, width: int) -> Samples:
    """One for each quarter of a cell."""
    block = np.floor(2 * samples.row) * 2 * width + np.floor(2 * samples.column)
    block = np.unique(block, return_inverse=True)[1]
    weight = np.bincount(block, samples.weight)
    row, column = (np.bincount(block, samples.weight * axis) / weight for axis in samples[:2])
    return Samples(row, column, weight)


def solve(
    shape: tuple[int, int],
    samples: Samples,
    values: np.ndarray,
    stiffness: Stiffness,
    tolerance: float,
    start: np.ndarray | None = None,
    watched: np.ndarray | None = None,
) -> np.ndarray:
    """The coefficients, once a step moves the `watched` cells by less than `tolerance` RMS."""
    level = _Level(shape, samples, stiffness)
    cell, down, across = samples.basis(shape[1])
    residual = np.zeros(shape)
    for d, a in _PATCH:
        pull = samples.weight * values * down[d + 1] * across[a + 1]
        residual += np.bincount(cell + d * shape[1] + a, pull, residual.size).reshape(shape)
    if level.coarser is None:
        return level.guess(residual)
    surface = np.zeros(shape) if start is None else start.copy()
    residual -= level.times(surface)
    search, before = np.zeros(shape), 1.0
    cells = np.s_[::7] if watched is None else np.flatnonzero(watched)[::7]
    for _ in range(_MOST_STEPS):
        monitor.checkpoint(1)
        guess = level.guess(residual)
        size = np.einsum("ij,ij", residual, guess)
        if not size > 0:
            break
        search *= size / before
        search += guess
        response = level.times(search)
        step, before = size / np.einsum("ij,ij", search, response), size
        surface += step * search
        residual -= step * response
        if step * np.sqrt(np.mean(search.reshape(-1)[cells] ** 2)) < tolerance:
            break
    else:
        monitor.warn("The surface did not quite settle. Try larger cells, or a smaller blanking.")
    return surface
