"""Points to write, as arrays and as fields copied from a layer: in bulk to a GeoPackage."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsFields

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.parallel import strips
from .. import compat
from ..files.gdal_calls import failing_as
from ..files.staging import DISK_ADVICE
from .point_layer import BATCH, PointLayer, quoted, selection
from .writer import feature_of, point_geometries

_KINDS = {"f": float, "i": int, "U": str, "O": str, "M": str}
# In one statement. SQLite allowed no more than 999 before 3.32.
_MOST_VARIABLES = 5000 if sqlite3.sqlite_version_info >= (3, 32) else 999
_BLOB = np.dtype(
    [("head", "S4"), ("srs", "<i4"), ("order", "u1"), ("type", "<u4"), ("xy", "<f8", 2)]
)


class Copied(NamedTuple):
    """The fields of `layer` to keep, by their old and new names, and of which features."""

    layer: PointLayer
    names: dict[str, str]
    rows: np.ndarray | None = None


@dataclass
class PointRows:
    """Without `points`, the copied layer's stay. Times are written as ISO text, in UTC, because
    QGIS 3.22 drops the fractions of a second from a date field."""

    points: np.ndarray | None
    crs: QgsCoordinateReferenceSystem
    columns: Mapping[str, np.ndarray]
    copied: Copied | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def unit(self) -> str:
        """That of readings, or empty."""
        if "unit" in self.columns:
            return str(self.columns["unit"][0]) if len(self) else ""
        has_unit = self.copied and "unit" in self.copied.names
        first = self.copied.layer.first("unit", 1) if self.copied and has_unit else []
        return str(first[0] or "") if first else ""

    @property
    def geometry_type(self) -> Any:
        return (
            self.copied.layer.source.wkbType()
            if self.copied and self.points is None
            else compat.POINT
        )

    @property
    def can_go_in_bulk(self) -> bool:
        return self.copied is None or self.copied.layer.stored is not None

    def layout(self) -> list[tuple[str, str | None]]:
        """Each field's name, and the old one that it copies. A replaced field keeps its place."""
        layout: list[tuple[str, str | None]] = []
        if self.copied:
            layer, names, _ = self.copied
            for title in layer.fields.names():
                if title in names and not (layer.stored and title == layer.stored.key):
                    layout.append((names[title], title))
                elif title.lower() in self.columns:
                    layout.append((title.lower(), None))
        return layout + [(name, None) for name in self.columns if (name, None) not in layout]

    @property
    def fields(self) -> QgsFields:
        fields = QgsFields()
        for name, old in self.layout():
            if self.copied and old:
                field = QgsField(self.copied.layer.fields.field(old))
                field.setName(name)
            else:
                field = compat.field(name, _KINDS[self.columns[name].dtype.kind])
            fields.append(field)
        return fields

    def features(self) -> Iterator[QgsFeature]:
        layout, old = self.layout(), self._old_features()
        place = self.copied.layer.fields.indexOf if self.copied else None
        sources = [place(title) if place and title else name for name, title in layout]
        for part in strips(len(self), cells=2000):
            before = list(islice(old, part.stop - part.start))
            rows = [feature.attributes() for feature in before]
            cells = [
                [row[source] for row in rows]
                if isinstance(source, int)
                else cells_of(self.columns[source][part])
                for source in sources
            ]
            shapes: Any = (feature.geometry() for feature in before)
            if self.points is not None:
                placed = np.isfinite(self.points[part]).all(1)
                shapes = (
                    g if ok else None for g, ok in zip(point_geometries(self.points[part]), placed)
                )
            yield from (feature_of(list(row), shape) for row, shape in zip(zip(*cells), shapes))

    def _old_features(self) -> Iterator[QgsFeature]:
        if self.copied:
            layer, _, rows = self.copied
            wanted = (
                np.ones(layer.keys.size, bool)
                if rows is None
                else np.isin(np.arange(layer.keys.size), rows)
            )
            for feature, key, keep in zip(layer.features(), layer.keys, wanted):
                if feature.id() != key:
                    raise InputError(f"'{layer.name}' changed while it was read. Run this again.")
                if keep:
                    yield feature

    def write_package(self, path: str, table: str, shown: str, indexed: bool) -> None:
        """A new GeoPackage. GDAL makes its table and SQLite fills it, several times faster."""
        layout = self.layout()
        taken = {name.lower() for name, _ in layout}
        key, geometry = (
            next(n for k in range(99) if (n := stem + "_" * k) not in taken)
            for stem in ("fid", "geom")
        )
        with failing_as(f"'{shown}' cannot be written", DISK_ADVICE):
            dataset = gdal.GetDriverByName("GPKG").Create(path, 0, 0, 0, gdal.GDT_Unknown)
            srs = (
                osr.SpatialReference(self.crs.toWkt(compat.WKT_FOR_GDAL))
                if self.crs.isValid()
                else _no_crs()
            )
            options = [f"FID={key}", f"GEOMETRY_NAME={geometry}", "SPATIAL_INDEX=NO"]
            layer = dataset and dataset.CreateLayer(table, srs, ogr.wkbPoint, options)
            if layer:
                layer.SyncToDisk()
            layer = dataset = None
        try:
            with closing(sqlite3.connect(path, uri=True, isolation_level=None)) as base:
                self._fill(base, table, geometry)
        except sqlite3.Error as error:
            raise InputError(f"'{shown}' cannot be written ({error}). {DISK_ADVICE}") from None
        if indexed:
            with failing_as(f"'{shown}' cannot be written", DISK_ADVICE):
                dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE)
                names = ", ".join("'" + name.replace("'", "''") + "'" for name in (table, geometry))
                dataset.ReleaseResultSet(dataset.ExecuteSQL(f"SELECT CreateSpatialIndex({names})"))
                dataset = None

    def _fill(self, base: sqlite3.Connection, table: str, geometry: str) -> None:
        stored = self.copied.layer.stored if self.copied else None
        layout, declared, origin = self.layout(), {}, list[str]()
        base.execute("PRAGMA journal_mode = OFF")
        base.execute("PRAGMA synchronous = OFF")
        if stored:
            base.execute("ATTACH ? AS old", [stored.uri])
            declared = dict(
                base.execute("SELECT name, type FROM pragma_table_info(?, 'old')", [stored.table])
            )
            origin = [f"old.{quoted(stored.table)}", f"WHERE {quoted(stored.key)} = ?"]
        target = f"main.{quoted(table)}"
        base.execute("BEGIN")
        for name, old in layout:
            kind = (
                declared[old]
                if old
                else {"f": "REAL", "i": "MEDIUMINT"}.get(self.columns[name].dtype.kind, "TEXT")
            )
            base.execute(f"ALTER TABLE {target} ADD COLUMN {quoted(name)} {kind}")
        # They would count the rows one at a time.
        triggers = base.execute(
            "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
            [table],
        ).fetchall()
        for name, _ in triggers:
            base.execute(f"DROP TRIGGER main.{quoted(name)}")
        srs = base.execute("SELECT srs_id FROM main.gpkg_geometry_columns").fetchone()[0]
        shape = quoted(stored.geometry) if stored and self.points is None else "?"
        if stored and self.points is None:
            # Each point repeats the file's own number for its CRS.
            shape = (
                f"CAST(substr({shape}, 1, 4) || x'{np.int32(srs).astype('<i4').tobytes().hex()}' "
                f"|| substr({shape}, 9) AS BLOB)"
            )
        names = ", ".join(map(quoted, (geometry, *dict(layout))))
        terms = [shape, *(quoted(old) if old else "?" for _, old in layout)]
        insert = f"INSERT INTO {target} ({names}) {selection(terms, *origin)}"
        row = f"({', '.join(terms)})"
        for part in strips(len(self), cells=BATCH // 2):
            monitor.checkpoint(12 * (part.stop - part.start) / len(self))
            cells = [] if self.points is None else [_blobs(self.points[part], srs)]
            cells += [
                cells_of(self.columns[name][part], nan_is_null=True)
                for name, old in layout
                if not old
            ]
            if self.copied:
                layer, _, rows = self.copied
                keys: Any = layer.keys[part if rows is None else rows[part]]
                cells.append(keys.tolist())
                base.executemany(insert, zip(*cells))
            else:
                _insert_many(base, f"INSERT INTO {target} ({names}) VALUES", row, cells)
        for _, sql in triggers:
            base.execute(sql)
        base.execute("UPDATE main.gpkg_ogr_contents SET feature_count = ?", [len(self)])
        if (box := self._box()) is not None:
            base.execute(
                "UPDATE main.gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", box
            )
        base.execute("COMMIT")

    def _box(self) -> list[float] | None:
        if self.points is not None:
            placed = np.isfinite(self.points).any()
            return [*np.nanmin(self.points, 0), *np.nanmax(self.points, 0)] if placed else None
        return self.copied.layer.box if self.copied else None


def _insert_many(base: sqlite3.Connection, insert: str, row: str, cells: list[list[Any]]) -> None:
    """Many rows in each statement halve the time."""
    flat: list[Any] = [None] * (len(cells) * len(cells[0]))
    for place, column in enumerate(cells):
        flat[place :: len(cells)] = column
    step = max(1, _MOST_VARIABLES // len(cells)) * len(cells)
    whole = len(flat) - len(flat) % step
    base.executemany(
        f"{insert} {', '.join([row] * (step // len(cells)))}",
        (flat[start : start + step] for start in range(0, whole, step)),
    )
    base.executemany(f"{insert} {row}", zip(*(column[whole // len(cells) :] for column in cells)))


def _no_crs() -> osr.SpatialReference:
    """Without this, a GeoPackage says that its coordinates are degrees."""
    return osr.SpatialReference('LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]')


def cells_of(column: np.ndarray, nan_is_null: bool = False) -> list[Any]:
    if column.dtype.kind == "M":
        return _time_texts(column)
    if column.dtype.kind == "f" and not nan_is_null:
        return [value if value == value else None for value in column.tolist()]
    return list(column.tolist())


def _time_texts(times: np.ndarray) -> list[Any]:
    """NumPy is slow to write a time, so it writes only each minute, and a table has the rest."""
    missing = np.isnat(times)
    minutes, rest = np.divmod(
        np.where(missing, 0, times.astype("datetime64[ms]").astype(np.int64)), 60_000
    )
    each, which = np.unique(minutes, return_inverse=True)
    texts = np.empty(times.size, [("minute", "U16"), ("rest", "U8")])
    texts["minute"], texts["rest"] = (
        each.astype("datetime64[m]").astype("U16")[which],
        _seconds()[rest],
    )
    cells: list[Any] = texts.view("U24").tolist()
    for row in np.flatnonzero(missing).tolist():
        cells[row] = None
    return cells


@lru_cache(maxsize=1)
def _seconds() -> np.ndarray:
    return np.array([f":{count / 1000:06.3f}Z" for count in range(60_000)])


def _blobs(points: np.ndarray, srs: int) -> list[Any]:
    blobs = np.zeros(len(points), _BLOB)
    blobs["head"], blobs["srs"], blobs["order"], blobs["type"], blobs["xy"] = (
        b"GP\0\1",
        srs,
        1,
        1,
        points,
    )
    # Python binds a bytearray at once, but first looks for an adapter for bytes.
    cells: list[Any] = [*map(bytearray, blobs.view(f"V{_BLOB.itemsize}").tolist())]
    for index in np.flatnonzero(np.isnan(points[:, 0])):
        cells[index] = None
    return cells
