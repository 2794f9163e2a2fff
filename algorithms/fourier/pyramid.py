"""Halving and doubling a periodic surface, symmetrically about a given centre.

The symmetry is what makes the fill of a flipped or turned grid the flipped or turned fill.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.parallel import each, strips

Store = Callable[[slice, np.ndarray], None]
Unwanted = Callable[[slice], np.ndarray]

_SMALLEST_SIDE = 4
_MOST_OBLONG = 1.5


class Halving:
    """The step from one level of the pyramid to the next coarser one."""

    def __init__(
        self, shape: tuple[int, ...], spacing: tuple[float, ...], centre: tuple[float, ...]
    ) -> None:
        finest = min(step for size, step in zip(shape, spacing) if size > _SMALLEST_SIDE)
        # Oblong cells are halved along their short side alone, until they are nearly square.
        self.shape = tuple(
            (size + 1) // 2 if size > _SMALLEST_SIDE and step < _MOST_OBLONG * finest else size
            for size, step in zip(shape, spacing)
        )
        self.spacing = tuple(s * n / m for s, n, m in zip(spacing, shape, self.shape))
        self.centre = tuple(
            middle if m == n else (m - 1) / 2 for middle, n, m in zip(centre, shape, self.shape)
        )
        axes = [_axis_weights(*axis) for axis in zip(shape, self.shape, centre, self.centre)]
        self._shrink, self._enlarge = zip(*axes)

    @staticmethod
    def possible(shape: tuple[int, ...]) -> bool:
        return max(shape) > _SMALLEST_SIDE

    def shrink(self, fine: np.ndarray) -> np.ndarray:
        """Tent-weighted means of `fine`, which may be a mask."""
        coarse = np.empty(self.shape, np.float32)
        _resample(fine, self._shrink, coarse.__setitem__)
        return coarse

    def shrink_box(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two factors of the shrunken outer product of these, which is far less work."""
        down, across = (axis.times(line) for axis, line in zip(self._shrink, (rows, columns)))
        return down, across

    def enlarge(self, coarse: np.ndarray, store: Store, unwanted: Unwanted | None = None) -> None:
        """Hand the cubic interpolation of `coarse` to `store`, strip by strip.

        Well inside the columns that `unwanted` marks for a strip, the values are arbitrary.
        """
        _resample(coarse, self._enlarge, store, unwanted)


class _Banded:
    """A periodic band matrix as small dense blocks, which BLAS multiplies far faster than
    scipy.sparse does the band. Block b makes `block` outputs from the inputs at `starts[b]`.
    """

    def __init__(
        self, outputs: np.ndarray, inputs: np.ndarray, weights: np.ndarray, size: int, block: int
    ) -> None:
        self.size, self.block = size, block
        blocks, within = np.divmod(outputs, block)
        self.starts = np.full(-(-size // block), inputs.max())
        np.minimum.at(self.starts, blocks, inputs)
        offsets = inputs - self.starts[blocks]
        self.span = int(offsets.max()) + 1
        self.weights = np.zeros((self.starts.size, block, self.span), np.float32)
        self.weights[blocks, within, offsets] = weights

    def times(self, line: np.ndarray) -> np.ndarray:
        inputs = line[(self.starts[:, None] + np.arange(self.span)) % line.size]
        return (self.weights * inputs[:, None]).sum(-1).ravel()[: self.size]


def _resample(
    source: np.ndarray, axes: tuple[_Banded, ...], store: Store, unwanted: Unwanted | None = None
) -> None:
    down, across = axes
    height, width = source.shape
    first, last = across.starts[0], across.starts[-1] + across.span
    lead = max(0, -first)
    outside = np.r_[-lead:0, width:last]
    weights = np.ascontiguousarray(across.weights.transpose(0, 2, 1))

    def resample(blocks: slice) -> None:
        wrapped = np.empty((down.span, lead + max(width, last)), np.float32)
        windows = sliding_window_view(wrapped, across.span, axis=1).transpose(1, 0, 2)
        result = np.zeros((down.block, across.starts.size, across.block), np.float32)
        before = None
        for block in range(blocks.start, blocks.stop):
            out = slice(block * down.block, min(down.size, (block + 1) * down.block))
            start, stop = down.starts[block], down.starts[block] + down.span
            part = (
                source[start:stop]
                if 0 <= start < stop <= height
                else source[np.r_[start:stop] % height]
            )
            # The rows of empty padding, and those of a mask without gaps, are all alike.
            alike = not unwanted and (part[0] == part[-1]).all() and (part == part[0]).all()
            if not (alike and before is not None and (before == part[0]).all()):
                wrapped[:, lead : lead + width] = part
                wrapped[:, lead + outside] = wrapped[:, lead + outside % width]
                for run in _either_side(unwanted(out), across.block) if unwanted else [slice(None)]:
                    narrowed = windows[lead + across.starts[run]] @ weights[run]
                    np.matmul(down.weights[block], narrowed, out=result.transpose(1, 0, 2)[run])
            before = part[0] if alike else None
            store(out, result.reshape(down.block, -1)[: out.stop - out.start, : across.size])

    cells = max(source.size, down.size * across.size)
    each(resample, strips(down.starts.size, cells // down.starts.size, 1 << 22), cells / 1e8)


def _either_side(unwanted: np.ndarray, block: int) -> list[slice]:
    """The blocks before and after the longest run of unwanted columns, with one to spare."""
    wanted = np.flatnonzero(~unwanted)
    if wanted.size < 2:
        return [slice(None)]
    widest = np.diff(wanted).argmax()
    stop, start = wanted[widest] // block + 2, wanted[widest + 1] // block - 1
    return [slice(stop), slice(start, None)] if stop < start else [slice(None)]


def _axis_weights(
    fine: int, coarse: int, fine_centre: float, coarse_centre: float
) -> tuple[_Banded, _Banded]:
    def taps(position: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        nodes = np.floor(position).astype(int)[:, None] + np.arange(1 - reach, 1 + reach)
        outputs = np.broadcast_to(np.arange(position.size)[:, None], nodes.shape)
        return outputs, nodes, np.abs(position[:, None] - nodes)

    scale = coarse / fine
    outputs, nodes, distance = taps((np.arange(coarse) - coarse_centre) / scale + fine_centre, 2)
    tent = np.maximum(1 - distance * scale, 0)
    shrink = _Banded(outputs, nodes, tent / tent.sum(1, keepdims=True), coarse, 16)

    outputs, nodes, distance = taps((np.arange(fine) - fine_centre) * scale + coarse_centre, 2)
    catmull_rom = np.where(
        distance < 1,
        (1.5 * distance - 2.5) * distance**2 + 1,
        ((2.5 - 0.5 * distance) * distance - 4) * distance + 2,
    )
    return shrink, _Banded(outputs, nodes, catmull_rom, fine, 32)
