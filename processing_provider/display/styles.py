"""Layer styles. Each is worked out in the run's thread and applied later in the main one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any, Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtGui import QColor

Styler = Callable[[QgsMapLayer], None]

# From shallow or low to deep or high.
CLASS_COLOURS = ("#ffe93d", "#9ad93c", "#2fb58a", "#2586a8", "#3b4fa0", "#40105e")
MARK_COLOURS = (
    "#000000",
    "#d0002a",
    "#e377c2",
    "#7b3294",
    "#8c564b",
    "#009e73",
    "#f0c400",
    "#17becf",
)
_ABOVE_GROUND = "#e0112d"
STATUS_COLOURS = {"mapped": "#00b85c", "extension": "#ff9d00", "new": "#ff35b5"}
# The legend's label, colour, pen and width in mm of a sure line.
STRUCTURE_LOOKS = {
    "contact": ("Contact", "#000000", "solid", 0.4),
    "ridge": ("Ridge: dyke or bed", "#d0002a", "solid", 0.55),
    "trough": ("Trough: demagnetised zone or reversed dyke", "#0050e0", "dash dot", 0.55),
    "offset": ("Offset: fault", "#000000", "dash", 0.85),
    "artefact": ("Artefact: survey line", "#707070", "dot", 0.4),
}
# Lines must show on the dark ridges that they trace, and on white.
LINE_COLOUR = "#00c2b0"


def pseudocolour(stops: Sequence[tuple[float, str]]) -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        (low, first), (high, last) = stops[0], stops[-1]
        inner = [QgsGradientStop((v - low) / (high - low), QColor(c)) for v, c in stops[1:-1]]
        ramp = QgsColorRampShader(
            low, high, QgsGradientColorRamp(QColor(first), QColor(last), False, inner)
        )
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(v, QColor(c), _label(v, high - low))
                for v, c in stops
            ]
        )
        legend = ramp.legendSettings()
        legend.setMinimumLabel(_label(low, high - low))
        legend.setMaximumLabel(_label(high, high - low))
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)

    return apply


def graduated_points(field: str, values: Any, size: float, unit: str = "") -> Styler:
    """Classes of equal count."""
    import numpy as np

    shares = np.linspace(0, 1, len(CLASS_COLOURS) + 1)
    bounds = np.unique(np.quantile(values, shares)).tolist() if len(values) else [0.0]
    span = bounds[-1] - bounds[0]
    # Formats that round their numbers must not lose the first and the last point.
    margin = 1e-6 * max(abs(bounds[0]), abs(bounds[-1]), 1e-9)
    bounds = [bounds[0] - margin, *bounds[1:-1], bounds[-1] + margin]

    def apply(layer: QgsMapLayer) -> None:
        ranges = []
        for low, high, colour in zip(bounds, bounds[1:], CLASS_COLOURS):
            outline = {"outline_color": "#202020", "outline_width": "0.1"}
            marker = {
                "color": colour,
                "size": str(size),
                **(outline if size > 1.3 else {"outline_style": "no"}),
            }
            label = f"{_label(low, span)} – {_label(high, span)} {unit}".strip()
            ranges.append(QgsRendererRange(low, high, QgsMarkerSymbol.createSimple(marker), label))
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))

    return apply


def categorized_points(field: str, values: Sequence[str]) -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        looks = (
            {"color": colour, "size": "1.6", "outline_style": "no"}
            for colour in cycle(MARK_COLOURS)
        )
        categories = [
            QgsRendererCategory(value, QgsMarkerSymbol.createSimple(look), value)
            for value, look in zip(values, looks)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))

    return apply


def depths(field: str, values: Any, size: float) -> Styler:
    """Classes of equal count, and one of their own for sources that came out above the ground."""
    import numpy as np

    values = np.asarray(values, float)
    buried = graduated_points(field, values[values >= 0], size, "m")

    def apply(layer: QgsMapLayer) -> None:
        buried(layer)
        if (values < 0).any():
            look = {
                "name": "cross2",
                "color": _ABOVE_GROUND,
                "outline_color": _ABOVE_GROUND,
                "outline_width": "0.3",
                "size": str(size),
            }
            symbol = QgsMarkerSymbol.createSimple(look)
            above = QgsRendererRange(
                1.001 * float(values.min()), -1e-12, symbol, "Above the ground"
            )
            classes = layer.renderer().ranges() if (values >= 0).any() else []
            layer.setRenderer(QgsGraduatedSymbolRenderer(field, [above, *classes]))

    return apply


def lines() -> Styler:
    return lambda layer: layer.setRenderer(QgsSingleSymbolRenderer(_line(LINE_COLOUR, 0.35)))


def categorized_lines(field: str, colours: dict[Any, str], unit: str = "") -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        categories = [
            QgsRendererCategory(value, _line(colour, 0.45), f"{value:g} {unit}" if unit else value)
            for value, colour in colours.items()
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))

    return apply


def structures() -> Styler:
    """A white casing sets each line off from any ramp."""

    def apply(layer: QgsMapLayer) -> None:
        categories = []
        for kind, (label, colour, pen, width) in STRUCTURE_LOOKS.items():
            symbol = _line("#ffffff", width + 0.45)
            core = {"color": colour, "width": str(width), "line_style": pen, "capstyle": "flat"}
            symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(core))
            weight = f'{symbol.width():g} * (0.4 + 0.6 * coalesce("confidence", 1))'
            symbol.setDataDefinedWidth(QgsProperty.fromExpression(weight))
            categories.append(QgsRendererCategory(kind, symbol, label, kind != "artefact"))
        layer.setRenderer(QgsCategorizedSymbolRenderer("kind", categories))

    return apply


def lines_by_height(heights: Sequence[float]) -> Styler:
    last = len(CLASS_COLOURS) - 1
    picks = (round(1 + (last - 1) * i / max(1, len(heights) - 1)) for i in range(len(heights)))
    return categorized_lines("height", dict(zip(heights, (CLASS_COLOURS[i] for i in picks))), "m")


def outlines() -> Styler:
    look = {"style": "no", "outline_color": "#000000", "outline_width": "0.4"}
    return lambda layer: layer.setRenderer(
        QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look))
    )


def _line(colour: str, width: float) -> QgsLineSymbol:
    look = {"color": colour, "width": str(width), "capstyle": "round", "joinstyle": "round"}
    return QgsLineSymbol.createSimple(look)


def _label(value: float, span: float) -> str:
    """With as many decimals as tell a hundredth of `span`."""
    decimals = max(0, 2 - math.floor(math.log10(span))) if span > 0 else 2
    return f"{value:.{decimals}f}" if decimals < 7 else f"{value:.3g}"
