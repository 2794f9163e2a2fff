"""Depths where the data lie far apart, simulated and real: python -m benchmarks.sampled_depths."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.grid import unit_vector
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.depth.profiles.profile_depth import ProfileSolutions
from potential_fields.algorithms.surveys.grids.gridding import Gridded
from scripts.pages import publish, table

from . import real_surveys

# The fits were tuned on seeds below 20.
UNSEEN_SEEDS = range(1000, 1030)
_FLIGHT_LINES, _SENSOR_HEIGHT = 16, 80.0
# Rio's two longest magnetic dykes, read off its grid, as (column, row).
RIO_DYKES = (
    ((300, 152), (318, 136), (340, 105), (372, 66), (402, 38), (428, 14)),
    ((436, 294), (462, 262), (492, 250), (520, 214), (560, 180), (596, 140), (640, 104)),
)


class FlownDyke(NamedTuple):
    """`depth` is below the ground, and `trace` in the readings' metres."""

    readings: pf.Readings
    trace: np.ndarray
    depth: float
    spacing: float
    field: tuple[float, float]


def flown_dyke(seed: int, uneven: bool = False) -> FlownDyke:
    """A long, upright prism, crossed at 45° to 90° by lines 2 to 6 depths apart, with 1 % noise.

    The field is at the pole, unless the flight is `uneven`: then the sensor also rises and falls.
    """
    random = np.random.RandomState(seed)
    below_sensor = random.uniform(150, 400)
    spacing, strike = below_sensor * random.uniform(2, 6), random.uniform(45, 135)
    side = _FLIGHT_LINES * spacing
    line, north = np.meshgrid(np.arange(_FLIGHT_LINES), np.arange(0, side, 30.0), indexing="ij")
    east = spacing * (line + 0.05 * np.sin(north / (3 * spacing) + 7 * line))
    rise = uneven * 0.15 * below_sensor * np.sin(north / (1.5 * spacing) + 3 * line)
    along = np.array(unit_vector(strike))
    centre, right = side / 2 + random.uniform(-1, 1, 2) * spacing, np.array([along[1], -along[0]])
    field = (random.uniform(-70, -25), random.uniform(-20, 20)) if uneven else (90.0, 0.0)
    # The closed form for the sides of a dyke 30 m wide, magnetized along the field.
    u, z = (east - centre[0]) * right[0] + (north - centre[1]) * right[1], below_sensor + rise
    angle = np.arctan((u + 15) / z) - np.arctan((u - 15) / z)
    logarithm = np.log(np.hypot(u + 15, z) / np.hypot(u - 15, z))
    down, level = np.sin(np.radians(field[0])), np.cos(np.radians(field[0]))
    across = level * np.dot(unit_vector(field[1]), right)
    value = 1000 * ((down**2 - across**2) * angle - 2 * down * across * logarithm)
    value += 0.01 * np.ptp(value) * random.standard_normal(value.shape)
    columns = (east, north, value, line)
    readings = pf.Readings(*(x.ravel() for x in columns), height=(_SENSOR_HEIGHT + rise).ravel())
    trace = centre + np.outer((-0.35 * side, 0.35 * side), along) + 0.2 * spacing * right
    return FlownDyke(readings, trace, below_sensor - _SENSOR_HEIGHT, spacing, field)


def first_cell(gridded: Gridded) -> np.ndarray:
    half = gridded.grid.cell_size / 2
    return np.array([gridded.west + half, gridded.north - half])


def from_first_cell(readings: pf.Readings, origin: np.ndarray) -> pf.Readings:
    return replace(readings, x=readings.x - origin[0], y=readings.y - origin[1])


def dyke_depths(seed: int, way: str) -> tuple[ProfileSolutions, float]:
    """By one of the WAYS. Returns the solutions and the true depth."""
    dyke = flown_dyke(seed, uneven=way == WAYS[3])
    gridded = pf.grid_readings(dyke.readings, along_strike=way != WAYS[1])
    origin, options = first_cell(gridded), {"sensor_height": _SENSOR_HEIGHT}
    if way == WAYS[0]:
        options["data_spacing"] = dyke.spacing
    elif way != WAYS[1]:
        options.update(readings=from_first_cell(dyke.readings, origin), field=dyke.field)
        options["ground"] = lambda points: np.zeros(len(points))
    return pf.profile_depth(gridded.grid, [dyke.trace - origin], **options), dyke.depth


WAYS = (
    "The default grid, with its history",
    "A minimum-curvature grid with no history",
    "The readings",
    "The readings, flown unevenly in an inclined field",
)


def holds(found: ProfileSolutions, truth: np.ndarray | float) -> np.ndarray:
    return (found.fields["depth_min"] <= truth) & (truth <= found.fields["depth_max"])


def solved_share(found: Iterable[ProfileSolutions]) -> float:
    solved, unsolved = np.sum([(len(own), len(own.unsolved.line)) for own in found], 0)
    return solved / (solved + unsolved)


def dyke_scores(way: str, seeds: range) -> tuple[float, float, float, float]:
    """The share solved, the median and the worst survey's error, and the share in range.

    Errors are shares of the depth below the sensor.
    """
    runs = [dyke_depths(seed, way) for seed in seeds]
    errors = [np.abs(found.depth - true) / (true + _SENSOR_HEIGHT) for found, true in runs]
    return (
        solved_share(found for found, _ in runs),
        float(np.median(np.concatenate(errors))),
        max(float(np.median(own)) for own in errors if own.size),
        float(np.concatenate([holds(*run) for run in runs]).mean()),
    )


def graben_depths(seed: int, has_history: bool = True) -> ProfileSolutions:
    """Along the range fronts of the basin, whose tops are 200 m down, from stations 1 km apart."""
    basin, random = pf.make_geology("basin", seed), np.random.RandomState(seed)
    cells = random.uniform(0, 299, (2, 3600))
    east, north = basin.grid.to_ground(cells[::-1].T).T
    gridded = pf.grid_readings(
        pf.Readings(east, north, ndimage.map_coordinates(basin.grid.values, cells))
    )
    fronts = [line.points - first_cell(gridded) for line in basin.truth if line.depth == 200]
    spacing = 1000 if has_history else None
    return pf.profile_depth(gridded.grid, fronts, gravity=True, data_spacing=spacing)


def graben_scores(seeds: range, has_history: bool = True) -> tuple[float, float, float]:
    """The share of places solved; and with a range that holds the top and is under 1 km wide."""
    runs = [graben_depths(seed, has_history) for seed in seeds]
    widths = np.concatenate([own.fields["depth_max"] - own.fields["depth_min"] for own in runs])
    good = np.concatenate([holds(own, 200) for own in runs]) & (widths <= 1000)
    return solved_share(runs), solved_share(runs) * good.mean(), float(np.median(widths))


def gabbs_depths() -> ProfileSolutions:
    grid = real_surveys.gabbs().grid
    found = pf.find_structures(grid, gravity=True)
    return pf.profile_depth(grid, found.lines.select(found.kind == "contact"), gravity=True)


def rio_depths() -> tuple[ProfileSolutions, ProfileSolutions]:
    """Below the sensor, along its two long dykes: from the grid, and from the readings."""
    survey = real_surveys.rio()
    dykes = Polylines.from_arrays([survey.grid.to_ground(np.array(d, float)) for d in RIO_DYKES])
    dykes = dykes.resampled(survey.grid.cell_size).smoothed(30)
    return (
        pf.profile_depth(survey.grid, dykes, data_spacing=1000),
        pf.profile_depth(survey.grid, dykes, readings=survey.readings, field=(-28, -19)),
    )


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows = [(way, *(f"{x:.0%}" for x in dyke_scores(way, UNSEEN_SEEDS))) for way in WAYS]
    titles = "From", "Places solved", "Median error", "Worst survey's", "In range"
    publish("accuracy.md", "flown dykes", table(titles, rows))

    rows = []
    for title, has_history in (("With its history", True), ("Without", False)):
        solved, good, width = graben_scores(UNSEEN_SEEDS[:10], has_history)
        rows.append((title, f"{solved:.0%}", f"{good:.0%}", f"{width:.0f}"))
    titles = "Grid", "Places solved", "Solved, in range, and within 1 km", "Median range (m)"
    publish("accuracy.md", "graben", table(titles, rows))

    gabbs, rio = gabbs_depths(), rio_depths()
    rows = [("Gabbs, along the structure map's contacts", gabbs, slice(None))]
    for number, name in enumerate(("western", "eastern")):
        for source, found in zip(("grid", "readings"), rio):
            rows.append((f"Rio's {name} dyke, from the {source}", found, number))
    rows = [(title, *_summary(found, line)) for title, found, line in rows]
    titles = "Survey", "Places", "Solved", "Median depth (m)", "Median range (m)"
    publish("accuracy.md", "real depths", table(titles, rows))


def _summary(found: ProfileSolutions, line: int | slice) -> tuple:
    own, failed = (
        np.isin(of, np.arange(max(of, default=0) + 2)[line])
        for of in (found.line, found.unsolved.line)
    )
    low, high = (np.median(found.fields[name][own]) for name in ("depth_min", "depth_max"))
    return (
        own.sum() + failed.sum(),
        own.sum(),
        f"{np.median(found.depth[own]):.0f}",
        f"{low:.0f} to {high:.0f}",
    )


if __name__ == "__main__":
    main()
