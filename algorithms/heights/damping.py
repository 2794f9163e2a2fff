"""How much of each wave to restore on the way down, from the grid's own signal and noise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..core import monitor
from ..core.grid import Grid
from ..core.parallel import cores
from ..core.round_numbers import to_figures
from ..core.windows import surrounded
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Wavenumbers, decay
from .layer import DEPTH_CELLS

# Below the least damping, errors of the padding grow faster than detail does. It is the first of
# these where the survey's border is quiet, and the second where that is as rough as the rest.
_LEAST_DAMPINGS, _RIM_CELLS = (1e-6, 1e-4), 4
# For a layer that is only looked at from above, where noise does no harm.
_UPWARD_DAMPING = 1e-4
# A descent is trusted while its expected error stays under this share of the field's deviation.
TRUSTED_ERROR = 0.1
_RINGS, _SMOOTH_DEPTHS = 64, 3
# The spectrum is believed where it stands so many times above that of the noise.
_CLEAR = 3.0


@dataclass(frozen=True)
class Damping:
    """Tikhonov's `weight`, for white sources `depth` metres below the lower of two levels."""

    weight: float
    depth: float

    @classmethod
    def upward(cls, grid: Grid) -> Damping:
        return cls(_UPWARD_DAMPING, DEPTH_CELLS * grid.cell_size)

    def gain(self, k: np.ndarray, rise: float, passes: int = 2) -> np.ndarray:
        """From level to level. Each pass restores what it can of the last one's misfit.

        Waves that are too weak to restore are left as they are, and not removed.
        """
        if rise >= 0:
            return decay(k * rise)
        loss, signal = decay(-k * rise), decay(2 * k * (self.depth - rise))
        restored = signal / (signal + self.weight)
        # Not signal / loss: `decay` holds both above zero.
        raised = decay(k * (2 * self.depth - rise)) * (1 - loss) / (signal + self.weight)
        return np.asarray(1 + raised * sum((1 - restored) ** done for done in range(passes)))

    def shortest_wave(self, descent: float) -> float:
        """The length of the wave of which one pass restores half."""
        return 4 * math.pi * (descent + self.depth) / math.log(1 + 1 / self.weight)


class Descent:
    """What going down does to a grid. `depths` are the metres to go down, in each cell or all."""

    def __init__(
        self, spectrum: Spectrum, depths: np.ndarray | float, noise: float | None = None
    ) -> None:
        grid = spectrum.grid
        depths = np.where(grid.valid, np.maximum(depths, 0), 0).astype(np.float32)
        self.greatest = float(depths.max())
        # Where the descent is deepest matters most, both here and for the spectrum.
        weights = (depths / self.greatest) ** 2
        self._typical = float((weights * depths).sum(dtype=float) / weights.sum(dtype=float))
        self._layer_depth = DEPTH_CELLS * grid.cell_size
        self._variance = float(np.var(grid.sample(spectrum.residual())))
        # The Laplacian keeps the long waves from leaking over the rest.
        rough = ndimage.laplace(spectrum.residual(1))[1:-1, 1:-1]
        self._k, self._share, power = _ring_power(grid, rough, _taper(grid, weights, self._typical))
        self._weights = np.geomspace(_least_damping(grid, rough), 1, 31)
        # Only white noise: that of gridded lines cannot be told from a smooth field's last waves.
        self._noise = (spectrum.white_noise if noise is None else noise) ** 2
        self._signal, self._last_clear = _signal_power(self._k, power, self._noise)
        self.damping, self.error = self._best(self._typical)

    def trusted_depth(self) -> float:
        """The descent at which the expected error reaches `TRUSTED_ERROR`."""
        trusted = 0.0
        for depth in self._layer_depth * np.geomspace(0.02, 200, 97):
            if self._best(depth)[1] > TRUSTED_ERROR:
                break
            trusted = float(depth)
        return trusted

    def tell(self, subject: str) -> None:
        gain = self.damping.gain(self._k, -self.greatest)
        before, after = math.sqrt(self._noise), math.sqrt(self._noise * (self._share @ gain**2))
        shortest = max(self.damping.shortest_wave(self.greatest), self._layer_depth)
        trusted = self.trusted_depth()
        monitor.choice(
            f"{subject} goes down by as much as {_two(self.greatest)} m. There, waves shorter than "
            f"about {_two(shortest)} m are not sharpened, and the noise grows from about "
            f"{_two(before)} to {_two(after)}. It can be trusted to about {_two(trusted)} m down, "
            f"where the error is expected to reach {TRUSTED_ERROR:.0%} of the field's variation."
        )
        if self.greatest > trusted:
            monitor.warn(
                f"{subject} goes down by as much as {_two(self.greatest)} m, but can be trusted "
                f"only to about {_two(trusted)} m. Beyond that, anomalies come out too smooth and "
                "may have false rings, and below the top of the sources they mean nothing. Go to "
                "a greater height if you can."
            )

    def _best(self, depth: float) -> tuple[Damping, float]:
        """The damping with the least expected error, and that as a share of the deviation."""
        k, share = self._k, self._share
        amplitude = np.sqrt(self._signal)
        true = amplitude / decay(k * depth)
        # Above its sources, a spectrum that has begun to fall does not rise again. Where the data
        # no longer tell, it falls as that of the layer would.
        fallen = (true < np.maximum.accumulate(true) / 2) & (k * depth > 2)
        untold = decay(2 * k * (depth + self._layer_depth)) < self._weights[0]
        start = min([self._last_clear, *np.flatnonzero(fallen | untold)[:1]])
        falling = decay((k[start:] - k[start]) * self._layer_depth)
        true[start:] = np.maximum(
            np.minimum(true[start:], true[start] * falling), amplitude[start:]
        )
        choices = [Damping(float(weight), self._layer_depth) for weight in self._weights]
        gains = np.array([choice.gain(k, -depth) for choice in choices])
        errors = ((true - gains * amplitude) ** 2 + (gains**2 - 1) * self._noise) @ share
        variance = self._variance + max(share @ (true**2 - self._signal), 0)
        # Of equal errors, as for a field with nothing in it, the strongest damping.
        best = len(errors) - 1 - int(np.argmin(errors[::-1]))
        return choices[best], math.sqrt(max(errors[best], 0) / variance) if variance else 0.0


def _least_damping(grid: Grid, laplacian: np.ndarray) -> float:
    rim = grid.valid & ~surrounded(grid.valid, _RIM_CELLS)
    at_rim, overall = (np.mean(laplacian[cells] ** 2, dtype=float) for cells in (rim, grid.valid))
    return float(np.clip(_LEAST_DAMPINGS[1] * at_rim / (overall or 1), *_LEAST_DAMPINGS))


def _taper(grid: Grid, weights: np.ndarray, depth: float) -> np.ndarray:
    """Smooth over several times the depth, or it would smear a steep spectrum towards high k."""
    width = 2 * round(min(_SMOOTH_DEPTHS * depth / grid.cell_size + 6, min(grid.shape) / 4) / 2) + 1
    # Small holes were filled smoothly enough.
    inside = ndimage.uniform_filter(grid.valid.astype(np.float32), width, mode="constant")
    taper = (ndimage.minimum_filter(inside, 2 * width + 1, mode="constant") / inside.max()) ** 4
    taper = taper * weights if (taper * weights).max() > 1e-3 else weights
    for _ in range(3):
        taper = ndimage.uniform_filter(taper, width, mode="constant")
    return taper


def _ring_power(grid: Grid, laplacian: np.ndarray, taper: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each ring's wavenumber, share of all waves, and power. White noise has its variance."""
    rows, columns = (fft.next_fast_len(size, real=True) for size in grid.shape)
    power = np.abs(fft.rfft2(laplacian * taper, (rows, columns), workers=cores())) ** 2
    across, down = 2 * np.pi * fft.rfftfreq(columns), 2 * np.pi * fft.fftfreq(rows)
    gain = (4 - 2 * np.cos(across) - 2 * np.cos(down)[:, None]).ravel()[1:]
    k = Wavenumbers(grid, across, down).radial.ravel()[1:]
    # Rings widen with k, so that a field of long waves alone still has several.
    rings = np.rint(_RINGS * np.sqrt(k / k.max())).astype(int)
    counts = np.bincount(rings)
    held = counts > 0
    k, power = (
        np.bincount(rings, part)[held] / counts[held] for part in (k, power.ravel()[1:] / gain**2)
    )
    return k, counts[held] / counts.sum(), power / (taper**2).sum(dtype=float)


def _signal_power(k: np.ndarray, power: np.ndarray, noise: float) -> tuple[np.ndarray, int]:
    """The power less the noise, and the last ring that is clear of it.

    Beyond that ring it goes on falling as over the octave before.
    """
    drowned = np.r_[power <= _CLEAR * noise, True, True]
    last = int(np.argmax(drowned[:-1] & drowned[1:])) - 1
    signal = np.maximum(power - noise, 0.1 * power)
    if last < 2:
        return np.where(np.arange(k.size) <= last, signal, 0), max(last, 0)
    octave = slice(min(int(np.searchsorted(k, k[last] / 2)), last - 2), last + 1)
    slope = min(np.polyfit(k[octave], np.log(signal[octave]), 1)[0], 0)
    signal[last:] = signal[last] * np.exp(slope * (k[last:] - k[last]))
    return signal, last


def _two(number: float) -> str:
    return f"{to_figures(number, 2):,.10g}"
