"""Where the map and the panel of keys and titles go, so that the map is as large as can be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, Protocol

from .pen import Box, Pen

# Millimetres: outside the border, round a block, and round the map for its coordinates.
MARGIN, PADDING, _COORDINATES = 7.0, 1.6, 5.5
# The panel is made of columns about this wide.
_COLUMN = 62.0
# A panel that takes more of the page than this leaves no map worth printing.
_MOST_PANEL = 0.46


class Block(Protocol):
    def height(self, width: float) -> float: ...

    def draw(self, pen: Pen, box: Box) -> None: ...


class Arrangement(NamedTuple):
    """`room` is for the map's frame. Each block has a cell of the panel."""

    page: tuple[float, float]
    room: Box
    cells: list[tuple[Block, Box]]

    @property
    def border(self) -> Box:
        return inset(Box(0, 0, *self.page), MARGIN)


def inset(box: Box, by: float) -> Box:
    return Box(box.x + by, box.y + by, box.width - 2 * by, box.height - 2 * by)


def _heights(blocks: Sequence[Block], width: float) -> list[float]:
    return [block.height(width - 2 * PADDING) + 2 * PADDING for block in blocks]


def _stacked(blocks: Sequence[Block], column: Box) -> Iterator[tuple[Block, Box]]:
    """The first takes the height that is over, so that the last lies at the foot."""
    heights, y = _heights(blocks, column.width), column.y
    heights[0] += column.height - sum(heights)
    for block, height in zip(blocks, heights):
        yield block, column._replace(y=y, height=height)
        y += height


def _shares(count: int, parts: int) -> Iterator[list[tuple[int, int]]]:
    """Every way to cut `count` things in a row into so many runs, as their starts and stops."""
    for cuts in combinations(range(1, count), parts - 1):
        yield list(zip((0, *cuts), (*cuts, count)))


def beside(page: tuple[float, float], blocks: Sequence[Block]) -> Iterator[Arrangement]:
    """With the panel as one column at the right."""
    border = inset(Box(0, 0, *page), MARGIN)
    for width in (0.9 * _COLUMN, 1.2 * _COLUMN, 1.6 * _COLUMN, 2 * _COLUMN):
        if width <= _MOST_PANEL * border.width and sum(_heights(blocks, width)) <= border.height:
            rest = border._replace(width=border.width - width)
            column = border._replace(x=rest.x + rest.width, width=width)
            yield Arrangement(page, inset(rest, _COORDINATES), list(_stacked(blocks, column)))
            return


def below(page: tuple[float, float], blocks: Sequence[Block]) -> Iterator[Arrangement]:
    """With the panel as the lowest strip that holds the blocks in their order, in columns."""
    border = inset(Box(0, 0, *page), MARGIN)
    count = round(border.width / _COLUMN)
    unit = border.width / count
    ways = [
        [(blocks[a:b], start * unit, (stop - start) * unit) for (a, b), (start, stop) in zip(*cuts)]
        for columns in range(1, min(count, len(blocks)) + 1)
        for cuts in (
            (runs, spans)
            for runs in _shares(len(blocks), columns)
            for spans in _shares(count, columns)
        )
    ]
    # Of ways equally low, that with the most columns, and the widest for the keys.
    ways.reverse()
    heights = [max(sum(_heights(run, width)) for run, _, width in way) for way in ways]
    height = min(heights)
    if height <= _MOST_PANEL * border.height:
        rest = border._replace(height=border.height - height)
        cells = [
            cell
            for run, x, width in ways[heights.index(height)]
            for cell in _stacked(run, Box(border.x + x, rest.y + rest.height, width, height))
        ]
        yield Arrangement(page, inset(rest, _COORDINATES), cells)
