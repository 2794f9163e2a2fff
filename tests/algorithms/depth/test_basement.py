"""The floor of a basin, against prisms and closed forms."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pytest

from benchmarks import basins, fields, random_basins
from potential_fields import algorithms as pf
from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.depth.basement.fill import Fill, FillGravity

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHAPE, CELL = (64, 64), 500.0
X, Y = fields.coordinates(SHAPE, CELL)
FLOOR = random_basins.bowls(2000)
TRUTH = FLOOR(X, Y)
REGIONAL = -183 + 3e-4 * X - 2e-4 * Y
PLACES = [(-11e3, 9e3), (10e3, 11e3), (9e3, -10e3), (-8e3, -9e3), (0, 0), (3e3, -2e3), (-4e3, 2e3)]
# In mGal for a metre of −400 kg/m³.
SLAB = 2 * np.pi * 6.6743e-6 * -400


@lru_cache
def gravity(decay=None):
    return random_basins.gravity(FLOOR, SHAPE, (CELL, CELL), decay=decay)


def solve(values, *arguments, **options):
    return pf.basement_depth(pf.Grid(values, CELL, CELL), *arguments, **options)


def wells_at(places):
    places = np.array(places, float)
    return np.c_[places - (X[0, 0], Y[0, 0]), FLOOR(*places.T)]


def worst(found, truth=TRUTH):
    return np.nanmax(np.abs(found.depth.values - truth)) / truth.max()


def test_the_gravity_of_a_deep_narrow_shaft_is_that_of_its_prism():
    grid, depth = pf.Grid(np.zeros((256, 256)), 200, 200), np.zeros((256, 256), np.float32)
    depth[120:136, 120:136] = 6000
    west, east = 119.5 * 200, 135.5 * 200
    outline = [(west, -west), (east, -west), (east, -east), (west, -east)]
    truth = pf.prism_field(grid, [pf.Prism([outline], 0, 6000, -400)]).values
    modelled = SLAB * FillGravity(grid, grid.shape, Fill(-400))(depth)
    assert modelled[128, 128] == pytest.approx(truth[128, 128], rel=0.005)
    assert np.abs(modelled - truth).max() < 0.02 * np.abs(truth).max()


@pytest.mark.parametrize("decay", [None, 3000])
def test_the_floor_is_found_where_the_slab_formula_fails(decay):
    found = solve(gravity(decay), decay=decay)
    assert np.abs(gravity(decay) / SLAB - TRUTH).max() > 0.15 * TRUTH.max()
    assert worst(found) < 0.01
    assert found.depth.values.min() == 0
    assert not found.regional.values.any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [basins.Case(), basins.Case(decay=3000), basins.Case(outcrop=True)]
)
def test_noisy_basins_of_unseen_seeds_are_within_two_per_cent(case):
    assert max(basins.errors(case, seed)[1] for seed in range(3000, 3003)) < 2


def test_a_basin_as_deep_as_its_radius():
    def floor(x, y):
        return 4000 * np.maximum(1 - (x**2 + y**2) / 4000**2, 0) ** 2

    values = random_basins.gravity(floor, SHAPE, (250, 250))
    assert worst(pf.basement_depth(pf.Grid(values, 250, 250)), floor(X / 2, Y / 2)) < 0.03


def test_an_endless_fading_slab_has_its_closed_form():
    values = np.full((20, 20), SLAB * 2000 * (1 - np.exp(-1500 / 2000)))
    with pytest.warns(UserWarning, match="fill is found everywhere"):
        np.testing.assert_allclose(solve(values, decay=2000).depth.values, 1500, rtol=0.001)


def test_a_trough_that_runs_off_the_grid_aslant():
    def floor(x, y):
        return 2500 * np.maximum(1 - (fields.across(x, y, 25) / 7000) ** 2, 0) ** 2

    values = random_basins.gravity(floor, SHAPE, (CELL, CELL), beyond=64)
    assert worst(solve(values), floor(X, Y)) < 0.02


def test_gaps_stay_gaps_and_leave_no_rim():
    gaps = (14e3 + 1500 * np.sin(X / 1500) < X + Y) | (np.hypot(X + 3000, Y + 1000) < 1500)
    found = solve(np.where(gaps, np.nan, gravity()))
    np.testing.assert_array_equal(np.isnan(found.depth.values), gaps)
    assert worst(found) < 0.01


def test_oblong_cells_that_are_solved_coarsely_first():
    shape, cell = (70, 150), (210.0, 450.0)
    values = random_basins.gravity(FLOOR, shape, cell)
    found = pf.basement_depth(pf.Grid(values, *cell))
    assert worst(found, FLOOR(*fields.coordinates(shape, *cell))) < 0.01


def test_the_floor_does_not_depend_on_how_the_grid_is_turned_or_stored():
    grid, wells = pf.Grid(gravity() + REGIONAL, CELL, CELL), wells_at(PLACES[:4])
    turned = replace(grid, values=grid.values.T, column_azimuth=210, row_azimuth=120)
    moved = np.c_[turned.to_ground(grid.to_cells(wells[:, :2])[:, ::-1]), wells[:, 2]]
    np.testing.assert_allclose(
        pf.basement_depth(turned, wells=moved).depth.values.T,
        pf.basement_depth(grid, wells=wells).depth.values,
        atol=2,
    )


def test_a_dense_fill_is_the_mirror_of_a_light_one():
    assert worst(solve(-gravity() / 2, 200)) < 0.01


def test_noise_alone_makes_no_basin():
    noise = 0.1 * np.random.RandomState(0).standard_normal(SHAPE)
    assert solve(noise).depth.values.max() < 5 * 0.1 / -SLAB
    with pytest.warns(UserWarning, match="No basin was found"):
        assert not solve(-gravity()).depth.values.any()


def test_more_noise_gets_more_smoothing_which_pays():
    noise = np.random.RandomState(0).standard_normal(SHAPE)
    quiet, loud = (solve(gravity() + size * noise) for size in (0.01, 0.5))
    assert loud.smoothing > 1.5 * quiet.smoothing
    assert worst(loud) < 0.5 * worst(solve(gravity() + 0.5 * noise, smoothing=quiet.smoothing))


def test_one_well_sets_a_level():
    found = solve(gravity() - 183, wells=wells_at([(1000, 500)]))
    assert np.ptp(found.regional.values) < 1e-3
    assert worst(found) < 0.01
    assert np.isnan(found.left_out_misfit).all()


def test_outcrop_sets_a_curved_regional_field_and_is_bare():
    regional, outcrop = REGIONAL + 2 * np.sin(X / 12e3 + Y / 15e3), TRUTH == 0
    found = solve(gravity() + regional, outcrop=outcrop)
    assert worst(found) < 0.01
    assert np.abs(found.regional.values - regional).max() < 0.3
    assert not found.depth.values[outcrop].any()


@pytest.mark.parametrize("side", [64, pytest.param(200, marks=pytest.mark.slow)])
def test_a_wrong_well_holds_but_shows_when_it_is_left_out(side):
    cell = 63 * CELL / (side - 1)
    x, y = fields.coordinates((side, side), cell)
    values = random_basins.gravity(FLOOR, x.shape, (cell, cell)) - 183 + 3e-4 * x - 2e-4 * y
    wells = wells_at(PLACES)
    wells[4, 2] += 200
    found = pf.basement_depth(pf.Grid(values, cell, cell), wells=wells)
    assert np.abs(found.well_misfit).max() < 5
    assert found.left_out_misfit[4] == pytest.approx(-200, abs=15)


@pytest.mark.slow
def test_very_many_wells_are_left_out_in_groups():
    wells = wells_at(np.random.RandomState(0).uniform(-15e3, 15e3, (130, 2)))
    with monitor.noted() as notes:
        found = solve(gravity() + REGIONAL, wells=wells)
    assert any("100 scattered groups" in note.text for note in notes)
    assert np.abs(found.left_out_misfit).max() < 0.02 * TRUTH.max()


def test_two_wells_in_one_place_that_disagree_are_averaged():
    wells = wells_at([(0, 0), (0, 0)])
    wells[:, 2] += (300, -300)
    with pytest.warns(UserWarning, match="misses 2 of the wells"):
        assert worst(solve(gravity() - 183, wells=wells)) < 0.01


def test_two_near_wells_that_disagree_do_not_tilt_the_map():
    wells = wells_at([(0, 0), (400, 0)])
    wells[:, 2] += (25, -25)
    assert worst(solve(gravity() - 183, wells=wells)) < 0.02


def test_unusable_wells_are_left_out_and_keep_their_rows():
    wells = np.vstack([(9e5, 0, 10), (500, -500, np.nan), (500, -500, -70), wells_at([(0, 0)])])
    with pytest.warns(UserWarning, match="left out") as caught:
        found = solve(gravity() - 183, wells=wells)
    for warning, cause in zip(caught, ("off the grid", "no depth", "not elevations")):
        assert cause in str(warning.message)
    assert np.isfinite(found.well_misfit).tolist() == [False, False, False, True]
    assert worst(found) < 0.01


@pytest.mark.parametrize(
    ("level", "options", "words"),
    [
        (0, {"contrast": 0}, "CONTRAST is 0"),
        (0, {"contrast": -0.4}, "g/cm³"),
        (0, {"decay": 0}, "leave it empty"),
        (0, {"decay": 800}, "at most 13.4 mGal"),
        (0, {"decay": 100, "wells": wells_at([(0, 0)])}, "all but gone"),
        (0, {"smoothing": 0}, "greater than 0"),
        (0, {"wells": [(9e5, 0, 10)]}, "No well can be used"),
        (0, {"wells": [(0, 10)]}, "three numbers"),
        (0, {"outcrop": np.ones((3, 3))}, "each of the"),
        (-183, {}, "no nearer to zero than −183 mGal"),
    ],
)
def test_refusals(level, options, words):
    with pytest.raises(pf.InputError, match=words):
        solve(gravity() + level, **options)


def test_an_anomaly_of_hundreds_is_suspected_of_being_magnetic():
    with pytest.warns(UserWarning, match=".") as caught:
        solve(20 * gravity())
    assert any("not magnetics in nT" in str(warning.message) for warning in caught)
