"""Worms (Archibald et al. 1999): the ridges of the horizontal gradient at a series of heights."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.parallel import two_at_a_time
from ..core.polylines import Polylines
from ..core.round_numbers import to_figures
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from .lineaments import Lineaments, trace_lineaments

_AUTO_CELLS = (2, 4, 8, 16, 32)
# Much higher than this share of the survey's width, the field comes mostly from the padding.
_HIGHEST_SHARE = 0.1
_ABOVE_NOISE = 3.0
_LEAST_SHARE = 0.1


def trace_worms(
    spectrum: Spectrum, heights: Sequence[float] | None = None
) -> tuple[Lineaments, np.ndarray]:
    """The lines of all heights, and the height of each."""
    grid = spectrum.grid
    if heights is None:
        highest = max(_AUTO_CELLS[1], _HIGHEST_SHARE * min(grid.shape))
        heights = [to_figures(n * grid.cell_size, 2) for n in _AUTO_CELLS if n <= highest]
        monitor.choice(
            f"Edges are traced at heights of {', '.join(f'{height:g}' for height in heights)} m."
        )
    for height in heights:
        require_range("A height", height, 0)
    heights = sorted(set(heights))
    with monitor.quietly():
        # Here, so that the two threads do not both work them out.
        _ = spectrum.noise_model, spectrum.coefficients
    spectrum.free_padding()
    worms = two_at_a_time(partial(_worms_at, spectrum), heights)
    columns = {
        name: np.concatenate([w.columns()[name] for w in worms]) for name in worms[0].columns()
    }
    lines = Polylines.joined([worm.lines for worm in worms])
    return Lineaments(lines, **columns), np.repeat(
        np.array(heights, float), [len(w.lines) for w in worms]
    )


def _worms_at(spectrum: Spectrum, height: float) -> Lineaments:
    d = Derivatives(spectrum, height)
    gradient, noise = d.grid.with_values(d.horizontal), _ABOVE_NOISE * d.noise(1)
    del d
    # High up the gradient is smooth, and any ridge in its upper half is a worm.
    middle, strong = np.percentile(gradient.sample(name="gradient of the worms"), [50, 99])
    return trace_lineaments(
        gradient, threshold=middle + max(noise, _LEAST_SHARE * (strong - middle))
    )
