"""The derivatives of one grid, each computed once."""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np

from ..core.errors import require_range
from ..core.grid import Grid
from ..core.parallel import cellwise, from_strips
from .spectrum import Spectrum, inner
from .wavenumbers import Kernel, Wavenumbers, decay

EAST, NORTH = 90.0, 0.0
# Cells that one central difference needs on each side.
_REACH = 2


class Derivatives:
    """Derivatives per metre, with z down, of a grid continued `upward` metres first.

    Each is computed once, so pass one Derivatives to several filters to share their work. The
    arrays hold values in the gaps too; `grid.with_values` blanks them.

    Parameters
    ----------
    source : Grid or Spectrum
        The field, in any unit.
    upward : float, default 0
        The metres to continue upward first, which quietens noise.
    fourier : bool, default False
        Take the horizontal derivatives by FFT, not as fourth-order central differences. Fourier
        derivatives draw stripes across the map when a source is less than about two cells deep.

    Attributes
    ----------
    grid : Grid
        The field as it was given.
    east, north, down : ndarray
        The first derivatives, in the field's unit per metre.
    horizontal, total : ndarray
        The lengths of the horizontal and of the whole gradient, in the same unit.
    east_east, east_north, north_north, east_down, north_down, down_down : ndarray
        The second derivatives, in the field's unit per square metre.

    Examples
    --------
    A field that rises by 3 nT a kilometre eastward and 4 northward:

    >>> y, x = np.mgrid[20:0:-1, 0:20] * 50.0
    >>> d = pf.Derivatives(pf.Grid(0.003 * x + 0.004 * y, 50, 50))
    >>> [round(float(part.mean()), 5) for part in (d.east, d.north, d.horizontal)]
    [0.003, 0.004, 0.005]
    """

    def __init__(self, source: Grid | Spectrum, upward: float = 0.0, fourier: bool = False) -> None:
        require_range("The height of upward continuation", upward, 0)
        self.spectrum = Spectrum.of(source)
        self.grid = self.spectrum.grid
        self.upward = upward
        self.fourier = fourier
        self._filtered = upward > 0
        self._gains: tuple[Callable[[np.ndarray], np.ndarray], ...] = ()

    @classmethod
    def of(cls, source: Grid | Derivatives) -> Derivatives:
        return source if isinstance(source, Derivatives) else cls(source)

    def of_image(self, image: np.ndarray, name: str = "image") -> Derivatives:
        """The derivatives of a derived image, prepared like any grid."""
        self.spectrum.free_padding()
        grid = self.grid.with_values(image.view() if not self.grid.has_gaps else image.copy())
        return Derivatives(self.spectrum.of_image(grid, name), fourier=self.fourier)

    def reweighted(self, gain: Callable[[np.ndarray], np.ndarray]) -> Derivatives:
        """Those of the field filtered by `gain` of the wavenumber as well, which is 1 at zero."""
        other = Derivatives(self.spectrum, self.upward, self.fourier)
        other._gains, other._filtered = (*self._gains, gain), True
        return other

    def blurred(self, deviation: float) -> Derivatives:
        """Those of the field under a Gaussian of this many metres as well."""
        return self.reweighted(lambda k: decay((k * deviation) ** 2 / 2))

    def apply(self, kernel: Kernel, margin: int = 0) -> np.ndarray:
        """A Fourier operator on the continued field less its plane."""
        if not self._filtered:
            return self.spectrum.apply(kernel, margin)
        return self.spectrum.apply(lambda k: kernel(k) * self.damping(k.radial), margin)

    def damping(self, k: np.ndarray) -> np.ndarray:
        """The gain of the continuation, and of any reweighting."""
        total = decay(k * self.upward)
        for gain in self._gains:
            total *= gain(k)
        return total

    def noise(self, order: int) -> float:
        """Deviation of the noise in the vertical derivative of this order."""
        return self.spectrum.noise_model.after(lambda k: k**order * self.damping(k))

    def _residual(self, margin: int) -> np.ndarray:
        if not self._filtered:
            return self.spectrum.residual(margin)
        if margin > 2 * _REACH:
            return self.apply(lambda k: np.ones(1, np.float32), margin)
        return inner(self._continued, 2 * _REACH - margin)

    @cached_property
    def _continued(self) -> np.ndarray:
        return self.apply(lambda k: np.ones(1, np.float32), 2 * _REACH)

    @property
    def residual(self) -> np.ndarray:
        """The continued field less `spectrum.plane`."""
        return self._residual(0)

    def along(self, *azimuths: float) -> np.ndarray:
        """The horizontal derivative towards each azimuth in turn."""
        if self.fourier:
            result = self.apply(_fourier_derivative(azimuths))
        else:
            result = self._residual(_REACH * len(azimuths))
            for azimuth in azimuths:
                result = self._differenced(result, azimuth)
        if len(azimuths) == 1:
            result += self.spectrum.plane.slope(self.grid, azimuths[0])
        return result

    def _differenced(self, array: np.ndarray, azimuth: float) -> np.ndarray:
        step = self.grid.per_metre(azimuth)
        return from_strips(lambda rows: _difference(array, rows, step), inner(array, _REACH).shape)

    def _down_along(self, azimuth: float) -> np.ndarray:
        if self.fourier:
            return self.apply(lambda k: 1j * k.along(azimuth) * k.radial)
        return self._differenced(self._down_with_margin, azimuth)

    def of_gradient(self, formula: Callable[..., np.ndarray], *others: np.ndarray) -> np.ndarray:
        """`formula(east, north, *others)`, cell by cell."""
        if self.fourier:
            return cellwise(formula, self.east, self.north, *others)
        # Strip by strip, east and north need no arrays of their own.
        residual, plane = self._residual(_REACH), self.spectrum.plane
        axes = [(self.grid.per_metre(a), plane.slope(self.grid, a)) for a in (EAST, NORTH)]

        def compute(rows: slice) -> np.ndarray:
            parts = [_difference(residual, rows, step) + slope for step, slope in axes]
            return formula(*parts, *(other[rows] for other in others))

        return from_strips(compute, self.grid.shape)

    @cached_property
    def _down_with_margin(self) -> np.ndarray:
        return self.apply(lambda k: k.radial, _REACH)

    @property
    def down(self) -> np.ndarray:
        return inner(self._down_with_margin, _REACH)

    @cached_property
    def east(self) -> np.ndarray:
        return self.along(EAST)

    @cached_property
    def north(self) -> np.ndarray:
        return self.along(NORTH)

    @cached_property
    def horizontal(self) -> np.ndarray:
        return self.of_gradient(length)

    @cached_property
    def total(self) -> np.ndarray:
        return self.of_gradient(length, self.down)

    @cached_property
    def east_east(self) -> np.ndarray:
        return self.along(EAST, EAST)

    @cached_property
    def east_north(self) -> np.ndarray:
        return self.along(EAST, NORTH)

    @cached_property
    def north_north(self) -> np.ndarray:
        return self.along(NORTH, NORTH)

    @cached_property
    def east_down(self) -> np.ndarray:
        return self._down_along(EAST)

    @cached_property
    def north_down(self) -> np.ndarray:
        return self._down_along(NORTH)

    @cached_property
    def down_down(self) -> np.ndarray:
        return self.apply(lambda k: k.radial**2)

    def tilt(self) -> np.ndarray:
        return self.of_gradient(lambda fx, fy, fz: np.arctan2(fz, length(fx, fy)), self.down)

    @cached_property
    def horizontal_tilt(self) -> np.ndarray:
        """atan R(H), which three filters share."""
        return self.tilt_of(self.horizontal, "horizontal gradient")

    def tilt_of(self, image: np.ndarray, name: str = "image") -> np.ndarray:
        """atan R(image), with the Fourier operator k applied to the image itself."""
        d = self.of_image(image, name)
        # In this order, so that each large array goes before the next is made.
        _ = d.spectrum.coefficients
        d.spectrum.free_padding()
        return d.tilt()


def length(*parts: np.ndarray) -> np.ndarray:
    """Euclidean length. Several times faster than np.hypot."""
    squared = parts[0] * parts[0]
    for part in parts[1:]:
        squared += part * part
    return np.sqrt(squared, out=squared)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and 0 where the denominator is 0."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)


def _fourier_derivative(azimuths: tuple[float, ...]) -> Kernel:
    def kernel(k: Wavenumbers) -> np.ndarray:
        gain = np.ones(1, np.complex64)
        for azimuth in azimuths:
            gain = gain * 1j * k.along(azimuth)
        return gain

    return kernel


def _difference(array: np.ndarray, rows: slice, step: tuple[float, float]) -> np.ndarray:
    """Rows of the central difference of `array`, which has _REACH extra cells on each side."""

    def shifted(down: int, across: int) -> np.ndarray:
        return array[
            rows.start + _REACH + down : rows.stop + _REACH + down,
            _REACH + across : array.shape[1] - _REACH + across,
        ]

    parts = []
    for weight, (down, across) in zip(step, ((0, 1), (1, 0))):
        if weight:
            part = shifted(down, across) - shifted(-down, -across)
            part *= 8
            part -= shifted(2 * down, 2 * across) - shifted(-2 * down, -2 * across)
            part *= weight / 12
            parts.append(part)
    return parts[0] if len(parts) == 1 else parts[0] + parts[1]
