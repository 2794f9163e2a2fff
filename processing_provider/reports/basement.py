"""The report on the floor of a basin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Callable

import numpy as np

from ...algorithms.core.grid import Grid
from ...algorithms.core.round_numbers import rounded
from ...algorithms.depth.basement.basement_depth import Basement
from ...algorithms.depth.basement.checks import rms
from ...algorithms.edges.declaration import Style
from ..display.colours import number_text
from ..grids.reader import Raster
from ..vectors.wells import Wells
from .page import figure, heading, page, paragraph, table
from .plots import draw_grid, plot

if TYPE_CHECKING:
    from ..run.job import Job

_MAP = (6, 5.2)
_BLUE, _RED, _GREY = "#2586a8", "#c5453a", "#707070"
# Outcrop is drawn from at most so many cells a side.
_MOST_OUTCROP_CELLS = 400


def basement_report(
    job: Job,
    raster: Raster,
    found: Basement,
    wells: Wells | None,
    outcrop: np.ndarray | None,
    elevation: Grid | None,
) -> str:
    def draw_control(axes: Any) -> None:
        if outcrop is not None and outcrop.any():
            _hatch(axes, raster, outcrop & raster.grid.valid)
        if wells is not None:
            east, north = wells.points[np.isfinite(found.well_misfit)].T
            axes.scatter(east, north, 30, "white", edgecolors="black", zorder=3)

    def map_of(grid: Grid, style: Style, unit: str, **options: Any) -> str | None:
        return plot(_map(raster, grid, style, unit, **options), _MAP)

    depth = map_of(found.depth, Style.THICKNESS, "m", over=draw_control)
    held = wells is not None or outcrop is not None
    floor = [
        figure(depth, "Depth below the ground" + ". Wells are dots, and outcrop is hatched" * held)
    ]
    if elevation:
        floor.append(figure(map_of(elevation, Style.FIELD, "m"), "Elevation of the floor"))
    fit = [
        figure(map_of(raster.grid, Style.FIELD, "mGal"), "Observed gravity"),
        figure(
            map_of(found.modelled, Style.FIELD, "mGal", coloured_as=raster.grid),
            "Modelled gravity, in the same colours",
        ),
        figure(map_of(found.residual, Style.SIGNED, "mGal"), "Residual: observed less modelled"),
    ]
    if found.regional.sample().any():
        fit.append(figure(map_of(found.regional, Style.FIELD, "mGal"), "The fitted regional field"))
    return page(
        job,
        raster.name,
        _summary(found),
        *floor,
        heading("The fit"),
        paragraph(
            "A close fit does not prove the depths: another density contrast fits as well with "
            "another floor. Only wells can tell them apart."
        ),
        *fit,
        *(_section(raster.grid, found, axis) for axis in (1, 0)),
        *(_well_sections(found, wells) if wells is not None else ()),
    )


def _summary(found: Basement) -> str:
    depth = found.depth
    volume = np.nansum(depth.values, dtype=float) * abs(np.linalg.det(depth.steps)) / 1e9
    figures = (np.nanmax(depth.values), volume, rms(found.residual.values), found.smoothing)
    titles = ("Greatest depth (m)", "Fill (km³)", "Residual, RMS (mGal)", "Smoothing (m)")
    return table(titles, [[rounded(value) for value in figures]])


def _map(
    raster: Raster,
    grid: Grid,
    style: Style,
    unit: str,
    over: Callable[[Any], None] | None = None,
    coloured_as: Grid | None = None,
) -> Callable[[Any], None]:
    def draw(axes: Any) -> None:
        image = draw_grid(axes, raster, grid, style, coloured_as=coloured_as)
        axes.figure.colorbar(image, label=unit, shrink=0.8)
        if over:
            over(axes)

    return draw


def _hatch(axes: Any, raster: Raster, marked: np.ndarray) -> None:
    step = 1 + max(marked.shape) // _MOST_OUTCROP_CELLS
    rows, columns = (np.r_[0 : size - 1 : step, size - 1] for size in marked.shape)
    on_map = raster.place.to_map(np.stack(np.meshgrid(columns, rows), -1))
    shown = marked[np.ix_(rows, columns)].astype(float)
    axes.contourf(*np.moveaxis(on_map, -1, 0), shown, [0.5, 1.5], colors="none", hatches=["//"])


def _section(observed: Grid, found: Basement, axis: int) -> str:
    """Through the deepest cell: along its row for axis 1, and its column for axis 0."""
    row, column = np.unravel_index(np.nanargmax(found.depth.values), observed.shape)
    cut = np.s_[row, :] if axis else np.s_[:, column]
    cell = observed.cell_width if axis else observed.cell_height
    azimuth = observed.column_azimuth if axis else observed.row_azimuth
    km = np.arange(observed.shape[axis]) * cell / 1000

    def draw(axes: Any) -> None:
        axes.plot(km, observed.values[cut], color=_BLUE, linewidth=3.5, label="Observed")
        axes.plot(km, found.modelled.values[cut], color="black", linewidth=1, label="Modelled")
        axes.plot(km, found.regional.values[cut], "--", color=_GREY, label="Regional")
        axes.set(ylabel="Gravity (mGal)", xlim=km[[0, -1]], xticklabels=[])
        axes.legend(frameon=False, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1))
        below = axes.inset_axes((0, -0.75, 1, 0.7), xlim=km[[0, -1]])
        below.fill_between(km, found.depth.values[cut], facecolor="#f6cd84", edgecolor="black")
        below.set(xlabel=f"Distance towards {azimuth:.0f}° (km)", ylabel="Depth (m)")
        below.set_ylim(1.1 * max(np.nanmax(found.depth.values), 1), 0)

    return figure(
        plot(draw, (6, 2.8)), f"Section through the deepest point, towards {azimuth:.0f}°"
    )


def _well_sections(found: Basement, wells: Wells) -> list[str]:
    used, left_out = np.isfinite(found.well_misfit), found.left_out_misfit
    rows = [
        (wells.names[i], *map(_metres, (wells.depths[i], found.well_misfit[i], left_out[i])))
        for i in np.flatnonzero(used)
    ]
    sections = [
        heading("Wells"),
        paragraph(
            "A misfit is the floor's depth less the well's. The floor is held to the wells, so "
            "judge it by the misfit when each is left out. Misfits that grow with depth point to "
            "a wrong density contrast."
        ),
        table(("Well", "Drilled depth (m)", "Misfit (m)", "Misfit when left out (m)"), rows),
    ]
    if not used.all():
        sections.append(paragraph(f"Wells not used: {np.count_nonzero(~used)}. The log says why."))

    def draw(axes: Any) -> None:
        axes.axhline(0, color=_GREY, linewidth=1)
        axes.scatter(wells.depths, left_out, 30, _RED)
        axes.set(xlabel="Drilled depth (m)", ylabel="Misfit when left out (m)")

    if np.isfinite(left_out).any():
        sections.append(figure(plot(draw, (5, 3.8)), "Each well, when it is left out"))
    elif used.any():
        sections.append(
            paragraph("The only well cannot be left out: nothing else holds the floor.")
        )
    return sections


def _metres(value: float) -> str:
    return number_text(round(value)) if np.isfinite(value) else "none"
