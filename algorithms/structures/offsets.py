"""Faults that only offset the beds: breaks in the fabric across which the beds can be matched.

Lengths are cells.
"""

from __future__ import annotations

import numpy as np

from ..core import monitor
from ..core.grid import Grid
from ..core.polylines import Polylines
from ..core.windows import ramp
from ..tracing.lineaments import trace_lineaments
from ..tracing.linking import bridge_gaps
from ..tracing.ridges import sample_at
from .fabric import Fabric

_THRESHOLD = 0.12
# The cells of line with full evidence that make a fault, and that make a sure one.
_LEAST_CELLS, _SURE_CELLS = 40, 75
_SPACING = 2
# Beds are compared this far to each side, over this many stations ahead and behind.
_ASIDE, _WINDOW = 4, 14
_SLIPS, _SLANTS = np.arange(-30, 31), np.arange(-10, 11)
# A slip is told from the beds' own slant from this size on.
_LEAST_SLIP = 2
_LEAST_EVIDENCE = 0.25
# The slope of the beds along the line, per cell, over which they count as crossing it.
_CROSSED = (0.06, 0.12)


def trace_offsets(fabric: Fabric) -> tuple[Polylines, np.ndarray]:
    """The lines, and the confidence in each."""
    grid, cell = fabric.breaks, fabric.breaks.cell_size
    with monitor.quietly():
        lines = trace_lineaments(
            grid, threshold=_THRESHOLD, min_length=15 * cell, max_gap=10 * cell
        ).lines
    lines = bridge_gaps(lines, 20 * cell, cell).resampled(_SPACING * cell)
    evidence = _evidence(lines, grid, fabric.beds) if len(lines) else np.zeros(0)
    lines = Polylines(np.column_stack([lines.points, evidence]), lines.starts)
    lines = lines.runs(lines.running_mean(evidence, _WINDOW) > _LEAST_EVIDENCE)
    weight = lines.total(lines.vertices[:, 2]) * _SPACING
    kept = lines.select(weight >= _LEAST_CELLS)
    confidence = 0.3 + 0.68 * ramp(weight[weight >= _LEAST_CELLS], _LEAST_CELLS, _SURE_CELLS)
    return Polylines(kept.points, kept.starts), confidence


def _evidence(lines: Polylines, grid: Grid, beds: np.ndarray) -> np.ndarray:
    """From 0 to 1: the beds hold on each side, break between, and match again after a slip."""
    cell, beds = grid.cell_size, np.ascontiguousarray(beds)
    along = lines.headings(lines.chainage, lines.owner, 10 * cell) * cell
    right = np.column_stack([along[:, 1], -along[:, 0]])

    def likeness(one: float, other: float, lags: np.ndarray) -> np.ndarray:
        """The correlation of the profiles at two distances to the right, at each lag."""
        rows = []
        for lag in lags:
            monitor.checkpoint()
            places = [
                lines.points + aside * right + s * lag / 2 * along
                for aside, s in ((one, -1), (other, 1))
            ]
            seen = grid.covers(places[0]) & grid.covers(places[1])
            a, b = (sample_at(beds, grid.to_cells(place)) * seen for place in places)
            ab, aa, bb = lines.running_mean(np.column_stack([a * b, a * a, b * b]), _WINDOW).T
            rows.append(ab / np.sqrt(np.maximum(aa * bb, 0) + 1e-3))
        return np.array(rows)

    sides = [likeness(*pair, _SLANTS) for pair in ((-2 * _ASIDE, -_ASIDE), (_ASIDE, 2 * _ASIDE))]
    # Of matches that are about as good, the least slant is the beds' own.
    unbroken = sum(_SLANTS[(side - 0.005 * np.abs(_SLANTS[:, None])).argmax(0)] for side in sides)
    across = likeness(-_ASIDE, _ASIDE, _SLIPS)
    slipped = np.abs(_SLIPS[:, None] - unbroken) > _LEAST_SLIP
    carried_on = np.where(np.abs(_SLIPS[:, None] - unbroken) <= 1, across, -1).max(0)
    matched = np.where(slipped, across, -1).max(0)
    holding = np.minimum(*(side.max(0) for side in sides))
    # Any two smooth profiles can be matched, so beds must really cross the line.
    slopes = (
        np.subtract(
            *(
                sample_at(beds, grid.to_cells(lines.points + aside * right + s * along))
                for s in (0.5, -0.5)
            )
        )
        for aside in (-_ASIDE, _ASIDE)
    )
    crossing = np.sqrt(np.minimum(*(lines.running_mean(slope**2, 5) for slope in slopes)))
    return (
        ramp(crossing, *_CROSSED)
        * ramp(holding, 0.72, 0.9)
        * ramp(matched, 0.65, 0.85)
        * ramp(matched - carried_on, 0.2, 0.6)
    )
