"""The straight runs of a track, told from its turns by the heading."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ..readings import NO_LINE, Readings, Tracks, weighted_median
from .plan import FEWEST_READINGS, ON_COURSE, PARALLEL, Plan, directions

# A path this many times as long as the ground that it spans has turned back on itself.
_DOUBLED_BACK = 1.7
# Shares of a path, spaced unevenly so that they cannot fall in step with its turns.
_PROBES = np.r_[0, np.sort(np.arange(1, 32) ** 2 * np.sqrt(2) % 1), 1]
# A turn holds no more straight legs than this that are parallel and alike in length.
_LEGS_OF_A_TURN = 2


def straight_runs(readings: Readings, scales: int = 3) -> np.ndarray:
    """Each reading's run, in the order flown, or −1. Blocks may be of this many `scales`."""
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
    if line.max() < 0:
        return none
    _carry_to_the_corners(readings, tracks, line)
    if scales > 1:
        line = _with_smaller_blocks(readings, tracks, line, scales - 1)
    return none if np.count_nonzero(line >= 0) < 0.4 * line.size else tracks.restored(line)


def doubles_back(readings: Readings, order: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Whether the path of each stretch `order[bounds[i]:bounds[i + 1]]` does."""
    is_long = np.diff(bounds) >= 2 * FEWEST_READINGS
    starts, sizes = bounds[:-1][is_long], np.diff(bounds)[is_long]
    at = starts[:, None] + np.rint(np.outer(sizes - 3, _PROBES)).astype(int)
    # The middle one of three readings, so that a stray fix does not count.
    at = order[at[..., None] + np.arange(3)]
    x, y = np.median(readings.x[at], axis=2), np.median(readings.y[at], axis=2)
    path = np.hypot(np.diff(x), np.diff(y)).sum(1)
    span = np.hypot(np.ptp(x, axis=1), np.ptp(y, axis=1))
    found = is_long.copy()
    found[is_long] = path > _DOUBLED_BACK * span
    return found


def _stretches(line: np.ndarray) -> np.ndarray:
    return np.r_[0, np.flatnonzero(line[1:] != line[:-1]) + 1, line.size]


def _carry_to_the_corners(readings: Readings, tracks: Tracks, line: np.ndarray) -> None:
    """A steadied heading turns early, so each line takes the further steps that keep its course."""

    def place(at: np.ndarray) -> np.ndarray:
        return readings.x[tracks.order[at]] + 1j * readings.y[tracks.order[at]]

    for onward in (1, -1):
        bounds = _stretches(line)
        on = line[bounds[:-1]] >= 0
        start, end = (bounds[:-1][on], bounds[1:][on] - 1)[::onward]
        course = place(end) - place(start)
        while end.size:
            ahead = (end + onward).clip(0, line.size - 1)
            step = place(ahead) - place(end)
            going = (line[ahead] < 0) & (np.abs(np.angle(step * course.conj(), True)) < PARALLEL)
            going &= np.abs(step) < np.abs(course) / 2
            line[ahead[going]] = line[end[going]]
            end, course = ahead[going], course[going]


def _with_smaller_blocks(
    readings: Readings, tracks: Tracks, line: np.ndarray, scales: int
) -> np.ndarray:
    """A block of short lines, or of another direction, was taken for one long turn."""
    bounds = _stretches(line)
    left = (line[bounds[:-1]] < 0) & doubles_back(readings, tracks.order, bounds)
    left &= np.diff(bounds) > _LEGS_OF_A_TURN * FEWEST_READINGS
    count = line.max() + 1
    for start, stop in zip(bounds[:-1][left], bounds[1:][left]):
        monitor.checkpoint()
        part = readings.select(tracks.order[start:stop])
        runs = straight_runs(part, scales)
        if runs.max() < _LEGS_OF_A_TURN:
            continue
        block = Plan(Readings(part.x, part.y, part.value, runs)).main_block
        if block and block.lines.size > _LEGS_OF_A_TURN:
            line[start:stop] = np.where(runs < 0, NO_LINE, runs + count)
            count += runs.max() + 1
    bounds = _stretches(line)
    on = line[bounds[:-1]] >= 0
    return np.repeat(np.where(on, on.cumsum() - 1, NO_LINE).astype(np.int32), np.diff(bounds))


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
