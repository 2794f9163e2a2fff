"""The parameters and inputs of algorithms that apply or trace edge filters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterEnum

from ...algorithms.core.errors import InputError
from ...algorithms.edges.catalogue import EDGE_FILTERS
from ...algorithms.edges.declaration import EdgeFilter, Feature
from ..run import parameters as p
from .mistakes import GRAVITY, kind_of_field

if TYPE_CHECKING:
    from ..grids.reader import Raster
    from ..run.job import Job


FEATURES = ("Maxima", "Minima", "Zero crossings")


def filter_choices(default: Sequence[str], help_text: str) -> p.Parameter:
    titles = [p.tr(declared.title) for declared in EDGE_FILTERS]
    chosen = [index for index, declared in enumerate(EDGE_FILTERS) if declared.id in default]
    filters = QgsProcessingParameterEnum("FILTERS", p.tr("Filters"), titles, True, chosen)
    return p.explained(filters, help_text)


def chosen_filters(job: Job, others: Sequence[EdgeFilter] = ()) -> list[EdgeFilter]:
    given = {"FILTERS": job.raw("FILTERS")}
    chosen = sorted(set(job.algorithm.parameterAsEnums(given, "FILTERS", job.context)))
    if not (chosen or others):
        raise InputError("No filter is chosen. Choose some under FILTERS.")
    job.settings["FILTERS"] = [EDGE_FILTERS[index].id for index in chosen]
    return [*(EDGE_FILTERS[index] for index in chosen), *others]


def read_field(job: Job) -> Raster:
    """The input of a method that applies edge filters itself."""
    return as_field(job, job.read_input())


def as_field(job: Job, raster: Raster) -> Raster:
    if raster.provenance.feature is not None:
        job.warn(
            f"'{raster.name}' is the output of an edge filter. This method expects the gravity "
            "or magnetic field itself."
        )
    return raster


def field_type() -> p.Parameter:
    return p.explained(
        p.choice("FIELD_TYPE", "Type of survey", ("Gravity", "Magnetics"), 1),
        "Whether this is a gravity or a magnetic survey. The same body gives anomalies of "
        "different shapes in the two, so the wrong choice gives wrong depths.",
    )


def is_gravity(job: Job, raster: Raster) -> bool:
    gravity = job.choice("FIELD_TYPE") == 0
    if (found := kind_of_field(raster)) and gravity != (found[0] == GRAVITY):
        job.warn(
            f"{found[1]}, but it is treated as {'gravity' if gravity else 'magnetics'}, which "
            "gives wrong depths. Check FIELD_TYPE, or choose another grid."
        )
    return gravity


def feature_choice(label: str = "Edges lie at") -> p.Parameter:
    return p.explained(
        p.choice("FEATURE", label, FEATURES),
        "What marks an edge in the formula's result: its highs, its lows, or where it is "
        "zero. This sets the colours, and what is traced as lineaments.",
    )


def typed_filter(job: Job) -> EdgeFilter | None:
    from ...algorithms.edges.formula import TypedFilter

    formula = job.text("FORMULA")
    return None if formula is None else TypedFilter.of(formula, Feature(job.choice("FEATURE")))
