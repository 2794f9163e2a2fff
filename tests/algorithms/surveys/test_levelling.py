"""Levelling and the heading correction, judged by their error against the truth."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import survey_cases as cases
from benchmarks.random_surveys import FAULTS, NOISE, levelling_errors, random_layout
from benchmarks.survey_cases import block, flown
from potential_fields import algorithms as pf
from support import real

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def tied(lines, length, ties, step):
    ends = -100, 200 * lines - 100
    across = [[x + 1j * length * (n + 0.5) / ties for x in ends] for n in range(ties)]
    legs = [*block(lines, 200, length), *(leg[:: 1 - n % 2 * 2] for n, leg in enumerate(across))]
    readings = flown(legs, step)
    return replace(readings, tie=readings.line >= lines)


def left_of(error, readings, order=None):
    error = error + NOISE * np.random.RandomState(0).standard_normal(error.size)
    return np.std(error - pf.level_lines(readings.with_values(readings.value + error), order).level)


@pytest.mark.parametrize("timed", [True, False])
def test_a_steady_drift_leaves_no_tilt(timed):
    readings = tied(9, 2500, 3, 50)
    clock = np.arange(len(readings))
    readings = replace(readings, time=1.6e9 + 5 * clock if timed else None)
    assert left_of(40 * clock / clock.size, readings) < 0.3
    assert left_of(40 * clock / clock.size, readings, 0) < 1.1


def test_the_times_tell_a_drift_that_the_order_of_the_rows_hides():
    readings = tied(12, 3000, 3, 50)
    turn = np.random.RandomState(0).permutation(readings.line_count)[readings.line]
    time = 400 * turn + 5 * (
        np.arange(len(readings)) - np.searchsorted(readings.line, readings.line)
    )
    assert left_of(time / 100, replace(readings, time=1.6e9 + time)) < 0.15


@pytest.mark.parametrize("ties", [2, 3, 4])
@pytest.mark.parametrize("lines", [9, 17, 25])
def test_ties_far_above_the_lines(lines, ties):
    readings = tied(lines, 3000, ties, 100)
    levels = 2 * np.random.RandomState(lines).standard_normal(readings.line_count)
    assert left_of(levels[readings.line] + 60 * readings.tie, readings) < 0.2


@pytest.mark.parametrize("seeds", [[400], pytest.param(range(401, 407), marks=pytest.mark.slow)])
@pytest.mark.parametrize("fault", FAULTS)
def test_levelling_removes_error_and_adds_none(fault, seeds):
    for seed in seeds:
        before, after = levelling_errors(seed, fault, timed=seed % 2 == 0)
        # Chance gives unrelated slopes a common tilt and saddle, which nothing can show.
        share = 1 / 2 if fault == "a level and a slope on each line" else 1 / 3
        assert after < max(share * before, 2 * NOISE)


def test_levelling_follows_the_unit_and_keeps_the_lines_mean():
    readings = random_layout(410).readings
    levels = 5 * np.random.RandomState(0).standard_normal(readings.line_count)
    spoilt = readings.value + levels[readings.line]
    plain, scaled = (
        pf.level_lines(readings.with_values(values)).level for values in (spoilt, 9 + spoilt / 1e3)
    )
    np.testing.assert_allclose(1e3 * scaled, plain, atol=0.01)
    assert plain[~readings.tie].mean() == pytest.approx(0, abs=1e-9)


def test_the_heading_correction_leaves_the_mean_and_the_ties_level_alone():
    readings = tied(21, 4000, 4, 20)
    there_and_back = np.where(readings.line % 2, -2, 2) * ~readings.tie
    found = pf.heading_error(
        readings.with_values(readings.value + there_and_back + 25 * readings.tie)
    )
    assert found.mean() == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(found, there_and_back - there_and_back.mean(), atol=0.1)


def test_a_heading_error_in_all_four_directions():
    readings = tied(20, 4000, 4, 20)
    error = np.array([3.0, -2, 4, 1])[readings.line % 2 + 2 * readings.tie]
    found = pf.heading_error(readings.with_values(readings.value + error))
    np.testing.assert_allclose(found, error - error.mean(), atol=0.1)


@pytest.mark.slow
def test_no_part_of_osborne_is_moved_by_the_heading_correction():
    real("surveys/osborne_lines.csv.xz")
    whole = cases.osborne()
    north = whole.y > np.median(whole.y)
    for readings in (whole, whole.select(north), whole.select(~north)):
        error = pf.heading_error(readings)
        assert abs(error.mean()) < 1e-6
        assert np.abs(error[~readings.tie]).max() < 0.5
