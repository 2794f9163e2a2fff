"""Values on an uneven surface, by cubic interpolation between numbered levels."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..core import monitor
from ..core.parallel import cellwise, each, strips


def levels_around(position: np.ndarray) -> range:
    """Those that interpolation needs. `position` is the height, counted in levels."""
    return range(math.floor(np.nanmin(position)) - 1, math.floor(np.nanmax(position)) + 3)


def level_weight(offset: np.ndarray) -> np.ndarray:
    """Lagrange's weight of a level that lies `offset` levels away."""
    away = np.minimum(np.abs(offset), 2)
    return (away - 1) * (away - 2) * np.where(away < 1, (away + 1) / 2, (3 - away) / 6)


def interpolated(position: np.ndarray, field_on: Callable[[int], np.ndarray]) -> np.ndarray:
    """One level at a time, so that memory does not grow with their number."""
    total = np.zeros(position.shape, np.float32)
    for level in monitor.steps(levels_around(position)):
        total += cellwise(
            lambda at, field: field * level_weight(at - level),  # noqa: B023
            position,
            field_on(level),
        )
    return total


class Stencil:
    """The four levels round each cell of a surface, for use over and over."""

    def __init__(self, position: np.ndarray) -> None:
        self.levels, self._shape = levels_around(position), position.shape
        position = position.ravel()
        lowest = np.floor(position) - 1
        self._weights = [level_weight(position - lowest - step) for step in range(4)]
        self._first = (lowest.astype(int) - self.levels.start) * position.size
        self._first += np.arange(position.size)

    def gather(self, stack: np.ndarray) -> np.ndarray:
        """From an array of (level, row, column) to the surface."""
        flat, size = stack.reshape(-1), self._first.size
        values = np.zeros(size, np.float32)

        def add(cells: slice) -> None:
            for step, weight in enumerate(self._weights):
                values[cells] += weight[cells] * flat[step * size :].take(self._first[cells])

        each(add, strips(size), passes=0)
        return values.reshape(self._shape)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `gather`."""
        stack = np.zeros((len(self.levels), *self._shape), np.float32)
        flat, size, values = stack.reshape(-1), self._first.size, values.ravel()

        def put(cells: slice) -> None:
            for step, weight in enumerate(self._weights):
                flat[step * size :][self._first[cells]] = weight[cells] * values[cells]

        each(put, strips(size), passes=0)
        return stack
