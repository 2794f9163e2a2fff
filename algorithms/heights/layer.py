"""An equivalent layer of vertical dipoles that follows the lower of two surfaces.

The dipoles are spread over level sheets, whose fields the FFT gives on every other level, above
and below. So the layer may rise above the sensor in the next valley, as real hills do.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ..core import monitor
from ..core.grid import Grid
from ..core.parallel import cores, each, strips
from ..fourier.wavenumbers import Wavenumbers, decay
from .levels import Stencil, interpolated, levels_around

# In the layer's own cells: how far it lies below the surface.
DEPTH_CELLS = 2.0
# With fewer levels in that depth, the four round a dipole would reach above the four round the
# sensor over it, and the field would be interpolated through its own source.
_LEVELS_IN_DEPTH = 3
# Cells times levels. It bounds time and memory: beyond it the layer takes larger cells.
_MOST_NODES = 16_000_000
_MOST_ROUNDS = 40
# The fit ends when the misfit that damping does not explain is this share of the field, or less
# where weak damping would magnify it.
_TOLERANCE = 1e-3
# The preconditioner has a filter for each such factor in the distance from sensor to layer.
_DISTANCE_RATIO = 1.5


class Layer:
    """`sensor` and `lower` are elevations on padded cells, among which `grid` lies at `window`."""

    def __init__(
        self, grid: Grid, window: tuple[slice, ...], sensor: np.ndarray, lower: np.ndarray
    ) -> None:
        self._padded, self._window = sensor.shape, window
        self.cell_size = _affordable_cell(grid, sensor.size, float(sensor.max() - lower.min()))
        self.depth = DEPTH_CELLS * self.cell_size
        self._step = self.depth / _LEVELS_IN_DEPTH
        sides = grid.cell_height, grid.cell_width
        rows, columns = self._shape = tuple(
            min(count, fft.next_fast_len(math.ceil(count * side / self.cell_size), real=True))
            for count, side in zip(sensor.shape, sides)
        )
        cells = replace(
            grid,
            cell_height=sides[0] * sensor.shape[0] / rows,
            cell_width=sides[1] * sensor.shape[1] / columns,
        )
        per_cell = 2 * np.pi * fft.rfftfreq(columns), 2 * np.pi * fft.fftfreq(rows)
        self._k = Wavenumbers(cells, *per_cell).radial
        sensor, lower = self._coarsened(sensor), self._coarsened(lower)
        # Smooth, and clear of cliffs beside it as well as of the surface above.
        envelope = ndimage.minimum_filter(lower, 3, mode="wrap")
        envelope = ndimage.gaussian_filter(envelope, 1, mode="wrap")
        elevation = np.minimum(envelope, np.minimum(lower, sensor)) - self.depth
        self._distance = sensor - elevation
        self._sensors = Stencil(sensor / self._step)
        self._dipoles = Stencil(elevation / self._step)

    def fit(self, field: np.ndarray, damping: float) -> None:
        """Least squares: (A·Aᵀ + damping)·w = field by conjugate gradients, and dipoles Aᵀ·w."""
        residual = self._coarsened(field).copy()
        precondition = _Preconditioner(self._k, self._distance, damping)
        enough = min(_TOLERANCE**2, damping / 100) * _dot(residual, residual)
        moments, direction = np.zeros((2, *self._shape), np.float32)
        before = math.inf
        for _ in monitor.steps(range(_MOST_ROUNDS)):
            if _dot(residual, residual) <= enough:
                break
            gradient = precondition(residual)
            size = _dot(residual, gradient)
            direction, before = gradient + size / before * direction, size
            change = self._carry(direction, self._sensors, self._dipoles, transposed=True)
            effect = self._carry(change, self._dipoles, self._sensors) + damping * direction
            length = size / _dot(direction, effect)
            moments += length * change
            residual -= length * effect
        self._sheets = fft.rfft2(self._dipoles.spread(moments), workers=cores())

    def field_on(self, surface: np.ndarray) -> np.ndarray:
        """At these elevations, one for each of the grid's own cells."""
        position = surface / np.float32(self._step)
        levels = levels_around(position)
        spectra = self._on_levels(self._sheets, self._dipoles.levels, levels)
        shape, window = self._padded, self._window
        return interpolated(
            position,
            lambda level: _resized(spectra[level - levels.start], self._shape, shape)[window],
        )

    def _coarsened(self, padded: np.ndarray) -> np.ndarray:
        if padded.shape == self._shape:
            return padded
        return _resized(fft.rfft2(padded, workers=cores()), padded.shape, self._shape)

    def _carry(
        self, values: np.ndarray, start: Stencil, end: Stencil, transposed: bool = False
    ) -> np.ndarray:
        spectra = fft.rfft2(start.spread(values), workers=cores())
        spectra = self._on_levels(spectra, start.levels, end.levels, transposed)
        return end.gather(fft.irfft2(spectra, self._shape, workers=cores(), overwrite_x=True))

    def _on_levels(
        self, sheets: np.ndarray, given: range, wanted: range, transposed: bool = False
    ) -> np.ndarray:
        """A sheet's field is exp(−k·distance) on and above its level, and minus that below."""
        result = np.zeros((len(wanted), *sheets.shape[1:]), np.complex64)
        forward = -1 if transposed else 1

        def sweep(rows: slice) -> None:
            per_level = self._k[rows] * np.float32(self._step)
            loss = decay(per_level)
            for way in (forward, -forward):
                carried, reached = np.zeros(loss.shape, np.complex64), None
                for level in sorted({*given, *wanted})[::way]:
                    if reached is not None:
                        passed = abs(level - reached)
                        carried *= loss if passed == 1 else decay(per_level * passed)
                    if way != forward and level in wanted:
                        result[level - wanted.start, rows] -= carried
                    if level in given:
                        carried += sheets[level - given.start, rows]
                    if way == forward and level in wanted:
                        result[level - wanted.start, rows] += carried
                    reached = level

        each(sweep, strips(len(self._k), self._k.shape[1], 1 << 15), passes=0)
        return result


class _Preconditioner:
    """The inverse that would be exact if, round each cell, sensor and layer were level."""

    def __init__(self, k: np.ndarray, distance: np.ndarray, damping: float) -> None:
        nearest = float(distance.min())
        position = np.log(distance / nearest) / math.log(_DISTANCE_RATIO)
        steps = range(math.ceil(position.max()) + 1)
        self._weights = np.array([np.maximum(1 - np.abs(position - step), 0) for step in steps])
        self._filters = np.array(
            [(decay(2 * k * nearest * _DISTANCE_RATIO**step) + damping) ** -0.5 for step in steps]
        )

    def __call__(self, values: np.ndarray) -> np.ndarray:
        shape, workers = values.shape, cores()
        filtered = fft.irfft2(self._filters * fft.rfft2(values), shape, workers=workers)
        white = (self._weights * filtered).sum(0)
        spectra = fft.rfft2(self._weights * white, workers=workers)
        return fft.irfft2((self._filters * spectra).sum(0), shape)


def _affordable_cell(grid: Grid, cells: int, relief: float) -> float:
    size = grid.cell_size
    # Beside the relief's own levels, each stencil takes four.
    while (
        cells * (grid.cell_size / size) ** 2 * (4 + relief * _LEVELS_IN_DEPTH / DEPTH_CELLS / size)
        > _MOST_NODES
    ):
        size *= 1.05
    return size


def _resized(spectrum: np.ndarray, old: tuple[int, ...], new: tuple[int, ...]) -> np.ndarray:
    """The values whose transform this is, on more or fewer cells."""
    if old != new:
        rows, columns = ((min(sizes) + 1) // 2 for sizes in zip(old, new))
        kept = np.zeros((new[0], columns), np.complex64)
        kept[:rows], kept[1 - rows :] = spectrum[:rows, :columns], spectrum[1 - rows :, :columns]
        spectrum = kept * np.float32(math.prod(new) / math.prod(old))
    half_way = fft.ifft(spectrum, axis=0, workers=cores())
    return fft.irfft(half_way, new[1], axis=1, workers=cores())


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return float((a * b).sum(dtype=float))
