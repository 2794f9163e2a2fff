"""The parameters and inputs of algorithms that apply or trace edge filters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterEnum

from ...algorithms.core.errors import InputError
from ...algorithms.edges.catalogue import EDGE_FILTERS
from ...algorithms.edges.declaration import EdgeFilter, Feature
from ..run import parameters as p

if TYPE_CHECKING:
    from ..grids.reader import Raster
    from ..run.job import Job


FEATURES = ("Maxima", "Minima", "Zero crossings")


def filter_choices(default: Sequence[str]) -> p.Parameter:
    titles = [p.tr(declared.title) for declared in EDGE_FILTERS]
    chosen = [index for index, declared in enumerate(EDGE_FILTERS) if declared.id in default]
    return QgsProcessingParameterEnum("FILTERS", p.tr("Filters"), titles, True, chosen)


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
    return p.choice("FIELD_TYPE", "The grid holds", ("Gravity", "Magnetics"), 1)


def is_gravity(job: Job, raster: Raster) -> bool:
    gravity = job.choice("FIELD_TYPE") == 0
    if raster.unit.lower() in (("nt",) if gravity else ("mgal", "gal", "ugal", "µgal", "gu")):
        job.warn(
            f"'{raster.name}' is in {raster.unit}, but FIELD_TYPE says that it holds "
            f"{'gravity' if gravity else 'magnetics'}. Check it, since the result depends on it."
        )
    return gravity


def feature_choice(label: str = "The edge lies at") -> p.Parameter:
    return p.choice("FEATURE", label, FEATURES)


def typed_filter(job: Job) -> EdgeFilter | None:
    from ...algorithms.edges.formula import TypedFilter

    formula = job.text("FORMULA")
    return None if formula is None else TypedFilter.of(formula, Feature(job.choice("FEATURE")))
