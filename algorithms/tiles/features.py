"""Points and lines from tiles, as one set in the (column, row) of the whole grid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, Callable, TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..core.polylines import Polylines, norm
from ..depth.solutions import Solutions
from .passes import Geometry
from .tiling import Tile

Traced = TypeVar("Traced")
# Lines are cut on a zigzag so many cells wide and long. Along a straight seam, two tiles could both
# keep a line that they place a hair apart, or both drop it.
_ZIGZAG_WIDTH, _ZIGZAG_LENGTH = 8.0, 29.0
# The steps of a line, or the cells if those are longer, between two ends that are one line's.
_JOINED = 3.0


def _last_pass(
    results: Iterable[tuple[Tile, Any]], reduce: Callable[[Tile, Any], Any]
) -> list[Any]:
    kept = {tile.index: None if found is None else reduce(tile, found) for tile, found in results}
    return [found for found in kept.values() if found is not None]


def _to_cells(points: np.ndarray, tile: Tile, geometry: Geometry) -> np.ndarray:
    return geometry(tile.centre).to_cells(points) + [part.start for part in tile.window[::-1]]


def merged_solutions(
    results: Iterable[tuple[Tile, Solutions]], geometry: Geometry, grown: Callable[[int], None]
) -> Solutions:
    """Each tile solves only its own windows, so none comes twice. `grown` hears of their count."""
    counts: dict[tuple[int, int], int] = {}

    def placed(tile: Tile, found: Solutions) -> Solutions:
        counts[tile.index] = len(found)
        grown(sum(counts.values()))
        return replace(found, points=_to_cells(found.points, tile, geometry))

    parts = _last_pass(results, placed)
    dropped: Counter[str] = Counter()
    for part in parts:
        dropped.update(part.dropped)
    return Solutions(
        np.vstack([part.points for part in parts]),
        np.concatenate([part.depth for part in parts]),
        {name: np.concatenate([part.fields[name] for part in parts]) for name in parts[0].fields},
        dict(dropped),
    )


def merged_lines(results: Iterable[tuple[Tile, Any]], geometry: Geometry, min_length: float) -> Any:
    """For results with `lines`, and with `length`, `strike` and other values for each line."""

    def clipped(tile: Tile, found: Any) -> tuple[Polylines, dict[str, np.ndarray], Any]:
        cells = _to_cells(found.lines.points, tile, geometry)
        lines = Polylines(
            np.column_stack([found.lines.points, cells, found.lines.owner]), found.lines.starts
        )
        low, high = np.array([(part.start, part.stop) for part in tile.own[::-1]], float).T
        low[low <= 0] = -np.inf
        bent = cells - _ZIGZAG_WIDTH * np.abs(2 * (cells[:, ::-1] / _ZIGZAG_LENGTH % 1) - 1)
        inside = ((bent >= low) & (bent < high)).all(1)
        # 1 on a vertex whose line runs on into another tile.
        beside = [
            np.roll(~inside, side) & (np.roll(lines.owner, side) == lines.owner) for side in (1, -1)
        ]
        pieces = Polylines(
            np.column_stack([lines.vertices, beside[0] | beside[1]]), lines.starts
        ).runs(inside)
        line = pieces.vertices[pieces.first, 4].astype(int)
        columns = {name: values[line] for name, values in found.columns().items()}
        columns["length"] = pieces.lengths
        marks = np.column_stack(
            [pieces.vertices[:, [2, 3, 5]], np.tile(tile.index, (len(pieces.vertices), 1))]
        )
        return Polylines(marks, pieces.starts), columns, found

    parts = _last_pass(results, clipped)
    pieces = Polylines.joined([part[0] for part in parts])
    columns = {name: np.concatenate([part[1][name] for part in parts]) for name in parts[0][1]}
    chains = _chains(pieces, columns.get("kind"))
    arrays = list(pieces.bare)
    lines = Polylines.from_arrays(
        [np.vstack([arrays[i][::way] for i, way in chain]) for chain in chains]
    )
    owner = np.zeros(len(pieces), int)
    for number, chain in enumerate(chains):
        owner[[index for index, _ in chain]] = number
    joined = {
        name: _along(values, columns["length"], owner, len(chains))
        for name, values in columns.items()
    }
    middles = lines.mean(lines.points)
    on_ground = Polylines.from_arrays(
        [_on_ground(line, middle, geometry) for line, middle in zip(lines, middles)]
    )
    joined.update(length=on_ground.lengths, strike=on_ground.strikes)
    kept, example = on_ground.lengths >= min_length, parts[0][2]
    others = {
        item.name: tuple(
            sorted({round(value) for part in parts for value in getattr(part[2], item.name)})
        )
        for item in fields(example)
        if item.name not in (*joined, "lines")
    }
    return replace(
        example, lines=lines.select(kept), **{n: v[kept] for n, v in joined.items()}, **others
    )


def _on_ground(line: np.ndarray, middle: np.ndarray, geometry: Geometry) -> np.ndarray:
    # Rounded, so that the geometry of a place is worked out once.
    column, row = (np.floor(middle / 16) * 16).clip(0).tolist()
    return geometry((column, row)).to_ground(line)


def _along(values: np.ndarray, lengths: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    """The mean over each line's pieces, by their length."""
    if values.dtype.kind != "f":
        return values[np.unique(owner, return_index=True)[1]]
    weights = lengths * np.isfinite(values)
    total = np.bincount(owner, weights, count)
    sums = np.bincount(owner, weights * np.nan_to_num(values), count)
    return np.where(total > 0, sums / np.maximum(total, 1e-30), np.nan)


def _chains(pieces: Polylines, kinds: np.ndarray | None) -> list[list[tuple[int, int]]]:
    """The pieces of each line in order, with 1 or −1 for the way that each runs."""
    count = len(pieces)
    ends = pieces.vertices[np.r_[pieces.first, pieces.last]]
    cut = np.flatnonzero(ends[:, 2] > 0)
    reach = _JOINED * np.max(pieces.lengths / (pieces.counts - 1), initial=1)
    pairs = cut[cKDTree(ends[cut, :2]).query_pairs(reach, output_type="ndarray")]
    pairs = pairs[(ends[pairs[:, 0], 3:] != ends[pairs[:, 1], 3:]).any(1)]
    if kinds is not None:
        pairs = pairs[kinds[pairs[:, 0] % count] == kinds[pairs[:, 1] % count]]
    partner = np.full(2 * count, -1)
    for one, other in pairs[np.argsort(norm(ends[pairs[:, 0], :2] - ends[pairs[:, 1], :2]))]:
        if partner[one] < 0 and partner[other] < 0:
            partner[one], partner[other] = other, one
    chains, used = [], np.zeros(count, bool)
    # From the free ends first. What is left then are rings.
    for end in map(int, np.argsort(partner >= 0, kind="stable")):
        chain = []
        while end >= 0 and not used[end % count]:
            used[end % count] = True
            chain.append((end % count, 1 if end < count else -1))
            end = int(partner[(end + count) % (2 * count)])
        chains += [chain] * bool(chain)
    return chains
