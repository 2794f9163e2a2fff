"""The Potential Fields branch of the Processing toolbox."""

from __future__ import annotations

from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .run.algorithm import ICONS, Group, help_url
from .run.parameters import tr
from .toolbox import (
    data_and_modelling,
    depth_estimation,
    edge_filters,
    gravity,
    interpretation,
    maps,
    surveys,
    transforms,
)
from .vectors.holding import holding

WORKFLOWS = Path(__file__).parent / "toolbox" / "workflows"
_GROUPS = (
    surveys,
    gravity,
    transforms,
    edge_filters,
    depth_estimation,
    interpretation,
    maps,
    data_and_modelling,
)
_RASTER_FORMATS = {
    "tif": "GTiff", "tiff": "GTiff", "ers": "ERS", "nc": "netCDF", "grd": "GSBG", "asc": "AAIGrid",
    "img": "HFA", "gpkg": "GPKG", "xyz": "XYZ", "bil": "EHdr", "sdat": "SAGA", "rst": "RST",
}  # fmt: skip


class Workflow(QgsProcessingModelAlgorithm):
    """A model that finds its help when asked, so that start-up need not make the manual."""

    def group(self) -> str:
        # The toolbox sorts its groups by their titles.
        return tr("1. Workflows")

    def tags(self) -> list[str]:
        return self._tags

    @cached_property
    def _tags(self) -> list[str]:
        """Those of the steps whose results it gives, so that "1VD" finds what makes one."""
        registry, tags = QgsApplication.processingRegistry(), ["workflow"]
        for step in self.childAlgorithms().values():
            if step.modelOutputs() and (algorithm := registry.algorithmById(step.algorithmId())):
                tags += [algorithm.displayName(), *algorithm.tags()]
        return list(dict.fromkeys(tags))

    def helpUrl(self) -> str:
        return help_url(self.name())

    def processAlgorithm(self, *arguments: Any) -> dict[str, Any]:
        steps = self.childAlgorithms().values()
        # Only the survey steps can take readings that are in no layer.
        can_hold = all(step.algorithm().groupId() == Group.SURVEYS.value for step in steps)
        with holding() if can_hold else nullcontext():
            return dict(super().processAlgorithm(*arguments))

    def createInstance(self) -> Workflow:
        # As QGIS does it, but QGIS would return a plain model.
        instance = Workflow()
        instance.loadVariant(self.toVariant())
        instance.setProvider(self.provider())
        instance.setSourceFilePath(self.sourceFilePath())
        return instance


class Provider(QgsProcessingProvider):
    ID = "potentialfields"

    def id(self) -> str:
        return self.ID

    def name(self) -> str:
        return "Potential Fields"

    def svgIconPath(self) -> str:
        return str(ICONS / "plugin.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(_RASTER_FORMATS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [(driver, ending) for ending, driver in _RASTER_FORMATS.items()]

    def isSupportedOutputValue(self, *_: object) -> tuple[bool, str]:
        # The algorithms check this themselves, and take every GDAL format that holds floats.
        return True, ""

    def loadAlgorithms(self) -> None:
        for group in _GROUPS:
            for algorithm in group.ALGORITHMS:
                self.addAlgorithm(algorithm())
        self._workflows = []
        for path in sorted(WORKFLOWS.glob("*.model3")):
            model = Workflow()
            if model.fromFile(str(path)) and self.addAlgorithm(model):
                self._workflows.append(model)
        self.connect_workflows()

    def connect_workflows(self) -> None:
        """A model finds its steps, and so its outputs, only once the provider is registered."""
        for model in self._workflows:
            if model.canExecute()[0]:
                model.updateDestinationParameters()
