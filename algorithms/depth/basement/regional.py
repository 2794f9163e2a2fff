"""The regional field that makes wells and outcrop hold."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from ...core.grid import Grid
from ...tracing.ridges import sample_at
from .resizing import resized

# Outcrop counts as its means in squares, of which so many span the grid.
_SQUARES = 20
# The surface is worked out at so many places a side, and splined between them.
_LATTICE = 41
# The surface is kriged. It may have any level; its slope has a variance of 1 across the grid; and
# its bends have this variance, and this length as a share of the grid.
_BENDS, _BEND_LENGTH = 0.05, 0.3
# The variance of a well or square itself. Near wells that disagree are averaged, and tilt nothing.
_NUGGET = 1e-5


class Control:
    """Where the floor is known: at `wells`, as (east, north, thickness), and on `outcrop` cells."""

    def __init__(self, grid: Grid, wells: np.ndarray, outcrop: np.ndarray) -> None:
        self.wells, self.outcrop = wells, outcrop
        self._shape, self._well_cells = grid.shape, grid.to_cells(wells[:, :2])
        self._exposed = np.nonzero(outcrop & grid.valid)
        cells = np.column_stack(self._exposed[::-1])
        last = np.array(grid.shape[::-1]) - 1
        extent = (last * (grid.cell_width, grid.cell_height)).max()
        counts = np.ceil(_SQUARES * last * (grid.cell_width, grid.cell_height) / extent)
        squares = ((cells + 0.5) / (last + 1) * counts).astype(int)
        self._square = np.unique(squares[:, 0] + counts[0] * squares[:, 1], return_inverse=True)[1]
        centres = np.column_stack([self._square_means(part) for part in cells.T])
        lattice = np.stack(np.meshgrid(*(np.linspace(0, end, _LATTICE) for end in last)), -1)
        known, wanted = (
            grid.to_ground(part - last / 2) / extent
            for part in (np.vstack([self._well_cells, centres]), lattice.reshape(-1, 2))
        )
        self._kriging = _Kriging(known, wanted)

    def at_wells(self, values: np.ndarray) -> np.ndarray:
        return sample_at(values, self._well_cells)

    def regional(self, smooth: np.ndarray, rough: np.ndarray) -> np.ndarray:
        """The surface whose removal leaves the wells' thickness, and none on outcrop.

        Both arguments are the floor plus the regional field. Smoothing carries some fill over the
        outcrop's edge, so there the `rough` one is read.
        """
        excess = np.r_[
            self.at_wells(smooth) - self.wells[:, 2], self._square_means(rough[self._exposed])
        ]
        return resized(self._kriging(excess).reshape(_LATTICE, _LATTICE), self._shape)

    def _square_means(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._square, values) / np.bincount(self._square)


class _Kriging:
    """From values at the `known` places to those at the `wanted`. One alone gives a level."""

    def __init__(self, known: np.ndarray, wanted: np.ndarray) -> None:
        # About their middle, so that one place implies no slope.
        known, wanted = known - known.mean(0), wanted - known.mean(0)
        among_known = _covariance(known, known) + _NUGGET * np.eye(len(known))
        # The last row and column carry the level.
        system = np.pad(among_known, (0, 1), constant_values=1)
        system[-1, -1] = 0
        self._factors = lu_factor(system)
        self._to_wanted = np.c_[_covariance(wanted, known), np.ones(len(wanted))]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("wk,k->w", self._to_wanted, lu_solve(self._factors, np.r_[values, 0]))


def _covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of a random slope, plus Matérn's of order 3/2 for the bends."""
    apart = math.sqrt(3) * cdist(a, b) / _BEND_LENGTH
    return np.einsum("ai,bi->ab", a, b) + _BENDS * (1 + apart) * np.exp(-apart)
