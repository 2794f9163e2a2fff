"""The floor beyond the grid: a basin that reaches the border goes on along its strike."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...fourier.spectrum import padded_shape

# The strike at a border is read in a band of this share of the grid, blurred by a quarter of that.
_BAND = 1 / 16
# In cells along the border for each cell outward. A basin that only grazes it is not followed.
_MOST_DRIFT = 1.5


class Padding:
    """`per_cent` of the grid's size on each side. The strike is that of the gapless `anomaly`."""

    def __init__(self, anomaly: np.ndarray, per_cent: float) -> None:
        rows, columns = anomaly.shape
        self.shape = padded_shape((rows, columns), per_cent)
        top, left = (self.shape[0] - rows) // 2, (self.shape[1] - columns) // 2
        self.window = np.s_[top : top + rows, left : left + columns]
        row, column = np.arange(self.shape[0])[:, None] - top, np.arange(self.shape[1]) - left
        from_row, from_column = row - _drifts(anomaly.T, column), column - _drifts(anomaly, row)
        # Each cell is read between two on the border. Whole steps would show in the floor.
        self._before, self._after = (
            np.ravel_multi_index(
                (whole(from_row).astype(int), whole(from_column).astype(int)), anomaly.shape, "clip"
            )
            for whole in (np.floor, np.ceil)
        )
        beside = (column < 0) | (column >= columns)
        self._share = (np.where(beside, from_row, from_column) % 1).astype(np.float32)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        before = values.take(self._before)
        return before + self._share * (values.take(self._after) - before)


def _drifts(anomaly: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The columns that the basin has drifted at each of these rows since it left the grid."""
    above, below = np.maximum(-rows, 0), np.maximum(rows - (len(anomaly) - 1), 0)
    return above * _drift(anomaly[::-1]) + below * _drift(anomaly)


def _drift(anomaly: np.ndarray) -> float:
    """The columns that the anomaly moves from one row to the next, in the last rows."""
    band = anomaly[-max(3, round(_BAND * len(anomaly))) :].astype(float)
    blur = _BAND * anomaly.shape[1] / 4
    # Curvatures, on which a regional slope has no effect.
    slope = ndimage.gaussian_filter1d(np.diff(band, axis=1), blur, axis=1, mode="nearest")
    down, across = np.gradient(slope)
    if not across.any():
        return 0.0
    drift = -(down * across).sum() / (across**2).sum()
    return float(np.clip(drift, -_MOST_DRIFT, _MOST_DRIFT))
