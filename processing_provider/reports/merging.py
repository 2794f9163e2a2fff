"""The report on merged surveys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Callable

import numpy as np

from ...algorithms.core.grid import Grid
from ...algorithms.core.round_numbers import rounded
from ...algorithms.edges.declaration import Style
from ...algorithms.merging.adjustment import plane_at
from ...algorithms.merging.blending import finest_last
from ...algorithms.merging.mosaic import Mosaic
from ..grids.reader import Raster
from .page import figure, heading, page, paragraph, table
from .plots import draw_grid, draw_relief, plot

if TYPE_CHECKING:
    from ..run.job import Job

_MAP = (6, 5.2)
# Outlines and adjustments are drawn on at most so many cells a side.
_OVERVIEW = 500


def merging_report(job: Job, raster: Raster, mosaic: Mosaic, heights: Sequence[float]) -> str:
    unit, overview = raster.unit, _Overview(raster, mosaic)

    def map_of(draw: Callable[[Any], Any], caption: str, outlines: bool = True) -> str:
        def drawn(axes: Any) -> None:
            if image := draw(axes):
                axes.figure.colorbar(image, label=unit, shrink=0.8)
            if outlines:
                overview.draw_outlines(axes)

        return figure(plot(drawn, _MAP), caption)

    sections = [
        map_of(lambda axes: draw_grid(axes, raster, raster.grid, Style.FIELD), "The merged grid"),
        map_of(lambda axes: draw_relief(axes, raster), "Shaded, to show any seam", False),
        heading("Adjustments"),
        _grid_table(raster, mosaic, heights, "HEIGHTS" in job.settings),
        map_of(overview.draw_adjustments, "What was added to each grid, where it lies on top"),
        heading("Overlaps"),
    ]
    if not mosaic.overlaps:
        return page(job, raster.name, *sections, paragraph("No two grids overlap or touch."))
    sections += [
        paragraph(
            "A misfit is the first grid less the second, at one height and before blending. Short "
            "waves in it come from different line spacings, and do no harm. Long ones are errors "
            "of levelling in one of the two, which the blending spreads out but cannot remove."
        ),
        _overlap_table(mosaic, unit),
        map_of(overview.draw_misfits, "The misfit after the adjustment"),
    ]
    return page(job, raster.name, *sections)


def _grid_table(raster: Raster, mosaic: Mosaic, heights: Sequence[float], given: bool) -> str:
    unit, adjustment = raster.unit, mosaic.adjustment
    rows = []
    for index, (piece, shift) in enumerate(zip(mosaic.pieces, mosaic.shifts())):
        group = adjustment.groups[index]
        rows.append(
            [
                index + 1,
                piece.name,
                rounded(piece.coarseness * raster.grid.cell_size),
                f"{heights[index]:g}" if given else "alike",
                *(rounded(value + 0.0) for value in (*shift, adjustment.errors[index])),
                "Not joined to the reference" if group else "" if index else "The reference",
            ]
        )
    titles = (
        *("Number", "Grid", "Cell (m)", "Height (m)", f"Level added ({unit})"),
        *(f"Tilt added, {way} ({unit}/km)" for way in ("east", "north")),
        *(f"Error at its rim ({unit})", "Note"),
    )
    return table(titles, rows)


def _overlap_table(mosaic: Mosaic, unit: str) -> str:
    rows = [
        [
            *(f"{i + 1}: {mosaic.pieces[i].name}" for i in (overlap.first, overlap.second)),
            "touch" if overlap.only_touch else "overlap",
            *(
                rounded(math.sqrt(np.mean(part**2)))
                for part in (overlap.difference, mosaic.misfit(overlap))
            ),
        ]
        for overlap in mosaic.overlaps
    ]
    misfits = (f"RMS misfit {when} ({unit})" for when in ("before", "after"))
    return table(("First", "Second", "They", *misfits), rows)


class _Overview:
    """The surveys on coarse cells."""

    def __init__(self, raster: Raster, mosaic: Mosaic) -> None:
        self._mosaic, self._to_map = mosaic, raster.place.to_map
        step = math.ceil(max(raster.grid.shape) / _OVERVIEW)
        place = raster.place.coarsened(step)
        self._cells = _cells_of(place.shape) * step + (step - 1) / 2
        self._pieces = [piece.coarsened(step) for piece in mosaic.pieces]
        self._on_top = np.full(place.shape, -1)
        added = np.full(place.shape, np.nan)
        for index in finest_last(mosaic.pieces):
            window, measured = self._pieces[index].window, self._pieces[index].measured
            self._on_top[window][measured] = index
            plane = mosaic.adjustment.planes[index]
            added[window][measured] = plane_at(plane, self._cells[window][measured])
        self._added = replace(raster, grid=place.grid(added), place=place)

    def draw_outlines(self, axes: Any) -> None:
        place = self._added.place
        for index, piece in enumerate(self._pieces):
            if not piece.measured.any():
                continue
            # With a margin, so that the outline closes.
            inside = np.pad(piece.measured, 1)
            cells = _cells_of(inside.shape) + piece.corner[::-1] - 1
            points = place.to_map(cells)
            axes.contour(*np.moveaxis(points, -1, 0), inside, [0.5], colors="black", linewidths=0.7)
            shown = np.pad(self._on_top[piece.window] == index, 1)
            own = points[shown if shown.any() else inside]
            middle = own[np.argmin(np.hypot(*(own - np.median(own, axis=0)).T))]
            box = {"facecolor": "white", "boxstyle": "round,pad=0.2", "linewidth": 0.5}
            axes.text(*middle, str(index + 1), ha="center", va="center", bbox=box)

    def draw_adjustments(self, axes: Any) -> Any:
        return _evenly(
            self._draw(axes, self._added.grid), np.nanmax(np.abs(self._added.grid.values))
        )

    def draw_misfits(self, axes: Any) -> Any:
        self._draw(axes, self._added.grid).set_visible(False)
        axes.set_facecolor("#d9dce1")
        overlaps = self._mosaic.overlaps
        points = self._to_map(np.vstack([overlap.cells for overlap in overlaps]))
        misfits = np.concatenate([self._mosaic.misfit(overlap) for overlap in overlaps])
        dots = axes.scatter(*points.T, 7, misfits, marker="s", linewidths=0, zorder=2.5)
        return _evenly(dots, np.percentile(np.abs(misfits), 98))

    def _draw(self, axes: Any, grid: Grid) -> Any:
        return draw_grid(axes, self._added, grid, Style.SIGNED)


def _cells_of(shape: tuple[int, ...]) -> np.ndarray:
    """The (column, row) of each cell."""
    return np.moveaxis(np.indices(shape)[::-1], 0, -1)


def _evenly(image: Any, largest: float) -> Any:
    """In colours that are proportional to the value, and white at zero."""
    image.set(cmap="RdBu_r", clim=(-(largest or 1), largest or 1))
    return image
