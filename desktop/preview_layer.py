"""The layer that shows the preview. It lives in memory, and is never saved with the project."""

from __future__ import annotations

from typing import Any, Callable
from uuid import uuid4

import numpy as np
from osgeo import gdal
from qgis.core import QgsDataProvider, QgsLayerTreeLayer, QgsProject, QgsRasterLayer

from ..processing_provider.display.loading import tidy_legend
from ..processing_provider.files.gdal_calls import failing_as, gdal_errors
from .layers import PREVIEW_MARK
from .preview_frames import Frame
from .widgets import Connections


class PreviewLayer:
    """`removed` is called if the user removes the layer."""

    def __init__(self, connections: Connections, removed: Callable[[], None]) -> None:
        self._id, self._path, self._removed = "", "", removed
        project = QgsProject.instance()
        connections.add(project.layersRemoved, self._check_removed)
        connections.add(project.writeProject, self._leave_out_of_tree)
        connections.add(project.writeMapLayer, self._leave_out_of_layers)

    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self._id)

    def show(self, frame: Frame, name: str) -> None:
        # A new file each time, because the map may still be drawing the last.
        stale, self._path = self._path, _written(frame)
        if layer := self.layer():
            opacity = layer.renderer().opacity()
            layer.setDataSource(self._path, name, "gdal", QgsDataProvider.ProviderOptions())
        else:
            options = QgsRasterLayer.LayerOptions(False)
            options.skipCrsValidation = True
            layer, opacity = QgsRasterLayer(self._path, name, "gdal", options), 1.0
            layer.setCustomProperty(PREVIEW_MARK, True)
        layer.setCrs(frame.place.crs)
        frame.style(layer)
        layer.renderer().setOpacity(opacity)
        # QGIS's usual 2 draws four times the pixels, which a passing frame is not worth.
        layer.resampleFilter().setMaxOversampling(2 if frame.is_final else 1)
        if layer.id() != self._id:
            self._id = layer.id()
            QgsProject.instance().addMapLayer(layer, False)
            raise_over_the_rasters(layer)
        tidy_legend(QgsProject.instance(), self._id)
        layer.triggerRepaint()
        _delete(stale)

    def remove(self) -> None:
        key, path, self._id, self._path = self._id, self._path, "", ""
        if QgsProject.instance().mapLayer(key):
            QgsProject.instance().removeMapLayer(key)
        _delete(path)

    def take_its_place(self) -> None:
        if layer := self.layer():
            raise_over_the_rasters(layer)

    def _check_removed(self, keys: list[str]) -> None:
        if self._id in keys:
            self.remove()
            self._removed()

    # A project that was saved with the layer would open with a missing file.

    def _leave_out_of_tree(self, document: Any) -> None:
        found = document.elementsByTagName("layer-tree-layer")
        for element in [found.at(index).toElement() for index in range(found.count())]:
            if element.attribute("id") == self._id:
                element.parentNode().removeChild(element)

    def _leave_out_of_layers(self, layer: Any, element: Any, _: Any) -> None:
        """QGIS has yet to add the element, so it is made into one that no reader looks for."""
        if layer.id() == self._id:
            element.setTagName("unsaved-preview")
            while element.hasChildNodes():
                element.removeChild(element.firstChild())


def raise_over_the_rasters(layer: QgsRasterLayer) -> None:
    """And no higher, so that the lines and points above them stay in sight."""
    root = QgsProject.instance().layerTreeRoot()
    old = root.findLayer(layer.id())
    nodes = [node for node in root.findLayers() if node is not old]
    top = next((n for n in nodes if isinstance(n.layer(), QgsRasterLayer) and n.isVisible()), None)
    group = root if top is None else top.parent()
    new = QgsLayerTreeLayer(layer) if old is None else old.clone()
    group.insertChildNode(-1 if top is None else group.children().index(top), new)
    if old is not None:
        old.parent().removeChildNode(old)


def _written(frame: Frame) -> str:
    path, (count, rows, columns) = f"/vsimem/preview-{uuid4().hex}.tif", frame.bands.shape
    kind = gdal.GDT_Byte if count > 1 else gdal.GDT_Float32
    with failing_as("The preview does not fit in memory", "Close other programs."):
        dataset = gdal.GetDriverByName("GTiff").Create(
            path, columns, rows, count, kind, ["INTERLEAVE=BAND"]
        )
        dataset.SetGeoTransform(frame.place.transform)
        dataset.SetProjection(frame.place.wkt)
        if count == 1:
            dataset.GetRasterBand(1).SetNoDataValue(np.nan)
        for number, band in enumerate(frame.bands, 1):
            dataset.GetRasterBand(number).WriteArray(band)
        del dataset
    return path


def _delete(path: str) -> None:
    for name in (path, f"{path}.aux.xml") if path else ():
        with gdal_errors():
            gdal.Unlink(name)
