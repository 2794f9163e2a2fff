import numpy as np
import pytest

from benchmarks import fields
from benchmarks.fields import dipole, point_mass, relative_error
from benchmarks.low_latitudes import Blocks
from potential_fields import algorithms as pf
from potential_fields.algorithms.transforms import long_waves
from support import centred, layer_of, wkt_points
from two_dipoles import CELL, REGIONAL, X, Y, sources, survey


@pytest.mark.parametrize(
    ("field", "magnetization"),
    [((35, 20), None), ((-35, -15), None), ((70, 170), None), ((-53, 7), (40, -100))],
)
def test_pole_reduction_matches_the_closed_form(field, magnetization):
    result = pf.reduce_to_pole(survey(sources(X, Y, 0, field, magnetization)), field, magnetization)
    assert relative_error(result.values - REGIONAL, sources(X, Y)) < 0.03


@pytest.mark.parametrize("inclination", [-20, 10, 0])
@pytest.mark.slow
def test_low_latitudes_stay_finite_and_centred(inclination, recwarn):
    field = (inclination, 12)
    grid = pf.Grid(fields.noisy(dipole(X, Y, 400, field), 1), *CELL)
    result = pf.reduce_to_pole(grid, field).values
    assert any("Analytic signal" in str(w.message) for w in recwarn) == (abs(inclination) < 20)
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


@pytest.mark.parametrize(
    ("field", "ragged"),
    [((30, 0), True), ((-20, 35), False), ((10, 90), True), ((-5, -140), False), ((0, 8), True)],
)
@pytest.mark.slow
def test_cut_blocks_at_low_latitudes(field, ragged):
    assert Blocks(100 + field[0], True, ragged).pole_error(field, "automatic") <= 0.5


@pytest.mark.parametrize("inclination", [30, 10])
@pytest.mark.slow
def test_blocks_inside_the_grid_are_no_worse_than_by_fourier(inclination):
    blocks = Blocks(inclination, cut=False)
    chosen, fourier = (blocks.pole_error((inclination, 5), m) for m in ("automatic", "fourier"))
    assert chosen <= fourier


@pytest.mark.parametrize("field", [(90, 0), (-25, 10)])
@pytest.mark.slow
def test_pseudo_gravity_of_cut_blocks(field):
    assert Blocks(3, cut=True).gravity_error(field, "automatic") < 0.7


def test_least_squares_keeps_the_plane_and_allows_for_remanence():
    field, magnetization = (25, -10), (-40, 70)
    values = sources(X, Y, 0, field, magnetization)
    values[np.random.RandomState(0).random_sample(X.shape) < 0.2] = np.nan
    result = pf.reduce_to_pole(survey(values), field, magnetization, method="least squares")
    assert relative_error(result.values - REGIONAL, sources(X, Y)) < 0.05


def test_least_squares_does_not_depend_on_the_way_up_the_unit_or_the_level():
    grid = fields.random_survey(4)
    result = pf.reduce_to_pole(grid, (25, 30), method="least squares").values
    flipped = pf.Grid(1e-3 * grid.values[::-1] + 7, 4000, 5000, row_azimuth=0)
    again = pf.reduce_to_pole(flipped, (25, 30), method="least squares").values[::-1]
    assert relative_error(1e3 * (again - 7), result) < 0.01


@pytest.mark.parametrize("shape", [(8, 8), (9, 700)])
def test_least_squares_on_small_thin_and_flat_grids(shape):
    for values in (np.random.RandomState(0).standard_normal(shape), np.full(shape, 3.0)):
        result = pf.reduce_to_pole(pf.Grid(values, 50, 50), (25, 0), method="least squares")
        assert np.ptp(result.values) <= 10 * np.ptp(values)


def test_a_solution_that_falls_short_is_flagged(monkeypatch):
    monkeypatch.setattr(long_waves, "_BATCH", 1)
    monkeypatch.setattr(long_waves, "_MOST_BATCHES", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        pf.reduce_to_pole(Blocks(0, cut=True, side=120).survey((25, 0)), (25, 0))


def test_the_method_in_the_toolbox(qgis):
    values = Blocks(0, cut=True, side=120).survey((25, 0)).values
    # At 19° N in Chad, where the field has these angles.
    grid = qgis.grid(values, centred(values.shape, 50, (500_000, 2_100_000)), "EPSG:32633")
    angles = {"INCLINATION": 25, "DECLINATION": 0}
    automatic = qgis.raster("reducetopole", grid, **angles)
    assert ("Least squares is used" in qgis.info, qgis.warnings) == (True, "")
    np.testing.assert_array_equal(qgis.raster("reducetopole", grid, METHOD=2, **angles), automatic)
    for name in ("reducetopole", "pseudogravity"):
        qgis.raster(name, grid, METHOD=1, **angles)
        assert "Set METHOD to 'Least squares'" in qgis.warnings


@pytest.mark.parametrize("ratio", [0, 1, 4])
def test_remanence_with_its_ratio(qgis, ratio):
    field, remanence = (-60, 10), (20, 120)
    values = dipole(X, Y, 400, field) + ratio * dipole(X, Y, 400, field, remanence)
    size = np.linalg.norm(fields.vector(*field) + ratio * fields.vector(*remanence))
    names = "INCLINATION", "DECLINATION", "MAG_INCLINATION", "MAG_DECLINATION", "KOENIGSBERGER"
    options = dict(zip(names, (*field, *remanence, ratio)))
    grid = qgis.grid(values, (0, CELL[0], 0, 0, 0, -CELL[1]), None)
    assert (
        relative_error(qgis.raster("reducetopole", grid, **options), size * dipole(X, Y, 400)) < 0.1
    )

    square = wkt_points((-40, -40), (40, -40), (40, 40), (-40, 40), (-40, -40))
    cube = layer_of(
        "Polygon", [(f"POLYGON({square})", 360, 440, 1)], "top:double,bottom:double,property:double"
    )
    model = qgis.raster("prismmodel", cube, FIELD_TYPE=1, CELL_SIZE=80, **options)
    x, y = fields.coordinates(model.shape, 80)
    parts = (dipole(x, y, 400, field, m, 80**3 * q) for m, q in ((field, 1), (remanence, ratio)))
    assert relative_error(model, sum(parts)) < 0.01


def test_a_ratio_without_a_direction_or_that_cancels_is_refused(qgis):
    grid, angles = (
        qgis.grid(sources(X, Y)),
        {"INCLINATION": 60, "DECLINATION": 0, "KOENIGSBERGER": 1},
    )
    assert "direction of the remanence" in qgis.refusal("reducetopole", grid, **angles)
    assert "cancels" in qgis.refusal(
        "reducetopole", grid, MAG_INCLINATION=-60, MAG_DECLINATION=180, **angles
    )
