"""The top of a finite step in density, from gravity itself.

Between stations a grid's derivatives are the gridder's, but its values still follow the ground.
Those only limit how deep the top can be, since a dipping contact at the very ground fits them as
well as an upright one further down. So the range starts at the ground.
Lengths are in half-widths of each place's window, so that one set of models serves them all.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...core.parallel import each, strips
from ...core.polylines import Polylines
from ...fourier.derivatives import Derivatives
from ...tracing.ridges import sample_at
from . import estimates
from .estimates import Curve, Estimates, first_reasons

_ACROSS = np.linspace(-1, 1, 41)
# Thicknesses are in times the top's depth. A thinner step would need an unlikely contrast.
_TOPS, _THICKNESSES = np.geomspace(0.015, 0.8, 34), np.geomspace(0.5, 60, 14)
_SHIFTS = np.linspace(-0.2, 0.2, 9)
# The cells to each side in which the steepest slope and its width are sought.
_SCAN = np.arange(-60.0, 60.5, 0.5)
# The window's half-width in times that of the slope at half its height, and at least in cells.
_WINDOW_WIDTHS, _LEAST_WINDOW_CELLS = 2.2, 6
# A profile is the mean of several, over this many cells or data spacings to each side.
_ALONG_CELLS, _ALONG_SPACINGS, _STACKED = 6, 1.5, 7
# The most variance that may be left, after a sloping background. The range takes in the steps
# whose misfit is within a factor of the least, plus so much.
_MOST_MISFIT, _MISFIT_FACTOR, _MISFIT_SLACK = 0.12, 1.6, 0.004
# Among those, the likeliest and the greatest top.
_QUANTILES = (0.5, 0.93)
# The step's part of the profile, in deviations of the noise.
_ABOVE_NOISE = 1.5
# The least cosine between the gradient and the line's normal, and the least share of the slope
# that every stacked profile must have.
_ACROSS_THE_LINE, _LASTING = 0.85, 0.4
# Most of so many places to each side must pass that test too.
_POOLED_PLACES = 3


def fit_steps(
    d: Derivatives,
    lines: Polylines,
    chainage: np.ndarray,
    line: np.ndarray,
    search: float,
    data_spacing: float,
) -> Estimates:
    grid, cell = d.grid, d.grid.cell_size
    reach = max(_ALONG_CELLS * cell, _ALONG_SPACINGS * data_spacing)
    along = lines.headings(chainage, line, reach)
    places, normals = lines.at(chainage, line), np.column_stack([along[:, 1], -along[:, 0]])
    lanes = places[:, None] + np.linspace(-reach, reach, _STACKED)[:, None] * along[:, None]

    def sampled(image: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """For each place and each lane along its line, at these metres to the right."""

        def sample(part: slice) -> np.ndarray:
            points = (
                lanes[part, :, None] + distance[part, None, :, None] * normals[part, None, None]
            )
            return sample_at(image, grid.to_cells(points.reshape(-1, 2))).reshape(points.shape[:3])

        parts = each(sample, strips(len(places), cells=200))
        return np.concatenate([np.empty((0, _STACKED, distance.shape[1])), *parts])

    smooth, scan = d.blurred(cell), np.tile(cell * _SCAN, (len(places), 1))
    east, north = (sampled(part, scan).mean(1) for part in (smooth.east, smooth.north))
    centre, width, is_crest = _steepest(
        east * normals[:, :1] + north * normals[:, 1:], search / cell
    )
    centre, half = cell * centre, cell * np.maximum(_WINDOW_WIDTHS * width, _LEAST_WINDOW_CELLS)
    east, north = (sampled(part, centre[:, None])[..., 0] for part in (smooth.east, smooth.north))
    slopes = east * normals[:, :1] + north * normals[:, 1:]
    mean_slope = slopes.mean(1, keepdims=True)
    runs_along = np.abs(mean_slope[:, 0]) > _ACROSS_THE_LINE * np.hypot(east, north).mean(1)
    runs_along &= (slopes * mean_slope > _LASTING * mean_slope**2).all(1)

    # A line that crosses smooth, uneven ground follows a slope here and there by chance.
    stations = Polylines.from_counts(places, np.unique(line, return_counts=True)[1])
    runs_along &= stations.running_mean(runs_along & is_crest, _POOLED_PLACES) > 0.5

    distance = centre[:, None] + half[:, None] * _ACROSS
    measured = sampled(d.residual, distance).mean(1)
    anomaly = _less_background(measured)
    size = np.linalg.norm(anomaly, axis=1)
    shapes, shifts = _steps()
    misfits = 1 - (anomaly / np.maximum(size, 1e-300)[:, None] @ shapes.T) ** 2
    best, least = misfits.argmin(1), misfits.min(1)
    fits = misfits <= (_MISFIT_FACTOR * least + _MISFIT_SLACK)[:, None]
    # The share of the fitting steps whose top is no deeper than each of the tops.
    shares = fits.reshape(len(fits), _TOPS.size, len(shapes) // _TOPS.size).sum(2).cumsum(1)
    depth, high = (_TOPS[(shares > q * shares[:, -1:]).argmax(1)] for q in _QUANTILES)
    points = places + (centre + half * shifts[best])[:, None] * normals

    window = (grid.covers(points + side * half[:, None] * normals) for side in (-0.5, 0, 0.5))
    is_faint = size < _ABOVE_NOISE * d.spectrum.noise * np.sqrt(_ACROSS.size)
    reason = first_reasons(
        {
            estimates.NEAR_A_GAP: ~np.all(list(window), 0),
            estimates.NO_ANOMALY: is_faint | ~is_crest,
            estimates.CHANGES_ALONG: ~runs_along,
            estimates.FITS_NO_SHAPE: least > _MOST_MISFIT,
        }
    )

    def curve(n: int) -> Curve:
        step = (anomaly[n] @ shapes[best[n]]) * shapes[best[n]]
        fitted = measured[n] - anomaly[n] + step
        return Curve(distance[n], measured[n], fitted, "Gravity less a plane")

    depths = 0 * half, half * depth, half * high
    is_sheet, dip = np.zeros(len(places), int), np.full(len(places), np.nan)
    return Estimates(places, normals, line, reason, points, *depths, is_sheet, dip, least, curve)


def _steepest(slope: np.ndarray, search: float) -> tuple[np.ndarray, ...]:
    """Of each row, in cells: the nearby crest of its size, its half-width, and if it is one."""
    rows, near = np.arange(len(slope)), np.abs(_SCAN) <= search
    at = np.where(near, np.abs(slope), -1).argmax(1)
    share = slope / np.where(slope[rows, at] == 0, 1, slope[rows, at])[:, None]
    aside = _SCAN - _SCAN[at, None]
    # A neighbouring step may hold the slope up on one side.
    width = np.where(share < 0.5, np.abs(aside), np.inf).min(1)
    is_crest = (share[rows, at - 1] <= 1) & (share[rows, at + 1] <= 1) & np.isfinite(width)
    return _SCAN[at], np.minimum(width, _SCAN[-1]), is_crest


def _less_background(profiles: np.ndarray) -> np.ndarray:
    profiles = profiles - profiles.mean(-1, keepdims=True)
    return profiles - (profiles @ _ACROSS)[..., None] * _ACROSS / (_ACROSS @ _ACROSS)


@lru_cache(maxsize=1)
def _steps() -> tuple[np.ndarray, np.ndarray]:
    """Upright steps' profiles less their background and of unit size, with their shifts."""
    cases = np.meshgrid(_TOPS, _THICKNESSES, _SHIFTS, indexing="ij")
    top, thickness, shift = (x.reshape(-1, 1) for x in cases)
    u = _ACROSS - shift

    def down_to(z: np.ndarray) -> np.ndarray:
        return u * np.log(np.hypot(u, z)) + z * np.arctan(u / z)

    shapes = _less_background(down_to(top * (1 + thickness)) - down_to(top))
    return shapes / np.linalg.norm(shapes, axis=1, keepdims=True), shift.ravel()
