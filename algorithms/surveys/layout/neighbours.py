"""Each line beside its two neighbours, at common distances along them.

The mean of the neighbours predicts a line, whatever the strike of the geology. What is left
tells of the line's own errors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import monitor
from ..readings import Readings, deviation
from .plan import PARALLEL, Plan, axial_difference

_MOST_SAMPLES = 2_000_000


class Profiles(NamedTuple):
    """Samples `step` metres apart, track by track in the direction of the `azimuth`.

    `left` and `right` index the samples beside each, or are −1. `sense` is 1 where the line was
    flown towards the azimuth and −1 where against it. `speed` is in m/s, and 1 without times.
    """

    azimuth: float
    step: float
    spacing: float
    track: np.ndarray
    line: np.ndarray
    along: np.ndarray
    across: np.ndarray
    value: np.ndarray
    sense: np.ndarray
    speed: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def flanked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The samples with both neighbours, those neighbours, and the left one's share."""
        centre = np.flatnonzero((self.left >= 0) & (self.right >= 0))
        left, right = self.left[centre], self.right[centre]
        across = self.across
        return (
            centre,
            left,
            right,
            (across[right] - across[centre]) / (across[right] - across[left]),
        )


def parallel_profiles(readings: Readings, per_spacing: int) -> list[Profiles]:
    """One for each family of parallel lines that is dense enough to compare."""
    plan = Plan(readings)
    found = []
    for azimuth in plan.families():
        members = (axial_difference(plan.azimuth, azimuth) < PARALLEL) & (plan.length > 0)
        members &= ~plan.is_tie & np.isfinite(plan.spacings)
        if np.count_nonzero(members) >= 3:
            spacing = float(np.median(plan.spacings[members]))
            step = max(spacing / per_spacing, plan.length[members].sum() / _MOST_SAMPLES)
            found += _sampled(readings, np.r_[members, False], azimuth, step, spacing)
    return found


def _sampled(
    readings: Readings, members: np.ndarray, azimuth: float, step: float, spacing: float
) -> list[Profiles]:
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    tracks, parts = readings.tracks, []
    for number, part in enumerate(tracks.each(4)):
        taken = tracks.order[part]
        taken = taken[np.isfinite(readings.value[taken])]
        if taken.size < 4 or not members[readings.line[taken[0]]]:
            continue
        x, y = readings.x[taken], readings.y[taken]
        along, across = x * east + y * north, x * north - y * east
        sense = 1 if along[-1] >= along[0] else -1
        onward = np.maximum.accumulate(sense * along)
        stations = np.arange(np.ceil(onward[0] / step), np.floor(onward[-1] / step) + 1)
        if stations.size < 3:
            continue
        at = stations * step
        speed: np.ndarray = np.ones(stations.size)
        if readings.has_time:
            # Over several readings, since positions jitter.
            reach = max(3 * tracks.step, spacing)
            ends = [(at + side * reach).clip(onward[0], onward[-1]) for side in (-1, 1)]
            times = [np.interp(end, onward, readings.time[taken]) for end in ends]
            speed = (ends[1] - ends[0]) / np.maximum(times[1] - times[0], 1e-9)
        columns = (
            np.full(stations.size, number),
            np.full(stations.size, readings.line[taken[0]]),
            sense * at,
            np.interp(at, onward, across),
            _averaged(onward, readings.value[taken], at, step),
            np.full(stations.size, sense),
            speed,
        )
        parts.append([column[::sense] for column in columns])
    if not parts:
        return []
    track, line, along, across, value, senses, speed = map(np.concatenate, zip(*parts))
    order = np.lexsort((across, np.rint(along / step)))
    apart = np.diff(across[order])
    beside = (np.abs(np.diff(along[order])) < step / 2) & (np.diff(line[order]) != 0)
    beside &= (apart > 0.2 * spacing) & (apart < 2.6 * spacing)
    left, right = np.full((2, order.size), -1)
    right[order[:-1][beside]], left[order[1:][beside]] = order[1:][beside], order[:-1][beside]
    return [
        Profiles(
            azimuth, step, spacing, track, line, along, across, value, senses, speed, left, right
        )
    ]


def _averaged(along: np.ndarray, values: np.ndarray, at: np.ndarray, step: float) -> np.ndarray:
    """The mean over a step round each place, so that dense readings are not aliased."""
    level = values[0]
    area = np.r_[0, np.cumsum(np.diff(along) * ((values[1:] + values[:-1]) / 2 - level))]
    if step < 2 * (along[-1] - along[0]) / along.size:
        return np.interp(at, along, values)
    start, stop = ((at + side * step / 2).clip(along[0], along[-1]) for side in (-1, 1))
    return level + (np.interp(stop, along, area) - np.interp(start, along, area)) / (stop - start)


class Steps(NamedTuple):
    """How far stretches of line stand above their neighbours, and the deviation of that.

    `samples` has the left, centre and right sample of the Profiles at the middle of each stretch,
    and `shares` their parts in the `height`.
    """

    samples: np.ndarray
    shares: np.ndarray
    height: np.ndarray
    error: np.ndarray


def steps_between(profiles: Profiles, spacings: float = 12) -> Steps:
    centre, left, right, share = profiles.flanked()
    value, track = profiles.value, profiles.track
    off = value[centre] - share * value[left] - (1 - share) * value[right]
    width = max(6, round(spacings * profiles.spacing / profiles.step))
    trio = np.array([track[left], track[centre], track[right]])
    starts = np.flatnonzero(np.r_[True, np.diff(trio).any(0)])
    rows = []
    for start, stop in zip(starts, np.r_[starts[1:], centre.size]):
        monitor.checkpoint()
        if stop - start >= width / 2:
            count = max(1, (stop - start) // width)
            size = (stop - start) // count
            stretches = off[start : start + count * size].reshape(count, size)
            middle = start + size * np.arange(count) + size // 2
            rows.append((middle, np.median(stretches, axis=1), stretches.std(1)))
    if not rows:
        return Steps(np.zeros((3, 0), int), np.zeros((3, 0)), np.zeros(0), np.zeros(0))
    middle, height, scatter = map(np.concatenate, zip(*rows))
    # Geology that stays level along a stretch is not seen in its scatter, hence the floor.
    error = np.hypot(scatter, 0.2 * deviation(scatter) + 1e-9 * (np.abs(value).max() or 1))
    return Steps(
        np.array([left[middle], centre[middle], right[middle]]),
        np.array([-share[middle], np.ones(middle.size), share[middle] - 1]),
        height,
        error,
    )
