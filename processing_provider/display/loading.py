"""Naming and styling a result when QGIS loads it, also as the output of a model."""

from __future__ import annotations

from functools import partial
from itertools import count

from qgis.core import (
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from .model_run import ModelRun
from .styles import Styler


def tidy_legend(project: QgsProject, layer_id: str) -> None:
    """Without the "Band 1" and "Gray" that QGIS adds, and that no style file can take away."""
    if sip.isdeleted(project) or (node := project.layerTreeRoot().findLayer(layer_id)) is None:
        return
    layer = node.layer()
    if layer.bandCount() > 1:
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [])
    elif ": " in (name := layer.bandName(1)):
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, name.split(": ", 1)[1])
    layer.legend().itemsChanged.emit()


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Styler | None, level: int) -> None:
        super().__init__()
        self._style, self._level = style, level
        self.run: ModelRun | None = None

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if self._style:
            self._style(layer)
        layer.triggerRepaint()
        if context.project() and isinstance(layer, QgsRasterLayer):
            # Newer QGIS gives the layer its place in the panel only after this.
            QTimer.singleShot(0, partial(tidy_legend, context.project(), layer.id()))
        if context.project() and self.run:
            self.run.take_in(layer, self._level, feedback)
            QTimer.singleShot(0, partial(self.run.arrange, context.project()))
        others = context.project().mapLayers().values() if context.project() else ()
        taken = {other.name() for other in others if other.id() != layer.id()}
        names = (
            f"{layer.name()} ({number})" if number > 1 else layer.name() for number in count(1)
        )
        layer.setName(next(name for name in names if name not in taken))


# QGIS holds only the C++ half of a post-processor. Each is a few colours, so all are kept.
_alive: list[_Dresser] = []


def dress_on_load(
    context: QgsProcessingContext,
    destination: str,
    title: str | None,
    style: Styler | None,
    level: int,
) -> None:
    """A model's results have no `title` of ours. In its group, a higher `level` goes on top."""
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    if title:
        details.name = title
    _alive.append(_Dresser(style, level))
    details.setPostProcessor(_alive[-1])


def group_on_load(context: QgsProcessingContext, destination: str, run: ModelRun) -> None:
    """For a result that `dress_on_load` was given."""
    if context.willLoadLayerOnCompletion(destination):
        dresser = context.layerToLoadOnCompletionDetails(destination).postProcessor()
        if isinstance(dresser, _Dresser):
            dresser.run = run
