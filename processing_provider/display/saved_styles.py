"""Styles that stay with their files: beside them as QML, or inside a GeoPackage."""

from __future__ import annotations

from typing import Any
from uuid import uuid4

from osgeo import gdal, ogr
from qgis.core import (
    QgsFields,
    QgsMapLayer,
    QgsMemoryProviderUtils,
    QgsRasterLayer,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from .. import compat
from ..files.gdal_calls import failing_as, gdal_errors
from ..files.staging import DISK_ADVICE
from .styles import Styler

# Tells our style files from those that a user saved.
MARK = "<!-- Saved by Potential Fields -->"
_TEXTS = (
    "f_table_catalog",
    "f_table_schema",
    "f_table_name",
    "f_geometry_column",
    "styleName",
    "styleQML",
    "styleSLD",
    "description",
    "owner",
    "ui",
)


def _qml(layer: QgsMapLayer, style: Styler, categories: Any = compat.SYMBOLOGY) -> str:
    style(layer)
    document = QDomDocument()
    layer.exportNamedStyle(document, QgsReadWriteContext(), categories)
    return f"{document.toString()}{MARK}\n"


def raster_qml(style: Styler, bands: int = 1) -> str:
    """Through a stand-in, since QGIS would hold the real file open and add statistics to it."""
    path = f"/vsimem/{uuid4().hex}.tif"
    with gdal_errors():
        dataset = gdal.GetDriverByName("GTiff").Create(path, 1, 1, bands, gdal.GDT_Byte)
        dataset.SetGeoTransform((0, 1, 0, 0, 0, -1))
        dataset = None
    try:
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        return _qml(QgsRasterLayer(path, "", "gdal", options), style)
    finally:
        with gdal_errors():
            for name in (path, f"{path}.aux.xml"):
                if gdal.VSIStatL(name):
                    gdal.Unlink(name)


def vector_qml(style: Styler, geometry_type: object, fields: QgsFields) -> str:
    layer = QgsMemoryProviderUtils.createMemoryLayer("", fields, geometry_type)
    parts = QgsMapLayer.StyleCategory
    return _qml(layer, style, compat.SYMBOLOGY | parts.Fields | parts.Forms | parts.AttributeTable)


def store_in_package(path: str, table: str | None, qml: str, shown: str) -> None:
    """As the table's default style, in the form that QGIS keeps them."""
    with failing_as(f"'{shown}' cannot be written", DISK_ADVICE):
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE)
        layer = dataset and (dataset.GetLayerByName(table) if table else dataset.GetLayer(0))
        if not layer:
            return
        names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
        styles = (
            dataset.GetLayerByName("layer_styles")
            if "layer_styles" in names
            else _new_table(dataset)
        )
        for old in [row for row in styles if row["f_table_name"] == layer.GetName()]:
            if MARK in (old["styleQML"] or ""):
                styles.DeleteFeature(old.GetFID())
            else:
                old["useAsDefault"] = False
                styles.SetFeature(old)
        row = ogr.Feature(styles.GetLayerDefn())
        values = "", "", layer.GetName(), layer.GetGeometryColumn(), "Potential Fields", qml
        for name, value in zip(_TEXTS, values):
            row.SetField(name, value)
        row.SetField("useAsDefault", 1)
        styles.CreateFeature(row)
        row = styles = layer = dataset = None


def _new_table(dataset: gdal.Dataset) -> ogr.Layer:
    table = dataset.CreateLayer("layer_styles", None, ogr.wkbNone, ["FID=id"])
    for name in _TEXTS:
        table.CreateField(ogr.FieldDefn(name, ogr.OFTString))
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    table.CreateField(default)
    table.CreateField(ogr.FieldDefn("update_time", ogr.OFTDateTime))
    return table
