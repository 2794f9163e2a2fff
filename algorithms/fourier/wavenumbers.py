"""Wavenumbers in ground metres, and the sampling of a Fourier operator on them."""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np
from scipy import fft

from ..core.grid import Grid

# Operators are exact up to this share of the Nyquist wavenumber: wavelengths of 2.35 cells.
_EXACT_SHARE = 0.85


class Wavenumbers:
    """Radians per metre, for a block of the spectrum."""

    def __init__(self, grid: Grid, per_column: np.ndarray, per_row: np.ndarray) -> None:
        self._grid = grid
        self._per_column = per_column.astype(np.float32)[None, :]
        self._per_row = per_row.astype(np.float32)[:, None]

    def along(self, azimuth: float) -> np.ndarray:
        """The part of the wavevector that points towards `azimuth`."""
        columns, rows = self._grid.per_metre(azimuth)
        if rows == 0:
            return columns * self._per_column
        if columns == 0:
            return rows * self._per_row
        return columns * self._per_column + rows * self._per_row

    @cached_property
    def radial(self) -> np.ndarray:
        azimuth = self._grid.column_azimuth
        squared = self.along(azimuth) ** 2 + self.along(azimuth + 90) ** 2
        return np.sqrt(squared, out=squared)

    @cached_property
    def inverse(self) -> np.ndarray:
        """1/k, and 0 at k = 0."""
        with np.errstate(divide="ignore"):
            inverse = np.float32(1) / self.radial
        if self.holds_mean:
            inverse[0, 0] = 0
        return inverse

    @property
    def holds_mean(self) -> bool:
        """Whether k = 0 is in this block, where it comes first."""
        return bool(self._per_column[0, 0] == 0)

    def cosine(self, azimuth: float) -> np.ndarray:
        """Cosine of the angle between the wavevector and `azimuth`, and 0 at k = 0."""
        return self.along(azimuth) * self.inverse


Kernel = Callable[[Wavenumbers], np.ndarray]


class KernelSampler:
    """Samples an operator so that it runs smoothly through the Nyquist wavenumber.

    A step or a kink there rings across the whole map behind a shallow source. So towards the
    Nyquist row and column the operator fades into the mean of itself and its alias, which is
    zero for an odd operator.
    """

    def __init__(self, grid: Grid, shape: tuple[int, int], kernel: Kernel) -> None:
        self._grid, self._kernel, self._height = grid, kernel, shape[0]
        self._per_column = 2 * np.pi * fft.rfftfreq(shape[1])
        per_row = 2 * np.pi * fft.fftfreq(shape[0])
        near = np.flatnonzero(_alias_weight(per_row))
        self._near = slice(near[0], near[-1] + 1)
        self._row_weight = _alias_weight(per_row[near])[:, None]
        self._per_row = np.r_[per_row, per_row[near] - np.copysign(2 * np.pi, per_row[near])]

    def gain(self, columns: slice) -> np.ndarray:
        per_column = self._per_column[columns]
        gain = self._blended_rows(per_column)
        weight = _alias_weight(per_column)
        if weight.any():
            gain += weight * (self._blended_rows(per_column - 2 * np.pi) - gain)
        return gain

    def _blended_rows(self, per_column: np.ndarray) -> np.ndarray:
        gain = self._kernel(Wavenumbers(self._grid, per_column, self._per_row))
        shape = (self._per_row.size, per_column.size)
        if gain.shape != shape:
            gain = np.broadcast_to(gain, shape).copy()
        gain[self._near] += self._row_weight * (gain[self._height :] - gain[self._near])
        return gain[: self._height]


def _alias_weight(per_cell: np.ndarray) -> np.ndarray:
    excess = np.maximum(np.abs(per_cell) / np.pi - _EXACT_SHARE, 0) / (1 - _EXACT_SHARE)
    return (np.sin(np.pi / 4 * excess) ** 2).astype(np.float32)


def decay(exponent: np.ndarray) -> np.ndarray:
    """exp(−exponent), held above the denormal numbers that make an FFT many times slower."""
    return np.exp(-np.minimum(exponent, 40))
