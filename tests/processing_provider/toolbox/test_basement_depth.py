"""Depth to basement through real QGIS."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
)

from benchmarks import fields, random_basins
from support import CENTRE, Log, centred, layer_of, loaded, read, real, wkt_points

SHAPE, CELL = (60, 64), 500
X, Y = fields.coordinates(SHAPE, CELL)
FLOOR = random_basins.bowls(2001)
TRUTH = FLOOR(X, Y)
GRAVITY = random_basins.gravity(FLOOR, SHAPE, (CELL, CELL))
BOUGUER = GRAVITY - 183 + 3e-4 * X
PLACES = [(-11e3, 9e3), (10e3, 11e3), (9e3, -10e3), (0, 0), (-4e3, 2e3)]
NEAR = 0.01 * TRUTH.max()


def grid_of(qgis, values, unit=""):
    path = qgis.grid(values, centred(SHAPE, CELL))
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType(unit)
    return path


def in_degrees(qgis, layer):
    target = QgsCoordinateReferenceSystem("EPSG:4326")
    return qgis.vector("native:reprojectlayer", layer, TARGET_CRS=target)


def wells(*more, places=PLACES):
    rows = [
        (f"Point{wkt_points(place)}", f"<b>${index}^</b>", str(FLOOR(*np.c_[list(place)])[0]))
        for index, place in enumerate(places)
    ]
    return layer_of("Point", [*rows, *more], "name:string,base:string")


def square(half):
    return wkt_points((-half, -half), (half, -half), (half, half), (-half, half), (-half, -half))


def test_wells_in_degrees_hold_the_floor_and_the_report_shows_them(qgis):
    unusable = (
        (f"Point{wkt_points((9e4, 0))}", "far", "5"),
        (f"Point{wkt_points((0, 9))}", "", None),
    )
    depth = qgis.raster(
        "basementdepth",
        grid_of(qgis, BOUGUER),
        WELLS=in_degrees(qgis, wells(*unusable)),
        DEPTH_FIELD="base",
        RESIDUAL=(residual := qgis.path()),
        REGIONAL=(regional := qgis.path()),
        REPORT=(report := qgis.path(".html")),
    )
    np.testing.assert_allclose(depth, TRUTH, atol=NEAR)
    np.testing.assert_allclose(read(regional), BOUGUER - GRAVITY, atol=0.3)
    assert np.abs(read(residual)).max() < 0.3
    assert "1 of the 7 wells lie off the grid" in qgis.warnings
    assert "1 of the 7 wells have no depth" in qgis.warnings
    assert "the floor is smoothed over" in qgis.info
    html = report.read_text("utf-8")
    assert "&lt;b&gt;$3^&lt;/b&gt;" in html
    assert "<b>" not in html
    assert "Each well, when it is left out" in html


def test_outcrop_in_degrees_with_a_hole_for_the_basin(qgis):
    outcrop = layer_of("Polygon", [(f"Polygon({square(30e3)}, {square(14e3)})",)])
    depth = qgis.raster("basementdepth", grid_of(qgis, BOUGUER), OUTCROP=in_degrees(qgis, outcrop))
    np.testing.assert_allclose(depth, TRUTH, atol=NEAR)
    assert not qgis.warnings


def test_outcrop_marks_the_cells_that_gdal_would_and_a_speck_its_own(qgis):
    from potential_fields.processing_provider.grids.masks import covered_cells
    from potential_fields.processing_provider.grids.reader import RasterSource

    corners = [(-20_100, 3010), (4020, 9130), (110, 230), (9040, -21_000), (-20_100, 3010)]
    shape = f"Polygon({wkt_points(*corners)})"
    speck = wkt_points((12_010, 10), (12_090, 10), (12_090, 90), (12_010, 10))
    layer = layer_of("Polygon", [(shape,), (f"Polygon({speck})",)])
    path, package = grid_of(qgis, 0 * X), qgis.path(".gpkg")
    qgis.run("native:savefeatures", INPUT=layer, OUTPUT=package)
    place, context = RasterSource(str(path)).place, QgsProcessingContext()
    covered = covered_cells(
        QgsProcessingFeatureSource(layer, context), place, context.transformContext()
    )
    gdal.Rasterize(dataset := gdal.Open(str(path), gdal.GA_Update), str(package), burnValues=[1])
    np.testing.assert_array_equal(
        covered, (dataset.ReadAsArray() == 1) | ((X == 12_250) & (Y == 250))
    )


def test_a_dem_in_feet_gives_the_floors_elevation_and_leaves_its_depth(qgis):
    x, _ = fields.coordinates((50, 50), 800)
    dem = qgis.grid((1500 + x / 100) / 0.3048, centred(x.shape, 800))
    dataset = gdal.Open(str(dem), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("ft")
    dataset = None
    elevation = qgis.path()
    depth = qgis.raster("basementdepth", grid_of(qgis, GRAVITY), DEM=dem, ELEVATION=elevation)
    np.testing.assert_allclose(depth, TRUTH, atol=NEAR)
    np.testing.assert_allclose(read(elevation), 1500 + X / 100 - TRUTH, atol=NEAR)


def test_microgals_are_converted_and_the_depth_loads_styled(qgis):
    source = grid_of(qgis, 1000 * GRAVITY, "uGal")
    path = qgis.run("basementdepth", load=True, INPUT=source, OUTPUT=qgis.path())["OUTPUT"]
    np.testing.assert_allclose(read(path), TRUTH, atol=NEAR)
    ((name, layer),) = loaded().items()
    assert name.startswith("Depth to basement")
    assert layer.renderer().classificationMax() == pytest.approx(TRUTH.max(), rel=0.1)


def test_refusals_name_the_remedy_in_the_dialogs_words(qgis):
    def refusal(values, unit="", **options):
        source = grid_of(qgis, values, unit)
        return qgis.refusal("basementdepth", source, OUTPUT=qgis.path(), **options)

    assert "Choose a gravity grid" in refusal(GRAVITY, "nT")
    assert "Give WELLS or OUTCROP" in refusal(BOUGUER)
    assert "CONTRAST is 0" in refusal(GRAVITY, CONTRAST=0)
    assert "Raise DECAY" in refusal(GRAVITY, DECAY=500)
    assert "Choose a DEM" in refusal(GRAVITY, ELEVATION=qgis.path())
    assert "The fields are: 'name', 'base'" in refusal(GRAVITY, WELLS=wells())
    assert "have no depth" in refusal(GRAVITY, WELLS=wells(), DEPTH_FIELD="name")
    assert "holds no wells" in refusal(GRAVITY, WELLS=wells(places=[]), DEPTH_FIELD="base")
    far = layer_of("Point", [("Point(51 0)", 9.0), ("", 9.0)], "base:double", "EPSG:4326")
    assert "2 of the 2 wells lie off the grid" in refusal(GRAVITY, WELLS=far, DEPTH_FIELD="base")


def test_outcrop_off_the_grid_is_left_out(qgis):
    outcrop = layer_of("Polygon", [(f"Polygon(({CENTRE[0]} 0, 500900 0, 500900 900, 500000 0))",)])
    depth = qgis.raster("basementdepth", grid_of(qgis, GRAVITY), OUTCROP=outcrop)
    np.testing.assert_allclose(depth, TRUTH, atol=NEAR)
    assert "The outcrop lies off the grid" in qgis.warnings


def test_progress_rises_and_a_cancel_leaves_no_file(qgis):
    log, seen, output = Log(), [], qgis.path()
    log.progressChanged.connect(lambda done: (seen.append(done), done > 60 and log.cancel()))
    source = grid_of(qgis, BOUGUER)
    qgis.run("basementdepth", log, INPUT=source, WELLS=wells(), DEPTH_FIELD="base", OUTPUT=output)
    assert len(seen) > 5
    assert max(seen) < 90
    assert not output.exists()


def test_gabbs_needs_outcrop_and_is_then_fitted(qgis):
    gabbs = real("gabbs_bouguer.tif")
    assert "regional level" in qgis.refusal("basementdepth", gabbs, OUTPUT=qgis.path())
    # Made up, on the grid's highs.
    highs = [(394_300, 4_303_400), (389_300, 4_287_600), (401_000, 4_290_000)]
    patches = [QgsGeometry.fromWkt(f"Point({x} {y})").buffer(800, 4).asWkt() for x, y in highs]
    outcrop = layer_of("Polygon", [(patch,) for patch in patches], crs="EPSG:26911")
    residual = qgis.path()
    depth = qgis.raster("basementdepth", gabbs, OUTCROP=outcrop, RESIDUAL=residual)
    assert depth.min() == 0
    assert 1000 < depth.max() < 6000
    assert read(residual).std() < 1
