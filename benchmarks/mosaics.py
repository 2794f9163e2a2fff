"""Surveys to merge, with the field that the merged grid should hold, and the signs of a seam."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from potential_fields import algorithms as pf

from . import hills


class Surveys(NamedTuple):
    """`truth` is on the merged cells, and `borders` marks the surveys' borders within them."""

    grids: list[pf.Grid]
    origins: list[tuple[float, float]]
    heights: list[float] | None
    truth: pf.Grid
    borders: np.ndarray


def _out_of_level(random: np.random.RandomState, shape: tuple[int, ...], size: float) -> np.ndarray:
    """A level of about three times `size`, and a tilt of about `size` across the grid."""
    rows, columns = (np.linspace(-0.5, 0.5, count) for count in shape)
    level, down, across = random.normal(0, size, 3)
    return 3 * level + down * rows[:, None] + across * columns


def _borders(shape: tuple[int, ...], windows: list[tuple[slice, slice]]) -> np.ndarray:
    borders = np.zeros(shape, bool)
    for window in windows:
        inside = np.zeros(shape, bool)
        inside[window] = True
        borders |= inside & ndimage.binary_dilation(~inside)
    return borders


def three_surveys(
    seed: int, heights: tuple[float, ...] = (150, 80, 300), noise: float = 0.002
) -> Surveys:
    """Cells of 50, 75 and 100 m that overlap by 900 m, in a square of 12 km.

    The sources are dipoles 200 to 1000 m below the ground, which go on beyond the surveys.
    `noise` is a share of the field's deviation.
    """
    random = np.random.RandomState(seed)
    places = random.uniform((-2000, -14_000, -1000), (14_000, 2000, -200), (200, 3))
    field = hills.dipoles(places, random.normal(0, 1, 200) * places[:, 2] ** 2 * 1e3)
    windows = [np.s_[0:240, 0:108], np.s_[0:126, 90:240], np.s_[108:240, 90:240]]

    def survey(window: tuple[slice, slice], cell: float, height: float) -> tuple[np.ndarray, tuple]:
        south, east = (
            np.arange(part.start * 50 + cell / 2, part.stop * 50, cell) for part in window
        )
        return field(*np.meshgrid(east, -south), height), (east[0], -south[0])

    truth = survey(np.s_[0:240, 0:240], 50, heights[0])[0]
    grids, origins = [], []
    for window, cell, height in zip(windows, (50, 75, 100), heights):
        values, origin = survey(window, cell, height)
        values += noise * truth.std() * random.standard_normal(values.shape)
        values += _out_of_level(random, values.shape, truth.std()) * bool(grids)
        grids.append(pf.Grid(values, cell, cell))
        origins.append(origin)
    return Surveys(
        grids, origins, list(heights), pf.Grid(truth, 50, 50), _borders(truth.shape, windows)
    )


def cut_up(
    whole: pf.Grid, seed: int, overlap: int, tilts: bool = True, parts: tuple[int, int] = (3, 2)
) -> Surveys:
    """Rows and columns of pieces that overlap by so many cells, each at a made-up level."""
    random = np.random.RandomState(seed)
    spans = []
    for size, count in zip(whole.shape, parts):
        inner = (np.arange(1, count) + random.uniform(-0.2, 0.2, count - 1)) * size / count
        cuts = [0, *inner.astype(int), size]
        spans.append([slice(a, min(b + overlap, size)) for a, b in zip(cuts, cuts[1:])])
    windows = [(rows, columns) for rows in spans[0] for columns in spans[1]]
    grids, origins = [], []
    for window in windows:
        error = _out_of_level(random, whole.values[window].shape, 100) * bool(grids)
        values = whole.values[window] + (error if tilts else error.mean())
        grids.append(pf.Grid(values, whole.cell_width, whole.cell_height))
        origins.append(tuple(whole.to_ground(np.array([window[1].start, window[0].start]))))
    return Surveys(grids, origins, None, whole, _borders(whole.shape, windows))


def pasted(surveys: Surveys) -> pf.Grid:
    """The control: each survey shifted to the truth's mean, and laid over the later ones."""
    truth, merged = surveys.truth, np.full(surveys.truth.shape, np.nan)
    points = truth.to_ground(np.stack(np.indices(truth.shape)[::-1], -1)) + surveys.origins[0]
    for grid, origin in list(zip(surveys.grids, surveys.origins))[::-1]:
        cells = np.moveaxis(grid.to_cells(points - origin), -1, 0)[::-1]
        inside = grid.covers((points - origin).reshape(-1, 2)).reshape(truth.shape)
        values = ndimage.map_coordinates(np.nan_to_num(grid.values), cells, mode="nearest")[inside]
        merged[inside] = values + np.nanmean(truth.values[inside] - values)
    return pf.Grid(merged, truth.cell_width, truth.cell_height)


def near_borders(surveys: Surveys, cells: int = 3) -> np.ndarray:
    return ndimage.binary_dilation(surveys.borders, iterations=cells)


def tilt_errors(merged: pf.Grid, surveys: Surveys) -> tuple[float, float]:
    """The mean error of the tilt in degrees: within three cells of a border, and elsewhere."""
    ours, true = (pf.edge_filter("tiltangle", grid).values for grid in (merged, surveys.truth))
    error, near = np.degrees(np.abs(ours - true)), near_borders(surveys)
    return float(np.nanmean(error[near])), float(np.nanmean(error[~near]))


def border_drawn(merged: pf.Grid, surveys: Surveys) -> float:
    """The share of the borders that the structure map draws a line along, and the truth's not."""

    def drawn(grid: pf.Grid) -> np.ndarray:
        marked = np.zeros(grid.shape, bool)
        for line in pf.find_structures(grid).lines:
            cells = grid.to_cells(line[:, :2])
            along = np.r_[0, np.cumsum(np.hypot(*np.diff(cells, axis=0).T))]
            columns, rows = (
                np.interp(np.arange(0, along[-1], 0.5), along, part) for part in cells.T
            )
            marked[
                rows.astype(int).clip(0, grid.shape[0] - 1),
                columns.astype(int).clip(0, grid.shape[1] - 1),
            ] = True
        return marked

    new = drawn(merged) & ~ndimage.binary_dilation(drawn(surveys.truth), iterations=4)
    near = ndimage.binary_dilation(new, iterations=3) & surveys.borders
    # A line that merely crosses a border marks a few of its cells.
    runs = ndimage.binary_opening(near, np.ones((1, 12))) | ndimage.binary_opening(
        near, np.ones((12, 1))
    )
    return float(runs.sum() / surveys.borders.sum())
