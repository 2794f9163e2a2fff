"""Grids that are too wide for one cell size, or for one direction of the field."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Callable

import numpy as np

LATTICE = 9
# A grid whose cells vary by more than this share goes in tiles.
MOST_CELL_CHANGE = 0.05
# What may change within a tile: the cells' size as a share, and the field's direction in radians.
CELL_TOLERANCE, DIRECTION_TOLERANCE = 0.02, math.radians(1.0)

Changes = Mapping[float, np.ndarray]


def lattice_cells(shape: tuple[int, ...]) -> list[tuple[float, float]]:
    """(column, row), row by row from corner to corner."""
    rows, columns = (np.linspace(0, size - 1, LATTICE) for size in shape)
    return [(float(column), float(row)) for row in rows for column in columns]


def geometry_changes(
    shape: tuple[int, ...], geometry: Callable[[tuple[float, float]], Any]
) -> dict[float, np.ndarray]:
    grids = map(geometry, lattice_cells(shape))
    sizes = np.log([(grid.cell_width, grid.cell_height) for grid in grids])
    return {CELL_TOLERANCE: sizes.reshape(LATTICE, LATTICE, 2)}


def cell_change(changes: Changes) -> float:
    return math.expm1(np.ptp(changes[CELL_TOLERANCE], axis=(0, 1)).max())


def alike_cells(shape: tuple[int, ...], changes: Changes) -> tuple[float, float]:
    """The rows and the columns over which each quantity on the lattice keeps to its tolerance."""
    limits = [math.inf, math.inf]
    for tolerance, lattice in changes.items():
        for axis in (0, 1):
            steps = np.linalg.norm(np.diff(lattice, axis=axis), axis=-1)
            rate = steps.max() * (LATTICE - 1) / shape[axis]
            limits[axis] = min(limits[axis], tolerance / rate if rate > 1e-12 else math.inf)
    return limits[0], limits[1]
