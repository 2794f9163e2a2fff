"""One adjustment of drift and stations, over any number of meters and days."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core import monitor
from ...core.errors import InputError, require_range
from ..naming import listed
from ..tide import earth_tide
from .checks import check_clocks, check_network
from .jumps import Fault
from .solution import Solution
from .visits import Visits, find_visits, untied

# Metres. No tripod is taller.
_HIGHEST_SENSOR = 2.5


class Network(NamedTuple):
    """In mGal. See `adjust_network`."""

    names: np.ndarray
    gravity: np.ndarray
    error: np.ndarray
    visit_count: np.ndarray
    is_known: np.ndarray
    meters: np.ndarray
    scatter: np.ndarray
    scale: np.ndarray
    visits: Visits
    drift: np.ndarray
    residual: np.ndarray
    is_checked: np.ndarray
    rate: np.ndarray
    faults: list[Fault]


def adjust_network(
    station: np.ndarray,
    time: np.ndarray,
    value: np.ndarray,
    known: Mapping[Any, float] | float = 0,
    meter: np.ndarray | str = "1",
    longitude: np.ndarray | None = None,
    latitude: np.ndarray | None = None,
    sensor_height: np.ndarray | float = 0,
    gradient: float = 0.3086,
    dial: np.ndarray | float = 0,
    drift_order: int = 1,
) -> Network:
    """Gravity at each station, from a relative gravimeter's readings.

    Readings that follow each other at a station are one visit, which counts with their median.
    Each meter has a level and a drift for each day, and a scale. Jumps and wrong visits are found
    and allowed for. A station that no chain of days ties to a known one is refused.

    Parameters
    ----------
    station : array of shape (n,)
        The name or number of each reading's station.
    time : array of shape (n,)
        Seconds since 1970, in UTC.
    value : array of shape (n,)
        The readings in mGal.
    known : dict or float, default 0
        The mGal at which to hold some stations, by name, or else the most visited station.
    meter : str or array, default "1"
        The name of each reading's meter.
    longitude, latitude : float or array, optional
        Degrees. With them the tide correction is added, so `value` must then be without it.
    sensor_height : float or array, default 0
        Metres from the station's mark up to any fixed point of the meter.
    gradient : float, default 0.3086
        The mGal by which gravity falls with each metre of that height.
    dial : float or array, default 0
        The position of the meter's dial. Each starts a new level, if the ties allow that.
    drift_order : int, default 1
        The degree of each day's drift in time, from 0 to 3.

    Returns
    -------
    Network
        A named tuple, in mGal:

        - For each station: `names`, `gravity`, its standard `error`, `visit_count` and `is_known`.
        - For each of the `meters`: the `scatter` of a visit, and the `scale` that it reads with.
        - For each of the `visits`: the meter's `drift` with its jumps, the `residual`, and whether
          another visit checks it, `is_checked`.
        - For each day, the drift's mean `rate` in an hour. `faults` are the jumps and wrong visits.

    References
    ----------
    Hwang, Wang and Lee 2002.

    Examples
    --------
    A loop from A and back, in which the meter drifts by 0.01 mGal an hour:

    >>> hours, readings = np.arange(5), [3000.00, 3001.51, 2998.02, 3001.53, 3000.04]
    >>> found = pf.adjust_network(list("ABCBA"), hours * 3600, readings, known={"A": 100})
    >>> found.gravity.round(2).tolist()
    [100.0, 101.5, 98.0]
    """
    require_range("The order of the drift", drift_order, 0, 3)
    try:
        station, time, value, meter, sensor_height, dial = np.broadcast_arrays(
            np.atleast_1d(station).astype(str), time, value, meter, sensor_height, dial
        )
    except ValueError:
        raise InputError("Give one station, time and value for each reading.") from None
    if (np.abs(sensor_height) > _HIGHEST_SENSOR).any():
        monitor.warn(
            f"The meter's height above the mark is up to {np.nanmax(np.abs(sensor_height)):g} m. "
            "Check that it is in metres, and is not the station's elevation."
        )
    value = value + gradient * np.nan_to_num(sensor_height)
    if longitude is not None and latitude is not None:
        longitude, latitude = (np.broadcast_to(a, time.shape) for a in (longitude, latitude))
        value = value + earth_tide(time, longitude, latitude)
    if not (value.size and np.isfinite(time + value).all()):
        raise InputError("Some readings have no time, value or position. Leave them out.")
    names, station = _numbered(station)
    meters, meter = _numbered(meter.astype(str))
    visits = find_visits(station, meter, np.nan_to_num(dial), time.astype(float), value)
    visit_count = np.bincount(visits.station)
    held = _held(names, visit_count, known)
    solved = Solution(visits, _levels(visits, names, np.isfinite(held)), held, int(drift_order))
    found = Network(
        names=names,
        gravity=solved.gravity,
        error=solved.error,
        visit_count=visit_count,
        is_known=np.isfinite(held),
        meters=meters,
        scatter=solved.scatter,
        scale=solved.scale,
        visits=visits,
        drift=solved.drift,
        residual=solved.residual,
        is_checked=solved.is_checked,
        rate=solved.rate,
        faults=solved.faults,
    )
    check_network(solved, names, meters)
    if longitude is not None and latitude is not None:
        check_clocks(solved, meters, longitude[visits.reading], latitude[visits.reading])
    return found


def _numbered(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels in the order in which they come, and the number of each label."""
    names, first, number = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return names[order], np.argsort(order)[number]


def _held(names: np.ndarray, visits: np.ndarray, known: Mapping[Any, float] | float) -> np.ndarray:
    if not isinstance(known, Mapping):
        known = {names[visits.argmax()]: known}
        monitor.choice(f"The base station is {names[visits.argmax()]}, which was visited most.")
    by_name = {str(name): gravity for name, gravity in known.items()}
    held = np.array([by_name.get(name, np.nan) for name in names], float)
    if np.isnan(held).all():
        raise InputError(
            f"No reading was taken at {listed(list(by_name))}. The stations are {listed(names)}."
        )
    return held


def _levels(visits: Visits, names: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    if not untied(visits.station, visits.setting, is_known).size:
        return visits.setting
    if (loose := untied(visits.station, visits.day, is_known)).size:
        raise InputError(
            f"These stations are tied to no base: {listed(names[loose], 30)}. On their days the "
            "meter read no station that leads to one. Check the stations' names, add the "
            "readings that tie them, or give the gravity at one of them in KNOWN."
        )
    monitor.info(
        "No station was read across some turns of the dial, so its calibration is trusted."
    )
    return visits.day
