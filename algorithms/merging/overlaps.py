"""How two surveys differ where they overlap or touch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..core import monitor
from ..core.round_numbers import to_figures
from ..core.windows import block_means
from .pieces import Piece

# An overlap is averaged to about so many samples, and is none with fewer than the least.
_SAMPLES, _LEAST_SAMPLES = 4000, 6
# Two surveys of one field agree better than this, in correlation and in strength.
_LEAST_CORRELATION, _MOST_RATIO = 0.5, 2.0
# Fewer samples cannot tell that.
_ENOUGH_TO_COMPARE = 100


@dataclass(frozen=True, eq=False)
class Overlap:
    """`values` has a row for each of the pieces `first` and `second`, at (column, row) `cells`.

    Where they only touch, each is carried a cell into the other.
    """

    first: int
    second: int
    cells: np.ndarray
    values: np.ndarray
    only_touch: bool

    @property
    def difference(self) -> np.ndarray:
        return np.asarray(self.values[0] - self.values[1])

    def off_plane(self, values: np.ndarray) -> np.ndarray:
        design = np.c_[np.ones(len(self.cells)), self.cells - self.cells.mean(0)]
        return np.asarray(values - design @ np.linalg.lstsq(design, values, rcond=None)[0])


def find_overlaps(pieces: Sequence[Piece]) -> list[Overlap]:
    pairs = list(combinations(range(len(pieces)), 2))
    found = (_overlap(pieces, *pair) for pair in monitor.steps(pairs))
    return [overlap for overlap in found if overlap]


def _overlap(pieces: Sequence[Piece], first: int, second: int) -> Overlap | None:
    pair = pieces[first], pieces[second]
    rows, columns = (
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(pair[0].window, pair[1].window)
    )
    if rows.start >= rows.stop or columns.start >= columns.stop:
        return None
    a, b = (piece.values[piece.within((rows, columns))] for piece in pair)
    reached = np.isfinite(a) & np.isfinite(b)
    measured = np.logical_and(*(piece.measured[piece.within((rows, columns))] for piece in pair))
    # One cell in common is a third of what both reach, and tells no slope.
    only_touch = np.count_nonzero(measured) < 0.4 * np.count_nonzero(reached)
    used = reached if only_touch else measured
    # At least the coarser survey's cell, so that like is compared with like.
    coarser = max(piece.coarseness for piece in pair)
    block = max(1, round(coarser), int(math.sqrt(np.count_nonzero(used) / _SAMPLES)))
    column, row = (np.arange(part.start, part.stop, dtype=np.float32) for part in (columns, rows))
    means = [
        block_means(np.where(used, part, np.nan), block) for part in (column, row[:, None], a, b)
    ]
    share = means[0][1]
    samples = np.array([mean[share > share.max() / 4] for mean, _ in means])
    if samples.shape[1] < _LEAST_SAMPLES:
        return None
    return Overlap(first, second, samples[:2].T, samples[2:], bool(only_touch))


def warn_if_unlike(overlap: Overlap, pieces: Sequence[Piece]) -> None:
    """A level and a tilt cannot mend another unit, another height or another place."""
    if len(overlap.cells) < _ENOUGH_TO_COMPARE:
        return
    a, b = (overlap.off_plane(values) for values in overlap.values)
    if min(a.std(), b.std()) <= 1e-6 * np.abs(overlap.values).max():
        return
    names = [pieces[index].name for index in (overlap.first, overlap.second)]
    strong, weak = names if a.std() > b.std() else names[::-1]
    ratio, correlation = max(a.std() / b.std(), b.std() / a.std()), np.corrcoef(a, b)[0, 1]
    if ratio > _MOST_RATIO:
        monitor.warn(
            f"Where they meet, the anomalies of '{strong}' are {to_figures(ratio, 2):,.10g} times "
            f"as strong as those of '{weak}'. They are probably in different units, or were flown "
            "at other heights than were given. If so, the merged grid is wrong: correct that and "
            "merge them again."
        )
    elif correlation < _LEAST_CORRELATION and not overlap.only_touch:
        monitor.warn(
            f"'{names[0]}' and '{names[1]}' do not show the same anomalies where they overlap: "
            f"their correlation is {correlation:.2f}. That is harmless over quiet ground. "
            "Otherwise check their CRSs, and that they hold the same quantity."
        )
