import sys

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

from benchmarks import fields
from support import read, write

pytestmark = pytest.mark.both_gdal_modes

VALUES = fields.random_survey(0).values
ANGLES = {"INCLINATION": 60, "DECLINATION": 0}


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("tiltangle", {"BAND": 2}, "no band 2"),
        ("tiltangle", {"UPWARD": -5}, "0 or more"),
        ("tiltangle", {"UPWARD": float("nan")}, "UPWARD"),
        ("tiltangle", {"UNITS": 4}, "1 (Degrees)"),
        ("upwardcontinuation", {}, "HEIGHT is missing"),
        ("upwardcontinuation", {"HEIGHT": "100 m"}, "not a number"),
        ("reducetopole", {}, "Give DATE to have it looked up"),
        ("reducetopole", {"INCLINATION": 60}, "DECLINATION is missing"),
        ("reducetopole", {**ANGLES, "INCLINATION": 120}, "from -90 to 90"),
        ("reducetopole", {**ANGLES, "MAG_DECLINATION": 500}, "from -360 to 360"),
        (
            "reducetopole",
            {**ANGLES, "INCLINATION": 0, "AMPLITUDE_INCLINATION": 0},
            "is unstable",
        ),
        ("derivative", {"DIRECTION": 1, "ORDER": 1.5}, "whole order"),
        ("derivative", {"ORDER": 0}, "greater than 0"),
        ("bandpass", {}, "No wavelength"),
        ("bandpass", {"MIN_WAVELENGTH": 900, "MAX_WAVELENGTH": 300}, "Swap"),
        ("nstd", {"WINDOW": 4}, "odd"),
        ("agc", {"WINDOW": 301}, "larger than the grid"),
        ("improvedlogistic", {"SHARPNESS": 0}, "greater than 0"),
        ("phasecongruency", {"MIN_WAVELENGTH": 3}, "two cells"),
        ("edgeconsensus", {"FILTERS": [0]}, "at least two"),
    ],
)
def test_bad_parameters(qgis, name, options, words):
    assert words in qgis.refusal(name, qgis.grid(VALUES), **options)


@pytest.mark.parametrize(
    "name", ["tiltangle", "removetrend", "agc", "euler", "lineaments", "edgepoints"]
)
@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.full((30, 30), np.nan), "all gaps"),
        (np.ones((3, 40)), "too small"),
        (np.pad(np.ones((4, 4)), 20, constant_values=np.nan), "too small"),
        (np.ones((3, 30, 30), np.uint8), "RGB"),
        (np.ones((30, 30), np.complex64), "complex"),
    ],
    ids=["gaps", "thin", "speck", "picture", "complex"],
)
def test_grids_without_usable_data(qgis, name, values, words):
    assert words in qgis.refusal(name, qgis.grid(values))


def test_a_web_layer_is_refused(qgis):
    tiles = QgsRasterLayer(
        f"type=xyz&url=file://{qgis.folder}/%7Bz%7D/%7Bx%7D/%7By%7D.png", "tiles", "wms"
    )
    assert "not measured values" in qgis.refusal("tiltangle", tiles)


def test_missing_cut_and_unplaced_files(qgis):
    assert "Check the path" in qgis.refusal("tiltangle", qgis.path())
    cut = qgis.grid(VALUES)
    cut.write_bytes(cut.read_bytes()[:20_000])
    assert "cut short" in qgis.refusal("tiltangle", cut)
    assert "not georeferenced" in qgis.refusal(
        "tiltangle", qgis.grid(VALUES, (0, 1, 0, 0, 0, 1), None)
    )
    assert "no survey measures" in qgis.refusal("tiltangle", qgis.grid(VALUES * 1e20))


def test_outputs_that_cannot_be_written(qgis):
    grid = qgis.grid(VALUES)
    (folder := qgis.path()).mkdir()
    for output in (
        grid / "out.tif",
        folder,
        qgis.path(".png"),
        qgis.path(".vrt"),
        qgis.path(".what"),
    ):
        assert "cannot be written" in qgis.refusal("tiltangle", grid, OUTPUT=output)
    assert "cannot be written" in qgis.refusal("euler", grid, REPORT=grid / "r.html")
    same = qgis.path()
    assert "same file" in qgis.refusal("removetrend", grid, OUTPUT=same, TREND=same)


def test_an_input_is_never_overwritten(qgis):
    grid = qgis.grid(VALUES)
    (link := qgis.path()).symlink_to(grid)
    from osgeo import gdal

    gdal.BuildVRT(str(vrt := qgis.path(".vrt")), [str(grid)])
    for source, output in ((grid, grid), (grid, link), (vrt, grid)):
        assert "overwrite the input" in qgis.refusal("tiltangle", source, OUTPUT=output)
    np.testing.assert_array_equal(read(grid), VALUES)
    package = write(qgis.path(".gpkg"), VALUES.astype(np.float32), driver="GPKG")
    assert "overwrite the input" in qgis.refusal("euler", package, OUTPUT=package)
    lines = qgis.run("lineaments", INPUT=grid, OUTPUT=qgis.path(".shp"))["OUTPUT"]
    assert "overwrite the input" in qgis.refusal(
        "comparefaults", lines, REFERENCE=lines, TOLERANCE=9, OUTPUT=lines
    )


def test_a_geopackage_of_several_layers_is_kept(qgis):
    grid, package = qgis.grid(VALUES), qgis.path(".gpkg")
    for table in ("one", "two"):
        qgis.run("euler", INPUT=grid, OUTPUT=f"ogr:dbname='{package}' table=\"{table}\" (geom)")
    assert "several layers" in qgis.refusal("tiltangle", grid, OUTPUT=package)


def test_without_matplotlib_a_report_keeps_its_tables(qgis, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    qgis.vector("powerspectrum", qgis.grid(VALUES), REPORT=(report := qgis.path(".html")))
    assert "needs Matplotlib" in report.read_text()
    assert "Depth below the sensor" in report.read_text()
