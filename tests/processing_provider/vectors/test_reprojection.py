import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from potential_fields.processing_provider.vectors.reader import reproject
from support import srs


@pytest.mark.parametrize(
    ("middle", "degrees", "crs"),
    [((141, -22), 1, "EPSG:32754"), ((141, -22), 25, "EPSG:32754"), ((20, 88), 3, "EPSG:3413")],
    ids=["a survey", "a continent", "the pole"],
)
def test_many_points_move_as_each_would(qgis, middle, degrees, crs):
    points = middle + degrees * (np.random.RandomState(0).rand(210_000, 2) - 0.5)
    moved = reproject(points, Crs("EPSG:4326"), Crs(crs), QgsCoordinateTransformContext(), "")
    exact = osr.CoordinateTransformation(srs("EPSG:4326"), srs(crs))
    expected = np.array(exact.TransformPoints(points[::37].tolist()))[:, :2]
    np.testing.assert_allclose(moved[::37], expected, rtol=0, atol=2e-4)
