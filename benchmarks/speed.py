"""Time and peak memory, file to file, beside Harmonica, GMT and the floor. Arguments are sizes."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from potential_fields.algorithms.fourier.spectrum import DEFAULT_PADDING, padded_shape
from scripts.headless import ROOT, run, start_qgis
from scripts.pages import publish, table

from .fields import random_field

SIZES = (1024, 4096, 8192)
REPEATS = 5
# These take minutes at the largest size, as does the least-squares pole reduction.
SLOW = ("euler", "sourceparameters", "structures")
ANGLES = {"INCLINATION": -53.2, "DECLINATION": 6.7}
# Title, algorithm, input, parameters, and the peers that do the same job.
JOBS: list[tuple[str, str, str, dict[str, Any], str]] = [
    ("tilt", "tiltangle", "field", {}, "harmonica"),
    ("tilt, 30 % gaps", "tiltangle", "ragged", {}, ""),
    ("tilt, 30 % scattered gaps", "tiltangle", "speckled", {}, ""),
    ("pole reduction", "reducetopole", "field", ANGLES, "harmonica"),
    ("pole reduction by least squares", "reducetopole", "field", {**ANGLES, "METHOD": 2}, ""),
    ("continuation", "upwardcontinuation", "field", {"HEIGHT": 200}, "harmonica gmt"),
    ("TAHG", "tahg", "field", {}, ""),
    ("TAAS", "taas", "field", {}, ""),
    ("improved logistic", "improvedlogistic", "field", {}, ""),
    ("phase congruency", "phasecongruency", "field", {}, ""),
    ("Euler, keeping 1 %", "euler", "field", {"KEEP": 1}, ""),
    ("source parameters", "sourceparameters", "field", {}, ""),
    ("structure map", "structures", "field", {}, ""),
    ("lineaments", "lineaments", "edges", {}, ""),
]


def utm() -> osr.SpatialReference:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32754)
    return crs


def make_inputs(folder: Path, size: int) -> dict[str, str]:
    # Strong and quiet ground side by side, as in a real survey.
    field = 200 * random_field(size, 4, 0) * np.exp(random_field(size, 30, 1))
    outline = random_field(size, size / 60, 2)
    arrays = {
        "field": field,
        "ragged": np.where(outline < np.percentile(outline[::4, ::4], 30), np.nan, field),
        "speckled": np.where(
            np.random.default_rng(3).random(field.shape, np.float32) < 0.3, np.nan, field
        ),
    }
    paths = {name: str(folder / f"{name}{size}.tif") for name in (*arrays, "edges")}
    for name, values in arrays.items():
        dataset = gdal.GetDriverByName("GTiff").Create(paths[name], size, size, 1, gdal.GDT_Float32)
        dataset.SetGeoTransform((500_000 - 25 * size, 50, 0, 7_700_000, 0, -50))
        dataset.SetSpatialRef(utm())
        dataset.GetRasterBand(1).WriteArray(values)
        dataset = None
    run("totalhorizontalgradient", INPUT=paths["field"], OUTPUT=paths["edges"])
    return paths


def in_own_process(**spec: Any) -> tuple[float, ...] | None:
    python = sys.executable if spec["tool"] == "ours" else str(ROOT / ".venv-peers/bin/python")
    command = [python, "-m", "benchmarks.measure", json.dumps({"repeats": REPEATS, **spec})]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        print(done.stderr[-500:], file=sys.stderr)
        return None
    return tuple(json.loads(done.stdout.splitlines()[-1]))


def grdfft(grid: str, size: int, height: float, folder: Path) -> tuple[float, float]:
    """From and to GMT's own netCDF, which it reads fastest."""
    source, side = str(folder / "in.nc"), padded_shape((size, size), DEFAULT_PADDING)[0]
    subprocess.run(
        ["gmt", "grdconvert", grid, f"-G{source}", "--IO_NC4_DEFLATION_LEVEL=0"],
        cwd=folder,
        check=True,
    )
    command = [
        "gmt",
        "grdfft",
        source,
        f"-C{height}",
        f"-N{side}/{side}",
        "-Gout.nc",
        "--IO_NC4_DEFLATION_LEVEL=0",
    ]
    seconds = []
    while len(seconds) < REPEATS and sum(seconds) < 12:
        start = time.perf_counter()
        # GNU time, because a child's own count starts from the memory of this process.
        done = subprocess.run(
            ["time", "-f", "%M", *command], cwd=folder, check=True, capture_output=True
        )
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), 1024 * int(done.stderr.split()[-1])


def measure_size(size: int, folder: Path, small: dict[str, str]) -> str:
    inputs, rows = make_inputs(folder, size), []
    for title, name, source, parameters, peers in JOBS:
        if size > 4096 and (name in SLOW or "METHOD" in parameters):
            continue
        output = folder / (
            "out.gpkg"
            if name in ("euler", "lineaments", "structures", "sourceparameters")
            else "out.tif"
        )
        spec = {
            "name": name,
            "grid": inputs[source],
            "warm_up": small[source],
            "parameters": {**parameters, "OUTPUT": str(output)},
        }
        measured = in_own_process(
            tool="ours", padded=padded_shape((size, size), DEFAULT_PADDING), **spec
        )
        if measured is None:
            raise SystemExit(f"{title} failed at {size}².")
        seconds, peak, _, least = measured
        rows.append(
            [
                title,
                f"{seconds:.2f}",
                f"{least:.3f}",
                f"{seconds / least:.1f}",
                f"{peak / 1e6:.0f}",
                f"{peak / size**2:.0f}",
            ]
        )
        for peer in ("harmonica", "gmt"):
            if peer not in peers:
                rows[-1].append("")
                continue
            theirs = (
                grdfft(inputs[source], size, parameters["HEIGHT"], folder)
                if peer == "gmt"
                else in_own_process(tool=peer, **spec)
            )
            rows[-1].append(f"{theirs[0]:.2f} s, {theirs[1] / 1e6:.0f} MB" if theirs else "failed")
        print(size, *rows[-1], sep="  ", flush=True)
    return table(
        ("Job", "Seconds", "Floor s", "× floor", "MB", "Bytes a cell", "Harmonica", "GMT grdfft"),
        rows,
    )


def load_time() -> float:
    """Seconds that the plugin adds to the start of a fresh QGIS."""
    code = "from scripts.headless import start_qgis; print(start_qgis())"
    return min(
        float(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
        for _ in range(REPEATS)
    )


def fault_comparison_time(folder: Path, count: int = 20_000) -> float:
    random, paths = np.random.default_rng(0), [str(folder / f"{name}.gpkg") for name in "ab"]
    for path in paths:
        dataset = ogr.GetDriverByName("GPKG").CreateDataSource(path)
        layer = dataset.CreateLayer("lines", utm(), ogr.wkbLineString)
        layer.StartTransaction()
        steps = random.normal(0, 100, (count, 1, 2)) + random.normal(0, 25, (count, 20, 2))
        for line in random.uniform((4e5, 7.5e6), (6e5, 7.7e6), (count, 1, 2)) + steps.cumsum(1):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(
                ogr.CreateGeometryFromJson(
                    json.dumps({"type": "LineString", "coordinates": line.tolist()})
                )
            )
            layer.CreateFeature(feature)
        layer.CommitTransaction()
        dataset = None
    start = time.perf_counter()
    run(
        "comparefaults", INPUT=paths[0], REFERENCE=paths[1], TOLERANCE=150, OUTPUT=folder / "c.gpkg"
    )
    return time.perf_counter() - start


def largest_time(folder: Path, small: str, size: int = 12_000) -> str:
    spec = {
        "grid": make_inputs(folder, size)["field"],
        "parameters": {"OUTPUT": str(folder / "out.tif")},
    }
    measured = in_own_process(tool="ours", name="tiltangle", warm_up=small, **spec)
    return f"{measured[0]:.1f} s, {measured[1] / 1e9:.1f} GB" if measured else "refused or failed"


def main() -> None:
    gdal.UseExceptions()
    start_qgis()
    sizes = [int(size) for size in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as name:
        small = make_inputs(Path(name), 128)
        for size in sizes or SIZES:
            text = measure_size(size, Path(name), small)
            if sizes:
                print(text)
            else:
                publish("speed.md", f"speed {size}", text)
        if not sizes:
            rows = [
                ("Loading the plugin", f"{load_time():.3f} s"),
                (
                    "`comparefaults`, 20,000 lines of 20 vertices against as many",
                    f"{fault_comparison_time(Path(name)):.1f} s",
                ),
                ("Tilt of 12,000 × 12,000 cells", largest_time(Path(name), small["field"])),
            ]
            publish("speed.md", "others", table(("Job", "Cost"), rows))


if __name__ == "__main__":
    main()
