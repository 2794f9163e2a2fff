import numpy as np
import pytest
from qgis.core import (
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
)

from benchmarks import fields
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.tracing.fault_comparison import compare_lines
from potential_fields.algorithms.tracing.overlap import score_lines
from support import column, layer_of, wkt_points


def lines(*paths, **options):
    rows = [(f"LINESTRING{wkt_points(*path)}", f"line {i}") for i, path in enumerate(paths)]
    return layer_of("LineString", rows, "label:string", **options)


FAULT = [(0, 0), (1000, 0), (3000, 0)]
DETECTED = (
    [(1000, 30), (4500, 30), (5000, 30), (5000, 2000)],
    [(2000, -900), (2000, 900)],
    [(-2000, 0), (-500, 0)],
)


def compare(qgis, detected, reference, **options):
    found = qgis.run(
        "comparefaults",
        INPUT=detected,
        REFERENCE=reference,
        TOLERANCE=50,
        OUTPUT="TEMPORARY_OUTPUT",
        **options,
    )
    parts = [
        (f["label"], f["status"], round(f.geometry().length()))
        for f in found["OUTPUT"].getFeatures()
    ]
    return parts, found


@pytest.mark.parametrize("crs", ["EPSG:32754", "EPSG:4326", "EPSG:3857"])
def test_parts_are_mapped_extension_or_new(qgis, crs):
    reference = qgis.vector("native:reprojectlayer", lines(FAULT), TARGET_CRS=crs)
    parts, found = compare(qgis, lines(*DETECTED), reference)
    assert parts == [
        ("line 0", "mapped", 2040),
        ("line 0", "extension", 1960),
        ("line 0", "new", 1970),
        ("line 1", "new", 1800),
        ("line 2", "extension", 1500),
    ]
    assert [found["PRECISION"], found["RECALL"]] == pytest.approx(
        [2040 / 9270, 2040 / 3000], rel=1e-3
    )


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_the_tolerance_is_ground_metres(qgis, crs):
    detected = lines([(0, 48), (3000, 48)], [(0, -52), (3000, -52)])
    _, found = compare(
        qgis, qgis.vector("native:reprojectlayer", detected, TARGET_CRS=crs), lines(FAULT)
    )
    assert column(found["OUTPUT"], "status").tolist() == ["mapped", "new"]
    assert column(found["OUTPUT"], "part_len") == pytest.approx([3001.2] * 2, abs=0.5)


def test_invalid_multi_part_and_empty_references(qgis):
    bow_tie = wkt_points((0, 0), (1000, 0), (0, 1000), (1000, 1000), (0, 0))
    square = wkt_points((2000, 0), (3000, 0), (3000, 500), (2000, 500), (2000, 0))
    reference = layer_of("MultiPolygon", [(f"MULTIPOLYGON(({bow_tie}), ({square}))",), ("",)])
    parts, _ = compare(qgis, lines([(0, 0), (3000, 0)]), reference)
    assert [part[1:] for part in parts] == [("mapped", 1050), ("new", 900), ("mapped", 1050)]
    parts, found = compare(qgis, lines(FAULT), lines())
    assert (parts, found["RECALL"]) == ([("line 0", "new", 3000)], 0)
    assert compare(qgis, lines(), lines(FAULT))[0] == []


def test_selected_features_and_a_second_comparison(qgis):
    reference = lines(FAULT, [(2000, -900), (2000, 900)])
    QgsProject.instance().addMapLayer(reference)
    reference.selectByExpression("label = 'line 1'")
    selected = QgsProcessingFeatureSourceDefinition(reference.id(), True)
    parts, found = compare(qgis, lines(*DETECTED), selected, REPORT=qgis.path(".html"))
    assert [part for part in parts if part[1] == "mapped"] == [("line 1", "mapped", 1800)]
    again = compare(qgis, found["OUTPUT"], reference)[1]["OUTPUT"]
    assert again.fields().names() == ["label", "status", "part_len"]


@pytest.mark.parametrize("seed", range(5))
def test_scores_agree_with_a_geos_buffer(seed):
    random = np.random.RandomState(seed)
    one, other = (
        random.uniform(0, 1000, (12, 1, 2)) + random.normal(0, 90, (12, 5, 2)).cumsum(1)
        for _ in range(2)
    )
    shapes = [
        QgsGeometry.fromMultiPolylineXY([[QgsPointXY(*p) for p in line] for line in s])
        for s in (one, other)
    ]
    truth = [
        a.intersection(b.buffer(40, 64)).length() / a.length() for a, b in (shapes, shapes[::-1])
    ]
    detected, faults = Polylines.from_arrays(one), Polylines.from_arrays(other)
    assert list(score_lines(detected, faults, 40)) == pytest.approx(truth, abs=2e-3)
    compared = compare_lines(detected, faults, 40)
    assert np.bincount(compared.line, compared.parts.lengths) == pytest.approx(detected.lengths)


def test_filters_are_ranked_on_one_escaped_page(qgis):
    x, y = fields.coordinates((90, 100), 50)
    layer = QgsRasterLayer(
        str(qgis.grid(fields.noisy(fields.contact(x, y, 150, 0), 1))), "<script>$a_$"
    )
    reference = lines([(0, -90_000), (0, 90_000)], name="<b>faults")
    report = qgis.path(".html")
    table = qgis.vector(
        "comparefilters", layer, REFERENCE=reference, FILTERS=[0, 3, 7], REPORT=report
    )
    scores = column(table, "f1")
    assert column(table, "filter")[0] == "totalhorizontalgradient"
    assert scores[0] > 0.95
    assert scores.tolist() == sorted(scores, reverse=True)
    html = report.read_text()
    assert html.count("data:image/png") == html.count("src=") == 3
    assert "&lt;script&gt;$a_$" in html
    assert "&lt;b&gt;faults" in html
    assert "<script>" not in html
    assert "<b>" not in html
    far = lines([(90_000, 0), (91_000, 0)])
    assert "lies on the survey" in qgis.refusal(
        "comparefilters", layer, REFERENCE=far, REPORT=report
    )


def test_a_staircase_has_the_strike_of_its_stairs(qgis):
    stairs = [(15 * (i // 2 + i % 2), 15 * (i // 2)) for i in range(201)]
    for pair in (
        (lines([(0, 0), (1500, 1500)]), lines(stairs)),
        (lines(stairs), lines([(0, 0), (1500, 1500)])),
    ):
        _, found = compare(qgis, *pair)
        assert [found["PRECISION"], found["RECALL"]] == pytest.approx([1, 1], abs=0.01)


def test_a_fault_in_pieces_reaches_as_far_as_a_whole_one(qgis):
    pieces = lines(*([(x, 0), (x + 100, 0)] for x in range(0, 2000, 100)))
    assert compare(qgis, lines([(3000, 0), (3500, 0)]), pieces)[0] == [("line 0", "extension", 500)]


def test_a_reference_that_spans_the_world(qgis):
    near = next(
        qgis.vector("native:reprojectlayer", lines(FAULT), TARGET_CRS="EPSG:4326").getFeatures()
    )
    world = layer_of(
        "LineString", [(near.geometry().asWkt(),), ("LINESTRING(51 0, 52 0)",)], crs="EPSG:4326"
    )
    assert compare(qgis, lines(FAULT), world)[0] == [("line 0", "mapped", 3000)]
