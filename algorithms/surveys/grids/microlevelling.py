"""Microlevelling: taking off a grid what is narrow across the survey's lines and long along them.

The order matters. A robust mean of the curvature across the lines ignores a strong anomaly,
while a high-pass before it would ring beside it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...core import monitor
from ...core.errors import InputError, require_positive, require_range
from ...core.grid import Grid
from ...core.parallel import cores, each, strips
from ...core.round_numbers import rounded
from ...fourier.spectrum import Spectrum
from ..readings import deviation
from ..wording import amount
from .stripe_search import stripe_azimuth, stripe_spacing

# In line spacings: the longest wave that is taken off, and the shortest stripe by default.
_LONGEST_WAVE, _SHORTEST_STRIPE = 6.0, 50.0
_ROUNDS = 4
# A stripe stands alone where it is this many times the size of those round it.
_LONE = 6.0


class Microlevelled(NamedTuple):
    grid: Grid
    removed: Grid
    azimuth: float
    spacing: float


class _Sheared:
    """The grid with each column slid, so that the lines run along the rows."""

    def __init__(self, grid: Grid, azimuth: float) -> None:
        columns, rows = grid.per_metre(azimuth)
        self._turned = abs(rows) > abs(columns)
        slope = columns / rows if self._turned else rows / columns
        self._height, width = grid.shape[::-1] if self._turned else grid.shape
        self.along = 1 / max(abs(rows), abs(columns))
        self.across = abs(float(np.linalg.det(grid.steps))) / self.along
        slides = slope * np.arange(width)
        self._slides = slides.max() - slides
        self._rows = self._height + math.ceil(self._slides.max())

    def of(self, values: np.ndarray) -> np.ndarray:
        return _slid(values.T if self._turned else values, self._slides, self._rows)

    def back(self, values: np.ndarray) -> np.ndarray:
        values = _slid(values, -self._slides, self._height)
        return values.T if self._turned else values


def _slid(values: np.ndarray, slides: np.ndarray, rows: int) -> np.ndarray:
    """Each column moved down, by Lanczos interpolation, with zeros for what comes from outside."""
    if not slides.any():
        return np.array(values, np.float32)
    result = np.zeros((rows, values.shape[1]), np.float32)
    whole = np.floor(slides).astype(int)

    def slide(columns: slice) -> None:
        taps = np.arange(-2, 4)[:, None]
        apart = taps - (slides - whole)[columns]
        weights = np.sinc(apart) * np.sinc(apart / 3)
        block = np.pad(values[:, columns], ((1, 1), (0, 0)))
        for tap, weight in zip(taps, weights / weights.sum(0)):
            source = np.arange(rows)[:, None] - whole[columns] - tap + 1
            result[:, columns] += weight * np.take_along_axis(
                block, source.clip(0, len(block) - 1), 0
            )

    each(slide, strips(values.shape[1], rows))
    return result


def microlevel(
    grid: Grid,
    line_azimuth: float | None = None,
    line_spacing: float | None = None,
    min_length: float | None = None,
    limit: float | None = None,
    unit: str = "",
) -> Microlevelled:
    """Take the stripes of survey lines off a grid.

    A dyke that runs along the lines looks the same, so look at what was removed.

    Parameters
    ----------
    grid : Grid or xarray.DataArray
        The field, in any unit.
    line_azimuth : float, optional
        The direction of the lines, in degrees clockwise from map north. By default it is read from
        the stripes. If none show, nothing is taken off, with a warning.
    line_spacing : float, optional
        The metres between lines. By default it is read from the stripes.
    min_length : float, optional
        Stripes shorter than this many metres stay. By default 50 spacings, or the longest line if
        that is less.
    limit : float, optional
        The most that is taken off any cell, in the field's unit. By default it follows the stripes
        in quiet ground.
    unit : str, optional
        The name of the field's unit, for the log.

    Returns
    -------
    Microlevelled
        A named tuple:

        - `grid`: the field without its stripes, as a Grid or a DataArray.
        - `removed`: the stripes, likewise.
        - `azimuth`: that of the lines, in degrees from 0 to 180, or NaN if none showed.
        - `spacing`: that of the lines in metres, or NaN if none showed and none was given.

    Examples
    --------
    Lines run east, 200 m apart, and read 1 nT high and low by turns, over a regional slope:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> striped = pf.Grid(x / 100 + np.cos(np.pi * y / 200), 50, 50)
    >>> removed = pf.microlevel(striped, line_azimuth=90, line_spacing=200).removed
    >>> [round(float(removed.values[row, 40]), 1) for row in (36, 40, 44)]
    [-1.0, 1.0, -1.0]
    """
    field = np.array(Spectrum(grid, 0).residual())
    if line_azimuth is None:
        line_azimuth = stripe_azimuth(grid, field)
        if line_azimuth is None:
            monitor.warn(
                "The grid shows no survey lines, so nothing was taken off. If you see stripes, "
                "run 'Microlevel' with their azimuth."
            )
            nothing = grid.with_values(np.zeros(grid.shape, np.float32))
            return Microlevelled(grid, nothing, math.nan, line_spacing or math.nan)
        monitor.info(f"The stripes run at an azimuth of {line_azimuth:.1f}°.")
    require_range("LINE_AZIMUTH", line_azimuth)
    frame = _Sheared(grid, line_azimuth)
    inside = frame.of(ndimage.minimum_filter(grid.valid, 3, mode="constant").astype(np.float32))
    inside = np.abs(inside - 1) < 0.02
    curvature = _curvature(frame, field)
    if line_spacing is None:
        line_spacing = stripe_spacing(curvature, inside) * frame.across
        monitor.info(f"The lines are taken to lie about {rounded(line_spacing)} m apart.")
    require_positive("LINE_SPACING", line_spacing)
    if line_spacing > len(curvature) * frame.across / 4:
        raise InputError(
            f"LINE_SPACING is {line_spacing:g} m, so the grid holds fewer than four lines. Give it "
            "in metres, or leave it empty."
        )
    if min_length is None:
        min_length = min(_SHORTEST_STRIPE * line_spacing, inside.sum(1).max() * frame.along) or 1.0
        monitor.info(f"Stripes shorter than {rounded(min_length)} m are left as geology.")
    require_positive("MIN_LENGTH", min_length)
    spacing = max(1.0, line_spacing / frame.across)
    lasting = np.zeros_like(curvature)
    for times in monitor.steps((3, 1)):
        length = max(3.0, times * min_length / frame.along)
        lasting += _lasting(curvature - lasting, inside, length, spacing)
    stripes = _integrated(lasting, _LONGEST_WAVE * spacing)
    if limit is None:
        limit = _tallest(stripes, curvature - lasting, inside, spacing)
        monitor.info(f"Stripes stronger than {amount(limit, unit)} are left as geology.")
    require_positive("LIMIT", limit)
    stripes = _integrated(lasting / _excess(stripes, limit, spacing), _LONGEST_WAVE * spacing)
    stripes += _beads(frame.of(field), lasting, stripes, inside, spacing, length)
    stripes = frame.back(stripes)
    removed = grid.with_values(np.ascontiguousarray(stripes.clip(-limit, limit)))
    size = float(np.sqrt(np.mean(removed.sample() ** 2)))
    monitor.info(f"Took off stripes of about {amount(size, unit)} (root mean square).")
    return Microlevelled(
        grid.with_values(grid.values - removed.values), removed, line_azimuth % 180, line_spacing
    )


def _curvature(frame: _Sheared, field: np.ndarray) -> np.ndarray:
    return ndimage.correlate1d(frame.of(field), [1, -2, 1], 0)


def _lasting(
    curvature: np.ndarray, inside: np.ndarray, length: float, spacing: float
) -> np.ndarray:
    """A robust running mean along the rows, in which quiet ground counts for most.

    Its kernel has long tails, so in busy ground a line is judged by its quiet parts farther on.
    """
    stride = max(1, int(min(length / 10, 1.5 * spacing)))
    starts = np.arange(0, curvature.shape[1], stride)
    counts = np.add.reduceat(inside.astype(np.float32), starts, axis=1)
    values = np.add.reduceat(curvature * inside, starts, axis=1) / np.maximum(counts, 1)
    scale = deviation(values[counts > 0]) or float(np.abs(values).max()) or 1.0
    values /= scale
    size = fft.next_fast_len(2 * starts.size, real=True)
    apart = np.minimum(np.arange(size), size - np.arange(size)) * stride / (length / 2)
    kernel = fft.rfft(1 / (1 + apart**2) ** 5).real.astype(np.float32)

    def along(image: np.ndarray) -> np.ndarray:
        return fft.irfft(fft.rfft(image, size, workers=cores()) * kernel, size, workers=cores())[
            :, : starts.size
        ]

    def around(image: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter(
            image, (round(5 * spacing) | 1, round(10 * spacing / stride) | 1)
        )

    share = np.maximum(around(counts), 1e-3)
    lasting = np.zeros_like(values)
    for _ in monitor.steps(range(_ROUNDS)):
        off = (values - lasting) ** 2
        variance = around(off * counts).clip(0) / share
        weights = counts / stride / (variance + 0.3 * np.median(variance[counts > 0]) + 1e-12)
        total = along(weights).clip(0) + 1e-5 * weights.max()
        doubt = 1 / total
        lasting = along(weights * values) / total
    known = counts / (doubt + np.median(doubt[counts > 0])) ** 2
    power = max(float(np.average(lasting**2 - doubt, weights=known)), 0.0)
    # Each stripe shrinks by its doubt, against the size of all stripes and of its own.
    power = power + 2 * (ndimage.uniform_filter1d(lasting**2, round(spacing) | 1, 0) - doubt).clip(
        0
    )
    lasting *= scale * power / (power + doubt)
    middles = starts + (stride - 1) / 2
    at = np.interp(np.arange(curvature.shape[1]), middles, np.arange(starts.size))
    before, after = np.floor(at).astype(int), np.ceil(at).astype(int)
    return lasting[:, before] + (at % 1).astype(np.float32) * (
        lasting[:, after] - lasting[:, before]
    )


def _integrated(curvature: np.ndarray, longest: float) -> np.ndarray:
    """Twice down the columns, without the waves of more than `longest` cells."""
    size = fft.next_fast_len(len(curvature) + round(4 * longest), real=True)
    k = 2 * np.pi * fft.rfftfreq(size)[1:]
    passed = 1 / (1 + (2 * np.pi / (longest * k)) ** 6)
    gain = np.r_[0, passed / (2 * np.cos(k) - 2)].astype(np.float32)[:, None]
    return fft.irfft(gain * fft.rfft(curvature, size, axis=0), size, axis=0)[: len(curvature)]


def _tallest(stripes: np.ndarray, rest: np.ndarray, inside: np.ndarray, spacing: float) -> float:
    """Of the stripes in the quieter ground, where they cannot be mistaken for geology."""
    step = max(1, round(spacing))
    busy = ndimage.uniform_filter(np.abs(rest * inside)[:, ::step], (10 * step + 1, 21))
    within = inside[:, ::step]
    if not within.any():
        return 1.0
    quiet = within & (busy <= np.percentile(busy[within], 55))
    return 1.5 * float(np.percentile(np.abs(stripes[:, ::step][quiet]), 99.8)) + 1e-30


def _excess(stripes: np.ndarray, limit: float, spacing: float) -> np.ndarray:
    """At least 1. What far exceeds the limit is geology, so it is cut to less than the limit."""
    tallest = ndimage.maximum_filter1d(np.abs(stripes), round(3 * spacing) | 1, 0)
    return ndimage.uniform_filter1d((tallest / limit).clip(1, 1e6), round(3 * spacing) | 1, 0) ** 2


def _beads(
    field: np.ndarray,
    lasting: np.ndarray,
    stripes: np.ndarray,
    inside: np.ndarray,
    spacing: float,
    length: float,
) -> np.ndarray:
    """What is left of a lone stripe, such as a tie's: it wanders, and crossing lines dent it."""
    step = max(1, round(4 * spacing))
    size = ndimage.uniform_filter1d(np.abs(lasting[:, ::step]), 3, 0)
    usual = ndimage.percentile_filter(size, 60, (round(8 * spacing) | 1, 1))
    overall = np.percentile(size[inside[:, ::step]], 80) if inside[:, ::step].any() else 0
    lone = size > _LONE * np.maximum(usual, overall)
    span = round(length / step) | 1
    lone &= (
        ndimage.maximum_filter1d(ndimage.uniform_filter1d(1.0 * lone, span, mode="constant"), span)
        > 0.6
    )
    if not lone.any():
        return np.zeros(1, np.float32)
    height = ndimage.maximum_filter(np.abs(stripes[:, ::step]) * lone, (2 * round(spacing) + 1, 3))
    height = np.repeat(height, step, 1)[:, : field.shape[1]]
    height = ndimage.uniform_filter(height, (3, step)) * ndimage.minimum_filter(inside, 5)
    rest = field - stripes
    smooth = rest
    for axis, width in enumerate((0.4 * spacing, 0.6 * spacing)):
        # Twice the blur less the blur of the blur, which leaves long waves whole.
        once = ndimage.gaussian_filter1d(smooth, width, axis)
        smooth = 2 * once - ndimage.gaussian_filter1d(once, width, axis)
    return (rest - smooth).clip(-height, height)
