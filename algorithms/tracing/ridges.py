"""Points on the ridges or the zero contour of an image, placed within their cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core import whole
from ..core.grid import Grid
from ..core.parallel import cellwise, each, from_strips, strips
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
        parts, kept = (self.cells, self.tangents, self.values, self.sharpness), np.flatnonzero(keep)
        return RidgePoints(*(part.take(kept, 0) for part in parts))


def upright_image(grid: Grid, feature: Feature) -> np.ndarray:
    """The values with troughs turned into ridges, and zero in the gaps."""
    image = cellwise(lambda valid, values: np.where(valid, values, 0), grid.valid, grid.values)
    return np.negative(image, out=image) if feature == Feature.MINIMA else image


def smoothed(image: np.ndarray, valid: np.ndarray, sigma: float) -> np.ndarray:
    """Gaussian mean of the valid cells of an image that is zero elsewhere."""
    reach = int(4 * sigma + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    taps = (taps / taps.sum()).astype(np.float32)
    down, across = (_convolved(np.ones((size, 1), np.float32), taps) for size in image.shape)

    def both_ways(block: np.ndarray, own: slice) -> np.ndarray:
        return _convolved(_convolved(block.astype(np.float32, copy=False), taps)[own].T, taps).T

    def blur(rows: slice) -> np.ndarray:
        start = max(0, rows.start - reach)
        source, own = slice(start, rows.stop + reach), slice(rows.start - start, rows.stop - start)
        weight = down[rows] * across.T if valid[source].all() else both_ways(valid[source], own)
        return both_ways(image[source], own) / np.maximum(weight, 1e-6)

    return from_strips(blur, image.shape)


def _convolved(values: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Down the columns, with zeros beyond. For few taps this beats ndimage, which copies lines."""
    reach = taps.size // 2
    result = values * taps[reach]
    for shift in range(1, min(reach + 1, len(values))):
        part = values * taps[reach + shift]
        result[shift:] += part[:-shift]
        result[:-shift] += part[shift:]
    return result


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

    parts = each(find, strips(*grid.shape, 1 << 17))
    sharpness, least = np.concatenate([part[:, 5] for part in parts]), 0.0
    if sharpness.size:
        if whole.part():
            cells = np.concatenate([part[:, :2] for part in parts])
            sharpness = whole.at_points("sharpness of all ridges", sharpness, cells, grid.shape)
        least = _FLAT_SHARE * np.percentile(sharpness, 99)

    def sharp(part: np.ndarray) -> np.ndarray:
        """With each normal turned into a tangent."""
        part = part.compress(part[:, 5] > least, 0)
        part[:, 2], part[:, 3] = -part[:, 3], part[:, 2].copy()
        return part

    found = np.concatenate(each(sharp, parts, passes=0))
    return RidgePoints(found[:, :2], found[:, 2:4], *found.T[4:])


class Neighbourhood:
    """The 3 × 3 cells round given cells of an image."""

    def __init__(self, image: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        self._flat, self._width = image.reshape(-1), image.shape[1]
        self._index = rows * self._width + columns
        self._places = columns, rows

    @property
    def cells(self) -> np.ndarray:
        return np.column_stack(self._places).astype(float)

    def at(self, across: np.ndarray | int, down: np.ndarray | int) -> np.ndarray:
        return self._flat.take(self._index + (down * self._width + across)).astype(float)

    def between(self, across: np.ndarray, down: np.ndarray) -> np.ndarray:
        """Bilinear, up to one cell away."""
        right, below = 2 * (across > 0) - 1, 2 * (down > 0) - 1
        near, far = (
            first + np.abs(across) * (self.at(right, row) - first)
            for row in (0, below)
            for first in [self.at(0, row)]
        )
        return near + np.abs(down) * (far - near)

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
    start = max(1, rows.start)
    block = smooth[start - 1 : rows.stop + 1]
    if min(block.shape) < 3:
        return np.empty((0, 6))
    across, down = np.diff(block, axis=1), np.diff(block[:, 1:-1], axis=0)
    # By a power of two, which is exact, so that float32 holds their cubes.
    largest = max(across.max(), -across.min(), down.max(), -down.min(), 1e-30)
    scale = np.float32(2.0 ** (20 - math.frexp(largest)[1]))
    across *= scale
    down *= scale
    wide = across[:, 1:] + across[:, :-1]
    x, y = wide[1:-1], down[1:] + down[:-1]
    xx, yy = across[1:-1, :-1] - across[1:-1, 1:], down[:-1] - down[1:]
    xy, half, mean = (wide[:-2] - wide[2:]) * 0.25, (xx - yy) * 0.5, (xx + yy) * 0.5
    spread = np.sqrt(half * half + xy * xy)
    bend = mean + spread
    # The sharpest downward bend is along this vector, or along its mirror image in the diagonal.
    long, is_across = spread + np.abs(half), half >= 0
    slope = np.where(is_across, x * long + y * xy, x * xy + y * long)
    size = np.sqrt(long * long + xy * xy)
    near = (np.abs(slope) <= 2 * bend * size) & (3 * mean + spread > 0)
    kept = np.flatnonzero(near & inside[start : start + len(near), 1:-1])
    x, y, xy, long, size, bend, is_across = (
        part.reshape(-1).take(kept) for part in (x, y, xy, long, size, bend, is_across)
    )
    # A perfectly round top has no direction of its own.
    long[size == 0], size[size == 0] = 1, 1
    east = np.where(is_across, long, np.abs(xy)) / size
    south = np.where(is_across, xy, np.copysign(long, xy)) / size
    # Across the ridge by the Hessian's own parabola, which has no bias from interpolation.
    offset = (x * east + y * south) / (2 * bend)
    row, column = np.divmod(kept, near.shape[1])
    row, column = row + start, column + 1
    top, far = np.ones(kept.size, bool), np.flatnonzero(np.abs(offset) > 0.5)
    beside, step = Neighbourhood(smooth, row[far], column[far]), np.array([east[far], south[far]])
    top[far] = beside.at(0, 0) >= np.maximum(beside.between(*step), beside.between(*-step))
    row, column, east, south, bend, offset = (
        part[top] for part in (row, column, east, south, bend, offset.clip(-0.7, 0.7))
    )
    own, shift = Neighbourhood(image, row, column), (east * offset, south * offset)
    values = np.maximum(own.at(0, 0), own.between(*shift))
    return np.column_stack([column + shift[0], row + shift[1], east, south, values, bend / scale])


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
