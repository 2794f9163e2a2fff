"""How far apart the data behind a grid lie, and what that hides of a shallow source."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage

from ..core import monitor
from ..core.grid import Grid
from ..core.round_numbers import rounded
from ..fourier.spectrum import Spectrum

# Gridding blurs an anomaly as if its source were up to this share of the data's spacing deeper,
# in quadrature. Minimum curvature comes near it, for a dyke that crosses the lines obliquely.
BLUR_SHARE = 0.5
# The window of cells in which the lines' footprint is sought, and the spacings that it may have.
_SIDE, _SPACING_CELLS = 512, (2.2, 20)
# How many times the footprint's wave must exceed the power round it.
_PROMINENCE = 40
# Roughness is judged against its mean over so many cells. Its median is 0.35 of its 95th percentile
# in white noise; more than the first share in an exact field; and less than the second between
# stations, which stand so many times above the mean.
_NEARBY_CELLS, _EVEN, _SPIKY, _STATION = 11, 0.42, 0.22, 2.0


def spacing_of_data(spectrum: Spectrum) -> float:
    """In metres, from the grid alone; 0 where every cell seems to have been measured.

    A gridded surface bends only where data hold it, so its roughness shows where they lie.
    """
    grid = spectrum.grid
    middle = (int(np.median(np.flatnonzero(grid.valid.any(axis)))) for axis in (1, 0))
    window = tuple(slice(max(0, at - _SIDE // 2), at + _SIDE // 2) for at in middle)
    valid = ndimage.minimum_filter(grid.valid[window], 7, mode="constant")
    roughness = np.abs(ndimage.laplace(ndimage.laplace(spectrum.residual()[window].astype(float))))
    usual = ndimage.uniform_filter(roughness, _NEARBY_CELLS)
    if not (usual * valid).any():
        return 0.0
    evened = roughness / (usual + 1e-9 * usual.max())
    typical, high = np.percentile(evened[valid], [50, 95])
    if typical > _EVEN * high:
        return 0.0
    if spacing := _line_spacing(grid, np.tanh(evened), valid):
        return spacing
    if typical < _SPIKY * high:
        is_station = (
            (roughness == ndimage.maximum_filter(roughness, 3)) & (evened > _STATION) & valid
        )
        return grid.cell_size * math.sqrt(valid.sum() / max(1, is_station.sum()))
    # Other gridders leave no marks at the stations, but their spectrum ends on a cliff.
    noise = spectrum.noise_model
    return 0.0 if noise.is_white else float(np.median(noise.wavelengths))


def _line_spacing(grid: Grid, footprint: np.ndarray, valid: np.ndarray) -> float:
    """From the strongest wave in the roughness, or 0 if none stands out."""
    footprint = (footprint - ndimage.uniform_filter(footprint, 21)) * valid
    power = np.abs(fft.fft2(footprint)) ** 2
    around = np.exp(ndimage.uniform_filter(np.log(power + 1e-30), 15, mode="wrap"))
    waves = np.stack(np.meshgrid(*map(fft.fftfreq, power.shape[::-1])), -1)
    per_cell = np.hypot(waves[..., 0], waves[..., 1])
    possible = (per_cell < 1 / _SPACING_CELLS[0]) & (per_cell > 1 / _SPACING_CELLS[1])
    # Against its neighbours on the same ray too, along which a straight dyke has all its power.
    along_rays = np.maximum(around, _median_along_rays(power, waves))
    peaks = possible & (power > _PROMINENCE * along_rays)
    if not peaks.any():
        return 0.0
    wave = waves[peaks][power[peaks].argmax()]
    return float(1 / np.hypot(*(wave @ np.linalg.inv(grid.steps))))


def _median_along_rays(power: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """The usual power at wavenumbers somewhat lower and higher, in the same direction."""
    cells = np.moveaxis(waves[..., ::-1] * power.shape, -1, 0)
    strongest = ndimage.maximum_filter(power, 3, mode="wrap")
    beside = [
        ndimage.map_coordinates(strongest, cells * times, order=0, mode="grid-wrap")
        for times in (0.7, 0.78, 0.86, 1.14, 1.22, 1.3)
    ]
    # The largest of nine cells is about three times their mean.
    return np.median(beside, 0) / 3


def shallowest(depth: np.ndarray, spacing: float) -> np.ndarray:
    """The least depth below the sensor of a source that comes out of a grid at this one."""
    return np.sqrt(np.maximum(np.maximum(depth, 0) ** 2 - (BLUR_SHARE * spacing) ** 2, 0))


def warn_if_unresolved(depth: np.ndarray, sensor_height: float, spacing: float) -> None:
    """Of solutions, in metres below the ground, that the gridding may have spoilt."""
    unresolved = shallowest(depth + sensor_height, spacing) <= sensor_height
    if spacing and unresolved.any() and unresolved.mean() > 0.2:
        monitor.warn(
            f"The lines or stations behind this grid are about {rounded(spacing)} m apart. That is "
            f"too far apart to tell {unresolved.mean():.0%} of these sources from ones at the "
            "ground, so their depths may be far out. 'Depth along lines' gives a range, and can "
            "use the flight lines' own readings."
        )
