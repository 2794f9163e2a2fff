"""Depth, index and dip along given lines, each with what is known of its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...core import monitor
from ...core.errors import require_positive, require_range
from ...core.grid import Grid
from ...core.polylines import Polylines, expand, norm
from ...fourier.derivatives import Derivatives
from ...fourier.spectrum import Spectrum
from ..solutions import Solutions, apply_rules, chosen, log_outcome
from .profiler import CONTACT, SHEET, Profiler, Shape, Sources

_SPACING_CELLS, _SEARCH_CELLS, _FARTHEST_CELLS = 8, 4.5, 20
# Each point is fitted here, and this far ahead and behind. A source along the line shows in all.
_APART_CELLS = 9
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
_MOST_DIP_SCATTER, _FLAT, _UPRIGHT = 12.0, 20.0, 85.0


@dataclass(frozen=True, eq=False)
class ProfileSolutions(Solutions):
    """`line` is the index of the line that each point belongs to."""

    line: np.ndarray


def profile_depth(
    source: Grid | Spectrum,
    lines: Polylines | Sequence[np.ndarray],
    *,
    gravity: bool = False,
    upward: float | None = None,
    spacing: float | None = None,
    search: float | None = None,
    sensor_height: float = 0.0,
) -> ProfileSolutions:
    """The top edge of the contact or sheet within `search` metres of each line.

    Parameters
    ----------
    source : Grid or Spectrum
        Gravity, or magnetics reduced to the pole.
    lines : sequence of arrays of shape (n, 2)
        Metres east and north of the first cell's centre, such as the `lines` of `trace_lineaments`.
    gravity : bool, default False
        Whether the field is gravity, which is differentiated once first.
    upward : float, optional
        The metres to continue upward first, which the depths allow for. By default one cell.
    spacing : float, optional
        The metres between points along a line. By default 8 cells, and at least half a cell.
    search : float, optional
        The metres that a source may lie to either side of its line. By default 4.5 cells, and at
        most 20.
    sensor_height : float, default 0
        Metres from the ground up to the sensor, which come off each depth.

    Returns
    -------
    ProfileSolutions
        With one value a source in each array, and NaN for what cannot be known:

        - `points`: (n, 2), the top edge, in metres east and north of the first cell's centre.
        - `depth`: metres below the ground.
        - `line`: the index of the line that the point belongs to.
        - `fields["depth_min"]`, `fields["depth_max"]`: a range in metres, which holds about nine in
          ten true depths of the test geology.
        - `fields["si"]`: the structural index, 0 for a contact and 1 for a sheet, or one less in
          gravity.
        - `fields["dip"]`: degrees from the horizontal.
        - `fields["dip_dir"]`: degrees clockwise from map north. It is NaN for a dip above 85°.
        - `fields["misfit"]`: the share of the profile's variance that is left.
        - `dropped`: how many candidates each rule took, by the rule's wording.

    Examples
    --------
    A thin, upright dyke 200 m down and 2000 m east, from a line drawn 100 m beside it:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> dyke = pf.Grid(100 * 200**2 / (x**2 + 200**2), 50, 50)
    >>> found = pf.profile_depth(dyke, [np.array([(2100, -1000), (2100, -3000)])])
    >>> [round(float(np.median(values)), -1) for values in (found.depth, found.points[:, 0])]
    [200.0, 2000.0]
    """
    spectrum = Spectrum.of(source)
    grid, cell = spectrum.grid, spectrum.grid.cell_size
    upward = chosen("Upward continuation", upward, cell)
    spacing = chosen("Spacing", spacing, _SPACING_CELLS * cell)
    search = chosen("Search distance", search, _SEARCH_CELLS * cell)
    require_range("The spacing", spacing, cell / 2)
    require_positive("The search distance", search)
    require_range("The search distance", search, 0, _FARTHEST_CELLS * cell)
    require_range("The sensor height", sensor_height, 0)
    lines = lines.bare if isinstance(lines, Polylines) else Polylines.from_arrays(lines).bare
    # With some slack, so that rounding does not cost a line of whole spacings its last point.
    counts = np.maximum(lines.lengths / spacing + 1e-6, 1).astype(int) * (lines.lengths > 0)
    lines = _lengthened(lines, 2 * _APART_CELLS * cell)
    chainage, line = _stations(lines, counts, grid, spacing)

    profiler = Profiler(Derivatives(spectrum, upward), gravity)
    three = np.add.outer(chainage, np.array([-1, 0, 1]) * _APART_CELLS * cell).ravel()
    profiles = profiler.profiles(lines, three, np.repeat(line, 3))
    shapes = (CONTACT, SHEET, *_WIDE_SHEETS, *(_STEPS if gravity else ()))
    steps = min(16, math.ceil(1.5 * search / cell) + 1)
    fits = profiler.fit(profiles, search + cell / 2, steps, shapes)
    fits = Sources(*(part.reshape(len(shapes), -1, 3) for part in fits))
    points, normals = profiles.points[1::3], profiles.normals[1::3]

    stations = Polylines.from_counts(points, np.unique(line, return_counts=True)[1])
    pooled, own = round(_POOLED_CELLS * cell / spacing), np.arange(line.size)
    shape, doubtful = _best_shapes(fits, shapes, lambda x: stations.running_mean(x, pooled))
    is_sheet = np.array([s.is_sheet for s in shapes], int)[shape]
    best = Sources(*(part[shape, own] for part in fits))
    depth, misfit = np.median(best.depth, 1), np.median(best.misfit, 1)
    points = points + normals * best.shift[:, 1:2]

    turns = np.abs((best.dip - best.dip[:, 1:2] + 180) % 360 - 180)
    sway = np.abs(best.shift - best.shift[:, 1:2]) / (depth[:, None] + 2 * cell)
    scatter = np.abs(np.log(best.depth / depth[:, None]))
    agrees = (turns < _MOST_TURN) & (sway < _MOST_SWAY) & (scatter < _MOST_SCATTER) & ~best.at_limit
    holds = (agrees.sum(1) >= 2) & agrees[:, 1] & (misfit < _MOST_MISFIT)
    window = (grid.covers(points + side * depth[:, None] * normals) for side in (-1, 0, 1))
    kept, dropped = apply_rules(
        {
            "lie too near a gap": ~np.all(list(window), 0),
            "have no anomaly above the noise": best.size[:, 1] < _ABOVE_NOISE * profiler.noise,
            "have no anomaly that runs along the line": ~holds
            | (stations.running_mean(holds, pooled) < _LEAST_HOLDING),
            "put the source above the sensor": depth <= upward,
        }
    )
    _log(len(lines), line, kept, dropped)

    dip, direction = _dips(best.dip[:, 1] + 90 * is_sheet, normals)
    # A flat sheet may as well be the thick layer behind a contact.
    doubtful |= is_sheet * (dip < _FLAT) > 0
    ideal, other = (np.median(fits.depth[row, own], 1) for row in (is_sheet, 1 - is_sheet))
    low, depth, high = _ranged(depth, ideal, is_sheet, misfit, scatter.max(1))
    # Where the index is in doubt, so is a factor of nearly two.
    other = np.where(doubtful, other, depth)
    low, high = np.minimum(low, other), np.maximum(high, other)
    unknown = doubtful | (turns.max(1) > _MOST_DIP_SCATTER)
    fields = {
        "depth_min": np.maximum(low - upward, 0) - sensor_height,
        "depth_max": high - upward - sensor_height,
        "si": is_sheet - float(gravity),
        "dip": np.where(unknown, np.nan, dip),
        "dip_dir": np.where(unknown | (dip > _UPRIGHT), np.nan, direction),
        "misfit": misfit,
    }
    return ProfileSolutions(
        points[kept],
        depth[kept] - upward - sensor_height,
        {name: values[kept] for name, values in fields.items()},
        dropped,
        line[kept],
    )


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


def _lengthened(lines: Polylines, least: float) -> Polylines:
    """Short lines are run on straight, or their three profiles would agree by being one."""
    ends, outward = lines.ends(least)
    points = lines.points.copy()
    points[ends] += outward * np.tile(np.maximum(least - lines.lengths, 0) / 2, 2)[:, None]
    return lines.with_points(points)


def _stations(
    lines: Polylines, counts: np.ndarray, grid: Grid, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """The chainage and the line of evenly spaced points on the survey."""
    reach = norm(
        grid.to_ground(np.array([grid.shape[::-1], (grid.shape[1], -grid.shape[0])]))
    ).max()
    # A regional fault map has thousands of kilometres that come nowhere near the survey.
    low, high = (lines.reduce(extreme, lines.points) for extreme in (np.minimum, np.maximum))
    counts = counts * ((low < reach) & (high > -reach)).all(1)
    line, rank = expand(counts)
    middle = lines.chainage[lines.first] + lines.lengths / 2
    chainage = middle[line] + (rank - (counts[line] - 1) / 2) * spacing
    on_survey = grid.covers(lines.at(chainage, line))
    return chainage[on_survey], line[on_survey]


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


def _dips(from_right: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from_right = from_right % 180
    direction = np.degrees(np.arctan2(*right.T)) + 180 * (from_right > 90)
    return np.minimum(from_right, 180 - from_right), direction % 360


def _log(lines: int, line: np.ndarray, kept: np.ndarray, dropped: dict[str, int]) -> None:
    crossing, solved = np.unique(line).size, np.unique(line[kept]).size
    monitor.info(f"Lines: {lines}, of which {lines - crossing} lie off the survey.")
    log_outcome("points", dropped, int(np.count_nonzero(kept)))
    monitor.info(f"Lines with no anomaly under them, which give no point: {crossing - solved}.")
    if not solved:
        remedy = "Raise SEARCH if they are drawn roughly, or UPWARD if the grid is noisy."
        monitor.nothing_found(
            f"No line gave a depth. "
            f"{remedy if crossing else 'None lies on the survey: check their CRS.'}"
        )
