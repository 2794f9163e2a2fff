"""Grids and readings take a number, and a dummy, the same way."""

import numpy as np
import pytest

from potential_fields.algorithms.core import monitor
from potential_fields.processing_provider.files.text_numbers import parse_numbers
from potential_fields.processing_provider.grids.gaps import blank_dummies
from potential_fields.processing_provider.surveys.formats.table import to_numbers
from potential_fields.processing_provider.surveys.values import without_dummies


@pytest.mark.parametrize(
    ("word", "value"),
    [("1.5D+02", 150), ("1D3", 1000), ("12'345.5", 12345.5), ("****", np.nan), ("#N/A", np.nan)],
)
def test_a_word_is_the_same_number_in_a_grid_and_in_a_table(word, value):
    np.testing.assert_array_equal(parse_numbers(f"2 {word}", "grid"), [2, value])
    values, bad = to_numbers(["2", word])
    np.testing.assert_array_equal(values, [2, value])
    assert not bad


@pytest.mark.parametrize("dummy", [-999, -9998, 9999, -99999.99, -32768, 1e8])
@pytest.mark.parametrize("is_apart", [True, False])
def test_a_lone_dummy_is_a_gap_in_a_grid_and_in_a_column(dummy, is_apart):
    values = np.indices((20, 20)).sum(0, float) + (0 if is_apart else dummy)
    values[0, 0] = dummy
    column = values.flatten()
    with monitor.noted():
        blank_dummies(values, [])
        without_dummies(column, "height")
    assert np.isnan(values).sum() == np.isnan(column).sum() == is_apart
