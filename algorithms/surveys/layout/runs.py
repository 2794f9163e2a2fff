"""The straight runs of a track, told from its turns by the heading."""

from __future__ import annotations

import numpy as np

from ..readings import NO_LINE, Readings, Tracks, weighted_median
from .plan import FEWEST_READINGS, ON_COURSE, directions


def straight_runs(readings: Readings) -> np.ndarray:
    none = np.full(len(readings), NO_LINE, np.int32)
    if len(readings) < 2 * FEWEST_READINGS:
        return none
    tracks = Tracks(readings)
    if not tracks.chainage[-1]:
        return none
    reach = max(tracks.step, _extent(readings) / 400)
    for _ in range(2):
        # The second pass steadies the heading over a length that suits the lines themselves.
        line, usual = _runs_at(readings, tracks, reach)
        reach, before = max(tracks.step, usual / 50), reach
        if 0.7 < reach / before < 1.4:
            break
    if np.count_nonzero(line >= 0) < 0.4 * line.size:
        return none
    return tracks.restored(line)


def _extent(readings: Readings) -> float:
    spans = (np.diff(np.percentile(axis, [2, 98]))[0] for axis in (readings.x, readings.y))
    return float(np.hypot(*spans))


def _runs_at(readings: Readings, tracks: Tracks, reach: float) -> tuple[np.ndarray, float]:
    """The line of each reading in the tracks' order, and the usual length of a line."""
    places, track = tracks.stations(max(reach / 2, tracks.chainage[-1] / 1e6))
    x, y = tracks.at(readings.x, places), tracks.at(readings.y, places)
    index = np.arange(places.size)
    behind = np.maximum(index - 2, np.searchsorted(track, track))
    ahead = np.minimum(index + 2, np.searchsorted(track, track, "right") - 1)
    east, north = x[ahead] - x[behind], y[ahead] - y[behind]
    heading, advance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    axes = np.array(directions(heading % 180, advance**2))
    courses = np.r_[axes, axes + 180]
    off = np.abs((heading[:, None] - courses + 180) % 360 - 180)
    # Where the track curls, as in a hover or a tight turn, it has no course.
    moving = advance > 0.3 * reach * (ahead - behind) / 2
    course = np.where((off.min(1) < ON_COURSE) & moving, off.argmin(1), -1)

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
    kept = (lengths >= shortest) & (places[last] - places[first] >= FEWEST_READINGS - 1)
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
