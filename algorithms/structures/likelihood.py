"""From the field to the network's marks, which is all of the structure map but its lines."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import monitor, whole
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.polylines import Polylines
from ..core.round_numbers import rounded
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from .images import hints_of
from .marks import FULL, Marks, mark_structures
from .working_grid import resampled, working_cell, working_fields


class Likelihoods(NamedTuple):
    contact: Grid
    ridge: Grid
    trough: Grid
    offset: Grid
    artefact: Grid


@dataclass(frozen=True, eq=False)
class MarkedField:
    """`marks` are on the cells of the `working` grid.

    Its first cell lies at the fractional row and column `first` of the field's.
    """

    spectrum: Spectrum
    gravity: bool
    upward: float
    line_azimuth: float | None
    working: Grid
    first: np.ndarray
    marks: Marks

    @property
    def shift(self) -> np.ndarray:
        """The metres east and north from the field's first cell to the working grid's."""
        return self.spectrum.grid.to_ground(self.first[::-1])

    def on_ground(self, lines: Polylines) -> Polylines:
        """From (column, row) of the working grid to metres from the field's first cell."""
        return lines.with_points(self.working.to_ground(lines.points) + self.shift)

    def likelihood(self, kind: int) -> Grid:
        """From 0 to 1, on the cells of the field."""
        grid, image = self.spectrum.grid, self.marks.likelihood[kind] / np.float32(FULL)
        start = self.working.to_cells(-self.shift)[::-1]
        return grid.with_values(resampled(image, self.working, grid, start, 1))


def mark_field(
    source: Grid | Spectrum,
    gravity: bool = False,
    upward: float | None = None,
    line_azimuth: float | None = None,
    detail: str = "automatic",
) -> MarkedField:
    require_range("The azimuth of the lines", line_azimuth or 0, -360, 360)
    spectrum = Spectrum.of(source)
    grid, cell = spectrum.grid, working_cell(spectrum, gravity, detail)
    if upward is None:
        upward = cell / 2
        monitor.choice(f"The grid is first continued upward by {rounded(upward)} m.")
    working, first, fields = working_fields(Derivatives(spectrum, upward), gravity, cell)
    line_angle = None
    if line_azimuth is not None:
        columns, rows = working.per_metre(line_azimuth)
        line_angle = math.atan2(rows, columns)
    per_cell = np.divide(
        (grid.cell_height, grid.cell_width), (working.cell_height, working.cell_width)
    )
    middle, data_cells = (
        (spectrum.middle - first) * per_cell,
        whole.data_cells(grid.valid) * per_cell.prod(),
    )
    marks = mark_structures(fields, hints_of(gravity, line_angle), tuple(middle), data_cells)
    return MarkedField(spectrum, gravity, upward, line_azimuth, working, first, marks)


def structure_likelihood(
    source: Grid | Spectrum,
    *,
    gravity: bool = False,
    upward: float | None = None,
    line_azimuth: float | None = None,
    detail: str = "automatic",
) -> Likelihoods:
    """Map how likely each kind of structure is, for those who draw their own lines.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        Gravity, or magnetics reduced to the pole, in any unit.
    gravity : bool, optional
        Whether the field is gravity.
    upward : float, optional
        Metres by which the field is first continued upward. By default half a working cell.
    line_azimuth : float, optional
        The flight lines' direction in degrees clockwise from map north, if it is known.
    detail : {"automatic", "fine", "regional"}, optional
        The working scale, as for `find_structures`.

    Returns
    -------
    Likelihoods
        The grids `contact`, `ridge`, `trough`, `offset` and `artefact`, each from 0 to 1.
    """
    marked = mark_field(source, gravity, upward, line_azimuth, detail)
    return Likelihoods(*map(marked.likelihood, range(len(Likelihoods._fields))))
