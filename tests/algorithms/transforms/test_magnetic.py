import numpy as np
import pytest

from benchmarks import fields
from benchmarks.fields import dipole, point_mass, relative_error
from potential_fields import algorithms as pf
from two_dipoles import CELL, REGIONAL, X, Y, sources, survey


@pytest.mark.parametrize(
    ("field", "magnetization"),
    [((35, 20), None), ((-35, -15), None), ((70, 170), None), ((-53, 7), (40, -100))],
)
def test_pole_reduction_matches_the_closed_form(field, magnetization):
    result = pf.reduce_to_pole(survey(sources(X, Y, 0, field, magnetization)), field, magnetization)
    assert relative_error(result.values - REGIONAL, sources(X, Y)) < 0.03


@pytest.mark.parametrize("inclination", [-20, 10, 0])
def test_low_latitudes_stay_finite_and_centred(inclination, recwarn):
    field = (inclination, 12)
    grid = pf.Grid(fields.noisy(dipole(X, Y, 400, field), 1), *CELL)
    result = pf.reduce_to_pole(grid, field).values
    assert any("analyticsignal" in str(w.message) for w in recwarn) == (abs(inclination) < 20)
    peak = np.unravel_index(result.argmax(), result.shape)
    assert np.hypot(X[peak], Y[peak]) < 100
    assert result[np.hypot(X, Y) > 2500].std() < 0.05 * result.max()


@pytest.mark.parametrize(
    ("field", "magnetization"), [((15, 20), None), ((0, 5), None), ((-25, 0), (50, 60))]
)
def test_equator_reduction_matches_the_closed_form(field, magnetization):
    result = pf.reduce_to_equator(
        survey(sources(X, Y, 0, field, magnetization)), field, magnetization
    )
    assert relative_error(result.values - REGIONAL, sources(X, Y, 0, (0, field[1]))) < 0.03


def test_pseudo_gravity_is_the_gravity_of_the_same_sphere():
    volume, field = 5e7, (-50, 10)
    grid = survey(dipole(X, Y, 300, field, moment=2 * volume))
    result = pf.pseudo_gravity(grid, field, density=400, intensity=2)
    assert relative_error(result, point_mass(X, Y, 300, 400 * volume)) < 0.03
