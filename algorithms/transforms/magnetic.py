"""Transforms that change the direction of a magnetic anomaly's field and magnetization."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.constants import GRAVITATIONAL, MAGNETIC, MGAL, NANOTESLA
from ..core.errors import InputError, require_positive, require_range
from ..core.grid import Grid
from ..fourier.plane import rim_cells
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Kernel, Wavenumbers

# Keeps the phase defined where Θ vanishes, at the magnetic equator.
_TINY = 1e-9


class Direction(NamedTuple):
    """Degrees: inclination positive down, declination clockwise from true north."""

    inclination: float
    declination: float

    def on_map(self, convergence: float, of: str = "") -> Direction:
        """Checked, and with the declination measured from map north."""
        require_range(f"The inclination{of}", self.inclination, -90, 90)
        require_range(f"The declination{of}", self.declination, -360, 360)
        return Direction(self.inclination, self.declination + convergence)


def map_directions(
    grid: Grid, field: tuple[float, float], magnetization: tuple[float, float] | None
) -> tuple[Direction, Direction]:
    """The field and the magnetization, which follows the field unless given, on the map."""
    return (
        Direction(*field).on_map(grid.convergence),
        Direction(*(magnetization or field)).on_map(grid.convergence, " of the magnetization"),
    )


def reduce_to_pole(
    source: Grid | Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None = None,
    amplitude_inclination: float = 20.0,
) -> Grid:
    """The anomaly under a vertical field and magnetization: 1 / (Θf·Θm) (Baranov 1957).

    Directions are (inclination, declination). One flatter than `amplitude_inclination` keeps its
    phase but takes its amplitude from that inclination (MacLeod et al. 1993).
    """
    spectrum = Spectrum.of(source)
    kernel = _pole_kernel(spectrum.grid, field, magnetization, amplitude_inclination)
    return spectrum.filtered(_keeping_mean(kernel), spectrum.plane)


def reduce_to_equator(
    source: Grid | Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None = None,
    amplitude_inclination: float = 20.0,
) -> Grid:
    """The anomaly under a horizontal field and magnetization, where a body gives a low.

    For induced magnetization the gain is at most 1. Remanence can raise it without bound, so it
    is capped at 1 / sin²(`amplitude_inclination`).
    """
    require_range("The amplitude inclination", amplitude_inclination, 0, 90)
    spectrum = Spectrum.of(source)
    directions = map_directions(spectrum.grid, field, magnetization)
    cap = math.sin(math.radians(max(1.0, amplitude_inclination))) ** -2
    level_field = Direction(0.0, directions[0].declination)

    def kernel(k: Wavenumbers) -> np.ndarray:
        level = _theta(k, level_field)
        gain = (level / _theta(k, directions[0])) * (level / _theta(k, directions[1]))
        return gain / np.maximum(np.abs(gain) / cap, 1)

    return spectrum.filtered(_keeping_mean(kernel), spectrum.plane)


def pseudo_gravity(
    source: Grid | Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None = None,
    amplitude_inclination: float = 20.0,
    density: float = 1000.0,
    intensity: float = 1.0,
) -> Grid:
    """Gravity in mGal of the sources of an anomaly in nT, by Poisson's relation.

    `density` is in kg/m³ and the `intensity` of magnetization in A/m. The magnetic field says
    nothing of the level, which is set so that the survey's rim averages zero.
    """
    require_positive("The density", density)
    require_positive("The magnetization", intensity)
    spectrum = Spectrum.of(source)
    to_pole = _pole_kernel(spectrum.grid, field, magnetization, amplitude_inclination)
    scale = GRAVITATIONAL * density / (MAGNETIC * intensity) * NANOTESLA / MGAL
    gravity = spectrum.apply(lambda k: to_pole(k) * (k.inverse * scale))
    gravity -= gravity[rim_cells(spectrum.grid)].mean()
    return spectrum.grid.with_values(gravity)


def _pole_kernel(
    grid: Grid,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None,
    amplitude_inclination: float,
) -> Kernel:
    directions = map_directions(grid, field, magnetization)
    require_range("The amplitude inclination", amplitude_inclination, 0, 90)
    flattest = min(abs(direction.inclination) for direction in directions)
    if max(flattest, amplitude_inclination) < 1:
        raise InputError(
            f"At an inclination of {flattest:g}° the pole reduction has no finite gain. Raise the "
            "amplitude inclination (20° is usual), or reduce to the equator instead."
        )
    if flattest < amplitude_inclination:
        monitor.warn(
            f"Low latitude: at an inclination of {flattest:.1f}° the pole reduction would draw "
            f"stripes along the declination, so its amplitude was corrected to that of "
            f"{amplitude_inclination:g}°. Features that strike along the declination come out too "
            "weak. Compare with Reduce to equator (reducetoequator) and Analytic signal "
            "(analyticsignal)."
        )

    def reciprocal(k: Wavenumbers, direction: Direction) -> tuple[np.ndarray, np.ndarray]:
        """Real part, and negated imaginary part, of 1/Θ."""
        real, imaginary = _theta_parts(k, direction)
        squared = imaginary * imaginary
        squared += real**2
        if abs(direction.inclination) < amplitude_inclination:
            steep = _theta_parts(k, direction._replace(inclination=amplitude_inclination))
            squared = np.sqrt(squared * (steep[0] ** 2 + steep[1] ** 2))
        imaginary /= squared
        return np.divide(real, squared, out=squared), imaginary

    def kernel(k: Wavenumbers) -> np.ndarray:
        # In real numbers and in place, which is faster than NumPy's complex arithmetic.
        a, b = reciprocal(k, directions[0])
        gain = np.empty(a.shape, np.complex64)
        if directions[0] == directions[1]:
            gain.imag = a * b * -2
            a *= a
            b *= b
            gain.real = np.subtract(a, b, out=a)
        else:
            c, d = reciprocal(k, directions[1])
            gain.real, gain.imag = a * c - b * d, -(a * d + b * c)
        return gain

    return kernel


def _theta_parts(k: Wavenumbers, direction: Direction) -> tuple[float, np.ndarray]:
    """Real and imaginary part of Θ = sin I + i·cos I·cos(angle from the declination)."""
    inclination = math.radians(direction.inclination)
    imaginary = k.cosine(direction.declination)
    imaginary *= math.cos(inclination)
    if abs(inclination) < _TINY:
        imaginary[np.abs(imaginary) < _TINY] = _TINY
    return math.sin(inclination), imaginary


def _theta(k: Wavenumbers, direction: Direction) -> np.ndarray:
    real, imaginary = _theta_parts(k, direction)
    return real + 1j * imaginary


def _keeping_mean(kernel: Kernel) -> Kernel:
    def kept(k: Wavenumbers) -> np.ndarray:
        gain = kernel(k)
        if k.holds_mean:
            gain[0, 0] = 1
        return gain

    return kept
