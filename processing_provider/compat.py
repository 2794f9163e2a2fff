"""Everything whose name differs between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore


def _member(*paths: str) -> Any:
    """The first of these members of qgis.core that exists. The newest spelling comes first."""
    for path in paths:
        found: Any = core
        for name in path.split("."):
            found = getattr(found, name, None)
        if found is not None:
            return found
    raise ImportError(f"This version of QGIS has none of {', '.join(paths)}.")


def _source_type(name: str) -> Any:
    return _member(f"Qgis.ProcessingSourceType.{name}", f"QgsProcessing.Type{name}")


def _wkb_type(name: str) -> Any:
    return _member(f"Qgis.WkbType.{name}", f"QgsWkbTypes.{name}")


def _number_type(name: str) -> Any:
    return _member(
        f"Qgis.ProcessingNumberParameterType.{name}", f"QgsProcessingParameterNumber.{name}"
    )


def _parameter_flag(name: str) -> Any:
    return _member(
        f"Qgis.ProcessingParameterFlag.{name}", f"QgsProcessingParameterDefinition.Flag{name}"
    )


POINTS, LINES, POLYGONS, TABLE = map(
    _source_type, ("VectorPoint", "VectorLine", "VectorPolygon", "Vector")
)
RASTERS = _source_type("Raster")
POINT, POINT_Z, LINE, POLYGON, NO_GEOMETRY = map(
    _wkb_type, ("Point", "PointZ", "LineString", "Polygon", "NoGeometry")
)
INTEGER, DOUBLE = map(_number_type, ("Integer", "Double"))
ADVANCED, OPTIONAL = map(_parameter_flag, ("Advanced", "Optional"))
FLOAT32, FLOAT64, *PICTURES = (
    _member(f"Qgis.DataType.{name}", f"Qgis.{name}")
    for name in ("Float32", "Float64", "ARGB32", "ARGB32_Premultiplied")
)
SKIP_VALIDITY_CHECKS = _member(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks",
)
WKT_FOR_GDAL = _member(
    "Qgis.CrsWktVariant.PreferredGdal", "QgsCoordinateReferenceSystem.WKT_PREFERRED_GDAL"
)
FAST_INSERT = _member("QgsFeatureSink.Flag.FastInsert", "QgsFeatureSink.FastInsert")
NEW_PRIMARY_KEY = _member(
    "QgsFeatureSink.SinkFlag.RegeneratePrimaryKey", "QgsFeatureSink.RegeneratePrimaryKey"
)
ANY_GEOMETRY = _source_type("VectorAnyGeometry")
NO_THREADING = _member(
    "Qgis.ProcessingAlgorithmFlag.NoThreading", "QgsProcessingAlgorithm.FlagNoThreading"
)
HIDDEN_FROM_TOOLBOX = _member(
    "Qgis.ProcessingAlgorithmFlag.HideFromToolbox", "QgsProcessingAlgorithm.FlagHideFromToolbox"
)
STRETCH_TO_LIMITS = _member(
    "QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum",
    "QgsContrastEnhancement.StretchToMinimumMaximum",
)
SYMBOLOGY = _member("QgsMapLayer.StyleCategory.Symbology", "QgsMapLayer.Symbology")
SVG_PICTURE = _member("Qgis.PictureFormat.SVG", "QgsLayoutItemPicture.FormatSVG")
MAP_UNITS = _member("Qgis.DistanceUnit.Unknown", "QgsUnitTypes.DistanceUnknownUnit")
TEXT_AS_TEXT = _member("Qgis.TextRenderFormat.AlwaysText", "QgsRenderContext.TextFormatAlwaysText")


def _grid_member(new: str, old: str, name: str) -> Any:
    return _member(f"Qgis.MapGrid{new}.{name}", f"QgsLayoutItemMapGrid.{old}.{name}")


GRID_CROSSES = _member("Qgis.MapGridStyle.LineCrosses", "QgsLayoutItemMapGrid.GridStyle.Cross")
GRID_TICKS = _grid_member("FrameStyle", "FrameStyle", "ExteriorTicks")
GRID_OWN_LABELS = _grid_member("AnnotationFormat", "AnnotationFormat", "CustomFormat")
GRID_UPRIGHT = _grid_member("AnnotationDirection", "AnnotationDirection", "Vertical")
GRID_LEFT, GRID_RIGHT, GRID_TOP, GRID_BOTTOM = (
    _grid_member("BorderSide", "BorderSide", name) for name in ("Left", "Right", "Top", "Bottom")
)
GRID_EASTINGS, GRID_NORTHINGS = (
    _grid_member("ComponentVisibility", "DisplayMode", name)
    for name in ("LongitudeOnly", "LatitudeOnly")
)
POINT_GEOMETRY, LINE_GEOMETRY = (
    _member(f"Qgis.GeometryType.{name}", f"QgsWkbTypes.{name}Geometry")
    for name in ("Point", "Line")
)
MILLIMETRES = _member("Qgis.RenderUnit.Millimeters", "QgsUnitTypes.RenderMillimeters")
RASTER_PICTURE = _member("Qgis.PictureFormat.Raster", "QgsLayoutItemPicture.FormatRaster")
EXACT_INTERSECT = _member(
    "Qgis.FeatureRequestFlag.ExactIntersect", "QgsFeatureRequest.ExactIntersect"
)


def field(name: str, kind: type) -> QgsField:
    """A field for Python's float, int or str."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        meta = QtCore.QMetaType.Type
        return QgsField(name, {float: meta.Double, int: meta.Int, str: meta.QString}[kind])
    variant = QtCore.QVariant.Type
    return QgsField(name, {float: variant.Double, int: variant.Int, str: variant.String}[kind])


def is_missing(value: object) -> bool:
    """None, an empty string, or the NULL of QGIS 3."""
    if isinstance(value, QtCore.QVariant):
        return bool(value.isNull())
    return value is None or (isinstance(value, str) and not value.strip())


def set_label_format(label: Any, text: Any) -> None:
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(text)
    else:
        label.setFont(text.toQFont())


def _legend_style(legend: Any, part: str) -> Any:
    return legend.rstyle(_member(f"Qgis.LegendComponent.{part}", f"QgsLegendStyle.{part}"))


def set_legend_gaps(legend: Any, over_heading: float, over_entry: float, beside: float) -> None:
    side = core.QgsLegendStyle.Side
    _legend_style(legend, "Title").setMargin(side.Bottom, 0)
    _legend_style(legend, "Subgroup").setMargin(side.Top, over_heading)
    _legend_style(legend, "Symbol").setMargin(side.Top, over_entry)
    _legend_style(legend, "SymbolLabel").setMargin(side.Left, beside)


def set_legend_formats(legend: Any, heading: Any, entry: Any) -> None:
    for part, text in (("Subgroup", heading), ("SymbolLabel", entry)):
        style = _legend_style(legend, part)
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(text)
        else:
            style.setFont(text.toQFont())


def stop_legend_updates(legend: Any) -> None:
    if hasattr(legend, "setSyncMode"):
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
