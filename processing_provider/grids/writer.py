"""A Grid as a Float32 raster file."""

from __future__ import annotations

import math
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ...algorithms.core.parallel import strips
from ..files.gdal_calls import failing_as, gdal_errors, in_memory, try_open
from ..files.paths import is_virtual
from ..files.staging import DISK_ADVICE
from ..memory import room_for_work
from .georeference import Georeference
from .overviews import add_overviews
from .provenance import Provenance

_PREFERRED = {
    "": "GTiff",
    "tif": "GTiff",
    "tiff": "GTiff",
    # Surfer 6, because GDAL 3.13 cannot copy a grid that is not square to Surfer 7.
    "grd": "GSBG",
    "nc": "netCDF",
    "img": "HFA",
}
# For formats that cannot be trusted with NaN.
_NODATA = float(np.float32(-1e32))
_SAMPLE_CELLS = 200_000
_WRITE_CELLS = 1 << 21


class Blocks(NamedTuple):
    """A grid that comes piece by piece, as the rows and columns of each with its values."""

    pieces: Iterator[tuple[tuple[slice, slice], np.ndarray]]


def raster_driver(path: str) -> gdal.Driver:
    ending = Path(path).suffix.lower()[1:]
    drivers = [gdal.GetDriver(index) for index in range(gdal.GetDriverCount())]
    if ending in _PREFERRED:
        drivers = [driver for driver in drivers if driver.ShortName == _PREFERRED[ending]]
    for driver in drivers:
        about = driver.GetMetadata() or {}
        named = ending in _PREFERRED or ending in about.get("DMD_EXTENSIONS", "").split()
        writes = "DCAP_RASTER" in about and ("DCAP_CREATE" in about or "DCAP_CREATECOPY" in about)
        floats = "Float32" in about.get("DMD_CREATIONDATATYPES", "Float32")
        if named and writes and floats and driver.ShortName != "VRT":
            return driver
    raise InputError(
        f"'{path}' cannot be written: the format '.{ending}' cannot hold a grid of decimal "
        "numbers. End the name in .tif."
    )


def write_raster(
    path: str,
    shown: str,
    grid: Grid,
    place: Georeference,
    unit: str,
    provenance: Provenance,
    quantity: str = "",
) -> None:
    """Write to `path`. Messages name the file `shown`."""
    driver = raster_driver(shown)
    is_tiff = driver.ShortName == "GTiff"
    if not is_tiff:
        grid, place = _north_up(grid, place)

    try:
        with failing_as(f"'{shown}' cannot be written", DISK_ADVICE):
            if is_tiff:
                dataset = driver.Create(
                    path,
                    *grid.shape[::-1],
                    1,
                    gdal.GDT_Float32,
                    ["BIGTIFF=IF_SAFER", "BLOCKYSIZE=16"],
                )
            else:
                values = np.nan_to_num(grid.values.astype(np.float32, "C"), False, _NODATA)
                dataset = in_memory(values, place.transform, place.wkt)
            if dataset is not None:
                _describe(
                    dataset, place, unit, provenance, np.nan if is_tiff else _NODATA, quantity
                )
                if is_tiff:
                    _write_strips(dataset, grid)
                else:
                    driver.CreateCopy(path, dataset, strict=0, callback=_not_cancelled)
            dataset = None
    finally:
        dataset = None
        monitor.checkpoint()
    if not is_tiff:
        _require_read_back(path, shown, grid, place)


def _not_cancelled(*_: object) -> bool:
    # An exception cannot pass through GDAL, so the cancel is raised again afterwards.
    try:
        monitor.checkpoint()
    except Exception:
        return False
    return True


def require_room_for_blocks(path: str, shown: str, shape: tuple[int, int]) -> None:
    if raster_driver(shown).ShortName != "GTiff":
        raise InputError(
            f"This grid is too large for the memory, so it is written in tiles, which '{shown}' "
            "cannot take. End the name in .tif."
        )
    # The overviews add a third.
    needed = 4 * math.prod(shape) * 1.35
    free = room_for_work() if is_virtual(path) else shutil.disk_usage(Path(path).parent).free
    if needed > free:
        raise InputError(
            f"'{shown}' needs about {needed / 1e9:,.2f} GB, and its disk has {free / 1e9:,.2f} GB "
            "free. Make room, or write it to another disk."
        )


def write_blocks(
    path: str,
    shown: str,
    blocks: Blocks,
    place: Georeference,
    unit: str,
    provenance: Provenance,
    quantity: str,
) -> Grid:
    """A tiled BigTIFF with overviews. Returns a sample of its cells, for the colours."""
    options = ["TILED=YES", "BLOCKXSIZE=256", "BLOCKYSIZE=256", "BIGTIFF=YES", "SPARSE_OK=YES"]
    step = 1 + int(math.sqrt(math.prod(place.shape) / _SAMPLE_CELLS))
    sample = np.full([-(-size // step) for size in place.shape], np.nan, np.float32)
    writing = partial(failing_as, f"'{shown}' cannot be written", DISK_ADVICE)
    dataset: gdal.Dataset = None
    try:
        with writing():
            dataset = gdal.GetDriverByName("GTiff").Create(
                path, *place.shape[::-1], 1, gdal.GDT_Float32, options
            )
            if dataset is not None:
                _describe(dataset, place, unit, provenance, np.nan, quantity)
        for (rows, columns), values in blocks.pieces:
            some = values[-rows.start % step :: step, -columns.start % step :: step]
            sample[-(-rows.start // step) :, -(-columns.start // step) :][
                : some.shape[0], : some.shape[1]
            ] = some
            with writing():
                if not np.isnan(values).all():
                    dataset.GetRasterBand(1).WriteArray(values, columns.start, rows.start)
                    dataset.FlushCache()
            del values, some
        with writing():
            add_overviews(dataset)
            dataset = None
    finally:
        with gdal_errors():
            dataset = None
    return Grid(sample, 1, 1)


def write_picture(
    path: str, shown: str, picture: np.ndarray, place: Georeference, provenance: Provenance
) -> None:
    """`picture` holds red, green, blue and alpha bytes."""
    if raster_driver(shown).ShortName != "GTiff":
        raise InputError(
            f"'{shown}' cannot hold a picture with its place and its gaps. End the name in .tif."
        )
    options = [
        "PHOTOMETRIC=RGB",
        "ALPHA=YES",
        "COMPRESS=DEFLATE",
        "ZLEVEL=1",
        "PREDICTOR=2",
        "TILED=YES",
        "BIGTIFF=IF_SAFER",
    ]
    with failing_as(f"'{shown}' cannot be written", DISK_ADVICE):
        dataset = gdal.GetDriverByName("GTiff").Create(
            path, *place.shape[::-1], 4, gdal.GDT_Byte, options
        )
        try:
            if dataset is not None:
                place_on_map(dataset, place, provenance)
                for strip in strips(place.shape[0], cells=512):
                    monitor.checkpoint()
                    for number, band in enumerate(picture, 1):
                        dataset.GetRasterBand(number).WriteArray(band[strip], 0, strip.start)
                    dataset.FlushCache()
        finally:
            dataset = None


def place_on_map(dataset: gdal.Dataset, place: Georeference, provenance: Provenance) -> None:
    dataset.SetGeoTransform(place.transform)
    if place.wkt:
        dataset.SetProjection(place.wkt)
    dataset.SetMetadata(provenance.metadata())


def _describe(
    dataset: gdal.Dataset,
    place: Georeference,
    unit: str,
    provenance: Provenance,
    nodata: float,
    quantity: str,
) -> None:
    place_on_map(dataset, place, provenance)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(nodata)
    band.SetUnitType(unit)
    # QGIS heads the legend with this.
    band.SetDescription(f"{quantity} ({unit})" if quantity and unit else quantity)


def _write_strips(dataset: gdal.Dataset, grid: Grid) -> None:
    band = dataset.GetRasterBand(1)
    rows = 16 * max(1, _WRITE_CELLS // grid.shape[1] // 16)
    for strip in strips(grid.shape[0], cells=rows):
        monitor.checkpoint(grid.values[strip].size / grid.values.size)
        band.WriteArray(grid.values[strip], 0, strip.start)
        band.FlushCache()


def _north_up(grid: Grid, place: Georeference) -> tuple[Grid, Georeference]:
    """The same cells with rows from the north and columns from the west, as most formats need."""
    values, (x, x_across, x_down, y, y_across, y_down) = grid.values, place.transform
    if x_across == y_down == 0:
        values, x_across, x_down, y_across, y_down = values.T, x_down, 0, 0, y_across
    if x_down == y_across == 0:
        if x_across < 0:
            values, x, x_across = values[:, ::-1], x + x_across * values.shape[1], -x_across
        if y_down > 0:
            values, y, y_down = values[::-1], y + y_down * len(values), -y_down
    upright = Grid(values, 1, 1)
    transform = x, x_across, x_down, y, y_across, y_down
    return upright, Georeference(transform, place.wkt, upright.shape)


def _require_read_back(path: str, shown: str, grid: Grid, place: Georeference) -> None:
    """Some drivers do not report a full disk, and some drop a rotation without a word."""
    with failing_as(f"'{shown}' cannot be written", DISK_ADVICE):
        written = try_open(path)
        values = written.ReadAsArray() if written else None
    incomplete = f"'{shown}' could not be written in full. {DISK_ADVICE} Or end it in .tif."
    if values is None or values.shape != grid.shape:
        raise InputError(incomplete)
    found = Georeference(written.GetGeoTransform(), "", grid.shape)
    corners = place.lattice(2)
    moved = place.from_map(found.to_map(corners))
    if np.abs(moved - corners[::-1]).max() < 0.05:
        values = values[::-1]
    elif np.abs(moved - corners).max() > 0.05:
        what = "rotation" if place.transform[2] or place.transform[4] else "place and cell size"
        raise InputError(
            f"The format of '{shown}' cannot hold this grid's {what}. End the name in .tif."
        )
    expected = grid.values[grid.valid]
    if not np.allclose(values[grid.valid], expected, 1e-4, 1e-4 * np.abs(expected).max(initial=0)):
        raise InputError(incomplete)
    if place.wkt and not written.GetProjection():
        monitor.warn(f"The format of '{shown}' did not keep the CRS. Set it on the layer.")
