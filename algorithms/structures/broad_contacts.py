"""Density contacts too broad or too thinly sampled for the network: ridges of the gradient.

Gravity is gridded from stations, and each is a pimple in the derivatives that the network sees. Its
horizontal gradient still shows a basin's range fronts.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..core import monitor
from ..core.polylines import Polylines, dot
from ..fourier.derivatives import Derivatives
from ..tracing.lineaments import trace_lineaments
from ..tracing.ridges import sample_at
from .confidence import evidence_of
from .likelihood import MarkedField

# In working cells: the further continuation, and the shortest line.
_UPWARD_CELLS, _LEAST_CELLS = 1.5, 20
# A ridge must stand this many times above the noise, and above the median gradient.
_OVER_NOISE, _OVER_MEDIAN = 6, 1.8
# The steepest slope lies up to this many working cells down the dip from a contact's top edge, and
# strikes like it to within this cosine.
_SAME_CELLS, _SAME_STRIKE = 10, 0.8
_NEIGHBOURS = 16


def trace_broad_contacts(marked: MarkedField, drawn: Polylines) -> tuple[Polylines, np.ndarray]:
    """Where no line is `drawn` yet, with their evidence. Lines are in cells of the working grid."""
    working, cell = marked.working, marked.working.cell_size
    d = Derivatives(marked.spectrum, marked.upward + _UPWARD_CELLS * cell)
    gradient = d.grid.with_values(d.horizontal)
    usual = float(np.median(gradient.sample(name="broad gradient")))
    threshold = max(_OVER_NOISE * d.noise(1), _OVER_MEDIAN * usual)
    with monitor.quietly():
        lines = trace_lineaments(
            gradient, threshold=threshold, min_length=_LEAST_CELLS * cell
        ).lines
    lines = lines.with_points(working.to_cells(lines.points - marked.shift)).resampled(1)
    if len(lines) and len(drawn):
        lines = lines.runs(~_beside(lines, drawn))
        lines = lines.select(lines.lengths >= _LEAST_CELLS)
    slope = sample_at(d.horizontal, d.grid.to_cells(marked.on_ground(lines).points))
    return lines, evidence_of(lines, np.log(lines.mean(slope) / (usual or 1) + 1e-9))


def _beside(lines: Polylines, others: Polylines) -> np.ndarray:
    own, theirs = (x.headings(x.chainage, x.owner, 4) for x in (lines, others))
    distance, near = cKDTree(others.points).query(
        lines.points, _NEIGHBOURS, distance_upper_bound=_SAME_CELLS
    )
    parallel = [np.abs(dot(own, theirs.take(column, 0, mode="clip"))) for column in near.T]
    return (np.isfinite(distance) & (np.transpose(parallel) > _SAME_STRIKE)).any(1)
