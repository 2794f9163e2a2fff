"""The models and outputs in `released/` were saved by 1.0.0, and must go on working."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingModelAlgorithm, QgsVectorLayer

from benchmarks import fields
from scripts.headless import ROOT
from support import Log, column, layer_of, read, wkt_points

STORED = ROOT / "tests" / "released"
X, Y = fields.coordinates((60, 64), 50)
BLOCK = fields.block(X, Y, 800, 700, 150, 1500)
OUTLINE = wkt_points((-800, -700), (800, -700), (800, 700), (-800, 700), (-800, -700))


@pytest.mark.parametrize(
    "name", ["balanced_edges", "basement_edges", "gravity_edges_and_depths", "magnetic_lineaments"]
)
def test_a_saved_model_is_valid_and_runs(qgis, name):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / f"{name}.model3"))
    assert model.validate() == (True, [])
    given = {
        "INPUT": str(qgis.grid(BLOCK)),
        "INCLINATION": 90,
        "DECLINATION": 0,
        "REFERENCE": layer_of("LineString", [(f"LINESTRING{OUTLINE}",)]),
        "AREA": layer_of("Polygon", [(f"POLYGON({OUTLINE})",)]),
    }
    outputs = [output.name() for output in model.destinationParameterDefinitions()]
    results = processing.run(
        model, {**given, **dict.fromkeys(outputs, "TEMPORARY_OUTPUT")}, feedback=Log()
    )
    assert outputs
    assert all(results[output] is not None for output in outputs)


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
