"""The estimate of the noise against the noise that was added, under signals of several kinds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import gridded_noise

from .low_latitudes import Blocks

KINDS = ("white", "gridded", "gridded, 6 cells", "along lines", "line levels", "oblique lines")


def noise_of(kind: str, shape: tuple[int, int], generator: np.random.RandomState) -> np.ndarray:
    if kind == "oblique lines":
        side = 2 * max(shape)
        turned = ndimage.rotate(gridded_noise((side, side), (4, 12), generator), 32, reshape=False)
        return turned[side // 4 :, side // 4 :][: shape[0], : shape[1]]
    spacing = dict(zip(KINDS, [(1, 1), (4, 4), (6, 6), (4, 1), (4, 1000)]))[kind]
    return gridded_noise(shape, spacing, generator)


def signals(seed: int) -> Iterator[tuple[str, np.ndarray]]:
    yield "none", np.zeros((300, 300))
    yield "blocks", Blocks(seed, cut=True).field((-53, 7))
    k = 2 * np.pi * np.hypot(fft.fftfreq(600)[:, None], fft.rfftfreq(600))
    white = fft.rfft2(np.random.RandomState(seed).standard_normal((600, 600)))
    layer = fft.irfft2(white * np.exp(-4 * k) * (k + 0.02) ** -1.5)[:300, :300]
    yield "a fractal layer", 100 * layer / layer.std()


def noise_ratio(signal: np.ndarray, kind: str, deviation: float, seed: int) -> float:
    noise = deviation * noise_of(kind, signal.shape, np.random.RandomState(seed))
    return pf.estimate_noise(pf.Grid(signal + noise, 50, 50)).deviation / float(noise.std())
