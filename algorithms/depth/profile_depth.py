"""Depth, index and dip along given lines, each with what is known of its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import monitor
from ..core.errors import require_positive, require_range
from ..core.grid import Grid
from ..core.polylines import Polylines, expand, norm
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from .profile_fit import Profiler, Sources
from .solutions import Solutions, apply_rules, chosen, log_outcome

_SPACING_CELLS, _SEARCH_CELLS, _FARTHEST_CELLS = 8, 4.5, 20
# Each point is fitted here, and this far ahead and behind. A source along the line shows in all.
_APART_CELLS = 9
_POOLED_CELLS = 30
# What a contact gains in the logarithm of its fit at each apparent dip. A level contact has the
# symmetric field of a dyke, and then the misfits cannot tell the two apart.
_CONTACT_DIPS, _CONTACT_GAINS = (10, 24, 45, 70), (-3.0, -0.5, -0.2, 0.9)
_MOST_MISFIT, _ABOVE_NOISE, _MOST_TURN, _MOST_SWAY = 0.1, 1.0, 28.0, 0.3
# The half-range in the logarithm of depth: at least, per root of misfit, and per scatter. Set to
# hold 88 % of the true depths of the test geology on seeds below 10.
_RANGE = (0.045, 0.9, 1.0)
# A sheet of some width, which cannot be seen, comes out too deep and never too shallow.
_FOR_WIDTH = 0.12
_DOUBTFUL_INDEX = 0.25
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

    `lines` are arrays of (east, north) metres from the first cell. The fields are `depth_min`,
    `depth_max`, `si`, `dip`, `dip_dir` and `misfit`, with NaN for what cannot be known.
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
    chainage, line = _stations(lines, grid, spacing)

    profiler = Profiler(Derivatives(spectrum, upward), gravity)
    three = np.add.outer(chainage, np.array([-1, 0, 1]) * _APART_CELLS * cell).ravel()
    profiles = profiler.profiles(lines, three, np.repeat(line, 3))
    fits = profiler.fit(profiles, search + cell / 2, min(16, math.ceil(1.5 * search / cell) + 1))
    fits = Sources(*(part.reshape(2, -1, 3) for part in fits))
    points, normals = profiles.points[1::3], profiles.normals[1::3]

    stations = Polylines.from_counts(points, np.unique(line, return_counts=True)[1])
    for_contact = stations.running_mean(_for_contact(fits), round(_POOLED_CELLS * cell / spacing))
    is_sheet, own = (for_contact < 0).astype(int), np.arange(line.size)
    best = Sources(*(part[is_sheet, own] for part in fits))
    depth, misfit = np.median(best.depth, 1), np.median(best.misfit, 1)
    points = points + normals * best.shift[:, 1:2]

    turns = np.abs((best.dip - best.dip[:, 1:2] + 180) % 360 - 180)
    sway = np.abs(best.shift - best.shift[:, 1:2]) / (depth[:, None] + 2 * cell)
    scatter = np.abs(np.log(best.depth / depth[:, None]))
    agrees = (turns < _MOST_TURN) & (sway < _MOST_SWAY) & (scatter < 0.4) & ~best.at_limit
    holds = agrees.all(1) & (misfit < _MOST_MISFIT)
    window = (grid.covers(points + side * depth[:, None] * normals) for side in (-1, 0, 1))
    kept, dropped = apply_rules(
        {
            "lie too near a gap": ~np.all(list(window), 0),
            "have no anomaly above the noise": best.size[:, 1] < _ABOVE_NOISE * profiler.noise,
            "have no anomaly that runs along the line": ~holds
            | (stations.running_mean(holds, round(_POOLED_CELLS * cell / spacing)) < 0.4),
            "put the source above the sensor": depth <= upward,
        }
    )
    _log(len(lines), line, kept, dropped)

    least, per_misfit, per_scatter = _RANGE
    half = np.sqrt(least**2 + per_misfit**2 * misfit + (per_scatter * scatter.max(1)) ** 2)
    # Where the index is in doubt, so is a factor of nearly two.
    # So it is for a flat sheet, which may as well be the thick layer behind a contact.
    dip, direction = _dips(best.dip[:, 1] + 90 * is_sheet, normals)
    doubtful = (np.abs(for_contact) < _DOUBTFUL_INDEX) | (is_sheet * (dip < _FLAT) > 0)
    other = np.where(doubtful, np.median(fits.depth[1 - is_sheet, own], 1), depth)
    low, high = (
        np.minimum(depth * np.exp(-half - _FOR_WIDTH * is_sheet), other),
        np.maximum(depth * np.exp(half), other),
    )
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


def _stations(lines: Polylines, grid: Grid, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The chainage and the line of evenly spaced points on the survey."""
    reach = norm(
        grid.to_ground(np.array([grid.shape[::-1], (grid.shape[1], -grid.shape[0])]))
    ).max()
    # A regional fault map has thousands of kilometres that come nowhere near the survey.
    low, high = (lines.reduce(extreme, lines.points) for extreme in (np.minimum, np.maximum))
    near = ((low < reach) & (high > -reach)).all(1) & (lines.lengths > 0)
    counts = np.maximum(lines.lengths // spacing, 1).astype(int) * near
    line, rank = expand(counts)
    middle = lines.chainage[lines.first] + lines.lengths / 2
    chainage = middle[line] + (rank - (counts[line] - 1) / 2) * spacing
    on_survey = grid.covers(lines.at(chainage, line))
    return chainage[on_survey], line[on_survey]


def _for_contact(fits: Sources) -> np.ndarray:
    """The evidence for a contact rather than a sheet, limited so that no crossing body rules."""
    dip = np.abs((fits.dip[0] + 90) % 180 - 90)
    evidence = np.log(fits.misfit[1] / fits.misfit[0]) + np.interp(
        dip, _CONTACT_DIPS, _CONTACT_GAINS
    )
    return evidence.clip(-1.5, 1.5).mean(1)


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
        monitor.warn(
            f"No line gave a depth. "
            f"{remedy if crossing else 'None lies on the survey: check their CRS.'}"
        )
