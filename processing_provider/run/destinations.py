"""Where the outputs of one run go. They arrive together or not at all, and never on an input."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from itertools import permutations
from typing import Callable

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorFileWriter,
)

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from .. import compat
from ..display.open_layers import layers_showing, refresh, refuse_edited, released
from ..display.saved_styles import MARK
from ..files.paths import container, file_size, read_bytes
from ..files.sources import ANY_TABLE, Store, database_table, same_file, stores_of
from ..files.staging import PACKAGES, StagedFile, cannot_replace, committing, held_open
from ..grids.writer import raster_driver
from .arguments import Arguments

_PROVIDER = re.compile(r"(\w{2,}):(.*)", re.DOTALL)
# An output may bring the very .prj that an input has, which changes nothing.
_SMALL_FILE = 1 << 16


class Destinations:
    """`staged` are files written aside. `tables` are written in place, so they are written last."""

    def __init__(self, arguments: Arguments) -> None:
        self._arguments = arguments
        self.staged: dict[str, StagedFile] = {}
        self.tables: dict[str, Store] = {}
        self._read: list[Store] = []

    def given(self, name: str) -> str | None:
        value = self._arguments.raw(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.valueAsString(self._arguments.context.expressionContext())[0]
        return None if compat.is_missing(value) else str(value)

    def sink_of(self, name: str) -> object:
        """What to give QGIS for a vector output."""
        value, table = self._arguments.raw(name), self.tables.get(name)
        if name in self.staged:
            self.load_when_done(name, self.staged[name].path)
            sink = QgsProcessingOutputLayerDefinition(self.staged[name].temporary)
            sink.createOptions = getattr(value, "createOptions", {})
            return sink
        if table and "|" in (self.given(name) or "") and not _appends(value):
            uri = QgsDataSourceUri()
            uri.setDatabase(table.path)
            uri.setDataSource("", table.table, "geom")
            sink = (
                QgsProcessingOutputLayerDefinition(value)
                if hasattr(value, "sink")
                else QgsProcessingOutputLayerDefinition()
            )
            sink.sink = QgsProperty.fromValue(f"ogr:{uri.uri()}")
            return sink
        return value

    def is_temporary(self, name: str) -> bool:
        return name not in self.staged and name not in self.tables

    def load_when_done(self, name: str, destination: str) -> None:
        """QGIS did not make this output, so it is told what to load, if that is wanted."""
        value = self._arguments.raw(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            title = (
                value.destinationName
                or self._arguments.algorithm.parameterDefinition(name).description()
            )
            details = QgsProcessingContext.LayerDetails(title, value.destinationProject, name)
            self._arguments.context.addLayerToLoadOnCompletion(destination, details)

    def reserve(self) -> None:
        """Find out before the work whether its results can be written."""
        arguments = self._arguments
        algorithm, parameters, context = (
            arguments.algorithm,
            arguments.parameters,
            arguments.context,
        )
        for definition in algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            if self.given(name) is None:
                if not definition.flags() & compat.OPTIONAL:
                    raise InputError(f"{name} is missing. Give a file, or TEMPORARY_OUTPUT.")
            elif kind == "fileDestination":
                self.staged[name] = StagedFile(
                    algorithm.parameterAsFileOutput(parameters, name, context)
                )
            elif kind == "rasterDestination":
                path = algorithm.parameterAsOutputLayer(parameters, name, context)
                raster_driver(path)
                self.staged[name] = StagedFile(path)
            else:
                self._reserve_vector(name)
        for definition in algorithm.parameterDefinitions():
            if definition.type() in ("source", "raster"):
                self._read += self._stores_behind(definition.name())
        self._check()
        layers = self._layers()
        refuse_edited(layers)
        if held_open(list(self.staged.values())):
            with released(layers):
                if held := held_open(list(self.staged.values())):
                    raise cannot_replace(held[0], "it is open")

    def _reserve_vector(self, name: str) -> None:
        given = self.given(name) or ""
        provider, rest = found.groups() if (found := _PROVIDER.match(given)) else ("ogr", given)
        if given == QgsProcessing.TEMPORARY_OUTPUT or provider == "memory":
            return
        if provider != "ogr" or "dbname=" in rest:
            store = database_table(provider.replace("postgis", "postgres"), rest)
        else:
            layer = re.search(r"\|layername=([^|]+)", rest)
            store = Store(rest.split("|")[0], layer[1] if layer else None)
        if _appends(self._arguments.raw(name)):
            self.tables[name] = Store(store.path, store.table or ANY_TABLE)
        elif store.table and (provider != "ogr" or store.path.lower().endswith(PACKAGES)):
            self.tables[name] = store
        else:
            self.staged[name] = _vector_file(store.path)

    def _stores_behind(self, name: str) -> list[Store]:
        arguments = self._arguments
        value = arguments.raw(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.valueAsString(arguments.context.expressionContext())[0]
        elif isinstance(value, QgsProcessingOutputLayerDefinition):
            value = self.given(name)
        if isinstance(value, str):
            # A grid given by its path is not loaded for this: its reader names its files.
            is_vector = arguments.algorithm.parameterDefinition(name).type() == "source"
            value = QgsProcessingUtils.mapLayerFromString(value, arguments.context, is_vector)
        return list(stores_of(value, arguments.context)) if isinstance(value, QgsMapLayer) else []

    def protect(self, files: Iterable[str]) -> None:
        """Add files that a reader opened."""
        self._read += [Store(container(path)) for path in files if file_size(path) is not None]
        self._check()

    def add_style(self, name: str, qml: str) -> None:
        """Beside the output, unless QGIS would take that file for another's style as well."""
        staged = self.staged[name]
        path = f"{os.path.splitext(staged.target)[0]}.qml"
        others = [store.path for store in self._read]
        others += [
            p
            for other in self.staged.values()
            if other is not staged
            for p in other.changes()
            if p.endswith(".qml")
        ]
        is_shared = any(same_file(f"{os.path.splitext(other)[0]}.qml", path) for other in others)
        if file_size(path) is not None and MARK.encode() not in read_bytes(path):
            is_shared = True
        if is_shared:
            monitor.info(
                f"'{path}' is another layer's style or your own, so this result's is not saved."
            )
        else:
            staged.write_text(qml, ".qml")

    def _check(self) -> None:
        """On the files as they stand now, so once more when all are written."""
        written = list(self.tables.items())
        for name, staged in self.staged.items():
            written += [
                (name, Store(path))
                for path, new in staged.changes().items()
                if path == staged.target or not _same_content(path, new)
            ]
        for name, store in written:
            for read in self._read:
                if read.overlaps(store):
                    what = f"'{read.path}'" + (f", table '{store.table}'" if store.table else "")
                    raise InputError(
                        f"{name} would overwrite the input {what}. Choose another name for it."
                    )
        for (name, store), (other, second) in permutations(written, 2):
            if name != other and store.overlaps(second):
                raise InputError(
                    f"{name} and {other} write the same file, '{store.path}'. Choose two names."
                )

    def _layers(self) -> list[QgsMapLayer]:
        paths = [
            p
            for staged in self.staged.values()
            for p in staged.changes()
            if file_size(p) is not None
        ]
        return layers_showing(paths, self._arguments.context)

    def commit(self, write_tables: Callable[[], None]) -> None:
        self._check()
        with released(self._layers()), committing(list(self.staged.values())):
            write_tables()
        refresh(layers_showing([t.path for t in self.tables.values()], self._arguments.context))

    def close(self) -> None:
        for staged in self.staged.values():
            staged.discard()
        # The job refers to this and this to the job, which would keep the grid and layers alive.
        del self._arguments


def _appends(value: object) -> bool:
    return isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()


def _vector_file(path: str) -> StagedFile:
    """QGIS adds its own ending to a name whose ending it does not write."""
    ending = os.path.splitext(path)[1].lower()
    if ending == ".json":
        return StagedFile(path, ".geojson")
    if ending[1:] in map(str.lower, QgsVectorFileWriter.supportedFormatExtensions()):
        return StagedFile(path, ending)
    return StagedFile(f"{path.rstrip('.')}.gpkg")


def _same_content(path: str, new: str | None) -> bool:
    sizes = {file_size(path), new and file_size(new)}
    return (
        len(sizes) == 1
        and 0 < (sizes.pop() or 0) < _SMALL_FILE
        and read_bytes(path) == read_bytes(str(new))
    )
