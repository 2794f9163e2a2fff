"""Layers that show a file which a run replaces: they let go of it, and then show the new one."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Callable

from qgis.core import QgsMapLayer, QgsMapLayerStyle, QgsProcessingContext, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, Qt, QThread, pyqtSignal, pyqtSlot

from ...algorithms.core.errors import InputError
from ..files.sources import file_of, same_file

# A script may block the main thread while it waits for this very run.
_PATIENCE_SECONDS = 10


def layers_showing(paths: Sequence[str], context: QgsProcessingContext) -> list[QgsMapLayer]:
    """Those of the project, and those that earlier steps of a model or script opened."""
    stores = filter(None, (context.project(), context.temporaryLayerStore()))
    layers = [layer for store in stores for layer in store.mapLayers().values()] if paths else []
    return [
        layer
        for layer in layers
        if (file := file_of(layer)) and any(same_file(file, path) for path in paths)
    ]


def refuse_edited(layers: Sequence[QgsMapLayer]) -> None:
    for layer in layers:
        if layer.isEditable():
            raise InputError(
                f"The layer '{layer.name()}' is being edited, and its file would be replaced. Stop "
                "editing it, or choose another name."
            )


@contextmanager
def released(layers: Sequence[QgsMapLayer]) -> Iterator[None]:
    """Within the block the layers hold no file open. They keep their name, style and place."""
    with ExitStack() as stack:
        for layer in layers:
            source, provider, style = layer.source(), layer.providerType(), QgsMapLayerStyle()

            def release(layer: QgsMapLayer = layer, style: QgsMapLayerStyle = style) -> None:
                style.readFromLayer(layer)
                if isinstance(layer, QgsVectorLayer):
                    # Only this closes the pooled connections that have read its features.
                    layer.dataProvider().reloadData()
                layer.setDataSource("", layer.name(), layer.providerType())

            if _in_thread_of(layer, release):
                reopen = partial(_reopen, layer, source, provider, style)
                stack.callback(_in_thread_of, layer, reopen, insist=True)
        yield


def refresh(layers: Sequence[QgsMapLayer]) -> None:
    for layer in layers:
        _in_thread_of(layer, layer.reload, insist=True)
        _in_thread_of(layer, layer.triggerRepaint, insist=True)


def _reopen(layer: QgsMapLayer, source: str, provider: str, style: QgsMapLayerStyle) -> None:
    layer.setDataSource(source, layer.name(), provider)
    if not layer.isValid():
        # The new file may call its table something else.
        layer.setDataSource(source.split("|")[0], layer.name(), provider)
    if layer.isValid():
        style.writeToLayer(layer)
    layer.triggerRepaint()


class _Errand(QObject):
    sent = pyqtSignal()

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__()
        self.work, self.claim, self.done = work, threading.Lock(), threading.Event()

    @pyqtSlot()
    def run(self) -> None:
        try:
            if self.claim.acquire(blocking=False):
                self.work()
        finally:
            self.done.set()
            _errands.discard(self)


# Each is kept alive until it has run.
_errands: set[_Errand] = set()


def _in_thread_of(layer: QgsMapLayer, work: Callable[[], None], insist: bool = False) -> bool:
    """Whether it was done. If the thread is busy it is dropped or, with `insist`, done later."""
    if layer.thread() == QThread.currentThread():
        work()
        return True
    errand = _Errand(work)
    _errands.add(errand)
    errand.moveToThread(layer.thread())
    errand.sent.connect(errand.run, Qt.ConnectionType.QueuedConnection)
    errand.sent.emit()
    if not errand.done.wait(_PATIENCE_SECONDS) and (insist or errand.claim.acquire(blocking=False)):
        return False
    return errand.done.wait()
