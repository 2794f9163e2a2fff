"""The report of the depth methods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.core.round_numbers import rounded
from ...algorithms.depth.profiles.profile_depth import ProfileSolutions
from ...algorithms.depth.solutions import Solutions
from ...algorithms.edges.declaration import Style
from ..grids.reader import Raster
from .page import figure, heading, page, paragraph, table
from .plots import draw_grid, plot

if TYPE_CHECKING:
    from ..run.job import Job

_MOST_POINTS = 50_000


def depth_report(job: Job, raster: Raster, found: Solutions) -> str:
    along_lines = isinstance(found, ProfileSolutions)
    titles = ("Why a place has no depth" if along_lines else "Candidates that"), "Count"
    rules = [heading("Dropped"), table(titles, found.dropped.items())]
    if not len(found):
        return page(
            job, raster.name, paragraph("No depth was found. The log says what to change."), *rules
        )
    depth_title = f"Depth below {job.out.tables.datum} (m)"
    low, tenth, median, ninetieth, high = np.percentile(found.depth, [1, 10, 50, 90, 99])
    # Equal depths would otherwise get a scale of micrometres.
    margin = max(0, 0.02 * abs(median) - (high - low) / 2)
    low, high = low - margin, high + margin

    def draw_map(axes: Any) -> None:
        draw_grid(axes, raster, raster.grid, Style.FIELD, grey=True)
        shown = slice(None, None, 1 + len(found) // _MOST_POINTS)
        east, north = raster.to_map(found.points[shown]).T
        dots = axes.scatter(
            east, north, 5, found.depth[shown], cmap="viridis_r", vmin=low, vmax=high, linewidths=0
        )
        axes.figure.colorbar(dots, label=depth_title, shrink=0.7)

    def draw_histogram(axes: Any) -> None:
        axes.hist(found.depth, 40, range=(low, high + 1e-6 * abs(high)), color="#2586a8")
        axes.axvline(median, color="#c5453a")
        axes.set(xlabel=f"{depth_title}, 1st to 99th percentile", ylabel="Solutions")

    notes = []
    if "depth_err" in found.fields:
        notes.append(
            paragraph(
                "The table gives the fit's formal error of each depth. That leaves out a wrong "
                "index and neighbouring bodies, so the true error is often ten times as large."
            )
        )
    if "depth_min" in found.fields:
        width = np.median(found.fields["depth_max"] - found.fields["depth_min"])
        notes.append(
            paragraph(
                "The likely range of a depth, from shallowest to deepest, is typically "
                f"{rounded(width)} m wide."
            )
        )
    if isinstance(found, ProfileSolutions):
        notes += [heading("Fits"), *(_fit(found, title) for title in found.examples)]
    summary = [(len(found), *(rounded(depth) for depth in (tenth, median, ninetieth)))]
    return page(
        job,
        raster.name,
        table(
            (
                "Solutions",
                "10 % shallower than (m)",
                f"Median {depth_title.lower()}",
                "10 % deeper than (m)",
            ),
            summary,
        ),
        figure(plot(draw_map, (7.5, 7.5)), "Solutions over the field, which is dark where high"),
        figure(plot(draw_histogram, (5, 3.8)), "Depth histogram, with the median in red"),
        *notes,
        *rules,
    )


def _fit(found: ProfileSolutions, title: str) -> str:
    index, curve = found.examples[title]

    def draw(axes: Any) -> None:
        axes.plot(curve.distance, curve.measured, ".", color="#1c2430", label="Measured")
        axes.plot(curve.distance, curve.fitted, color="#c5453a", label="Fitted")
        axes.set(xlabel="Distance across the line (m)", ylabel=curve.quantity)
        axes.legend(frameon=False)

    low, high, misfit = (found.fields[name][index] for name in ("depth_min", "depth_max", "misfit"))
    caption = (
        f"A {title} fit, which leaves {misfit:.1%} of the variance: {found.depth[index]:.0f} m "
        f"deep, or from {low:.0f} to {high:.0f} m"
    )
    return figure(plot(draw, (4.2, 3.2)), caption, tile=True)
