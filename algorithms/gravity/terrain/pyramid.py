"""Heights averaged over ever larger cells, in a form that keeps their roughness and their gaps."""

from __future__ import annotations

import numpy as np

# What is averaged, with zero in the gaps: 1, the height, its square, the height where it is
# negative, and the square of that. The last two are left out where nothing lies below zero.
COVER, HEIGHT, SQUARE, BELOW, BELOW_SQUARE = range(5)
ON_LAND, WITH_SEA = 3, 5


def moments_of(height: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """`height` is zero in the gaps, and `cover` is the share that is no gap."""
    moments = np.empty((WITH_SEA if (height < 0).any() else ON_LAND, *height.shape))
    moments[COVER] = cover
    np.multiply(moments[COVER], height, out=moments[HEIGHT])
    np.multiply(moments[HEIGHT], height, out=moments[SQUARE])
    if len(moments) == WITH_SEA:
        np.multiply(moments[HEIGHT:BELOW], height < 0, out=moments[BELOW:])
    return moments


def halved(moments: np.ndarray, corner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means of 2 × 2 cells, and the new `corner`, which is the first cell's column and row.

    Blocks start at even cells of the whole DEM, so that any window of it gives the same means.
    """
    before = corner[::-1] % 2
    after = (before + moments.shape[1:]) % 2
    if before.any() or after.any():
        moments = np.pad(moments, [(0, 0), *zip(before, after)])
    rows = moments[:, ::2] + moments[:, 1::2]
    return (rows[:, :, ::2] + rows[:, :, 1::2]) / 4, corner // 2


class Level:
    """Layers of cells that are each 2 ** `number` cells of the DEM wide."""

    def __init__(self, layers: np.ndarray, corner: np.ndarray, number: int) -> None:
        # Whatever lies outside is read from this border of gaps.
        padded = np.pad(layers, [(0, 0), (1, 2), (1, 2)])
        self._rows, self._columns = padded.shape[1:]
        self._layers = padded.reshape(len(padded), -1)
        self._scale = 0.5**number
        self._shift = (self._scale - 1) / 2 + 1 - corner

    def at(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Each layer, interpolated at places that are counted in the DEM's own cells."""
        across = (column * self._scale + self._shift[0]).clip(0, self._columns - 2)
        down = (row * self._scale + self._shift[1]).clip(0, self._rows - 2)
        left, top = across.astype(np.intp), down.astype(np.intp)
        across -= left
        down -= top
        first = top * self._columns + left

        def along_row(index: np.ndarray) -> np.ndarray:
            west = self._layers.take(index, axis=1)
            return west + across * (self._layers.take(index + 1, axis=1) - west)

        upper = along_row(first)
        return upper + down * (along_row(first + self._columns) - upper)


def levels_of(moments: np.ndarray, corner: np.ndarray, first: int, last: int) -> dict[int, Level]:
    """Those after `first`, which `moments` are of, up to `last`."""
    levels = {}
    for number in range(first + 1, last + 1):
        moments, corner = halved(moments, corner)
        levels[number] = Level(moments, corner, number)
    return levels
