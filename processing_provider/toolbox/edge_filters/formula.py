"""The edge filter that the user types."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ....algorithms.edges import formula_parser as syntax
from ....algorithms.edges.declaration import EdgeFilter
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..edge_inputs import feature_choice, typed_filter

if TYPE_CHECKING:
    from ...run.job import Job


class EdgeFormula(Algorithm):
    about = About(
        "edgeformula",
        "Edge filter from a formula",
        Group.EDGE_FILTERS,
        "formula,expression,custom,calculator,new filter,edge detection",
        "Computes an edge filter that you type, such as one from a new paper. The tilt is "
        "atan(fz / sqrt(fx^2 + fy^2)), and TAHG is atan(dz(H) / grad(H)). Compare edge filters "
        "ranks a formula against the built-in ones.",
        {
            "Input": FIELD_INPUT,
            "Values": "f is the field; fx, fy and fz are its derivatives per metre east, north and "
            "down; fxx, fxy, fxz, fyy, fyz and fzz its second derivatives; H its horizontal "
            "gradient and A its total gradient. s is the cell size in metres, and pi is π.",
            "Arithmetic": f"+ - * / ^ and round brackets; {', '.join(syntax.ONE_ARGUMENT)}; and "
            f"with two arguments {', '.join(syntax.TWO_ARGUMENTS)}. Angles are radians, and log "
            "means ln. Write decimals with a point.",
            "Derivatives": "dx, dy and dz of any expression, and grad for its horizontal gradient. "
            "dz is the Fourier operator applied to the image itself, as in published filters; it "
            "is the true vertical derivative only of the field and its derivatives.",
            "Bad cells": "0 / 0 is 0. An infinite value becomes the map's largest or smallest "
            "finite one, and a cell with no real value a gap, each with a warning.",
            "Limits": f"{syntax.LONGEST} characters, {syntax.DEEPEST} levels of nesting, and "
            f"{syntax.MOST_OPERATORS} different uses of dx, dy, dz and grad.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.text("FORMULA", "Formula, such as atan(fz / H)", optional=False),
                "An expression in the field f, its derivatives fx, fy and fz, its horizontal "
                "gradient H and its total gradient A. The help beside the dialog lists all the "
                "names and functions.",
            ),
            feature_choice(),
            p.upward(),
            p.derivatives(),
            p.padding(),
            p.explained(p.raster_output("Formula"), "The formula's value in each cell."),
        ]

    def memory_per_cell(self, job: Job) -> float:
        return super().memory_per_cell(job) - self.bytes_per_cell + _typed(job).bytes_per_cell

    def execute(self, job: Job) -> None:
        typed = _typed(job)
        result = job.field().grid(lambda spectrum: typed.apply(job.derivatives(spectrum)))
        job.out.raster(result, "", typed.style, title=typed.title, feature=typed.feature)


def _typed(job: Job) -> EdgeFilter:
    if typed := typed_filter(job):
        return typed
    raise InputError("FORMULA is missing. Type one, such as atan(fz / H).")
