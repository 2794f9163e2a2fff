"""The bound that keeps a strong, compact anomaly on the rim from steering the whole fill."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

# The bound is this many times the typical size of the data nearby plus the size that is typical
# of the whole rim. A broad anomaly is its own neighbourhood, so it passes.
_TIMES_TYPICAL = 2.0
# "Nearby" is a Gaussian of this many of the grid's cells, and of the lattice's nodes.
NEARBY_CELLS, _NEARBY_NODES = 18.0, 1.5


def local_bounds(
    sizes: np.ndarray, weights: np.ndarray, places: np.ndarray, reach: float
) -> np.ndarray:
    """A bound at each of the `places`, from the `sizes` of the data at the first of them.

    The typical size is a geometric mean, which a few huge values hardly move. It is taken on a
    lattice through the origin of `places`, so that a flipped grid gets the flipped bounds.
    """
    floor = float(np.median(sizes)) + 1e-9 * float(sizes.max())
    if floor == 0:
        return np.full(len(places[0]), np.inf)
    nodes = places * (_NEARBY_NODES / reach)
    nodes -= np.floor(nodes.min(1, keepdims=True))
    shape = tuple(nodes.max(1).astype(int) + 2)
    corner = nodes[:, : sizes.size].astype(int)
    within = nodes[:, : sizes.size] - corner
    logarithms = np.log(sizes / floor + 1)
    down, across = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
    share = weights * np.abs(1 - down - within[0]) * np.abs(1 - across - within[1])
    index = ((corner[0] + down) * shape[1] + corner[1] + across).ravel()
    sums = (np.bincount(index, x.ravel(), math.prod(shape)) for x in (share * logarithms, share))
    total, weight = (
        ndimage.gaussian_filter(
            part.reshape(shape), _NEARBY_NODES, output=np.float32, mode="constant", truncate=3
        )
        for part in sums
    )
    typical = ndimage.map_coordinates(total / np.maximum(weight, 1e-12), nodes, order=1)
    return _TIMES_TYPICAL * floor * np.exp(typical)


def limited(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """All but unchanged well within the bounds, and levelling off at them."""
    # In double precision, since in quiet ground the ratio's fourth power exceeds float32.
    squared = (values / bounds.astype(float)) ** 2
    return values / np.sqrt(np.sqrt(1 + squared * squared))
