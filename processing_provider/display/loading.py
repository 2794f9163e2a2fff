"""Naming and styling a result when QGIS loads it, also as the output of a model."""

from __future__ import annotations

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)

from .styles import Styler


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Styler) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._style(layer)
        layer.triggerRepaint()


# QGIS holds only the C++ half of a post-processor. Each is a few colours, so all are kept.
_alive: list[_Dresser] = []


def dress_on_load(
    context: QgsProcessingContext, destination: str, title: str | None, style: Styler | None
) -> None:
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    if title:
        details.name = title
    if style:
        _alive.append(_Dresser(style))
        details.setPostProcessor(_alive[-1])
