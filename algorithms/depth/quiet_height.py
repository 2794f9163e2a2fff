"""How far to continue a grid before its derivatives can be trusted."""

from __future__ import annotations

import numpy as np

from ..core import monitor
from ..core.round_numbers import rounded
from ..fourier.derivatives import Derivatives

_HEIGHT_CELLS = (0.5, 1, 1.5, 2, 3, 4, 6)


def quietened(d: Derivatives, order: int, wanted: float, most_cells: float = 6) -> Derivatives:
    """`d`, continued until its strong derivatives of this order are `wanted` times their noise.

    Noise in the derivatives makes least squares, and any ratio of them, too shallow.
    """
    grid, given = d.grid, d.upward
    for height in (cells * grid.cell_size for cells in _HEIGHT_CELLS if cells <= most_cells):
        if height <= d.upward:
            continue
        derivative = d.down if order == 1 else d.apply(lambda k: k.radial**order)
        if np.percentile(
            np.abs(grid.sample(derivative, "continued derivative")), 99
        ) >= wanted * d.noise(order):
            break
        d = Derivatives(d.spectrum, height, d.fourier)
    if d.upward > given:
        monitor.choice(
            f"To quieten the noise, the grid is continued upward by {rounded(d.upward)} m in all."
        )
    return d
