"""Phase congruency (Kovesi 1999): where the waves of all scales are in step."""

from __future__ import annotations

import math
from functools import cache, partial
from typing import Callable

import numpy as np

from ..core import monitor
from ..core.errors import InputError
from ..core.parallel import each, strips
from ..core.round_numbers import rounded
from ..fourier.derivatives import Derivatives, length, ratio
from ..fourier.patches import Patches, Window
from ..fourier.wavenumbers import Wavenumbers, decay

SCALE_FACTOR = 2.1
BANDWIDTH = 0.55
SPREAD_CUTOFF = 0.5
SPREAD_GAIN = 10.0
# A steep low-pass keeps the filters round where the spectrum's corners would not.
_LOW_PASS_CYCLES_PER_CELL = 0.45
_LOW_PASS_POWER = 30
_EPSILON_SHARE, _TINY = 3e-4, 1e-30
# In wavelengths, how far a filter reaches; and in cells, the most that patches can afford.
_REACH, _MOST_MARGIN = 3.5, 160

# Even and odd, at each scale.
Responses = list[tuple[np.ndarray, np.ndarray]]
Store = Callable[[Window, Responses], None]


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
        monitor.choice(
            f"Wavelengths from {rounded(min_wavelength)} m (three cells) upward are used."
        )
    if min_wavelength < 1.99 * cell:
        raise InputError(
            f"The shortest wavelength, {min_wavelength:g} m, is less than the grid can hold. "
            f"Give at least two cells, {2 * cell:.4g} m."
        )
    wavelengths = [min_wavelength * SCALE_FACTOR**scale for scale in range(scales)]
    margin = math.ceil(_REACH * wavelengths[-1] / min(grid.cell_width, grid.cell_height))
    fits = margin <= min(d.spectrum.margin, _MOST_MARGIN)
    respond = _PatchResponses(d, wavelengths[-1], margin) if fits else _respond_whole
    energy, amplitude = np.zeros((2, *grid.shape), np.float32)
    agreement, weight, finest = np.empty((3, *grid.shape), np.float32)

    def store(window: Window, responses: Responses) -> None:
        height, width = responses[0][0].shape
        for rows in strips(height, width, 1 << 15):
            *parts, total = _compared(responses, rows)
            agreement[window][rows], weight[window][rows], finest[window][rows] = parts
            amplitude[window][rows] += total

    def add(rows: slice) -> None:
        energy[rows] += weight[rows] * np.maximum(agreement[rows] - threshold, 0)

    for orientation in monitor.steps(range(orientations)):
        bank = _FilterBank(d, 90 - 180 * orientation / orientations, orientations, cell)
        respond(bank, wavelengths, store)
        threshold = bank.threshold(
            grid.sample(finest, "finest wavelets"), wavelengths, noise_sigmas
        )
        each(add, strips(*grid.shape))
    amplitude += _EPSILON_SHARE * float(grid.sample(d.residual, "field").std())
    return ratio(energy, amplitude)


class _FilterBank:
    """The log-Gabor quadrature filters of one orientation."""

    def __init__(self, d: Derivatives, azimuth: float, orientations: int, cell: float) -> None:
        self.d, self.azimuth, self.orientations, self.cell = d, azimuth, orientations, cell

    def respond(self, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
        """The even and the odd response."""
        return (
            self.d.apply(lambda k: self.gain(k, wavelength, 1)),
            self.d.apply(lambda k: -1j * self.gain(k, wavelength, -1)),
        )

    def threshold(self, finest: np.ndarray, wavelengths: list[float], sigmas: float) -> float:
        """From a sample of the `finest` scale's amplitudes."""
        # Noise amplitudes follow a Rayleigh law and fall by SCALE_FACTOR from scale to scale.
        rayleigh = float(np.median(finest)) / math.sqrt(math.log(4))
        kept = [self._noise_kept(wavelength) for wavelength in wavelengths]
        rayleigh *= sum(share / kept[0] / SCALE_FACTOR**scale for scale, share in enumerate(kept))
        return rayleigh * (math.sqrt(math.pi / 2) + sigmas * math.sqrt(2 - math.pi / 2))

    def _noise_kept(self, wavelength: float) -> float:
        """The share of white noise in this scale that the continuation leaves."""
        k = np.linspace(0, math.pi / self.cell, 2000)[1:]
        power = k * self.radial_gain(k, wavelength) ** 2
        return math.sqrt((power * self.d.damping(k) ** 2).sum() / power.sum())

    def radial_gain(self, k: np.ndarray, wavelength: float) -> np.ndarray:
        log_cycles = np.log(np.maximum(k * (1 / (2 * math.pi)), 1e-20))
        gain = decay((log_cycles + math.log(wavelength)) ** 2 * (0.5 / math.log(BANDWIDTH) ** 2))
        log_excess = log_cycles + math.log(self.cell / _LOW_PASS_CYCLES_PER_CELL)
        gain /= 2 + 2 * np.exp(np.clip(_LOW_PASS_POWER * log_excess, -20, 20))
        return gain

    def gain(self, k: Wavenumbers, wavelength: float, parity: int) -> np.ndarray:
        return self.radial_gain(k.radial, wavelength) * self.angular_gain(k)[parity]

    def angular_gain(self, k: Wavenumbers) -> dict[int, np.ndarray]:
        """By parity. The lobe and its mirror image do not overlap from four orientations on."""
        along = k.along(self.azimuth)
        angle = np.arctan2(np.abs(k.along(self.azimuth + 90)), np.abs(along))
        gain = np.cos(np.minimum(angle * (self.orientations / 4), math.pi / 2)) ** 2
        return {1: gain, -1: np.copysign(gain, along)}


def _respond_whole(bank: _FilterBank, wavelengths: list[float], store: Store) -> None:
    responses = [bank.respond(wavelength) for wavelength in wavelengths]

    def hand_over(rows: slice) -> None:
        store((rows, slice(None)), [(even[rows], odd[rows]) for even, odd in responses])

    each(hand_over, strips(*bank.d.grid.shape))


class _PatchResponses:
    """As `_respond_whole`, but much faster, for filters that reach no further than `margin`."""

    def __init__(self, d: Derivatives, longest: float, margin: int) -> None:
        self._longest = longest
        self._patches = Patches(d.grid, d.apply(self._low_cut, margin), margin)
        self._radial: dict[tuple[Wavenumbers, float], np.ndarray] = {}

    def _low_cut(self, k: Wavenumbers) -> np.ndarray:
        """Half of it is done on the whole grid, so that no long wave meets a patch's border."""
        excess = np.log(np.clip(k.radial * (self._longest / (2 * math.pi)), 1e-20, 1))
        return np.sqrt(decay(excess**2 * (0.5 / math.log(BANDWIDTH) ** 2)))

    def __call__(self, bank: _FilterBank, wavelengths: list[float], store: Store) -> None:
        patches, angular = self._patches, cache(bank.angular_gain)

        def gain(wavelength: float, parity: int, k: Wavenumbers) -> np.ndarray:
            if (k, wavelength) not in self._radial:
                own = bank.radial_gain(k.radial, wavelength) / self._low_cut(k)
                self._radial[k, wavelength] = own
            return self._radial[k, wavelength] * angular(k)[parity]

        gains = each(
            lambda w: patches.quadrature(partial(gain, w, 1), partial(gain, w, -1)), wavelengths, 0
        )

        def hand_over(index: int) -> None:
            responses = [patches.response(index, own) for own in gains]
            store(patches.windows[index], [(both.real, both.imag) for both in responses])

        each(hand_over, range(len(patches.windows)), passes=10)


def _compared(responses: Responses, rows: slice) -> tuple[np.ndarray, ...]:
    """The scales' agreement, the weight of their spread, and the finest and summed amplitudes."""
    evens, odds = (np.array([part[rows] for part in parts]) for parts in zip(*responses))
    amplitudes, sum_even, sum_odd = length(evens, odds), evens.sum(0), odds.sum(0)
    in_phase, total = length(sum_even, sum_odd), amplitudes.sum(0)
    size = np.maximum(in_phase, _TINY)
    evens *= sum_odd / size
    odds *= sum_even / size
    evens -= odds
    out_of_phase = np.abs(evens, out=evens).sum(0)
    spread = (total / np.maximum(amplitudes.max(0), _TINY) - 1) / (len(responses) - 1)
    weight = 1 / (1 + np.exp(SPREAD_GAIN * (SPREAD_CUTOFF - spread)))
    return in_phase - out_of_phase, weight, amplitudes[0], total
