import numpy as np
import pytest

from benchmarks import fields
from potential_fields.algorithms import main_field
from potential_fields.algorithms.transforms.dates import decimal_year
from support import REFERENCE, centred, read

PUBLISHED = [
    (140.67, -21.95, 400, "1990-07-01", -53.17, 6.67, 51980),
    (46.3, 38.1, 2000, "1976-01-01", 55.65, 3.93, 47582),
    (-66.2, -23, 4000, "2026-01-01", -24.12, -9.29, 22211),
    (293.8, -23, 4000, "2026.0", -24.12, -9.29, 22211),
]


def in_degrees(qgis, values, longitude, latitude, cell=0.001):
    return qgis.grid(values, centred(values.shape, cell, (longitude, latitude)), "EPSG:4326")


@pytest.mark.parametrize("row", PUBLISHED)
def test_published_values(qgis, row):
    longitude, latitude, height, date, inclination, declination, intensity = row
    grid = in_degrees(qgis, np.full((21, 21), intensity + 100.0), longitude, latitude)
    found = qgis.run("igrf", INPUT=grid, DATE=date, ELEVATION=height, OUTPUT=qgis.path())
    assert [found["INCLINATION"], found["DECLINATION"]] == pytest.approx(
        [inclination, declination], abs=0.05
    )
    assert found["INTENSITY"] == pytest.approx(intensity, abs=5)
    assert read(found["OUTPUT"])[10, 10] == pytest.approx(100, abs=5)
    assert qgis.warnings == ""


def test_agrees_with_ppigrf_round_the_world():
    for *where, inclination, declination, intensity in REFERENCE["igrf"]:
        found = main_field(*where)
        assert found[:2] == pytest.approx((inclination, declination), abs=0.005)
        assert found.intensity == pytest.approx(intensity, abs=0.5)


def test_a_wide_grid_loses_the_field_of_each_cell_and_warns(qgis):
    x, y = fields.coordinates((40, 50), 0.1)
    total = main_field(x + 20, y + 10, 0, 2000).intensity
    assert (
        np.abs(qgis.raster("igrf", in_degrees(qgis, total, 20, 10, 0.1), DATE="2000")).max() < 0.01
    )
    assert "inclination varies by" in qgis.warnings


def test_an_anomaly_is_recognized(qgis):
    qgis.raster("igrf", qgis.grid(np.full((9, 9), 120.0)), DATE="1990")
    assert "anomaly already" in qgis.warnings


@pytest.mark.parametrize("name", ["reducetopole", "reducetoequator", "pseudogravity"])
def test_a_date_stands_for_its_angles(qgis, name):
    x, y = fields.coordinates((60, 60), 100)
    grid = in_degrees(qgis, fields.dipole(x, y, 500, (-53, 7)), 140.67, -21.95)
    by_angles = qgis.raster(name, grid, INCLINATION=-53.17, DECLINATION=6.67)
    assert fields.relative_error(qgis.raster(name, grid, DATE="1990-07-01"), by_angles) < 0.001
    assert "inclination -53.17°, declination 6.67°" in qgis.info


@pytest.mark.parametrize(
    "text", ["1990-07-02", " 1990/7/2 ", "19900702", "1990,5", "1990-07-02T10:00:00"]
)
def test_ways_to_write_a_date(text):
    assert decimal_year(text) == pytest.approx(1990.5, abs=0.002)


@pytest.mark.parametrize(
    ("date", "words"),
    [
        ("1899-12-31", "outside"),
        ("2030.5", "outside"),
        ("03/04/1990", "ambiguous"),
        ("1990-02-30", "calendar"),
        ("spring", "cannot be read"),
    ],
)
def test_bad_dates(qgis, date, words):
    assert words in qgis.refusal("reducetopole", qgis.grid(np.ones((9, 9))), DATE=date)


def test_a_date_needs_a_crs(qgis):
    assert "no CRS" in qgis.refusal("igrf", qgis.grid(np.ones((9, 9)), crs=None), DATE="1990")
