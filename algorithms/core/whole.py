"""Statistics of the whole grid, for code that may be given only one tile of it.

On a whole grid these functions hand back what they are given. In a tile they offer its share, and
answer with what all the tiles offered on the pass before, so every tile gets the same automatic
values. Each statistic has a name, by which the tiles' shares of it find each other even where the
tiles take other turns. `Grid.sample` goes through here, which is all that most methods need.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# A statistic's name, and how often the tile has asked for one of that name before.
Question = tuple[str, int]


@dataclass
class Part:
    """A tile: its first cell in the whole grid, its shape, and the cells that are its `own`.

    `data_cells` counts the whole grid's. Every `step`th row and column makes a sample.
    """

    origin: tuple[int, int]
    shape: tuple[int, int]
    own: tuple[slice, slice]
    data_cells: int
    step: int
    known: Mapping[Question, Any]
    offered: dict[Question, Any] = field(default_factory=dict)
    _asked: Counter[str] = field(default_factory=Counter)

    def ask(self, name: str, share: Any, meanwhile: Any) -> Any:
        question = name, self._asked[name]
        self._asked[name] += 1
        self.offered[question] = share
        return self.known.get(question, meanwhile)

    def own_of(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """In an image of the tile, which may have been resampled."""
        scales = (size / whole for size, whole in zip(shape, self.shape))
        return tuple(slice(round(s.start * k), round(s.stop * k)) for s, k in zip(self.own, scales))


_current: ContextVar[Part | None] = ContextVar("part", default=None)


def part() -> Part | None:
    return _current.get()


@contextmanager
def within(tile: Part | None) -> Iterator[None]:
    token = _current.set(tile)
    try:
        yield
    finally:
        _current.reset(token)


def origin() -> tuple[int, int]:
    return tile.origin if (tile := part()) else (0, 0)


def data_cells(valid: np.ndarray) -> int:
    return tile.data_cells if (tile := part()) else int(np.count_nonzero(valid))


def own_cells(shape: tuple[int, ...]) -> np.ndarray:
    """Each cell of the grid is one tile's own."""
    if (tile := part()) is None:
        return np.broadcast_to(True, shape)
    own = np.zeros(shape, bool)
    own[tile.own_of(shape)] = True
    return own


def sample(name: str, values: np.ndarray, valid: np.ndarray, meanwhile: np.ndarray) -> np.ndarray:
    """The valid cells on one lattice over the whole grid."""
    if (tile := part()) is None:
        return meanwhile
    lattice = tuple(
        slice(own.start + -(first + own.start) % tile.step, own.stop, tile.step)
        for own, first in zip(tile.own_of(values.shape), tile.origin)
    )
    pooled = tile.ask(name, values[lattice][valid[lattice]], meanwhile)
    return pooled if pooled.size else meanwhile


def gathered(name: str, values: np.ndarray, thinned: bool = True) -> np.ndarray:
    """Values that belong to the tile's own cells, with those of all the others."""
    if (tile := part()) is None:
        return values
    # An odd stride, so that it does not keep to the same columns.
    stride = math.ceil(tile.step**2 / 2) | 1 if thinned else 1
    pooled = tile.ask(name, values[::stride].copy(), values)
    return pooled if pooled.size else values


def at_points(
    name: str, values: np.ndarray, cells: np.ndarray, shape: tuple[int, ...], thinned: bool = True
) -> np.ndarray:
    """As `gathered`, for values at (column, row) pairs."""
    if (tile := part()) is None:
        return values
    rows, columns = tile.own_of(shape)
    own = (cells >= (columns.start, rows.start)) & (cells < (columns.stop, rows.stop))
    found = gathered(name, values[own.all(1)], thinned)
    return found if found.size else values


def largest(name: str, values: np.ndarray, valid: np.ndarray) -> float:
    """At least 0."""
    if (tile := part()) is None:
        return float(values.max(initial=0, where=valid))
    own = tile.own_of(values.shape)
    found = np.array([values[own].max(initial=0, where=valid[own])])
    return float(tile.ask(name, found, found).max())
