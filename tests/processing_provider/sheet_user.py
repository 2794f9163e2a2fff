"""Run inside the QGIS desktop by test_sheet_desktop.py: a user prints a sheet, and then edits it.

DESKTOP_FOLDER holds in.tif and any GeoPackages. It gets seen.json, and pictures of the windows.
"""

import json
import os
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QTextEdit, QTreeWidget

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
seen = {"opened": []}


class Viewer(QObject):
    @pyqtSlot(QUrl)
    def show(self, url):
        seen["opened"].append(url.toLocalFile())


def photograph(window, name, seconds=0.3):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()
    window.grab().save(str(FOLDER / f"{name}.png"))


def print_sheet():
    import processing

    grid = QgsRasterLayer(str(FOLDER / "in.tif"), "Survey")
    layers = [QgsVectorLayer(str(path), path.stem) for path in FOLDER.glob("*.gpkg")]
    layers.append(QgsVectorLayer("Point?crs=EPSG:4326", "<b>Holes</b>", "memory"))
    QgsProject.instance().addMapLayers([*layers, grid])
    given = {"INPUT": grid.id(), "LAYERS": [layer.id() for layer in layers], "TITLE": "Targets"}
    dialog = processing.createAlgorithmDialog("potentialfields:mapsheet", given)
    dialog.resize(900, 1300)
    dialog.show()
    dialog.setParameters({**given, "LAYOUT": True, "DPI": 100, "OUTPUT": str(FOLDER / "s.pdf")})
    photograph(dialog, "dialog")
    dialog.runButton().click()
    seen["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()


def work():
    iface, viewer = utils.iface, Viewer()
    QDesktopServices.setUrlHandler("file", viewer, "show")
    assert utils.loadPlugin("potential_fields")
    assert utils.startPlugin("potential_fields")
    print_sheet()
    seen["warned"] = [item.text() for item in iface.messageBar().items()]
    results = iface.mainWindow().findChild(QTreeWidget, "treeResults")
    seen["offered"] = results.isVisible() and results.topLevelItem(0).text(0)
    results.itemDoubleClicked.emit(results.topLevelItem(0), 0)
    photograph(iface.mainWindow(), "window")
    (designer,) = iface.openLayoutDesigners()
    designer.window().resize(1300, 1000)
    layout = designer.layout()
    seen["layouts"] = [found.name() for found in QgsProject.instance().layoutManager().layouts()]
    seen["title"] = layout.itemById("Title").text()
    layout.itemById("Title").setText("Edited")
    layout.setSelectedItem(layout.itemById("Legend"))
    designer.view().zoomFull()
    photograph(designer.window(), "designer", 4)
    seen["drawn"] = [layer.isValid() for layer in layout.itemById("Map").layers()]
    designer.close()
    QgsProject.instance().clear()


def guarded():
    """QGIS would show an exception in a window, and ask about the project on quitting."""
    try:
        work()
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(0, guarded)
