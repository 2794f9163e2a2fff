"""Registers the Processing provider with QGIS and, on the desktop, adds the menu."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsApplication

from .processing_provider.provider import Provider

if TYPE_CHECKING:
    from .desktop.menu import Menu


class PotentialFieldsPlugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self.provider: Provider | None = None
        self.menu: Menu | None = None
        self._remove_menu_entry: Callable[[], None] | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.connect_workflows()

    def initGui(self) -> None:
        from .processing_provider.modeler_action import add_menu_entry

        self.initProcessing()
        self._remove_menu_entry = add_menu_entry()
        if self._iface and self.provider:
            from .desktop.menu import Menu

            self.menu = Menu(self._iface, self.provider)

    def unload(self) -> None:
        if self.menu:
            self.menu.remove()
        if self._remove_menu_entry:
            self._remove_menu_entry()
        if self.provider:
            QgsApplication.processingRegistry().removeProvider(Provider.ID)
        self.provider = self.menu = self._remove_menu_entry = None
