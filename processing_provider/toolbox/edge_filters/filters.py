"""One algorithm for each declared edge filter."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import EdgeFilter, Option
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..mistakes import warn_unless_reduced

if TYPE_CHECKING:
    from ....algorithms.core.grid import Grid
    from ....algorithms.fourier.spectrum import Spectrum
    from ...run.job import Job

_AT_ANY_INCLINATION = ("analyticsignal", "taas", "sunshading")


class FilterAlgorithm(Algorithm):
    in_tiles = True

    def __init__(self, declared: EdgeFilter) -> None:
        super().__init__()
        self.declared = declared
        self.bytes_per_cell = declared.bytes_per_cell
        unit = declared.unit.replace("{field}", "field units") or "None"
        self.about = About(
            declared.id,
            declared.title,
            Group.EDGE_FILTERS,
            f"{declared.tags},edge detection,fault,contact",
            declared.purpose,
            {
                "Input": f"{FIELD_INPUT} If the map is speckled, set UPWARD to one to three "
                "times the cell size.",
                "Edges": declared.edge,
                "Formula": f"{declared.formula}. Here fx, fy and fz are the field's derivatives "
                "east, north and down, H is its horizontal gradient and A its total gradient.",
                "Units": "Radians or degrees." if declared.takes_degrees else f"{unit}.",
                "Credit": f"{declared.credit}.",
            },
        )

    def createInstance(self) -> FilterAlgorithm:
        return FilterAlgorithm(self.declared)

    def declare(self) -> list[p.Parameter]:
        declared = self.declared
        options = [p.explained(_parameter(option), option.help) for option in declared.options]
        parameters = [*p.input_grid(), *options, p.upward()]
        if declared.takes_degrees:
            parameters.append(
                p.explained(
                    p.choice("UNITS", "Units", ["Radians", "Degrees"]),
                    "The unit of the angle in the result. The map looks the same in either.",
                )
            )
        if declared.differentiates:
            parameters.append(p.derivatives())
        output = p.explained(
            p.raster_output(declared.short_title), f"The filtered grid. {declared.edge}"
        )
        return [*parameters, p.padding(), output]

    def execute(self, job: Job) -> None:
        options = {
            option.name.lower(): (job.choice if option.choices else job.optional_number)(
                option.name
            )
            for option in self.declared.options
        }
        declared = self.declared.as_set(options)
        in_degrees = declared.takes_degrees and job.choice("UNITS") == 1

        def compute(spectrum: Spectrum) -> Grid:
            result = declared.apply(job.derivatives(spectrum), **options)
            return result.with_values(result.values * math.degrees(1)) if in_degrees else result

        unit = "degrees" if in_degrees else declared.unit
        field = job.field()
        if declared.id not in _AT_ANY_INCLINATION:
            warn_unless_reduced(job, field.raster)
        job.out.raster(field.grid(compute), unit, declared.style, feature=declared.feature)


def _parameter(option: Option) -> p.Parameter:
    if option.choices:
        return p.choice(option.name, option.label, option.choices)
    if option.default is None:
        return p.automatic(option.name, option.label, option.low, option.high)
    return p.number(option.name, option.label, option.default, option.low, option.high)
