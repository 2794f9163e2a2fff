"""Points between two steps of a workflow, as a file of NumPy's for each column.

A GeoPackage of ten million readings takes a minute to write and read, and these a second. A step
stores only the columns that it changed.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable, NamedTuple
from uuid import uuid4

import numpy as np
from qgis.core import QgsMemoryProviderUtils, QgsVectorLayer

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from .. import compat
from ..files.staging import DISK_ADVICE
from .holding import store
from .point_layer import Converter, PointLayer
from .point_rows import PointRows, cells_of


class _Column(NamedTuple):
    """Text is stored as each row's place among the `texts`."""

    path: Path
    texts: np.ndarray | None = None

    @classmethod
    def saved(cls, values: np.ndarray, folder: Path) -> _Column:
        monitor.checkpoint()
        path, texts = folder / f"{uuid4().hex}.npy", None
        if values.dtype == object:
            starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
            texts = values[starts]
            values = np.repeat(
                np.arange(starts.size, dtype=np.int32), np.diff(starts, append=values.size)
            )
        try:
            np.save(path, values)
        except OSError as error:
            raise InputError(
                f"The readings cannot be kept in '{folder}' ({error}). {DISK_ADVICE}"
            ) from None
        return cls(path, texts)

    def read(self, rows: Any = np.s_[:]) -> np.ndarray:
        values = np.asarray(np.load(self.path, mmap_mode="r")[rows])
        return values if self.texts is None else self.texts[values]

    def converted(self, convert: Converter) -> np.ndarray:
        values = np.load(self.path)
        return convert(values) if self.texts is None else convert(self.texts.tolist())[values]


class HeldPoints(PointLayer):
    """`token` is an empty layer with the fields, which stands for the points in the model."""

    def __init__(self, rows: PointRows, name: str, folder: Path) -> None:
        self.name, self.crs, self.fields, self.count = name, rows.crs, rows.fields, len(rows)
        self.token = QgsMemoryProviderUtils.createMemoryLayer(
            name, self.fields, compat.POINT, self.crs
        )
        self.stored = None
        self._folder, earlier = folder, rows.copied.layer if rows.copied else None
        kept = earlier._columns if isinstance(earlier, HeldPoints) else {}
        self._columns: dict[str, _Column] = {
            title: kept[old] if old else _Column.saved(rows.columns[title], folder)
            for title, old in rows.layout()
        }
        self._points: dict[str, _Column]
        if isinstance(earlier, HeldPoints) and rows.points is None:
            self._points = earlier._points
        else:
            self._points = {"": _Column.saved(np.asarray(rows.points), folder)}

    def first(self, title: str, count: int) -> list[Any]:
        return cells_of(self._columns[title].read(np.s_[:count]))

    def has_any(self, title: str) -> bool:
        return bool((np.abs(self._columns[title].read()) > 0).any())

    def remembered(self, key: str, work_out: Callable[[], np.ndarray]) -> np.ndarray:
        if key not in self._points:
            self._points[key] = _Column.saved(work_out(), self._folder)
        return np.load(self._points[key].path)

    def read(self, wanted: Mapping[str, Converter]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        columns = {title: self._columns[title].converted(how) for title, how in wanted.items()}
        return self._points[""].read(), columns

    def joined(self, rows: PointRows, chosen: Any) -> PointRows:
        columns = {
            title: self._columns[old].read(chosen) if old else rows.columns[title]
            for title, old in rows.layout()
        }
        points = self._points[""].read(chosen) if rows.points is None else rows.points
        return PointRows(points, rows.crs, columns)


def hold(rows: PointRows, name: str) -> QgsVectorLayer | None:
    """The layer that now stands for the rows, or None where no workflow is holding any."""
    if (current := store.get()) is None:
        return None
    points = HeldPoints(rows, name, current.folder)
    current.held[points.token.id()] = points
    return points.token


def held_points(token: QgsVectorLayer | None) -> HeldPoints | None:
    current = store.get()
    return current.held.get(token.id()) if current and token is not None else None


def written_out(rows: PointRows) -> PointRows:
    """With what it copies from held points as columns of its own, as a layer needs them."""
    if not (rows.copied and isinstance(rows.copied.layer, HeldPoints)):
        return rows
    chosen = rows.copied.rows
    return rows.copied.layer.joined(rows, np.s_[:] if chosen is None else chosen)
