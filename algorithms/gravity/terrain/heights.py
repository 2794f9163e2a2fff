"""Whether the stations' heights and the DEM agree, and why not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import monitor
from ...core.errors import InputError
from ...core.round_numbers import rounded
from ...surveys.readings import deviation
from .dem import Dem, Relief, ground_of

FOOT = 0.3048
# A station this many metres above or below the DEM has a wrong height or position.
FAR_OFF = 30.0
# Trees and a DEM's own bias explain a smaller common offset, and the geoid none larger.
_LEAST_OFFSET, _MOST_GEOID = 8.0, 110.0
_FEWEST_TO_JUDGE = 5
# Stations this far below zero, on ground as low, show that it is dry.
_DRY_BELOW = -5.0


class Footing(NamedTuple):
    """How the stations stand on the DEM, in metres.

    `height` is on their own datum, which lies `offset` below the DEM's. `misfit` is what is left
    above the DEM, or NaN off it, and `cell` the DEM's cell there.
    """

    height: np.ndarray
    offset: float
    misfit: np.ndarray
    cell: np.ndarray
    has_sea: bool


def find_footing(relief: Relief, height: np.ndarray, sea: bool | None) -> Footing:
    """Converts the heights, or a DEM, where they are plainly in feet."""
    grounds = [ground_of(dem) for dem in relief.dems]
    if any(_is_in_feet(height, ground) for ground in grounds):
        monitor.warn(
            "The stations' heights are 3.28 times the DEM's, so they were taken as feet and "
            "converted to metres."
        )
        height = height * FOOT
    ground, cell = np.full(height.size, np.nan), np.full(height.size, relief.dems[0].cell)
    for dem, own in zip(relief.dems, grounds):
        _convert_feet(dem, own, height)
        taken = np.isnan(ground) & np.isfinite(own)
        ground[taken], cell[taken] = own[taken] * dem.metres_per_unit, dem.cell
        if np.isnan(own).all() and dem is relief.dems[0] and len(grounds) > 1:
            monitor.warn(f"No station lies on '{dem.name}'. Check its extent and its CRS.")
    if np.isnan(ground).all():
        raise InputError(
            f"No station lies on the DEM '{relief.dems[-1].name}'. Check its extent, and the CRS "
            "of both."
        )
    # Over water, a DEM may hold the floor.
    on_land = ground >= 0
    offset = _common_offset((height - ground)[on_land if 2 * on_land.sum() > on_land.size else ...])
    if sea is None:
        sea = not _stands_below_zero(height - offset, ground)
    if sea and not on_land.any():
        offset = 0.0
    _tell_of(offset)
    misfit = height - offset - (np.maximum(ground, 0) if sea else ground)
    return Footing(height, offset, misfit, cell, sea)


def _is_in_feet(heights: np.ndarray, metres: np.ndarray) -> bool:
    both = np.isfinite(heights + metres)
    if np.count_nonzero(both) < _FEWEST_TO_JUDGE:
        return False
    as_given, converted = (heights * unit - metres for unit in (1, FOOT))
    as_given, converted = as_given[both], converted[both]
    if abs(np.median(converted)) > _MOST_GEOID:
        return False
    if abs(np.median(as_given)) > 2 * _MOST_GEOID:
        return _spread(converted) <= 1.5 * _spread(as_given) + 0.1
    # On low ground the geoid could give the same ratio, but not the same relief.
    return _spread(converted) < _spread(as_given) / 5 and _spread(as_given) > _LEAST_OFFSET


def _convert_feet(dem: Dem, ground: np.ndarray, height: np.ndarray) -> None:
    if _is_in_feet(ground, height):
        monitor.warn(
            f"The heights of '{dem.name}' are 3.28 times the stations', so they were taken as "
            "feet and converted to metres."
        )
        dem.metres_per_unit = FOOT


def _spread(values: np.ndarray) -> float:
    return deviation(values - np.median(values))


def _common_offset(misfit: np.ndarray) -> float:
    misfit = misfit[np.isfinite(misfit)]
    if misfit.size < _FEWEST_TO_JUDGE:
        return 0.0
    offset = float(np.median(misfit))
    return offset if abs(offset) > max(_LEAST_OFFSET, _spread(misfit)) else 0.0


def _stands_below_zero(height: np.ndarray, ground: np.ndarray) -> bool:
    count = np.count_nonzero((height < _DRY_BELOW) & (np.abs(height - ground) < FAR_OFF))
    if is_dry := count > 0.01 * height.size:
        monitor.warn(
            f"{count:,} stations stand below sea level, so all ground below zero is taken as dry "
            "land. If a deep sea lies within reach, choose otherwise under SEA."
        )
    return bool(is_dry)


def _tell_of(offset: float) -> None:
    if not offset:
        return
    seen = f"The stations lie about {rounded(abs(offset))} m {'above' if offset > 0 else 'below'}"
    if abs(offset) < _MOST_GEOID:
        monitor.warn(
            f"{seen} the DEM, as if their heights were above the ellipsoid and the DEM's above the "
            "sea. The terrain correction allows for that. The anomalies use the heights as given, "
            f"which puts the Bouguer anomaly about {rounded(0.2 * abs(offset))} mGal "
            f"{'higher' if offset > 0 else 'lower'} than heights on the DEM's datum would."
        )
    else:
        monitor.warn(
            f"{seen} the DEM, more than any datum explains. They were taken to stand on the "
            "ground. Check HEIGHT_FIELD, its unit, and that the DEM holds elevations."
        )
