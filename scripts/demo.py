"""From a magnetic grid to faults and depths, through the real qgis_process. See the Makefile."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import add_noise, ragged_gaps

from .command_line import QgisProcess
from .demo_project import save_project
from .headless import ROOT, start_qgis

FOLDER = ROOT / "demo"
ANGLES = {"INCLINATION": -53, "DECLINATION": 7}
CELL = 50.0
# Outline in km from the north-west corner, top and bottom in metres, and A/m.
BODIES = (
    ([(2.4, 3.2), (7.2, 2), (8.6, 6.2), (5.4, 8.2), (3, 6.8)], 180, 3000, 0.8),
    ([(11.4, 2.6), (16.6, 3.6), (16, 7.6), (12.4, 7)], 420, 3000, 1.3),
    ([(3.2, 11.4), (9.6, 9.8), (10.2, 12.6), (4.4, 14.6)], 300, 3000, -0.8),
    ([(12.6, 10.2), (17, 9.8), (16.2, 14.2), (13.4, 13.4)], 110, 3000, 0.5),
)


def make_survey(path: Path) -> None:
    gaps = ragged_gaps((340, 400), np.random.RandomState(4), holes=2)
    prisms = [pf.Prism([np.array(ring) * (1000, -1000)], *rest) for ring, *rest in BODIES]
    stations = pf.Grid(np.where(gaps, np.nan, 0), CELL, CELL)
    survey = add_noise(pf.prism_field(stations, prisms, tuple(ANGLES.values())), 0.1, 0)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 400, 340, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((490_000, CELL, 0, 7_580_000, 0, -CELL))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32754)
    dataset.SetSpatialRef(crs)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(np.nan)
    band.SetUnitType("nT")
    band.WriteArray(survey.values)


def main() -> None:
    gdal.UseExceptions()
    FOLDER.mkdir(exist_ok=True)
    given = {n: os.environ[n] for n in ("INCLINATION", "DECLINATION", "DATE") if os.environ.get(n)}
    if os.environ.get("GRID"):
        survey, angles = Path(os.environ["GRID"]).expanduser().resolve(), given
    else:
        survey, angles = FOLDER / "survey.tif", ANGLES
        make_survey(survey)
    names = "pole.tif upward.tif tilt.tif consensus.tif lineaments.gpkg euler.gpkg"
    files = {Path(name).stem: FOLDER / name for name in names.split()}
    height = os.environ.get("HEIGHT") or 100
    steps = [
        ("reducetopole", survey, "pole", angles),
        ("upwardcontinuation", files["pole"], "upward", {"HEIGHT": height}),
        ("tiltangle", files["upward"], "tilt", {}),
        ("edgeconsensus", files["pole"], "consensus", {"UPWARD": height}),
        ("lineaments", files["consensus"], "lineaments", {"REPORT": FOLDER / "lineaments.html"}),
        (
            "euler",
            files["pole"],
            "euler",
            {
                "STRUCTURAL_INDEX": os.environ.get("INDEX") or 0,
                "UPWARD": height,
                "REPORT": FOLDER / "euler.html",
            },
        ),
    ]
    with tempfile.TemporaryDirectory() as profile:
        process = QgisProcess(Path(profile))
        for name, source, result, options in steps:
            print(
                f"qgis_process run potentialfields:{name}  →  demo/{files[result].name}", flush=True
            )
            done = process.run(name, INPUT=source, OUTPUT=files[result], **options)
            if done.returncode:
                raise SystemExit((done.stderr or done.stdout).strip().splitlines()[-1])
            for line in (done.stdout + done.stderr).splitlines():
                if line.startswith("WARNING"):
                    print(line)
    start_qgis()
    save_project({"survey": survey, **files}, FOLDER)
    print("Look at demo/demo.png, or open demo/demo.qgz in QGIS.")


if __name__ == "__main__":
    main()
