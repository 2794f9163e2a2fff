"""What the network is shown: images of the field that are free of its unit and its level."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..fourier.derivatives import Derivatives, length

IMAGES = (
    "vertical derivative",
    "change along the rows",
    "change down the columns",
    "second vertical derivative",
    "sine of the tilt",
    "relief",
    "local amplitude",
    "measured",
)
# The widths in cells of the means that even out the amplitude.
_LOCAL_CELLS, _WIDE_CELLS = 13, 41
# Ground this much quieter than the strongest anomalies is not lifted to full amplitude.
_QUIETEST_SHARE = 3e-4


class Fields(NamedTuple):
    """A field with the shapes of magnetics at the pole, and its vertical derivatives per cell."""

    field: np.ndarray
    down: np.ndarray
    down_down: np.ndarray
    valid: np.ndarray


def fields_of(d: Derivatives, gravity: bool, cell: float) -> Fields:
    """Per `cell` metres, in units of the least amplitude that counts.

    Gravity is given as its vertical derivative.
    """
    grid = d.grid

    def derivative(order: int) -> np.ndarray:
        return d.apply(lambda k: (k.radial * cell) ** (order + gravity))

    parts = [derivative(order) for order in range(3)]
    strong = float(np.percentile(np.abs(grid.sample(parts[1], "vertical derivative")), 99))
    for part in parts:
        part /= _QUIETEST_SHARE * strong or math.inf
    return Fields(parts[0], parts[1], parts[2], grid.valid)


def images_of(fields: Fields) -> np.ndarray:
    """The IMAGES along the last axis, and zero in the gaps."""
    field, down, down_down, valid = fields
    down_columns, along_rows = np.gradient(field)
    signal = length(along_rows, down_columns, down) + 1
    local = _mean(signal, _LOCAL_CELLS)
    wide = _mean(local, _WIDE_CELLS)
    relief = field - _mean(field, _WIDE_CELLS)
    images = [
        _compressed(down / local),
        _compressed(along_rows / local),
        _compressed(down_columns / local),
        _compressed(2 * down_down / local),
        down / signal,
        _compressed(relief / (4 * wide)),
        np.log(local / wide),
        valid,
    ]
    stacked = np.dstack(images)
    stacked[~valid] = 0
    return stacked


def hints_of(gravity: bool, line_angle: float | None) -> np.ndarray:
    """What is known of the survey. `line_angle` is in radians from the rows to the flight lines."""
    if line_angle is None:
        return np.array([gravity, 0, 0], np.float32)
    return np.array([gravity, math.cos(2 * line_angle), math.sin(2 * line_angle)], np.float32)


def _mean(image: np.ndarray, cells: int) -> np.ndarray:
    """Under a tent, whose cost does not grow with its width."""
    return ndimage.uniform_filter(ndimage.uniform_filter(image, cells), cells)


def _compressed(image: np.ndarray) -> np.ndarray:
    """Linear up to about 1, and a square root beyond."""
    return 1.5 * image / np.sqrt(np.sqrt(1 + image * image))
