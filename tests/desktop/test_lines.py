import numpy as np
import pytest
from qgis.core import QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

from potential_fields.desktop.lines_tab import LinesTab
from support import CENTRE, flight_file, layer_of, wkt_points

FIELDS = "line:string,raw:double,value:double"


def survey(more_fields="", *more):
    """Three lines of 40 readings 10 m apart, and five readings on none."""
    rows = [
        (f"POINT{wkt_points((10 * n, y))}", name, 50_000.0 + n, float(n), *more)
        for name, y in (("L10", 0), (None, 50), ("L9", 100), ("T1", 200))
        for n in range(40 if name else 5)
    ]
    return layer_of("Point", rows, FIELDS + more_fields)


def stored(qgis, layer, ending):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(ending)
    path = str(qgis.path(ending))
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, layer.transformContext(), options)
    return QgsVectorLayer(path, "stored")


def on(layer, open_tab):
    QgsProject.instance().addMapLayer(layer)
    return open_tab(LinesTab)


def rejected(layer):
    if layer.fields().lookupField("rejected") < 0:
        return []
    return sorted((f["line"], f["value"]) for f in layer.getFeatures() if f["rejected"] == 1)


def reject(tab, settle, part):
    tab.select(part)
    tab.reject.click()
    settle()


def test_lines_come_in_natural_order_raw_against_corrected(open_tab):
    tab = on(survey(), open_tab)
    assert tab.survey.names == ["L9", "L10", "T1", "On no line"]
    tab.plot.grab()
    raw, corrected = tab.plot.figure.axes[0].lines
    np.testing.assert_allclose(corrected.get_xdata(), 10 * np.arange(40) / 0.9996, atol=0.01)
    assert raw.get_ydata().tolist() == corrected.get_ydata().tolist() == list(range(40))
    assert raw.get_label().startswith("As read, less 50,000")
    tab._picked(np.add([CENTRE], (200.0, 180)))
    assert tab.names.currentText() == "T1"
    tab.next.click()
    assert (tab.line.along.tolist(), tab.next.isEnabled()) == ([1, 2, 3, 4, 5], False)


@pytest.mark.parametrize("ending", [None, ".gpkg", ".shp"])
def test_rejecting_can_be_undone_and_deletes_nothing(qgis, open_tab, settle, ending):
    layer = stored(qgis, survey(), ending) if ending else survey()
    before, titles = [f.attributes() for f in layer.getFeatures()], layer.fields().names()
    tab, three = on(layer, open_tab), [("L9", 3), ("L9", 4), ("L9", 5)]
    reject(tab, settle, slice(3, 6))
    tab.select(slice(5, 9))
    tab.restore.click()
    for step, expected in (
        (None, three[:2]),
        (tab.undo, three),
        (tab.undo, []),
        (tab.redo, three),
        (tab.save, three),
    ):
        assert step or layer.isModified()
        step and step.click()
        settle()
        assert rejected(layer) == expected
        assert tab.survey.value[tab.survey.rejected].tolist() == [value for _, value in expected]
        assert layer.fields().names() == titles + ["rejected"] * bool(expected)
    assert not layer.isEditable()
    saved = QgsVectorLayer(layer.source()) if ending else layer
    assert rejected(saved) == three
    assert "int" in saved.fields().field("rejected").typeName().lower() or not ending
    assert [f.attributes()[:-1] for f in saved.getFeatures()] == before
    # Now the field is the file's own, and discarding the edits leaves what was saved.
    reject(tab, settle, slice(None))
    assert len(rejected(layer)) == 40
    layer.rollBack()
    settle()
    assert (rejected(layer), tab.survey.rejected.sum()) == (three, 3)


def test_the_right_readings_are_marked_after_the_layer_changes(qgis, open_tab, settle):
    """A shapefile numbers its features anew when one is deleted."""
    layer = stored(qgis, survey(), ".shp")
    tab = on(layer, open_tab)
    tab.select(slice(0, 1))
    layer.startEditing()
    layer.deleteFeatures([0, 1])
    assert not tab.reject.isEnabled()
    settle()
    layer.commitChanges()
    layer.setSubsetString('"value" >= 2')
    settle()
    assert tab.names.currentText() == "L9"
    reject(tab, settle, slice(0, 1))
    assert rejected(layer) == [("L9", 2)]


def test_a_click_on_a_spike_selects_the_spike(open_tab, settle):
    rows = [(f"POINT{wkt_points((n, 0))}", "1", 0.0, 100.0 * (n == 1500)) for n in range(3000)]
    tab = on(layer := layer_of("Point", rows, FIELDS), open_tab)
    tab.plot.grab()
    x, y = tab.plot.figure.axes[0].transData.transform((1500, 100))
    beside = QPoint(round(x) + 2, round(tab.plot.height() - y) + 3)
    QTest.mouseClick(tab.plot, Qt.MouseButton.LeftButton, pos=beside)
    tab.reject.click()
    settle()
    assert rejected(layer) == [("1", 100)]
    tab.plot.grab()
    assert tab.plot.figure.axes[0].get_ylim()[1] < 10


def test_a_layer_that_cannot_take_the_mark_is_left_as_it_is(open_tab, settle):
    (read_only := survey()).setReadOnly(True)
    for layer, remedy in ((read_only, "GeoPackage"), (survey(",rejected:string", "no"), "Rename")):
        tab = on(layer, open_tab)
        reject(tab, settle, slice(3, 6))
        assert remedy in tab.note.text()
        assert (layer.isModified(), tab.survey.rejected.any()) == (False, False)
        QgsProject.instance().removeMapLayer(layer.id())
        settle()
        assert tab.line is None


def test_it_takes_what_import_survey_makes_and_follows_its_file(qgis, open_tab, settle):
    flight, path = flight_file(qgis)[0], qgis.path(".gpkg")
    readings = qgis.run("importsurvey", INPUT=flight, OUTPUT=path)["OUTPUT"]
    tab = on(layer := QgsVectorLayer(readings, "readings"), open_tab)
    assert (tab.survey.keys.size, tab.survey.unit) == (layer.featureCount(), "nT")
    assert np.nanmedian(tab.survey.value) > 20_000
    qgis.run("igrfpoints", INPUT=qgis.vector("importsurvey", flight), OUTPUT=path)
    settle()
    assert abs(np.nanmedian(tab.survey.value)) < 1000
