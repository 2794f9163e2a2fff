"""Rewrites the tables of docs/gravity.md: python -m benchmarks.gravity [accuracy] [speed]."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr

from scripts.headless import ROOT, start_qgis
from scripts.pages import publish, table

from . import gravity_loops, real_gravity, terrains
from .real_gravity import rms
from .speed import in_own_process

PEER = ROOT / ".venv-peers/bin/python"
# Stations that Harmonica takes some minutes for.
SHARED_STATIONS = 500
_EAST, _NORTH, _EPSG = 500_000, 7_570_000, 32754


def accuracy(folder: Path) -> None:
    stepped, sloping = np.hstack([terrains.prism_errors(seed) for seed in range(10, 15)])
    shares = {
        "The top of a cone, or the floor of a crater, in closed form": terrains.cone_errors(),
        "50 to 500 m from a sheer cliff, in closed form": terrains.cliff_errors(),
        "Exact prisms on rough ground, cut finer near the station to follow its slopes": sloping,
        "The same with one flat prism for each 30 m cell": stepped,
    }
    rows = [(what, e.size, f"{rms(e):.1%}", f"{np.abs(e).max():.1%}") for what, e in shares.items()]
    publish("gravity.md", "terrain", table(("Against", "Stations", "RMS", "Worst"), rows))

    faults = {"None": (0, True), "A jump of 0.05 mGal": (0.05, True)}
    faults |= {"A jump of 0.3 mGal": (0.3, True), "A visit 0.1 mGal off": (0.1, False)}
    scores = {
        what: gravity_loops.score(range(1000, 1100), *fault) for what, fault in faults.items()
    }
    rows = [(what, f"{a:.0%}", f"{b:.3f}", f"{c:.0%}") for what, (a, b, c) in scores.items()]
    titles = "Fault", "Surveys with one found", "RMS error (mGal)", "Within twice the stated error"
    publish("gravity.md", "loops", table(titles, rows))

    if not real_gravity.GRAVITY.exists():
        print("The real surveys are absent, so their table stays as it is.")
        return
    start_qgis()
    errors = {
        "The tide columns of seven meters' files: the worst file": max(
            real_gravity.tides(folder).values(), key=rms
        ),
        "Absolute gravity in a network of two Burris meters, about the mean": real_gravity.burris(
            folder
        ),
        "ASEG's example: the worst of nine steps": max(real_gravity.aseg(folder).values(), key=rms),
        "Patua's complete Bouguer anomaly": real_gravity.patua(folder)["complete"],
        "Clear Lake's terrain corrections, at older stations within 30 m of the DEM": (
            real_gravity.clear_lake(folder)["terrain"]
        ),
    }
    rows = [
        (what, f"{e.size:,}", f"{rms(e):.2g}", f"{np.abs(e).max():.2g}")
        for what, e in errors.items()
    ]
    publish("gravity.md", "real", table(("Against", "Values", "RMS (mGal)", "Worst (mGal)"), rows))


def write_dem(path: Path, ground: np.ndarray, cell: float, repeats: int = 1) -> str:
    """Periodic `ground`, so many times each way, round the middle."""
    size = len(ground) * repeats
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), size, size, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((_EAST - size * cell / 2, cell, 0, _NORTH + size * cell / 2, 0, -cell))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(_EPSG)
    dataset.SetSpatialRef(crs)
    for row in range(0, size, len(ground)):
        dataset.GetRasterBand(1).WriteArray(np.tile(ground, repeats), 0, row)
    return str(path)


def write_stations(
    path: Path, ground: np.ndarray, cell: float, count: int, repeats: int = 1
) -> tuple[str, np.ndarray, np.ndarray]:
    """On the centres of cells, away from the border. With their rows and columns."""
    size = len(ground) * repeats
    rows, columns = np.random.RandomState(0).randint(size // 10, size - size // 10, (2, count))
    east, north = _EAST + (columns + 0.5 - size / 2) * cell, _NORTH - (rows + 0.5 - size / 2) * cell
    height = ground[rows % len(ground), columns % len(ground)]
    values = np.column_stack([east, north, height, 978_700 - 0.2 * height])
    text = path.with_suffix(".csv")
    np.savetxt(text, values, "%.3f", ",", header="x,y,height,gravity", comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(str(text), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(path), source, dstSRS=f"EPSG:{_EPSG}", reproject=False)
    return str(path), rows, columns


def _ours(stations: str, output: Path, **parameters: str) -> tuple[float, float]:
    """Seconds, and the whole process's bytes, which may not pass 2 GB."""
    parameters["OUTPUT"] = str(output)
    spec = {"name": "gravityanomaly", "parameters": parameters, "grid": stations, "cap": int(2e9)}
    if (found := in_own_process(tool="ours", **spec)) is None:
        raise SystemExit("Gravity anomaly failed.")
    return found[0], found[1]


def _row(job: str, seconds: float, memory: float, peer: str = "") -> tuple[str, ...]:
    return job, f"{seconds:.1f}", f"{memory / 1e6:,.0f}", peer


def beside_harmonica(folder: Path, count: int = SHARED_STATIONS) -> tuple[str, ...]:
    ground, cell = terrains.rough_ground(1, (1500, 1500), 30, slope=0.3), 30
    stations, rows, columns = write_stations(folder / "few.gpkg", ground, cell, count)
    dem, output = write_dem(folder / "small.tif", ground, cell), folder / "few_anomalies.csv"
    seconds, memory = _ours(stations, output, DEM=dem)
    np.savez(folder / "peer.npz", ground=ground, cell=cell, rows=rows, columns=columns)
    command = [str(PEER), "-m", "benchmarks.harmonica_terrain", str(folder / "peer.npz")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    theirs, terrain = json.loads(done.stdout)
    ours = np.genfromtxt(output, delimiter=",", names=True)["terrain"]
    peer = f"{theirs:.0f} s, {theirs / seconds:.0f} times as long"
    peer += f", and {rms(ours / terrain - 1):.1%} RMS from ours"
    return _row(f"{count} stations on 1,500² cells of 30 m", seconds, memory, peer)


def many_stations(folder: Path, count: int = 100_000) -> tuple[str, ...]:
    ground = terrains.rough_ground(2, (3000, 3000), 30, slope=0.3)
    wide = terrains.rough_ground(3, (900, 900), 500, slope=0.1)
    stations = write_stations(folder / "many.gpkg", ground, 30, count)[0]
    dems = {
        "DEM": write_dem(folder / "near.tif", ground, 30),
        "REGIONAL_DEM": write_dem(folder / "wide.tif", wide - np.percentile(wide, 30), 500),
    }
    found = _ours(stations, folder / "many_anomalies.gpkg", **dems)
    return _row(f"{count:,} stations out to 167 km, with a sea, on cells of 30 and 500 m", *found)


def large_dem(folder: Path) -> tuple[str, ...]:
    ground, repeats = terrains.rough_ground(4, (2000, 2000), 10, slope=0.3), 8
    stations = write_stations(folder / "spread.gpkg", ground, 10, 5000, repeats)[0]
    dem = write_dem(folder / "large.tif", ground, 10, repeats)
    found = _ours(stations, folder / "spread_anomalies.gpkg", DEM=dem)
    return _row("5,000 stations all over a DEM of 1 GB: 16,000² cells of 10 m", *found)


def speed(folder: Path) -> None:
    rows = [job(folder) for job in (beside_harmonica, many_stations, large_dem)]
    text = table(("Job", "Seconds", "Memory (MB)", "Harmonica 0.7's prisms"), rows)
    publish("gravity.md", "speed", f"{text}\n\nOn {len(os.sched_getaffinity(0))} cores.")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (speed, accuracy):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(folder))


if __name__ == "__main__":
    main()
