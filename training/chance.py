"""Seeded draws: numbers from wide ranges, smooth waves and rough textures. Lengths are cells."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import fft

_TEXTURE_SIDE = 512


class Chance:
    def __init__(self, *seed: int) -> None:
        # RandomState's stream is frozen, so a seed gives the same world on every NumPy.
        self.generator = np.random.RandomState(seed)

    def happens(self, probability: float) -> bool:
        return bool(self.generator.rand() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self.generator.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """As likely in one octave as in another."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        return int(self.generator.randint(low, high + 1))

    def sign(self, negative: float = 0.5) -> float:
        return -1.0 if self.happens(negative) else 1.0

    def angle(self) -> float:
        return self.between(0, 2 * math.pi)

    def normal(self, *shape: int) -> np.ndarray:
        return self.generator.standard_normal(shape).astype(np.float32)

    def swell(self, along: np.ndarray, wavelength: float) -> np.ndarray:
        """Of one coordinate: smooth, and of about unit deviation."""
        waves = (2 * math.pi / (wavelength * self.scale(0.6, 1.7)) for _ in range(3))
        return 0.8 * sum(np.sin(k * along + self.angle()) for k in waves)

    def waves(self, x: np.ndarray, y: np.ndarray, wavelength: float) -> np.ndarray:
        """Of two coordinates: smooth, and of about unit deviation."""
        total = np.zeros_like(x)
        for _ in range(6):
            k, along = 2 * math.pi / (wavelength * self.scale(0.6, 1.7)), turned(x, y, self.angle())
            total += np.sin(k * along[0] + self.angle())
        return 0.58 * total

    def texture(self, x: np.ndarray, y: np.ndarray, grain: float, slope: int = 3) -> np.ndarray:
        """Of unit deviation, with a power that falls as k to the −`slope` below the `grain`."""
        table = _texture_table(slope, self.count(0, 3))
        u, v = (
            axis * (_TABLE_GRAIN / grain) + self.between(0, _TEXTURE_SIDE)
            for axis in turned(x, y, self.angle())
        )
        column, row = np.floor(u), np.floor(v)
        u -= column
        v -= row
        width = _TEXTURE_SIDE + 1
        cell = row.astype(int) % _TEXTURE_SIDE * width + column.astype(int) % _TEXTURE_SIDE
        upper, lower = (
            table.take(c) * (1 - u) + table.take(c + 1) * u for c in (cell, cell + width)
        )
        return self.sign() * (upper + v * (lower - upper))


def turned(x: np.ndarray, y: np.ndarray, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates along a direction and across it."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return x * cosine + y * sine, y * cosine - x * sine


# The wavelength in a table's cells at which its spectrum starts to fall.
_TABLE_GRAIN = 32.0


@cache
def _texture_table(slope: int, number: int) -> np.ndarray:
    """It wraps round, and repeats its first row and column at the end."""
    side = _TEXTURE_SIDE
    k = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side)) * _TABLE_GRAIN
    white = np.random.RandomState([slope, number]).standard_normal((side, side))
    table = fft.irfft2(fft.rfft2(white) * (1 + k * k) ** (-slope / 4))
    return np.pad(table / table.std(), (0, 1), "wrap").astype(np.float32)
