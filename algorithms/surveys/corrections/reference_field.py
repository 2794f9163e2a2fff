"""The IGRF at each reading's own place, height and date."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...core.errors import InputError, NotApplicable
from ...core.parallel import strips
from ...transforms.igrf import main_field
from ..plausibility import impossible_heights, warn_if_off_the_igrf
from ..readings import Readings
from .diurnal import UNDATED, clock_text
from .spikes import LEAST_TOTAL_FIELD

# Degrees, degrees, metres and years. Within a box of this size the field is linear to 0.01 nT.
_BOX = np.array([0.02, 0.02, 500.0, 0.25])
# nT. An iron formation can double the field at the ground.
_STRONGEST = 150_000.0


def decimal_years(seconds: np.ndarray) -> np.ndarray:
    starts = np.arange(1800, 2201)
    epochs = (starts - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(float)
    return np.interp(seconds, epochs, starts)


def reference_intensity(
    longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, year: np.ndarray
) -> np.ndarray:
    """The IGRF's intensity at each of many readings. Any argument may be one number for all.

    Parameters
    ----------
    longitude : float or array of shape (n,)
        Degrees east.
    latitude : float or array of shape (n,)
        Geodetic degrees north.
    height : float or array of shape (n,)
        Metres above the ellipsoid. Heights above the sea will do: a metre is about 0.025 nT.
    year : float or array of shape (n,)
        Decimal years, from 1900 to 2030.

    Returns
    -------
    ndarray
        What to subtract from each reading of the total field, in nT.

    References
    ----------
    IGRF-14, by the International Association of Geomagnetism and Aeronomy.

    Examples
    --------
    The field in Queensland, and its fall over the first kilometre up. That of a pure dipole would
    be 3 parts in 6371, or 24 nT:

    >>> low, high = pf.reference_intensity(141, -22, np.array([0, 1000]), 2024.5)
    >>> round(float(low), -2), round(float(low - high))
    (51400.0, 26)
    """
    columns = np.broadcast_arrays(*map(np.atleast_1d, (longitude, latitude, height, year)))
    intensity = np.empty(columns[0].size)
    for part in monitor.steps(strips(intensity.size, cells=1_000_000)):
        intensity[part] = _by_boxes(np.array([column[part] for column in columns], float))
    return intensity


def _by_boxes(places: np.ndarray) -> np.ndarray:
    if not np.isfinite(places).all():
        raise InputError("The IGRF needs a place, a height and a date for every reading.")
    boxes = np.floor(places / _BOX[:, None]).astype(np.int64)
    # Readings along a track stay in one box for a while.
    starts = np.r_[True, np.diff(boxes).any(0)]
    corners, box = np.unique(boxes[:, starts], axis=1, return_inverse=True)
    box = box.ravel()[starts.cumsum() - 1]
    middles = (corners + 0.5) * _BOX[:, None]
    values = np.empty((5, middles.shape[1]))
    for year in np.unique(middles[3]):
        now = middles[3] == year
        for row, nudge in enumerate(np.vstack([np.zeros(4), np.diag(_BOX / 10)])):
            monitor.checkpoint()
            east, north, up, _ = middles[:, now] + nudge[:, None]
            values[row, now] = main_field(east, north, up, year + nudge[3]).intensity
    slopes = (values[1:] - values[0]) / (_BOX[:, None] / 10)
    return values[0, box] + (slopes[:, box] * (places - middles[:, box])).sum(0)


def reference_field(
    readings: Readings, longitude: np.ndarray, latitude: np.ndarray, year: float | None = None
) -> np.ndarray:
    """What to take off the readings: the IGRF, or zeros where they are an anomaly already."""
    read = readings.value[np.isfinite(readings.value)]
    level = float(np.median(read)) if read.size else 0.0
    if level > _STRONGEST:
        raise NotApplicable(
            f"The readings are about {level:.0f}, so they are no magnetic field in nT. Check the "
            "value column and its unit."
        )
    if level < LEAST_TOTAL_FIELD:
        monitor.warn(
            f"The readings' median is {level:.0f} nT, so they are an anomaly already. Nothing was "
            "taken off."
        )
        return np.zeros(len(readings))
    is_dated = bool((np.abs(np.nan_to_num(readings.time)) > UNDATED).any())
    if year is None and not is_dated:
        raise NotApplicable("The readings have no dates, which the IGRF needs. Give DATE.")
    years = decimal_years(_filled(readings.time)) if is_dated else np.array(year)
    if year is not None and np.abs(years - year).min() > 1:
        monitor.warn(
            f"The readings have their own dates, from {clock_text(np.nanmin(readings.time))[:10]}, "
            f"and those are used. DATE lies in {int(year)}: check which is right."
        )
    if not np.isfinite(readings.height).any():
        monitor.info("The readings have no heights, so the IGRF is that at sea level.")
    heights = _filled(np.where(impossible_heights(readings.height), np.nan, readings.height))
    intensity = reference_intensity(longitude, latitude, heights, years)
    monitor.info(f"IGRF-14 gives {intensity.min():.0f} to {intensity.max():.0f} nT.")
    middle = len(readings) // 2
    warn_if_off_the_igrf(level, longitude[middle], latitude[middle], float(years.mean()))
    return intensity


def _filled(column: np.ndarray) -> np.ndarray:
    """With the mean of the rest where a value is missing."""
    known = np.isfinite(column)
    return np.where(known, column, column[known].mean() if known.any() else 0.0)
