"""From a survey's file to its grid, whatever its layout and its lines' names."""

import json
import lzma

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from benchmarks.survey_cases import block, flown
from potential_fields import algorithms as pf
from support import CENTRE, UTM, column, read, real


def imported(qgis, readings, line=None, **more):
    columns = {
        "line": readings.line + 1 if line is None else line,
        "x": readings.x + CENTRE[0],
        "y": readings.y + CENTRE[1],
        "mag": readings.value,
        **more,
    }
    table, source = np.column_stack(list(columns.values())), qgis.path(".csv")
    np.savetxt(source, table, "%.10g", ",", header=",".join(columns), comments="")
    return qgis.vector("importsurvey", source, CRS=UTM, VALUE_COLUMN="mag")


def gridded(qgis, layer, **parameters):
    path = qgis.run("gridpoints", INPUT=layer, OUTPUT=qgis.path(), **parameters)["OUTPUT"]
    history = json.loads(gdal.Open(path).GetMetadataItem("POTENTIAL_FIELDS_HISTORY"))
    return path, history[-1]["parameters"]


def within(path, west, south, east, north):
    box = CENTRE[0] + west, CENTRE[1] + north, CENTRE[0] + east, CENTRE[1] + south
    return read(gdal.Translate(f"{path}.part.tif", str(path), projWin=box).GetDescription())


TIES = [(-50 + 500j, 2050 + 500j), (2050 + 1500j, -50 + 1500j)]


def test_two_blocks_numbered_alike(qgis):
    first = [*block(11, 200, 2000), *TIES]
    readings = flown([*first, *([7000 + 600j + end * 1j for end in leg] for leg in first)], 50)
    layer = imported(qgis, readings, readings.line % 13 + 1)
    assert "on 26 lines" in qgis.info
    assert set(column(layer, "line")) == {f"{n} ({k})" for n in range(1, 14) for k in (1, 2)}
    path, settings = gridded(qgis, layer)
    assert settings["LINE_SPACING"] == 200
    for box in ((0, 0, 2000, 2000), (5000, 600, 7000, 2600)):
        assert np.isfinite(within(path, *box)).all()


def test_a_line_column_that_names_flights(qgis):
    readings = flown([*block(11, 200, 2000), *TIES], 50)
    layer = imported(qgis, readings, np.where((readings.line < 5) | (readings.line == 12), 1, 2))
    np.testing.assert_array_equal(column(layer, "tie"), readings.line > 10)
    assert gridded(qgis, layer)[1]["CELL_SIZE"] == 50


def test_a_block_and_one_long_profile(qgis):
    legs = block(11, 80, 1000)
    layer = imported(qgis, flown([*legs[:2], *legs[3:], (423 - 2000j, 423 + 3000j)], 10))
    path, settings = gridded(qgis, layer)
    assert settings["LINE_SPACING"] == 80
    assert np.isfinite(within(path, 0, 0, 800, 1000)).all()


@pytest.mark.parametrize("days", [1, 20])
def test_a_wandering_track_loses_no_readings(qgis, days):
    bends = 0.35 * np.random.RandomState(0).standard_normal(3000)
    road = np.cumsum(100 * np.exp(1j * bends.cumsum()))
    readings = pf.Readings(road.real, road.imag, road.real / 100, np.arange(3000) * days // 3000)
    _, settings = gridded(qgis, imported(qgis, readings))
    assert "Left out" not in qgis.info
    assert "STATION_SPACING" in settings


def test_the_memory_guard_counts_the_cells_round_a_small_extent(qgis):
    layer = imported(qgis, flown(block(11, 200, 2000), 50))
    box = f"{CENTRE[0] + 950},{CENTRE[0] + 1050},{CENTRE[1] + 950},{CENTRE[1] + 1050} [{UTM}]"
    said = qgis.refusal("gridpoints", layer, EXTENT=box, CELL_SIZE=0.02, OUTPUT=qgis.path())
    assert "5,000 × 5,000 cells, worked out on 60,00" in said
    assert qgis.raster("gridpoints", layer, EXTENT=box, CELL_SIZE=10).shape == (10, 10)


def hills(x, y):
    return 900 + 200 * np.sin(x / 500) * np.cos(y / 400)


def test_the_sensor_s_elevation_is_gridded_on_the_same_cells(qgis):
    readings = flown(block(11, 200, 2000), 20)
    layer = imported(qgis, readings, gps_altitude=hills(readings.x, readings.y))
    path, _ = gridded(qgis, layer, SURFACE=(surface := qgis.path()))
    assert qgis.warnings == ""
    field, heights = gdal.Open(path), gdal.Open(str(surface))
    assert heights.GetGeoTransform() == field.GetGeoTransform()
    assert heights.GetRasterBand(1).GetUnitType() == "m"
    np.testing.assert_array_equal(np.isnan(read(surface)), np.isnan(read(path)))
    x, y = np.meshgrid(np.arange(25, 2000, 50), np.arange(1975, 0, -50))
    np.testing.assert_allclose(within(surface, 0, 0, 2000, 2000), hills(x, y), atol=2.5)


def test_missing_elevations_are_told_of(qgis):
    readings, outputs = flown(block(11, 200, 2000), 20), {"SURFACE": qgis.path()}
    said = qgis.refusal("gridpoints", imported(qgis, readings), OUTPUT=qgis.path(), **outputs)
    assert "no elevations above sea level" in said
    partly = np.where(readings.x < 1100, hills(readings.x, readings.y), np.nan)
    gridded(qgis, imported(qgis, readings, gps_altitude=partly), **outputs)
    assert "elevation is blank under" in qgis.warnings
    assert np.isnan(within(outputs["SURFACE"], 1300, 0, 2000, 2000)).all()


@pytest.mark.slow
@pytest.mark.parametrize("line_column", [None, "line-number-segment"])
def test_britain_grids_with_its_flight_lines(qgis, line_column):
    source = real("surveys/britain.csv.xz")
    path = qgis.run(
        "importsurvey", INPUT=source, LINE_COLUMN=line_column, OUTPUT=qgis.path(".gpkg")
    )["OUTPUT"]
    with lzma.open(source, "rt") as file:
        kinds = np.array([row.split(",")[1][:3] for row in file][1:])
    layer = QgsVectorLayer(path)
    left_out = np.array([bool(f["tie"]) or not f["line"] for f in layer.getFeatures()])
    assert left_out[kinds == "FL-"].mean() < 0.01
    assert left_out[kinds == "TL-"].mean() > 0.9
    assert gridded(qgis, layer, METHOD=0)[1]["CELL_SIZE"] == 500
