"""One field, sampled on grids in every kind of CRS."""

import re

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer

from benchmarks import fields
from benchmarks.fields import dipole, relative_error
from support import column, read, real, srs

FIELD, SHAPE = (-55, 12), (150, 160)
# CRS, longitude and latitude of the centre, map steps of a column and of a row.
GRIDS = {
    "utm far from its meridian": ("EPSG:32754", 143.8, -50, (50, 0), (0, -50)),
    "degrees": ("EPSG:4326", 148.3, -35.6, (0.0005, 0), (0, -0.0005)),
    "0 to 360": ("EPSG:4326", 293.8, -23, (0.0005, 0), (0, -0.0005)),
    "across 180": ("EPSG:4326", 180, -17, (0.0005, 0), (0, -0.0005)),
    "feet": ("EPSG:2229", -117.5, 34, (160, 0), (0, -160)),
    "web mercator": ("EPSG:3857", 20, 60, (100, 0), (0, -100)),
    "polar": ("EPSG:3031", 130, -75, (50, 0), (0, -50)),
    "oblong": ("EPSG:32754", 141, -22, (35, 0), (0, -60)),
    "south-up": ("EPSG:32754", 141, -22, (50, 0), (0, 50)),
    "rotated": ("EPSG:32754", 142, -22, (40, 30), (30, -40)),
    "sheared on the ground": ("ESRI:54008", 30, 45, (50, 0), (0, -50)),
}


class Sampled:
    """A grid, with true east and north of its cells from an independent projection."""

    def __init__(self, crs, longitude, latitude, per_column, per_row):
        local = srs(f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84")
        to_local = osr.CoordinateTransformation(srs(crs), local)
        centre = osr.CoordinateTransformation(local, srs(crs)).TransformPoint(0, 0)[:2]
        centre = np.array((longitude, latitude) if crs == "EPSG:4326" else centre, float)
        steps = np.array([per_column, per_row], float)
        corner = centre - np.array(SHAPE[::-1]) / 2 @ steps
        self.crs, self.transform = crs, (corner[0], *steps[:, 0], corner[1], *steps[:, 1])
        cells = np.stack(np.indices(SHAPE)[::-1], -1).reshape(-1, 2) + 0.5
        ground = np.array(to_local.TransformPoints((corner + cells @ steps).tolist()))
        self.x, self.y = ground[:, :2].T.reshape(2, *SHAPE)
        north = to_local.TransformPoint(centre[0], centre[1] + np.abs(steps).max())
        self.map_north = np.degrees(np.arctan2(*north[:2]))


def sphere(x, y, up=0.0):
    return dipole(x, y, 400 + up, FIELD)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.slow
def test_one_field_gives_one_answer(qgis, name):
    at = Sampled(*GRIDS[name])
    grid = qgis.grid(sphere(at.x, at.y), at.transform, at.crs)
    east, north, down = fields.gradient(sphere, at.x, at.y)
    assert relative_error(qgis.raster("derivative", grid), down) < 0.03
    towards = fields.vector(0, at.map_north + 90)
    assert (
        relative_error(
            qgis.raster("derivative", grid, DIRECTION=1), towards[0] * east + towards[1] * north
        )
        < 0.03
    )
    pole = qgis.run(
        "reducetopole", INPUT=grid, INCLINATION=FIELD[0], DECLINATION=FIELD[1], OUTPUT=qgis.path()
    )["OUTPUT"]
    assert relative_error(read(pole), dipole(at.x, at.y, 400)) < 0.03
    assert gdal.Open(pole).GetGeoTransform() == pytest.approx(at.transform)
    assert srs(gdal.Open(pole).GetProjection()).IsSame(srs(at.crs))
    depths = column(qgis.vector("euler", grid, STRUCTURAL_INDEX=3), "depth")
    assert np.median(depths) == pytest.approx(400, rel=0.03)
    ridge = qgis.grid(np.exp(-((fields.across(at.x, at.y, 35) / 150) ** 2)), at.transform, at.crs)
    (strike,) = column(qgis.vector("lineaments", ridge), "strike")
    assert strike == pytest.approx((35 - at.map_north) % 180, abs=0.5)


def test_no_crs_means_metres_and_says_so(qgis):
    x, y = fields.coordinates(SHAPE, 50)
    result = qgis.raster("derivative", qgis.grid(sphere(x, y), crs=None))
    assert relative_error(result, fields.gradient(sphere, x, y)[2]) < 0.01
    assert "no CRS" in qgis.warnings
    qgis.raster("derivative", qgis.grid(sphere(x, y), (140, 0.001, 0, -20, 0, -0.001), None))
    assert "look like degrees" in qgis.warnings


@pytest.mark.parametrize("in_file", [None, "EPSG:32611"])
def test_the_crs_set_on_the_layer_wins(qgis, in_file):
    at = Sampled(*GRIDS["feet"])
    path = qgis.grid(sphere(at.x, at.y), at.transform, in_file)
    layer = QgsRasterLayer(str(path))
    layer.setCrs(QgsCoordinateReferenceSystem(at.crs))
    QgsProject.instance().addMapLayer(layer)
    for source in (layer, layer.id(), path):
        result = qgis.run("derivative", INPUT=source, OUTPUT=qgis.path())["OUTPUT"]
        assert relative_error(read(result), fields.gradient(sphere, at.x, at.y)[2]) < 0.01
        assert QgsRasterLayer(result).crs().authid() == at.crs


def test_a_varying_scale_goes_in_tiles_as_far_as_they_can_follow_it(qgis):
    values = np.random.RandomState(0).random_sample((20, 20))
    qgis.raster("derivative", qgis.grid(values, (10, 0.2, 0, 52, 0, -0.2), "EPSG:4326"))
    assert "varies by 8%" in qgis.info
    polar = qgis.grid(values, (10, 1, 0, 90, 0, -1), "EPSG:4326")
    assert "Reproject" in qgis.refusal("derivative", polar)
    wide = qgis.grid(values, (10, 1, 0, 70, 0, -1), "EPSG:4326")
    assert "Reproject" in qgis.refusal("worms", wide)
    assert "outside its CRS" in qgis.refusal("derivative", qgis.grid(values, crs="EPSG:4326"))


def test_a_real_grid_in_degrees(qgis):
    path = real("nsw_tmi_degrees.nc")
    result = qgis.raster("reducetopole", path, DATE="1985")
    assert (np.isnan(result) == np.isnan(read(path))).all()
    width, height = map(float, re.search(r"cells of (\S+) × (\S+) ground", qgis.info).groups())
    assert [width, height] == pytest.approx([445.28 * np.cos(np.radians(35.666)), 443.8], rel=2e-3)
