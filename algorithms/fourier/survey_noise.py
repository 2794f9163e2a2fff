"""Noise as surveys have it: gridded from lines, and so smooth from cell to cell.

Along any direction, the logarithm of a potential field's spectrum bends only upward. Gridded noise
is level up to the wavenumber of the line spacing, and then falls off a cliff. So the spectrum is
taken in the quietest parts of the survey, and in each direction the level before a cliff is noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import fft, ndimage

from ..core.grid import Grid
from ..core.round_numbers import rounded, to_figures
from .wavenumbers import Kernel, Wavenumbers

_PATCH, _LEAST_PATCH, _MOST_PATCHES_A_SIDE = 48, 24, 24
_LEAST_MEASURED = 0.65
# Patches with up to this many times the roughness of the quietest tenth are all quiet.
_QUIET = 3.0
_RAYS = 36
# Radians per cell, from lines nine cells apart.
_K = np.geomspace(0.3, math.pi, 40)
_OCTAVE = round(math.log(2) / math.log(_K[1] / _K[0]))
# Within an octave past its peak, the curvature of gridded noise falls this many times. That of a
# field falls less than three times.
_CLIFF = 12.0
# Noise along the lines is not cut off, and is level to within this factor over the last octave.
_LEVEL = 4.0
# Grids have four or five cells between lines, so their noise peaks about the second wavenumber.
_BEDS_K, _LINES_K = 0.58, 0.7


@dataclass(frozen=True, eq=False)
class Noise:
    """`white` is the deviation of the noise that differs from cell to cell.

    `smooth` is the variance of the rest at each of the wavenumbers `k`, in radians per metre.
    `wavelengths` are the shortest that hold information, in metres, towards each of `azimuths`.
    """

    grid: Grid
    white: float
    k: np.ndarray
    smooth: np.ndarray
    azimuths: np.ndarray
    wavelengths: np.ndarray

    @property
    def deviation(self) -> float:
        return math.sqrt(self.white**2 + float(self.smooth.sum()))

    @property
    def is_white(self) -> bool:
        """Whether most of it differs from cell to cell."""
        return bool(self.white**2 >= self.smooth.sum())

    def after(self, gain: Callable[[np.ndarray], np.ndarray]) -> float:
        """The deviation of what passes a filter with this gain at each wavenumber."""
        # Midpoints that crowd towards zero, where the spectrum of a high continuation lies.
        edges = np.linspace(0, 1, 129) ** 2
        share, middle = np.diff(edges), (edges[1:] + edges[:-1]) / 2
        k = math.pi * np.hypot(
            middle[:, None] / self.grid.cell_height, middle / self.grid.cell_width
        )
        white = self.white**2 * (gain(k) ** 2 * share * share[:, None]).sum()
        return math.sqrt(white + (self.smooth * gain(self.k) ** 2).sum())

    def through(self, kernel: Kernel) -> float:
        """As `after`, for an operator that depends on direction and passes no very long waves."""
        side = len(self.smooth)
        per_cell = 2 * np.pi * fft.fftfreq(side)
        gain = np.abs(kernel(Wavenumbers(self.grid, per_cell, per_cell))) ** 2
        return math.sqrt(((self.smooth + (self.white / side) ** 2) * gain).sum())

    def summary(self) -> str:
        noise, width = to_figures(self.deviation, 2), to_figures(self.wavelengths.max(), 2)
        return (
            f"The noise is about {rounded(noise)} field units. Features narrower than about "
            f"{rounded(width)} m are not resolved."
        )


def measure_noise(grid: Grid, filled: np.ndarray, white: float) -> Noise:
    """`filled` is the grid without gaps."""
    turns = np.arange(_RAYS) * math.pi / _RAYS
    rays = np.column_stack([np.cos(turns), np.sin(turns)])
    # A wave of one radian per cell along each ray, in radians per metre east and north.
    on_ground = rays @ np.linalg.inv(grid.steps)
    azimuths, per_metre = np.degrees(np.arctan2(*on_ground.T)) % 180, np.hypot(*on_ground.T)
    power = _quiet_power(filled, grid.valid)
    if power is None:
        nothing = np.zeros((_PATCH, _PATCH))
        return Noise(grid, white, nothing, nothing, azimuths, 2 / per_metre)
    side = len(power)
    places = (rays.T[::-1, :, None] * _K) * side / (2 * math.pi)
    along = np.exp(ndimage.map_coordinates(np.log(power), places, order=1, mode="grid-wrap"))
    along = ndimage.uniform_filter1d(along, 3, axis=0, mode="wrap")
    levels, limits = np.array([_level_and_limit(ray, white**2) for ray in along]).T
    for ray in np.flatnonzero(_are_beds(along, levels, limits, white**2)):
        levels[ray], limits[ray] = 0, _drowning(along[ray], white**2)
    # One ray alone may show a cliff by chance, or miss one.
    levels = ndimage.rank_filter(levels, -2, 5, mode="wrap")
    limits = ndimage.rank_filter(limits, 1, 5, mode="wrap")

    per_row, per_column = np.meshgrid(*[2 * np.pi * fft.fftfreq(side)] * 2, indexing="ij")
    ray = np.rint(np.arctan2(per_row, per_column) * _RAYS / math.pi).astype(int) % _RAYS
    # Line levels fill a band, which at long waves is wider than its rays.
    smooth = (
        np.clip(power - white**2, 0, ndimage.maximum_filter(levels[ray], 3, mode="wrap"))
        / power.size
    )
    k = np.hypot(per_row, per_column) * per_metre[ray]
    return Noise(grid, white, k, smooth, azimuths, 2 * math.pi / (limits * per_metre))


def _are_beds(
    along: np.ndarray, levels: np.ndarray, limits: np.ndarray, white: float
) -> np.ndarray:
    """The rays whose cliff is that of parallel beds, which look much like corrugation."""
    curvature = _K**4 * np.maximum(along - 2 * white, 0)
    fades = curvature[:, _K > _LINES_K].max(1) < curvature.max(1) / 3
    # Most surveys are flown along an axis of the grid, so the doubt goes to noise there.
    off_axis = np.abs((np.arange(_RAYS) * 180 / _RAYS + 45) % 90 - 45) > 10
    too_long = fades | (off_axis & (limits < _BEDS_K))
    # A ray that leaves their narrow band falls steeply, though the strongest ray near it does not.
    fans = ndimage.maximum_filter1d(along, _RAYS // 2 + 1, axis=0, mode="wrap")
    beside = np.array([_level_and_limit(fan, white)[0] == 0 for fan in fans])
    return (too_long & (levels > 4 * np.percentile(levels, 40))) | (beside & (levels > 0))


def _quiet_power(values: np.ndarray, valid: np.ndarray) -> np.ndarray | None:
    """The mean spectrum of the quiet patches. White noise has the power of its variance."""
    for side in (_PATCH, _LEAST_PATCH):
        patches = [
            np.s_[top : top + side + 2, left : left + side + 2]
            for top in _starts(len(values), side + 2)
            for left in _starts(values.shape[1], side + 2)
        ]
        shares = np.array([valid[patch].mean() for patch in patches])
        usable = (
            shares >= max(_LEAST_MEASURED, np.percentile(shares, 70) - 0.03) if patches else shares
        )
        if np.count_nonzero(usable) >= 6:
            break
    else:
        return None
    # The Laplacian keeps the long waves from leaking over the rest, and is divided out again.
    taper = np.hanning(side + 2)[1:-1]
    taper = np.outer(taper, taper) / (taper**2).sum()
    cut = np.array([values[patch] for patch, use in zip(patches, usable) if use], float)
    rough = np.diff(cut[:, 1:-1], 2, axis=2) + np.diff(cut[:, :, 1:-1], 2, axis=1)
    rough *= taper
    sizes = (rough**2).sum((1, 2))
    quiet = rough[sizes <= _QUIET * np.percentile(sizes, 10)]
    axis = 2 - 2 * np.cos(2 * np.pi * fft.fftfreq(side))
    gain = np.maximum(axis[:, None] + axis, axis[1]) ** 2
    power = (np.abs(fft.fft2(quiet)) ** 2).mean(0) / gain
    return np.maximum(power, 1e-14 * power.max()) if power.any() else None


def patch_cells(size: int) -> np.ndarray:
    """The rows or columns that the noise is measured on. Alone, they give the same patches."""
    side = _PATCH + 2
    if size <= _MOST_PATCHES_A_SIDE * (side + 1):
        return np.arange(size)
    return np.add.outer(_starts(size, side), np.arange(side)).ravel()


def _starts(size: int, side: int) -> np.ndarray:
    """Of patches that overlap by half or are spread evenly, the same from either end."""
    count = min(_MOST_PATCHES_A_SIDE, 2 * size // side) if size >= side else 0
    starts = np.linspace(0, size - side, count).astype(int)[: (count + 1) // 2]
    return np.unique(np.r_[starts, size - side - starts])


def _level_and_limit(power: np.ndarray, white: float) -> tuple[float, float]:
    """Along one ray: the power of the smooth noise, and the wavenumber at which signal ends."""
    excess = np.maximum(power - white, 0)
    curvature = _K**4 * np.maximum(excess, 0.5 * white)
    level = 0.0
    if power[-_OCTAVE] < _LEVEL * power[-1] and power[-_OCTAVE:].mean() > 2 * white:
        level = float(excess[-_OCTAVE:].mean())
    for peak in range(1, _K.size - _OCTAVE // 2):
        around = curvature[max(0, peak - _OCTAVE // 2) : peak + _OCTAVE // 2]
        if not (excess[peak] > 4 * white and curvature[peak] == around.max()):
            continue
        beyond = _K[peak:] ** 4 * excess[peak:]
        # With few lines in a patch the top is ragged, and the cliff starts where the top ends.
        end = int(np.argmax(beyond < 0.75 * beyond[0]))
        lowest = min(beyond[: _OCTAVE + 1].min(), _CLIFF * beyond[: end + _OCTAVE + 1].min())
        if curvature[peak] > _CLIFF * lowest:
            # The gridding has taken half the power at the peak. Further out, less of it is signal.
            last = peak + max(end - 1, 0)
            return float(min(2 * excess[peak], 4 * excess[last])), float(_K[peak])
    return level, _drowning(power, white + level)


def _drowning(power: np.ndarray, noise: float) -> float:
    drowned = np.flatnonzero(power < 2 * noise)
    return float(_K[drowned[0]]) if drowned.size else math.pi
