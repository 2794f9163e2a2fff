"""Minimum-curvature fill of gaps and padding: it continues both value and slope, and wraps round.

Each level of a pyramid starts from the next coarser one and is relaxed only near the data, so
the cost follows the length of the survey's outline rather than the area of its gaps. The coarser
levels see the data only up to a local bound, so what exceeds it dies away within a few cells.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from .bounds import NEARBY_CELLS, limited, local_bounds
from .pyramid import Halving
from .relaxation import REACH, Relaxation

# A coarse cell counts as data when this share of it is. The value is no simple fraction, so
# that rounding never decides a tie.
_KNOWN_SHARE = 0.0473
# Correction cycles carry the slope at the data's edge back to the coarse levels. They start at
# the first level of at most this many cells, which bounds their cost, and a larger grid gets one.
CYCLE_CELLS = 1_200_000
_CYCLES = 2
# Continuing the slope of noise would draw a rim. So for the fill, data near the edge lose
# whatever sets them apart from the coarser level by no more than a few deviations of the noise.
_CALM_DEVIATIONS = 3.0
_CALM_LEVELS = 3
_NOISE_LEFT_BY_HALVING = 0.45
_TENT = np.array([1, 10, 1]) / 12


def fill_gaps(
    surface: np.ndarray,
    known: np.ndarray,
    spacing: tuple[float, ...],
    centre: tuple[float, ...],
    noise: float,
    bounded: bool = False,
    longest: float = math.inf,
) -> None:
    """Fill in place the float32 `surface`, which must be zero where it is not `known`.

    `spacing` and `centre` (of the data, in cells) are given for rows, then for columns. Unless
    it is `bounded`, the fill is linear in the data. Data that hold no waves beyond the `longest`,
    in cells, need fewer levels and cycles.
    """
    noises = [noise * _NOISE_LEFT_BY_HALVING**level for level in range(_CALM_LEVELS)]
    rows, columns = known.any(1), known.any(0)
    is_box = np.count_nonzero(known) == np.count_nonzero(rows) * np.count_nonzero(columns)
    box = (np.asarray(rows), np.asarray(columns)) if is_box else None
    finest = _Level(
        known,
        spacing,
        centre,
        noises if noise > 0 else [],
        NEARBY_CELLS * min(spacing) * bounded,
        box,
        longest,
    )
    flat = surface.reshape(-1)
    data = flat[finest.edge]
    finest.fill(surface, _CYCLES if surface.size <= CYCLE_CELLS and longest == math.inf else 1)
    flat[finest.edge] = data


def fill_coarse_gaps(
    surface: np.ndarray,
    share: np.ndarray,
    spacing: tuple[float, ...],
    centre: tuple[float, ...],
    block: int,
) -> None:
    """As a bounded fill would treat this level, if its cells were blocks of a finer surface.

    `share` is that of each block which holds data.
    """

    def as_tent(values: np.ndarray) -> np.ndarray:
        """The pyramid's means reach a little beyond a block."""
        return ndimage.correlate(values, np.outer(_TENT, _TENT), mode="wrap")

    known = share > 0
    data, surface[:] = surface[known], as_tent(surface * share)
    level = _Level(as_tent(share), spacing, centre, [], NEARBY_CELLS * min(spacing) / block, None)
    level._set_limits(surface)
    level.fill(surface, _CYCLES if surface.size * block**2 <= CYCLE_CELLS else 1)
    surface[known] = data


class _Level:
    def __init__(
        self,
        share: np.ndarray,
        spacing: tuple[float, ...],
        centre: tuple[float, ...],
        noises: list[float],
        nearby: float,
        box: tuple[np.ndarray, np.ndarray] | None,
        longest: float = math.inf,
    ) -> None:
        """`box` are the factors of `share`, where that is a rectangle without gaps."""
        self.share, self._spacing, self._centre, self._nearby = share, spacing, centre, nearby
        self._limits: tuple[np.ndarray, np.ndarray] | None = None
        self.known = share if share.dtype == bool else share > _KNOWN_SHARE
        brief = share.size > CYCLE_CELLS or longest < math.inf
        self.relaxation = Relaxation(self.known, spacing, brief)
        self.noise = noises[0] if noises else 0.0
        self.edge: np.ndarray = self.relaxation.edge if noises else np.zeros(0, int)
        self.coarser: _Level | None = None
        if Halving.possible(share.shape) and longest > 4:
            self.halving = step = Halving(share.shape, spacing, centre)
            box = box and step.shrink_box(*box)
            coarse = np.outer(*box) if box else step.shrink(share)
            self.coarser = _Level(
                coarse, step.spacing, step.centre, noises[1:], nearby, box, longest / 2
            )

    def fill(self, surface: np.ndarray, cycles: int) -> None:
        """`surface` comes in as the mean of the data in each cell times the cell's share of it."""
        cycles_here = cycles if surface.size <= CYCLE_CELLS else 0

        def store(rows: slice, interpolated: np.ndarray) -> None:
            strip, known = surface[rows], self.known[rows]
            if known.any():
                if self.share is not self.known:
                    strip /= np.maximum(self.share[rows], _KNOWN_SHARE)
                np.copyto(strip, interpolated, where=~known)
            else:
                strip[:] = interpolated
            self._calm(strip, interpolated, rows.start * strip.shape[1])

        if self.coarser:
            coarse = self.halving.shrink(surface)
            self.coarser._set_limits(coarse)
            self.coarser.fill(coarse, cycles - cycles_here)
            self.halving.enlarge(coarse, store, self._interior)
        else:
            store(slice(0, len(surface)), np.zeros_like(surface))
        self.relaxation.apply(surface)
        for _ in range(cycles_here):
            self._cycle(surface)

    def _set_limits(self, surface: np.ndarray) -> None:
        """Bound the data near the gaps, which alone steer the fill. `surface` is as for `fill`."""
        edge, flat = self.relaxation.edge, surface.reshape(-1)
        if not (self._nearby and edge.size):
            return
        share, cells = self.share.reshape(-1)[edge], np.r_[edge, self.relaxation.band]
        places = (np.array(np.divmod(cells, surface.shape[1])).T - self._centre) * self._spacing
        reach = max(self._nearby, 1.5 * min(self._spacing))
        bounds = local_bounds(np.abs(flat[edge] / share), share, places.T, reach)
        flat[edge] = limited(flat[edge], bounds[: edge.size] * share)
        self._limits = cells, bounds

    def _interior(self, rows: slice) -> np.ndarray:
        """The columns that hold only data in and near these rows, and so need no interpolation."""
        return np.logical_and.reduce(self.known[max(0, rows.start - REACH) : rows.stop + REACH])

    def _calm(self, strip: np.ndarray, smooth: np.ndarray, first_cell: int) -> None:
        start, stop = np.searchsorted(self.edge, (first_cell, first_cell + strip.size))
        if start < stop:
            cells = np.divmod(self.edge[start:stop] - first_cell, strip.shape[1])
            rough = (strip[cells] - smooth[cells]).astype(float)
            strip[cells] -= rough / (1 + (rough / (_CALM_DEVIATIONS * self.noise)) ** 4)

    def _cycle(self, surface: np.ndarray) -> None:
        def correct(rows: slice, change: np.ndarray) -> None:
            np.add(surface[rows], change, out=surface[rows], where=~self.known[rows])

        if self.coarser:
            before = self.halving.shrink(surface)
            if self.coarser._limits:
                cells, bounds = self.coarser._limits
                before.reshape(-1)[cells] = limited(before.reshape(-1)[cells], bounds)
            after = before.copy()
            self.coarser.relaxation.apply(after)
            self.coarser._cycle(after)
            self.halving.enlarge(after - before, correct)
            self.relaxation.apply(surface)
