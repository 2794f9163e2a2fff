"""Naming and styling a result when QGIS loads it, also as the output of a model."""

from __future__ import annotations

from itertools import count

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
    is_vector: bool,
) -> None:
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    if title:
        details.name = title
    if hasattr(details, "layerSortKey"):
        # Points and lines go over the grids that load with them.
        details.layerSortKey += 1000 * is_vector
    if style:
        _alive.append(_Dresser(style))
        details.setPostProcessor(_alive[-1])
