"""The steps of a merge: to one height, to one level, and into one grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..core import monitor
from ..core.errors import InputError
from ..core.grid import MIN_SIDE, Grid
from ..core.round_numbers import rounded
from ..fourier.plane import Plane
from ..fourier.spectrum import Spectrum
from ..heights.damping import Damping
from .adjustment import Adjustment, adjust, plane_at
from .blending import blend
from .one_height import damping_for, is_enough, risen
from .overlaps import Overlap, find_overlaps, warn_if_unlike
from .pieces import Piece, Survey, placed

ADJUSTMENTS = ("auto", "nothing", "level", "plane")
# Drafts of about so many cells show each survey its neighbours. The second has better rims.
_DRAFT_CELLS, _DRAFTS = 160_000, 2
# The Earth's field is nowhere under 22,000 nT, and no survey's anomaly has a median near that.
_TOTAL_FIELD = 15_000.0
# An adjustment is in doubt when its error is this share of the survey's own deviation.
_DOUBTFUL = 0.1


@dataclass(frozen=True, eq=False)
class Mosaic:
    """`pieces` are as they were blended, and `overlaps` as they were before the `adjustment`."""

    grid: Grid
    pieces: list[Piece]
    overlaps: list[Overlap]
    adjustment: Adjustment

    def misfit(self, overlap: Overlap) -> np.ndarray:
        """The first survey less the second, after the adjustment."""
        first, second = (
            plane_at(self.adjustment.planes[index], overlap.cells)
            for index in (overlap.first, overlap.second)
        )
        return np.asarray(overlap.difference + first - second)

    def shifts(self) -> np.ndarray:
        """What was added to each survey: at its middle, and per km east and north."""
        return np.array(
            [
                [
                    plane_at(
                        plane, np.add(piece.corner, np.subtract(piece.values.shape, 1) / 2)[::-1]
                    ),
                    *(1000 * plane.slope(self.grid, azimuth) for azimuth in (90, 0)),
                ]
                for piece, plane in zip(self.pieces, self.adjustment.planes)
            ]
        )


def merge(
    surveys: Sequence[Callable[[], Survey]], cells: Grid, shape: tuple[int, int], kind: str
) -> Mosaic:
    """`cells` gives the geometry of the merged grid. Each survey is read only when it is needed."""
    if kind not in ADJUSTMENTS:
        raise InputError(f"The adjustment is '{kind}'. Choose from: {', '.join(ADJUSTMENTS)}.")
    pieces, heights, dampings = [], [], []
    for read in monitor.steps(surveys, 0.35):
        survey = read()
        heights.append(survey.height)
        pieces.append(_placed(survey, cells, shape))
        dampings.append(damping_for(survey, heights[0] - survey.height))
    _warn_of_total_fields(pieces, kind)
    rises = [heights[0] - height for height in heights]
    if any(rises):
        with monitor.part(0.5):
            _to_one_height(pieces, cells, shape, kind, list(zip(rises, dampings)))
    mosaic = _joined(pieces, cells, shape, kind)
    _tell(mosaic, kind)
    return mosaic


def require_heights(heights: Sequence[float] | None, count: int) -> list[float]:
    if count < 2:
        raise InputError(f"Merging needs two or more grids, and has {count}. Choose more.")
    if heights is None:
        return [0.0] * count
    if len(heights) != count:
        raise InputError(
            f"The number of heights, {len(heights)}, is not that of the grids, {count}. Give one "
            "for each grid, in their order, or none if all were flown alike."
        )
    if not np.isfinite(heights).all():
        raise InputError("One of the heights is no finite number. Give each in metres.")
    return [float(height) for height in heights]


def _placed(survey: Survey, cells: Grid, shape: tuple[int, int]) -> Piece:
    try:
        survey.grid.require_data()
    except InputError as error:
        raise InputError(f"'{survey.name}' cannot be merged. {error}") from None
    span = math.sqrt(np.count_nonzero(survey.grid.valid)) * survey.grid.cell_size
    narrowest = min(span, min(survey.grid.shape) * survey.grid.cell_size)
    if cells.cell_size > max(narrowest / MIN_SIDE, 1.5 * survey.grid.cell_size):
        raise InputError(
            f"Cells of {rounded(cells.cell_size)} m are too large for '{survey.name}', which is "
            f"about {rounded(narrowest)} m across. Choose smaller cells, or leave that grid out."
        )
    return placed(survey, cells.cell_size, shape)


def _to_one_height(
    pieces: list[Piece],
    cells: Grid,
    shape: tuple[int, int],
    kind: str,
    moves: Sequence[tuple[float, Damping]],
) -> None:
    """In place, so that no survey is held twice."""
    step = math.ceil(math.sqrt(math.prod(shape) / _DRAFT_CELLS))
    blocks = replace(
        cells, cell_width=cells.cell_width * step, cell_height=cells.cell_height * step
    )
    coarse, draft = [piece.coarsened(step) for piece in pieces], None
    for _ in monitor.steps(range(_DRAFTS), 0.3):
        level = [risen(piece, blocks, *move, draft) for piece, move in zip(coarse, moves)]
        merged = _joined(level, blocks, (-(-shape[0] // step), -(-shape[1] // step)), kind).grid
        draft = Spectrum(merged) if is_enough(merged) else None
    for index in monitor.steps(range(len(pieces))):
        pieces[index] = risen(pieces[index], cells, *moves[index], draft)


def _joined(pieces: list[Piece], cells: Grid, shape: tuple[int, int], kind: str) -> Mosaic:
    with monitor.part(0.2):
        overlaps = find_overlaps(pieces)
    adjustment = adjust(pieces, overlaps, kind)
    for index, (piece, plane) in enumerate(zip(pieces, adjustment.planes)):
        if plane != Plane():
            rows, columns = piece.values.shape
            added = plane.from_cell(*piece.corner).values(slice(0, rows), columns)
            pieces[index] = replace(piece, values=(piece.values + added).astype(np.float32))
    return Mosaic(replace(cells, values=blend(pieces, shape)), pieces, overlaps, adjustment)


def _sample(piece: Piece) -> np.ndarray:
    values = piece.values[piece.measured]
    return values[:: 1 + values.size // 100_000]


def _warn_of_total_fields(pieces: Sequence[Piece], kind: str) -> None:
    levels = [float(np.median(_sample(piece))) for piece in pieces]
    for piece, level in zip(pieces[1:], levels[1:]):
        if (level > _TOTAL_FIELD) != (levels[0] > _TOTAL_FIELD) and abs(
            level - levels[0]
        ) > _TOTAL_FIELD / 2:
            (low, anomaly), (high, total) = sorted(
                [(levels[0], pieces[0].name), (level, piece.name)]
            )
            outcome = (
                "Nothing is adjusted, so the merged grid has a cliff between them."
                if kind == "nothing"
                else "Where they meet, the adjustment takes up the level, but the main field also "
                "slopes and curves."
            )
            monitor.warn(
                f"'{total}' looks like a total field, at about {rounded(high)}, and '{anomaly}' "
                f"like an anomaly, at about {rounded(low)}. {outcome} Take the reference field off "
                f"'{total}' first."
            )


def _tell(mosaic: Mosaic, kind: str) -> None:
    pieces, adjustment = mosaic.pieces, mosaic.adjustment
    if kind == "auto" and mosaic.overlaps:
        monitor.choice(
            "The overlaps show tilts, so each grid gets a level and as much tilt as they support."
            if adjustment.tilted
            else "The overlaps show no clear tilts, so only the levels are adjusted."
        )
    for index, (piece, shift) in enumerate(zip(pieces, mosaic.shifts())):
        group = [pieces[i].name for i in np.flatnonzero(adjustment.groups == index)]
        if index and len(group) == 1:
            monitor.warn(
                f"'{piece.name}' touches no other grid. It is kept at its own level, which cannot "
                "be compared with theirs."
            )
        elif index and group:
            monitor.warn(
                f"These grids touch neither '{pieces[0].name}' nor any that is joined to it: "
                f"{', '.join(map(repr, group))}. They are kept at the level of '{piece.name}', "
                "which cannot be compared with that of the rest."
            )
        elif not group and kind != "nothing":
            tilt = f", with a tilt of {rounded(math.hypot(*shift[1:]))} per km" * adjustment.tilted
            monitor.info(f"'{piece.name}' is shifted by {rounded(shift[0])}{tilt}.")
        if adjustment.errors[index] > _DOUBTFUL * _sample(piece).std() > 0:
            monitor.warn(
                f"The overlaps hold '{piece.name}' only loosely: far from them, its level may be "
                f"out by about {rounded(adjustment.errors[index])}. Do not interpret broad "
                "anomalies across it."
            )
    for overlap in mosaic.overlaps:
        warn_if_unlike(overlap, pieces)
