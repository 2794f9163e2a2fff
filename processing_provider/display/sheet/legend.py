"""The legend of a sheet's layers, in as many columns as its place has room for."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsMapLayerLegendUtils,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from ... import compat
from .overlays import Overlay
from .pen import Box, Pen, Type, as_text

# Millimetres.
_SYMBOL, _BESIDE_SYMBOL, _BETWEEN_COLUMNS = 6.0, 1.5, 3.2
_INDENT = _SYMBOL + _BESIDE_SYMBOL
# Labels are wrapped to no less than this, to gain a column.
_WRAPPED_LABEL = 18.0
# A further column must save this much height, or it only scatters the legend.
_COLUMN_COST = 1.5
_MOST_LINES = 4
_DATUM = re.compile(r"(?<= m) below .+")
_NAME = "legend/title-label"
# A layer of no more classes than this stays in one column.
_MOST_UNSPLIT = 8


class _Listing(NamedTuple):
    """`labels` are by their index in the layer's legend. A single symbol has none, but the name."""

    layer: QgsVectorLayer
    labels: dict[int, str]
    left_out: int

    @classmethod
    def of(cls, overlay: Overlay, most_classes: int) -> _Listing:
        layer, node = overlay.layer, QgsLayerTreeLayer(overlay.layer)
        entries = layer.legend().createLayerTreeModelLegendNodes(node)
        if len(entries) == 1 and entries[0].isEmbeddedInParent():
            return cls(layer, {}, 0)
        # What follows the classes, such as the keys of diagrams, is always listed.
        further = range(len(layer.renderer().legendSymbolItems()), len(entries))
        shown = [*overlay.classes, *further] if overlay.classes else range(len(entries))
        labels = {
            index: str(entries[index].data(Qt.ItemDataRole.DisplayRole) or "Other")
            for index in shown[:most_classes]
            if index < len(entries)
        }
        if labels and not any(map(_DATUM.search, labels.values())):
            # Only one class of depths says what they are below, and it may not be on the map.
            every = (_DATUM.search(item.label()) for item in layer.renderer().legendSymbolItems())
            in_metres = [index for index, label in labels.items() if label.endswith(" m")]
            if in_metres and (datum := next(filter(None, every), None)):
                labels[in_metres[0]] += datum[0]
        return cls(layer, labels, max(0, len(shown) - most_classes))


class Legend:
    """Each layer lists at most `most_classes`, and says so if it has more."""

    def __init__(
        self, pen: Pen, overlays: Sequence[Overlay], points: float, most_classes: int
    ) -> None:
        self._pen, self._heading, self._entry = pen, Type(points + 0.5, True), Type(points)
        self._listings = [_Listing.of(o, most_classes) for o in overlays if o.classes != []]
        self._widths = [self._unwrapped_width(listing) for listing in self._listings]
        self._best: dict[float, tuple[float, int]] = {}
        self._is_split = any(len(listing.labels) > _MOST_UNSPLIT for listing in self._listings)
        self.is_cut = any(listing.left_out for listing in self._listings)

    def __bool__(self) -> bool:
        return bool(self._listings)

    def _unwrapped_width(self, listing: _Listing) -> float:
        name = listing.layer.name()
        longest = max(map(self._entry.width, listing.labels.values() or [name]))
        return max(self._heading.width(name), _INDENT + longest)

    def height(self, width: float) -> float:
        if width not in self._best:
            unwrapped, wrapped = (
                int((width + _BETWEEN_COLUMNS) / (column + _BETWEEN_COLUMNS))
                for column in (max(self._widths), min(max(self._widths), _INDENT + _WRAPPED_LABEL))
            )
            counts = {unwrapped, (unwrapped + wrapped) // 2, wrapped}
            if not self._is_split:
                counts = set(range(1, len(self._listings) + 1))
            counts = {max(1, min(count, wrapped)) for count in counts}
            sizes = [(self._measured(width, count), count) for count in sorted(counts)]
            self._best[width] = min(sizes, key=lambda size: size[0] + _COLUMN_COST * size[1])
        return self._best[width][0]

    def _measured(self, width: float, columns: int) -> float:
        legend, zoom = self._item(width, columns), self._pen.zoom
        size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
        if columns > 1 and size.width() > zoom * width:
            # Large symbols have taken the labels' room.
            return math.inf
        return float(size.height() / zoom)

    def draw(self, pen: Pen, box: Box) -> None:
        height = self.height(box.width)
        legend = self._item(box.width, self._best[box.width][1])
        legend.setLinkedMap(pen.layout.referenceMap())
        pen.place(legend, "Legend", box._replace(height=height))

    def _item(self, width: float, columns: int) -> QgsLayoutItemLegend:
        legend, zoom, line = QgsLayoutItemLegend(self._pen.layout), self._pen.zoom, self._entry.line
        compat.stop_legend_updates(legend)
        legend.setTitle("")
        legend.setBackgroundEnabled(False)
        legend.setBoxSpace(0)
        legend.setWrapString("\n")
        legend.setLineSpacing(0.5 * zoom)
        legend.setColumnCount(columns)
        legend.setColumnSpace(_BETWEEN_COLUMNS * zoom)
        legend.setSplitLayer(self._is_split)
        legend.setSymbolWidth(_SYMBOL * zoom)
        legend.setSymbolHeight(0.8 * line * zoom)
        compat.set_legend_formats(legend, self._heading.format(zoom), self._entry.format(zoom))
        compat.set_legend_gaps(legend, 2 * zoom, 0.4 * line * zoom, _BESIDE_SYMBOL * zoom)
        room = width - (columns - 1) * _BETWEEN_COLUMNS
        across = room / columns
        narrow = [need for need in self._widths if need < across]
        if len(narrow) < columns == len(self._listings) and not self._is_split:
            # A layer of short labels leaves the rest of its column to the others.
            across = (room - sum(narrow)) / (columns - len(narrow))
        root = legend.model().rootGroup()
        root.clear()
        for listing in self._listings:
            root.addChildNode(self._node(listing, across))
        return legend

    def _node(self, listing: _Listing, width: float) -> QgsLayerTreeLayer:
        layer, labels, left_out = listing
        node = QgsLayerTreeLayer(layer)
        if not labels:
            node.setCustomProperty(_NAME, _wrapped(layer.name(), self._entry, width - _INDENT))
            return node
        count = f"\n({len(labels)} of {len(labels) + left_out:,})" * bool(left_out)
        node.setCustomProperty(_NAME, _wrapped(layer.name(), self._heading, width) + count)
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(labels))
        for index, label in labels.items():
            text = _wrapped(label, self._entry, width - _INDENT)
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, index, text)
        return node


def _wrapped(text: str, kind: Type, width: float) -> str:
    return as_text("\n".join(kind.wrapped(text, width, _MOST_LINES)))
