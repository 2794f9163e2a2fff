"""Tables have headings with units, and show few decimals of values that keep them all."""

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from benchmarks import fields
from potential_fields.processing_provider import compat
from potential_fields.processing_provider.display import styles
from potential_fields.processing_provider.run import parameters as p
from potential_fields.processing_provider.run.algorithm import About, Algorithm, Group
from potential_fields.processing_provider.vectors.point_rows import PointRows
from support import column, flight_file, layer_of, loaded, wkt_points

X, Y = fields.coordinates((70, 80), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)
EDGE = f"LINESTRING{wkt_points((700, -400), (700, 400))}"


def shown(layer):
    """The first row, as the attribute table has it."""
    registry, row, texts = QgsApplication.fieldFormatterRegistry(), next(layer.getFeatures()), {}
    for index, field in enumerate(layer.fields()):
        widget = field.editorWidgetSetup()
        formatter = registry.fieldFormatter(widget.type())
        texts[field.displayName()] = formatter.representValue(
            layer, index, widget.config(), None, row[index]
        )
    return texts


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def opened(qgis, name, ending=".gpkg", **parameters):
    return QgsVectorLayer(qgis.run(name, OUTPUT=qgis.path(ending), **parameters)["OUTPUT"])


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".geojson", None])
@pytest.mark.parametrize(("height", "datum"), [(0, "the sensor"), (30, "the ground")])
def test_a_depth_says_what_it_is_measured_from(qgis, ending, height, datum):
    settings = {"INPUT": qgis.grid(BLOCK), "SENSOR_HEIGHT": height}
    if ending:
        layer = opened(qgis, "tiltdepth", ending, **settings)
    else:
        qgis.run("tiltdepth", load=True, OUTPUT="TEMPORARY_OUTPUT", **settings)
        (layer,) = loaded().values()
    depth = column(layer, "depth")[0]
    assert depth != round(depth, 4)
    assert float(shown(layer)[f"Depth below {datum} (m)"]) in (round(depth), round(depth, 1))
    widths = {column.name: column.width for column in layer.attributeTableConfig().columns()}
    assert widths["depth"] > 180
    assert layer.editFormConfig().readOnly(layer.fields().indexOf("depth"))
    assert legend(layer)[0].endswith(f" m below {datum}")
    assert f"Depths are below {datum}." in qgis.info


@pytest.mark.parametrize(
    ("name", "outputs"),
    [
        *((name, ["OUTPUT", "CLUSTERS"]) for name in ("euler", "improvedeuler")),
        *((name, ["OUTPUT"]) for name in ("sourceparameters", "edgepoints", "lineaments", "worms")),
        *((name, ["OUTPUT"]) for name in ("structures", "powerspectrum", "comparefilters")),
        ("syntheticmodel", ["BODIES", "LINES"]),
        ("profiledepth", ["OUTPUT", "UNSOLVED"]),
    ],
)
def test_every_field_of_a_result_has_a_heading(qgis, name, outputs):
    paths = {output: qgis.path(".gpkg") for output in outputs}
    given = {"LINES": layer_of("LineString", [(EDGE,)]), "OUTPUT": qgis.path(), "FILTERS": [0]}
    qgis.run(name, INPUT=qgis.grid(BLOCK), REPORT=qgis.path(".html"), **{**given, **paths})
    for path in paths.values():
        layer = QgsVectorLayer(str(path))
        assert [field.name() for field in layer.fields() if not field.alias()] == ["fid"]
        assert not any("{" in field.alias() for field in layer.fields())


def test_the_users_own_fields_get_no_unit_of_ours(qgis):
    lines = layer_of("LineString", [(EDGE, 2624.67, 12.5)], "length:double,depth:double")
    compared = opened(qgis, "comparefaults", INPUT=lines, TOLERANCE=50)
    depths = opened(qgis, "profiledepth", INPUT=qgis.grid(BLOCK), LINES=lines)
    assert {"length", "depth", "Length of this part (m)"} < set(shown(compared))
    assert {"length", "line_depth", "Depth below the sensor (m)"} < {
        field.displayName() for field in depths.fields()
    }


def test_headings_pass_from_file_to_file(qgis):
    depths = opened(qgis, "tiltdepth", INPUT=qgis.grid(BLOCK), SENSOR_HEIGHT=30)
    for given in (depths, depths.source()):
        copy = opened(qgis, "stylebydepth", INPUT=given)
        assert (shown(copy), legend(copy)) == (shown(depths), legend(depths))


def test_a_depth_keeps_the_headings_of_its_line(qgis):
    grid = qgis.run("syntheticmodel", OUTPUT=qgis.path())["OUTPUT"]
    lines = opened(
        qgis, "lineaments", INPUT=qgis.run("tahg", INPUT=grid, OUTPUT=qgis.path())["OUTPUT"]
    )
    for given in (lines, lines.source()):
        row = shown(opened(qgis, "profiledepth", INPUT=grid, LINES=given))
        assert row["Line: Strike (° from map north)"].isdigit()


def test_readings_keep_their_headings_along_the_chain(qgis):
    readings = opened(qgis, "importsurvey", INPUT=flight_file(qgis)[0])
    row = shown(opened(qgis, "igrfpoints", INPUT=readings.source()))
    assert {"Line", "Time (UTC)", "Elevation (m)", "IGRF taken off (nT)", "flux_x"} < set(row)
    assert row["As measured (nT)"] == shown(readings)["Value (nT)"]
    assert len(row["Value (nT)"].split(".")[1]) == 2


class Stations(Algorithm):
    """Writes these columns, as an algorithm of the Gravity group does."""

    about = About("stations", "Stations", Group.SURVEYS, "", "", {})
    names = ()

    def groupId(self):
        return "gravity"

    def createInstance(self):
        return Stations()

    def declare(self):
        return [p.vector_output("Stations", compat.POINTS)]

    def execute(self, job):
        columns = {name: np.array([1.23456789]) for name in self.names}
        job.out.point_rows(PointRows(np.zeros((1, 2)), layer_of("Point", []).crs(), columns), None)


@pytest.mark.parametrize("ending", [".gpkg", ".shp"])
def test_gravity_is_shown_to_a_microgal(qgis, monkeypatch, ending):
    import processing

    names = "value", "error", "free_air", "bouguer", "terrain", "complete_bouguer", "isostatic"
    monkeypatch.setattr(Stations, "names", names)
    path = processing.run(Stations().create(), {"OUTPUT": str(qgis.path(ending))})["OUTPUT"]
    row = shown(QgsVectorLayer(path))
    assert [text for title, text in row.items() if title.endswith("(mGal)")] == ["1.235"] * 7


def test_gravity_has_no_legend_about_magnetization(qgis):
    for kind, is_magnetic in enumerate((False, True)):
        layer = opened(qgis, "structures", INPUT=qgis.grid(BLOCK), FIELD_TYPE=kind)
        assert ("magnet" in " ".join(legend(layer))) == is_magnetic


def test_readings_have_the_colours_of_their_grid(qgis):
    values = fields.random_survey(0).values
    raster = QgsRasterLayer(
        qgis.run("upwardcontinuation", INPUT=qgis.grid(values), HEIGHT=0, OUTPUT=qgis.path())[
            "OUTPUT"
        ]
    )
    points = layer_of("Point", [], "value:double")
    styles.graduated_points("value", values[np.isfinite(values)], 1)(points)
    for value in np.nanpercentile(values, [6, 30, 56, 80, 94]):
        on_grid = raster.renderer().shader().shade(value)[1:4]
        of_point = QColor(points.renderer().rangeForValue(value).symbol().color()).getRgb()[:3]
        assert np.abs(np.subtract(on_grid, of_point)).max() < 40
