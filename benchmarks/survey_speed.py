"""The survey workflow on a million readings and on ten million, and each step on a million."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.raw_survey import degrees
from scripts.headless import ROOT
from scripts.pages import publish, table

from . import survey_cases as cases

_STEPS = (
    "despike",
    "compensation",
    "diurnalcorrection",
    "lagcorrection",
    "igrfpoints",
    "headingcorrection",
    "tielinelevelling",
)


def write_survey(folder: Path, millions: int) -> None:
    """The practice survey's lines, side by side, day after day."""
    raw = pf.make_raw_survey()
    readings, copies = raw.survey.readings, -(-millions * 1_000_000 // len(raw.survey.readings))
    side = int(np.ceil(np.sqrt(copies)))
    with (folder / "survey.csv").open("w") as file, (folder / "base.csv").open("w") as base:
        file.write("time,line,lon,lat,altitude,mag,flux_x,flux_y,flux_z\n")
        base.write("time,nT\n")
        for copy in range(copies):
            east, north = degrees(
                readings.x + copy % side * 10_200, readings.y + copy // side * 10_200
            )
            stamps = ((readings.time + copy * 86_400) * 1000).round().astype("datetime64[ms]")
            columns = [
                stamps.astype(str),
                readings.line + 100 * copy,
                east,
                north,
                readings.height,
                readings.value,
                *raw.survey.fluxgate.T,
            ]
            rows = zip(
                *(
                    column[: millions * 1_000_000 - copy * len(readings)].tolist()
                    for column in columns
                )
            )
            file.writelines(map("%s,%d,%.7f,%.7f,%.1f,%.3f,%.1f,%.1f,%.1f\n".__mod__, rows))
            clock = (raw.base_time + copy * 86_400).astype("datetime64[s]").astype(str)
            base.writelines(map("%s,%.2f\n".__mod__, zip(clock, raw.base_value)))


def timed(name: str, source: Path, **parameters: object) -> tuple[float, float, float]:
    """Seconds, peak bytes above QGIS's own, and the longest wait for a cancel."""
    spec = {"tool": "ours", "name": name, "grid": source, "parameters": parameters, "repeats": 1}
    command = [sys.executable, "-m", "benchmarks.measure", json.dumps(spec, default=str)]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True)
    seconds, peak, wait, _ = json.loads(done.stdout.splitlines()[-1])
    print(f"{name}: {seconds:.1f} s, {peak / 1e9:.2f} GB, {wait:.1f} s to cancel", flush=True)
    return seconds, peak, wait


def workflow(folder: Path) -> tuple[float, float, float]:
    outputs = {
        "microlevel:Grid": folder / "clean.tif",
        "save:Corrected readings": folder / "corrected.gpkg",
        "quality:Quality report": folder / "quality.html",
    }
    return timed("Survey to grid", folder / "survey.csv", BASE=folder / "base.csv", **outputs)


def chain(folder: Path) -> dict[str, tuple[float, float, float]]:
    layer, base = folder / "import.gpkg", {"BASE": folder / "base.csv"}
    found = {"importsurvey": timed("importsurvey", folder / "survey.csv", OUTPUT=layer)}
    found["surveyquality"] = timed(
        "surveyquality", layer, REPORT=folder / "r.html", OUTPUT=folder / "flags.gpkg", **base
    )
    for step in _STEPS:
        result = folder / f"{step}.gpkg"
        found[step] = timed(step, layer, OUTPUT=result, **(base if "diurnal" in step else {}))
        layer.unlink()
        layer = result
    found["gridpoints"] = timed("gridpoints", layer, OUTPUT=folder / "grid.tif")
    return found


def against_gmt() -> str:
    with tempfile.TemporaryDirectory() as name:
        layer, grid = Path(name) / "lines.gpkg", Path(name) / "grid.tif"
        timed("importsurvey", cases.OSBORNE, OUTPUT=layer)
        ours = [timed("gridpoints", layer, CELL_SIZE=50, METHOD=m, OUTPUT=grid)[0] for m in (0, 1)]
    lines = cases.osborne().select(~cases.osborne().tie)
    like, start = pf.grid_readings(lines, 50), time.perf_counter()
    cases.by_gmt(lines, like)
    return (
        f"All of Osborne at 50 m, from a GeoPackage in degrees to a GeoTIFF, takes {ours[0]:.1f} "
        f"s, or {ours[1]:.1f} s along strike.\nGMT's `blockmean` and `surface` take "
        f"{time.perf_counter() - start:.1f} s from projected binary numbers."
    )


def main() -> None:
    publish("surveys.md", "gridding speed", against_gmt())
    rows = []
    for millions in (10, 1):
        with tempfile.TemporaryDirectory() as name:
            write_survey(folder := Path(name), millions)
            found = {"Survey to grid": workflow(folder), **(chain(folder) if millions == 1 else {})}
        rows += [
            (f"`{step}`", f"{millions}", f"{seconds:.0f}", f"{peak / 1e9:.1f}")
            for step, (seconds, peak, _) in found.items()
        ]
    publish("surveys.md", "survey speed", table(("Run", "Million readings", "s", "GB"), rows))


if __name__ == "__main__":
    main()
