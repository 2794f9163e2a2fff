"""One run of an algorithm: its parameter values, its log and its inputs."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
)

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.edges.catalogue import EDGE_FILTERS
from ...algorithms.edges.declaration import EdgeFilter
from ...algorithms.fourier.derivatives import Derivatives
from ...algorithms.fourier.spectrum import Spectrum
from .. import compat
from ..grids.reader import Raster, RasterSource
from ..memory import require_memory
from .algorithm import Algorithm, check_number, label_of, names_a_grid_file
from .outputs import Outputs


class _Cancelled(Exception):
    pass


class Job:
    def __init__(
        self,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback or QgsProcessingFeedback()
        self.settings: dict[str, Any] = {}
        self.log: list[str] = []
        self.out = Outputs(self)
        self._percent = 0

    def run(self) -> dict[str, Any]:
        try:
            with monitor.listening(self):
                self.out.reserve()
                self.algorithm.execute(self)
                self.progress(0.99)
                self.out.commit()
        except _Cancelled:
            self.info("Cancelled. No file was written or changed.")
            return {}
        finally:
            self.out.close()
        self.feedback.setProgress(100)
        return self.out.results

    def progress(self, fraction: float) -> None:
        if self.feedback.isCanceled():
            raise _Cancelled
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self.feedback.setProgress(self._percent)

    def info(self, text: str) -> None:
        self.log.append(text)
        self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if text not in self.log:
            self.log.append(text)
            self.feedback.pushWarning(text)

    def raw(self, name: str) -> Any:
        """The value as it was given, or else the default. None where there is neither."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if compat.is_missing(value):
            value = self.algorithm.parameterDefinition(name).defaultValue()
        return None if compat.is_missing(value) else value

    def optional_number(self, name: str) -> float | None:
        definition, given = self.algorithm.parameterDefinition(name), self.raw(name)
        if given is None:
            return None
        try:
            value = float(given)
        except (TypeError, ValueError):
            raise InputError(f"{label_of(definition)} is '{given}', which is no number.") from None
        check_number(definition, value)
        if definition.dataType() == compat.INTEGER:
            if value != int(value):
                raise InputError(f"{label_of(definition)} is {value:g}. Give a whole number.")
            value = int(value)
        self.settings[name] = value
        return value

    def number(self, name: str) -> float:
        value = self.optional_number(name)
        if value is None:
            label = label_of(self.algorithm.parameterDefinition(name))
            raise InputError(f"{label} is missing. Give a value for it.")
        return value

    def whole(self, name: str) -> int:
        return int(self.number(name))

    def optional_whole(self, name: str) -> int | None:
        value = self.optional_number(name)
        return None if value is None else int(value)

    def choice(self, name: str) -> int:
        self.settings[name] = self.algorithm.parameterAsEnum(self.parameters, name, self.context)
        return int(self.settings[name])

    def filters(self) -> list[EdgeFilter]:
        given = {"FILTERS": self.raw("FILTERS")}
        chosen = sorted(set(self.algorithm.parameterAsEnums(given, "FILTERS", self.context)))
        if not chosen:
            raise InputError("No filter is chosen. Choose some under FILTERS.")
        self.settings["FILTERS"] = [EDGE_FILTERS[index].id for index in chosen]
        return [EDGE_FILTERS[index] for index in chosen]

    def text(self, name: str) -> str | None:
        if self.raw(name) is None:
            return None
        self.settings[name] = self.algorithm.parameterAsString(self.parameters, name, self.context)
        return str(self.settings[name])

    def direction(self, prefix: str = "") -> tuple[float, float] | None:
        names = f"{prefix}INCLINATION", f"{prefix}DECLINATION"
        inclination, declination = map(self.optional_number, names)
        if inclination is None and declination is None:
            return None
        if inclination is None or declination is None:
            raise InputError(
                f"{names[declination is None]} is missing. Give both {' and '.join(names)}."
            )
        return inclination, declination

    def magnetization(self, field: tuple[float, float]) -> tuple[float, float]:
        """Each angle follows the field's unless it is given."""
        inclination, declination = (
            self.optional_number(f"MAG_{n}") for n in ("INCLINATION", "DECLINATION")
        )
        return (
            field[0] if inclination is None else inclination,
            field[1] if declination is None else declination,
        )

    def features(self, name: str) -> QgsProcessingFeatureSource | None:
        if self.raw(name) is None:
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise InputError(f"{name} cannot be opened as a vector layer. Check its path.")
        layer = self.algorithm.parameterAsVectorLayer(self.parameters, name, self.context)
        if layer is not None:
            self.out.protect_layer(layer.source())
        return source

    def required_features(self, name: str) -> QgsProcessingFeatureSource:
        source = self.features(name)
        if source is None:
            raise InputError(f"{name} is missing. Choose a vector layer.")
        return source

    def raster_source(self, name: str, band: int = 1) -> RasterSource:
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

    def read_input(self) -> Raster:
        source = self.raster_source(
            "INPUT", self.algorithm.parameterAsInt(self.parameters, "BAND", self.context)
        )
        beyond_float32 = source.bytes_per_cell - 4
        require_memory(source.shape, self.algorithm.memory_per_cell(self) + beyond_float32)
        raster = source.read()
        self.out.derive_from(raster)
        return raster

    def read_field(self) -> Raster:
        """For methods that apply edge filters themselves."""
        raster = self.read_input()
        if raster.provenance.feature is not None:
            self.warn(
                f"'{raster.name}' is the output of an edge filter. This method expects the gravity "
                "or magnetic field itself."
            )
        return raster

    def spectrum(self, raster: Raster) -> Spectrum:
        return Spectrum(raster.grid, self.number("PADDING"))

    def derivatives(self, raster: Raster) -> Derivatives:
        declared = self.algorithm.parameterDefinition
        upward = self.number("UPWARD") if declared("UPWARD") else 0.0
        fourier = bool(declared("DERIVATIVES") and self.choice("DERIVATIVES") == 1)
        return Derivatives(self.spectrum(raster), upward, fourier)
