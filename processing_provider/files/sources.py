"""What a run reads, so that nothing it writes can take its place."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from .gdal_calls import gdal_errors, try_open
from .paths import container

# Stands for a table where it is not known which of a file's tables are meant.
ANY_TABLE = "*"
_FILE_PROVIDERS = ("ogr", "gdal", "delimitedtext", "spatialite", "gpx")


class Store(NamedTuple):
    """A file or a database, and the vector table in it if one is meant."""

    path: str
    table: str | None = None

    def overlaps(self, written: Store) -> bool:
        """Whether writing the other changes this. A file is written whole unless it has a table."""
        if not same_file(self.path, written.path):
            return False
        if written.table is None or self.table is None:
            return written.table is None
        tables = {self.table.lower(), written.table.lower()}
        return len(tables) == 1 or ANY_TABLE in tables


def same_file(one: str, other: str) -> bool:
    """Endings count in either case, because GDAL takes x.dbf for the x.DBF beside x.SHP."""
    if os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other):
        return True
    a, b = (os.path.splitext(os.path.normcase(os.path.realpath(path))) for path in (one, other))
    return a[0] == b[0] and a[1].lower() == b[1].lower()


def database_table(provider: str, source: str) -> Store:
    uri = QgsDataSourceUri(source)
    if provider in ("ogr", "spatialite"):
        return Store(uri.database(), uri.table() or None)
    server = f"{provider}:{uri.service()}:{uri.host()}:{uri.port() or 5432}:{uri.database()}"
    return Store(server, f"{uri.schema() or 'public'}.{uri.table()}")


def file_of(layer: QgsMapLayer) -> str:
    """The file that a layer opens, or "" if it has none."""
    return _file_in(layer.providerType(), layer.source())


def _file_in(provider: str, source: str) -> str:
    if provider not in _FILE_PROVIDERS:
        return ""
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    path = str(parts.get("path") or source.split("|")[0])
    # GDAL names one grid of several as NETCDF:"file":name.
    return container(path.split('"')[1] if path.count('"') == 2 else path)


def stores_of(layer: QgsMapLayer, context: QgsProcessingContext) -> Iterator[Store]:
    """With the layers that it is joined to or made from."""
    waiting, seen = [layer], set()
    while waiting:
        layer = waiting.pop()
        if layer is None or layer.id() in seen:
            continue
        seen.add(layer.id())
        others = [dependency.layerId() for dependency in layer.dependencies()]
        waiting += [QgsProcessingUtils.mapLayerFromString(n, context, False) for n in others]
        waiting += [join.joinLayer() for join in getattr(layer, "vectorJoins", list)()]
        yield from _stores_in(layer.providerType(), layer.source())


def _stores_in(provider: str, source: str) -> Iterator[Store]:
    path = _file_in(provider, source)
    if provider == "virtualraster":
        for inner in QgsRasterDataProvider.decodeVirtualRasterProviderUri(source)[0].rInputLayers:
            yield from _stores_in(inner.provider, inner.uri)
    elif provider == "virtual":
        for inner in QgsVirtualLayerDefinition.fromUrl(
            QUrl.fromEncoded(source.encode())
        ).sourceLayers():
            yield from _stores_in(inner.provider(), inner.source()) if inner.source() else ()
    elif provider in ("ogr", "gdal"):
        yield from _stores_of_gdal(provider, source, path)
    elif provider != "spatialite" and path:
        yield Store(path, ANY_TABLE)
    elif QgsDataSourceUri(source).table():
        yield database_table(provider, source)


def _stores_of_gdal(provider: str, source: str, path: str) -> Iterator[Store]:
    dataset = try_open(path, gdal.OF_VECTOR if provider == "ogr" else gdal.OF_RASTER)
    table = None
    if provider == "ogr":
        parts, table = QgsProviderRegistry.instance().decodeUri(provider, source), ANY_TABLE
        is_query = str(parts.get("subset", "")).lstrip().upper().startswith("SELECT")
        if dataset and not is_query:
            with gdal_errors():
                layer = dataset.GetLayerByIndex(int(parts.get("layerId") or 0))
                table = str(parts.get("layerName") or (layer.GetName() if layer else ANY_TABLE))
    yield Store(path, table)
    files = (dataset.GetFileList() or []) if dataset else []
    if Path(path).suffix.lower() == ".csv":
        files += [str(Path(path).with_suffix(ending)) for ending in (".csvt", ".prj")]
    yield from (Store(container(file), table and ANY_TABLE) for file in files if file != path)
