import numpy as np
import pytest
from scipy import ndimage

from benchmarks import fields
from benchmarks.fields import gradient, random_survey, relative_error
from benchmarks.rim_bodies import RIMS, rim_body_ratios
from benchmarks.survey_edges import error_ratios
from potential_fields import algorithms as pf
from potential_fields.algorithms.fourier.fill import fill_gaps
from potential_fields.algorithms.fourier.relaxation import cells_near_edge
from support import read, real
from two_dipoles import CELL, SLOPE, X, Y, sources, survey


@pytest.mark.parametrize("seed", range(4))
def test_the_fill_is_linear_and_keeps_the_data(seed):
    shape = np.random.RandomState(seed).randint(30, 120, 2)
    one, other = random_survey(seed, shape), random_survey(seed + 9, shape)
    a, b, both = (
        np.nan_to_num(v).astype(np.float32)
        for v in (one.values, other.values, 2 * one.values - other.values)
    )
    for surface in (a, b, both):
        fill_gaps(surface, one.valid, CELL, (shape - 1) / 2, noise=0)
    assert relative_error(both, 2 * a - b) < 1e-4
    np.testing.assert_allclose(pf.upward_continuation(one, 1e-6).values, one.values, atol=0.01)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
def test_scattered_gaps_hardly_matter(share):
    values = sources(X, Y)
    values[np.random.RandomState(0).random_sample(X.shape) < share] = np.nan
    assert relative_error(pf.vertical_derivative(survey(values)), gradient(sources, X, Y)[2]) < 0.05


def test_noise_draws_no_rim():
    noise = np.random.RandomState(0).standard_normal(X.shape)
    whole = pf.upward_continuation(pf.Grid(noise, *CELL), 100).values
    distance = np.hypot(X, Y)
    cut = pf.upward_continuation(pf.Grid(np.where(distance > 4000, np.nan, noise), *CELL), 100)
    assert np.nanstd(cut.values[distance > 3900]) < 1.6 * whole[distance < 4000].std()


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.slow
def test_survey_edges_beat_the_usual_recipe(ragged):
    ratios = error_ratios(read(real("osborne_tmi.tif")), ragged, windows=16)
    ratios = np.exp(np.log(ratios).mean(0))
    assert (ratios <= (0.85, 0.9, 1.0)).all(), ratios


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("value", [False, True])
def test_the_band_is_a_wrapped_dilation(seed, value):
    random = np.random.RandomState(seed)
    shape = [(4, 3), (90, 400), (700, 3000)][seed % 3]
    mask = ndimage.maximum_filter(
        random.random_sample(shape) < 6 / np.prod(shape), seed * 9 + 1, mode="wrap"
    )
    truth = ndimage.maximum_filter(mask == value, 11, mode="wrap") & (mask != value)
    np.testing.assert_array_equal(cells_near_edge(mask)[not value], np.flatnonzero(truth))


@pytest.mark.parametrize("rim", RIMS)
@pytest.mark.slow
def test_a_strong_body_on_the_rim_does_not_spoil_the_map(rim):
    ratios = np.array([rim_body_ratios(rim, seed) for seed in range(2000, 2006)])
    # The aim is 1.2 at worst. The accuracy page has the few cases that miss it.
    assert np.count_nonzero(ratios.max(1) > 1.2) <= 1
    assert ratios.max() < 1.6
    assert np.exp(np.log(ratios).mean()) < 0.7


def test_one_body_hardly_tilts_the_plane():
    body = 1e4 * np.exp(-((X - X.min()) ** 2 + (Y - 3000) ** 2) / 300**2)
    plane = pf.Spectrum(survey(sources(X, Y) + body)).plane
    assert [plane.per_column / CELL[0], -plane.per_row / CELL[1]] == pytest.approx(SLOPE, rel=0.02)


def test_a_broad_body_on_the_rim_keeps_its_fill():
    def wide(x, y, up=0.0):
        return fields.block(x - X.min(), y, 3000, 1500, 250 + up, 3000 + up)

    assert (
        relative_error(pf.vertical_derivative(survey(wide(X, Y))), gradient(wide, X, Y)[2]) < 0.15
    )
