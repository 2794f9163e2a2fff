"""Windows of a raster: where they lie, and how sparsely to read one that is only to be shown."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .georeference import Georeference

# Rows and columns.
Window = tuple[slice, slice]

# Up to this many cells a side are all read and averaged. Of a larger block, 2 × 2 are.
_MOST_AVERAGED = 3


def whole(place: Georeference) -> Window:
    return slice(0, place.shape[0]), slice(0, place.shape[1])


def shape_of(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start


def place_of(place: Georeference, window: Window) -> Georeference:
    _, a, b, _, c, d = place.transform
    x, y = place.to_map(np.array([window[1].start, window[0].start]) - 0.5).tolist()
    return replace(place, transform=(x, a, b, y, c, d), shape=shape_of(window))


def window_round(place: Georeference, points: np.ndarray, spare: int = 2) -> Window | None:
    """The cells that hold these map points, and `spare` more. None if the raster lies apart."""
    cells, size = place.from_map(points)[:, ::-1] + 0.5, np.array(place.shape)
    low, high = cells.min(0), cells.max(0)
    if (high <= 0).any() or (low >= size).any():
        return None
    starts = np.maximum(np.floor(low) - spare, 0).astype(int).tolist()
    stops = np.minimum(np.ceil(high) + spare, size).astype(int).tolist()
    return slice(starts[0], stops[0]), slice(starts[1], stops[1])


def thinning(window: Window, most_cells: float) -> tuple[Window, int, int]:
    """The window cut to whole strides, the stride to read at, and how many a side to average."""
    shape = shape_of(window)
    step = max(1, math.ceil(math.sqrt(math.prod(shape) / most_cells)))
    stride = 1 if step <= _MOST_AVERAGED else min(math.ceil(step / 2), *shape)
    rows, columns = (
        slice(part.start, part.stop - size % stride) for part, size in zip(window, shape)
    )
    return (rows, columns), stride, math.ceil(step / stride)
