"""The value that every algorithm takes and most return."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from . import whole
from .errors import InputError, require_positive, require_range

MIN_SIDE = 8
MIN_CELLS = 32
SAMPLE_CELLS = 1 << 20


def unit_vector(azimuth: float) -> tuple[float, float]:
    """East and north parts of a direction, exactly 0 or ±1 along the axes."""
    angle = math.radians(azimuth)
    return round(math.sin(angle), 14), round(math.cos(angle), 14)


@dataclass(frozen=True, eq=False)
class Grid:
    """A field on regular cells, with NaN for gaps. By default row 0 is the northern row.

    Parameters
    ----------
    values : array of shape (rows, columns)
        The field, in any unit. Masked cells become NaN. Values are float32, but float64 input is
        kept as it is, so that a level of 50,000 nT comes off before anything is rounded.
    cell_width : float
        The ground metres from one column to the next.
    cell_height : float
        The ground metres from one row to the next.
    column_azimuth : float, default 90
        Where the step to the next column points, in degrees clockwise from map north.
    row_azimuth : float, default 180
        Where the step to the next row points, likewise. Give 0 if row 0 is the southern row.
    convergence : float, default 0
        Where true north lies, in degrees clockwise from map north.

    Attributes
    ----------
    values : ndarray
        The field, read-only.
    shape : (int, int)
        The numbers of rows and columns.
    valid : ndarray of bool
        The cells that are not gaps.
    cell_size : float
        The side of a square cell of the same area, in metres.

    Examples
    --------
    Points are metres east and north of the first cell's centre. Column 2 of row 1 lies at:

    >>> grid = pf.Grid(np.zeros((20, 30)), cell_width=50, cell_height=100)
    >>> grid.to_ground(np.array([2, 1])).tolist()
    [100.0, -100.0]
    """

    values: np.ndarray
    cell_width: float
    cell_height: float
    column_azimuth: float = 90.0
    row_azimuth: float = 180.0
    convergence: float = 0.0

    def __post_init__(self) -> None:
        given = self.values if np.ma.isMaskedArray(self.values) else np.asarray(self.values)
        if given.ndim != 2 or given.dtype.kind not in "biuf":
            raise InputError("A grid needs a two-dimensional array of real numbers.")
        values = given.astype(np.promote_types(given.dtype, np.float32), copy=False)
        values = np.ma.filled(values, np.nan).view()
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        require_positive("The cell width", self.cell_width)
        require_positive("The cell height", self.cell_height)
        require_range("The convergence", self.convergence)
        if not abs(math.sin(math.radians(self.row_azimuth - self.column_azimuth))) > 0.1:
            raise InputError("The grid's rows and columns are parallel. Check its georeferencing.")

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def cell_size(self) -> float:
        """The side of a square cell of the same area."""
        return math.sqrt(self.cell_width * self.cell_height)

    @cached_property
    def valid(self) -> np.ndarray:
        return np.isfinite(self.values)

    @cached_property
    def has_gaps(self) -> bool:
        return not self.valid.all()

    @cached_property
    def steps(self) -> np.ndarray:
        """The matrix that takes (column, row) to (east, north) metres."""
        axes = np.array([unit_vector(self.column_azimuth), unit_vector(self.row_azimuth)]).T
        return axes * (self.cell_width, self.cell_height)

    def per_metre(self, azimuth: float) -> tuple[float, float]:
        """The columns and rows passed in one metre towards `azimuth`."""
        columns, rows = np.linalg.solve(self.steps, unit_vector(azimuth))
        return float(columns), float(rows)

    def to_ground(self, cells: np.ndarray) -> np.ndarray:
        """(column, row) pairs as (east, north) metres from the centre of the first cell."""
        return _mapped(cells, self.steps)

    def to_cells(self, ground: np.ndarray) -> np.ndarray:
        return _mapped(ground, np.linalg.inv(self.steps))

    def covers(self, points: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
        """Whether each (east, north) point lies on a valid cell."""
        with np.errstate(invalid="ignore"):
            cells = np.rint(self.to_cells(points))
        inside = ((cells >= 0) & (cells < self.shape[::-1])).all(1)
        columns, rows = cells[inside].astype(int).T
        inside[inside] = (self.valid if valid is None else valid)[rows, columns]
        return inside

    def with_values(self, values: np.ndarray) -> Grid:
        """A grid of this geometry and these gaps. It takes `values` over."""
        if self.has_gaps:
            values = values if values.flags.writeable else values.copy()
            np.copyto(values, np.nan, where=~self.valid)
        result = replace(self, values=values)
        result.__dict__["valid"] = self.valid
        return result

    def sample(self, values: np.ndarray | None = None, name: str = "values") -> np.ndarray:
        """The valid cells of `values`, thinned evenly on a large grid, for statistics.

        Where this is a tile, they are the whole grid's, and `name` says what they are.
        """
        values = self.values if values is None else values
        step = math.ceil(math.sqrt(np.count_nonzero(self.valid) / SAMPLE_CELLS)) or 1
        sample = values[::step, ::step][self.valid[::step, ::step]]
        return whole.sample(name, values, self.valid, sample if sample.size else values[self.valid])

    def require_data(self) -> None:
        count = np.count_nonzero(self.valid)
        if count == 0:
            raise InputError(
                "The grid is all gaps: every cell is NoData. Check the band, the layer's NoData "
                "value and the extent it was clipped to."
            )
        rows, columns = (np.count_nonzero(self.valid.any(axis)) for axis in (1, 0))
        # A tile may hold no more than a corner of the survey.
        if (min(rows, columns) < MIN_SIDE or count < MIN_CELLS) and not whole.part():
            raise InputError(
                f"The grid is too small: it has {count} cells of data in {columns} columns and "
                f"{rows} rows. Use a grid with data in at least {MIN_SIDE} columns, {MIN_SIDE} "
                f"rows and {MIN_CELLS} cells."
            )


def _mapped(pairs: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    # Not `@`: it would wake BLAS's threads, which then spin on the cores that the strips need.
    return pairs[..., :1] * matrix[:, 0] + pairs[..., 1:] * matrix[:, 1]
