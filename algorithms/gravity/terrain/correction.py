"""The terrain and isostatic corrections, with what the user should know of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import monitor
from ...core.errors import InputError, require_positive, require_range
from ...core.grid import Grid
from ...core.round_numbers import rounded
from ..naming import listed
from ..reductions import CAP_RADIUS, CRUST, SEA_WATER
from .dem import Dem, Relief
from .heights import FAR_OFF, find_footing
from .isostasy import distant_gravity, root_gravity
from .sectors import sum_sectors


class Corrections(NamedTuple):
    """For each station, in mGal and metres, with NaN off the DEM."""

    terrain: np.ndarray
    sea: np.ndarray
    isostatic: np.ndarray | None
    height: np.ndarray
    misfit: np.ndarray
    reach: np.ndarray


def terrain_correction(
    points: np.ndarray,
    height: np.ndarray,
    dem: Grid,
    density: float = 2670,
    radius: float = 166735,
    regional: Grid | None = None,
    regional_origin: tuple[float, float] = (0.0, 0.0),
    sea: bool | None = None,
    isostasy: bool = False,
) -> Corrections:
    """What hills, valleys and the sea add to a Bouguer anomaly, on a curved Earth.

    The DEM is bent to meet each station. Ground beyond it is taken as level with the station.

    Parameters
    ----------
    points : array of shape (n, 2)
        The stations, in metres east and north of the centre of the DEM's first cell.
    height : array of shape (n,)
        Their elevations in metres.
    dem : Grid
        Elevations in metres, negative for the sea floor.
    density : float, default 2670
        That of the ground, in kg/m³.
    radius : float, default 166735
        The metres out to which the terrain counts. The default is also the most.
    regional : Grid, optional
        A coarser DEM, for where `dem` has no heights.
    regional_origin : (float, float), optional
        Where the centre of its first cell lies, in the coordinates of `points`.
    sea : bool, optional
        Whether ground below zero lies under water. By default it does, unless stations stand there.
    isostasy : bool, default False
        Whether to work out the isostatic correction too, for the roots within 166.7 km. They lie
        below a crust 25 km thick, and are 400 kg/m³ lighter than the mantle.

    Returns
    -------
    Corrections
        A named tuple of arrays, with NaN for stations off the DEM, for `gravity_anomalies`:

        - `terrain`: the correction in mGal, to be added. `sea` is the water's part of it.
        - `isostatic`: the correction in mGal, to be added, or None.
        - `height`: the elevations in metres, converted if they were plainly in feet.
        - `misfit`: each station's metres above the DEM, less any offset that all share.
        - `reach`: the metres out to which the DEMs surround the station, up to `radius`.

    References
    ----------
    Hammer 1939; Hinze et al. 2005.

    Examples
    --------
    On top of a cone 500 m high with slopes of 30°, the closed form out to 4 km is 24.5 mGal:

    >>> east, north = np.meshgrid(*[np.arange(-500, 501) * 10.0] * 2)
    >>> cone = np.maximum(0, 500 - np.hypot(east, north) * np.tan(np.radians(30)))
    >>> dem = pf.Grid(cone, 10, 10)
    >>> found = pf.terrain_correction([(5000, -5000)], [500], dem, radius=4000)
    >>> round(float(found.terrain[0]), 1)
    24.6
    """
    points, height = np.asarray(points, float), np.asarray(height, float)
    if not height.size or points.shape != (height.size, 2) or height.ndim != 1:
        raise InputError("Give an east and a north for each height, in an array of shape (n, 2).")
    if not (np.isfinite(points).all() and np.isfinite(height).all()):
        raise InputError("Some stations have no position or no height. Leave them out.")
    dems = [Dem.of_grid("dem", dem, points)]
    if regional is not None:
        dems.append(Dem.of_grid("regional", regional, points - regional_origin))
    return correct_for_relief(dems, height, np.arange(height.size), density, radius, sea, isostasy)


def correct_for_relief(
    dems: Sequence[Dem],
    height: np.ndarray,
    names: np.ndarray,
    density: float = CRUST,
    radius: float = CAP_RADIUS,
    sea: bool | None = None,
    isostasy: bool = False,
    world: tuple[Dem, np.ndarray] | None = None,
) -> Corrections:
    """`world` is a DEM of the whole Earth, and the stations' latitudes."""
    require_positive("The density", density)
    require_range("The radius", radius, 1, CAP_RADIUS)
    relief = Relief(dems)
    footing = find_footing(relief, height, sea)
    level, misfit = footing.height - footing.offset, footing.misfit
    with monitor.part(0.2):
        relief.load(CAP_RADIUS if isostasy else radius)
    with monitor.part(0.5 if isostasy else 0.8):
        found = sum_sectors(relief, level, np.nan_to_num(misfit), footing.cell, radius)
    on_dem = np.where(np.isnan(misfit), np.nan, 1)
    water = SEA_WATER * footing.has_sea
    of_sea, reach, isostatic = water * found.water * on_dem, found.reach * on_dem, None
    if isostasy:
        with monitor.part(0.4):
            isostatic = -root_gravity(relief, level, density, water) * on_dem
        if world:
            with monitor.part(0.7):
                isostatic -= distant_gravity(*world, level, density)
        else:
            monitor.info(
                "The isostatic anomaly leaves out the ground beyond 167 km, which adds a level and "
                "a gentle slope. WORLD_DEM takes it in."
            )
    _tell(names, misfit, reach, radius)
    terrain = density * found.rock + of_sea
    return Corrections(terrain, of_sea, isostatic, footing.height, misfit, reach)


def _tell(names: np.ndarray, misfit: np.ndarray, reach: np.ndarray, radius: float) -> None:
    if (off := np.isnan(misfit)).any():
        monitor.warn(
            f"Stations that no DEM covers get no terrain correction: {listed(names[off])}."
        )
    if (far := np.flatnonzero(np.abs(misfit) > FAR_OFF)).size:
        worst = far[np.argsort(-np.abs(misfit[far]))]
        monitor.warn(
            f"Stations lie more than {FAR_OFF:g} m above or below the DEM, {far.size:,} in all: "
            f"{listed([f'{names[i]} ({misfit[i]:+.0f} m)' for i in worst])}. Check their heights "
            "and positions. In steep ground, a coarse DEM does the same."
        )
    if (short := reach < radius).any():
        nearest = rounded(reach[short].min() / 1000)
        monitor.warn(
            f"The DEM ends, or has gaps, short of the radius of {rounded(radius / 1000)} km at "
            f"{short.sum():,} of {short.size:,} stations, from {nearest} "
            "km at the nearest. The missing ground counts as level with the station, so the "
            "correction there is mostly too small. Give a wider REGIONAL_DEM, or lower RADIUS."
        )
