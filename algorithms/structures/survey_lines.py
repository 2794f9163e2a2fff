"""Flight and tie lines that were levelled badly, and the field without them.

They are straight, parallel, and narrower than any source below the sensor could be.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..core import whole
from ..core.grid import Grid, unit_vector
from ..core.polylines import Polylines, cross, dot, strike_of
from ..fourier.spectrum import Spectrum
from .even_grid import filled_field
from .judging import DEPTH, KIND
from .marks import CONTACT

# In cells: the depth that a profile seems to have where it shows a survey line, and where it may
# be one. A narrow line widens with the spacing of the lines that cross it.
_SHALLOW, _FAIRLY_SHALLOW, _NOT_DEEP = 1.3, 2.2, 4.0
_LONG_CELLS, _CROOKED_CELLS, _TRACK_CELLS, _BREAK_CELLS = 30, 0.8, 2.0, 100
# Degrees.
_PARALLEL, _ALONG = 1.5, 8.0
_MASK_CELLS, _FLANK_CELLS = 3, 7


def _shallower(lines: Polylines, depth: float) -> np.ndarray:
    thin = lines.vertices[:, KIND] != CONTACT
    return lines.running_mean((lines.vertices[:, DEPTH] < depth) & thin, 12) > 0.5


def _straight_runs(lines: Polylines, keep: np.ndarray, cell: float) -> Polylines:
    pieces = lines.runs(keep)
    strikes = np.radians(pieces.strikes)
    heading = np.column_stack([np.sin(strikes), np.cos(strikes)])
    aside = cross(pieces.points - pieces.mean(pieces.points)[pieces.owner], heading[pieces.owner])
    straight = np.sqrt(pieces.mean(aside**2)) < _CROOKED_CELLS * cell + 0.002 * pieces.lengths
    return pieces.select(straight & (pieces.lengths >= _LONG_CELLS * cell))


def survey_azimuths(lines: Polylines, grid: Grid, sensor_height: float) -> list[float]:
    """Those shared by three long, straight, shallow lines, or by two along the grid's axes."""
    depth = max(_SHALLOW * grid.cell_size, 0.6 * sensor_height)
    pieces = _straight_runs(lines, _shallower(lines, depth), grid.cell_size)
    middles, measures = grid.to_cells(pieces.mean(pieces.points)), (pieces.strikes, pieces.lengths)
    strikes, lengths = (
        whole.at_points("survey lines", x, middles, grid.shape, thinned=False) for x in measures
    )
    azimuths = []
    while strikes.size:
        support = [lengths[_apart(strikes, s) < _PARALLEL].sum() for s in strikes[:2000]]
        best = strikes[np.argmax(support)]
        family = _apart(strikes, best) < _PARALLEL
        on_axis = (
            min(_apart(best, axis) for axis in (grid.column_azimuth, grid.row_azimuth)) < _PARALLEL
        )
        # A dyke swarm has many lines too, but of all strikes near its own.
        stands_out = lengths[family].sum() > 0.75 * lengths[_apart(strikes, best) < 15].sum()
        if stands_out and np.count_nonzero(family) >= 3 - on_axis:
            turn = (strikes[family] - best + 90) % 180 - 90
            azimuths.append(float(best + np.average(turn, weights=lengths[family] ** 2)) % 180)
        rest = _apart(strikes, best) >= 15
        strikes, lengths = strikes[rest], lengths[rest]
    return azimuths


def trace_survey_lines(
    lines: Polylines, azimuths: list[float], cell: float, sensor_height: float
) -> Polylines:
    """Each as one line, from the judged `lines` that lie on its track."""
    strikes = strike_of(lines.headings(lines.chainage, lines.owner, 8 * cell))
    found = [lines.select(lines.counts < 0)]
    for azimuth in azimuths:
        along = _apart(strikes, azimuth) < _ALONG
        depth = max(_FAIRLY_SHALLOW * cell, 0.6 * sensor_height)
        seeds = _straight_runs(lines, along & _shallower(lines, depth), cell)
        leeway = _PARALLEL + np.degrees(cell / seeds.lengths)
        seeds = seeds.select(_apart(seeds.strikes, azimuth) < leeway)
        if not len(seeds):
            continue
        # Distances along the lines count for little, since the azimuth is known only so well.
        heading = np.array([unit_vector(azimuth)])
        seen = lines.runs(along & _shallower(lines, _NOT_DEEP * cell)).vertices
        own, places = (
            np.column_stack([cross(x, heading) / _TRACK_CELLS, dot(x, heading) / _BREAK_CELLS])
            / cell
            for x in (seeds.points, seen)
        )
        on_track = cKDTree(own).query(places, p=np.inf, distance_upper_bound=1)[0] <= 1
        found.append(_tracks(seen[on_track], places[on_track]))
    return Polylines.joined(found).resampled(cell).smoothed(20)


def _tracks(vertices: np.ndarray, places: np.ndarray) -> Polylines:
    """Join vertices that lie within 1 of each other in both `places`, in order along the second."""
    bins = np.floor(places * (2, 1)).astype(int)
    bins -= bins.min(0)
    occupied = np.zeros(bins.max(0) + 1, bool)
    occupied[tuple(bins.T)] = True
    track = ndimage.label(occupied, np.ones((3, 3)))[0][tuple(bins.T)]
    order = np.lexsort((places[:, 1], track))
    lines = Polylines.from_counts(vertices[order], np.bincount(track)[1:])
    return lines.select(lines.counts > 1)


def without_lines(spectrum: Spectrum, lines: Polylines) -> Spectrum:
    """With a strip along each line filled from its sides, so that geology runs on across it."""
    grid = spectrum.grid
    columns, rows = np.rint(grid.to_cells(lines.resampled(grid.cell_size / 2).points)).astype(int).T
    strips = np.zeros(grid.shape, bool)
    strips[rows.clip(0, grid.shape[0] - 1), columns.clip(0, grid.shape[1] - 1)] = True
    strips = ndimage.maximum_filter(strips, 2 * _MASK_CELLS + 1)
    if np.count_nonzero(strips & grid.valid) > 0.5 * np.count_nonzero(grid.valid):
        return spectrum
    cut = replace(grid, values=np.where(strips, np.nan, grid.values))
    values = filled_field(spectrum.alike(cut))
    return spectrum.alike(grid.with_values(values))


def off_the_tracks(lines: Polylines, tracks: Polylines, cell: float) -> Polylines:
    """Without the stretches that run beside a survey line, where the gridding overshoots."""
    if not (len(lines) and len(tracks)):
        return lines
    distance, nearest = cKDTree(tracks.points).query(
        lines.points, distance_upper_bound=_FLANK_CELLS * cell
    )
    strikes = strike_of(lines.headings(lines.chainage, lines.owner, 8 * cell))
    of_track = tracks.strikes[tracks.owner.take(nearest, mode="clip")]
    return lines.runs(np.isinf(distance) | (_apart(strikes, of_track) > _ALONG))


def _apart(strikes: np.ndarray, strike: float | np.ndarray) -> np.ndarray:
    return np.abs((strikes - strike + 90) % 180 - 90)
