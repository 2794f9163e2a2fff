"""Compact sources at both ends of a grid in degrees that spans 35° of latitude."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from potential_fields.algorithms import main_field

from . import fields

STEP, SHAPE, WEST, NORTH, YEAR = 0.04, (875, 240), 130.0, -9.0, 2000
TRANSFORM = WEST, STEP, 0, NORTH, 0, -STEP
_DEPTH = 22_000
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137, 0.00669438


class WideGrid(NamedTuple):
    """`ends` are the cells round each source. The derivatives are east, north and down."""

    anomaly: np.ndarray
    derivatives: np.ndarray
    pole: np.ndarray
    ends: list[np.ndarray]


def wide_grid() -> WideGrid:
    """Australia from north to south, under the IGRF."""
    rows, columns = np.indices(SHAPE) + 0.5
    longitude, latitude = WEST + STEP * columns, NORTH - STEP * rows
    total, ends = np.zeros((5, *SHAPE)), []
    for east, north in ((134.3, -11.5), (135.4, -41.5)):
        flat = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(north)) ** 2
        x = np.radians(longitude - east) * _RADIUS / flat**0.5 * np.cos(np.radians(latitude))
        y = np.radians(latitude - north) * _RADIUS * (1 - _ECCENTRICITY_SQUARED) / flat**1.5
        direction = tuple(map(float, main_field(east, north, 0, YEAR)[:2]))

        def anomaly(
            x: np.ndarray, y: np.ndarray, up: float = 0, at: tuple = direction
        ) -> np.ndarray:
            return fields.dipole(x, y, _DEPTH + up, at, moment=1e13)

        total += [anomaly(x, y), *fields.gradient(anomaly, x, y, 1), anomaly(x, y, 0, fields.POLE)]
        ends.append(np.hypot(x, y) < 4 * _DEPTH)
    return WideGrid(total[0], total[1:4], total[4], ends)
