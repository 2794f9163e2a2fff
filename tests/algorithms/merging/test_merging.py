"""Merged grids against the field that they were cut from."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks import fields, mosaics
from potential_fields import algorithms as pf
from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.fourier.splines import on_axes
from potential_fields.algorithms.merging import mosaic

WHOLE = pf.Grid(200 * fields.random_field(256, 4, 3)[:150, :170], 50, 50)
WEST, EAST = WHOLE.values[:, :100], WHOLE.values[:, 80:]


def merged(grids, origins, *arguments, **options):
    grids = [grid if isinstance(grid, pf.Grid) else pf.Grid(grid, 50, 50) for grid in grids]
    with monitor.noted() as notes:
        result = pf.merge_grids(grids, origins, *arguments, **options)
    return result, " ".join(note.text for note in notes if note.kind is monitor.Kind.WARNING)


def halves(east, **options):
    return merged([WEST, east], [(0, 0), (4000, 0)], **options)


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def test_splines_along_the_axes_are_scipys():
    rows, columns = np.linspace(8, 140, 50), np.linspace(8.2, 160, 70)
    places = np.meshgrid(rows, columns, indexing="ij")
    expected = ndimage.map_coordinates(WHOLE.values, places, mode="nearest")
    assert on_axes(WHOLE.values, rows, columns) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("overlap", "tilts", "limit"), [(12, 1, 0.05), (2, 1, 0.2), (0, 0, 2)])
def test_pieces_out_of_level_are_put_together_again(seed, overlap, tilts, limit):
    surveys = mosaics.cut_up(WHOLE, seed, overlap, tilts)
    result, warnings = merged(surveys.grids, surveys.origins)
    assert result.origin == (0, 0)
    assert result.grid.valid.all()
    assert rms(result.grid.values - WHOLE.values) < limit
    assert warnings == ""


@pytest.mark.slow
@pytest.mark.parametrize("draft_cells", [160_000, 4000])
def test_surveys_of_three_cells_and_heights_show_no_seam(draft_cells, monkeypatch):
    monkeypatch.setattr(mosaic, "_DRAFT_CELLS", draft_cells)
    surveys = mosaics.three_surveys(21)
    result = merged(surveys.grids, surveys.origins, surveys.heights)[0].grid
    assert fields.relative_error(result, surveys.truth.values) < 0.04
    near, elsewhere = mosaics.tilt_errors(result, surveys)
    assert near < 1.5 * elsewhere
    near, elsewhere = mosaics.tilt_errors(mosaics.pasted(surveys), surveys)
    assert near > 2 * elsewhere


def test_each_adjustment_adds_what_it_says():
    tilted = EAST + 30 + 0.5 * (np.arange(150)[:, None] - 74.5)
    shifts = {kind: halves(tilted, adjust=kind)[0].shifts for kind in mosaic.ADJUSTMENTS}
    assert not shifts["nothing"].any()
    assert shifts["level"][1] == pytest.approx([-30, 0, 0], abs=0.01)
    for kind in ("plane", "auto"):
        assert shifts[kind].ravel() == pytest.approx([0, 0, 0, -30, 0, 10], abs=0.2)


def test_a_poor_overlap_invents_no_tilt():
    errors = 20 * fields.random_field(256, 3, 9)[:150, :90]
    errors -= ndimage.gaussian_filter(errors, 12)
    assert not halves(EAST + errors)[0].shifts[:, 1:].any()
    assert halves(EAST + errors, adjust="plane")[0].shifts[1, 1:].all()


@pytest.mark.parametrize("fine_first", [True, False])
def test_the_finer_survey_wins_where_it_has_data(fine_first):
    coarse = pf.Grid(ndimage.gaussian_filter(WHOLE.values, 2)[1::3, 1::3], 150, 150)
    fine = WHOLE.values[39:111, 39:120].copy()
    fine[30:42, 30:42] = np.nan
    order = slice(None, None, 1 if fine_first else -1)
    result = merged([fine, coarse][order], [(1950, -1950), (50, -50)][order], adjust="nothing")[0]
    inside = ndimage.binary_erosion(np.isfinite(fine), np.ones((3, 3)), 14)
    assert result.grid.valid.all()
    assert inside.any()
    assert result.grid.values[39:111, 39:120][inside] == pytest.approx(fine[inside], abs=1e-3)


def test_a_misfit_that_no_plane_removes_leaves_no_step():
    wave = 40 * np.sin(np.arange(150)[:, None] / 9)
    error = halves(EAST + wave, adjust="level")[0].grid.values - WHOLE.values
    assert np.abs(np.diff(error, axis=1)).max() < 6
    assert np.abs(error[:, :94]).max() < 0.01


def test_a_crack_between_two_surveys_is_closed_but_no_other_gap():
    west = WHOLE.values[:, :90].copy()
    west[50, 50] = west[:9, :9] = np.nan
    result = merged([west, WHOLE.values[:120, 91:] + 70], [(0, 0), (4550, 0)])[0]
    expected = np.ones(WHOLE.shape, bool)
    expected[:, :90], expected[120:, 90:] = np.isfinite(west), False
    assert (result.grid.valid == expected).all()
    assert rms(result.grid.values - WHOLE.values) < 2


def test_a_turned_survey_and_larger_cells():
    def field(points):
        return 100 * np.sin(points[..., 0] / 700) * np.cos(points[..., 1] / 900)

    def sampled(origin, *geometry):
        grid = pf.Grid(np.zeros((90, 90)), *geometry)
        points = grid.to_ground(np.stack(np.indices(grid.shape)[::-1], -1)) + origin
        return pf.Grid(field(points), *geometry)

    origins = [(0, 0), (3500, -300)]
    grids = [sampled(origins[0], 40, 40), sampled(origins[1], 60, 45, 115, 205)]
    result = merged(grids, origins, cell_size=80)[0]
    cells = np.stack(np.indices(result.grid.shape)[::-1], -1)
    assert rms(result.grid.values - field(result.grid.to_ground(cells) + result.origin)) < 0.5
    assert result.grid.valid.sum() * 80**2 > 90**2 * 60 * 45


def test_a_grid_that_touches_nothing_is_kept():
    result, warnings = merged([WEST, EAST + 5, WEST + 9], [(0, 0), (4000, 0), (10_000, 0)])
    assert "'grid 3' touches no other grid" in warnings
    assert result.grid.values[:, 200:] == pytest.approx(WEST + 9, abs=1e-3)
    assert not result.grid.valid[:, 170:200].any()
    assert list(result.misfits) == [(0, 1)]


@pytest.mark.parametrize(
    ("east", "words"),
    [
        (EAST + 52_000, "'grid 2' looks like a total field"),
        (EAST * 1000, "'grid 2' are 1,000 times as strong"),
        (-EAST, "do not show the same anomalies"),
    ],
)
def test_unlike_grids_are_noticed(east, words):
    assert words in halves(east)[1]


def test_constant_grids_merge():
    result, warnings = merged([0 * WEST + 3, 0 * EAST + 8], [(0, 0), (4000, 0)], [80, 200])
    assert result.grid.values == pytest.approx(3, abs=1e-3)
    assert warnings == ""


@pytest.mark.parametrize(
    ("east", "options", "words"),
    [
        (EAST, {"heights": [80]}, "number of heights, 1, is not that of the grids, 2"),
        (EAST, {"heights": [80, np.nan]}, "no finite number"),
        (EAST, {"adjust": "tilt"}, "Choose from"),
        (EAST, {"cell_size": 0}, "greater than 0"),
        (EAST, {"cell_size": 5000}, "too large for 'grid 1'"),
        (EAST * np.nan, {}, "'grid 2' cannot be merged. The grid is all gaps"),
    ],
)
def test_bad_input_is_refused(east, options, words):
    with pytest.raises(pf.InputError, match=words):
        halves(east, **options)
