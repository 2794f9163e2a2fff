"""Which points to grid, and on which cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from ...core import monitor
from ...core.errors import InputError, require_positive
from ...core.round_numbers import round_number, rounded
from ..corrections.spikes import lost_lock
from ..layout.lines import find_lines, strays
from ..layout.plan import Block, Plan
from ..readings import Readings, weighted_median

_CELL_SIZES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
# Blocks with less of the survey's length than this are odd lines, and are not told of.
_NOTABLE_SHARE = 0.03


class Lattice(NamedTuple):
    """The cells to fill, the `spacing` of the data in metres, and the `azimuth` of its lines.

    Where some blocks were flown wider apart, `spacings` has the spacing at each reading.
    """

    west: float
    north: float
    cell: float
    shape: tuple[int, int]
    spacing: float
    azimuth: float | None = None
    spacings: np.ndarray | None = None


def points_to_grid(
    readings: Readings, turns: np.ndarray, use_ties: bool, drop_strays: bool
) -> Readings:
    """Without those that would spoil a grid. Each kind is counted in the log."""
    keep = np.ones(len(readings), bool)
    for unwanted, why, tell in (
        (np.isnan(readings.value), "that have no value", monitor.info),
        (
            lost_lock(readings.value),
            "that read zero, as a magnetometer does when it loses its signal",
            monitor.warn,
        ),
        (turns, "in the turns between lines", monitor.info),
        (
            readings.tie & (not (use_ties or readings.tie.all())),
            "on tie lines, which would draw stripes",
            monitor.info,
        ),
        (
            strays(readings) & drop_strays,
            "that lie far from the rest. If they belong, give 'Grid readings' an extent that "
            "holds them",
            monitor.warn,
        ),
    ):
        if count := np.count_nonzero(keep & unwanted):
            tell(f"Left out {count:,} points {why}.")
            keep &= ~unwanted
    return readings.select(keep)


def plan_lattice(
    readings: Readings, cell_size: float | None = None, extent: Sequence[float] | None = None
) -> Lattice:
    if len(readings) < 3:
        raise InputError(
            f"Only {len(readings)} points have a value, too few to grid. Check VALUE_FIELD."
        )
    # On a copy, so that the tracks' memory is free again for the grid.
    line = find_lines(replace(readings)) if readings.line_count else readings.line
    plan = Plan(replace(readings, line=line))
    if block := plan.main_block:
        spacing, azimuth, per_spacing = block.spacing, block.azimuth, 4
        _tell_of(plan.blocks, block)
    else:
        spacing, azimuth, per_spacing = _gap_between(readings.x, readings.y), None, 3
        monitor.info(f"The points lie about {rounded(spacing)} m apart.")
    if cell_size is None:
        cell_size = round_number(spacing / per_spacing, _CELL_SIZES)
        monitor.info(f"The grid's cells are {cell_size:g} m wide, to suit that spacing.")
    require_positive("CELL_SIZE", cell_size)
    if extent is None:
        axes = readings.x, readings.y
        west, south = (math.floor(a.min() / cell_size) * cell_size for a in axes)
        east, north = ((math.floor(a.max() / cell_size) + 1) * cell_size for a in axes)
    else:
        west, south, east, north = extent
    rows, columns = (
        max(1, math.ceil(span / cell_size - 1e-6)) for span in (north - south, east - west)
    )
    spacings = np.full(plan.count + 1, spacing, np.float32)
    for wider in plan.blocks:
        if wider.spacing > 1.5 * spacing and wider.lines.size >= 3:
            spacings[wider.lines] = wider.spacing
    at_readings = spacings[line] if np.ptp(spacings) else None
    return Lattice(west, north, cell_size, (rows, columns), spacing, azimuth, at_readings)


def _tell_of(blocks: list[Block], main: Block) -> None:
    def words(block: Block) -> str:
        return f"{rounded(block.spacing)} m apart at an azimuth of {round(block.azimuth) % 180}°"

    least = _NOTABLE_SHARE * sum(block.length for block in blocks)
    others = [words(block) for block in blocks if block is not main and block.length > least]
    rest = f" Others run {', and '.join(others)}." if others else ""
    monitor.info(f"The lines run {words(main)}.{rest}")


def _gap_between(x: np.ndarray, y: np.ndarray) -> float:
    """The usual width of the empty ground between points: for lines, their spacing."""
    points = np.column_stack([x - np.median(x), y - np.median(y)])
    block = float(np.percentile(np.abs(points).max(1), 98)) / 600 or 1.0
    keys = np.floor(points / block)
    points = points[np.unique(keys[:, 0] + keys[:, 1] * 1e7, return_index=True)[1]]
    points = points[np.argsort(np.abs(points).max(1))[:60_000]]
    spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
    if len(points) < 3 or spread[-1] < 0.005 * spread[0]:
        raise InputError(
            "The points lie along one straight line or at one place, so they cannot give a grid. "
            "Use a survey of several lines, and check for a stray point far from the rest."
        )
    corners = points[Delaunay(points, qhull_options="QJ").simplices]
    sides = corners - np.roll(corners, 1, 1)
    longest = np.hypot(*sides.T).max(0)
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    # Weighted so that neither the slivers along a line nor the bays of the outline count.
    return weighted_median(longest, areas / longest)
