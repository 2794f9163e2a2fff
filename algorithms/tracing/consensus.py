"""Edge consensus: a ridge stands where most filters put one and the data can bear it out.

Each filter votes with its ridge points, not its values, so that filters of any range and any
kind of mark count alike. A majority keeps the deep edge that only the balanced filters find, and
loses the false rims on which they differ. They all draw the same ridges in noise, though, so the
vote is weighted by how far the ridge of H stands above what the grid's noise would make.
A noisy grid is voted on twice, at two smoothings: the finer for strong edges, the coarser for weak.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..core import monitor
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.parallel import cellwise, from_strips
from ..core.windows import ramp
from ..edges.catalogue import CONSENSUS_FILTERS, find_filter
from ..edges.declaration import EdgeFilter, Feature
from ..fourier.derivatives import Derivatives
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import decay
from .filter_comparison import edge_image
from .ridges import find_ridge_points, smoothed
from .thresholds import edge_thresholds

_VOTE_WIDTH_CELLS = 1.5
_VOTE_REACH_CELLS = 3
_MAJORITY = 0.5
# Noise deviations below which a ridge of H counts for nothing, and above which it counts fully.
_SIGNIFICANT = (2.0, 4.0)
_SMOOTHING_CELLS = (0, 0.7, 1, 1.4, 2, 2.5, 3, 3.5, 4)
_WANTED_SIGNAL_TO_NOISE = 7.0
# Where the ridges nearby are not this many deviations high, a smoother map takes over.
_CLEAR = (3.0, 4.0)
_COARSER = 2.0


class SmoothedDerivatives(Derivatives):
    """After a Gaussian of deviation `smoothing` metres as well.

    For the same loss of noise that rounds a body's corners less than continuation does, and
    less still with the longer waves lifted as by continuing half that distance down.
    """

    def __init__(self, spectrum: Spectrum, upward: float, fourier: bool, smoothing: float) -> None:
        super().__init__(spectrum, upward, fourier)
        self.smoothing = smoothing
        self._filtered |= smoothing > 0

    def damping(self, k: np.ndarray) -> np.ndarray:
        return decay(k * (self.upward + (k * self.smoothing - 1) * (self.smoothing / 2)))


def edge_consensus(
    source: Grid | Spectrum,
    filters: Sequence[str] = CONSENSUS_FILTERS,
    upward: float | None = None,
    fourier: bool = False,
) -> Grid:
    """Agreement among the edge filters with these ids, from 0 to 1."""
    declared = [find_filter(filter_id) for filter_id in dict.fromkeys(filters)]
    if len(declared) < 2:
        raise InputError("A consensus needs at least two filters. Choose more.")
    spectrum = Spectrum.of(source)
    grid = spectrum.grid
    if upward is None:
        upward = grid.cell_size
        monitor.choice(f"Upward continuation chosen: {upward:.4g} m, one cell.")
    d = quiet_derivatives(spectrum, upward, fourier)
    monitor.choice(f"Smoothing chosen for the grid's noise: {d.smoothing:.4g} m.")
    scales = [d]
    if d.smoothing:
        scales.append(SmoothedDerivatives(spectrum, upward, fourier, _COARSER * d.smoothing))
    maps = [_agreement(scale, declared) for scale in monitor.steps(scales)]
    (fine, crest), (coarse, _) = maps[0], maps[-1]
    if d.smoothing:
        reach = d.smoothing / grid.cell_size
        nearby = smoothed(np.where(grid.valid, crest, 0), grid.valid, reach)
        clear = ramp(ndimage.maximum_filter(nearby, 2 * math.ceil(2 * reach) + 1), *_CLEAR)
        fine = clear * fine + (1 - clear) * coarse
    return grid.with_values(fine)


def _agreement(d: Derivatives, filters: list[EdgeFilter]) -> tuple[np.ndarray, np.ndarray]:
    """The weighted majority, and the height of H's ridges in deviations of the noise."""
    noise = d.noise(2) / math.sqrt(2)
    gradient = d.of_image(d.horizontal, "horizontal gradient")
    crest, d.horizontal_tilt = gradient.down, gradient.tilt()
    del gradient
    crest = crest / noise if noise else np.float32(_SIGNIFICANT[1]) * (crest > 0)
    votes = np.zeros(d.grid.shape, np.float32)
    with monitor.quietly():
        for declared in monitor.steps(filters):
            votes += _votes(*edge_image(declared, declared.apply(d))) / len(filters)
    return cellwise(
        lambda v, c: ramp(v * ramp(c, *_SIGNIFICANT), _MAJORITY, 1), votes, crest
    ), crest


def quiet_derivatives(
    spectrum: Spectrum, upward: float, fourier: bool = False
) -> SmoothedDerivatives:
    """With the least smoothing at which the strong curvatures stand well above the noise."""
    grid = spectrum.grid
    for cells in monitor.steps(_SMOOTHING_CELLS, 0.3):
        d = SmoothedDerivatives(spectrum, upward, fourier, cells * grid.cell_size)
        curvature = np.abs(grid.sample(d.apply(lambda k: k.radial**2), "smoothed curvature"))
        # The second figure serves a survey with one small body in it.
        strong, strongest = np.percentile(curvature, [98, 99.9])
        if max(strong, strongest / 4) >= _WANTED_SIGNAL_TO_NOISE * d.noise(2):
            break
    return d


def _votes(image: Grid, feature: Feature) -> np.ndarray:
    """1 on the filter's edges, falling off to each side."""
    ridge = find_ridge_points(image, feature)
    low, high = edge_thresholds(image, feature, ridge)
    ridge = ridge.select(ridge.values > low)
    strength = ramp(ridge.values, low, high) if high > low else np.ones(ridge.values.size)
    row = np.rint(ridge.cells[:, 1]).astype(int)
    order = np.argsort(row, kind="stable")
    row = row[order]

    def cast(rows: slice) -> np.ndarray:
        reach = rows.start - _VOTE_REACH_CELLS, rows.stop + _VOTE_REACH_CELLS
        near = order[slice(*np.searchsorted(row, reach))]
        return _largest_votes(ridge.cells[near], strength[near], rows, image.shape[1])

    return from_strips(cast, image.shape)


def _largest_votes(cells: np.ndarray, strength: np.ndarray, rows: slice, width: int) -> np.ndarray:
    """In these rows, of the points that reach them."""
    margin, steps = 2 * _VOTE_REACH_CELLS, np.arange(-_VOTE_REACH_CELLS, _VOTE_REACH_CELLS + 1)
    votes = np.zeros((rows.stop - rows.start + 2 * margin, width + 2 * margin), np.float32)
    centre, flat = np.rint(cells), votes.reshape(-1)
    aside = (centre - cells).T[:, None].astype(np.float32) + steps[:, None].astype(np.float32)
    across, down = np.exp(aside**2 * (-0.5 / _VOTE_WIDTH_CELLS**2))
    down *= strength
    index = ((centre + np.array([margin, margin - rows.start])) @ (1, votes.shape[1])).astype(int)
    # Points that share a cell would overwrite each other, so they take turns.
    while index.size:
        own, first = np.unique(index, return_index=True)
        columns = across.take(first, 1)
        for step, weight in zip(steps, down.take(first, 1)):
            for at, vote in zip(own + (step * votes.shape[1] + steps[:, None]), columns * weight):
                flat[at] = np.maximum(flat.take(at), vote, out=vote)
        index, across, down = (np.delete(part, first, -1) for part in (index, across, down))
    return votes[margin:-margin, margin:-margin]
