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
    """g / (c + √(Hx(g)² + Hy(g)² + g²)), from −1 to 1 (Cooper 2009)."""
    spectrum = Spectrum.of(source)
    grid = spectrum.grid
    amplitude = _amplitude(grid)
    if damping is None:
        damping = _DAMPING_SHARE * amplitude
        monitor.choice(f"Damping chosen: {damping:.4g}, in the units of the image.")
    require_range("The damping", damping, 0)
    east = spectrum.apply(lambda k: -1j * k.cosine(EAST))
    north = spectrum.apply(lambda k: -1j * k.cosine(NORTH))
    balanced = cellwise(
        lambda g, x, y: ratio(g, damping + length(g, x, y)), grid.values, east, north
    )
    return grid.with_values(balanced)


def automatic_gain_control(grid: Grid, window: int = 21) -> Grid:
    """The image over its moving RMS (Rajagopalan and Milligan 1995)."""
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
            f"The image sits on a level of {middle:.6g}, which flattens the balanced map. Balance "
            "a filter's output, or take the level off first with Remove trend."
        )
    return float(np.percentile(np.abs(sample), 99) or np.abs(sample).max())
