"""Balancers, which give the weak and the strong features of an image a like amplitude."""

from __future__ import annotations

import numpy as np

from ..core import monitor
from ..core.errors import require_range, require_window
from ..core.grid import Grid
from ..core.parallel import cellwise
from ..core.windows import moving_spread
from ..fourier.derivatives import EAST, NORTH, length, ratio
from ..fourier.spectrum import Spectrum

_DAMPING_SHARE = 0.02
_AGC_FLOOR_SHARE = 0.01


def hilbert_balance(source: Grid | Spectrum, damping: float | None = None) -> Grid:
    """Even out an image g by its Hilbert transforms: g / (c + √(Hx(g)² + Hy(g)² + g²)).

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        An image that varies about zero, such as a filter's output. A DataArray may be backed by
        Dask.
    damping : float, optional
        The constant c, in the image's unit, which keeps quiet ground quiet. By default it is 2 % of
        the 99th percentile of the image's absolute value.

    Returns
    -------
    Grid or xarray.DataArray
        The balanced image, from −1 to 1.

    References
    ----------
    Cooper 2009.

    Examples
    --------
    Two peaks, of 10 and 1, come out equally high:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> strong, weak = (np.exp(-((x - east) ** 2 + y**2) / 150**2) for east in (-1000, 1000))
    >>> balanced = pf.hilbert_balance(pf.Grid(10 * strong + weak, 50, 50)).values
    >>> round(float(balanced[40, 20]), 1), round(float(balanced[40, 60]), 1)
    (1.0, 1.0)
    """
    spectrum = Spectrum.of(source)
    grid = spectrum.grid
    amplitude = _amplitude(grid)
    if damping is None:
        damping = _DAMPING_SHARE * amplitude
        monitor.choice(
            f"With a damping of {damping:.3g}, features much weaker than that stay weak."
        )
    require_range("The damping", damping, 0)
    east = spectrum.apply(lambda k: -1j * k.cosine(EAST))
    north = spectrum.apply(lambda k: -1j * k.cosine(NORTH))
    balanced = cellwise(
        lambda g, x, y: ratio(g, damping + length(g, x, y)), grid.values, east, north
    )
    return grid.with_values(balanced)


def automatic_gain_control(grid: Grid, window: int = 21) -> Grid:
    """The image over its moving RMS.

    That RMS is held to at least 1 % of the 99th percentile of the image's absolute value.

    Parameters
    ----------
    grid : Grid or xarray.DataArray
        An image that varies about zero, such as a filter's output. A DataArray may be backed by
        Dask.
    window : int, default 21
        The side of the moving window, an odd number of cells from 3.

    Returns
    -------
    Grid or xarray.DataArray
        The balanced image, without a unit.

    References
    ----------
    Rajagopalan and Milligan 1995.

    Examples
    --------
    Waves of amplitude 10 and 1 both come out with crests of √2:

    >>> column = np.tile(np.arange(84), (30, 1))
    >>> waves = np.where(column < 42, 10, 1) * np.cos(2 * np.pi * column / 7)
    >>> even = pf.automatic_gain_control(pf.Grid(waves, 50, 50)).values
    >>> round(float(even[15, 21]), 2), round(float(even[15, 63]), 2)
    (1.41, 1.41)
    """
    grid.require_data()
    require_window(window, grid.shape)
    floor = _AGC_FLOOR_SHARE * _amplitude(grid)
    local = moving_spread(grid.values, grid.valid, window, about_mean=False)
    return grid.with_values(
        cellwise(lambda g, rms: ratio(g, np.maximum(rms, floor)), grid.values, local)
    )


def _amplitude(grid: Grid) -> float:
    sample = grid.sample(name="image to balance")
    low, middle, high = np.percentile(sample, [1, 50, 99])
    if abs(middle) > high - low:
        monitor.warn(
            f"The grid's values lie round {middle:.6g} and not round zero, which flattens the "
            "balanced map. Use a filter's output, or take the level off first with 'Remove "
            "trend'."
        )
    return float(np.percentile(np.abs(sample), 99) or np.abs(sample).max())
