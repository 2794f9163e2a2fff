"""The models and outputs in `released/` were saved by releases, and must go on working.

The survey's and the two interpreting models, and the readings with their grid, are of 1.1.0. The
readings are every fifth of a simulated survey, despiked and corrected for the diurnal variation.
The rest are of 1.0.0.
"""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingModelAlgorithm, QgsVectorLayer

from benchmarks import fields
from scripts.headless import ROOT
from support import Log, column, flight_file, layer_of, read, vertices, wkt_points

STORED = ROOT / "tests" / "released"
X, Y = fields.coordinates((60, 64), 50)
BLOCK = fields.block(X, Y, 800, 700, 150, 1500)
OUTLINE = wkt_points((-800, -700), (800, -700), (800, 700), (-800, 700), (-800, -700))


def run_saved(name, given):
    """The results of a stored model, which must be valid and give every output."""
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / f"{name}.model3"))
    assert model.validate() == (True, [])
    outputs = [output.name() for output in model.destinationParameterDefinitions()]
    results = processing.run(
        model, {**given, **dict.fromkeys(outputs, "TEMPORARY_OUTPUT")}, feedback=Log()
    )
    assert outputs
    assert all(results[output] is not None for output in outputs)
    return results


@pytest.mark.parametrize(
    "name", ["balanced_edges", "basement_edges", "gravity_edges_and_depths", "magnetic_lineaments"]
)
def test_a_saved_model_is_valid_and_runs(qgis, name):
    given = {
        "INPUT": str(qgis.grid(BLOCK)),
        "INCLINATION": 90,
        "DECLINATION": 0,
        "REFERENCE": layer_of("LineString", [(f"LINESTRING{OUTLINE}",)]),
        "AREA": layer_of("Polygon", [(f"POLYGON({OUTLINE})",)]),
    }
    run_saved(name, given)


@pytest.mark.parametrize("kind", ["gravity", "magnetic"])
def test_a_saved_interpretation_is_valid_and_runs(qgis, kind):
    given = {"INPUT": str(qgis.grid(BLOCK)), "INCLINATION": 90, "DECLINATION": 0}
    results = run_saved(f"interpret_a_{kind}_survey", given)
    assert results["structures:Structures"].featureCount()
    assert "depth" in results["depths:Depths"].fields().names()


def test_a_saved_survey_model_is_valid_and_runs(qgis):
    survey, base = flight_file(qgis)
    given = {"INPUT": str(survey), "BASE": str(base), "CELL_SIZE": 50}
    saved = read(run_saved("survey_to_grid", given)["microlevel:Grid"])
    today = qgis.run("Survey to grid", **given, **{"microlevel:Grid": qgis.path()})
    assert np.nanstd(saved) > 1
    np.testing.assert_allclose(saved, read(today["microlevel:Grid"]), atol=1e-3)


def test_a_stored_raster_keeps_its_history_its_mark_and_its_values(qgis):
    stored = STORED / "tilt.tif"
    assert column(qgis.vector("lineaments", stored), "length").sum() == pytest.approx(6000, rel=0.2)
    assert "zero crossings are traced" in qgis.info
    further = gdal.Open(qgis.run("agc", INPUT=stored, OUTPUT=qgis.path())["OUTPUT"])
    history = json.loads(further.GetMetadataItem("POTENTIAL_FIELDS_HISTORY"))
    assert [step["algorithm"] for step in history] == [
        "potentialfields:tiltangle",
        "potentialfields:agc",
    ]
    today = qgis.raster("tiltangle", qgis.grid(BLOCK))
    assert fields.relative_error(today[10:-10, 10:-10], read(stored)[10:-10, 10:-10]) < 0.02


def test_stored_solutions_can_be_styled(qgis):
    copy = qgis.path(".gpkg")
    copy.write_bytes((STORED / "euler.gpkg").read_bytes())
    depths = column(QgsVectorLayer(str(copy)), "depth")
    assert depths.size
    np.testing.assert_array_equal(column(qgis.vector("stylebydepth", copy), "depth"), depths)


@pytest.fixture
def readings(qgis):
    """A copy, since opening a GeoPackage may write to it."""
    copy = qgis.path(".gpkg")
    copy.write_bytes((STORED / "readings.gpkg").read_bytes())
    return copy


def test_stored_readings_keep_every_field_through_a_further_correction(qgis, readings):
    stored = QgsVectorLayer(f"{readings}|layername=readings")
    names = stored.fields().names()
    assert (stored.featureCount(), names[-2:]) == (851, ["spike", "diurnal"])
    output = qgis.run("igrfpoints", INPUT=readings, OUTPUT=qgis.path(".gpkg"))["OUTPUT"]
    further = QgsVectorLayer(output)
    assert further.fields().names() == [*names, "igrf"]
    assert further.crs() == stored.crs()
    np.testing.assert_array_equal(vertices(further), vertices(stored))
    for name in names:
        assert further.fields().field(name).type() == stored.fields().field(name).type()
        if name != "value":
            np.testing.assert_array_equal(column(further, name), column(stored, name), name)
    main_field = column(further, "igrf")
    assert main_field == pytest.approx(51_400, abs=500)
    np.testing.assert_allclose(
        column(further, "value") + main_field, column(stored, "value"), rtol=0, atol=1e-6
    )


def test_stored_readings_give_the_grid_that_they_gave(qgis, readings):
    then = read(STORED / "readings_grid.tif")
    # By minimum curvature, which was the default then.
    today = qgis.raster("gridpoints", readings, CELL_SIZE=25, METHOD=0)
    np.testing.assert_allclose(today, then, rtol=0, atol=0.02 * np.nanstd(then))
