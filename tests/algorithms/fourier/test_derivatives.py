import numpy as np
import pytest

from benchmarks import fields
from benchmarks.fields import dipole, gradient, relative_error
from potential_fields import algorithms as pf
from two_dipoles import SLOPE, X, Y, sources, survey


@pytest.mark.parametrize("fourier", [False, True])
def test_derivatives_match_the_closed_form(fourier):
    d = pf.Derivatives(survey(sources(X, Y)), fourier=fourier)
    east, north, down = gradient(sources, X, Y)
    east, north = east + SLOPE[0], north + SLOPE[1]
    assert relative_error(pf.vertical_derivative(d), down) < 0.01
    for azimuth, truth in ((90, east), (0, north), (30, east / 2 + north * 0.75**0.5)):
        assert relative_error(pf.horizontal_derivative(d, azimuth), truth) < 0.01


@pytest.mark.parametrize("fourier", [False, True])
def test_second_derivatives_match_the_closed_form(fourier):
    d = pf.Derivatives(survey(sources(X, Y)), upward=50, fourier=fourier)
    for axis, results in enumerate(
        [(d.east_east, d.east_north, d.east_down), (d.east_north, d.north_north, d.north_down)]
    ):
        truths = gradient(lambda x, y, up, i=axis: gradient(sources, x, y, up=up + 50)[i], X, Y, 1)
        for result, truth in zip(results, truths):
            assert relative_error(result, truth) < 0.01


def test_a_shallow_source_draws_no_stripes():
    x, y = fields.coordinates((129, 129), 50)
    grid = pf.Grid(dipole(x, y, 40, (60, 0)), 50, 50)
    for result in (pf.vertical_derivative(grid), pf.reduce_to_pole(grid, (60, 0))):
        ripple = np.abs(np.diff(result.values[:30, 64], 4)).max() / 16
        assert ripple < 1e-4 * result.values.max()
