"""Grids as pictures: colour over shaded relief, and three grids as red, green and blue."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.core.grid import Grid, unit_vector
from ...algorithms.core.parallel import each, strips
from .colours import Scale

# The slope that the median gradient is given, and the power that evens out the rest.
_MEDIAN_SLOPE, _EVENING = 0.42, 0.55
_DARKEST, _GLOSS = 0.25, 0.55


def _gradient(grid: Grid, rows: slice) -> np.ndarray:
    """East and north, one-sided beside a gap, so that the survey's outline casts no shadow."""
    start, stop = max(0, rows.start - 1), min(grid.shape[0], rows.stop + 1)
    padding = (start + 1 - rows.start, rows.stop + 1 - stop), (1, 1)
    block = np.pad(grid.values[start:stop], padding, constant_values=np.nan)
    per_cell = []
    for steps in (np.diff(block[1:-1], axis=1).T, np.diff(block[:, 1:-1], axis=0)):
        known, steps = np.isfinite(steps), np.nan_to_num(steps)
        per_cell.append((steps[1:] + steps[:-1]) / np.maximum(1, 1 * known[1:] + known[:-1]))
    return np.einsum("ji,j...->i...", np.linalg.inv(grid.steps), [per_cell[0].T, per_cell[1]])


def shaded(grid: Grid, scale: Scale, relief: Grid, azimuth: float, elevation: float) -> np.ndarray:
    """Red, green, blue and alpha bytes. Level ground has the very colour of the scale."""
    probes = np.unique(np.linspace(0, grid.shape[0] - 1, 200).astype(int))
    slopes = np.concatenate(
        [np.hypot(*_gradient(relief, slice(row, row + 1)))[0] for row in probes]
    )
    usual = np.median(slopes[slopes > 0]) if slopes.any() else 1.0
    up, level = np.sin(np.radians(elevation)), np.cos(np.radians(elevation))
    towards = unit_vector(azimuth)
    picture = np.zeros((4, *grid.shape), np.uint8)

    def paint(rows: slice) -> None:
        east, north = _gradient(relief, rows) / usual
        size = np.hypot(east, north)
        slope = _MEDIAN_SLOPE * size**_EVENING
        facing = -(east * towards[0] + north * towards[1]) / np.maximum(size, 1e-20)
        # Steep ground would all be dark, were its tilt not partly forgiven.
        light = (level * facing * slope + up * np.hypot(1, 0.6 * slope)) / np.hypot(1, slope) - up
        colours = scale.colours(scale.shares(np.nan_to_num(grid.values[rows])))
        colours *= np.maximum(1 + np.minimum(light, 0) * 0.9, _DARKEST)
        colours += (255 - colours) * _GLOSS * np.maximum(light, 0)
        picture[:3, rows], picture[3, rows] = np.rint(colours), 255 * grid.valid[rows]

    each(paint, strips(*grid.shape, 1 << 16), passes=6)
    return picture


def mixed(grids: Sequence[Grid], scales: Sequence[Scale]) -> np.ndarray:
    """Transparent where any of the three has a gap."""
    picture = np.full((4, *grids[0].shape), 255, np.uint8)

    def paint(rows: slice) -> None:
        for band, grid, scale in zip(picture, grids, scales):
            band[rows] = np.rint(255 * scale.shares(np.nan_to_num(grid.values[rows])))
            picture[3, rows] *= np.isfinite(grid.values[rows])

    each(paint, strips(*grids[0].shape), passes=6)
    return picture
