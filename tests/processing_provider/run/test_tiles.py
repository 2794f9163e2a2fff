"""Grids that are too large or too wide to take whole."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage
from scipy.spatial import cKDTree

from benchmarks import fields, wide_grids
from benchmarks.fields import random_field
from potential_fields.processing_provider.grids import overviews
from support import Log, column, provider, read, real, vertices

SIDE = 600
X, Y = fields.coordinates((SIDE, SIDE), 50)
IS_GAP = (X + Y > 22_000) | (np.hypot(X + 9000, Y - 3000) < 700)
INLAND = ndimage.distance_transform_edt(np.pad(~IS_GAP, 1))[1:-1, 1:-1] > 50
SURVEY = 200 * random_field(SIDE, 4, 0) + 300 * random_field(SIDE, 25, 1) + X / 100 + 50_000
SURVEY[IS_GAP] = np.nan
ANGLES = {"INCLINATION": -55, "DECLINATION": 7}


def geology():
    """The block's sides lie on the seams of three tiles by three, and the dykes cross them."""
    values = fields.block(X, Y, 5000, 5000, 200, 3000) / 2
    values += fields.dyke(X + 10_000, Y, 150, 15, 0) + fields.dyke(X, Y + 10_000, 150, 100, 0)
    return np.where(IS_GAP, np.nan, fields.noisy(values, 0.05))


def both(qgis, run, name, source, memory, **parameters):
    whole = run(name, source, **parameters)
    assert "tiles of" not in qgis.info
    tiled = run(name, source, MEMORY=memory, **parameters)
    assert "tiles of" in qgis.info
    return whole, tiled


@pytest.mark.parametrize(
    ("name", "parameters", "memory", "limit"),
    [
        ("derivative", {}, 17, 0.01),
        ("upwardcontinuation", {"HEIGHT": 500}, 17, 0.01),
        ("downwardcontinuation", {"DEPTH": 50}, 17, 0.01),
        ("bandpass", {"MIN_WAVELENGTH": 400, "MAX_WAVELENGTH": 4000}, 17, 0.01),
        ("reducetopole", ANGLES, 17, 0.05),
        ("tiltangle", {}, 22, 0.02),
        ("tahg", {}, 20, 0.02),
        ("edgeformula", {"FORMULA": "atan(dz(H) / grad(H))"}, 22, 0.02),
        ("edgeconsensus", {}, 30, 0.02),
    ],
)
@pytest.mark.slow
def test_tiles_give_the_whole_grids_result(qgis, name, parameters, memory, limit):
    whole, tiled = both(qgis, qgis.raster, name, qgis.grid(SURVEY), memory, **parameters)
    assert (np.isnan(tiled) == IS_GAP).all()
    assert fields.relative_error(tiled[INLAND], whole[INLAND]) < limit


@pytest.mark.slow
def test_least_squares_in_tiles_is_about_as_true_as_whole(qgis):
    places = np.random.RandomState(1).uniform(-15_000, 15_000, (25, 2))
    anomaly, pole = (
        sum(fields.dipole(X - east, Y - north, 600, direction) for east, north in places)
        for direction in ((12, 7), fields.POLE)
    )
    source = qgis.grid(np.where(IS_GAP, np.nan, fields.noisy(anomaly, 0.1)))
    results = both(qgis, qgis.raster, "reducetopole", source, 44, INCLINATION=12, DECLINATION=7)
    whole, tiled = (np.nanstd(result - pole) / pole.std() for result in results)
    assert tiled < min(0.25, whole + 0.05)


def test_every_fourier_transform_and_edge_filter_takes_memory(qgis):
    untiled = {
        algorithm.name()
        for algorithm in provider().algorithms()
        if algorithm.groupId() in ("transforms", "edgefilters")
        and not algorithm.parameterDefinition("MEMORY")
    }
    whole = {"powerspectrum", "removetrend", "svddenoise", "continuetosurface", "mergegrids"}
    assert untiled == whole


def test_no_seam_shows_in_the_slope_of_a_tilt(qgis):
    whole, tiled = both(qgis, qgis.raster, "tiltangle", qgis.grid(SURVEY), 22)
    for axis in (0, 1):
        slope, extra = (np.diff(x[100:300, 200:450], axis=axis) for x in (whole, tiled - whole))
        assert np.abs(extra).mean(1 - axis).max() < 0.01 * np.abs(slope).mean()


def test_the_output_is_a_tiled_bigtiff_with_overviews_and_a_style(qgis):
    path = qgis.path()
    qgis.run("tiltangle", INPUT=qgis.grid(SURVEY), OUTPUT=path, MEMORY=22)
    assert path.read_bytes()[:3] == b"II+"
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    assert band.GetBlockSize() == [256, 256]
    halved = read(path).reshape(300, 2, 300, 2).mean((1, 3))
    assert np.nanmax(np.abs(band.GetOverview(0).ReadAsArray() - halved)) < 1e-5
    assert "singlebandpseudocolor" in path.with_suffix(".qml").read_text()
    assert ".tif" in qgis.refusal(
        "tiltangle", qgis.grid(SURVEY), OUTPUT=qgis.path(".asc"), MEMORY=22
    )


def test_overviews_of_odd_sizes_are_made_in_pieces_without_touching_gdals_cache(qgis, monkeypatch):
    monkeypatch.setattr(overviews, "_PIECE", 128)
    path, caches = qgis.path(), {gdal.GetCacheMax()}
    (log := Log()).progressChanged.connect(lambda _: caches.add(gdal.GetCacheMax()))
    qgis.run("tiltangle", log, INPUT=qgis.grid(SURVEY[:597, :599]), OUTPUT=path, MEMORY=22)
    assert len(caches) == 1
    dataset = gdal.Open(str(path))
    quartered = dataset.GetRasterBand(1).GetOverview(1).ReadAsArray()
    expected = read(path)[:596, :596].reshape(149, 4, 149, 4).mean((1, 3))
    whole = np.isfinite(expected)
    np.testing.assert_allclose(quartered[:149, :149][whole], expected[whole], atol=1e-5)
    np.testing.assert_array_equal(np.isnan(quartered), IS_GAP.reshape(150, 4, 150, 4).all((1, 3)))


def test_an_undeclared_dummy_is_a_gap_in_every_tile(qgis):
    clean = qgis.raster("derivative", qgis.grid(SURVEY), MEMORY=20)
    marked = qgis.raster("derivative", qgis.grid(np.nan_to_num(SURVEY, nan=-4321)), MEMORY=20)
    assert "dummy" in qgis.warnings
    np.testing.assert_array_equal(marked, clean)


def test_a_cancel_among_the_tiles_leaves_the_old_output(qgis):
    grid, output = qgis.grid(SURVEY), qgis.path()
    output.write_bytes(b"earlier")
    (log := Log()).progressChanged.connect(lambda done: done > 35 and log.cancel())
    assert qgis.run("tiltangle", log, INPUT=grid, OUTPUT=output, MEMORY=22) == {}
    assert "tiles of" in qgis.info
    assert output.read_bytes() == b"earlier"
    assert set(qgis.folder.iterdir()) == {grid, output}


@pytest.mark.parametrize(("name", "memory"), [("structures", 36), ("lineaments", 22)])
@pytest.mark.slow
def test_lines_join_across_tiles(qgis, name, memory):
    source = qgis.grid(geology())
    if name == "lineaments":
        source = qgis.run("totalhorizontalgradient", INPUT=source, OUTPUT=qgis.path())["OUTPUT"]
    whole, tiled = both(qgis, qgis.vector, name, source, memory)
    lengths = column(tiled, "length")
    assert 6 <= lengths.size <= whole.featureCount()
    assert np.count_nonzero(np.abs(lengths - 9900) < 300) == 4
    assert lengths.sum() == pytest.approx(column(whole, "length").sum(), rel=0.005)
    apart = cKDTree(vertices(whole)[:, :2]).query(vertices(tiled)[:, :2])[0]
    assert np.percentile(apart, 99) < 50


@pytest.mark.slow
def test_no_solution_comes_twice_or_is_lost(qgis):
    options = {"KEEP": 3, "STEP": 2, "STRUCTURAL_INDEX": 1}
    whole, tiled = map(
        vertices, both(qgis, qgis.vector, "euler", qgis.grid(geology()), 28, **options)
    )
    assert len(tiled) == pytest.approx(len(whole), rel=0.02)
    apart, twin = cKDTree(whole).query(tiled)
    assert (apart < 2).mean() > 0.97
    assert np.unique(twin[apart < 0.5]).size > 0.99 * np.count_nonzero(apart < 0.5)


def test_a_real_survey_in_tiles(qgis):
    whole, tiled = both(qgis, qgis.raster, "derivative", real("osborne_tmi.tif"), 24)
    inland = ndimage.distance_transform_edt(np.pad(np.isfinite(whole), 1))[1:-1, 1:-1] > 50
    assert fields.relative_error(tiled[inland], whole[inland]) < 0.01


@pytest.mark.slow
def test_a_grid_of_35_degrees_is_right_at_both_ends(qgis):
    wide = wide_grids.wide_grid()
    source = qgis.grid(wide.anomaly, wide_grids.TRANSFORM, "EPSG:4326")
    pairs = [
        (qgis.raster("derivative", source), wide.derivatives[2]),
        (qgis.raster("totalhorizontalgradient", source), np.hypot(*wide.derivatives[:2])),
        (qgis.raster("reducetopole", source, DATE=str(wide_grids.YEAR)), wide.pole),
    ]
    assert "The field turns by" in qgis.info
    for result, truth in pairs:
        for end in wide.ends:
            assert fields.relative_error(result[end], truth[end]) < 0.05
