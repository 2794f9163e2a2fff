"""A basin's fill, and its gravity as a sum over levels."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from ...core import monitor
from ...core.constants import GRAVITATIONAL, MGAL
from ...core.grid import Grid
from ...core.parallel import cores
from ...fourier.wavenumbers import KernelSampler, Wavenumbers, decay

# Enough for a part in a thousand of the anomaly, where the floor is a hundred cells down.
_LEVELS = 9
# The levels reach this many times deeper than the floor, so that they seldom have to move.
_HEADROOM = 1.3
# After this many times its decay the contrast is 2 % of what it was, and no floor can be seen.
_MOST_DECAYS = 4.0


@dataclass(frozen=True)
class Fill:
    """A `contrast` in kg/m³ at the ground, which falls by a factor e in every `decay` metres."""

    contrast: float
    decay: float | None = None

    @property
    def mgal_per_metre(self) -> float:
        return 2 * math.pi * GRAVITATIONAL * self.contrast / MGAL

    @property
    def fading(self) -> float:
        """Per metre."""
        return 1 / self.decay if self.decay else 0.0

    @property
    def greatest_thickness(self) -> float:
        return -self.decay * math.expm1(-_MOST_DECAYS) if self.decay else math.inf

    def thickness(self, depth: np.ndarray) -> np.ndarray:
        return -self.decay * np.expm1(-depth / self.decay) if self.decay else depth

    def depth(self, thickness: np.ndarray) -> np.ndarray:
        return -self.decay * np.log1p(-thickness / self.decay) if self.decay else thickness


class FillGravity:
    """The gravity on the ground of the fill above a floor, on cells that wrap round.

    A column that reaches down to h has the spectrum (1 − exp(−q·h)) / q, where q is the wavenumber
    plus the fading. That is exact at each of a few levels, and interpolated in h between them.
    Parker's series expands it about one level instead, and fails where the basin is deep.
    """

    def __init__(self, grid: Grid, shape: tuple[int, int], fill: Fill) -> None:
        self._grid, self._shape, self._fill = grid, shape, fill
        self._lowest_level = 0.0
        self._terms: list[np.ndarray] = []

    def __call__(self, depth: np.ndarray) -> np.ndarray:
        cell = self._grid.cell_size
        if depth.max() >= self._lowest_level:
            self._set_levels(max(_HEADROOM * float(depth.max()), cell))
        # From −1 at the ground to 1 at the lowest level. Short waves die near the ground, so the
        # levels crowd there.
        place = np.log1p(depth / cell) * (2 / math.log1p(self._lowest_level / cell)) - 1
        spectrum = np.zeros(self._terms[0].shape, np.complex64)
        spectrum[0, 0] = self._terms[0][0, 0] * depth.size
        previous, polynomial = np.ones_like(place), place
        for term in self._terms[1:]:
            monitor.checkpoint()
            spectrum += term * fft.rfft2(polynomial, workers=cores())
            previous, polynomial = polynomial, 2 * place * polynomial - previous
        return fft.irfft2(spectrum, self._shape, workers=cores())

    def _set_levels(self, lowest: float) -> None:
        """Work out the Chebyshev series through the levels' spectra."""
        cell, places = self._grid.cell_size, chebyshev.chebpts2(_LEVELS)
        levels = cell * np.expm1((places + 1) / 2 * math.log1p(lowest / cell))
        to_series = np.linalg.inv(chebyshev.chebvander(places, _LEVELS - 1)).astype(np.float32)
        columns = np.array([self._column(float(level)) for level in levels])
        self._terms = [np.einsum("l,lrc->rc", weights, columns) for weights in to_series]
        self._lowest_level = lowest

    def _column(self, level: float) -> np.ndarray:
        def kernel(k: Wavenumbers) -> np.ndarray:
            q = k.radial + np.float32(self._fill.fading)
            x = q * level
            # Its limit, where float32 would lose the difference.
            return np.divide(1 - decay(x), q, out=level * (1 - x / 2), where=x > 5e-3)

        monitor.checkpoint()
        return KernelSampler(self._grid, self._shape, kernel).gain(slice(None))
