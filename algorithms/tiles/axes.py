"""Where an xarray grid's cells lie on the ground, by its coordinates and its CRS."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..core import monitor
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.units import metres_in

_EAST = re.compile(r"x|e|east(ing)?s?|lon(g|gitude)?|projection_x_coordinate|degrees?_?e(ast)?")
_NORTH = re.compile(r"y|n|north(ing)?s?|lat(itude)?|projection_y_coordinate|degrees?_?n(orth)?")
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014


@dataclass(frozen=True)
class Axes:
    """Of the rows and then the columns: the first coordinate, the step, and metres in a unit.

    With a `projection`, as WKT, those metres are the map's and not the ground's.
    """

    first: tuple[float, float]
    step: tuple[float, float]
    metres: tuple[float, float]
    east_axis: int
    in_degrees: bool
    projection: str = ""

    def __call__(self, centre: tuple[float, float]) -> Grid:
        """A grid with the geometry at this (column, row)."""
        if self.projection:
            return self._projected(centre)
        metres, north = list(self.metres), 1 - self.east_axis
        if self.in_degrees:
            latitude = math.radians(
                min(89.9, abs(self.first[north] + self.step[north] * centre[1 - north]))
            )
            flat = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
            metres[self.east_axis] = math.radians(_RADIUS) * math.cos(latitude) / flat**0.5
            metres[north] = math.radians(_RADIUS) * (1 - _ECCENTRICITY_SQUARED) / flat**1.5
        height, width = (abs(step) * unit for step, unit in zip(self.step, metres))
        row, column = (
            90.0 * (axis == self.east_axis) + 180 * (step < 0)
            for axis, step in enumerate(self.step)
        )
        return Grid(np.zeros((1, 1)), width, height, column, row)

    def _projected(self, centre: tuple[float, float]) -> Grid:
        to_degrees, ellipsoid, unit = _projection(self.projection)
        # Half a cell to either side, along the columns and then along the rows.
        cells = np.add(centre, [[-0.5, 0], [0, -0.5], [0.5, 0], [0, 0.5]])
        east, north = to_degrees(*(self.coordinates(cells) * self.metres[0] / unit).T)
        azimuths, _, sizes = ellipsoid.inv(east[:2], north[:2], east[2:], north[2:])
        if not (np.isfinite(sizes).all() and sizes.all()):
            raise InputError("The array's coordinates lie outside its CRS. Correct its CRS.")
        return Grid(np.zeros((1, 1)), *sizes.tolist(), *(azimuths % 360).tolist())

    def coordinates(self, cells: np.ndarray) -> np.ndarray:
        """(column, row) pairs as (east, north) in the array's own units."""
        pairs = np.add(self.first, cells[:, ::-1] * self.step)
        return pairs if self.east_axis == 0 else pairs[:, ::-1]


@lru_cache(maxsize=8)
def _projection(wkt: str) -> tuple[Any, Any, float]:
    """What takes map coordinates to degrees, the ellipsoid, and the metres in the map's unit."""
    crs = import_module("pyproj").CRS(wkt)
    inverse = import_module("pyproj").Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    return inverse.transform, crs.get_geod(), crs.axis_info[0].unit_conversion_factor


def _stated_crs(array: Any) -> str:
    """As WKT, from where rioxarray and the CF conventions keep it."""
    name = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping") or "spatial_ref"
    about = array.coords[name].attrs if name in array.coords else {}
    return str(about.get("crs_wkt") or about.get("spatial_ref") or "")


def _in_its_crs(axes: Axes, wkt: str, has_units: bool) -> Axes:
    """A unit that the coordinates state themselves outranks the CRS's."""
    if not re.search(r"PROJ(CS|CRS)\[", wkt):
        is_geographic = bool(re.search(r"GEO[GD](CS|CRS)\[", wkt))
        if is_geographic and abs(axes.first[1 - axes.east_axis]) > 90.5:
            raise InputError(
                "The array's CRS is in degrees, and its coordinates are not. Correct it."
            )
        if is_geographic:
            return replace(axes, in_degrees=True)
    units = re.findall(r'UNIT\["[^"]*", ?([\d.eE+-]+)', wkt)
    if units and not has_units:
        axes = replace(axes, metres=(float(units[-1]),) * 2)
    if "PROJ" not in wkt:
        return axes
    if find_spec("pyproj") is None:
        monitor.warn(
            "Without pyproj, the map's metres and north are taken as the ground's. In Mercator "
            "that is far out: install pyproj."
        )
        return replace(axes, in_degrees=False)
    return replace(axes, in_degrees=False, projection=wkt)


def axes_of(array: Any) -> Axes:
    firsts, steps, metres, words = [], [], [], []
    for name, size in array.sizes.items():
        if name not in array.coords:
            raise InputError(f"The dimension '{name}' has no coordinates. Give it some, in metres.")
        values, about = np.asarray(array[name], float), array[name].attrs
        step = (values[-1] - values[0]) / max(1, size - 1)
        if not (
            step and np.abs(values - values[0] - step * np.arange(size)).max() <= 0.1 * abs(step)
        ):
            raise InputError(f"'{name}' is not evenly spaced. Interpolate the array to even steps.")
        unit = str(about.get("units", "")).lower()
        firsts.append(float(values[0]))
        steps.append(float(step))
        metres.append(metres_in(unit))
        words.append(
            [
                str(word).lower()
                for word in (name, about.get("axis"), about.get("standard_name"), unit)
            ]
        )
    says = [any(map(_EAST.fullmatch, own)) - any(map(_NORTH.fullmatch, own)) for own in words]
    east = int(says[1] >= says[0])
    in_degrees = any(word.startswith(("lat", "degree")) for word in words[1 - east])
    in_degrees &= abs(firsts[1 - east]) <= 90.5
    sizes = metres[0] or 1.0, metres[1] or 1.0
    axes = Axes((firsts[0], firsts[1]), (steps[0], steps[1]), sizes, east, in_degrees)
    wkt = _stated_crs(array)
    return _in_its_crs(axes, wkt, all(metres)) if wkt else axes
