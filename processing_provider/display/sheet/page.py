"""Planning a sheet: which way up, at what scale, and with what on it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qgis.core import QgsLayoutSize, QgsMapLayer, QgsPrintLayout, QgsProject, QgsVectorLayer

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import round_number, rounded
from ..keys import Key
from .area import Area
from .arrangement import PADDING, Arrangement, Block, below, beside, inset
from .blocks import ColourKey, Notes, ScaleAndNorth, TitleBlock
from .frame import draw_map
from .legend import Legend
from .overlays import Overlay, buries_lines, on_the_map, thinned
from .paper import Paper
from .pen import Box, Pen

# Close enough together that the next smaller map is never much smaller.
_SCALES = [1, 1.1, 1.25, 1.4, 1.5, 1.6, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 4, 4.5, 5, 5.5]
_SCALES += [6, 6.5, 7, 7.5, 8, 9, 10]
# The legend's type in points, and the most classes of a layer, tried until the panel fits.
_LEGENDS = ((6.5, 40), (5.5, 400), (5.5, 150), (5.5, 80), (5.5, 40), (5.5, 15), (5.5, 6))
_SMALLEST_MAP = 10.0


class Sheet(NamedTuple):
    """A layout with its own project, which owns the layers. The first of these is on top."""

    project: QgsProject
    layout: QgsPrintLayout
    layers: list[QgsMapLayer]
    scale: float


def scale_text(scale: float) -> str:
    return f"1:{scale:,.0f}".replace(",", " ")


@dataclass
class Page:
    """Call `settle` and then `compose`. Between them, `area` is what the map will show."""

    paper: Paper
    area: Area
    titles: TitleBlock
    notes: list[str]
    project: QgsProject = field(default_factory=QgsProject)

    def __post_init__(self) -> None:
        self.project.setTransformContext(self.area.context)
        self._pen = Pen(QgsPrintLayout(self.project), self.paper.zoom)
        self._pen.layout.initializeDefaults()
        self._legends = list(_LEGENDS)

    def settle(
        self, layers: Sequence[QgsVectorLayer], keys: Sequence[Key], scale: float | None, thin: bool
    ) -> None:
        """The panel leaves room for the map, whose scale and area say what the panel lists."""
        present = self._on_the_map(layers, 0)
        layers = [overlay.layer for overlay in present]
        crowded = [layer for layer in layers if thin and buries_lines(layer, layers)]
        to_come = [_thinned_note(layer, *[layer.featureCount()] * 2) for layer in crowded]
        room = self._arranged(present, keys, [*self.notes, *to_come], scale)[0].room
        self._scale = scale or round_number(self._largest_scale(room), _SCALES, up=True)
        self._cut_to(room)
        drawn = []
        for layer in layers:
            if layer in crowded:
                layer, kept, count = thinned(layer, self.area, self._scale, self.paper.zoom)
                if kept < count:
                    self.notes.append(_thinned_note(layer, kept, count))
                    monitor.info(f"{self.notes[-1]} Untick THIN to draw them all.")
            drawn.append(layer)
        self._overlays = self._on_the_map(drawn, self._scale)

    def _on_the_map(self, layers: Sequence[QgsVectorLayer], scale: float) -> list[Overlay]:
        overlays = []
        for layer in layers:
            if overlay := on_the_map(layer, self.area, scale):
                overlays.append(overlay)
                self.project.addMapLayer(layer, False)
            else:
                monitor.warn(f"Nothing of '{layer.name()}' lies on the map, so it is left out.")
        return overlays

    def _largest_scale(self, room: Box) -> float:
        """The denominator at which the whole area just fits."""
        width, height = self.area.size
        return 1000 * max(width / room.width, height / room.height) / self.paper.zoom

    def _ground(self, room: Box, scale: float) -> tuple[float, float]:
        metres = self.paper.zoom * scale / 1000
        return room.width * metres, room.height * metres

    def _cut_to(self, room: Box) -> None:
        if max(self.area.size) * 1000 / self._scale < _SMALLEST_MAP:
            raise InputError(
                f"At {scale_text(self._scale)} the map would be less than a centimetre across. "
                f"Lower SCALE to about {rounded(self._largest_scale(room))}, or leave it empty."
            )
        self.area = self.area.cut_to(*self._ground(room, self._scale))

    def _arrangements(
        self, legend: Legend, keys: Sequence[Key], notes: Sequence[str], points: float
    ) -> Iterator[Arrangement]:
        rest: list[Block] = [
            ScaleAndNorth(self.area, self.paper.name),
            Notes(notes, points - 1),
            self.titles,
        ]
        first: list[Block] = [legend] if legend else []
        standing: list[Block] = [*first, *([ColourKey(keys, True)] if keys else []), *rest]
        lying: list[Block] = [*first, *([ColourKey(keys, False)] if keys else []), *rest]
        for page in self.paper.ways_up():
            yield from beside(page, standing)
            yield from beside(page, lying)
            yield from below(page, lying)

    def _arranged(
        self,
        overlays: Sequence[Overlay],
        keys: Sequence[Key],
        notes: Sequence[str],
        scale: float | None,
    ) -> tuple[Arrangement, Legend]:
        """That which shows the most of the area at this scale, and else the largest map."""

        def merit(arrangement: Arrangement) -> tuple[float, float]:
            ground = self._ground(arrangement.room, scale) if scale else self.area.size
            shown = math.prod(min(1, part / side) for part, side in zip(ground, self.area.size))
            return round(shown, 6), -self._largest_scale(arrangement.room)

        while self._legends:
            monitor.checkpoint()
            points, most_classes = self._legends[0]
            legend = Legend(self._pen, overlays, points, most_classes)
            # Smaller type comes before leaving classes out.
            is_worth_trying = points == _LEGENDS[-1][0] or not legend.is_cut
            if is_worth_trying and (found := list(self._arrangements(legend, keys, notes, points))):
                return max(found, key=merit), legend
            del self._legends[0]
        raise InputError(
            "The titles, notes and legend would leave too little of the page for the map. Shorten "
            "SUBTITLE or CREDIT, draw fewer LAYERS, or choose a larger PAGE."
        )

    def compose(self, backdrop: QgsMapLayer, keys: Sequence[Key]) -> Sheet:
        arrangement, legend = self._arranged(self._overlays, keys, self.notes, self._scale)
        pen, room = self._pen, arrangement.room
        size = QgsLayoutSize(*(pen.zoom * side for side in arrangement.page))
        pen.layout.pageCollection().page(0).setPageSize(size)
        self.project.addMapLayer(backdrop, False)
        layers = [*(overlay.layer for overlay in self._overlays), backdrop]
        width, height = (1000 * side / self._scale / pen.zoom for side in self.area.size)
        corner = room.x + (room.width - width) / 2, room.y + (room.height - height) / 2
        pen.outline("Border", arrangement.border, 0.4)
        draw_map(pen, Box(*corner, width, height), self.area, layers)
        for number, (block, cell) in enumerate(arrangement.cells, 1):
            pen.outline(f"Panel {number}", cell)
            block.draw(pen, inset(cell, PADDING))
        if legend.is_cut:
            monitor.warn(
                "The legend has no room for all the classes on the map, and says how many it "
                "lists. Choose a larger PAGE, or style the layer with fewer classes."
            )
        return Sheet(self.project, pen.layout, layers, self._scale)


def _thinned_note(layer: QgsVectorLayer, kept: int, count: int) -> str:
    return f"{layer.name()}: {kept:,} of {count:,} points are drawn, so that the lines show."
