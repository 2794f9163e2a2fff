import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from benchmarks import fields
from support import column, layer_of, loaded, provider, read, real, vertices, wkt_points

X, Y = fields.coordinates((110, 120), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)
OUTLINE = wkt_points((-1400, -1100), (1400, -1100), (1400, 1100), (-1400, 1100), (-1400, -1100))


def run_workflow(qgis, name, **parameters):
    """The loaded outputs by name, each of which must be styled."""
    model = provider().algorithm(name)
    assert isinstance(model, QgsProcessingModelAlgorithm)
    assert (model.group(), model.validate()[0]) == ("Workflows", True)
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
    assert column(layers["Structures"], "length").sum() == pytest.approx(10_000, rel=0.25)
    assert np.median(column(layers["Depths"], "depth")) == pytest.approx(150, rel=0.15)


def test_gravity_edges_and_depths_finds_the_top_of_a_contact(qgis):
    grid = qgis.run(
        "prismmodel", INPUT=inclined(qgis)[0], FIELD_TYPE=0, CELL_SIZE=50, OUTPUT=qgis.path()
    )["OUTPUT"]
    depths = run_workflow(qgis, "Gravity edges and depths", INPUT=grid)["Depths in the area"]
    assert np.percentile(column(depths, "depth"), [25, 75]) == pytest.approx(150, rel=0.2)
    assert {"depth_err", "xy_err", "si", "depth_min", "depth_max"} <= set(depths.fields().names())
