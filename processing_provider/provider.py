"""The Potential Fields branch of the Processing toolbox."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.edges.catalogue import EDGE_FILTERS
from .run.algorithm import ICONS
from .toolbox.data_and_modelling import data, modelling
from .toolbox.depth_estimation import euler as depth
from .toolbox.edge_filters import filters as edge_filters
from .toolbox.interpretation import comparison, tracing
from .toolbox.transforms import continuation as transforms
from .toolbox.transforms import magnetic
from .toolbox.transforms import separation as regional

WORKFLOWS = Path(__file__).parent / "toolbox" / "workflows"
_GROUPS = (
    magnetic,
    transforms,
    regional,
    edge_filters,
    depth,
    tracing,
    comparison,
    modelling,
    data,
)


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
        return [
            "tif",
            "tiff",
            "ers",
            "nc",
            "grd",
            "asc",
            "img",
            "gpkg",
            "xyz",
            "bil",
            "sdat",
            "rst",
        ]

    def isSupportedOutputValue(self, *_: object) -> tuple[bool, str]:
        # The algorithms check this themselves, and take every GDAL format that holds floats.
        return True, ""

    def loadAlgorithms(self) -> None:
        for declared in EDGE_FILTERS:
            self.addAlgorithm(edge_filters.FilterAlgorithm(declared))
        for group in _GROUPS:
            for algorithm in group.ALGORITHMS:
                self.addAlgorithm(algorithm())
        self._workflows = []
        for path in sorted(WORKFLOWS.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)) and self.addAlgorithm(model):
                self._workflows.append(model)
        self.connect_workflows()

    def connect_workflows(self) -> None:
        """A model finds its steps, and so its outputs, only once the provider is registered."""
        for model in self._workflows:
            if model.canExecute()[0]:
                model.updateDestinationParameters()
