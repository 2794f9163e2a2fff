import numpy as np
import pytest

from benchmarks import terrains
from potential_fields import algorithms as pf
from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.gravity import reductions
from potential_fields.algorithms.gravity.terrain import dem

GROUND = terrains.rough_ground(0, (300, 400), 30, slope=0.2) + 400
DEM = pf.Grid(GROUND, 30, 30)
CELLS = np.random.RandomState(0).randint((120, 120), (280, 180), (40, 2))
POINTS, HEIGHTS = DEM.to_ground(CELLS), GROUND[CELLS[:, 1], CELLS[:, 0]]
SLAB = 2 * np.pi * 6.6743e-6


def corrected(points=POINTS, height=HEIGHTS, dem=DEM, radius=3000, **options):
    with monitor.noted() as notes:
        found = pf.terrain_correction(points, height, dem, radius=radius, **options)
    return found, "\n".join(text for kind, text in notes if kind is monitor.Kind.WARNING)


TRUE = corrected()[0].terrain


def wide(height_at, cell=1000):
    """A DEM beyond 167 km from the distance to its middle, and that middle."""
    axis = np.arange(-200_000, 200_001, cell)
    ground = height_at(np.hypot(*np.meshgrid(axis, axis)))
    return {"dem": pf.Grid(ground, cell, cell), "points": [(2e5, -2e5)], "radius": 166_735}


def test_cones_and_cliffs_in_closed_form():
    assert np.abs(terrains.cone_errors()).max() < 0.01
    assert np.abs(terrains.cliff_errors()).max() < 0.02


def test_exact_prisms_on_rough_ground():
    _, sloping = terrains.prism_errors(2, count=6)
    assert np.abs(sloping).max() < 0.01


def test_level_ground_needs_no_correction_at_any_height():
    found, warnings = corrected(height=[3000], **wide(lambda r: 3000 + 0 * r))
    assert (found.terrain[0], warnings) == (pytest.approx(0, abs=1e-4), "")


@pytest.mark.parametrize(("beyond", "sign"), [(0, 1), (1500, -1), (4000, 1)])
def test_far_ground_lies_on_a_curved_earth(beyond, sign):
    """Land a little above the station still lies below its horizon, and pulls it down."""
    found, _ = corrected(height=[1000], **wide(lambda r: np.where(r < 80_000, 1000, beyond)))
    true = 2670 * reductions.shell_ring(*np.array([1000.0, beyond, 1000, 80_000, 166_735]))
    assert found.terrain[0] == pytest.approx(true, abs=1e-5 * abs(beyond - 1000) + 0.005)
    assert np.sign(true) == sign


def test_on_a_ship_the_sea_is_filled_with_rock():
    found, warnings = corrected(height=[0], **wide(lambda r: -2000 + 0 * r))
    true = (2670 - 1030) * reductions.shell_ring(0, np.array(-2000.0), 0, None, 166_735)
    assert (found.terrain[0], warnings) == (pytest.approx(true, rel=0.002), "")
    assert true == pytest.approx(SLAB * 1640 * 2000, rel=0.02)


def test_land_below_sea_level_is_dry_where_stations_stand_on_it():
    low = {"height": HEIGHTS - 2000, "dem": pf.Grid(GROUND - 2000, 30, 30)}
    found, warnings = corrected(**low)
    np.testing.assert_allclose(found.terrain, TRUE, rtol=1e-4)
    assert "dry land" in warnings


def test_the_roots_of_a_wide_plateau_pull_as_a_buried_disc_does():
    found, _ = corrected(height=[1000], isostasy=True, **wide(lambda r: 1000 + 0 * r))
    depth = 1000 + 25_000 + 6675 / 2
    # On a flat Earth; the curvature adds half the angle that the disc spans.
    true = SLAB * 2670e3 * (1 - depth / np.hypot(depth, 166_735) + 166_735 / 6_371_000 / 2)
    assert found.isostatic[0] == pytest.approx(true, rel=0.005)


def test_it_is_linear_in_density_and_blind_to_the_grids_orientation():
    np.testing.assert_allclose(corrected(density=1335)[0].terrain, TRUE / 2, rtol=1e-9)
    turned = pf.Grid(GROUND, 30, 30, column_azimuth=120, row_azimuth=30)
    np.testing.assert_allclose(
        corrected(turned.to_ground(CELLS), dem=turned)[0].terrain, TRUE, rtol=0.01
    )


def test_tiles_and_other_stations_change_nothing(monkeypatch):
    ground = GROUND - 600
    ground[100:110, 200:230] = np.nan
    options = {"dem": pf.Grid(ground, 30, 30), "sea": True, "radius": 20_000}
    heights = np.maximum(HEIGHTS - 600, 0)
    whole = corrected(height=heights, **options)[0].terrain
    alone = corrected(POINTS[:1], heights[:1], **options)[0].terrain
    monkeypatch.setattr(dem, "_MOST_CELLS", 3000)
    monkeypatch.setattr(dem, "_BLOCK_CELLS", 2000)
    monkeypatch.setattr(dem, "_TILE", (50, 30))
    np.testing.assert_allclose(corrected(height=heights, **options)[0].terrain, whole, rtol=1e-6)
    np.testing.assert_allclose(alone, whole[:1], rtol=1e-6)
    assert np.nanmin(ground) < 0


def test_a_regional_dem_fills_what_the_first_lacks():
    near = GROUND[100:200, 100:300].copy()
    near[:15, :30] = np.nan
    small = {"points": POINTS - (3000, -3000), "dem": pf.Grid(near, 30, 30)}
    short, warnings = corrected(**small)
    assert "short of the radius of 3 km at 40 of 40" in warnings
    assert (short.terrain < TRUE).all()
    assert 600 < np.median(short.reach) < 1500
    coarse = pf.Grid(GROUND.reshape(150, 2, 200, 2).mean((1, 3)), 60, 60)
    found, warnings = corrected(**small, regional=coarse, regional_origin=(-2985, 2985))
    np.testing.assert_allclose(found.terrain, TRUE, rtol=0.01)
    assert warnings == ""


def test_a_small_error_of_the_dem_digs_no_pit_round_the_station():
    flat = pf.Grid(np.full((300, 400), 100.0), 30, 30)
    found, warnings = corrected(POINTS[:2], [105, 95], flat)
    # Unbent, they would stand 5 m off a slab: 0.56 mGal.
    assert (np.abs(found.terrain).max() < 0.01, warnings) == (True, "")


@pytest.mark.parametrize(
    ("height", "ground", "words"),
    [
        (HEIGHTS - 31, GROUND, "31 m below the DEM, as if their heights were above the ellipsoid"),
        (HEIGHTS / 0.3048, GROUND, "stations' heights are 3.28 times"),
        (HEIGHTS, GROUND / 0.3048, "heights of 'dem' are 3.28 times"),
        (HEIGHTS + 1000, GROUND, "more than any datum explains"),
    ],
)
def test_heights_on_another_datum_or_in_feet_are_noticed(height, ground, words):
    found, warnings = corrected(height=height, dem=pf.Grid(ground, 30, 30))
    assert words in warnings
    np.testing.assert_allclose(found.terrain, TRUE, rtol=1e-3)
    np.testing.assert_allclose(found.height, HEIGHTS if "3.28" in words else height)


def test_a_low_plain_under_a_high_geoid_is_not_in_feet():
    plain = pf.Grid(13 + (GROUND - GROUND.mean()) / 100, 30, 30)
    height = 13 + (HEIGHTS - GROUND.mean()) / 100 + 29.6
    found, warnings = corrected(height=height, dem=plain)
    assert "ellipsoid" in warnings
    np.testing.assert_array_equal(found.height, height)


def test_stations_far_above_or_beside_the_dem_are_named():
    points, height = POINTS.copy(), HEIGHTS.copy()
    points[3], height[7] = (-5000, 0), height[7] + 80
    found, warnings = corrected(points, height)
    assert "no terrain correction: 3." in warnings
    assert "1 in all: 7 (+80 m)" in warnings
    assert np.flatnonzero(np.isnan(found.terrain)).tolist() == [3]
    with pytest.raises(pf.InputError, match="No station lies on the DEM"):
        corrected(POINTS + 1e6)
