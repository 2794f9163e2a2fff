"""A sheet as a layout of the user's project, to be changed by hand."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Container
from itertools import count

from qgis import utils
from qgis.core import (
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ....algorithms.core.errors import InputError
from ...files.paths import file_size
from ...files.staging import DISK_ADVICE
from ...grids.provenance import Provenance
from ...grids.writer import write_picture
from .backdrop import Backdrop
from .overlays import DRAWS_LIKE
from .page import Sheet


def _unused(name: str, taken: Container[str]) -> str:
    names = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(name for name in names if name not in taken)


class Editable:
    """The layers that exist only in memory are saved beside the sheet, so that the layout lasts.

    They are written beside `aside`, and arrive with it beside `final`.
    """

    def __init__(self, sheet: Sheet, name: str, backdrop: Backdrop, aside: str, final: str) -> None:
        self._sheet, self._name = sheet, textwrap.shorten(name, 60, placeholder="…")
        self._files: dict[str, str] = {}
        self._aside, self._final = os.path.dirname(aside), os.path.realpath(final)
        *overlays, picture = sheet.layers
        path, shown = self._new_file(picture, "picture.tif")
        write_picture(path, shown, backdrop.picture, backdrop.place, Provenance())
        for layer in overlays:
            if layer.providerType() == "memory":
                _save(layer, *self._new_file(layer, "layer.gpkg"))

    def _new_file(self, layer: QgsMapLayer, ending: str) -> tuple[str, str]:
        """Never an earlier layout's, which would then show this map under its own colour bar."""
        stem = os.path.splitext(self._final)[0]
        paths = (f"{stem}_{number}_{ending}" for number in count(1))
        final = next(p for p in paths if file_size(p) is None and p not in self._files.values())
        self._files[layer.id()] = final
        return f"{self._aside}/{os.path.basename(final)}", final

    @property
    def is_in_place(self) -> bool:
        """Not after a run that failed or was cancelled at the last moment."""
        return all(file_size(path) is not None for path in self._files.values())

    def add_to(self, project: QgsProject) -> str:
        """On the main thread, once the files are in place. Returns the layout's name."""
        sheet, manager = self._sheet, project.layoutManager()
        name = _unused(self._name, [layout.name() for layout in manager.layouts()])
        document, context = QDomDocument(), QgsReadWriteContext()
        document.appendChild(sheet.layout.writeXml(document, context))
        group = project.layerTreeRoot().addGroup(f"Layers of the layout '{name}'")
        for layer in sheet.layers:
            path, original = self._files.get(layer.id()), layer.customProperty(DRAWS_LIKE, "")
            if not path and project.mapLayer(original):
                # The layout then follows the user's changes to the layer and its style.
                document.setContent(document.toString().replace(layer.id(), original))
                continue
            sheet.project.takeMapLayer(layer)
            if path:
                _move(layer, path)
            layer.setName(f"{layer.name()} (for the layout)")
            project.addMapLayer(layer, False)
            group.addLayer(layer).setExpanded(False)
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        layout = QgsPrintLayout(project)
        layout.loadFromTemplate(document, context)
        layout.setName(name)
        manager.addLayout(layout)
        if utils.iface and project is QgsProject.instance():
            utils.iface.openLayoutDesigner(layout)
        return name


def _save(layer: QgsVectorLayer, path: str, shown: str) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    # A field called fid need not be unique, as after layers were merged.
    options.layerOptions = [f"FID={_unused('fid', [n.lower() for n in layer.fields().names()])}"]
    error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, path, layer.transformContext(), options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise InputError(f"'{shown}' cannot be written ({reason[:200]}). {DISK_ADVICE}")


def _move(layer: QgsMapLayer, path: str) -> None:
    """It keeps its id, style and CRS."""
    crs = layer.crs()
    layer.setDataSource(path, layer.name(), "ogr" if isinstance(layer, QgsVectorLayer) else "gdal")
    layer.setCrs(crs)
