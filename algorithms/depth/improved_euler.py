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

    `rank` is that of the SVD denoising done first: None for automatic, 0 for none. The other
    options are those of `euler_deconvolution`. The field `si` is the estimated index.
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
