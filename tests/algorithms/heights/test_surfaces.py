"""Continuation between uneven surfaces, against closed forms."""

import numpy as np
import pytest
from scipy import fft

from benchmarks import fields, heights, hills
from potential_fields import algorithms as pf
from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.heights import layer, surroundings
from potential_fields.algorithms.heights.damping import Descent
from potential_fields.algorithms.heights.levels import Stencil
from support import real

X, Y = fields.coordinates((56, 64), 100)
GROUND = hills.hills(7, 6400)(X, Y)
FLOWN = GROUND + 80
DEEP = hills.deep_sources(7, 5600, within=True)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(surroundings, "_BLOCKS", 420)


def continued(values, *arguments, cells=(100, 100), **options):
    with monitor.noted() as notes:
        result = pf.continue_to_surface(pf.Grid(values, *cells), *arguments, **options)
    return result.values, " ".join(note.text for note in notes)


def test_a_stencil_is_exact_for_a_cubic_and_spreads_by_its_transpose():
    random = np.random.RandomState(0)
    position = random.uniform(-3, 5, (9, 11)).astype(np.float32)
    stencil = Stencil(position)
    cubes = np.array([np.full(position.shape, level**3, np.float32) for level in stencil.levels])
    assert stencil.gather(cubes) == pytest.approx(position**3, abs=1e-3)
    values, stack = random.rand(*position.shape), random.rand(*cubes.shape)
    assert (stencil.spread(values) * stack).sum() == pytest.approx(
        (stencil.gather(stack) * values).sum(), rel=1e-5
    )


def test_a_draped_survey_comes_to_a_level():
    flown, truth = DEEP(X, Y, FLOWN), DEEP(X, Y, 600)
    assert fields.relative_error(flown, truth) > 0.5
    assert fields.relative_error(continued(flown, FLOWN, 600)[0], truth) < 0.02


def test_sources_in_the_hills_may_lie_above_the_sensor_in_the_valleys():
    tops = np.argsort(-GROUND[12:-12:4, 12:-12:4].ravel())[:12]
    places = np.array([part[12:-12:4, 12:-12:4].ravel()[tops] for part in (X, Y, GROUND - 130)]).T
    assert places[:, 2].min() > FLOWN.min()
    field = hills.dipoles(places, np.random.RandomState(0).normal(0, 1e7, 12))
    result = continued(field(X, Y, FLOWN), FLOWN, 650)[0]
    assert fields.relative_error(result, field(X, Y, 650)) < 0.03


@pytest.mark.parametrize("start", [600 + 0 * X, (FLOWN + 600) / 2 - 60], ids=["level", "loose"])
def test_the_field_comes_down_to_an_even_clearance(start):
    truth = DEEP(X, Y, FLOWN)
    result, log = continued(fields.noisy(DEEP(X, Y, start), 0.05), start, FLOWN, GROUND)
    assert fields.relative_error(result, truth) < 0.06
    assert "can be trusted to about" in log


@pytest.mark.slow
def test_rough_magnetic_mountains_are_not_taken_for_a_vertical_gradient(monkeypatch):
    real("gravity/clearlake/dem_3s.tif")
    monkeypatch.undo()
    flight = heights.flight(0, True, False, 128, 50, heights.real_hills(0, 6400))
    whole, inner = heights.errors(flight.continued(), flight.level, 50)
    assert whole < 0.07
    assert inner < 0.02


def test_gaps_oblong_cells_and_a_total_field_do_no_harm():
    x, y = fields.coordinates((72, 56), 110, 80)
    flown = hills.hills(7, 6400)(x, y) + 80
    gaps = (x + y > 4200) | (np.hypot(x + 900, y) < 200)
    regional = 50_000 + 0.01 * x
    values = np.where(gaps, np.nan, DEEP(x, y, flown) + regional)
    result = continued(values, np.where(gaps, np.nan, flown), 600, cells=(110, 80))[0]
    assert (np.isnan(result) == gaps).all()
    assert fields.relative_error(result - regional, DEEP(x, y, 600)) < 0.03


def test_a_layer_on_larger_cells_gives_the_same_field(monkeypatch):
    monkeypatch.setattr(layer, "_MOST_NODES", 25_000)
    result = continued(DEEP(X, Y, FLOWN), FLOWN, 600)[0]
    assert fields.relative_error(result, DEEP(X, Y, 600)) < 0.02


def test_the_unit_and_the_datum_do_not_matter():
    values = DEEP(X, Y, FLOWN)
    plain = continued(values, FLOWN, 600)[0]
    other = continued(1e-4 * (values - 183), FLOWN + 3010, 3610)[0]
    assert fields.relative_error(1e4 * other + 183, plain) < 0.002


def test_a_field_with_nothing_in_it_stays_so():
    assert continued(np.full(X.shape, 7.0), FLOWN, 300)[0] == pytest.approx(7, abs=1e-4)
    noise = np.random.RandomState(0).standard_normal(X.shape)
    result, log = continued(noise, 600, FLOWN)
    assert result.std() < 1.2
    assert "goes down" in log


def test_by_default_nothing_goes_down():
    result, log = continued(DEEP(X, Y, FLOWN), FLOWN)
    level = np.ceil(FLOWN.max())
    assert f"a level at {level:.0f} m" in log
    assert "down" not in log
    assert fields.relative_error(result, DEEP(X, Y, level)) < 0.02


@pytest.mark.parametrize("noise", [0.01, 0.05])
@pytest.mark.parametrize("depth", [3, 8])
def test_the_error_at_the_trusted_depth_is_about_a_tenth(depth, noise):
    k = 2 * np.pi * np.hypot(fft.fftfreq(256)[:, None], fft.rfftfreq(256)) / 50
    sources = fft.rfft2(fields.random_field(256, depth, 11))

    def at(height):
        return fft.irfft2(sources * np.exp(-k * height))[:160, :160]

    measured = at(300) + noise * at(300).std() * np.random.RandomState(0).randn(160, 160)
    spectrum = pf.Spectrum(pf.Grid(measured, 50, 50))
    trusted = Descent(spectrum, 100.0).trusted_depth()
    damping = Descent(spectrum, trusted).damping
    result = spectrum.filtered(lambda k: damping.gain(k.radial, -trusted), spectrum.plane)
    assert 0.05 < fields.relative_error(result, at(300 - trusted)) < 0.2


def test_going_below_the_sources_is_warned_of():
    values = 20 * fields.random_field(64, 2, 0)[:56]
    assert "can be trusted only to about" in continued(values, 500, 0)[1]


def test_a_few_voids_in_a_surface_are_interpolated():
    holed = FLOWN.copy()
    holed[20:22, 30:33] = np.nan
    result, log = continued(DEEP(X, Y, FLOWN), holed, 600)
    assert "missing in 6 cells" in log
    assert fields.relative_error(result, DEEP(X, Y, 600)) < 0.02


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.where(X > 2500, np.nan, FLOWN),), "sensor's elevation does not cover the grid: 11%"),
        ((FLOWN, np.where(X > 0, np.nan, FLOWN)), "target surface does not cover"),
        ((FLOWN[1:],), "own cells"),
        ((FLOWN, np.nan), "out of range"),
        ((np.where(X > 3100, -32768, FLOWN),), "declare them as NoData"),
        ((FLOWN, 300, GROUND), "target lies below the ground"),
        ((80, 600, GROUND), "not its clearance"),
    ],
)
def test_bad_surfaces_are_refused(arguments, words):
    with pytest.raises(pf.InputError, match=words):
        continued(X + Y, *arguments)


AWKWARD = {
    "the least grid": lambda x, y: ((np.abs(x) < 400) & (np.abs(y) < 400), np.s_[24:32, 28:36]),
    "a narrow grid": lambda x, y: (np.abs(y) < 400, np.s_[24:32, :]),
    "a corridor": lambda x, y: (np.abs(x - y) < 250, np.s_[:, :]),
    "scattered gaps": lambda x, y: (np.random.RandomState(0).rand(*x.shape) < 0.5, np.s_[:, :]),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("outline", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.slow
def test_on_awkward_outlines_continuing_beats_doing_nothing(outline):
    kept, window = outline(X, Y)
    flown, level = (np.where(kept, DEEP(X, Y, z), np.nan)[window] for z in (FLOWN, 600))
    for start, end, surfaces in [
        (flown, level, (FLOWN[window], 600)),
        (level, flown, (600, FLOWN[window])),
    ]:
        result = continued(start, *surfaces)[0]
        assert (np.isfinite(result) == kept[window]).all()
        assert fields.relative_error(result, end) < 0.8 * fields.relative_error(start, end)


def test_a_cliff_is_no_obstacle():
    flown = np.where(X > 200, 480.0, 80.0)
    result = continued(DEEP(X, Y, flown), flown, 600)[0]
    assert fields.relative_error(result, DEEP(X, Y, 600)) < 0.05
