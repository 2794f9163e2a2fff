"""From readings or a grid to faults and depths, through qgis_process. See the Makefile."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import ragged_gaps

from .command_line import QgisProcess
from .demo_project import save_project
from .headless import ROOT, start_qgis

FOLDER = ROOT / "demo"
ANGLES = {"INCLINATION": -53, "DECLINATION": 7}
CELL = 50.0


def make_survey(path: Path) -> None:
    """Faulted beds, a granite and two dykes, under an inclined field, with a ragged outline."""
    pole = pf.make_geology("dykes, faults and a granite", 1).grid
    dip = np.radians(ANGLES["INCLINATION"])
    inclined = pf.Spectrum(pole).apply(
        lambda k: (np.sin(dip) + 1j * np.cos(dip) * k.cosine(ANGLES["DECLINATION"])) ** 2
    )
    gaps = ragged_gaps(pole.shape, np.random.RandomState(4), holes=1)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), *gaps.shape[::-1], 1, gdal.GDT_Float32
    )
    dataset.SetGeoTransform((490_000, CELL, 0, 7_580_000, 0, -CELL))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32754)
    dataset.SetSpatialRef(crs)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(np.nan)
    band.SetUnitType("nT")
    band.WriteArray(np.where(gaps, np.nan, inclined))


def main() -> None:
    gdal.UseExceptions()
    FOLDER.mkdir(exist_ok=True)
    given = {n: os.environ[n] for n in ("INCLINATION", "DECLINATION", "DATE") if os.environ.get(n)}
    steps: list[tuple[str, Path, str, dict[str, object]]] = []
    if os.environ.get("SURVEY"):
        survey, angles = FOLDER / "survey.tif", given
        names = (
            "VALUE_COLUMN",
            "CRS",
            "DATE",
            "UTC_OFFSET",
            "BASE",
            "BASE_UTC_OFFSET",
            "CELL_SIZE",
        )
        options = {name: os.environ[name] for name in names if os.environ.get(name)}
        steps.append(("Survey to grid", Path(os.environ["SURVEY"]).expanduser(), "survey", options))
    elif os.environ.get("GRID"):
        survey, angles = Path(os.environ["GRID"]).expanduser().resolve(), given
    else:
        survey, angles = FOLDER / "survey.tif", ANGLES
        make_survey(survey)
    names = "shade.tif pole.tif structures.gpkg upward.tif tilt.tif depths.gpkg"
    files = {Path(name).stem: FOLDER / name for name in names.split()}
    files["survey"] = survey
    height = os.environ.get("HEIGHT") or 100
    lines = {"LINES": files["structures"], "REPORT": FOLDER / "depths.html"}
    steps += [
        ("colourshade", survey, "shade", {}),
        ("reducetopole", survey, "pole", angles),
        ("structures", files["pole"], "structures", {"REPORT": FOLDER / "structures.html"}),
        ("upwardcontinuation", files["pole"], "upward", {"HEIGHT": height}),
        ("tiltangle", files["upward"], "tilt", {}),
        ("profiledepth", files["pole"], "depths", lines),
    ]
    with tempfile.TemporaryDirectory() as profile:
        process = QgisProcess(Path(profile))
        for name, source, result, options in steps:
            print(
                f"qgis_process run potentialfields:{name}  →  demo/{files[result].name}", flush=True
            )
            output = "microlevel:Grid" if result == "survey" else "OUTPUT"
            done = process.run(name, INPUT=source, **{output: files[result]}, **options)
            if done.returncode and result == "pole" and not options:
                print("WARNING: With no DATE or angles, the field is not reduced to the pole.")
                shutil.copy(source, files[result])
                continue
            if done.returncode:
                raise SystemExit((done.stderr or done.stdout).strip().splitlines()[-1])
            for line in (done.stdout + done.stderr).splitlines():
                if line.startswith("WARNING"):
                    print(line)
    start_qgis()
    save_project(files, FOLDER)
    print("Look at demo/demo.png, or open demo/demo.qgz in QGIS.")


if __name__ == "__main__":
    main()
