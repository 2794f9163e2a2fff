"""A line from a small-scale map, moved as a whole onto the anomaly beside it."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...core.parallel import each, strips
from ...core.polylines import Polylines
from ...core.round_numbers import rounded
from .profiler import Profiler

# An anomaly runs along a line where the gradient, stacked along it, has a crest that is this many
# times the lowest stack to each side of it.
_PROMINENCE = 1.25
# A line with such a crest this many cells away is on its anomaly already.
_NEAR_CELLS = 3
# Fewer places than this along a line could stack to a crest by chance.
_LEAST_PLACES = 4


def moved_onto_anomalies(
    profiler: Profiler, lines: Polylines, chainage: np.ndarray, line: np.ndarray, farthest: float
) -> Polylines:
    """By up to `farthest` metres, judged at these places. No line changes its shape or length."""
    grid, cell = profiler.d.grid, profiler.d.grid.cell_size
    if not line.size:
        return lines
    reach = round(farthest / cell)
    aside = np.arange(-2 * reach, 2 * reach + 1)
    along = lines.headings(chainage, line, 4 * cell)
    places, right = lines.at(chainage, line), np.column_stack([along[:, 1], -along[:, 0]])

    def evened(part: slice) -> np.ndarray:
        """So that one strong body beside the line does not outweigh the rest of it."""
        points = (places[part, None] + cell * aside[:, None] * right[part, None]).reshape(-1, 2)
        strength = (profiler.strength(points) * grid.covers(points)).reshape(-1, aside.size)
        return strength / np.maximum(strength.max(1, keepdims=True), 1e-30)

    own, counts = np.unique(line, return_counts=True)
    stations = Polylines.from_counts(places, counts)
    stacks = stations.mean(np.concatenate(each(evened, strips(line.size, cells=2000))))
    left_low = np.minimum.accumulate(stacks, 1)
    right_low = np.minimum.accumulate(stacks[:, ::-1], 1)[:, ::-1]
    is_crest = (stacks >= np.roll(stacks, 1, 1)) & (stacks > np.roll(stacks, -1, 1))
    is_crest &= stacks > _PROMINENCE * np.maximum(left_low, right_low)
    # The nearest crest, and never a stronger one beyond it.
    distance = np.where(is_crest & (np.abs(aside) <= reach), np.abs(aside), np.inf)
    moves = (
        np.isfinite(distance.min(1)) & (distance.min(1) > _NEAR_CELLS) & (counts >= _LEAST_PLACES)
    )
    shift = np.zeros((len(lines), 2))
    shift[own] = (moves * aside[distance.argmin(1)] * cell)[:, None] * stations.mean(right)
    if moves.any():
        usual = rounded(np.median(np.hypot(*shift[own[moves]].T)))
        monitor.info(
            f"Lines that missed their anomaly: {moves.sum():,}. They were moved onto it, by about "
            f"{usual} m."
        )
    return lines.with_points(lines.points + shift[lines.owner])
