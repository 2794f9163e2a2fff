"""Layer styles. Each is worked out in the run's thread and applied later in the main one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any, Callable

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsMultiBandColorRenderer,
    QgsProperty,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtGui import QColor, qGray

from .. import compat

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
STATUS_COLOURS = {"mapped": "#008a3c", "extension": "#f07800", "new": "#0050e0"}
_IS_FAULT = "\"kind\" = 'offset'"
# The legend's label, colour, pen and width in mm of a sure line.
STRUCTURE_LOOKS = {
    "contact": ("Contact", "#000000", "solid", 0.45),
    "ridge": ("Ridge: dyke or bed", "#d0002a", "solid", 0.3),
    "trough": ("Trough: demagnetised zone or reversed dyke", "#0050e0", "dash dot", 0.45),
    "offset": ("Offset: fault", "#ffe600", "solid", 1.0),
    "artefact": ("Artefact: survey line", "#707070", "dot", 0.4),
}
_IN_GRAVITY = {
    "ridge": "Ridge: dense dyke or bed",
    "trough": "Trough: light bed, channel or fault zone",
}
_FIELD_CLASSES = 8


def structure_label(kind: str, gravity: bool) -> str:
    return (gravity and _IN_GRAVITY.get(kind)) or STRUCTURE_LOOKS[kind][0]


def pseudocolour(stops: Sequence[tuple[float, str, str]], band: int = 1) -> Styler:
    """`stops` are the value, colour and label of each line of the legend."""

    def apply(layer: QgsMapLayer) -> None:
        (low, first, _), (high, last, _) = stops[0], stops[-1]
        inner = [QgsGradientStop((v - low) / (high - low), QColor(c)) for v, c, _ in stops[1:-1]]
        ramp = QgsColorRampShader(
            low, high, QgsGradientColorRamp(QColor(first), QColor(last), False, inner)
        )
        ramp.setColorRampItemList(
            [QgsColorRampShader.ColorRampItem(v, QColor(c), label) for v, c, label in stops]
        )
        # QGIS's continuous legend labels only its ends, and is linear where the scale is not.
        ramp.legendSettings().setUseContinuousLegend(False)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        _smooth(layer)

    return apply


def picture() -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        renderer = QgsMultiBandColorRenderer(layer.dataProvider(), 1, 2, 3)
        renderer.setAlphaBand(4)
        layer.setRenderer(renderer)
        _smooth(layer)

    return apply


def _smooth(layer: QgsMapLayer) -> None:
    """Else a zoomed-out grid is speckled, and a zoomed-in one is a mosaic."""
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())


def graduated_points(
    field: str,
    values: Any,
    size: float,
    unit: str = "",
    colours: Sequence[str] = (),
    cased: bool = True,
) -> Styler:
    """Classes of about equal count, between round values. A casing sets them off from any ramp.

    Without `colours`, each has the colour that its values would have in a grid of the field.
    """
    import numpy as np

    from ...algorithms.core.round_numbers import roundest, to_figures
    from .colours import class_colours, number_text

    values = np.asarray(values if len(values) else [0.0])[:: 1 + len(values) // 200_000]
    count = len(colours) or _FIELD_CLASSES
    shares = np.linspace(0, 1, count + 1)[1:-1, None] + np.array([-0.2, 0, 0.2]) / count
    inner = sorted({roundest(*trio) for trio in np.quantile(values, shares).tolist()})
    inner = [bound for bound in inner if values.min() < bound < values.max()]
    texts = [number_text(bound) for bound in inner]
    labels = [f"{a} – {b}" for a, b in zip(texts, texts[1:])]
    labels = (
        [f"≤ {texts[0]}", *labels, f"> {texts[-1]}"]
        if texts
        else [number_text(to_figures(values.mean(), 4))]
    )
    # The sample, or a format that rounds, must not leave the extreme points without a class.
    beyond = 1e3 * (np.ptp(values) + np.abs(values).max() + 1e-9)
    bounds = [-beyond, *inner, beyond]
    colours = colours or class_colours(values, inner)

    def apply(layer: QgsMapLayer) -> None:
        ranges = [
            QgsRendererRange(low, high, _marker(colour, size, cased), f"{label} {unit}".strip())
            for low, high, colour, label in zip(bounds, bounds[1:], colours, labels)
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))

    return apply


def _marker(colour: str, size: float, cased: bool = True) -> QgsMarkerSymbol:
    """Dark ones are ringed with white, and light ones with black."""
    ring = "#ffffff" if qGray(QColor(colour).rgb()) < 110 else "#101010"
    look = (
        {"outline_color": ring, "outline_width": f"{size / 11:.2f}"}
        if cased
        else {"outline_style": "no"}
    )
    return QgsMarkerSymbol.createSimple({"color": colour, "size": str(size), **look})


def edge_points(values: Any, is_deep: bool) -> Styler:
    """Those of a continued field are larger, and of other colours, than those at survey height."""
    colours = ("#3fc400", "#8cf000", "#e0ff30") if is_deep else ("#0a7cff", "#00a4ff", "#00ccff")
    return graduated_points("value", values, 0.9 if is_deep else 0.5, colours=colours, cased=False)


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


def depths(field: str, values: Any, size: float, datum: str = "") -> Styler:
    """Classes of equal count, and one of their own for sources that came out above the ground.

    The legend's first class names the `datum`, such as "the ground".
    """
    import numpy as np

    values = np.asarray(values, float)
    buried = graduated_points(field, values[values >= 0], size, "m", CLASS_COLOURS)

    def apply(layer: QgsMapLayer) -> None:
        buried(layer)
        if datum:
            ranges = layer.renderer().ranges()
            layer.renderer().updateRangeLabel(0, f"{ranges[0].label()} below {datum}")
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
            layer.renderer().updateRangeLowerValue(0, 0.0)
            classes = layer.renderer().ranges() if (values >= 0).any() else []
            layer.setRenderer(QgsGraduatedSymbolRenderer(field, [above, *classes]))

    return apply


def lines() -> Styler:
    return lambda layer: layer.setRenderer(QgsSingleSymbolRenderer(_cased("#000000", 0.3)))


def categorized_lines(field: str, colours: dict[Any, str], unit: str = "") -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        categories = [
            QgsRendererCategory(value, _cased(colour, 0.45), f"{value:g} {unit}" if unit else value)
            for value, colour in colours.items()
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))

    return apply


def three_bands(numbers: Sequence[int]) -> Styler:
    """As red, green and blue, each from 0 to 1."""

    def stretch() -> QgsContrastEnhancement:
        enhancement = QgsContrastEnhancement(compat.FLOAT32)
        enhancement.setContrastEnhancementAlgorithm(compat.STRETCH_TO_LIMITS)
        enhancement.setMinimumValue(0)
        enhancement.setMaximumValue(1)
        return enhancement

    def apply(layer: QgsMapLayer) -> None:
        renderer = QgsMultiBandColorRenderer(layer.dataProvider(), *numbers)
        renderer.setRedContrastEnhancement(stretch())
        renderer.setGreenContrastEnhancement(stretch())
        renderer.setBlueContrastEnhancement(stretch())
        layer.setRenderer(renderer)

    return apply


def structures(gravity: bool = False) -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        categories = []
        for kind, (_, colour, pen, width) in STRUCTURE_LOOKS.items():
            symbol, label = _cased(colour, width, pen), structure_label(kind, gravity)
            weight = f'{symbol.width():g} * (0.4 + 0.6 * coalesce("confidence", 1))'
            symbol.setDataDefinedWidth(QgsProperty.fromExpression(weight))
            categories.append(QgsRendererCategory(kind, symbol, label, kind != "artefact"))
        renderer = QgsCategorizedSymbolRenderer("kind", categories)
        # Faults are drawn last, over the beds that they cut.
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(_IS_FAULT)]))
        renderer.setOrderByEnabled(True)
        layer.setRenderer(renderer)

    return apply


def unsolved(reasons: Sequence[str]) -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        look = {"name": "cross2", "size": "2", "outline_width": "0.4"}
        categories = [
            QgsRendererCategory(
                reason, QgsMarkerSymbol.createSimple({**look, "outline_color": colour}), reason
            )
            for reason, colour in zip(reasons, cycle(MARK_COLOURS))
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("reason", categories))

    return apply


def lines_by_height(heights: Sequence[float]) -> Styler:
    last = len(CLASS_COLOURS) - 1
    picks = (round(1 + (last - 1) * i / max(1, len(heights) - 1)) for i in range(len(heights)))
    return categorized_lines("height", dict(zip(heights, (CLASS_COLOURS[i] for i in picks))), "m")


def outlines() -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        symbol = QgsFillSymbol.createSimple(
            {"style": "no", "outline_color": "#ffffff", "outline_width": "0.8"}
        )
        symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer(QColor("#000000"), 0.4))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))

    return apply


def _cased(colour: str, width: float, pen: str = "solid") -> QgsLineSymbol:
    """A casing sets a line off from any ramp: white round a dark one, and black round a light."""
    casing = "#ffffff" if qGray(QColor(colour).rgb()) < 150 else "#101010"
    look = {"color": casing, "width": str(width + 0.4), "capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple(look)
    core = {
        "color": colour,
        "width": str(width),
        "line_style": pen,
        "capstyle": "flat",
        "joinstyle": "round",
    }
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(core))
    return symbol
