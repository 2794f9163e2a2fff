"""The reports on lineaments and on their comparison with faults."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.core.polylines import Polylines
from ...algorithms.edges.declaration import Feature, Style
from ...algorithms.tracing.fault_comparison import STATUSES, Comparison
from ...algorithms.tracing.lineaments import Lineaments, length_by_strike
from ..display.styles import STATUS_COLOURS
from ..grids.reader import Raster
from .page import figure, heading, page, table
from .plots import draw_grid, draw_lines, plot

if TYPE_CHECKING:
    from ..run.job import Job


def lineament_report(job: Job, raster: Raster, feature: Feature, found: Lineaments) -> str:
    def draw_map(axes: Any) -> None:
        style = Style.SIGNED if feature == Feature.ZERO else Style.RIDGES
        draw_grid(axes, raster, raster.grid, style, grey=True)
        draw_lines(axes, found.lines.with_points(raster.to_map(found.lines.points)), "#e0112d", 0.8)

    lengths = length_by_strike(found.lines)
    sectors = [
        (180 * i // len(lengths), f"{length / 1000:.4g}") for i, length in enumerate(lengths)
    ]
    return page(
        job,
        raster.name,
        table(
            ("Lineaments", "Total length (km)"), [(len(found.lines), f"{lengths.sum() / 1000:.5g}")]
        ),
        figure(plot(draw_map, (7.5, 8)), "Lineaments over the image"),
        rose(found.lines, "Rose diagram, weighted by length"),
        heading("Length by strike"),
        table(("Strike (° from map north, ± 5)", "Length (km)"), sectors),
    )


def fault_report(
    job: Job, name: str, reference: str, faults: Polylines, compared: Comparison
) -> str:
    by_status = {
        status: compared.parts.select(compared.status == i) for i, status in enumerate(STATUSES)
    }

    def draw_map(axes: Any) -> None:
        draw_lines(axes, (line / 1000 for line in faults), "#b8b8b8", 2.5, "reference")
        for status, lines in by_status.items():
            draw_lines(
                axes, (line[:, :2] / 1000 for line in lines), STATUS_COLOURS[status], 1, status
            )
        axes.autoscale()
        axes.set(aspect=1, xlabel="km east", ylabel="km north")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False)

    score = compared.score
    scores = [(reference, *(f"{value:.3f}" for value in (*score, score.f1)))]
    lengths = [
        (status, len(lines), f"{lines.lengths.sum() / 1000:.5g}")
        for status, lines in by_status.items()
    ]
    return page(
        job,
        name,
        table(("Reference", "Precision", "Recall", "F1"), scores),
        table(("Status", "Parts", "Length (km)"), lengths),
        figure(plot(draw_map, (9, 8)), "Detected lines over the reference"),
        "<br>",
        rose(compared.parts, "Strikes of the detected lines, by length"),
        rose(faults, "Strikes of the reference, by length"),
    )


def rose(lines: Polylines, caption: str, colour: str = "#2c6cb0") -> str:
    def draw(axes: Any) -> None:
        petals = np.tile(length_by_strike(lines), 2) / 1000
        width = 2 * np.pi / petals.size
        axes.bar(width * np.arange(petals.size), petals, width, color=colour, edgecolor="white")
        axes.set_theta_zero_location("N")
        axes.set_theta_direction(-1)
        axes.set_xlabel("km of line in each 10°")
        axes.tick_params(labelsize=8)

    return figure(plot(draw, (4.3, 4.3), polar=True), caption)
