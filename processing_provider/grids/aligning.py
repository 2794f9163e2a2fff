"""Grids on other cells, for pictures and for elevations."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from osgeo import gdal
from scipy import ndimage

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ..files.gdal_calls import failing_as, in_memory
from .reader import Raster, RasterSource

# One that has many more cells than the first is thinned as it is read.
_MOST_TIMES = 16


def aligned(source: RasterSource, like: Raster) -> Raster:
    """By cubic resampling, so that the steps between its cells do not show in the shading."""
    other = source.read_to_show(max(_MOST_TIMES * math.prod(like.grid.shape), 20_000_000))
    place, values = like.place, other.grid.values
    if other.place != place:
        if other.place.on_earth != place.on_earth:
            monitor.warn(
                f"Only one of '{other.name}' and '{like.name}' has a CRS; it is used for both."
            )
        both = other.place.on_earth and place.on_earth
        with failing_as(f"'{other.name}' cannot be resampled to '{like.name}'", "Check both CRSs."):
            given = in_memory(values, other.place.transform, other.place.wkt * both)
            target = in_memory(
                np.full(place.shape, np.nan, values.dtype), place.transform, place.wkt * both
            )
            gdal.Warp(
                target,
                given,
                resampleAlg="cubic",
                srcNodata=np.nan,
                dstNodata=np.nan,
                errorThreshold=0.01,
            )
            values = target.ReadAsArray()
    covered = np.isfinite(values)[like.grid.valid]
    if not covered.any():
        raise InputError(
            f"'{other.name}' does not overlap '{like.name}'. Check their extents and CRSs."
        )
    if covered.mean() < 0.95:
        monitor.warn(f"'{other.name}' covers only {covered.mean():.0%} of '{like.name}'.")
    return replace(other, grid=replace(like.grid, values=values), place=place)


def refined(raster: Raster, side: int) -> Raster:
    """A small grid on finer cells, about `side` across, so that it prints without a mosaic."""
    grid, times = raster.grid, min(8, side // max(raster.grid.shape))
    if times < 2:
        return raster
    nearest = ndimage.distance_transform_edt(~grid.valid, None, False, True)
    values = ndimage.zoom(grid.values[tuple(nearest)], times, mode="nearest", grid_mode=True)
    values[~np.kron(grid.valid, np.ones((times, times), bool))] = np.nan
    x, a, b, y, c, d = raster.place.transform
    place = replace(
        raster.place,
        transform=(x, a / times, b / times, y, c / times, d / times),
        shape=values.shape,
    )
    return replace(raster, grid=place.grid(values), place=place)
