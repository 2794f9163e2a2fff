import numpy as np
import pytest

from benchmarks import fields
from benchmarks.noise import KINDS, noise_of, noise_ratio, signals
from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import ragged_gaps
from support import read, real

SHAPE = (300, 300)


@pytest.fixture(scope="module")
def under():
    return dict(signals(7))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_noise_is_found_within_a_factor_of_two(under, kind):
    for name, signal in under.items():
        # It must show above the layer's own power at some wavelength.
        deviation = 15 if "layer" in name else 1
        assert 0.5 < noise_ratio(signal, kind, deviation, 11) < 2, name


@pytest.mark.parametrize("name", ["osborne_tmi.tif", "blanca_rtp.gxf"])
@pytest.mark.slow
def test_noise_under_a_real_survey(name):
    survey = read(real(name))
    for kind in KINDS:
        assert 0.5 < noise_ratio(survey, kind, 5, 12) < 2, kind


def test_signal_is_no_noise(under):
    for signal in (*under.values(), fields.random_survey(0, SHAPE).values):
        assert pf.estimate_noise(pf.Grid(signal, 50, 50)).deviation <= 1e-3 * np.nanstd(signal)


@pytest.mark.parametrize("kind", ["gridded", "along lines"])
def test_the_noise_of_a_derivative_is_foretold(kind):
    generator = np.random.RandomState(0)
    values = np.where(ragged_gaps(SHAPE, generator), np.nan, noise_of(kind, SHAPE, generator))
    d = pf.Derivatives(pf.Grid(values, 40, 60), 50)
    for order in (1, 2):
        assert d.noise(order) == pytest.approx(
            np.nanstd(pf.vertical_derivative(d, order).values), rel=0.2
        )


def test_information_ends_at_twice_the_line_spacing_across_the_lines():
    survey = fields.block(*fields.coordinates(SHAPE, 50), 900, 900, 150, 900)
    found = pf.estimate_noise(
        pf.Grid(survey + noise_of("line levels", SHAPE, np.random.RandomState(0)), 50, 50)
    )
    assert found.wavelengths[found.azimuths.argmin()] >= 2 * 200
    assert found.wavelengths[np.abs(found.azimuths - 90).argmin()] < 2 * 200


def test_gridded_noise_gives_no_lineaments():
    noise = pf.Grid(5 * noise_of("gridded", SHAPE, np.random.RandomState(0)), 50, 50)
    assert pf.trace_lineaments(pf.edge_consensus(noise)).length.sum() < 25_000
