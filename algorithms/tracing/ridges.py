"""Points on the ridges or the zero contour of an image, placed within their cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core import whole
from ..core.grid import Grid
from ..core.parallel import each, from_strips, strips
from ..core.polylines import unit
from ..core.windows import surrounded
from ..edges.declaration import Feature

# Cells next to the outline that give no points: the outline of a survey is not an edge.
OUTLINE_CELLS = 2
# A ridge this much flatter than the image's sharp ones is ripple on a plateau.
_FLAT_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class RidgePoints:
    """`cells` are (column, row), and `tangents` unit vectors along the edge in those axes.

    `values` is the height of a ridge, the negated one of a trough, or the slope per metre across
    a zero contour.
    """

    cells: np.ndarray
    tangents: np.ndarray
    values: np.ndarray
    sharpness: np.ndarray

    def select(self, keep: np.ndarray) -> RidgePoints:
        return RidgePoints(
            self.cells[keep], self.tangents[keep], self.values[keep], self.sharpness[keep]
        )


def upright_image(grid: Grid, feature: Feature) -> np.ndarray:
    """The values with troughs turned into ridges, and zero in the gaps."""
    image = np.where(grid.valid, grid.values, 0).astype(np.float32, copy=False)
    return np.negative(image, out=image) if feature == Feature.MINIMA else image


def smoothed(image: np.ndarray, valid: np.ndarray, sigma: float) -> np.ndarray:
    """Gaussian mean of the valid cells of an image that is zero elsewhere."""
    reach = int(4 * sigma + 0.5)

    def blur(rows: slice) -> np.ndarray:
        start = max(0, rows.start - reach)
        source, own = slice(start, rows.stop + reach), slice(rows.start - start, rows.stop - start)
        total, weight = (
            ndimage.gaussian_filter(part[source], sigma, output=np.float32, mode="constant")[own]
            for part in (image, valid)
        )
        return total / np.maximum(weight, 1e-6)

    return from_strips(blur, image.shape)


def sample_at(image: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(image, cells.T[::-1], np.float64, order=1, mode="nearest")


def find_ridge_points(grid: Grid, feature: Feature, sigma: float = 0.8) -> RidgePoints:
    image = upright_image(grid, feature)
    smooth = smoothed(image, grid.valid, sigma) if sigma else image
    inside = surrounded(grid.valid, OUTLINE_CELLS)

    def find(rows: slice) -> np.ndarray:
        if feature == Feature.ZERO:
            return _crossings(smooth, inside, rows, grid)
        return _crests(smooth, inside, rows, image)

    found = np.concatenate(each(find, strips(*grid.shape)))
    if len(found):
        found = found[
            found[:, 5]
            > _FLAT_SHARE
            * np.percentile(whole.at_points(found[:, 5], found[:, :2], grid.shape), 99)
        ]
    return RidgePoints(found[:, :2], np.column_stack([-found[:, 3], found[:, 2]]), *found.T[4:])


class Neighbourhood:
    """The 3 × 3 cells round given cells of an image."""

    def __init__(self, image: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        self._flat, self._width = image.reshape(-1), image.shape[1]
        self._index = rows * self._width + columns
        self.cells = np.column_stack([columns, rows]).astype(float)

    def at(self, across: int, down: int) -> np.ndarray:
        return self._flat[self._index + (down * self._width + across)].astype(float)

    def gradient(self) -> np.ndarray:
        return np.column_stack([self.at(1, 0) - self.at(-1, 0), self.at(0, 1) - self.at(0, -1)]) / 2

    def curvatures(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The direction of the sharpest downward bend, that bend, and the one at right angles."""
        twice = 2 * self.at(0, 0)
        xx, yy = twice - self.at(1, 0) - self.at(-1, 0), twice - self.at(0, 1) - self.at(0, -1)
        xy = (self.at(1, -1) + self.at(-1, 1) - self.at(1, 1) - self.at(-1, -1)) / 4
        angle = np.arctan2(2 * xy, xx - yy) / 2
        spread = np.sqrt((xx - yy) ** 2 / 4 + xy**2)
        normals = np.column_stack([np.cos(angle), np.sin(angle)])
        return normals, (xx + yy) / 2 + spread, (xx + yy) / 2 - spread


def parabola_peak(
    before: np.ndarray, centre: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Offset in steps, and height, of the top of the parabola through three values."""
    curvature = 2 * (2 * centre - before - after)
    offset = (after - before) / np.maximum(curvature, np.finfo(curvature.dtype).tiny)
    return offset, centre + offset * (after - before) / 4


def _crests(smooth: np.ndarray, inside: np.ndarray, rows: slice, image: np.ndarray) -> np.ndarray:
    """Rows of column, row, normal, value and sharpness."""
    row, column = np.nonzero(inside[rows])
    row += rows.start
    near = Neighbourhood(smooth, row, column)
    normals, bend, other_bend = near.curvatures()
    gradient = near.gradient()
    slope = gradient[:, 0] * normals[:, 0] + gradient[:, 1] * normals[:, 1]
    keep = np.flatnonzero((bend > -0.5 * other_bend) & (np.abs(slope) < bend))
    cells, normals, centre = near.cells[keep], normals[keep], near.at(0, 0)[keep]
    # Across the ridge by the Hessian's own parabola, which has no bias from interpolation.
    offset = slope[keep] / bend[keep]
    before, after = sample_at(smooth, cells - normals), sample_at(smooth, cells + normals)
    top = (centre >= before) & (centre >= after) | (np.abs(offset) <= 0.5)
    points = cells + normals * np.clip(offset, -0.7, 0.7)[:, None]
    values = np.maximum(image[row[keep], column[keep]], sample_at(image, points))
    return np.column_stack([points, normals, values, bend[keep]])[top]


def _crossings(smooth: np.ndarray, inside: np.ndarray, rows: slice, grid: Grid) -> np.ndarray:
    found = []
    for across, down in ((1, 0), (0, 1)):
        block = smooth[rows.start : rows.stop + 1] > 0
        changes = block != np.roll(block, (-down, -across), (0, 1))
        row, column = np.nonzero(changes[: rows.stop - rows.start] & inside[rows])
        here = Neighbourhood(smooth, row + rows.start, column)
        there = Neighbourhood(smooth, row + rows.start + down, column + across)
        share = (here.at(0, 0) / (here.at(0, 0) - there.at(0, 0)))[:, None]
        gradient = here.gradient() * (1 - share) + there.gradient() * share
        normals = unit(gradient)
        slope = slope_per_metre(gradient, grid)
        points = np.column_stack([here.cells + share * (across, down), normals, slope, slope])
        # Crossed at a glancing angle, the contour is placed better along the other axis.
        found.append(points[np.abs(normals[:, down]) > 0.6])
    return np.concatenate(found)


def slope_per_metre(per_cell: np.ndarray, grid: Grid) -> np.ndarray:
    return np.linalg.norm(per_cell @ np.linalg.inv(grid.steps), axis=1)
