"""The radially averaged power spectrum, and the depths it implies (Spector and Grant 1970)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..fourier.rings import ring_power
from ..fourier.spectrum import Spectrum

_MOST_SEGMENTS = 3
_LEAST_RINGS = 4
_BREAK_CANDIDATES = 60
# Another segment must cut the squared misfit to this share, and the misfit must matter at all.
_WORTH_A_SEGMENT = 0.5
_GOOD_ENOUGH = 0.1
# Below this share of the peak, the power of float32 data is rounding and the padding's leakage.
_DYNAMIC_RANGE = 1e-10


class Segment(NamedTuple):
    """ln P = intercept − 2·depth·k, over the rings `rings`."""

    rings: slice
    intercept: float
    depth: float


@dataclass(frozen=True, eq=False)
class PowerSpectrum:
    """Rings of `wavenumber` in radians per metre, with `power` in field units² · m²."""

    wavenumber: np.ndarray
    power: np.ndarray
    count: np.ndarray
    segments: list[Segment]

    @property
    def wavelength(self) -> np.ndarray:
        return 2 * np.pi / self.wavenumber

    @property
    def log_power(self) -> np.ndarray:
        return np.log(np.maximum(self.power, np.finfo(float).tiny))

    @property
    def depth(self) -> np.ndarray:
        """The depth of the segment that each ring belongs to, or NaN."""
        depth = np.full(self.power.size, np.nan)
        for segment in self.segments:
            depth[segment.rings] = segment.depth
        return depth


def power_spectrum(spectrum: Spectrum) -> PowerSpectrum:
    grid, (k, power, count) = spectrum.grid, ring_power(spectrum)
    sides = grid.shape[0] * grid.cell_height, grid.shape[1] * grid.cell_width
    # Across a narrow survey, longer waves are mostly those of the fill.
    width = np.count_nonzero(grid.valid) * grid.cell_size**2 * math.sqrt(2) / math.hypot(*sides)
    longest = int(np.searchsorted(k, 2 * math.pi / (2 * width)))
    return PowerSpectrum(k, power, count, _fit_segments(k, power, longest))


def _fit_segments(k: np.ndarray, power: np.ndarray, longest: int) -> list[Segment]:
    """Up to three straight lines through ln P, from its peak or else the ring `longest` on."""
    first = min(max(longest, int(power.argmax())), power.size - 1)
    faint = np.flatnonzero(power[first:] <= _DYNAMIC_RANGE * power[first])
    stop = first + faint[0] if faint.size else power.size
    if stop - first < _LEAST_RINGS:
        return []
    logarithm = np.log(power[:stop], where=power[:stop] > 0, out=np.zeros(stop))
    fits: dict[tuple[int, int], tuple[float, Segment]] = {}

    def fit(start: int, end: int) -> tuple[float, Segment]:
        if (start, end) not in fits:
            x, y = k[start:end] - k[start:end].mean(), logarithm[start:end]
            slope = (x * y).sum() / (x * x).sum()
            intercept = y.mean() - slope * k[start:end].mean()
            # Weighted by 1/k, or the many rings of short waves would hide the deep sources.
            misfit = ((y - y.mean() - slope * x) ** 2 / k[start:end]).sum()
            fits[start, end] = misfit, Segment(slice(start, end), intercept, -slope / 2)
        return fits[start, end]

    breaks = np.unique(first + np.geomspace(1, stop - first, _BREAK_CANDIDATES).astype(int))
    best_misfit, best = math.inf, []
    for count in range(_MOST_SEGMENTS):
        options = [(first, *cuts, stop) for cuts in combinations(breaks.tolist(), count)]
        layouts = [
            [fit(a, b) for a, b in zip(bounds, bounds[1:])]
            for bounds in options
            if min(np.diff(bounds)) >= _LEAST_RINGS
        ]
        misfits = [sum(misfit for misfit, _ in layout) for layout in layouts]
        if not misfits or min(misfits) > _WORTH_A_SEGMENT * best_misfit:
            break
        best_misfit = min(misfits)
        best = [segment for _, segment in layouts[misfits.index(best_misfit)]]
        if best_misfit < _GOOD_ENOUGH**2 * (1 / k[first:stop]).sum():
            break
    return best
