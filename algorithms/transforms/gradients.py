"""Vertical and horizontal derivatives as grids."""

from __future__ import annotations

from ..core.errors import InputError, require_positive, require_range
from ..core.grid import Grid
from ..fourier.derivatives import Derivatives

MAX_DERIVATIVE_ORDER = 4


def vertical_derivative(source: Grid | Derivatives, order: float = 1.0) -> Grid:
    """The derivative downward, of any order: the spectrum times kⁿ.

    Parameters
    ----------
    source : Grid, Derivatives or xarray.DataArray
        The field, in any unit. A DataArray may be backed by Dask.
    order : float, default 1
        The order n, above 0 and at most 4. It may be fractional.

    Returns
    -------
    Grid or xarray.DataArray
        The derivative, in the field's unit per metreⁿ. It is positive over a dense body.

    References
    ----------
    Blakely 1995.

    Examples
    --------
    Over a point mass 200 m down, with a peak of 1, it is 2 / 200:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> gravity = pf.Grid(200**3 / (x**2 + y**2 + 200**2) ** 1.5, 50, 50)
    >>> round(float(pf.vertical_derivative(gravity).values.max()), 4)
    0.01
    """
    require_positive("The order", order)
    require_range("The order", order, 0, MAX_DERIVATIVE_ORDER)
    d = Derivatives.of(source)
    return d.grid.with_values(d.apply(lambda k: k.radial**order))


def horizontal_derivative(source: Grid | Derivatives, azimuth: float, order: float = 1) -> Grid:
    """The derivative towards `azimuth`.

    Parameters
    ----------
    source : Grid, Derivatives or xarray.DataArray
        The field, in any unit. A DataArray may be backed by Dask. The derivative is a central
        difference, unless this is a Derivatives with `fourier` set.
    azimuth : float
        The direction, in degrees clockwise from map north.
    order : int, default 1
        The order n, from 1 to 4.

    Returns
    -------
    Grid or xarray.DataArray
        The derivative, in the field's unit per metreⁿ.

    References
    ----------
    Blakely 1995.

    Examples
    --------
    A field that rises eastward by 1 nT in each cell of 50 m:

    >>> slope = pf.Grid(np.tile(np.arange(20.0), (20, 1)), 50, 50)
    >>> [round(float(pf.horizontal_derivative(slope, a).values.mean()), 4) for a in (90, 30, 270)]
    [0.02, 0.01, -0.02]
    """
    require_range("The azimuth", azimuth, -360, 360)
    if order not in range(1, MAX_DERIVATIVE_ORDER + 1):
        raise InputError(
            f"The order is {order:g}. A horizontal derivative needs a whole order from 1 to "
            f"{MAX_DERIVATIVE_ORDER}; only the vertical one may be fractional."
        )
    d = Derivatives.of(source)
    return d.grid.with_values(d.along(*[azimuth] * int(order)))
