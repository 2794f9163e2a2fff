"""netCDF variables, placed by their own coordinates.

GDAL takes the last dimension for x, ignores the axes' unit, and knows few names for them.
"""

from __future__ import annotations

import math
import os
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, osr

from ....algorithms.core.errors import InputError
from ....algorithms.core.units import metres_in
from ...files.gdal_calls import gdal_errors, try_open
from .axes import EAST, NORTH, Role, even_axis, metres_named_in, role_of
from .crs_text import parse_crs, wkt_of
from .stored import StoredGrid

# From the surest to the least sure. The variable's own name comes between the last two.
_TELLING = ("units", "standard_name", "axis", "_CoordinateAxisType", "name", "long_name")
_FARTHEST_ORIGIN = 1e8


class _Axis(NamedTuple):
    dimension: int
    name: str
    role: Role | None
    coordinates: np.ndarray
    metres: float | None


def place_by_axes(stored: StoredGrid, path: str, variable: str) -> None:
    """Read `stored` from the variable itself, unless that has no coordinates of its own."""
    root = try_open(path, gdal.OF_MULTIDIM_RASTER)
    root, name = root and root.GetRootGroup(), os.path.basename(path)
    if array := root and _array(root, variable):
        with gdal_errors() as failures:
            if axes := _horizontal_axes(root, array):
                _place(stored, root, array, *axes, name)
            return
        raise InputError(f"The axes of '{name}' cannot be read ({failures[-1]}). Export it again.")


def _array(root: gdal.Group, name: str) -> gdal.MDArray | None:
    with gdal_errors():
        return root.OpenMDArrayFromFullname(f"/{name.lstrip('/')}") if name else None
    return None


def _attributes(array: gdal.MDArray) -> dict[str, Any]:
    found = {
        attribute.GetName(): attribute.Read() for attribute in array.GetAttributes(["SHOW_ALL=YES"])
    }
    return {**found, "units": array.GetUnit() or found.get("units", ""), "name": array.GetName()}


def _role(attributes: dict[str, Any]) -> Role | None:
    roles = [role for key in _TELLING if (role := role_of(str(attributes.get(key, ""))))]
    if not roles:
        return None
    in_degrees = str(attributes["units"]).lower().startswith("deg")
    return Role(roles[0].direction, in_degrees or any(role.geographic for role in roles))


def _horizontal_axes(root: gdal.Group, array: gdal.MDArray) -> tuple[_Axis, _Axis] | None:
    axes = []
    for index, dimension in enumerate(array.GetDimensions()):
        variable = dimension.GetIndexingVariable()
        if variable is None:
            others = (root.OpenMDArray(name) for name in root.GetMDArrayNames() or [])
            along = (
                other
                for other in others
                if other and [d.GetName() for d in other.GetDimensions()] == [dimension.GetName()]
            )
            variable = next((other for other in along if _role(_attributes(other))), None)
        if variable is not None and variable.GetDimensionCount() == 1 and dimension.GetSize() > 1:
            if variable.GetDataType().GetClass() != gdal.GEDTC_NUMERIC:
                continue
            about, values = _attributes(variable), variable.ReadAsArray()
            if variable.GetScale() or variable.GetOffset():
                values = values * (variable.GetScale() or 1.0) + (variable.GetOffset() or 0.0)
            metres = metres_in(str(about["units"])) or metres_named_in(about["name"])
            metres = metres or metres_named_in(str(about.get("long_name", "")))
            axes.append(_Axis(index, about["name"], _role(about), values, metres))
    east, north = (
        next((axis for axis in axes if axis.role and axis.role.direction == direction), None)
        for direction in (EAST, NORTH)
    )
    # An axis that does not say what it is takes its usual place: x last, and y before it.
    spare = [axis for axis in axes if axis is not east and axis is not north]
    east = east or (spare.pop() if spare else None)
    north = north or (spare.pop() if spare else None)
    return (east, north) if east and north else None


def _place(
    stored: StoredGrid, root: gdal.Group, array: gdal.MDArray, x: _Axis, y: _Axis, name: str
) -> None:
    (west, width), (south, height) = _spacing(x, name), _spacing(y, name)
    stored.flipped = height > 0, width < 0
    west = min(west, west + width * (x.coordinates.size - 1)) - abs(width) / 2
    north = max(south, south + height * (y.coordinates.size - 1)) + abs(height) / 2
    # Each axis may have a unit of its own.
    to_x = y.metres / x.metres if x.metres and y.metres else 1
    stored.transform = west, abs(width), 0, north * to_x, 0, -abs(height) * to_x
    stored.metres = x.metres or y.metres
    stored.in_degrees = bool(y.role and y.role.geographic and not stored.metres)
    stored.transposed = x.dimension < y.dimension
    stored.dataset = array.AsClassicDataset(*sorted((x.dimension, y.dimension), reverse=True))

    about = _attributes(array)
    limits = about.get("valid_min", -math.inf), about.get("valid_max", math.inf)
    limits = about.get("valid_range", limits)
    if (
        np.shape(limits) == (2,)
        and np.asarray(limits).dtype.kind in "fi"
        and np.isfinite(limits).any()
    ):
        stored.valid_range = float(limits[0]), float(limits[1])
    if mapping := _array(root, str(about.get("grid_mapping", "")).split(":")[0]):
        _read_mapping(stored, _attributes(mapping))


def _spacing(axis: _Axis, name: str) -> tuple[float, float]:
    values = axis.coordinates
    if axis.role == Role(EAST, True) and np.abs(np.diff(values)).max() > 300:
        values = np.degrees(np.unwrap(np.radians(values.astype(float))))
    fitted = even_axis(np.arange(values.size), values)
    if fitted is None:
        steps = np.abs(np.diff(values.astype(float)))
        raise InputError(
            f"The axis '{axis.name}' of '{name}' is unevenly spaced, with steps from "
            f"{steps.min():.6g} to {steps.max():.6g}. Resample it to a regular grid first."
        )
    return fitted


def _read_mapping(stored: StoredGrid, mapping: dict[str, Any]) -> None:
    """The CRS as it is written. GDAL would change its unit to that of the axes, and misplace it."""
    if wkt := parse_crs(str(mapping.get("crs_wkt") or mapping.get("spatial_ref") or "")):
        stored.wkt = wkt
        saved = str(mapping.get("GeoTransform", "")).split()
        if stored.metres == 1 and saved[1:2] and saved[1].replace(".", "").isdecimal():
            # Some writers say "m" whatever the CRS; their own geotransform shows it.
            same = math.isclose(float(saved[1]), stored.transform[1], rel_tol=1e-4)
            stored.metres = None if same else stored.metres
        return
    srs = osr.SpatialReference(stored.wkt)
    if stored.metres not in (None, 1) and srs.IsProjected():
        origin = {key: float(mapping.get(key, 0)) for key in ("false_easting", "false_northing")}
        # By CF these are in the axes' unit, but 500,000 beside axes in km can only be metres.
        metres = stored.metres or 1
        metres = 1 if max(map(abs, origin.values())) * metres > _FARTHEST_ORIGIN else metres
        srs.SetLinearUnits("metre", 1)
        for key, value in origin.items():
            srs.SetProjParm(key, value * metres)
        stored.wkt = wkt_of(srs)
