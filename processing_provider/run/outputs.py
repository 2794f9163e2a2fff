"""The outputs of one run, which reach their destinations together or not at all."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
)

from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ...algorithms.core.polylines import Polylines
from ...algorithms.edges.declaration import Feature, Style
from .. import compat
from ..display import styles
from ..display.colours import colour_stops
from ..display.loading import dress_on_load
from ..files.staging import DISK_ADVICE, StagedFile, same_file
from ..grids.georeference import Georeference
from ..grids.provenance import Provenance
from ..grids.reader import Raster
from ..grids.writer import raster_driver, write_raster
from ..vectors.writer import (
    Columns,
    add_features,
    features_of,
    fields_of,
    format_options,
    line_geometry,
    point_geometries,
    require_complete,
)
from .arguments import Arguments

_PROVIDER_PREFIX = re.compile(r"\w{2,}:")


class Outputs:
    def __init__(self, arguments: Arguments) -> None:
        self._arguments = arguments
        self._staged: dict[str, StagedFile] = {}
        self._source: Raster | None = None
        self.results: dict[str, Any] = {}

    def wanted(self, name: str) -> bool:
        return self._destination(name) is not None

    def _destination(self, name: str) -> str | None:
        value = self._arguments.raw(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.valueAsString(self._arguments.context.expressionContext())[0]
        return None if compat.is_missing(value) else str(value)

    def reserve(self) -> None:
        """Find out before the work whether its results can be written."""
        algorithm, parameters, context = (
            self._arguments.algorithm,
            self._arguments.parameters,
            self._arguments.context,
        )
        for definition in algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            if not self.wanted(name):
                if not definition.flags() & compat.OPTIONAL:
                    raise InputError(f"{name} is missing. Give a file, or TEMPORARY_OUTPUT.")
            elif kind == "fileDestination":
                self._stage(name, algorithm.parameterAsFileOutput(parameters, name, context))
            elif kind == "rasterDestination" or self._is_plain_file(name):
                path = algorithm.parameterAsOutputLayer(parameters, name, context)
                if kind == "rasterDestination":
                    raster_driver(path)
                self._stage(name, path)

    def _is_plain_file(self, name: str) -> bool:
        value, destination = self._arguments.raw(name), self._destination(name) or ""
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping():
            return False
        special = _PROVIDER_PREFIX.match(destination) or "|" in destination
        return destination != QgsProcessing.TEMPORARY_OUTPUT and not special

    def _stage(self, name: str, path: str) -> None:
        for other, staged in self._staged.items():
            if same_file(staged.path, path):
                raise InputError(
                    f"{name} and {other} are the same file, '{path}'. Name them apart."
                )
        self._staged[name] = StagedFile(path)
        self.results[name] = path

    def protect(self, inputs: Iterable[str]) -> None:
        for path in inputs:
            for name, staged in self._staged.items():
                if staged.would_replace(path):
                    raise InputError(
                        f"{name} would overwrite the input '{path}'. Choose another name for it."
                    )

    def protect_layer(self, source: str) -> None:
        path = source.split("|")[0]
        self.protect([path] if os.path.isfile(path) else [])

    def derive_from(self, source: Raster) -> None:
        """Outputs take this raster's place on the map, its name and its history."""
        self._source = source

    def raster(
        self,
        grid: Grid,
        unit: str,
        style: Style,
        *,
        name: str = "OUTPUT",
        title: str | None = None,
        feature: Feature | None = None,
        place: Georeference | None = None,
    ) -> None:
        """`unit` may hold {field}, the unit of the input. `feature` is what marks an edge."""
        source = self._source
        place = place or self._input.place
        earlier = source.provenance if source else Provenance()
        provenance = earlier.then(self._arguments.algorithm.id(), self._arguments.settings, feature)
        unit = unit.replace("{field}", source.unit if source else "")
        unit = f"1{unit}" if unit.startswith("/") else unit
        write_raster(
            self._staged[name].temporary, self.results[name], grid, place, unit, provenance
        )
        self._dress(name, title, styles.pseudocolour(colour_stops(grid, style)))

    def table(self, columns: Columns) -> None:
        no_crs = QgsCoordinateReferenceSystem()
        self.features(fields_of(columns), compat.NO_GEOMETRY, no_crs, features_of(columns), None)

    def points(
        self, points: np.ndarray, columns: Columns, style: styles.Styler, name: str = "OUTPUT"
    ) -> None:
        """`points` are map coordinates in the input's CRS, with Z if they have three columns."""
        kind = compat.POINT_Z if points.shape[1] == 3 else compat.POINT
        features = features_of(columns, point_geometries(points))
        self.features(
            fields_of(columns),
            kind,
            self._input.place.crs,
            features,
            style,
            name=name,
            expected=len(points),
        )

    def lines(self, lines: Polylines, columns: Columns, style: styles.Styler) -> None:
        """`lines` are in ground metres on the input grid."""
        on_map = lines.with_points(self._input.to_map(lines.points))
        features = features_of(columns, map(line_geometry, on_map))
        self.features(
            fields_of(columns),
            compat.LINE,
            self._input.place.crs,
            features,
            style,
            expected=len(lines),
        )

    @property
    def _input(self) -> Raster:
        assert self._source is not None
        return self._source

    def features(
        self,
        fields: QgsFields,
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        features: Iterable[QgsFeature],
        style: styles.Styler | None,
        *,
        name: str = "OUTPUT",
        title: str | None = None,
        expected: int = 0,
    ) -> None:
        arguments, staged = self._arguments, self._staged.get(name)
        parameters = arguments.parameters
        if staged:
            definition = QgsProcessingOutputLayerDefinition(staged.temporary)
            if isinstance(arguments.raw(name), QgsProcessingOutputLayerDefinition):
                definition.createOptions = arguments.raw(name).createOptions
            parameters = {name: definition}
        layer_options = format_options(staged.path, geometry_type, expected) if staged else []
        try:
            sink, destination = arguments.algorithm.parameterAsSink(
                parameters,
                name,
                arguments.context,
                fields,
                geometry_type,
                crs,
                compat.NEW_PRIMARY_KEY,
                {},
                [],
                layer_options,
            )
        except QgsProcessingException as error:
            reason = str(error).split(": ", 1)[-1][:200]
            raise InputError(
                f"'{self._destination(name)}' cannot be written ({reason}). {DISK_ADVICE}"
            ) from None
        self.results.setdefault(name, destination)
        try:
            count = add_features(sink, features, self.results[name])
        finally:
            # A file is complete only once its sink is gone.
            del sink
        if staged:
            require_complete(destination, count, staged.path)
        self._dress(name, title, style)

    def report(self, html: str) -> None:
        self._staged["REPORT"].write_text(html)

    def _dress(self, name: str, title: str | None, style: styles.Styler | None) -> None:
        definition = self._arguments.algorithm.parameterDefinition(name)
        title = title or definition.description()
        if self._source:
            title = f"{title} – {self._source.name}"
        # A name that the user or a model gave to the layer stands.
        is_named = getattr(self._arguments.raw(name), "destinationName", "")
        dress_on_load(
            self._arguments.context, self.results[name], None if is_named else title, style
        )

    def commit(self) -> None:
        for staged in self._staged.values():
            staged.commit()

    def close(self) -> None:
        for staged in self._staged.values():
            staged.discard()
        # The job and its outputs refer to each other, which would keep the grid and layers alive.
        del self._arguments
