"""Marks linked into lines, at several scales, with each feature left to its best line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import monitor
from ..core.parallel import each
from ..core.polylines import Polylines
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Wavenumbers, decay
from ..tracing.linking import bridge_gaps, link_points
from .marks import CONTACT, RIDGE, TROUGH, Marker, Marks

# The columns of a strand's vertices, after east and north. The last four are logarithms.
SHAPE, SCALE, SIZE, PEAK, WIDE_PEAK, CLARITY = range(2, 8)

SCALES = (1, 2, 4)
_SMALLEST_SIDE = 48
_LEAST_VERTICES = 10
_HALVING_BLUR = 1.3
_GAP_CELLS = 9
_STEADY_CELLS = 7
# Between parallel beds the signal is even, so a ridge has the benefit of the doubt.
_LEAST_WIDE_PEAK = {CONTACT: 1.3, RIDGE: 0.5, TROUGH: 1.3}
_LEAST_PEAK, _LEAST_CLARITY = 0.85, 2.0
_END_SHARE = 0.55


def trace_strands(d: Derivatives, gravity: bool) -> Polylines:
    """At each of the SCALES, which multiply the cell size."""
    noise, strands = d.spectrum.noise_model, []
    upward, blur = d.upward, 0.0
    for scale in monitor.steps(SCALES, 0.7):
        if scale > 1:
            blur = math.hypot(blur, _HALVING_BLUR * d.grid.cell_size)
            if (coarser := _halved(d)) is None:
                break
            d = coarser

        def earlier(
            k: Wavenumbers, blur: float = blur, up: float = upward * (scale > 1)
        ) -> np.ndarray:
            return decay((k.radial * blur) ** 2 / 2 + k.radial * up)

        strands += _strands_at(Marker(d, gravity, noise, earlier), scale)
    lines = Polylines.joined(strands)
    return lines.select(lines.counts >= _LEAST_VERTICES)


def _halved(d: Derivatives) -> Derivatives | None:
    grid, blur = d.grid, _HALVING_BLUR * d.grid.cell_size
    values = np.where(
        grid.valid[::2, ::2], d.apply(lambda k: decay((k.radial * blur) ** 2 / 2))[::2, ::2], np.nan
    )
    seen = np.isfinite(values)
    if (
        min(seen.any(0).sum(), seen.any(1).sum()) < _SMALLEST_SIDE / 2
        or seen.sum() < _SMALLEST_SIDE**2 / 4
    ):
        return None
    half = replace(
        grid, values=values, cell_width=2 * grid.cell_width, cell_height=2 * grid.cell_height
    )
    return Derivatives(Spectrum(half, d.spectrum.padding))


def _strands_at(marker: Marker, scale: int) -> list[Polylines]:
    cell = marker.grid.cell_size

    def pieces_of(tile: tuple[int, int]) -> list[Polylines]:
        marks = marker.marks(tile)
        shapes = [_pieces(marks, shape, cell, scale) for shape in (CONTACT, RIDGE, TROUGH)]
        return [lines.runs(marker.owns(tile, lines.points)) for lines in shapes]

    def joined(pieces: Sequence[Polylines]) -> Polylines:
        lines = bridge_gaps(Polylines.joined(pieces), _GAP_CELLS * cell, cell)
        lines = lines.select(lines.lengths > (_LEAST_VERTICES - 1) * cell)
        return _trimmed(lines.resampled(cell)).smoothed(6)

    return each(joined, list(zip(*each(pieces_of, marker.tiles, passes=60))), passes=10)


def _pieces(marks: Marks, shape: int, cell: float, scale: int) -> Polylines:
    keep = marks.shape == shape
    measures = (np.log(part[keep]) for part in marks[3:])
    points = marks.points[keep]
    vertices = np.column_stack([points, np.full((len(points), 2), (shape, scale)), *measures])
    lines = link_points(points / cell, marks.tangents[keep], vertices)
    lines = bridge_gaps(lines.select(lines.counts >= 3), 4 * cell, cell)
    lines = lines.select(lines.lengths >= 6 * cell).resampled(cell)
    least = np.log([_LEAST_PEAK, _LEAST_WIDE_PEAK[shape], _LEAST_CLARITY])
    lines = lines.runs(
        (lines.running_mean(lines.vertices[:, PEAK:], _STEADY_CELLS) - least).min(1) > 0
    )
    return lines.select(lines.counts >= 5)


def _trimmed(lines: Polylines) -> Polylines:
    """The average along the strike carries a line past its end, where it has fallen to half."""
    size, reach = lines.vertices[:, SIZE], 2 * _STEADY_CELLS
    index = np.arange(size.size)
    keep = np.ones(size.size, bool)
    for ends, inward in ((lines.first, 1), (lines.last, -1)):
        depth = inward * (index - ends[lines.owner])
        level = lines.reduce(np.maximum, np.where(depth < reach, size, -np.inf))
        strong = size > level[lines.owner] + math.log(_END_SHARE)
        keep &= depth >= lines.reduce(np.minimum, np.where(strong, depth, size.size))[lines.owner]
    return lines.runs(keep)
