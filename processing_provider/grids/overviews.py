"""The overviews of a large GeoTIFF, in little memory."""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal

from ...algorithms.core import monitor

# The side of the smallest overview, and that of the pieces in which one is made from another.
_SMALLEST_SIDE, _PIECE = 256, 2048


def add_overviews(dataset: gdal.Dataset) -> None:
    """Piece by piece: GDAL's own would fill its cache, which the whole process shares."""
    side = max(dataset.RasterXSize, dataset.RasterYSize)
    count = max(1, math.ceil(math.log2(side / _SMALLEST_SIDE)))
    dataset.BuildOverviews("NONE", [2 ** (level + 1) for level in range(count)])
    finer = band = dataset.GetRasterBand(1)
    for level in range(band.GetOverviewCount()):
        coarser = band.GetOverview(level)
        for top in range(0, finer.YSize, _PIECE):
            for left in range(0, finer.XSize, _PIECE):
                monitor.checkpoint()
                size = min(_PIECE, finer.XSize - left), min(_PIECE, finer.YSize - top)
                means = _halved(finer.ReadAsArray(left, top, *size))
                if not np.isnan(means).all():
                    coarser.WriteArray(means, left // 2, top // 2)
                finer.FlushCache()
                coarser.FlushCache()
        finer = coarser
    dataset.FlushCache()


def _halved(values: np.ndarray) -> np.ndarray:
    """The mean of the data in each block of 2 × 2 cells."""
    values = np.pad(values, [(0, size % 2) for size in values.shape], "edge")
    corners = np.array([values[row::2, column::2] for row in (0, 1) for column in (0, 1)])
    known = np.isfinite(corners)
    corners[~known] = 0
    with np.errstate(invalid="ignore"):
        return corners.sum(0) / known.sum(0, np.float32)
