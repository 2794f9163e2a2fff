"""The plan of a survey: its lines, their direction and spacing, and which of them are ties."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage

from ...core import monitor
from ..readings import NO_LINE, Readings, Tracks, weighted_median

# Degrees.
PARALLEL, _ON_COURSE = 15.0, 25.0
# A tie lies this many times farther from its neighbours than the lines that it crosses do.
_TIE_SPACINGS = 1.6
_FEWEST_READINGS = 4
_MOST_DIRECTIONS = 4
_STRAY_SPANS, _STRAY_METRES = 8, 2000.0


def axial_difference(one: np.ndarray, other: np.ndarray | float) -> np.ndarray:
    return np.abs((one - other + 90) % 180 - 90)


class Plan:
    """Each line as a straight chord. One that is too short to have a direction has no length."""

    def __init__(self, readings: Readings) -> None:
        self.count = readings.line_count
        on = np.flatnonzero(readings.line >= 0)
        line = readings.line[on]
        sizes = np.bincount(line, minlength=self.count)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.bincount(line, values, self.count) / np.maximum(sizes, 1)

        x, y = readings.x[on], readings.y[on]
        self.x, self.y = mean(x), mean(y)
        x, y = x - self.x[line], y - self.y[line]
        angle = np.arctan2(2 * mean(x * y), mean(y * y) - mean(x * x)) / 2
        self.azimuth = np.degrees(angle) % 180
        self._east, self._north = np.sin(angle), np.cos(angle)
        along = x * self._east[line] + y * self._north[line]
        self.length = np.sqrt(12 * mean(along**2)) * (sizes >= _FEWEST_READINGS)
        self.is_tie = mean(readings.tie[on]) > 0.5

    def _seen_from(self, line: int) -> tuple[np.ndarray, ...]:
        """The other chords' middles along and across this one, and their turn's cosine and sine."""
        east, north = self._east[line], self._north[line]
        x, y = self.x - self.x[line], self.y - self.y[line]
        return (
            x * east + y * north,
            x * north - y * east,
            self._east * east + self._north * north,
            self._east * north - self._north * east,
        )

    @cached_property
    def spacings(self) -> np.ndarray:
        """From each line to the nearest parallel one beside it, or infinity."""
        nearest = np.full((self.count, 4), np.inf)
        for line in map(int, np.flatnonzero(self.length)):
            monitor.checkpoint()
            along, across, cosine, sine = self._seen_from(line)
            start = np.maximum(along - self.length / 2, -self.length[line] / 2)
            stop = np.minimum(along + self.length / 2, self.length[line] / 2)
            beside = stop - start > 0.3 * np.minimum(self.length, self.length[line])
            beside &= np.abs(sine) < np.sin(np.radians(PARALLEL))
            beside[line] = False
            shift = ((start + stop) / 2 - along)[beside] * sine[beside] / cosine[beside]
            found = np.sort(np.abs(across[beside] + shift))[:4]
            nearest[line, : found.size] = found
        known = np.isfinite(nearest[:, 1])
        # A line that was flown twice is not its own neighbour.
        repeat = np.median(nearest[known, 1]) / 4 if known.any() else 0.0
        return np.where(nearest > repeat, nearest, np.inf).min(1)

    def ties(self) -> np.ndarray:
        """Those that cross closer-set lines, so blocks may differ in direction and spacing."""
        tie = np.zeros(self.count, bool)
        for line in map(int, np.flatnonzero(self.length)):
            monitor.checkpoint()
            along, across, cosine, sine = self._seen_from(line)
            steep = np.flatnonzero((np.abs(sine) > 0.4) & (self.length > 0))
            reach = -across[steep] / sine[steep]
            met = np.abs(reach) < 0.55 * self.length[steep]
            met &= np.abs(along[steep] + reach * cosine[steep]) < 0.55 * self.length[line]
            if crossed := self.spacings[steep[met]].tolist():
                tie[line] = self.spacings[line] > _TIE_SPACINGS * sorted(crossed)[len(crossed) // 2]
        return tie

    @property
    def _flown(self) -> np.ndarray:
        return np.flatnonzero((self.length > 0) & ~self.is_tie & np.isfinite(self.spacings))

    @property
    def spacing(self) -> float | None:
        """Without the ties. Of two large blocks, the closer-flown one decides."""
        lines = self._flown
        if not lines.size:
            return None
        order = lines[np.argsort(self.spacings[lines])]
        lengths = np.cumsum(self.length[order])
        return float(self.spacings[order[np.searchsorted(lengths, 0.3 * lengths[-1])]])

    @property
    def direction(self) -> float | None:
        lines = self._flown
        if not lines.size:
            return None
        return _directions(self.azimuth[lines], self.length[lines])[0]

    def families(self) -> list[float]:
        """The azimuths of the sets of parallel lines, the longest first."""
        return _directions(self.azimuth, self.length) if self.length.any() else []


def _directions(azimuths: np.ndarray, lengths: np.ndarray) -> list[float]:
    found: list[float] = []
    left = lengths.astype(float)
    while len(found) < _MOST_DIRECTIONS and left.sum() > 0:
        rose = np.bincount(azimuths.astype(int) % 180, left, 180)
        peak = ndimage.gaussian_filter1d(rose, 3, mode="wrap").argmax() + 0.5
        near = axial_difference(azimuths, peak) < 8
        if left[near].sum() < 0.01 * lengths.sum():
            break
        turn = (azimuths[near] - peak + 90) % 180 - 90
        found.append((peak + weighted_median(turn, left[near])) % 180)
        left[axial_difference(azimuths, peak) < _ON_COURSE + 5] = 0
    return found or [float(azimuths[lengths.argmax()])]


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
    none = np.full(len(readings), NO_LINE, np.int32)
    if len(readings) < 2 * _FEWEST_READINGS:
        return none
    tracks = Tracks(readings)
    if not tracks.chainage[-1]:
        return none
    reach = max(tracks.step, _extent(readings) / 400)
    for _ in range(2):
        # The second pass steadies the heading over a length that suits the lines themselves.
        line, usual = _straight_runs(readings, tracks, reach)
        reach, before = max(tracks.step, usual / 50), reach
        if 0.7 < reach / before < 1.4:
            break
    if np.count_nonzero(line >= 0) < 0.4 * line.size:
        return none
    return tracks.restored(line)


def _extent(readings: Readings) -> float:
    spans = (np.diff(np.percentile(axis, [2, 98]))[0] for axis in (readings.x, readings.y))
    return float(np.hypot(*spans))


def _straight_runs(readings: Readings, tracks: Tracks, reach: float) -> tuple[np.ndarray, float]:
    """The line of each reading in the tracks' order, and the usual length of a line."""
    places, track = tracks.stations(max(reach / 2, tracks.chainage[-1] / 1e6))
    x, y = tracks.at(readings.x, places), tracks.at(readings.y, places)
    index = np.arange(places.size)
    behind = np.maximum(index - 2, np.searchsorted(track, track))
    ahead = np.minimum(index + 2, np.searchsorted(track, track, "right") - 1)
    east, north = x[ahead] - x[behind], y[ahead] - y[behind]
    heading, advance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    axes = np.array(_directions(heading % 180, advance**2))
    courses = np.r_[axes, axes + 180]
    off = np.abs((heading[:, None] - courses + 180) % 360 - 180)
    # Where the track curls, as in a hover or a tight turn, it has no course.
    moving = advance > 0.3 * reach * (ahead - behind) / 2
    course = np.where((off.min(1) < _ON_COURSE) & moving, off.argmin(1), -1)

    starts = np.flatnonzero(np.r_[True, (np.diff(course) != 0) | (np.diff(track) != 0)])
    runs = _joined(starts, np.r_[starts[1:], course.size] - 1, course, courses, x, y, reach)
    first, last = runs.T
    lengths = np.hypot(x[last] - x[first], y[last] - y[first])
    line = np.full(len(readings), NO_LINE, np.int32)
    if not lengths.any():
        return line, 0.0
    usual = weighted_median(lengths, lengths)
    main = course[first] % len(axes) == 0
    # The step from one line to the next runs across them too, but no farther than their spacing.
    aside = np.sort(
        x[first[main]] * np.cos(np.radians(axes[0])) - y[first[main]] * np.sin(np.radians(axes[0]))
    )
    gaps = np.diff(aside[:: 1 + aside.size // 100_000])
    spacing = weighted_median(gaps, gaps + 1e-9) if gaps.size else 0.0
    shortest = np.where(main, usual / 10, max(usual / 10, min(2.5 * spacing, 0.8 * usual)))
    kept = (lengths >= shortest) & (places[last] - places[first] >= _FEWEST_READINGS - 1)
    if usual < 5 * tracks.step:
        return line, usual
    for number, (start, stop) in enumerate(runs[kept]):
        line[int(np.ceil(places[start] - 1e-6)) : int(places[stop] + 1e-6) + 1] = number
    return line, usual


def _joined(
    firsts: np.ndarray,
    lasts: np.ndarray,
    course: np.ndarray,
    courses: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    reach: float,
) -> np.ndarray:
    """Runs on one course, carried on across a pause or a swerve."""
    runs: list[list[int]] = []
    for first, last in zip(firsts.tolist(), lasts.tolist()):
        if course[first] < 0:
            continue
        angle = np.radians(courses[course[first]])
        for back in range(len(runs) - 1, max(-1, len(runs) - 4), -1):
            start, end = runs[back]
            east, north = x[first] - x[end], y[first] - y[end]
            onward = east * np.sin(angle) + north * np.cos(angle)
            aside = abs(east * np.cos(angle) - north * np.sin(angle))
            brief = first - end <= 12 or (first - end == 1 and onward > 0)
            if course[start] == course[first] and brief and -reach < onward and aside < 2 * reach:
                runs[back:] = [[start, last]]
                break
        else:
            runs.append([first, last])
    return np.array(runs, int).reshape(-1, 2)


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
