"""The map in its frame, with coordinates along the sides."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import QgsLayoutItemMap, QgsLayoutMeasurement, QgsLineSymbol, QgsMapLayer

from ....algorithms.core.round_numbers import round_number, roundest
from ... import compat
from .area import Area
from .pen import Box, Pen, Type

MAP = "Map"
# Millimetres: the least distance between two coordinates, and half the length of one.
_LEAST_APART, _HALF_LABEL = 20.0, 6.0


def draw_map(pen: Pen, box: Box, area: Area, layers: Sequence[QgsMapLayer]) -> None:
    """The first layer is on top."""
    frame = QgsLayoutItemMap(pen.layout)
    pen.place(frame, MAP, box)
    frame.setCrs(area.crs)
    frame.setLayers(list(layers))
    frame.setKeepLayerSet(True)
    frame.zoomToExtent(area.extent)
    frame.setFrameEnabled(True)
    frame.setFrameStrokeWidth(QgsLayoutMeasurement(0.25 * pen.zoom))
    pen.layout.setReferenceMap(frame)
    _add_coordinates(frame, box, area, pen.zoom)


def _ticks(low: float, high: float, interval: float) -> tuple[float, float]:
    """Their interval and offset. A side too short to meet one gets one of its own."""
    spare = (high - low) / 5
    if math.floor((high - spare) / interval) >= math.ceil((low + spare) / interval):
        return interval, 0.0
    return interval, roundest(low + spare, (low + high) / 2, high - spare) % interval


def _add_coordinates(frame: QgsLayoutItemMap, box: Box, area: Area, zoom: float) -> None:
    grid, rim = frame.grid(), area.rim
    low, high = rim.min(0), rim.max(0)
    per_mm = (high - low) / (box.width, box.height)
    (x_interval, x_offset), (y_interval, y_offset) = (
        _ticks(low[axis], high[axis], round_number(_LEAST_APART * per_mm[axis], up=True))
        for axis in (0, 1)
    )
    grid.setEnabled(True)
    grid.setCrs(area.labelled)
    grid.setIntervalX(x_interval)
    grid.setIntervalY(y_interval)
    grid.setOffsetX(x_offset)
    grid.setOffsetY(y_offset)
    grid.setStyle(compat.GRID_CROSSES)
    grid.setCrossLength(1.0 * zoom)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "#000000", "width": f"{0.1 * zoom}"}))
    grid.setFrameStyle(compat.GRID_TICKS)
    grid.setFrameWidth(1.0 * zoom)
    grid.setFramePenSize(0.2 * zoom)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationFrameDistance(0.7 * zoom)
    grid.setAnnotationTextFormat(Type(6).format(zoom))
    grid.setAnnotationFormat(compat.GRID_OWN_LABELS)
    longer = int(box.height > box.width)
    corners = low[longer], high[longer], _HALF_LABEL * per_mm[longer]
    grid.setAnnotationExpression(_label(area.labelled.isGeographic(), "xy"[longer], *corners))
    for side in (compat.GRID_LEFT, compat.GRID_RIGHT):
        grid.setAnnotationDisplay(compat.GRID_NORTHINGS, side)
        grid.setFrameDivisions(compat.GRID_NORTHINGS, side)
        grid.setAnnotationDirection(compat.GRID_UPRIGHT, side)
    for side in (compat.GRID_TOP, compat.GRID_BOTTOM):
        grid.setAnnotationDisplay(compat.GRID_EASTINGS, side)
        grid.setFrameDivisions(compat.GRID_EASTINGS, side)


def _label(in_degrees: bool, axis: str, low: float, high: float, clear: float) -> str:
    """Along `axis` there is none near a corner, where it would meet one of the other side's."""
    text = "to_string(if(@grid_number % 1 = 0, round(@grid_number), round(@grid_number, 4)))"
    if in_degrees:
        angle = "round(if(@grid_axis = 'x', (@grid_number + 540) % 360 - 180, @grid_number), 7)"
        side = "if(@grid_axis = 'x', if(@angle < 0, 'W', 'E'), if(@angle < 0, 'S', 'N'))"
        side = f"if(@angle % 180 = 0, '', {side})"
        text = f"with_variable('angle', {angle}, abs(@angle) || '°' || {side})"
    offsets = [f"@grid_number - ({end:f})" for end in (low, high)]
    if in_degrees:
        offsets = [f"({offset} + 900) % 360 - 180" for offset in offsets]
    apart = f"min(abs({offsets[0]}), abs({offsets[1]}))"
    return f"if(@grid_axis = '{axis}' and {apart} < {clear:f}, '', {text})"
