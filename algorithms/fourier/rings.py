"""Power averaged over rings of the spectrum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.parallel import each, strips
from .spectrum import Spectrum


class Rings(NamedTuple):
    """Radians per metre, field units² · m², and the coefficients in each ring."""

    wavenumber: np.ndarray
    power: np.ndarray
    size: np.ndarray


def ring_power(spectrum: Spectrum) -> Rings:
    grid, coefficients = spectrum.grid, spectrum.coefficients
    sides = grid.shape[0] * grid.cell_height, grid.shape[1] * grid.cell_width
    ring_width = 2 * math.pi / min(sides)
    rings = max(1, int(math.pi / max(grid.cell_width, grid.cell_height) / ring_width))
    # Each column but the first and the Nyquist one stands for its mirror image too.
    mirrored = np.where(2 * np.arange(coefficients.shape[1]) % spectrum.shape[1] == 0, 1.0, 2.0)

    def add_up(columns: slice) -> np.ndarray:
        k = spectrum.wavenumbers(columns).radial
        ring = np.minimum(np.rint(k / ring_width), rings + 1).astype(int).ravel()
        weight = np.broadcast_to(mirrored[columns], k.shape)
        power = np.abs(coefficients[:, columns]).astype(float) ** 2
        parts = weight, weight * k, weight * power
        return np.array([np.bincount(ring, part.ravel(), rings + 2)[1:-1] for part in parts])

    count, k, power = np.sum(each(add_up, strips(*coefficients.shape[::-1])), axis=0)
    count, k, power = count[count > 0], k[count > 0], power[count > 0]
    power *= grid.cell_size**2 / np.count_nonzero(grid.valid) / count
    return Rings(k / count, power, count.astype(int))
