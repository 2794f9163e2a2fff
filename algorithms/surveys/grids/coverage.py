"""Which cells lie near enough to the data to get a value. Places and distances are in cells."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

# In line spacings: how far the grid reaches beyond the data, and the widest gap that it closes.
OUTER_REACH, WIDEST_GAP = 0.6, 4.0
# An outline needs no more cells to a spacing than this.
_FINEST = 8


def _distance(shape: tuple[int, ...], row: np.ndarray, column: np.ndarray) -> np.ndarray:
    empty = np.ones(shape, bool)
    empty[np.rint(row).astype(int), np.rint(column).astype(int)] = False
    return ndimage.distance_transform_edt(empty)


def near_data(
    shape: tuple[int, int], row: np.ndarray, column: np.ndarray, reach: float
) -> np.ndarray:
    return _distance(shape, row, column) <= reach


def among_data(
    shape: tuple[int, int], row: np.ndarray, column: np.ndarray, spacing: float
) -> np.ndarray:
    """Within the data's outline or just beyond it, but not in a wide gap."""
    coarse = max(1, int(spacing / _FINEST))
    radius, reach = WIDEST_GAP / 2 * spacing / coarse, OUTER_REACH * spacing / coarse
    margin = math.ceil(radius) + 2
    padded = tuple(math.ceil(size / coarse) + 2 * margin for size in shape)
    distance = _distance(padded, row / coarse + margin, column / coarse + margin)
    depth = ndimage.distance_transform_edt(distance <= radius) - (radius - reach)
    if coarse > 1:
        depth = ndimage.affine_transform(depth, np.eye(2) / coarse, margin, shape, order=1)
        return depth > 0
    return ((depth > 0) | (distance <= reach))[margin:-margin, margin:-margin]
