"""The source under a line, from the profile across it.

Over a long source, S = fu + i·fz is c / (u − u0 + i·z)ⁿ⁺¹ along u, with n = 0 for a contact and 1
for a thin sheet. z and u0 are searched, and c and a linear background solved for. The phase of c
gives the dip. Lengths in this module are cells.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core import monitor
from ...core.parallel import each, strips
from ...core.polylines import Polylines
from ...fourier.derivatives import Derivatives, length
from ...tracing.ridges import parabola_peak, sample_at
from .estimates import Curve

# Samples crowd towards the line, where a shallow source needs them.
_ACROSS = 7.5 * np.sinh(np.linspace(-2.9, 2.9, 59))
_ALONG = np.linspace(-5, 5, 5)
_DEPTHS = np.geomspace(0.8, 40, 27)
_WINDOW_DEPTHS, _LEAST_WINDOW = 2.0, 6.0
# Linear interpolation, and the mean over a cell, blur as Gaussians of these deviations do.
_SAMPLING_BLUR, _CELL_BLUR = math.sqrt(1 / 6), math.sqrt(1 / 12)
# A noisy grid is blurred until its strong gradients stand this high. The models are blurred alike.
_BLURS, _WANTED_SIGNAL_TO_NOISE = (0, 1, 1.5, 2, 3), 20


class Shape(NamedTuple):
    """A sheet may have a `half_width`, and an upright contact a `bottom`, in times the depth."""

    is_sheet: bool
    half_width: float = 0.0
    bottom: float = 0.0


CONTACT, SHEET = Shape(False), Shape(True)


class Profiles(NamedTuple):
    """One complex row for each station. `normals` point to the right of the line."""

    points: np.ndarray
    normals: np.ndarray
    signal: np.ndarray


class Sources(NamedTuple):
    """One row for each shape that was tried, and a column for each station.

    `depth` is below the level of the derivatives and `shift` to the right, both in metres. `misfit`
    is the share of the profile's variance left, and `size` the RMS of the part explained. `dip`
    is measured from the right, is 180° more for the opposite contrast, and 90° off for a sheet.
    """

    depth: np.ndarray
    shift: np.ndarray
    misfit: np.ndarray
    size: np.ndarray
    dip: np.ndarray
    at_limit: np.ndarray


class Profiler:
    """For gravity, the vertical derivative takes the place of the field.

    A `gridded` field was made from lines or stations, which were averaged in each cell.
    """

    def __init__(self, d: Derivatives, gravity: bool, gridded: bool = False) -> None:
        self.gravity, grid = gravity, d.grid
        strong = 0.0
        # From the most blurred, in which the noise does not pass for signal.
        for blur in _BLURS[::-1]:
            blurred = d.blurred(blur * grid.cell_size) if blur else d
            if not strong:
                signal = blurred.apply(lambda k: k.radial ** (1 + gravity))
                strong = np.percentile(np.abs(grid.sample(signal, "signal of the profiles")), 98)
            elif strong < _WANTED_SIGNAL_TO_NOISE * blurred.noise(1 + gravity):
                break
            self.d, self._blur = blurred, math.hypot(blur, _SAMPLING_BLUR, gridded * _CELL_BLUR)

    @cached_property
    def _gradient(self) -> tuple[np.ndarray, ...]:
        d = self.d
        if self.gravity:
            return d.east_down, d.north_down, d.down_down
        return d.east, d.north, d.apply(lambda k: k.radial)

    @property
    def noise(self) -> float:
        return self.d.noise(2 if self.gravity else 1)

    def strength(self, points: np.ndarray) -> np.ndarray:
        """The size of the gradient, which peaks over a source however it dips."""
        cells = self.d.grid.to_cells(points)
        return length(*(sample_at(part, cells) for part in self._gradient))

    def profiles(self, lines: Polylines, chainage: np.ndarray, line: np.ndarray) -> Profiles:
        """Each a trimmed mean of several along the line, which a crossing body does not sway."""
        grid, cell = self.d.grid, self.d.grid.cell_size
        gradient = self._gradient

        def frame(chainage: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            along = lines.headings(chainage, line, 4 * cell)
            return lines.at(chainage, line)[:, :2], np.column_stack([along[:, 1], -along[:, 0]])

        points, normals = frame(
            np.add.outer(chainage, _ALONG * cell).ravel(), np.repeat(line, _ALONG.size)
        )

        def stack(part: slice) -> np.ndarray:
            own = slice(part.start * _ALONG.size, part.stop * _ALONG.size)
            right = normals[own, None]
            cells = grid.to_cells(points[own, None] + cell * _ACROSS[:, None] * right)
            east, north, down = (
                sample_at(g, cells.reshape(-1, 2)).reshape(cells.shape[:2]) for g in gradient
            )
            across = east * right[..., 0] + north * right[..., 1]
            real, imaginary = (
                np.sort(x.reshape(-1, _ALONG.size, _ACROSS.size), axis=1)[:, 1:-1].mean(1)
                for x in (across, down)
            )
            return real + 1j * imaginary

        parts = each(stack, strips(chainage.size, cells=1000), passes=3)
        signal = np.concatenate([np.empty((0, _ACROSS.size), complex), *parts])
        return Profiles(*frame(chainage, line), signal)

    def fit(
        self,
        profiles: Profiles,
        search: float,
        steps: int,
        shapes: Sequence[Shape] = (CONTACT, SHEET),
    ) -> Sources:
        """A source may lie `search` metres to either side, which is tried in so many `steps`."""
        cell = self.d.grid.cell_size
        shifts = np.linspace(-search / cell, search / cell, 2 * steps + 1)
        models = [_Models(shape, shifts, self._blur) for shape in shapes]
        # On one scale, so that float32 can square it.
        sizes = np.maximum(np.abs(profiles.signal).max(1, keepdims=True), 1e-30)
        signal = (profiles.signal / sizes).astype(np.complex64)
        found: list[np.ndarray] = [np.empty((6, len(models), 0))]
        for part in monitor.steps(strips(len(signal), shifts.size, 20_000), 0.5):
            found.append(np.stack([model.best(signal[part]) for model in models], 1))
        depth, shift, misfit, size, dip, at_limit = np.concatenate(found, 2)
        return Sources(depth * cell, shift * cell, misfit, size * sizes.T, dip, at_limit > 0)

    def curve(self, signal: np.ndarray, shape: Shape, depth: float, shift: float) -> Curve:
        """The vertical part of one profile's signal, and that of the source fitted to it."""
        cell = self.d.grid.cell_size
        model = _Models(shape, np.array([shift / cell]), self._blur, np.array([depth / cell]))
        seen, fitted = model.fitted(signal)
        quantity = f"{'Second vertical' if self.gravity else 'Vertical'} derivative"
        return Curve(cell * _ACROSS[seen], signal.imag[seen], fitted.imag[seen], quantity)


class _Models:
    """The signal of one kind of source at every depth and shift, each under its own window."""

    def __init__(
        self, body: Shape, shifts: np.ndarray, blur: float, depths: np.ndarray = _DEPTHS
    ) -> None:
        self._shifts = shifts
        depth, u = depths[:, None, None], _ACROSS - shifts[:, None]
        # 1 / (u + i·z) under a Gaussian blur is Faddeeva's function, and a sheet is its slope.
        argument = (u + 1j * depth) / (blur * math.sqrt(2))
        shape = special.wofz(argument)
        if body.half_width:
            half = body.half_width * depth / (blur * math.sqrt(2))
            shape = 1j * (special.wofz(argument - half) - special.wofz(argument + half))
        elif body.bottom:
            shape -= special.wofz((u + 1j * depth * body.bottom) / (blur * math.sqrt(2)))
        elif body.is_sheet:
            shape = 1j * (2 * argument * shape - 2j / math.sqrt(math.pi))
        outward = np.abs(u) / np.maximum(
            _WINDOW_DEPTHS * np.hypot(depth * math.hypot(1, body.half_width), 1.5 * blur),
            _LEAST_WINDOW,
        )
        weight = np.gradient(_ACROSS) * np.cos(np.pi * np.clip(outward - 0.5, 0, 0.5)) ** 2
        weight /= weight.sum(-1, keepdims=True)
        basis: list[np.ndarray] = []
        for term in (np.ones(shape.shape), u + 0 * depth, shape):
            for other in basis:
                term = term - other * (weight * other.conj() * term).sum(-1, keepdims=True)
            basis.append(term / np.sqrt((weight * np.abs(term) ** 2).sum(-1, keepdims=True)))
        self._terms = basis
        self._weight = weight.reshape(-1, _ACROSS.size).T.astype(np.float32)
        self._basis = [
            (weight * term.conj()).reshape(-1, _ACROSS.size).T.astype(np.complex64)
            for term in basis
        ]

    def fitted(self, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the first depth and shift: the samples within its window, and its best fit."""
        parts = ((signal @ dual[:, 0]) * term[0, 0] for dual, term in zip(self._basis, self._terms))
        return self._weight[:, 0] > 1e-6, np.sum(list(parts), 0)

    def best(self, signal: np.ndarray) -> np.ndarray:
        def power(values: np.ndarray) -> np.ndarray:
            return values.real**2 + values.imag**2

        level, slope, share = (signal @ term for term in self._basis)
        variance = power(signal) @ self._weight - power(level) - power(slope)
        misfit = 1 - power(share) / np.maximum(variance, np.float32(1e-6))
        misfit = misfit.reshape(len(signal), _DEPTHS.size, self._shifts.size)
        # For each depth the best shift, between the steps, and then the best depth likewise.
        shift, least = lowest(misfit)
        depth, least = lowest(least)
        station, row = np.arange(len(signal)), np.rint(depth).astype(int)
        shift = shift[station, row]
        left = np.minimum(shift.astype(int), self._shifts.size - 2)
        share = share.reshape(misfit.shape)[station, row]
        share = share[station, left] * (left + 1 - shift) + share[station, left + 1] * (
            shift - left
        )
        at_limit = (
            (depth == 0)
            | (depth == _DEPTHS.size - 1)
            | (shift == 0)
            | (shift == self._shifts.size - 1)
        )
        return np.array(
            [
                _DEPTHS[0] * (_DEPTHS[1] / _DEPTHS[0]) ** depth,
                np.interp(shift, np.arange(self._shifts.size), self._shifts),
                np.clip(least, 1e-5, 1),
                np.abs(share),
                (90 + np.angle(share, True)) % 360,
                at_limit,
            ]
        )


def lowest(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fractional index and the value of the least along the last axis, by a parabola."""
    index = values.argmin(-1)
    inner = np.clip(index, 1, values.shape[-1] - 2)
    before, at, after = (
        np.take_along_axis(values, (inner + s)[..., None], -1)[..., 0] for s in (-1, 0, 1)
    )
    before, after = (np.where(index == inner, side, at) for side in (before, after))
    offset, top = parabola_peak(-before, -at, -after)
    return np.where(index == inner, index + offset, index), np.where(
        index == inner, -top, values.min(-1)
    )
