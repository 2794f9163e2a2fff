"""Surveys at the reference's height, each continued with its neighbours round it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..fourier.spectrum import DEFAULT_PADDING, MARGIN, Spectrum
from ..fourier.splines import on_axes
from ..heights.damping import Damping, Descent
from .pieces import Piece, Survey

# For taking a draft down to a lower survey. It stands only for what lies beyond that survey's
# border, so its long waves are enough.
_DRAFT_DAMPING = 1e-2
# The draft carries the long waves, so a large survey needs no more.
_MOST_PADDING_CELLS = 100


def damping_for(survey: Survey, rise: float) -> Damping:
    if rise >= 0:
        return Damping.upward(survey.grid)
    descent = Descent(Spectrum(survey.grid, padding=5), -rise)
    descent.tell(f"'{survey.name}'")
    return descent.damping


def risen(
    piece: Piece, cells: Grid, rise: float, damping: Damping, draft: Spectrum | None
) -> Piece:
    """`cells` is the piece's geometry. `draft` is a merged grid, perhaps on blocks of those cells.

    Near its border a survey alone cannot be continued well. So the draft, taken to the survey's
    height, stands for what lies outside, and the survey adds only how it differs from that.
    """
    if rise == 0:
        return piece
    before, after = _draft_at_both_heights(piece, cells, rise, damping, draft) if draft else (0, 0)
    # Not its collar: that is no measurement, and going down would magnify the difference.
    grid = replace(cells, values=np.where(piece.measured, piece.values - before, np.float32("nan")))
    if not is_enough(grid):
        return piece
    spectrum = Spectrum(grid, min(DEFAULT_PADDING, 100 * _MOST_PADDING_CELLS / min(grid.shape)))
    values = spectrum.apply(lambda k: damping.gain(k.radial, rise), plane=spectrum.plane) + after
    values[np.isnan(piece.values)] = np.nan
    return replace(piece, values=values)


def is_enough(grid: Grid) -> bool:
    """A small survey may be a mere speck on the blocks of a draft."""
    try:
        grid.require_data()
    except InputError:
        return False
    return True


def _draft_at_both_heights(
    piece: Piece, cells: Grid, rise: float, damping: Damping, draft: Spectrum
) -> tuple[np.ndarray, np.ndarray]:
    step = round(draft.grid.cell_size / cells.cell_size)
    back = Damping(_DRAFT_DAMPING, max(damping.depth, draft.grid.cell_size))
    rows, columns = (
        (np.arange(p.start, p.stop) - (step - 1) / 2) / step + MARGIN for p in piece.window
    )
    plane = draft.plane.from_cell(-MARGIN, -MARGIN)
    before, after = (
        on_axes(draft.apply(kernel, MARGIN, plane), rows, columns)
        for kernel in (
            lambda k: back.gain(k.radial, -rise),
            lambda k: back.gain(k.radial, -rise) * damping.gain(k.radial, rise),
        )
    )
    return before, after
