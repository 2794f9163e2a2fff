"""Polynomial regional trends."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander

from ..core.errors import require_range
from ..core.grid import Grid
from ..core.parallel import each, from_strips, strips


def remove_trend(grid: Grid, order: int = 1) -> tuple[Grid, Grid]:
    """The residual, and the least-squares polynomial of this order through all valid cells.

    Parameters
    ----------
    grid : Grid or xarray.DataArray
        The field, in any unit.
    order : int, default 1
        0 for the mean, 1 for a plane, 2 for a quadratic and 3 for a cubic.

    Returns
    -------
    residual : Grid or xarray.DataArray
        The field less the trend, in the input's unit.
    trend : Grid or xarray.DataArray
        The polynomial, in the same unit.

    Examples
    --------
    >>> rows, columns = np.mgrid[0:20, 0:20]
    >>> residual, trend = pf.remove_trend(pf.Grid(100.0 + 2 * columns - rows, 50, 50))
    >>> round(float(np.abs(residual.values).max()), 3), round(float(trend.values[0, 10]), 3)
    (0.0, 120.0)
    """
    require_range("The order", order, 0, 3)
    grid.require_data()
    # Legendre terms over the extent of the data keep the normal equations well conditioned.
    down, across = (legvander(_span(grid.valid, axis), order) for axis in (1, 0))
    level = float(np.median(grid.sample()))
    across_pairs = np.einsum("ck,cl->ckl", across, across)

    def sums(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        valid = grid.valid[rows]
        values = np.where(valid, grid.values[rows].astype(np.float64) - level, 0)
        pairs = np.tensordot(valid.astype(np.float64), across_pairs, 1)
        return np.einsum("ri,rj,rkl->ikjl", down[rows], down[rows], pairs), down[
            rows
        ].T @ values @ across

    normal, right = (np.sum(parts, axis=0) for parts in zip(*each(sums, strips(*grid.shape))))
    used = np.add.outer(np.arange(order + 1), np.arange(order + 1)) <= order
    coefficients = np.zeros(used.shape)
    coefficients[used] = np.linalg.lstsq(normal[used][:, used], right[used], rcond=None)[0]

    def trend(rows: slice) -> np.ndarray:
        return level + down[rows] @ coefficients @ across.T

    residual = from_strips(lambda rows: grid.values[rows] - trend(rows), grid.shape)
    return grid.with_values(residual), grid.with_values(from_strips(trend, grid.shape))


def _span(valid: np.ndarray, across: int) -> np.ndarray:
    has_data = np.asarray(valid.any(across))
    first, last = np.flatnonzero(has_data)[[0, -1]]
    return (2 * np.arange(has_data.size) - first - last) / (last - first)
