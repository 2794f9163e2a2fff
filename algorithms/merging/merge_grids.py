"""Grids on one plane, in metres, as one grid."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, require_positive
from ..core.grid import Grid
from .mosaic import merge, require_heights
from .pieces import Survey, lattice_around, outline_of


class Merged(NamedTuple):
    grid: Grid
    origin: tuple[float, float]
    shifts: np.ndarray
    misfits: dict[tuple[int, int], float]


def merge_grids(
    grids: Sequence[Grid],
    origins: Sequence[tuple[float, float]],
    heights: Sequence[float] | None = None,
    adjust: str = "auto",
    cell_size: float | None = None,
) -> Merged:
    """Several surveys as one grid, at the height and on the level of the first.

    Each is continued to that height. Their levels and tilts are adjusted together from all their
    overlaps, and they are blended so that the finer survey wins where it has data.

    Parameters
    ----------
    grids : sequence of Grid
        Two or more, of one quantity and unit, with any cells. The first is the reference.
    origins : sequence of (float, float)
        Where the centre of each grid's first cell lies, in metres east and north.
    heights : sequence of float, optional
        The height of each survey in metres, all from one datum. By default they are alike.
    adjust : str, default "auto"
        What is added to each grid: "nothing", a "level" or a "plane". With "auto" it is a level,
        and as much tilt as the overlaps support.
    cell_size : float, optional
        The side of the merged cells in metres. By default they are those of the finest grid.

    Returns
    -------
    Merged
        With these fields:

        - `grid`: the merged grid, with row 0 in the north.
        - `origin`: the centre of its first cell, in metres east and north.
        - `shifts`: a row for each grid: what was added at its middle, and per km east and north.
        - `misfits`: for each pair of indices that meet, the RMS difference after the adjustment.

    Examples
    --------
    The eastern part of a field was levelled 30 too high:

    >>> y, x = np.mgrid[:40, :70]
    >>> field = 100 * np.sin(x / 9) * np.cos(y / 7)
    >>> west, east = pf.Grid(field[:, :40], 50, 50), pf.Grid(field[:, 30:] + 30, 50, 50)
    >>> merged = pf.merge_grids([west, east], [(0, 0), (1500, 0)])
    >>> merged.shifts[:, 0].round(2).tolist(), bool(abs(merged.grid.values - field).max() < 0.01)
    ([0.0, -30.0], True)
    """
    heights = require_heights(heights, len(grids))
    places = np.asarray(origins, float)
    if places.shape != (len(grids), 2) or not np.isfinite(places).all():
        raise InputError(
            f"Give one origin, as metres east and north, for each of the {len(grids)} grids."
        )
    index = int(np.argmin([grid.cell_size for grid in grids]))
    finest = grids[index]
    cell = (
        (finest.cell_width, finest.cell_height)
        if finest.steps[1, 0] == 0
        else (finest.cell_size,) * 2
    )
    if cell_size is not None:
        require_positive("The cell size", cell_size)
        cell = (cell_size, cell_size)
    outlines = [grid.to_ground(outline_of(grid.shape)) + at for grid, at in zip(grids, places)]
    corner, shape = lattice_around(np.vstack(outlines), cell, outlines[index][0])
    cells = Grid(np.zeros((1, 1)), *cell, convergence=grids[0].convergence)
    origin = corner + cells.to_ground(np.array([0.5, 0.5]))

    def survey(index: int) -> Survey:
        grid = grids[index]
        return Survey(
            f"grid {index + 1}",
            grid,
            heights[index],
            cells.to_cells(outlines[index] - origin),
            lambda merged: grid.to_cells(cells.to_ground(merged) + origin - places[index]),
        )

    mosaic = merge([partial(survey, index) for index in range(len(grids))], cells, shape, adjust)
    misfits = {
        (overlap.first, overlap.second): float(np.sqrt(np.mean(mosaic.misfit(overlap) ** 2)))
        for overlap in mosaic.overlaps
    }
    return Merged(mosaic.grid, (float(origin[0]), float(origin[1])), mosaic.shifts(), misfits)
