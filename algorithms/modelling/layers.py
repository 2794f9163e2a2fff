"""The field of level layers of voxels, by FFT, over a window through whose border bodies run."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.constants import GRAVITATIONAL, MAGNETIC, MGAL, NANOTESLA
from ..core.grid import unit_vector

SIDE = 300
_WHOLE = 3 * SIDE


class Trace(NamedTuple):
    """A gently curved line, `offset` metres to the right of the window's middle."""

    strike: float
    offset: float
    swing: float = 0.0
    wavelength: float = 1.0
    phase: float = 0.0

    def _bend(self, along: np.ndarray) -> np.ndarray:
        return self.offset + self.swing * np.sin(2 * np.pi * along / self.wavelength + self.phase)

    def across(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Metres to its right."""
        east, north = unit_vector(self.strike)
        return x * north - y * east - self._bend(x * east + y * north)

    def points(self, reach: float) -> np.ndarray:
        along, (east, north) = np.linspace(-reach, reach, 601), unit_vector(self.strike)
        right = self._bend(along)
        return np.column_stack([along * east + right * north, along * north - right * east])


class Layers:
    """`x` and `y` are metres east and north of the window's middle. Magnetics are at the pole."""

    def __init__(self, cell: float, gravity: bool) -> None:
        self.cell, self.gravity = cell, gravity
        axis = ((np.arange(_WHOLE) - (_WHOLE - 1) / 2) * cell).astype(np.float32)
        self.x, self.y = np.meshgrid(axis, -axis)
        self._k = (
            2 * np.pi * np.hypot(fft.fftfreq(_WHOLE, cell)[:, None], fft.rfftfreq(_WHOLE, cell))
        )
        self._spectrum = np.zeros(self._k.shape, complex)

    def inside(self, metres: np.ndarray) -> np.ndarray:
        """The share of each cell that lies in a body, from its centre's distance within it."""
        return np.clip(metres / self.cell + 0.5, 0, 1)

    def band(self, across: np.ndarray, width: float) -> np.ndarray:
        return self.inside(across + width / 2) - self.inside(across - width / 2)

    def add(self, contrast: np.ndarray, top: float, bottom: float) -> None:
        """A/m or kg/m³, between two depths below the sensor."""
        k = self._k
        gain = np.exp(-k * top) - np.exp(-k * bottom)
        if self.gravity:
            gain = np.divide(gain, k, out=np.full(k.shape, float(bottom - top)), where=k > 0)
        scale = GRAVITATIONAL / MGAL if self.gravity else MAGNETIC / NANOTESLA
        self._spectrum += 2 * math.pi * scale * gain * fft.rfft2(contrast)

    def fractal(self, generator: np.random.RandomState) -> np.ndarray:
        """Of unit deviation in the window, with a power that falls as k⁻³."""
        colour = np.divide(1, self._k**1.5, out=np.zeros(self._k.shape), where=self._k > 0)
        values = fft.irfft2(colour * fft.rfft2(generator.standard_normal(self.x.shape)))
        return values / values[SIDE:-SIDE, SIDE:-SIDE].std()

    def field(self) -> np.ndarray:
        return fft.irfft2(self._spectrum)[SIDE:-SIDE, SIDE:-SIDE]
