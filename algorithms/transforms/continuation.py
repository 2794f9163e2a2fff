"""The field at another height, for gravity and magnetics alike."""

from __future__ import annotations

import math

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Wavenumbers, decay


def upward_continuation(source: Grid | Spectrum, height: float) -> Grid:
    """The field `height` metres higher: the spectrum times exp(−k·h)."""
    require_range("The height", height, 0)
    spectrum = Spectrum.of(source)
    if height == 0:
        monitor.warn("The height is 0 m, so the result is the input unchanged.")
    return spectrum.filtered(lambda k: decay(k.radial * height), spectrum.plane)


def downward_continuation(source: Grid | Spectrum, depth: float, max_gain: float = 20.0) -> Grid:
    """The field `depth` metres lower: g / (1 + α·(g − 1)²), g = exp(k·d), at most `max_gain`."""
    require_range("The depth", depth, 0)
    require_range("The largest gain", max_gain, 1.01, 1e6)
    spectrum = Spectrum.of(source)
    # The gain peaks at g = √(1 + 1/α), where it is (g + 1) / 2.
    peak = 2 * max_gain - 1
    alpha = 1 / (peak**2 - 1)
    if depth == 0:
        monitor.warn("The depth is 0 m, so the result is the input unchanged.")
    else:
        wavelength = 2 * math.pi * depth / math.log(peak)
        monitor.choice(f"The gain peaks at a wavelength of {wavelength:.4g} m.")

    def kernel(k: Wavenumbers) -> np.ndarray:
        loss = decay(k.radial * depth)
        return loss / (loss**2 + alpha * (1 - loss) ** 2)

    return spectrum.filtered(kernel, spectrum.plane)
