"""The picture under a sheet's layers: a grid that was just shaded, or a finished picture."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.parallel import strips
from ... import compat
from ...files.gdal_calls import failing_as, gdal_errors
from ...grids.georeference import Georeference
from ...grids.parts import Window, place_of, thinning
from ...grids.provenance import Provenance
from ...grids.writer import place_on_map, write_picture
from .. import styles
from ..keys import KEYS_ITEM, Key, keys_from_text
from .area import Area

# Others are not tried, since GDAL reads the whole of a text grid merely to open it.
_PICTURE_DRIVERS = ["GTiff", "VRT", "PNG", "JPEG", "JP2OpenJPEG", "ECW", "HFA", "BMP", "GPKG"]
_ROWS_AT_ONCE = 256
# A picture is turned or projected onto cells this much finer than its own, to keep its detail.
_FINER = 1.3
_LEAST_SIDE, _MOST_WARPED_CELLS = 1200, 20_000_000


class Backdrop(NamedTuple):
    """`picture` holds red, green, blue and alpha bytes."""

    picture: np.ndarray
    place: Georeference
    keys: list[Key]


class PictureSource:
    """A raster of red, green and blue, such as Colour-shaded relief and Ternary image give."""

    def __init__(self, dataset: gdal.Dataset, layer: QgsRasterLayer | None) -> None:
        self._dataset = dataset
        self.name = layer.name() if layer else Path(dataset.GetDescription()).stem
        self.files = list(dataset.GetFileList() or [])
        transform = dataset.GetGeoTransform(can_return_null=True)
        if transform is None:
            raise InputError(
                f"The picture '{self.name}' has no place on the map. Georeference it first."
            )
        has_crs = layer and layer.crs().isValid()
        wkt = layer.crs().toWkt(compat.WKT_FOR_GDAL) if layer and has_crs else None
        shape = dataset.RasterYSize, dataset.RasterXSize
        self.place = Georeference(transform, wkt or dataset.GetProjection(), shape)
        self.provenance = Provenance.read(dataset.GetMetadata() or {})
        self.keys = keys_from_text(dataset.GetMetadataItem(KEYS_ITEM) or "")

    @classmethod
    def open(cls, source: QgsRasterLayer | str) -> PictureSource | None:
        """None if it is no picture."""
        layer = None if isinstance(source, str) else source
        if layer and layer.providerType() != "gdal":
            return None
        dataset = None
        with gdal_errors():
            path = layer.source() if layer else source
            dataset = gdal.OpenEx(path, gdal.OF_RASTER, allowed_drivers=_PICTURE_DRIVERS)
        if dataset is None or dataset.RasterCount not in (3, 4):
            return None
        return cls(dataset, layer) if dataset.GetRasterBand(1).DataType == gdal.GDT_Byte else None

    def read(self, most_cells: float, window: Window) -> Backdrop:
        (rows, columns), stride, _ = thinning(window, most_cells)
        place = place_of(self.place, (rows, columns)).coarsened(stride)
        picture = np.empty((4, *place.shape), np.uint8)
        bands = [self._dataset.GetRasterBand(number) for number in (1, 2, 3)]
        with failing_as(f"'{self.name}' cannot be read", "The file may be cut short or damaged."):
            for part in monitor.steps(strips(place.shape[0], cells=_ROWS_AT_ONCE), 0.5):
                for band, block in zip([*bands, bands[0].GetMaskBand()], picture[:, part]):
                    corner = columns.start, rows.start + stride * part.start
                    size = stride * block.shape[1], stride * block.shape[0]
                    band.ReadAsArray(*corner, *size, buf_obj=block)
                self._dataset.FlushCache()
        return Backdrop(picture, place, self.keys)


def fitted(backdrop: Backdrop, area: Area) -> Backdrop:
    """On fine, north-up cells that fill the frame exactly.

    QGIS would turn or project it with ragged steps, and shifts it by up to half a cell.
    """
    place, extent = backdrop.place, area.extent
    left, top = extent.xMinimum(), extent.yMaximum()
    _, a, b, _, c, d = place.transform
    if area.crs == area.labelled and a > 0 > d and b == c == 0:
        corners = np.array([(left, top), (extent.xMaximum(), extent.yMinimum())])
        edges = place.from_map(corners)[:, ::-1] + 0.5
        start, stop = np.rint(edges).astype(int)
        is_inside = (start >= 0).all() and (stop <= place.shape).all() and (stop > start).all()
        is_fine = (stop - start).max() >= _LEAST_SIDE
        if is_inside and is_fine and np.abs(edges - (start, stop)).max() < 1e-3:
            rows, columns = map(slice, start.tolist(), stop.tolist())
            part = backdrop.picture[:, rows, columns]
            return backdrop._replace(picture=part, place=place_of(place, (rows, columns)))
    cell = max(
        min(place.measure()[:2]) / area.metres / _FINER,
        math.sqrt(extent.area() / _MOST_WARPED_CELLS),
    )
    cell = min(cell, max(extent.width(), extent.height()) / _LEAST_SIDE)
    shape = math.ceil(extent.height() / cell), math.ceil(extent.width() / cell)
    target = Georeference(
        (left, extent.width() / shape[1], 0, top, 0, -extent.height() / shape[0]),
        place.wkt if area.crs == area.labelled else area.crs.toWkt(compat.WKT_FOR_GDAL),
        shape,
    )
    with failing_as("The grid cannot be drawn with north at the top", "Check its CRS."):
        given, turned = _in_memory(place), _in_memory(target)
        for number, band in enumerate(backdrop.picture, 1):
            given.GetRasterBand(number).WriteArray(band)
        gdal.Warp(turned, given, resampleAlg="bilinear", errorThreshold=0.05)
        picture = turned.ReadAsArray()
    return backdrop._replace(picture=picture, place=target)


def _in_memory(place: Georeference) -> gdal.Dataset:
    dataset = gdal.GetDriverByName("MEM").Create("", *place.shape[::-1], 4, gdal.GDT_Byte)
    place_on_map(dataset, place, Provenance())
    dataset.GetRasterBand(4).SetColorInterpretation(gdal.GCI_AlphaBand)
    return dataset


def picture_layer(path: str, name: str, area: Area) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsRasterLayer(path, name, "gdal", options)
    layer.setCrs(area.crs)
    styles.picture()(layer)
    return layer


@contextmanager
def as_file(backdrop: Backdrop) -> Iterator[str]:
    path = f"/vsimem/{uuid4().hex}.tif"
    try:
        write_picture(path, path, backdrop.picture, backdrop.place, Provenance())
        yield path
    finally:
        with gdal_errors():
            gdal.Unlink(path)
