"""Tiles against whole grids, a continent under a memory cap, and a cluster. Arguments are parts."""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from scipy import ndimage

import potential_fields.algorithms as pf
from scripts.headless import run, start_qgis
from scripts.pages import publish, table

from . import wide_grids
from .fields import random_field, relative_error
from .speed import in_own_process, save, survey_field

_FIELD = {"INCLINATION": 50, "DECLINATION": 7}
JOBS: list[tuple[str, str, dict[str, Any]]] = [
    ("vertical derivative", "derivative", {}),
    ("continuation by 10 cells", "upwardcontinuation", {"HEIGHT": 500}),
    ("continuation by 100 cells", "upwardcontinuation", {"HEIGHT": 5000}),
    ("tilt", "tiltangle", {}),
    ("TAHG", "tahg", {}),
    ("pole reduction at 50°", "reducetopole", _FIELD),
    ("the same at 25°, Fourier", "reducetopole", {**_FIELD, "INCLINATION": 25, "METHOD": 1}),
    ("the same at 25°, least squares", "reducetopole", {**_FIELD, "INCLINATION": 25}),
]
SIDE, MEMORY, INLAND_CELLS, SEEDS = 1536, 80, 100, (20, 30)
CONTINENT, WHOLE, CAP = 30_000, 8192, 2_000_000_000
CLUSTER_SIDE, CHUNK = 8192, 1024


def result(name: str, folder: Path, **parameters: Any) -> np.ndarray:
    dataset = gdal.Open(run(name, OUTPUT=folder / "out.tif", **parameters)["OUTPUT"])
    return dataset.ReadAsArray()


def land(rows: slice, side: int, seed: int = 2) -> np.ndarray:
    """A rounded outline with a coast that is ragged at every scale. A third is sea."""
    down, across = np.ogrid[rows, :side]
    steps = np.random.default_rng(seed).standard_normal(4096)
    walk = np.cumsum(steps - steps.mean())
    coast = (0.46 + 0.02 * (walk - walk.mean()) / walk.std()).astype(np.float32)
    north, east = (down / side - 0.5).astype(np.float32), (across / side - 0.5).astype(np.float32)
    bearing = (np.arctan2(north, east) / (2 * np.pi) * (coast.size - 1)).astype(int)
    return north**2 + east**2 < coast[bearing] ** 2


def agreement(folder: Path) -> str:
    errors = []
    for seed in SEEDS:
        valid = land(slice(0, SIDE), SIDE, seed)
        inland = ndimage.distance_transform_edt(np.pad(valid, 1))[1:-1, 1:-1] > INLAND_CELLS
        values = survey_field(SIDE, seed) + 300 * random_field(SIDE, SIDE / 20, seed + 5)
        grid = save(folder / "in.tif", np.where(valid, values, np.nan))
        for _, name, parameters in JOBS:
            whole, tiled = (
                result(name, folder, INPUT=grid, MEMORY=m, **parameters) for m in (None, MEMORY)
            )
            errors.append(100 * relative_error(tiled[inland], whole[inland]))
    worst = np.reshape(errors, (len(SEEDS), -1)).max(0)
    return table(("Job", "Difference (%)"), [(job[0], f"{e:.2f}") for job, e in zip(JOBS, worst)])


def wide(folder: Path) -> str:
    case = wide_grids.wide_grid()
    grid = save(folder / "wide.tif", case.anomaly, wide_grids.TRANSFORM, 4326)
    jobs = [
        ("vertical derivative", "derivative", {}, case.derivatives[2]),
        ("horizontal gradient", "totalhorizontalgradient", {}, np.hypot(*case.derivatives[:2])),
        ("pole reduction", "reducetopole", {"DATE": str(wide_grids.YEAR)}, case.pole),
    ]
    rows = []
    for title, name, parameters, truth in jobs:
        values = result(name, folder, INPUT=grid, **parameters)
        rows.append(
            [title, *(f"{100 * relative_error(values[e], truth[e]):.1f}" for e in case.ends)]
        )
    return table(("Job", "Error at 11.5° S (%)", "At 41.5° S (%)"), rows)


def ragged_file(path: Path, side: int) -> str:
    """A periodic survey, repeated."""
    period = survey_field(2000, 0)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((-25 * side, 50, 0, -2_200_000, 0, -50))
    dataset.SetProjection("EPSG:3577")
    for start in range(0, side, 1000):
        rows = slice(start, min(side, start + 1000))
        values = period[np.ix_(np.arange(side)[rows] % 2000, np.arange(side) % 2000)]
        dataset.GetRasterBand(1).WriteArray(np.where(land(rows, side), values, np.nan), 0, start)
    return str(path)


def continent(folder: Path) -> str:
    rows, warm_up = [], ragged_file(folder / "small.tif", 128)
    for side, how, limit in ((WHOLE, "whole", {}), (CONTINENT, "in tiles", {"cap": CAP})):
        measured = in_own_process(
            tool="ours",
            name="tiltangle",
            grid=ragged_file(folder / "in.tif", side),
            warm_up=warm_up,
            parameters={"OUTPUT": str(folder / "out.tif")},
            **limit,
        )
        if measured is None:
            raise SystemExit(f"The tilt of {side}² cells failed.")
        seconds, peak, wait, _ = measured
        figures = (
            f"{seconds:.0f}",
            f"{seconds / side**2 * 1e9:.0f}",
            f"{peak / 1e9:.2f}",
            f"{wait:.1f}",
        )
        rows.append([f"{side:,}², {how}", *figures])
    return table(
        ("Cells", "Seconds", "ns a cell", "Peak GB", "Longest wait for a cancel (s)"), rows
    )


def cluster(folder: Path) -> str:
    from .cluster import local_cluster, stored

    grid, rows = (
        stored(
            np.tile(survey_field(2048, 0), [CLUSTER_SIDE // 2048] * 2), folder / "in.zarr", CHUNK
        ),
        [],
    )
    for workers in (1, 2):
        with local_cluster(workers, pinned=True):
            start = time.perf_counter()
            pf.edge_filter("tiltangle", grid).to_zarr(folder / "out.zarr", mode="w")
            rows.append((workers, f"{time.perf_counter() - start:.1f}"))
    return table(("Workers of one core each", "Seconds"), rows)


def main() -> None:
    gdal.UseExceptions()
    start_qgis()
    for part in (agreement, wide, continent, cluster):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as folder:
                publish("large-grids.md", part.__name__, part(Path(folder)))


if __name__ == "__main__":
    main()
