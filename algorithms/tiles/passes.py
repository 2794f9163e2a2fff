"""Running a method on one tile, and on all of them until their automatic values agree."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ..core import monitor, whole
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.monitor import Kind, Message
from .overview import Overview, no_block_means, summarise
from .regional import Regional
from .tile_spectrum import BlockMeans, TileSpectrum
from .tiling import Index, Tile, Window, plan_tiles

MOST_PASSES = 4
_TRIAL_SIDE = 256
# Two passes agree where their statistics differ by less than this share.
_AGREEMENT = 0.004
# Tiles repeat a message with figures of their own.
_FIGURE = re.compile(r"-?[\d.,]+(e[-+]\d+)?")

# A grid with the geometry at a (column, row) of the whole one.
Geometry = Callable[[tuple[float, float]], Grid]


@dataclass(frozen=True)
class Method:
    """`compute` takes a tile's spectrum or, if it is not `spectral`, only its grid."""

    compute: Callable[[Any], Any]
    geometry: Geometry
    spectral: bool = True


class Outcome(NamedTuple):
    """`result` is None for a tile without data."""

    result: Any
    offered: dict[whole.Question, Any]
    log: list[Message]


@dataclass
class Pool:
    """What the tiles offered on one pass, put together."""

    answers: dict[whole.Question, Any] = field(default_factory=dict)
    marks: dict[whole.Question, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, offers: Sequence[Mapping[whole.Question, Any]], overview: Overview) -> Pool:
        pool = cls()
        for question in dict.fromkeys(question for offer in offers for question in offer):
            shares = [offer[question] for offer in offers if question in offer]
            if isinstance(shares[0], BlockMeans):
                values, pool.answers[question] = _image(shares, overview)
            else:
                values = pool.answers[question] = np.concatenate(shares)
            sizes = np.abs(values[np.isfinite(values)])
            pool.marks[question] = np.percentile(sizes, [50, 90, 99]) if sizes.size else np.zeros(3)
        return pool

    def agrees_with(self, other: Pool) -> bool:
        return self.marks.keys() == other.marks.keys() and all(
            np.allclose(marks, other.marks[question], _AGREEMENT, 0.01 * _AGREEMENT * marks[-1])
            for question, marks in self.marks.items()
        )


def _image(shares: list[BlockMeans], overview: Overview) -> tuple[np.ndarray, Regional | None]:
    tiling = overview.tiling
    means = no_block_means(tiling)
    for own, values in shares:
        rows, columns = tiling.blocks(own)
        means[:, rows, columns] = values
    try:
        return means[0], Regional(means, tiling.block, overview.cells, overview.padding)
    except InputError:
        return means[0], None


def run_tile(
    method: Method, values: np.ndarray, tile: Tile, overview: Overview, pool: Pool
) -> Outcome:
    """`values` are those of the tile's window."""
    grid = replace(method.geometry(tile.centre), values=values)
    if not grid.valid[tile.inside(tile.support)].any():
        return Outcome(None, {}, [])
    origin = tile.window[0].start, tile.window[1].start
    part = whole.Part(
        origin, grid.shape, tile.inside(tile.own), overview.data_cells, overview.step, pool.answers
    )
    regional = overview.regional if method.spectral else None
    with monitor.noted() as log, whole.within(part):
        result = method.compute(TileSpectrum(grid, tile, overview, regional) if regional else grid)
    return Outcome(result, part.offered, log)


def run_passes(
    method: Method, read: Callable[[Window], np.ndarray], overview: Overview
) -> Iterator[tuple[Tile, Any]]:
    """Each tile with its result, in order. If the first tile comes again, start afresh.

    A method that asks for nothing of the whole grid takes one pass.
    """
    tiles, pool = overview.tiling.tiles(), Pool()

    def has_data(tile: Tile) -> bool:
        return bool(np.isfinite(overview.means[overview.tiling.blocks(tile.support)]).any())

    for count in range(1, MOST_PASSES + 1):
        offers, logs, provisional = [], [], False
        for tile in monitor.steps(tiles, 0.9 if count == MOST_PASSES else 0.65):
            outcome = Outcome(None, {}, [])
            if has_data(tile):
                outcome = run_tile(method, read(tile.window), tile, overview, pool)
                logs.append(outcome.log)
            offers.append(outcome.offered)
            provisional |= count == 1 and bool(outcome.offered)
            if not provisional:
                yield tile, outcome.result
            del outcome
        pool, before = Pool.of(offers, overview), pool
        if pool.agrees_with(before):
            break
        if count < MOST_PASSES:
            monitor.info(
                f"The tiles are worked again (pass {count + 1}), so that all use the same "
                "automatic values."
            )
    tell(logs)


def trial_passes(method: Method, cells: Grid) -> int:
    """How many make the answers final, on a small grid of noise. It shows up a bad setting too."""
    values = np.random.RandomState(0).standard_normal((_TRIAL_SIDE,) * 2).cumsum(0).cumsum(1)
    tiling, pool = plan_tiles((_TRIAL_SIDE, _TRIAL_SIDE)), Pool()
    tile = tiling.tiles()[0]
    with monitor.noted():
        overview = Overview([summarise(values, (0, 0), tiling)], tiling, cells, 25)
        for count in range(1, MOST_PASSES):
            offered = run_tile(
                replace(method, geometry=lambda _: cells), values, tile, overview, pool
            ).offered
            if not offered:
                return count
            pool, before = Pool.of([offered], overview), pool
            # One tile's own statistics are the whole's, so only images show their depth here.
            if pool.agrees_with(before):
                return count + any(not isinstance(share, BlockMeans) for share in offered.values())
    return MOST_PASSES


def tell(logs: Sequence[list[Message]]) -> None:
    """Each message once. What one tile counted, or missed, says nothing of the whole."""
    repeats: dict[str, list[Message]] = {}
    for log in logs:
        for template, message in {_FIGURE.sub("", m.text): m for m in log}.items():
            repeats.setdefault(template, []).append(message)
    for messages in repeats.values():
        message, in_all = messages[len(messages) // 2], len(messages) == len(logs)
        if message.kind != Kind.INFO and (message.kind != Kind.NOTHING_FOUND or in_all):
            monitor.tell(message)


def grid_blocks(
    method: Method, read: Callable[[Window], np.ndarray], overview: Overview
) -> Iterator[tuple[Window, np.ndarray]]:
    """The grid that a method gives, piece by piece. A later piece replaces an earlier one."""
    tiling = overview.tiling
    waiting: dict[Index, list[np.ndarray]] = {}
    first = tiling.tiles()[0].index
    for tile, result in run_passes(method, read, overview):
        if tile.index == first:
            waiting.clear()
        if result is not None:
            for index, piece in tiling.shares(tile, tiling.faded(tile, result.values)).items():
                waiting.setdefault(index, []).append(piece)
        del result
        if min(tile.index) >= 0:
            yield tile.own, tiling.assembled(tile.index, waiting.pop(tile.index, []))
