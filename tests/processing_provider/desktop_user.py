"""Run inside the QGIS desktop by test_desktop.py: a user runs a workflow, then a copy of it.

What was seen goes to seen.json in DESKTOP_FOLDER, which also holds in.tif.
"""

import json
import os
import traceback
from pathlib import Path
from unittest.mock import patch

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialogButtonBox, QFileDialog

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
WORKFLOW = "potentialfields:Balanced edges"
registry = QgsApplication.processingRegistry()
seen = {"help": [], "ran": []}


class Browser(QObject):
    @pyqtSlot(QUrl)
    def show(self, url):
        seen["help"].append(Path(url.toLocalFile()).read_text("utf-8"))


def leave():
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    # Quitting would ask about the unsaved project.
    os._exit(0)


def guarded(step):
    """QGIS shows an exception in a window, where it would wait for ever."""

    def run():
        try:
            step()
        except Exception:
            seen["error"] = traceback.format_exc()
            leave()

    return run


def press_help(dialog):
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()


def open_copy():
    from processing.gui.ProviderActions import ProviderContextMenuActions
    from processing.modeler.ModelerDialog import ModelerDialog

    (action,) = (a for a in ProviderContextMenuActions.actions if "Open a Copy" in (a.name or ""))
    action.setData(registry.algorithmById(WORKFLOW), None)
    assert action.isEnabled()
    action.execute()
    return ModelerDialog.dlgs[-1]


def fill_in_and_run(name):
    dialog = QApplication.activeModalWidget()
    press_help(dialog)
    outputs = dialog.algorithm().destinationParameterDefinitions()
    paths = {output.name(): str(FOLDER / f"{name}{n}.tif") for n, output in enumerate(outputs)}
    dialog.setParameters({"INPUT": str(FOLDER / "in.tif"), **paths})

    def finished(successful, _):
        seen["ran"].append(successful)
        QTimer.singleShot(0, dialog.reject)

    dialog.algorithmFinished.connect(finished)
    dialog.runButton().click()


def save(modeler):
    from processing.modeler.ModelerUtils import ModelerUtils

    path = Path(ModelerUtils.defaultModelsFolder()) / "mine.model3"
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), "")):
        modeler.findChild(QAction, "mActionSave").trigger()
    seen["saved"] = path.exists()
    modeler.findChild(QAction, "mActionSaveInProject").trigger()
    seen["listed"] = sorted(a.id() for a in registry.algorithms() if a.name() == "Balanced edges")


def work():
    import processing

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    assert utils.loadPlugin("potential_fields")
    assert utils.startPlugin("potential_fields")
    if os.environ["DESKTOP_PROVIDER"] == "absent":
        models = registry.providerById("model")
        registry.providerAdded.disconnect(models.onProviderAdded)
        assert registry.removeProvider(models)
    press_help(processing.createAlgorithmDialog("potentialfields:tiltangle"))
    original = processing.createAlgorithmDialog(WORKFLOW)
    QTimer.singleShot(0, guarded(lambda: fill_in_and_run("original")))
    original.exec()
    modeler = open_copy()
    QTimer.singleShot(0, guarded(lambda: fill_in_and_run("copy")))
    modeler.findChild(QAction, "mActionRun").trigger()
    save(modeler)
    QgsProject.instance().clear()
    leave()


QTimer.singleShot(0, guarded(work))
