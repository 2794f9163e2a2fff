import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from potential_fields.algorithms.modelling.catalogue import GEOLOGIES, MODELS
from support import column, loaded, real, write


def synthetic(qgis, name):
    index = len(MODELS) + GEOLOGIES.index(name)
    return qgis.run(
        "syntheticmodel", MODEL=index, SEED=7, OUTPUT=qgis.path(), LINES=qgis.path(".gpkg")
    )


def agreement(qgis, lines, truth, tolerance):
    scores = qgis.run(
        "comparefaults",
        INPUT=lines,
        REFERENCE=truth,
        TOLERANCE=tolerance,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    return min(scores["PRECISION"], scores["RECALL"])


@pytest.mark.parametrize(("name", "field_type"), [("reversed dykes", 1), ("basin", 0)])
def test_the_map_lies_on_the_true_lines(qgis, name, field_type):
    model = synthetic(qgis, name)
    found = qgis.vector("structures", model["OUTPUT"], FIELD_TYPE=field_type)
    truth = QgsVectorLayer(model["LINES"])
    assert set(column(found, "kind")) == set(column(truth, "kind"))
    tolerance = 125 if field_type else 500
    assert agreement(qgis, found, truth, tolerance) > 0.9


def test_gravity_taken_for_magnetics_warns(qgis):
    qgis.vector("structures", synthetic(qgis, "basin")["OUTPUT"])
    assert "is in mGal, but FIELD_TYPE" in qgis.warnings


def test_the_style_tells_kinds_apart_and_hides_artefacts(qgis):
    qgis.run(
        "structures", load=True, INPUT=synthetic(qgis, "dykes")["OUTPUT"], OUTPUT=qgis.path(".gpkg")
    )
    (layer,) = loaded().values()
    categories = layer.renderer().categories()
    assert [c.value() for c in categories if not c.renderState()] == ["artefact"]
    cores = [c.symbol().symbolLayer(1) for c in categories]
    assert len({(core.color().name(), core.penStyle()) for core in cores}) == 5
    assert "confidence" in categories[0].symbol().dataDefinedWidth().expressionString()


def test_an_empty_map_has_its_fields_and_a_report(qgis):
    report = qgis.path(".html")
    noise = qgis.grid(np.random.RandomState(0).standard_normal((80, 80)))
    found = qgis.vector("structures", noise, REPORT=report)
    assert found.featureCount() == 0
    assert found.fields().field("kind").typeName().lower() == "string"
    assert "No structure was found" in report.read_text("utf-8")


def test_fabric_breaks_feed_lineaments(qgis):
    model, report = synthetic(qgis, "offset beds"), qgis.path(".html")
    breaks = qgis.run("fabricbreaks", INPUT=model["OUTPUT"], OUTPUT=qgis.path(), REPORT=report)[
        "OUTPUT"
    ]
    lines = qgis.vector("lineaments", breaks)
    assert agreement(qgis, lines, model["LINES"], 125) > 0.85
    assert report.read_text("utf-8").count("<img") == 2


@pytest.mark.slow
def test_osborne_has_its_ties_its_dyke_and_its_granite(qgis):
    pole = qgis.raster("reducetopole", real("osborne_tmi.tif"), INCLINATION=-53.2, DECLINATION=6.7)
    # In units of cells from the north-west corner, times 50.
    grid = write(qgis.path(), pole, (500_000, 50, 0, 7_500_000, 0, -50))
    report = qgis.path(".html")
    found = qgis.vector("structures", grid, REPORT=report)
    assert "Survey lines were found, striking 0°" in qgis.warnings
    assert "left out of the rose diagrams" in report.read_text("utf-8")
    lines = {kind: [] for kind in ("contact", "ridge", "trough", "offset", "artefact")}
    for feature in found.getFeatures():
        points = np.array(
            [(v.x() - 500_000, 7_500_000 - v.y()) for v in feature.geometry().vertices()]
        )
        lines[feature["kind"]].append(points / 50)

    ties = np.array([line[:, 0].mean() for line in lines.pop("artefact")])
    on_ties = sum(
        np.ptp(line[:, 1])
        for own in lines.values()
        for line in own
        if (np.abs(line[:, :1] - ties).max(0) < 2.5).any()
    )
    assert len(ties) >= 12
    assert 50 * on_ties < 10e3

    def passes(line, *places):
        return all(np.hypot(*(line - place).T).min() < 5 for place in places)

    assert any(passes(line, (380, 868), (507, 810), (590, 764)) for line in lines["ridge"])
    margin = [
        (286, 40),
        (290, 60),
        (305, 100),
        (312, 135),
        (340, 188),
        (375, 185),
        (394, 160),
        (420, 153),
        (450, 138),
    ]
    found = [any(passes(line, place) for line in lines["contact"]) for place in margin]
    assert np.mean(found) > 0.75, found
