"""The headings of our fields in an attribute table, and the decimals that it shows of each.

Only the display changes: the names and the stored values stay as they are.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import NamedTuple

from qgis.core import QgsEditorWidgetSetup, QgsField, QgsMapLayer

from .. import compat
from .styles import Styler


class Heading(NamedTuple):
    """`unit` may hold {field}, the unit of the input, and `title` {datum}, the zero of depths.

    Without `decimals`, they follow the unit or else the size of the values.
    """

    title: str
    unit: str = ""
    decimals: int | None = None


Headings = Mapping[str, Heading]

# In pixels.
_USUAL_WIDTH, _LETTER_WIDTH = 100, 8
_TIME_LETTERS = len("2024-06-30T23:59:59.900Z")
# The rounded fields that users correct by hand. The others are locked.
_TYPED_IN = ("height", "top", "bottom", "property")

READINGS = {
    "line": Heading("Line"),
    "tie": Heading("Tie line"),
    "station": Heading("Station"),
    "meter": Heading("Meter"),
    "time": Heading("Time", "UTC"),
    "height": Heading("Elevation", "m", 2),
    "clearance": Heading("Height above the ground", "m", 1),
    "raw": Heading("As measured", "{field}"),
    "value": Heading("Value", "{field}"),
    "unit": Heading("Unit"),
    "turn": Heading("In a turn"),
    "rejected": Heading("Rejected"),
    "reason": Heading("Reason"),
    "spike": Heading("Spike taken off", "{field}"),
    "diurnal": Heading("Diurnal taken off", "{field}"),
    "lag": Heading("Lag", "s", 2),
    "offset": Heading("Sensor offset", "m", 1),
    "heading": Heading("Heading error taken off", "{field}"),
    "aircraft": Heading("Aircraft's field taken off", "{field}"),
    "igrf": Heading("IGRF taken off", "nT"),
    "level": Heading("Levelling taken off", "{field}"),
}
CROSSINGS = {
    "before": Heading("Misfit before levelling", "{field}"),
    "after": Heading("Misfit after levelling", "{field}"),
}
STATIONS = {
    "value": Heading("Gravity", "mGal"),
    "error": Heading("Standard error", "mGal"),
    "visits": Heading("Visits"),
}
ANOMALIES = {
    "value": Heading("Anomaly to grid", "mGal"),
    "observed": Heading("Observed gravity", "mGal"),
    "free_air": Heading("Free-air anomaly", "mGal"),
    "bouguer": Heading("Simple Bouguer anomaly", "mGal"),
    "terrain": Heading("Terrain correction", "mGal"),
    "complete_bouguer": Heading("Complete Bouguer anomaly", "mGal"),
    "isostatic": Heading("Isostatic anomaly", "mGal"),
    "above_dem": Heading("Height above the DEM", "m", 1),
    "flag": Heading("To check"),
}
RESULTS = {
    "depth": Heading("Depth below {datum}", "m"),
    "depth_min": Heading("Shallowest likely depth", "m"),
    "depth_max": Heading("Deepest likely depth", "m"),
    "depth_err": Heading("Formal error of the depth", "m"),
    "xy_err": Heading("Formal error of the position", "m"),
    "spread": Heading("Spread of the depths", "m"),
    "xy_spread": Heading("Spread of the positions", "m"),
    "count": Heading("Count"),
    "si": Heading("Structural index", "", 1),
    "base": Heading("Base level", "{field}"),
    "dip": Heading("Dip", "°", 0),
    "dip_dir": Heading("Dip direction", "° from map north", 0),
    "strike": Heading("Strike", "° from map north", 0),
    "misfit": Heading("Misfit", "0 to 1", 3),
    "reason": Heading("Reason"),
    "kind": Heading("Kind"),
    "confidence": Heading("Confidence", "0 to 1", 2),
    "length": Heading("Length", "m"),
    "strength": Heading("Strength", "{field}"),
    "value": Heading("Strength", "{field}"),
    "score": Heading("Score", "1 to 4"),
    "height": Heading("Upward continuation", "m"),
    "status": Heading("Status"),
    "part_len": Heading("Length of this part", "m"),
    "rank": Heading("Rank"),
    "filter": Heading("Filter's id"),
    "name": Heading("Filter"),
    "precision": Heading("Precision", "0 to 1", 3),
    "recall": Heading("Recall", "0 to 1", 3),
    "f1": Heading("F1 score", "0 to 1", 3),
    "wavenumber": Heading("Wavenumber", "rad/m", 6),
    "wavelength": Heading("Wavelength", "m"),
    "power": Heading("Power", "{field}²·m²"),
    "log_power": Heading("Natural log of the power", "", 2),
    "top": Heading("Top below the ground", "m"),
    "bottom": Heading("Bottom below the ground", "m"),
    "property": Heading("Contrast", "kg/m³ or A/m"),
}


class Column(NamedTuple):
    """How one field is shown. Without `decimals`, in full."""

    alias: str
    decimals: int | None


def column_of(field: QgsField) -> Column:
    """As a layer shows it now."""
    widget = field.editorWidgetSetup()
    decimals = widget.config().get("Precision") if widget.type() == "Range" else None
    return Column(field.alias(), decimals)


def with_columns(style: Styler | None, columns: Mapping[str, Column]) -> Styler:
    def apply(layer: QgsMapLayer) -> None:
        if style:
            style(layer)
        fields, double = layer.fields(), compat.field("", float).type()
        form = layer.editFormConfig()
        for name, (alias, decimals) in columns.items():
            # A shapefile cuts its names short.
            index = fields.indexOf(name if name in fields.names() else name[:10])
            if index >= 0:
                layer.setFieldAlias(index, alias)
                if decimals is not None and fields[index].type() == double:
                    layer.setEditorWidgetSetup(index, _showing(decimals))
                    # Saving a form would store each of its other numbers as it is shown.
                    form.setReadOnly(index, name not in _TYPED_IN)
        layer.setEditFormConfig(form)
        _fit_widths(layer)

    return apply


def _fit_widths(layer: QgsMapLayer) -> None:
    """QGIS would cut a long heading off at both ends."""
    config, fields = layer.attributeTableConfig(), layer.fields()
    for place, column in enumerate(config.columns()):
        if (index := fields.indexOf(column.name)) >= 0 and (alias := fields[index].alias()):
            letters = _TIME_LETTERS if column.name == "time" else len(alias)
            config.setColumnWidth(place, max(_USUAL_WIDTH, _LETTER_WIDTH * (letters + 2)))
    layer.setAttributeTableConfig(config)


def _showing(decimals: int) -> QgsEditorWidgetSetup:
    """QGIS keeps the decimals that a table shows with the field's spin box."""
    limits = {"Min": -sys.float_info.max, "Max": sys.float_info.max, "Step": 10.0**-decimals}
    look = {"Precision": decimals, "AllowNull": True, "Style": "SpinBox"}
    return QgsEditorWidgetSetup("Range", {**limits, **look})
