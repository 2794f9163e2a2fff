"""From observed gravity to the free-air, Bouguer and isostatic anomalies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.errors import require_positive
from .observed import absolute_unit
from .reductions import atmosphere, height_correction, normal_gravity, spherical_cap
from .terrain.correction import Corrections


class Anomalies(NamedTuple):
    """In mGal. Those that were not worked out are None."""

    observed: np.ndarray
    free_air: np.ndarray
    bouguer: np.ndarray
    complete_bouguer: np.ndarray | None
    isostatic: np.ndarray | None


def gravity_anomalies(
    gravity: np.ndarray,
    latitude: np.ndarray,
    height: np.ndarray,
    density: float = 2670,
    standard: str = "GRS80",
    corrections: Corrections | None = None,
) -> Anomalies:
    """The free-air and Bouguer anomalies and, with a terrain correction, the complete ones.

    Parameters
    ----------
    gravity : array of shape (n,)
        Observed gravity in mGal. Absolute values in µm/s², µGal or m/s² are converted. Values that
        are relative to a base get the level at which the median Bouguer anomaly is zero.
    latitude : array of shape (n,)
        Degrees north.
    height : array of shape (n,)
        Metres above the ellipsoid or the sea.
    density : float, default 2670
        That of the ground, in kg/m³.
    standard : str, default "GRS80"
        "GRS80", which allows for the atmosphere, or "1967", which does not.
    corrections : Corrections, optional
        From `terrain_correction`, at the same density. Its heights replace `height`.

    Returns
    -------
    Anomalies
        A named tuple of arrays in mGal: `observed`, `free_air`, `bouguer`, which takes off a
        spherical cap of 166.7 km, and `complete_bouguer` and `isostatic`, which may be None.

    References
    ----------
    Hinze et al. 2005.

    Examples
    --------
    >>> found = pf.gravity_anomalies([979_517.82], latitude=[-32.51735], height=[125.56])
    >>> found.free_air.round(1).tolist(), found.bouguer.round(1).tolist()
    ([30.9], [16.7])
    """
    require_positive("The density", density)
    gravity, latitude = np.asarray(gravity, float), np.asarray(latitude, float)
    height = np.asarray(height, float) if corrections is None else corrections.height
    unit = absolute_unit(gravity)
    if unit and unit.mgal != 1:
        monitor.info(f"Gravity is in {unit.name}, and was converted to mGal.")
        gravity = gravity * unit.mgal
    free_air = gravity - normal_gravity(latitude, standard) + height_correction(latitude, height)
    if standard == "GRS80":
        free_air = free_air + atmosphere(height)
    bouguer = free_air - spherical_cap(height, density)
    if unit is None:
        monitor.warn(
            "The values are not absolute gravity, so they are taken as mGal above a base station. "
            "The anomalies have the right shape, but their level is arbitrary: the median Bouguer "
            "anomaly was set to zero."
        )
        level = np.nanmedian(bouguer)
        free_air, bouguer = free_air - level, bouguer - level
    complete = isostatic = None
    if corrections is not None:
        complete = bouguer + corrections.terrain
        if corrections.isostatic is not None:
            isostatic = complete + corrections.isostatic
    return Anomalies(gravity, free_air, bouguer, complete, isostatic)
