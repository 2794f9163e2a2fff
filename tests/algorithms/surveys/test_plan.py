from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_surveys import random_layout
from benchmarks.survey_cases import block, flown, sampled
from potential_fields import algorithms as pf
from potential_fields.algorithms.surveys.layout.plan import Plan, axial_difference

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def planned(readings):
    readings = replace(readings, line=pf.find_lines(readings))
    readings = replace(readings, tie=pf.find_ties(readings))
    return readings, Plan(readings)


def ties_of(*legs):
    return np.flatnonzero(planned(flown(legs, 20))[1].is_tie).tolist()


@pytest.mark.parametrize("names", ["lines", "flights", "recurring", "none"])
@pytest.mark.parametrize("seed", range(300, 308))
def test_the_plan_is_the_same_whatever_the_names(seed, names):
    true, flight, azimuth, spacing = random_layout(seed)
    line = {"lines": true.line, "flights": flight, "recurring": true.line % 7, "none": -1}[names]
    found, plan = planned(replace(true, line=line, tie=False, time=true.time if seed % 2 else None))
    assert found.line_count == true.line_count
    assert (found.line < 0).mean() < 0.02
    assert (found.tie != true.tie).mean() < 0.01
    assert plan.main_block.spacing == pytest.approx(spacing, rel=0.02)
    assert axial_difference(plan.main_block.azimuth, azimuth) < 0.5


@pytest.mark.parametrize("apart", [[0], [0, 60], [0, 60, 120], [0, 5, 1500, 1505]])
def test_ties_that_lie_close_together_are_still_the_ties(apart):
    ties = [(-50 + (1000 + y) * 1j, 4050 + (1000 + y) * 1j) for y in apart]
    assert ties_of(*block(21, 200, 4000), *ties) == list(range(21, 21 + len(apart)))


def test_three_lines_and_a_long_tie():
    assert ties_of(*block(3, 200, 3000), (-3000 + 900j, 3000 + 900j)) == [3]


def test_an_infill_across_the_lines_makes_no_ties():
    infill = [(1000 + 1j * y, 2000 + 1j * y) for y in range(2000, 3000, 50)]
    assert ties_of(*block(21, 200, 8000), *infill) == []


@pytest.mark.parametrize("times", [2, 3])
def test_lines_flown_again_keep_their_spacing(times):
    legs = [np.add(leg, 3 * again) for again in range(times) for leg in block(10, 200, 3000)]
    plan = planned(flown(legs, 20))[1]
    assert plan.main_block.spacing == pytest.approx(200, abs=7)
    np.testing.assert_allclose(plan.spacings, 200, atol=7)


def test_a_line_off_its_track_shows_in_its_own_spacing():
    legs = block(11, 200, 3000)
    legs[5] = legs[5][0] + 120, legs[5][1] + 120
    plan = planned(flown(legs, 20))[1]
    np.testing.assert_allclose(plan.spacings[4:8], [200, 80, 80, 200])
    assert plan.main_block.spacing == pytest.approx(200)


@pytest.mark.parametrize("named", [True, False])
def test_blocks_of_other_spacings_and_directions_are_all_filled(named):
    turned = [tuple(12_000 + end * np.exp(-0.7j) for end in leg) for leg in block(8, 500, 6000)]
    small = [tuple(6000 + end * 1j for end in leg) for leg in block(12, 25, 250)]
    readings = flown([*block(40, 50, 4000), *turned, *small], 10)
    readings, plan = planned(readings if named else replace(readings, line=-1))
    found = [(round(b.azimuth) % 180, round(b.spacing), b.lines.size) for b in plan.blocks]
    assert found == [(0, 50, 40), (40, 500, 8), (90, 25, 12)]
    between = 12_000 + (np.arange(250, 3500, 500) + 3000j) * np.exp(-0.7j)
    grid = pf.grid_readings(readings, 50)
    assert np.isfinite(sampled(grid, between.real, between.imag)).all()
    assert np.isnan(sampled(grid, np.array([2300]), np.array([2000]))).all()


def test_a_name_that_recurs_in_a_file_sorted_by_name():
    east = [tuple(6000 + end * 1j for end in leg) for leg in block(6, 200, 2000)]
    legs = [leg for pair in zip(block(6, 200, 2000), east) for leg in pair]
    readings = flown(legs, 20)
    found = pf.find_lines(replace(readings, line=readings.line // 2))
    np.testing.assert_array_equal(found, readings.line)


def test_a_true_name_keeps_its_readings():
    """Though its line winds, has a gap and a stray fix, or its rows are shuffled."""
    straight = flown(block(6, 200, 3000), 10)
    x = straight.x + 150 * np.sin(straight.y / 150)
    x[450] += 5000
    winding = replace(straight, x=x).select(np.abs(straight.y - 2000) > 100)
    shuffled = straight.select(np.random.RandomState(0).permutation(len(straight)))
    for readings in (winding, shuffled):
        np.testing.assert_array_equal(pf.find_lines(readings), readings.line)


def test_the_plan_of_twenty_thousand_lines():
    readings = flown([*block(20_000, 1, 100), (-1 + 50j, 20_000 + 50j)], 10)
    readings, plan = planned(readings)
    assert np.flatnonzero(plan.is_tie).tolist() == [20_000]
    assert plan.main_block.spacing == pytest.approx(1)


def test_loops_of_scattered_stations_are_no_lines():
    x, y = np.random.RandomState(0).uniform(0, 1e4, (2, 3000))
    plan = planned(pf.Readings(x, y, 0, np.arange(3000) // 40))[1]
    assert plan.main_block is None
    assert not plan.is_tie.any()
