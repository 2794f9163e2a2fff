"""The International Geomagnetic Reference Field, 14th generation, from IAGA's coefficients."""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ..core import monitor
from ..core.errors import InputError, require_range
from ..core.grid import Grid
from ..core.parallel import from_strips

_REFERENCE_RADIUS = 6_371_200.0
_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
_DEGREE = 13


class MainField(NamedTuple):
    """Degrees, and nT."""

    inclination: np.ndarray
    declination: np.ndarray
    intensity: np.ndarray


def main_field(
    longitude: float | np.ndarray,
    latitude: float | np.ndarray,
    elevation: float | np.ndarray,
    year: float,
) -> MainField:
    """The IGRF at a place and a date. Arrays of places are broadcast against each other.

    Parameters
    ----------
    longitude : float or ndarray
        Degrees east.
    latitude : float or ndarray
        Geodetic degrees north.
    elevation : float or ndarray
        Metres above the ellipsoid, from −12,000 to 1,000,000.
    year : float
        A decimal year, from 1900 to 2030.

    Returns
    -------
    MainField
        A named tuple of arrays in the shape of the places:

        - `inclination`: degrees, positive down.
        - `declination`: degrees clockwise from true north.
        - `intensity`: nT.

    References
    ----------
    IGRF-14, by the International Association of Geomagnetism and Aeronomy.

    Examples
    --------
    In Queensland the field points up, and a little east of north:

    >>> field = pf.main_field(longitude=141, latitude=-22, elevation=400, year=2024.5)
    >>> print(f"{field.inclination:.0f}°, {field.declination:.0f}°, {field.intensity:.0f} nT")
    -53°, 6°, 51369 nT
    """
    for extreme in (np.min(elevation), np.max(elevation)):
        require_range("The elevation", float(extreme), -12_000, 1_000_000)
    coefficients = _coefficients(year)
    east_of_greenwich = np.radians(longitude)
    # At the pole itself north has no direction.
    geodetic = np.radians(np.clip(latitude, -89.99999, 89.99999))
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(geodetic) ** 2)
    from_axis = (normal + elevation) * np.cos(geodetic)
    from_equator = (normal * (1 - _ECCENTRICITY_SQUARED) + elevation) * np.sin(geodetic)
    radius = np.hypot(from_axis, from_equator)
    sine, cosine = from_axis / radius, from_equator / radius

    north, east, down = np.zeros((3, *np.broadcast(longitude, latitude, elevation).shape))
    # Schmidt's semi-normalized Legendre functions of the colatitude, and their derivatives.
    diagonal, diagonal_slope = np.ones_like(sine), np.zeros_like(sine)
    for m in range(_DEGREE + 1):
        if m:
            factor = math.sqrt(1 - 0.5 / m) if m > 1 else 1.0
            diagonal_slope = factor * (sine * diagonal_slope + cosine * diagonal)
            diagonal = factor * sine * diagonal
        p, slope, p_before, slope_before = diagonal, diagonal_slope, 0 * sine, 0 * sine
        cos_m, sin_m = np.cos(m * east_of_greenwich), np.sin(m * east_of_greenwich)
        for n in range(m, _DEGREE + 1):
            g, h = coefficients.get((n, m), 0.0), coefficients.get((n, -m), 0.0) if m else 0.0
            falloff = (_REFERENCE_RADIUS / radius) ** (n + 2)
            north = north + falloff * (g * cos_m + h * sin_m) * slope
            east = east + falloff * m * (g * sin_m - h * cos_m) * p / sine
            down = down - falloff * (n + 1) * (g * cos_m + h * sin_m) * p
            ahead, behind = math.sqrt((n + 1) ** 2 - m**2), math.sqrt(n**2 - m**2)
            p, slope, p_before, slope_before = (
                ((2 * n + 1) * cosine * p - behind * p_before) / ahead,
                ((2 * n + 1) * (cosine * slope - sine * p) - behind * slope_before) / ahead,
                p,
                slope,
            )
    lean = geodetic - np.arctan2(from_equator, from_axis)
    north, down = (
        north * np.cos(lean) + down * np.sin(lean),
        down * np.cos(lean) - north * np.sin(lean),
    )
    level = np.hypot(north, east)
    return MainField(
        np.degrees(np.arctan2(down, level)),
        np.degrees(np.arctan2(east, north)),
        np.hypot(level, down),
    )


def field_at_centre(lattice: MainField) -> tuple[float, float, float]:
    """The middle of a lattice that spans a grid, logged."""
    middle = tuple(size // 2 for size in lattice.intensity.shape)
    inclination, declination, intensity = (float(part[middle]) for part in lattice)
    monitor.info(
        f"IGRF-14 at the grid's centre: inclination {inclination:.2f}°, declination "
        f"{declination:.2f}°, intensity {intensity:.0f} nT."
    )
    return inclination, declination, intensity


def warn_of_varying_inclination(lattice: MainField) -> None:
    low, high = lattice.inclination.min(), lattice.inclination.max()
    if high - low > 3:
        monitor.warn(
            f"The inclination varies by {high - low:.1f}° across the grid, from {low:.1f}° to "
            f"{high:.1f}°. These angles do not fit all of it: give the date to 'Reduce to pole' "
            "instead."
        )


def remove_main_field(grid: Grid, intensity: np.ndarray) -> Grid:
    """The grid less `intensity`, given on an even lattice from corner cell to corner cell."""
    if not grid.valid.any():
        grid.require_data()
    level, expected = float(np.median(grid.sample(name="total field"))), float(intensity.mean())
    if abs(level) < expected / 2:
        monitor.warn(
            f"The grid's median is {level:.0f} nT, against a main field of {expected:.0f} nT, so "
            "it is plainly an anomaly already. Use the input as it is, not this result; the "
            "angles given here still hold."
        )
    spline = RectBivariateSpline(*(np.linspace(0, 1, size) for size in intensity.shape), intensity)
    down, across = (np.linspace(0, 1, size) for size in grid.shape)
    anomaly = from_strips(lambda rows: grid.values[rows] - spline(down[rows], across), grid.shape)
    return grid.with_values(anomaly)


def _coefficients(year: float) -> dict[tuple[int, int], float]:
    epochs, table = _table()
    if not epochs[0] <= year <= epochs[-1]:
        raise InputError(
            f"The date ({year:.2f}) is outside the IGRF, which covers {epochs[0]:.0f} to "
            f"{epochs[-1]:.0f}. Correct the date, or give INCLINATION and DECLINATION instead."
        )
    return {(int(row[0]), int(row[1])): float(np.interp(year, epochs, row[2:])) for row in table}


@lru_cache(maxsize=1)
def _table() -> tuple[np.ndarray, np.ndarray]:
    """The epochs, and rows of n, m (negative for h) and the value at each epoch."""
    text = Path(__file__).with_name("igrf14.shc").read_text(encoding="ascii")
    rows = [line.split() for line in text.splitlines() if line.strip() and line[0] != "#"]
    return np.array(rows[1], float), np.array(rows[2:], float)
