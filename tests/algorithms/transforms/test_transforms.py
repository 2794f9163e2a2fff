import numpy as np
import pytest

from benchmarks import fields
from benchmarks.fields import gradient, point_mass, random_survey, relative_error
from potential_fields import algorithms as pf
from potential_fields.algorithms.transforms.power_spectrum import power_spectrum
from support import read, real
from two_dipoles import CELL, REGIONAL, X, Y, sources, survey


def test_two_half_derivatives_make_a_whole_one():
    half = pf.vertical_derivative(survey(sources(X, Y)), 0.5)
    assert relative_error(pf.vertical_derivative(half, 0.5), gradient(sources, X, Y)[2]) < 0.01


@pytest.mark.parametrize("up", [100, 400, -2 * CELL[1]])
def test_continuation_matches_the_closed_form(up):
    grid = survey(sources(X, Y))
    result = pf.upward_continuation(grid, up) if up > 0 else pf.downward_continuation(grid, -up)
    assert relative_error(result.values - REGIONAL, sources(X, Y, up)) < (0.01 if up > 0 else 0.03)


@pytest.mark.parametrize("max_gain", [3, 20])
def test_downward_continuation_peaks_at_the_largest_gain(max_gain):
    spike = np.zeros((128, 128))
    spike[64, 64] = 1
    response = pf.downward_continuation(pf.Grid(spike, 1, 1), 3, max_gain).values
    assert np.abs(np.fft.rfft2(response)).max() == pytest.approx(max_gain, rel=0.01)


def packet(wavelength, azimuth):
    phase = 2 * np.pi * fields.across(X, Y, azimuth - 90) / wavelength
    return 100 * np.sin(phase) * np.exp(-(X**2 + Y**2) / 2000**2)


def test_band_pass_separates_wavelengths():
    short, middle, long = (packet(length, 20) for length in (170, 500, 1700))
    grid = survey(short + middle + long)
    assert relative_error(pf.band_pass(grid, 290, 850), middle) < 0.05
    assert relative_error(pf.band_pass(grid, 850).values - REGIONAL, long) < 0.05
    # Half of a wave at the limit passes, judged at the packet's heart, where it is one wave.
    heart = np.hypot(X, Y) < 300
    halved = pf.band_pass(survey(middle), None, 500).values
    assert relative_error(halved[heart], middle[heart] / 2) < 0.05


def test_directional_filter_takes_the_cosine_of_the_strike():
    along, oblique = packet(300, 120), packet(300, 90)
    grid = survey(along + oblique)
    rejected, passed = (pf.directional_filter(grid, 30, keep).values for keep in (False, True))
    assert relative_error(rejected + passed - REGIONAL, along + oblique) < 0.001
    plain = pf.directional_filter(pf.Grid(along + oblique, *CELL), 30, keep=True)
    assert relative_error(plain, along + 0.75 * oblique) < 0.03


@pytest.mark.parametrize("order", range(4))
def test_a_trend_is_the_least_squares_polynomial(order):
    grid = random_survey(order)
    x, y = (part[grid.valid] for part in fields.coordinates(grid.shape, 0.01))
    design = np.column_stack([x**i * y**j for i in range(4) for j in range(4) if i + j <= order])
    truth = design @ np.linalg.lstsq(design, grid.values[grid.valid], rcond=None)[0]
    residual, trend = pf.remove_trend(grid, order)
    np.testing.assert_allclose(trend.values[grid.valid], truth, atol=1e-3)
    np.testing.assert_allclose(residual.values + trend.values, grid.values, atol=1e-3)


def test_the_spectrum_gives_the_depths_of_two_sources():
    field = point_mass(X, Y, 800) + point_mass(X - 900, Y, 130, 1e8)
    segments = power_spectrum(pf.Spectrum(pf.Grid(field, *CELL))).segments
    assert [segments[0].depth, segments[-1].depth] == pytest.approx([800, 130], rel=0.08)


def test_white_noise_has_the_power_of_its_variance():
    noise = np.random.RandomState(0).normal(0, 3, X.shape)
    found = power_spectrum(pf.Spectrum(pf.Grid(noise, *CELL)))
    assert np.median(found.power[40:]) == pytest.approx(9 * CELL[0] * CELL[1], rel=0.05)


def test_svd_removes_noise_and_spares_a_clean_grid():
    clean = sources(X, Y)
    noisy = fields.noisy(clean, 2)
    assert relative_error(pf.svd_denoise(survey(clean)).values - REGIONAL, clean) < 0.001
    assert relative_error(pf.svd_denoise(pf.Grid(noisy, *CELL)), clean) < 0.4 * relative_error(
        noisy, clean
    )
    kept = np.linalg.svd(pf.svd_denoise(pf.Grid(noisy, *CELL), 3).values, compute_uv=False)
    # The plane adds two to the rank.
    assert kept[5] < 1e-5 * kept[0] < kept[2]


def test_svd_tiles_leave_no_seam():
    x, y = fields.coordinates((60, 2100), 50)
    field = np.sin(x / 900) * np.cos(y / 700)
    assert np.abs(pf.svd_denoise(pf.Grid(field, 50, 50), 4).values - field).max() < 1e-4


def test_svd_spares_a_real_survey():
    values = read(real("osborne_tmi.tif"))
    assert relative_error(pf.svd_denoise(pf.Grid(values, 50, 50)), values) < 0.002


def test_no_depth_comes_from_waves_wider_than_the_survey():
    strip = np.where(np.abs(fields.across(X, Y, 45)) < 500, point_mass(X, Y, 150), np.nan)
    found = power_spectrum(pf.Spectrum(pf.Grid(strip, *CELL)))
    assert found.wavelength[found.segments[0].rings.start] < 3000
