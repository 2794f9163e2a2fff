"""A Matplotlib figure over a distance axis, with a cursor, a zoom and a chosen stretch."""

from __future__ import annotations

import math
from typing import Any, Callable

import numpy as np
from qgis.PyQt.QtCore import QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..processing_provider.run.parameters import tr

Span = tuple[float, float]
# Fills a figure with axes that share their x, for the given stretch of it.
Draw = Callable[[Any, Span], None]

COLOURS = ("#123a75", "#d3402f", "#009e73", "#e08a00", "#7b3294", "#17a5bf", "#8c564b")
FONT_SIZE = 8
_DPI = 96
# Inches at the left, bottom, right and top. Fitting them to the labels would double the time.
_MARGINS = 0.8, 0.42, 0.15, 0.08
# In finding what was clicked, a miss up or down counts for this much of one to the side.
_RISE_WEIGHT = 0.25
_ZOOM_PER_NOTCH, _MOST_ZOOM = 1.4, 1e5


def plain(text: str) -> str:
    """A user's text, which Matplotlib must neither set as mathematics nor leave out of a legend."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def figure_of(draw: Draw, span: Span, inches: tuple[float, float], dpi: float) -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(inches, dpi)
    FigureCanvasAgg(figure)
    (left, bottom, right, top), (width, height) = _MARGINS, inches
    figure.subplots_adjust(
        left / width, bottom / height, 1 - right / width, 1 - top / height, hspace=0.12
    )
    draw(figure, span)
    for axes in figure.axes:
        axes.set_xlim(span)
        axes.grid(color="#e4e4e4", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=FONT_SIZE)
        axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))
        axes.xaxis.label.set_size(FONT_SIZE)
        axes.yaxis.label.set_size(FONT_SIZE)
    return figure


def add_legend(axes: Any) -> None:
    axes.legend(loc="upper right", fontsize=FONT_SIZE, ncol=3, framealpha=0.7, borderpad=0.25)


def _position(event: Any) -> Any:
    return event.position() if hasattr(event, "position") else event.pos()


class Plot(QWidget):
    """`hovered` gives the x under the mouse, or NaN. `dragged` gives the ends of a drag."""

    hovered = pyqtSignal(float)
    dragged = pyqtSignal(float, float)

    def __init__(self) -> None:
        super().__init__(mouseTracking=True, minimumWidth=240, minimumHeight=140)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.draw: Draw | None = None
        self.span = self._whole = 0.0, 1.0
        self.figure: Any = None
        self.cursor_at = math.nan
        self._image: QImage | None = None
        self._clicked = 0.0, 0.0
        self._hint, self._chosen, self._pressed = "", (math.nan, math.nan), math.nan

    def sizeHint(self) -> QSize:
        return QSize(600, 200)

    def show_hint(self, text: str) -> None:
        self.draw, self._hint = None, text
        self.redraw()

    def show_figure(self, draw: Draw, whole: Span, keep_zoom: bool = False) -> None:
        whole = whole if whole[1] > whole[0] else (whole[0] - 1, whole[0] + 1)
        if not keep_zoom:
            self.span = whole
        self.draw, self._whole = draw, whole
        self.redraw()

    def redraw(self) -> None:
        self._image = self.figure = None
        self.update()

    def set_cursor(self, x: float) -> None:
        self.cursor_at = x
        self.update()

    def set_chosen(self, start: float = math.nan, end: float = math.nan) -> None:
        self._chosen = start, end
        self.update()

    def _frame(self) -> QRectF:
        left, bottom, right, top = (_DPI * margin for margin in _MARGINS)
        return QRectF(self.rect()).adjusted(left, top, -right, -bottom)

    def pixel_of(self, x: float) -> float:
        frame, (start, end) = self._frame(), self.span
        return float(frame.left() + frame.width() * (x - start) / (end - start))

    def _x_at(self, event: Any) -> float:
        frame, (start, end) = self._frame(), self.span
        share = min(1.0, max(0.0, (_position(event).x() - frame.left()) / frame.width()))
        return float(start + share * (end - start))

    def clicked_among(self, x: np.ndarray, y: np.ndarray) -> int:
        """Of these points of the top axes, the nearest to the last click, so a spike can be hit."""
        apart = np.abs(x - self._clicked[0]) * self._frame().width() / (self.span[1] - self.span[0])
        if self.figure is not None:
            axes, height = self.figure.axes[0], self.figure.bbox.height
            up = height * (1 - self._clicked[1] / self.height())
            if up >= axes.bbox.ymin:
                places = axes.transData.transform(np.column_stack([x, y.clip(*axes.get_ylim())]))
                rise = np.nan_to_num(places[:, 1], nan=axes.bbox.ymin) - up
                apart = np.hypot(apart, _RISE_WEIGHT * rise / self.devicePixelRatioF())
        return int(apart.argmin())

    def _render(self, draw: Draw) -> None:
        ratio, inches = self.devicePixelRatioF(), (self.width() / _DPI, self.height() / _DPI)
        try:
            self.figure = figure_of(draw, self.span, inches, _DPI * ratio)
        except ImportError:
            self.show_hint(tr("This plot needs Matplotlib, which this QGIS lacks."))
            return
        pixels, size = self.figure.canvas.print_to_buffer()
        self._image = QImage(pixels, *size, QImage.Format.Format_RGBA8888).copy()
        self._image.setDevicePixelRatio(ratio)

    def paintEvent(self, _: Any) -> None:
        if self.draw and self._image is None:
            self._render(self.draw)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("white"))
            if self._image is None:
                painter.setPen(QColor("#606060"))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), int(flags), self._hint)
                return
            painter.drawImage(0, 0, self._image)
            painter.setClipRect(self._frame())
            self._shade(painter, self._chosen, 2, QColor(255, 190, 0, 90))
            self._shade(painter, (self.cursor_at,) * 2, 0.5, QColor("#202020"))

    def _shade(self, painter: QPainter, span: Span, margin: float, colour: QColor) -> None:
        if not math.isnan(span[0]):
            left, right = sorted(map(self.pixel_of, span))
            box = QRectF(left - margin, 0, right - left + 2 * margin, self.height())
            painter.fillRect(box, colour)

    def resizeEvent(self, _: Any) -> None:
        self.redraw()

    def mousePressEvent(self, event: Any) -> None:
        if self.draw and event.button() == Qt.MouseButton.LeftButton:
            self._pressed = self._x_at(event)
            self._clicked = self._pressed, _position(event).y()
            self.dragged.emit(self._pressed, self._pressed)

    def mouseMoveEvent(self, event: Any) -> None:
        if self.draw:
            self.hovered.emit(x := self._x_at(event))
            if event.buttons() & Qt.MouseButton.LeftButton and not math.isnan(self._pressed):
                self.dragged.emit(*sorted((self._pressed, x)))

    def mouseReleaseEvent(self, _: Any) -> None:
        self._pressed = math.nan

    def leaveEvent(self, _: Any) -> None:
        self.hovered.emit(math.nan)

    def wheelEvent(self, event: Any) -> None:
        """Zooms about the mouse."""
        (start, end), (first, last), x = self.span, self._whole, self._x_at(event)
        width = (end - start) / _ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120)
        width = min(last - first, max(width, (last - first) / _MOST_ZOOM))
        start = min(last - width, max(first, x - width * (x - start) / (end - start)))
        self.span = start, start + width
        self.redraw()
