"""A finished page through QGIS's layout engine: the map, its keys and its history."""

from __future__ import annotations

import base64
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import round_number
from ... import compat
from ...files.gdal_calls import gdal_errors
from ...files.staging import DISK_ADVICE
from ..keys import BAR_WIDTH, north_arrow

# Millimetres.
PAGES = {"A4": (210.0, 297.0), "A3": (297.0, 420.0), "Letter": (215.9, 279.4)}
_MARGIN, _TICKS, _GAP, _SCALE_ROW = 10.0, 6.0, 5.0, 20.0
_MM_PER_POINT = 25.4 / 72


class Sheet(NamedTuple):
    """`layers` are drawn with the first on top. The last is the picture, which has no legend.

    `extent` is in `crs`, of which one unit is `metres` on the ground. The coordinates round the
    frame are those of `labelled`.
    """

    title: str
    notes: Sequence[str]
    layers: Sequence[QgsMapLayer]
    colour_bar: tuple[str, float]
    crs: QgsCoordinateReferenceSystem
    extent: QgsRectangle
    metres: float
    labelled: QgsCoordinateReferenceSystem
    labelled_span: float
    north: float
    page: str


def _font(points: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def _format(points: float, bold: bool = False) -> QgsTextFormat:
    text = QgsTextFormat.fromQFont(_font(points, bold))
    text.setColor(QColor("black"))
    return text


def _height(text: str, points: float, width: float, bold: bool = False) -> float:
    """Of the text when wrapped, with a little to spare."""
    font = _font(points, bold)
    font.setPixelSize(100)
    metrics, mm = QFontMetricsF(font), points * _MM_PER_POINT / 100
    rows = sum(
        1 + int(1.1 * metrics.horizontalAdvance(line) * mm / width) for line in text.split("\n")
    )
    return float(1.05 * rows * metrics.lineSpacing() * mm)


class _Page:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.project = sheet, QgsProject()
        self.project.addMapLayers(list(sheet.layers), False)
        self._panel = BAR_WIDTH - (2 if len(sheet.layers) > 1 else 8)
        self.layout = QgsPrintLayout(self.project)
        self.layout.initializeDefaults()
        self.width, self.height = max(
            (PAGES[sheet.page], PAGES[sheet.page][::-1]),
            key=lambda size: self._room(*size)[0] * (1.15 if size[0] < size[1] else 1),
        )
        self.layout.pageCollection().page(0).setPageSize(QgsLayoutSize(self.width, self.height))

    def _texts(self, width: float) -> tuple[float, float, float]:
        """The title's size in points, and the heights of the title and of the notes."""
        across = width - 2 * _MARGIN
        points = next((p for p in (18, 14) if _height(self.sheet.title, p, across, True) < 10), 11)
        return (
            points,
            _height(self.sheet.title, points, across, True),
            _height("\n".join(self.sheet.notes), 7, across),
        )

    def _room(self, width: float, height: float) -> tuple[float, float]:
        """The most millimetres for one unit of the map, and the top of its frame."""
        _, title, notes = self._texts(width)
        top = _MARGIN + title + _GAP
        across = width - 2 * _MARGIN - _TICKS - _GAP - self._panel
        down = max(40, height - top - _TICKS - _SCALE_ROW - notes - _MARGIN)
        return min(across / self.sheet.extent.width(), down / self.sheet.extent.height()), top

    def _place(self, item: Any, x: float, y: float, width: float, height: float) -> None:
        self.layout.addLayoutItem(item)
        item.attemptSetSceneRect(QRectF(x, y, width, height))

    def _label(self, text: str, points: float, box: Sequence[float], bold: bool = False) -> None:
        label = QgsLayoutItemLabel(self.layout)
        # As the value of a variable, the text is never taken for an expression.
        QgsExpressionContextUtils.setLayoutItemVariable(label, "words", text)
        label.setText("[% @words %]")
        label.setHAlign(Qt.AlignmentFlag.AlignHCenter if bold else Qt.AlignmentFlag.AlignLeft)
        compat.set_label_format(label, _format(points, bold))
        self._place(label, *box)

    def _picture(self, svg: str, *box: float) -> QgsLayoutItemPicture:
        picture = QgsLayoutItemPicture(self.layout)
        picture.setPicturePath(
            f"base64:{base64.b64encode(svg.encode()).decode()}", compat.SVG_PICTURE
        )
        self._place(picture, *box)
        return picture

    def compose(self) -> None:
        sheet, across = self.sheet, self.width - 2 * _MARGIN
        points, title, notes = self._texts(self.width)
        per_unit, top = self._room(self.width, self.height)
        scale = round_number(
            1000 * sheet.metres / per_unit,
            (1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7.5, 8, 10),
            up=True,
        )
        width, height = (
            1000 * sheet.metres * side / scale
            for side in (sheet.extent.width(), sheet.extent.height())
        )
        spare = across - _TICKS - width - _GAP - self._panel
        left = _MARGIN + _TICKS + spare / 2
        floor = self.height - _MARGIN - notes - _GAP
        if len(sheet.layers) < 2 or height > 150:
            top += max(0, floor - top - max(height + _TICKS + _SCALE_ROW, sheet.colour_bar[1])) / 2
        self._label(sheet.title, points, (_MARGIN, top - _GAP - title, across, title + 2), True)
        frame = self._map(left, top, width, height)
        panel, (bar, bar_height) = left + width + _GAP, sheet.colour_bar
        self._picture(bar, panel, top, BAR_WIDTH, bar_height)
        self._legend(frame, panel, top + bar_height + 2, floor)
        below = top + height + _TICKS + 2
        self._picture(north_arrow(), left, below, 9, 14.4).setPictureRotation(sheet.north)
        self._scale_bar(frame, left + 14, below + 2, scale, min(60, max(30, width - 30)))
        self._label(
            f"1 : {scale:,.0f} on {sheet.page}".replace(",", " "), 7, (left + 15, below + 12, 60, 5)
        )
        self._label("\n".join(sheet.notes), 7, (_MARGIN, floor + _GAP, across, notes + _MARGIN / 2))

    def _map(self, *box: float) -> QgsLayoutItemMap:
        sheet, frame = self.sheet, QgsLayoutItemMap(self.layout)
        self._place(frame, *box)
        frame.setCrs(sheet.crs)
        frame.setLayers(list(sheet.layers))
        frame.zoomToExtent(sheet.extent)
        frame.setFrameEnabled(True)
        grid, in_degrees = frame.grid(), sheet.labelled.isGeographic()
        interval = round_number(sheet.labelled_span * 22 / max(box[2:]), up=True)
        grid.setEnabled(True)
        grid.setCrs(sheet.labelled)
        grid.setIntervalX(interval)
        grid.setIntervalY(interval)
        grid.setStyle(QgsLayoutItemMapGrid.GridStyle.FrameAnnotationsOnly)
        grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.ExteriorTicks)
        grid.setFrameWidth(1.2)
        grid.setAnnotationEnabled(True)
        grid.setAnnotationFrameDistance(0.8)
        grid.setAnnotationTextFormat(_format(7))
        grid.setAnnotationPrecision(max(0, -math.floor(math.log10(interval))))
        formats, side = QgsLayoutItemMapGrid.AnnotationFormat, QgsLayoutItemMapGrid.BorderSide
        grid.setAnnotationFormat(formats.DecimalWithSuffix if in_degrees else formats.Decimal)
        shown = QgsLayoutItemMapGrid.DisplayMode
        for border, mode in (
            (side.Left, shown.LatitudeOnly),
            (side.Bottom, shown.LongitudeOnly),
            (side.Right, shown.HideAll),
            (side.Top, shown.HideAll),
        ):
            grid.setAnnotationDisplay(mode, border)
        grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, side.Left)
        return frame

    def _scale_bar(
        self, frame: QgsLayoutItemMap, x: float, y: float, scale: float, room: float
    ) -> None:
        segment = round_number(room * scale / 1000 / 5, up=True)
        per_label = 1000 if segment >= 1000 else 1
        bar = QgsLayoutItemScaleBar(self.layout)
        self.layout.addLayoutItem(bar)
        bar.setStyle("Single Box")
        bar.setLinkedMap(frame)
        # In map units, which are converted here, so that it is right in any CRS and in none.
        bar.setUnits(compat.MAP_UNITS)
        bar.setUnitsPerSegment(segment / self.sheet.metres)
        bar.setMapUnitsPerScaleBarUnit(per_label / self.sheet.metres)
        bar.setUnitLabel("km" if per_label > 1 else "m")
        bar.setNumberOfSegments(2)
        bar.setNumberOfSegmentsLeft(0)
        bar.setHeight(1.8)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(_format(7))
        bar.resizeToMinimumWidth()
        bar.attemptMove(QgsLayoutPoint(x, y))

    def _legend(self, frame: QgsLayoutItemMap, x: float, y: float, floor: float) -> None:
        """Its type shrinks until it fits."""
        if len(self.sheet.layers) < 2:
            return
        legend = QgsLayoutItemLegend(self.layout)
        self.layout.addLayoutItem(legend)
        legend.setLinkedMap(frame)
        compat.stop_legend_updates(legend)
        legend.setBackgroundEnabled(False)
        legend.setBoxSpace(1)
        legend.setWrapString("\n")
        root = legend.model().rootGroup()
        root.clear()
        for layer in self.sheet.layers[:-1]:
            _tidy(root.addLayer(layer), legend.model())
        for points in (7.5, 6.5, 5.5, 4.5):
            compat.set_legend_formats(legend, _format(points + 0.5, True), _format(points))
            legend.setSymbolHeight(0.42 * points)
            size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
            if y + size.height() <= floor:
                break
        else:
            monitor.warn(
                "The legend is too long for the page. Choose A3, or fewer layers or classes."
            )
        legend.attemptSetSceneRect(QRectF(x, y, size.width(), size.height()))


def _tidy(node: Any, model: Any) -> None:
    """Leave out the classes that are switched off, and wrap long labels."""
    entries, renderer = model.layerLegendNodes(node), node.layer().renderer()
    if renderer is None or not renderer.legendSymbolItemsCheckable():
        return
    keys = [item.ruleKey() for item in renderer.legendSymbolItems()]
    labels = [item.label() for item in renderer.legendSymbolItems()]
    if len(keys) == len(entries):
        shown = [index for index, key in enumerate(keys) if renderer.legendSymbolItemChecked(key)]
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, shown)
        for index in shown:
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(
                node, index, textwrap.fill(labels[index], 28)
            )
        model.refreshLayerLegend(node)


def export_sheet(sheet: Sheet, path: str, shown: str, dpi: int) -> None:
    page = _Page(sheet)
    page.compose()
    monitor.checkpoint(2)
    exporter = QgsLayoutExporter(page.layout)
    if path.lower().endswith(".pdf"):
        settings = QgsLayoutExporter.PdfExportSettings()
        settings.dpi, settings.appendGeoreference = dpi, False
        settings.textRenderFormat, export = compat.TEXT_AS_TEXT, exporter.exportToPdf
    else:
        settings = QgsLayoutExporter.ImageExportSettings()
        settings.dpi, export = dpi, exporter.exportToImage
    # The metadata would name the user's account as the author.
    settings.exportMetadata = False
    with gdal_errors():
        # QGIS tries in vain to georeference a PNG, and GDAL would say so.
        done = export(path, settings)
    if done != QgsLayoutExporter.ExportResult.Success:
        raise InputError(f"'{shown}' cannot be written. {DISK_ADVICE} Or lower the DPI.")
