"""Readings that were taken more often than their clock ticks."""

from __future__ import annotations

import numpy as np

from ..core import monitor

# Seconds. A clock that ticks more slowly gives dates or sessions, not the times of readings.
_SLOWEST_TICK = 60.0


def spread_times(time: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The times, with readings that share a stamp spread evenly until the next.

    It is `time` itself unless most readings share their stamp, and move while they do.
    """
    same = np.diff(time) == 0
    if 2 * np.count_nonzero(same) < same.size or not (np.diff(x) + 1j * np.diff(y))[same].any():
        return time
    starts = np.flatnonzero(np.r_[True, ~same])
    waits = np.diff(time[starts])
    tick = float(np.median(waits[waits > 0])) if (waits > 0).any() else np.inf
    if tick > _SLOWEST_TICK:
        return time
    counts = np.diff(np.r_[starts, time.size])
    rate, follows = int(np.median(counts)), np.abs(waits - tick) < tick / 2
    has_before, has_after = np.r_[False, follows], np.r_[follows, False]
    # A track may begin or end within a tick.
    slots = np.where(has_before & has_after, counts, np.maximum(counts, rate))
    skipped = np.where(has_after & ~has_before, slots - counts, 0)
    place = np.arange(time.size) - np.repeat(starts - skipped, counts)
    monitor.info(
        f"About {rate} readings share each time stamp, so they are spread evenly over the "
        f"{tick:g} s until the next."
    )
    return time + tick * place / np.repeat(slots, counts)
