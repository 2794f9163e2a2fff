"""The network's marks on a whole grid: patch by patch, and averaged over its mirror images."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core import monitor
from ..core.parallel import two_at_a_time
from ..core.polylines import Polylines
from ..tracing.ridges import sample_at
from .images import IMAGES, Fields, images_of
from .network import KINDS, OFFSET, OUTPUTS, STRIDE, load_weights, run_network

# Marks are kept as bytes, of which this is 1.
FULL = 127
# A patch has at most this side, and a margin that holds what the network looks at.
_PATCH, _MARGIN = 768, 64
# The network is run on as many views of a grid as make up this many cells, and on at most eight.
_CELLS_TO_SPEND = 12_000_000


class View(NamedTuple):
    """One of the eight ways to lay a grid down: first mirrored, and then perhaps transposed."""

    mirrored_axes: tuple[int, ...]
    transposed: bool

    def of(self, images: np.ndarray, hints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order, signs = np.arange(len(IMAGES)), np.ones(len(IMAGES), np.float32)
        gradient = [IMAGES.index(f"change {way}") for way in ("down the columns", "along the rows")]
        signs[[gradient[axis] for axis in self.mirrored_axes]] = -1
        images = np.flip(images, self.mirrored_axes) * signs
        if self.transposed:
            order[gradient] = gradient[::-1]
            images = images.swapaxes(0, 1)[..., order]
        return images, hints * np.array([1, *self.strike_signs], np.float32)

    def undone(self, outputs: np.ndarray) -> np.ndarray:
        outputs = outputs * np.array([1] * len(KINDS) + [*self.strike_signs] * 2, np.float32)
        return np.flip(outputs.swapaxes(0, 1) if self.transposed else outputs, self.mirrored_axes)

    @property
    def strike_signs(self) -> tuple[int, int]:
        """What it does to the cosine and the sine of a doubled strike."""
        return -1 if self.transposed else 1, (-1) ** len(self.mirrored_axes)


# The first two and the first four are as unlike as can be.
VIEWS = tuple(
    View(axes, transposed)
    for axes, transposed in (
        ((), False),
        ((0, 1), True),
        ((0,), False),
        ((1,), True),
        ((0, 1), False),
        ((), True),
        ((1,), False),
        ((0,), True),
    )
)


@dataclass(frozen=True, eq=False)
class Marks:
    """`likelihood` has an image for each of the KINDS.

    The strikes are the cosine and the sine of twice the angle from the rows towards the columns.
    """

    likelihood: np.ndarray
    rock_strike: np.ndarray
    fault_strike: np.ndarray

    @cached_property
    def any_rock(self) -> np.ndarray:
        """The likelihood of a contact, a ridge or a trough."""
        return self.likelihood[:OFFSET].sum(0, np.int16)


def mean_along(lines: Polylines, image: np.ndarray) -> np.ndarray:
    """Of an image of the marks, from 0 to 1. Lines are in (column, row)."""
    return lines.mean(np.minimum(sample_at(image, lines.points) / FULL, 1))


def mark_structures(
    fields: Fields, hints: np.ndarray, middle: tuple[float, ...], data_cells: float
) -> Marks:
    """`middle` and `data_cells` are the whole survey's, so that its tiles get the same marks."""
    shape, weights = fields.valid.shape, load_weights()
    views = VIEWS[: 2 ** int(math.log2(max(1, _CELLS_TO_SPEND / data_cells)))]
    marks = np.zeros((OUTPUTS, *shape), np.int8)

    def mark(patch: tuple[_Span, _Span]) -> None:
        down, across = patch
        if not fields.valid[down.own, across.own].any():
            return
        images = images_of(Fields(*(part[down.seen, across.seen] for part in fields)))
        images = np.pad(images, (down.padding, across.padding, (0, 0)))
        total = np.zeros((*fields.valid[down.own, across.own].shape, OUTPUTS), np.float32)
        for view in views:
            monitor.checkpoint()
            outputs = view.undone(run_network(*view.of(images, hints), weights))
            total += outputs[down.kept, across.kept]
        mean = np.moveaxis(total / len(views), -1, 0)
        mean[: len(KINDS)] = special.expit(mean[: len(KINDS)])
        marks[:, down.own, across.own] = np.rint(FULL * mean.clip(-1, 1))

    rows, columns = (_spans(size, centre) for size, centre in zip(shape, middle))
    two_at_a_time(mark, [(down, across) for down in rows for across in columns])
    return Marks(*np.split(marks, [len(KINDS), len(KINDS) + 2]))


class _Span(NamedTuple):
    """A patch along one axis: its `own` cells, and those that are `seen` for their sake.

    With the `padding` before and after, the network's coarse cells fall alike in all patches.
    """

    own: slice
    seen: slice
    padding: tuple[int, int]

    @property
    def kept(self) -> slice:
        shift = self.padding[0] - self.seen.start
        return slice(self.own.start + shift, self.own.stop + shift)


def _spans(size: int, centre: float) -> list[_Span]:
    step, anchor = math.ceil(size / math.ceil(size / _PATCH)), math.ceil(centre)
    spans = []
    for start in range(0, size, step):
        stop = min(size, start + step)
        first, last = max(0, start - _MARGIN), min(size, stop + _MARGIN)
        padding = (first - anchor) % STRIDE, (anchor - last) % STRIDE
        spans.append(_Span(slice(start, stop), slice(first, last), padding))
    return spans
