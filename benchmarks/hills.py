"""Hills, the rocks in and under them, and their closed-form fields on any surface."""

from __future__ import annotations

from typing import Callable

import numpy as np

from . import fields

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]
Field = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
MAIN_FIELD = (-53, 7)


def waves(random: np.random.RandomState, shortest: float, longest: float, power: float) -> Surface:
    """A sum of plane waves whose amplitude grows as this power of their length."""
    lengths = np.geomspace(shortest, longest, 40)
    turns, phases = random.uniform(0, 2 * np.pi, (2, lengths.size))
    amplitudes = lengths**power / np.sqrt(np.sum(lengths ** (2 * power)) / 2)
    return lambda x, y: sum(
        a * np.cos(2 * np.pi * (x * np.sin(turn) + y * np.cos(turn)) / length + phase)
        for a, length, turn, phase in zip(amplitudes, lengths, turns, phases)
    )


def hills(seed: int, width: float, relief: float = 500) -> Surface:
    """From 0 to `relief` within a square of this width, in waves of 0.8 to 8 km."""
    shape = waves(np.random.RandomState(seed), 800, 8000, 1)
    inside = shape(*fields.coordinates((200, 200), width / 199))
    return lambda x, y: relief * (shape(x, y) - inside.min()) / np.ptp(inside)


def dipoles(places: np.ndarray, moments: np.ndarray) -> Field:
    """`places` are east, north and elevation."""

    def field(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        total = np.zeros(x.shape)
        for (east, north, up), moment in zip(places, moments):
            total += fields.dipole(x - east, y - north, z - up, MAIN_FIELD, moment=moment)
        return total

    return field


def deep_sources(seed: int, width: float, within: bool = False) -> Field:
    """A dipole to every 2 km², 300 to 1200 m below elevation 0, and out to 2 km beyond the survey.

    If they lie `within` it, they end 1 km short of its border.
    """
    random, reach = np.random.RandomState(seed + 1), width / 2 + (-1000 if within else 2000)
    count = round((2 * reach) ** 2 / 2e6)
    places = random.uniform((-reach, -reach, -1200), (reach, reach, -300), (count, 3))
    return dipoles(places, random.normal(0, 1, count) * places[:, 2] ** 2 * 1e3)


def magnetic_terrain(seed: int, width: float, ground: Surface, within: bool = False) -> Field:
    """Hills of rock whose magnetization varies about 2 A/m, which go on 10 km beyond the survey.

    The rock is upright columns from 20 m below the ground down to elevation −200, magnetized
    along a vertical field. Each has the field of a pole at either end. They stand 100 m apart,
    and 400 m far from the survey. If they lie `within` it, they fade out over its last 2 km.
    """
    varying = waves(np.random.RandomState(seed + 2), 300, 4000, 0.5)
    near = width / 2 if within else 400 * np.ceil((width / 2 + 800) / 400)
    parts = []
    for spacing, inner, outer in [(100, 0, near), (400, near, near + 10_000)][: 2 - within]:
        x, y = fields.coordinates((round(2 * outer / spacing),) * 2, spacing)
        east, north = (part[np.maximum(np.abs(x), np.abs(y)) > inner] for part in (x, y))
        poles = 100 * spacing**2 * (2 + varying(east, north))
        if within:
            inward = np.minimum((near - np.abs([east, north])) / 2000, 1)
            poles *= np.prod(np.sin(np.pi / 2 * inward) ** 2, axis=0)
        parts += [[east, north, ground(east, north) - 20, poles]]
        parts += [[east, north, np.full(east.size, -200), -poles]]
    sources = np.hstack(parts).astype(np.float32)

    def field(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        points = np.array([x, y, z + 0 * x], np.float32).reshape(3, -1, 1)
        total = np.empty(x.size)
        for start in range(0, x.size, 8):
            a, b, c = points[:, start : start + 8] - sources[:3, None]
            squared = a * a + b * b + c * c
            total[start : start + 8] = (c / (squared * np.sqrt(squared))) @ sources[3]
        return total.reshape(x.shape)

    return field
