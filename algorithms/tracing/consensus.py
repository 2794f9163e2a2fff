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

from ..core import monitor
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.parallel import cellwise, from_strips
from ..core.round_numbers import rounded
from ..core.windows import largest_nearby, ramp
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
# No wave is lifted by more than this under any smoothing.
_MOST_LIFT = math.exp(1 / 8)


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
    """Find the edges on which several filters agree, and which stand above the noise.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        Gravity, or magnetics reduced to the pole, in any unit. A Dask array gives a lazy result.
    filters : sequence of str, optional
        The ids of two or more edge filters. By default the horizontal gradient, TAHG and the
        improved logistic filter.
    upward : float, optional
        Metres by which the field is first continued upward. By default one cell.
    fourier : bool, optional
        Whether horizontal derivatives are taken by FFT rather than by differences.

    Returns
    -------
    Grid or xarray.DataArray
        The agreement, from 0 to 1. Edges lie along its maxima.
    """
    declared = [find_filter(filter_id) for filter_id in dict.fromkeys(filters)]
    if len(declared) < 2:
        raise InputError("A consensus needs at least two filters. Choose more under FILTERS.")
    spectrum = Spectrum.of(source)
    grid = spectrum.grid
    if upward is None:
        upward = grid.cell_size
        monitor.choice(f"The grid is first continued upward by {rounded(upward)} m.")
    d = quiet_derivatives(spectrum, upward, fourier)
    if d.smoothing:
        monitor.choice(f"To quieten the noise, the grid is smoothed over {rounded(d.smoothing)} m.")
    crest = _crest_heights(d)
    if not d.smoothing:
        return grid.with_values(_agreement(d, declared, crest, np.ones_like(crest)))
    reach = d.smoothing / grid.cell_size
    nearby = smoothed(np.where(grid.valid, crest, 0), grid.valid, reach)
    clear = ramp(largest_nearby(nearby, math.ceil(2 * reach)), *_CLEAR)
    stages = monitor.steps(range(2))
    next(stages)
    agreement = _agreement(d, declared, crest, clear)
    next(stages)
    d = SmoothedDerivatives(spectrum, upward, fourier, _COARSER * d.smoothing)
    agreement += _agreement(d, declared, _crest_heights(d), 1 - clear)
    next(stages, None)
    return grid.with_values(agreement)


def _crest_heights(d: Derivatives) -> np.ndarray:
    """Of H's ridges, in deviations of the noise."""
    noise = d.noise(2) / math.sqrt(2)
    gradient = d.of_image(d.horizontal, "horizontal gradient")
    crest, d.horizontal_tilt = gradient.down, gradient.tilt()
    return crest / noise if noise else np.float32(_SIGNIFICANT[1]) * (crest > 0)


def _agreement(
    d: Derivatives, filters: list[EdgeFilter], crest: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """The weighted majority, times its `share` in the result."""
    weight = cellwise(lambda heights: ramp(heights, *_SIGNIFICANT), crest)
    # In a noisy grid most ridges lie where no vote could make a majority.
    heard = largest_nearby((weight > _MAJORITY) & (share > 0), _VOTE_REACH_CELLS)
    votes = np.zeros(d.grid.shape, np.float32)
    with monitor.quietly():
        for declared in monitor.steps(filters):
            votes += _votes(*edge_image(declared, declared.apply(d)), heard) / len(filters)
    return cellwise(lambda v, w, s: s * ramp(v * w, _MAJORITY, 1), votes, weight, share)


def quiet_derivatives(
    spectrum: Spectrum, upward: float, fourier: bool = False
) -> SmoothedDerivatives:
    """With the least smoothing at which the strong curvatures stand well above the noise."""
    grid, signal = spectrum.grid, math.inf
    for cells in monitor.steps(_SMOOTHING_CELLS, 0.3):
        d = SmoothedDerivatives(spectrum, upward, fourier, cells * grid.cell_size)
        wanted = _WANTED_SIGNAL_TO_NOISE * d.noise(2)
        # More smoothing gives no more signal, so most steps can be ruled out without a transform.
        if _MOST_LIFT * signal < wanted:
            continue
        curvature = np.abs(grid.sample(d.apply(lambda k: k.radial**2), f"curvature under {cells}"))
        # The second figure serves a survey with one small body in it.
        strong, strongest = np.percentile(curvature, [98, 99.9])
        signal = max(strong, strongest / 4)
        if signal >= wanted:
            break
    return d


def _votes(image: Grid, feature: Feature, heard: np.ndarray) -> np.ndarray:
    """1 on the filter's edges, falling off to each side. Only the `heard` cells cast any."""
    ridge = find_ridge_points(image, feature)
    low, high = edge_thresholds(image, feature, ridge)
    strong = np.flatnonzero(ridge.values > low)
    column, row = np.rint(ridge.cells.take(strong, 0)).astype(int).T
    voters = np.flatnonzero(heard[row, column])
    voters = voters[np.argsort(row[voters], kind="stable")]
    row, cells, values = (
        row[voters],
        ridge.cells.take(strong[voters], 0),
        ridge.values[strong[voters]],
    )
    strength = ramp(values, low, high) if high > low else np.ones(values.size)

    def cast(rows: slice) -> np.ndarray:
        reach = rows.start - _VOTE_REACH_CELLS, rows.stop + _VOTE_REACH_CELLS
        near = slice(*np.searchsorted(row, reach))
        return _largest_votes(cells[near], strength[near], rows, image.shape[1])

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
