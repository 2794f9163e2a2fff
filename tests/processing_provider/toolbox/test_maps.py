from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer

from benchmarks import fields
from potential_fields.processing_provider.display.palettes import PALETTES
from support import centred, provider

X, Y = fields.coordinates((110, 120), 50)
HILL = 100 * np.exp(-(X**2 + Y**2) / 1.5e6)
SKEWED = np.exp(2 * np.random.RandomState(0).standard_normal(X.shape))
GREY = list(PALETTES).index("Grey")
HOSTILE = "A [% 6 * 7 %] <b>&amp; $CURRENT_DATE(yyyy)"


def picture(qgis, name="colourshade", **parameters):
    path = qgis.run(name, OUTPUT=qgis.path(), **parameters)["OUTPUT"]
    return gdal.Open(path).ReadAsArray().astype(float)


def texts(path):
    return [
        element.text
        for element in ElementTree.parse(path).iter()
        if element.text and element.text.strip()
    ]


def test_the_stretches(qgis):
    flat = {"INPUT": qgis.grid(SKEWED), "RELIEF": qgis.grid(0 * X), "PALETTE": GREY}
    equalised, linear, symmetric = (
        (picture(qgis, STRETCH=n, **flat)[0] - 16) / 239 for n in range(3)
    )
    np.testing.assert_allclose(
        np.quantile(equalised, [0.1, 0.3, 0.5, 0.9]), [0.1, 0.3, 0.5, 0.9], atol=0.02
    )
    inside = linear < 1
    assert np.corrcoef(linear[inside], SKEWED[inside])[0, 1] > 0.999
    assert symmetric.min() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("azimuth", "lit", "dark"), [(45, (40, 75), (69, 44)), (270, (55, 40), (55, 79))]
)
def test_the_light_comes_from_its_azimuth_at_any_scale(qgis, azimuth, lit, dark):
    shade = picture(qgis, INPUT=qgis.grid(HILL), AZIMUTH=azimuth, PALETTE=GREY)[0]
    assert shade[lit] > shade[dark] + 60
    flipped = qgis.grid(1e-4 * HILL[::-1], (0, 2, 0, 0, 0, 2), crs=None)
    np.testing.assert_allclose(
        picture(qgis, INPUT=flipped, AZIMUTH=azimuth, PALETTE=GREY)[0, ::-1], shade, atol=3
    )


def test_gaps_are_transparent_and_cast_no_shadow(qgis):
    gaps = np.hypot(X - 900, Y) < 500
    relief = np.where(gaps, np.nan, X + 2 * Y)
    found = picture(qgis, INPUT=qgis.grid(0 * relief + 5e4), RELIEF=qgis.grid(relief))
    np.testing.assert_array_equal(found[3], 255 * ~gaps)
    assert np.ptp(found[:3, ~gaps], axis=1).max() <= 1


def test_a_relief_in_another_crs_gives_the_same_shading(qgis):
    grid, other = qgis.grid(HILL), qgis.path()
    gdal.Warp(str(other), str(grid), dstSRS="EPSG:4326", resampleAlg="cubic", dstNodata=np.nan)
    difference = picture(qgis, INPUT=grid, RELIEF=other) - picture(qgis, INPUT=grid)
    assert np.abs(difference[:, 10:-10, 10:-10]).mean() < 2
    far = qgis.grid(HILL, centred(X.shape, centre=(600_000, 7_000_000)))
    assert "does not overlap" in qgis.refusal("colourshade", grid, RELIEF=far, OUTPUT=qgis.path())
    assert ".tif" in qgis.refusal("colourshade", grid, OUTPUT=qgis.path(".asc"))


def test_ternary_and_the_keys(qgis):
    red = QgsRasterLayer(str(qgis.grid(X)), HOSTILE[:20])
    holed = np.where(HILL > 90, np.nan, -X)
    found = picture(
        qgis,
        "ternary",
        RED=red,
        GREEN=qgis.grid(Y),
        BLUE=qgis.grid(holed),
        STRETCH=1,
        LEGEND=(key := qgis.path(".svg")),
    )
    assert found[:, 0, -1] == pytest.approx([255, 255, 0, 255], abs=5)
    np.testing.assert_array_equal(found[3] == 0, np.isnan(holed))
    assert HOSTILE[:20] in texts(key)
    tilt = qgis.run("tiltangle", INPUT=qgis.grid(HILL), OUTPUT=qgis.path())["OUTPUT"]
    picture(qgis, INPUT=tilt, COLOUR_BAR=key, STRETCH=2)
    assert {"Tilt angle", "(rad)", "0"} <= set(texts(key))


def test_a_user_s_grid_is_styled_in_place_and_in_a_file(qgis):
    path = qgis.grid(np.array([X, SKEWED]))
    layer, before = (
        QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "mine")),
        path.read_bytes(),
    )
    qgis.run("stylegrid", INPUT=layer, BAND=2, OUTPUT=path.with_suffix(".qml"))
    for styled in (layer, QgsRasterLayer(str(path))):
        assert (styled.renderer().type(), styled.renderer().band()) == ("singlebandpseudocolor", 2)
    assert path.read_bytes() == before


def test_the_unit_and_the_heading_can_be_given(qgis):
    path, bar = qgis.grid(HILL), qgis.path(".svg")
    picture(qgis, INPUT=path, COLOUR_BAR=bar, UNIT="<µGal>", QUANTITY="A [% 6*7 %] & B")
    assert {"A [% 6*7 %] & B", "(<µGal>)"} <= set(texts(bar))
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "mine"))
    qgis.run("stylegrid", INPUT=layer, UNIT="nT")
    assert all(label.endswith(" nT") for label, _ in layer.renderer().legendSymbologyItems())
    assert not qgis.warnings
    tilt = qgis.run("tiltangle", INPUT=path, OUTPUT=qgis.path())["OUTPUT"]
    picture(qgis, INPUT=tilt, UNIT="degrees")
    assert "are in rad. They were not converted" in qgis.warnings


def test_each_parameter_of_the_group_has_help(plugin):
    group = [algorithm for algorithm in provider().algorithms() if algorithm.groupId() == "maps"]
    own = [d for a in group for d in a.parameterDefinitions() if d.name() not in ("INPUT", "BAND")]
    assert len(own) > 40
    assert [definition.name() for definition in own if not definition.help()] == []
