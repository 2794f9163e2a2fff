"""One algorithm for each declared edge filter."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import EdgeFilter, Option
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group

if TYPE_CHECKING:
    from ....algorithms.core.grid import Grid
    from ....algorithms.fourier.spectrum import Spectrum
    from ...run.job import Job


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
                "Input": f"{FIELD_INPUT} If the map is speckled, continue upward by one to "
                "three cells.",
                "The edge lies": declared.edge,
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
        parameters = [*p.input_grid(), *map(_parameter, declared.options), p.upward()]
        if declared.takes_degrees:
            parameters.append(p.choice("UNITS", "Units", ["Radians", "Degrees"]))
        if declared.differentiates:
            parameters.append(p.derivatives())
        return [*parameters, p.padding(), p.raster_output(declared.short_title)]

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
        job.out.raster(job.field().grid(compute), unit, declared.style, feature=declared.feature)


def _parameter(option: Option) -> p.Parameter:
    if option.choices:
        return p.choice(option.name, option.label, option.choices)
    if option.default is None:
        return p.automatic(option.name, option.label, option.low, option.high)
    return p.number(option.name, option.label, option.default, option.low, option.high)
