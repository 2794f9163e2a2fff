"""Points where the field crests, dips or steps, as seen along each of several strikes.

Across a long source, the second derivatives form one complex signal whose size peaks over the
source and whose phase tells its shape: real over a thin body, imaginary over a contact. Averaging
along the strike lets lines cross, and what is left in the weakest direction measures the clutter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..core.grid import Grid
from ..core.windows import fade_borders, surrounded
from ..fourier.derivatives import Derivatives, length, ratio
from ..fourier.survey_noise import Noise
from ..fourier.wavenumbers import Kernel, KernelSampler, Wavenumbers, decay
from ..tracing.ridges import OUTLINE_CELLS, sample_at

CONTACT, RIDGE, TROUGH = range(3)
_STRIKES = 8
# Deviations in cells, of the Gaussians across and along the strike and of that for the clutter.
_ACROSS, _ALONG, _CLUTTER = 1.1, 5.0, 12
_LEAST_CLARITY, _LEAST_PEAK, _LEAST_WIDE_PEAK = 2.0, 0.8, 1.1
# A mark that is neither clear nor peaked would only slow the linking.
_LEAST_MERIT = 8.0
# In times the clutter.
_MOST_NOISE = 4
_NEAREST, _FARTHEST = 1.5, 5.0
# Tiles fit the cache. The outer cells of a tile's margin are tapered or feel the taper.
_TILE, _MARGIN, _SPOILT, _TAPER = 576, 36, 20, 6


class Marks(NamedTuple):
    """`points` are ground metres and `tangents` unit vectors, east and north.

    `size` is the signal's, `peak` and `wide_peak` that over its larger value a quarter and a half
    of a cycle to either side, and `clarity` that over the clutter and the noise.
    """

    points: np.ndarray
    tangents: np.ndarray
    shape: np.ndarray
    size: np.ndarray
    peak: np.ndarray
    wide_peak: np.ndarray
    clarity: np.ndarray


class _Response(NamedTuple):
    even: np.ndarray
    odd: np.ndarray
    size: np.ndarray


class Marker:
    """Finds marks tile by tile. `tiles` holds the first row and column of each.

    `noise` is that of the survey, which passed through `earlier` to become this grid.
    """

    def __init__(self, d: Derivatives, gravity: bool, noise: Noise, earlier: Kernel) -> None:
        grid = self.grid = d.grid
        self._step = [math.ceil(size / math.ceil(size / _TILE)) for size in grid.shape]
        height, width = (fft.next_fast_len(step + 2 * _MARGIN, real=True) for step in self._step)
        self._shape = height, width
        rows, columns = (range(0, size, step) for size, step in zip(grid.shape, self._step))
        self.tiles = [(row, column) for row in rows for column in columns]
        self._margin = min(_MARGIN, d.spectrum.margin)
        # The vertical derivative of gravity has the shapes of a magnetic field at the pole.
        self._fields = [
            d.apply(lambda k: (k.radial * grid.cell_size) ** gravity, self._margin),
            d.apply(lambda k: (k.radial * grid.cell_size) ** (gravity + 1), self._margin),
        ]
        self._inside = surrounded(grid.valid, OUTLINE_CELLS)
        # Counted from the grid's own axes, so that a turned grid gives the turned result.
        self._normals = grid.column_azimuth + 180 * np.arange(_STRIKES) / _STRIKES
        self._gains, self._noise = [], []
        for normal in self._normals:
            even, odd = (_kernel(normal, grid.cell_size, odd) for odd in (False, True))
            self._gains.append(
                [KernelSampler(grid, self._shape, k).gain(slice(None)) for k in (even, odd)]
            )

            def whole(k: Wavenumbers, own: Kernel = even) -> np.ndarray:
                chain = d.damping(k.radial) * earlier(k)
                return own(k) * (k.radial * grid.cell_size) ** gravity * chain

            self._noise.append(math.sqrt(2) * noise.through(whole))

    def owns(self, tile: tuple[int, int], points: np.ndarray) -> np.ndarray:
        cells = self.grid.to_cells(points)[:, ::-1] + 0.5 - tile
        return ((cells >= 0) & (cells < self._step)).all(1)

    def marks(self, tile: tuple[int, int]) -> Marks:
        """Those of a tile and of a few cells round it."""
        spectra = [fft.rfft2(_tapered(self._cut(f, tile, self._margin))) for f in self._fields]
        responses = []
        for gains in self._gains:
            even, odd = (fft.irfft2(s * gain, self._shape) for s, gain in zip(spectra, gains))
            responses.append(_Response(even, odd, length(even, odd)))
        inside = np.zeros(self._shape, bool)
        sound = tuple(slice(_SPOILT, step + 2 * _MARGIN - _SPOILT) for step in self._step)
        inside[sound] = self._cut(self._inside, tile, 0)[sound]
        clutter = _local_mean(np.min([r.size[::2, ::2] for r in responses], 0), inside)
        # Half a turn on, the odd part has the other sign.
        last, first = (r._replace(odd=-r.odd) for r in (responses[-1], responses[0]))
        responses, found = [last, *responses, first], []
        for index, (normal, noise) in enumerate(zip(self._normals, self._noise)):
            before, own, after = responses[index : index + 3]
            # Some slack, so that a line half-way between two strikes is in both and not in neither.
            cells = np.flatnonzero((1.02 * own.size > np.maximum(before.size, after.size)) & inside)
            floor = clutter.reshape(-1)[cells]
            # Close beds can pass for noise in a spectrum, but noise has no quiet direction.
            floor = length(floor, np.minimum(np.float32(noise), _MOST_NOISE * floor))
            clear = own.size.reshape(-1)[cells] > _LEAST_CLARITY * floor
            found += _crossings(self.grid, cells[clear], floor[clear], own, (before, after), normal)
        table = np.concatenate(found)
        points = self.grid.to_ground(table[:, :2] + tile[::-1] - _MARGIN)
        return Marks(points, table[:, 2:4], *table[:, 4:].T)

    def _cut(self, image: np.ndarray, tile: tuple[int, int], margin: int) -> np.ndarray:
        """A tile with its margin, from an image that has `margin` cells round the grid."""
        rows, columns = (
            np.arange(size) + start + margin - _MARGIN for start, size in zip(tile, self._shape)
        )
        return image.take(rows, 0, mode="clip").take(columns, 1, mode="clip")


def _tapered(image: np.ndarray) -> np.ndarray:
    image -= image.mean()
    return fade_borders(image, _TAPER)


def _kernel(normal: float, cell: float, odd: bool) -> Kernel:
    """For the field if even, and for its vertical derivative if odd."""

    def kernel(k: Wavenumbers) -> np.ndarray:
        across, along = (k.along(a) * np.float32(cell) for a in (normal, normal + 90))
        gain = across * decay(((across * _ACROSS) ** 2 + (along * _ALONG) ** 2) / 2)
        return gain * (np.complex64(1j) if odd else across)

    return kernel


def _crossings(
    grid: Grid,
    cells: np.ndarray,
    floor: np.ndarray,
    response: _Response,
    neighbours: tuple[_Response, _Response],
    normal: float,
) -> list[np.ndarray]:
    """Where the signal is purely real or imaginary: rows of column, row, tangent and measures."""
    even, odd, size = (part.reshape(-1) for part in response)
    step, width = np.array(grid.per_metre(normal)) * grid.cell_size, response.size.shape[1]
    axis = int(abs(step[1]) > abs(step[0]))
    stride, found = (1, width)[axis], []
    for part, zero in enumerate((even, odd)):
        crosses = (zero[cells] > 0) != (zero[cells + stride] > 0)
        at = cells[crosses]
        a, b, c = (
            np.log(r.size.take(at) + 1e-30) for r in (neighbours[0], response, neighbours[1])
        )
        turn = np.clip((c - a) / np.maximum(2 * (2 * b - a - c), 1e-6), -0.6, 0.6)
        # Blended with the next strike, or short lines would all snap to the eight.
        near, far = (
            (1 - np.abs(turn)) * zero[cell]
            + np.abs(turn) * np.where(turn < 0, *(r[part].take(cell) for r in neighbours))
            for cell in (at, at + stride)
        )
        share = zero[at] / (zero[at] - zero[at + stride])
        places = np.column_stack(np.divmod(at, width)[::-1]).astype(float)
        places[:, axis] += share
        height = size[at] + share * (size[at + stride] - size[at])
        here, beyond = (np.arctan2(odd[cell], even[cell]) for cell in (at, at + stride))
        turning = np.abs((here - beyond + np.pi) % (2 * np.pi) - np.pi)
        quarter = np.clip(np.pi / 2 * abs(step[axis]) / (turning + 1e-6), _NEAREST, _FARTHEST)
        beside = [
            sample_at(response.size, places + quarter[:, None] * (n * step)) for n in (1, -1, 2, -2)
        ]
        peak, wide_peak = height / np.maximum(*beside[:2]), height / np.maximum(*beside[2:])
        shape = np.where(even[at] > 0, RIDGE, TROUGH) if zero is odd else np.full(at.size, CONTACT)
        places[:, axis] += np.clip(ratio(near, near - far), -1, 2) - share
        height *= np.exp(turn * (c - a) / 4)
        strike = np.radians(normal + 90 + turn * 180 / _STRIKES)
        clarity = height / floor[crosses]
        columns = places, np.sin(strike), np.cos(strike), shape, height, peak, wide_peak, clarity
        keep = (peak > _LEAST_PEAK) & ((shape == RIDGE) | (wide_peak > _LEAST_WIDE_PEAK))
        keep &= clarity * peak**3 * wide_peak > _LEAST_MERIT
        found.append(np.column_stack(columns)[keep])
    return found


def _local_mean(halved: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """A geometric mean, which the few strong crossings and corners hardly lift."""
    seen = valid[::2, ::2]
    total, weight = (
        ndimage.gaussian_filter(part, _CLUTTER / 2, output=np.float32, truncate=3)
        for part in (seen * np.log(halved + np.float32(1e-30)), seen)
    )
    mean = np.exp(total / np.maximum(weight, 1e-6))
    return mean.repeat(2, 0).repeat(2, 1)[: valid.shape[0], : valid.shape[1]]
