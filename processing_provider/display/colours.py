"""Colour scales for grids, shared by the map canvas and the reports."""

from __future__ import annotations

import numpy as np

from ...algorithms.core.grid import Grid
from ...algorithms.edges.declaration import Style

Stops = list[tuple[float, str]]

_RIDGES = "#fffdf4 #fbeec1 #f6cd84 #eea160 #dc6f52 #b54457 #7f2a5e #471b52 #160f2e"
_COLOURS = {
    Style.FIELD: "#2a2f87 #2f6fbf #55b2d6 #a6dcc0 #f7f6c5 #fbcf6b #f28e3f #d3402f #8c1044",
    Style.SIGNED: "#123a75 #2c6cb0 #6aa6d2 #b9d7e9 #f8f7f4 #f8cdb3 #e9906f #c5453a #7d1225",
    Style.RIDGES: _RIDGES,
    Style.TROUGHS: " ".join(reversed(_RIDGES.split())),
    Style.SHADING: "#101010 #2e2e2e #4c4c4c #6a6a6a #888888 #a6a6a6 #c4c4c4 #e2e2e2 #ffffff",
}
_SAMPLE_CELLS = 100_000


def colour_stops(grid: Grid, style: Style) -> Stops:
    """Stops half-way between a linear and an equal-area stretch, without the extreme 1 %."""
    step = 1 + int(np.sqrt(grid.values.size / _SAMPLE_CELLS))
    sample = grid.values[::step, ::step]
    sample = sample[np.isfinite(sample)].astype(float)
    if sample.size < 1000:
        sample = grid.values[grid.valid].astype(float)
    if style in (Style.SIGNED, Style.FIELD):
        low, middle, high = np.percentile(sample, [5, 50, 95]) if sample.size else (0, 0, 0)
        # A field on a level, such as a Bouguer anomaly, has no use for zero.
        centre = 0.0 if style is Style.SIGNED or low <= 0 <= high else float(middle)
        arm = _spread(np.abs(sample - centre), 0.0, 5)
        values = centre + np.r_[-arm[:0:-1], arm]
    else:
        values = _spread(sample, float(np.percentile(sample, 1)), 9)
    return list(zip(values.tolist(), _COLOURS[style].split()))


def _spread(sample: np.ndarray, low: float, count: int) -> np.ndarray:
    high = np.percentile(sample, 99) if sample.size else low
    if high - low <= 1e-6 * (sample.max(initial=low) - low):
        high = sample.max() if sample.max(initial=low) > low else low + 1
    linear = np.linspace(low, high, count)
    inside = sample[(sample > low) & (sample <= high)]
    if inside.size == 0:
        return linear
    equal_area = np.quantile(inside, np.linspace(0, 1, count))
    equal_area[[0, -1]] = low, high
    return (linear + equal_area) / 2
