"""Putting text, drawings and rules on a page. Users' text stays text."""

from __future__ import annotations

import base64
import re
from typing import Any, NamedTuple

from qgis.core import (
    QgsFillSymbol,
    QgsLayoutItemLabel,
    QgsLayoutItemPicture,
    QgsLayoutItemShape,
    QgsPrintLayout,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ... import compat
from ..keys import Drawing

_MM_PER_POINT = 25.4 / 72
# A layout rounds the size of its type, so text may come out this much larger than measured.
_LEEWAY = 1.05
_UNSEEN = "\u2060"


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def as_text(text: str) -> str:
    """An invisible character keeps QGIS from running what looks like an expression or a date."""
    return text.replace("[%", f"[{_UNSEEN}%").replace("$CURRENT", f"${_UNSEEN}CURRENT")


class Type:
    """A size and weight of type, which measures text in millimetres."""

    def __init__(self, points: float, bold: bool = False) -> None:
        self.points, self._bold = points, bold
        font = self._font(1)
        font.setPixelSize(100)
        self._metrics, self._mm = QFontMetricsF(font), points * _MM_PER_POINT / 100
        self._known: dict[tuple[str, float], list[str]] = {}
        self.line = float(1.02 * self._metrics.lineSpacing() * self._mm)

    def _font(self, zoom: float) -> QFont:
        font = QFont()
        font.setStyleHint(QFont.StyleHint.SansSerif)
        font.setPointSizeF(self.points * zoom)
        font.setBold(self._bold)
        return font

    def format(self, zoom: float) -> QgsTextFormat:
        text = QgsTextFormat.fromQFont(self._font(zoom))
        text.setColor(QColor("black"))
        return text

    def width(self, text: str) -> float:
        return float(_LEEWAY * self._metrics.horizontalAdvance(text) * self._mm)

    def wrapped(self, text: str, width: float, most_lines: int | None = None) -> list[str]:
        """A word longer than a line is broken. What is beyond `most_lines` gives way to '…'."""
        if (text, width) not in self._known:
            self._known[text, width] = self._lines(text, width)
        lines = self._known[text, width]
        if most_lines and len(lines) > most_lines:
            return [*lines[: most_lines - 1], f"{lines[most_lines - 1][:-2]}…"]
        return lines

    def _lines(self, text: str, width: float) -> list[str]:
        lines = []
        for paragraph in text.splitlines():
            rest = re.sub(r"[\x00-\x20]+", " ", paragraph).strip()
            while rest:
                end = self._fitting(rest, width)
                if end < len(rest):
                    end = max(rest.rfind(" ", 0, end + 1), rest.rfind("_", 0, end) + 1) or end
                lines.append(rest[:end])
                rest = rest[end:].lstrip(" ")
        return lines

    def _fitting(self, text: str, width: float) -> int:
        """How many of its characters fit, and at least one."""
        # No letter is narrower than a twentieth of the line's height.
        low, high = 1, min(len(text), int(20 * width / self.line) + 1)
        if self.width(text[:high]) <= width:
            return high
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self.width(text[:middle]) <= width else (low, middle - 1)
        return low


class Pen:
    """Lengths are millimetres as on A4. On a larger page, `zoom` enlarges them and the type."""

    def __init__(self, layout: QgsPrintLayout, zoom: float) -> None:
        self.layout, self.zoom = layout, zoom

    def place(self, item: Any, name: str, box: Box) -> None:
        """`name` is what the layout's list of items calls it."""
        item.setId(name)
        self.layout.addLayoutItem(item)
        item.attemptSetSceneRect(QRectF(*(self.zoom * length for length in box)))

    def text(self, name: str, text: str, kind: Type, x: float, y: float, width: float) -> float:
        """Returns the height that it took."""
        lines = kind.wrapped(text, width)
        if lines:
            # Unwrapped text is easier to edit, but a layout cannot break a long word.
            is_breakable = all(kind.width(word) <= width for word in text.split())
            words = text.strip() if is_breakable and text.isprintable() else "\n".join(lines)
            self.label(name, as_text(words), kind, Box(x, y, width, len(lines) * kind.line))
        return len(lines) * kind.line

    def label(self, name: str, template: str, kind: Type, box: Box) -> None:
        """QGIS runs the expressions in `template`."""
        label = QgsLayoutItemLabel(self.layout)
        label.setText(template)
        label.setMargin(0)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        compat.set_label_format(label, kind.format(self.zoom))
        self.place(label, name, box._replace(height=box.height + kind.line / 2))

    def drawing(self, name: str, drawing: Drawing, box: Box) -> QgsLayoutItemPicture:
        return self.picture(name, drawing.svg.encode(), compat.SVG_PICTURE, box)

    def picture(self, name: str, content: bytes, kind: Any, box: Box) -> QgsLayoutItemPicture:
        """It is kept inside the layout, which so needs no file."""
        picture = QgsLayoutItemPicture(self.layout)
        picture.setPicturePath(f"base64:{base64.b64encode(content).decode()}", kind)
        self.place(picture, name, box)
        return picture

    def outline(self, name: str, box: Box, width: float = 0.15) -> None:
        shape = QgsLayoutItemShape(self.layout)
        shape.setShapeType(QgsLayoutItemShape.Shape.Rectangle)
        look = {"style": "no", "outline_color": "#000000", "joinstyle": "miter"}
        shape.setSymbol(
            QgsFillSymbol.createSimple({**look, "outline_width": f"{width * self.zoom:.2f}"})
        )
        self.place(shape, name, box)
        # A click in the layout designer then takes what lies inside it.
        shape.setLocked(True)
