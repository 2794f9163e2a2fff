import re

import numpy as np
import pytest
from osgeo import osr

from benchmarks import fields
from benchmarks.fields import contact, dipole, dyke, noisy, point_mass
from potential_fields import algorithms as pf
from potential_fields.algorithms.depth.euler import Equation
from potential_fields.algorithms.depth.euler_windows import solve_windows
from support import CENTRE, REFERENCE, UTM, column, srs, vertices

X, Y = fields.coordinates((160, 170), 50)
SPHERE = dipole(X - 310, Y + 220, 300, (-53, 7)) + 50_000


def median_depth(layer):
    assert layer.featureCount() > 20
    return np.median(column(layer, "depth"))


def test_a_sphere_with_a_base_level(qgis):
    found = qgis.run(
        "euler",
        INPUT=qgis.grid(SPHERE),
        STRUCTURAL_INDEX=3,
        OUTPUT="TEMPORARY_OUTPUT",
        CLUSTERS="TEMPORARY_OUTPUT",
    )
    layer, clusters = found["OUTPUT"], found["CLUSTERS"]
    assert median_depth(layer) == pytest.approx(300, rel=0.03)
    assert np.median(column(layer, "base")) == pytest.approx(50_000, abs=0.5)
    assert layer.crs().authid() == UTM
    assert np.abs(vertices(layer)[:, :2] - CENTRE - (310, -220)).max() < 25
    np.testing.assert_allclose(vertices(layer)[:, 2], -column(layer, "depth"))
    assert column(clusters, "count").tolist() == [layer.featureCount()]
    assert column(clusters, "depth")[0] == pytest.approx(median_depth(layer))
    counts = [int(re.sub(r"\D", "", line)) for line in qgis.log.lines if "dropped because" in line]
    assert sum(counts) + layer.featureCount() == 150 * 160


def test_a_lone_sphere_in_noise(qgis):
    x, y = fields.coordinates((600, 600), 50)
    grid = qgis.grid(noisy(dipole(x, y, 300, (-53, 7)), 0.5))
    layer = qgis.vector("euler", grid, STRUCTURAL_INDEX=3, UPWARD=150)
    assert median_depth(layer) == pytest.approx(300, rel=0.1)
    assert np.abs(vertices(layer)[:, :2] - CENTRE).max() < 300


@pytest.mark.parametrize("strike", [0, 17, 45, 90, 125])
@pytest.mark.slow
def test_dykes_and_contacts_at_any_strike(qgis, strike):
    found = qgis.run(
        "euler",
        INPUT=qgis.grid(dyke(X, Y, 200, strike)),
        OUTPUT="TEMPORARY_OUTPUT",
        CLUSTERS="TEMPORARY_OUTPUT",
    )
    assert median_depth(found["OUTPUT"]) == pytest.approx(200, rel=0.05)
    string = (vertices(found["CLUSTERS"])[:, :2] - CENTRE).T
    assert np.abs(fields.across(*string, strike)).max() < 50
    along = np.sort(fields.across(*string, strike - 90))
    assert np.ptp(along) > 6500
    assert np.diff(along).max() < 800
    layer = qgis.vector("euler", qgis.grid(contact(X, Y, 200, strike)), STRUCTURAL_INDEX=0)
    assert median_depth(layer) == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize(
    ("values", "depth", "index", "within"),
    [
        (SPHERE, 300, 3, 0.05),
        (point_mass(X, Y, 400), 400, 2, 0.05),
        (dyke(X, Y, 200, 90), 200, 1, 0.1),
        (dyke(X, Y, 200, 0), 200, 1, 0.1),
    ],
)
def test_improved_euler_recovers_depth_and_index(qgis, values, depth, index, within):
    layer = qgis.vector("improvedeuler", qgis.grid(values))
    assert median_depth(layer) == pytest.approx(depth, rel=within)
    assert np.median(column(layer, "si")) == pytest.approx(index, abs=0.3)


@pytest.mark.parametrize(
    ("values", "index"), [(point_mass(X, Y, 400), 2), (dyke(X, Y, 400, 30, 0), 1)]
)
def test_gravity_of_a_sphere_and_a_level_cylinder(qgis, values, index):
    layer = qgis.vector("euler", qgis.grid(values - 183), STRUCTURAL_INDEX=index)
    assert median_depth(layer) == pytest.approx(400, rel=0.03)


def test_tilt_depth_of_a_wide_thick_block(qgis):
    values = fields.block(*fields.turned(X, Y, 25), 2200, 1800, 200, 5000)
    layer = qgis.vector("tiltdepth", qgis.grid(values), SPACING=300)
    assert median_depth(layer) == pytest.approx(200, rel=0.2)
    assert layer.featureCount() == pytest.approx(16_000 / 300, rel=0.1)
    assert np.median(np.abs(column(layer, "strike") % 90 - 25)) < 2


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("euler", SPHERE, {"STRUCTURAL_INDEX": 3}),
        ("improvedeuler", SPHERE, {}),
        ("tiltdepth", contact(X, Y, 300, 20), {}),
    ],
)
def test_heights_and_a_dem_in_another_crs(qgis, name, values, options):
    to_degrees = osr.CoordinateTransformation(srs(UTM), srs("EPSG:4326"))
    longitudes = 140.9 + 0.001 * (np.arange(200) + 0.5)
    dem = qgis.grid(
        np.tile(5000 * (longitudes - 140.9), (200, 1)),
        (140.9, 0.001, 0, -21.9, 0, -0.001),
        "EPSG:4326",
    )
    layer = qgis.vector(name, qgis.grid(values), UPWARD=100, SENSOR_HEIGHT=80, DEM=dem, **options)
    assert median_depth(layer) == pytest.approx(220, rel=0.06)
    points = vertices(layer)
    ground = 5000 * (np.array(to_degrees.TransformPoints(points[:, :2].tolist()))[:, 0] - 140.9)
    np.testing.assert_allclose(points[:, 2], ground - column(layer, "depth"), atol=0.01)


def test_a_dem_elsewhere_is_refused_and_a_partial_one_is_flagged(qgis):
    grid = qgis.grid(dyke(X, Y, 200, 0))
    elsewhere = qgis.grid(np.ones((9, 9)), (0, 50, 0, 0, 0, -50))
    assert "covers none" in qgis.refusal("euler", grid, DEM=elsewhere)
    points = vertices(qgis.vector("euler", grid, DEM=qgis.grid(np.ones((20, 20)))))
    assert "does not cover" in qgis.warnings
    assert (np.isfinite(points[:, 2]) == (np.abs(points[:, 1] - CENTRE[1]) <= 500)).all()


def test_a_window_agrees_with_harmonica():
    known = REFERENCE["euler"]
    field, east, north, down = np.array(known["arrays"])

    class Given(pf.Derivatives):
        pass

    Given.east, Given.north, Given.down = east, north, down
    d = Given(pf.Grid(field, 50, 50))

    def solve(tile):
        fit, base = Equation(d, False).solve(tile, np.full(len(tile.centres), 2))
        return np.column_stack([fit.source + np.append(tile.origin, 0), base, *fit[1:]])

    ((x, y, depth, base, depth_error, xy_error),) = solve_windows(
        d.grid, 9, np.pad([[True]], 4), solve, 6
    )
    assert [x, y, -depth] == pytest.approx(known["location"], abs=1e-3)
    assert base == pytest.approx(known["base"], abs=1e-4)
    assert [xy_error, depth_error] == pytest.approx(
        [np.hypot(*known["errors"][:2]), known["errors"][2]], rel=1e-4
    )


@pytest.mark.parametrize("name", ["euler", "improvedeuler", "tiltdepth"])
def test_noise_gives_an_empty_layer_and_advice(qgis, name):
    grid = qgis.grid(np.random.RandomState(0).standard_normal(X.shape))
    report = qgis.path(".html")
    assert qgis.vector(name, grid, REPORT=report).featureCount() == 0
    assert "Raise UPWARD" in qgis.warnings
    assert "No depth was found" in report.read_text()


def test_no_solution_comes_from_the_rim_of_a_gap(qgis):
    values = noisy(SPHERE - 50_000, 0.1)
    values[(np.hypot(X + 2000, Y - 1500) < 600) | (X - Y > 4500)] = np.nan
    layer = qgis.vector("euler", qgis.grid(values), STRUCTURAL_INDEX=3)
    assert np.abs(vertices(layer)[:, :2] - CENTRE - (310, -220)).max() < 200


def test_step_and_keep_thin_the_windows():
    grid = pf.Grid(dyke(X, Y, 200, 30), 50, 50)
    every, third, fewer = (
        len(pf.euler_deconvolution(grid, **o)) for o in ({}, {"step": 3}, {"keep": 2})
    )
    assert [third, fewer] == pytest.approx([every / 9, every / 5], rel=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"WINDOW": 10}, "must be odd"),
        ({"WINDOW": 161}, "at most 159"),
        ({"STRUCTURAL_INDEX": 7}, "from -1 to 3"),
        ({"KEEP": 0}, "greater than 0"),
    ],
)
def test_bad_settings(qgis, options, words):
    assert words in qgis.refusal("euler", qgis.grid(SPHERE), **options)


def test_the_report_has_a_map_a_histogram_and_the_settings(qgis):
    report = qgis.path(".html")
    qgis.vector("euler", qgis.grid(SPHERE), STRUCTURAL_INDEX=3, WINDOW=13, REPORT=report)
    html = report.read_text()
    assert html.count("data:image/png") == 2
    assert "<td>WINDOW</td><td>13</td>" in html
