"""What the profiles across each line say of it: its depth and, if they fit very well, its kind."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.polylines import Polylines
from ..depth.profiles.profile_depth import profile_depth
from .likelihood import MarkedField

# In working cells: from one profile to the next, and from the line to its source at most.
_SPACING_CELLS, _SEARCH_CELLS = 24, 3.5
# A shape that leaves less of the profiles' variance than this overrules the network.
_PLAIN_MISFIT = 0.012


class LineProfiles(NamedTuple):
    """`depth` is the median below the sensor, or NaN where no profile holds."""

    depth: np.ndarray
    is_plain_contact: np.ndarray
    is_plain_sheet: np.ndarray


def profiles_of(marked: MarkedField, lines: Polylines, wanted: np.ndarray) -> LineProfiles:
    """Lines are in ground metres. Only the `wanted` are fitted."""
    medians, cell = np.full((3, len(lines)), np.nan), marked.spectrum.grid.cell_size
    if wanted.any():
        # A line without a depth is no failure of the structure map.
        with monitor.noted():
            found = profile_depth(
                marked.spectrum,
                lines.select(wanted),
                gravity=marked.gravity,
                upward=marked.upward + cell / 2,
                spacing=_SPACING_CELLS * marked.working.cell_size,
                search=np.clip(_SEARCH_CELLS * marked.working.cell_size, 4.5 * cell, 20 * cell),
                data_spacing=0,
            )
        solved, counts = np.unique(found.line, return_counts=True)
        places = Polylines.from_counts(found.points, counts)
        columns = found.depth, found.fields["si"] + marked.gravity, found.fields["misfit"]
        medians[:, np.flatnonzero(wanted)[solved]] = [places.median(own) for own in columns]
    depth, is_sheet, misfit = medians
    is_plain = misfit < _PLAIN_MISFIT
    return LineProfiles(depth, is_plain & (is_sheet == 0), is_plain & (is_sheet == 1))
