"""One run of an algorithm: its log, its inputs and its outputs."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.fourier.derivatives import Derivatives
from ...algorithms.fourier.spectrum import Spectrum
from ...algorithms.gravity.observed import warn_if_observed
from .. import compat
from ..display.loading import group_on_load
from ..display.model_run import ModelRun
from ..files.paths import file_size
from ..grids.reader import Raster, RasterSource
from ..memory import require_memory
from ..vectors.point_layer import PointLayer, package_table
from .arguments import Arguments
from .checks import names_a_grid_file
from .field import Needs, Turning, WholeField, open_field
from .outputs import Outputs


class _Cancelled(Exception):
    pass


def _warn_if_observed(raster: Raster) -> None:
    is_known = bool(raster.provenance.settings_of("gridpoints").get("OBSERVED"))
    warn_if_observed(raster.grid.values, raster.name, is_known=is_known)


class Job(Arguments):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
        memory_per_cell: Callable[[Job], float],
    ) -> None:
        super().__init__(algorithm, parameters, context)
        self._memory_per_cell = memory_per_cell
        self.feedback = feedback or QgsProcessingFeedback()
        self.log: list[str] = []
        self.out = Outputs(self)
        self._percent = 0
        self._model = ModelRun.of(context, self.feedback)

    def run(self, execute: Callable[[Job], None]) -> dict[str, Any]:
        try:
            with monitor.listening(self):
                self.out.reserve()
                execute(self)
                self.progress(0.99)
                self.out.commit()
        except _Cancelled:
            if self._model:
                self.info("Cancelled. This step wrote no file and changed none.")
                self._tell_of_earlier_files()
            else:
                self.info("Cancelled. No file was written or changed.")
            return {}
        except InputError:
            self._tell_of_earlier_files()
            raise
        finally:
            self.out.close()
        self.feedback.setProgress(100)
        if self._model:
            self._hand_to_model(self._model)
        return self.out.results

    def _hand_to_model(self, model: ModelRun) -> None:
        model.subject = model.subject or self.out.subject
        for definition in self.algorithm.destinationParameterDefinitions():
            if destination := self.out.results.get(definition.name()):
                model.note_written(destination, self.context)
                group_on_load(self.context, destination, model)
        if self.feedback.isCanceled():
            # Too late for this step, but the model will start no other.
            self._tell_of_earlier_files()

    def _tell_of_earlier_files(self) -> None:
        if self._model and (written := self._model.written()):
            self.feedback.pushWarning(written)

    def progress(self, fraction: float) -> None:
        if self.feedback.isCanceled():
            raise _Cancelled
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self.feedback.setProgress(self._percent)

    def info(self, text: str) -> None:
        text = self.worded(text)
        self.log.append(text)
        self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        text = self.worded(text)
        if text not in self.log:
            self.log.append(text)
            self.feedback.pushWarning(text)
            if self._model:
                self._model.warnings.setdefault(text, self.algorithm.displayName())

    def features(self, name: str) -> QgsProcessingFeatureSource | None:
        if self.raw(name) is None:
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise InputError(f"{name} cannot be opened as a vector layer. Check its path.")
        return source

    def required_features(self, name: str) -> QgsProcessingFeatureSource:
        source = self.features(name)
        if source is None:
            raise InputError(f"{name} is missing. Choose a vector layer.")
        return source

    def whole_layer(self, name: str) -> QgsVectorLayer | None:
        """The layer behind a source, unless only some of its features are meant."""
        given = self.raw(name)
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            is_part = given.selectedFeaturesOnly or given.featureLimit >= 0
            if is_part or getattr(given, "filterExpression", ""):
                return None
            given = given.source
        return self.algorithm.parameterAsVectorLayer({name: given}, name, self.context)

    def point_layer(self, name: str) -> PointLayer:
        return PointLayer(self.required_features(name), package_table(self.whole_layer(name)))

    def file(self, name: str) -> str | None:
        """The path of a file to read, which no output may then replace."""
        if self.raw(name) is None:
            return None
        path = str(self.algorithm.parameterAsFile(self.parameters, name, self.context))
        if file_size(path) is None:
            raise InputError(f"{name}: there is no file '{path}'. Check the path.")
        self.out.protect([path])
        return path

    def raster_source(self, name: str, band: int | None = None) -> RasterSource:
        given = self.raw(name)
        if names_a_grid_file(given):
            # A layer of the project carries the CRS and NoData that the user set on it.
            layer = QgsProcessingUtils.mapLayerFromString(given, self.context, False)
            layer = layer if isinstance(layer, QgsRasterLayer) else given
        else:
            layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        if layer is None:
            raise InputError(f"{name} cannot be opened as a raster. Check its path.")
        source = RasterSource(layer, band)
        self.out.protect(source.files)
        return source

    def vector_layers(self, name: str) -> list[QgsVectorLayer]:
        if not (given := self.raw(name)):
            return []
        layers = self.algorithm.parameterAsLayerList(self.parameters, name, self.context)
        layers = [layer for layer in layers if isinstance(layer, QgsVectorLayer)]
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            raise InputError(
                f"Not all of {name} can be opened as vector layers. Check their paths."
            )
        for layer in layers:
            # Processing opens a file without its style.
            if layer.providerType() == "ogr" and self.context.temporaryLayerStore().mapLayer(
                layer.id()
            ):
                layer.loadDefaultStyle()
        return layers

    def band(self) -> int | None:
        if compat.is_missing(self.parameters.get("BAND")):
            return None
        return int(self.algorithm.parameterAsInt(self.parameters, "BAND", self.context))

    def read_to_show(self, name: str, most_cells: float = math.inf) -> Raster:
        source = self.raster_source(name, self.band())
        if math.prod(source.shape) <= most_cells:
            require_memory(source.shape, self._memory_per_cell(self))
        raster = source.read_to_show(most_cells)
        self.out.derive_from(raster)
        return raster

    def read_input(self) -> Raster:
        source = self.raster_source("INPUT", self.band())
        beyond_float32 = source.bytes_per_cell - 4
        require_memory(source.shape, self._memory_per_cell(self) + beyond_float32)
        raster = source.read()
        _warn_if_observed(raster)
        self.out.derive_from(raster)
        return raster

    def field(
        self,
        turning: Callable[[RasterSource], Turning] | None = None,
        least_bytes: Callable[[], float] = float,
        gives_grid: bool = True,
    ) -> WholeField:
        """The INPUT of an algorithm that can work in tiles."""
        source, declared = (
            self.raster_source("INPUT", self.band()),
            self.algorithm.parameterDefinition,
        )
        directions, memory = turning(source) if turning else None, self.optional_number("MEMORY")
        needs = Needs(
            max(self._memory_per_cell(self), least_bytes()),
            memory and memory * 1e6,
            self.number("PADDING") if declared("PADDING") else 0.0,
            (self.optional_whole("WINDOW") or 0) if declared("WINDOW") else 0,
            gives_grid,
            directions,
        )
        # Tiles are worked out only as they are written, too late for the history.
        self._derivative_settings()
        field = open_field(source, needs, self.out.require_room)
        _warn_if_observed(field.raster)
        self.out.derive_from(field.raster, field.place)
        return field

    def spectrum(self, raster: Raster) -> Spectrum:
        return Spectrum(raster.grid, self.number("PADDING"))

    def derivatives(self, spectrum: Spectrum) -> Derivatives:
        upward, fourier = self._derivative_settings()
        return Derivatives(spectrum, upward or 0.0, fourier)

    def _derivative_settings(self) -> tuple[float | None, bool]:
        declared = self.algorithm.parameterDefinition
        upward = self.optional_number("UPWARD") if declared("UPWARD") else None
        return upward, bool(declared("DERIVATIVES") and self.choice("DERIVATIVES") == 1)
