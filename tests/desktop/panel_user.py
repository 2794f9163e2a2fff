"""Run inside the QGIS desktop by test_real_desktop.py, which names the story in DESKTOP_STORY.

Each story leaves its screenshots in DESKTOP_FOLDER.
"""

import os
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import processing
from osgeo import gdal
from qgis import utils
from qgis.core import QgsApplication, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QMessageBox, QPushButton, QToolButton

from scripts.inside_desktop import (
    FOLDER,
    RIGHT,
    canvas,
    click,
    drag,
    hover,
    iface,
    perform,
    photograph,
    project,
    seen,
    start_plugin,
)

window = iface.mainWindow()


def add(name):
    kind = QgsRasterLayer if name.endswith(".tif") else QgsVectorLayer
    return project.addMapLayer(kind(str(FOLDER / name), Path(name).stem))


def names():
    return [node.name() for node in project.layerTreeRoot().findLayers()]


def choose(menu, label):
    (action,) = (
        a for a in menu.menu.actions() if a.text().startswith(label) and not a.isSeparator()
    )
    action.trigger()


def values(layer):
    return gdal.Open(layer.source()).ReadAsArray()


def map_pixels():
    image = canvas.grab().toImage()
    return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8).astype(int)


def traces():
    """Whatever the plugin may have put into the window."""
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return {
        "menus": [action.text() for action in window.menuBar().actions()],
        "buttons": sum(b.toolTip() == "Potential Fields" for b in window.findChildren(QToolButton)),
        "docks": len(window.findChildren(QDockWidget)),
        "items": len(canvas.scene().items()),
        "files": [name for name in gdal.ReadDir("/vsimem/") or [] if "preview" in name],
        "tool": type(canvas.mapTool()).__name__,
    }


def start():
    menu = start_plugin()
    seen["heavy"] = [name for name in ("scipy", "matplotlib") if name in sys.modules]
    seen["traces"] = traces()
    seen["entries"] = [a.text() for a in menu.menu.actions() if not a.isSeparator()]
    photograph("menu", menu.menu)
    with patch.object(QDesktopServices, "openUrl") as opened:
        choose(menu, "Manual")
    seen["manual"] = Path(opened.call_args[0][0].toLocalFile()).read_text("utf-8")
    grid = add("repeated.tif")
    for _ in range(2):
        choose(menu, "Standard images")
        yield
        dialog = menu._windows[-1]
        dialog.setParameters({"INPUT": grid, "INCLINATION": -53, "DECLINATION": 7})
        dialog.runButton().click()
        yield
        iface.setActiveLayer(project.layerTreeRoot().findLayers()[1].layer())
    photograph("dialog", dialog)
    photograph("workflow")
    seen["tree"] = [[n.name(), len(n.children())] for n in project.layerTreeRoot().children()]
    seen["layers"] = names()
    bar = next(item for item in iface.messageBar().items() if item.title() == "Standard images")
    seen["bar"] = [bar.text(), bar.duration()]
    bar.findChild(QPushButton).click()
    seen["box"] = (box := iface.messageBar().findChild(QMessageBox)).text()
    box.close()
    utils.unloadPlugin("potential_fields")
    seen["dialog_left_open"] = dialog.isVisible()


def look():
    menu, grid = start_plugin(), add("grid.tif")
    yield
    choose(menu, "Preview")
    yield
    tab, plain = menu.panel.preview, map_pixels()
    click(tab.showing)
    yield
    before = map_pixels()
    drag(tab.upward.slider, (0.03, 0.5), (0.1, 0.5), (0.2, 0.5))
    yield
    photograph("preview")
    previewed, drawn, seen["height"] = values(tab.shown.layer()), map_pixels(), tab.upward.value()
    seen["changes"] = [np.abs(before - plain).mean(), np.abs(drawn - before).mean()]
    project.write(str(FOLDER / "project.qgz"))
    click(tab.keep)
    yield
    seen["kept"] = names()
    kept = project.layerTreeRoot().findLayers()[0].layer()
    seen["same"] = [
        bool(np.array_equal(values(kept), previewed, equal_nan=True)),
        np.abs(map_pixels() - drawn).mean(),
    ]
    click(tab.in_sun, (0.03, 0.5))
    yield
    photograph("sun")
    seen["sun_bands"] = tab.shown.layer().bandCount()

    processing.runAndLoadResults("potentialfields:euler", {"INPUT": grid, "OUTPUT": "memory:"})
    choose(menu, "Profile")
    yield
    tab, seen["over_the_preview"] = menu.panel.profile, names()[:2]
    click(tab.draw)
    for at in ((0.4, 0.6), (0.5, 0.5), (0.58, 0.5)):
        click(canvas, at)
    click(canvas, (0.58, 0.5), RIGHT)
    yield
    tab.layers.tick(grid)
    yield
    hover(canvas, (0.5, 0.5))
    corner = np.hypot(0.1 * canvas.width(), 0.1 * canvas.height()) * canvas.mapUnitsPerPixel()
    seen["cursor"] = [tab.plot.cursor_at, corner]
    hover(tab.plot, (1, 0.3))
    end = canvas.getCoordinateTransform().transform(tab.track.marker.center())
    seen["marker"] = [end.x() / canvas.width(), end.y() / canvas.height()]
    seen["profile"] = [[c.name for c in tab.section.curves], len(tab.section.depths)]
    photograph("profile")
    for kind in ("Table (*.csv)", "Picture (*.png)"):
        with patch.object(QFileDialog, "getSaveFileName", return_value=(f"{FOLDER}/section", kind)):
            click(tab.export)

    seen["reopened"] = [project.read(str(FOLDER / "project.qgz")), names(), project.count()]
    project.clear()
    readings = add("readings.gpkg")
    choose(menu, "Check survey lines")
    yield
    tab = menu.panel.lines
    click(tab.next)
    drag(tab.plot, (0.4, 0.3), (0.5, 0.3))
    click(tab.reject)
    yield
    photograph("lines")
    counts = [int(tab.survey.rejected.sum())]
    iface.setActiveLayer(readings)
    for step in (window.findChild(type(iface.actionExit()), "mActionUndo").trigger, tab.redo.click):
        step()
        yield
        counts.append(int(tab.survey.rejected.sum()))
    click(tab.save)
    seen["rejected"], seen["line"] = counts, tab.names.currentText()
    yield
    # QGIS then quits with the panel at work.
    add("grid.tif")
    menu.panel.preview.image.setCurrentText("Phase congruency")
    yield QgsApplication.taskManager().countActiveTasks


def survive():
    """Each upset comes twice: while the tabs are at work, and when they have finished."""
    bare, seen["after"] = traces(), []
    menu = start_plugin()
    upsets = {
        "remove": lambda: project.removeMapLayers([layer.id() for layer in layers]),
        "close": lambda: iface.newProject(False),
        "unload": lambda: utils.unloadPlugin("potential_fields"),
    }
    for name, upset in upsets.items():
        for is_at_work in (True, False):
            layers = add("grid.tif"), add("readings.gpkg")
            menu.show_panel(1)
            yield
            panel = menu.panel
            panel.profile.layers.tick(layers[0])
            click(panel.profile.draw)
            click(canvas, (0.45, 0.5))
            click(canvas, (0.55, 0.5), RIGHT)
            menu.show_panel(2)
            panel.preview.image.setCurrentText("Phase congruency")
            panel.preview.showing.setChecked(True)
            if is_at_work:
                panel.preview.keep.click()
                yield lambda panel=panel: panel.lines.worker.is_busy or panel.lines.survey
            else:
                yield
                assert panel.preview.shown.layer()
                assert panel.lines.line
                assert panel.profile.section.curves
                click(panel.lines.pick)
            upset()
            yield
            left = [name for name in names() if name not in ("grid", "readings")]
            seen["after"].append([name, is_at_work, left, traces()["files"]])
            if name == "unload":
                seen["traces"] = [bare, traces()]
                menu = start_plugin()
            else:
                assert panel.lines.line is None
                assert not panel.profile.export.isEnabled()
                assert not panel.preview.keep.isEnabled() or left
            iface.newProject(False)


perform({"start": start, "look": look, "survive": survive}[os.environ["DESKTOP_STORY"]]())
