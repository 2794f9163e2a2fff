"""xarray grids in and out. Nothing here imports xarray: an array is known by what it has."""

from __future__ import annotations

import functools
import inspect
import math
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import DEFAULT_PADDING, Spectrum
from .axes import axes_of
from .overview import Overview, summarise
from .passes import Method, grid_blocks
from .tiling import plan_tiles
from .width import MOST_CELL_CHANGE, alike_cells, cell_change, geometry_changes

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


def _flat(array: Any) -> Any:
    """With two dimensions, its stored numbers scaled, and NaN for its gaps."""
    if not hasattr(array, "dtype"):
        raise InputError(
            f"This is a dataset. Choose one of its grids: {', '.join(map(str, array))}."
        )
    flat = array.squeeze([name for name, size in array.sizes.items() if size == 1])
    if flat.ndim != 2:
        raise InputError(
            f"A grid has two dimensions, and this has {dict(array.sizes)}. Select one layer."
        )
    values = flat.data
    for key in ("_FillValue", "missing_value"):
        if flat.attrs.get(key) is not None and not np.isnan(flat.attrs[key]):
            values = np.where(flat.data == flat.attrs[key], np.nan, values)
    # Where xarray has applied these, it has moved them from `attrs` to `encoding`.
    scale, offset = flat.attrs.get("scale_factor", 1), flat.attrs.get("add_offset", 0)
    return flat.copy(
        deep=False,
        data=values if (scale, offset) == (1, 0) else values * float(scale) + float(offset),
    )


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
        method = Method(call, axes_of(flat), spectral=takes != "Grid")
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
