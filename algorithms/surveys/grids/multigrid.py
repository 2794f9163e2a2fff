"""Solving for a smooth surface through data: conjugate gradients, with multigrid to guide them.

The surface is a quadratic B-spline with a coefficient at each cell. Such a spline is also one on
cells of half the size, so each level sees the data at their true positions.
"""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core import monitor
from ...core.parallel import each, strips

_PATCH = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
# Second differences on that patch: along the rows, down the columns, and mixed.
_CURVATURES = np.array(
    [
        [0, 0, 0, 1, -2, 1, 0, 0, 0],
        [0, 1, 0, 0, -2, 0, 0, 1, 0],
        np.array([1, 0, -1, 0, 0, 0, -1, 0, 1]) / 4,
    ]
)
# The energy of bending is the sum of these products of two curvatures, each times its stiffness.
PRODUCTS = list(combinations_with_replacement(range(3), 2))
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


def _bending_terms() -> list[tuple[int, int, int, tuple[int, int], float]]:
    """The coupling, the product, the cell's place in the patch, and the factor of each term."""
    terms = []
    for number, (first, second) in enumerate(PRODUCTS):
        factors = np.outer(_CURVATURES[first], _CURVATURES[second])
        factors = (factors + factors.T) / 2
        for one, other in zip(*np.nonzero(factors)):
            down, across = np.subtract(_PATCH[other], _PATCH[one]) + 2
            terms.append((down, across, number, _PATCH[one], float(factors[one, other])))
    return sorted(terms)


_BENDING_TERMS = _bending_terms()


def _stencils(shape: tuple[int, int], samples: Samples, tension: float) -> np.ndarray:
    """At [down + 2, across + 2], each cell's coupling to the cell that far from it."""
    rows, columns = shape
    stencils = np.zeros((5, 5, rows, columns))
    cell, down, across = samples.basis(columns)
    occupied, cell = np.unique(cell, return_inverse=True)
    spline = [np.sqrt(samples.weight) * down[d + 1] * across[a + 1] for d, a in _PATCH]
    for one, other in combinations_with_replacement(range(9), 2):
        monitor.checkpoint()
        data = np.bincount(cell, spline[one] * spline[other], occupied.size)
        for (d1, a1), (d2, a2) in {(_PATCH[one], _PATCH[other]), (_PATCH[other], _PATCH[one])}:
            stencils[d2 - d1 + 2, a2 - a1 + 2].reshape(-1)[occupied + d1 * columns + a1] += data
    # The tension also holds the corners, which no second difference reaches.
    sides = np.s_[:, :-1], np.s_[:, 1:], np.s_[:-1], np.s_[1:]
    for side, neighbour in zip(sides, ((2, 3), (2, 1), (3, 2), (1, 2))):
        stencils[2, 2][side] += tension
        stencils[neighbour][side] -= tension
    return stencils


class _Level:
    def __init__(self, shape: tuple[int, int], samples: Samples, tension: float) -> None:
        self.shape, size = shape, shape[0] * shape[1]
        self._stencils, self._inverse = _stencils(shape, samples, tension), np.empty(shape)
        # The matrix is symmetric, so a cell's row is also its column, as this format stores it.
        offsets = -np.add.outer(shape[1] * np.arange(-2, 3), np.arange(-2, 3)).ravel()
        self._strips = []
        for part in strips(size, cells=_STRIP_CELLS):
            diagonals = self._stencils.reshape(25, -1), offsets + part.start
            self._strips.append(
                (part, sparse.dia_matrix(diagonals, (part.stop - part.start, size)))
            )
        self.coarser: _Level | None = None
        if size > _DIRECT_CELLS:
            coarse = _coarse_size(shape[0]), _coarse_size(shape[1])
            halved = Samples((samples.row + 1.5) / 2, (samples.column + 1.5) / 2, samples.weight)
            self.coarser = _Level(coarse, _thinned(halved, coarse[1]), tension)

    def stiffen(self, changes: list[np.ndarray]) -> None:
        """Add to the stiffness of each of the PRODUCTS: in each cell, or by one number in all."""
        rows, columns = self.shape

        def add(part: slice) -> None:
            # The rows round the strip's, where the outer cells have no curvature.
            height, top = part.stop - part.start, part.start - 1
            inner = slice(max(1, top), min(rows - 1, part.stop + 1))
            around = np.zeros((len(changes), height + 2, columns + 2))
            for plane, change in zip(around, changes):
                own = np.broadcast_to(change, self.shape)[inner, 1:-1]
                plane[inner.start - top : inner.stop - top, 2:-2] = own
            stencils = self._stencils[:, :, part]
            for down, across, product, (d, a), factor in _BENDING_TERMS:
                if changes[product].ndim or changes[product]:
                    shifted = around[product, 1 - d : 1 - d + height, 1 - a : 1 - a + columns]
                    stencils[down, across] += factor * shifted
            self._inverse[part] = 1 / sum(np.abs(plane) for row in stencils for plane in row)

        each(add, strips(rows, columns, _STRIP_CELLS), 0)
        if self.coarser:
            # On cells twice as wide a curvature is four times as large, in a quarter as many.
            self.coarser.stiffen(
                each(lambda c: (_coarsened(c) / 4 if c.ndim else c) / 4, changes, 0)
            )
        else:
            self._direct = splu(self._strips[0][1].tocsc())

    def _on_product(
        self, surface: np.ndarray, use: Callable[[slice, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """`use` is given each strip of the matrix times the surface, while that is in the cache."""
        flat, result = surface.reshape(-1), np.empty(surface.size)

        def multiply(parts: list[tuple[slice, sparse.dia_matrix]]) -> None:
            for part, matrix in parts:
                result[part] = use(part, matrix @ flat)

        each(multiply, [self._strips[part] for part in strips(len(self._strips), cells=5)], 0)
        return result.reshape(self.shape)

    def times(self, surface: np.ndarray) -> np.ndarray:
        return self._on_product(surface, lambda _, product: product)

    def _smoothed(self, surface: np.ndarray, residual: np.ndarray, factor: float) -> np.ndarray:
        old, wanted, inverse = (image.reshape(-1) for image in (surface, residual, self._inverse))
        return self._on_product(
            surface, lambda part, got: old[part] + factor * inverse[part] * (wanted[part] - got)
        )

    def guess(self, residual: np.ndarray) -> np.ndarray:
        """One V-cycle. The smoothing is Chebyshev's, on rows scaled by their absolute sums."""
        if self.coarser is None:
            return self._direct.solve(residual.ravel()).reshape(self.shape)
        surface = _SMOOTHING[0] * self._inverse * residual
        for factor in _SMOOTHING[1:]:
            surface = self._smoothed(surface, residual, factor)
        left = self._on_product(surface, lambda part, got: residual.reshape(-1)[part] - got)
        surface += _enlarged(self.coarser.guess(_coarsened(left)), self.shape)
        for factor in _SMOOTHING[::-1]:
            surface = self._smoothed(surface, residual, factor)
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


class Spline:
    """The `coefficients` of the surface through the values. Each `bend` starts from the last."""

    def __init__(
        self, shape: tuple[int, int], samples: Samples, values: np.ndarray, tension: float
    ) -> None:
        self._level = _Level(shape, samples, tension)
        self._stiffness = [np.array(0.0)] * len(PRODUCTS)
        self.coefficients, self._pull = np.zeros(shape), np.zeros(shape)
        cell, down, across = samples.basis(shape[1])
        for d, a in _PATCH:
            pull = samples.weight * values * down[d + 1] * across[a + 1]
            self._pull += np.bincount(cell + d * shape[1] + a, pull, self._pull.size).reshape(shape)

    def bend(self, stiffness: list[np.ndarray], tolerance: float, watched: np.ndarray) -> None:
        """With this stiffness for each of the PRODUCTS, until a step moves the `watched` cells by
        less than `tolerance` RMS."""
        level = self._level
        level.stiffen(
            [np.subtract(new, old, dtype=float) for new, old in zip(stiffness, self._stiffness)]
        )
        self._stiffness = stiffness
        residual = self._pull - level.times(self.coefficients)
        if level.coarser is None:
            self.coefficients += level.guess(residual)
            return
        search, before = np.zeros(level.shape), 1.0
        cells = np.flatnonzero(watched)[::7]
        for _ in range(_MOST_STEPS):
            monitor.checkpoint(1)
            guess = level.guess(residual)
            size = np.einsum("ij,ij", residual, guess)
            if not size > 0:
                return
            search *= size / before
            search += guess
            response = level.times(search)
            step, before = size / np.einsum("ij,ij", search, response), size
            self.coefficients += step * search
            residual -= step * response
            if step * np.sqrt(np.mean(search.reshape(-1)[cells] ** 2)) < tolerance:
                return
        monitor.warn(
            "The grid may be inexact far from the readings, where its surface did not quite "
            "settle. If it looks wrong there, raise CELL_SIZE."
        )
