from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks import real_structures, real_surveys
from benchmarks.structures import mark, noise_alone, structures_of
from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import ragged_gaps
from potential_fields.algorithms.structures import marks
from potential_fields.algorithms.tracing.overlap import score_lines
from support import real

SEED = 2001
MIXED = "dykes, faults and a granite"


def agreement(one, other, tolerance=50):
    return score_lines(one, other, tolerance).f1


def dykes_along(columns, depth=150):
    """Thin vertical sheets that strike north, in closed form, with 1 nT of noise."""
    u = 50.0 * (np.arange(240) - np.array(columns)[:, None])
    profile = (16e3 * depth / (u**2 + depth**2)).sum(0)
    return pf.Grid(profile + np.random.RandomState(0).standard_normal((240, 240)), 50, 50)


@pytest.fixture(scope="module")
def mixed():
    grid = pf.make_geology(MIXED, SEED).grid
    return grid, structures_of(grid)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("reversed dykes", 0.92),
        ("deep dykes", 0.65),
        ("demagnetised zones", 0.85),
        ("blocks", 0.95),
        ("gridded noise", 0.90),
        ("blocks in a host", 0.86),
        ("dykes over blocks", 0.80),
        ("offset beds", 0.85),
        ("offset beds, curved faults", 0.75),
        ("basin", 0.85),
        ("contacts dipping 30°", 0.80),
    ],
)
@pytest.mark.slow
def test_each_structure_is_found_and_named(name, least):
    cases = [pf.make_geology(name, SEED + n) for n in range(8 if "host" in name else 2)]
    marked = [mark(case, structures_of(case.grid, gravity=case.gravity)) for case in cases]
    assert np.mean([m.score.f1 for m in marked]) >= least
    assert min(m.right_kind for m in marked) >= 0.9


@pytest.mark.parametrize("dip", [60, 45, 30])
@pytest.mark.slow
def test_a_dipping_gravity_contact_is_one_line_at_its_top_edge(dip):
    geology = pf.make_geology(f"gravity contacts dipping {dip}°", SEED)
    found = structures_of(geology.grid, gravity=True)
    assert set(found.kind) == {"contact"}
    assert len(found.lines) <= len(geology.truth) + 1
    assert mark(geology, found).score.f1 > 0.9


def test_blocks_are_not_joined_across_empty_ground():
    geology = pf.make_geology("blocks", 1)
    assert mark(geology, structures_of(geology.grid)).score.precision > 0.98


@pytest.mark.slow
def test_controls_have_nothing_to_find():
    with pytest.warns(UserWarning, match="No structure was found"):
        assert len(pf.find_structures(noise_alone(SEED)).lines) == 0
    beds = structures_of(pf.make_geology("unfaulted beds", SEED).grid)
    assert "offset" not in beds.kind
    assert beds.length[beds.kind == "ridge"].sum() > 200e3


def test_every_kind_of_geology_shows_in_one_map(mixed):
    assert set(mixed[1].kind) == {"contact", "ridge", "trough", "offset"}


@pytest.mark.parametrize(("factor", "level"), [(1e-6, 0), (1e5, 0), (1, 50_000)])
@pytest.mark.slow
def test_unit_and_level_do_not_matter(mixed, factor, level):
    grid, found = mixed
    other = structures_of(grid.with_values(grid.values.astype(float) * factor + level))
    assert agreement(other.lines, found.lines, 10) > 0.99


def test_cell_size_only_scales_the_result(mixed):
    grid, found = mixed
    other = structures_of(replace(grid, cell_width=0.5, cell_height=0.5))
    assert agreement(other.lines.with_points(100 * other.lines.points), found.lines, 10) > 0.99
    assert 100 * np.nanmedian(other.depth) == pytest.approx(np.nanmedian(found.depth), rel=0.01)


@pytest.mark.parametrize(("degrees", "least"), [(90, 0.95), (33, 0.88)])
@pytest.mark.slow
def test_a_turned_grid_gives_the_turned_map(mixed, degrees, least):
    grid, found = mixed
    values = ndimage.rotate(grid.values, degrees, order=3, cval=np.nan)
    other = structures_of(pf.Grid(values, 50, 50))
    middle, own_middle = (25.0 * (len(v) - 1) * (1 - 1j) for v in (grid.values, values))
    back = (other.lines.points @ (1, 1j) - own_middle) * np.exp(-1j * np.radians(degrees)) + middle
    assert agreement(other.lines.with_points(np.c_[back.real, back.imag]), found.lines, 100) > least


@pytest.mark.slow
def test_tiles_leave_no_seam(mixed, monkeypatch):
    grid, found = mixed
    monkeypatch.setattr(marks, "_PATCH", 100)
    tiled = structures_of(grid)
    assert agreement(tiled.lines, found.lines) > 0.96
    assert len(tiled.lines) <= len(found.lines) + 3


@pytest.mark.parametrize("name", ["reversed dykes", "blocks", "unfaulted beds"])
@pytest.mark.slow
def test_the_outline_is_no_structure(name):
    grid = pf.make_geology(name, SEED).grid
    gaps = ragged_gaps(grid.shape, np.random.RandomState(1))
    found = structures_of(cut := pf.Grid(np.where(gaps, np.nan, grid.values), 50, 50))
    assert cut.covers(found.lines.points).all()
    assert score_lines(found.lines, structures_of(grid).lines, 125).precision > 0.95


@pytest.mark.parametrize("columns", [[120], [50, 120, 190]])
def test_straight_dykes_along_the_grid_are_not_artefacts(columns):
    found = structures_of(dykes_along(columns), sensor_height=50)
    assert list(found.kind) == ["ridge"] * len(columns)
    assert np.sort(found.lines.mean(found.lines.points)[:, 0]) / 50 == pytest.approx(
        columns, abs=0.2
    )
    assert found.depth == pytest.approx(100, abs=12)


@pytest.mark.parametrize("azimuth", [0, 90, 30])
@pytest.mark.slow
def test_tie_lines_are_artefacts_and_the_geology_runs_across_them(azimuth):
    geology = pf.make_geology("dykes", SEED)
    rows, columns = np.indices(geology.grid.shape)
    across = columns * np.cos(np.radians(azimuth)) + rows * np.sin(np.radians(azimuth))
    ties = 25 * np.exp(-(((across % 50 - 25) / 1.0) ** 2))
    with pytest.warns(UserWarning, match=f"stripes along its survey lines, at {azimuth}°"):
        found = pf.find_structures(geology.grid.with_values(geology.grid.values + ties))
    assert found.length[found.kind == "artefact"].sum() > 60e3
    assert mark(geology, found).score.f1 > 0.9


@pytest.mark.parametrize("spacing", [4, 8])
@pytest.mark.slow
def test_corrugation_is_not_drawn_as_geology(spacing):
    geology = pf.make_geology("dykes", SEED)
    levels = 5 * np.random.RandomState(0).standard_normal(300 // spacing + 4)
    stripes = ndimage.map_coordinates(levels, [np.arange(300) / spacing + 1])[:, None]
    found = structures_of(geology.grid.with_values(geology.grid.values + stripes))
    assert mark(geology, found).score.f1 > 0.9


@pytest.mark.parametrize("shape", [(9, 9), (12, 300), (60, 60)])
@pytest.mark.parametrize("slope", [0, 1])
def test_a_small_or_featureless_grid_gives_no_lines(shape, slope):
    grid = pf.Grid(5.0 + slope * np.indices(shape).sum(0), 50, 50)
    assert len(structures_of(grid).lines) == 0
    assert np.nanmax(pf.fabric_breaks(grid).values) < 0.1


def test_fabric_breaks_are_high_on_the_faults_alone():
    geology = pf.make_geology("offset beds", SEED)
    breaks = pf.fabric_breaks(geology.grid)
    assert 0 <= breaks.values.min() < breaks.values.max() <= 1
    assert score_lines(pf.trace_lineaments(breaks).lines, geology.lines, 125, 30).f1 > 0.85
    assert pf.fabric_breaks(pf.make_geology("unfaulted beds", SEED).grid).values.max() < 0.15


@pytest.mark.parametrize("name", ["unfaulted beds", "offset beds", MIXED])
def test_parallel_beds_are_not_taken_for_noise(name):
    assert pf.estimate_noise(pf.make_geology(name, 0).grid).deviation < 2


@pytest.mark.parametrize("name", ["reversed dykes", "contacts dipping 45°"])
@pytest.mark.parametrize("fault", ["tall cells", "pinholes"])
@pytest.mark.slow
def test_grids_as_they_come(name, fault):
    geology = pf.make_geology(name, SEED)
    values = geology.grid.values
    if fault == "tall cells":
        grid = pf.Grid(values[::2].copy(), 50, 100)
    else:
        grid = pf.Grid(
            np.where(np.random.RandomState(0).rand(300, 300) < 0.02, np.nan, values), 50, 50
        )
    found = structures_of(grid)
    assert score_lines(found.lines, geology.lines, 125).f1 > 0.9
    assert len(found.lines) <= len(geology.truth) + 3


@pytest.mark.parametrize(("zoom", "order"), [(2, 3), (2, 1), (3, 3)])
@pytest.mark.slow
def test_resampling_changes_the_map_little(mixed, zoom, order):
    grid, found = mixed
    finer = ndimage.map_coordinates(
        grid.values, np.indices([299 * zoom + 1] * 2) / zoom, order=order
    )
    other = structures_of(pf.Grid(finer, 50 / zoom, 50 / zoom))
    assert agreement(other.lines, found.lines, 100) > 0.9


def test_the_least_confidence_only_leaves_lines_out(mixed):
    grid, found = mixed
    sure = structures_of(grid, min_confidence=0.9)
    assert 0 < len(sure.lines) < len(found.lines)
    np.testing.assert_array_equal(sure.length, found.length[found.confidence >= 0.9])


def test_the_regional_detail_keeps_the_granite_in_fewer_lines(mixed):
    grid, found = mixed
    regional = structures_of(grid, detail="regional")
    assert len(regional.lines) < 0.9 * len(found.lines)
    contacts = [own.lines.select(own.kind == "contact") for own in (regional, found)]
    assert agreement(*contacts, 150) > 0.7
    with pytest.raises(pf.InputError, match="automatic, fine, regional"):
        pf.find_structures(grid, detail="coarse")


def test_the_likelihood_of_a_ridge_peaks_over_the_dyke():
    likely = pf.structure_likelihood(dykes_along([70], depth=400))
    assert np.abs(likely.ridge.values[10:-10].argmax(1) - 70).max() <= 1
    assert likely.ridge.values[10:-10, 70].min() > 0.6
    assert max(likely.ridge.values[:, 90:].max(), likely.offset.values.max()) < 0.25


@pytest.mark.slow
def test_faults_cut_into_real_beds_are_offsets():
    real("osborne_tmi.tif")
    survey, windows = real_structures.BEDS["Osborne"]
    drawn, others = real_structures.cut_fault_scores(survey(), windows, range(200, 206)).T
    assert drawn.mean() > 0.6
    assert others.max() <= 300


@pytest.mark.parametrize(
    ("name", "file", "tolerance", "least", "over_chance"),
    [("lapland", "lapland_tmi.tif", 300, 0.5, 1.7), ("rio", "rio_lines.csv.xz", 500, 0.45, 2)],
)
@pytest.mark.slow
def test_mapped_geology_is_drawn(name, file, tolerance, least, over_chance):
    real(f"mapped/{file}")
    survey = getattr(real_surveys, name)()
    lines, confidence = real_structures.geology_of(real_structures.map_of(survey))
    drawn = real_structures.recall(lines, survey.mapped, tolerance)
    assert drawn >= least
    assert drawn >= over_chance * real_structures.recall_by_chance(lines, survey.mapped, tolerance)
    thirds = (
        real_structures.best_of(lines, s * confidence, lines.lengths.sum() / 3) for s in (1, -1)
    )
    surest, least_sure = (real_structures.recall(own, survey.mapped, tolerance) for own in thirds)
    assert surest > least_sure
    assert name != "rio" or real_structures.share_along(lines, 0, 1000) <= 0.1
