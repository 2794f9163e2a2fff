"""Depths where the data lie far apart: from the grid, from the readings, and in gravity."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import depths, fields
from benchmarks import sampled_depths as cases
from potential_fields import algorithms as pf
from potential_fields.algorithms.depth.profiles import estimates
from potential_fields.algorithms.depth.sampling import spacing_of_data
from potential_fields.algorithms.modelling.layers import Layers
from support import real

SEEDS = range(2000, 2006)
X, Y = fields.coordinates((120, 120), 50)
NORTH_SOUTH = np.array([(2975.0, -800), (2975, -5200)])


def lines_over(values, spacing=8):
    """Every so many rows of a grid, as flight lines."""
    rows, columns = (part[::spacing].ravel() for part in np.indices(values.shape))
    return pf.Readings(50.0 * columns, -50.0 * rows, values[rows, columns], rows // spacing)


@pytest.mark.parametrize(("way", "most"), list(zip(cases.WAYS, (0.15, np.inf, 0.05, 0.05))))
@pytest.mark.slow
def test_dykes_under_lines_far_apart(way, most):
    solved, median, _, in_range = cases.dyke_scores(way, SEEDS)
    assert solved > 0.8
    assert median <= most
    assert in_range >= 0.8


def test_the_spacing_of_lines_is_read_from_the_grid_and_a_dense_grid_has_none():
    for seed in SEEDS[:3]:
        dyke = cases.flown_dyke(seed)
        found = spacing_of_data(pf.Spectrum(pf.grid_readings(dyke.readings).grid))
        assert found == pytest.approx(dyke.spacing, rel=0.1)
    assert spacing_of_data(pf.Spectrum(pf.make_geology("dykes", 2000).grid)) == 0
    assert spacing_of_data(pf.Spectrum(pf.Grid(fields.dyke(X, Y, 200, 20), 50, 50))) == 0


def test_a_range_reaches_up_to_the_ground_and_no_further():
    grid = pf.Grid(fields.dyke(X, Y, 200, 0), 50, 50)
    dense, sparse = (
        pf.profile_depth(grid, [NORTH_SOUTH], sensor_height=80, data_spacing=spacing)
        for spacing in (50, 800)
    )
    assert dense.fields["depth_min"].min() > 90
    assert set(sparse.fields["depth_min"]) == {0}
    np.testing.assert_array_equal(sparse.fields["depth_max"], dense.fields["depth_max"])
    with pytest.warns(UserWarning, match="No line gave"):
        aloft = pf.profile_depth(grid, [NORTH_SOUTH], sensor_height=400)
    assert set(aloft.unsolved.reason) == {estimates.ABOVE_GROUND}


@pytest.mark.parametrize("field", [(90, 0), (-35, 60), (50, -100)])
@pytest.mark.parametrize("half_width", [15, 2e5])
@pytest.mark.slow
def test_readings_give_an_upright_prisms_depth_and_dip_in_any_field(field, half_width):
    """A thin one is a sheet, and the side of a wide one a contact."""
    west = 2975 - 15 * (half_width < 100)
    corners = [
        (west, 1e6),
        (west + 2 * half_width, 1e6),
        (west + 2 * half_width, -1e6),
        (west, -1e6),
    ]
    prism = pf.Prism([np.array(corners, float)], 250, 1e5, 1)
    grid = pf.prism_field(pf.Grid(X, 50, 50), [prism], field)
    found = pf.profile_depth(
        grid, [np.add(NORTH_SOUTH, (90, 0))], readings=lines_over(grid.values), field=field
    )
    assert len(found) == 12
    assert found.depth == pytest.approx(250, rel=0.03)
    assert found.points[:, 0] == pytest.approx(2975, abs=10)
    assert found.fields["dip"] == pytest.approx(90, abs=3)
    assert set(found.fields["si"]) == {half_width < 100}


@pytest.mark.parametrize("gravity", [False, True])
@pytest.mark.slow
def test_readings_give_a_dipping_contacts_top_and_in_magnetics_its_dip(gravity):
    case = pf.make_geology("gravity " * gravity + "contacts dipping 45°", 2001)
    values, truth = case.grid.values, case.truth[0]
    readings = lines_over(values) if abs(np.sin(np.radians(truth.dip_direction))) > 0.7 else None
    if readings is None:
        turned = lines_over(values.T)
        readings = replace(turned, x=-turned.y, y=-turned.x)
    found = pf.profile_depth(case.grid, case.lines, gravity=gravity, readings=readings)
    assert cases.holds(found, 200).mean() > 0.8
    if gravity:
        assert np.isnan(found.fields["dip"]).all()
        return
    assert np.median(found.depth) == pytest.approx(200, rel=0.2)
    assert np.nanmedian(found.fields["dip"]) == pytest.approx(45, abs=10)
    assert np.nanmedian(found.fields["dip_dir"]) == pytest.approx(truth.dip_direction, abs=5)


def test_readings_of_noise_and_lines_that_are_not_crossed_give_reasons():
    noise = np.random.RandomState(0).standard_normal(X.shape)
    along_the_flight = np.array([(500.0, -3010), (5500, -3010)])
    with pytest.warns(UserWarning, match="No line gave"):
        found = pf.profile_depth(
            pf.Grid(noise, 50, 50), [NORTH_SOUTH, along_the_flight], readings=lines_over(noise)
        )
    reasons = [set(found.unsolved.reason[found.unsolved.line == n]) for n in (0, 1)]
    assert reasons == [{estimates.NO_ANOMALY}, {estimates.NOT_CROSSED}]


@pytest.mark.parametrize("aside", [-520, 400])
def test_a_rough_line_moves_to_the_nearest_anomaly_and_a_true_one_stays(aside):
    values = fields.dyke(X, Y, 150, 0, 0)
    grid = pf.Grid(fields.noisy(values, 0.3), 50, 50)
    found = pf.profile_depth(grid, [np.add(NORTH_SOUTH, (aside, 0))])
    assert len(found) == 11
    assert found.points[:, 0] == pytest.approx(2975, abs=15)
    with pytest.warns(UserWarning, match="No line gave"):
        pf.profile_depth(grid, [np.add(NORTH_SOUTH, (aside, 0))], search=150)
    pair = pf.Grid(values + 2 * fields.dyke(X - aside * 1.15, Y, 60, 0, 0), 50, 50)
    assert (np.abs(pf.profile_depth(pair, [NORTH_SOUTH]).points[:, 0] - 2975) < 100).all()


@pytest.mark.slow
def test_lines_drawn_ten_cells_out_still_give_depths():
    case = pf.make_geology("dykes", 2001)
    near, far = (depths.along_lines(case, cells) for cells in (0, 10))
    assert len(far) > 0.85 * len(near)
    assert np.median(np.abs(depths.errors(case, far))) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("has_history", [True, False])
def test_a_grabens_fronts_from_stations(has_history):
    assert cases.graben_scores(SEEDS[:3], has_history)[1] >= 0.5


@pytest.mark.filterwarnings("ignore:No line gave")
def test_random_lines_over_uneven_density_seldom_give_a_step():
    layers = Layers(50.0, True)
    layers.add(50 * layers.fractal(np.random.RandomState(1)), 120, 3000)
    lines = np.random.RandomState(0).uniform(0, 15e3, (20, 2, 2)) * (1, -1)
    found = pf.profile_depth(pf.Grid(layers.field(), 50, 50), lines, gravity=True)
    assert cases.solved_share([found]) < 0.05


@pytest.mark.slow
def test_half_of_gabbs_contacts_get_a_depth():
    real("gabbs_bouguer.tif")
    assert cases.solved_share([cases.gabbs_depths()]) >= 0.5


@pytest.mark.parametrize("from_readings", [False, True])
def test_the_example_curves_follow_the_data(from_readings):
    values = fields.noisy(fields.dyke(X, Y, 200, 0), 0.5)
    readings = lines_over(values) if from_readings else None
    found = pf.profile_depth(pf.Grid(values, 50, 50), [NORTH_SOUTH], readings=readings)
    misfits = [found.fields["misfit"][index] for index, _ in found.examples.values()]
    assert misfits[0] < misfits[1] < misfits[2]
    for _, curve in found.examples.values():
        assert 0 < np.std(curve.measured - curve.fitted) < 0.1 * np.std(curve.measured)
