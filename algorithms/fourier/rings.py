"""Power averaged over rings of the spectrum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..core import monitor
from ..core.parallel import cores, each, strips
from ..core.windows import ramp
from .spectrum import Spectrum


class Rings(NamedTuple):
    """Radians per metre, field units² · m², and the coefficients in each ring."""

    wavenumber: np.ndarray
    power: np.ndarray
    size: np.ndarray


def ring_power(spectrum: Spectrum) -> Rings:
    """Of the grid with its fill."""
    return _rings(spectrum, spectrum.coefficients, int(np.count_nonzero(spectrum.grid.valid)))


def tapered_ring_power(spectrum: Spectrum) -> Rings:
    """Of the grid faded out to its outline, since the fill's long waves mimic a deep layer."""
    grid = spectrum.grid
    inward = (
        1 - np.abs(np.linspace(-1, 1, size + 2, dtype=np.float32)[1:-1]) for size in grid.shape
    )
    down, across = (np.sin(np.pi / 2 * ramp(part, 0, 0.5)) ** 2 for part in inward)
    taper = np.outer(down, across)
    if grid.has_gaps:
        share = grid.valid.astype(np.float32)
        for axis in (0, 1) * 3:
            monitor.checkpoint(0.5)
            share = ndimage.uniform_filter1d(share, 2 * (min(grid.shape) // 24) + 1, axis)
        taper *= np.sin(np.pi / 2 * ramp(share / share.max(), 0.5, 1)) ** 2
    values = spectrum.residual() * taper
    values -= taper * (values.sum(dtype=float) / taper.sum(dtype=float))
    coefficients = fft.rfft2(values, spectrum.shape, workers=cores())
    return _rings(spectrum, coefficients, float((taper**2).sum(where=grid.valid, dtype=float)))


def _rings(spectrum: Spectrum, coefficients: np.ndarray, cells: float) -> Rings:
    grid = spectrum.grid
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
    power *= grid.cell_size**2 / cells / count
    return Rings(k / count, power, count.astype(int))
