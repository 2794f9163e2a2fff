"""The blocks of a sheet's panel. Each tells its height at a width, and draws itself."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import QgsLayoutItemScaleBar, QgsLayoutPoint, QgsLayoutSize

from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import round_number
from ... import compat
from ..keys import (
    MIXING,
    Drawing,
    Key,
    lying_bar,
    north_arrow,
    range_text,
    standing_bar,
    ternary_triangle,
)
from .area import Area
from .frame import MAP
from .pen import Box, Pen, Type

# Millimetres.
_GAP, _LOGO_HEIGHT, _STANDING_LENGTH = 1.0, 11.0, 56.0
_TITLE_POINTS = (13, 11.5, 10, 9, 8)
_TITLE_HEIGHT, _NARROWEST_TITLE = 15.0, 52.0
_MOST_TITLE_LINES = 9


class Logo(NamedTuple):
    content: bytes
    kind: Any


class TitleBlock:
    """`details` are rows such as ("Date", "3 May 2026")."""

    def __init__(
        self, title: str, subtitle: str, details: Sequence[tuple[str, str]], logo: Logo | None
    ) -> None:
        self.title, self._subtitle, self._details, self._logo = title, subtitle, details, logo
        self._second, self._small = Type(8), Type(6.5)
        lines = Type(_TITLE_POINTS[-1], True).wrapped(title, _NARROWEST_TITLE)
        if len(lines) > _MOST_TITLE_LINES:
            raise InputError(
                f"The title has {len(title):,} characters, too many for the title block. Shorten "
                "TITLE to about 200, and move the rest to SUBTITLE or CREDIT."
            )

    def _paragraphs(self, width: float) -> list[tuple[str, str, Type]]:
        """The title is in the largest type that keeps it to a few lines, and its words whole."""
        for points in _TITLE_POINTS:
            kind = Type(points, True)
            is_low = len(kind.wrapped(self.title, width)) * kind.line <= _TITLE_HEIGHT
            if is_low and max(map(kind.width, self.title.split()), default=0) <= width:
                break
        parts = [("Title", self.title, kind), ("Subtitle", self._subtitle, self._second)]
        return [part for part in parts if part[1]]

    def _indent(self) -> float:
        return max((self._small.width(name) for name, _ in self._details), default=0) + 2 * _GAP

    def height(self, width: float) -> float:
        heights = [_LOGO_HEIGHT + _GAP] * bool(self._logo)
        for _, text, kind in self._paragraphs(width):
            heights.append(len(kind.wrapped(text, width)) * kind.line + _GAP)
        for _, text in self._details:
            heights.append(
                len(self._small.wrapped(text, width - self._indent())) * self._small.line
            )
        return sum(heights)

    def draw(self, pen: Pen, box: Box) -> None:
        x, y, width, _ = box
        if self._logo:
            pen.picture("Logo", *self._logo, Box(x, y, width, _LOGO_HEIGHT))
            y += _LOGO_HEIGHT + _GAP
        for name, text, kind in self._paragraphs(width):
            y += pen.text(name, text, kind, x, y, width) + _GAP
        y += box.height - self.height(width)
        indent = self._indent()
        for name, text in self._details:
            pen.text(f"{name}: heading", name, self._small, x, y, indent)
            y += pen.text(name, text, self._small, x + indent, y, width - indent)


class Notes:
    def __init__(self, notes: Sequence[str], points: float) -> None:
        self._notes, self._type = notes, Type(points)

    def height(self, width: float) -> float:
        lines = sum(len(self._type.wrapped(note, width)) for note in self._notes)
        return lines * self._type.line

    def draw(self, pen: Pen, box: Box) -> None:
        pen.text("Notes", "\n".join(self._notes), self._type, box.x, box.y, box.width)


class ColourKey:
    """A colour bar under its heading, or the triangle of a ternary picture."""

    def __init__(self, keys: Sequence[Key], standing: bool) -> None:
        self._keys, self._standing = keys, standing
        self._drawings: dict[float, Drawing] = {}
        if len(keys) == 1:
            _, quantity, unit = keys[0]
            self._heading, self._type = f"{quantity} ({unit})" if unit else quantity, Type(7, True)
        else:
            named = zip(("Red", "Green", "Blue"), keys)
            rows = [f"{colour}: {key.quantity}, {range_text(key)}" for colour, key in named]
            self._heading, self._type = "\n".join([*rows, MIXING]), Type(6.5)

    def _drawing(self, width: float) -> Drawing:
        if width not in self._drawings:
            scale = self._keys[0].scale
            if len(self._keys) > 1:
                self._drawings[width] = ternary_triangle(40 if self._standing else 16)
            elif self._standing:
                self._drawings[width] = standing_bar(scale, width, _STANDING_LENGTH)
            else:
                self._drawings[width] = lying_bar(scale, width)
        return self._drawings[width]

    def height(self, width: float) -> float:
        heading = len(self._type.wrapped(self._heading, width)) * self._type.line
        return heading + _GAP + self._drawing(width).height

    def draw(self, pen: Pen, box: Box) -> None:
        heading = pen.text("Colour bar: heading", self._heading, self._type, *box[:3])
        drawing = self._drawing(box.width)
        pen.drawing("Colour bar", drawing, Box(box.x, box.y + heading + _GAP, *drawing[1:]))


class ScaleAndNorth:
    """The figure and the bar follow the map, should its scale be changed in the layout."""

    _ARROW, _HEIGHT, _LONGEST_BAR = 7.0, 11.2, 60.0

    def __init__(self, area: Area, page: str) -> None:
        self._area, self._page, self._type = area, page, Type(6.5)

    def height(self, width: float) -> float:
        return self._HEIGHT

    def draw(self, pen: Pen, box: Box) -> None:
        area, frame, y = (
            self._area,
            pen.layout.referenceMap(),
            box.y + (box.height - self._HEIGHT) / 2,
        )
        arrow = pen.drawing("North arrow", north_arrow(), Box(box.x, y, self._ARROW, self._HEIGHT))
        arrow.setPictureRotation(area.north)
        x, width = box.x + self._ARROW + 2, box.width - self._ARROW - 2
        scale = 1000 * area.size[0] / frame.rect().width()
        figure = f"{scale:,.0f}".replace(",", " ")
        if area.crs.isValid() and not area.crs.isGeographic():
            # QGIS's own scale takes the CRS's unit at its word.
            number = f"round(item_variables('{MAP}')['map_scale'] * {scale / frame.scale():.12f})"
            figure = rf"[% regexp_replace(to_string({number}), '(\\d)(?=(\\d{{3}})+$)', '\\1 ') %]"
        words = f"1:{figure} on {self._page}"
        pen.label("Scale", words, self._type, Box(x + 1, y + 0.3, width - 1, self._type.line))
        # The last label and the unit stand out beyond the bar.
        length = min(self._LONGEST_BAR, width - 14)
        self._bar(pen, x, y + 3.2, length, pen.zoom * scale / 1000)

    def _bar(self, pen: Pen, x: float, y: float, longest: float, metres_per_mm: float) -> None:
        most_metres = longest * metres_per_mm
        label = self._type.width(
            f"{most_metres / 1000 if most_metres > 2000 else most_metres:,.0f}"
        )
        segment = round_number(max(longest / 5.5, label + 2) * metres_per_mm, up=True)
        per_label = 1000 if segment >= 500 else 1
        bar = QgsLayoutItemScaleBar(pen.layout)
        bar.setId("Scale bar")
        pen.layout.addLayoutItem(bar)
        bar.setStyle("Single Box")
        bar.setLinkedMap(pen.layout.referenceMap())
        # In map units, which are converted here, so that it is right in any CRS and in none.
        bar.setUnits(compat.MAP_UNITS)
        bar.setUnitsPerSegment(segment / self._area.metres)
        bar.setMapUnitsPerScaleBarUnit(per_label / self._area.metres)
        bar.setUnitLabel("km" if per_label > 1 else "m")
        bar.setNumberOfSegments(int(most_metres / segment))
        bar.setNumberOfSegmentsLeft(0)
        bar.setBoxContentSpace(0.5 * pen.zoom)
        bar.setHeight(1.6 * pen.zoom)
        bar.setLabelBarSpace(0.9 * pen.zoom)
        bar.setTextFormat(Type(6).format(pen.zoom))
        # It grows to the least size that holds it.
        bar.attemptResize(QgsLayoutSize(1, 1))
        bar.attemptMove(QgsLayoutPoint(x * pen.zoom, y * pen.zoom))
