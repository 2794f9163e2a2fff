"""The aircraft's own field as it manoeuvres, by the model of Tolles and Lawson."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...core import monitor
from ...core.errors import InputError, NotApplicable
from ...core.parallel import strips
from ..readings import Readings, Tracks, deviation

# Hz: the manoeuvres lie within it, and the geology under a high flight below it.
BAND = 0.1, 0.9
_SHORTEST_SECONDS = 20.0
_MOST_ROWS = 300_000
_CHUNK = 400_000
_PRODUCTS = np.triu_indices(3)
# The likely size of the permanent and induced terms in nT, and of the eddy terms in nT·s.
_LIKELY = np.repeat([300.0, 300.0, 30.0], [3, 6, 9])


class Compensation(NamedTuple):
    """`aircraft` comes off each reading. The figures of merit are those of the fitted flight."""

    aircraft: np.ndarray
    merit_before: float
    merit_after: float


class _Flight:
    """The readings in order of time, turns too, with the field's direction in the aircraft."""

    def __init__(self, readings: Readings, fluxgate: np.ndarray) -> None:
        readings.require_time("compensation")
        fluxgate = np.asarray(fluxgate, float)
        if fluxgate.shape != (len(readings), 3):
            raise InputError("The fluxgate needs three components for each reading.")
        self.readings, self.tracks = readings, Tracks(readings)
        self.rate = 1 / (self.tracks.interval or np.inf)
        self._fluxgate = fluxgate
        self.read = np.isfinite(fluxgate).all(1) & fluxgate.any(1)
        if np.count_nonzero(self.read) < 10:
            raise InputError("The fluxgate's fields are empty. Check X_FIELD, Y_FIELD and Z_FIELD.")

    def pieces(self, fewest: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The indices of the readings in each unbroken piece, and the model's terms there."""
        for part in self.tracks.each(fewest):
            track = self.tracks.order[part]
            for piece in np.array_split(track, len(strips(track.size, cells=_CHUNK))):
                monitor.checkpoint()
                if np.count_nonzero(self.read[piece]) >= 2:
                    yield piece, self._terms(piece)

    def _terms(self, piece: np.ndarray) -> np.ndarray:
        axes = [_bridged(axis, self.read[piece]) for axis in self._fluxgate[piece].T]
        cosines = np.array(axes) / np.linalg.norm(axes, axis=0)
        # Over a tenth of a second, or the rates of a fast logger would be mostly noise.
        steady = ndimage.uniform_filter1d(cosines, int(self.rate / 20) * 2 + 1, mode="nearest")
        rates = np.gradient(steady, axis=1, edge_order=2 if piece.size > 2 else 1) * self.rate
        induced = cosines[_PRODUCTS[0]] * cosines[_PRODUCTS[1]]
        return np.vstack([cosines, induced, (cosines[:, None] * rates).reshape(9, -1)])

    def in_band(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The indices, the terms and the values, filtered and thinned."""
        if self.rate < 1.9:
            raise NotApplicable(
                f"The readings are {1 / (self.rate or 1e-9):.3g} s apart, too slow to follow the "
                "manoeuvres. Compensation needs at least two a second."
            )
        edges = BAND[0], min(BAND[1], 0.4 * self.rate)
        band = signal.butter(4, edges, "bandpass", fs=self.rate, output="sos")
        stride = max(1, int(self.rate / 10), len(self.readings) // _MOST_ROWS)
        settling = int(3 * self.rate)
        for piece, terms in self.pieces(int(_SHORTEST_SECONDS * self.rate)):
            values = self.readings.value[piece]
            if np.isfinite(values).sum() > 2:
                rows = np.vstack([terms, _bridged(values, np.isfinite(values))])
                rows = signal.sosfiltfilt(band, rows - rows[:, :1], padlen=5 * settling)
                kept = np.arange(settling, piece.size - settling, stride)
                kept = kept[np.isfinite(values[kept]) & self.read[piece[kept]]]
                yield piece[kept], rows[:-1, kept], rows[-1, kept]


def _bridged(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    if known.all():
        return values
    return np.interp(np.arange(values.size), np.flatnonzero(known), values[known])


def compensate(
    readings: Readings,
    fluxgate: np.ndarray,
    calibration: Readings | None = None,
    calibration_fluxgate: np.ndarray | None = None,
) -> Compensation:
    """The aircraft's own field, fitted to the `calibration` flight or, less well, to the survey.

    The model has 3 permanent, 6 induced and 9 eddy terms, which are fitted between 0.1 and 0.9 Hz.
    Remove spikes first.

    Parameters
    ----------
    readings : Readings
        The survey, in nT, with times. The flight that is fitted needs at least two readings a
        second.
    fluxgate : array of shape (n, 3)
        The field's x, y and z at each reading, in the aircraft's axes. Only its direction counts,
        so any unit will do.
    calibration : Readings, optional
        A high flight with rolls, pitches and yaws on four headings, in nT and with times. By
        default the survey itself is fitted, where geology disturbs the fit.
    calibration_fluxgate : array of shape (m, 3), optional
        The same for the calibration flight. It is required with `calibration`.

    Returns
    -------
    Compensation
        A named tuple:

        - `aircraft`: what to subtract from each reading, in nT. Its mean is zero, so the survey
          keeps its level.
        - `merit_before`, `merit_after`: the figure of merit of the fitted flight, in nT. That is
          the sum of the peak-to-peak effects of roll, pitch and yaw on four headings.

    References
    ----------
    Tolles and Lawson 1950; Leliak 1961.
    """
    survey = _Flight(readings, fluxgate)
    fitted = survey
    if calibration is not None:
        fitted = _Flight(calibration, np.asarray(calibration_fluxgate))
    parts = list(fitted.in_band())
    if sum(part[2].size for part in parts) < 100:
        raise InputError(
            f"No stretch of the flight lasts {_SHORTEST_SECONDS:g} s without a gap, so the model "
            "cannot be fitted. Give a CALIBRATION flight with rolls, pitches and yaws."
        )
    index, terms, values = (np.concatenate(column, axis=-1) for column in zip(*parts))
    weights = _ridge(terms.T * _LIKELY, values, fitted.rate) * _LIKELY
    before, after = _merit(fitted, index, terms[:3], (values, values - weights @ terms))
    aircraft = np.full(len(readings), np.nan)
    for piece, rows in survey.pieces(2):
        aircraft[piece] = weights @ rows
    if missed := np.count_nonzero(np.isnan(aircraft)):
        monitor.warn(f"{missed:,} readings have no fluxgate near them, and were left as they are.")
    monitor.info(f"The figure of merit fell from {before:.3g} to {after:.3g} nT.")
    # No manoeuvre shows the aircraft's mean field, so the survey keeps its level.
    return Compensation(np.nan_to_num(aircraft - np.nanmean(aircraft)), before, after)


def _ridge(design: np.ndarray, values: np.ndarray, rate: float) -> np.ndarray:
    """Reweighted, for spikes and geology. The ridge follows what the model leaves unexplained."""
    # Within the band, neighbouring rows repeat each other.
    repeats = max(1.0, min(rate, 20) / (2 * (BAND[1] - BAND[0])))
    off, likely = values, 1.0
    for _ in range(12):
        monitor.checkpoint()
        scale = deviation(off) + 1e-6
        trust = 1 / (scale**2 + off**2 / 9) / repeats
        normal = design.T @ (trust[:, None] * design)
        inverse = np.linalg.inv(normal + np.eye(len(normal)) / likely)
        weights = inverse @ (design.T @ (trust * values))
        told = len(normal) - np.trace(inverse) / likely
        # With nothing to find, this falls until the ridge holds every term at zero.
        likely = float(np.clip(weights @ weights / max(told, 1e-6), 1e-12, 1e4))
        off = values - design @ weights
    if deviation(off) > 0.9 * deviation(values):
        monitor.warn(
            "The fluxgate explains next to nothing of the readings, so nothing was taken off. A "
            "towed sensor needs no compensation; for a fixed one, give a high CALIBRATION flight."
        )
        return np.zeros(len(normal))
    return weights


def _merit(
    flight: _Flight, index: np.ndarray, cosines: np.ndarray, signals: tuple[np.ndarray, np.ndarray]
) -> tuple[float, float]:
    """The sum of the peak-to-peak effects of roll, pitch and yaw on four headings."""
    readings = flight.readings
    rate = 1 / max(float(np.median(np.diff(readings.time[index]))), 1e-3)
    window = max(3, round(6 * rate))
    swings = ndimage.uniform_filter1d(cosines**2, window)
    place = readings.x[index] + 1j * readings.y[index]
    course = np.gradient(place)
    course = course / np.maximum(np.abs(course), 1e-12)
    steady = ndimage.uniform_filter1d(course.real, 3 * window)
    steady = steady + 1j * ndimage.uniform_filter1d(course.imag, 3 * window)
    heading = np.rint((np.angle(steady) - np.angle((steady**4).sum()) / 4) / (np.pi / 2)) % 4
    straight = np.abs(steady) > 0.98
    straight |= not straight.any()
    active = straight & (swings.sum(0) >= 0.1 * np.quantile(swings.sum(0)[straight], 0.8))
    # The field keeps its angle to the axis that the aircraft turns about.
    manoeuvre = np.where(active, 3 * heading + swings.argmin(0), -1)
    flown = [m for m in range(12) if np.count_nonzero(manoeuvre == m) >= window]
    parts = [manoeuvre == m for m in flown] or [active]
    if len(flown) < 12:
        monitor.info(f"{len(flown)} of the 12 manoeuvres were found; the figure is scaled to 12.")
    before, after = (12 * float(np.mean([np.ptp(s[part]) for part in parts])) for s in signals)
    return before, after
