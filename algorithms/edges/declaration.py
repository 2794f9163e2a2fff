"""What is declared about an edge filter. Free of NumPy, because QGIS reads it at start-up."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, IntEnum
from importlib import import_module
from typing import TYPE_CHECKING, Any, Callable

from ..core.errors import InputError, require_range

if TYPE_CHECKING:
    from ..core.grid import Grid
    from ..fourier.derivatives import Derivatives

ON_HIGHS = "Edges lie on the highs of the result."
ON_LOWS = "Edges lie on the lows of the result."
AT_ZERO = "Edges lie where the result is zero."


class Feature(IntEnum):
    """What marks an edge in an image. The numbers are those of the FEATURE parameter."""

    MAXIMA = 0
    MINIMA = 1
    ZERO = 2


class Style(Enum):
    FIELD = "field"
    SIGNED = "signed"
    RIDGES = "ridges"
    TROUGHS = "troughs"
    SHADING = "shading"
    DEPTH = "depth"
    SCORE = "score"
    THICKNESS = "thickness"


@dataclass(frozen=True)
class Option:
    """A filter's own parameter. A default of None is automatic; an int makes it whole."""

    name: str
    label: str
    help: str
    default: float | None
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def checked(self, value: float | None) -> float | None:
        if value is None:
            return self.default
        require_range(
            self.name, value, self.low, len(self.choices) - 1 if self.choices else self.high
        )
        if isinstance(self.default, int) and value != int(value):
            raise InputError(f"{self.name} is {value:g}. Give a whole number.")
        return int(value) if isinstance(self.default, int) else value


@dataclass(frozen=True)
class EdgeFilter:
    """`function` is "module.name" within this package. `unit` may hold {field}.

    `edge` is a sentence on where edges lie in the result.
    """

    id: str
    title: str
    function: str
    tags: str
    purpose: str
    formula: str
    edge: str
    credit: str
    unit: str = ""
    options: tuple[Option, ...] = ()
    feature: Feature = Feature.MAXIMA
    style: Style = Style.RIDGES
    takes_degrees: bool = False
    differentiates: bool = True
    bytes_per_cell: int = 65
    # For a filter whose options change what marks the edge: the fields that they replace.
    variant: Callable[[dict[str, Any]], dict[str, Any]] | None = None

    @property
    def short_title(self) -> str:
        return self.title.split(" (")[0]

    def as_set(self, options: dict[str, Any]) -> EdgeFilter:
        return replace(self, **self.variant(options)) if self.variant else self

    def apply(self, d: Derivatives, **given: float | None) -> Grid:
        options = {o.name.lower(): o.checked(given.pop(o.name.lower(), None)) for o in self.options}
        if given:
            raise InputError(
                f"{self.id} has no option {', '.join(given)}. It takes: "
                f"{', '.join(options) or 'none'}."
            )
        module, name = self.function.split(".")
        function: Any = getattr(import_module(f".{module}", __package__), name)
        return d.grid.with_values(function(d, **options))
