"""The radially averaged power spectrum, and the depths it implies (Spector and Grant 1970)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.round_numbers import rounded
from ..fourier.rings import tapered_ring_power
from ..fourier.spectrum import Spectrum

_MOST_SEGMENTS = 3
_LEAST_RINGS = 4
_BREAK_CANDIDATES = 60
# Another segment must cut χ² to this share and by this much, and differ by this factor in depth.
_WORTH_A_SEGMENT, _SIGNIFICANT, _DEEPER = 0.6, 20, 1.4
# No real layer is straighter than this in ln P, however many coefficients a ring holds.
_LEAST_SCATTER = 0.15
_ABOVE_NOISE = 3
# Below this share of the peak, the power of float32 data is rounding and the padding's leakage.
_DYNAMIC_RANGE = 1e-10


class Segment(NamedTuple):
    """ln P + β·ln k = intercept − 2·depth·k, over the rings `rings`."""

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
    fractal_exponent: float = 0.0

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


def power_spectrum(spectrum: Spectrum, fractal_exponent: float = 0.0) -> PowerSpectrum:
    """The sources' own power is taken to fall as k to the minus `fractal_exponent`."""
    require_range("The fractal exponent", fractal_exponent, 0, 6)
    grid, (k, power, count) = spectrum.grid, tapered_ring_power(spectrum)
    sides = grid.shape[0] * grid.cell_height, grid.shape[1] * grid.cell_width
    # Across a narrow survey, longer waves are mostly those of the fill.
    width = np.count_nonzero(grid.valid) * grid.cell_size**2 * math.sqrt(2) / math.hypot(*sides)
    first = min(max(int(np.searchsorted(k, math.pi / width)), int(power.argmax())), power.size - 1)
    noise = (spectrum.white_noise * grid.cell_size) ** 2
    faint = np.flatnonzero(
        power[first:] <= max(_DYNAMIC_RANGE * power[first], _ABOVE_NOISE * noise)
    )
    rings = slice(first, first + faint[0] if faint.size else power.size)
    # The padding multiplies the coefficients but not what they know, each has a mirror image,
    # and the taper loses a third.
    independent = count * np.count_nonzero(grid.valid) / math.prod(spectrum.shape) / 3
    weight = 1 / (1 / independent + _LEAST_SCATTER**2)
    logarithm = np.log(np.maximum(power - noise, np.finfo(float).tiny))
    segments, misfit = _fit_segments(k, logarithm + fractal_exponent * np.log(k), weight, rings)
    if len(segments) > 1 and fractal_exponent == 0:
        _warn_of_a_fractal_layer(k[rings], logarithm[rings], weight[rings], misfit)
    return PowerSpectrum(k, power, count, segments, fractal_exponent)


def _fit_segments(
    k: np.ndarray, logarithm: np.ndarray, weight: np.ndarray, rings: slice
) -> tuple[list[Segment], float]:
    """The fewest straight lines that the scatter of the rings allows, and their misfit."""

    @cache
    def fit(start: int, end: int) -> tuple[float, Segment]:
        return _line(k, logarithm, weight, slice(start, end))

    first, stop = rings.start, rings.stop
    breaks = np.unique(first + np.geomspace(1, max(1, stop - first), _BREAK_CANDIDATES).astype(int))
    best_misfit, best = math.inf, []
    for count in range(_MOST_SEGMENTS):
        options = [(first, *cuts, stop) for cuts in combinations(breaks.tolist(), count)]
        layouts = [
            [fit(a, b) for a, b in zip(bounds, bounds[1:])]
            for bounds in options
            if min(np.diff(bounds)) >= _LEAST_RINGS
        ]
        # Longer waves come from deeper sources, and layers at much the same depth are one.
        layouts = [
            layout
            for layout in layouts
            if all(
                a.depth > _DEEPER * max(b.depth, 0) for (_, a), (_, b) in zip(layout, layout[1:])
            )
        ]
        misfits = [sum(misfit for misfit, _ in layout) for layout in layouts]
        if not misfits or min(misfits) > min(
            _WORTH_A_SEGMENT * best_misfit, best_misfit - _SIGNIFICANT
        ):
            break
        best_misfit = min(misfits)
        best = [segment for _, segment in layouts[misfits.index(best_misfit)]]
    # A deep layer's rings hold the power of those above it too.
    for index in range(len(best) - 2, -1, -1):
        above = sum(
            np.exp(np.minimum(s.intercept - 2 * s.depth * k - logarithm, 0))
            for s in best[index + 1 :]
        )
        own = np.maximum(1 - above, 0.05)
        best[index] = _line(k, logarithm + np.log(own), weight * own**2, best[index].rings)[1]
    return best, best_misfit


def _line(
    k: np.ndarray, logarithm: np.ndarray, weight: np.ndarray, rings: slice
) -> tuple[float, Segment]:
    x, y, w = k[rings], logarithm[rings], weight[rings]
    middle, level = np.average(x, weights=w), np.average(y, weights=w)
    slope = (w * (x - middle) * y).sum() / (w * (x - middle) ** 2).sum()
    misfit = (w * (y - level - slope * (x - middle)) ** 2).sum()
    return misfit, Segment(rings, level - slope * middle, -slope / 2)


def _warn_of_a_fractal_layer(
    k: np.ndarray, logarithm: np.ndarray, weight: np.ndarray, misfit: float
) -> None:
    terms = (
        np.column_stack([np.ones(k.size), -2 * k / k[-1], -np.log(k)]) * np.sqrt(weight)[:, None]
    )
    target = logarithm * np.sqrt(weight)
    found = np.linalg.lstsq(terms, target, rcond=None)[0]
    if (
        found[1] > 0
        and 1 < found[2] < 5
        and ((terms @ found - target) ** 2).sum() < misfit + _SIGNIFICANT
    ):
        monitor.warn(
            f"One layer at {rounded(found[1] / k[-1])} m below the sensor fits as well as these "
            "layers do, so the deeper ones may not exist. To see that fit, set FRACTAL_EXPONENT "
            f"to {found[2]:.1f}."
        )
