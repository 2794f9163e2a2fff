"""Which layers of the project suit a tab, and copies of them that another thread may read."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import (
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..processing_provider import compat

PREVIEW_MARK = "potential_fields/preview"


def is_grid(layer: QgsMapLayer) -> bool:
    """Not a web map, a picture or the preview."""
    if not isinstance(layer, QgsRasterLayer) or layer.customProperty(PREVIEW_MARK):
        return False
    provider = layer.dataProvider()
    if not (provider and provider.xSize()) or provider.dataType(1) in compat.PICTURES:
        return False
    return not (layer.bandCount() in (3, 4) and provider.dataTypeSize(1) == 1)


def points_with(field: str) -> Callable[[QgsMapLayer], bool]:
    def suits(layer: QgsMapLayer) -> bool:
        return has_points(layer) and layer.fields().lookupField(field) >= 0

    return suits


def has_points(layer: QgsMapLayer) -> bool:
    is_vector = isinstance(layer, QgsVectorLayer)
    return is_vector and "Point" in QgsWkbTypes.displayString(layer.wkbType())


def layers_that(suit: Callable[[QgsMapLayer], bool]) -> list[QgsMapLayer]:
    """By name, since a new layer has no place in the project's tree yet."""
    layers = QgsProject.instance().mapLayers().values()
    suited = (layer for layer in layers if layer.isValid() and suit(layer))
    return sorted(suited, key=lambda layer: layer.name().lower())


def shown_band(layer: QgsRasterLayer) -> int:
    bands = layer.renderer().usesBands() if layer.renderer() else []
    return max(1, bands[0]) if bands else 1


def reading_of(layer: QgsRasterLayer) -> tuple[Any, ...]:
    """Whatever the user can set on a layer that changes the values read from it."""
    provider, band = layer.dataProvider(), shown_band(layer)
    gaps = [repr((gap.min(), gap.max())) for gap in provider.userNoDataValues(band)]
    return layer.source(), layer.crs().toWkt(), band, gaps, provider.useSourceNoDataValue(band)


def detached_grid(layer: QgsRasterLayer) -> QgsRasterLayer:
    """A copy that outlives the layer, with the CRS and the gaps that the user set."""
    options = QgsRasterLayer.LayerOptions(False, layer.transformContext())
    options.skipCrsValidation = True
    copy = QgsRasterLayer(layer.source(), layer.name(), layer.providerType(), options)
    copy.setCrs(layer.crs())
    if copy.isValid():
        given, provider, band = layer.dataProvider(), copy.dataProvider(), shown_band(layer)
        provider.setUserNoDataValue(band, given.userNoDataValues(band))
        provider.setUseSourceNoDataValue(band, given.useSourceNoDataValue(band))
    return copy


class DetachedFeatures:
    """A layer as it stands, unsaved edits included, in the form that `PointLayer` reads."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._source = QgsVectorLayerFeatureSource(layer)
        self._name, self._crs, self._fields = layer.name(), layer.crs(), layer.fields()
        self._count = layer.featureCount()

    def sourceName(self) -> str:
        return str(self._name)

    def sourceCrs(self) -> Any:
        return self._crs

    def fields(self) -> Any:
        return self._fields

    def featureCount(self) -> int:
        return int(self._count)

    def getFeatures(self, request: QgsFeatureRequest, _: object) -> QgsFeatureIterator:
        return self._source.getFeatures(request)


def title_of(fields: Any, name: str) -> str | None:
    """The field's name as the layer spells it."""
    index = fields.indexOf(name) if fields.indexOf(name) >= 0 else fields.lookupField(name)
    return str(fields[index].name()) if index >= 0 else None
