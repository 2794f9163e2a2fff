from dataclasses import replace

import numpy as np
import pytest

from benchmarks import survey_cases as cases
from benchmarks.survey_cases import rms
from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.raw_survey import degrees
from support import real

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MIDNIGHT = 1_719_792_000.0


def profile(values):
    steps = np.arange(len(values))
    return pf.Readings(7.0 * steps, 0, values, 0, MIDNIGHT + steps / 10)


def quiet_line(seed=0, size=2000):
    noise = 0.05 * np.random.RandomState(seed).standard_normal(size)
    return 50_000 + 40 * np.sin(np.arange(size) / 70) + noise


def turned(readings, angle):
    places = (readings.x + 1j * readings.y) * np.exp(1j * np.radians(angle))
    return replace(readings, x=places.real + 5e5, y=places.imag + 7e6)


@pytest.mark.parametrize("seed", [200, 201])
def test_the_chain_recovers_the_field(seed):
    raw = pf.make_raw_survey(seed, size=6000)
    readings, lag, gain = cases.corrected(raw)
    assert lag == pytest.approx(raw.lag, abs=0.03)
    assert gain > 10
    assert np.std(readings.value - raw.anomaly) < 1
    assert np.std(raw.survey.readings.value - raw.anomaly) > 15
    assert cases.grid_error(raw, pf.grid_readings(readings), 6000) < 0.05


def test_the_chain_leaves_clean_data_alone():
    raw = pf.make_raw_survey(202, (), 6000)
    readings, lag, _ = cases.corrected(raw)
    assert lag == 0
    assert rms(readings.value - raw.survey.readings.value) < 0.05


@pytest.mark.parametrize("at", [[0], [1], [500], [1999], [500, 501], [500, 503], [700, 701, 702]])
def test_spikes_go_and_nothing_else(at):
    added = np.zeros(2000)
    added[at] = [90, -150, 60][: len(at)]
    spikes = pf.find_spikes(profile(quiet_line() + added))
    assert np.flatnonzero(spikes).tolist() == at
    np.testing.assert_allclose(spikes, added, atol=1)


@pytest.mark.parametrize("width", [1, 1.2, 2, 4])
@pytest.mark.parametrize("shift", [0, 0.3, 0.5])
def test_a_sharp_anomaly_stays(width, shift):
    u = (np.arange(2000) - 900 - shift) / width
    for shape in (np.exp(-(u**2) / 2), 1 / (1 + u**2), u / (1 + u**2) ** 2):
        assert not pf.find_spikes(profile(quiet_line() + 3000 * shape)).any()


def test_a_lost_lock_is_bridged_if_short_and_else_lost():
    values = quiet_line()
    values[100:102] = values[400:420] = 0
    values[900:908] += [-5e3, -13e3, -900, 8e3, 14e3, -21e3, 6e3, -2e3]
    mended = values - pf.find_spikes(profile(values))
    assert np.flatnonzero(np.isnan(mended)).tolist() == [*range(400, 420), *range(900, 908)]
    assert np.nanmax(np.abs(mended - quiet_line())) < 0.3


def test_a_threshold_spares_smaller_spikes():
    added = np.zeros(2000)
    added[[300, 900]] = 8, 80
    assert np.flatnonzero(pf.find_spikes(profile(quiet_line() + added), 20)).tolist() == [900]


def test_the_base_is_despiked_and_never_extrapolated():
    clock = MIDNIGHT + np.arange(-3600, 3600, 10.0)
    field = 48_000 + 20 * np.sin(clock / 900)
    field[[100, 400]], field[500] = 48_700, 0
    time = MIDNIGHT + np.array([-2600.5, 401, 1399, 3900, 9000])
    with pytest.warns(UserWarning, match="gap at 1 readings") as told:
        found = pf.diurnal_variation(pf.Readings(time, 0, 0, time=time), clock, field, 48_000)
    assert len(told) == 2
    np.testing.assert_allclose(found[:3], 20 * np.sin(time[:3] / 900), atol=0.02)
    assert found[3] == pytest.approx(field[-1] - 48_000, abs=0.02)
    assert np.isnan(found[4])


def test_a_clock_in_another_zone_is_named():
    clock = MIDNIGHT + np.arange(0, 3600, 10.0)
    readings = pf.Readings(clock[5:-5], 0, 0, time=clock[5:-5] - 10 * 3600)
    with pytest.raises(pf.InputError, match=r"changed by \+10 hours"):
        pf.diurnal_variation(readings, clock, np.full(clock.size, 5e4))


@pytest.mark.parametrize(("lag", "angle"), [(0, 30), (0, 60), (0.7, 35), (-0.5, 90), (2, 60)])
def test_an_oblique_strike_is_no_lag(lag, angle):
    along, line = (a.ravel() for a in np.meshgrid(np.arange(-4000, 4000, 6.0), np.arange(24)))
    sense = 1 - 2 * (line % 2)
    x, y, time = sense * along, 200.0 * (line - 12), MIDNIGHT + 200 * line + along / 60
    across = (x - sense * 60 * lag) * np.sin(np.radians(angle)) - y * np.cos(np.radians(angle))
    noise = 0.3 * np.random.RandomState(0).standard_normal(x.size)
    field = sum(2e6 / ((across - at) ** 2 + 1e4) for at in (-1400, -300, 1100)) + noise
    assert pf.estimate_lag(turned(pf.Readings(x, y, field, line, time), 25)).lag == pytest.approx(
        lag, abs=0.02
    )


def test_moving_back_follows_the_track_beyond_its_start():
    moved = pf.move_back(profile(quiet_line()), 0.5, 3)
    np.testing.assert_allclose(moved.x, 7.0 * np.arange(2000) - 38, atol=1e-3)


def test_heading_from_the_survey_and_from_a_clover_leaf():
    raw = pf.make_raw_survey(203, ("heading",), 6000)
    readings, truth = raw.survey.readings, raw.survey.readings.value - raw.anomaly
    assert rms(pf.heading_error(turned(readings, 50)) - truth) < 0.3 < rms(truth)

    along, line = (a.ravel() for a in np.meshgrid(np.arange(-900, 1000, 7.0), np.arange(4)))
    angle = line * np.pi / 2
    x, y = 300 + along * np.sin(angle), along * np.cos(angle)
    leaf = pf.Readings(x, y, 5e4 + 0.02 * x + np.array([3, 1, -2, -2])[line], line)
    found = pf.heading_error(readings, leaf)
    east, west = (found[readings.line == n].mean() for n in (0, 1))
    assert (east - west, found.mean()) == pytest.approx((3, 0), abs=0.05)
    with pytest.raises(pf.InputError, match="no clover-leaf"):
        pf.heading_error(readings, readings)


def test_compensation_finds_the_aircraft_and_spares_a_towed_sensor():
    raw = pf.make_raw_survey(204, ("aircraft",), 4000)
    found, readings = pf.compensate(*raw.survey, *raw.calibration), raw.survey.readings
    wobble, left = (
        np.diff(readings.value - raw.anomaly - x, 1)[np.diff(readings.line) == 0]
        for x in (0, found.aircraft)
    )
    assert rms(left) < 0.06 < rms(wobble) / 2
    assert found.merit_before > 10 * found.merit_after
    assert not pf.compensate(*pf.make_raw_survey(204, (), 4000).survey).aircraft.any()


def test_the_reference_field_is_the_igrf_at_each_reading():
    chance = np.random.RandomState(0)
    places = chance.uniform([-180, -85, 0, 1950], [180, 85, 5000, 2029], (12, 4))
    expected = [float(pf.main_field(*place).intensity) for place in places]
    np.testing.assert_allclose(pf.reference_intensity(*places.T), expected, atol=0.1)
    assert degrees(np.zeros(1), np.zeros(1)) == (141, -22)


def test_crossings_of_a_plane_with_known_levels():
    along, line = (a.ravel() for a in np.meshgrid(np.arange(-50, 1000, 10.0), np.arange(8)))
    tie = line >= 5
    aside = np.where(tie, 400 * (line - 5), 200 * line)
    x, y = np.where(tie, aside, along), np.where(tie, along, aside)
    found = pf.find_crossings(turned(pf.Readings(x, y, x - 2 * y + 10 * line, line, tie=tie), 17))
    assert found.x.size == 15
    np.testing.assert_allclose(found.misfit, 10 * (found.line[0] - found.line[1]), atol=1e-5)


@pytest.mark.parametrize("order", [0, 1])
def test_levelling_finds_its_order(order):
    readings = pf.make_raw_survey(205, (), 6000).survey.readings
    level, slope = 10 * np.random.RandomState(1).standard_normal((2, 40))[:, readings.line]
    added = level + order * slope * np.where(readings.tie, readings.y, readings.x) / 3000
    found = pf.level_lines(readings.with_values(readings.value + added))
    assert found.order == order
    assert np.median(np.abs(found.after)) < 0.2
    # No survey can show a common tilt or twist.
    free = np.array([0 * added + 1, readings.x, readings.y, readings.x * readings.y]).T[
        :, : 1 + 3 * order
    ]
    left = found.level - added
    assert rms(left - free @ np.linalg.lstsq(free, left, rcond=None)[0]) < 0.3


@pytest.mark.slow
def test_osborne_is_levelled_without_harm():
    real("surveys/osborne_lines.csv.xz")
    readings = cases.osborne()
    np.testing.assert_array_equal(pf.find_ties(readings), readings.tie)
    found = pf.level_lines(readings)
    assert found.after.size == 2097
    assert np.abs(found.level[~readings.tie]).max() < 0.1
    assert 18 < found.level[readings.tie].min() < found.level[readings.tie].max() < 31
    assert not pf.find_spikes(readings.with_values(readings.value - found.level)).any()


@pytest.mark.parametrize(
    ("spacing", "jitter", "step"), [(20, 0.05, 0.1), (10, 0.4, 1), (200, 1, 7)]
)
def test_a_track_is_split_into_lines_and_ties(spacing, jitter, step):
    corners = [(25 * spacing * end, spacing * n) for n in range(12) for end in (n % 2, 1 - n % 2)]
    corners += [
        (spacing * (4 + 8 * n), spacing * y) for n in range(3) for y in (12, -1)[:: 1 - n % 2 * 2]
    ]
    corners = np.array(corners) @ [1, 1j]
    chainage = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    at = np.arange(0, chainage[-1], step)
    places = np.interp(at, chainage, corners)
    x, y = [places.real, places.imag] + jitter * np.random.RandomState(0).standard_normal(
        (2, at.size)
    )
    readings = turned(pf.Readings(x, y, 0, time=MIDNIGHT + at / 5), 40)
    line, leg = pf.split_lines(readings), np.searchsorted(chainage, at, "right") - 1
    tie = pf.find_ties(replace(readings, line=line))
    flown = [np.bincount(line[leg == 2 * n] + 1) for n in range(15)]
    assert len({counts.argmax() for counts in flown} - {0}) == 15
    assert min(counts.max() / counts.sum() for counts in flown) > 0.85
    assert [tie[leg == 2 * n].mean() > 0.5 for n in range(15)] == [False] * 12 + [True] * 3
    assert (line[(leg % 2 == 1) & (leg < 22)] < 0).mean() > 0.5


def test_scattered_stations_have_no_lines():
    x, y = np.random.RandomState(0).uniform(0, 1e4, (2, 3000))
    assert (pf.split_lines(pf.Readings(x, y, 0)) == -1).all()


def test_the_quality_checks_pass_a_good_survey_and_name_each_fault():
    raw = pf.make_raw_survey(206, (), 3000)
    readings = raw.survey.readings
    good = pf.check_survey(readings, raw.base_time, raw.base_value)
    assert not good.flags.any()
    assert False not in [check.passed for check in good.checks]
    values = readings.value.copy()
    values[700] += 50
    storm = raw.base_value + 100 * np.sin(raw.base_time / 500)
    kept = np.abs(np.arange(len(readings)) - 1200) > 10
    bad = pf.check_survey(
        readings.with_values(values).select(kept), raw.base_time[:850], storm[:850]
    )
    assert {r for text in bad.reasons(bad.flags > 0) for r in text.split("; ")} == {
        "spike",
        "fourth difference",
        "gap before it",
        "no base station",
        "unquiet base station",
        "magnetic storm",
    }
