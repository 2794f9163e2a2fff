"""Vertical and horizontal derivatives as grids."""

from __future__ import annotations

from ..core.errors import InputError, require_positive, require_range
from ..core.grid import Grid
from ..fourier.derivatives import Derivatives

MAX_DERIVATIVE_ORDER = 4


def vertical_derivative(source: Grid | Derivatives, order: float = 1.0) -> Grid:
    """The derivative downward, of any order: the spectrum times kⁿ."""
    require_positive("The order", order)
    require_range("The order", order, 0, MAX_DERIVATIVE_ORDER)
    d = Derivatives.of(source)
    return d.grid.with_values(d.apply(lambda k: k.radial**order))


def horizontal_derivative(source: Grid | Derivatives, azimuth: float, order: float = 1) -> Grid:
    """The derivative towards `azimuth`, in degrees clockwise from map north."""
    require_range("The azimuth", azimuth, -360, 360)
    if order not in range(1, MAX_DERIVATIVE_ORDER + 1):
        raise InputError(
            f"The order is {order:g}. A horizontal derivative needs a whole order from 1 to "
            f"{MAX_DERIVATIVE_ORDER}; only the vertical one may be fractional."
        )
    d = Derivatives.of(source)
    return d.grid.with_values(d.along(*[azimuth] * int(order)))
