import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from benchmarks import fields
from potential_fields.algorithms.modelling.catalogue import GEOLOGIES, MODELS
from potential_fields.algorithms.structures.network import KINDS
from support import column, flight_file, layer_of, loaded, real, wkt_points, write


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
@pytest.mark.slow
def test_the_map_lies_on_the_true_lines(qgis, name, field_type):
    model = synthetic(qgis, name)
    found = qgis.vector("structures", model["OUTPUT"], FIELD_TYPE=field_type)
    truth = QgsVectorLayer(model["LINES"])
    assert set(column(found, "kind")) == set(column(truth, "kind"))
    tolerance = 125 if field_type else 500
    assert agreement(qgis, found, truth, tolerance) > 0.9


def test_gravity_taken_for_magnetics_warns(qgis):
    qgis.vector("structures", synthetic(qgis, "basin")["OUTPUT"])
    assert "is in mGal, so it holds gravity, but it is treated as magnetics" in qgis.warnings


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
    assert "stripes along its survey lines, at 0°" in qgis.warnings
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

    # The dyke steps aside at column 410, so it is two lines.
    for places in ([(430, 848), (507, 810), (590, 764)], [(355, 883), (380, 868), (400, 852)]):
        assert any(passes(line, *places) for line in lines["ridge"])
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


@pytest.mark.parametrize("memory", [None, pytest.param(19, marks=pytest.mark.slow)])
def test_the_likelihood_has_a_band_for_each_kind(qgis, memory):
    x, y = fields.coordinates((460, 460) if memory else (120, 120), 50)
    values = np.where(x + y > 4000, np.nan, fields.noisy(fields.dyke(x, y, 150, 20, 0), 0.3))
    path = qgis.path()
    qgis.run("structures", load=True, INPUT=qgis.grid(values), LIKELIHOOD=path, MEMORY=memory)
    assert ("tiles of" in qgis.info) == bool(memory)
    dataset = gdal.Open(str(path))
    assert [dataset.GetRasterBand(n).GetDescription() for n in range(1, 6)] == list(KINDS)
    bands = dataset.ReadAsArray()
    np.testing.assert_array_equal(np.isnan(bands[0]), np.isnan(values))
    aside = np.abs(x * np.cos(np.radians(20)) - y * np.sin(np.radians(20)))
    assert np.nanmedian(bands[1][aside < 25]) > 0.7 > 0.2 > np.nanmax(bands[1][aside > 400])
    (layer,) = loaded().values()
    assert layer.renderer().redBand() == 2
    assert layer.renderer().redContrastEnhancement().maximumValue() == 1


def test_the_likelihood_needs_a_geotiff(qgis):
    grid = qgis.grid(np.random.RandomState(0).standard_normal((40, 40)))
    assert ".tif" in qgis.refusal("structures", grid, LIKELIHOOD=qgis.path(".asc"))


def test_the_azimuth_of_the_flight_lines_comes_from_the_history(qgis):
    readings = qgis.vector("importsurvey", flight_file(qgis)[0])
    grid = qgis.run("gridpoints", INPUT=readings, OUTPUT=qgis.path())["OUTPUT"]
    history = json.loads(gdal.Open(grid).GetMetadataItem("POTENTIAL_FIELDS_HISTORY"))
    filtered = qgis.run("upwardcontinuation", INPUT=grid, HEIGHT=5, OUTPUT=qgis.path())["OUTPUT"]
    qgis.vector("structures", filtered)
    assert f"lines that run at {history[-1]['parameters']['LINE_AZIMUTH']:.0f}°" in qgis.info


def test_artefacts_are_not_new_faults(qgis):
    rows = [
        (f"LINESTRING{wkt_points((east, 0), (east, 2000))}", kind)
        for east, kind in ((0, "offset"), (900, "artefact"))
    ]
    lines, mapped = (
        layer_of("LineString", rows, "kind:string"),
        layer_of("LineString", [rows[0][:1]]),
    )
    found = qgis.run(
        "comparefaults", INPUT=lines, REFERENCE=mapped, TOLERANCE=50, OUTPUT="TEMPORARY_OUTPUT"
    )
    assert (list(column(found["OUTPUT"], "status")), found["PRECISION"]) == (["mapped"], 1)
