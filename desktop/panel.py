"""The dock that holds the tabs, and tells them when to stand down."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTabWidget, QToolButton

from ..processing_provider.run.parameters import tr
from .lines_tab import LinesTab
from .preview_tab import PreviewTab
from .profile_tab import ProfileTab
from .widgets import Connections


class Panel(QgsDockWidget):
    def __init__(self, iface: QgisInterface, open_help: Callable[[], None]) -> None:
        super().__init__("Potential Fields", iface.mainWindow())
        self.setObjectName("PotentialFieldsPanel")
        canvas = iface.mapCanvas()
        self.preview, self.profile = PreviewTab(canvas), ProfileTab(canvas)
        self.lines = LinesTab(canvas)
        self._all = self.preview, self.profile, self.lines
        self.tabs = QTabWidget()
        for tab, title in zip(self._all, ("Preview", "Profile", "Lines")):
            self.tabs.addTab(tab, tr(title))
        help_button = QToolButton(text=tr("Help"), autoRaise=True)
        help_button.clicked.connect(lambda: open_help())
        self.tabs.setCornerWidget(help_button, Qt.Corner.TopRightCorner)
        self.setWidget(self.tabs)
        self._connections = Connections()
        self._connections.add(self.closed, self.preview.reset)
        self._connections.add(QgsProject.instance().cleared, self._reset)

    def _reset(self) -> None:
        for tab in self._all:
            tab.reset()

    def shut_down(self) -> None:
        self._connections.clear()
        for tab in self._all:
            tab.shut_down()
