import numpy as np
import pytest

from benchmarks import fields
from benchmarks.fields import across
from benchmarks.random_blocks import random_survey
from benchmarks.scoreboard import published_trials
from potential_fields import algorithms as pf
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.edges.catalogue import EDGE_FILTERS
from potential_fields.algorithms.modelling.synthetic import ragged_gaps
from potential_fields.algorithms.tracing.filter_comparison import detectable_part, filter_lines
from potential_fields.algorithms.tracing.lineaments import length_by_strike
from potential_fields.algorithms.tracing.overlap import score_lines
from support import CENTRE, column, vertices

X, Y = fields.coordinates((150, 160), 50)
BLOCK = fields.block(*fields.turned(X, Y, 25), 1800, 1300, 150, 2000)


def ridge(distance):
    return np.exp(-((distance / 120) ** 2))


def trace(image, **options):
    return pf.trace_lineaments(pf.Grid(image, 50, 50), **options)


@pytest.mark.parametrize("strike", [0, 8, 27, 45, 90, 141])
@pytest.mark.parametrize("feature", range(3))
def test_a_straight_edge_is_one_line_within_a_tenth_of_a_cell(qgis, strike, feature):
    u = across(X, Y, strike) - 137
    grid = qgis.grid([ridge(u), -ridge(u), np.arctan(u / 200)][feature])
    lines = qgis.vector("lineaments", grid, FEATURE=feature)
    assert lines.featureCount() == 1
    assert abs((column(lines, "strike")[0] - strike + 90) % 180 - 90) < 0.1
    assert column(lines, "length")[0] == pytest.approx(
        next(lines.getFeatures()).geometry().length(), rel=1e-3
    )
    assert column(lines, "length")[0] > 7000
    points = qgis.vector("edgepoints", grid, FEATURE=feature)
    assert points.featureCount() > 140
    assert np.median(np.abs((column(points, "strike") - strike + 90) % 180 - 90)) < 2
    for layer in (lines, points):
        assert np.abs(across(*(vertices(layer)[:, :2] - CENTRE).T, strike) - 137).max() < 5


def test_a_ridge_midway_between_two_columns_is_found_once():
    assert len(trace(ridge(X)).lines) == 1


def test_edge_points_score_a_summit_four_and_a_ridge_three(qgis):
    summit = qgis.vector("edgepoints", qgis.grid(ridge(np.hypot(X - 25, Y - 25))), MIN_SCORE=4)
    assert column(summit, "value").tolist() == pytest.approx([1])
    slope = qgis.grid(ridge(X - 25) * (1 + Y / 10_000))
    assert set(column(qgis.vector("edgepoints", slope), "score")) == {3}
    assert column(qgis.vector("edgepoints", slope, THRESHOLD=1.2), "value").min() >= 1.2


def test_lines_are_split_at_junctions():
    crossing = trace(np.maximum(ridge(across(X, Y, 20)), ridge(across(X, Y, 100))))
    assert np.sort(crossing.strike) == pytest.approx([20, 20, 100, 100], abs=1)
    tee = trace(
        np.maximum(ridge(across(X, Y, 20)), ridge(across(X, Y, 110)) * (across(X, Y, 20) > 0))
    )
    assert np.sort(tee.strike) == pytest.approx([20, 20, 110], abs=1)
    for found in (crossing, tee):
        ends = found.lines.points[np.r_[found.lines.first, found.lines.last]] - (3975, -3725)
        assert np.count_nonzero(np.hypot(*ends.T) < 100) == len(found.lines)


def test_a_ring_keeps_its_radius_and_its_length():
    found = trace(ridge(np.hypot(X, Y) - 1500))
    assert np.abs(np.hypot(*(found.lines.points - (3975, -3725)).T) - 1500).max() < 10
    assert found.length.sum() == pytest.approx(2 * np.pi * 1500, rel=0.01)


def test_gaps_lengths_and_hysteresis():
    broken = ridge(X - 10) * (np.abs(Y) > 150)
    assert [len(trace(broken, max_gap=gap).lines) for gap in (500, 50)] == [1, 2]
    assert len(trace(broken, max_gap=50, min_length=4000).lines) == 0
    fading = trace(ridge(X - 10) * np.where(Y > 0, 1, 0.6) + 0.6 * ridge(X - 2010), threshold=0.8)
    assert fading.length.tolist() == pytest.approx([7250], rel=0.02)


def test_no_line_follows_an_outline_or_crosses_a_hole():
    gaps = ragged_gaps(X.shape, np.random.RandomState(1)) | (np.hypot(X, Y) < 90)
    grid = pf.Grid(np.where(gaps, np.nan, fields.contact(X, Y, 150, 30) + 0.01 * X), 50, 50)
    for name in ("totalhorizontalgradient", "tahg", "improvedlogistic"):
        points = pf.trace_lineaments(pf.edge_filter(name, grid)).lines.points
        assert grid.covers(points).all()
        assert np.abs(across(*(points - fields.middle(grid)).T, 30)).max() < 50


@pytest.mark.parametrize("declared", EDGE_FILTERS, ids=lambda declared: declared.id)
@pytest.mark.slow
def test_the_automatic_threshold_finds_a_block_in_any_filter(declared):
    grid = pf.Grid(BLOCK, 50, 50)
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (1800, 1300)
    outline = Polylines.from_arrays(
        [np.column_stack(fields.turned(*corners.T, -25)) + fields.middle(grid)]
    )
    recall = score_lines(
        filter_lines(declared, pf.edge_filter(declared.id, grid)), outline, 150
    ).recall
    # Shading hides the sides that lie along the light.
    assert recall > (0.45 if declared.id == "sunshading" else 0.8)


def test_a_block_gives_four_sides_and_a_rose_weighted_by_length(qgis):
    found = pf.trace_lineaments(pf.edge_consensus(pf.Grid(BLOCK, 50, 50)))
    assert np.sort(found.strike) == pytest.approx([25, 25, 115, 115], abs=2)
    lines = Polylines.from_arrays([np.array([(0, 0), (0, 900)]), np.array([(0, 0), (-100, 0)])] * 2)
    assert length_by_strike(lines, 4).tolist() == [1800, 0, 200, 0]


def test_worms_drift_down_the_dip(qgis):
    # A staircase of slabs, whose edge dips east at 45°.
    values = sum(fields.contact(X - depth + 500, Y, depth, 0) for depth in range(100, 1500, 50))
    worms = qgis.vector("worms", qgis.grid(values), HEIGHTS="100, 400,1000")
    east = {f["height"]: f.geometry().centroid().asPoint().x() for f in worms.getFeatures()}
    assert sorted(east) == [100, 400, 1000]
    assert east[100] + 50 < east[400] < east[1000] - 50
    assert "separated by commas" in qgis.refusal("worms", qgis.grid(values), HEIGHTS="500, 1,000")
    assert set(column(qgis.vector("worms", qgis.grid(values), HEIGHTS="12,5; 50"), "height")) == {
        12.5,
        50,
    }


def f1(lines, truth, grid):
    return score_lines(lines, truth, 2.5 * grid.cell_size).f1


@pytest.mark.slow
def test_the_consensus_beats_every_single_filter_on_the_models():
    scores = []
    for _, grid, truth in published_trials():
        d = pf.Derivatives(grid, upward=grid.cell_size)
        traced = [pf.trace_lineaments(pf.edge_consensus(d.spectrum)).lines]
        traced += [filter_lines(declared, declared.apply(d)) for declared in EDGE_FILTERS]
        scores.append([f1(lines, truth, grid) for lines in traced])
    consensus, *singles = np.mean(scores, axis=0)
    assert consensus > max(singles)


@pytest.mark.slow
def test_the_consensus_finds_random_blocks():
    scores = []
    for seed in range(500, 508):
        grid, truth = random_survey(seed)
        image = pf.edge_consensus(grid)
        assert 0 <= np.nanmin(image.values) < np.nanmax(image.values) <= 1
        scores.append(f1(pf.trace_lineaments(image).lines, detectable_part(truth, grid), grid))
    assert np.mean(scores) >= 0.9


def test_the_consensus_finds_nothing_in_noise(qgis):
    noise = qgis.grid(np.random.RandomState(0).standard_normal(X.shape) + 0.01 * X)
    image = qgis.run("edgeconsensus", INPUT=noise, OUTPUT=qgis.path())["OUTPUT"]
    assert qgis.vector("lineaments", image).featureCount() == 0
    assert "Try another THRESHOLD" in qgis.warnings


def test_tracing_the_wrong_feature_warns(qgis):
    tilt = qgis.run("tiltangle", INPUT=qgis.grid(BLOCK), OUTPUT=qgis.path())["OUTPUT"]
    qgis.vector("lineaments", tilt, FEATURE=0)
    assert "marks edges with its zero crossings" in qgis.warnings
    qgis.raster("edgeconsensus", tilt)
    assert "expects the gravity or magnetic field" in qgis.warnings
