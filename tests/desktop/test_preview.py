import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsRasterRange
from scipy import ndimage

from benchmarks import fields
from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.fourier.spectrum import Spectrum
from potential_fields.desktop import preview_frames
from potential_fields.desktop.preview_frames import (
    FIELD,
    FILTERS,
    VERTICAL,
    Effort,
    Frames,
    Recipe,
    Sun,
)
from potential_fields.desktop.preview_tab import PreviewTab
from support import CENTRE, loaded, read

SURVEY = fields.random_survey(1, cell=(50, 50)).values
TILT = Recipe("tiltangle", 100, {})
VIEW = CENTRE + np.array([[-1000.0, 500], [3000, 4000]])


def add(path, name="grid"):
    return QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), name))


def bands(layer):
    return gdal.Open(layer.source()).ReadAsArray()


def where(layer):
    return layer.crs(), gdal.Open(layer.source()).GetGeoTransform()


def keep(tab, settle):
    """The preview's bands, which must lie where the last result of Keep lies, and that result's."""
    settle()
    previewed, place = bands(tab.shown.layer()), where(tab.shown.layer())
    tab.keep.click()
    settle()
    assert tab.shown.layer() is None
    kept = QgsProject.instance().layerTreeRoot().findLayers()[0].layer()
    assert where(kept) == place
    return previewed, bands(kept)


QUICK = FIELD, VERTICAL, "tahg", "thetamap", "sunshading"


@pytest.mark.parametrize(
    "image", [*QUICK, *(pytest.param(f, marks=pytest.mark.slow) for f in FILTERS if f not in QUICK)]
)
def test_keep_gives_what_the_preview_showed(qgis, open_tab, settle, image):
    add(qgis.grid(SURVEY, (500_000, 40, 30, 7_570_000, 30, -40)))
    tab = open_tab(PreviewTab)
    # Another filter first, since they share the prepared grid.
    tab.image.setCurrentIndex(tab.image.findData("taas"))
    settle()
    tab.image.setCurrentIndex(tab.image.findData(image))
    tab.upward.box.setValue(70)
    for widget in tab.options.values():
        if hasattr(widget, "addItem"):
            widget.setCurrentIndex(1)
        elif (box := getattr(widget, "box", widget)).text() == "Automatic":
            box.setValue(200)
        else:
            box.stepUp()
    np.testing.assert_array_equal(*keep(tab, settle))


def test_the_sun_is_that_of_colour_shaded_relief(qgis, open_tab, settle):
    add(qgis.grid(SURVEY))
    tab = open_tab(PreviewTab)
    tab.in_sun.setChecked(True)
    tab.azimuth.box.setValue(300)
    tab.colours.setCurrentIndex(2)
    previewed, kept = keep(tab, settle)
    assert previewed.shape[0] == 4
    np.testing.assert_array_equal(previewed, kept)


def test_the_preview_follows_what_the_user_sets_on_the_layer(qgis, open_tab, settle):
    spoilt = np.where(np.isnan(SURVEY), 0.125, SURVEY).astype(np.float32)
    layer = add(qgis.grid(spoilt))
    tab = open_tab(PreviewTab)
    tab.showing.click()
    settle()
    assert np.isfinite(bands(tab.shown.layer())).all()
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.125, 0.125)])
    layer.triggerRepaint()
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32755"))
    previewed, kept = keep(tab, settle)
    np.testing.assert_array_equal(np.isnan(previewed), np.isnan(SURVEY))
    np.testing.assert_array_equal(previewed, kept)


def test_the_preview_follows_a_file_that_a_run_replaces(qgis, open_tab, settle):
    source, path = qgis.grid(SURVEY), qgis.path()
    qgis.run("upwardcontinuation", INPUT=source, HEIGHT=10, OUTPUT=path)
    add(path)
    tab = open_tab(PreviewTab)
    tab.showing.click()
    settle()
    qgis.run("upwardcontinuation", INPUT=source, HEIGHT=300, OUTPUT=path)
    settle()
    np.testing.assert_array_equal(bands(tab.shown.layer()), qgis.raster("tiltangle", path))


def test_a_bad_setting_takes_the_old_image_away_and_says_why(qgis, open_tab, settle):
    add(qgis.grid(SURVEY, crs=None))
    tab = open_tab(PreviewTab)
    tab.image.setCurrentIndex(tab.image.findData("nstd"))
    settle()
    assert "no CRS" in tab.note.text()
    tab.options["WINDOW"].setValue(6)
    settle()
    assert (tab.shown.layer(), "odd" in tab.note.text()) == (None, True)
    tab.options["WINDOW"].setValue(7)
    settle()
    assert tab.shown.layer()


@pytest.mark.parametrize("removed", ["a", "Preview: Tilt angle – a"])
def test_removing_the_grid_or_the_preview_ends_it(qgis, open_tab, settle, removed):
    add(qgis.grid(SURVEY), "a")
    add(qgis.grid(SURVEY), "b")
    add(qgis.grid(np.zeros((3, 20, 20), np.uint8)), "picture")
    tab = open_tab(PreviewTab)
    tab.showing.click()
    settle()
    assert tab.grid.count() == 2
    QgsProject.instance().removeMapLayer(loaded()[removed].id())
    settle()
    assert set(loaded()) == {"a", "b", "picture"} - {removed}
    assert not tab.showing.isChecked()


def test_closing_the_panel_cancels_keep_and_leaves_it_ready(qgis, open_tab, settle):
    add(qgis.grid(SURVEY))
    tab = open_tab(PreviewTab)
    tab.keep.click()
    assert not tab.keep.isEnabled()
    tab.reset()
    settle()
    assert (list(loaded()), tab.keep.isEnabled(), tab.note.text()) == (["grid"], True, "")


@pytest.fixture
def large(qgis, monkeypatch):
    """A grid that counts as large, and the algorithm's tilt of it."""
    monkeypatch.setattr(preview_frames, "MOST_VIEW_CELLS", 12_000)
    monkeypatch.setattr(preview_frames, "_DRAFT_CELLS", 3_000)
    x, y = fields.coordinates((330, 370), 50)
    values = fields.random_survey(2, x.shape, (50, 50)).values + fields.point_mass(x, y, 4000)
    layer = QgsRasterLayer(str(qgis.grid(values)))
    frames = Frames(layer, 1)
    yield frames, qgis.raster("tiltangle", layer, UPWARD=100)
    # pytest keeps the last test's fixtures until after QGIS has shut GDAL down.
    vars(frames).clear()


def under(frame, truth):
    """The truth at the centres of the frame's cells."""
    rows, columns = np.indices(frame.bands.shape[1:])
    x, y = np.moveaxis(frame.place.to_map(np.stack([columns, rows], -1)) - CENTRE, -1, 0)
    cells = [(truth.shape[0] - 1) / 2 - y / 50, (truth.shape[1] - 1) / 2 + x / 50]
    return ndimage.map_coordinates(truth, np.round(cells, 6), order=frame.step > 1, mode="nearest")


def misfit(frame, truth):
    return np.nanmedian(np.abs(frame.bands[0] - under(frame, truth)))


def test_a_large_grid_is_shown_ever_better(large):
    frames, truth = large
    draft, view, whole = (frames.frame(TILT, None, VIEW, effort) for effort in Effort)
    assert [(f.step, f.is_exact, f.is_final) for f in (draft, view, whole)] == [
        (2, False, False),
        (1, False, False),
        (1, True, True),
    ]
    assert view.bands.size < 0.1 * truth.size
    assert misfit(draft, truth) < np.radians(5)
    # The ground beyond the view counts: the same cells, cut out and filtered, are far worse.
    cut_out = Grid(under(view, read(frames._layer.source())), 50, 50)
    alone = view._replace(bands=TILT.compute(Spectrum(cut_out)).values[None])
    assert misfit(view, truth) < min(np.radians(1), misfit(alone, truth) / 5)
    np.testing.assert_array_equal(whole.bands[0], under(whole, truth))


def test_a_grid_too_large_to_filter_whole_is_never_called_exact(large, monkeypatch):
    monkeypatch.setattr(preview_frames, "MOST_WHOLE_CELLS", 50_000)
    frames, truth = large
    in_the_gap = CENTRE + np.array([[9100.0, 8100], [9200, 8200]])
    assert not frames.frame(TILT, Sun(45, 45, 0), in_the_gap, Effort.VIEW).bands[3].any()
    # In view of it, far out, and off it.
    for corners in (VIEW, CENTRE + 50 * (VIEW - CENTRE), VIEW + 1e6):
        frame = frames.frame(TILT, None, corners, Effort.WHOLE)
        assert (frame.is_exact, frame.is_final) == (False, True)
        assert np.isfinite(frame.bands).any()
        assert misfit(frame, truth) < np.radians(5)


@pytest.mark.slow
def test_a_grid_many_degrees_wide_ends_as_the_algorithm_s_tiles(qgis, open_tab, settle):
    add(qgis.grid(SURVEY, (130, 0.1, 0, -30, 0, -0.1), crs="EPSG:4326"))
    tab = open_tab(PreviewTab)
    tab.showing.click()
    settle(0.8)
    assert "what Keep will give" in tab.note.text()
    np.testing.assert_allclose(*keep(tab, settle), atol=1e-5)
