"""Arrays as features."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeature, QgsFeatureSink, QgsFields, QgsGeometry

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.parallel import strips
from .. import compat
from ..files.gdal_calls import gdal_errors
from ..files.staging import DISK_ADVICE

Columns = Mapping[str, np.ndarray]

_KINDS = {"f": float, "i": int, "U": str}
_BATCH = 2000
# A signed number is harmless. The other formats mark their text as text.
_IN_TEXT_FILES = re.compile(r"(?![-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\Z)(\s*[-+=@]|[\t\r])")
_FORMULAS = {".csv": _IN_TEXT_FILES, ".tsv": _IN_TEXT_FILES, ".ods": re.compile("of:=")}
# A GeoPackage builds its index as it closes, deaf to a cancel: over a second for this many.
_MOST_INDEXED = 100_000


def fields_of(columns: Columns) -> QgsFields:
    fields = QgsFields()
    for name, values in columns.items():
        fields.append(compat.field(name, _KINDS[values.dtype.kind]))
    return fields


def features_of(
    columns: Columns, geometries: Iterable[QgsGeometry] | None = None
) -> Iterator[QgsFeature]:
    """NaN becomes NULL."""
    shapes = iter(geometries or repeat(None))
    for batch in strips(len(next(iter(columns.values()))), cells=_BATCH):
        lists = [
            [v if v == v else None for v in values[batch].tolist()] for values in columns.values()
        ]
        for attributes, geometry in zip(zip(*lists), shapes):
            yield feature_of(list(attributes), geometry)


def feature_of(attributes: list[object], geometry: QgsGeometry | None) -> QgsFeature:
    feature = QgsFeature()
    feature.setAttributes(attributes)
    if geometry is not None:
        feature.setGeometry(geometry)
    return feature


def point_geometries(points: np.ndarray) -> Iterator[QgsGeometry]:
    """With Z if there is a third column."""
    header = struct.pack("<BI", 1, 1001 if points.shape[1] == 3 else 1)
    return (_from_wkb(header + point.tobytes()) for point in points.astype("<f8"))


def line_geometry(points: np.ndarray) -> QgsGeometry:
    return _from_wkb(struct.pack("<BII", 1, 2, len(points)) + points.astype("<f8").tobytes())


def polygon_geometry(ring: np.ndarray) -> QgsGeometry:
    return _from_wkb(struct.pack("<BIII", 1, 3, 1, len(ring)) + ring.astype("<f8").tobytes())


def _from_wkb(data: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(data)
    return geometry


def format_options(path: str, geometry_type: Any, expected: int) -> list[str]:
    """GDAL's layer options for this file, which is refused if it cannot hold the result."""
    suffix, is_table = Path(path).suffix.lower(), geometry_type == compat.NO_GEOMETRY
    if suffix == ".dxf" or (is_table and suffix == ".shp"):
        raise InputError(
            f"'{path}' cannot hold this table of values. End the name in .gpkg or .csv."
        )
    if is_table:
        return []
    if suffix == ".csv":
        columns = {compat.POINT: "AS_XY", compat.POINT_Z: "AS_XYZ"}
        return [f"GEOMETRY={columns.get(geometry_type, 'AS_WKT')}"]
    if suffix in (".xlsx", ".ods"):
        monitor.warn(f"'{path}' gets the fields but no coordinates. A .csv file keeps both.")
    if suffix == ".gpkg" and expected > _MOST_INDEXED:
        monitor.info(
            f"'{path}' is large, so it has no spatial index. 'Create spatial index' adds one."
        )
        return ["SPATIAL_INDEX=NO"]
    return []


def as_plain_text(
    path: str, fields: QgsFields, features: Iterable[QgsFeature]
) -> tuple[QgsFields, Iterable[QgsFeature]]:
    """With an apostrophe before each text that a spreadsheet would run as a formula."""
    formula = _FORMULAS.get(Path(path.split("|")[0]).suffix.lower())
    if formula is None:
        return fields, features

    def plain(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and formula.match(value) else value

    safe = QgsFields()
    for field in fields:
        field.setName(plain(field.name()))
        safe.append(field)
    if all(field.isNumeric() for field in fields):
        return safe, features
    return safe, (feature_of([*map(plain, f.attributes())], f.geometry()) for f in features)


def as_read_back(path: str, fields: QgsFields) -> QgsFields:
    """As QGIS will find them in this file: a CSV has only text, and a shapefile short names."""
    suffix, stored = Path(path).suffix.lower(), QgsFields()
    for field in fields:
        kind = float if field.type() == compat.field("", float).type() else str
        name = field.name()[:10] if suffix == ".shp" else field.name()
        stored.append(compat.field(name, str if suffix in (".csv", ".tsv") else kind))
    return stored


def add_features(sink: QgsFeatureSink, features: Iterable[QgsFeature], shown: str) -> int:
    count, remaining = 0, iter(features)
    written = True
    while written and (batch := list(islice(remaining, _BATCH))):
        monitor.checkpoint(0.1)
        written = sink.addFeatures(batch, compat.FAST_INSERT)
        count += len(batch)
    if not (written and sink.flushBuffer()):
        raise InputError(f"'{shown}' cannot be written ({sink.lastError()}). {DISK_ADVICE}")
    return count


def require_complete(path: str, count: int, shown: str) -> None:
    """A sink does not tell when the disk fills as it closes, so read the last feature back."""
    if count == 0:
        return
    with gdal_errors() as failures:
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR)
        layers = [dataset.GetLayer(i) for i in range(dataset.GetLayerCount())] if dataset else []
        for layer in layers:
            if layer.GetFeatureCount() >= count:
                layer.SetNextByIndex(count - 1)
                if layer.GetNextFeature() is not None and not failures:
                    return
    raise InputError(f"'{shown}' could not be written in full. {DISK_ADVICE}")
