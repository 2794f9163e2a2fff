"""Registers the Processing provider with QGIS."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsApplication

from .processing_provider.provider import Provider


class PotentialFieldsPlugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None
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

    def unload(self) -> None:
        if self._remove_menu_entry:
            self._remove_menu_entry()
        if self.provider:
            QgsApplication.processingRegistry().removeProvider(Provider.ID)
        self.provider = self._remove_menu_entry = None
