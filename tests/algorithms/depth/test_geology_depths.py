import warnings

import numpy as np
import pytest
from scipy import fft

from benchmarks import depths, fields
from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.layers import Layers
from potential_fields.algorithms.transforms.power_spectrum import power_spectrum

SEEDS = (2001, 2002)
NORTH_SOUTH = np.array([(5000.0, -1500), (5000, -8500)])


def cases(name):
    return [pf.make_geology(name, seed) for seed in SEEDS]


def median_error(name, method):
    return np.median(np.abs(np.concatenate([depths.errors(c, method(c)) for c in cases(name)])))


def dyke(noise=0.0, phase=0.0):
    """A sheet 200 m down that strikes north at 5 km east. `phase` turns its magnetization."""
    u = 50.0 * np.indices((200, 200))[1] - 5000
    field = (2e4 * np.exp(1j * np.radians(phase)) / (200 + 1j * u)).real
    return pf.Grid(field + noise * np.random.RandomState(0).standard_normal(u.shape), 50, 50)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("reversed dykes", 0.08),
        ("blocks", 0.08),
        ("deep dykes", 0.14),
        ("blocks in a host", 0.14),
        ("gravity contacts dipping 60°", 0.08),
    ],
)
@pytest.mark.slow
def test_depth_along_rough_lines_under_a_regional_slope(name, most):
    def sloping(case):
        slope = (0.02 if case.gravity else 2) * np.indices(case.grid.shape).sum(0)
        return depths.along_lines(case._replace(grid=pf.Grid(case.grid.values + slope, 50, 50)))

    assert median_error(name, sloping) <= most


@pytest.mark.slow
def test_the_range_holds_the_truth_about_nine_times_in_ten():
    held = [
        depths.holds_truth(c, depths.along_lines(c))
        for name in depths.CASES
        for c in cases(name)[:1]
    ]
    assert 0.8 <= np.concatenate(held).mean() <= 0.95


@pytest.mark.slow
def test_the_range_is_narrower_where_the_data_are_better():
    found = (depths.along_lines(cases(name)[0]).fields for name in ("blocks", "blocks in a host"))
    clean, busy = (np.median(one["depth_max"] - one["depth_min"]) for one in found)
    assert clean < 0.8 * busy


@pytest.mark.parametrize(
    "name", ["contacts dipping 30°", "contacts dipping 60°", "gravity contacts dipping 45°"]
)
@pytest.mark.slow
def test_dip_and_its_direction(name):
    for case in cases(name):
        found, truth = depths.along_lines(case), case.truth[0]
        assert np.nanmedian(np.abs(found.fields["dip"] - truth.dip)) < 6
        turn = (found.fields["dip_dir"] - truth.dip_direction + 180) % 360 - 180
        assert np.nanpercentile(np.abs(turn), 95) < 10
        assert np.median(found.fields["si"]) == -case.gravity


@pytest.mark.parametrize("line", [NORTH_SOUTH, NORTH_SOUTH[::-1]])
@pytest.mark.slow
def test_a_dyke_that_dips_east_whichever_way_the_line_was_drawn(line):
    layers, levels = Layers(50.0, False), np.geomspace(200, 2500, 90)
    for top, bottom in zip(levels, levels[1:]):
        layers.add(
            3
            * layers.band(
                layers.x + 2475 - ((top + bottom) / 2 - 200) / np.tan(np.radians(55)), 50
            ),
            top,
            bottom,
        )
    found = pf.profile_depth(pf.Grid(layers.field(), 50, 50), [line + np.array([120, 0])])
    assert found.points[:, 0] == pytest.approx(5000, abs=20)
    assert found.depth == pytest.approx(200, rel=0.08)
    assert found.fields["dip"] == pytest.approx(55, abs=6)
    assert found.fields["dip_dir"] == pytest.approx(90, abs=1)


@pytest.mark.parametrize("phase", [0, 40, 90, 180])
def test_remanence_leaves_the_depth_alone(phase):
    found = pf.profile_depth(dyke(phase=phase), [NORTH_SOUTH], sensor_height=80)
    assert len(found) > 10
    assert found.depth == pytest.approx(120, abs=10)


def test_lines_over_nothing_give_no_points(caplog):
    layers = Layers(50.0, False)
    layers.add(0.3 * layers.fractal(np.random.RandomState(1)), 120, 3000)
    lines = np.random.RandomState(0).uniform(0, 15e3, (20, 2, 2)) * (1, -1)
    for values in (
        layers.field(),
        np.random.RandomState(2).standard_normal((300, 300)),
        np.ones((300, 300)),
    ):
        caplog.clear()
        with (
            caplog.at_level("INFO", "potential_fields"),
            pytest.warns(UserWarning, match="No line gave"),
        ):
            assert len(pf.profile_depth(pf.Grid(values, 50, 50), lines)) == 0
        assert "on 0 of the 20 lines" in caplog.text


@pytest.mark.parametrize("lines", [[], [NORTH_SOUTH + 1e7], [NORTH_SOUTH[[0, 0]]]])
def test_lines_off_the_survey(lines):
    with pytest.warns(UserWarning, match="None lies on the survey"):
        assert len(pf.profile_depth(dyke(), lines)) == 0


@pytest.mark.parametrize("name", ["dykes", "blocks"])
@pytest.mark.parametrize(
    ("method", "most"),
    [("`sourceparameters`", 0.2), ("`euler`, finding it", 0.2), ("`structures`", 0.08)],
)
@pytest.mark.slow
def test_depths_without_being_told_the_index(name, method, most):
    assert median_error(name, depths.METHODS[method]) <= most


def test_the_surface_is_blank_far_from_any_solution():
    grid = dyke(0.5)
    surface = pf.depth_surface(grid, pf.source_parameters(grid)).values
    assert surface[20:180, 90:111] == pytest.approx(200, rel=0.15)
    assert np.isnan(surface[:, :80]).all()


@pytest.mark.filterwarnings("error:.*point to a structural index")
@pytest.mark.slow
def test_a_gravity_contact_is_solved_on_the_vertical_derivative():
    assert (
        median_error("gravity contacts dipping 60°", lambda c: pf.euler_deconvolution(c.grid, -1))
        < 0.2
    )


@pytest.mark.filterwarnings("ignore:.*point to a structural index")
def test_a_basin_has_solutions():
    assert len(pf.euler_deconvolution(cases("basin")[0].grid, -1)) > 1000


@pytest.mark.slow
def test_euler_covers_weak_dykes_too():
    covered = [depths.coverage(c, pf.euler_deconvolution(c.grid)) for c in cases("dykes")]
    assert np.mean(covered) >= 0.7
    assert median_error("dykes", lambda c: pf.euler_deconvolution(c.grid)) < 0.07


def test_a_uniformly_busy_survey_is_not_noise():
    x, y = fields.coordinates((200, 200), 50)
    swarm = sum(2e4 * 150 / ((x + 0.3 * y - at) ** 2 + 150**2) for at in range(-9000, 9001, 750))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = pf.euler_deconvolution(pf.Grid(swarm, 50, 50))
    assert len(found) > 2000
    # Dykes five depths apart make each other shallower.
    assert 90 < np.median(found.depth) < 150


@pytest.mark.slow
def test_euler_warns_of_a_plainly_wrong_index():
    with pytest.warns(
        UserWarning, match="index of 0 rather than 1, so these depths are probably too deep"
    ):
        pf.euler_deconvolution(cases("blocks")[0].grid)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(pf.euler_deconvolution(cases("blocks")[0].grid, 0))


def test_noise_does_not_make_improved_euler_shallow():
    assert median_error("blocks", depths.METHODS["`improvedeuler`"]) < 0.2


def layer(seed, depth, exponent):
    k = 2 * np.pi * np.hypot(fft.fftfreq(900, 50)[:, None], fft.rfftfreq(900, 50))
    k[0, 0] = 1
    white = fft.rfft2(np.random.RandomState(seed).standard_normal((900, 900)))
    field = fft.irfft2(white * np.exp(-k * depth) * k ** (-exponent / 2))[:300, :300]
    return 100 * field / field.std()


def spectral_depths(values, exponent=0):
    found = power_spectrum(pf.Spectrum(pf.Grid(values, 50, 50)), exponent)
    return [segment.depth for segment in found.segments]


@pytest.mark.parametrize("seed", range(20, 24))
@pytest.mark.parametrize("exponent", [0, 3])
def test_one_layer_is_one_slope(seed, exponent):
    noise = seed % 2 * np.random.RandomState(0).standard_normal((300, 300))
    assert spectral_depths(layer(seed, 200, exponent) + noise, exponent) == pytest.approx(
        [200], rel=0.08
    )


def test_two_layers_are_two_slopes_and_a_fractal_one_warns():
    assert spectral_depths(layer(1, 150, 0) + 5 * layer(2, 900, 0)) == pytest.approx(
        [900, 150], rel=0.2
    )
    with pytest.warns(UserWarning, match="set FRACTAL_EXPONENT to"):
        spectral_depths(layer(1, 200, 3))
