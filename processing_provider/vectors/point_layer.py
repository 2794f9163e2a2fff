"""The points and fields of a layer as arrays: in bulk from a GeoPackage, else one by one."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from .. import compat

Converter = Callable[[Sequence[Any]], np.ndarray]
BATCH = 50_000


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def selection(terms: Iterable[str], table: str = "", *clauses: str) -> str:
    """A query. SQL has no parameters for names, so each must have passed through `quoted`."""
    return " ".join(["SELECT", ", ".join(terms), *(("FROM", table, *clauses) if table else ())])


class PackageTable(NamedTuple):
    path: str
    table: str
    key: str
    geometry: str

    @property
    def uri(self) -> str:
        """Read-only. SQLite takes a server's name as part of the path."""
        return (
            re.sub("^file://(?!/)", "file:////", Path(self.path).absolute().as_uri()) + "?mode=ro"
        )


def package_table(layer: QgsVectorLayer | None) -> PackageTable | None:
    """Where the layer's features are stored, if it shows a GeoPackage's points just as they are."""
    if layer is None or layer.providerType() != "ogr" or layer.storageType() != "GPKG":
        return None
    as_stored = layer.fields().names() == layer.dataProvider().fields().names()
    if (
        layer.subsetString()
        or layer.isModified()
        or not as_stored
        or layer.wkbType() != compat.POINT
    ):
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    found = PackageTable(parts["path"], "", "", "")
    try:
        with closing(sqlite3.connect(found.uri, uri=True)) as base:
            tables = dict(base.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
            named = [t for t in tables if t == (parts.get("layerName") or t)]
            if len(named) != 1:
                return None
            columns = base.execute(
                "SELECT name FROM pragma_table_info(?) WHERE pk", named
            ).fetchall()
    except sqlite3.Error:
        return None
    return PackageTable(found.path, named[0], columns[0][0], tables[named[0]]) if columns else None


class PointLayer:
    """`stored` is given only where `source` is all of that table."""

    def __init__(
        self, source: QgsProcessingFeatureSource, stored: PackageTable | None = None
    ) -> None:
        self.source, self.stored = source, stored
        self.name, self.crs, self.fields = source.sourceName(), source.sourceCrs(), source.fields()
        self.count = source.featureCount()
        self.keys = np.zeros(0, np.int64)
        self.box: list[float] | None = None

    def features(self, titles: Sequence[str] | None = None) -> Iterator[QgsFeature]:
        request = QgsFeatureRequest()
        if titles is not None:
            request.setSubsetOfAttributes(list(titles), self.fields)
        return iter(self.source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS))

    def first(self, title: str, count: int) -> list[Any]:
        if self.stored:
            return list(next(self._stored_batches([title], count), [(), (), ()])[2])
        return [_plain(feature[title]) for feature in islice(self.features([title]), count)]

    def has_any(self, title: str) -> bool:
        """Whether a numeric field is neither zero nor NULL anywhere."""
        request = QgsFeatureRequest().setFilterExpression(f"{quoted(title)} != 0").setLimit(1)
        return next(self.source.getFeatures(request, compat.SKIP_VALIDITY_CHECKS), None) is not None

    def remembered(self, key: str, work_out: Callable[[], np.ndarray]) -> np.ndarray:
        """What follows from the points alone. A layer may change, so it remembers nothing."""
        return work_out()

    def read(self, wanted: Mapping[str, Converter]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The points, with NaN for a feature that has none, and each field as converted."""
        titles, total = list(wanted), max(1, self.count)
        parts: list[list[np.ndarray]] = [[np.zeros(0, np.int64)], [np.zeros((0, 2))]]
        parts += [[wanted[title]([])] for title in titles]
        batches = self._stored_batches(titles, BATCH) if self.stored else self._batches(titles)
        for keys, places, *cells in batches:
            monitor.checkpoint(3 * len(keys) / total)
            parts[0].append(np.array(keys, np.int64))
            parts[1].append(_decoded(places) if self.stored else np.array(places))
            for part, title, column in zip(parts[2:], titles, cells):
                part.append(wanted[title](column))
        self.keys, points, *columns = (np.concatenate(parts.pop(0)) for _ in range(len(parts)))
        if np.isfinite(points).any():
            self.box = [*np.nanmin(points, 0), *np.nanmax(points, 0)]
        return points, dict(zip(titles, columns))

    def _stored_batches(self, titles: list[str], size: int) -> Iterator[list[Sequence[Any]]]:
        if self.stored is None:
            return
        _, table, key, geometry = self.stored
        try:
            with closing(sqlite3.connect(self.stored.uri, uri=True)) as base:
                rows = base.execute(
                    selection(map(quoted, [key, geometry, *titles]), quoted(table), "ORDER BY 1")
                )
                while batch := rows.fetchmany(size):
                    yield list(zip(*batch))
        except sqlite3.Error as error:
            raise InputError(
                f"'{self.name}' cannot be read ({error}). Save a copy of it."
            ) from None

    def _batches(self, titles: list[str]) -> Iterator[list[Sequence[Any]]]:
        places = [self.fields.indexOf(title) for title in titles]
        features = self.features(titles)
        while batch := list(islice(features, BATCH // 10)):
            rows = [feature.attributes() for feature in batch]
            cells = ([_plain(row[place]) for row in rows] for place in places)
            yield [[feature.id() for feature in batch], [_place(f) for f in batch], *cells]


def _plain(cell: Any) -> Any:
    if type(cell) in (float, int, str):
        return cell
    if isinstance(cell, (QDateTime, QDate, QTime)):
        form = Qt.DateFormat.ISODate if isinstance(cell, QDate) else Qt.DateFormat.ISODateWithMs
        return cell.toString(form) or None
    return (
        None
        if cell is None or isinstance(cell, QVariant)
        else cell
        if isinstance(cell, bool)
        else str(cell)
    )


def _place(feature: QgsFeature) -> tuple[float, float]:
    geometry = feature.geometry()
    if geometry.isEmpty():
        return np.nan, np.nan
    point = geometry.vertexAt(0)
    return point.x(), point.y()


def _decoded(blobs: Sequence[bytes | None]) -> np.ndarray:
    """A GeoPackage's point ends with its byte order, its type, x and y."""
    nothing = b"\x01" + bytes(4) + np.full(2, np.nan, "<f8").tobytes()
    tails = b"".join([blob[-21:] if blob and len(blob) >= 29 else nothing for blob in blobs])
    rows = np.frombuffer(tails, [("order", "u1"), ("type", "u4"), ("xy", "<f8", 2)])
    return np.where(rows["order"][:, None] == 1, rows["xy"], rows["xy"].byteswap())
