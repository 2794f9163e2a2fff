"""Which stretches of one set of lines run within a tolerance of another. Exact, and indexed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core import monitor
from ..core.polylines import Polylines, cross, dot, expand

_MOST_PIECES = 1_000_000
_PAIRS_AT_ONCE = 1_000_000


class Stretches(NamedTuple):
    """Disjoint, ordered intervals of chainage."""

    start: np.ndarray
    stop: np.ndarray

    @property
    def length(self) -> float:
        return float((self.stop - self.start).sum())


class Score(NamedTuple):
    precision: float
    recall: float

    @property
    def f1(self) -> float:
        total = self.precision + self.recall
        return 2 * self.precision * self.recall / total if total else 0.0


def score_lines(
    detected: Polylines, truth: Polylines, tolerance: float, max_angle: float = 90.0
) -> Score:
    return Score(
        covered_share(detected, stretches_near(detected, truth, tolerance, max_angle)),
        covered_share(truth, stretches_near(truth, detected, tolerance, max_angle)),
    )


def covered_share(lines: Polylines, stretches: Stretches) -> float:
    total = float(lines.lengths.sum())
    return min(1.0, stretches.length / total) if total else 0.0


def stretches_near(
    lines: Polylines, others: Polylines, tolerance: float, max_angle: float
) -> Stretches:
    """Where `lines` are within `tolerance` of a segment of `others` within `max_angle` of them."""
    found = [(np.zeros(0), np.zeros(0))]
    lengths = np.r_[lines.step_lengths, others.step_lengths]
    if lines.step_lengths.any() and others.step_lengths.any():
        # Pieces of one size let a point index find every pair of segments that might be close.
        size = max(tolerance, float(np.median(lengths[lengths > 0])), lengths.sum() / _MOST_PIECES)
        own, other = _Pieces(lines, size, tolerance), _Pieces(others, size, tolerance)
        tree = cKDTree(other.middle, balanced_tree=False)
        radius = tolerance + (own.length.max() + other.length.max()) / 2
        crowd = tree.query_ball_point(own.middle[::50], radius, return_length=True).mean()
        batches = math.ceil(len(own.middle) * (crowd + 1) / _PAIRS_AT_ONCE)
        least_cosine = math.cos(math.radians(max_angle)) - 1e-9
        for batch in monitor.steps(np.array_split(np.arange(len(own.middle)), batches), 0.4):
            near = cKDTree(own.middle[batch], balanced_tree=False)
            pairs = near.sparse_distance_matrix(tree, radius, output_type="ndarray")
            i, j = batch[pairs["i"]], pairs["j"]
            aligned = np.abs(dot(own.heading[i], other.heading[j])) >= least_cosine
            found.append(merged(*_within(own, i[aligned], other, j[aligned], tolerance)))
    return merged(*(np.concatenate(parts) for parts in zip(*found)))


def merged(start: np.ndarray, stop: np.ndarray) -> Stretches:
    if start.size == 0:
        return Stretches(start, stop)
    order = np.argsort(start)
    start, reached = start[order], np.maximum.accumulate(stop[order])
    # Rounding in a long chainage must not open a gap at a vertex.
    opens = np.r_[True, start[1:] > reached[:-1] + 1e-5]
    return Stretches(start[opens], reached[np.roll(opens, -1)])


class _Pieces:
    def __init__(self, lines: Polylines, size: float, reach: float) -> None:
        counts = np.ceil(lines.step_lengths / size).astype(int)
        vertex, rank = expand(counts)
        self.length = lines.step_lengths[vertex] / counts[vertex]
        self.direction = lines.steps[vertex] / lines.step_lengths[vertex, None]
        self.chainage = lines.chainage[vertex] + rank * self.length
        self.start = lines.points[vertex] + self.direction * (rank * self.length)[:, None]
        self.middle = self.start + self.direction * self.length[:, None] / 2
        self.heading = lines.headings(self.chainage + self.length / 2, lines.owner[vertex], reach)


def _within(
    own: _Pieces, i: np.ndarray, other: _Pieces, j: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The chainages between which piece i is inside the buffer of piece j.

    The buffer is a rectangle and two discs, and convex, so their intervals join into one.
    """
    offset, axis, length = own.start[i] - other.start[j], other.direction[j], other.length[j]
    x, y = dot(offset, axis), cross(axis, offset)
    dx, dy = dot(own.direction[i], axis), cross(axis, own.direction[i])
    along, across = _between(x, dx, 0, length), _between(y, dy, -tolerance, tolerance)
    enter, leave = np.maximum(along[0], across[0]), np.minimum(along[1], across[1])
    enter, leave = np.where(enter < leave, enter, np.inf), np.where(enter < leave, leave, -np.inf)
    for to_centre in (x, x - length):
        closest = -(to_centre * dx + y * dy)
        slack = tolerance**2 - (to_centre * dy - y * dx) ** 2
        half = np.sqrt(np.maximum(slack, 0))
        enter = np.where(slack > 0, np.minimum(enter, closest - half), enter)
        leave = np.where(slack > 0, np.maximum(leave, closest + half), leave)
    enter, leave = np.maximum(enter, 0), np.minimum(leave, own.length[i])
    inside = enter < leave
    return (own.chainage[i] + enter)[inside], (own.chainage[i] + leave)[inside]


def _between(
    position: np.ndarray, rate: np.ndarray, low: float, high: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rate = np.where(np.abs(rate) < 1e-12, 1e-12, rate)
    one, other = (low - position) / rate, (high - position) / rate
    return np.minimum(one, other), np.maximum(one, other)
