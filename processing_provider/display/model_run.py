"""What the steps of one run of a model share: its files, its warnings and its group of layers."""

from __future__ import annotations

from html import escape
from typing import Callable

from qgis.core import (
    QgsDataSourceUri,
    QgsLayerNotesUtils,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

_RUN, _GROUP = "potential_fields_run", "potential_fields/results"
# More readings than this would bury the grid that was made from them.
_MOST_READINGS_SHOWN = 5_000
# From the bottom of a group to its top.
_BURIED, _GRID, _PICTURE, _POLYGONS, _OTHER_VECTORS = range(5)

# Each is told of a run that ended with warnings, as its layers load.
warning_listeners: list[Callable[[ModelRun], None]] = []


class ModelRun:
    """`warnings` gives the step that first raised each."""

    def __init__(self, name: str) -> None:
        self.name, self.subject = name, ""
        self.warnings: dict[str, str] = {}
        self._files: list[str] = []
        self._ranks: dict[str, tuple[int, int]] = {}
        self._group: QgsLayerTreeGroup | None = None

    @classmethod
    def of(cls, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> ModelRun | None:
        """None unless these are a step's. A model gives its steps one feedback for each run."""
        name = context.expressionContext().variable("model_name")
        if not (name and feedback.inherits("QgsProcessingMultiStepFeedback")):
            return None
        if feedback.property(_RUN) is None:
            feedback.setProperty(_RUN, cls(str(name)))
        return feedback.property(_RUN)

    def note_written(self, destination: str, context: QgsProcessingContext) -> None:
        # A layer's id stands for one in memory, or for an input that a step passed on unchanged.
        stores = filter(None, (context.temporaryLayerStore(), context.project()))
        is_layer = any(store.mapLayer(destination) for store in stores)
        if not (is_layer or destination.startswith(QgsProcessingUtils.tempFolder())):
            self._files.append(QgsDataSourceUri.removePassword(destination))

    def written(self) -> str:
        """For a run that stops half-way: what its finished steps left, if anything."""
        files = ", ".join(f"'{path}'" for path in self._files)
        return files and f"The steps that had finished wrote or replaced {files}."

    def warning_lines(self) -> list[str]:
        return [f"{step}: {text}" for text, step in self.warnings.items()]

    def take_in(self, layer: QgsMapLayer, level: int, feedback: QgsProcessingFeedback) -> None:
        """As each layer loads. Of two vector layers, that of the higher `level` goes on top."""
        is_first, lines = not self._ranks, self.warning_lines()
        self._ranks[layer.id()] = _rank(layer, level)
        if not lines:
            return
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        QgsLayerNotesUtils.setLayerNotes(layer, f"{escape(self.name)} warned:<ul>{items}</ul>")
        if is_first:
            # By now the list of results has pushed them out of the log's window.
            for line in (f"{self.name} ended with these warnings:", *lines):
                feedback.pushWarning(line)
            for listener in warning_listeners:
                listener(self)

    def arrange(self, project: QgsProject) -> None:
        """Put the layers that have loaded so far in a group, in the order of their kinds."""
        if sip.isdeleted(project):
            return
        nodes = [node for key in self._ranks if (node := project.layerTreeRoot().findLayer(key))]
        if len(nodes) < 2:
            return
        nodes.sort(key=lambda node: node.name())
        nodes.sort(key=lambda node: self._ranks[node.layerId()], reverse=True)
        group = self._group_for(nodes[0])
        kinds = [self._ranks[node.layerId()][0] for node in nodes]
        for position, (node, kind) in enumerate(zip(nodes, kinds)):
            is_covered = kind <= _PICTURE and bool({_GRID, _PICTURE} & set(kinds[:position]))
            moved = node.clone()
            moved.setExpanded(not is_covered)
            moved.setItemVisibilityChecked(not (is_covered and kind == _BURIED))
            # In this order, or the project would drop a layer that has no place in the tree.
            group.insertChildNode(position, moved)
            node.parent().removeChildNode(node)

    def _group_for(self, node: QgsLayerTreeLayer) -> QgsLayerTreeGroup:
        if self._group is None or sip.isdeleted(self._group):
            # QGIS loads beside the current layer, which may be in the group of an earlier run.
            parent = node.parent()
            parent = parent.parent() if parent.customProperty(_GROUP) else parent
            title = " – ".join(filter(None, (self.name, self.subject)))
            self._group = parent.insertGroup(0, title)
            self._group.setCustomProperty(_GROUP, True)
        return self._group


def _rank(layer: QgsMapLayer, level: int) -> tuple[int, int]:
    if isinstance(layer, QgsRasterLayer):
        return _PICTURE if layer.bandCount() > 1 else _GRID, _steps_behind(layer)
    if isinstance(layer, QgsVectorLayer):
        fields = set(layer.fields().names())
        is_readings = {"raw", "value"} <= fields and "reason" not in fields
        if is_readings and layer.featureCount() > _MOST_READINGS_SHOWN:
            return _BURIED, level
        if "Polygon" in QgsWkbTypes.displayString(layer.wkbType()):
            return _POLYGONS, level
    return _OTHER_VECTORS, level


def _steps_behind(layer: QgsRasterLayer) -> int:
    """So that a grid lies over the one that it was made from."""
    from ..files.gdal_calls import try_open
    from ..grids.provenance import Provenance

    dataset = try_open(layer.source())
    return len(Provenance.read(dataset.GetMetadata() if dataset else {}).steps)
