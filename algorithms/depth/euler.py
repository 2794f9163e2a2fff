"""Euler deconvolution (Thompson 1982; Reid et al. 1990)."""

from __future__ import annotations

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.parallel import from_strips
from ..fourier.derivatives import Derivatives
from .euler_selection import Selection, Solver, select_solutions
from .euler_windows import Fit, Tile, fit_source
from .solutions import Solutions


def euler_deconvolution(
    source: Grid | Derivatives,
    structural_index: float = 1.0,
    *,
    window: int = 11,
    step: int = 1,
    max_depth_error: float = 15.0,
    keep: float = 10.0,
    sensor_height: float = 0.0,
) -> Solutions:
    """Solve x0·fx + y0·fy + z0·fz + N·B = x·fx + y·fy + N·f in square windows of cells.

    `keep` is the percentage of windows, ranked by the deviation of fz, that may give a solution,
    and `max_depth_error` a percentage of the depth below the sensor. The fields are `depth_err`,
    `xy_err`, `si` and `base`, which is NaN at index 0, where the equation holds no base level.
    """
    if not -1 <= structural_index <= 3:
        raise InputError(
            f"No source has a structural index of {structural_index:g}. In magnetics it is 0 for "
            "a contact, 1 for a dyke, 2 for a pipe and 3 for a sphere; in gravity one less."
        )
    selection = Selection(window, step, max_depth_error, keep, sensor_height)
    selection.check((source if isinstance(source, Grid) else source.grid).shape)
    d = Derivatives.of(source)
    return select_solutions(d, d.noise(1), euler_solver(d, structural_index), selection)


def euler_solver(d: Derivatives, index: float) -> Solver:
    plane, residual = d.spectrum.plane, d.residual
    # The level stays out of the sums, and joins the base level afterwards.
    field = from_strips(
        lambda rows: residual[rows] + (plane.values(rows, d.grid.shape[1]) - plane.level),
        d.grid.shape,
    )
    arrays = d.east, d.north, d.down, field

    def solve(tile: Tile) -> tuple[Fit, np.ndarray, np.ndarray]:
        fx, fy, fz, f = map(tile.cut, arrays)
        terms = fx, fy, fz, tile.east * fx + tile.north * fy + index * f
        means = np.column_stack([tile.mean(term) for term in terms])
        # Moments about the means take the unknown N·B out of the system.
        moments = tile.moments([terms]) - means[:, :, None] * means[:, None, :]
        fit = fit_source(moments, tile.centres, tile.window**2 - 4)
        product = means[:, 3] - (means[:, :3] * fit.source).sum(1)
        base = plane.level + product / index if index else np.full(len(product), np.nan)
        return fit, np.full(len(product), index), base

    return solve
