"""Phase congruency (Kovesi 1999): where the waves of all scales are in step."""

from __future__ import annotations

import math

import numpy as np

from ..core import monitor
from ..core.errors import InputError
from ..core.parallel import each, strips
from ..fourier.derivatives import Derivatives, length, ratio
from ..fourier.wavenumbers import Wavenumbers, decay

SCALE_FACTOR = 2.1
BANDWIDTH = 0.55
SPREAD_CUTOFF = 0.5
SPREAD_GAIN = 10.0
# A steep low-pass keeps the filters round where the spectrum's corners would not.
_LOW_PASS_CYCLES_PER_CELL = 0.45
_LOW_PASS_POWER = 30
_EPSILON_SHARE = 3e-4


def phase_congruency(
    d: Derivatives,
    scales: int,
    orientations: int,
    min_wavelength: float | None,
    noise_sigmas: float,
) -> np.ndarray:
    grid = d.grid
    cell = max(grid.cell_width, grid.cell_height)
    if min_wavelength is None:
        min_wavelength = 3 * cell
        monitor.info(f"Shortest wavelength chosen: {min_wavelength:.4g} m, three cells.")
    if min_wavelength < 1.99 * cell:
        raise InputError(
            f"The shortest wavelength, {min_wavelength:g} m, is less than the grid can hold. "
            f"Give at least two cells, {2 * cell:.4g} m."
        )
    wavelengths = [min_wavelength * SCALE_FACTOR**scale for scale in range(scales)]
    energy, amplitude = np.zeros((2, *grid.shape), np.float32)
    for orientation in monitor.steps(range(orientations)):
        bank = _FilterBank(d, 90 - 180 * orientation / orientations, orientations, cell)
        _add_orientation(bank, wavelengths, noise_sigmas, energy, amplitude)
    amplitude += _EPSILON_SHARE * float(grid.sample(d.residual).std())
    return ratio(energy, amplitude)


class _FilterBank:
    """The log-Gabor quadrature filters of one orientation."""

    def __init__(self, d: Derivatives, azimuth: float, orientations: int, cell: float) -> None:
        self.d, self.azimuth, self.orientations, self.cell = d, azimuth, orientations, cell

    def respond(self, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
        """The even and the odd response."""
        return (
            self.d.apply(lambda k: self._gain(k, wavelength, 1)),
            self.d.apply(lambda k: -1j * self._gain(k, wavelength, -1)),
        )

    def noise_kept(self, wavelength: float) -> float:
        """The share of white noise in this scale that the continuation leaves."""
        k = np.linspace(0, math.pi / self.cell, 2000)[1:]
        power = k * self._radial_gain(k, wavelength) ** 2
        return math.sqrt((power * self.d.damping(k) ** 2).sum() / power.sum())

    def _radial_gain(self, k: np.ndarray, wavelength: float) -> np.ndarray:
        log_cycles = np.log(np.maximum(k * (1 / (2 * math.pi)), 1e-20))
        gain = decay((log_cycles + math.log(wavelength)) ** 2 * (0.5 / math.log(BANDWIDTH) ** 2))
        log_excess = log_cycles + math.log(self.cell / _LOW_PASS_CYCLES_PER_CELL)
        gain /= 2 + 2 * np.exp(np.clip(_LOW_PASS_POWER * log_excess, -20, 20))
        return gain

    def _gain(self, k: Wavenumbers, wavelength: float, parity: int) -> np.ndarray:
        gain = self._radial_gain(k.radial, wavelength)
        # The filter's lobe and its mirror image, which do not overlap from four orientations on.
        along = k.along(self.azimuth)
        angle = np.arctan2(np.abs(k.along(self.azimuth + 90)), np.abs(along))
        gain *= np.cos(np.minimum(angle * (self.orientations / 4), math.pi / 2)) ** 2
        return gain if parity == 1 else np.copysign(gain, along)


def _add_orientation(
    bank: _FilterBank,
    wavelengths: list[float],
    noise_sigmas: float,
    energy: np.ndarray,
    amplitude: np.ndarray,
) -> None:
    responses = [bank.respond(wavelength) for wavelength in wavelengths]
    grid = bank.d.grid
    finest = length(*(grid.sample(part) for part in responses[0]))
    # Noise amplitudes follow a Rayleigh law and fall by SCALE_FACTOR from scale to scale.
    rayleigh = float(np.median(finest)) / math.sqrt(math.log(4))
    kept = [bank.noise_kept(wavelength) for wavelength in wavelengths]
    rayleigh *= sum(share / kept[0] / SCALE_FACTOR**scale for scale, share in enumerate(kept))
    threshold = rayleigh * (math.sqrt(math.pi / 2) + noise_sigmas * math.sqrt(2 - math.pi / 2))

    def add(rows: slice) -> None:
        pairs = [(even[rows], odd[rows]) for even, odd in responses]
        amplitudes = np.array([length(*pair) for pair in pairs])
        sum_even, sum_odd = (np.sum(parts, axis=0) for parts in zip(*pairs))
        in_phase = length(sum_even, sum_odd)
        cosine, sine = ratio(sum_even, in_phase), ratio(sum_odd, in_phase)
        out_of_phase = sum(np.abs(even * sine - odd * cosine) for even, odd in pairs)
        total = amplitudes.sum(0)
        spread = (ratio(total, amplitudes.max(0)) - 1) / (len(pairs) - 1)
        weight = 1 / (1 + np.exp(SPREAD_GAIN * (SPREAD_CUTOFF - spread)))
        energy[rows] += weight * np.maximum(in_phase - out_of_phase - threshold, 0)
        amplitude[rows] += total

    each(add, strips(*grid.shape, 1 << 16))
