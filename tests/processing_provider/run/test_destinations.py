"""No input is overwritten, outputs arrive together, and loaded layers show the new ones."""

import csv
import os
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from benchmarks import fields
from scripts import headless
from support import CENTRE, Log, column, layer_of, loaded, read, wkt_points, write

VALUES = fields.random_survey(0).values


def points(count, name="points"):
    rows = [(f"POINT({i} {i})", float(i)) for i in range(count)]
    return layer_of("Point", rows, "depth:double", name=name)


def save(qgis, layer, output, **options):
    return qgis.run("stylebydepth", INPUT=layer, OUTPUT=output, **options)["OUTPUT"]


def table(package, name):
    return f"ogr:dbname='{package}' table=\"{name}\" (geom)"


def count(source):
    return len(list(QgsVectorLayer(str(source)).getFeatures()))


def shown(layer):
    assert layer.isValid()
    return QgsProject.instance().addMapLayer(layer)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_a_selection_protects_its_whole_file(qgis, suffix):
    path = save(qgis, points(9), qgis.path(suffix))
    layer = shown(QgsVectorLayer(path))
    layer.selectByExpression("depth < 3")
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    for output in (path, f"ogr:{path}", path[: -len(suffix)] + suffix.upper()):
        assert "overwrite the input" in qgis.refusal("stylebydepth", selection, OUTPUT=output)
    assert count(path) == 9
    line = layer_of("LineString", [(f"LINESTRING{wkt_points((0, 0), (900, 0))}",)])
    faults = shown(
        QgsVectorLayer(
            qgis.run("native:savefeatures", INPUT=line, OUTPUT=qgis.path(suffix))["OUTPUT"]
        )
    )
    faults.selectAll()
    options = {"REFERENCE": QgsProcessingFeatureSourceDefinition(faults.id(), True), "TOLERANCE": 9}
    assert "overwrite the input" in qgis.refusal(
        "comparefaults", line, OUTPUT=faults.source(), **options
    )


def test_tables_of_a_package(qgis):
    package = qgis.path(".gpkg")
    save(qgis, points(4), table(package, "one"))
    assert "overwrite the input" in qgis.refusal(
        "stylebydepth", package, OUTPUT=table(package, "one")
    )
    one = f"{package}|layername=one"
    save(qgis, one, table(package, "two"))
    save(qgis, one, f"{package}|layername=three")
    for output in (table(package, "ONE"), one):
        assert "overwrite the input" in qgis.refusal("stylebydepth", one, OUTPUT=output)
    for output in (package.with_suffix(""), f"ogr:dbname='{package}'", f"ogr:{package}"):
        assert "several layers" in qgis.refusal("stylebydepth", points(2), OUTPUT=output)
    assert [count(f"{package}|layername={name}") for name in ("one", "two", "three")] == [4] * 3
    both = {"OUTPUT": table(package, "two"), "CLUSTERS": table(package, "two")}
    assert "same file" in qgis.refusal("euler", qgis.grid(VALUES), **both)
    layer = shown(QgsVectorLayer(f"{package}|layername=two"))
    save(qgis, points(7), table(package, "two"))
    assert layer.featureCount() == 7


def test_what_an_input_keeps_beside_it_or_reads_through(qgis):
    envi = write(qgis.folder / "x.dat", VALUES.astype(np.float32), driver="ENVI")
    text = write(
        qgis.folder / "y.asc", VALUES.astype(np.float32), crs="EPSG:28354", driver="AAIGrid"
    )
    text.with_suffix(".prj").write_text(text.with_suffix(".prj").read_text() + "\n")
    depths = save(qgis, points(3), qgis.path(".csv"))
    with zipfile.ZipFile(archive := qgis.path(".zip"), "w") as file:
        file.write(qgis.grid(VALUES), "a.tif")
    before = contents(qgis.folder)
    assert "x.hdr" in qgis.refusal("derivative", envi, OUTPUT=envi.with_suffix(".bil"))
    assert "y.prj" in qgis.refusal("lineaments", text, OUTPUT=text.with_suffix(".shp"))
    assert "overwrite the input" in qgis.refusal(
        "euler", f"/vsizip/{archive}/a.tif", REPORT=archive
    )
    delimited = QgsVectorLayer(f"file://{depths}?xField=X&yField=Y", "text", "delimitedtext")
    virtual = QgsVectorLayer(f"?layer=ogr:{depths}:a", "view", "virtual")
    for layer in (delimited, virtual):
        assert "overwrite the input" in qgis.refusal("stylebydepth", layer, OUTPUT=depths)
    assert contents(qgis.folder) == before


def test_two_outputs_may_not_share_a_side_file(qgis):
    outputs = {"OUTPUT": qgis.folder / "x.ers", "TREND": qgis.folder / "x"}
    assert "same file" in qgis.refusal("removetrend", qgis.grid(VALUES), **outputs)


@pytest.mark.parametrize(
    ("name", "returned"),
    [
        ("x.json",) * 2,
        ("x.SHP",) * 2,
        ("x.GPKG",) * 2,
        ("new/deep/x.shp",) * 2,
        ("x", "x.gpkg"),
        ("x.v2", "x.v2.gpkg"),
    ],
)
def test_the_returned_path_holds_the_result(qgis, name, returned):
    for size in (5, 3):
        assert save(qgis, points(size), qgis.folder / name, load=True) == str(
            qgis.folder / returned
        )
        assert count(qgis.folder / returned) == size
    assert {layer.featureCount() for layer in loaded().values()} == {3}
    assert not list(qgis.folder.glob(".partial*"))


def test_gdals_memory_and_new_folders(qgis):
    grid, folder = qgis.grid(VALUES), f"/vsimem/{qgis.folder.name}"
    for height in (50, 0):
        for path in (f"{folder}/a.tif", qgis.folder / "new" / "a.TIF"):
            qgis.run("upwardcontinuation", INPUT=grid, HEIGHT=height, OUTPUT=path)
    np.testing.assert_allclose(
        qgis.raster("upwardcontinuation", f"{folder}/a.tif", HEIGHT=0), VALUES, atol=0.01
    )
    assert read(qgis.folder / "new" / "a.TIF").shape == VALUES.shape
    assert "overwrite the input" in qgis.refusal(
        "derivative", f"{folder}/a.tif", OUTPUT=f"{folder}/a.tif"
    )
    for suffix in (".gpkg", ".shp"):
        assert count(save(qgis, points(3), f"{folder}/b{suffix}")) == 3
    assert not [name for name in gdal.ReadDir("/vsimem/") or [] if name.startswith(".partial")]
    qgis.refusal("nstd", grid, WINDOW=4, OUTPUT=qgis.folder / "never" / "a.tif")


def test_outputs_get_the_folders_usual_permissions(qgis, monkeypatch):
    modes, make = [], os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: (modes.append(mode), make(path, mode))
    )
    qgis.raster("derivative", qgis.grid(VALUES))
    assert set(modes) == {0o777}


@pytest.fixture(params=["posix", "windows"])
def system(request, monkeypatch):
    """On "windows", a file that this process has open can be neither moved nor replaced."""
    replace = os.replace

    def strict(source, target):
        held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
        if held & {str(source), str(target)}:
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    if request.param == "windows":
        monkeypatch.setattr(os, "replace", strict)
    return request.param


def value_shown(layer):
    return layer.dataProvider().sample(QgsPointXY(CENTRE[0] + 20, CENTRE[1] + 10), 1)[0]


@pytest.mark.parametrize("load", [False, True])
@pytest.mark.parametrize("suffix", [".tif", ".gpkg", ".nc"])
def test_a_loaded_grid_shows_the_new_result(qgis, system, load, suffix):
    output = qgis.path(suffix)
    qgis.run("upwardcontinuation", load=True, INPUT=qgis.grid(VALUES), HEIGHT=1, OUTPUT=output)
    (layer,) = loaded().values()
    before = value_shown(layer)
    larger = qgis.grid(np.pad(VALUES + 1000, 5, "edge"))
    qgis.run("upwardcontinuation", load=load, INPUT=larger, HEIGHT=1, OUTPUT=output)
    assert value_shown(layer) == pytest.approx(before + 1000, abs=0.1)
    assert (layer.width(), layer.renderer().type()) == (
        VALUES.shape[1] + 10,
        "singlebandpseudocolor",
    )


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv"])
def test_a_loaded_layer_and_the_next_algorithm_see_the_new_features(qgis, system, suffix):
    output = save(qgis, points(9), qgis.path(suffix), load=True)
    (layer,) = loaded().values()
    assert len(column(layer, "depth")) == 9
    save(qgis, points(4), output)
    assert (layer.featureCount(), len(column(layer, "depth"))) == (4, 4)
    assert suffix == ".csv" or layer.renderer().type() == "graduatedSymbol"
    assert qgis.vector("native:extractbyexpression", output, EXPRESSION="true").featureCount() == 4


def test_a_run_in_the_background_refreshes_the_layer_in_its_own_thread(qgis, system):
    output = save(qgis, points(9), qgis.path(".shp"), load=True)
    (layer,) = loaded().values()
    source = save(qgis, points(4), qgis.path(".gpkg"))

    def run():
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        headless.run("stylebydepth", context=context, INPUT=source, OUTPUT=output)

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        while not running.done():
            QgsApplication.processEvents()
        running.result()
    assert layer.featureCount() == 4


@pytest.mark.parametrize("system", ["windows"], indirect=True)
@pytest.mark.parametrize("late", [False, True])
def test_a_file_open_elsewhere_changes_nothing(qgis, system, late):
    grid, outputs = qgis.grid(VALUES), {"OUTPUT": qgis.path(".shp"), "CLUSTERS": qgis.path(".shp")}
    qgis.run("euler", INPUT=grid, **outputs)
    layer = shown(QgsVectorLayer(str(outputs["OUTPUT"])))
    before, features, held = contents(qgis.folder), layer.featureCount(), []
    (log := Log()).progressChanged.connect(
        lambda _: held.append(outputs["CLUSTERS"].with_suffix(".dbf").open())
    )
    if not late:
        log.setProgress(0.5)
    message = qgis.refusal("euler", grid, log=log, KEEP=30, REPORT=qgis.path(".html"), **outputs)
    for file in held:
        file.close()
    assert ".dbf' cannot be replaced" in message
    assert ("Solutions kept" in qgis.info) == late
    assert (contents(qgis.folder), layer.featureCount()) == (before, features)


def test_unsaved_edits_are_not_lost(qgis):
    output = save(qgis, points(9), qgis.path(".shp"), load=True)
    next(iter(loaded().values())).startEditing()
    assert "being edited" in qgis.refusal("stylebydepth", points(2), OUTPUT=output)


def test_text_stays_text_in_a_csv(qgis):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "-5.2", "a=b", "+7"]
    rows = [("POINT(-3 -4)", -1.5, text) for text in texts]
    path = save(qgis, layer_of("Point", rows, "depth:double,@name:string"), qgis.path(".csv"))
    with open(path, encoding="utf-8-sig") as file:
        titles, *rows = csv.reader(file)
    assert titles[-1] == "'@name"
    assert [row[-1] for row in rows] == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert {tuple(map(float, row[:3])) for row in rows} == {(-3, -4, -1.5)}
