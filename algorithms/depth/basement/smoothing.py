"""How much the floor is smoothed in each round, and how much the noise asks for."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ...core.grid import Grid
from ...core.parallel import cores
from ...core.round_numbers import to_figures
from ...fourier.survey_noise import Noise
from ...fourier.wavenumbers import KernelSampler
from .fill import Fill
from .padding import Padding

# No wave of gravity may count more than this many times what the slab formula makes of it. Beyond
# that, small bodies in the fill would become pits in the floor, however clean the survey.
_MOST_GAIN = 40.0
# The noise allowed in the deepest floor, as a share of its depth, per root of the noise's share of
# the anomaly. By the root, because a noisy survey must give up some accuracy to keep any detail.
_NOISE_ALLOWED = 0.08
# Gravity shows a shallow floor more sharply, so the ground gets this share of the smoothing.
_AT_THE_GROUND = 0.25


def roughness(k: np.ndarray, smoothing: float) -> np.ndarray:
    """Smoothing divides each wave by one plus this, which halves that of its own length."""
    return (k * (smoothing / (2 * math.pi))) ** 4


class Smoother:
    """Smooths the deepest floor by the wavelength `smoothing`, and a shallower one by less."""

    def __init__(self, grid: Grid, padding: Padding, smoothing: float) -> None:
        def low_pass(wavelength: float) -> np.ndarray:
            sampler = KernelSampler(
                grid, padding.shape, lambda k: 1 / (1 + roughness(k.radial, wavelength))
            )
            return sampler.gain(slice(None))

        self._valid, self._padding = grid.valid, padding
        self._gains = low_pass(smoothing), low_pass(_AT_THE_GROUND * smoothing)

    def __call__(self, thickness: np.ndarray) -> np.ndarray:
        padding = self._padding
        spectrum = fft.rfft2(padding(thickness), workers=cores())
        deep, shallow = (
            fft.irfft2(spectrum * gain, padding.shape, workers=cores())[padding.window]
            for gain in self._gains
        )
        # By the root, since noise already grows quickly in a floor of middling depth.
        share = np.sqrt(np.clip(deep / deep.max(where=self._valid, initial=1), 0, 1))
        return shallow + share * (deep - shallow)


def automatic_smoothing(noise: Noise, fill: Fill, thickness: float) -> float:
    """The least that keeps the noise out of a floor whose greatest thickness is given."""
    grid = noise.grid
    smoothing = 2 * max(grid.cell_width, grid.cell_height)
    widest = max(grid.shape[0] * grid.cell_height, grid.shape[1] * grid.cell_width) / 4
    if thickness <= 0:
        return to_figures(smoothing, 2)
    depth = float(fill.depth(np.array(thickness)))
    per_mgal = 1 / abs(fill.mgal_per_metre)
    allowed = _NOISE_ALLOWED * math.sqrt(noise.deviation * per_mgal / thickness) * depth
    waves = np.geomspace(0.1, 30, 100) / depth

    def gain(k: np.ndarray) -> np.ndarray:
        """Metres of floor for a metre of slab, once the rounds have settled."""
        return 1 / (np.exp(-k * depth) + roughness(k, smoothing))

    def is_enough() -> bool:
        in_floor = noise.after(gain) * per_mgal * math.exp(depth * fill.fading)
        return bool(gain(waves).max() <= _MOST_GAIN and in_floor <= allowed)

    while smoothing < widest and not is_enough():
        smoothing *= 1.05
    return to_figures(smoothing, 2)
