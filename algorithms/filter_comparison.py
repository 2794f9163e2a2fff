"""Several edge filters on one grid, each traced and scored in the same way."""

from __future__ import annotations

import numpy as np

from . import monitor
from .filter_declaration import EdgeFilter, Feature, Style
from .grid import Grid
from .lineaments import clip_to_data, trace_lineaments
from .polylines import Polylines
from .ridges import OUTLINE_CELLS
from .windows import surrounded

TOLERANCE_CELLS = 2.5


def edge_image(declared: EdgeFilter, image: Grid) -> tuple[Grid, Feature]:
    """The image to trace for a filter at its defaults, and what marks the edge in it."""
    if declared.style is Style.SHADING:
        return image.with_values(np.abs(image.values - np.median(image.sample()))), Feature.MAXIMA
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
