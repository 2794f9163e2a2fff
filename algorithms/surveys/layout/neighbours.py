"""Each line beside its two neighbours, at common distances along them.

The mean of the neighbours predicts a line, whatever the strike of the geology. What is left
tells of the line's own errors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import monitor
from ..readings import Readings, deviation
from .plan import FEWEST_READINGS, Block, Plan

_MOST_SAMPLES, _MOST_READINGS = 2_000_000, 4_000_000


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


def parallel_profiles(
    readings: Readings, per_spacing: int, plan: Plan | None = None
) -> list[Profiles]:
    """One for each block that has enough lines to compare."""
    plan = plan or Plan(readings)
    total = sum(block.length for block in plan.blocks)
    found = []
    for block in plan.blocks:
        if block.lines.size >= 3:
            step = max(block.spacing / per_spacing, total / _MOST_SAMPLES)
            found += _sampled(readings, block, step)
    return found


def _sampled(readings: Readings, block: Block, step: float) -> list[Profiles]:
    azimuth, spacing = block.azimuth, block.spacing
    taken, numbers, sizes = _taken(readings, block)
    if not taken.size:
        return []
    last = sizes.cumsum() - 1
    first, of = last - sizes + 1, np.repeat(np.arange(sizes.size), sizes)
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    x, y = readings.x[taken], readings.y[taken]
    along = x * east + y * north
    sense = np.where(along[last] >= along[first], 1, -1)
    # The tracks are laid end to end, by whole steps, so that one interpolation serves them all.
    onward = sense[of] * along / step
    low, high = np.floor(np.minimum.reduceat(onward, first)), np.maximum.reduceat(onward, first)
    room = np.ceil(high) - low + 2
    shift = room.cumsum() - room - low
    onward = np.maximum.accumulate(onward + shift[of])

    begin, end = np.ceil(onward[first]), np.floor(onward[last])
    counts = (end - begin + 1).astype(int) * (end - begin >= 2)
    if not counts.any():
        return []
    own = np.repeat(np.arange(sizes.size), counts)
    rank, senses = np.arange(own.size) - (counts.cumsum() - counts)[own], sense[own]
    at = np.where(senses > 0, begin[own] + rank, end[own] - rank)

    def ends(reach: float) -> list[np.ndarray]:
        return [(at + side * reach).clip(onward[first][own], onward[last][own]) for side in (-1, 1)]

    monitor.checkpoint()
    along, across = senses * (at - shift[own]) * step, np.interp(at, onward, x * north - y * east)
    values = readings.value[taken]
    value = np.interp(at, onward, values)
    # Dense readings are averaged over a step, so that they are not aliased.
    dense = (sizes >= 2 * (onward[last] - onward[first]))[own]
    value[dense] = _averaged(onward, values, *(end[dense] for end in ends(0.5)))
    speed = np.ones(at.size)
    if readings.has_time:
        # Over several readings, since positions jitter.
        start, stop = ends(max(3 * readings.tracks.step, spacing) / step)
        before, after = np.interp([start, stop], onward, readings.time[taken])
        speed = (stop - start) * step / np.maximum(after - before, 1e-9)
    track, line = numbers[own], readings.line[taken[first]][own]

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


def _taken(readings: Readings, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The block's readings that have a value, track by track; and each track's number and size."""
    tracks = readings.tracks
    numbers = np.flatnonzero(np.isin(readings.line[tracks.order[tracks.bounds[:-1]]], block.lines))
    sizes = np.diff(tracks.bounds)[numbers]
    stride = 1 + sizes.sum() // _MOST_READINGS
    sizes = -(-sizes // stride)
    of = np.repeat(np.arange(sizes.size), sizes)
    offsets = tracks.bounds[numbers] - stride * (sizes.cumsum() - sizes)
    taken = tracks.order[offsets[of] + stride * np.arange(of.size)]
    known = np.isfinite(readings.value[taken])
    sizes = np.bincount(of[known], minlength=sizes.size)
    enough = sizes >= FEWEST_READINGS
    return taken[known & enough[of]], numbers[enough], sizes[enough]


def _averaged(
    along: np.ndarray, values: np.ndarray, start: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    level = values.mean()
    area = np.r_[0, np.cumsum(np.diff(along) * ((values[1:] + values[:-1]) / 2 - level))]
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
    runs = np.diff(np.r_[starts, centre.size])
    # Two stretches even on a short line, so that its slope shows.
    counts = np.maximum(runs // width, np.minimum(2, 3 * runs // width))
    if not counts.any():
        return Steps(np.zeros((3, 0), int), np.zeros((3, 0)), np.zeros(0), np.zeros(0))
    run = np.repeat(np.arange(runs.size), counts)
    sizes = runs[run] // counts[run]
    first = starts[run] + sizes * (np.arange(run.size) - (counts.cumsum() - counts)[run])
    middle, (height, scatter) = first + sizes // 2, np.empty((2, run.size))
    for size in np.unique(sizes):
        monitor.checkpoint()
        alike = sizes == size
        stretches = off[first[alike, None] + np.arange(size)]
        height[alike], scatter[alike] = np.median(stretches, axis=1), stretches.std(1)
    # Geology that stays level along a stretch is not seen in its scatter, hence the floor.
    error = np.hypot(scatter, 0.2 * deviation(scatter) + 1e-9 * (np.abs(value).max() or 1))
    return Steps(
        np.array([left[middle], centre[middle], right[middle]]),
        np.array([-share[middle], np.ones(middle.size), share[middle] - 1]),
        height,
        error,
    )
