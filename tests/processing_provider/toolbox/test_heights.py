"""Continuing to a surface and merging surveys, through QGIS."""

import json

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsRasterLayer

from benchmarks import fields, hills, mosaics
from potential_fields import algorithms as pf
from support import CENTRE, UTM, Log, centred, read, real, srs, write

X, Y = fields.coordinates((30, 32), 150)
HILLS = hills.hills(3, 4800, 300)
FIELD = hills.deep_sources(3, 4500, within=True)
FLOWN = HILLS(X, Y) + 80
WHOLE = 200 * fields.random_field(128, 4, 3)[:90, :120]


def sampled(qgis, function, transform, shape, crs=UTM, unit=""):
    """A file of a function of the metres east and north of CENTRE."""
    rows, columns = np.indices(shape) + 0.5
    points = np.c_[
        transform[0] + transform[1] * columns.ravel(), transform[3] + transform[5] * rows.ravel()
    ]
    moved = np.array(osr.CoordinateTransformation(srs(crs), srs(UTM)).TransformPoints(points))
    values = function(*(moved[:, :2] - CENTRE).T).reshape(shape)
    return with_unit(qgis.grid(values, transform, crs), unit)


def with_unit(path, unit):
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType(unit)
    return path


def on_grid(qgis, values):
    return qgis.grid(values, centred(values.shape, 150))


def dem_in_degrees_and_feet(qgis):
    transform = (140.96, 4e-4, 0, -21.94, 0, -4e-4)
    return sampled(
        qgis, lambda x, y: HILLS(x, y) / 0.3048, transform, (180, 200), "EPSG:4326", "ft"
    )


def test_a_surface_or_a_dem_brings_a_draped_survey_to_a_level(qgis):
    grid = on_grid(qgis, FIELD(X, Y, FLOWN))
    path = qgis.run(
        "continuetosurface", INPUT=grid, SURFACE=on_grid(qgis, FLOWN), OUTPUT=qgis.path()
    )["OUTPUT"]
    history = json.loads(gdal.Open(path).GetMetadataItem("POTENTIAL_FIELDS_HISTORY"))
    level = history[-1]["parameters"]["TO_HEIGHT"]
    assert level == np.ceil(FLOWN.max())
    assert fields.relative_error(read(path), FIELD(X, Y, level)) < 0.02
    dem = dem_in_degrees_and_feet(qgis)
    result = qgis.raster("continuetosurface", grid, DEM=dem, CLEARANCE=80, TO_HEIGHT=500)
    assert fields.relative_error(result, FIELD(X, Y, 500)) < 0.02
    assert qgis.warnings == ""


@pytest.mark.slow
def test_a_level_survey_is_draped(qgis):
    grid = on_grid(qgis, FIELD(X, Y, 400))
    for target in (
        {"TO_SURFACE": on_grid(qgis, FLOWN)},
        {"DEM": dem_in_degrees_and_feet(qgis), "TO_CLEARANCE": 80},
    ):
        result = qgis.raster("continuetosurface", grid, FROM_HEIGHT=400, **target)
        assert fields.relative_error(result, FIELD(X, Y, FLOWN)) < 0.05
        assert "can be trusted" in qgis.info


def test_surfaces_that_cannot_be_right_are_refused(qgis):
    grid, flown, dem = (on_grid(qgis, part) for part in (FIELD(X, Y, FLOWN), FLOWN, FLOWN - 80))
    for options, words in [
        ({}, "surface that was flown is missing"),
        ({"DEM": dem}, "surface that was flown is missing"),
        ({"CLEARANCE": 80}, "counts from the ground"),
        ({"SURFACE": flown, "FROM_HEIGHT": 3}, "where the sensor was"),
        ({"SURFACE": flown, "TO_HEIGHT": 3, "TO_SURFACE": dem}, "where to go"),
        ({"SURFACE": on_grid(qgis, FLOWN[:20])}, "does not cover the grid"),
        ({"SURFACE": qgis.grid(FLOWN, centred((30, 32), 150, (4e5, 7e6)))}, "does not overlap"),
        ({"SURFACE": grid}, "the field's own grid"),
        ({"SURFACE": with_unit(on_grid(qgis, FLOWN), "nT")}, "not elevations"),
        ({"DEM": dem, "CLEARANCE": 80, "TO_HEIGHT": 100}, "target lies below the ground"),
    ]:
        assert words in qgis.refusal("continuetosurface", grid, OUTPUT=qgis.path(), **options)


def halves(qgis, east=WHOLE[:, 50:], units=("", "")):
    x, *rest = centred(WHOLE.shape)
    paths = qgis.grid(WHOLE[:, :70], (x, *rest)), qgis.grid(east, (x + 2500, *rest))
    return [str(with_unit(path, unit)) for path, unit in zip(paths, units)]


def merged(qgis, inputs, **options):
    return qgis.run("mergegrids", INPUTS=inputs, OUTPUT=qgis.path(), **options)["OUTPUT"]


def test_layers_in_two_units_are_merged_and_reported(qgis):
    west, east = halves(qgis, 1000 * (WHOLE[:, 50:] + 40), ("nT", "pT"))
    report = qgis.path(".html")
    path = merged(qgis, [QgsRasterLayer(west, "<b>west"), east], REPORT=report)
    assert read(path) == pytest.approx(WHOLE, abs=0.02)
    dataset = gdal.Open(path)
    assert dataset.GetGeoTransform() == centred(WHOLE.shape)
    assert dataset.GetRasterBand(1).GetUnitType() == "nT"
    assert "converted to nT" in qgis.warnings
    html = report.read_text("utf-8")
    assert html.count("<img") == 4
    assert "<td>-40</td>" in html
    assert "<b>west" not in html


@pytest.mark.parametrize(("crs", "size"), [(None, None), ("EPSG:32753", 80), ("EPSG:4326", None)])
def test_surveys_of_other_heights_cells_and_crss_are_merged(qgis, crs, size):
    west = (CENTRE[0] - 3000, 50, 0, CENTRE[1] + 3000, 0, -50)
    east = (140.995, 8e-4, 0, -21.948, 0, -8e-4)
    inputs = [
        sampled(qgis, lambda x, y: FIELD(x, y, 150), west, (120, 70)),
        sampled(qgis, lambda x, y: FIELD(x, y, 50) + 90, east, (68, 44), "EPSG:4326"),
    ]
    path = merged(qgis, list(map(str, inputs)), HEIGHTS="150, 50", CRS=crs, CELL_SIZE=size)
    result, transform = read(path), gdal.Open(path).GetGeoTransform()
    truth = sampled(qgis, lambda x, y: FIELD(x, y, 150), transform, result.shape, crs or UTM)
    assert fields.relative_error(result, read(truth)) < 0.02
    assert np.isfinite(result).mean() > 0.8
    assert transform[1] == pytest.approx(50 / 103_260 if crs == "EPSG:4326" else size or 50, 0.01)


def test_grids_that_cannot_be_merged_are_refused(qgis):
    inputs = halves(qgis)
    far = str(qgis.grid(WHOLE, centred(WHOLE.shape, 0.01, (4e5, 7e6))))
    for options, words in [
        ({"INPUTS": inputs, "HEIGHTS": "80,150,300"}, "number of heights, 3"),
        ({"INPUTS": inputs, "HEIGHTS": "80 m, 150 m"}, "no list of numbers"),
        ({"INPUTS": inputs, "CELL_SIZE": 0}, "greater than 0"),
        ({"INPUTS": inputs[:1]}, "two or more grids"),
        ({"INPUTS": []}, "is missing"),
        ({"INPUTS": [inputs[0], "nowhere.tif"]}, "'nowhere.tif' is neither"),
        ({"INPUTS": halves(qgis, units=("nT", "mGal"))}, "different quantities"),
        ({"INPUTS": halves(qgis, units=("nT", "nT/m"))}, "different quantities"),
        ({"INPUTS": [inputs[0], far]}, "check each one's CRS"),
    ]:
        assert words in qgis.refusal("mergegrids", None, OUTPUT=qgis.path(), **options)
    qgis.refusal("mergegrids", None, INPUTS=inputs, OUTPUT=inputs[1])
    assert read(inputs[1]) == pytest.approx(WHOLE[:, 50:])


def test_a_grid_without_a_crs_takes_that_of_the_others(qgis):
    x, *rest = centred(WHOLE.shape)
    bare = qgis.grid(WHOLE[:, 50:], (x + 2500, *rest), None)
    assert read(merged(qgis, [str(bare), halves(qgis)[0]])) == pytest.approx(WHOLE, abs=0.02)
    assert "has no CRS, so it is taken to be in" in qgis.warnings


def test_a_geosoft_grid_is_sent_to_its_import(qgis):
    inputs = [str(real("geosoft/om_float.grd"))] * 2
    assert "Import Geosoft" in qgis.refusal("mergegrids", None, INPUTS=inputs, OUTPUT=qgis.path())


@pytest.mark.slow
def test_osborne_cut_into_pieces_is_whole_again(qgis):
    source = gdal.Open(str(real("osborne_tmi.tif")))
    surveys = mosaics.cut_up(pf.Grid(source.ReadAsArray(), 50, 50), 5, 10)
    x, a, b, y, c, d = source.GetGeoTransform()
    inputs = [
        str(write(qgis.path(), grid.values, (x + east, a, b, y + north, c, d), "EPSG:28354"))
        for grid, (east, north) in zip(surveys.grids, surveys.origins)
    ]
    assert np.std(read(merged(qgis, inputs)) - surveys.truth.values) < 0.2


class CancellingHalfWay(Log):
    def __init__(self):
        super().__init__()
        self.progressChanged.connect(lambda percent: percent > 40 and self.cancel())


def test_a_cancel_writes_nothing(qgis):
    flown = {"INPUT": on_grid(qgis, FIELD(X, Y, FLOWN)), "SURFACE": on_grid(qgis, FLOWN)}
    merging = {"INPUTS": halves(qgis), "HEIGHTS": "80 90"}
    for name, parameters in (("continuetosurface", flown), ("mergegrids", merging)):
        output = qgis.path()
        qgis.run(name, CancellingHalfWay(), OUTPUT=output, **parameters)
        assert "Cancelled" in qgis.info
        assert not output.exists()
