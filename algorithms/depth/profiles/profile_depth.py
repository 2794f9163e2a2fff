"""Depth, index and dip along given lines, each with what is known of its error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core import monitor
from ...core.errors import require_positive, require_range
from ...core.grid import Grid
from ...core.polylines import Polylines, expand, norm
from ...core.round_numbers import rounded
from ...fourier.derivatives import Derivatives
from ...fourier.spectrum import Spectrum
from ...surveys.readings import Readings
from ..sampling import shallowest, spacing_of_data
from ..solutions import Solutions, chosen
from . import estimates
from .estimates import Curve, Estimates
from .gradient_fit import APART_CELLS, fit_gradients
from .profiler import Profiler
from .reading_fit import fit_readings
from .rough_lines import moved_onto_anomalies
from .step_fit import fit_steps

_SPACING_CELLS, _SEARCH_CELLS, _MOVE_CELLS, _FARTHEST_CELLS = 8, 4.5, 12, 20
# Degrees of dip above which it has no direction to speak of.
_UPRIGHT = 85.0


class Unsolved(NamedTuple):
    points: np.ndarray
    line: np.ndarray
    reason: np.ndarray


@dataclass(frozen=True, eq=False)
class ProfileSolutions(Solutions):
    """`line` is the index of the line that each point belongs to.

    `examples` has the index and the curve of a good, a typical and a poor solution.
    `sensor_is_raised` says whether a height above the ground was taken off the depths.
    """

    line: np.ndarray
    unsolved: Unsolved
    examples: dict[str, tuple[int, Curve]]
    sensor_is_raised: bool = False


def profile_depth(
    source: Grid | Spectrum,
    lines: Polylines | Sequence[np.ndarray],
    *,
    gravity: bool = False,
    upward: float | None = None,
    spacing: float | None = None,
    search: float | None = None,
    sensor_height: float = 0.0,
    data_spacing: float | None = None,
    readings: Readings | None = None,
    field: tuple[float, float] | None = None,
    ground: Callable[[np.ndarray], np.ndarray] | None = None,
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
        The metres that a source may lie to either side of its line. By default 4.5 cells, after a
        line with no anomaly under it has been moved as a whole by up to 12. At most 20 cells.
    sensor_height : float, default 0
        Metres from the ground up to the sensor, which come off each depth.
    data_spacing : float, optional
        The metres between the lines or stations that the grid was made from, which widen the
        range. By default it is read from the grid.
    readings : Readings, optional
        The survey's own, in metres east and north of the first cell's centre. The depths are then
        fitted to them, wherever a flight line crosses a line, and not to the grid.
    field : (float, float), optional
        The inclination and declination of the field in degrees, for the dips from magnetic
        `readings`. By default they are at the pole.
    ground : callable, optional
        Gives the ground's elevation in metres at (n, 2) points. With the heights of `readings` it
        takes the place of `sensor_height`.

    Returns
    -------
    ProfileSolutions
        With one value a source in each array, and NaN for what cannot be known:

        - `points`: (n, 2), the top edge, in metres east and north of the first cell's centre.
        - `depth`: metres below the ground.
        - `line`: the index of the line that the point belongs to.
        - `fields["depth_min"]`, `fields["depth_max"]`: a range in metres, which holds about nine in
          ten true depths of the test geology. It starts at 0 where the data lie too far apart
          to tell the source from one at the ground.
        - `fields["si"]`: the structural index, 0 for a contact and 1 for a sheet, or one less in
          gravity.
        - `fields["dip"]`: degrees from the horizontal.
        - `fields["dip_dir"]`: degrees clockwise from map north. It is NaN for a dip above 85°.
        - `fields["misfit"]`: the share of the profile's variance that is left.
        - `dropped`: how many places have no depth, by the reason.
        - `unsolved`: the `points`, `line` and `reason` of the places that have no depth.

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
    grid, cell, may_move = spectrum.grid, spectrum.grid.cell_size, search is None
    upward = chosen("The grid is first continued upward by {} m.", upward, cell)
    spacing = chosen("The points are {} m apart along each line.", spacing, _SPACING_CELLS * cell)
    search = chosen(
        "Sources are sought up to {} m to either side of a line.", search, _SEARCH_CELLS * cell
    )
    require_range("The spacing", spacing, cell / 2)
    require_positive("The search distance", search)
    require_range("The search distance", search, 0, _FARTHEST_CELLS * cell)
    require_range("The sensor height", sensor_height, 0)
    require_range("The spacing of the data", data_spacing or 0, 0)
    lines = lines.bare if isinstance(lines, Polylines) else Polylines.from_arrays(lines).bare
    # With some slack, so that rounding does not cost a line of whole spacings its last point.
    counts = np.maximum(lines.lengths / spacing + 1e-6, 1).astype(int) * (lines.lengths > 0)
    drawn = _lengthened(lines, 2 * APART_CELLS * cell)
    chainage, line = _stations(drawn, counts, grid, spacing)
    places = drawn.at(chainage, line)

    if data_spacing is None:
        data_spacing = spacing_of_data(spectrum)
        if data_spacing:
            monitor.choice(f"The grid seems to be made from data {rounded(data_spacing)} m apart.")
    profiler, moved = Profiler(Derivatives(spectrum, upward), gravity, data_spacing > 0), drawn
    if may_move:
        moved = moved_onto_anomalies(profiler, drawn, chainage, line, _MOVE_CELLS * cell)
    if readings is not None:
        crossed = moved.select(np.isin(np.arange(len(moved)), line))
        found = fit_readings(readings, crossed, grid, gravity, search, field)
        found = replace(found, line=np.unique(line)[found.line])
        heights = _clearances(found, readings, ground, sensor_height)
        missed = ~np.isin(line, found.line)
        uncrossed = Unsolved(
            places[missed], line[missed], np.full(missed.sum(), estimates.NOT_CROSSED)
        )
        return _solutions(found, heights, gravity, len(lines), uncrossed)

    found = fit_gradients(profiler, moved, chainage, line, search, spacing)
    if gravity:
        steps = fit_steps(Derivatives(spectrum), moved, chainage, line, search, data_spacing)
        # Gridding spoils the second derivatives of gravity long before the field itself.
        better = (found.reason != "") | ((steps.reason == "") & (data_spacing > 0))
        found = found.or_else(steps, better)
    found = replace(found, places=places, low=shallowest(found.low, data_spacing))
    return _solutions(found, np.full(len(line), sensor_height), gravity, len(lines))


def _clearances(
    found: Estimates,
    readings: Readings,
    ground: Callable[[np.ndarray], np.ndarray] | None,
    sensor_height: float,
) -> np.ndarray:
    """Metres from the ground up to the sensor at each place."""
    if ground is None or not (len(found.line) and np.isfinite(readings.height).any()):
        return np.full(len(found.line), sensor_height)
    nearest = cKDTree(np.column_stack([readings.x, readings.y])).query(found.points)[1]
    clearance = readings.height[nearest] - ground(found.points)
    if np.count_nonzero(clearance < 0) > np.count_nonzero(clearance >= 0):
        monitor.warn(
            "The readings' heights lie below the ground of the DEM, so they cannot be heights "
            "above sea level. SENSOR_HEIGHT was used instead."
        )
        return np.full(len(found.line), sensor_height)
    return np.where(clearance >= 0, clearance, sensor_height)


def _solutions(
    found: Estimates, heights: np.ndarray, gravity: bool, lines: int, *others: Unsolved
) -> ProfileSolutions:
    """Below the ground, from which the sensor was `heights` up."""
    reason = np.where(
        (found.reason == "") & (found.high < heights), estimates.ABOVE_GROUND, found.reason
    )
    kept = reason == ""
    failed = Unsolved(found.places[~kept], found.line[~kept], reason[~kept])
    unsolved = Unsolved(*map(np.concatenate, zip(failed, *others)))
    dropped = {why: int(np.count_nonzero(unsolved.reason == why)) for why in estimates.REASONS}
    dropped = {why: count for why, count in dropped.items() if count}
    low, depth, high = (
        np.maximum(x - heights, 0)[kept] for x in (found.low, found.depth, found.high)
    )
    dip = np.minimum(found.dip, 180 - found.dip)
    direction = (np.degrees(np.arctan2(*found.normals.T)) + 180 * (found.dip > 90)) % 360
    fields = {
        "si": found.is_sheet - float(gravity),
        "dip": dip,
        "dip_dir": np.where(dip <= _UPRIGHT, direction, np.nan),
        "misfit": found.misfit,
    }
    ranked, examples = np.argsort(found.misfit[kept]), {}
    for title, share in (("good", 0.1), ("typical", 0.5), ("poor", 0.95)) if kept.any() else ():
        index = int(ranked[int(share * ranked.size)])
        examples[title] = index, found.curve(np.flatnonzero(kept)[index])
    _log(lines, found.line[kept], unsolved, dropped)
    return ProfileSolutions(
        found.points[kept],
        depth,
        {"depth_min": low, "depth_max": high, **{n: values[kept] for n, values in fields.items()}},
        dropped,
        found.line[kept],
        unsolved,
        examples,
        bool(heights.any()),
    )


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


def _log(lines: int, solved: np.ndarray, unsolved: Unsolved, dropped: dict[str, int]) -> None:
    """`solved` has the line of each solution."""
    on_survey = np.unique(np.r_[solved, unsolved.line]).size
    if lines > on_survey:
        monitor.info(f"{lines - on_survey:,} of the {lines:,} lines lie off the survey.")
    for reason, count in dropped.items():
        monitor.info(f"No depth at {count:,} place{'s' * (count > 1)}. {reason}")
    monitor.info(
        f"Depths were found at {solved.size:,} places, on {np.unique(solved).size:,} of the "
        f"{on_survey:,} lines on the survey."
    )
    if not solved.size:
        remedy = (
            "Raise SEARCH if the lines are drawn roughly, or raise UPWARD if the grid is noisy. "
            "Ask for UNSOLVED to see the reason at each place."
        )
        monitor.nothing_found(
            "No line gave a depth. "
            f"{remedy if on_survey else 'None lies on the survey: check their CRS.'}"
        )
