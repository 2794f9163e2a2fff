"""Which readings make a line, and which lines are ties."""

from __future__ import annotations

import numpy as np

from ..readings import Readings
from .plan import Plan
from .runs import straight_runs

_STRAY_SPANS, _STRAY_METRES = 8, 2000.0


def find_ties(readings: Readings) -> np.ndarray:
    """Whether each reading is on a tie line: one that crosses lines set closer than its own.

    Parameters
    ----------
    readings : Readings
        With their `line` numbers.

    Returns
    -------
    ndarray of bool
        One for each reading, to give as the readings' `tie`.

    Examples
    --------
    Lines 0 to 10 run east, 100 m apart, and lines 11 and 12 north, 600 m apart:

    >>> line, along = (part.ravel() for part in np.mgrid[0:13, 0:1001:10])
    >>> x = np.where(line < 11, along, 200 + 600 * (line - 11))
    >>> y = np.where(line < 11, 100 * line, along)
    >>> np.unique(line[pf.find_ties(pf.Readings(x, y, 0, line))]).tolist()
    [11, 12]
    """
    return np.r_[Plan(readings).ties(), False][readings.line]


def split_lines(readings: Readings) -> np.ndarray:
    """Line numbers from the heading and the gaps of the track, with −1 in the turns.

    Parameters
    ----------
    readings : Readings
        With times, or else in the order in which they were taken. Their own `line` is not used.

    Returns
    -------
    ndarray of int
        Each reading's line, from 0, to give as the readings' `line`. All are −1 where the readings
        are scattered stations.

    Examples
    --------
    East, west and east again, on tracks 200 m apart:

    >>> east = np.arange(0, 2000, 10)
    >>> readings = pf.Readings(np.r_[east, east[::-1], east], np.repeat([0, 200, 400], 200), 0)
    >>> pf.split_lines(readings)[[100, 300, 500]].tolist()
    [0, 1, 2]
    """
    return straight_runs(readings)


def strays(readings: Readings) -> np.ndarray:
    """Whether each reading is one of a few that lie far from the survey."""
    far = np.zeros(len(readings), bool)
    if len(readings) >= 20:
        step = 1 + len(readings) // 100_000
        boxes = [np.percentile(axis[::step], [10, 90]) for axis in (readings.x, readings.y)]
        reach = max(_STRAY_METRES, *(_STRAY_SPANS * np.ptp(box) for box in boxes))
        for axis, (low, high) in zip((readings.x, readings.y), boxes):
            far |= (axis < low - reach) | (axis > high + reach)
    return far
