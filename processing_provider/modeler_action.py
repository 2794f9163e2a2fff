"""The toolbox entry that opens a workflow in the modeler, which QGIS offers only for its own."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from .provider import Provider
from .run.parameters import tr


def add_menu_entry() -> Callable[[], None] | None:
    """Returns what takes the entry away again, or None if the Processing plugin is absent."""
    try:
        from processing.gui.ContextAction import ContextAction
        from processing.gui.ProviderActions import ProviderContextMenuActions
    except ImportError:
        return None

    class OpenInModeler(ContextAction):
        def isEnabled(self) -> bool:
            is_model = isinstance(self.itemData, QgsProcessingModelAlgorithm)
            return is_model and self.itemData.provider().id() == Provider.ID

        def execute(self) -> None:
            from processing.modeler.ModelerDialog import ModelerDialog

            # The copy has no file, so saving it cannot change the plugin's own.
            copy = QgsProcessingModelAlgorithm()
            copy.loadVariant(self.itemData.toVariant())
            dialog = ModelerDialog.create(copy)
            if models := QgsApplication.processingRegistry().providerById("model"):
                dialog.update_model.connect(models.refreshAlgorithms)
            dialog.show()

    action = OpenInModeler()
    action.name = tr("Open a Copy in the Modeler…")
    ProviderContextMenuActions.registerProviderContextMenuActions([action])
    return lambda: ProviderContextMenuActions.deregisterProviderContextMenuActions([action])
