"""The regional field that makes wells and outcrop hold."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from ...core.grid import Grid
from .resizing import cubic_at, resized

# Outcrop counts as its means in squares, of which so many span the grid.
_SQUARES = 20
# The surface is worked out at so many places a side, and splined between them.
_LATTICE = 41
# The surface is kriged. It may have any level. These are the variance of its slope across the grid,
# that of its bends, and their length as a share of the grid.
_SLOPE, _BENDS, _BEND_LENGTH = 16.0, 0.05, 0.3
# The variance of places that lie evenly over the grid. The slope and bends shrink with a smaller
# spread, lest a few wells in one corner tilt the whole map.
_EVEN_SPREAD = 1 / 12
# The variance of a well itself, by which near wells that disagree are averaged. That of a square is
# greater, so that the basement's own bodies, and the misfit at a fault, do not bend the surface.
_WELL_VARIANCE, _SQUARE_VARIANCE = 1e-5, 2e-3
# The floor eases onto outcrop over this share of the smoothing.
_EASING = 0.2


class Control:
    """Where the floor is known: at `wells`, as (east, north, thickness), and on `outcrop` cells."""

    def __init__(self, grid: Grid, wells: np.ndarray, outcrop: np.ndarray) -> None:
        self.wells, self.outcrop = wells, outcrop
        self._shape, self._well_cells = grid.shape, grid.to_cells(wells[:, :2])
        self._spacing = grid.cell_height, grid.cell_width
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
        variances = np.repeat([_WELL_VARIANCE, _SQUARE_VARIANCE], [len(wells), len(centres)])
        self._kriging = _Kriging(known, variances, wanted)

    def at_wells(self, values: np.ndarray) -> np.ndarray:
        return cubic_at(values, self._well_cells)

    def ease_onto_outcrop(self, thickness: np.ndarray, smoothing: float) -> None:
        """In place, take off what smoothing left on the outcrop, and ever less of it further out.

        Cut off at the outcrop's edge instead, it would leave a cliff there.
        """
        if self.outcrop.any():
            distance, nearest = self._to_outcrop
            near = distance < _EASING * smoothing
            share = (1 - distance[near] / (_EASING * smoothing)) ** 2
            thickness[near] -= share * np.maximum(thickness[nearest[0][near], nearest[1][near]], 0)

    @cached_property
    def _to_outcrop(self) -> tuple[np.ndarray, np.ndarray]:
        return ndimage.distance_transform_edt(~self.outcrop, self._spacing, return_indices=True)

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

    def __init__(self, known: np.ndarray, variances: np.ndarray, wanted: np.ndarray) -> None:
        known, wanted = known - known.mean(0), wanted - known.mean(0)
        spread = np.einsum("ki,kj->ij", known, known) / len(known) / _EVEN_SPREAD
        among_known = _covariance(known, known, spread) + np.diag(variances)
        # The last row and column carry the level.
        system = np.pad(among_known, (0, 1), constant_values=1)
        system[-1, -1] = 0
        self._factors = lu_factor(system)
        self._to_wanted = np.c_[_covariance(wanted, known, spread), np.ones(len(wanted))]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("wk,k->w", self._to_wanted, lu_solve(self._factors, np.r_[values, 0]))


def _covariance(a: np.ndarray, b: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Of a random slope, plus Matérn's of order 3/2 for the bends."""
    apart = math.sqrt(3) * cdist(a, b) / _BEND_LENGTH
    slope = _SLOPE * np.einsum("ai,bi->ab", a @ spread, b @ spread)
    return slope + _BENDS * min(np.trace(spread), 1) * (1 + apart) * np.exp(-apart)
