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
    """The dialog shows the help as the parameter's tooltip, and the manual beside its name.

    It replaces the help that a shared declaration brings.
    """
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
    # QGIS's own filter, *.*, refuses a file without an ending.
    any_file = tr("All files") + " (*)"
    return QgsProcessingParameterFile(name, tr(label), optional=optional, fileFilter=any_file)


def crs(label: str) -> Parameter:
    return QgsProcessingParameterCrs("CRS", tr(label), None, True)


def field(name: str, label: str, layer: str = "INPUT") -> Parameter:
    return QgsProcessingParameterField(name, tr(label), None, layer, optional=True)


def raster(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterRasterLayer(name, tr(label), None, optional)


def input_grid(label: str = "Gravity or magnetic grid", help_text: str = "") -> list[Parameter]:
    help_text = help_text or (
        "The grid's measured values, not a coloured picture of them. It may be in any CRS, and "
        "have gaps and a ragged outline."
    )
    # Optional, because qgis_process 3.22 ignores the default of a required band.
    band = QgsProcessingParameterBand("BAND", tr("Band"), 1, "INPUT", True)
    return [
        explained(raster("INPUT", label), help_text),
        explained(band, "The band that holds the values. Most grids have only one."),
    ]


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
    return explained(
        file_output("REPORT", "Report", "HTML files (*.html)", optional),
        "A page for a web browser, with figures of the result, the settings and the log.",
    )


def padding() -> Parameter:
    return explained(
        advanced(number("PADDING", "Padding (% on each side)", 25.0, 0, 200)),
        "The grid is extended smoothly by this share of its size, so that one side does not "
        "disturb the other in the Fourier transform. Raise it if broad anomalies reach the border.",
    )


def memory() -> Parameter:
    return explained(
        advanced(automatic("MEMORY", "Memory limit (MB)", 1, whole=True)),
        "A grid that needs more than this is worked in tiles. Left empty, the limit follows the "
        "memory that is free.",
    )


def derivatives() -> Parameter:
    options = ["Finite differences", "Fourier"]
    return explained(
        advanced(choice("DERIVATIVES", "Horizontal derivatives", options)),
        "Finite differences suit most grids. Fourier derivatives are a little sharper, but draw "
        "ripples round sources less than about two cells deep.",
    )


def upward() -> Parameter:
    return explained(
        number("UPWARD", "Upward continuation (m)", 0.0, 0),
        "Smooths the field first, as if it were measured this much higher. If the result is "
        "speckled, try one to three times the cell size.",
    )


def automatic_upward(automatic_height: str) -> Parameter:
    return explained(
        automatic("UPWARD", "Upward continuation (m)"),
        "Smooths the field first, as if it were measured this much higher. Raise it for a noisy "
        f"grid, or to see only deeper sources. Left empty, it is {automatic_height}.",
    )


def sensor_height() -> Parameter:
    return explained(
        number("SENSOR_HEIGHT", "Sensor height above ground (m)", 0.0, 0),
        "The survey's mean ground clearance, not its height above sea level. It is taken off the "
        "depths, so that they are below the ground. At 0 they are below the sensor.",
    )
