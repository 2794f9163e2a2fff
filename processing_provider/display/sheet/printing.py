"""A sheet as a georeferenced PDF, or as a PNG."""

from __future__ import annotations

import math

from osgeo import gdal
from qgis.core import (
    QgsGeometry,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsPrintLayout,
)

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ... import compat
from ...files.gdal_calls import gdal_errors
from ...files.staging import DISK_ADVICE
from ...memory import require_bytes

# The page, the map and each of its layers are pictures of four bytes a dot.
_BYTES_PER_DOT = 12
# Qt draws no picture with a side of more dots, nor any of 2 GB.
_LONGEST_SIDE, _MOST_DOTS = 32_000, 500_000_000
# Millimetres.
_POINT = 25.4 / 72


def require_room_to_print(size: tuple[float, float], dpi: int) -> None:
    dots = [side / 25.4 * dpi for side in size]
    share = min(_LONGEST_SIDE / max(dots), math.sqrt(_MOST_DOTS / math.prod(dots)))
    if share < 1:
        raise InputError(
            f"QGIS cannot draw a page this large at {dpi} dots per inch. Lower DPI to "
            f"{int(dpi * share / 50) * 50} or less."
        )
    subject = f"This page at {dpi} dots per inch"
    require_bytes(_BYTES_PER_DOT * math.prod(dots), subject, "Lower DPI, or choose a smaller PAGE.")


def print_sheet(layout: QgsPrintLayout, path: str, shown: str, dpi: int) -> None:
    """Write to `path`. Messages name the file `shown`."""
    layout.renderContext().setDpi(dpi)
    exporter, is_pdf = QgsLayoutExporter(layout), path.lower().endswith(".pdf")
    page = layout.pageCollection().page(0)
    size = page.pageSize()
    if is_pdf:
        settings, export = QgsLayoutExporter.PdfExportSettings(), exporter.exportToPdf
        settings.textRenderFormat, settings.appendGeoreference = compat.TEXT_AS_TEXT, False
        # A PDF's page is of whole points, and QGIS would shrink the map to fit it.
        sides = (round(side / _POINT) * _POINT for side in (size.width(), size.height()))
        page.setPageSize(QgsLayoutSize(*sides))
    else:
        settings, export = QgsLayoutExporter.ImageExportSettings(), exporter.exportToImage
    # The metadata would name the user's account as the author.
    settings.dpi, settings.exportMetadata = dpi, False
    with gdal_errors():
        # QGIS tries in vain to georeference a PNG, and GDAL would say so.
        done = export(path, settings)
    page.setPageSize(size)
    if done != QgsLayoutExporter.ExportResult.Success:
        raise InputError(f"'{shown}' cannot be written. {DISK_ADVICE} Or lower DPI.")
    frame = layout.referenceMap()
    if is_pdf and frame.crs().isValid() and not _georeference(path, frame):
        monitor.warn(
            "The PDF prints as it should, but is not georeferenced, because this installation of "
            "QGIS cannot store the map's CRS in a PDF."
        )


def _georeference(path: str, frame: QgsLayoutItemMap) -> bool:
    """Whether it worked. QGIS's own way rounds the page's size, and takes the panel for map."""
    extent, is_stored = frame.extent(), False
    per_mm = extent.width() / frame.rect().width()
    left = extent.xMinimum() - frame.pos().x() * per_mm
    top = extent.yMaximum() + frame.pos().y() * per_mm
    with gdal_errors() as failures:
        # Its cells are then points.
        dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_UPDATE, ["PDF"], ["DPI=72"])
        if dataset is not None:
            dataset.SetProjection(frame.crs().toWkt(compat.WKT_FOR_GDAL))
            dataset.SetGeoTransform((left, _POINT * per_mm, 0, top, 0, -_POINT * per_mm))
            dataset.SetMetadataItem("NEATLINE", QgsGeometry.fromRect(extent).asWkt())
            dataset = None
            is_stored = bool(gdal.Open(path).GetProjection())
    return is_stored and not failures
