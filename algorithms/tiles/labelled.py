"""xarray grids in and out. Nothing here imports xarray: an array is known by what it has."""

from __future__ import annotations

import functools
import inspect
import math
import re
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.units import metres_in
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import DEFAULT_PADDING, Spectrum
from .overview import Overview, summarise
from .passes import Method, grid_blocks
from .tiling import plan_tiles
from .width import MOST_CELL_CHANGE, alike_cells, cell_change, geometry_changes

_EAST = re.compile(r"x|e|east(ing)?s?|lon(g|gitude)?|projection_x_coordinate|degrees?_?e(ast)?")
_NORTH = re.compile(r"y|n|north(ing)?s?|lat(itude)?|projection_y_coordinate|degrees?_?n(orth)?")
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
# These describe the input's values or their storage, and would be false of the result.
_STALE = (
    "units",
    "long_name",
    "standard_name",
    "actual_range",
    "valid_range",
    "valid_min",
    "valid_max",
    "_FillValue",
    "missing_value",
    "nodatavals",
    "scale_factor",
    "add_offset",
)


def is_labelled(source: Any) -> bool:
    return hasattr(source, "dims") and hasattr(source, "coords")


@dataclass(frozen=True)
class Axes:
    """Of the rows and then the columns: the first coordinate, the step, and metres in a unit."""

    first: tuple[float, float]
    step: tuple[float, float]
    metres: tuple[float, float]
    east_axis: int
    in_degrees: bool

    def __call__(self, centre: tuple[float, float]) -> Grid:
        """A grid with the geometry at this (column, row)."""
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

    def coordinates(self, cells: np.ndarray) -> np.ndarray:
        """(column, row) pairs as (east, north) in the array's own units."""
        pairs = np.add(self.first, cells[:, ::-1] * self.step)
        return pairs if self.east_axis == 0 else pairs[:, ::-1]


def _axes(array: Any) -> Axes:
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
        metres.append(metres_in(unit) or 1.0)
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
    return Axes(
        (firsts[0], firsts[1]), (steps[0], steps[1]), (metres[0], metres[1]), east, in_degrees
    )


def _flat(array: Any) -> Any:
    """With two dimensions, and NaN for the value that marks its gaps."""
    if not hasattr(array, "dtype"):
        raise InputError(
            f"This is a dataset. Choose one of its grids: {', '.join(map(str, array))}."
        )
    flat = array.squeeze([name for name, size in array.sizes.items() if size == 1])
    if flat.ndim != 2:
        raise InputError(
            f"A grid has two dimensions, and this has {dict(array.sizes)}. Select one layer."
        )
    for key in ("_FillValue", "missing_value"):
        if flat.attrs.get(key) is not None and not np.isnan(flat.attrs[key]):
            flat = flat.where(flat != flat.attrs[key])
    return flat


@dataclass(frozen=True)
class _Call:
    """A function with all its arguments but the grid. Unlike a closure, it can be pickled."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    source: str
    takes: str

    def __call__(self, spectrum: Any) -> Any:
        given = Derivatives(spectrum) if "Derivatives" in self.takes else spectrum
        bound = inspect.BoundArguments(
            inspect.signature(self.function), {**self.arguments, self.source: given}
        )  # type: ignore[arg-type]
        return self.function(*bound.args, **bound.kwargs)


def taking_arrays(function: Callable[..., Any], tiles: bool) -> Callable[..., Any]:
    """The function, which now also takes an xarray grid as its `source` or `grid`."""
    signature = inspect.signature(function)
    name = next(name for name in signature.parameters if name in ("source", "grid"))
    takes = str(signature.parameters[name].annotation)

    @functools.wraps(function)
    def either(*arguments: Any, **named: Any) -> Any:
        given = dict(signature.bind(*arguments, **named).arguments)
        if not is_labelled(array := given.pop(name)):
            return function(*arguments, **named)
        flat, call = _flat(array), _Call(function, given, name, takes)
        method = Method(call, _axes(flat), spectral=takes != "Grid")
        return _labelled(_computed(method, flat.data, tiles), array, method.geometry, flat.shape)

    return either


def _computed(method: Method, values: Any, tiles: bool) -> Any:
    shape, geometry = values.shape, method.geometry
    changes = geometry_changes(shape, geometry)
    is_wide = cell_change(changes) > MOST_CELL_CHANGE
    alike = alike_cells(shape, changes) if is_wide else (math.inf, math.inf)
    cells = geometry(((shape[1] - 1) / 2, (shape[0] - 1) / 2))
    if tiles and hasattr(values, "dask"):
        from .lazy import lazy_result

        return lazy_result(method, values, cells, alike)
    if hasattr(values, "dask") or (is_wide and not tiles):
        raise InputError(
            "This function takes a whole grid in memory, with cells of one size. Select a smaller "
            "area, and call .compute() on it if it is lazy."
        )
    if not is_wide:
        grid = replace(cells, values=values)
        return method.compute(Spectrum(grid) if method.spectral else grid)
    tiling, result = plan_tiles(shape, alike=alike), np.empty(shape, np.float32)
    overview = Overview([summarise(values, (0, 0), tiling)], tiling, cells, DEFAULT_PADDING)
    for window, block in grid_blocks(method, values.__getitem__, overview):
        result[window] = block
    return result


def _labelled(result: Any, like: Any, axes: Any, shape: tuple[int, ...]) -> Any:
    """Grids get the input's coordinates, and points and lines are put in them."""

    def again(part: Any) -> Any:
        return _labelled(part, like, axes, shape)

    def placed(points: np.ndarray) -> np.ndarray:
        return axes.coordinates(axes(((shape[1] - 1) / 2, (shape[0] - 1) / 2)).to_cells(points))

    if isinstance(result, Grid):
        return again(result.values)
    if getattr(result, "shape", None) == shape:
        values = result if hasattr(result, "dask") else np.array(result)
        extra = tuple(None if size == 1 else slice(None) for size in like.shape)
        labelled = like.copy(deep=False, data=values[extra])
        labelled.attrs = {key: value for key, value in like.attrs.items() if key not in _STALE}
        labelled.encoding = {
            key: value for key, value in like.encoding.items() if key == "grid_mapping"
        }
        return labelled
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)(map(again, result))
    if hasattr(result, "lines"):
        return replace(result, lines=result.lines.with_points(placed(result.lines.points)))
    return replace(result, points=placed(result.points)) if hasattr(result, "points") else result
