"""Spikes: what the fourth difference shows, and one or a few readings explain in full.

A real anomaly, however sharp, also bends the readings beside it.
"""

from __future__ import annotations

import numpy as np

from ..core import monitor
from ..core.errors import require_positive
from ..core.parallel import strips
from .readings import Readings

FOURTH = np.array([1, -4, 6, -4, 1.0])
_WINDOW = np.arange(-10, 11)
_BLOCK = 32
# Which readings are at fault, and by how many times they must exceed what they leave unexplained.
_PATTERNS = [
    *(((at,), 8.0) for at in range(-2, 3)),
    *(((0, at), 8.0) for at in (-5, -4, -3, -2, 2, 3, 4, 5)),
    *(
        (tuple(range(first, first + width)), margin)
        for width, margin in ((2, 16.0), (3, 60.0), (4, 150.0), (5, 300.0))
        for first in range(-width, 2)
    ),
]
# No scalar magnetometer reads less on the Earth.
LEAST_TOTAL_FIELD = 10_000.0
_LONGEST_BRIDGE, _LONGEST_BURST = 5, 100
# In usual steps between readings.
_LEAP = 120


def fourth_difference(values: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """NaN where the five readings are not all on one track."""
    result = np.full(values.size, np.nan)
    if values.size >= 5:
        result[2:-2] = np.where(owner[4:] == owner[:-4], np.diff(values, 4), np.nan)
    return result


def lost_lock(values: np.ndarray) -> np.ndarray:
    """Zeros, and the like, among readings of the total field."""
    read = values[np.isfinite(values) & (values != 0)]
    if not read.size or np.median(read) < LEAST_TOTAL_FIELD:
        return np.zeros(values.size, bool)
    return values < 0.1 * np.median(read)


def find_spikes(readings: Readings, threshold: float | None = None) -> np.ndarray:
    """The size of the spike in each reading: mostly 0, and NaN where a long dropout lost it.

    Without a `threshold`, a spike must stand well clear of the noise round it.
    """
    if threshold is not None:
        require_positive("THRESHOLD", threshold)
    tracks = readings.tracks
    given, owner = readings.value[tracks.order], tracks.owner
    lost = lost_lock(given)
    rounding = _rounding(given)
    lost |= _bursts(np.where(lost, np.nan, given), rounding, threshold or 0)
    values = np.where(lost, np.nan, given)
    for _ in monitor.steps(range(3)):
        if not _take_spikes(values, owner, rounding, threshold):
            break
    _bridge(values, lost, owner)
    spikes = np.where(np.isfinite(given), given - values, 0)
    count = np.count_nonzero(spikes[~lost])
    monitor.info(f"Replaced {count:,} spikes, and found {lost.sum():,} readings that lost lock.")
    if blank := np.count_nonzero(np.isnan(spikes)):
        monitor.warn(f"{blank:,} readings lost lock for too long to bridge, and are now NULL.")
    return tracks.restored(spikes)


def _bursts(values: np.ndarray, rounding: float, least: float) -> np.ndarray:
    """Runs that start and end with a leap out of calm, as a sensor sweeps in search of its lock."""
    wild, read = np.zeros(values.size, bool), np.flatnonzero(np.isfinite(values))
    steps = np.abs(np.diff(values[read]))
    usual = max(float(np.median(steps)) if steps.size else 0.0, rounding)
    leaps = np.flatnonzero(steps > max(_LEAP * usual, least))
    padded = np.pad(steps, 3)
    entries, exits = (
        leaps[steps[leaps] > _LEAP / 3 * padded[leaps[:, None] + side].max(1)]
        for side in (np.arange(3), np.arange(4, 7))
    )
    for entry, after in zip(entries, np.searchsorted(exits, entries, "right")):
        if after < exits.size and 3 <= exits[after] - entry <= _LONGEST_BURST:
            run = read[entry + 1 : exits[after] + 1]
            before, beyond = values[read[[entry, exits[after] + 1]]]
            leap = min(steps[entry], steps[exits[after]])
            wild[run] = (
                abs(beyond - before) < leap and leap > np.abs(values[run] - before).max() / 200
            )
    return wild


def _rounding(values: np.ndarray) -> float:
    """The least step between readings, which is all the noise that quiet, rounded data show."""
    steps = np.abs(np.diff(values[:1_000_000]))
    size = np.abs(values[np.isfinite(values)][:1000]).max(initial=0)
    steps = steps[steps > 1e-11 * size]
    # At most 1, or a lone spike on a dead level would pass for the rounding.
    return max(min(float(steps.min()), 1.0) if steps.size else 0.0, 1e-7 * size, 1e-30)


def _take_spikes(
    values: np.ndarray, owner: np.ndarray, rounding: float, threshold: float | None
) -> bool:
    pad = -_WINDOW[0]
    departure = np.pad(fourth_difference(values, owner) / 6, pad, constant_values=np.nan)
    known, size = np.isfinite(departure), np.nan_to_num(np.abs(departure))
    if not known.any():
        return False
    level = np.maximum(_running_level(size, known), 0.4 * rounding)
    least = 7 * level if threshold is None else np.full(size.size, threshold)
    near_end = ~(np.roll(known, 1) & np.roll(known, -1))
    centres = np.flatnonzero(size > np.where(near_end, 0.15, 0.3) * least)
    centres = centres[size[centres] >= size[centres[:, None] + np.arange(-3, 4)].max(1)]
    taken = np.zeros(size.size, bool)
    for part in strips(centres.size, cells=20_000):
        monitor.checkpoint()
        cells = centres[part, None] + _WINDOW
        sizes = _explained(np.nan_to_num(departure[cells]), known[cells], least[centres[part]])
        for row in np.flatnonzero(sizes.any(1)):
            at = np.flatnonzero(sizes[row])
            spikes = cells[row, at]
            # Two candidates may name one spike. What they leave is for the next pass.
            if taken[spikes[0] - 4 : spikes[-1] + 5].any():
                continue
            around = np.setdiff1d(spikes[:, None] + np.arange(-3, 4), spikes) - pad
            around = values[around[(around >= 0) & (around < values.size)]]
            low, high = np.nanmin(around), np.nanmax(around)
            mended = values[spikes - pad] - sizes[row, at]
            if np.abs(mended - (low + high) / 2).max() <= 1.5 * (high - low) + least[spikes[0]]:
                taken[spikes] = True
                values[spikes - pad] = mended
    return bool(taken.any())


def _running_level(size: np.ndarray, known: np.ndarray) -> np.ndarray:
    at = np.flatnonzero(known)
    width = min(_BLOCK, at.size)
    blocks = at[: at.size - at.size % width].reshape(-1, width)
    # The lower part, since each spike disturbs five values.
    levels = np.partition(size[blocks], width // 3, axis=1)[:, width // 3] / 0.43
    around = np.convolve(np.pad(levels, 2, "edge"), np.ones(5) / 5, "valid")
    return np.interp(np.arange(size.size), blocks[:, width // 2], around)


def _explained(departure: np.ndarray, known: np.ndarray, least: np.ndarray) -> np.ndarray:
    """For each window, the spikes that best account for it, or zeros if none do."""
    best, sizes = np.ones(len(departure)), np.zeros(departure.shape)
    for offsets, margin in _PATTERNS:
        apart = _WINDOW[:, None] - np.array(offsets)
        near = (np.abs(apart) <= 4).any(1)
        shapes = np.where(np.abs(apart) <= 2, FOURTH[(apart + 2).clip(0, 4)] / 6, 0)[near]
        seen, used = departure[:, near], known[:, near].astype(float)
        normal = np.einsum("nw,wij->nij", used, shapes[:, :, None] * shapes[:, None])
        normal += 1e-12 * np.eye(len(offsets))
        fit = np.linalg.solve(normal, (seen @ shapes)[..., None])[..., 0]
        freedom = used.sum(1) - len(offsets)
        left = np.sqrt((used * (seen - fit @ shapes.T) ** 2).sum(1) / np.maximum(freedom, 1))
        # At the end of a track fewer differences see a reading, so it is less sure.
        seen_by = np.sqrt(np.einsum("nii->ni", normal) / (FOURTH @ FOURTH / 36))
        smallest = (np.abs(fit) * seen_by).min(1)
        score = smallest / (margin * left + 1e-3 * least)
        better = (score > best) & (smallest > least) & (freedom >= 2) & (seen_by.min(1) > 0.1)
        best[better], sizes[better] = score[better], 0
        sizes[np.ix_(better, np.array(offsets) - _WINDOW[0])] = fit[better]
    return sizes


def _bridge(values: np.ndarray, lost: np.ndarray, owner: np.ndarray) -> None:
    good, gaps = np.flatnonzero(np.isfinite(values)), np.flatnonzero(lost)
    if good.size > 1:
        after = np.searchsorted(good, gaps).clip(1, good.size - 1)
        start, stop = good[after - 1], good[after]
        short = (start < gaps) & (gaps < stop) & (stop - start <= _LONGEST_BRIDGE + 1)
        gaps = gaps[short & (owner[start] == owner[stop])]
        values[gaps] = np.interp(gaps, good, values[good])
