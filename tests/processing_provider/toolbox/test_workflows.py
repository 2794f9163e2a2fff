import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsLayerNotesUtils,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QCoreApplication

from benchmarks import fields
from potential_fields.processing_provider.display import model_run
from scripts.workflows import interpretation
from scripts.workflows.builder import Workflow
from support import (
    Log,
    column,
    flight_file,
    layer_of,
    loaded,
    provider,
    read,
    real,
    vertices,
    wkt_points,
)

X, Y = fields.coordinates((110, 120), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)
OUTLINE = wkt_points((-1400, -1100), (1400, -1100), (1400, 1100), (-1400, 1100), (-1400, -1100))


def run_workflow(qgis, name, **parameters):
    """The loaded outputs by name, each of which must be styled."""
    model = provider().algorithm(name)
    assert isinstance(model, QgsProcessingModelAlgorithm)
    assert (model.group(), model.validate()[0]) == ("1. Workflows", True)
    outputs = model.destinationParameterDefinitions()
    qgis.run(
        model.id(),
        load=True,
        **parameters,
        **{output.name(): "TEMPORARY_OUTPUT" for output in outputs},
    )
    layers = [output for output in outputs if output.type() != "fileDestination"]
    assert set(loaded()) == {output.description() for output in layers}
    for layer in loaded().values():
        assert layer.renderer().type() not in ("singlebandgray", "singleSymbol")
    return loaded()


def tree():
    """The layers' names in each group, from the top."""
    QCoreApplication.processEvents()
    groups = QgsProject.instance().layerTreeRoot().children()
    return [(group.name(), [node.name() for node in group.children()]) for group in groups]


def inclined(qgis):
    body = layer_of(
        "Polygon",
        [(f"POLYGON({OUTLINE})", 150, 1500, 1)],
        "top:double,bottom:double,property:double",
    )
    angles = {"INCLINATION": -53, "DECLINATION": 7}
    grid = qgis.run(
        "prismmodel", INPUT=body, FIELD_TYPE=1, CELL_SIZE=50, OUTPUT=qgis.path(), **angles
    )
    return body, {"INPUT": grid["OUTPUT"], **angles}


def test_magnetic_lineaments(qgis):
    body, survey = inclined(qgis)
    compared = run_workflow(qgis, "Magnetic lineaments", REFERENCE=body, **survey)[
        "Compared with faults"
    ]
    assert compared.renderer().classAttribute() == "status"
    assert column(compared, "part_len")[column(compared, "status") == "mapped"].sum() > 0.8 * 10_000


def test_basement_edges_from_a_date(qgis):
    layers = run_workflow(
        qgis, "Basement edges", INPUT=inclined(qgis)[1]["INPUT"], DATE="1990-07-01", HEIGHT=200
    )
    for where in ("at survey height", "continued upward"):
        x, y, _ = np.abs(vertices(layers[f"Edge points {where}"]) - (500_000, 7_570_000, 0)).T
        assert np.median(np.abs(np.maximum(x - 1400, y - 1100))) < 50
        assert column(layers[f"Edge points {where}"], "value").max() <= np.float32(np.pi / 2)
    low, high = (
        {part.symbol().color().name() for part in layer.renderer().ranges()}
        for name, layer in loaded().items()
        if "points" in name
    )
    assert low.isdisjoint(high)
    assert tree()[0][1] == [
        f"{what} {where}"
        for what in ("Edge points", "TAHG")
        for where in ("continued upward", "at survey height")
    ]


def test_gravity_edges_and_depths(qgis):
    grid = qgis.grid(fields.point_mass(X, Y, 300) + fields.point_mass(X - 2100, Y - 1800, 300))
    area = layer_of("Polygon", [(f"POLYGON({OUTLINE})",)])
    depths = run_workflow(qgis, "Gravity edges and depths", INPUT=grid, AREA=area)[
        "Depths in the area"
    ]
    assert depths.renderer().classAttribute() == "depth"
    assert np.median(column(depths, "depth")) == pytest.approx(300, rel=0.05)
    assert np.abs(vertices(depths)[:, 0] - 500_000).max() < 200


def test_balanced_edges(qgis):
    layers = run_workflow(qgis, "Balanced edges", INPUT=qgis.grid(BLOCK))
    for name, sign in (("Balanced tilt", 1), ("Balanced curvature", -1)):
        outside, inside = sign * read(layers[name].source())[55, [28, 35]]
        assert outside < -0.3
        assert inside > 0.3


def test_no_mapped_faults_and_no_area_are_needed(qgis):
    lines = run_workflow(qgis, "Magnetic lineaments", **inclined(qgis)[1])["Compared with faults"]
    assert set(column(lines, "status")) == {"new"}
    assert column(lines, "part_len").sum() > 0.8 * 10_000
    released = {
        "phase:Phase congruency": qgis.path(),
        "style:Depths in the area": "TEMPORARY_OUTPUT",
    }
    found = qgis.run(
        "Gravity edges and depths", INPUT=qgis.grid(fields.point_mass(X, Y, 300)), **released
    )
    assert found["style:Depths in the area"].featureCount() > 10


@pytest.mark.slow
def test_gabbs_gets_outlines(qgis):
    layers = run_workflow(qgis, "Gravity edges and depths", INPUT=real("gabbs_bouguer.tif"))
    assert np.count_nonzero(column(layers["Outlines"], "length") > 4000) >= 4


@pytest.mark.parametrize("kind", ["magnetic", "gravity"])
def test_a_survey_is_interpreted(qgis, kind):
    body, survey = inclined(qgis)
    if kind == "gravity":
        found = qgis.run("prismmodel", INPUT=body, FIELD_TYPE=0, CELL_SIZE=50, OUTPUT=qgis.path())
        survey = {"INPUT": found["OUTPUT"]}
    layers = run_workflow(qgis, f"Interpret a {kind} survey", **survey)
    assert layers["Shaded map"].bandCount() == 4
    below = ["Reduced to pole"] * (kind == "magnetic")
    assert [names for _, names in tree()] == [["Depths", "Structures", "Shaded map", *below]]
    assert column(layers["Structures"], "length").sum() == pytest.approx(10_000, rel=0.25)
    assert np.median(column(layers["Depths"], "depth")) == pytest.approx(150, rel=0.15)


@pytest.mark.slow
def test_gravity_edges_and_depths_finds_the_top_of_a_contact(qgis):
    grid = qgis.run(
        "prismmodel", INPUT=inclined(qgis)[0], FIELD_TYPE=0, CELL_SIZE=50, OUTPUT=qgis.path()
    )["OUTPUT"]
    depths = run_workflow(qgis, "Gravity edges and depths", INPUT=grid)["Depths in the area"]
    assert np.percentile(column(depths, "depth"), [25, 75]) == pytest.approx(150, rel=0.2)
    assert {"depth_err", "xy_err", "si", "depth_min", "depth_max"} <= set(depths.fields().names())


def test_standard_images_of_a_dipole(qgis):
    def field(depth, direction=(90, 0)):
        return fields.dipole(X, Y, depth, direction)

    grid = QgsRasterLayer(str(qgis.grid(field(300, (-53, 7)))), "Survey")
    layers = run_workflow(qgis, "Standard images", INPUT=grid, INCLINATION=-53, DECLINATION=7)
    order = ["First vertical derivative", "Tilt angle", "Analytic signal", "Reduced to pole"]
    assert tree() == [("Standard images – Survey", order)]
    vertical, tilt, signal, pole = (read(layers[name].source()) for name in order)
    assert fields.relative_error(pole, field(300)) < 0.03
    # Over a dipole at the pole, the field falls with the cube of the distance.
    assert vertical.max() == pytest.approx(3 * pole.max() / 300, rel=0.03)
    assert tilt.flat[pole.argmax()] > 1.2
    np.testing.assert_array_equal(signal, qgis.raster("analyticsignal", grid))


def test_the_usual_names_find_a_workflow_and_its_inputs_have_help(plugin):
    workflows = [a for a in provider().algorithms() if a.groupId() == "Workflows"]
    assert {a.group() for a in workflows} == {"1. Workflows"}
    assert [a.name() for a in workflows if "1VD" in a.tags()] == ["Standard images"]
    for build in interpretation.WORKFLOWS:
        saved = provider().algorithm(build().model.name())
        inputs = [d for d in saved.parameterDefinitions() if not d.isDestination()]
        assert [d.name() for d in inputs if len(d.help()) < 30] == [], saved.name()


def test_each_run_has_its_own_group_and_its_warnings_come_last(qgis):
    run_workflow(qgis, "Balanced edges", INPUT=qgis.grid(BLOCK, crs=None))
    first, heading, repeated = qgis.log.warnings[0], *qgis.log.warnings[-2:]
    assert "no CRS" in first
    assert (heading, repeated.split(": ", 1)[1]) == (
        "Balanced edges ended with these warnings:",
        first,
    )
    assert all("no CRS" in QgsLayerNotesUtils.layerNotes(layer) for layer in loaded().values())
    outputs = {f"balanced_{n}:Balanced {n}": "TEMPORARY_OUTPUT" for n in ("tilt", "curvature")}
    qgis.run("Balanced edges", load=True, INPUT=qgis.grid(BLOCK), **outputs)
    assert qgis.warnings == ""
    assert not QgsLayerNotesUtils.layerHasNotes(loaded()["Balanced tilt (2)"])
    assert [names for _, names in tree()] == [
        ["Balanced curvature (2)", "Balanced tilt (2)"],
        ["Balanced curvature", "Balanced tilt"],
    ]


@pytest.mark.parametrize(("most", "shown"), [(100, ["Grid"]), (10_000, ["Readings", "Grid"])])
def test_many_readings_load_under_their_grid_and_switched_off(qgis, monkeypatch, most, shown):
    import processing

    monkeypatch.setattr(model_run, "_MOST_READINGS_SHOWN", most)
    w = Workflow("Mine", "Imports and grids.")
    readings = w.step("import", "importsurvey", (0, 0), "Readings", INPUT=str(flight_file(qgis)[0]))
    w.step("grid", "gridpoints", (0, 1), "Grid", INPUT=readings, CELL_SIZE=100, METHOD=0)
    w.model.setProvider(provider())
    w.model.updateDestinationParameters()
    outputs = {"import:Readings": "TEMPORARY_OUTPUT", "grid:Grid": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults(w.model, outputs, feedback=Log())
    assert [names for _, names in tree()] == [shown if len(shown) > 1 else ["Grid", "Readings"]]
    assert QgsProject.instance().layerTreeRoot().checkedLayers() == [
        loaded()[name] for name in shown
    ]


@pytest.mark.parametrize("percent", [1, 25, 30, 50, 60, 80])
def test_a_cancelled_workflow_lists_the_very_files_that_it_replaced(qgis, percent):
    names = [
        d.name() for d in provider().algorithm("Standard images").destinationParameterDefinitions()
    ]
    outputs = {name: qgis.path() for name in names}
    for path in outputs.values():
        path.write_bytes(b"earlier")
    (log := Log()).progressChanged.connect(lambda done: done >= percent and log.cancel())
    qgis.run("Standard images", log, INPUT=qgis.grid(BLOCK), DATE="1990-07-01", **outputs)
    replaced = {path for path in outputs.values() if path.read_bytes() != b"earlier"}
    assert percent // 25 <= len(replaced) <= percent // 25 + 1
    assert set(map(Path, re.findall(r"'(/.*?)'", qgis.warnings))) == replaced
    assert "No file was written" not in qgis.info


def test_a_workflow_that_fails_half_way_lists_its_files_too(qgis):
    pole = qgis.path()
    outputs = {"pole:Reduced to pole": pole, "shade:Shaded map": qgis.folder}
    outputs.update({"structures:Structures": qgis.folder / "x.dxf", "depths:Depths": "memory:"})
    with pytest.raises(QgsProcessingException):
        qgis.run(
            "Interpret a magnetic survey", INPUT=qgis.grid(BLOCK), DATE="1990-07-01", **outputs
        )
    assert f"wrote or replaced '{pole}'." in qgis.warnings
