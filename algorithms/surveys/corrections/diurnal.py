"""The daily variation of the field, from a base station's record."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core import monitor
from ...core.errors import InputError
from ..readings import Readings, deviation
from .spikes import lost_lock

DAY, HOUR = 86_400.0, 3_600.0
# Times without a date are counted from the first day of 1970, so all lie before this.
UNDATED = 60 * DAY
# Seconds: a gap that is bridged without a word, one that is bridged at all, and how long the
# first and the last value are held.
_SHORT_GAP, _LONGEST_GAP, _LONGEST_HOLD = 300.0, 3_600.0, 900.0
_MOST_SMOOTHING = 60.0
# nT: the range of the severest storms, a minute's usual change in one, and a sudden commencement.
_WIDEST_STORM, _RESTLESS, _LEAP = 4_000.0, 10.0, 30.0
# By the readings in a running median, the nT by which the field itself may leave it.
_PULSATIONS = {5: 2.0, 15: 5.0}


class BaseRecord(NamedTuple):
    """In order of time. `value` is despiked and smoothed, and `raw` as it was read."""

    time: np.ndarray
    value: np.ndarray
    raw: np.ndarray

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.time)))


def clock_text(seconds: float) -> str:
    stamp = str(np.datetime64(round(seconds), "s")).replace("T", " ")
    return stamp[11:] if abs(seconds) < UNDATED else stamp


def clean_base(time: np.ndarray, value: np.ndarray) -> BaseRecord:
    time, value = np.asarray(time, float), np.asarray(value, float)
    usable = np.isfinite(time) & np.isfinite(value) & ~lost_lock(value)
    time, first = np.unique(time[usable], return_index=True)
    raw = value[usable][first]
    if time.size < 2:
        raise InputError(
            "The base station has fewer than two readings with a time. Check its file."
        )
    interval = float(np.median(np.diff(time)))
    breaks = np.flatnonzero(np.diff(time) > max(_SHORT_GAP, 3 * interval)) + 1
    clean, spikes = raw.copy(), 0
    for part in np.split(np.arange(time.size), breaks):
        if part.size >= 7:
            good = ~_spikes(raw[part])
            spikes += part.size - int(np.count_nonzero(good))
            bridged = np.interp(time[part], time[part][good], raw[part][good])
            clean[part] = _smoothed(bridged, _MOST_SMOOTHING / interval)
    monitor.info(
        f"The base station has {time.size:,} readings from {clock_text(time[0])} to "
        f"{clock_text(time[-1])}. {spikes:,} were spikes."
    )
    return BaseRecord(time, clean, raw)


def _spikes(values: np.ndarray) -> np.ndarray:
    """Nothing in the ground moves, so whatever leaves the running median briefly is a spike."""
    steps = np.diff(values)
    # A smooth turn of the field leaves the median too, by about its own steps.
    usual = ndimage.median_filter(np.abs(np.r_[steps[0], steps]), 31, mode="mirror")
    usual = np.maximum(usual, deviation(steps))
    spikes = np.zeros(values.size, bool)
    for width, pulsation in _PULSATIONS.items():
        off = np.abs(values - ndimage.median_filter(values, width, mode="mirror"))
        spikes |= off > np.maximum((2 + width / 2) * usual, pulsation)
    return spikes


def _smoothed(values: np.ndarray, widest: float) -> np.ndarray:
    """By the Gaussian that best predicts each reading from the others, so a clean record stays."""
    best, least = values, np.inf
    for width in 0.35 * 1.6 ** np.arange(12):
        if width > max(widest, 0.4):
            break
        monitor.checkpoint()
        reach = int(4 * width) + 1
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        kernel /= kernel.sum()
        smooth = np.convolve(np.pad(values, reach, "reflect", reflect_type="odd"), kernel, "valid")
        error = np.mean((values - smooth) ** 2) / (1 - kernel[reach]) ** 2
        if error < least:
            best, least = smooth, error
    return best


def on_the_days_of(base: BaseRecord, time: np.ndarray) -> BaseRecord:
    """Moved by whole days, where it or the survey has times but no date."""
    time = time[np.isfinite(time)]
    if not time.size or min(abs(base.time[0]), abs(time.min())) > UNDATED:
        return base
    days = np.round((time.min() - base.time[0]) / DAY) + np.array([0, -1, 1])
    sample = time[:: 1 + time.size // 10_000]
    cover = [(gap_around(base, sample - day * DAY) == 0).mean() for day in days]
    monitor.warn(
        "The survey or the base station has no date, so they are matched by the time of day. "
        "Check that they are of the same days."
    )
    return base._replace(time=base.time + days[np.argmax(cover)] * DAY)


def gap_around(base: BaseRecord, time: np.ndarray) -> np.ndarray:
    """0 where the base was running, 1 where it can be bridged or held, and 2 where it cannot."""
    after = np.searchsorted(base.time, time).clip(1, base.time.size - 1)
    start, stop = base.time[after - 1], base.time[after]
    nearest = np.minimum(np.abs(time - start), np.abs(stop - time))
    gap = np.where((start <= time) & (time <= stop), stop - start, np.inf)
    running = (gap <= max(_SHORT_GAP, 1.5 * base.interval)) | (nearest <= min(base.interval, 60))
    return np.where(running, 0, np.where((gap <= _LONGEST_GAP) | (nearest <= _LONGEST_HOLD), 1, 2))


def diurnal_variation(
    readings: Readings, base_time: np.ndarray, base_value: np.ndarray, datum: float | None = None
) -> np.ndarray:
    """The base station at each reading's time, less `datum`.

    The base is despiked and smoothed first. With a warning, a gap in it of up to an hour is
    bridged, and its ends are held for 15 minutes.

    Parameters
    ----------
    readings : Readings
        With times.
    base_time : ndarray
        The times of the base station's readings, in seconds since 1970 in UTC.
    base_value : ndarray
        What it read, in nT.
    datum : float, optional
        The base's level that counts as no variation, in nT. By default it is the base's mean over
        the survey, so the survey keeps its level.

    Returns
    -------
    ndarray
        What to subtract from each reading, in nT. It is NaN where the base has no record.

    Examples
    --------
    The field rises by 1 nT a minute:

    >>> minutes = np.arange(60)
    >>> base_time, base_value = 1.7e9 + 60 * minutes, 50_000 + minutes
    >>> readings = pf.Readings([0, 10, 20], 0, 50_100, time=1.7e9 + np.array([600, 630, 1200]))
    >>> pf.diurnal_variation(readings, base_time, base_value, datum=50_000).round(1).tolist()
    [10.0, 10.5, 20.0]
    """
    readings.require_time("the diurnal correction")
    time = readings.time
    base = on_the_days_of(clean_base(base_time, base_value), time)
    gaps = gap_around(base, time)
    if not (gaps == 0).any():
        raise InputError(
            f"The base station ({clock_text(base.time[0])} to {clock_text(base.time[-1])}) has no "
            f"record during the survey ({clock_text(np.nanmin(time))} to "
            f"{clock_text(np.nanmax(time))}), in UTC. {_clock_advice(base, time)}"
        )
    field = np.interp(_within_reach(base, time), base.time, base.value)
    for kind, fate in ((1, "It was bridged or held there"), (2, "Their values are now NULL")):
        if (missed := gaps == kind).any():
            known = time[missed & np.isfinite(time)]
            when = (
                f", between {clock_text(known.min())} and {clock_text(known.max())}"
                if known.size
                else ""
            )
            monitor.warn(
                f"The base station has a gap at {missed.sum():,} readings{when}. {fate}. "
                f"{_clock_advice(base, time)}"
            )
    field[gaps == 2] = np.nan
    _check_variation(base, time)
    if datum is None:
        datum = round(float(np.nanmean(field)), 2)
        monitor.info(
            f"The variation is counted from the base's mean over the survey, {datum:.2f} nT."
        )
    elif abs(np.nanmean(field) - datum) > 2000:
        monitor.warn(
            f"The base station reads about {np.nanmean(field):.0f} nT, far from the DATUM of "
            f"{datum:g} nT, so the survey's level moves by the difference."
        )
    monitor.info(f"The field varied by {np.nanmax(field) - np.nanmin(field):.1f} nT meanwhile.")
    return field - datum


def _check_variation(base: BaseRecord, time: np.ndarray) -> None:
    """A base station varies as the Earth does: slowly, by little, and never not at all."""
    first, last = np.searchsorted(
        base.time, [np.nanmin(time) - _LONGEST_HOLD, np.nanmax(time) + _LONGEST_HOLD]
    )
    during = np.s_[max(0, first - 1) : last + 1]
    times, values = base.time[during], base.value[during]
    if values.size < 3:
        return
    if np.ptp(values) > _WIDEST_STORM:
        raise InputError(
            f"The base station's field changes by {np.ptp(values):,.0f} nT during the survey, more "
            "than in any storm. Check that the file is a base station's, and its BASE_COLUMN."
        )
    steps, waits = np.abs(np.diff(values)), np.diff(times)
    minutes = np.arange(times[0], times[-1], 60)
    minutes = minutes[gap_around(base, minutes) == 0]
    rates = np.abs(np.diff(np.interp(minutes, base.time, base.raw)))
    usual = float(np.median(rates)) if rates.size else 0.0
    if not np.ptp(base.raw[during]) and times[-1] - times[0] > _SHORT_GAP:
        monitor.warn(
            f"The base station reads {values[0]:,.2f} throughout, as the Earth's field never does. "
            "Check BASE_COLUMN."
        )
    elif usual > _RESTLESS:
        monitor.warn(
            f"The base station's field changes by about {usual:.0f} nT a minute. That is a severe "
            "storm, a sensor near traffic, or a file that is no base station's. Check it."
        )
    elif (leaps := np.flatnonzero((steps > _LEAP + 10 * usual) & (waits <= _SHORT_GAP))).size:
        monitor.warn(
            f"The base station's field leaps by {steps[leaps[0]]:.0f} nT at "
            f"{clock_text(times[leaps[0]])}, as when its sensor is moved or a vehicle parks beside "
            "it. That leap is now in the readings: check it, or correct each part by itself."
        )


def _within_reach(base: BaseRecord, time: np.ndarray) -> np.ndarray:
    """In a gap too long to bridge, the time of the nearer end."""
    after = np.searchsorted(base.time, time).clip(1, base.time.size - 1)
    start, stop = base.time[after - 1], base.time[after]
    nearer = np.where(time - start < stop - time, start, stop)
    return np.where(stop - start > _LONGEST_GAP, nearer, time)


def _clock_advice(base: BaseRecord, time: np.ndarray) -> str:
    sample = time[np.isfinite(time)][:: 1 + time.size // 2000]
    hours = np.arange(-14, 14.5, 0.5)
    fits = [h for h in hours if h and (gap_around(base, sample + h * HOUR) == 0).mean() > 0.995]
    advice = (
        "Check the dates, the time zone that the survey was imported with, and BASE_UTC_OFFSET."
    )
    if fits:
        span = f"{fits[0]:+g}" if len(fits) == 1 else f"{fits[0]:+g} to {fits[-1]:+g}"
        advice += f" They would match if BASE_UTC_OFFSET were changed by {span} hours."
    return advice
