import sys
import time

import pytest
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication

from support import UTM


@pytest.fixture
def settle():
    """Lets the timers fire and the background work end."""

    def wait(seconds=0.1):
        since = time.monotonic()
        while time.monotonic() - since < seconds:
            QCoreApplication.processEvents()
            time.sleep(0.005)
            if QgsApplication.taskManager().countActiveTasks():
                since = time.monotonic()

    return wait


@pytest.fixture
def open_tab(qgis, settle, monkeypatch):
    """A tab on a canvas of its own. An exception in any of its slots fails the test."""
    canvas, tabs, errors = QgsMapCanvas(), [], []
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem(UTM))
    canvas.setRenderFlag(False)
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append(error[1]))

    def make(kind):
        tabs.append(tab := kind(canvas))
        tab.resize(1000, 300)
        tab.show()
        settle()
        return tab

    yield make
    for tab in tabs:
        tab.shut_down()
        tab.hide()
    settle()
    if errors:
        raise errors[0]
