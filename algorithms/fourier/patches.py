"""Many short filters on one image, patch by patch: no padding to transform, and each gain once."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.grid import Grid
from ..core.parallel import each
from ..core.windows import fade_borders
from .wavenumbers import Kernel, KernelSampler, Wavenumbers

Window = tuple[slice, slice]

_MARGINS_A_SIDE, _TAPER_SHARE = 6, 0.35
_NOTHING = 1e-4


class Gain(NamedTuple):
    """A filter of one direction passes only some `lines` along this `axis`."""

    axis: int
    lines: slice
    values: np.ndarray


class Patches:
    """`image` has `margin` cells round the grid, which no filter may reach beyond."""

    def __init__(self, grid: Grid, image: np.ndarray, margin: int) -> None:
        self._grid, self._margin = grid, margin
        self._wavenumbers: dict[bool, Wavenumbers] = {}
        counts = [math.ceil(size / (_MARGINS_A_SIDE * margin)) for size in grid.shape]
        # An even number keeps two cores busy to the end.
        counts[1] += math.prod(counts) % 2
        steps = [math.ceil(size / count) for size, count in zip(grid.shape, counts)]
        self.shape = (
            fft.next_fast_len(steps[0] + 2 * margin, real=True),
            fft.next_fast_len(steps[1] + 2 * margin, real=True),
        )
        rows, columns = (
            [slice(start, min(size, start + step)) for start in range(0, size, step)]
            for size, step in zip(grid.shape, steps)
        )
        self.windows = [(down, across) for down in rows for across in columns]
        self._spectra = each(lambda window: self._spectrum(image, window), self.windows)

    def _spectrum(self, image: np.ndarray, window: Window) -> np.ndarray:
        rows, columns = (slice(part.start, part.stop + 2 * self._margin) for part in window)
        patch = fade_borders(image[rows, columns].copy(), round(_TAPER_SHARE * self._margin))
        return fft.fft2(patch, self.shape)

    def quadrature(self, even: Kernel, odd: Kernel) -> Gain:
        """Its response holds that of `even`, and that of −i·`odd` as its imaginary part."""
        (height, width), half = self.shape, self.shape[1] // 2 + 1
        one, other = map(self._sampled, (even, odd))
        gain = np.empty(self.shape, np.float32)
        gain[:, :half] = one + other
        gain[:, half:] = (one - other)[-np.arange(height), width - half : 0 : -1]
        passes = np.abs(gain) > _NOTHING
        lines = [np.flatnonzero(passes.any(axis)) for axis in (0, 1)]
        axis = int(np.ptp(lines[1]) / height < np.ptp(lines[0]) / width) if passes.any() else 0
        kept = slice(lines[axis][0], lines[axis][-1] + 1) if passes.any() else slice(0, 1)
        return Gain(axis, kept, np.ascontiguousarray(gain[kept] if axis else gain[:, kept]))

    def _sampled(self, kernel: Kernel) -> np.ndarray:
        """Always on the same wavenumbers, so that kernels can remember their common factors."""
        sampler = KernelSampler(
            self._grid, self.shape, lambda k: kernel(self._wavenumbers.setdefault(k.holds_mean, k))
        )
        return sampler.gain(slice(None))

    def response(self, index: int, gain: Gain) -> np.ndarray:
        spectrum, window = self._spectra[index], self.windows[index]
        rows, columns = (slice(self._margin, self._margin + p.stop - p.start) for p in window)
        whole = np.zeros(self.shape, np.complex64)
        passed = np.s_[gain.lines, :] if gain.axis else np.s_[:, gain.lines]
        whole[passed] = _inverse(
            np.multiply(spectrum[passed], gain.values, whole[passed]), gain.axis
        )
        if gain.axis:
            return _inverse(whole[:, columns], 0)[rows]
        return _inverse(whole[rows], 1)[:, columns]


def _inverse(values: np.ndarray, axis: int) -> np.ndarray:
    return fft.ifft(values, axis=axis, overwrite_x=True)
