import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsVectorLayer

from benchmarks import fields
from support import column, loaded, provider, read, real, write

X, Y = fields.coordinates((110, 120), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)


def test_a_result_loads_named_and_stretched_about_zero(qgis):
    spiked = fields.noisy(BLOCK, 0.2)
    spiked[5, 5] = 1e5
    qgis.run(
        "derivative",
        load=True,
        INPUT=QgsRasterLayer(str(qgis.grid(spiked)), "Osborne"),
        DIRECTION=1,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    renderer = loaded()["Derivative east – Osborne"].renderer()
    assert renderer.type() == "singlebandpseudocolor"
    assert renderer.classificationMin() == -renderer.classificationMax()
    assert 0.5 < renderer.classificationMax() < 2


def test_depths_load_with_a_class_for_every_point(qgis):
    qgis.run(
        "euler",
        load=True,
        INPUT=qgis.grid(BLOCK),
        OUTPUT=qgis.path(".shp"),
        CLUSTERS="TEMPORARY_OUTPUT",
    )
    assert len(loaded()) == 2
    for layer in loaded().values():
        assert layer.renderer().classAttribute() == "depth"
        assert layer.featureCount() > 0
        assert all(layer.renderer().symbolForValue(depth) for depth in column(layer, "depth"))


def legend(layer):
    return [label for label, _ in layer.renderer().legendSymbologyItems()]


@pytest.mark.both_gdal_modes
@pytest.mark.parametrize("ending", [".tif", ".nc", ".asc"])
def test_a_raster_opens_styled_anywhere(qgis, ending):
    path = qgis.run("tiltangle", INPUT=qgis.grid(BLOCK), OUTPUT=qgis.path(ending))["OUTPUT"]
    layer = QgsRasterLayer(path)
    assert layer.renderer().type() == "singlebandpseudocolor"
    assert "0 rad" in legend(layer)
    assert ending != ".tif" or layer.bandName(1).endswith("Tilt angle (rad)")


@pytest.mark.both_gdal_modes
@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".geojson", ".gpkg|layername=depths"])
@pytest.mark.slow
def test_points_open_styled_anywhere(qgis, ending):
    path = f"{qgis.path('')}{ending}"
    for _ in range(2):
        qgis.run("euler", INPUT=qgis.grid(BLOCK), OUTPUT=path)
    assert QgsVectorLayer(path).renderer().classAttribute() == "depth"


@pytest.mark.parametrize("own", [None, "<qgis>mine</qgis>"])
@pytest.mark.parametrize("stem", ["survey", "tilt"])
def test_no_other_style_is_replaced(qgis, own, stem):
    source, style = (
        write(qgis.folder / "survey.img", BLOCK, driver="HFA"),
        qgis.folder / f"{stem}.qml",
    )
    if own:
        style.write_text(own)
    qgis.run("tiltangle", INPUT=source, OUTPUT=qgis.folder / f"{stem}.tif")
    if own or stem == "survey":
        assert (style.read_text() if style.exists() else None) == own
        assert "is not saved" in qgis.info
    else:
        assert "rasterrenderer" in style.read_text()


@pytest.mark.parametrize("name", ["derivative", "analyticsignal"])
def test_weak_and_strong_ground_both_show(qgis, name):
    path = qgis.run(name, INPUT=real("osborne_tmi.tif"), OUTPUT=qgis.path())["OUTPUT"]
    layer = QgsRasterLayer(path)
    stops = [
        item.value for item in layer.renderer().shader().rasterShaderFunction().colorRampItemList()
    ]
    assert all(float(f"{stop:.2g}") == stop for stop in stops)
    assert legend(layer)[-1].startswith("≥ ")
    for half in np.array_split(read(path), 2):
        assert np.count_nonzero(np.histogram(half, stops)[0] > 0.03 * half.size) >= 6
    assert name != "derivative" or stops == [-stop for stop in stops[::-1]]


def test_runs_and_reports_are_told_apart_by_name(qgis):
    grid = QgsRasterLayer(str(qgis.grid(BLOCK)), "a")
    for index in (0, 1, 1):
        qgis.run("euler", load=True, INPUT=grid, STRUCTURAL_INDEX=index, OUTPUT="TEMPORARY_OUTPUT")
    assert set(loaded()) == {
        f"Euler depths, index {end}" for end in ("0 – a", "1 – a", "1 – a (2)")
    }
    reports = [
        d.description() for a in provider().algorithms() if (d := a.outputDefinition("REPORT"))
    ]
    assert len(set(reports)) == len(reports) > 10


def test_lineaments_follow_the_filter_unless_told(qgis):
    tilt = qgis.run("tiltangle", INPUT=qgis.grid(BLOCK), OUTPUT=qgis.path())["OUTPUT"]
    found = column(qgis.vector("lineaments", tilt), "length")
    assert qgis.warnings == ""
    np.testing.assert_array_equal(
        found, column(qgis.vector("lineaments", tilt, FEATURE=2), "length")
    )
    qgis.vector("lineaments", tilt, FEATURE=0)
    assert "zero crossings" in qgis.warnings
