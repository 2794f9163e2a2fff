"""Lineaments: the ridges of an edge filter as long, smooth lines."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core import monitor, whole
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.polylines import Polylines, norm, strike_of
from ..core.round_numbers import rounded
from ..edges.declaration import Feature
from .linking import bridge_gaps, link_points
from .ridges import find_ridge_points
from .splitting import split_at_corners, split_at_junctions
from .thresholds import edge_thresholds

MIN_LENGTH_CELLS = 15
# What counts as a speck depends on the scale at which the survey is seen.
_LEAST_SHARE_OF_SIDE = 0.035
MAX_GAP_CELLS = 6
_LEAST_CHAIN_POINTS = 4
_SMOOTHING_PASSES = 12
# A curl that fits in a box of this share of the least length is a speck, not a line.
_LEAST_EXTENT = 0.75


@dataclass(frozen=True, eq=False)
class Lineaments:
    """`lines` are in (east, north) metres from the first cell. The rest has one value a line."""

    lines: Polylines
    length: np.ndarray
    strike: np.ndarray
    strength: np.ndarray

    def columns(self) -> dict[str, np.ndarray]:
        return {"length": self.length, "strike": self.strike, "strength": self.strength}


def trace_lineaments(
    grid: Grid,
    feature: int = Feature.MAXIMA,
    threshold: float | None = None,
    min_length: float | None = None,
    max_gap: float | None = None,
) -> Lineaments:
    """Lines along the maxima, minima or zero crossings of an image.

    Parameters
    ----------
    grid : Grid or xarray.DataArray
        The image, such as that of `edge_filter` or `edge_consensus`.
    feature : int, default 0
        What to trace: 0 for maxima, 1 for minima and 2 for zero crossings.
    threshold : float, optional
        The value that a line must reach or, on a zero crossing, the slope per metre. The line is
        then followed until it fades half-way to the background. By default it is chosen from the
        image's background and peaks.
    min_length : float, optional
        The shortest line to keep, in metres. By default 15 to 30 cells, by the size of the survey.
    max_gap : float, optional
        The widest gap across which aligned ends are joined, in metres. By default 6 cells, and at
        most 100.

    Returns
    -------
    Lineaments
        With one value a line in each field:

        - `lines`: yields an (n, 2) array for each line, in metres east and north of the first
          cell's centre, or in a DataArray's own coordinates.
        - `length`: metres.
        - `strike`: degrees clockwise from map north, from 0 to 180.
        - `strength`: the mean of the image along the line or, on a zero crossing, its mean slope
          per metre.

    Examples
    --------
    A ridge of height 1 that strikes north-east:

    >>> y, x = np.mgrid[30:-30:-1, -30:30] * 50.0
    >>> found = pf.trace_lineaments(pf.Grid(np.exp(-(((x - y) / 300) ** 2)), 50, 50))
    >>> len(found.lines), round(float(found.strike[0])), round(float(found.strength[0]), 1)
    (1, 45, 1.0)
    """
    grid.require_data()
    feature, cell = Feature(feature), grid.cell_size
    if min_length is None:
        min_length = usual_min_length(whole.data_cells(grid.valid), cell)
        monitor.choice(f"Lines shorter than {rounded(min_length)} m are left out.")
    if max_gap is None:
        max_gap = MAX_GAP_CELLS * cell
        monitor.choice(f"Gaps of up to {rounded(max_gap)} m in a line are bridged.")
    require_range("The minimum length", min_length, 0)
    require_range("The largest gap", max_gap, 0, 100 * cell)

    ridge = find_ridge_points(grid, feature)
    low, high = edge_thresholds(grid, feature, ridge, threshold)
    ridge = ridge.select(ridge.values >= low)
    vertices = np.column_stack([grid.to_ground(ridge.cells), ridge.values])
    lines = link_points(ridge.cells, ridge.tangents, vertices)
    lines = bridge_gaps(lines.select(lines.counts >= _LEAST_CHAIN_POINTS), max_gap, cell)
    lines = lines.select(lines.lengths >= min_length).resampled(cell)

    extent = norm(lines.reduce(np.maximum, lines.points) - lines.reduce(np.minimum, lines.points))
    strong_length = lines.total(lines.step_lengths * (lines.vertices[:, 2] >= high))
    strong = (strong_length > 0) & (
        strong_length >= np.minimum(lines.lengths, MIN_LENGTH_CELLS * cell) / 2
    )
    lines = lines.select(strong & (extent >= _LEAST_EXTENT * min_length))
    monitor.checkpoint(1)

    lines = split_at_corners(lines.smoothed(_SMOOTHING_PASSES), min_length, cell)
    lines = split_at_junctions(lines, min_length, max_gap, cell)
    lines = clip_to_data(lines, grid)
    lines = lines.select(lines.lengths >= min_length)
    sign = -1 if feature == Feature.MINIMA else 1
    strength = sign * lines.mean(lines.vertices[:, 2])
    return Lineaments(Polylines(lines.points, lines.starts), lines.lengths, lines.strikes, strength)


def usual_min_length(data_cells: int, cell: float) -> float:
    cells = _LEAST_SHARE_OF_SIDE * math.sqrt(data_cells)
    return min(max(MIN_LENGTH_CELLS, cells), 2 * MIN_LENGTH_CELLS) * cell


def clip_to_data(lines: Polylines, grid: Grid, valid: np.ndarray | None = None) -> Polylines:
    """The runs of vertices that lie on valid cells."""
    return lines.runs(grid.covers(lines.points, valid))


def length_by_strike(lines: Polylines, sectors: int = 18) -> np.ndarray:
    """Metres of line in each sector of strike from 0 to 180°, the first centred on north."""
    sector = np.rint(strike_of(lines.steps) * sectors / 180).astype(int) % sectors
    return np.bincount(sector, lines.step_lengths, sectors)
