"""Whether a parameter's value will do, and what to say where it will not."""

from __future__ import annotations

import os

from qgis.core import QgsProcessingParameterNumber

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError, require_range
from .. import compat
from .parameters import Parameter

# Parameters in metres that do next to nothing at a small part of a cell.
LENGTHS = ("HEIGHT", "DEPTH", "UPWARD", "MIN_LENGTH", "MAX_GAP", "SEARCH", "SMOOTHING", "TOLERANCE")
_LEAST_CELLS = 0.1


def names_a_grid_file(value: object) -> bool:
    """A path, or GDAL's name for one grid of several in a file."""
    subdataset = ("NETCDF:", "HDF5:", "GPKG:", "/vsizip/", "/vsigzip/", "/vsitar/", "/vsimem/")
    return isinstance(value, str) and (os.path.isfile(value) or value.startswith(subdataset))


def check_number(definition: QgsProcessingParameterNumber, value: float) -> None:
    low, high = definition.minimum(), definition.maximum()
    unbounded = float("inf")
    require_range(
        definition.name(),
        value,
        low if low > -1e300 else -unbounded,
        high if high < 1e300 else unbounded,
    )


def warn_of_tiny_length(name: str, metres: float | None, cell: float) -> None:
    if metres and metres < _LEAST_CELLS * cell:
        monitor.warn(
            f"{name} is {metres:g} m, a small part of one cell of {cell:.4g} m. If you meant "
            "kilometres or cells, give it in metres."
        )


def complaint(definition: Parameter, value: object) -> str:
    name = definition.name()
    if compat.is_missing(value):
        return f"{name} is missing. Give a value for it."
    if isinstance(definition, QgsProcessingParameterNumber):
        try:
            check_number(definition, float(str(value)))
        except InputError as error:
            return str(error)
        except ValueError:
            return (
                f"{name} is '{value}', which is not a number. Use a point for decimals, and no "
                "unit."
            )
    if definition.type() == "enum":
        options = ", ".join(f"{i} ({text})" for i, text in enumerate(definition.options()))
        return f"{name} cannot be '{value}'. Choose by number from: {options}."
    if definition.type() in ("raster", "source"):
        kind = "raster" if definition.type() == "raster" else "vector"
        return f"{name}: '{value}' is neither a {kind} layer nor a {kind} file. Check the path."
    if definition.type() == "crs":
        return f"'{value}' is not a CRS that QGIS knows. Give one such as EPSG:28354."
    return f"{name} cannot be '{value}'. Correct it."
