"""Map sheet, judged by what it prints and by the layout that it leaves."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemPage,
    QgsMarkerSymbol,
    QgsProject,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor
from scipy.spatial.distance import pdist

from benchmarks import fields
from potential_fields.processing_provider import compat
from potential_fields.processing_provider.display.keys import KEYS_ITEM
from potential_fields.processing_provider.display.palettes import PALETTES
from potential_fields.processing_provider.display.sheet.overlays import spaced
from potential_fields.processing_provider.display.sheet.paper import PAGES
from potential_fields.processing_provider.grids.reader import RasterSource
from support import CENTRE, UTM, Log, centred, layer_of, real, srs, wkt_points, write

X, Y = fields.coordinates((110, 120), 50)
HILL = 100 * np.exp(-(X**2 + Y**2) / 1.5e6)
GREY = list(PALETTES).index("Grey")
CODE = "[% 6*7 %] <b>&amp; $CURRENT_DATE(yyyy)"


@pytest.fixture(autouse=True)
def no_window(monkeypatch):
    """pytest-qgis's interface has no layout designer."""
    monkeypatch.setattr("qgis.utils.iface", None)


def sheet(qgis, source, ending=".png", **parameters):
    """The layout that was printed. Its file is `qgis.printed`."""
    manager = QgsProject.instance().layoutManager()
    manager.clear()
    parameters = {"DPI": 50, "LAYOUT": True, "OUTPUT": qgis.path(ending), **parameters}
    qgis.printed = qgis.run("mapsheet", INPUT=source, **parameters)["OUTPUT"]
    (layout,) = manager.printLayouts()
    return layout


def words(qgis, layout):
    """All that the page shows, as QGIS draws it."""
    settings, path = QgsLayoutExporter.SvgExportSettings(), qgis.path(".svg")
    settings.dpi, settings.textRenderFormat = 50, compat.TEXT_AS_TEXT
    QgsLayoutExporter(layout).exportToSvg(str(path), settings)
    texts = (e.text or "" for e in ElementTree.parse(path).iter() if e.tag.endswith("text"))
    return " ".join(" ".join(texts).replace("\u2060", "").split())


def printed(qgis):
    return gdal.Open(qgis.printed).ReadAsArray()[:3].astype(int)


def is_red(page):
    return (page[0] > 200) & (page[1:] < 60).all(0)


def box(item):
    return item.mapRectToScene(item.rect())


def marker(colour, size=2):
    return QgsMarkerSymbol.createSimple({"color": colour, "size": size, "outline_style": "no"})


def points(rows, columns="", name="points"):
    """Each row is metres east and north of the centre, and attributes."""
    rows = [(f"POINT{wkt_points(row[:2])}", *row[2:]) for row in rows]
    return layer_of("Point", rows, columns, name=name)


def classes(names, places=None, name="rocks"):
    places = places or [(20 * index - 2000, 0) for index in range(len(names))]
    layer = points([(*place, n) for place, n in zip(places, names)], "k:string", name)
    categories = [QgsRendererCategory(name, marker("#00ff00"), name) for name in names]
    layer.setRenderer(QgsCategorizedSymbolRenderer("k", categories))
    return layer


def red_line(name="line", width=1):
    line = layer_of("LineString", [(f"LINESTRING{wkt_points((-1500, 0), (1500, 0))}",)], name=name)
    line.renderer().symbol().setColor(QColor("#ff0000"))
    line.renderer().symbol().setWidth(width)
    return line


def assert_tidy(layout):
    """Nothing lies over anything else, or leaves its cell of the panel."""
    items = [i for i in layout.items() if isinstance(i, QgsLayoutItem)]
    cells = [box(i).adjusted(-0.1, -0.1, 0.1, 0.1) for i in items if i.id().startswith("Panel")]
    frame = box(layout.itemById("Map"))
    assert box(layout.itemById("Border")).contains(frame.adjusted(-4, -4, 4, 4))
    assert not any(cell.intersects(frame.adjusted(-4, -4, 4, 4)) for cell in cells)
    for item in items:
        if not isinstance(item, QgsLayoutItemPage) and item.id()[:3] not in ("Map", "Bor", "Pan"):
            assert any(cell.contains(box(item)) for cell in cells), (item.id(), box(item), cells)


def share_of_page(layout):
    frame, page = layout.itemById("Map").rect(), layout.pageCollection().page(0).rect()
    return frame.width() * frame.height() / (page.width() * page.height())


def test_a_sheet_has_its_history_and_a_true_scale(qgis):
    grid = qgis.run("upwardcontinuation", INPUT=qgis.grid(HILL), HEIGHT=75, OUTPUT=qgis.path())
    layout = sheet(qgis, grid["OUTPUT"], LAYERS=[red_line()], PALETTE=GREY, DPI=100)
    text, frame = words(qgis, layout), layout.itemById("Map")
    assert "Upward continuation (height 75 m)" in text
    assert "EPSG:32754" in text
    scale = float(re.search(r"1:([\d ]+) on A4", text)[1].replace(" ", ""))
    assert is_red(printed(qgis)).sum(1).max() * 0.254 == pytest.approx(3e6 / scale, abs=1.5)
    bar = layout.itemById("Scale bar")
    assert bar.mapUnitsPerScaleBarUnit() == {"m": 1, "km": 1000}[bar.unitLabel()]
    assert_tidy(layout)
    frame.setScale(1_250_000)
    assert "1:1 250 000 on A4" in words(qgis, layout)


def test_users_text_stays_text_everywhere(qgis):
    names = (
        "TITLE",
        "SUBTITLE",
        "CLIENT",
        "AUTHOR",
        "DATE",
        "FIGURE",
        "CREDIT",
        "QUANTITY",
        "UNIT",
    )
    ruled, root = points([(0, 0)], name="ruled"), QgsRuleBasedRenderer.Rule(None)
    root.appendChild(QgsRuleBasedRenderer.Rule(marker("#0000ff"), label=f"rule {CODE}"))
    ruled.setRenderer(QgsRuleBasedRenderer(root))
    layers = [red_line(f"line {CODE}"), classes([f"class {CODE}"], name=f"layer {CODE}"), ruled]
    grid = QgsRasterLayer(str(qgis.grid(HILL)), f"grid {CODE}")
    layout = sheet(qgis, grid, LAYERS=layers, PAGE=1, **{name: f"{name} {CODE}" for name in names})
    text = words(qgis, layout).replace(" ", "")
    for name in (*names, "line", "class", "layer", "rule", "grid"):
        assert f"{name}{CODE}".replace(" ", "") in text
    assert layers[0].name() == f"line {CODE}"
    assert_tidy(layout)


def test_no_default_says_grid(qgis):
    path = write(qgis.folder / "Grid.tif", HILL)
    text = words(qgis, sheet(qgis, path, UNIT="nT"))
    assert "Magnetic field (nT)" in text
    assert not re.search("Grid|Source|Processing", text)


def test_the_legend_lists_only_what_is_on_the_map(qgis):
    places = [(0, 0), (500, 0), (2500, 0), (0, 300)]
    rocks = classes(["granite", "basalt", "outside", "unticked", "unused"], places)
    rocks.renderer().updateCategoryRenderState(3, False)
    far = points([(2500, 0)], name="faraway")
    extent = f"{CENTRE[0] - 1000},{CENTRE[0] + 1000},{CENTRE[1] - 800},{CENTRE[1] + 800}"
    layout = sheet(qgis, qgis.grid(HILL), LAYERS=[rocks, far], EXTENT=extent)
    assert "Nothing of 'faraway' lies on the map" in qgis.warnings
    listed = re.findall("granite|basalt|outside|unticked|unused|faraway", words(qgis, layout))
    assert listed == ["granite", "basalt"]
    shown = layout.itemById("Map").extent()
    assert (shown.width(), shown.height()) == pytest.approx((2000, 1600))
    assert len(rocks.renderer().categories()) == 5


@pytest.mark.slow
@pytest.mark.parametrize(("count", "is_whole"), [(90, True), (1000, False)])
def test_many_classes_fit_or_are_counted(qgis, count, is_whole):
    names = [f"Unit{index}" for index in range(count)]
    layout = sheet(qgis, qgis.grid(HILL), LAYERS=[classes(names, [(0, 0)] * count)])
    text = words(qgis, layout)
    listed = len(re.findall(r"Unit\d+", text))
    assert (listed == count) == is_whole == ("no room for all the classes" not in qgis.warnings)
    assert is_whole or f"({listed} of 1,000)" in text
    assert_tidy(layout)


@pytest.mark.slow
def test_a_long_title_is_fitted_or_refused(qgis):
    grid = qgis.grid(HILL)
    for title in ("Magnetics of the district " * 8, "W" * 90):
        layout = sheet(qgis, grid, TITLE=title)
        assert title.replace(" ", "") in words(qgis, layout).replace(" ", "")
        assert_tidy(layout)
    output = qgis.path(".pdf")
    assert "Shorten" in qgis.refusal("mapsheet", grid, TITLE="word " * 400, OUTPUT=output)
    assert "Shorten" in qgis.refusal("mapsheet", grid, CREDIT="word " * 2500, OUTPUT=output)


@pytest.mark.slow
@pytest.mark.parametrize("page", range(len(PAGES)))
def test_the_map_fills_every_page(qgis, page):
    layout = sheet(qgis, qgis.grid(HILL[:, :82]), PAGE=page, LAYERS=[red_line()])
    size = np.array(printed(qgis).shape[:0:-1]) * 25.4 / 50
    assert sorted(size) == pytest.approx(list(PAGES.values())[page], abs=0.6)
    assert share_of_page(layout) > 0.5
    assert_tidy(layout)


def test_a_given_scale_shows_the_middle_and_says_so(qgis):
    grid = qgis.grid(HILL)
    layout = sheet(qgis, grid, SCALE=10_000, ORIENTATION=2)
    frame, page = layout.itemById("Map"), layout.pageCollection().page(0).rect()
    assert "only the middle of the 6 × 5.5 km" in qgis.warnings
    assert frame.extent().width() / frame.rect().width() == pytest.approx(10)
    assert tuple(frame.extent().center()) == pytest.approx(CENTRE, abs=0.01)
    assert page.width() > page.height()
    assert share_of_page(layout) > 0.6
    (broken := qgis.path(".png")).write_text("No picture")
    for advice, wrong in (
        ("less than a centimetre", {"SCALE": 5e7}),
        ("no data in the area", {"EXTENT": "0,10,0,10"}),
        ("no width or no height", {"EXTENT": "500000,500000,7570000,7570100"}),
        ("cannot be read as a picture", {"LOGO": broken}),
        ("cannot draw a page this large", {"PAGE": 5, "DPI": 900}),
    ):
        assert advice in qgis.refusal("mapsheet", grid, OUTPUT=qgis.path(".pdf"), **wrong)
    assert ".pdf or .png" in qgis.refusal("mapsheet", grid, OUTPUT=qgis.path(".docx"))


TURN = 50 * np.cos(0.6), 50 * np.sin(0.6)
PLACES = {
    "UTM": (centred(X.shape), UTM),
    "turned": ((500_000, *TURN, 7_570_000, TURN[1], -TURN[0]), UTM),
    "south up": ((500_000, 50, 0, 7_570_000, 0, 50), UTM),
    "feet": (centred(X.shape, 150, (6_500_000, 1_900_000)), "EPSG:2229"),
    "Mercator": (centred(X.shape, 100, (2_000_000, 8_400_000)), "EPSG:3857"),
    "degrees": (centred(X.shape, 0.001, (148.4, -35.7)), "EPSG:4326"),
    "date line": (centred(X.shape, 0.001, (180.01, -17)), "EPSG:4326"),
    "0 to 360": (centred(X.shape, 0.001, (250, 40)), "EPSG:4326"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLACES)
def test_the_pdf_puts_marked_cells_at_their_coordinates(qgis, name):
    """To 0.15 mm on paper, as GDAL draws and places the PDF. The stated scale is the ground's."""
    transform, crs = PLACES[name]
    cells, picture = np.array([(10, 12), (105, 15), (20, 98)]), np.full((3, *X.shape), 200, "u1")
    for column, row in cells:
        picture[1:, row - 1 : row + 2, column - 1 : column + 2] = 0
        picture[0, row - 1 : row + 2, column - 1 : column + 2] = 255
    layout = sheet(qgis, qgis.grid(picture, transform, crs), ".pdf", DPI=300)
    pdf = gdal.OpenEx(qgis.printed, open_options=["DPI=360"])
    page = pdf.ReadAsArray()
    rows, columns = np.nonzero((page[0] > 200) & (page[1] < 100))
    to_pdf = osr.CoordinateTransformation(srs(crs), srs(pdf.GetProjection()))
    to_earth = osr.CoordinateTransformation(srs(crs), srs("EPSG:4978"))
    on_paper, on_earth = [], []
    for cell in cells + 0.5:
        place = gdal.ApplyGeoTransform(transform, *cell)
        there = to_pdf.TransformPoint(*place)[:2]
        x, y = gdal.ApplyGeoTransform(gdal.InvGeoTransform(pdf.GetGeoTransform()), *there)
        near = np.hypot(columns - x, rows - y) < 130
        found = np.array([columns[near].mean(), rows[near].mean()]) + 0.5
        assert np.hypot(*(found - (x, y))) * 25.4 / 360 < 0.15
        on_paper.append(found * 25.4 / 360)
        on_earth.append(to_earth.TransformPoint(*place))
    scale = float(re.search(r"1:([\d ]+) on A4", words(qgis, layout))[1].replace(" ", ""))
    np.testing.assert_allclose(1000 * pdist(on_earth) / pdist(on_paper), scale, rtol=0.004)
    neatline = ogr.CreateGeometryFromWkt(pdf.GetMetadataItem("NEATLINE"))
    assert neatline.Area() == pytest.approx(layout.itemById("Map").extent().area(), rel=1e-3)


@pytest.mark.slow
def test_a_scale_that_is_a_guess_or_uneven_says_so(qgis):
    assert "local, with no CRS" in words(qgis, sheet(qgis, qgis.grid(HILL, crs=None)))
    assert "no CRS" in qgis.warnings
    mercator = words(qgis, sheet(qgis, qgis.grid(HILL, *PLACES["Mercator"])))
    assert "true only at the centre" in mercator
    world = words(qgis, sheet(qgis, qgis.grid(HILL, (-180, 3, 0, 82.5, 0, -1.5), "EPSG:4326")))
    assert "true only from north to south" in world
    assert {"100°W", "0°", "100°E", "50°S"} <= set(world.split())


def test_an_extent_may_be_in_another_crs_and_the_arrow_points_true(qgis):
    """At 3° east of the meridian and 60° north, true north lies 2.6° to the left."""
    grid = qgis.grid(HILL, centred(X.shape, centre=(667_295, 6_655_205)), "EPSG:32633")
    layout = sheet(qgis, grid, EXTENT="17.99,18.01,59.995,60.005 [EPSG:4326]")
    shown = layout.itemById("Map").extent()
    assert tuple(shown.center()) == pytest.approx((667_295, 6_655_205), abs=5)
    assert shown.width() == pytest.approx(1165, abs=10)
    assert layout.itemById("North arrow").pictureRotation() == pytest.approx(-2.6, abs=0.02)


def test_points_lie_over_lines_in_whatever_order_they_are_given(qgis):
    line, point = red_line(width=6), points([(0, 0)])
    point.renderer().setSymbol(marker("#0000ff", 5))
    layout = sheet(qgis, qgis.grid(HILL), LAYERS=[line, point], PALETTE=GREY)
    middle = box(layout.itemById("Map")).center() * 50 / 25.4
    assert printed(qgis)[:, int(middle.y()) + 2, int(middle.x()) + 2].tolist() == [0, 0, 255]


@pytest.mark.slow
def test_depths_do_not_bury_the_lines_and_drill_holes_all_stay(qgis):
    along = [(x, 0, 100.0, 1.0) for x in range(-1500, 1501, 20)]
    depths = points(along, "depth:double,si:double")
    holes = points([(*row, 60.0) for row in along], "depth:double,strike:double,dip:double")
    grid, seen = qgis.grid(HILL), []
    for layer, thin in ((depths, True), (depths, False), (holes, True)):
        layer.renderer().setSymbol(marker("#0000ff", 2.2))
        layout = sheet(qgis, grid, LAYERS=[layer, red_line()], PALETTE=GREY, THIN=thin, DPI=100)
        frame = layout.itemById("Map")
        length = 3000 / frame.extent().width() * frame.rect().width() / 0.254
        seen.append(is_red(printed(qgis))[int(box(frame).center().y() / 0.254)].sum() / length)
        drawn = frame.layers()[0].featureCount()
        assert (f"{drawn} of 151 points" in words(qgis, layout)) == (len(seen) == 1)
    assert seen[0] > 0.45
    assert max(seen[1:]) < 0.02
    assert (depths.featureCount(), depths.renderer().symbol().size()) == (151, 2.2)


@pytest.mark.parametrize("seed", range(3))
def test_thinning_keeps_usual_depths_and_leaves_no_place_bare(seed):
    random = np.random.RandomState(seed)
    places, depths = random.uniform(0, 20, (2000, 2)), random.normal(100, 5, 2000)
    depths[::10], depths[1] = 900, np.nan
    kept = spaced(places, depths, 2)
    assert pdist(places[kept]).min() >= 2
    assert np.linalg.norm(places[:, None] - places[kept], axis=2).min(1).max() <= 2
    assert np.mean(depths[kept] == 900) < 0.06
    assert np.nanmedian(depths[kept]) == pytest.approx(100, abs=2)


@pytest.mark.slow
def test_a_picture_keeps_its_colours_and_its_colour_bar(qgis):
    grid, shaded, ternary = qgis.grid(HILL), qgis.path(), qgis.path()
    qgis.run("colourshade", INPUT=grid, PALETTE=2, QUANTITY="Hill", UNIT="nT", OUTPUT=shaded)
    direct = sheet(qgis, grid, PALETTE=2).itemById("Map")
    middle, expected = (box(direct).center() * 50 / 25.4).toPoint(), printed(qgis)
    assert "Hill (nT)" in words(qgis, sheet(qgis, shaded))
    part = np.s_[:, middle.y() - 100 : middle.y() + 100, middle.x() - 100 : middle.x() + 100]
    assert np.abs(printed(qgis)[part] - expected[part]).mean() < 4
    qgis.run("ternary", RED=grid, GREEN=qgis.grid(X), BLUE=qgis.grid(Y), OUTPUT=ternary)
    assert f"Red: {grid.stem}, 0 to " in words(qgis, sheet(qgis, ternary, PALETTE=1))
    assert "keeps its own colours" in qgis.warnings
    for damaged in ("", "[1]", json.dumps([{"clipped": [0, 0], "values": [], "palette": ""}])):
        gdal.Open(str(shaded), gdal.GA_Update).SetMetadataItem(KEYS_ITEM, damaged)
        assert sheet(qgis, shaded).itemById("Colour bar") is None
        assert "no colour bar" in qgis.warnings


def test_a_picture_is_not_overwritten_by_its_own_sheet(qgis):
    path = write(qgis.path(".png"), np.full((3, 20, 20), 99, "u1"), driver="PNG")
    assert "would overwrite the input" in qgis.refusal("mapsheet", path, OUTPUT=path)


def huge(qgis):
    """The hill on 200,000 × 200,000 cells."""
    path = qgis.path(".vrt")
    gdal.Translate(str(path), str(qgis.grid(HILL.astype("f4"))), width=200_000, height=200_000)
    return path


@pytest.mark.slow
def test_a_huge_grid_is_drawn_from_a_sample(qgis):
    path = huge(qgis)
    layout = sheet(qgis, path, PALETTE=GREY, STRETCH=1, ELEVATION=90)
    frame = box(layout.itemById("Map"))
    x, y, width, height = (int(side * 50 / 25.4) for side in QRectF(frame).getRect())
    grey = printed(qgis)[0, y : y + height, x : x + width]
    rows, columns = np.mgrid[:height, :width]
    truth = HILL[rows * 110 // height, columns * 120 // width]
    assert np.corrcoef(grey[3:-3, 3:-3].ravel(), truth[3:-3, 3:-3].ravel())[0, 1] > 0.95
    qgis.run("stylegrid", INPUT=path, OUTPUT=qgis.path(".qml"))


@pytest.mark.slow
def test_a_small_survey_in_a_vast_mosaic_keeps_its_detail(qgis):
    grid, mosaic = qgis.grid(np.sin(X / 90), nodata=-9), qgis.path(".vrt")
    bounds = [middle + side for side in (-5e6, 5e6) for middle in CENTRE]
    gdal.BuildVRT(str(mosaic), [str(grid)], outputBounds=bounds).FlushCache()
    pages = []
    for source in (grid, mosaic):
        sheet(qgis, source)
        pages.append(printed(qgis))
    assert np.abs(pages[0] - pages[1]).mean() < 2


@pytest.mark.parametrize("most_cells", [1e9, 3000, 150])
@pytest.mark.parametrize("driver", ["GTiff", "netCDF"])
def test_a_thinned_window_keeps_its_place_and_its_gaps(qgis, most_cells, driver):
    plane = np.where((X > 1000) & (Y > 1000), -9999, X + 3 * Y)
    path = write(qgis.path(f".{driver}"), plane, nodata=-9999, driver=driver)
    raster = RasterSource(str(path)).read_to_show(most_cells, (slice(7, 108), slice(13, 120)))
    rows, columns = np.indices(raster.grid.shape)
    x, y = np.moveaxis(raster.place.to_map(np.stack([columns, rows], -1)) - CENTRE, -1, 0)
    clear = ((x < 500) | (y < 500))[:-1, :-1]
    error = (raster.grid.values - x - 3 * y)[:-1, :-1][clear]
    assert raster.grid.values.size <= 1.2 * most_cells
    # A stride of an even number of cells has no cell at its middle.
    assert np.abs(error).max() <= (100 if most_cells == 150 else 1e-3)
    assert np.isnan(raster.grid.values[(x > 1500) & (y > 1500)]).all()


def test_a_sample_comes_from_the_overviews(qgis):
    path = qgis.grid(HILL)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.BuildOverviews("NONE", [4])
    dataset.GetRasterBand(1).GetOverview(0).Fill(7)
    dataset = None
    assert (RasterSource(str(path)).read_to_show(150).grid.values == 7).all()


def test_the_layout_lasts_in_a_saved_project(qgis):
    along = [(x, 0, 100.0, 1.0, 7) for x in range(-1500, 1501, 20)]
    depths = points(along, "depth:double,si:double,fid:integer")
    layers, output = [depths, red_line()], qgis.path(".png")
    sheet(qgis, qgis.grid(HILL), LAYERS=layers, TITLE="Hill", OUTPUT=output, LOGO=logo(qgis))
    first = printed(qgis)
    qgis.run("mapsheet", INPUT=qgis.grid(X), TITLE="Hill", DPI=50, LAYOUT=True, OUTPUT=output)
    project, saved, again = QgsProject.instance(), str(qgis.path(".qgz")), qgis.path(".png")
    assert project.write(saved)
    project.clear()
    assert project.read(saved)
    assert {layout.name() for layout in project.layoutManager().layouts()} == {"Hill", "Hill (2)"}
    layout, settings = (
        project.layoutManager().layoutByName("Hill"),
        QgsLayoutExporter.ImageExportSettings(),
    )
    settings.dpi, qgis.printed = 50, str(again)
    QgsLayoutExporter(layout).exportToImage(qgis.printed, settings)
    assert np.mean(np.abs(printed(qgis) - first) > 20) < 0.001
    assert layout.itemById("Title").text() == "Hill"


def test_the_layout_follows_a_saved_layer_of_the_project(qgis):
    grid, path = qgis.grid(fields.random_survey(0).values), qgis.path(".gpkg")
    qgis.run("lineaments", INPUT=grid, OUTPUT=path)
    lines = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), f"Faults {CODE}"))
    layout = sheet(qgis, grid, LAYERS=[lines])
    assert layout.itemById("Map").layers()[0] is lines
    assert len(QgsProject.instance().mapLayers()) == 2
    assert f"Faults {CODE}" in words(qgis, layout)


def test_depths_keep_their_datum_when_its_class_is_off_the_map(qgis):
    labels = ["≤ 20 m below the sensor", "20 – 50 m", "> 50 m"]
    depths = classes(labels, [(9e4, 0), (0, 0), (500, 0)])
    text = words(qgis, sheet(qgis, qgis.grid(HILL), LAYERS=[depths]))
    assert "20 – 50 m below the sensor > 50 m" in text


def logo(qgis):
    path = qgis.path(".svg")
    shape = '<rect width="20" height="10" fill="#123456"/>'
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 10">{shape}</svg>')
    return path


def test_a_cancelled_sheet_leaves_no_file_and_no_layout(qgis):
    class Cancelling(Log):
        def pushInfo(self, text):
            super().pushInfo(text)
            if text.startswith("The map shows"):
                self.cancel()

    grid = qgis.grid(HILL)
    qgis.run("mapsheet", Cancelling(), INPUT=grid, LAYOUT=True, OUTPUT=qgis.path(".pdf"))
    assert list(qgis.folder.iterdir()) == [grid]
    assert not QgsProject.instance().layoutManager().layouts()


@pytest.mark.parametrize("name", ["nsw_tmi_degrees.nc", "blanca_rtp.gxf"])
@pytest.mark.slow
def test_real_grids_give_a_pdf_and_nothing_else(qgis, name):
    found = qgis.run("mapsheet", INPUT=real(name), DPI=60, OUTPUT=(path := qgis.path(".pdf")))
    assert gdal.Open(str(path)).GetProjection()
    assert [file.name for file in qgis.folder.iterdir()] == [path.name]
    assert found["VIEW"] == str(path)
    assert not QgsProject.instance().mapLayers()
