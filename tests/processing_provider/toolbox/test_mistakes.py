"""Settings that are allowed but unlikely get a warning, and right ones get none."""

import numpy as np
import pytest
from osgeo import gdal

from benchmarks import fields
from support import centred, column, layer_of, real, wkt_points, write

X, Y = fields.coordinates((70, 80), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)


def grid(qgis, name="survey", unit="", **options):
    """In Queensland, where the field has an inclination of −53° and a declination of 6°."""
    path = write(qgis.folder / f"{name}.tif", BLOCK, **options)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType(unit)
    return path


@pytest.mark.parametrize(
    ("angles", "hint"),
    [
        ((53, 6.7), "inclination seems to have the wrong sign"),
        ((-53, -6.7), "declination seems to have the wrong sign"),
        ((6.7, -53), "swapped"),
        ((-70, 6.7), "the grid's CRS may be wrong"),
        ((-53.2, 6.7), None),
        ((-50, 5), None),
        ((-53, 366.7 - 720), None),
    ],
)
def test_angles_that_do_not_fit_the_place(qgis, angles, hint):
    qgis.raster("reducetopole", grid(qgis), INCLINATION=angles[0], DECLINATION=angles[1])
    assert hint in qgis.warnings if hint else qgis.warnings == ""


def test_the_angles_of_any_year_and_place_pass(qgis):
    from potential_fields.algorithms.transforms.igrf import main_field

    random = np.random.default_rng(3)
    for longitude, latitude, year in random.uniform((-179, -80, 1945), (179, 80, 2029), (12, 3)):
        transform = centred(BLOCK.shape, 0.0005, (longitude, latitude))
        path = grid(qgis, transform=transform, crs="EPSG:4326")
        down, east, _ = map(float, main_field(longitude, latitude, 0, year))
        qgis.raster("reducetoequator", path, INCLINATION=down, DECLINATION=east)
        assert "do not fit" not in qgis.warnings


def test_a_grid_without_a_true_place_may_have_any_angles(qgis):
    model = qgis.run("syntheticmodel", OUTPUT=qgis.path())["OUTPUT"]
    for path in (model, grid(qgis, crs=None)):
        qgis.raster("reducetoequator", path, INCLINATION=-60, DECLINATION=30)
        assert "do not fit" not in qgis.warnings


def test_osborne_at_plus_53_and_a_pole_reduction_of_gabbs(qgis):
    qgis.raster("reducetopole", real("osborne_tmi.tif"), INCLINATION=53, DECLINATION=6.7)
    assert "now has about -53° and 6°" in qgis.warnings
    qgis.raster("reducetopole", real("gabbs_bouguer.tif"), DATE="1990.5")
    assert "holds gravity. This step is for magnetics only" in qgis.warnings


@pytest.mark.parametrize(
    ("algorithm", "name", "unit", "settings", "warning"),
    [
        ("reducetopole", "survey", "mGal", {}, "is in mGal, so it holds gravity"),
        ("reducetopole", "survey", "µm/s²", {}, "so it holds gravity"),
        ("reducetopole", "area_Bouguer", "", {}, "By its name"),
        ("reducetopole", "gravity_hill", "nT", {}, None),
        ("reducetopole", "imagery", "", {}, None),
        ("reducetopole", "area_RTP", "nT", {}, "is reduced already"),
        ("pseudogravity", "survey", "nT", {"DENSITY": 0.3, "METHOD": 2}, "give 300"),
        ("tiltangle", "area_tmi", "nT", {}, "does not seem to be reduced"),
        ("tiltangle", "area_tmi_rtp", "nT", {}, None),
        ("analyticsignal", "area_tmi", "nT", {}, None),
        ("upwardcontinuation", "survey", "nT", {"HEIGHT": 2}, "kilometres or cells"),
        ("upwardcontinuation", "survey", "nT", {"HEIGHT": 25}, None),
        ("tiltangle", "survey", "nT", {"UPWARD": 0.5}, "kilometres or cells"),
    ],
)
def test_mistakes_on_a_grid(qgis, algorithm, name, unit, settings, warning):
    qgis.raster(algorithm, grid(qgis, name, unit), DATE="2000.5", **settings)
    assert warning in qgis.warnings if warning else qgis.warnings == ""


def test_a_filters_output_is_not_for_reducing_and_a_reduced_grid_is_for_filtering(qgis):
    tilt = qgis.run("tiltangle", INPUT=grid(qgis), OUTPUT=qgis.path())["OUTPUT"]
    qgis.raster("reducetopole", tilt, DATE="2000.5")
    assert "output of an edge filter" in qgis.warnings
    reduced = qgis.folder / "new_tmi.tif"
    qgis.run("reducetopole", INPUT=grid(qgis, "tmi", "nT"), DATE="2000.5", OUTPUT=reduced)
    qgis.raster("tiltangle", reduced)
    assert qgis.warnings == ""


def test_depths_from_the_wrong_kind_of_survey_or_an_elevation(qgis):
    qgis.vector("sourceparameters", grid(qgis, "bouguer"))
    assert "holds gravity, but it is treated as magnetics" in qgis.warnings
    qgis.vector("sourceparameters", grid(qgis), SENSOR_HEIGHT=1450)
    assert "height above sea level" in qgis.warnings


def test_tilt_depth_of_plain_gravity_is_too_deep_and_says_so(qgis):
    body = f"POLYGON({wkt_points((0, -4e3), (5e3, -4e3), (5e3, 4e3), (0, 4e3), (0, -4e3))})"
    columns = "top:double,bottom:double,property:double"
    bodies = layer_of("Polygon", [(body, 200.0, 2000.0, 0.3)], columns)
    gravity = qgis.run("prismmodel", INPUT=bodies, CELL_SIZE=80, OUTPUT=qgis.path())["OUTPUT"]
    assert "If you meant g/cm³" in qgis.warnings
    assert np.median(column(qgis.vector("tiltdepth", gravity), "depth")) > 2 * 200
    assert "its depths are too great" in qgis.warnings
    vertical = qgis.run("derivative", INPUT=gravity, OUTPUT=qgis.path())["OUTPUT"]
    depths = column(qgis.vector("tiltdepth", vertical), "depth")
    assert (np.median(depths), qgis.warnings) == (pytest.approx(200, rel=0.3), "")
