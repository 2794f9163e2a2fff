"""The toolbox entry that opens a workflow in the modeler, which QGIS offers only for its own."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from .provider import Provider
from .run.parameters import tr

_dialogs: list[Any] = []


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
            open_copy(self.itemData)

    action = OpenInModeler()
    action.name = tr("Open a Copy in the Modeler…")
    ProviderContextMenuActions.registerProviderContextMenuActions([action])
    return lambda: ProviderContextMenuActions.deregisterProviderContextMenuActions([action])


def open_copy(model: QgsProcessingModelAlgorithm) -> Any:
    # The copy has no file, so saving it cannot change the plugin's own.
    copy = QgsProcessingModelAlgorithm()
    copy.loadVariant(model.toVariant())
    copy.setHelpContent({**copy.helpContent(), "HELP_URL": model.helpUrl()})
    # QGIS crashes on running a model without a provider. Ours is the last choice, since the
    # modeler may stay open after the plugin is unloaded.
    registry = QgsApplication.processingRegistry()
    models = registry.providerById("model")
    copy.setProvider(models or registry.providerById("native") or model.provider())
    try:
        from processing.modeler.ModelerDialog import ModelerDialog

        dialog = ModelerDialog.create(copy)
    except ImportError:
        # QGIS 4 is moving the dialog into C++.
        from qgis.gui import QgsModelDesignerDialog

        _dialogs.append(dialog := QgsModelDesignerDialog())
        dialog.setModel(copy)
    saved = getattr(dialog, "modelUpdated", None) or getattr(dialog, "update_model", None)
    if saved and models:
        saved.connect(models.refreshAlgorithms)
    dialog.show()
    return dialog
