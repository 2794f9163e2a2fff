"""The edges on which several filters agree."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.catalogue import CONSENSUS_FILTERS
from ....algorithms.edges.declaration import Feature, Style
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..edge_inputs import as_field, chosen_filters, filter_choices
from ..mistakes import warn_unless_reduced

if TYPE_CHECKING:
    from ...run.job import Job


class EdgeConsensus(Algorithm):
    about = About(
        "edgeconsensus",
        "Edge consensus",
        Group.INTERPRETATION,
        "consensus,vote,combine filters,ensemble,edge detection,fault,contact",
        "Marks the edges on which several filters agree and that stand above the grid's noise. "
        "Start here if you do not know which filter to choose, and trace the result with "
        "Lineaments.",
        {
            "Input": FIELD_INPUT,
            "Method": "The grid is continued upward, by one cell unless given, and smoothed as "
            "far as its noise demands, and twice as far where the edges are weak. "
            "Each filter then votes with its ridges. The vote is "
            "weighted by how far the ridge of the horizontal gradient stands above the noise, "
            "and only a majority counts.",
            "Edges": "Edges lie on the highs of the result.",
            "Units": "None: 0 where half the filters or fewer agree, up to 1 where all do.",
        },
    )
    bytes_per_cell = 130
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            filter_choices(
                CONSENSUS_FILTERS,
                "The edge filters that vote, at least two. The three that are ticked did best on "
                "test models.",
            ),
            p.automatic_upward("one cell"),
            p.padding(),
            p.explained(
                p.raster_output("Edge consensus"),
                "From 0 to 1, and high on the edges that most filters agree on. 'Lineaments' "
                "turns it into lines.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.tracing.consensus import edge_consensus

        filters = [declared.id for declared in chosen_filters(job)]
        field, upward = job.field(), job.optional_number("UPWARD")
        warn_unless_reduced(job, as_field(job, field.raster))
        result = field.grid(lambda spectrum: edge_consensus(spectrum, filters, upward))
        job.out.raster(result, "", Style.RIDGES, feature=Feature.MAXIMA)
