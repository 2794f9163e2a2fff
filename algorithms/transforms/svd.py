"""Denoising by a truncated singular value decomposition."""

from __future__ import annotations

import math

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.parallel import from_strips
from ..fourier.spectrum import Spectrum

# One decomposition costs the cube of its side and cannot be cancelled, so larger grids are
# denoised in tiles that fade into each other.
TILE = 1024
_OVERLAP = 48


def svd_denoise(source: Grid | Spectrum, rank: int | None = None) -> Grid:
    """The leading singular triplets of the filled, detrended grid, with its plane given back.

    It keeps edges sharp, but favours features along the rows and columns.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The field, in any unit.
    rank : int, optional
        The number of triplets to keep, 1 or more. By default the hard threshold of Gavish and
        Donoho decides. A grid of more than 1024 cells a side is done in tiles, each of this rank.

    Returns
    -------
    Grid or xarray.DataArray
        The denoised field, in the input's unit.

    References
    ----------
    Gavish and Donoho 2014, for the automatic rank.

    Examples
    --------
    Of noise with a deviation of 1, less than a third is left:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> clean = 100 * np.exp(-(x**2 + y**2) / 500**2)
    >>> noisy = pf.Grid(clean + np.random.RandomState(0).normal(size=clean.shape), 50, 50)
    >>> bool(np.std(pf.svd_denoise(noisy).values - clean) < 1 / 3)
    True
    """
    if rank is not None:
        require_range("The rank", rank, 1)
    spectrum = Spectrum.of(source)
    grid, residual = spectrum.grid, spectrum.residual()
    result = from_strips(lambda rows: spectrum.plane.values(rows, grid.shape[1]), grid.shape)
    tiles = [(down, across) for down in _spans(grid.shape[0]) for across in _spans(grid.shape[1])]
    ranks = []
    for (rows, row_weights), (columns, column_weights) in monitor.steps(tiles):
        denoised, kept = _truncate(
            residual[rows, columns].astype(np.float64), rank, spectrum.white_noise
        )
        result[rows, columns] += denoised * row_weights[:, None] * column_weights
        ranks.append(kept)
    if rank is None and len(tiles) == 1:
        monitor.choice(
            f"The rank is {ranks[0]}: that many of the grid's {min(grid.shape)} patterns stand "
            "above the noise, and are kept."
        )
    elif rank is None:
        monitor.choice(
            f"The rank, or number of patterns kept, is {min(ranks)} to {max(ranks)} in the grid's "
            f"{len(tiles)} tiles."
        )
    return grid.with_values(result)


def _spans(size: int) -> list[tuple[slice, np.ndarray]]:
    """Overlapping tiles along one axis, with weights that add up to 1."""
    count = math.ceil(size / TILE)
    cuts = [round(size * part / count) for part in range(count + 1)]
    spans = []
    for start, stop in zip(cuts, cuts[1:]):
        cells = np.arange(max(0, start - _OVERLAP), min(size, stop + _OVERLAP))
        weights = np.ones(cells.size)
        if start > 0:
            weights *= np.clip(0.5 + (cells + 0.5 - start) / (2 * _OVERLAP), 0, 1)
        if stop < size:
            weights *= np.clip(0.5 - (cells + 0.5 - stop) / (2 * _OVERLAP), 0, 1)
        spans.append((slice(cells[0], cells[-1] + 1), weights))
    return spans


def _truncate(block: np.ndarray, rank: int | None, noise: float) -> tuple[np.ndarray, int]:
    if block.shape[0] > block.shape[1]:
        denoised, rank = _truncate(block.T, rank, noise)
        return denoised.T, rank
    short, long = block.shape
    # In float64 the Gram matrix keeps every singular value that float32 data can hold.
    squares, vectors = np.linalg.eigh(block @ block.T)
    if rank is None:
        singular = np.sqrt(np.maximum(squares, 0))
        rank = int(np.count_nonzero(singular > _threshold(singular, short, long, noise)))
    rank = min(rank, short)
    leading = vectors[:, short - rank :]
    return leading @ (leading.T @ block), rank


def _threshold(singular: np.ndarray, short: int, long: int, noise: float) -> float:
    """The lower of the thresholds for unknown and for known noise.

    The first takes the median singular value for noise, which on a clean, detailed survey is
    signal.
    """
    beta = short / long
    unknown = (0.56 * beta**3 - 0.95 * beta**2 + 1.82 * beta + 1.43) * float(np.median(singular))
    factor = 2 * (beta + 1) + 8 * beta / (beta + 1 + math.sqrt(beta**2 + 14 * beta + 1))
    return min(unknown, math.sqrt(factor * long) * noise)
