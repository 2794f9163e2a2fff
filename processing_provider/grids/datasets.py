"""Opening a raster source by whatever route: by GDAL wherever GDAL reads it rightly."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from osgeo import gdal

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ..files.gdal_calls import gdal_errors, try_open
from ..files.paths import file_size, read_bytes
from ..files.text_numbers import decode
from .formats.geosoft import is_geosoft
from .formats.netcdf import place_by_axes
from .formats.placement import check_er_mapper, place_er_mapper, place_zmap
from .formats.stored import StoredGrid
from .formats.text_grids import HEAD_BYTES, TEXT_DRIVERS, open_text_grid

_WEB_DRIVERS = ("WMS", "WMTS")
_READ_HERE = (*TEXT_DRIVERS, "ERS", "ZMap", "netCDF")
_NOT_GEOREFERENCED = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_SIDE_FILES = (".prj", ".xml", ".hdr", ".tfw", ".ovr", ".qml", ".gi", ".pdf", ".md")


def open_grid(source: str, options: Sequence[str] = ()) -> StoredGrid:
    """`options` are GDAL's open options, as a layer of QGIS carries them."""
    source = _unpacked(source)
    name, start = os.path.basename(source), b""
    if file_size(source) is not None:
        start = read_bytes(source, HEAD_BYTES)
        if is_geosoft(start):
            raise InputError(
                f"'{name}' is an Oasis montaj (Geosoft) grid, which QGIS cannot open. Convert it "
                "first with 'Import Geosoft grid'."
            )
        if text_grid := open_text_grid(source, start, _driver_of(source), options):
            return text_grid
    dataset = None
    with gdal_errors() as failures:
        flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
        dataset = gdal.OpenEx(source, flags, open_options=list(options))
    if dataset is None:
        reason = failures[0].strip().rstrip(".") if failures else "unknown format"
        raise InputError(
            f"'{name}' cannot be opened as a grid ({reason}). Check that the file is whole, or "
            "export it again as a GeoTIFF."
        )
    if dataset.RasterCount == 0:
        return open_grid(_only_one([s for s, _ in dataset.GetSubDatasets()], name), options)
    stored = _placed(dataset, source, start, name)
    if stored.transform == _NOT_GEOREFERENCED:
        if dataset.GetGCPCount():
            raise InputError(f"'{name}' has only control points. Warp it to a regular grid first.")
        raise InputError(
            f"'{name}' is not georeferenced, so the size of its cells is unknown. Georeference "
            "it, or export it again with its coordinates."
        )
    if "HONOUR_VALID_RANGE=NO" in map(str.upper, options):
        stored.valid_range = None
    return stored


def _driver_of(path: str) -> str:
    with gdal_errors():
        driver = gdal.IdentifyDriverEx(path, gdal.OF_RASTER)
        return str(driver.ShortName) if driver else ""
    return ""


def _unpacked(source: str) -> str:
    """The one grid in an archive."""
    ending = os.path.splitext(source)[1].lower()
    if ending == ".gz" and not source.startswith("/vsigzip/") and ":" not in source[2:]:
        return f"/vsigzip/{source}"
    if ending != ".zip":
        return source
    folder = source if source.startswith("/vsizip/") else f"/vsizip/{source}"
    members: list[str] = []
    with gdal_errors():
        members = [f"{folder}/{name}" for name in gdal.ReadDirRecursive(folder) or []]
    members = [
        m for m in members if not m.lower().endswith(("/", *_SIDE_FILES)) and "__MACOSX" not in m
    ]
    grids = [member for member in members if _driver_of(member)]
    return _only_one(grids or members, os.path.basename(source))


def _only_one(sources: list[str], name: str) -> str:
    if len(sources) == 1:
        return sources[0]
    if not sources:
        raise InputError(f"'{name}' holds no grid. Choose another file.")
    raise InputError(
        f"'{name}' holds {len(sources)} grids. Add the one you want to QGIS as a layer, or give "
        f"it as one of: {', '.join(sources[:10])}"
    )


def _placed(dataset: gdal.Dataset, source: str, start: bytes, name: str) -> StoredGrid:
    driver, files = dataset.GetDriver().ShortName, list(dataset.GetFileList() or [])
    if driver in _WEB_DRIVERS:
        raise InputError(f"'{name}' is a web map, not measured values. Download the grid itself.")
    transform = dataset.GetGeoTransform(can_return_null=True) or _NOT_GEOREFERENCED
    stored = StoredGrid(dataset, transform, dataset.GetProjection(), files=files)
    stored.metadata = dataset.GetMetadata() or {}
    if driver == "netCDF":
        named = source.rpartition(":")[2] if source.upper().startswith("NETCDF:") else ""
        variable = named or dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME") or ""
        place_by_axes(stored, files[0], variable.strip('"'))
    elif driver == "ERS":
        check_er_mapper(decode(start), name)
        place_er_mapper(stored, decode(start), name)
    elif driver == "ZMap":
        place_zmap(stored, decode(start), name)
    elif driver == "VRT":
        stored.files += _sources_of_mosaic(files, source, name)
    return stored


def _sources_of_mosaic(files: list[str], source: str, name: str) -> list[str]:
    """All that a VRT reads. It reads them as GDAL does, so that must be right."""
    found, waiting = {source}, list(files)
    while waiting:
        monitor.checkpoint()
        path = waiting.pop()
        if path not in found:
            found.add(path)
            if inner := try_open(path):
                waiting += inner.GetFileList() or []
                if inner.GetDriver().ShortName in _READ_HERE and not _gdal_is_right(inner, path):
                    raise InputError(
                        f"'{name}' is made from '{os.path.basename(path)}', which GDAL misreads. "
                        "Give that file to the algorithm directly."
                    )
    return list(found)


def _gdal_is_right(dataset: gdal.Dataset, path: str) -> bool:
    if not dataset.RasterCount:
        return True
    with monitor.quietly():
        ours = open_grid(path)
    ours_are, gdals_are = [
        np.abs(np.take(t, [1, 2, 4, 5])) for t in (ours.transform, dataset.GetGeoTransform())
    ]
    in_kilometres = (ours.metres or 1) > 2
    if (
        len(ours.columns) > 1
        or ours.transposed
        or in_kilometres
        or not np.allclose(ours_are, gdals_are, 1e-4, 0)
    ):
        return False
    if dataset.GetDriver().ShortName not in TEXT_DRIVERS:
        return True
    with gdal_errors():
        values, theirs = ours.dataset.ReadAsArray(), dataset.ReadAsArray()
        theirs = theirs[:: -1 if dataset.GetGeoTransform()[5] > 0 else 1]
        known = np.isfinite(values)
        return values.shape == theirs.shape and np.allclose(values[known], theirs[known], 1e-5)
    return False
