"""Whether a parameter's value will do, and what to say where it will not."""

from __future__ import annotations

import os

from qgis.core import QgsProcessingParameterNumber

from ...algorithms.core.errors import InputError, require_range
from .. import compat
from .parameters import Parameter


def names_a_grid_file(value: object) -> bool:
    """A path, or GDAL's name for one grid of several in a file."""
    subdataset = ("NETCDF:", "HDF5:", "GPKG:", "/vsizip/", "/vsigzip/", "/vsitar/", "/vsimem/")
    return isinstance(value, str) and (os.path.isfile(value) or value.startswith(subdataset))


def label_of(definition: Parameter) -> str:
    return f"{definition.name()} ('{definition.description()}')"


def check_number(definition: QgsProcessingParameterNumber, value: float) -> None:
    low, high = definition.minimum(), definition.maximum()
    unbounded = float("inf")
    require_range(
        label_of(definition),
        value,
        low if low > -1e300 else -unbounded,
        high if high < 1e300 else unbounded,
    )


def complaint(definition: Parameter, value: object) -> str:
    label = label_of(definition)
    if compat.is_missing(value):
        return f"{label} is missing. Give a value for it."
    if isinstance(definition, QgsProcessingParameterNumber):
        try:
            check_number(definition, float(str(value)))
        except InputError as error:
            return str(error)
        except ValueError:
            return (
                f"{label} is '{value}', which is no number. Use a point for decimals, and no unit."
            )
    if definition.type() == "enum":
        options = ", ".join(f"{i} ({name})" for i, name in enumerate(definition.options()))
        return f"{label} cannot be '{value}'. Choose by number from: {options}."
    if definition.type() in ("raster", "source"):
        kind = "raster" if definition.type() == "raster" else "vector"
        return f"{label}: '{value}' is neither a {kind} layer nor a {kind} file. Check the path."
    if definition.type() == "crs":
        return f"{label}: '{value}' is no CRS. Give one such as EPSG:28354."
    return f"{label} cannot be '{value}'. Correct it."
