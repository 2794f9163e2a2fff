"""The field on another surface: draped to level, level to draped, or draped to draped."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Union

import numpy as np

from ..core import monitor
from ..core.errors import InputError, require_range
from ..core.grid import Grid
from ..core.round_numbers import rounded
from ..fourier.plane import Plane
from ..fourier.spectrum import Spectrum
from .damping import Damping, Descent
from .layer import Layer
from .levels import interpolated
from .surroundings import extended

Elevation = Union[Grid, np.ndarray, float]

# Shares of the grid. A surface may miss a few cells, as a DEM's voids do, and two resampled
# surfaces may cross on a few peaks.
_MOST_UNCOVERED, _MOST_BURIED_TARGET, _MOST_BURIED_SENSOR = 0.02, 0.001, 0.1
# Metres: a difference that is mere rounding, the deepest sea, and beyond any satellite survey.
_SAME, _LOWEST, _HIGHEST = 0.01, -11_000.0, 1e6
# The levels that carry the finest detail lie this far apart in asinh(2 · rise / cell).
_DETAIL_STEP = 0.5


def continue_to_surface(
    grid: Grid,
    surface: Elevation,
    target: Elevation | None = None,
    ground: Elevation | None = None,
    noise: float | None = None,
) -> Grid:
    """The field as it would be measured on another surface, level or uneven.

    An equivalent layer that follows the lower surface is fitted to the grid. Where the field goes
    down, it is damped by the noise, and a warning says if it goes further than can be trusted.

    Parameters
    ----------
    grid : Grid
        The field, in any unit.
    surface : Grid, array or float
        The sensor's elevation in metres: on the grid's cells, or one number for level flight.
    target : Grid, array or float, optional
        The elevation to go to, likewise. By default it is a level at the sensor's highest point.
    ground : Grid, array or float, optional
        The ground's elevation, likewise. It serves only to refuse a surface that lies below it.
    noise : float, optional
        The standard deviation of the grid's noise, in the field's unit. By default it is measured.

    Returns
    -------
    Grid
        The field on the target, in the input's unit and with its gaps.

    References
    ----------
    Dampney 1969, for equivalent sources; Cordell 1985, for interpolation between levels.

    Examples
    --------
    A point mass lies at −300 m, and is flown over on a slope. At 200 m its peak is 1:

    >>> y, x = np.mgrid[-15:16, -15:16] * 100.0
    >>> flown = 100 + x / 20
    >>> gravity = 500**2 * (flown + 300) / (x**2 + y**2 + (flown + 300) ** 2) ** 1.5
    >>> level = pf.continue_to_surface(pf.Grid(gravity, 100, 100), flown, 200)
    >>> round(float(gravity.max()), 2), round(float(level.values.max()), 2)
    (1.56, 1.0)
    """
    grid.require_data()
    if noise is not None:
        require_range("The noise", noise, 0)
    sensor = _elevations(grid, surface, "sensor's elevation")
    if target is None:
        target = level_above(grid, sensor)
    goal = _elevations(grid, target, "target surface")
    if ground is not None:
        _require_above(grid, sensor, goal, _elevations(grid, ground, "ground's elevation"))
    rise = goal - sensor
    lowest, highest = _extremes(grid, rise)
    if max(-lowest, highest) < _SAME:
        monitor.warn("The target is the surface that was flown, so the result is the input.")
        return grid
    monitor.info(f"The sensor lies {_span(grid, sensor)} and the target {_span(grid, goal)}.")
    with monitor.part(0.1):
        damping = Damping.upward(grid)
        if lowest < -_SAME:
            descent = Descent(Spectrum(grid), -rise, noise)
            descent.tell("The field")
            damping = descent.damping
    return _through_layer(grid, sensor, goal, np.clip(rise, lowest, highest), damping)


def level_above(grid: Grid, surface: np.ndarray | float) -> float:
    """The lowest whole metre that takes no cell of the grid down."""
    heights = np.broadcast_to(surface, grid.shape)[grid.valid]
    level = float(math.ceil(np.max(heights, initial=_LOWEST, where=np.isfinite(heights)) - _SAME))
    monitor.choice(f"The target is a level at {level:,.0f} m, the sensor's highest point.")
    return level


def _through_layer(
    grid: Grid, sensor: np.ndarray, goal: np.ndarray, rise: np.ndarray, damping: Damping
) -> Grid:
    with monitor.part(0.25):
        padded, window = _padded(grid, sensor)
        lower = np.minimum(padded, _padded(grid, goal)[0]) if rise.min() < 0 else padded
        field, plane = extended(grid, padded, window)
    layer = Layer(grid, window, padded, lower)
    with monitor.part(0.6):
        layer.fit(field, damping.weight)
    with monitor.part(0.25):
        misfit = field[window] - layer.field_on(sensor)
    with monitor.part(0.3):
        result = layer.field_on(goal)
    result += _carried(grid.with_values(misfit), rise, damping)
    return grid.with_values(result + plane.values(slice(0, grid.shape[0]), grid.shape[1]))


def _carried(misfit: Grid, rise: np.ndarray, damping: Damping) -> np.ndarray:
    """Detail too fine for the layer goes up or down as if each cell's surroundings were level."""
    spectrum, unit = Spectrum(misfit, plane=Plane()), misfit.cell_size / 2

    def risen(level: int) -> np.ndarray:
        height = unit * math.sinh(level * _DETAIL_STEP)
        return spectrum.apply(lambda k: damping.gain(k.radial, height, passes=1))

    return interpolated(np.arcsinh(rise / unit) / _DETAIL_STEP, risen)


def _padded(grid: Grid, heights: np.ndarray) -> tuple[np.ndarray, tuple[slice, ...]]:
    """Filled and padded as a field is, but within their own range; and where the grid lies."""
    level = Plane(float(np.nanmean(heights, dtype=float)))
    spectrum = Spectrum(replace(grid, values=heights), plane=level)
    padded = spectrum.padded() + np.float32(level.level)
    return np.clip(padded, np.nanmin(heights), np.nanmax(heights)), spectrum.window


def _elevations(grid: Grid, given: Elevation, name: str) -> np.ndarray:
    """On each cell of the grid, its gaps too."""
    given = given.values if isinstance(given, Grid) else given
    values = np.ma.filled(np.ma.asarray(given, np.float32), np.nan)
    if values.ndim == 0:
        require_range(f"The {name}", float(values), _LOWEST, _HIGHEST)
        return np.full(grid.shape, values, np.float32)
    if values.shape != grid.shape:
        raise InputError(
            f"The {name} has the shape {values.shape}, and the grid {grid.shape}. Give it on the "
            "grid's own cells."
        )
    # Under the grid's gaps a surface may hold anything.
    values = np.where(grid.valid & np.isfinite(values), values, np.float32("nan"))
    missing = np.count_nonzero(np.isnan(values) & grid.valid)
    share = missing / np.count_nonzero(grid.valid)
    if share > _MOST_UNCOVERED:
        raise InputError(
            f"The {name} does not cover the grid: {share:.0%} of the cells have none. Give one "
            "that covers the whole survey, or clip the grid to it."
        )
    if np.nanmin(values) < _LOWEST or np.nanmax(values) > _HIGHEST:
        raise InputError(
            f"The {name} runs from {np.nanmin(values):g} to {np.nanmax(values):g} m, which no "
            "survey does. If such values mark gaps, declare them as NoData."
        )
    if missing:
        monitor.warn(f"The {name} is missing in {missing:,} cells, and was interpolated there.")
    if not np.isnan(values).any():
        return values
    padded, window = _padded(grid, values)
    return padded[window].copy()


def _require_above(grid: Grid, sensor: np.ndarray, goal: np.ndarray, ground: np.ndarray) -> None:
    under = (ground - sensor)[grid.valid]
    # A ground survey's heights scatter about a DEM by some metres.
    if (share := np.mean(under > max(10, grid.cell_size / 2))) > _MOST_BURIED_SENSOR:
        raise InputError(
            f"The sensor lies below the ground in {share:.0%} of the grid, by as much as "
            f"{rounded(under.max())} m. Give its elevation above sea level and not its clearance, "
            "in the same unit and datum as the ground's."
        )
    under = (np.minimum(ground, sensor) - goal)[grid.valid]
    if (share := np.mean(under > _SAME)) > _MOST_BURIED_TARGET:
        raise InputError(
            f"The target lies below the ground in {max(share, 0.01):.0%} of the grid, by as much "
            f"as {rounded(under.max())} m, and a field cannot be continued into its sources. The "
            f"ground rises to {_extremes(grid, ground)[1]:,.0f} m: choose a higher target."
        )


def _extremes(grid: Grid, values: np.ndarray) -> tuple[float, float]:
    values = values[grid.valid]
    return float(values.min()), float(values.max())


def _span(grid: Grid, heights: np.ndarray) -> str:
    low, high = (f"{value:,.0f}" for value in _extremes(grid, heights))
    return f"at {low} m" if low == high else f"from {low} to {high} m"
