"""Values between cells, by cubic splines: so smooth that no derivative shows a mosaic."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import ndimage

from ..core.parallel import from_strips


def on_cells(rows: np.ndarray, columns: np.ndarray) -> bool:
    """Whether all are whole numbers, so that values are merely copied, gaps and all."""
    return all(np.abs(at - np.rint(at)).max() < 1e-6 for at in (rows, columns))


def on_axes(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """At each of these fractional rows and columns. Between cells, there must be no gaps."""
    if on_cells(rows, columns):
        values = values.take(np.rint(rows).astype(int), 0, mode="clip")
        return values.take(np.rint(columns).astype(int), 1, mode="clip").astype(np.float32)
    coefficients = _coefficients(values)

    def strip(part: slice) -> np.ndarray:
        return _along(_along(coefficients, rows[part], 0), columns, 1)

    return from_strips(strip, (len(rows), len(columns)))


def at_places(
    values: np.ndarray, places: Callable[[slice], np.ndarray], shape: tuple[int, int]
) -> np.ndarray:
    """An array of this shape. `places` gives the fractional rows and columns of each strip."""
    coefficients = _coefficients(values)

    def strip(part: slice) -> np.ndarray:
        return ndimage.map_coordinates(coefficients, places(part), mode="nearest", prefilter=False)

    return from_strips(strip, shape)


def enlarged(blocks: np.ndarray, step: int, shape: tuple[int, ...]) -> np.ndarray:
    """On cells of this shape, from the middles of blocks of step × step of them."""
    return on_axes(blocks, *((np.arange(size) - (step - 1) / 2) / step for size in shape))


def _coefficients(values: np.ndarray) -> np.ndarray:
    return ndimage.spline_filter(values, output=np.float32, mode="nearest")


def _along(coefficients: np.ndarray, at: np.ndarray, axis: int) -> np.ndarray:
    below = np.floor(at).astype(int)
    past = np.expand_dims(at - below, 1 - axis).astype(np.float32)
    short = 1 - past
    weights = short**3, 4 - 3 * past**2 * (1 + short), 4 - 3 * short**2 * (1 + past), past**3
    return np.asarray(
        sum(
            weight / 6 * coefficients.take(below + step, axis, mode="clip")
            for step, weight in enumerate(weights, -1)
        )
    )
