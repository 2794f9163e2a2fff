"""What each strand is, how sure that is, and how deep, by the profile across it."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ..core.polylines import Polylines, cross
from ..core.windows import ramp
from ..depth.profile_fit import Profiler
from ..tracing.ridges import sample_at
from . import strands
from .marks import CONTACT, RIDGE, TROUGH

# The columns of a judged line's vertices, after east and north.
KIND, SCALE, SIZE, CONFIDENCE, DEPTH = range(2, 7)

_STATION_VERTICES, _STEADY_VERTICES = 8, 15
_SEARCH_CELLS, _PLATEAU_CELLS = 3.2, 20
# The log-odds of a true structure, rounded from a logistic fit on seeds below 10. Clarity has more
# weight than the fit gave it, because real beds match no ideal profile.
_BASE_ODDS = -18.5
_ODDS = {
    "clarity": 1.0, "length": 2.0, "peak": 3.0, "wide peak": 1.2, "misfit": -1.3, "bend": -6.0,
    "coarse": -1.3, "trough": -0.7, "clear ridge": 1.3,
}  # fmt: skip
_LEAST_SUPPORT = 0.55
# Real beds in busy ground fit badly, so a ridge gains odds for its clarity over this range.
_CLEAR = np.log([5.5, 11])
_BEST_MISFIT = 0.001
_DEEPEST_CELLS = 14
_LONGEST_VERTICES = 120
# A crest is a dipping contact if a contact dips at least so steeply and fits better than a sheet,
# by a logarithm that grows with its misfit. The derivatives of gravity are the noisier.
_LEAST_DIP, _CLOSE_FITS, _BETTER_FITS = (
    18,
    {False: (0.001, 0.003), True: (0.004, 0.015)},
    (0.25, 1.5),
)
# The steepest slope lies off a contact that dips less than this, so the fit places it instead.
_STEEP = 68


def judged(lines: Polylines, profiler: Profiler, scale: int) -> Polylines:
    """`lines` are strands of one scale. The depth is below the sensor."""
    odds = _odds_by_shape(lines, scale, profiler)
    # Most strands are clutter that no fit could save, and the fit is slow.
    hopeful = lines.mean(odds) + _ODDS["misfit"] * math.log(_BEST_MISFIT) > 0
    lines, odds = lines.select(hopeful), odds[hopeful[lines.owner]]
    if not len(lines):
        return Polylines(np.empty((0, DEPTH + 1)), lines.starts)
    vertices, cell = lines.vertices, profiler.d.grid.cell_size
    size, index = scale * cell, np.arange(len(vertices))
    rank = index - lines.first[lines.owner]
    is_station = (
        rank % _STATION_VERTICES
        == np.minimum(lines.counts // 2, _STATION_VERTICES // 2)[lines.owner]
    )
    stations = Polylines.from_counts(lines.points[is_station], lines.total(is_station.astype(int)))
    profiles = profiler.profiles(lines, lines.chainage[is_station], lines.owner[is_station])
    found = profiler.fit(profiles, _SEARCH_CELLS * size, 4)
    nearest = np.clip(
        stations.first[lines.owner] + rank // _STATION_VERTICES, 0, stations.last[lines.owner]
    )

    def steady(values: np.ndarray, reach: int = _STEADY_VERTICES) -> np.ndarray:
        return lines.running_mean(values[nearest], reach)

    misfit = np.log(found.misfit)
    dip = np.abs(np.angle(stations.mean(np.exp(2j * np.radians(found.dip[0]))), True)) / 2
    margin = np.interp(
        stations.mean(misfit[0]), np.log(_CLOSE_FITS[profiler.gravity]), _BETTER_FITS
    )
    better = stations.mean(misfit[1] - misfit[0]) > margin
    # Under much blur, a contact at the very sensor can pass for a sheet lower down.
    is_buried = stations.mean(found.depth[0]) > profiler.d.upward + cell
    is_contact = better & is_buried & (dip > _LEAST_DIP)
    kind = np.where(is_contact[lines.owner], CONTACT, vertices[:, strands.SHAPE])
    model = (kind[is_station] != CONTACT).astype(int), np.arange(len(profiles.points))

    shift = steady(found.shift[0]) * (is_contact & (dip < _STEEP))[lines.owner]
    along = lines.headings(lines.chainage, lines.owner, 4 * cell)
    points = lines.points + shift[:, None] * np.column_stack([along[:, 1], -along[:, 0]])

    odds = odds + _ODDS["misfit"] * steady(np.where(model[0], misfit.min(0), misfit[0]))
    confidence = special.expit(odds)
    depth = found.depth[model][nearest] - profiler.d.upward
    # So broad a feature cannot be placed, and is as likely the foot of a body as its top.
    confidence *= lines.running_mean(depth > _DEEPEST_CELLS * size, _STEADY_VERTICES) < 0.5
    if scale > 1:
        # The long average joins the sides of two bodies across the empty ground between them.
        strength = lines.running_mean(profiler.strength(points), 1)
        confidence *= strength > _LEAST_SUPPORT * lines.running_mean(strength, _STEADY_VERTICES)
    # The bright rim of a plateau yields to its contact, where both were traced.
    is_rim = (kind == RIDGE) & _tops_a_step(lines, along, profiler)
    columns = (
        kind,
        vertices[:, strands.SCALE],
        vertices[:, strands.SIZE] - is_rim,
        confidence,
        depth,
    )
    return Polylines(np.column_stack([points, *columns]), lines.starts)


def _tops_a_step(lines: Polylines, along: np.ndarray, profiler: Profiler) -> np.ndarray:
    """Where the field on one side stays nearer the crest than the field on the other."""
    grid, field = profiler.d.grid, profiler.d.residual
    aside = _PLATEAU_CELLS * grid.cell_size * np.column_stack([along[:, 1], -along[:, 0]])
    left, crest, right = (
        lines.running_mean(
            sample_at(field, grid.to_cells(lines.points + s * aside)), _STEADY_VERTICES
        )
        for s in (-1, 0, 1)
    )
    return np.abs(left - right) > 0.7 * (crest - np.minimum(left, right))


def _odds_by_shape(lines: Polylines, scale: int, profiler: Profiler) -> np.ndarray:
    size = scale * profiler.d.grid.cell_size
    before, after = (
        lines.headings(lines.chainage + s * 4 * size, lines.owner, 3 * size) for s in (-1, 1)
    )
    terms = {
        "clarity": lines.vertices[:, strands.CLARITY],
        "length": np.log(np.minimum(lines.counts, _LONGEST_VERTICES))[lines.owner],
        "peak": lines.vertices[:, strands.PEAK],
        "wide peak": lines.vertices[:, strands.WIDE_PEAK],
        "clear ridge": ramp(lines.vertices[:, strands.CLARITY], *_CLEAR)
        * (lines.vertices[:, strands.SHAPE] == RIDGE)
        * (not profiler.gravity),
        "bend": np.abs(cross(before, after)),
        "coarse": scale > 1,
        "trough": lines.vertices[:, strands.SHAPE] == TROUGH,
    }
    odds = sum((_ODDS[name] * term for name, term in terms.items()), np.zeros(len(lines.points)))
    return lines.running_mean(_BASE_ODDS + odds, _STEADY_VERTICES)
