"""For a script that `run_in_desktop` starts: a mouse, a camera, and waiting for QGIS.

The script is a generator. It yields what to wait for, or nothing to wait until QGIS is at rest.
"""

from __future__ import annotations

import faulthandler
import json
import os
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QEvent, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QWidget

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
iface, project = utils.iface, QgsProject.instance()
canvas = iface.mapCanvas()
seen: dict[str, Any] = {}

# Longer than any of the panel's own delays.
_QUIET_SECONDS, _PATIENCE_SECONDS = 0.9, 120


def start_plugin() -> Any:
    """Returns its menu."""
    if not (utils.loadPlugin("potential_fields") and utils.startPlugin("potential_fields")):
        raise RuntimeError("The plugin did not start.")
    return utils.plugins["potential_fields"].menu


def _send(widget: QWidget, kind: Any, at: tuple[float, float], button: Any, held: Any) -> None:
    """`at` is in shares of the widget's width and height."""
    widget = widget.viewport() if widget is canvas else widget
    point = QPointF(round(at[0] * widget.width()), round(at[1] * widget.height()))
    event = QMouseEvent(kind, point, button, held, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(widget, event)


def hover(widget: QWidget, at: tuple[float, float], held: Any = Qt.MouseButton.NoButton) -> None:
    _send(widget, QEvent.Type.MouseMove, at, Qt.MouseButton.NoButton, held)


def drag(widget: QWidget, *path: tuple[float, float], button: Any = LEFT) -> None:
    _send(widget, QEvent.Type.MouseButtonPress, path[0], button, button)
    for at in path[1:]:
        hover(widget, at, button)
    _send(widget, QEvent.Type.MouseButtonRelease, path[-1], button, Qt.MouseButton.NoButton)


def click(widget: QWidget, at: tuple[float, float] = (0.5, 0.5), button: Any = LEFT) -> None:
    drag(widget, at, button=button)


def photograph(name: str, widget: QWidget | None = None) -> None:
    (widget or iface.mainWindow()).grab().save(str(FOLDER / f"{name}.png"))


def _at_rest() -> Callable[[], bool]:
    since = time.monotonic()

    def is_at_rest() -> bool:
        nonlocal since
        if QgsApplication.taskManager().countActiveTasks() or canvas.isDrawing():
            since = time.monotonic()
        return time.monotonic() - since > _QUIET_SECONDS

    return is_at_rest


def _leave(*error: Any) -> None:
    if error:
        seen["error"] = "".join(traceback.format_exception(*error))
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    if error:
        photograph("error")
        os._exit(0)
    # As a user quits, so that a crash on the way out shows too.
    QgsSettings().setValue("app/askToSaveMemoryLayers", False)
    project.setDirty(False)
    QTimer.singleShot(5000, _refuse_question)
    iface.actionExit().trigger()


def _refuse_question() -> None:
    if box := QApplication.activeModalWidget():
        raise RuntimeError(f"QGIS will not quit: {box.property('text')}")


def perform(script: Iterator[Callable[[], bool] | None]) -> None:
    """Any exception in QGIS ends it, and is reported."""

    def advance(is_ready: Callable[[], Any], deadline: float) -> None:
        if is_ready():
            try:
                is_ready = next(script) or _at_rest()
            except StopIteration:
                _leave()
                return
            deadline = time.monotonic() + _PATIENCE_SECONDS
        elif time.monotonic() > deadline:
            script.throw(TimeoutError("What was waited for here never came."))
        QTimer.singleShot(5, lambda: advance(is_ready, deadline))

    faulthandler.enable(sys.__stderr__)
    sys.excepthook = _leave
    iface.mainWindow().setGeometry(0, 0, 1400, 900)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    QTimer.singleShot(0, lambda: advance(_at_rest(), time.monotonic() + _PATIENCE_SECONDS))
