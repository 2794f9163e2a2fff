"""Places along a line of section, and where points beside it fall on it."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree


def distances_along(points: np.ndarray) -> np.ndarray:
    """From the first point to each, by way of those between."""
    return np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]


def stations_along(vertices: np.ndarray, count: int) -> np.ndarray:
    """`count` points at even steps from end to end, and the vertices between them."""
    along = distances_along(vertices)
    even = np.linspace(0, along[-1], count)
    wanted = np.unique(np.r_[even, along])
    wanted = wanted[np.r_[True, np.diff(wanted) > 1e-9 * along[-1]]]
    return np.column_stack([np.interp(wanted, along, axis) for axis in vertices.T])


def onto_section(stations: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance along the line, and its offset, which is positive to the right.

    `stations` must lie closely along the line. A point beyond either end gets NaN.
    """
    along, steps = distances_along(stations), np.diff(stations, axis=0)
    lengths, last = np.diff(along), len(steps) - 1
    nearest = cKDTree(stations).query(points)[1]
    # The foot lies on the step before the nearest station, or on the one after it.
    either = np.clip([nearest - 1, nearest], 0, last)
    apart, step = points - stations[either], steps[either]
    shares = (apart * step).sum(-1) / lengths[either] ** 2
    held = shares.clip(0, 1)
    offsets = np.linalg.norm(apart - held[..., None] * step, axis=-1)
    sides = apart[..., 0] * step[..., 1] - apart[..., 1] * step[..., 0]
    best = offsets.argmin(0), np.arange(len(points))
    index, share = either[best], shares[best]
    is_beyond = ((index == 0) & (share < -1e-6)) | ((index == last) & (share > 1 + 1e-6))
    distance = along[index] + held[best] * lengths[index]
    offset = np.copysign(offsets[best], sides[best])
    return np.where(is_beyond, np.nan, distance), np.where(is_beyond, np.nan, offset)
