"""The picture of docs/gravity.md: the practice survey, from its readings to its structures."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from osgeo import gdal, ogr

from .headless import ROOT, run, start_qgis

PANELS = {
    "observed": "Observed gravity, less its mean",
    "bouguer": "Bouguer anomaly, without the terrain",
    "complete_bouguer": "Complete anomaly, and its structures",
}


def reduce(folder: Path) -> Path:
    dems = {name: folder / f"{name}.tif" for name in ("DEM", "REGIONAL_DEM")}
    readings, stations, anomalies = (folder / f"{step}.gpkg" for step in range(3))
    made = run("syntheticgravity", OUTPUT=folder / "a.dat", POSITIONS=folder / "a.csv", **dems)
    run("importsurvey", INPUT=made["OUTPUT"], OUTPUT=readings)
    given = {name: made[name] for name in ("POSITIONS", "BASE_GRAVITY")}
    run("gravitystations", INPUT=readings, OUTPUT=stations, **given)
    run("gravityanomaly", INPUT=stations, OUTPUT=anomalies, **dems)
    return anomalies


def draw(folder: Path) -> None:
    anomalies, figure = reduce(folder), Figure((13, 4.3), dpi=90, constrained_layout=True)
    for axes, (field, title) in zip(figure.subplots(1, 3), PANELS.items()):
        path = run("gridpoints", INPUT=anomalies, VALUE_FIELD=field, OUTPUT=folder / f"{field}.tif")
        dataset = gdal.Open(path["OUTPUT"])
        values, (west, cell, _, north, _, _) = dataset.ReadAsArray(), dataset.GetGeoTransform()
        values -= np.nanmean(values) * (field == "observed")
        extent = west, west + cell * values.shape[1], north - cell * values.shape[0], north
        image = axes.imshow(values, "turbo", extent=extent, interpolation="bilinear")
        figure.colorbar(image, label="mGal", shrink=0.8)
        axes.set(title=title, xticks=[], yticks=[])
    found = run("structures", INPUT=path["OUTPUT"], FIELD_TYPE=0, OUTPUT=folder / "lines.gpkg")
    lines = ogr.Open(found["OUTPUT"])
    for feature in lines.GetLayer():
        axes.plot(*np.array(feature.geometry().GetPoints()).T[:2], color="black", linewidth=1.5)
    figure.savefig(ROOT / "help/images/gravity.png")


def main() -> None:
    start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        draw(Path(folder))


if __name__ == "__main__":
    main()
