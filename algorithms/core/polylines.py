"""Many polylines in two arrays, so that work on them needs no Python loop."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Polylines:
    """Line i is `vertices[starts[i]:starts[i + 1]]`.

    The first two columns of `vertices` are east and north; any others are carried along.
    """

    vertices: np.ndarray
    starts: np.ndarray

    @classmethod
    def from_counts(cls, vertices: np.ndarray, counts: np.ndarray) -> Polylines:
        return cls(vertices, np.r_[0, np.cumsum(counts)].astype(int))

    @classmethod
    def from_arrays(cls, lines: Sequence[np.ndarray]) -> Polylines:
        vertices = np.concatenate(lines).astype(float) if len(lines) else np.empty((0, 2))
        return cls.from_counts(vertices, np.array([len(line) for line in lines], int))

    @classmethod
    def joined(cls, sets: Sequence[Polylines]) -> Polylines:
        counts = np.concatenate([lines.counts for lines in sets])
        return cls.from_counts(np.concatenate([lines.vertices for lines in sets]), counts)

    def __len__(self) -> int:
        return self.starts.size - 1

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self.vertices[a:b] for a, b in zip(self.starts, self.starts[1:]))

    @property
    def points(self) -> np.ndarray:
        return self.vertices[:, :2]

    @property
    def first(self) -> np.ndarray:
        return self.starts[:-1]

    @property
    def last(self) -> np.ndarray:
        return self.starts[1:] - 1

    @cached_property
    def counts(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def owner(self) -> np.ndarray:
        """The line of each vertex."""
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def steps(self) -> np.ndarray:
        """From each vertex to the next of its line; zero at the last."""
        steps = np.roll(self.points, -1, axis=0) - self.points
        steps[self.last] = 0
        return steps

    @cached_property
    def step_lengths(self) -> np.ndarray:
        return norm(self.steps)

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.total(self.step_lengths)

    @cached_property
    def chainage(self) -> np.ndarray:
        """Distance along all the lines laid end to end, with a metre between one and the next."""
        return np.cumsum(self.step_lengths) - self.step_lengths + self.owner

    @property
    def strikes(self) -> np.ndarray:
        """The strike of each line's long axis, from 0 to 180."""
        east, north = (self.points - self.mean(self.points)[self.owner]).T
        doubled = np.arctan2(self.total(2 * east * north), self.total(north**2 - east**2))
        return np.degrees(doubled / 2).round(6) % 180

    def total(self, values: np.ndarray) -> np.ndarray:
        return self.reduce(np.add, values)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return (self.total(values).T / self.counts).T

    def median(self, values: np.ndarray) -> np.ndarray:
        return values[np.lexsort((values, self.owner))][self.first + self.counts // 2]

    def reduce(self, operation: Any, values: np.ndarray) -> np.ndarray:
        return operation.reduceat(values, self.first) if len(self) else values[:0]

    def at(self, chainage: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """Vertices interpolated at `chainage`, which is held within the given lines."""
        if not len(self):
            return self.vertices[:0]
        held = np.clip(chainage, self.chainage[self.first[lines]], self.chainage[self.last[lines]])
        place = np.interp(held, self.chainage, self._ranks)
        index = np.minimum(place.astype(int), len(self.vertices) - 2)
        before, after = (self.vertices.take(i, axis=0) for i in (index, index + 1))
        share = (place - index)[:, None]
        return before * (1 - share) + after * share

    @cached_property
    def _ranks(self) -> np.ndarray:
        return np.arange(len(self.vertices), dtype=float)

    @cached_property
    def bare(self) -> Polylines:
        """Without the columns that are carried along."""
        return Polylines(np.ascontiguousarray(self.points), self.starts)

    def headings(self, chainage: np.ndarray, lines: np.ndarray, reach: float) -> np.ndarray:
        """The direction from `reach` behind to `reach` ahead, which a jagged line does not sway."""
        return unit(self.bare.at(chainage + reach, lines) - self.bare.at(chainage - reach, lines))

    def ends(self, reach: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and then the last vertices, and their outward directions over `reach`."""
        ends = np.r_[self.first, self.last]
        inward = np.broadcast_to(reach, len(self))
        behind = self.at(self.chainage[ends] + np.r_[inward, -inward], self.owner[ends])
        return ends, unit(self.points[ends] - behind[:, :2])

    def select(self, keep: np.ndarray) -> Polylines:
        return Polylines.from_counts(self.vertices.compress(keep[self.owner], 0), self.counts[keep])

    def runs(self, keep: np.ndarray) -> Polylines:
        """The runs of two or more kept vertices."""
        run = (self.owner + np.cumsum(~keep))[keep]
        runs = Polylines.from_counts(
            self.vertices.compress(keep, 0), np.unique(run, return_counts=True)[1]
        )
        return runs.select(runs.counts > 1)

    def running_mean(self, values: np.ndarray, reach: int) -> np.ndarray:
        """Over the vertices of the same line within `reach` of each."""
        index = np.arange(len(values))
        start = np.maximum(index - reach, self.first[self.owner])
        stop = np.minimum(index + reach, self.last[self.owner]) + 1
        sums = np.cumsum(np.insert(values.astype(float), 0, 0, axis=0), axis=0)
        return ((sums[stop] - sums[start]).T / (stop - start)).T

    def with_points(self, points: np.ndarray) -> Polylines:
        return replace(self, vertices=np.column_stack([points, self.vertices[:, 2:]]))

    def moved_to(self, points: np.ndarray) -> Polylines:
        """The same lines in other coordinates, carrying the present ones along."""
        return replace(self, vertices=np.column_stack([points, self.vertices]))

    def between(self, lines: np.ndarray, start: np.ndarray, stop: np.ndarray) -> Polylines:
        """The parts of `lines` from one chainage to another."""
        first = np.searchsorted(self.chainage, start + 1e-6)
        inner = np.maximum(np.searchsorted(self.chainage, stop - 1e-6) - first, 0)
        part, rank = expand(inner + 2)
        parts = Polylines.from_counts(
            self.vertices[np.clip(first[part] + rank - 1, 0, self.starts[-1] - 1)], inner + 2
        )
        parts.vertices[parts.first] = self.at(start, lines)
        parts.vertices[parts.last] = self.at(stop, lines)
        return parts

    def resampled(self, spacing: float) -> Polylines:
        counts = np.maximum(np.rint(self.lengths / spacing).astype(int), 1) + 1
        lines, rank = expand(counts)
        along = rank * (self.lengths / (counts - 1))[lines]
        return Polylines.from_counts(
            self.at(self.chainage[self.first[lines]] + along, lines), counts
        )

    def smoothed(self, passes: int) -> Polylines:
        """Binomial smoothing with fixed ends, with most of its inward shrinkage given back."""
        ends = np.r_[self.first, self.last]

        def blur(points: np.ndarray) -> np.ndarray:
            for _ in range(passes):
                fixed = points[ends]
                points = (np.roll(points, 1, 0) + 2 * points + np.roll(points, -1, 0)) / 4
                points[ends] = fixed
            return points

        once = blur(self.points)
        return self.with_points(once + blur(self.points - once))

    def cut(self, at: np.ndarray) -> Polylines:
        """Split at these inner vertices, which both parts keep."""
        at = np.unique(at)
        vertices = np.insert(self.vertices, at, self.vertices[at], axis=0)
        moved = self.starts + np.searchsorted(at, self.starts)
        return Polylines(vertices, np.sort(np.r_[moved, at + np.arange(at.size) + 1]))


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index repeated `counts` times, and the rank of each repeat."""
    index = np.repeat(np.arange(counts.size), counts)
    return index, np.arange(index.size) - (np.cumsum(counts) - counts)[index]


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(norm(vectors), 1e-300)[:, None]


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def strike_of(vectors: np.ndarray) -> np.ndarray:
    """Degrees clockwise from north, from 0 to 180."""
    return np.degrees(np.arctan2(vectors[:, 0], vectors[:, 1])).round(6) % 180
