"""Normal gravity, and the terms that depend on a station's height alone (Hinze et al. 2005)."""

from __future__ import annotations

import numpy as np

from ..core.constants import GRAVITATIONAL, MGAL
from ..core.errors import InputError

STANDARDS = ("GRS80", "1967")
EARTH_RADIUS = 6_371_000.0
# The outer edge of Hayford's zone O, where the Bouguer cap and the terrain correction end.
CAP_RADIUS = 166_735.0
CRUST, SEA_WATER = 2670.0, 1030.0
# mGal for each metre and kg/m³ of an endless slab.
SLAB = 2 * np.pi * GRAVITATIONAL / MGAL
FREE_AIR_GRADIENT = 0.3086
_GAUSS = np.polynomial.legendre.leggauss(3)


def normal_gravity(latitude: np.ndarray, standard: str = "GRS80") -> np.ndarray:
    """Gravity on the reference ellipsoid.

    Parameters
    ----------
    latitude : float or array
        Degrees north.
    standard : str, default "GRS80"
        "GRS80", or "1967" for the formula that older surveys used.

    Returns
    -------
    ndarray
        Gravity in mGal.

    References
    ----------
    Hinze et al. 2005.

    Examples
    --------
    >>> pf.normal_gravity([0, 90]).round(2).tolist()
    [978032.68, 983218.64]
    """
    if standard not in STANDARDS:
        raise InputError(f"There is no standard '{standard}'. Give 'GRS80' or '1967'.")
    if (np.abs(latitude) > 90).any():
        raise InputError("Some latitudes are beyond 90°. Give them in degrees.")
    q = np.sin(np.radians(latitude)) ** 2
    if standard == "1967":
        return 978_031.846 * (1 + 0.005278895 * q + 0.000023462 * q**2)
    return 978_032.67715 * (1 + 0.001931851353 * q) / np.sqrt(1 - 0.0066943800229 * q)


def height_correction(latitude: np.ndarray, height: np.ndarray) -> np.ndarray:
    """How much weaker normal gravity is at this height."""
    q = np.sin(np.radians(latitude)) ** 2
    return (0.3087691 - 0.0004398 * q) * height - 7.2125e-8 * height**2


def atmosphere(height: np.ndarray) -> np.ndarray:
    """The air above the station, which normal gravity counts as if it lay below."""
    return 0.874 - 9.9e-5 * height + 3.56e-9 * height**2


def spherical_cap(height: np.ndarray, density: float) -> np.ndarray:
    """The Bouguer slab and its curvature together: rock from zero up to the station."""
    return density * shell_ring(height, np.zeros(()), height, None, CAP_RADIUS)


def shell_ring(
    height: np.ndarray,
    bottom: np.ndarray,
    top: np.ndarray,
    inner: np.ndarray | float | None,
    outer: np.ndarray | float,
) -> np.ndarray:
    """The pull of 1 kg/m³ between two elevations, and two distances along the Earth's surface.

    Without `inner` it is a whole cap beneath the station. Each thin shell is in closed form.
    """
    station, total = EARTH_RADIUS + height, np.zeros(())

    def beyond(shell: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        drop = 2 * station * np.sin(distance / EARTH_RADIUS / 2) ** 2
        return (shell - station + drop) / np.sqrt((station - shell) ** 2 + 2 * shell * drop)

    for node, weight in zip(*_GAUSS):
        shell = EARTH_RADIUS + bottom + (top - bottom) * (1 + node) / 2
        ring = beyond(shell, outer) - (-1 if inner is None else beyond(shell, inner))
        total = total + weight / 2 * (shell / station) ** 2 * ring
    return SLAB * (top - bottom) * total
