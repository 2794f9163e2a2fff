"""An edge filter that the user types."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import special

from ..core import monitor, whole
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.parallel import from_strips
from ..fourier.derivatives import Derivatives
from .declaration import AT_ZERO, ON_HIGHS, ON_LOWS, EdgeFilter, Feature, Style
from .formula_parser import OPERATORS, Node, parse_formula

# Beyond this a value counts as infinite: a reader would take it for a dummy.
_LARGEST = 1e29
_DERIVATIVES = {
    "fx": "east", "fy": "north", "fz": "down", "H": "horizontal", "A": "total",
    "fxx": "east_east", "fxy": "east_north", "fyy": "north_north",
    "fxz": "east_down", "fyz": "north_down", "fzz": "down_down",
    "dx": "east", "dy": "north", "dz": "down", "grad": "horizontal",
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "^": np.power, "negative": np.negative,
    # An infinite quotient is kept for now, since atan and others make it finite again.
    "/": lambda above, below: np.where((above == 0) & (below == 0), 0.0, above / below),
    "sqrt": np.sqrt, "abs": np.abs, "sign": np.sign, "exp": np.exp, "ln": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asin": lambda x: np.arcsin(_unrounded(x)), "acos": lambda x: np.arccos(_unrounded(x)),
    "atan": np.arctan, "asinh": np.arcsinh, "atanh": lambda x: np.arctanh(_unrounded(x)),
    "erf": special.erf, "atan2": np.arctan2, "hypot": np.hypot,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip


def edge_formula(formula: str, source: Grid | Derivatives) -> Grid:
    """The image of a formula such as "atan(dz(H) / grad(H))".

    Parameters
    ----------
    formula : str
        Arithmetic on the field `f`, its derivatives per metre (`fx`, `fy`, `fz`, `fxx` and so on,
        with z down), its horizontal gradient `H`, its total gradient `A` and the cell size `s` in
        metres. Angles are radians. The help of `edgeformula` lists all that it may hold.
    source : Grid, Derivatives or xarray.DataArray
        Gravity, or magnetics reduced to the pole. A DataArray may be backed by Dask.

    Returns
    -------
    Grid or xarray.DataArray
        The formula's value. Infinite values become the image's largest or smallest finite one, 0 /
        0 is 0, and a cell with no real value becomes a gap.

    Examples
    --------
    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> gravity = pf.Grid(200**3 / (x**2 + y**2 + 200**2) ** 1.5, 50, 50)
    >>> typed = pf.edge_formula("atan(fz / sqrt(fx^2 + fy^2))", gravity)
    >>> np.allclose(typed.values, pf.edge_filter("tiltangle", gravity).values, atol=1e-4)
    True
    """
    tree = parse_formula(formula)
    return _Evaluation(Derivatives.of(source), tree).image(tree)


class TypedFilter(EdgeFilter):
    """A formula that stands among the declared filters."""

    @classmethod
    def of(cls, formula: str, feature: Feature) -> TypedFilter:
        held = sum(part.name in _DERIVATIVES for part in set(parse_formula(formula).walk()))
        edge = (ON_HIGHS, ON_LOWS, AT_ZERO)[feature]
        return cls(
            "edgeformula",
            f"Formula: {' '.join(formula.split())}",
            function="", tags="", purpose="", credit="",
            formula=formula,
            edge=edge,
            feature=feature,
            style=(Style.RIDGES, Style.TROUGHS, Style.SIGNED)[feature],
            bytes_per_cell=75 + 4 * held,
        )  # fmt: skip

    @property
    def short_title(self) -> str:
        return self.title

    def apply(self, d: Derivatives, **given: float | None) -> Grid:
        return edge_formula(self.formula, d)


class _Evaluation:
    """Only derivatives are held as grids. The arithmetic runs strip by strip, in float64."""

    def __init__(self, d: Derivatives, tree: Node) -> None:
        self._d = d
        self._grids: dict[Node, np.ndarray] = {}
        parts = list(dict.fromkeys(tree.walk()))
        for part in monitor.steps(parts, 0.8):
            if part in self._grids:
                continue
            if part.name in OPERATORS:
                alike = [p for p in parts if p.name in OPERATORS and p.arguments == part.arguments]
                self._differentiate(part.arguments[0], alike)
            elif part.name in _DERIVATIVES:
                self._grids[part] = getattr(d, _DERIVATIVES[part.name])
            elif part.name == "f":
                self._grids[part] = d.residual

    def _differentiate(self, inner: Node, wanted: list[Node]) -> None:
        d, scale = self._d, 1.0
        if inner.name != "f":
            image = self.image(inner)
            # Derivatives are squared in float32, which holds neither tiny nor huge values.
            scale = whole.largest("size of a term", np.abs(image.values), image.valid) or 1.0
            d.spectrum.free_padding()
            prepared = d.spectrum.of_image(image.with_values(image.values / scale), "term")
            d = Derivatives(prepared, fourier=d.fourier)
        for part in wanted:
            with np.errstate(over="ignore"):
                self._grids[part] = getattr(d, _DERIVATIVES[part.name]) * np.float32(scale)
            self._grids[part][~d.grid.valid] = np.nan

    def image(self, tree: Node) -> Grid:
        grid = self._d.grid

        def compute(rows: slice) -> np.ndarray:
            with np.errstate(all="ignore"):
                values = self._values(tree, rows)
                values = np.where(np.abs(values) > _LARGEST, values * np.inf, values)
            return np.where(grid.valid[rows], values, np.nan)

        values = from_strips(compute, grid.shape)
        undefined = np.count_nonzero(np.isnan(values) & grid.valid)
        why = "as for the root or the logarithm of a negative number"
        if undefined == np.count_nonzero(grid.valid):
            raise InputError(f"The formula has no real value in any cell, {why}. Use abs(…) there.")
        if undefined:
            monitor.warn(f"The formula has no real value in some cells, {why}. They are gaps.")
        if np.isinf(values).any():
            finite = values[np.isfinite(values)]
            low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
            np.clip(values, low, high, out=values)
            monitor.warn(
                "The formula is infinite in some cells, as after a division by zero. They were "
                "given its largest or smallest finite value, or 0 if it has none."
            )
        return replace(grid, values=values)

    def _values(self, tree: Node, rows: slice) -> np.ndarray:
        grid = self._d.grid
        if tree.name == "f":
            return self._grids[tree][rows] + self._d.spectrum.plane.values(rows, grid.shape[1])
        if tree.name in _DERIVATIVES:
            return self._grids[tree][rows].astype(np.float64)
        if not tree.arguments:
            return np.array({"number": tree.value, "s": grid.cell_size, "pi": math.pi}[tree.name])
        return _FUNCTIONS[tree.name](*[self._values(part, rows) for part in tree.arguments])


def _unrounded(values: np.ndarray) -> np.ndarray:
    """A ratio such as H / A passes ±1 only by rounding."""
    return np.where(np.abs(values) < 1 + 1e-6, np.clip(values, -1, 1), values)
