"""Moving-window statistics whose cost does not grow with the window."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .parallel import STRIP_CELLS, each, strips


def moving_spread(
    values: np.ndarray, valid: np.ndarray, window: int, about_mean: bool = True
) -> np.ndarray:
    """Standard deviation, or else RMS, of the valid cells in a square window round each cell."""
    height, width = values.shape
    half = window // 2
    result = np.empty(values.shape, np.float32)

    def compute(rows: slice) -> None:
        source = slice(max(0, rows.start - half), min(height, rows.stop + half))
        own = slice(rows.start - source.start, rows.stop - source.start)

        def mean(block: np.ndarray) -> np.ndarray:
            block = ndimage.uniform_filter1d(block, window, 0, np.float64, "constant")[own]
            return ndimage.uniform_filter1d(block, window, 1, mode="constant")

        block = np.where(valid[source], values[source], 0).astype(np.float64)
        share = np.maximum(mean(valid[source].astype(np.float64)), 0.5 / window**2)
        variance = mean(block * block) / share
        if about_mean:
            variance -= (mean(block) / share) ** 2
        result[rows] = np.sqrt(np.maximum(variance, 0))

    each(compute, strips(height, width, max(STRIP_CELLS, 2 * window * width)))
    return result


def box_sums(block: np.ndarray, window: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Sums over the square windows whose first cells are at `rows`, `columns`."""
    table = np.zeros((block.shape[0] + 1, block.shape[1] + 1))
    np.cumsum(block, axis=1, out=table[1:, 1:])
    np.cumsum(table, axis=0, out=table)
    below, right = rows + window, columns + window
    return table[below, right] - table[rows, right] - table[below, columns] + table[rows, columns]


def surrounded(valid: np.ndarray, reach: int) -> np.ndarray:
    """The cells with no gap and no border of the grid within `reach` cells."""
    if valid.all():
        result = np.zeros(valid.shape, bool)
        result[reach : valid.shape[0] - reach, reach : valid.shape[1] - reach] = True
        return result
    return ndimage.minimum_filter(valid, 2 * reach + 1, mode="constant", cval=False)


def largest_nearby(image: np.ndarray, reach: int) -> np.ndarray:
    """In the square that reaches so many cells to each side. For a short reach it beats ndimage."""
    for _ in range(2):
        source, image = image, image.copy(order="K")
        for shift in range(1, reach + 1):
            np.maximum(image[shift:], source[:-shift], out=image[shift:])
            np.maximum(image[:-shift], source[shift:], out=image[:-shift])
        image = image.T
    return image


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((values - low) / (high - low), 0, 1)


def fade_borders(image: np.ndarray, cells: int) -> np.ndarray:
    """In place, to zero over this many cells at each side."""
    fade = np.sin(np.linspace(0, np.pi / 2, cells + 2, dtype=np.float32)[1:-1, None]) ** 2
    for side in (image, image[::-1], image.T, image.T[::-1]):
        side[:cells] *= fade
    return image


def block_means(values: np.ndarray, size: int) -> np.ndarray:
    """Of the finite values in each block of size × size cells, or NaN; and their share of it."""
    starts = np.arange(0, values.shape[1], size)
    means = np.empty((2, -(-len(values) // size), starts.size))

    def average(rows: slice) -> None:
        for row in range(rows.start, rows.stop):
            band = values[row * size : (row + 1) * size]
            sums = band.sum(0, float)
            counts: np.ndarray = np.full(band.shape[1], len(band))
            if not np.isfinite(sums).all():
                known = np.isfinite(band)
                sums, counts = np.where(known, band, 0).sum(0, float), known.sum(0)
            sums, counts = np.add.reduceat(sums, starts), np.add.reduceat(counts, starts)
            means[0, row] = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
            means[1, row] = counts / size**2

    each(average, strips(means.shape[1], size * values.shape[1], 1 << 20), passes=0)
    return means
