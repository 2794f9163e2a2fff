import numpy as np
import pytest
from scipy import integrate

from potential_fields import algorithms as pf
from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.gravity import reductions
from potential_fields.algorithms.gravity.density import best_density
from potential_fields.algorithms.gravity.observed import warn_if_observed

CHANCE = np.random.RandomState(0)


def seconds(text):
    return np.datetime64(text, "s").astype(float)


def test_the_tide_is_greatest_under_an_eclipse():
    """On 8 April 2024 the Moon, 359,800 km off, and the Sun stood over 7.6° N, 93.9° W."""
    moon, sun = (gm * 6.378e6 / d**3 for gm, d in ((4.903e12, 3.598e8), (1.327e20, 1.498e11)))
    overhead = 1.16e5 * (2 * (moon + sun) + 3 * moon * 6.378e6 / 3.598e8)
    time = seconds("2024-04-08T18:17")
    assert pf.earth_tide(time, -93.9, 7.6) == pytest.approx(overhead, abs=0.002)
    assert pf.earth_tide(time, -3.9, 0) == pytest.approx(-1.16e5 * (moon + sun), abs=0.002)


def test_the_tide_sums_to_nothing_over_the_earth():
    latitude = np.degrees(np.arcsin(np.linspace(-0.995, 0.995, 200)))[:, None]
    for time in CHANCE.uniform(0, 2e9, 5):
        tide = pf.earth_tide(time, np.arange(0, 360, 5), latitude)
        assert abs(tide.mean()) < 3e-4 < 0.1 < tide.max()


@pytest.mark.parametrize("height", [10.0, 1000.0, 4000.0])
def test_the_cap_is_newtons_integral(height):
    station, edge = 6_371_000 + height, 166_735 / 6_371_000

    def ring(log_angle, radius):
        angle = np.exp(log_angle)
        down = station - radius + 2 * radius * np.sin(angle / 2) ** 2
        return (
            radius**2 * np.sin(angle) * angle * down / np.hypot(down, radius * np.sin(angle)) ** 3
        )

    total = integrate.dblquad(ring, 6_371_000, station, -30, np.log(edge), epsrel=1e-6)[0]
    true = 2 * np.pi * 6.6743e-6 * 2670 * total
    assert reductions.spherical_cap(np.array(height), 2670) == pytest.approx(true, abs=0.001)


def test_below_sea_level_the_cap_changes_sign():
    low, high = reductions.spherical_cap(np.array([-100.0, 100.0]), 2670)
    assert low == pytest.approx(-high, abs=0.01)


def test_the_two_standards_differ_as_published():
    latitude = np.arange(0, 91, 15)
    # The short series that old surveys used is itself up to 0.008 mGal out.
    difference = pf.normal_gravity(latitude) - pf.normal_gravity(latitude, "1967")
    np.testing.assert_allclose(
        difference, 0.8316 + 0.0782 * np.sin(np.radians(latitude)) ** 2, atol=0.01
    )
    with pytest.raises(pf.InputError, match="no standard"):
        pf.normal_gravity(0, "1930")


def hilly_survey(density):
    points = CHANCE.uniform(0, 20_000, (600, 2))
    height = 500 + 0.02 * points[:, 0] + CHANCE.normal(0, 40, 600)
    latitude = 40 + points[:, 1] / 111_000
    gravity = pf.normal_gravity(latitude) - (0.3086 - 4.1936e-5 * density) * height
    # A regional field that follows the land would bias a plain regression by 1,200 kg/m³.
    return points, gravity - 0.001 * points[:, 0], latitude, height


@pytest.mark.parametrize("factor", [10, 1000, 1e-5])
def test_other_units_of_absolute_gravity_are_converted(factor):
    _, gravity, *place = hilly_survey(2670)
    found, true = (pf.gravity_anomalies(gravity * f, *place).bouguer for f in (factor, 1))
    np.testing.assert_allclose(found, true, atol=1e-6)


def test_relative_gravity_keeps_its_shape():
    _, gravity, *place = hilly_survey(2670)
    with pytest.warns(UserWarning, match="level is arbitrary"):
        found = pf.gravity_anomalies(gravity - gravity[0], *place).bouguer
    true = pf.gravity_anomalies(gravity, *place).bouguer
    np.testing.assert_allclose(found, true - np.median(true), atol=1e-6)


@pytest.mark.parametrize("density", [2000, 2900])
def test_the_best_density_ignores_a_regional_field(density):
    points, *survey = hilly_survey(density)
    best = best_density(points, pf.gravity_anomalies(*survey), None, 2670)
    assert best.density == pytest.approx(density, abs=30)


def test_flat_ground_has_no_best_density_and_feet_an_impossible_one():
    points, gravity, latitude, height = hilly_survey(2670)
    flat = pf.gravity_anomalies(980_000 + CHANCE.normal(0, 0.1, 600), latitude, height / 1e3)
    assert best_density(points, flat, None, 2670) is None
    with pytest.warns(UserWarning, match="may be in feet"):
        best_density(points, pf.gravity_anomalies(gravity, latitude, height / 0.3048), None, 2670)


STATIONS = ["station", "value", "error", "visits"]


@pytest.mark.parametrize(
    ("level", "spread", "fields", "advice"),
    [
        (978_600, 100, [], "'Gravity anomaly' on the stations"),
        (9_812_000, 300, [], "observed gravity"),
        (9.79e8, 1e4, [], "observed gravity"),
        (9.806, 1e-4, [], "observed gravity"),
        (0, 20, STATIONS, "observed gravity"),
        (4200, 20, ["Station", "Value", "meter", "tide"], "'Gravity stations'"),
        (0, 20, [*STATIONS, "bouguer"], None),
        (978_600, 20, [*STATIONS, "bouguer"], "observed gravity"),
        (-183, 10, ["station", "value"], None),
        (9.8, 3, [], None),
        (52_000, 100, [], None),
        (np.nan, 1, [], None),
    ],
)
def test_observed_gravity_is_noticed_and_nothing_else(level, spread, fields, advice):
    values = level + CHANCE.normal(0, spread, (30, 40))
    values[0] = np.nan
    with monitor.noted() as notes:
        assert warn_if_observed(values, "survey", fields) == bool(advice)
    assert [advice in note.text for note in notes] == [True] * bool(advice)
