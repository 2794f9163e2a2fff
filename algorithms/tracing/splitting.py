"""Cutting lines where a geologist would lift the pencil: at junctions and at corners."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..core import monitor
from ..core.polylines import Polylines, cross, dot, norm, unit
from .linking import close_pairs

_CORNER, _BEND = math.radians(45), math.radians(30)
_CORNER_ARM_CELLS = 6
# A line that strays from its chord by this share of it has no strike to speak of.
_MOST_BOW = 0.3
_TOUCH_CELLS = 0.8
_AIM = math.cos(math.radians(30))


def split_at_corners(lines: Polylines, min_length: float, cell: float) -> Polylines:
    """`lines` have about one vertex a cell. No part gets shorter than `min_length`."""
    lines = _rings_from_their_sharpest_bend(lines, cell)
    finished = []
    while len(lines):
        monitor.checkpoint(1)
        turn, owner = _turns(lines, cell), lines.owner
        chords = lines.points[lines.last] - lines.points[lines.first]
        offsets = lines.points - lines.points[lines.first][owner]
        along = np.clip(dot(offsets, unit(chords)[owner]), 0, norm(chords)[owner])
        bow = norm(offsets - along[:, None] * unit(chords)[owner])
        deepest = lines.reduce(np.maximum, bow)
        bowed = (deepest > _MOST_BOW * norm(chords))[owner] & (bow > 0.7 * deepest[owner])
        crest = (turn >= np.roll(turn, 1)) & (turn >= np.roll(turn, -1))
        fits = (bowed | (turn > _CORNER) & crest) & _leaves_room(lines, min_length)
        cuts = _best_of_each(lines, np.where(fits, turn, -1))
        done = np.ones(len(lines), bool)
        done[owner[cuts]] = False
        finished.append(lines.select(done))
        lines = lines.cut(cuts).select(np.repeat(~done, 2 - done))
    return Polylines.joined([lines, *finished])


def without_corners(lines: Polylines, cell: float) -> Polylines:
    """Without the stretches that turn sharply, so that the parts can join other lines."""
    return lines.runs(_turns(lines, cell) < _BEND) if len(lines) else lines


def split_at_junctions(
    lines: Polylines, min_length: float, max_gap: float, cell: float
) -> Polylines:
    """Carry loose ends on to the line they point at, and cut lines where they meet."""
    if len(lines) < 2:
        return lines
    lines = _extended(lines, max_gap, cell)
    a, b = close_pairs(lines.points, _TOUCH_CELLS * cell)
    points, room = lines.points.copy(), _leaves_room(lines, min_length)
    may_cut = (lines.owner[a] != lines.owner[b]) & (room[a] | room[b])
    a, b = a[may_cut], b[may_cut]
    is_end = np.zeros(len(points), bool)
    is_end[np.r_[lines.first, lines.last]] = True
    taken = np.zeros(len(points), bool)
    # A cut also keeps the next one away, so that no part gets too short.
    guard = math.ceil(min_length / cell * 1.1)
    cuts = []
    for pair in np.column_stack([a, b])[np.argsort(norm(points[a] - points[b]), kind="stable")]:
        monitor.checkpoint()
        new = [vertex for vertex in pair if room[vertex] and not taken[vertex]]
        if new and not is_end[pair].any() and not taken[pair].any():
            points[pair] = points[pair].mean(0)
        for vertex in new:
            line = lines.owner[vertex]
            near = max(lines.first[line], vertex - guard), min(lines.last[line], vertex + guard)
            taken[near[0] : near[1] + 1] = True
        cuts += new
    return lines.with_points(points).cut(np.array(cuts, int))


def _extended(lines: Polylines, max_gap: float, cell: float) -> Polylines:
    ends, outward = lines.ends(5 * cell)
    monitor.checkpoint(1)
    tree = cKDTree(lines.points, balanced_tree=False)
    target = np.full(ends.size, -1)
    for reach in np.arange(0, max_gap + cell / 2, cell):
        monitor.checkpoint()
        open_ = np.flatnonzero(target < 0)
        probes = lines.points[ends[open_]] + reach * outward[open_]
        hit = tree.query(probes, distance_upper_bound=_TOUCH_CELLS * cell)[1]
        open_, hit = open_[hit < tree.n], hit[hit < tree.n]
        step = lines.points[hit] - lines.points[ends[open_]]
        heading = unit(lines.steps[hit] + lines.steps[hit - 1])
        meets = (
            (lines.owner[hit] != lines.owner[ends[open_]])
            & (dot(unit(step), outward[open_]) > _AIM)
            & (np.abs(cross(heading, outward[open_])) > 0.3)
        )
        target[open_[meets]] = hit[meets]
    grown = np.flatnonzero(target >= 0)[::-1]
    added = lines.vertices[ends[grown]]
    added[:, :2] = lines.points[target[grown]]
    # Tails come first in `grown`, so one goes in before the head of the next line.
    vertices = np.insert(lines.vertices, ends[grown] + (grown >= len(lines)), added, axis=0)
    extra = np.bincount(lines.owner[ends[grown]], minlength=len(lines))
    return Polylines.from_counts(vertices, lines.counts + extra)


def _turns(lines: Polylines, cell: float) -> np.ndarray:
    """The change of direction at each vertex, between arms of a few cells."""
    arm, lines = _CORNER_ARM_CELLS * cell, lines.bare
    before = lines.points - lines.at(lines.chainage - arm, lines.owner)
    after = lines.at(lines.chainage + arm, lines.owner) - lines.points
    return np.abs(np.arctan2(cross(before, after), dot(before, after)))


def _leaves_room(lines: Polylines, min_length: float) -> np.ndarray:
    along = lines.chainage - lines.chainage[lines.first][lines.owner]
    room = np.minimum(along, lines.lengths[lines.owner] - along) >= min_length
    room[np.r_[lines.first, lines.last]] = False
    return room


def _best_of_each(lines: Polylines, merit: np.ndarray) -> np.ndarray:
    """The vertex of highest merit in each line that has one of zero or more."""
    best = np.flatnonzero((merit == lines.reduce(np.maximum, merit)[lines.owner]) & (merit >= 0))
    return best[np.unique(lines.owner[best], return_index=True)[1]]


def _rings_from_their_sharpest_bend(lines: Polylines, cell: float) -> Polylines:
    is_ring = norm(lines.points[lines.first] - lines.points[lines.last]) < 1e-6 * cell
    rings, shift = lines.select(is_ring), np.zeros(len(lines), int)
    shift[is_ring] = _best_of_each(rings, _turns(rings, cell)) - rings.first
    index, first = np.arange(len(lines.points)), lines.first[lines.owner]
    rolled = first + (index - first + shift[lines.owner]) % (lines.counts - 1)[lines.owner]
    return Polylines(
        lines.vertices.take(np.where(is_ring[lines.owner], rolled, index), 0), lines.starts
    )
