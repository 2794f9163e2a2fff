"""The error that the geophysics raises, and the checks that raise it."""

from __future__ import annotations

import math


class InputError(ValueError):
    """Input that cannot give a right result. The message names the cause and the remedy.

    It is a `ValueError`, so code that catches those catches this too.

    Examples
    --------
    >>> try:
    ...     pf.Grid(np.zeros((10, 10)), cell_width=0, cell_height=50)
    ... except pf.InputError as error:
    ...     print(error)
    The cell width is 0. Give a value greater than 0.
    """


class NotApplicable(InputError):
    """The input lacks what this step needs, so a chain of steps may go on without it."""


def require_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    if math.isfinite(value) and low <= value <= high:
        return
    if math.isfinite(low) and math.isfinite(high):
        wanted = f"a value from {low:g} to {high:g}"
    elif math.isfinite(low):
        wanted = f"a value of {low:g} or more"
    else:
        wanted = "a finite number"
    raise InputError(f"{name} is {value:g}, which is out of range. Give {wanted}.")


def require_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} is {value:g}. Give a value greater than 0.")


def require_window(window: int, shape: tuple[int, ...]) -> None:
    if window < 3 or window % 2 != 1:
        raise InputError(
            f"The window is {window} cells wide. It must be odd and at least 3, so that it has "
            f"a centre cell: try {max(3, int(window) | 1)}."
        )
    if window > min(shape):
        raise InputError(
            f"The window of {window} cells is larger than the grid ({shape[1]} × {shape[0]} "
            f"cells). Use an odd window of at most {min(shape) - 1 | 1}."
        )
