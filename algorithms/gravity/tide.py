"""The pull of the Moon and the Sun (Longman 1959)."""

from __future__ import annotations

import numpy as np

from ..core.constants import MGAL

HOUR = 3600.0
# Every zone in use, in hours ahead of UTC.
ZONES = np.arange(-12, 14.25, 0.25)
# The elastic Earth yields, which makes the tide this much larger than a rigid one's.
_GRAVIMETRIC_FACTOR = 1.16
_GM_MOON, _GM_SUN = 4.905e12, 1.329e20
_OBLIQUITY, _MOON_INCLINATION = np.radians([23.452, 5.145])
# Longman counts centuries from noon on 31 December 1899.
_EPOCH, _CENTURY = -2_209_032_000.0, 36_525 * 24 * HOUR


def earth_tide(time: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """The tide correction, which is added to a gravimeter's reading.

    It is that of an elastic Earth, with a gravimetric factor of 1.16 and without the load of the
    ocean's tide.

    Parameters
    ----------
    time : float or array
        Seconds since 1970, in UTC.
    longitude : float or array
        Degrees east.
    latitude : float or array
        Degrees north.

    Returns
    -------
    ndarray
        The correction in mGal, positive when the Moon is overhead or underfoot.

    References
    ----------
    Longman 1959.

    Examples
    --------
    In Moscow at 05:40 UTC on 13 April 2022:

    >>> time = np.datetime64("2022-04-13T05:40", "s").astype(float)
    >>> round(float(pf.earth_tide(time, longitude=37.5, latitude=55.8)), 3)
    -0.053
    """
    time, latitude = np.asarray(time, float), np.radians(latitude)
    centuries = (time - _EPOCH) / _CENTURY
    moon = np.radians(270.437 + 481_267.891 * centuries)
    perigee = np.radians(334.330 + 4069.034 * centuries)
    node = np.radians(259.183 - 1934.142 * centuries)
    sun = np.radians(279.697 + 36_000.769 * centuries)
    perihelion = np.radians(281.221 + 1.719 * centuries)
    sidereal = sun + np.radians(15 * (time / HOUR % 24) - 180 + longitude)

    # The zenith, in the axes of the ecliptic.
    equinox, across = np.cos(latitude) * np.cos(sidereal), np.cos(latitude) * np.sin(sidereal)
    solstice = across * np.cos(_OBLIQUITY) + np.sin(latitude) * np.sin(_OBLIQUITY)
    pole = np.sin(latitude) * np.cos(_OBLIQUITY) - across * np.sin(_OBLIQUITY)
    radius = 6_378_270 / np.sqrt(1 + 0.006738 * np.sin(latitude) ** 2)

    def pull(gm: float, along: np.ndarray, above: np.ndarray, distance: np.ndarray) -> np.ndarray:
        cosine = np.cos(above) * (equinox * np.cos(along) + solstice * np.sin(along))
        cosine = cosine + pole * np.sin(above)
        third_degree = 1.5 * radius / distance * (5 * cosine**3 - 3 * cosine)
        return gm * radius / distance**3 * (3 * cosine**2 - 1 + third_degree)

    anomaly, evection, variation = moon - perigee, moon - 2 * sun + perigee, 2 * (moon - sun)
    along = moon + 0.1098 * np.sin(anomaly) + 0.00377 * np.sin(2 * anomaly)
    along += 0.0154 * np.sin(evection) + 0.00769 * np.sin(variation)
    nearness = 1 + 0.05507 * np.cos(anomaly) + 0.00302 * np.cos(2 * anomaly)
    nearness += 0.00772 * np.cos(evection) + 0.00561 * np.cos(variation)
    lunar = pull(_GM_MOON, along, _MOON_INCLINATION * np.sin(along - node), 3.84402e8 / nearness)
    season = sun - perihelion
    solar = pull(
        _GM_SUN,
        sun + 0.0334 * np.sin(season),
        np.zeros(()),
        1.495e11 / (1 + 0.0167 * np.cos(season)),
    )
    return _GRAVIMETRIC_FACTOR * (lunar + solar) / MGAL
