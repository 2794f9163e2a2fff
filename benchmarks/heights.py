"""Hills and merging: python -m benchmarks.heights [hills] [peers] [merging] [picture] [speed]."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from scipy import ndimage

from potential_fields import algorithms as pf
from scripts.headless import DATA, ROOT
from scripts.pages import publish, table

from . import fields, hills, mosaics
from .speed import in_own_process, save, survey_field

PAGE = "heights.md"
UNSEEN_SEEDS = range(1000, 1005)
CLEARANCE, LEVEL, RIM = 80, 600, 1000
# For Harmonica: the better of two depths for each kind of source, on other seeds.
PEER_DEPTHS = {False: 450, True: 200}
# Whether the hills are magnetic, and whether the sources lie within the survey.
CASES = {
    "Deep sources within the survey": (False, True),
    "Deep sources that go on beyond it": (False, False),
    "Magnetic hills within the survey": (True, True),
    "Magnetic hills that go on beyond it": (True, False),
}


class Flight(NamedTuple):
    """The field on the flown surface, and on the level."""

    cell: float
    flown: np.ndarray
    measured: np.ndarray
    level: np.ndarray

    def continued(self) -> np.ndarray:
        grid = pf.Grid(self.measured, self.cell, self.cell)
        return pf.continue_to_surface(grid, self.flown, LEVEL).values


def flight(
    seed: int, magnetic: bool, within: bool, side: int, cell: float, ground: Any = None
) -> Flight:
    x, y = fields.coordinates((side, side), cell)
    width = side * cell
    ground = ground or hills.hills(seed, width)
    field = (
        hills.magnetic_terrain(seed, width, ground, within)
        if magnetic
        else hills.deep_sources(seed, width, within)
    )
    flown = ground(x, y) + CLEARANCE
    return Flight(cell, flown, field(x, y, flown), field(x, y, np.full(x.shape, LEVEL)))


def real_hills(seed: int, width: float) -> hills.Surface:
    """A part of the mountains round Clear Lake, scaled to 500 m of relief."""
    dem = gdal.Open(str(DATA / "gravity/clearlake/dem_3s.tif")).ReadAsArray().astype(float)
    row, column = np.random.RandomState(seed).uniform(0.25, 0.75, 2) * dem.shape

    def shape(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(dem, [row - y / 92.6, column + x / 72], mode="reflect")

    inside = shape(*fields.coordinates((200, 200), width / 199))
    return lambda x, y: 500 * (shape(x, y) - inside.min()) / np.ptp(inside)


def errors(result: np.ndarray, truth: np.ndarray, cell: float) -> tuple[float, float]:
    """As shares of the truth's deviation: over the whole grid, and without its rim."""
    error, rim = (result - truth) / truth.std(), round(RIM / cell)
    return np.sqrt(np.mean(error**2)), np.sqrt(np.mean(error[rim:-rim, rim:-rim] ** 2))


def mean_and_worst(values: Any, scale: float = 100, digits: int = 1) -> list[str]:
    """Of each column."""
    columns = scale * np.reshape(values, (len(values), -1)).T
    return [f"{part.mean():.{digits}f} ({part.max():.{digits}f})" for part in columns]


def hills_tables(side: int = 160, cell: float = 50) -> None:
    up, down = [], []
    cases = {title: (*kind, False) for title, kind in CASES.items()}
    if DATA.exists():
        cases["Real relief, magnetic, that goes on beyond it"] = (True, False, True)
    for title, (magnetic, within, real) in cases.items():
        rising, falling = [], []
        for seed in UNSEEN_SEEDS:
            ground = real_hills(seed, side * cell) if real else None
            one = flight(seed, magnetic, within, side, cell, ground)
            # The best that one height for the whole grid can do.
            flat = pf.upward_continuation(
                pf.Grid(one.measured, cell, cell), LEVEL - one.flown.mean()
            )
            rising.append(
                [errors(flat.values, one.level, cell)[0], *errors(one.continued(), one.level, cell)]
            )
            if within:
                continue
            noise = 0.01 * one.level.std() * np.random.RandomState(seed).randn(side, side)
            draped = pf.continue_to_surface(
                pf.Grid(one.level + noise, cell, cell), LEVEL, one.flown
            )
            falling.append(
                [
                    errors(one.level, one.measured, cell)[0],
                    *errors(draped.values, one.measured, cell),
                ]
            )
        up.append([title, *mean_and_worst(rising)])
        down += [[title, *mean_and_worst(falling)]] if falling else []
    ours = "Whole grid", "Without the outer 1 km"
    publish(PAGE, "up", table(("Draped to level", "As if flown level", *ours), up))
    publish(PAGE, "down", table(("Level to draped", "Not continued", *ours), down))


def peers_table(side: int = 64, cell: float = 100) -> None:
    east, north = fields.coordinates((side, side), cell)
    flights = [flight(seed, *kind, side, cell) for kind in CASES.values() for seed in UNSEEN_SEEDS]
    depths = [PEER_DEPTHS[magnetic] for magnetic, _ in CASES.values() for _ in UNSEEN_SEEDS]
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{number}.npz" for number in range(len(flights))]
        for path, one, depth in zip(paths, flights, depths):
            survey = {"east": east, "north": north, "flown": one.flown, "measured": one.measured}
            np.savez(path, level=LEVEL, depth=depth, **survey)
        command = [
            ROOT / ".venv-peers/bin/python",
            ROOT / "benchmarks/equivalent_sources.py",
            *paths,
        ]
        theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    found, seconds = [], []
    for one, (their_seconds, their_level) in zip(flights, theirs):
        start = time.perf_counter()
        results = one.continued(), np.array(their_level)
        seconds.append([time.perf_counter() - start, their_seconds])
        found.append([errors(result, one.level, cell)[0] for result in results])
    by_case = np.reshape(found, (len(CASES), -1, 2))
    rows = [[title, *mean_and_worst(part)] for title, part in zip(CASES, by_case)]
    rows.append(["Seconds", *mean_and_worst(seconds, 1)])
    publish(PAGE, "peers", table(("Draped to level", "Potential Fields", "Harmonica"), rows))


def merged(surveys: mosaics.Surveys) -> pf.Grid:
    return pf.merge_grids(surveys.grids, surveys.origins, surveys.heights).grid


def merging_tables() -> None:
    rows = []
    for title, heights in {
        "Reference at 150 m; others at 80 and 300 m": (150, 80, 300),
        "Reference at 80 m; others at 150 and 250 m": (80, 150, 250),
        "Reference at 300 m; others at 80 and 150 m": (300, 80, 150),
    }.items():
        cases = [mosaics.three_surveys(seed, heights) for seed in UNSEEN_SEEDS]
        rows.append(_merging_row(title, cases, merged, "%"))
        if len(rows) == 1:
            control = _merging_row(
                "The first of these, pasted at the right levels", cases, mosaics.pasted, "%"
            )
    rows.append(control)
    if DATA.exists():
        whole = pf.Grid(gdal.Open(str(DATA / "osborne_tmi.tif")).ReadAsArray(), 50, 50)
        for title, overlap, tilts in [
            ("Osborne in six tilted pieces that share 10 cells", 10, True),
            ("Pieces that only touch, out of level", 0, False),
            ("Pieces that only touch, and are tilted too", 0, True),
        ]:
            cases = [mosaics.cut_up(whole, seed, overlap, tilts) for seed in UNSEEN_SEEDS]
            rows.append(_merging_row(title, cases, merged, "nT"))
    titles = ("Error", "Tilt's error at the borders (°)", "Elsewhere (°)", "Border drawn (%)")
    publish(PAGE, "merging", table(("Surveys", *titles), rows))


def _merging_row(title: str, cases: list[mosaics.Surveys], join: Any, unit: str) -> list[str]:
    grids, found = [join(case) for case in cases], []
    for grid, case in zip(grids, cases):
        error = np.sqrt(np.nanmean((grid.values - case.truth.values) ** 2))
        error *= 100 / case.truth.values.std() if unit == "%" else 1
        found.append([error, *mosaics.tilt_errors(grid, case)])
    error, *tilts = mean_and_worst(found, 1, 1 if unit == "%" else 2)
    # The structure map is slow on Osborne.
    count = len(cases) if unit == "%" else 1
    drawn = [mosaics.border_drawn(*pair) for pair in zip(grids[:count], cases)]
    return [title, f"{error} {unit}", *tilts, *mean_and_worst(drawn)]


def picture() -> None:
    from matplotlib.figure import Figure

    one, surveys = (
        flight(UNSEEN_SEEDS[0], False, False, 160, 50),
        mosaics.three_surveys(UNSEEN_SEEDS[0]),
    )
    tilts = [
        pf.edge_filter("tiltangle", grid).values
        for grid in (mosaics.pasted(surveys), merged(surveys), surveys.truth)
    ]
    panels = {
        "Flown over 500 m of relief": one.measured,
        "Continued to a level": one.continued(),
        "True field on that level": one.level,
        **dict(zip(("Tilt of three surveys, pasted", "Merged", "True tilt"), tilts)),
    }
    figure = Figure((9, 6.4), dpi=90, tight_layout=True)
    for index, (axes, (title, values)) in enumerate(
        zip(figure.subplots(2, 3).flat, panels.items())
    ):
        limit = 3 * one.level.std() if index < 3 else np.pi / 2
        axes.imshow(values, cmap="RdYlBu_r" if index < 3 else "gray", vmin=-limit, vmax=limit)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(ROOT / "help/images/heights.png")


def speed_jobs(folder: Path, side: int = 2048, merged_side: int = 8192) -> dict[str, dict]:
    x, y = fields.coordinates((side // 8, side // 8), 400)
    flown = ndimage.zoom(hills.hills(0, side * 50)(x, y), 8) + CLEARANCE
    grid, surface = (
        save(folder / "field.tif", survey_field(side, 0)),
        save(folder / "flown.tif", flown),
    )
    whole = pf.Grid(survey_field(merged_side, 1), 50, 50)
    surveys = mosaics.cut_up(whole, 0, merged_side // 80, parts=(4, 5))
    inputs = [
        save(
            folder / f"piece{number}.tif", piece.values, (3e5 + east, 50, 0, 7.7e6 + north, 0, -50)
        )
        for number, (piece, (east, north)) in enumerate(zip(surveys.grids, surveys.origins))
    ]
    merging = {"INPUTS": inputs, "REPORT": str(folder / "report.html")}
    heights = ",".join(["120", *["80", "150", "100"] * 7][:20])
    jobs = {
        f"{side}², draped to level": ("continuetosurface", {"SURFACE": surface}),
        f"{side}², level to draped": (
            "continuetosurface",
            {"FROM_HEIGHT": LEVEL, "TO_SURFACE": surface},
        ),
        f"Twenty grids into {merged_side}², with the report": ("mergegrids", merging),
        "The same, from four heights": ("mergegrids", {**merging, "HEIGHTS": heights}),
    }
    output = {"OUTPUT": str(folder / "out.tif")}
    return {
        title: {"name": name, "grid": grid, "parameters": {**parameters, **output}}
        for title, (name, parameters) in jobs.items()
    }


def speed_table() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for title, spec in speed_jobs(Path(folder)).items():
            if (measured := in_own_process(tool="ours", repeats=1, **spec)) is None:
                raise SystemExit(f"{title} failed.")
            rows.append([title, f"{measured[0]:.0f}", f"{measured[1] / 1e9:.1f}"])
    publish(PAGE, "speed", table(("File to file", "Seconds", "GB"), rows))


PARTS = {
    "hills": hills_tables,
    "peers": peers_table,
    "merging": merging_tables,
    "picture": picture,
    "speed": speed_table,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
