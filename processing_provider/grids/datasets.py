"""Opening a raster source, by GDAL wherever GDAL reads it rightly."""

from __future__ import annotations

import os
import re
from pathlib import Path

from osgeo import gdal, osr

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ..files.gdal_calls import gdal_errors, try_open
from ..memory import require_memory
from .formats.geosoft import is_geosoft
from .formats.text_grids import open_text_grid

_WEB_DRIVERS = ("WMS", "WMTS")
_NOT_GEOREFERENCED = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


def open_dataset(source: str) -> tuple[gdal.Dataset, list[str]]:
    """The dataset, and the files that it is read from."""
    name = os.path.basename(source)
    if os.path.isfile(source):
        try:
            text_grid = _open_file_itself(Path(source))
        except OSError as error:
            raise InputError(
                f"'{name}' cannot be read ({error.strerror}). Check the file."
            ) from None
        if text_grid is not None:
            return text_grid, [source]
    dataset = None
    with gdal_errors() as failures:
        dataset = gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
    if dataset is None:
        reason = failures[0].strip().rstrip(".") if failures else "unknown format"
        raise InputError(
            f"'{name}' cannot be opened as a grid ({reason}). Check that the file is whole, or "
            "export it again as a GeoTIFF."
        )
    driver = dataset.GetDriver().ShortName
    if driver in _WEB_DRIVERS:
        raise InputError(f"'{name}' is a web map, not measured values. Download the grid itself.")
    if dataset.RasterCount == 0:
        return open_dataset(_only_subdataset(dataset, name))
    files = _files_of(dataset)
    if driver == "netCDF":
        dataset = _with_netcdf_axes(dataset, files[0])
    if dataset.GetGeoTransform(can_return_null=True) in (None, _NOT_GEOREFERENCED):
        raise InputError(
            f"'{name}' is not georeferenced, so the size of its cells is unknown. Georeference "
            "it, or export it again with its coordinates."
        )
    return dataset, files


def _open_file_itself(path: Path) -> gdal.Dataset | None:
    if is_geosoft(path):
        raise InputError(
            f"'{path.name}' is an Oasis montaj (Geosoft) grid, which QGIS cannot open. Convert it "
            "first with Import Geosoft grid (potentialfields:importgeosoft)."
        )
    if path.suffix.lower() == ".ers":
        header = path.read_bytes()[:100_000].decode("latin-1")
        if found := re.search(r"\w+\s*=\s*[-+]?[\d:]+,\d+", header):
            raise InputError(
                f"The header '{path.name}' has a decimal comma in '{found[0]}', which would be "
                "misread. Replace its decimal commas with points in a text editor."
            )
    return open_text_grid(path)


def _files_of(dataset: gdal.Dataset, depth: int = 3) -> list[str]:
    files = list(dataset.GetFileList() or [])
    for path in files[1:] if depth else []:
        if path.lower().endswith(".vrt") and (inner := try_open(path)):
            files += _files_of(inner, depth - 1)
    return files


def _only_subdataset(dataset: gdal.Dataset, name: str) -> str:
    sources = [source for source, _ in dataset.GetSubDatasets()]
    if len(sources) == 1:
        return str(sources[0])
    if not sources:
        raise InputError(f"'{name}' holds no grid. Choose another file.")
    raise InputError(
        f"'{name}' holds {len(sources)} grids. Add the one you want to QGIS as a layer, or give "
        f"it as one of: {', '.join(sources[:10])}"
    )


def _with_netcdf_axes(dataset: gdal.Dataset, path: str) -> gdal.Dataset:
    """xarray and GMT often leave out the attributes by which GDAL knows the axes and the CRS."""
    metadata = dataset.GetMetadata()
    if dataset.GetGeoTransform(can_return_null=True) in (None, _NOT_GEOREFERENCED):
        variable = dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME")
        with gdal_errors():
            whole = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER)
            array = whole.GetRootGroup().OpenMDArray(variable) if whole and variable else None
            if array and array.GetDimensionCount() == 2:
                dataset = _north_up(array)
    in_degrees = any(
        k.endswith("#units") and v.startswith("degrees_e") for k, v in metadata.items()
    )
    if in_degrees and not dataset.GetProjection():
        monitor.info("The grid is in degrees and names no datum, so WGS 84 is taken.")
        require_memory((dataset.RasterYSize, dataset.RasterXSize), 8 * (dataset.RasterCount + 1))
        with gdal_errors():
            return gdal.Translate("", dataset, format="MEM", outputSRS=osr.SRS_WKT_WGS84_LAT_LONG)
    return dataset


def _north_up(array: gdal.MDArray) -> gdal.Dataset:
    """A netCDF variable placed by its coordinate variables."""
    if array.GetDimensions()[0].GetName().lower().startswith(("x", "east", "lon")):
        array = array.Transpose([1, 0])
    dataset = array.AsClassicDataset(1, 0)
    transform = dataset.GetGeoTransform(can_return_null=True)
    if transform and transform[5] > 0:
        west, width, _, south, _, height = transform
        require_memory((dataset.RasterYSize, dataset.RasterXSize), 16)
        flipped = array.GetView("[::-1,:]").AsClassicDataset(1, 0)
        bounds = (
            west,
            south + height * dataset.RasterYSize,
            west + width * dataset.RasterXSize,
            south,
        )
        return gdal.Translate("", flipped, format="MEM", outputBounds=bounds)
    return dataset
