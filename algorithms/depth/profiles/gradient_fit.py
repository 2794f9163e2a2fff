"""Depth from the gradient of a well-sampled grid, fitted here and a little along the line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...core.polylines import Polylines
from . import estimates
from .estimates import Curve, Estimates, first_reasons
from .profiler import CONTACT, SHEET, Profiler, Shape, Sources

# Each point is fitted here, and this far ahead and behind. A source along the line shows in all.
APART_CELLS = 9
_POOLED_CELLS = 30
# Gravity's contacts are often the steps of a basin, which are thin for their depth.
_WIDE_SHEETS = tuple(Shape(True, half_width=width) for width in (0.35, 0.5, 0.7, 1.0))
_STEPS = tuple(Shape(False, bottom=bottom) for bottom in (1.8, 2.4, 3.2, 4.5))
# What either must gain in the logarithm of its fit, and how steep a step must come out.
_COST, _STEP_DIP = 0.3, 72
# What a contact gains in the logarithm of its fit at each apparent dip. A level contact has the
# symmetric field of a dyke, and then the misfits cannot tell the two apart.
_CONTACT_DIPS, _CONTACT_GAINS = (10, 24, 45, 70), (-3.0, -0.5, -0.2, 0.9)
_MOST_MISFIT, _ABOVE_NOISE, _MOST_TURN, _MOST_SWAY = 0.1, 1.0, 28.0, 0.3
# The half-range in the logarithm of depth: at least, per root of misfit, and per scatter. Set to
# hold nine in ten of the true depths of the test geology on seeds below 10.
_RANGE = (0.045, 0.9, 1.0)
# A sheet whose width is too small to be seen comes out too deep and never too shallow.
_FOR_WIDTH = 0.05
_MOST_SCATTER = 0.4
_LEAST_HOLDING, _DOUBTFUL_INDEX = 0.7, 0.25
# Degrees.
_MOST_DIP_SCATTER, _FLAT = 12.0, 20.0


def fit_gradients(
    profiler: Profiler,
    lines: Polylines,
    chainage: np.ndarray,
    line: np.ndarray,
    search: float,
    spacing: float,
) -> Estimates:
    """At these places, which are `spacing` metres apart along their lines."""
    grid, upward, gravity = profiler.d.grid, profiler.d.upward, profiler.gravity
    cell = grid.cell_size
    three = np.add.outer(chainage, np.array([-1, 0, 1]) * APART_CELLS * cell).ravel()
    profiles = profiler.profiles(lines, three, np.repeat(line, 3))
    shapes = (CONTACT, SHEET, *_WIDE_SHEETS, *(_STEPS if gravity else ()))
    steps = min(16, math.ceil(1.5 * search / cell) + 1)
    fits = profiler.fit(profiles, search + cell / 2, steps, shapes)
    fits = Sources(*(part.reshape(len(shapes), -1, 3) for part in fits))
    places, normals = profiles.points[1::3], profiles.normals[1::3]

    stations = Polylines.from_counts(places, np.unique(line, return_counts=True)[1])
    pooled, own = round(_POOLED_CELLS * cell / spacing), np.arange(line.size)
    shape, doubtful = _best_shapes(fits, shapes, lambda x: stations.running_mean(x, pooled))
    is_sheet = np.array([s.is_sheet for s in shapes], int)[shape]
    best = Sources(*(part[shape, own] for part in fits))
    depth, misfit = np.median(best.depth, 1), np.median(best.misfit, 1)
    points = places + normals * best.shift[:, 1:2]

    turns = np.abs((best.dip - best.dip[:, 1:2] + 180) % 360 - 180)
    sway = np.abs(best.shift - best.shift[:, 1:2]) / (depth[:, None] + 2 * cell)
    scatter = np.abs(np.log(best.depth / depth[:, None]))
    agrees = (turns < _MOST_TURN) & (sway < _MOST_SWAY) & (scatter < _MOST_SCATTER) & ~best.at_limit
    holds = (agrees.sum(1) >= 2) & agrees[:, 1] & (misfit < _MOST_MISFIT)
    window = (grid.covers(points + side * depth[:, None] * normals) for side in (-1, 0, 1))
    reason = first_reasons(
        {
            estimates.NEAR_A_GAP: ~np.all(list(window), 0),
            estimates.NO_ANOMALY: best.size[:, 1] < _ABOVE_NOISE * profiler.noise,
            estimates.FITS_NO_SHAPE: misfit >= _MOST_MISFIT,
            estimates.CHANGES_ALONG: ~holds
            | (stations.running_mean(holds, pooled) < _LEAST_HOLDING),
            estimates.ABOVE_GROUND: depth <= upward,
        }
    )

    dip = (best.dip[:, 1] + 90 * is_sheet) % 180
    # A flat sheet may as well be the thick layer behind a contact.
    doubtful |= is_sheet * (np.minimum(dip, 180 - dip) < _FLAT) > 0
    ideal, other = (np.median(fits.depth[row, own], 1) for row in (is_sheet, 1 - is_sheet))
    low, depth, high = _ranged(depth, ideal, is_sheet, misfit, scatter.max(1))
    # Where the index is in doubt, so is a factor of nearly two.
    other = np.where(doubtful, other, depth)
    low, high = np.minimum(low, other), np.maximum(high, other)
    dip[doubtful | (turns.max(1) > _MOST_DIP_SCATTER)] = np.nan

    def curve(n: int) -> Curve:
        source = shapes[shape[n]], best.depth[n, 1], best.shift[n, 1]
        return profiler.curve(profiles.signal[3 * n + 1], *source)

    depths = low - upward, depth - upward, high - upward
    return Estimates(places, normals, line, reason, points, *depths, is_sheet, dip, misfit, curve)


def _ranged(
    depth: np.ndarray,
    ideal: np.ndarray,
    is_sheet: np.ndarray,
    misfit: np.ndarray,
    scatter: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least, likeliest and greatest depth. `ideal` is that of a thin sheet or endless contact.

    Width and thickness trade against depth, and close neighbours pass for them. So such a body is
    put half-way to the ideal one, and its range takes in both.
    """
    least, per_misfit, per_scatter = _RANGE
    scatter = np.minimum(scatter, _MOST_SCATTER)
    half = np.sqrt(least**2 + per_misfit**2 * misfit + (per_scatter * scatter) ** 2)
    low = np.minimum(depth, ideal) * np.exp(-half - _FOR_WIDTH * is_sheet)
    return low, np.sqrt(depth * ideal), np.maximum(depth * np.exp(half), ideal * np.exp(half / 2))


def _best_shapes(
    fits: Sources, shapes: Sequence[Shape], pool: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """For each point the index of its shape, and whether contact and sheet are about as likely."""

    def gain(rows: np.ndarray, over: np.ndarray, bonus: np.ndarray | float = 0.0) -> np.ndarray:
        # Limited, so that no crossing body rules its neighbours.
        return pool((np.log(over / fits.misfit[rows]) + bonus).clip(-1.5, 1.5).mean(2).T).T

    dip = np.abs((fits.dip + 90) % 180 - 90)
    bonus = np.interp(dip[0], _CONTACT_DIPS, _CONTACT_GAINS)
    (for_contact,) = gain(np.array([0]), fits.misfit[1], bonus)
    wide = np.flatnonzero([shape.half_width for shape in shapes])
    gains = gain(wide, fits.misfit[1])
    best = np.where(for_contact >= 0, 0, np.where(gains.max(0) > _COST, wide[gains.argmax(0)], 1))
    doubtful = np.abs(for_contact) < _DOUBTFUL_INDEX
    if (steps := np.flatnonzero([shape.bottom for shape in shapes])).size:
        gains = gain(steps, fits.misfit[0], np.where(dip[steps] > _STEP_DIP, 0, -3))
        is_step = (gains.max(0) > _COST) & (gain(steps, fits.misfit[1]).max(0) > 0)
        best, doubtful = np.where(is_step, steps[gains.argmax(0)], best), doubtful & ~is_step
    return best, doubtful
