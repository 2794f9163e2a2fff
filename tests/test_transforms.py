import numpy as np
import pytest
from scipy import ndimage

from benchmarks import fields
from benchmarks.fields import dipole, gradient, point_mass, random_survey, relative_error
from benchmarks.survey_edges import error_ratios
from potential_fields import algorithms as pf
from potential_fields.algorithms.fourier.fill import fill_gaps
from potential_fields.algorithms.fourier.relaxation import cells_near_edge
from potential_fields.algorithms.transforms.power_spectrum import power_spectrum
from support import read, real

CELL = (40.0, 55.0)
X, Y = fields.coordinates((190, 250), *CELL)
SLOPE = (0.004, -0.003)
REGIONAL = 50_000 + SLOPE[0] * X + SLOPE[1] * Y


def sources(x, y, up=0.0, field=fields.POLE, magnetization=None):
    return dipole(x - 700, y + 400, 400 + up, field, magnetization) + dipole(
        x + 900, y - 600, 520 + up, field, magnetization, -1.5e8
    )


def survey(values):
    return pf.Grid(values + REGIONAL, *CELL)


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


def test_a_shallow_source_draws_no_stripes():
    x, y = fields.coordinates((129, 129), 50)
    grid = pf.Grid(dipole(x, y, 40, (60, 0)), 50, 50)
    for result in (pf.vertical_derivative(grid), pf.reduce_to_pole(grid, (60, 0))):
        ripple = np.abs(np.diff(result.values[:30, 64], 4)).max() / 16
        assert ripple < 1e-4 * result.values.max()


def test_noise_draws_no_rim():
    noise = np.random.RandomState(0).standard_normal(X.shape)
    whole = pf.upward_continuation(pf.Grid(noise, *CELL), 100).values
    distance = np.hypot(X, Y)
    cut = pf.upward_continuation(pf.Grid(np.where(distance > 4000, np.nan, noise), *CELL), 100)
    assert np.nanstd(cut.values[distance > 3900]) < 1.6 * whole[distance < 4000].std()


@pytest.mark.parametrize("ragged", [False, True])
def test_survey_edges_beat_the_usual_recipe(ragged):
    ratios = error_ratios(read(real("osborne_tmi.tif")), ragged, windows=16)
    assert (ratios <= (0.85, 0.9, 1.0)).all(), ratios


def test_no_depth_comes_from_waves_wider_than_the_survey():
    strip = np.where(np.abs(fields.across(X, Y, 45)) < 500, point_mass(X, Y, 150), np.nan)
    found = power_spectrum(pf.Spectrum(pf.Grid(strip, *CELL)))
    assert found.wavelength[found.segments[0].rings.start] < 3000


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
