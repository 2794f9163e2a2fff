"""The reports on the structure map and on the breaks in the fabric."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.core.grid import Grid
from ...algorithms.edges.declaration import Style
from ...algorithms.structures.network import KINDS
from ...algorithms.structures.structure_map import Structures
from ..display.styles import STRUCTURE_LOOKS, structure_label
from ..grids.reader import Raster
from .lines import rose
from .page import figure, heading, page, paragraph, table
from .plots import draw_grid, draw_relief, plot

if TYPE_CHECKING:
    from ..run.job import Job

_PENS = {"solid": "-", "dash": "--", "dash dot": "-.", "dot": ":"}
_SURE = 0.8


def structure_report(job: Job, raster: Raster, found: Structures, gravity: bool) -> str:
    present = [kind for kind in KINDS if kind in found.kind]

    def draw_map(axes: Any) -> None:
        from matplotlib.collections import LineCollection

        draw_relief(axes, raster)
        on_map = found.lines.with_points(raster.to_map(found.lines.points))
        for kind in present:
            label, (_, colour, pen, width) = structure_label(kind, gravity), STRUCTURE_LOOKS[kind]
            own = found.kind == kind
            widths = 3 * width * (0.4 + 0.6 * found.confidence[own])
            lines = list(on_map.select(own))
            axes.add_collection(LineCollection(lines, colors="white", linewidths=widths + 1))
            axes.add_collection(
                LineCollection(lines, colors=colour, linewidths=widths, linestyles=_PENS[pen])
            )
            axes.plot([], [], _PENS[pen], color=colour, linewidth=3 * width, label=label)
        if present:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    def totals(kind: str) -> tuple[object, ...]:
        own = found.kind == kind
        lengths = (
            found.length[part].sum() / 1000 for part in (own, own & (found.confidence > _SURE))
        )
        return kind, np.count_nonzero(own), *(f"{length:.4g}" for length in lengths)

    geology = [kind for kind in present if kind != "artefact"]
    sections = [
        table(
            ("Kind", "Lines", "Length (km)", "With a confidence over 0.8 (km)"), map(totals, KINDS)
        ),
        figure(plot(draw_map, (9, 9)), "Structures over the shaded field. Heavier lines are surer"),
        heading("Strikes, weighted by length"),
        *(
            rose(
                found.lines.select(found.kind == kind),
                f"{kind.capitalize()}s",
                STRUCTURE_LOOKS[kind][1],
            )
            for kind in geology
        ),
    ]
    if "artefact" in present:
        sections.insert(
            1,
            paragraph(
                "Survey lines were found. They are marked as artefacts and left out of the rose "
                "diagrams."
            ),
        )
    return page(job, raster.name, *sections)


def fabric_report(job: Job, raster: Raster, breaks: Grid) -> str:
    def draw_breaks(axes: Any) -> None:
        axes.figure.colorbar(draw_grid(axes, raster, breaks, Style.SCORE), shrink=0.7)

    return page(
        job,
        raster.name,
        figure(plot(lambda axes: draw_relief(axes, raster), (6.5, 6.5)), "The shaded field"),
        figure(plot(draw_breaks, (7.5, 6.5)), "Breaks in its fabric"),
    )
