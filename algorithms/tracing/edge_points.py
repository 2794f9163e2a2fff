"""Edge points after Blakely and Simpson (1986)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.errors import require_range
from ..core.grid import Grid
from ..core.parallel import each, strips
from ..core.polylines import strike_of
from ..core.windows import surrounded
from ..edges.declaration import Feature
from .ridges import OUTLINE_CELLS, Neighbourhood, parabola_peak, slope_per_metre, upright_image
from .thresholds import edge_thresholds

_DIRECTIONS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])


class EdgePoints(NamedTuple):
    """`points` are (east, north) metres from the first cell."""

    points: np.ndarray
    value: np.ndarray
    score: np.ndarray
    strike: np.ndarray


def find_edge_points(
    grid: Grid, feature: Feature, min_score: int = 2, threshold: float | None = None
) -> EdgePoints:
    """The score counts the directions, of four, in which a cell is a peak or lies on the zero."""
    require_range("The minimum score", min_score, 1, 4)
    grid.require_data()
    least = edge_thresholds(grid, feature, given=threshold).high
    image = upright_image(grid, feature)
    inside = surrounded(grid.valid, OUTLINE_CELLS)

    def find(rows: slice) -> np.ndarray:
        row, column = np.nonzero(inside[rows])
        near = Neighbourhood(image, row + rows.start, column)
        test = _zeros if feature == Feature.ZERO else _peaks
        score, offsets, value, normals = test(near, grid)
        tangents = grid.to_ground(np.column_stack([-normals[:, 1], normals[:, 0]]))
        keep = (score >= min_score) & (value >= least)
        points = grid.to_ground((near.cells + offsets)[keep])
        return np.column_stack([points, value[keep], score[keep], strike_of(tangents[keep])])

    found = np.concatenate(each(find, strips(*grid.shape, 1 << 16), passes=10))
    if feature != Feature.ZERO:
        # The parabola through a sharp crest overshoots, even the range of a bounded filter.
        np.minimum(found[:, 2], image[grid.valid].max(), out=found[:, 2])
    sign = -1 if feature == Feature.MINIMA else 1
    return EdgePoints(found[:, :2], sign * found[:, 2], found[:, 3].astype(int), found[:, 4])


def _sides(near: Neighbourhood) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    before, after = (np.array([near.at(*sign * step) for step in _DIRECTIONS]) for sign in (-1, 1))
    return before, near.at(0, 0), after


def _peaks(near: Neighbourhood, grid: Grid) -> tuple[np.ndarray, ...]:
    before, centre, after = _sides(near)
    # A crest midway between two equal cells goes to the first of them.
    peak = (centre > before) & (centre >= after)
    bend = (2 * centre - before - after) / (grid.to_ground(_DIRECTIONS) ** 2).sum(1)[:, None]
    best = np.where(peak, bend, -np.inf).argmax(0)
    pick = best, np.arange(best.size)
    found = peak.any(0)
    offset, value = parabola_peak(
        np.where(found, before[pick], centre), centre, np.where(found, after[pick], centre)
    )
    return peak.sum(0), offset[:, None] * _DIRECTIONS[best], value, near.curvatures()[0]


def _zeros(near: Neighbourhood, grid: Grid) -> tuple[np.ndarray, ...]:
    before, centre, after = _sides(near)
    gradient = near.gradient()
    # Of the two cells on either side of the contour, the nearer one speaks for it.
    nearest = np.zeros(centre.size, bool)
    offsets = np.zeros_like(gradient)
    for axis in range(2):
        steepest = np.abs(gradient).argmax(1) == axis
        for sign, other in ((-1, before[axis]), (1, after[axis])):
            nearer = np.abs(centre) < np.abs(other) if sign < 0 else np.abs(centre) <= np.abs(other)
            here = steepest & nearer & ((centre > 0) != (other > 0))
            offsets[here, axis] = sign * centre[here] / (centre[here] - other[here])
            nearest |= here
    score = ((before > 0) != (after > 0)).sum(0) * nearest
    return score, offsets, slope_per_metre(gradient, grid), gradient
