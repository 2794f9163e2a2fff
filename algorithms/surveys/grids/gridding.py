"""A grid from readings on lines or at scattered stations, by minimum curvature (Briggs 1974)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core import monitor
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.parallel import each, strips
from ...core.round_numbers import rounded
from ..readings import Readings
from .coverage import OUTER_REACH, WIDEST_GAP, among_data, near_data
from .lattice import Lattice, plan_lattice
from .multigrid import PRODUCTS, Samples, Spline

Extent = tuple[float, float, float, float]

# The weight of a cell's data against that of its curvature.
_DATA_WEIGHT = 300.0
_TENSION = 0.02
_STRIKE_PASSES = 3
_TOLERANCE = 2e-2
_BORDER = 2
# Readings this many spacings outside the extent shape its rim.
_RIM = 3


class Gridded(NamedTuple):
    """`west` and `north` are the outer edges of the grid's first cell."""

    grid: Grid
    west: float
    north: float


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
        distance between stations. Of two large blocks, the closer-flown one decides.
    along_strike : bool, default False
        Let the surface bend more freely across the local strike than along it, which keeps an
        oblique dyke from breaking into beads.
    blanking : float, optional
        The most metres from a reading that get a value. By default the grid reaches 0.6 spacings
        beyond the data, and closes gaps of up to four, by each block's own spacing.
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


def _frame(
    readings: Readings, lattice: Lattice, blanking: float | None
) -> tuple[np.ndarray, int, int, tuple[int, int]]:
    """The readings that count, and the first row, first column and shape of the cells solved."""
    cell, (height, width) = lattice.cell, lattice.shape
    widest = lattice.spacing if lattice.spacings is None else float(lattice.spacings.max())
    reach = cell * math.ceil(max(_RIM * max(widest / cell, 1.5), (blanking or 0) / cell))
    west, north = lattice.west + cell / 2, lattice.north - cell / 2
    near = (readings.y < north + reach) & (readings.y > north - height * cell - reach)
    near &= (readings.x > west - reach) & (readings.x < west + width * cell + reach)
    if np.count_nonzero(near) < 3:
        raise InputError(
            "EXTENT holds none of the points. Check it and its CRS, or leave it empty."
        )
    (least_x, most_x), (least_y, most_y) = (
        (axis.min(where=near, initial=np.inf), axis.max(where=near, initial=-np.inf))
        for axis in (readings.x, readings.y)
    )
    top, left = (min(0, math.floor(m / cell)) - _BORDER for m in (north - most_y, least_x - west))
    rows = max(height, math.ceil((north - least_y) / cell) + 1) + _BORDER - top
    columns = max(width, math.ceil((most_x - west) / cell) + 1) + _BORDER - left
    return near, top, left, (max(rows, 8), max(columns, 8))


def solved_shape(readings: Readings, lattice: Lattice, blanking: float | None) -> tuple[int, int]:
    """Of the cells that `fill_lattice` works on: its own, and out to the readings round it."""
    return _frame(readings, lattice, blanking)[3]


def fill_lattice(
    readings: Readings, lattice: Lattice, along_strike: bool, blanking: float | None
) -> Gridded:
    cell, spacing = lattice.cell, max(lattice.spacing / lattice.cell, 1.5)
    near, top, left, shape = _frame(readings, lattice, blanking)
    row = (lattice.north - readings.y[near]) / cell - 0.5 - top
    column = (readings.x[near] - lattice.west) / cell - 0.5 - left
    samples, values = _block_means(row, column, readings.value[near], shape[1])
    if blanking is not None:
        covered = near_data(shape, samples.row, samples.column, blanking / cell)
    else:
        covered = among_data(shape, samples.row, samples.column, spacing)
        if lattice.spacings is not None:
            own = lattice.spacings[near]
            for wider in np.unique(own[own > 1.01 * spacing * cell]):
                block = own >= wider
                covered |= among_data(shape, row[block], column[block], float(wider) / cell)
        monitor.info(
            f"The grid reaches {rounded(OUTER_REACH * spacing * cell)} m beyond the data, and "
            f"closes gaps of up to {rounded(WIDEST_GAP * spacing * cell)} m"
            + ("." if lattice.spacings is None else ", or more where the lines lie wider apart.")
        )
    del row, column
    surface = _surface(shape, samples, values, spacing, along_strike, covered)
    surface[~covered] = np.nan
    window = surface[-top : lattice.shape[0] - top, -left : lattice.shape[1] - left]
    return Gridded(Grid(window, cell, cell), lattice.west, lattice.north)


def fill_heights(readings: Readings, lattice: Lattice, blanking: float | None) -> Grid:
    """The sensor's elevation on the same cells. It has no strike, so it is of minimum curvature."""
    known = np.isfinite(readings.height)
    if np.count_nonzero(known & _frame(readings, lattice, blanking)[0]) < 3:
        raise InputError(
            "The readings have no elevations above sea level, so the sensor's elevation cannot be "
            "gridded; a clearance above the ground will not do. Import the survey with its column "
            "of elevations, or leave SURFACE empty."
        )
    if lattice.spacings is not None:
        lattice = lattice._replace(spacings=lattice.spacings[known])
    with monitor.quietly():
        heights = readings.with_values(readings.height).select(known)
        return fill_lattice(heights, lattice, False, blanking).grid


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
    fitted = Spline(shape, samples, values, _TENSION / spacing**2)
    even = [np.array((1.0, 1.0, 2.0)[one] * (one == other)) for one, other in PRODUCTS]
    rough = 4 if along_strike else 1
    fitted.bend(even, rough * tolerance, covered)
    for left in monitor.steps(range(_STRIKE_PASSES * along_strike)[::-1]):
        stiffness = _strike_stiffness(fitted.coefficients, spacing)
        fitted.bend(stiffness, (rough if left else 1) * tolerance, covered)
    spline = fitted.coefficients
    del fitted
    for axis in (0, 1):
        spline = ndimage.correlate1d(spline, [1 / 8, 6 / 8, 1 / 8], axis)
    down, across = (np.arange(size) - middle for size, middle in zip(shape, centre))
    return spline + (level + plane[0] + plane[1] * down)[:, None] + plane[2] * across


def _strike_stiffness(surface: np.ndarray, spacing: float) -> list[np.ndarray]:
    """fnn² / r + 2·fnt² + r·ftt², with t along the strike and r rising with its coherence."""

    def blurred(*jobs: tuple[np.ndarray, float]) -> list[np.ndarray]:
        """Each image, by so many spacings."""
        return each(lambda j: ndimage.gaussian_filter(j[0], j[1] * spacing, truncate=3), jobs, 0)

    surface = (surface / (surface.std() or 1)).astype(np.float32)
    bending = ndimage.laplace(surface) ** 2
    broad, fine, bending = blurred((surface, 1.5), (surface, 0.6), (bending, 0.4))
    # Waves shorter than the spacing are known only along the lines, and would all strike across.
    down, across = np.gradient(fine - broad)
    del surface, broad, fine
    # Scaled to one amplitude, so that a weak dyke beside a strong body has its say.
    power = blurred((down**2 + across**2, 0.5))[0] + 1e-20
    tensor = ((part / power, 1.25) for part in (across**2, down**2, across * down))
    images = [bending, *blurred((bending, 3), *tensor)]
    stiffness = np.empty((len(PRODUCTS), *bending.shape), np.float32)

    def fill(rows: slice) -> None:
        stiffness[:, rows] = _stiffness_of(*(image[rows] for image in images))

    each(fill, strips(len(bending), bending.shape[1], 1 << 15), 0)
    return list(stiffness)


def _stiffness_of(
    bending: np.ndarray, bending_around: np.ndarray, xx: np.ndarray, yy: np.ndarray, xy: np.ndarray
) -> list[np.ndarray]:
    size = np.hypot(xx - yy, 2 * xy) + 1e-12
    cosine, sine = (xx - yy) / size, 2 * xy / size
    coherence = (size / (xx + yy + 1e-6)).clip(0, 1)
    # Only a plainly linear anomaly earns the highest ratio.
    ratio = 1 + 5 * coherence + 4 * coherence.clip(0.1) ** 30
    # It bends more easily where it is bent already, so a sharp body rings less round itself.
    scale = ((bending + 1e-20) / (bending_around + 1e-20) + 0.1) ** -0.45
    terms = (
        (scale / ratio, ((1 + cosine) / 2, (1 - cosine) / 2, sine)),
        (scale * 2, (-sine / 2, sine / 2, cosine)),
        (scale * ratio, ((1 - cosine) / 2, (1 + cosine) / 2, -sine)),
    )
    return [
        (2 - (i == j)) * np.asarray(sum(w * of[i] * of[j] for w, of in terms)) for i, j in PRODUCTS
    ]
