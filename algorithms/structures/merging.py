"""One line for each structure, from the lines of several scales and shapes."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..core import monitor
from ..core.parallel import strips
from ..core.polylines import Polylines, cross, dot
from ..tracing.linking import bridge_gaps
from ..tracing.splitting import without_corners
from .judging import KIND, SCALE, SIZE
from .marks import CONTACT, RIDGE, TROUGH

# In cells of the weaker line's scale: how near a twin lies, if of the same kind and if not.
_TWIN_CELLS, _FLANK_CELLS = 2.0, 4.0
_PARALLEL = math.cos(math.radians(35))
_NEIGHBOURS = 24
_RIDGE_BENEFIT, _LENGTH_WEIGHT = 1.2, 0.4
_SCRAP_VERTICES = 5
_GAP_CELLS, _LONG_GAP_CELLS = 12, 30


def without_twins(
    lines: Polylines,
    rank: np.ndarray,
    cell: float,
    alike: float = _TWIN_CELLS,
    fine: bool = False,
) -> Polylines:
    """Drop the stretches that run beside a line of higher `rank` which itself stays.

    `alike` is how near that is for lines of one kind. With `fine`, lines of any kind and scale
    must be that near in cells of the grid.
    """
    if len(lines) < 2:
        return lines
    points, kind, size = lines.points, lines.vertices[:, KIND], cell * lines.vertices[:, SCALE]
    size = np.minimum(size, cell) if fine else size
    along = lines.headings(lines.chainage, lines.owner, 4 * cell)
    tree = cKDTree(points, balanced_tree=False)
    pairs: list[np.ndarray] = [np.empty((2, 0), int)]
    for part in monitor.steps(strips(len(points), _NEIGHBOURS, 1 << 20), 0.3):
        near = tree.query(
            points[part], _NEIGHBOURS, distance_upper_bound=_FLANK_CELLS * size[part].max()
        )[1]
        own, column = np.nonzero(near < tree.n)
        own, other = own + part.start, near[own, column]
        step = points[other] - points[own]
        reach = np.where(fine | (kind[own] == kind[other]), alike, _FLANK_CELLS) * size[own]
        beside = (
            (rank[lines.owner[other]] > rank[lines.owner[own]])
            & (np.abs(dot(along[own], along[other])) > _PARALLEL)
            & (np.abs(cross(step, along[own])) < reach)
            & (np.abs(dot(step, along[own])) < 1.2 * size[own])
        )
        pairs.append(np.array([own[beside], other[beside]]))
    weaker, stronger = np.concatenate(pairs, 1)
    stays = np.ones(len(points), bool)
    for _ in range(3):
        stays = np.bincount(weaker[stays[stronger]], minlength=len(points)) == 0
    lines = lines.runs(stays)
    return lines.select(lines.counts >= _SCRAP_VERTICES)


def drawn_once(lines: Polylines, cell: float) -> Polylines:
    """The best line of each feature, from the judged strands of all scales."""
    scale = lines.vertices[lines.first, SCALE].round()
    parts = [lines.select(scale < 0)]
    for own in np.unique(scale):
        # A strand may turn from one ridge into another that meets it.
        thin = (scale == own) & (lines.vertices[lines.first, KIND] != CONTACT)
        pieces = without_corners(lines.select(thin), own * cell)
        part = Polylines.joined([pieces, lines.select((scale == own) & ~thin)])
        mean = part.mean(part.vertices)
        # A dipping bed has a steeper flank, which is no contact.
        size = mean[:, SIZE] + math.log(_RIDGE_BENEFIT) * (mean[:, KIND] == RIDGE)
        part = without_twins(part, size + _LENGTH_WEIGHT * np.log(part.lengths), cell)
        parts.append(rejoined(part, cell))
    lines = Polylines.joined(parts)
    # The bright rim of a pluton is part of its margin, as the flank of a long bed is of the bed.
    benefit = np.where(lines.vertices[lines.first, KIND] == RIDGE, 1.5, 1)
    return without_twins(lines, lines.lengths * benefit, cell, alike=0)


def rejoined(lines: Polylines, cell: float) -> Polylines:
    """Pieces of one kind that face each other, as one line with a vertex in each cell."""
    kinds = lines.vertices[lines.first, KIND]
    parts = [lines.select(kinds < 0)]
    for kind in np.unique(kinds):
        part = lines.select(kinds == kind)
        for gap in (_GAP_CELLS / 2, _GAP_CELLS):
            part = bridge_gaps(part, gap * cell, 2 * cell)
        # A long line may step aside, and a dyke may fade or be lost beside a stronger anomaly.
        long = part.lengths > _LONG_GAP_CELLS * cell
        gap = _LONG_GAP_CELLS if kind in (RIDGE, TROUGH) else _GAP_CELLS / 2
        parts += [
            part.select(~long),
            bridge_gaps(part.select(long), gap * cell, 5 * cell, 0.08, 0.6),
        ]
    return Polylines.joined(parts).resampled(cell).smoothed(8)
