"""The structure map on real surveys: python -m benchmarks.real_structures [FOLDER for pictures]."""

from __future__ import annotations

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.grid import unit_vector
from potential_fields.algorithms.core.polylines import Polylines, strike_of
from potential_fields.algorithms.structures.structure_map import Structures
from potential_fields.algorithms.tracing.overlap import covered_share, score_lines, stretches_near
from scripts.pages import publish, table

from . import real_surveys
from .real_surveys import Survey
from .structures import structures_of

MOST_ANGLE, SHIFTS = 30, 30
SUREST_METRES = 560e3
# Degrees from the flight lines within which a line follows them.
FOLLOWING = 10
# The first row and column of windows with beds, and the beds' usual strike there.
WINDOW = 250
BEDS = {
    "Osborne": (real_surveys.osborne, [(90, 0, 25), (230, 0, 20)]),
    "Lapland": (
        real_surveys.lapland,
        [(170, 430, 80), (380, 130, 45), (0, 160, 0), (400, 420, 110)],
    ),
}
COLOURS = {
    "contact": "cyan",
    "ridge": "red",
    "trough": "blue",
    "offset": "yellow",
    "artefact": "lime",
}


def map_of(survey: Survey) -> Structures:
    return structures_of(survey.grid, gravity=survey.gravity, line_azimuth=survey.line_azimuth)


def geology_of(found: Structures) -> tuple[Polylines, np.ndarray]:
    """The lines and their confidence."""
    is_geology = found.kind != "artefact"
    return found.lines.select(is_geology), found.confidence[is_geology]


def best_of(lines: Polylines, merit: np.ndarray, metres: float) -> Polylines:
    order = np.argsort(-merit, kind="stable")
    return lines.select(
        np.isin(np.arange(len(lines)), order[lines.lengths[order].cumsum() <= metres])
    )


def recall(lines: Polylines, mapped: Polylines, tolerance: float) -> float:
    return covered_share(mapped, stretches_near(mapped, lines, tolerance, MOST_ANGLE))


def recall_by_chance(lines: Polylines, mapped: Polylines, tolerance: float) -> float:
    """With the lines moved 4 to 20 tolerances in any direction."""
    draws = np.random.RandomState(0).uniform((4, 0), (20, 360), (SHIFTS, 2))
    shifts = (tolerance * distance * np.array(unit_vector(azimuth)) for distance, azimuth in draws)
    moved = (lines.with_points(lines.points + shift) for shift in shifts)
    return float(np.mean([recall(other, mapped, tolerance) for other in moved]))


def tahg_lineaments(grid: pf.Grid, metres: float) -> Polylines:
    """The strongest, to this length."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        image = pf.edge_filter("tahg", pf.Derivatives(grid, grid.cell_size))
        found = pf.trace_lineaments(image, threshold=0, min_length=10 * grid.cell_size)
    return best_of(found.lines, found.strength, metres)


def share_along(lines: Polylines, azimuth: float, reach: float) -> float:
    strikes = strike_of(lines.headings(lines.chainage, lines.owner, reach))
    follows = np.abs((strikes - azimuth + 90) % 180 - 90) < FOLLOWING
    return float(np.average(follows, weights=lines.step_lengths))


def with_fault(
    grid: pf.Grid, row: int, column: int, beds: float, seed: int
) -> tuple[pf.Grid, Polylines]:
    """A window whose two sides have slid 5 to 10 cells past each other, and the fault between."""
    draw = np.random.RandomState(seed).uniform
    east, north = unit_vector(beds + draw(55, 125))
    slip, aside = draw(5, 10) * np.sign(draw(-1, 1)), draw(-25, 25)
    along, across = np.array([-north, east]), np.array([east, north])
    cells = np.moveaxis(np.indices((WINDOW, WINDOW)), 0, -1) - (WINDOW - 1) / 2
    beyond = np.clip((cells @ across - aside) / 3 + 0.5, 0, 1)
    places = cells + (WINDOW - 1) / 2 + (row, column)
    filled = pf.Spectrum(grid).residual()
    sides = [np.moveaxis(places + side * slip / 2 * along, -1, 0) for side in (-1, 1)]
    one, other = (ndimage.map_coordinates(filled, side, mode="reflect") for side in sides)
    valid = np.all([ndimage.map_coordinates(grid.valid, side, order=0) for side in sides], 0)
    window = replace(grid, values=np.where(valid, one + beyond * (other - one), np.nan))
    trace = np.outer(np.arange(-WINDOW, WINDOW), along) + aside * across + (WINDOW - 1) / 2
    fault = Polylines.from_arrays([window.to_ground(trace[:, ::-1])])
    return window, fault.runs(window.covers(fault.points))


def cut_fault_scores(survey: Survey, windows: list, seeds: range) -> np.ndarray:
    """For each fault: the share of it that is drawn as an offset, and the cells of others."""
    scores, cell = [], survey.grid.cell_size
    for seed in seeds:
        grid, fault = with_fault(survey.grid, *windows[seed % len(windows)], seed)
        found = structures_of(grid)
        offsets = found.lines.select(found.kind == "offset")
        score = score_lines(offsets, fault, 3 * cell, MOST_ANGLE)
        scores.append((score.recall, (1 - score.precision) * offsets.lengths.sum() / cell))
    return np.array(scores)


def draw(survey: Survey, found: Structures, path: Path) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    grid = survey.grid
    figure = Figure((14, 14 * grid.shape[0] / grid.shape[1]))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(
        pf.edge_filter("tiltangle", pf.Derivatives(grid, grid.cell_size / 2)).values, "gray"
    )
    lines = list(found.lines.with_points(grid.to_cells(found.lines.points)))
    colours = [COLOURS[kind] for kind in found.kind]
    axes.add_collection(
        LineCollection(lines, colors=colours, linewidths=0.5 + 1.3 * found.confidence**2)
    )
    figure.savefig(path, dpi=90)


def mapped_rows(name: str, survey: Survey, found: Structures, tolerance: float) -> list[tuple]:
    (lines, confidence), mapped = geology_of(found), survey.mapped
    total = lines.lengths.sum()
    maps = {
        "all lines": lines,
        "TAHG lineaments, as long": tahg_lineaments(survey.grid, total),
        "the surest 560 km": best_of(lines, confidence, SUREST_METRES),
        "the surest third": best_of(lines, confidence, total / 3),
        "the least sure third": best_of(lines, -confidence, total / 3),
    }
    rows = []
    for title, own in maps.items():
        drawn, chance = recall(own, mapped, tolerance), recall_by_chance(own, mapped, tolerance)
        figures = f"{drawn:.2f}", f"{chance:.2f}", f"{drawn / chance:.1f}"
        rows.append((name, title, f"{own.lengths.sum() / 1000:,.0f}", *figures))
    return rows


def main() -> None:
    names = "osborne", "lapland", "rio", "blanca", "gabbs"
    surveys = {name: getattr(real_surveys, name)() for name in names}
    surveys["rio by minimum curvature"] = real_surveys.rio(along_strike=False)
    maps = {name: map_of(survey) for name, survey in surveys.items()}
    for folder in map(Path, sys.argv[1:]):
        for name, survey in surveys.items():
            draw(survey, maps[name], folder / f"{name}.png")

    rows = mapped_rows("Lapland's faults, 300 m", surveys["lapland"], maps["lapland"], 300)
    rows += mapped_rows("Rio's dykes, 500 m", surveys["rio"], maps["rio"], 500)
    titles = "Mapped, and tolerance", "Drawn", "km", "Recall", "By chance", "Times chance"
    publish("scoreboard.md", "mapped", table(titles, rows))

    rows = []
    for title, name in (("Along strike", "rio"), ("Minimum curvature", "rio by minimum curvature")):
        survey = surveys[name]
        both = maps[name], map_of(survey._replace(line_azimuth=None))
        shares = (share_along(geology_of(found)[0], 0, 5 * survey.grid.cell_size) for found in both)
        rows.append((title, *(f"{share:.2f}" for share in shares)))
    publish(
        "scoreboard.md", "flight lines", table(("Rio's grid", "Told the azimuth", "Not told"), rows)
    )

    rows = []
    for name, (survey, windows) in BEDS.items():
        drawn, others = cut_fault_scores(survey(), windows, range(100, 116)).T
        figures = (
            f"{drawn.mean():.2f}",
            f"{drawn.min():.2f}",
            f"{others.mean():.0f}",
            f"{others.max():.0f}",
        )
        rows.append((name, *figures))
    titles = "Beds", "Share drawn: mean", "Worst", "Cells of other offsets: mean", "Worst"
    publish("scoreboard.md", "cut faults", table(titles, rows))


if __name__ == "__main__":
    main()
