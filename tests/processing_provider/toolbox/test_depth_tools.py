import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from benchmarks import fields
from support import CENTRE, column, layer_of, loaded, read, vertices, wkt_points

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
    assert "which give no point: 1." in qgis.info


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
