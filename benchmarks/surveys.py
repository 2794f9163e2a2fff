"""The accuracy of the corrections, the gridding and the microlevelling, for docs/surveys.md."""

from __future__ import annotations

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import ndimage
from scipy.spatial import cKDTree

from potential_fields import algorithms as pf
from scripts.headless import DATA
from scripts.pages import publish, table

from . import random_surveys
from . import survey_cases as cases
from .survey_cases import osborne, rms

# Not those that the methods were tuned on.
SEEDS = range(100, 108)
WINDOWS = (6, 1), (18, 8), (4, 22), (24, 23), (13, 14), (6, 30), (18, 31), (24, 9)
Row = tuple[str, str, str]


def spread(values: list[float], form: str, geometric: bool = False) -> tuple[str, str]:
    mean = np.exp(np.log(values).mean()) if geometric else np.mean(values)
    return format(mean, form), format(max(values), form)


def chain() -> list[Row]:
    lags, errors, left, changes = [], [], [], []
    for seed in SEEDS:
        raw = pf.make_raw_survey(seed)
        readings, lag, gain = cases.corrected(raw)
        lags.append(abs(lag - raw.lag))
        left.append(100 / gain)
        errors.append(100 * cases.grid_error(raw, pf.grid_readings(readings.select(~readings.tie))))
        clean = pf.make_raw_survey(seed, ())
        changes.append(rms(cases.corrected(clean)[0].value - clean.survey.readings.value))
    return [
        ("Raw survey: error of the lag, s", *spread(lags, ".3f")),
        ("Raw survey: figure of merit left, %", *spread(left, ".1f")),
        ("Raw survey: error of the grid, % of the anomaly", *spread(errors, ".1f")),
        ("The same without errors: change by the whole chain, nT RMS", *spread(changes, ".2f")),
    ]


def gridding() -> list[Row]:
    rows = []
    groups = {
        "Withheld Osborne lines": [cases.withheld(*corner) for corner in WINDOWS],
        "Dykes at 20° to 60° to the lines": [cases.oblique_dykes(a) for a in (20, 30, 45, 60)],
    }
    for title, pairs in groups.items():
        errors = []
        for given, truth in pairs:
            grids = [pf.grid_readings(given, 50, strike) for strike in (False, True)]
            grids.append(cases.by_gmt(given, grids[0]))
            errors.append([rms(cases.sampled(g, truth.x, truth.y) - truth.value) for g in grids])
        for column, method in enumerate(("minimum curvature", "along strike")):
            ratios = [row[column] / row[2] for row in errors]
            rows.append((f"{title}: error over GMT's, {method}", *spread(ratios, ".2f", True)))
    return rows


def crossings_by_gmt(readings: pf.Readings) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:

        def gmt(*words: str) -> str:
            environment = {"X2SYS_HOME": folder, "PATH": "/usr/bin", "HOME": folder}
            done = subprocess.run(
                ["gmt", *words], cwd=folder, env=environment, capture_output=True, check=True
            )
            return done.stdout.decode()

        names = [f"{line}.xyz" for line in range(readings.line_count)]
        for line, name in enumerate(names):
            own = readings.line == line
            np.savetxt(
                Path(folder) / name,
                np.column_stack([readings.x[own], readings.y[own], readings.value[own]]),
                "%.2f",
                header="x y z",
            )
        gmt("x2sys_init", "T", "-Dxyz", "-Exyz", "-F", "-Ndc")
        tied = np.bincount(readings.line, readings.tie) > 0
        pairs = (f"{a} {b}\n" for a in np.flatnonzero(~tied) for b in np.flatnonzero(tied))
        (Path(folder) / "pairs").write_text("".join(pairs))
        rows = gmt("x2sys_cross", *names, "-TT", "-Qe", "-Apairs").splitlines()
    return np.array([row.split() for row in rows if row[0] not in "#>"], float)[:, [0, 1, -2]]


def levelling() -> list[Row]:
    readings, lines = osborne(), ~osborne().tie
    found = pf.level_lines(readings)
    theirs, ours = crossings_by_gmt(readings), found.crossings
    apart, nearest = cKDTree(theirs[:, :2]).query(np.column_stack([ours.x, ours.y]))
    differences = np.abs(np.abs(theirs[nearest, 2]) - np.abs(ours.misfit))[apart < 5]
    clean = pf.grid_readings(readings.select(lines), 50).grid.values
    slope = ndimage.uniform_filter(np.nan_to_num(np.hypot(*np.gradient(clean)), nan=1e3), 15)
    quiet, errors = slope < np.percentile(slope, 33), []
    for seed in SEEDS:
        levels = 15 * np.random.RandomState(seed).standard_normal(readings.line_count)
        spoilt = readings.with_values(readings.value + levels[readings.line])
        levelled = spoilt.with_values(spoilt.value - pf.level_lines(spoilt).level)
        errors.append(
            np.nanstd((pf.grid_readings(levelled.select(lines), 50).grid.values - clean)[quiet])
        )
    return [
        (
            f"Osborne: {differences.size:,} of its {ours.x.size:,} crossings are among x2sys's "
            f"{len(theirs):,}; difference in their misfit, nT",
            *spread(differences.tolist(), ".2f"),
        ),
        (
            "Osborne: change to its level lines, nT",
            *spread(np.abs(found.level[lines]).tolist(), ".2f"),
        ),
        (
            "Osborne with 15 nT of line levels: error in the quietest third, nT RMS",
            *spread(errors, ".1f"),
        ),
    ]


def microlevelling() -> list[Row]:
    lines = osborne().select(~osborne().tie)
    clean, left = pf.grid_readings(lines, 50).grid, []
    for seed in SEEDS:
        levels = 4.7 * np.random.RandomState(seed).standard_normal(lines.line_count)
        spoilt = pf.grid_readings(lines.with_values(lines.value + levels[lines.line]), 50).grid
        after = pf.microlevel(spoilt).grid.values
        left.append(
            cases.roughness(after - clean.values) / cases.roughness(spoilt.values - clean.values)
        )
    turned = []
    for seed, azimuth in zip(SEEDS, range(10, 180, 22)):
        added = cases.stripes(clean, azimuth, 200, seed)
        after = pf.microlevel(clean.with_values(clean.values + added)).grid.values
        turned.append(cases.roughness(after - clean.values) / cases.roughness(added))
    dataset = gdal.Open(str(DATA / "osborne_tmi.tif"))
    published, corner = pf.Grid(dataset.ReadAsArray(), 50, 50), dataset.GetGeoTransform()[::3]
    before, after = (
        cases.tie_height(g.values, *corner) for g in (published, pf.microlevel(published, 0).grid)
    )
    return [
        (
            "Osborne with 4.7 nT of line levels: share of their curvature left by microlevelling",
            *spread(left, ".2f"),
        ),
        (
            "The same with straight stripes at eight azimuths, across its geology",
            *spread(turned, ".2f"),
        ),
        (
            "Clean Osborne: change by microlevelling, nT RMS",
            f"{rms(pf.microlevel(clean).removed.values):.2f}",
            "",
        ),
        ("Osborne gridded with its ties: share of their stripes left", f"{after / before:.2f}", ""),
    ]


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows = [*chain(), *levelling(), *gridding(), *microlevelling()]
    publish("surveys.md", "survey accuracy", table(("Measure", "Mean", "Worst"), rows))
    random_surveys.main()


if __name__ == "__main__":
    main()
