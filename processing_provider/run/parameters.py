"""Short ways to declare Processing parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter
from qgis.PyQt.QtCore import QCoreApplication

from .. import compat


def tr(text: str) -> str:
    return str(QCoreApplication.translate("PotentialFields", text))


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def added(parameter: Parameter) -> Parameter:
    """For one that a released algorithm gains, so that models saved without it stay valid."""
    parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    return parameter


def explained(parameter: Parameter, help_text: str) -> Parameter:
    """The dialog shows the help as the parameter's tooltip, and the manual beside its name."""
    parameter.setHelp(tr(help_text))
    return parameter


def number(
    name: str,
    label: str,
    default: float | None = None,
    low: float = -math.inf,
    high: float = math.inf,
    optional: bool = False,
) -> Parameter:
    """Whole if the default is an int."""
    kind = compat.INTEGER if isinstance(default, int) else compat.DOUBLE
    parameter = QgsProcessingParameterNumber(name, tr(label), kind, default, optional)
    if math.isfinite(low):
        parameter.setMinimum(low)
    if math.isfinite(high):
        parameter.setMaximum(high)
    return parameter


def automatic(
    name: str, label: str, low: float = 0, high: float = math.inf, whole: bool = False
) -> Parameter:
    parameter = number(name, f"{label}, or automatic", None, low, high, optional=True)
    if whole:
        parameter.setDataType(compat.INTEGER)
    elif "(m)" not in label:
        # A gradient in mGal per metre would round to zero in the dialog's six decimals.
        parameter.setMetadata({"widget_wrapper": {"decimals": 10}})
    return parameter


def choice(name: str, label: str, options: Sequence[str], default: int = 0) -> Parameter:
    return QgsProcessingParameterEnum(name, tr(label), [tr(o) for o in options], False, default)


def text(name: str, label: str, optional: bool = True) -> Parameter:
    return QgsProcessingParameterString(name, tr(label), None, False, optional)


def flag(name: str, label: str, default: bool = False) -> Parameter:
    return QgsProcessingParameterBoolean(name, tr(label), default, True)


def file(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFile(name, tr(label), optional=optional)


def crs(label: str) -> Parameter:
    return QgsProcessingParameterCrs("CRS", tr(label), None, True)


def field(name: str, label: str, layer: str = "INPUT") -> Parameter:
    return QgsProcessingParameterField(name, tr(label), None, layer, optional=True)


def raster(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterRasterLayer(name, tr(label), None, optional)


def input_grid(label: str = "Gravity or magnetic grid") -> list[Parameter]:
    # Optional, because qgis_process 3.22 ignores the default of a required band.
    band = QgsProcessingParameterBand("BAND", tr("Band"), 1, "INPUT", True)
    return [raster("INPUT", label), band]


def features(name: str, label: str, kinds: list[Any], optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSource(name, tr(label), kinds, None, optional)


def raster_output(label: str, name: str = "OUTPUT", optional: bool = False) -> Parameter:
    return QgsProcessingParameterRasterDestination(name, tr(label), None, optional, not optional)


def vector_output(
    label: str, kind: Any, name: str = "OUTPUT", optional: bool = False, by_default: bool = False
) -> Parameter:
    made = by_default or not optional
    return QgsProcessingParameterFeatureSink(name, tr(label), kind, None, optional, made)


def file_output(name: str, label: str, kinds: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFileDestination(
        name, tr(label), tr(kinds), None, optional, not optional
    )


def report(optional: bool = True) -> Parameter:
    return file_output("REPORT", "Report", "HTML files (*.html)", optional)


def padding() -> Parameter:
    return advanced(number("PADDING", "Padding (% on each side)", 25.0, 0, 200))


def derivatives() -> Parameter:
    options = ["Finite differences", "Fourier"]
    return advanced(choice("DERIVATIVES", "Horizontal derivatives", options))


def upward() -> Parameter:
    return number("UPWARD", "Continue upward first (m)", 0.0, 0)


def sensor_height() -> Parameter:
    return number("SENSOR_HEIGHT", "Sensor height above ground (m)", 0.0, 0)
