"""Euler deconvolution (Thompson 1982; Reid et al. 1990)."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..core import monitor, whole
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.parallel import from_strips
from ..core.windows import surrounded
from ..fourier.derivatives import Derivatives
from .euler_selection import Selection, Windows, choose_windows, select_solutions
from .euler_windows import Fit, Tile, fit_source, solve_windows
from .improved_euler import index_free_solver
from .quiet_height import quietened
from .solutions import Solutions

# Further up, the far sides of a body would make its near one too shallow.
_SIGNAL_TO_NOISE, _MOST_HEIGHT_CELLS = 50, {False: 1, True: 4}
_FOR_THE_INDEX = {False: 35, True: 12}
# Noise lowers the estimate over a deep dyke, and neighbours raise it over a shallow one.
# The continuation that gravity needs makes its bodies look thinner.
_INDEX_BOUNDS = {False: (0.42, 1.7, 2.55), True: (0.75, 1.7, 2.55)}
_SAMPLE, _LEAST_WINDOWS, _PLAINLY = 400, 10, 0.75


def euler_deconvolution(
    source: Grid | Derivatives,
    structural_index: float | None = 1.0,
    *,
    gravity: bool = False,
    window: int = 11,
    step: int = 1,
    max_depth_error: float = 15.0,
    keep: float = 10.0,
    sensor_height: float = 0.0,
) -> Solutions:
    """Solve x0·fx + y0·fy + z0·fz + N·B = x·fx + y·fy + N·f in square windows of cells.

    Parameters
    ----------
    source : Grid, Derivatives or xarray.DataArray
        Gravity or magnetics, which need not be reduced to the pole. A noisy grid is continued
        upward a little, and the depths allow for that.
    structural_index : float or None, default 1
        The index N, from −1 to 3. In magnetics it is 0 for a contact, 1 for a dyke, 2 for a pipe
        and 3 for a sphere; in gravity one less. With None, it is found for each solution. A
        negative one, that of a gravity contact, is solved on the vertical derivative.
    gravity : bool, default False
        Whether the field is gravity. It serves to find the index, or to warn of a better one than
        that given.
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
        - `fields["si"]`: the structural index.
        - `fields["base"]`: the base level B, in the field's unit. It is NaN where the equation
          holds none.
        - `dropped`: how many candidates each rule took, by the rule's wording.

    References
    ----------
    Thompson 1982; Reid et al. 1990; Melo and Barbosa 2020.

    Examples
    --------
    A point mass 200 m down, whose index is 2:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> gravity = pf.Grid(200**3 / (x**2 + y**2 + 200**2) ** 1.5, 50, 50)
    >>> found = pf.euler_deconvolution(gravity, structural_index=2, gravity=True)
    >>> round(float(np.median(found.depth)), -1)
    200.0
    """
    if structural_index is not None and not -1 <= structural_index <= 3:
        raise InputError(
            f"No source has a structural index of {structural_index:g}. In magnetics it is 0 for "
            "a contact, 1 for a dyke, 2 for a pipe and 3 for a sphere; in gravity one less."
        )
    selection = Selection(window, step, max_depth_error, keep, sensor_height)
    selection.check((source if isinstance(source, Grid) else source.grid).shape)
    d = Derivatives.of(source)
    # At −1 the field grows with the body's thickness, which the equation cannot know.
    derived = gravity if structural_index is None else structural_index < 0
    d = quietened(d, 1 + derived, _SIGNAL_TO_NOISE, _MOST_HEIGHT_CELLS[derived])
    if derived:
        monitor.choice(
            "The equation is solved on the vertical derivative, which suits gravity contacts. The "
            "index that is reported is that of the field itself."
        )
    equation = Equation(d, derived)
    windows = choose_windows(d, 1 + derived, selection)
    if structural_index is None:
        find_index = _index_finder(d, derived)
    else:
        _warn_of_a_better_index(d, windows, structural_index, gravity or derived)

    def solve(tile: Tile) -> tuple[Fit, np.ndarray, np.ndarray]:
        if structural_index is None:
            index = find_index(tile)
        else:
            index = np.full(len(tile.centres), structural_index + derived)
        fit, base = equation.solve(tile, index)
        return fit, index - derived, base

    return select_solutions(d, windows, solve, selection)


class Equation:
    """Euler's equation for the field or, if `derived`, for its vertical derivative."""

    def __init__(self, d: Derivatives, derived: bool) -> None:
        plane = d.spectrum.plane
        self._level = np.nan if derived else plane.level
        if derived:
            self._arrays = d.east_down, d.north_down, d.down_down, d.down
            return
        # The level stays out of the sums, and joins the base level afterwards.
        residual = d.residual
        field = from_strips(
            lambda rows: residual[rows] + (plane.values(rows, d.grid.shape[1]) - plane.level),
            d.grid.shape,
        )
        self._arrays = d.east, d.north, d.down, field

    def solve(self, tile: Tile, index: np.ndarray) -> tuple[Fit, np.ndarray]:
        """The fit and the base level of each window."""
        fx, fy, fz, f = map(tile.cut, self._arrays)
        terms = [fx, fy, fz, tile.east * fx + tile.north * fy, f]
        if index.min() == index.max():
            means, moments = tile.covariances([*terms[:3], terms[3] + index[0] * terms[4]])
        else:
            mix = np.tile(np.eye(4, 5), (index.size, 1, 1))
            mix[:, 3, 4] = index
            means, moments = tile.covariances(terms)
            means, moments = (
                (mix @ means[..., None])[..., 0],
                mix @ moments @ mix.transpose(0, 2, 1),
            )
        fit = fit_source(moments, tile.centres, tile.window**2 - 4)
        product = means[:, 3] - (means[:, :3] * fit.source).sum(1)
        return fit, self._level + product / np.where(index == 0, np.nan, index)


def _index_finder(d: Derivatives, derived: bool) -> Callable[[Tile], np.ndarray]:
    """The whole index nearest to that of the improved method in the windows round about.

    The index of least misfit is no guide: noise and other bodies make a deep dyke a contact.
    """
    quiet = quietened(d, 2 + derived, _FOR_THE_INDEX[derived])
    solver = index_free_solver(
        quiet.of_image(quiet.down, "vertical derivative") if derived else quiet
    )

    def find(tile: Tile) -> np.ndarray:
        estimate = np.nan_to_num(solver(tile)[1]).clip(-1, 4)
        return np.digitize(tile.pooled(estimate), _INDEX_BOUNDS[derived])

    return find


def _warn_of_a_better_index(d: Derivatives, windows: Windows, index: float, gravity: bool) -> None:
    """Judged on a part of a large grid, since the second derivatives would double the time."""
    rows, columns = np.nonzero(windows.chosen[::3, ::3])
    if rows.size < _LEAST_WINDOWS:
        return
    top, left = (
        max(0, min(3 * part[rows.size // 2] - _SAMPLE // 2, size - _SAMPLE))
        for part, size in zip((rows, columns), d.grid.shape)
    )
    part = np.s_[top : top + _SAMPLE, left : left + _SAMPLE]
    with monitor.quietly(), whole.within(None):
        sample = Derivatives(replace(d.grid, values=d.grid.values[part]), d.upward)
        find = _index_finder(sample, gravity)
    chosen = windows.chosen[part] & surrounded(sample.grid.valid, windows.size // 2)
    found = (
        solve_windows(sample.grid, windows.size, chosen, lambda tile: find(tile)[:, None], 1)
        - gravity
    )
    best = float(np.median(found).round()) if found.size else index
    if abs(best - index) > 0.5 and (share := np.mean(found == best)) > _PLAINLY:
        monitor.warn(
            f"{share:.0%} of the windows point to a structural index of {best + 0:g} rather than "
            f"{index:g}, so these depths are probably too {'deep' if best < index else 'shallow'}. "
            "Use that index, or set SOURCE to 'Find it for each solution'."
        )
