import numpy as np
import pytest
from osgeo import gdal
from scipy.interpolate import RBFInterpolator

from benchmarks import survey_cases as cases
from benchmarks.survey_cases import rms, sampled
from potential_fields import algorithms as pf
from support import real

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stations(seed, count=300):
    x, y = np.random.RandomState(seed).uniform(0, 5000, (2, count))
    return pf.Readings(x, y, 100 * np.sin(x / 700) * np.cos(y / 500))


def test_minimum_curvature_is_the_thin_plate_spline():
    given, probes = stations(0), stations(1)
    inside = (np.abs(probes.x - 2500) < 2000) & (np.abs(probes.y - 2500) < 2000)
    x, y = probes.x[inside], probes.y[inside]
    spline = RBFInterpolator(np.column_stack([given.x, given.y]), given.value)(
        np.column_stack([x, y])
    )
    assert rms(sampled(pf.grid_readings(given, 25), x, y) - spline) < 0.005 * spline.std()


@pytest.mark.parametrize("along_strike", [False, True])
def test_planes_levels_units_duplicates_and_nulls_change_nothing(along_strike):
    r = stations(2)
    plain = pf.grid_readings(r, 80, along_strike).grid.values
    x, y = np.r_[r.x, r.x, 100], np.r_[r.y, r.y, 100]
    other = pf.grid_readings(
        pf.Readings(x + 8e5, y + 8e6, 5e4 + 1e-2 * np.r_[r.value, r.value, np.nan]),
        80,
        along_strike,
    )
    np.testing.assert_allclose(100 * (other.grid.values - 5e4), plain, atol=0.5)
    flat = pf.grid_readings(r.with_values(3 + r.x - 2 * r.y), 80, along_strike)
    assert np.nanmax(np.abs(sampled(flat, np.array([2e3]), np.array([3e3])) + 3997)) < 1e-4


def test_what_is_far_from_data_is_blank():
    lines, _ = cases.oblique_dykes(45)
    lines = lines.select(np.hypot(lines.x, lines.y) > 1200)
    probes = np.array([0, 0, 2000]), np.array([0, 800, 113])
    assert pf.grid_readings(lines).grid.cell_size == 50
    for blanking, blank in ((None, [1, 1, 0]), (600, [1, 0, 0]), (40, [1, 1, 1])):
        assert (
            np.isnan(sampled(pf.grid_readings(lines, blanking=blanking), *probes)).tolist() == blank
        )


@pytest.mark.parametrize("angle", [20, 45, 150])
def test_along_strike_joins_the_beads(angle):
    lines, truth = cases.oblique_dykes(angle, 4000)
    even, joined = (
        rms(sampled(pf.grid_readings(lines, 50, strike), truth.x, truth.y) - truth.value)
        for strike in (False, True)
    )
    assert joined < 0.4 * even


def test_one_line_gives_no_grid():
    with pytest.raises(pf.InputError, match="one straight line"):
        pf.grid_readings(pf.Readings(np.arange(99.0), 2 * np.arange(99.0), 1))


@pytest.mark.parametrize(("azimuth", "spacing"), [(90, 200), (0, 300), (33, 200), (118, 250)])
@pytest.mark.slow
def test_stripes_are_found_and_removed_at_any_azimuth(azimuth, spacing):
    clean = pf.make_geology("blocks", 3).grid
    clean = pf.upward_continuation(clean, 200)
    clean = pf.Grid(np.where(np.hypot(*np.indices(clean.shape)) < 90, np.nan, clean.values), 50, 50)
    added = cases.stripes(clean, azimuth, spacing, 0)
    found = pf.microlevel(clean.with_values(clean.values + added))
    assert abs((found.azimuth - azimuth + 90) % 180 - 90) < 0.5
    assert found.spacing == pytest.approx(spacing, rel=0.2)
    assert cases.roughness(found.grid.values - clean.values) < 0.4 * cases.roughness(added)
    np.testing.assert_array_equal(found.grid.valid, clean.valid)
    assert (
        np.nanmax(
            np.abs(pf.microlevel(clean.with_values(clean.values + added), limit=2).removed.values)
        )
        <= 2
    )


@pytest.mark.parametrize("name", ["blocks", "dykes"])
def test_a_grid_without_survey_lines_is_left_alone(name):
    with pytest.warns(UserWarning, match="no survey lines"):
        assert not pf.microlevel(pf.make_geology(name, 4).grid).removed.values.any()


@pytest.mark.slow
def test_osborne_keeps_its_geology_and_loses_its_ties():
    real("surveys/osborne_lines.csv.xz")
    dataset = gdal.Open(str(real("osborne_tmi.tif")))
    grid, corner = pf.Grid(dataset.ReadAsArray(), 50, 50), dataset.GetGeoTransform()[::3]
    found = pf.microlevel(grid)
    assert found.azimuth == pytest.approx(90, abs=0.5)
    assert rms(found.removed.values) < 1.5
    before, after = (
        cases.tie_height(g.values, *corner) for g in (grid, pf.microlevel(grid, 0).grid)
    )
    assert abs(after) < 0.3 * before
