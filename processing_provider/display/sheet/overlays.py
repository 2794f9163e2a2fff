"""The vector layers of a sheet: copies of the user's, and which of their classes are on the map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayerStyle,
    QgsRenderContext,
    QgsVectorLayer,
)
from scipy.spatial import cKDTree

from ....algorithms.core import monitor
from ... import compat
from .area import Area

# Millimetres on A4. Between two dots, more of a line shows than a dot hides.
_DOT_SIZE, _DOT_SPACING = 1.7, 3.4
# On a larger page dots may be larger, up to the size that they have on the screen.
_MOST_ZOOM = 1.3
_NEIGHBOURS = 7
# The property of a copy that names the user's layer, where that would be drawn just the same.
DRAWS_LIKE = "potential_fields/draws_like"


class Overlay(NamedTuple):
    """`classes` are the indexes of the legend's entries that are on the map, or None for all."""

    layer: QgsVectorLayer
    classes: list[int] | None


def copies(layers: Sequence[QgsVectorLayer], area: Area, subject: str) -> list[QgsVectorLayer]:
    """From top to bottom: points, lines, polygons. `subject` is the grid's name."""
    found = []
    for layer in sorted(layers, key=lambda layer: layer.geometryType()):
        if not layer.isSpatial():
            monitor.warn(f"'{layer.name()}' is a table without geometry, so it is not drawn.")
            continue
        if layer.isModified():
            monitor.warn(f"'{layer.name()}' is drawn without its unsaved edits.")
        if layer.crs().isValid() and not area.crs.isValid():
            monitor.warn("The grid has no CRS, so the layers are drawn in their own coordinates.")
        copy = layer.clone()
        copy.setScaleBasedVisibility(False)
        copy.removeSelection()
        # A result's name ends with those of its inputs, which the sheet tells already.
        name, *inputs = layer.name().split(" – ")
        copy.setName(name if set(inputs) & set(subject.split(" – ")) else layer.name())
        if not (layer.crs().isValid() and area.crs.isValid()):
            copy.setCrs(area.labelled)
        elif not layer.hasScaleBasedVisibility():
            copy.setCustomProperty(DRAWS_LIKE, layer.id())
        found.append(copy)
    return found


def _drawn(layer: QgsVectorLayer, area: Area, scale: float) -> Iterator[tuple[QgsFeature, set]]:
    """Each feature that shows on the map, in its CRS, and the keys of its classes."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.setRendererScale(scale)
    context.setExpressionContext(
        QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    )
    request = QgsFeatureRequest().setFilterRect(area.extent).setFlags(compat.EXACT_INTERSECT)
    request.setDestinationCrs(area.crs, area.context)
    renderer.startRender(context, layer.fields())
    try:
        for count, feature in enumerate(layer.getFeatures(request)):
            if count % 5000 == 0:
                monitor.checkpoint()
            context.expressionContext().setFeature(feature)
            if renderer.willRenderFeature(feature, context):
                yield feature, renderer.legendKeysForFeature(feature, context)
    finally:
        renderer.stopRender(context)


def on_the_map(layer: QgsVectorLayer, area: Area, scale: float = 0) -> Overlay | None:
    """None if nothing of the layer shows. With no `scale`, rules of any scale count."""
    renderer = layer.renderer()
    if renderer is None:
        return None
    keys = [item.ruleKey() for item in renderer.legendSymbolItems()]
    wanted = {key for key in keys if renderer.legendSymbolItemChecked(key)}
    seen: set[str] = set()
    is_drawn = False
    for _, own in _drawn(layer, area, scale):
        is_drawn, seen = True, seen | own
        if seen >= wanted:
            break
    if not is_drawn:
        # A layer may show by its labels alone.
        return Overlay(layer, []) if layer.labelsEnabled() else None
    classes = [index for index, key in enumerate(keys) if key in seen & wanted]
    return Overlay(layer, classes or None)


def buries_lines(layer: QgsVectorLayer, others: Sequence[QgsVectorLayer]) -> bool:
    """Whether these are estimates of depth, on a sheet that has lines as well."""
    names = set(layer.fields().names()) - {"fid"}
    # Drill holes have depths too, and none may be left out. Tilt-depth alone gives no index.
    are_estimates = names >= {"depth", "si"} or names == {"depth", "strike"}
    return (
        layer.geometryType() == compat.POINT_GEOMETRY
        and are_estimates
        and any(other.geometryType() == compat.LINE_GEOMETRY for other in others)
    )


def spaced(points: np.ndarray, depths: np.ndarray, spacing: float) -> np.ndarray:
    """The indexes of points at least `spacing` apart. Those most like their neighbours go first."""
    tree = cKDTree(points)
    _, near = tree.query(points, np.arange(1, _NEIGHBOURS + 1), distance_upper_bound=spacing)
    around = np.ma.masked_invalid(np.r_[depths, np.nan][near])
    oddness = np.abs(depths - np.ma.median(around, axis=1).filled(np.nan))
    is_free, kept = np.ones(len(points), bool), []
    for index in np.argsort(oddness, kind="stable").tolist():
        if is_free[index]:
            kept.append(index)
            is_free[tree.query_ball_point(points[index], spacing)] = False
    return np.array(kept, int)


def thinned(
    layer: QgsVectorLayer, area: Area, scale: float, zoom: float
) -> tuple[QgsVectorLayer, int, int]:
    """With small dots that stand apart. Also how many are left on the map, and of how many."""
    rows, ids = [], []
    for feature, _ in _drawn(layer, area, scale):
        middle, depth = feature.geometry().boundingBox().center(), feature["depth"]
        rows.append((middle.x(), middle.y(), depth if isinstance(depth, (int, float)) else np.nan))
        ids.append(feature.id())
    if not rows:
        return layer, 0, 0
    table, zoom = np.array(rows, float), min(zoom, _MOST_ZOOM)
    kept = spaced(table[:, :2], table[:, 2], _DOT_SPACING * zoom * scale / 1000 / area.metres)
    if len(kept) == len(rows):
        return layer, len(kept), len(rows)
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    fewer = layer.materialize(QgsFeatureRequest().setFilterFids([ids[i] for i in kept]))
    style.writeToLayer(fewer)
    fewer.setCrs(layer.crs())
    for symbol in fewer.renderer().symbols(QgsRenderContext()):
        if symbol.sizeUnit() == compat.MILLIMETRES and not symbol.dataDefinedSize().isActive():
            symbol.setSize(min(symbol.size(), _DOT_SIZE * zoom))
    return fewer, len(kept), len(rows)
