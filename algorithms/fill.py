"""Minimum-curvature fill of gaps and padding: it continues both value and slope, and wraps round.

Each level of a pyramid starts from the next coarser one and is relaxed only near the data, so
the cost follows the length of the survey's outline rather than the area of its gaps.
"""

from __future__ import annotations

import numpy as np

from .pyramid import Halving
from .relaxation import Relaxation

# A coarse cell counts as data when this share of it is. The value is no simple fraction, so
# that rounding never decides a tie.
_KNOWN_SHARE = 0.0473
# Correction cycles carry the slope at the data's edge back to the coarse levels. They start at
# the first level of at most this many cells, which bounds their cost.
CYCLE_CELLS = 1_200_000
_CYCLES = 2


def fill_gaps(
    surface: np.ndarray, known: np.ndarray, spacing: tuple[float, ...], centre: tuple[float, ...]
) -> None:
    """Fill in place the float32 `surface`, which must be zero where it is not `known`.

    `spacing` and `centre` (of the data, in cells) are given for rows, then for columns.
    """
    _Level(known, spacing, centre).fill(surface, _CYCLES)


class _Level:
    def __init__(
        self, share: np.ndarray, spacing: tuple[float, ...], centre: tuple[float, ...]
    ) -> None:
        self.share = share
        self.known = share if share.dtype == bool else share > _KNOWN_SHARE
        self.relaxation = Relaxation(self.known, spacing)
        self.coarser: _Level | None = None
        if Halving.possible(share.shape):
            self.halving = step = Halving(share.shape, spacing, centre)
            self.coarser = _Level(step.shrink(share), step.spacing, step.centre)

    def fill(self, surface: np.ndarray, cycles: int) -> None:
        """`surface` comes in as the mean of the data in each cell times the cell's share of it."""
        cycles_here = cycles if surface.size <= CYCLE_CELLS else 0

        def store(rows: slice, interpolated: np.ndarray) -> None:
            known = self.known[rows]
            if self.share is not self.known:
                np.divide(surface[rows], self.share[rows], out=interpolated, where=known)
                surface[rows] = interpolated
            else:
                np.copyto(surface[rows], interpolated, where=~known)

        if self.coarser:
            coarse = self.halving.shrink(surface)
            self.coarser.fill(coarse, cycles - cycles_here)
            self.halving.enlarge(coarse, store)
        else:
            store(slice(None), np.zeros_like(surface))
        self.relaxation.apply(surface)
        for _ in range(cycles_here):
            self._cycle(surface)

    def _cycle(self, surface: np.ndarray) -> None:
        def correct(rows: slice, change: np.ndarray) -> None:
            np.add(surface[rows], change, out=surface[rows], where=~self.known[rows])

        if self.coarser:
            before = self.halving.shrink(surface)
            after = before.copy()
            self.coarser.relaxation.apply(after)
            self.coarser._cycle(after)
            self.halving.enlarge(after - before, correct)
            self.relaxation.apply(surface)
