"""The time during which a workflow's steps hand each other points as arrays, in no layer."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from shutil import rmtree
from typing import Any

from qgis.core import QgsProcessingUtils


@dataclass
class Store:
    """`held` has the points for which each empty layer stands, by the layer's id."""

    folder: Path
    held: dict[str, Any] = field(default_factory=dict)


store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def holding() -> Iterator[None]:
    folder = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))
    token = store.set(Store(folder))
    try:
        yield
    finally:
        store.reset(token)
        rmtree(folder, ignore_errors=True)


def in_a_workflow() -> bool:
    return store.get() is not None
