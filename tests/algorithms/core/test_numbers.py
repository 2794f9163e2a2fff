import numpy as np
import pytest
from scipy import ndimage

from potential_fields.algorithms.core.round_numbers import round_number
from potential_fields.algorithms.core.units import metres_in
from potential_fields.algorithms.core.windows import largest_nearby
from potential_fields.algorithms.fourier.bounds import limited


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("Feet", 0.3048), ("US survey foot", 0.3048006096), ("kilometers", 1000), ("degrees", None)],
)
def test_units(unit, metres):
    assert metres_in(unit) == (metres and pytest.approx(metres, rel=1e-9))


@pytest.mark.parametrize(
    ("value", "nearest", "next_up"), [(0.031, 0.02, 0.05), (200, 200, 200), (7500, 1e4, 1e4)]
)
def test_round_numbers(value, nearest, next_up):
    assert (round_number(value), round_number(value, up=True)) == pytest.approx((nearest, next_up))


def test_the_largest_nearby_is_scipys():
    image = np.random.RandomState(0).standard_normal((9, 30))
    np.testing.assert_array_equal(largest_nearby(image, 3), ndimage.maximum_filter(image, 7))


def test_a_value_far_beyond_its_bound_levels_off_without_overflow():
    assert limited(np.float32([-1e6]), np.float32([1e-8])) == pytest.approx(-1e-8)
