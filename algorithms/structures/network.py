"""The U-Net that marks the structures, in NumPy. `training/` makes its weights.

Images have their channels last. Each level has cells twice as large as the one before.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

KINDS = ("contact", "ridge", "trough", "offset", "artefact")
CONTACT, RIDGE, TROUGH, OFFSET, ARTEFACT = range(len(KINDS))
# The log-odds of each kind; then the cosine and sine of twice the strike, from the rows towards
# the columns, for the first three kinds and for offsets.
OUTPUTS = len(KINDS) + 4
# For each level: its channels, and its convolutions on the way down and on the way up.
LEVELS = ((32, 2, 2), (48, 2, 2), (64, 2, 2), (96, 4, 0))
# An image's sides are multiples of this.
STRIDE = 2 ** len(LEVELS)
WEIGHTS = Path(__file__).with_name("weights.npz")

# The cells of one matrix product, so that it works within the cache.
_CELLS_AT_ONCE = 2048

Weights = Mapping[str, np.ndarray]


@lru_cache(maxsize=1)
def load_weights() -> Weights:
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def run_network(images: np.ndarray, hints: np.ndarray, weights: Weights) -> np.ndarray:
    """The OUTPUTS in each cell."""

    def mixed(x: np.ndarray, name: str) -> np.ndarray:
        result = x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"]
        result += weights[f"{name}.bias"]
        return result.reshape(*x.shape[:2], -1)

    def refined(x: np.ndarray, name: str, count: int) -> np.ndarray:
        for step in range(count):
            x = _convolved(x, weights[f"{name}.{step}.weight"], weights[f"{name}.{step}.bias"])
        return x

    x, skipped = images, []
    for level, (_, count, _) in enumerate(LEVELS):
        x = mixed(_halved(x), f"halve.{level}")
        if level == 0:
            x += hints @ weights["hints.weight"]
        x = refined(x, f"down.{level}", count)
        skipped.append(x)
    for level in reversed(range(len(LEVELS) - 1)):
        x = skipped[level] + _doubled(mixed(x, f"double.{level}"))
        x = refined(x, f"up.{level}", LEVELS[level][2])
    return _doubled(mixed(x, "marks"))


def _convolved(x: np.ndarray, weight: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """max(0, a 3 × 3 convolution), with zeros beyond the image."""
    height, width, channels = x.shape
    padded = np.pad(x, ((1, 1), (1, 1), (0, 0)))
    # Three cells of a row lie together in memory, so a window is three plain copies.
    row, cell, channel = padded.strides
    windows = np.lib.stride_tricks.as_strided(
        padded, (height, width, 3, 3 * channels), (row, cell, row, channel)
    )
    result, step = np.empty_like(x), max(1, _CELLS_AT_ONCE // width)
    for first in range(0, height, step):
        own = result[first : first + step].reshape(-1, channels)
        np.matmul(windows[first : first + step].reshape(len(own), -1), weight, out=own)
        own += bias
        np.maximum(own, 0, out=own)
    return result


def _halved(x: np.ndarray) -> np.ndarray:
    """Each block of 2 × 2 cells as one, with four times the channels."""
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, -1).swapaxes(1, 2).reshape(height, width, -1)


def _doubled(x: np.ndarray) -> np.ndarray:
    """The inverse of `_halved`."""
    height, width = x.shape[:2]
    return x.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)
