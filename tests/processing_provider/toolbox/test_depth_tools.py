import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from benchmarks import fields
from support import CENTRE, UTM, column, layer_of, loaded, read, vertices, wkt_points

X, Y = fields.coordinates((160, 160), 50)
DYKE = 2e4 * 200 / (X**2 + 200**2)
BESIDE = f"LINESTRING{wkt_points((120, -3000), (120, 3000))}"


def test_points_move_to_the_source_and_keep_their_line_s_fields(qgis):
    rows = [
        (BESIDE, 7, "=Main dyke", 45.0),
        (f"LINESTRING{wkt_points((2500, -3000), (2500, 3000))}", 8, "none", 1.0),
    ]
    lines = layer_of("LineString", rows, "fid:integer,name:string,DIP:double")
    lines = qgis.run(
        "native:reprojectlayer",
        INPUT=lines,
        TARGET_CRS=QgsCoordinateReferenceSystem("EPSG:4326"),
        OUTPUT="TEMPORARY_OUTPUT",
    )["OUTPUT"]
    done = qgis.run(
        "profiledepth",
        INPUT=qgis.grid(DYKE),
        LINES=lines,
        SENSOR_HEIGHT=80,
        DEM=qgis.grid(0 * DYKE + 500),
        OUTPUT=qgis.path(".gpkg"),
        REPORT=qgis.path(".html"),
    )
    found = QgsVectorLayer(done["OUTPUT"])
    assert found.featureCount() == 15
    assert vertices(found)[:, 0] == pytest.approx(CENTRE[0], abs=10)
    assert vertices(found)[:, 2] == pytest.approx(500 - 120, abs=8)
    assert [set(column(found, name)) for name in ("line_fid", "name", "line_DIP", "si")] == [
        {7},
        {"=Main dyke"},
        {45},
        {1},
    ]
    assert "at 15 places, on 1 of the 2 lines" in qgis.info


def test_polygon_outlines_are_lines_and_artefacts_are_not(qgis):
    block = qgis.grid(fields.block(X, Y, 2000, 2000, 200, 5000))
    ring = wkt_points((-2000, -2000), (2000, -2000), (2000, 2000), (-2000, 2000), (-2000, -2000))
    for kind, count in (("granite", 30), ("artefact", 0)):
        found = qgis.vector(
            "profiledepth",
            block,
            LINES=layer_of("Polygon", [(f"POLYGON({ring})", kind)], "kind:string"),
        )
        assert count <= found.featureCount() <= 2 * count
        assert column(found, "depth") == pytest.approx(200, rel=0.15)


def test_source_parameters_give_points_and_a_surface(qgis):
    done = qgis.run(
        "sourceparameters", INPUT=qgis.grid(DYKE), OUTPUT="TEMPORARY_OUTPUT", SURFACE=qgis.path()
    )
    assert np.median(column(done["OUTPUT"], "depth")) == pytest.approx(200, rel=0.07)
    assert np.nanmedian(read(done["SURFACE"])) == pytest.approx(200, rel=0.07)
    assert np.isnan(read(done["SURFACE"])[:, :60]).all()


def test_no_sources_give_an_empty_layer_and_a_blank_surface(qgis):
    done = qgis.run(
        "sourceparameters",
        INPUT=qgis.grid(0 * DYKE + 5),
        OUTPUT="TEMPORARY_OUTPUT",
        SURFACE=qgis.path(),
    )
    assert done["OUTPUT"].featureCount() == 0
    assert np.isnan(read(done["SURFACE"])).all()


@pytest.mark.parametrize("source", [1, 3])
def test_euler_s_source_overrules_the_index(qgis, source):
    found = qgis.vector("euler", qgis.grid(DYKE), SOURCE=source, STRUCTURAL_INDEX=3)
    assert np.median(column(found, "si")) == 1
    assert np.median(column(found, "depth")) == pytest.approx(200, rel=0.03)


@pytest.mark.parametrize("source", [1, 5])
def test_a_dense_sphere_has_index_two(qgis, source):
    grid = qgis.grid(1e6 * 300 / (X**2 + Y**2 + 300**2) ** 1.5)
    found = qgis.vector("euler", grid, SOURCE=source, FIELD_TYPE=0, KEEP=1)
    assert np.median(column(found, "si")) == 2
    assert np.median(column(found, "depth")) == pytest.approx(300, rel=0.03)


def test_solutions_above_the_ground_have_a_class_of_their_own(qgis):
    points = layer_of(
        "Point",
        [(f"POINT({n} 0)", depth) for n, depth in enumerate([-30.0, -1, 5, 50, 90])],
        "depth:double",
    )
    qgis.run("stylebydepth", load=True, INPUT=points, OUTPUT=qgis.path(".gpkg"))
    above, *buried = next(iter(loaded().values())).renderer().ranges()
    assert above.label() == "Above the ground"
    assert above.lowerValue() <= -30 < -1 <= above.upperValue() < 0 <= buried[0].lowerValue()


def flown(qgis, depth=180, spacing=1000):
    """Over a dyke that strikes 045°, in a field of −30°: readings, their grid, and a trace."""
    line, north = (x.ravel() for x in np.mgrid[-6:7, -6000:6000:40])
    u = (line * spacing - north) / 2**0.5
    value = (3e4 * 1j / (u + 1j * depth) * (-0.5 - 1j * 0.75**0.5 / 2**0.5) ** 2).real
    table = np.column_stack([CENTRE[0] + line * spacing, CENTRE[1] + north, line + 7, value])
    path = qgis.path(".csv")
    rows = (f"{x:.0f},{y:.0f},{n:.0f},{v:.2f},600" for x, y, n, v in table)
    path.write_text("\n".join(["easting,northing,line,tmi,height", *rows]))
    readings = qgis.vector("importsurvey", path, CRS=UTM)
    grid = qgis.run("gridpoints", INPUT=readings, OUTPUT=qgis.path())["OUTPUT"]
    assert "gridded along strike" in qgis.info
    trace = layer_of("LineString", [(f"LINESTRING{wkt_points((-4500, -4400), (4500, 4600))}",)])
    return readings, grid, trace


def test_depths_from_readings_take_the_field_from_the_history_and_the_height_from_the_dem(qgis):
    readings, grid, trace = flown(qgis)
    pole = qgis.run("reducetopole", INPUT=grid, INCLINATION=-30, DECLINATION=0, OUTPUT=qgis.path())
    dem, report = qgis.grid(np.full((400, 400), 530.0)), qgis.path(".html")
    found = qgis.vector(
        "profiledepth", pole["OUTPUT"], LINES=trace, READINGS=readings, DEM=dem, REPORT=report
    )
    assert found.featureCount() == 9
    assert column(found, "depth") == pytest.approx(180 - 70, abs=4)
    assert vertices(found)[:, 2] == pytest.approx(600 - 180, abs=4)
    assert column(found, "dip") == pytest.approx(90, abs=3)
    assert report.read_text("utf-8").count(" fit, which leaves") == 6


def test_a_grid_from_lines_far_apart_gives_a_range_to_the_ground_and_warnings(qgis):
    _, grid, trace = flown(qgis)
    found = qgis.vector("profiledepth", grid, LINES=trace, SENSOR_HEIGHT=70)
    assert "made from data 1000 m apart" in qgis.info
    assert set(column(found, "depth_min")) == {0}
    assert np.median(column(found, "depth_max")) > 110
    for name in ("euler", "sourceparameters"):
        qgis.vector(name, grid, SENSOR_HEIGHT=70)
        assert "about 1,000 m apart" in qgis.warnings
        qgis.vector(name, qgis.grid(fields.noisy(DYKE, 0.2)))
        assert "apart" not in qgis.warnings


def test_each_place_is_solved_or_has_its_reason_and_its_line(qgis):
    rows = [(BESIDE, "own"), (f"LINESTRING{wkt_points((2500, -3000), (2500, 3000))}", "other")]
    lines = layer_of("LineString", rows, "line_id:string")
    ids = [feature.id() for feature in lines.getFeatures()]
    done = qgis.run(
        "profiledepth",
        INPUT=qgis.grid(fields.noisy(DYKE, 0.5)),
        LINES=lines,
        OUTPUT="TEMPORARY_OUTPUT",
        UNSOLVED="TEMPORARY_OUTPUT",
    )
    for name, label, number in (("OUTPUT", "own", ids[0]), ("UNSOLVED", "other", ids[1])):
        assert list(column(done[name], "line_id")) == [label] * 15
        assert set(column(done[name], "line_line_id")) == {number}
    assert vertices(done["UNSOLVED"])[:, 0] == pytest.approx(CENTRE[0] + 2500)
    assert "No anomaly stands above the noise here." in column(done["UNSOLVED"], "reason")


def test_readings_of_another_place_are_refused(qgis):
    readings, _, trace = flown(qgis)
    elsewhere = qgis.grid(DYKE, (400_000, 50, 0, 7_000_000, 0, -50))
    assert "same survey" in qgis.refusal("profiledepth", elsewhere, LINES=trace, READINGS=readings)
