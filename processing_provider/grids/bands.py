"""Several grids as the bands of one GeoTIFF, written whole or tile by tile."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Callable

import numpy as np
from osgeo import gdal

from ...algorithms.core.errors import InputError
from ..files.gdal_calls import failing_as, gdal_errors
from ..files.staging import DISK_ADVICE
from .georeference import Georeference
from .provenance import Provenance
from .writer import place_on_map, raster_driver

# Takes the row and column of a piece's first cell, and its values in each band.
WritePiece = Callable[[tuple[int, int], Iterable[np.ndarray]], None]

_OPTIONS = ["TILED=YES", "INTERLEAVE=BAND", "SPARSE_OK=YES", "BIGTIFF=IF_SAFER"]


@contextmanager
def writing_bands(
    path: str, shown: str, titles: Sequence[str], place: Georeference, provenance: Provenance
) -> Iterator[WritePiece]:
    """Write to `path`. Messages name the file `shown`. Cells that get no piece are gaps."""
    if raster_driver(shown).ShortName != "GTiff":
        raise InputError(f"'{shown}' cannot hold several named bands. End the name in .tif.")
    failure = f"'{shown}' cannot be written"
    dataset: gdal.Dataset = None

    def write(corner: tuple[int, int], bands: Iterable[np.ndarray]) -> None:
        for number, values in enumerate(bands, 1):
            with failing_as(failure, DISK_ADVICE):
                dataset.GetRasterBand(number).WriteArray(values, corner[1], corner[0])
                dataset.FlushCache()

    try:
        with failing_as(failure, DISK_ADVICE):
            dataset = gdal.GetDriverByName("GTiff").Create(
                path, *place.shape[::-1], len(titles), gdal.GDT_Float32, _OPTIONS
            )
            if dataset is not None:
                place_on_map(dataset, place, provenance)
                for number, title in enumerate(titles, 1):
                    dataset.GetRasterBand(number).SetDescription(title)
                    dataset.GetRasterBand(number).SetNoDataValue(np.nan)
        yield write
        with failing_as(failure, DISK_ADVICE):
            dataset = None
    finally:
        with gdal_errors():
            dataset = None
