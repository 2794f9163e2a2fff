"""Density contacts too broad, curved or thinly sampled for a profile to be fitted.

Gravity is gridded from stations, each of which is a pimple in the higher derivatives. The ridges
of its horizontal gradient still show the range fronts.
"""

from __future__ import annotations

import numpy as np

from ..core import monitor
from ..core.polylines import Polylines
from ..core.windows import ramp
from ..fourier.derivatives import Derivatives
from ..tracing.lineaments import trace_lineaments

_LEAST_CELLS = 20
# A ridge must stand this many times above the noise, and above the median gradient.
_OVER_NOISE, _OVER_MEDIAN, _WELL_OVER_MEDIAN = 6, 1.8, 4


def trace_broad_contacts(d: Derivatives) -> tuple[Polylines, np.ndarray]:
    """The lines, and the confidence in each."""
    grid, gradient = d.grid, d.grid.with_values(d.horizontal)
    usual = float(np.median(grid.sample(gradient.values, "broad gradient")))
    threshold = max(_OVER_NOISE * d.noise(1), _OVER_MEDIAN * usual)
    with monitor.quietly():
        found = trace_lineaments(
            gradient, threshold=threshold, min_length=_LEAST_CELLS * grid.cell_size
        )
    standing = found.strength / max(usual, 1e-30)
    return found.lines, 0.3 + 0.45 * ramp(standing, _OVER_MEDIAN, _WELL_OVER_MEDIAN)
