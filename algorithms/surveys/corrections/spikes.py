"""Spikes: what the fourth difference shows, and one or a few readings explain in full.

A real anomaly, however sharp, also bends the readings beside it.
"""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...core.errors import require_positive
from ...core.parallel import strips
from ..plausibility import impossible_fields, usual_level
from ..readings import Readings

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
_LONGEST_BRIDGE = 5
# nT: a step within a sensor's sweep, and the least that the sweep spans.
_LEAP, _SWEEP = 100.0, 2000.0


def fourth_difference(values: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """NaN where the five readings are not all on one track."""
    result = np.full(values.size, np.nan)
    if values.size >= 5:
        result[2:-2] = np.where(owner[4:] == owner[:-4], np.diff(values, 4), np.nan)
    return result


def lost_lock(values: np.ndarray) -> np.ndarray:
    """Zeros, and what no sensor reads, among readings of the total field."""
    level = usual_level(values)
    if level < LEAST_TOTAL_FIELD:
        return np.zeros(values.size, bool)
    return (values < 0.1 * level) | impossible_fields(values)


def find_spikes(readings: Readings, threshold: float | None = None) -> np.ndarray:
    """The size of the spike in each reading.

    A spike is one reading, or up to five, that explains the fourth difference round it in full. A
    reading that lost lock, such as a zero in the total field, counts as one too.

    Parameters
    ----------
    readings : Readings
        The survey, in any unit.
    threshold : float, optional
        The smallest spike, in the readings' unit. By default a spike must stand well clear of the
        noise round it: about ten times as high.

    Returns
    -------
    ndarray
        What to subtract from each reading, in its unit: mostly 0, and NaN where a dropout of more
        than five readings lost it.

    Examples
    --------
    >>> x = np.arange(200) * 10.0
    >>> value = 30 * np.sin(x / 300) + np.random.RandomState(0).normal(scale=0.05, size=200)
    >>> value[80] += 25
    >>> spikes = pf.find_spikes(pf.Readings(x, 0, value, line=0))
    >>> np.flatnonzero(spikes).tolist(), round(float(spikes[80]))
    ([80], 25)
    """
    if threshold is not None:
        require_positive("THRESHOLD", threshold)
    tracks = readings.tracks
    given, owner = readings.value[tracks.order], tracks.owner
    lost = lost_lock(given)
    rounding = _rounding(given)
    lost |= _bursts(np.where(lost, np.nan, given), threshold or 0)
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


def _bursts(values: np.ndarray, least: float) -> np.ndarray:
    """Runs of leaps between two calms, as a sensor sweeps in search of its lock."""
    wild, read = np.zeros(values.size, bool), np.flatnonzero(np.isfinite(values))
    steps = np.abs(np.diff(values[read]))
    leaps = np.flatnonzero(steps > _LEAP)
    padded = np.pad(steps, 2)
    for burst in np.split(leaps, np.flatnonzero(np.diff(leaps) > 2) + 1):
        if burst.size >= 3:
            first, last = burst[[0, -1]]
            run = read[first + 1 : last + 1]
            before, after = values[read[[first, last + 1]]]
            swing = np.abs(values[run] - before).max()
            ends = (
                (steps[first], padded[first : first + 2]),
                (steps[last], padded[last + 3 : last + 5]),
            )
            sudden = any(step > max(100 * calm.max(), swing / 20) for step, calm in ends)
            # A real anomaly may lie against the sweep.
            far = run[np.abs(values[run] - before) > swing / 25]
            wild[far.min(initial=values.size) : far.max(initial=0) + 1] = sudden and swing > max(
                _SWEEP, least, 10 * abs(after - before)
            )
    return wild


def _rounding(values: np.ndarray) -> float:
    """The step that the readings are rounded to, which is all the noise that quiet ones show."""
    read = values[np.isfinite(values)][:1_000_000]
    steps, size = np.abs(np.diff(read)), np.abs(read[:1000]).max(initial=0)
    moves = steps[steps > 1e-11 * size]
    is_rounded = 0 < moves.size < 0.98 * steps.size
    # At most 1, or a lone spike on a dead level would pass for the rounding.
    return max(min(float(np.percentile(moves, 10)), 1.0) if is_rounded else 0.0, 1e-7 * size, 1e-30)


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
    # A run of spikes shows half its height in the differences, and less at the end of a track.
    centres = np.flatnonzero(size > np.where(near_end, 0.15, 0.45) * least)
    centres = centres[size[centres] >= size[centres[:, None] + np.arange(-3, 4)].max(1)]
    taken = np.zeros(size.size, bool)
    for part in strips(centres.size, cells=20_000):
        monitor.checkpoint()
        cells = centres[part, None] + _WINDOW
        sizes = _explained(
            np.nan_to_num(departure[cells]),
            known[cells],
            least[centres[part]],
            level[centres[part]],
        )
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


def _explained(
    departure: np.ndarray, known: np.ndarray, least: np.ndarray, level: np.ndarray
) -> np.ndarray:
    """For each window, the spikes that best account for it, or zeros if none do."""
    best, sizes = np.ones(len(departure)), np.zeros(departure.shape)
    # Nearly all windows lack no difference, so each kind of window is solved only once.
    _, first, kind = np.unique(
        known @ 2 ** np.arange(_WINDOW.size), return_index=True, return_inverse=True
    )
    for offsets, margin in _PATTERNS:
        apart = _WINDOW[:, None] - np.array(offsets)
        near = (np.abs(apart) <= 4).any(1)
        shapes = np.where(np.abs(apart) <= 2, FOURTH[(apart + 2).clip(0, 4)] / 6, 0)[near]
        seen, used = departure[:, near], known[first][:, near].astype(float)
        normal = np.einsum("nw,wij->nij", used, shapes[:, :, None] * shapes[:, None])
        normal += 1e-12 * np.eye(len(offsets))
        fit = np.einsum("nij,nj->ni", np.linalg.inv(normal)[kind], seen @ shapes)
        freedom = used.sum(1)[kind] - len(offsets)
        misfit = (seen - fit @ shapes.T) * known[:, near]
        left = np.sqrt(np.einsum("nw,nw->n", misfit, misfit) / np.maximum(freedom, 1))
        # At the end of a track fewer differences see a reading, so it is less sure.
        seen_by = np.sqrt(np.einsum("nii->ni", normal) / (FOURTH @ FOURTH / 36))[kind]
        smallest = (np.abs(fit) * seen_by).min(1)
        # More left over than the noise means that something real lies here, so ask for more.
        score = smallest / (margin * left * np.where(left > 5 * level, 3, 1) + 1e-3 * least)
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
