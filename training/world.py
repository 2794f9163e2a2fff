"""A patch of simulated crust: its sources, and the lines that an interpreter should draw.

Lengths are cells. Events are undone from the youngest to the oldest on the coordinates, so that
what is laid down later in the code is cut by the faults and plutons that came before it there.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from potential_fields.algorithms.core.windows import ramp
from potential_fields.algorithms.structures.network import CONTACT, KINDS, OFFSET, TROUGH

from .chance import Chance

# The middle is kept, out of reach of the FFT's wrapping.
SIDE, KEPT = 240, 192
WINDOW = (slice((SIDE - KEPT) // 2, (SIDE + KEPT) // 2),) * 2
# The deviations of the Gaussians that mark a line, and an offset, which is harder to place.
_MARK_CELLS, _OFFSET_CELLS = 1.0, 1.5
# A fault shows for this far beyond the beds that it cuts, and where two or more are this near.
_FAULT_REACH, _FAULT_WINDOW = 7, 61


class Level(NamedTuple):
    """A line as the zero of a function: the distance from it, and its strike's doubled angle."""

    distance: np.ndarray
    strike: np.ndarray
    slope: np.ndarray

    @classmethod
    def of(cls, function: np.ndarray) -> Level:
        down, across = _slope(function), _slope(function.T).T
        squared = down * down + across * across + 1e-6
        strike = np.array([down * down - across * across, -2 * down * across]) / squared
        slope = np.sqrt(squared)
        return cls(function / slope, strike, slope)

    def at(self, distance: np.ndarray) -> Level:
        return self._replace(distance=distance)

    @property
    def mark(self) -> np.ndarray:
        return np.exp(-np.minimum(0.5 * (self.distance / _MARK_CELLS) ** 2, 30))

    @property
    def inside(self) -> np.ndarray:
        """The share of each cell that lies on the positive side."""
        return np.clip(self.distance + 0.5, 0, 1)

    def band(self, width: float | np.ndarray) -> np.ndarray:
        """The share of each cell in a band along the line."""
        edges = (np.clip(self.distance + 0.5 + side * width / 2, 0, 1) for side in (1, -1))
        return next(edges) - next(edges)


def _slope(function: np.ndarray) -> np.ndarray:
    """Down the columns: the gentler of the steps to either side, so that no fault counts."""
    steps = np.diff(function, axis=0)
    before, after = np.vstack([steps[:1], steps]), np.vstack([steps, steps[-1:]])
    return np.where(np.abs(before) < np.abs(after), before, after)


@dataclass
class Source:
    """`top` is below the sensor. `lean` is how far it moves along x and y for each cell down."""

    contrast: np.ndarray
    top: float
    thickness: float
    lean: tuple[float, float] = (0.0, 0.0)
    # The horizontal part of its magnetization, where that is not along the field.
    remanence: tuple[float, float] = (0.0, 0.0)


@dataclass
class Fault:
    """`cut` gathers the older lines that meet it. Between them it is drawn as `otherwise`."""

    line: Level
    along: np.ndarray
    active: np.ndarray
    otherwise: int | None
    cut: np.ndarray


class World:
    def __init__(self, chance: Chance, gravity: bool, top: float) -> None:
        self.chance, self.gravity, self.top = chance, gravity, top
        axis = np.arange(SIDE, dtype=np.float32) - (SIDE - 1) / 2
        self.x, self.y = np.meshgrid(axis, axis)
        # What younger bodies have left of each cell, and what alteration has left of its contrast.
        self.exposed, self.fresh = np.ones_like(self.x), np.ones_like(self.x)
        # How much of the extra cover lies on each cell, from 0 to 1, and its full thickness.
        self.buried, self.cover = np.zeros_like(self.x), 0.0
        self.sources: list[Source] = []
        self.faults: list[Fault] = []
        self.marks = np.zeros((len(KINDS), SIDE, SIDE), np.float32)
        # Of contacts, ridges and troughs together, and of offsets.
        self.strikes = np.zeros((2, 2, SIDE, SIDE), np.float32)

    def add(self, source: Source) -> None:
        source.contrast = source.contrast * self.exposed * self.fresh
        self.sources.append(source)

    def draw(self, kind: int, line: Level, weight: np.ndarray | float = 1.0) -> None:
        """A line of the rocks, which the younger faults cut."""
        mark = line.mark * weight * self.exposed
        self._draw(kind, mark, line.strike)
        for fault in self.faults:
            # Faults hardly show in beds that they cross at less than 15°.
            apart = 1 - (fault.line.strike * line.strike).sum(0)
            fault.cut += mark * ramp(apart, 0.08, 0.35)

    def _draw(self, kind: int, mark: np.ndarray, strike: np.ndarray) -> None:
        is_fault = kind == OFFSET
        before = self.marks[OFFSET] if is_fault else self.marks[:OFFSET].max(0)
        np.copyto(self.strikes[int(is_fault)], strike, where=mark > before)
        np.maximum(self.marks[kind], mark, out=self.marks[kind])

    def draw_faults(self) -> None:
        """Last, when it is known what they cut."""
        bulk = ndimage.uniform_filter(sum(s.contrast for s in self.sources), 9)
        is_magnetic = ramp(bulk, 0.1 * bulk.max(), 0.2 * bulk.max() + 1e-6)
        for fault in self.faults:
            place = (fault.along - fault.along.min()).astype(int)
            beside = (np.abs(fault.line.distance) < 4) * fault.active
            # A line that crosses the band of 8 cells adds about 20 to its sum.
            crossings = np.bincount(place.ravel(), (fault.cut * beside).ravel()) / 20
            many = ndimage.uniform_filter1d(crossings, _FAULT_WINDOW, mode="constant")
            met = (crossings > 0.03) & (many * _FAULT_WINDOW > 1.6)
            between = ndimage.maximum_filter1d(met, 45, mode="constant")
            shows = ndimage.minimum_filter1d(between, 45 - 2 * _FAULT_REACH)
            shows = ndimage.uniform_filter1d(shows.astype(np.float32), 7)[place]
            mark = fault.line.mark * fault.active
            wide = fault.line.at(fault.line.distance * _MARK_CELLS / _OFFSET_CELLS)
            self._draw(OFFSET, wide.mark * fault.active * shows, fault.line.strike)
            if fault.otherwise == TROUGH:
                self._draw(TROUGH, mark * (1 - shows) * is_magnetic, fault.line.strike)
            elif fault.otherwise == CONTACT:
                self._draw(CONTACT, mark * (1 - shows), fault.line.strike)

    def field(self, direction: tuple[float, float, float] = (0, 0, 1)) -> np.ndarray:
        """Gravity, or the magnetic anomaly under a field along (x, y, down)."""
        total = np.zeros(RADIAL.shape, np.complex64)
        for source in self.sources:
            fall = RADIAL + 1j * (K_X * source.lean[0] + K_Y * source.lean[1])
            gain = np.exp(-RADIAL * source.top) * (1 - np.exp(-fall * source.thickness)) / fall
            if not self.gravity:
                magnetization = np.add(direction, (*source.remanence, 0)).tolist()
                gain *= RADIAL * _along(magnetization) * _along(direction)
            total += gain * fft.rfft2(source.contrast.astype(np.float32))
        field = fft.irfft2(total)
        if self.cover:
            field += self.buried * (fft.irfft2(total * np.exp(-RADIAL * self.cover)) - field)
        return field


K_X = (2 * np.pi * fft.rfftfreq(SIDE)).astype(np.float32)
K_Y = (2 * np.pi * fft.fftfreq(SIDE)).astype(np.float32)[:, None]
RADIAL = np.maximum(np.hypot(K_X, K_Y), np.float32(1e-3))


def _along(direction: tuple[float, ...]) -> np.ndarray:
    return direction[2] + 1j * (direction[0] * K_X + direction[1] * K_Y) / RADIAL
