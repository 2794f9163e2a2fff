"""Improved Euler deconvolution (Wang et al. 2017), which needs no structural index."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.errors import require_range
from ..core.grid import Grid
from ..fourier.derivatives import Derivatives, length, ratio
from ..transforms.svd import svd_denoise
from .euler_selection import Selection, Solver, choose_windows, select_solutions
from .euler_windows import Fit, Tile, fit_source
from .quiet_height import quietened
from .solutions import Solutions

# From a gravity contact to a magnetic sphere, with room for the scatter of the estimate.
_INDEX_RANGE = (-1.5, 4.0)
_SIGNAL_TO_NOISE = 20


def improved_euler_deconvolution(
    source: Grid | Derivatives,
    *,
    rank: int | None = None,
    window: int = 11,
    step: int = 1,
    max_depth_error: float = 15.0,
    keep: float = 10.0,
    sensor_height: float = 0.0,
) -> Solutions:
    """Euler's equation for fx / A and fy / A, which are homogeneous of degree zero.

    A is the total gradient. Position, depth and structural index come out together. The method does
    not suit gravity contacts, which come out several times too deep.

    Parameters
    ----------
    source : Grid, Derivatives or xarray.DataArray
        Gravity or magnetics, which need not be reduced to the pole. A noisy grid is continued
        upward a little, and the depths allow for that.
    rank : int, optional
        That of the SVD denoising done first, or 0 for none. By default it is chosen as in
        `svd_denoise`.
    window : int, default 11
        The side of a window, an odd number of cells. Make it one to two times the depth that you
        expect, and too narrow to hold two sources.
    step : int, default 1
        The cells from one window to the next.
    max_depth_error : float, default 15
        The largest formal error of a solution, as a percentage of its depth below the sensor.
    keep : float, default 10
        The percentage of windows that may give a solution, ranked by the deviation of fz against
        that nearby.
    sensor_height : float, default 0
        Metres from the ground up to the sensor, which come off each depth.

    Returns
    -------
    Solutions
        With one value a source in each array:

        - `points`: (n, 2), metres east and north of the first cell's centre, or in a DataArray's
          own coordinates.
        - `depth`: metres below the ground.
        - `fields["depth_err"]`, `fields["xy_err"]`: the formal errors of depth and position, in
          metres. The true ones are often ten times as large.
        - `fields["si"]`: the estimated structural index, from −1.5 to 4.
        - `dropped`: how many candidates each rule took, by the rule's wording.

    References
    ----------
    Wang et al. 2017; Moradi and Ardestani.

    Examples
    --------
    A point mass 200 m down, whose index is 2, comes out 5 % too deep:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> gravity = pf.Grid(200**3 / (x**2 + y**2 + 200**2) ** 1.5, 50, 50)
    >>> found = pf.improved_euler_deconvolution(gravity)
    >>> round(float(np.median(found.depth)), -1), round(float(np.median(found.fields["si"])))
    (210.0, 2)
    """
    selection = Selection(window, step, max_depth_error, keep, sensor_height)
    selection.check((source if isinstance(source, Grid) else source.grid).shape)
    require_range("The rank", rank or 0, 0)
    d = quietened(Derivatives.of(source), 2, _SIGNAL_TO_NOISE)
    noise = d.noise(1)
    if rank != 0:
        denoised = d.spectrum.alike(svd_denoise(d.spectrum, rank))
        d = Derivatives(denoised, d.upward, d.fourier)
    found = select_solutions(
        d, choose_windows(d, 1, selection, noise), index_free_solver(d), selection, _INDEX_RANGE
    )
    return replace(found, fields={k: v for k, v in found.fields.items() if k != "base"})


def index_free_solver(d: Derivatives) -> Solver:
    first = d.east, d.north, d.down
    second = d.east_east, d.east_north, d.north_north, d.east_down, d.north_down

    def solve(tile: Tile) -> tuple[Fit, np.ndarray, np.ndarray]:
        gradient = [tile.cut(array) for array in first]
        xx, xy, yy, xz, yz = map(tile.cut, second)
        hessian = (xx, xy, xz), (xy, yy, yz), (xz, yz, -xx - yy)
        a = length(*gradient)
        heading = [ratio(part, a) for part in gradient]
        slope_of_a = [heading[0] * x + heading[1] * y + heading[2] * z for x, y, z in hessian]

        def with_right_side(terms: list[np.ndarray]) -> list[np.ndarray]:
            return [*terms, tile.east * terms[0] + tile.north * terms[1]]

        # A·∇R, by the chain rule. The weight A keeps cells where R is mostly noise from ruling
        # the fit, and fy / A sees the sources that strike east–west, which fx / A cannot.
        equations = [
            with_right_side([f - heading[axis] * s for f, s in zip(hessian[axis], slope_of_a)])
            for axis in range(2)
        ]
        fit = fit_source(tile.moments(equations), tile.centres, 2 * tile.window**2 - 3)
        # (r − r0)·∇A = −(N + 1)·A, by least squares.
        means = np.column_stack([tile.mean(a * term) for term in with_right_side(slope_of_a)])
        index = ((means[:, :3] * fit.source).sum(1) - means[:, 3]) / tile.mean(a * a) - 1
        return fit, index, np.zeros(len(index))

    return solve
