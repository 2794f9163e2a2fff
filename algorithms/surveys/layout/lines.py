"""Which readings make a line, and which lines are ties."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import monitor
from ..readings import NO_LINE, Readings
from .plan import FEWEST_READINGS, ON_COURSE, Plan
from .runs import doubles_back, straight_runs

_STRAY_SPANS, _STRAY_METRES = 8, 2000.0
_JUMP_STEPS = 10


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
    return np.r_[Plan(replace(readings, tie=np.array(False))).ties(), False][readings.line]


def find_lines(readings: Readings) -> np.ndarray:
    """Line numbers from the track, with the readings' own as a hint.

    A number that stands for one line keeps its readings, however that line winds. One that comes
    back later, as in another block, or that stands for a whole flight, is split into its lines.

    Parameters
    ----------
    readings : Readings
        With times, or else in the order in which they were taken. With fewer than two `line`
        numbers, this is `split_lines`.

    Returns
    -------
    ndarray of int
        Each reading's line, from 0, to give as the readings' `line`, with −1 in the turns.

    Examples
    --------
    Two flights of two lines each, 200 m apart:

    >>> east = np.arange(0, 2000, 10)
    >>> x, y = np.tile(np.r_[east, east[::-1]], 2), np.repeat([0, 200, 400, 600], 200)
    >>> pf.find_lines(pf.Readings(x, y, 0, line=y // 400))[[100, 300, 500, 700]].tolist()
    [0, 1, 2, 3]
    """
    if readings.line_count < 2:
        line = straight_runs(readings)
        return line if line.max(initial=NO_LINE) >= readings.line_count else readings.line
    order = readings.tracks.order
    bounds = _visits(readings)
    names = readings.line[order[bounds[:-1]]]
    flights = np.flatnonzero((names >= 0) & doubles_back(readings, order, bounds))
    if not flights.size and np.diff(names[names >= 0]).all():
        return readings.line
    counts, sizes = (names >= 0).astype(np.int32), np.diff(bounds)
    within = np.repeat(counts - 1, sizes)
    for visit in flights:
        monitor.checkpoint()
        part = slice(bounds[visit], bounds[visit + 1])
        runs = straight_runs(readings.select(order[part]))
        if runs.max() > 0:
            within[part], counts[visit] = runs, runs.max() + 1
    earlier = np.repeat(counts.cumsum(dtype=np.int32) - counts, sizes)
    return readings.tracks.restored(np.where(within < 0, within, earlier + within))


def _visits(readings: Readings) -> np.ndarray:
    """The bounds, in the tracks' order, of each line and of each return to it."""
    tracks = readings.tracks
    first, last = tracks.order[tracks.bounds[:-1]], tracks.order[tracks.bounds[1:] - 1]
    begun, ended = (readings.time[at] if readings.has_time else at for at in (first, last))
    # Other lines were begun while this one paused.
    beginnings = np.sort(begun)
    later = np.searchsorted(beginnings, begun[1:]) > np.searchsorted(
        beginnings, ended[:-1], "right"
    )
    later &= np.isfinite(begun[1:] + ended[:-1])

    start, end = (readings.x[at] + 1j * readings.y[at] for at in (first, last))
    chord, jump = end - start, start[1:] - end[:-1]
    # A stray fix is a track of its own, and starts no line.
    whole = np.diff(tracks.bounds) >= FEWEST_READINGS

    def turn(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.abs(np.angle(one * other.conj(), deg=True))

    before, after = chord[:-1], chord[1:]
    aside = np.maximum(turn(jump, before), turn(jump, after)) > ON_COURSE
    aside &= np.abs(jump) > np.maximum(np.abs(before), np.abs(after)) / 2
    elsewhere = whole[1:] & whole[:-1] & (aside | (turn(before, after) > 2 * ON_COURSE))
    # A mere pause, as between ground stations, is no jump.
    elsewhere &= np.abs(jump) > _JUMP_STEPS * tracks.step
    anew = (np.diff(readings.line[first]) != 0) | later | elsewhere
    return tracks.bounds[np.r_[True, anew, True]]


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
