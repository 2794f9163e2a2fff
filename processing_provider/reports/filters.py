"""The page that shows edge filters side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...algorithms.core.grid import Grid
from ...algorithms.core.polylines import Polylines
from ...algorithms.edges.declaration import EdgeFilter
from ...algorithms.tracing.filter_comparison import Trial
from ..grids.reader import Raster
from .page import figure, page, paragraph, table
from .plots import draw_grid, draw_lines, plot

if TYPE_CHECKING:
    from ..run.job import Job


def filter_map(
    raster: Raster, image: Grid, declared: EdgeFilter, reference: Polylines | None
) -> str | None:
    def draw(axes: Any) -> None:
        draw_grid(axes, raster, image, declared.style)
        if reference is not None:
            draw_lines(axes, reference.with_points(raster.to_map(reference.points)), "#00d26a", 1)
        axes.set(xticks=[], yticks=[])

    return plot(draw, (7, 7))


def filter_report(
    job: Job, raster: Raster, trials: list[Trial], maps: dict[str, str | None]
) -> str:
    rows, tiles = [], []
    for rank, (declared, length, score) in enumerate(trials, 1):
        row: list[object] = [
            declared.title,
            declared.edge.split(". ")[0].rstrip(".") + ".",
            f"{length / 1000:.4g}",
        ]
        caption = declared.short_title
        if score:
            row = [rank, *row, *(f"{value:.3f}" for value in (*score, score.f1))]
            caption = f"{rank}. {caption}: F1 {score.f1:.2f}"
        rows.append(row)
        tiles.append(figure(maps[declared.id], caption, tile=True))
    titles = ["Filter", "How to read it", "Lineaments (km)"]
    note = "No mapped faults were given, so the filters are not ranked."
    if trials[0].score:
        titles = ["Rank", *titles, "Precision", "Recall", "F1"]
        note = "The mapped lines are drawn in green."
    return page(job, raster.name, paragraph(note), *tiles, table(titles, rows))
