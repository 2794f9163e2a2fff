"""How a grid is cut into tiles, and how their results fade into each other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

Window = tuple[slice, slice]
Index = tuple[int, int]

# The coarse grid has at most this many cells, and the halo is this many of its blocks.
_COARSE_CELLS, _HALO_BLOCKS = 1_100_000, 16
_LEAST_BLOCK, _LEAST_COARSE_SIDE = 4, 12
# Lines and solutions depend on more of their surroundings than a cell of a grid does.
_LEAST_HALO, _LEAST_HALO_OF_FEATURES = 64, 112
_BYTES_PER_COARSE_CELL = 110
# A larger window gains little, and answers a cancel more slowly.
_LARGEST_SIDE = 4096
_FEATHER = 32
_MOST_TILES_FOR_WIDTH = 900
# Tiles that fade right across each other cancel an even change, so they may be this much larger.
_FULL_FADE_GAIN = 3.5


@dataclass(frozen=True)
class Tile:
    """`own` are its cells of the result. Its `support` reaches on, fading into the next tiles.

    `window` is what it reads. `centre` is the (column, row) whose cell size and field it takes.
    """

    index: Index
    own: Window
    support: Window
    window: Window
    centre: tuple[float, float]

    def inside(self, part: Window) -> Window:
        """The same cells, counted from the window's first."""
        rows, columns = (
            slice(p.start - w.start, p.stop - w.start) for p, w in zip(part, self.window)
        )
        return rows, columns


@dataclass(frozen=True)
class Tiling:
    """Lengths are cells, for rows and then columns. A `block` is one cell of the coarse grid."""

    shape: tuple[int, int]
    block: int
    halo: int
    size: tuple[int, int]
    feather: tuple[int, int]

    @property
    def counts(self) -> tuple[int, int]:
        return -(-self.shape[0] // self.size[0]), -(-self.shape[1] // self.size[1])

    @property
    def window_cells(self) -> int:
        sides = zip(self.shape, self.size, self.feather)
        return math.prod(
            min(whole, size + feather + 2 * self.halo) for whole, size, feather in sides
        )

    @property
    def coarse_shape(self) -> tuple[int, int]:
        return -(-self.shape[0] // self.block), -(-self.shape[1] // self.block)

    def blocks(self, window: Window) -> Window:
        """The cells of the coarse grid that a window touches."""
        rows, columns = (slice(p.start // self.block, -(-p.stop // self.block)) for p in window)
        return rows, columns

    def memory(self, bytes_per_cell: float) -> float:
        return (
            self.window_cells * bytes_per_cell
            + math.prod(self.coarse_shape) * _BYTES_PER_COARSE_CELL
        )

    def _first(self, axis: int) -> int:
        """Where tiles fade right across each other, one more starts before the grid."""
        return -1 if self.feather[axis] == self.size[axis] else 0

    def tiles(self) -> list[Tile]:
        rows, columns = (range(self._first(axis), self.counts[axis]) for axis in (0, 1))
        return [self.tile((row, column)) for row in rows for column in columns]

    def tile(self, index: Index) -> Tile:
        def span(before: int, after: tuple[int, ...]) -> Window:
            rows, columns = (
                slice(max(0, n * size - before), max(0, min(whole, (n + 1) * size + more)))
                for n, size, whole, more in zip(index, self.size, self.shape, after)
            )
            return rows, columns

        support = span(0, self.feather)
        row, column = (
            min((n + 1) * size, whole - 1) if feather == size else (part.start + part.stop - 1) / 2
            for n, size, feather, whole, part in zip(
                index, self.size, self.feather, self.shape, support
            )
        )
        window = span(self.halo, tuple(feather + self.halo for feather in self.feather))
        return Tile(index, span(0, (0, 0)), support, window, (column, row))

    def faded(self, tile: Tile, values: np.ndarray) -> np.ndarray:
        """The tile's result on its support, weighted so that all tiles' weights add up to 1."""
        values = np.array(values[tile.inside(tile.support)], np.float32)
        for axis, (n, size, feather) in enumerate(zip(tile.index, self.size, self.feather)):
            lines = np.moveaxis(values, axis, 0)
            rising = ((np.arange(feather) + 0.5) / max(1, feather)).astype(np.float32)[:, None]
            if n > self._first(axis):
                lines[:feather] *= rising[: len(lines)]
            tail = lines[size if n >= 0 else 0 :]
            tail *= 1 - rising[: len(tail)]
        return values

    def shares(self, tile: Tile, faded: np.ndarray) -> dict[Index, np.ndarray]:
        """Cut up by the tiles whose own cells it falls on. Each piece starts at their first."""
        spans = [
            [(n, slice(0, size))] * (n >= 0) + [(n + 1, slice(size if n >= 0 else 0, None))]
            for n, size in zip(tile.index, self.size)
        ]
        pieces = {(r, c): faded[rows, columns] for r, rows in spans[0] for c, columns in spans[1]}
        return {
            at: piece if at == tile.index else piece.copy()
            for at, piece in pieces.items()
            if piece.size
        }

    def assembled(self, index: Index, pieces: list[np.ndarray]) -> np.ndarray:
        """A tile's own cells, from the shares that fall on them."""
        shape = tuple(part.stop - part.start for part in self.tile(index).own)
        if not any(piece.shape == shape for piece in pieces):
            return np.full(shape, np.nan, np.float32)
        total = np.zeros(shape, np.float32)
        for piece in pieces:
            total[: piece.shape[0], : piece.shape[1]] += piece
        return total


def plan_tiles(
    shape: tuple[int, int],
    most_cells: float = math.inf,
    alike: tuple[float, float] = (math.inf, math.inf),
    reach: int = 0,
    fades: bool = True,
) -> Tiling:
    """A window holds `most_cells` where that can be done, and at least `reach` round its tile.

    `alike` are the rows and columns over which one cell size and one field direction hold.
    """
    most_cells = min(most_cells, _LARGEST_SIDE**2)
    block = _LEAST_BLOCK
    # Each tile filters the coarse grid too, which should cost it no more than its own window.
    window = min(
        most_cells, math.prod(min(n, 2 * _FULL_FADE_GAIN * a) for n, a in zip(shape, alike))
    )
    coarse_cells = min(_COARSE_CELLS, max(0.2 * window, 40 * math.sqrt(math.prod(shape))))
    while math.prod(shape) / block**2 > coarse_cells:
        block *= 2
    while block > 1 and min(shape) < _LEAST_COARSE_SIDE * block:
        block //= 2

    def up(cells: float) -> int:
        return block * max(1, math.ceil(cells / block))

    halo = up(
        max(_HALO_BLOCKS * block, _LEAST_HALO if fades else _LEAST_HALO_OF_FEATURES) + 2 * reach
    )
    feather = up(_FEATHER) if fades else 0
    side = max(math.sqrt(most_cells), most_cells / min(shape))
    sizes, feathers = [], []
    for whole, limit, other in zip(shape, alike, alike[::-1]):
        if whole <= min(side, limit):
            sizes.append(up(whole))
            feathers.append(0)
            continue
        room = side - 2 * halo
        least = whole / _MOST_TILES_FOR_WIDTH ** (0.5 if other < max(shape) else 0.75)
        plain = min(max(room - feather, halo), max(limit, least, 2 * feather if fades else halo))
        full = min(max(room / 2, halo / 2), max(_FULL_FADE_GAIN * limit, least))
        cheaper = (2 * full + 2 * halo) / full < (plain + feather + 2 * halo) / plain
        fully = fades and limit < whole and (cheaper or plain > limit)
        size = full if fully else plain
        sizes.append(up(whole / math.ceil(whole / size)))
        feathers.append(sizes[-1] if fully else min(feather, sizes[-1] - block))
    return Tiling(shape, block, halo, (sizes[0], sizes[1]), (feathers[0], feathers[1]))
