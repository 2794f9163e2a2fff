"""Random basins, and their gravity as a sum of prisms, written without the code under test.

A floor gives the depth at metres east and north of the middle of a survey about 32 km wide.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.signal import fftconvolve

from . import fields

Floor = Callable[[np.ndarray, np.ndarray], np.ndarray]


def bowls(seed: int) -> Floor:
    """Three overlapping bowls, 1.5 to 3 km deep together, with bare basement round them."""
    random = np.random.RandomState(seed)
    parts = random.uniform((-4e3, -4e3, 7e3, 5e3, 0, 0.4), (4e3, 4e3, 11e3, 8e3, 180, 1), (3, 6))

    def shape(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        total = np.zeros(x.shape)
        for east, north, length, width, strike, weight in parts:
            u, v = fields.turned(x - east, y - north, strike)
            total += weight * np.maximum(1 - (u / width) ** 2 - (v / length) ** 2, 0) ** 2
        return total

    scale = random.uniform(1500, 3000) / shape(*fields.coordinates((65, 65), 250)).max()
    return lambda x, y: scale * shape(x, y)


def graben(seed: int) -> Floor:
    """A flat floor 1 to 2 km down, within faults that dip at 60°."""
    random = np.random.RandomState(seed)
    depth, width, length, strike = random.uniform((1e3, 4e3, 9e3, 0), (2e3, 6e3, 12e3, 180))

    def floor(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        u, v = fields.turned(x, y, strike)
        return np.clip(np.sqrt(3) * np.minimum(width - np.abs(u), length - np.abs(v)), 0, depth)

    return floor


def trough(seed: int) -> Floor:
    """1.5 to 3 km deep, and running through the survey at up to 30° from north."""
    depth, width, strike = np.random.RandomState(seed).uniform((1500, 6e3, -30), (3e3, 9e3, 30))
    return lambda x, y: depth * np.maximum(1 - (fields.across(x, y, strike) / width) ** 2, 0) ** 2


def gravity(
    floor: Floor,
    shape: tuple[int, int],
    cell: tuple[float, float],
    contrast: float = -400.0,
    decay: float | None = None,
    beyond: int = 0,
    layers: int = 60,
) -> np.ndarray:
    """mGal at `fields.coordinates`, of a prism under each cell in each layer (Nagy 1966).

    The fill reaches so many cells `beyond` the grid. Nothing wraps round.
    """
    rows, columns = (size + 2 * beyond for size in shape)
    depth = floor(*fields.coordinates((rows, columns), *cell))
    x, y = fields.coordinates((rows + shape[0], columns + shape[1]), *cell)
    r2 = x**2 + y**2

    def below(z: float) -> np.ndarray:
        """Of a prism that reaches from z down for ever, at each offset."""
        r = np.sqrt(r2 + z**2)
        corners = (
            x * np.arcsinh(y / np.hypot(x, z))
            + y * np.arcsinh(x / np.hypot(y, z))
            - z * np.arctan2(x * y, z * r)
        )
        return -6.6743e-6 * np.diff(np.diff(corners, axis=0), axis=1)

    # Thin near the ground, where it matters where in a layer the fill lies.
    levels = depth.max() * np.linspace(0, 1, layers + 1) ** 1.5
    total, upper = np.zeros(shape), below(0.0)
    for top, bottom in zip(levels, levels[1:]):
        share, lower = np.clip((depth - top) / (bottom - top), 0, 1), below(bottom)
        density = contrast * np.exp(-(top + bottom) / 2 / (decay or np.inf))
        total += density * fftconvolve(upper - lower, share, "valid")
        upper = lower
    return total
