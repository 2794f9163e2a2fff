"""Several edge filters on one grid, each traced and scored in the same way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core import monitor
from ..core.errors import require_positive
from ..core.grid import Grid
from ..core.polylines import Polylines
from ..core.round_numbers import rounded
from ..core.windows import surrounded
from ..edges.declaration import EdgeFilter, Feature, Style
from ..fourier.derivatives import Derivatives
from .lineaments import clip_to_data, trace_lineaments
from .overlap import Score, score_lines
from .ridges import OUTLINE_CELLS

TOLERANCE_CELLS = 2.5


class Trial(NamedTuple):
    declared: EdgeFilter
    length: float
    score: Score | None


def try_filters(
    d: Derivatives,
    filters: Sequence[EdgeFilter],
    reference: Polylines | None,
    tolerance: float | None,
) -> Iterator[tuple[Trial, Grid]]:
    """Each filter's trial and image, one at a time so that only one image is in memory."""
    if tolerance is None:
        tolerance = TOLERANCE_CELLS * d.grid.cell_size
        if reference is not None:
            monitor.choice(
                f"A lineament counts as mapped within {rounded(tolerance)} m of a mapped line."
            )
    require_positive("The tolerance", tolerance)
    for declared in monitor.steps(filters):
        image = declared.apply(d)
        lines = filter_lines(declared, image)
        score = None if reference is None else score_lines(lines, reference, tolerance)
        yield Trial(declared, float(lines.lengths.sum()), score), image


def score_table(trials: Sequence[Trial]) -> dict[str, np.ndarray]:
    """The trials as columns, ranked in the order given."""
    scores = np.array([(*t.score, t.score.f1) if t.score else [np.nan] * 3 for t in trials])
    return {
        "rank": np.arange(len(trials)) + 1,
        "filter": np.array([trial.declared.id for trial in trials]),
        "name": np.array([trial.declared.title for trial in trials]),
        **dict(zip(("precision", "recall", "f1"), scores.T)),
        "length": np.array([trial.length for trial in trials]),
    }


def edge_image(declared: EdgeFilter, image: Grid) -> tuple[Grid, Feature]:
    """The image to trace for a filter at its defaults, and what marks the edge in it."""
    if declared.style is Style.SHADING:
        return image.with_values(
            np.abs(image.values - np.median(image.sample(name="image to fold")))
        ), Feature.MAXIMA
    return image, declared.feature


def filter_lines(declared: EdgeFilter, image: Grid) -> Polylines:
    with monitor.quietly():
        return trace_lineaments(*edge_image(declared, image)).lines


def detectable_part(reference: Polylines, grid: Grid) -> Polylines:
    """The part of the reference that lies where the survey could have found it."""
    corners = grid.to_ground(np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * grid.shape[::-1])
    low, high = (reference.reduce(pick, reference.points) for pick in (np.minimum, np.maximum))
    nearby = reference.select((high >= corners.min(0)).all(1) & (low <= corners.max(0)).all(1))
    dense = nearby.resampled(grid.cell_size / 2)
    return clip_to_data(dense, grid, surrounded(grid.valid, OUTLINE_CELLS))
