"""Flight and tie lines: the network's artefacts that run parallel, and the geology off them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..core import whole
from ..core.grid import Grid, unit_vector
from ..core.polylines import Polylines, strike_of
from ..tracing.ridges import sample_at
from .drawing import draw_survey_lines, mended, ruled_stretches
from .likelihood import MarkedField
from .line_profiles import profiles_of
from .marks import FULL, Marks, mean_along
from .network import ARTEFACT, OFFSET

# Degrees from an azimuth within which a survey line lies, and a stretch of another line follows it.
_PARALLEL, _ALONG = 3.0, 10.0
# Fewer lines than this, or fewer cells of them, may be dykes. One less will do along a grid's axis.
_LEAST_LINES, _LEAST_CELLS = 3, 200
# The cells of line over which its heading and its marks are judged, to each side.
_REACH_CELLS = 8
# A stretch along the survey's lines is no geology if its likelihood as an artefact exceeds a
# multiple of what its own has over a faint line's: these, at these degrees from them.
_DOUBTS, _FAINT = ((_PARALLEL, _ALONG), (1.8, 4.0)), 0.35
# Nor is it within so many cells beside an artefact, and so many ahead: the network loses a track in
# busy ground.
_BESIDE_CELLS, _TRACK_CELLS = 1.5, 120
# With this likelihood, a line may be of either kind. Its profile then decides: a sheet this many
# cells down is a dyke, and a long, straight one shallower than the second figure a tie.
_IN_DOUBT, _DYKE_DEPTH_CELLS, _TIE_DEPTH_CELLS, _LONG_CELLS = 0.25, 2.0, 1.5, 80


def find_survey_lines(
    marked: MarkedField, rocks: Polylines, inside: np.ndarray
) -> tuple[Polylines, list[float]]:
    """The artefacts, and their azimuths. The network may have drawn some among the `rocks`."""
    marks, cell = marked.marks, marked.spectrum.grid.cell_size
    lines, ruled = draw_survey_lines(marks, inside), ruled_stretches(rocks, _LONG_CELLS / 2)
    ruled = ruled.select(ruled.mean(_beside(ruled, lines).astype(float)) < 0.5)
    is_ruled = np.repeat([False, True], [len(lines), len(ruled)])
    lines = Polylines.joined([lines, ruled])
    on_ground, is_long = marked.on_ground(lines), lines.lengths >= _LONG_CELLS
    own, rock = mean_along(lines, marks.likelihood[ARTEFACT]), mean_along(lines, marks.any_rock)
    profiles = profiles_of(marked, on_ground, (rock > _IN_DOUBT) & (is_long | (own > _IN_DOUBT)))
    is_dyke = profiles.is_plain_sheet & (profiles.depth > _DYKE_DEPTH_CELLS * cell)
    too_shallow = profiles.is_plain_sheet & (profiles.depth < _TIE_DEPTH_CELLS * cell) & is_long
    is_plain = too_shallow | (own > np.maximum(rock, _IN_DOUBT)) & ~is_dyke
    azimuths = _shared_azimuths(on_ground.select(is_plain), marked.spectrum.grid)
    in_step = is_ruled & runs_along(on_ground.strikes, azimuths, _PARALLEL / 3)
    if marked.line_azimuth is not None:
        azimuths = [marked.line_azimuth % 180, (marked.line_azimuth + 90) % 180]
    may_be = too_shallow | ((2 * own > rock) | in_step) & ~is_dyke
    return lines.select(may_be & runs_along(on_ground.strikes, azimuths)), azimuths


def _shared_azimuths(artefacts: Polylines, grid: Grid) -> list[float]:
    """Those that several of the lines share. Lines are in ground metres."""
    middles = grid.to_cells(artefacts.mean(artefacts.points))
    strikes, lengths = (
        whole.at_points(f"{name} of survey lines", values, middles, grid.shape, thinned=False)
        for name, values in (("strikes", artefacts.strikes), ("lengths", artefacts.lengths))
    )
    azimuths = []
    while strikes.size:
        candidates = np.arange(0, 180, _PARALLEL / 4)
        best = candidates[np.argmax([lengths[runs_along(strikes, [c])].sum() for c in candidates])]
        family = runs_along(strikes, [best])
        on_axis = runs_along(np.array(best), [grid.column_azimuth, grid.row_azimuth])
        if (
            np.count_nonzero(family) >= _LEAST_LINES - int(on_axis)
            and lengths[family].sum() >= _LEAST_CELLS * grid.cell_size
        ):
            turn = (strikes[family] - best + 90) % 180 - 90
            azimuths.append(float(best + np.average(turn, weights=lengths[family] ** 2)) % 180)
        rest = ~runs_along(strikes, [best], 2 * _ALONG)
        strikes, lengths = strikes[rest], lengths[rest]
    return azimuths


def runs_along(
    strikes: np.ndarray, azimuths: Sequence[float], within: float = _PARALLEL
) -> np.ndarray:
    return _apart(strikes, azimuths) < within


def _apart(strikes: np.ndarray, azimuths: Sequence[float]) -> np.ndarray:
    """Degrees from the nearest."""
    apart = np.abs((strikes[..., None] - np.array(azimuths, float) + 90) % 180 - 90)
    return apart.min(-1, initial=math.inf)


def parted_from_the_survey(
    marked: MarkedField,
    rocks: Polylines,
    faults: Polylines,
    artefacts: Polylines,
    azimuths: Sequence[float],
) -> tuple[Polylines, Polylines, Polylines]:
    """The rocks and faults without what follows the survey, which the artefacts gain."""
    if not azimuths:
        return rocks, faults, artefacts

    def follows(lines: Polylines) -> np.ndarray:
        return _follows(lines, artefacts, azimuths, marked.marks, marked.working)

    is_survey = follows(rocks)
    gained = rocks.runs(is_survey & ~_beside(rocks, artefacts))
    gained = gained.select(runs_along(marked.on_ground(gained).strikes, azimuths))
    rocks = rocks.runs(~is_survey)
    # A line that turned into an artefact is left with a hook on it.
    rank = np.arange(len(rocks.points))
    to_end = np.minimum(rank - rocks.first[rocks.owner], rocks.last[rocks.owner] - rank)
    rocks = mended(rocks.runs(~(_beside(rocks, artefacts) & (to_end < _REACH_CELLS))))
    return (
        rocks.runs(~follows(rocks)),
        faults.runs(~follows(faults)),
        Polylines.joined([artefacts, gained]),
    )


def _beside(lines: Polylines, others: Polylines) -> np.ndarray:
    if not (len(lines) and len(others)):
        return np.zeros(len(lines.points), bool)
    return np.isfinite(
        cKDTree(others.points).query(lines.points, distance_upper_bound=_BESIDE_CELLS)[0]
    )


def _follows(
    lines: Polylines, artefacts: Polylines, azimuths: Sequence[float], marks: Marks, grid: Grid
) -> np.ndarray:
    """The vertices that are more likely the survey's than the ground's. Lines are in cells."""
    if not len(lines):
        return np.zeros(len(lines.points), bool)
    geology, artefact = (
        lines.running_mean(np.sum([sample_at(x, lines.points) for x in images], 0), _REACH_CELLS)
        for images in (marks.likelihood[: OFFSET + 1], marks.likelihood[ARTEFACT:])
    )
    strikes = strike_of(grid.to_ground(lines.headings(lines.chainage, lines.owner, _REACH_CELLS)))
    apart = _apart(strikes, azimuths)
    follows = (apart < _ALONG) & (artefact > np.interp(apart, *_DOUBTS) * (geology - _FAINT * FULL))
    tracks = artefacts.with_points(grid.to_ground(artefacts.points))
    for azimuth in azimuths:
        own = tracks.select(runs_along(tracks.strikes, [azimuth])).points
        along = runs_along(strikes, [azimuth])
        if len(own) and along.any():
            axes = np.transpose([unit_vector(azimuth), unit_vector(azimuth + 90)])
            axes /= grid.cell_size * np.array([_TRACK_CELLS, _BESIDE_CELLS])
            places = grid.to_ground(lines.points[along]) @ axes
            distance = cKDTree(own @ axes).query(places, p=np.inf, distance_upper_bound=1)[0]
            follows[along] |= np.isfinite(distance)
    # A line that only touches the survey's direction, as on a bend, stays whole.
    return follows & (lines.running_mean(follows, _REACH_CELLS) > 0.5)
