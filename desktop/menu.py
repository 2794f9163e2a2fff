"""The menu and its toolbar button, and the message bar that shows a workflow's warnings."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu, QMessageBox, QPushButton, QToolButton

from ..algorithms.core.errors import InputError
from ..processing_provider.display.model_run import ModelRun, warning_listeners
from ..processing_provider.provider import Provider
from ..processing_provider.run.algorithm import help_url
from ..processing_provider.run.libraries import require_libraries
from ..processing_provider.run.parameters import tr

if TYPE_CHECKING:
    from .panel import Panel

TITLE = "Potential Fields"
# Algorithms by id, in working order. An id that the provider lacks is left out.
ENTRIES = {
    "From readings to a grid": ("Survey to grid", "Gravimeter to grid"),
    "From a grid to a map": (
        "Standard images",
        "Interpret a magnetic survey",
        "Interpret a gravity survey",
        "mapsheet",
    ),
    "Practice data": ("syntheticsurvey", "syntheticgravity", "syntheticmodel"),
}
_PANEL_HEIGHT = 300
_PANEL_ENTRIES = ("Preview filters", "Profile along a line", "Check survey lines")


class Menu:
    """Adds itself to the QGIS window."""

    def __init__(self, iface: QgisInterface, provider: Provider) -> None:
        self._iface, self._provider = iface, provider
        self.panel: Panel | None = None
        self._windows: list[Any] = []
        window = iface.mainWindow()
        self.menu = QMenu(TITLE, window)
        self.menu.setToolTipsVisible(True)
        self._fill()
        window.menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self.menu)
        button = QToolButton()
        button.setIcon(provider.icon())
        button.setToolTip(TITLE)
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._button = iface.addToolBarWidget(button)
        warning_listeners.append(self._show_warnings)

    def remove(self) -> None:
        warning_listeners.remove(self._show_warnings)
        # A dialog whose algorithm has lost its provider would crash QGIS if it were run.
        for window in self._windows:
            if not sip.isdeleted(window):
                window.close()
        if self.panel:
            self.panel.shut_down()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
            self.panel = None
        self._iface.removeToolBarIcon(self._button)
        self._iface.mainWindow().menuBar().removeAction(self.menu.menuAction())
        self._button.deleteLater()
        self.menu.deleteLater()

    def _fill(self) -> None:
        *work, practice = ENTRIES
        for heading in work:
            self.menu.addSection(tr(heading))
            self._add_algorithms(self.menu, ENTRIES[heading])
        self.menu.addSection(tr("Panel"))
        for tab, label in enumerate(_PANEL_ENTRIES):
            self.menu.addAction(self._provider.icon(), tr(label), partial(self.show_panel, tab))
        self.menu.addSeparator()
        self._add_algorithms(self.menu.addMenu(tr(practice)), ENTRIES[practice])
        self.menu.addAction(tr("Manual"), partial(open_manual, "index"))

    def _add_algorithms(self, menu: QMenu, names: tuple[str, ...]) -> None:
        for algorithm in filter(None, map(self._provider.algorithm, names)):
            action = menu.addAction(
                algorithm.icon(),
                f"{algorithm.displayName()}…",
                partial(self._open_dialog, algorithm.id()),
            )
            action.setToolTip(algorithm.shortDescription())

    def _open_dialog(self, algorithm_id: str) -> None:
        from qgis.utils import isPluginLoaded

        if not isPluginLoaded("processing"):
            self._refuse(tr("Switch on Processing under Plugins ▸ Manage and Install Plugins."))
            return
        import processing

        dialog = processing.createAlgorithmDialog(algorithm_id)
        self._windows.append(dialog)
        dialog.show()

    def show_panel(self, tab: int) -> None:
        if self.panel is None:
            try:
                require_libraries()
            except InputError as error:
                self._refuse(str(error))
                return
            from .panel import Panel

            self.panel = Panel(self._iface, partial(open_manual, "desktop"))
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.panel)
            self._iface.mainWindow().resizeDocks(
                [self.panel], [_PANEL_HEIGHT], Qt.Orientation.Vertical
            )
        self.panel.tabs.setCurrentIndex(tab)
        self.panel.setUserVisible(True)

    def _refuse(self, text: str) -> None:
        self._iface.messageBar().pushMessage(TITLE, escape(text), Qgis.MessageLevel.Critical, 0)

    def _show_warnings(self, run: ModelRun) -> None:
        """Until the user closes the bar, since the dialog may close or be out of sight."""
        lines, bar = run.warning_lines(), self._iface.messageBar()
        more = tr(" ({} more)").format(len(lines) - 1) if len(lines) > 1 else ""
        item = bar.createMessage(escape(run.name), escape(lines[0] + more))
        button = QPushButton(tr("Show all warnings"), item)
        button.clicked.connect(partial(_list_warnings, bar, run.name, lines))
        item.layout().addWidget(button)
        bar.pushWidget(item, Qgis.MessageLevel.Warning, 0)


def _list_warnings(parent: Any, title: str, lines: list[str], *_: object) -> None:
    box = QMessageBox(QMessageBox.Icon.Warning, title, "\n\n".join(lines), parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def open_manual(page: str) -> None:
    # Every page lies beside those of the algorithms, unless the manual could not be made.
    url = QUrl(help_url("mapsheet"))
    is_made = url.path().endswith(".html")
    QDesktopServices.openUrl(url.resolved(QUrl(f"{page}.html")) if is_made else url)
