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
        _lay(piece, merged, RIM_CELLS * coarser + 1)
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
    away = ndimage.distance_transform_edt(share == 0)
    bend = np.zeros(left.shape)
    for scale in _SCALES:
        total, weight = (
            ndimage.gaussian_filter(part, scale, mode="constant")
            for part in (share * (left - bend), share)
        )
        fade = np.maximum(1 - (away / (3 * scale)) ** 2, 0) ** 4
        bend += fade * total / np.maximum(weight, 1e-30)
    merged[window] += enlarged(bend, block, difference.shape)


def _lay(piece: Piece, merged: np.ndarray, rim: float) -> None:
    window, own = _widened(piece.window, 1, merged.shape)
    below, above = merged[window], np.full(merged[window].shape, np.nan, np.float32)
    above[own] = piece.values
    in_below, in_above = np.isfinite(below), np.isfinite(above)
    only_below, only_above, both = in_below & ~in_above, in_above & ~in_below, in_above & in_below
    collar = max(1, math.ceil(piece.coarseness - 0.01))

    def lay_tile(corner: tuple[int, int]) -> None:
        tile = slice(corner[0], corner[0] + side), slice(corner[1], corner[1] + side)
        around, inner = _widened(tile, math.ceil(rim + 2 * collar), below.shape)
        values = above[tile]
        if both[tile].any() and only_below[around].any():
            inward, outward = (
                ndimage.distance_transform_edt(~alone[around])[inner]
                if alone[around].any()
                else np.inf
                for alone in (only_below, only_above)
            )
            # The collar takes part only where the overlap is too narrow for the rim.
            inward = np.maximum(inward - np.clip(inward + outward - rim - collar, 0, collar), 0)
            kept = (
                np.cos(np.pi / 2 * np.minimum(inward / np.clip(inward + outward, 1, rim), 1)) ** 2
            )
            values = np.where(both[tile], values + kept * (below[tile] - values), values)
        np.copyto(below[tile], values, where=in_above[tile], casting="same_kind")

    side = max(_TILE, 4 * math.ceil(rim))
    rows, columns = (range(0, size, side) for size in below.shape)
    each(lay_tile, [(row, column) for row in rows for column in columns])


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
