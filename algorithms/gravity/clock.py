"""The time zone of a meter's clock, from the tide that the meter worked out with it."""

from __future__ import annotations

import numpy as np

from ..core import monitor
from .tide import HOUR, ZONES, earth_tide

# RMS mGal within which any meter's tide agrees with ours. Half an hour's error gives twice that.
_AGREES = 0.004
_MOST_COMPARED = 500
# Hours of solar time between which crews work.
_DAWN, _DUSK = 5, 20


def zone_text(hours: float) -> str:
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    offset = f"{'+' if hours > 0 else '−'}{whole}" + (f":{minutes:02}" if minutes else "")
    return "UTC" + (offset if hours else "")


def by_night(time: np.ndarray, longitude: np.ndarray | float) -> float:
    """The share of these times in UTC at which it is night there."""
    hours = (time / HOUR + longitude / 15) % 24
    return float(np.mean((hours < _DAWN) | (hours > _DUSK)))


def settle_zone(
    meter: str,
    clock: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    tide: np.ndarray,
    station: np.ndarray,
    stated: float,
    given: float | None,
) -> float:
    """Hours ahead of UTC. The file has `stated`, and the user's `given` overrules all."""
    subject = f"The clock of meter {meter}"
    known = np.flatnonzero(np.isfinite(longitude + latitude + tide) & (tide != 0))
    if not known.size:
        zone = stated if given is None else given
        monitor.warn(
            f"{subject} is taken to be on {zone_text(zone)}. The file has no tide to check that "
            "by. If it is wrong, give UTC_OFFSET."
        )
        return zone
    some = known[:: 1 + known.size // _MOST_COMPARED]
    # Programs differ in the sign of the zone that they write.
    likely = [*([] if given is None else [given]), stated, -stated]
    zones = np.r_[likely, ZONES]
    ours = earth_tide(clock[some] - HOUR * zones[:, None], longitude[some], latitude[some])
    misfits = np.sqrt(np.mean((ours - tide[some]) ** 2, axis=1))
    fits = misfits < min(_AGREES, 2 * misfits.min() + _AGREES / 4)
    own = int(fits.argmax() if fits[: len(likely)].any() else misfits.argmin())
    zone, assumed = float(zones[own]), likely[0]
    if not fits.any():
        monitor.warn(
            f"{subject} is taken to be on {zone_text(assumed)}, but the meter's own tide fits no "
            f"time zone: it is {misfits[0]:.3f} mGal off. Check the dates, and give UTC_OFFSET."
        )
        return assumed
    if given is not None and zone != given:
        monitor.warn(
            f"{subject} is taken to be on {zone_text(given)}, as you said, but the meter worked "
            f"out its tide for {zone_text(zone)}. If the meter was right, set UTC_OFFSET to 0."
        )
        return given
    agreement = f"the meter's own tide agrees with that within {misfits[own]:.4f} mGal"
    if zone == assumed:
        monitor.info(f"{subject} is on {zone_text(zone)}: {agreement}.")
    else:
        monitor.warn(
            f"{subject} is taken to be on {zone_text(zone)} and not {zone_text(stated)}, since "
            f"{agreement}. If that is wrong, give UTC_OFFSET."
        )
    if given is None:
        arrivals = known[np.r_[True, station[known][1:] != station[known][:-1]]]
        _check_daylight(subject, clock[arrivals], longitude[arrivals], zone)
    return zone


def _check_daylight(subject: str, clock: np.ndarray, longitude: np.ndarray, zone: float) -> None:
    """A meter on local time that was told no zone agrees with its own, wrong, tide."""
    if by_night(clock - HOUR * zone, longitude) > 0.2 > 4 * by_night(clock, 0):
        monitor.warn(
            f"{subject} may be on local time: on {zone_text(zone)}, much of the survey was read at "
            f"night. If so, give UTC_OFFSET, which there is about {np.median(longitude) / 15:+.0f}."
        )
