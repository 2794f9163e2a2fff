"""The plan of a survey: its lines' direction and spacing, and which of them are ties."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage

from ...core import monitor
from ..readings import Readings, weighted_median

# Degrees.
PARALLEL, ON_COURSE = 15.0, 25.0
# A tie lies this many times farther from its neighbours than the lines that it crosses do.
_TIE_SPACINGS = 1.6
FEWEST_READINGS = 4
_MOST_DIRECTIONS = 4


def axial_difference(one: np.ndarray, other: np.ndarray | float) -> np.ndarray:
    return np.abs((one - other + 90) % 180 - 90)


class Plan:
    """Each line as a straight chord. One that is too short to have a direction has no length."""

    def __init__(self, readings: Readings) -> None:
        self.count = readings.line_count
        on = np.flatnonzero(readings.line >= 0)
        line = readings.line[on]
        sizes = np.bincount(line, minlength=self.count)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.bincount(line, values, self.count) / np.maximum(sizes, 1)

        x, y = readings.x[on], readings.y[on]
        self.x, self.y = mean(x), mean(y)
        x, y = x - self.x[line], y - self.y[line]
        angle = np.arctan2(2 * mean(x * y), mean(y * y) - mean(x * x)) / 2
        self.azimuth = np.degrees(angle) % 180
        self._east, self._north = np.sin(angle), np.cos(angle)
        along = x * self._east[line] + y * self._north[line]
        self.length = np.sqrt(12 * mean(along**2)) * (sizes >= FEWEST_READINGS)
        self.is_tie = mean(readings.tie[on]) > 0.5

    def _seen_from(self, line: int) -> tuple[np.ndarray, ...]:
        """The other chords' middles along and across this one, and their turn's cosine and sine."""
        east, north = self._east[line], self._north[line]
        x, y = self.x - self.x[line], self.y - self.y[line]
        return (
            x * east + y * north,
            x * north - y * east,
            self._east * east + self._north * north,
            self._east * north - self._north * east,
        )

    @cached_property
    def spacings(self) -> np.ndarray:
        """From each line to the nearest parallel one beside it, or infinity."""
        nearest = np.full((self.count, 4), np.inf)
        for line in map(int, np.flatnonzero(self.length)):
            monitor.checkpoint()
            along, across, cosine, sine = self._seen_from(line)
            start = np.maximum(along - self.length / 2, -self.length[line] / 2)
            stop = np.minimum(along + self.length / 2, self.length[line] / 2)
            beside = stop - start > 0.3 * np.minimum(self.length, self.length[line])
            beside &= np.abs(sine) < np.sin(np.radians(PARALLEL))
            beside[line] = False
            shift = ((start + stop) / 2 - along)[beside] * sine[beside] / cosine[beside]
            found = np.sort(np.abs(across[beside] + shift))[:4]
            nearest[line, : found.size] = found
        known = np.isfinite(nearest[:, 1])
        # A line that was flown twice is not its own neighbour.
        repeat = np.median(nearest[known, 1]) / 4 if known.any() else 0.0
        return np.where(nearest > repeat, nearest, np.inf).min(1)

    def ties(self) -> np.ndarray:
        """Those that cross closer-set lines, so blocks may differ in direction and spacing."""
        tie = np.zeros(self.count, bool)
        for line in map(int, np.flatnonzero(self.length)):
            monitor.checkpoint()
            along, across, cosine, sine = self._seen_from(line)
            steep = np.flatnonzero((np.abs(sine) > 0.4) & (self.length > 0))
            reach = -across[steep] / sine[steep]
            met = np.abs(reach) < 0.55 * self.length[steep]
            met &= np.abs(along[steep] + reach * cosine[steep]) < 0.55 * self.length[line]
            if crossed := self.spacings[steep[met]].tolist():
                tie[line] = self.spacings[line] > _TIE_SPACINGS * sorted(crossed)[len(crossed) // 2]
        return tie

    @property
    def _flown(self) -> np.ndarray:
        return np.flatnonzero((self.length > 0) & ~self.is_tie & np.isfinite(self.spacings))

    @property
    def spacing(self) -> float | None:
        """Without the ties. Of two large blocks, the closer-flown one decides."""
        lines = self._flown
        if not lines.size:
            return None
        order = lines[np.argsort(self.spacings[lines])]
        lengths = np.cumsum(self.length[order])
        return float(self.spacings[order[np.searchsorted(lengths, 0.3 * lengths[-1])]])

    @property
    def direction(self) -> float | None:
        lines = self._flown
        if not lines.size:
            return None
        return directions(self.azimuth[lines], self.length[lines])[0]

    def families(self) -> list[float]:
        """The azimuths of the sets of parallel lines, the longest first."""
        return directions(self.azimuth, self.length) if self.length.any() else []


def directions(azimuths: np.ndarray, lengths: np.ndarray) -> list[float]:
    found: list[float] = []
    left = lengths.astype(float)
    while len(found) < _MOST_DIRECTIONS and left.sum() > 0:
        rose = np.bincount(azimuths.astype(int) % 180, left, 180)
        peak = ndimage.gaussian_filter1d(rose, 3, mode="wrap").argmax() + 0.5
        near = axial_difference(azimuths, peak) < 8
        if left[near].sum() < 0.01 * lengths.sum():
            break
        turn = (azimuths[near] - peak + 90) % 180 - 90
        found.append((peak + weighted_median(turn, left[near])) % 180)
        left[axial_difference(azimuths, peak) < ON_COURSE + 5] = 0
    return found or [float(azimuths[lengths.argmax()])]
