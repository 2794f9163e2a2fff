import numpy as np
import pytest

from benchmarks.gravity_loops import START, adjusted, loops, score, with_fault
from potential_fields import algorithms as pf
from potential_fields.algorithms.core import monitor


def network(route, hours, values, **options):
    with monitor.noted() as notes:
        found = pf.adjust_network(list(route), START + 3600 * np.array(hours), values, **options)
    return dict(zip(found.names, found.gravity)), found, "\n".join(note.text for note in notes)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_it_is_plain_least_squares(order):
    survey = loops(3, noise=0.01)
    hours = (survey.time - START) / 3600 % 24
    if not order:
        survey = survey._replace(value=survey.truth[survey.station] + 0.01 * np.sin(hours**3))
    days = np.eye(4)[survey.day]
    stations = np.eye(survey.truth.size)[survey.station][:, 1:]
    design = np.hstack([stations, *(days * hours[:, None] ** k for k in range(order + 1))])
    true = np.linalg.lstsq(design, survey.value, rcond=None)[0][: stations.shape[1]]
    found, _, warnings = adjusted(survey, drift_order=order)
    number = found.names[1:].astype(int) - 1
    np.testing.assert_allclose(found.gravity[1:], true[number], atol=2e-4)
    errors = found.scatter[0] * np.sqrt(np.linalg.inv(design.T @ design).diagonal())
    np.testing.assert_allclose(found.error[1:], errors[number], rtol=0.01)
    assert (found.faults, warnings) == ([], "")


def test_the_order_of_the_readings_and_a_file_given_twice_change_nothing():
    survey = loops(4, meters=2)
    rows = np.random.RandomState(0).permutation(2 * survey.day.size) // 2
    shuffled = type(survey)(*(column[rows] for column in survey[:-1]), survey.truth)
    first, second = (adjusted(each)[0] for each in (survey, shuffled))
    for field in ("gravity", "error", "visit_count"):
        a, b = (getattr(found, field)[np.argsort(found.names)] for found in (first, second))
        np.testing.assert_allclose(a, b, atol=1e-7)


@pytest.mark.parametrize("is_jump", [True, False])
@pytest.mark.parametrize("size", [0.15, 98])
@pytest.mark.parametrize("seed", [20, 21, 22])
def test_a_fault_is_found_and_no_station_is_wrong_unawares(seed, size, is_jump):
    found, errors, warnings = adjusted(with_fault(loops(seed), seed, size, is_jump))
    assert [abs(fault.size) for fault in found.faults] == [pytest.approx(size, abs=0.04)]
    assert (np.abs(errors) <= 4 * found.error).all()
    assert np.mean(found.error < 0.02) > 0.9
    assert all(name in warnings for name in found.names[found.error > 0.03])


def test_several_faults_do_not_hide_each_other():
    survey = loops(5, days=8)
    for seed in range(4):
        survey = with_fault(survey, seed, 0.4, seed % 2)
    found, errors, _ = adjusted(survey)
    assert len(found.faults) == 4
    assert (np.abs(errors) <= 4 * found.error).all()


@pytest.mark.slow
def test_sound_surveys_have_no_faults_and_honest_errors():
    alarms, error, within = score(range(500, 560), 0)
    assert alarms <= 0.04
    assert error < 0.01
    assert 0.92 < within < 0.98


def test_an_untied_day_is_refused_by_name_unless_it_has_a_known_station():
    survey = "ABACDC", [0, 1, 2, 24, 25, 26], [10, 11, 10, 50, 52, 50]
    with pytest.raises(pf.InputError, match=r"tied to no base: C, D\."):
        network(*survey, known={"A": 0})
    gravity, *_ = network(*survey, known={"A": 0, "C": 7})
    assert gravity == pytest.approx({"A": 0, "B": 1, "C": 7, "D": 9})
    with pytest.raises(pf.InputError, match="No reading was taken at Z"):
        network(*survey, known={"Z": 0})


def test_two_stations_may_share_a_rough_time_and_a_value():
    gravity, *_ = network("ABCA", [0, 1, 1, 2], [10, 11, 11, 10])
    assert gravity == pytest.approx({"A": 0, "B": 1, "C": 1})


def test_a_day_without_a_repeat_has_large_errors():
    _, found, log = network("ABC", [0, 1, 4], [10, 11, 12])
    assert found.error[2] > 0.15
    assert "Too few stations were read again" in log
    assert "No visit is checked" in log


def test_a_traverse_between_two_known_stations_shows_its_drift():
    gravity, *_ = network("ABC", [0, 2, 4], [10, 11.04, 12.08], known={"A": 0, "C": 2})
    assert gravity["B"] == pytest.approx(1, abs=0.001)


def test_a_dial_starts_a_level_only_where_the_ties_allow():
    gravity, found, _ = network("ABACA", range(5), [10, 11, 108, 110, 108], dial=[1, 1, 2, 2, 2])
    assert (gravity, found.faults) == (pytest.approx({"A": 0, "B": 1, "C": 2}), [])
    gravity, _, log = network("ABA", range(3), [10, 111, 10], dial=[1, 2, 1])
    assert gravity["B"] == pytest.approx(101)
    assert "calibration is trusted" in log


def test_the_meters_height_is_taken_off():
    gravity, *_ = network(
        "ABA", range(3), [10, 10.9, 10], sensor_height=[0.2, 0.7, 0.2], gradient=0.2
    )
    assert gravity["B"] == pytest.approx(1)


def test_a_meter_that_reads_all_night_starts_a_new_day():
    night = np.arange(3, 24, 0.1)
    hours = [0, 1, *night, 25, 26]
    values = [10, 11, *np.interp(night, [4, 23], [10, 10.3]), 12.3, 10.3]
    gravity, found, _ = network("AB" + "A" * night.size + "CA", hours, values)
    assert gravity == pytest.approx({"A": 0, "B": 1, "C": 2}, abs=1e-4)
    assert found.rate.size == 2


def test_meters_are_brought_to_one_scale_and_known_stations_set_it():
    survey = loops(2, days=8, meters=2, noise=0.004)
    survey = survey._replace(
        value=survey.value + 0.005 * survey.meter * survey.truth[survey.station]
    )
    found, _, warnings = adjusted(survey)
    assert found.scale[1] - found.scale[0] == pytest.approx(0.005, abs=0.001)
    assert (found.faults, "scales differ" in warnings) == ([], True)
    ends = 0, survey.truth.argmin(), survey.truth.argmax()
    found, errors, _ = adjusted(survey, known={n: survey.truth[n] for n in ends})
    np.testing.assert_allclose(found.scale, [1, 1.005], atol=5e-4)
    assert errors.std() < 0.01


def test_a_wrong_known_value_is_named_and_not_taken_for_a_jump():
    survey = loops(6)
    near = np.abs(survey.truth[1:]).argmin() + 1
    found, _, warnings = adjusted(survey, known={0: 0, near: survey.truth[near] + 0.5})
    assert f"at {near} by -0." in warnings
    assert found.faults == []


@pytest.mark.parametrize("hours", [0, 3, -8])
def test_the_repeats_show_a_wrong_time_zone(hours):
    survey = loops(7)
    value = survey.value - pf.earth_tide(survey.time, 20, -10)
    survey = survey._replace(value=value, time=survey.time + 3600 * hours)
    _, errors, warnings = adjusted(survey, longitude=20, latitude=-10)
    if hours:
        assert f"{abs(hours)} h {'ahead of' if hours > 0 else 'behind'}" in warnings
    else:
        assert (warnings, errors.std() < 0.012) == ("", True)
