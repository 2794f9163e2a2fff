"""Time and peak memory, file to file, beside Harmonica, GMT and the floor."""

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

SIZES = (2048, 4096)
REPEATS = 5
VECTORS = ("euler", "lineaments", "structures", "sourceparameters", "worms")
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
    ("phase congruency", "phasecongruency", "field", {}, ""),
    ("edge consensus", "edgeconsensus", "field", {}, ""),
    ("edge consensus, noisy", "edgeconsensus", "noisy", {}, ""),
    ("worms", "worms", "field", {}, ""),
    ("Euler, keeping 1 %", "euler", "field", {"KEEP": 1}, ""),
    ("source parameters", "sourceparameters", "field", {}, ""),
    ("structure map", "structures", "field", {}, ""),
    ("lineaments", "lineaments", "edges", {}, ""),
]


def survey_field(size: int, seed: int) -> np.ndarray:
    """Strong and quiet ground side by side, as in a real survey."""
    return 200 * random_field(size, 4, seed) * np.exp(random_field(size, 30, seed + 1))


def crs(code: int = 32754) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    return reference


def save(path: Path, values: np.ndarray, transform: Any = None, code: int = 32754) -> str:
    height, width = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), width, height, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform(transform or (500_000 - 25 * width, 50, 0, 7_700_000, 0, -50))
    dataset.SetSpatialRef(crs(code))
    dataset.GetRasterBand(1).WriteArray(values)
    return str(path)


def make_inputs(folder: Path, size: int) -> dict[str, str]:
    field = survey_field(size, 0)
    outline = random_field(size, size / 60, 2)
    arrays = {
        "field": field,
        "noisy": field + 20 * np.random.default_rng(4).standard_normal(field.shape, np.float32),
        "ragged": np.where(outline < np.percentile(outline[::4, ::4], 30), np.nan, field),
        "speckled": np.where(
            np.random.default_rng(3).random(field.shape, np.float32) < 0.3, np.nan, field
        ),
    }
    paths = {name: save(folder / f"{name}{size}.tif", values) for name, values in arrays.items()}
    paths["edges"] = str(folder / f"edges{size}.tif")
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


def measure_size(size: int, folder: Path, small: dict[str, str]) -> tuple[list, list]:
    """Seconds, floors and GB of each job, and the rows of those that a peer does too."""
    inputs, ours, compared = make_inputs(folder, size), [], []
    for title, name, source, parameters, peers in JOBS:
        output = folder / ("out.gpkg" if name in VECTORS else "out.tif")
        spec = {
            "name": name,
            "grid": inputs[source],
            "warm_up": small[source],
            "parameters": {**parameters, "OUTPUT": str(output)},
        }
        padded = padded_shape((size, size), DEFAULT_PADDING)
        if (measured := in_own_process(tool="ours", padded=padded, **spec)) is None:
            raise SystemExit(f"{title} failed at {size}².")
        seconds, peak, _, least = measured
        ours.append([f"{seconds:.1f}", f"{seconds / least:.1f}", f"{peak / 1e9:.2f}"])
        print(size, title, *ours[-1], f"floor {least:.2f} s", sep="  ", flush=True)
        if peers and size == SIZES[-1]:
            tools = [measured, in_own_process(tool="harmonica", **spec)]
            tools.append(
                "gmt" in peers and grdfft(inputs[source], size, parameters["HEIGHT"], folder)
            )
            compared.append(
                [title, *(f"{t[0]:.1f} s, {t[1] / 1e9:.1f} GB" if t else "" for t in tools)]
            )
    return ours, compared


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
        layer = dataset.CreateLayer("lines", crs(), ogr.wkbLineString)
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


def main() -> None:
    gdal.UseExceptions()
    start_qgis()
    with tempfile.TemporaryDirectory() as name:
        small = make_inputs(Path(name), 128)
        (first, _), (second, compared) = (measure_size(size, Path(name), small) for size in SIZES)
        others = [
            ("Loading the plugin", f"{load_time():.2f}"),
            (
                "`comparefaults`, 20,000 lines of 20 vertices against as many",
                f"{fault_comparison_time(Path(name)):.1f}",
            ),
        ]
    titles = ("Job", f"{SIZES[0]}²: seconds", "× floor", f"{SIZES[1]}²: seconds", "× floor", "GB")
    rows = [[job[0], *one[:2], *other] for job, one, other in zip(JOBS, first, second)]
    publish("speed.md", "peers", table(("Job", "Potential Fields", "Harmonica", "GMT"), compared))
    publish("speed.md", "jobs", table(titles, rows))
    publish("speed.md", "others", table(("Job", "Seconds"), others))


if __name__ == "__main__":
    main()
