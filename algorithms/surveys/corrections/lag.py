"""The lag between a reading and its position, which draws zigzags on linear anomalies."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...core import monitor
from ...core.parallel import strips
from ..layout.neighbours import Profiles, parallel_profiles
from ..readings import Readings, weighted_median
from ..timing import spread_times

_LONGEST_LAG = 3.0
_LEAST_LIKENESS = 0.75
_FEWEST_WINDOWS = 6
_MOST_WINDOWS, _MOST_READINGS = 6000, 2_000_000


class Lag(NamedTuple):
    """In seconds, or in metres for readings without times. `error` is NaN if nothing told it."""

    lag: float
    error: float


def move_back(readings: Readings, lag: float, offset: float = 0.0) -> Readings:
    """Move each reading to where its track was `lag` seconds earlier and `offset` metres before.

    Parameters
    ----------
    readings : Readings
        With times, unless `lag` is 0.
    lag : float
        The seconds by which each value is logged later than it was sensed, as from `estimate_lag`.
    offset : float, default 0
        The metres by which the sensor trails the logged position, along the track.

    Returns
    -------
    Readings
        The same readings with new `x` and `y`.

    Examples
    --------
    At 60 m/s eastward, half a second is 30 m:

    >>> seconds = np.arange(4)
    >>> readings = pf.Readings(60 * seconds, 0, 0, line=0, time=1.7e9 + seconds)
    >>> pf.move_back(readings, lag=0.5).x.round().tolist()
    [-30.0, 30.0, 90.0, 150.0]
    """
    if not (lag or offset):
        return readings
    if lag:
        readings.require_time("a lag in seconds")
    tracks, x, y = readings.tracks, readings.x.copy(), readings.y.copy()
    times = spread_times(readings.time, readings.x, readings.y) if lag else readings.time
    for part in tracks.each():
        taken, chainage = tracks.order[part], tracks.chainage[part]
        wanted = chainage - offset
        if lag:
            time = times[taken]
            wanted = _extended(time - lag, time, chainage) - offset
        x[taken], y[taken] = (_extended(wanted, chainage, axis[taken]) for axis in (x, y))
    return replace(readings, x=x, y=y)


def _extended(at: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolated, and carried on beyond the ends as the track ran there."""
    result = np.interp(at, known, values)
    for beyond, end, inward in ((at < known[0], 0, 1), (at > known[-1], -1, -1)):
        if beyond.any() and known[-1] > known[0]:
            span = min(3 * np.abs(at[beyond] - known[end]).max(), known[-1] - known[0])
            slope = (np.interp(known[end] + inward * span, known, values) - values[end]) / span
            result[beyond] += slope * inward * (at[beyond] - known[end])
    return result


def estimate_lag(readings: Readings) -> Lag:
    """The lag that best aligns lines of opposite direction, or 0 where none stands out.

    An oblique anomaly shifts as far from a line's left neighbour to it as from it to the right one,
    while a lag shifts it there and back. So the difference of the two shifts is the lag's.

    Parameters
    ----------
    readings : Readings
        On numbered lines, of which neighbours run opposite ways over the same anomalies.

    Returns
    -------
    Lag
        A named tuple, in seconds or, for readings without times, in metres:

        - `lag`: what to give `move_back`, as its `lag` if seconds and as its `offset` if metres. It
          is found up to about 3 s, and is 0 unless it is four times its error.
        - `error`: its standard error, or NaN if nothing told the lag.

    Examples
    --------
    Lines without times run east and west by turns, and the sensor trails by 20 m:

    >>> line, along = (part.ravel() for part in np.mgrid[0:8, -2000:2001:10])
    >>> sense = (-1) ** line
    >>> value = np.sin(sense * (along - 20) / 130) + np.sin(sense * (along - 20) / 210)
    >>> round(pf.estimate_lag(pf.Readings(sense * along, 100 * line, value, line)).lag)
    20
    """
    readings.require_lines("an estimate of the lag")
    unit = "s" if readings.has_time else "m"
    readings, lag, error = _middle_part(readings), 0.0, np.nan
    for _ in monitor.steps(range(3)):
        moved = move_back(readings, lag) if readings.has_time else move_back(readings, 0, lag)
        found = [_window_lags(p, readings.has_time) for p in parallel_profiles(moved, 12)]
        lags, weights = np.hstack([np.zeros((2, 0)), *found])
        if lags.size < _FEWEST_WINDOWS:
            break
        change, error = _robust_mean(lags, weights)
        lag += change
        if abs(change) < max(error, 0.05 * abs(lag)):
            break
    if np.isnan(error):
        monitor.warn(
            "No lag could be estimated: that needs neighbouring lines of opposite direction over "
            "the same anomalies. None was applied. Give LAG from a test flight."
        )
        return Lag(0.0, error)
    monitor.info(f"Neighbouring lines show a lag of {lag:.3f} ± {error:.3f} {unit}.")
    if abs(lag) < 4 * error:
        monitor.info("That is too little to tell from none, so none is applied.")
        lag = 0.0
    return Lag(lag, error)


def _middle_part(readings: Readings) -> Readings:
    """A huge survey has far more windows than are used."""
    if len(readings) <= _MOST_READINGS:
        return readings
    sample = np.s_[:: len(readings) // 10_000]
    reach = np.maximum(*(np.abs(a - np.median(a[sample])) for a in (readings.x, readings.y)))
    return readings.select(reach <= np.quantile(reach[sample], _MOST_READINGS / len(readings)))


def _window_lags(profiles: Profiles, timed: bool) -> np.ndarray:
    """The lag that each window of three lines shows, and its weight."""
    step, spacing, sense = profiles.step, profiles.spacing, profiles.sense
    centre, left, right, share = profiles.flanked()
    drift = profiles.speed * sense
    lever = drift[centre] - share * drift[left] - (1 - share) * drift[right]
    farthest = 2 * _LONGEST_LAG * np.median(profiles.speed) if timed else spacing
    reach = round((2 * spacing + min(farthest, 5 * spacing)) / step)
    half = round(max(4 * spacing / step, 0.6 * reach))
    chosen = np.flatnonzero(np.abs(lever) > 0.7 * profiles.speed[centre])
    chosen = chosen[:: max(half, chosen.size // _MOST_WINDOWS)]
    slope = ndimage.gaussian_filter1d(profiles.value, max(1.0, spacing / step / 6), order=1)
    # The slope is spoilt where one track ends and the next begins.
    ends = np.r_[True, np.diff(profiles.track) != 0]
    sound = ~ndimage.maximum_filter1d(ends, 2 * round(0.6 * spacing / step) + 3)
    found: list[np.ndarray] = [np.zeros((2, 0))]
    for part in strips(chosen.size, cells=1000):
        monitor.checkpoint()
        at = chosen[part]
        own = _windows(slope, sound, profiles.track, centre[at], half + reach)
        (before, alike), (after, also) = (
            _shifts(own, _windows(slope, sound, profiles.track, side[at], half + reach), reach)
            for side in (left, right)
        )
        shift = -step * (share[at] * before + (1 - share[at]) * after)
        likeness = np.minimum(alike, also)
        found.append(
            np.array([shift / lever[at], 1 / (1.02 - likeness)])[:, likeness > _LEAST_LIKENESS]
        )
    return np.hstack(found)


def _windows(
    slope: np.ndarray, sound: np.ndarray, track: np.ndarray, middles: np.ndarray, half: int
) -> tuple[np.ndarray, np.ndarray]:
    cells = (middles[:, None] + np.arange(-half, half + 1)).clip(0, slope.size - 1)
    inside = (track[cells] == track[middles, None]) & sound[cells]
    return slope[cells] * inside, inside.astype(float)


def _shifts(
    own: tuple[np.ndarray, np.ndarray], other: tuple[np.ndarray, np.ndarray], reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """By how many samples the other's anomalies lie ahead, and the correlation there."""
    width = own[0].shape[1]
    taper = np.pad(np.hanning(width - 2 * reach + 2)[1:-1] ** 0.5, reach)
    size = fft.next_fast_len(width)
    ours = [fft.rfft(taper * x, size).conj() for x in (own[1], own[0], own[0] ** 2)]
    theirs = [fft.rfft(x, size) for x in (other[1], other[0], other[0] ** 2)]

    def total(a: int, b: int) -> np.ndarray:
        return fft.irfft(ours[a] * theirs[b], size)[:, np.arange(-reach, reach + 1)]

    count = np.maximum(total(0, 0), 1e-9)
    a, b = total(1, 0), total(0, 1)
    spread = (total(2, 0) - a * a / count).clip(0) * (total(0, 2) - b * b / count).clip(0)
    likeness = ((total(1, 1) - a * b / count) / np.sqrt(spread + 1e-300)).clip(-1, 1)
    likeness[count < 0.5 * taper.sum()] = -1
    # Of two matches that are as good, the nearer is the likelier.
    peak = (likeness - 0.15 * np.linspace(-1, 1, 2 * reach + 1) ** 2).argmax(1)
    rows, inner = np.arange(peak.size), peak.clip(1, 2 * reach - 1)
    low, top, high = (likeness[rows, inner + side] for side in (-1, 0, 1))
    nudge = ((high - low) / 2 / np.maximum(2 * top - low - high, 1e-12)).clip(-2, 2)
    return peak - reach + nudge, np.where((peak == inner) & (np.minimum(low, high) > 0), top, -1)


def _robust_mean(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = weighted_median(values, weights)
    scale = 1.48 * weighted_median(np.abs(values - mean), weights) + 1e-12
    for _ in range(10):
        trust = weights / (1 + ((values - mean) / (2 * scale)) ** 2) ** 2
        mean = float(np.average(values, weights=trust))
    # Windows overlap, and each line serves three, so they count for less than their number.
    return mean, 1.6 * float(np.sqrt(np.sum((trust * (values - mean)) ** 2)) / trust.sum())
