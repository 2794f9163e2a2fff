import numpy as np
import pytest

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.layers import Layers


@pytest.mark.parametrize("gravity", [False, True])
def test_a_layer_has_the_field_of_its_prism(gravity):
    layers = Layers(50.0, gravity)
    contrast = 300 if gravity else 1
    layers.add(contrast * layers.band(layers.x, 2000) * layers.band(layers.y, 3000), 200, 900)
    ring = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (1000, 1500) + (7475, -7475)
    stations = pf.Grid(np.zeros((300, 300)), 50, 50)
    exact = pf.prism_field(
        stations, [pf.Prism([ring], 200, 900, contrast)], None if gravity else (90, 0)
    )
    assert np.ptp(layers.field() - exact.values) < 0.02 * np.ptp(exact.values)


def test_the_seed_decides_the_geology():
    first, again, other = (pf.make_geology("dykes", seed).grid.values for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.3


def test_an_unknown_name_lists_the_known():
    with pytest.raises(pf.InputError, match="deep dykes"):
        pf.make_geology("kimberlites")
