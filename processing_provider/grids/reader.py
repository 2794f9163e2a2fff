"""A raster layer or file as a Grid."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array
from qgis.core import QgsRasterLayer

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ...algorithms.core.parallel import strips
from ...algorithms.core.windows import block_means
from ...algorithms.fourier.noise import repeated_share
from .. import compat
from ..files.gdal_calls import failing_as, gdal_errors
from .datasets import open_grid
from .formats.axes import words_of
from .formats.crs_text import epsg_crs
from .formats.providers import open_provider, require_band
from .gaps import blank_dummies, warn_of_zero_border
from .georeference import Georeference
from .parts import Window, place_of, shape_of, thinning, whole
from .provenance import Provenance

_COLOURS = (
    gdal.GCI_PaletteIndex,
    gdal.GCI_RedBand,
    gdal.GCI_GreenBand,
    gdal.GCI_BlueBand,
    gdal.GCI_AlphaBand,
)
UNKNOWN_UNIT = "field units"
_READ_CELLS = 1 << 22
_MOST_REPEATED = 0.02
_NO_FIELD = re.compile(
    r"elev\w*|height|alt\w*|topo\w*|d[et]m|z|h|radar|line|fid|id|station|time|date"
)


@dataclass(frozen=True, eq=False)
class Raster:
    grid: Grid
    place: Georeference
    name: str
    unit: str
    provenance: Provenance
    description: str = ""

    @property
    def quantity(self) -> str:
        return self.description.removesuffix(f" ({self.unit})") or self.name

    @property
    def stated_unit(self) -> str:
        return "" if self.unit == UNKNOWN_UNIT else self.unit

    def to_map(self, points: np.ndarray) -> np.ndarray:
        """Map coordinates of (east, north) metres from the first cell."""
        return self.place.to_map(self.grid.to_cells(points))

    def from_map(self, points: np.ndarray) -> np.ndarray:
        return self.grid.to_ground(self.place.from_map(points))


class RasterSource:
    """An opened band, whose size is known before its values are read."""

    def __init__(self, source: QgsRasterLayer | str, band: int | None = None) -> None:
        """Without a `band`, a table must have only one column of values."""
        layer = None if isinstance(source, str) else source
        self.name = layer.name() if layer else Path(str(source)).stem
        if layer and layer.providerType() != "gdal":
            self._stored, number = open_provider(layer, band or 1), 1
        else:
            text = layer.source() if layer else str(source)
            path, *parts = [text] if os.path.isfile(text) else text.split("|")
            options = [part.removeprefix("option:") for part in parts if part.startswith("option:")]
            self._stored, number = open_grid(path, options), 1 if band is None else band
        self._dataset, self.files = self._stored.dataset, self._stored.files
        self._band = self._checked_band(number)
        self._check_column(band)
        self.shape = self._stored.shape
        self._nodata = self._band.GetNoDataValue()
        self.dummies: list[float] = []
        self._user_gaps: list[tuple[float, float]] = []
        if layer and (provider := layer.dataProvider()) and (band or 1) <= provider.bandCount():
            self._user_gaps = [(r.min(), r.max()) for r in provider.userNoDataValues(band or 1)]
            if provider.sourceHasNoDataValue(number) and not provider.useSourceNoDataValue(number):
                self._nodata = None
        self.place = self._place(layer)
        self.provenance = Provenance.read(self._stored.metadata)
        self._scale, self._offset = self._band.GetScale() or 1.0, self._band.GetOffset() or 0.0
        stored = gdal_array.GDALTypeCodeToNumericTypeCode(self._band.DataType)
        self._scaled = (self._scale, self._offset) != (1, 0)
        self._type = np.dtype(np.float64) if self._scaled else np.promote_types(stored, np.float32)
        self.bytes_per_cell = self._type.itemsize
        self.unit = self._band.GetUnitType() or self._band.GetMetadataItem("units") or ""

    def _place(self, layer: QgsRasterLayer | None) -> Georeference:
        stored = self._stored
        place = Georeference(stored.transform, stored.wkt, self.shape)
        if layer and layer.crs().isValid():
            # Only a CRS that the user chose wins. GDAL's own reading of the file may be wrong.
            chosen = layer.dataProvider() is None or layer.crs() != layer.dataProvider().crs()
            if chosen or not stored.wkt or layer.providerType() != "gdal":
                place = replace(place, wkt=layer.crs().toWkt(compat.WKT_FOR_GDAL))
        # A title can lie: metres are found under "lon" and "lat".
        may_be_degrees = (np.abs(place.to_map(place.lattice(2))) <= (360, 90)).all()
        if stored.in_degrees and may_be_degrees and not place.wkt:
            monitor.info("The grid is in degrees and names no datum, so WGS 84 is taken.")
            place = replace(place, wkt=epsg_crs(4326))
        return place.with_axes_in(stored.metres)

    def _check_column(self, band: int | None) -> None:
        columns = self._stored.columns
        if len(columns) < 2:
            return
        choices = ", ".join(f"{number} ('{title}')" for number, title in enumerate(columns, 1))
        # A dialog sends band 1 unasked.
        if band is None or (band == 1 and _NO_FIELD.fullmatch("".join(words_of(columns[0])[:1]))):
            raise InputError(
                f"'{self.name}' has several columns of values: {choices}. Set BAND to the number "
                "of the one with the field, or save the table with x, y and that column alone."
            )
        monitor.warn(
            f"The column '{columns[band - 1]}' was used, out of {choices}. For another, set BAND "
            "to its number."
        )

    def _checked_band(self, number: int) -> gdal.Band:
        count = self._dataset.RasterCount
        require_band(self.name, number, count)
        band = self._dataset.GetRasterBand(number)
        meaning = band.GetColorInterpretation()
        labelled = meaning in _COLOURS and band.DataType in (gdal.GDT_Byte, gdal.GDT_UInt16)
        unlabelled = band.DataType == gdal.GDT_Byte and count in (3, 4)
        if labelled or unlabelled:
            raise InputError(
                f"'{self.name}' is an RGB or colour picture of a grid, not its values. Use the "
                "grid of measured values, such as a GeoTIFF of floats or an ER Mapper, GXF or "
                "Geosoft grid."
            )
        if gdal.DataTypeIsComplex(band.DataType):
            raise InputError(f"'{self.name}' holds complex numbers. Use a grid of real values.")
        return band

    def read(self) -> Raster:
        self.place.check_scale()
        grid = self.place.grid(self.values())
        monitor.info(
            f"The grid has {self.shape[1]} × {self.shape[0]} cells of {grid.cell_width:.5g} × "
            f"{grid.cell_height:.5g} ground metres."
        )
        if self._band.DataType == gdal.GDT_Byte and self._scale == 1:
            monitor.warn(
                f"'{self.name}' holds only 256 levels. If it is a grey picture of a grid, use the "
                "measured values instead."
            )
        provenance = self.provenance
        if provenance.feature is None:
            warn_of_zero_border(grid)
            if repeated_share(grid) > _MOST_REPEATED:
                monitor.warn(
                    f"'{self.name}' repeats cells, as nearest-neighbour resampling leaves them. "
                    "The steps draw false edges and make depths too shallow. Use the original "
                    "grid, in whatever CRS, or resample it again with the cubic method."
                )
        return self.raster(grid, self.place)

    def raster(self, grid: Grid, place: Georeference) -> Raster:
        unit = self.unit or (UNKNOWN_UNIT if self.provenance.feature is None else "")
        return Raster(grid, place, self.name, unit, self.provenance, self._band.GetDescription())

    def read_to_show(self, most_cells: float = math.inf, window: Window | None = None) -> Raster:
        """Of any extent, since nothing is computed from it. Beyond `most_cells` it is thinned."""
        (rows, columns), stride, block = thinning(window or whole(self.place), most_cells)
        place = place_of(self.place, (rows, columns))
        if stride * block == 1:
            values = self.values(rows, columns)
        else:
            at_once = stride * block * max(1, _READ_CELLS * stride // place.shape[1] // block)
            means = []
            for part in monitor.steps(strips(place.shape[0], cells=at_once), 0.5):
                strip = slice(rows.start + part.start, rows.start + part.stop)
                means.append(block_means(self.values(strip, columns, stride=stride), block)[0])
            values = np.vstack(means)
        if window is None and not np.isfinite(values).any():
            Grid(values, 1, 1).require_data()
        place = place.coarsened(stride * block)
        return self.raster(place.grid(values), place)

    def values(
        self,
        rows: slice | None = None,
        columns: slice | None = None,
        judged: bool = True,
        stride: int = 1,
    ) -> np.ndarray:
        """True values, with NaN for every kind of gap. Unless `judged`, no new dummy is sought.

        A `stride` takes one cell of so many a side, from the overviews if there are any.
        """
        rows, columns = self._stored.window(
            rows or slice(0, self.shape[0]), columns or slice(0, self.shape[1])
        )
        values = np.empty([size // stride for size in shape_of((rows, columns))], self._type)
        masks = self._masks()
        with failing_as(f"'{self.name}' cannot be read", "The file may be cut short or damaged."):
            at_once = self._rows_at_once(values.shape[1] * stride)
            for strip in strips(len(values), cells=at_once):
                monitor.checkpoint(values[strip].size / math.prod(self.shape))
                block = values[strip]
                height, width = block.shape
                top = rows.start + strip.start * stride
                window = columns.start, top, width * stride, height * stride, width, height
                self._band.ReadAsArray(*window, buf_obj=block)
                self._blank(block, self._nodata, self._nodata)
                for mask in masks:
                    block[mask.ReadAsArray(*window) == 0] = np.nan
                # GDAL's cache would otherwise hold a second copy of the grid.
                for band in (self._band, *masks):
                    band.FlushCache()
        values = self._stored.upright(values)
        if limits := self._stored.valid_range:
            values[(values < limits[0]) | (values > limits[1])] = np.nan
        if not self._scaled:
            self._blank_user_gaps(values)
        # An edge filter may well give flat ground with a cliff round it.
        if self.provenance.feature is None:
            blank_dummies(values, self.dummies, judged)
        if self._scaled:
            values *= self._scale
            values += self._offset
            self._blank_user_gaps(values)
        return values

    def _rows_at_once(self, columns: int) -> int:
        """GDAL reads whole blocks, which in a file of strips are as wide as the grid."""
        width, height = self._band.GetBlockSize()
        rows = max(1, _READ_CELLS // max(width, columns))
        return int(rows // height * height or (height if width * height < _READ_CELLS else rows))

    def _masks(self) -> list[gdal.Band]:
        bands = (self._dataset.GetRasterBand(n + 1) for n in range(self._dataset.RasterCount))
        masks = [band for band in bands if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        with gdal_errors():
            if not self._band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA):
                masks.append(self._band.GetMaskBand())
        return masks

    def _blank_user_gaps(self, values: np.ndarray) -> None:
        for low, high in self._user_gaps:
            # QGIS marks an open end of a range with NaN.
            self._blank(
                values, -np.inf if np.isnan(low) else low, np.inf if np.isnan(high) else high
            )

    def _blank(self, values: np.ndarray, low: float | None, high: float | None) -> None:
        if low is None or high is None or np.isnan(low):
            return
        # A NoData value is declared in float64 but stored with the band's precision.
        stored = np.float32 if self._band.DataType == gdal.GDT_Float32 else self._type
        with np.errstate(over="ignore"):
            bounds = np.array([low, high]).astype(stored)
        values[(values >= bounds[0]) & (values <= bounds[1])] = np.nan
