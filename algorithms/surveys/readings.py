"""The value that every survey step takes, and the unbroken tracks in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import monitor
from ..core.errors import InputError, NotApplicable

NO_LINE = -1
# A step of this many usual ones, in time or on the ground, breaks a track.
_BREAK_STEPS = 10


@dataclass(frozen=True, eq=False)
class Readings:
    """Measurements at `x` and `y`. In any other column, one value may stand for all.

    Parameters
    ----------
    x : array of shape (n,)
        Metres east.
    y : array of shape (n,)
        Metres north.
    value : array of shape (n,)
        What was read, with NaN where it is missing. The magnetic corrections take it as nT.
    line : array of int, default -1
        Each reading's line, numbered from 0, or −1 off the lines. `split_lines` finds it.
    time : array, optional
        Seconds since 1970, in UTC. Without times, the readings must be in the order in which they
        were taken.
    tie : array of bool, default False
        Whether each reading is on a tie line. `find_ties` finds it.
    height : array, optional
        Metres above the sea.
    clearance : array, optional
        Metres above the ground.

    Attributes
    ----------
    x, y, value, line, time, tie, height, clearance : ndarray
        The columns, read-only and each of length n. A missing time or height is NaN.
    line_count : int
        The highest line number, plus one.

    Examples
    --------
    >>> readings = pf.Readings(x=[0, 10, 20], y=0, value=[51.0, 53.0, 52.0], line=0)
    >>> corrected = readings.with_values(readings.value - 50)
    >>> len(corrected), corrected.value.tolist(), corrected.line.tolist()
    (3, [1.0, 3.0, 2.0], [0, 0, 0])
    """

    x: np.ndarray
    y: np.ndarray
    value: np.ndarray
    line: np.ndarray = NO_LINE  # type: ignore[assignment]
    time: np.ndarray = None  # type: ignore[assignment]
    tie: np.ndarray = False  # type: ignore[assignment]
    height: np.ndarray = None  # type: ignore[assignment]
    clearance: np.ndarray = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            kind: type = {"line": np.int32, "tie": bool}.get(name, float)
            try:
                given: np.ndarray = np.asarray(getattr(self, name), kind)
                column = np.broadcast_to(given, (np.size(self.x),))
            except ValueError:
                raise InputError(f"The readings' {name} needs one number for each x.") from None
            object.__setattr__(self, name, column)
        if not (np.isfinite(self.x).all() and np.isfinite(self.y).all()):
            raise InputError("Some readings have no position. Leave them out.")

    def __len__(self) -> int:
        return len(self.x)

    def select(self, keep: np.ndarray) -> Readings:
        if keep.dtype == bool and keep.all():
            return self
        columns = (getattr(self, name) for name in self.__dataclass_fields__)
        # One value that stands for all takes no memory.
        x, *others = (
            c[:1] if i and c.strides == (0,) and len(c) else c[keep] for i, c in enumerate(columns)
        )
        return Readings(x, *others)

    def scaled(self, along_x: float, along_y: float) -> Readings:
        return (
            self
            if along_x == along_y == 1
            else replace(self, x=self.x * along_x, y=self.y * along_y)
        )

    def with_values(self, value: np.ndarray) -> Readings:
        other = replace(self, value=value)
        if "tracks" in self.__dict__:
            other.__dict__["tracks"] = self.tracks
        return other

    @cached_property
    def has_time(self) -> bool:
        """Dates alone, which all fall on midnight, are no times."""
        known = self.time[np.isfinite(self.time)]
        return bool(2 * known.size > len(self) and (known[:1000] % 86_400).any())

    @cached_property
    def line_count(self) -> int:
        return int(self.line.max(initial=NO_LINE)) + 1

    @cached_property
    def tracks(self) -> Tracks:
        return Tracks(self, self.line)

    def require_time(self, purpose: str) -> None:
        if not self.has_time:
            raise NotApplicable(
                f"The readings have no times, which {purpose} needs. Import them with their "
                "TIME_COLUMN, or choose the TIME_FIELD."
            )

    def require_lines(self, purpose: str) -> None:
        if np.count_nonzero(np.bincount(self.line[self.line >= 0]) > 2) < 2:
            raise NotApplicable(
                f"The readings do not lie on two or more lines, which {purpose} needs. Choose the "
                "LINE_FIELD, or leave this step out for scattered stations."
            )


class Tracks:
    """The readings in the order they were taken, line by line, and cut at every gap.

    `order` indexes the readings, and track i is `order[bounds[i]:bounds[i + 1]]`. `chainage` is
    the distance travelled, in that order, and stands still between tracks.
    """

    def __init__(self, readings: Readings, line: np.ndarray | None = None) -> None:
        keys = [readings.time] * readings.has_time + ([] if line is None else [line])
        self.order = _order_by(keys, len(readings))
        steps = np.hypot(np.diff(readings.x[self.order]), np.diff(readings.y[self.order]))
        breaks = np.zeros(steps.size, bool) if line is None else np.diff(line[self.order]) != 0
        # Positions often repeat between one fix and the next.
        self.step = _usual(steps[~breaks], 0.75)
        self.interval = 0.0
        if readings.has_time:
            waits = np.diff(readings.time[self.order])
            self.interval = _usual(waits[~breaks], 0.5)
            breaks |= ~(waits <= _BREAK_STEPS * self.interval)
        breaks |= steps > _BREAK_STEPS * self.step
        self.bounds = np.r_[0, np.flatnonzero(breaks) + 1, len(readings)]
        self.chainage = np.r_[0, np.cumsum(np.where(breaks, 0, steps))][: len(readings)]

    @cached_property
    def owner(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.bounds) - 1, dtype=np.int32), np.diff(self.bounds))

    def each(self, fewest: int = 2) -> Iterator[slice]:
        """The places in `order` of each track that has this many readings."""
        for index in np.flatnonzero(np.diff(self.bounds) >= fewest):
            monitor.checkpoint((self.bounds[index + 1] - self.bounds[index]) / self.bounds[-1])
            yield slice(self.bounds[index], self.bounds[index + 1])

    def restored(self, ordered: np.ndarray) -> np.ndarray:
        """Back in the order of the readings."""
        result = np.empty_like(ordered)
        result[self.order] = ordered
        return result

    def stations(self, step: float) -> tuple[np.ndarray, np.ndarray]:
        """Fractional places in `order`, evenly and at most `step` apart, and the track of each."""
        first, last = self.bounds[:-1], self.bounds[1:] - 1
        lengths = self.chainage[last] - self.chainage[first]
        counts = np.where(lengths > 0, np.ceil(lengths / step) + 1, 0).astype(int)
        track = np.repeat(np.arange(counts.size), counts)
        share = (np.arange(track.size) - (counts.cumsum() - counts)[track]) / (counts[track] - 1)
        chainage = self.chainage[first[track]] + share * lengths[track]
        places = np.interp(chainage, self.chainage, np.arange(self.order.size))
        return places.clip(first[track], last[track]), track

    def at(self, column: np.ndarray, places: np.ndarray) -> np.ndarray:
        """A column of the readings, interpolated at fractional places in `order`."""
        before, after = (self.order[whole(places).astype(int)] for whole in (np.floor, np.ceil))
        return column[before] + (places % 1) * (column[after] - column[before])


def _order_by(keys: list[np.ndarray], count: int) -> np.ndarray:
    """As `np.lexsort`, but a stable sort is many times faster on keys that come in runs."""
    order = np.arange(count)
    for key in keys:
        order = order[np.argsort(key[order], kind="stable")]
    return order


def _usual(steps: np.ndarray, share: float) -> float:
    steps = steps[steps > 0]
    return float(np.quantile(steps[:: 1 + steps.size // 200_000], share)) if steps.size else 0.0


def deviation(values: np.ndarray) -> float:
    """The standard deviation about zero, from the median size, so that outliers do not count."""
    return 1.4826 * float(np.median(np.abs(values))) if np.size(values) else 0.0


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
