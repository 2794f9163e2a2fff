"""The long waves of a grid: a smooth spline on coarse cells, which any tile can filter."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from scipy.interpolate import BSpline

from ..core.grid import Grid
from ..core.parallel import each, strips
from ..fourier.fill import fill_coarse_gaps
from ..fourier.plane import Plane
from ..fourier.spectrum import MARGIN, Spectrum, padded_shape
from ..fourier.wavenumbers import Kernel, KernelSampler
from .tiling import Window

# Radians a block at which the spline keeps 1/e of a wave.
_CUT = 1.0
# A cubic's own ripple would show in second derivatives.
_DEGREE = 5
_TAPS = _DEGREE + 2


@lru_cache(maxsize=8)
def _weights(block: int) -> np.ndarray:
    """Of the coarse cells round each fine one in a block."""
    spline = BSpline.basis_element(np.arange(_DEGREE + 2) - (_DEGREE + 1) / 2, False)
    places = (np.arange(block)[:, None] + 0.5) / block - 0.5 - (np.arange(_TAPS) - _TAPS // 2)
    return np.nan_to_num(spline(places)).astype(np.float32)


class _CoarseSpectrum(Spectrum):
    """Padded and filled as the whole grid would be, since the longest waves depend on that."""

    def __init__(
        self, grid: Grid, padding: float, plane: Plane | None, block: int, shares: np.ndarray
    ) -> None:
        self._block, self._shares = block, shares
        super().__init__(grid, padding, plane)

    def _padded_shape(self) -> tuple[int, int]:
        fine = padded_shape(
            (self._block * self.grid.shape[0], self._block * self.grid.shape[1]), self.padding
        )
        height, width = (
            max(fft.next_fast_len(size // self._block, real=True), own + 2 * MARGIN)
            for size, own in zip(fine, self.grid.shape)
        )
        return height, width

    def _fill(self, surface: np.ndarray, known: np.ndarray, centre: tuple[float, ...]) -> None:
        share = np.zeros(self.shape, np.float32)
        share[self.window] = self._shares
        fill_coarse_gaps(
            surface, share, (self.grid.cell_height, self.grid.cell_width), centre, self._block
        )


class Regional:
    """From the grid's `block_means`. Its `plane` is in the grid's own cells."""

    def __init__(
        self, means: np.ndarray, block: int, cells: Grid, padding: float, plane: Plane | None = None
    ) -> None:
        self.block = block
        coarse = self._coarse(cells, means[0])
        self.spectrum = _CoarseSpectrum(
            coarse, padding, plane and plane.coarsened(block), block, means[1]
        )
        self.plane = self.spectrum.plane.refined(block)
        self._coefficients = self._smoothed(self.spectrum.padded())

    def _coarse(self, cells: Grid, values: np.ndarray) -> Grid:
        width, height = self.block * cells.cell_width, self.block * cells.cell_height
        return replace(cells, values=values, cell_width=width, cell_height=height)

    def _smoothed(self, surface: np.ndarray) -> np.ndarray:
        """The longest waves pass whole, through the block means and the spline too."""
        down, across = fft.fftfreq(surface.shape[0])[:, None], fft.rfftfreq(surface.shape[1])
        gain = np.exp(-np.minimum(((down**2 + across**2) * (2 * np.pi / _CUT) ** 2) ** 2, 40))
        gain /= (np.sinc(down) * np.sinc(across)) ** (_DEGREE + 2)
        return fft.rfft2(surface) * gain.astype(np.float32)

    def with_surface(self, surface: np.ndarray, plane: Plane) -> Regional:
        """Of another field on the same padded cells."""
        other = copy.copy(self)
        other.__dict__.pop("_unfiltered", None)
        other._coefficients = self._smoothed(surface)
        other.plane = plane.refined(self.block)
        return other

    @cached_property
    def _unfiltered(self) -> np.ndarray:
        return fft.irfft2(self._coefficients, self.spectrum.shape)

    @cached_property
    def _near_data(self) -> np.ndarray:
        known = np.zeros(self.spectrum.shape, np.float32)
        known[self.spectrum.window] = self.spectrum.grid.valid
        return ndimage.gaussian_filter(ndimage.maximum_filter(known, 7), 1.0)

    def values(self, window: Window) -> np.ndarray:
        """Less the plane. The window may reach beyond the grid."""
        return self._enlarged(self._unfiltered[np.ix_(*self._blocks(window))], window)

    def nearness(self, window: Window) -> np.ndarray:
        """1 on and beside the data, and 0 some blocks away."""
        return self._enlarged(self._near_data[np.ix_(*self._blocks(window))], window)

    def filtered(self, kernel: Kernel, cells: Grid, window: Window) -> np.ndarray:
        """As if all the grid's cells were like `cells`, which is true near this window."""
        shape, (rows, columns) = self.spectrum.shape, self._blocks(window)
        sampler = KernelSampler(self._coarse(cells, np.zeros((1, 1))), shape, kernel)
        half_way = np.empty((rows.size, self._coefficients.shape[1]), np.complex64)

        def down_columns(part: slice) -> None:
            half_way[:, part] = fft.ifft(self._coefficients[:, part] * sampler.gain(part), axis=0)[
                rows
            ]

        each(down_columns, strips(half_way.shape[1], shape[0], 1 << 17), passes=0)
        return self._enlarged(fft.irfft(half_way, shape[1], axis=1)[:, columns], window)

    def _blocks(self, window: Window) -> list[np.ndarray]:
        """The rows and columns of the padded coarse grid that a window needs. They wrap round."""
        return [
            (
                np.arange(p.start // self.block - _TAPS // 2, -(-p.stop // self.block) + _TAPS // 2)
                + inner.start
            )
            % size
            for p, inner, size in zip(window, self.spectrum.window, self.spectrum.shape)
        ]

    def _enlarged(self, coarse: np.ndarray, window: Window) -> np.ndarray:
        weights = _weights(self.block)
        rows, columns = (
            slice(p.start % self.block, p.start % self.block + p.stop - p.start) for p in window
        )
        wide = sliding_window_view(coarse.astype(np.float32), _TAPS, axis=1).reshape(-1, _TAPS)
        wide = np.einsum("nt,bt->nb", wide, weights).reshape(len(coarse), -1)[:, columns]
        fine = np.empty((len(coarse) - _TAPS + 1, self.block, wide.shape[1]), np.float32)

        def down(part: slice) -> None:
            for row in range(part.start, part.stop):
                np.einsum("bt,tn->bn", weights, wide[row : row + _TAPS], out=fine[row])

        each(down, strips(len(fine), fine[0].size, 1 << 20), passes=0)
        return fine.reshape(-1, wide.shape[1])[rows]
