"""How much of a grid is noise, and how much of that reaches its derivatives."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .grid import Grid

if TYPE_CHECKING:
    from .derivatives import Derivatives

_SAMPLE_CELLS = 1 << 18
_MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745


def noise_deviation(grid: Grid) -> float:
    """Deviation of the white noise in the grid.

    A second difference along both axes all but removes a potential field and leaves six times
    the noise; the median ignores the few cells where a sharp anomaly is left too.
    """
    height, width = grid.shape
    step = math.ceil(height * width / _SAMPLE_CELLS)
    above, middle, below = (
        grid.values[shift : height - 2 + shift : step].astype(np.float64) for shift in range(3)
    )
    with np.errstate(invalid="ignore"):
        rough = np.diff(above - 2 * middle + below, 2, axis=1)
    rough = np.abs(rough[np.isfinite(rough)])
    return float(np.median(rough)) / _MEDIAN_OF_ABSOLUTE_NORMAL / 6 if rough.size else 0.0


def noise_gain(d: Derivatives, order: int) -> float:
    """Deviation of the vertical derivative of this order, if the grid were unit white noise."""
    # Midpoints that crowd towards zero, where the spectrum of a high continuation lies.
    edges = np.linspace(0, 1, 129) ** 2
    share, middle = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    k = math.pi * np.hypot(middle[:, None] / d.grid.cell_height, middle / d.grid.cell_width)
    power = (k**order * d.damping(k)) ** 2
    return math.sqrt((power * share * share[:, None]).sum())
