"""Tools for drawing and picking on the map, and the track that links a plot to it."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractButton

from ..algorithms.core import monitor
from ..algorithms.core.errors import InputError
from ..processing_provider.vectors.reader import parts_of, reproject
from ..processing_provider.vectors.writer import line_geometry
from .layers import has_points
from .plot import Plot
from .widgets import Connections

# How near the mouse must come to a feature to pick it, and to the track to move the cursor.
_PICK_PIXELS, _HOVER_PIXELS = 8, 25


def moved(points: np.ndarray, source: Crs, target: Crs) -> np.ndarray:
    """NaN where the target CRS cannot hold them."""
    try:
        with monitor.noted():
            return reproject(points, source, target, QgsProject.instance().transformContext(), "")
    except InputError:
        return np.full(points.shape, np.nan)


def _band(canvas: QgsMapCanvas, colour: str, width: int) -> QgsRubberBand:
    band = QgsRubberBand(canvas)
    band.setColor(QColor(colour))
    band.setSecondaryStrokeColor(QColor("#202020"))
    band.setWidth(width)
    return band


def _draw(band: QgsRubberBand, points: np.ndarray) -> None:
    band.reset()
    if len(points) > 1 and np.isfinite(points).all():
        band.setToGeometry(line_geometry(points), None)


def _discard(*items: Any) -> None:
    for item in items:
        if not sip.isdeleted(item):
            sip.delete(item)


class Tool(QgsMapTool):
    """Active while its button is down. It gives `done` the clicks, in the map's CRS.

    That is one click or, with `many`, those up to a right click or a double one.
    """

    def __init__(
        self,
        canvas: QgsMapCanvas,
        button: QAbstractButton,
        done: Callable[[np.ndarray], None],
        many: bool = False,
    ) -> None:
        super().__init__(canvas)
        self._button, self._done, self._many = button, done, many
        self._before: QgsMapTool | None = None
        self._clicks: list[tuple[float, float]] = []
        self._sketch = _band(canvas, "#ffffff", 2)
        self.setCursor(Qt.CursorShape.CrossCursor)
        button.clicked.connect(lambda is_down: self._take_up() if is_down else self.put_down())

    def _take_up(self) -> None:
        current = self.canvas().mapTool()
        self._before = current._before if isinstance(current, Tool) else current
        self.canvas().setMapTool(self)
        self.canvas().setFocus()

    def put_down(self) -> None:
        if self.canvas().mapTool() is self:
            self.canvas().unsetMapTool(self)
            if self._before is not None and not sip.isdeleted(self._before):
                self.canvas().setMapTool(self._before)

    def discard(self) -> None:
        self.put_down()
        _discard(self._sketch, self)

    def deactivate(self) -> None:
        self._clicks = []
        self._sketch.reset()
        self._button.setChecked(False)
        super().deactivate()

    def canvasMoveEvent(self, event: Any) -> None:
        _draw(self._sketch, np.array([*self._clicks, tuple(event.mapPoint())]))

    def canvasReleaseEvent(self, event: Any) -> None:
        is_left, point = event.button() == Qt.MouseButton.LeftButton, tuple(event.mapPoint())
        # A right click after a single point ends the line where the mouse is.
        if (is_left or len(self._clicks) == 1) and point not in self._clicks[-1:]:
            self._clicks.append(point)
        if not (is_left and self._many):
            self._finish()

    def canvasDoubleClickEvent(self, _: Any) -> None:
        if len(self._clicks) > 1:
            self._finish()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.put_down()
        else:
            event.ignore()

    def _finish(self) -> None:
        clicks = self._clicks
        self.put_down()
        if len(clicks) > self._many:
            self._done(np.array(clicks))


def line_at(canvas: QgsMapCanvas, click: np.ndarray) -> tuple[np.ndarray, Crs] | None:
    """The nearest line or outline among the features that the map shows there, and its CRS."""
    settings, reach = canvas.mapSettings(), _PICK_PIXELS * canvas.mapUnitsPerPixel()
    box, point = QgsRectangle(*(click - reach), *(click + reach)), QgsPointXY(*click)
    found = []
    for layer in canvas.layers():
        if not (isinstance(layer, QgsVectorLayer) and layer.isSpatial()) or has_points(layer):
            continue
        near = settings.outputExtentToLayerExtent(layer, box)
        for feature in layer.getFeatures(QgsFeatureRequest(near).setNoAttributes()):
            if not feature.geometry().intersects(near):
                continue
            for ring in (ring for rings in parts_of(feature.geometry()) for ring in rings):
                shown = line_geometry(moved(ring, layer.crs(), settings.destinationCrs()))
                found.append((shown.distance(QgsGeometry.fromPointXY(point)), ring, layer.crs()))
    return min(found, key=lambda item: item[0])[1:] if found else None


class Track(QObject):
    """The points of a plot on the map, with one cursor for both.

    `pointed` gives the index of the point at the cursor, or −1.
    """

    pointed = pyqtSignal(int)

    def __init__(self, canvas: QgsMapCanvas, plot: Plot, connections: Connections) -> None:
        super().__init__(plot)
        self._canvas, self._plot, self._is_shown = canvas, plot, False
        self.line, self._part = _band(canvas, "#ffffff", 3), _band(canvas, "#ffb000", 6)
        self.marker, self._start = QgsVertexMarker(canvas), QgsVertexMarker(canvas)
        # The cursor is square, since depth solutions are round.
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_BOX)
        self._start.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        for marker, size in ((self.marker, 14), (self._start, 9)):
            marker.setColor(QColor("#202020"))
            marker.setFillColor(QColor("#ffffff"))
            marker.setIconSize(size)
            marker.setPenWidth(2)
        self.clear()
        connections.add(plot.hovered, self._from_plot)
        connections.add(canvas.xyCoordinates, self._from_map)
        connections.add(canvas.destinationCrsChanged, self._place)

    def clear(self) -> None:
        self.follow(np.zeros((0, 2)), Crs(), np.zeros(0))

    def follow(self, points: np.ndarray, crs: Crs, along: np.ndarray, joined: bool = True) -> None:
        """`along` is each point's x in the plot. Unless `joined`, no line is drawn through them."""
        self._points, self._crs, self._along, self._joined = points, crs, along, joined
        self._place()

    def set_shown(self, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._place()

    def highlight(self, part: slice) -> None:
        _draw(self._part, self._on_map[part if self._joined and self._is_shown else slice(0)])

    def bring_into_view(self) -> None:
        """Pans to the track if none of it is in sight."""
        view, (x, y) = self._canvas.extent(), self._on_map.T
        inside = (x > view.xMinimum()) & (x < view.xMaximum())
        inside &= (y > view.yMinimum()) & (y < view.yMaximum())
        if np.isfinite(x).any() and not inside.any():
            nearest = np.hypot(*(self._on_map - tuple(view.center())).T).argmin()
            self._canvas.setCenter(QgsPointXY(*self._on_map[nearest]))
            self._canvas.refresh()

    def discard(self) -> None:
        _discard(self.line, self._part, self.marker, self._start)

    def _place(self) -> None:
        self._on_map = moved(self._points, self._crs, self._canvas.mapSettings().destinationCrs())
        drawn = self._on_map if self._is_shown and self._joined else self._on_map[:0]
        _draw(self.line, drawn)
        self._part.reset()
        self._put(self._start, 0 if len(drawn) else -1)
        self._point_at(-1)

    def _put(self, marker: QgsVertexMarker, index: int) -> None:
        is_placed = index >= 0 and bool(np.isfinite(self._on_map[index]).all())
        if is_placed:
            marker.setCenter(QgsPointXY(*self._on_map[index]))
        marker.setVisible(is_placed)

    def _point_at(self, index: int) -> None:
        self._put(self.marker, index)
        self._plot.set_cursor(self._along[index] if index >= 0 else math.nan)
        self.pointed.emit(index)

    def _from_plot(self, x: float) -> None:
        is_on = len(self._along) and not math.isnan(x)
        self._point_at(int(np.abs(self._along - x).argmin()) if is_on else -1)

    def _from_map(self, point: QgsPointXY) -> None:
        if self._is_shown and len(self._along):
            apart = np.hypot(*(self._on_map - tuple(point)).T)
            is_near = apart.min() < _HOVER_PIXELS * self._canvas.mapUnitsPerPixel()
            self._point_at(int(apart.argmin()) if is_near else -1)
