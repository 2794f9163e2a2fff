"""Pieces as one grid without seams, each finer survey laid over the coarser ones.

What they still differ by is spread by its wavelength. Long waves are added to the survey
beneath, and fade over many cells. Short waves fade within the rim of the survey on top.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..core import monitor
from ..core.parallel import each
from ..core.windows import block_means
from ..fourier.splines import enlarged
from .pieces import Piece, Window

# In cells of the coarser survey: the rim in which the finer one fades, and the blocks on which
# the long waves of their difference are taken.
RIM_CELLS, _BLOCK_CELLS = 4, 3
# In those blocks: the widths of the Gaussians that carry the difference outward, and their reach.
_SCALES, _REACH = (6.0, 3.0, 1.5, 0.7), 20
# In cells of the coarser survey: the Gaussian that does so for short waves, where grids touch.
_NARROW_SCALE = 1.7
# Cells that differ by less than this factor are alike, and the earlier survey wins.
_ALIKE = 1.1
_TILE = 128


def blend(pieces: Sequence[Piece], shape: tuple[int, int]) -> np.ndarray:
    merged, measured = np.full(shape, np.nan, np.float32), np.zeros(shape, bool)
    laid: list[Piece] = []
    for index in monitor.steps(finest_last(pieces)):
        piece = pieces[index]
        beneath = [other.coarseness for other in laid if _meet(piece, other)]
        coarser = max([1.0, piece.coarseness, *beneath])
        if beneath:
            _bend_towards(piece, merged, measured, round(_BLOCK_CELLS * coarser))
        _Joint(piece, merged, coarser).join()
        measured[piece.window] |= piece.measured
        laid.append(piece)
    widest = 2 * math.ceil(max(piece.coarseness for piece in pieces))
    merged[~(measured | _slivers(pieces, measured, widest))] = np.nan
    return merged


def finest_last(pieces: Sequence[Piece]) -> list[int]:
    sizes = np.array([piece.coarseness for piece in pieces])
    ordered = np.sort(sizes)
    steps = ordered[1:][ordered[1:] > _ALIKE * ordered[:-1]]
    ranks = np.searchsorted(steps, sizes, side="right")
    return sorted(range(len(pieces)), key=lambda index: (ranks[index], index), reverse=True)


def _meet(a: Piece, b: Piece) -> bool:
    return all(p.start < q.stop and q.start < p.stop for p, q in zip(a.window, b.window))


def _widened(window: Window, cells: int, shape: tuple[int, ...]) -> tuple[Window, Window]:
    """The wider window, and where the given one lies in it."""
    rows, columns = (
        slice(max(part.start - cells, 0), min(part.stop + cells, size))
        for part, size in zip(window, shape)
    )
    down, across = (
        slice(part.start - wide.start, part.stop - wide.start)
        for part, wide in zip(window, (rows, columns))
    )
    return (rows, columns), (down, across)


def _bend_towards(piece: Piece, merged: np.ndarray, measured: np.ndarray, block: int) -> None:
    window, own = _widened(piece.window, _REACH * block, merged.shape)
    difference = np.full(merged[window].shape, np.nan, np.float32)
    difference[own] = piece.values - merged[piece.window]
    rough, rough_share = block_means(difference, block)
    if not rough_share.any():
        return
    difference[own][~(piece.measured & measured[piece.window])] = np.nan
    exact, share = block_means(difference, block)
    # Values carried beyond a survey count only where the two do no more than touch.
    touching = ~ndimage.maximum_filter(share > 0, 5)
    left = np.nan_to_num(np.where(touching, rough, exact))
    share = np.where(touching, rough_share, share)
    merged[window] += enlarged(_spread(left, share, _SCALES), block, difference.shape)


def _spread(values: np.ndarray, share: np.ndarray, scales: Sequence[float]) -> np.ndarray:
    """Carried beyond the cells that have a `share`, each wave about as far as it is long."""
    away, spread = _distance_to(share > 0), np.zeros(values.shape)
    for scale in scales:
        total, weight = (
            ndimage.gaussian_filter(part, scale, mode="constant")
            for part in (share * (values - spread), share)
        )
        fade = np.maximum(1 - (away / (3 * scale)) ** 2, 0) ** 4
        spread += fade * total / np.maximum(weight, 1e-30)
    return spread


class _Joint:
    """Where a piece lies on what has been merged so far, which is changed in place."""

    def __init__(self, piece: Piece, merged: np.ndarray, coarser: float) -> None:
        self._coarser, self._rim = coarser, RIM_CELLS * coarser + 1
        self._collar = max(1, math.ceil(piece.coarseness - 0.01))
        self._halo = math.ceil(2 * self._rim)
        window, own = _widened(piece.window, self._halo, merged.shape)
        self._below, self._above = merged[window], np.full(merged[window].shape, np.nan, np.float32)
        self._above[own] = piece.values
        in_below, in_above = np.isfinite(self._below), np.isfinite(self._above)
        self._alone, self._both = (in_below & ~in_above, in_above & ~in_below), in_above & in_below

    def join(self) -> None:
        # In tiles, since most of a piece lies far from any seam.
        side = max(_TILE, 2 * self._halo)
        rows, columns = (range(0, size, side) for size in self._below.shape)
        tiles = [(slice(a, a + side), slice(b, b + side)) for a in rows for b in columns]
        for tile, bend in zip(tiles, each(self._narrow_bend, tiles)):
            self._below[tile] += bend
        each(self._lay, tiles)

    def _narrow_bend(self, tile: Window) -> np.ndarray | float:
        """Where the overlap has no room for the rim, the survey beneath makes room."""
        around, inner = _widened(tile, self._halo, self._below.shape)
        narrow = self._both[around]
        for alone in self._alone:
            if not (narrow.any() and alone[around].any()):
                return 0.0
            narrow = narrow & ndimage.maximum_filter(alone[around], 2 * int(self._rim / 2) + 1)
        if not narrow.any():
            return 0.0
        difference = np.where(narrow, self._above[around] - self._below[around], 0)
        return _spread(difference, narrow.astype(float), [_NARROW_SCALE * self._coarser])[inner]

    def _lay(self, tile: Window) -> None:
        around, inner = _widened(tile, self._halo, self._below.shape)
        values, below, both = self._above[tile], self._below[tile], self._both[tile]
        if both.any() and self._alone[0][around].any():
            inward, outward = (_distance_to(alone[around])[inner] for alone in self._alone)
            # The collar takes part only where the overlap is too narrow for the rim.
            spare = np.clip(inward + outward - self._rim - self._collar, 0, self._collar)
            inward = np.maximum(inward - spare, 0)
            across = np.minimum(inward / np.clip(inward + outward, 1, self._rim), 1)
            kept = np.cos(np.pi / 2 * across) ** 2
            values = np.where(both, values + kept * (below - values), values)
        np.copyto(below, values, where=np.isfinite(values), casting="same_kind")


def _distance_to(marked: np.ndarray) -> np.ndarray:
    return (
        ndimage.distance_transform_edt(~marked) if marked.any() else np.full(marked.shape, np.inf)
    )


def _slivers(pieces: Sequence[Piece], measured: np.ndarray, widest: int) -> np.ndarray:
    """The cells of cracks between two surveys, which both of them reach across."""
    reached = np.zeros(measured.shape, np.uint8)
    for piece in pieces:
        reached[piece.window] += np.isfinite(piece.values) & ~measured[piece.window]
    slivers = np.zeros(measured.shape, bool)
    rows, columns = np.nonzero(reached)
    # Along a row or a column, a crack has data at both ends, and a cell that two collars share.
    for down, across in ((0, 1), (1, 0)):
        sides = []
        for way in (1, -1):
            found, crack = np.zeros(rows.size, bool), reached[rows, columns] > 1
            going = np.ones(rows.size, bool)
            for step in range(1, widest + 1):
                cell = (
                    np.clip(rows + way * step * down, 0, measured.shape[0] - 1),
                    np.clip(columns + way * step * across, 0, measured.shape[1] - 1),
                )
                found |= going & measured[cell]
                going &= reached[cell] > 0
                crack |= going & (reached[cell] > 1)
            sides.append((found, crack))
        (ahead, first), (behind, second) = sides
        slivers[rows, columns] |= ahead & behind & (first | second)
    return slivers
