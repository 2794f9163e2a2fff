"""A grid as its file holds it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal

from ...files.gdal_calls import in_memory


@dataclass
class StoredGrid:
    """`transform` places the cells once they are transposed and then flipped as the flags say.

    `metres` is the length of the axes' unit where the file states one, whatever its CRS says.
    `columns` names the bands of a table. Values outside `valid_range` are gaps.
    """

    dataset: gdal.Dataset
    transform: tuple[float, ...]
    wkt: str
    metres: float | None = None
    in_degrees: bool = False
    files: list[str] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    valid_range: tuple[float, float] | None = None
    transposed: bool = False
    flipped: tuple[bool, bool] = (False, False)

    @classmethod
    def of(cls, values: np.ndarray, transform: tuple[float, ...], wkt: str = "") -> StoredGrid:
        return cls(in_memory(values, transform, ""), transform, wkt)

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.dataset.RasterYSize, self.dataset.RasterXSize
        return (columns, rows) if self.transposed else (rows, columns)

    def window(self, rows: slice, columns: slice) -> tuple[slice, ...]:
        """The dataset's rows and columns that hold these."""
        parts = [
            slice(size - part.stop, size - part.start) if flipped else part
            for part, size, flipped in zip((rows, columns), self.shape, self.flipped)
        ]
        return tuple(parts[::-1] if self.transposed else parts)

    def upright(self, block: np.ndarray) -> np.ndarray:
        down, across = (-1 if flipped else 1 for flipped in self.flipped)
        return np.ascontiguousarray((block.T if self.transposed else block)[::down, ::across])
