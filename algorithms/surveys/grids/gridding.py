"""A grid from readings on lines or at scattered stations, by minimum curvature (Briggs 1974)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay

from ...core import monitor
from ...core.errors import InputError, require_positive
from ...core.grid import Grid
from ...core.round_numbers import round_number, rounded
from ..corrections.spikes import lost_lock
from ..layout.lines import strays
from ..layout.plan import Plan
from ..readings import Readings, weighted_median
from .multigrid import Samples, Stiffness, solve

Extent = tuple[float, float, float, float]

# Second differences on a patch of 3 × 3 cells. x is along the rows and y down the columns.
_XX = np.array([0, 0, 0, 1, -2, 1, 0, 0, 0.0])
_YY = np.array([0, 1, 0, 0, -2, 0, 0, 1, 0.0])
_XY = np.array([1, 0, -1, 0, 0, 0, -1, 0, 1.0]) / 4
# The weight of a cell's data against that of its curvature.
_DATA_WEIGHT = 300.0
_TENSION = 0.02
_STRIKE_PASSES = 3
_TOLERANCE = 2e-2
_BORDER = 2
# In line spacings: how far the grid reaches beyond the data, and the widest gap that it closes.
_OUTER_REACH, _WIDEST_GAP = 0.6, 4.0
_CELL_SIZES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)


class Gridded(NamedTuple):
    """`west` and `north` are the outer edges of the grid's first cell."""

    grid: Grid
    west: float
    north: float


class Lattice(NamedTuple):
    """The cells to fill, and the `spacing` of the data in metres."""

    west: float
    north: float
    cell: float
    shape: tuple[int, int]
    spacing: float


def points_to_grid(
    readings: Readings, turns: np.ndarray, use_ties: bool, drop_strays: bool
) -> Readings:
    """Without those that would spoil a grid. Each kind is counted in the log."""
    keep = np.ones(len(readings), bool)
    for unwanted, why, tell in (
        (np.isnan(readings.value), "without a value", monitor.info),
        (lost_lock(readings.value), "that read zero, as on a lost lock", monitor.warn),
        (turns, "in the turns", monitor.info),
        (readings.tie & (not (use_ties or readings.tie.all())), "on tie lines", monitor.info),
        (
            strays(readings) & drop_strays,
            "far from the rest; an EXTENT takes them in",
            monitor.warn,
        ),
    ):
        if count := np.count_nonzero(keep & unwanted):
            tell(f"Left out {count:,} points {why}.")
            keep &= ~unwanted
    return readings.select(keep)


def plan_lattice(
    readings: Readings, cell_size: float | None = None, extent: Sequence[float] | None = None
) -> Lattice:
    if len(readings) < 3:
        raise InputError(
            f"Only {len(readings)} points have a value, too few to grid. Check the value field."
        )
    spacing = Plan(readings).spacing
    per_spacing = 4 if spacing else 3
    spacing = spacing or _gap_between(readings.x, readings.y)
    if cell_size is None:
        cell_size = round_number(spacing / per_spacing, _CELL_SIZES)
        monitor.info(f"The data are {rounded(spacing)} m apart, so CELL_SIZE is {cell_size:g} m.")
    require_positive("CELL_SIZE", cell_size)
    if extent is None:
        west, south = (math.floor(a.min() / cell_size) * cell_size for a in _axes(readings))
        east, north = ((math.floor(a.max() / cell_size) + 1) * cell_size for a in _axes(readings))
    else:
        west, south, east, north = extent
    rows, columns = (
        max(1, math.ceil(span / cell_size - 1e-6)) for span in (north - south, east - west)
    )
    return Lattice(west, north, cell_size, (rows, columns), spacing)


def _axes(readings: Readings) -> tuple[np.ndarray, np.ndarray]:
    return readings.x, readings.y


def _gap_between(x: np.ndarray, y: np.ndarray) -> float:
    """The usual width of the empty ground between points: for lines, their spacing."""
    points = np.column_stack([x - np.median(x), y - np.median(y)])
    block = float(np.percentile(np.abs(points).max(1), 98)) / 600 or 1.0
    keys = np.floor(points / block)
    points = points[np.unique(keys[:, 0] + keys[:, 1] * 1e7, return_index=True)[1]]
    points = points[np.argsort(np.abs(points).max(1))[:60_000]]
    spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
    if len(points) < 3 or spread[-1] < 0.005 * spread[0]:
        raise InputError(
            "The points lie along one straight line or at one place, so they cannot give a grid. "
            "Use a survey of several lines, and check for a stray point far from the rest."
        )
    corners = points[Delaunay(points, qhull_options="QJ").simplices]
    sides = corners - np.roll(corners, 1, 1)
    longest = np.hypot(*sides.T).max(0)
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    # Weighted so that neither the slivers along a line nor the bays of the outline count.
    return weighted_median(longest, areas / longest)


def grid_readings(
    readings: Readings,
    cell_size: float | None = None,
    along_strike: bool = False,
    blanking: float | None = None,
    extent: Extent | None = None,
) -> Gridded:
    """The smoothest surface through the readings, ties too, with gaps far from them.

    Parameters
    ----------
    readings : Readings
        Lines or scattered stations, in any unit. Those without a value are left out, and those in
        one cell averaged.
    cell_size : float, optional
        Metres. By default a round number near a quarter of the line spacing, or a third of the
        distance between stations.
    along_strike : bool, default False
        Let the surface bend more freely across the local strike than along it, which keeps an
        oblique dyke from breaking into beads.
    blanking : float, optional
        The most metres from a reading that get a value. By default the grid reaches 0.6 spacings
        beyond the data, and closes gaps of up to four.
    extent : (float, float, float, float), optional
        West, south, east and north, in the readings' metres. By default the whole cells that hold
        the readings.

    Returns
    -------
    Gridded
        A named tuple:

        - `grid`: the Grid, in the readings' unit, with row 0 in the north.
        - `west`, `north`: the outer edges of its first cell, in the readings' metres.

    References
    ----------
    Briggs 1974.

    Examples
    --------
    Lines 200 m apart over the plane x / 100. The centre of column 10 is at x = 525:

    >>> line, x = (part.ravel() for part in np.mgrid[0:6, 0:1000:10])
    >>> grid, west, north = pf.grid_readings(pf.Readings(x, 200 * line, x / 100, line))
    >>> print(f"{grid.cell_size:g} m from x = {west:g}: {grid.values[10, 10]:.2f}")
    50 m from x = 0: 5.25
    """
    readings = readings.select(np.isfinite(readings.value))
    return fill_lattice(readings, plan_lattice(readings, cell_size, extent), along_strike, blanking)


def fill_lattice(
    readings: Readings, lattice: Lattice, along_strike: bool, blanking: float | None
) -> Gridded:
    cell, spacing = lattice.cell, max(lattice.spacing / lattice.cell, 1.5)
    row = (lattice.north - readings.y) / cell - 0.5
    column = (readings.x - lattice.west) / cell - 0.5
    # Readings just outside the extent shape its rim.
    reach = math.ceil(max(3 * spacing, (blanking or 0) / cell))
    near = (row > -reach) & (row < lattice.shape[0] + reach)
    near &= (column > -reach) & (column < lattice.shape[1] + reach)
    if np.count_nonzero(near) < 3:
        raise InputError(
            "EXTENT holds none of the points. Check it and its CRS, or leave it empty."
        )
    row, column, values = row[near], column[near], readings.value[near]
    top, left = (min(0, math.floor(axis.min())) - _BORDER for axis in (row, column))
    rows, columns = (
        max(size, math.ceil(axis.max()) + 1) + _BORDER - first
        for size, axis, first in zip(lattice.shape, (row, column), (top, left))
    )
    shape = max(rows, 8), max(columns, 8)
    samples, values = _block_means(row - top, column - left, values, shape[1])
    covered = _covered(shape, samples, spacing, None if blanking is None else blanking / cell)
    if blanking is None:
        monitor.info(
            f"The grid reaches {rounded(_OUTER_REACH * spacing * cell)} m beyond the data, and "
            f"closes gaps of up to {rounded(_WIDEST_GAP * spacing * cell)} m."
        )
    surface = _surface(shape, samples, values, spacing, along_strike, covered)
    surface[~covered] = np.nan
    window = surface[-top : lattice.shape[0] - top, -left : lattice.shape[1] - left]
    return Gridded(Grid(window, cell, cell), lattice.west, lattice.north)


def _block_means(
    row: np.ndarray, column: np.ndarray, values: np.ndarray, width: int
) -> tuple[Samples, np.ndarray]:
    block = (np.rint(row) * width + np.rint(column)).astype(np.intp)
    counts = np.bincount(block)
    filled = np.flatnonzero(counts)
    row, column, values = (
        np.bincount(block, part)[filled] / counts[filled] for part in (row, column, values)
    )
    return Samples(row, column, np.full(filled.size, _DATA_WEIGHT)), values


def _covered(
    shape: tuple[int, int], samples: Samples, spacing: float, blanking: float | None
) -> np.ndarray:
    radius = _WIDEST_GAP / 2 * spacing
    margin = 0 if blanking is not None else min(math.ceil(radius) + 1, max(shape))
    empty = np.ones((shape[0] + 2 * margin, shape[1] + 2 * margin), bool)
    empty[tuple(np.rint(axis).astype(int) + margin for axis in samples[:2])] = False
    distance = ndimage.distance_transform_edt(empty)
    if blanking is not None:
        return distance <= blanking
    closed = ndimage.distance_transform_edt(distance <= radius) > radius - _OUTER_REACH * spacing
    return (closed | (distance <= _OUTER_REACH * spacing))[margin:-margin, margin:-margin]


def _surface(
    shape: tuple[int, int],
    samples: Samples,
    values: np.ndarray,
    spacing: float,
    along_strike: bool,
    covered: np.ndarray,
) -> np.ndarray:
    centre = samples.row.mean(), samples.column.mean()
    design = np.array([np.ones(values.size), samples.row - centre[0], samples.column - centre[1]])
    level = np.median(values)
    plane = np.linalg.lstsq(design.T, values - level, rcond=1e-6)[0]
    values = values - level - (plane[:, None] * design).sum(0)
    # The usual step between neighbouring data, so that quiet ground settles beside strong bodies.
    steps = np.abs(np.diff(values))
    tolerance = _TOLERANCE * float(np.median(steps) + 0.1 * steps.mean()) if steps.size else 1.0
    # Scattered stations that follow each other lie far apart, so their steps overstate that.
    apart = float(np.median(np.abs(np.diff(samples.column)))) if steps.size else 0.0
    tolerance /= max(1.0, apart / spacing)
    tension, one = _TENSION / spacing**2, np.array(1.0)
    even = Stiffness([(_XX, _XX, one), (_YY, _YY, one), (_XY, _XY, 2 * one)], tension)
    rough = 4 if along_strike else 1
    spline = solve(shape, samples, values, even, rough * tolerance, None, covered)
    for left in monitor.steps(range(_STRIKE_PASSES * along_strike)[::-1]):
        stiffness = Stiffness(_strike_weights(spline, spacing), tension)
        spline = solve(
            shape, samples, values, stiffness, (rough if left else 1) * tolerance, spline, covered
        )
    for axis in (0, 1):
        spline = ndimage.correlate1d(spline, [1 / 8, 6 / 8, 1 / 8], axis)
    down, across = (np.arange(size) - middle for size, middle in zip(shape, centre))
    return spline + (level + plane[0] + plane[1] * down)[:, None] + plane[2] * across


def _strike_weights(
    surface: np.ndarray, spacing: float
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """fnn² / r + 2·fnt² + r·ftt², with t along the strike and r rising with its coherence."""

    def blur(image: np.ndarray, spacings: float) -> np.ndarray:
        return ndimage.gaussian_filter(image, spacings * spacing, truncate=3)

    surface = (surface / (surface.std() or 1)).astype(np.float32)
    # Waves shorter than the spacing are known only along the lines, and would all strike across.
    down, across = np.gradient(blur(surface, 0.6) - blur(surface, 1.5))
    # Scaled to one amplitude, so that a weak dyke beside a strong body has its say.
    power = blur(down**2 + across**2, 0.5) + 1e-20
    xx, yy, xy = (blur(part / power, 1.25) for part in (across**2, down**2, across * down))
    size = np.hypot(xx - yy, 2 * xy) + 1e-12
    cosine, sine = (xx - yy) / size, 2 * xy / size
    coherence = (size / (xx + yy + 1e-6)).clip(0, 1)
    # Only a plainly linear anomaly earns the highest ratio.
    ratio = 1 + 5 * coherence + 4 * coherence**30
    # It bends more easily where it is bent already, so a sharp body rings less round itself.
    bending = blur(ndimage.laplace(surface) ** 2, 0.4) + 1e-20
    scale = (bending / blur(bending, 3) + 0.1) ** -0.45
    terms = (
        (scale / ratio, ((1 + cosine) / 2, (1 - cosine) / 2, sine)),
        (scale * 2, (-sine / 2, sine / 2, cosine)),
        (scale * ratio, ((1 - cosine) / 2, (1 + cosine) / 2, -sine)),
    )
    stencils = _XX, _YY, _XY
    return [
        (
            stencils[i],
            stencils[j],
            (2 - (i == j)) * np.asarray(sum(w * of[i] * of[j] for w, of in terms)),
        )
        for i in range(3)
        for j in range(i, 3)
    ]
