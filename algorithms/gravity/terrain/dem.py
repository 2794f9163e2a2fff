"""The ground round each station, from DEMs of any size and in any projection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...core import monitor
from ...core.grid import Grid
from ...core.parallel import each, strips
from ..reductions import EARTH_RADIUS
from .pyramid import COVER, HEIGHT, ON_LAND, WITH_SEA, Level, halved, levels_of, moments_of

# Ground is read from cells of at most this share of its distance from the station.
_CELLS_AWAY = 8
# The largest level that is held whole. Finer ones are made tile by tile.
_MOST_CELLS = 3_000_000
_BLOCK_CELLS = 1 << 20
# Columns and rows. Wide, because most files are stored row by row.
_TILE = (4096, 256)
_STATIONS_AT_ONCE = 48
_SEMI_MAJOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438


def chart_terms(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return np.array([np.ones_like(east), east, north, east**2, east * north, north**2])


def degrees_at(degrees: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """The longitude and latitude at each of these few kilometres from each of `degrees`."""
    longitude, latitude = np.radians(degrees.T)[:, :, None]
    sine, cosine = np.sin(latitude), np.cos(latitude)
    normal = _SEMI_MAJOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    outward = normal * cosine - north * sine
    polar = normal * sine + north * cosine / (1 - _ECCENTRICITY_SQUARED)
    angles = longitude + np.arctan2(east, outward), np.arctan2(polar, np.hypot(east, outward))
    return np.degrees(np.stack(angles, -1))


def ring_terms(radii: np.ndarray, sectors: int) -> np.ndarray:
    """`chart_terms` in the middle of each sector, of shape (6, rings, sectors)."""
    # Each ring is turned against the last, so that no straight scarp meets them all alike.
    turns = np.arange(sectors) + 0.618 * np.arange(1, len(radii) + 1)[:, None]
    angles = 2 * np.pi * turns / sectors
    return chart_terms(radii[:, None] * np.sin(angles), radii[:, None] * np.cos(angles))


class Dem:
    """Heights in their own cells, which are never resampled near a station.

    `read` takes slices of rows and columns and gives heights, with NaN for gaps. `charts`, of
    shape (stations, 2, 6), give the column and the row at so many metres east and north of each
    station, as factors of `chart_terms`.
    """

    def __init__(
        self,
        name: str,
        shape: tuple[int, int],
        read: Callable[[slice, slice], np.ndarray],
        charts: np.ndarray,
    ) -> None:
        self.name, self.charts = name, charts
        self.cell = float(np.median(np.abs(np.linalg.det(charts[:, :, 1:3]))) ** -0.5)
        self.metres_per_unit = 1.0
        self._size, self._read = np.array(shape[::-1]), read
        self._levels: dict[int, Level] = {}
        self._first_whole = 0

    @classmethod
    def of_grid(cls, name: str, grid: Grid, points: np.ndarray) -> Dem:
        charts = np.zeros((len(points), 2, 6))
        charts[:, :, 0], charts[:, :, 1:3] = grid.to_cells(points), np.linalg.inv(grid.steps)
        return cls(name, grid.shape, lambda rows, columns: grid.values[rows, columns], charts)

    def level_at(self, distance: float) -> int:
        return int(math.log2(max(1, 1.001 * distance / (_CELLS_AWAY * self.cell))))

    def tiles(self) -> np.ndarray:
        return self.charts[:, :, 0].clip(-1, self._size) // _TILE

    def ground(self, stations: np.ndarray) -> np.ndarray:
        """The height at each, or NaN."""
        level = self._native(*self._heights(*self._window(stations, 0)))
        cover, height = level.at(*self.charts[stations, :, 0].T)
        return height / np.where(cover >= 0.25, cover, np.nan)

    def load(self, radius: float) -> None:
        """Reads all within `radius` of the stations, and keeps the levels that are small enough."""
        start, stop = self._window(np.arange(len(self.charts)), radius)
        excess = max(1, np.prod(stop - start, dtype=float) / _MOST_CELLS)
        self._first_whole = first = math.ceil(math.log(excess, 4))
        last = max(first, self.level_at(radius))
        if first == 0:
            self._levels = self._pyramid(start, stop, last)
            return
        step = 2**first
        corner = start // step
        whole = np.zeros((WITH_SEA, *(-(-stop // step) - corner)[::-1]))
        columns = min(whole.shape[2], max(1, _BLOCK_CELLS // step**2))
        blocks = [
            np.array([[across.start, down.start], [across.stop, down.stop]])
            for down in strips(whole.shape[1], columns * step**2, _BLOCK_CELLS)
            for across in strips(whole.shape[2], cells=columns)
        ]
        layers = ON_LAND
        for low, high in monitor.steps(blocks, 1):
            height, cover, place = self._heights((corner + low) * step, (corner + high) * step)
            moments = moments_of(height, cover)
            for _ in range(first):
                moments, place = halved(moments, place)
            whole[: len(moments), low[1] : high[1], low[0] : high[0]] = moments
            layers = max(layers, len(moments))
        self._levels = levels_of(whole[:layers], corner, first, last)
        self._levels[first] = Level(whole[:layers], corner, first)

    @property
    def is_tiled(self) -> bool:
        return self._first_whole > 0

    def load_near(self, stations: np.ndarray) -> None:
        """The levels that are not held whole, round these stations alone."""
        if self.is_tiled:
            # A zone that starts on the last of these levels ends twice as far out.
            reach = 2 * _CELLS_AWAY * self.cell * 2**self._first_whole
            self._levels.update(
                self._pyramid(*self._window(stations, reach), self._first_whole - 1)
            )

    def sample(
        self, stations: np.ndarray, terms: np.ndarray, distance: float, near: bool
    ) -> np.ndarray:
        """The moments at `ring_terms` that start at `distance`. `near` is after `load_near`."""
        column, row = np.einsum("sat,t...->as...", self.charts[stations], terms)
        return self._moments(column, row, distance, near)

    def round_the_earth(
        self, stations: np.ndarray, east: np.ndarray, north: np.ndarray, distance: float
    ) -> np.ndarray:
        """Of a worldwide DEM, at so many radians of longitude and latitude from each station."""
        first, across, down = self.charts[stations, :, :3, None].transpose(2, 1, 0, 3)
        column, row = first + EARTH_RADIUS * (across * east + down * north)
        turn = 2 * np.pi * EARTH_RADIUS * np.abs(across[0])
        return self._moments((column + 0.5) % turn - 0.5, row, distance, near=False)

    def _moments(
        self, column: np.ndarray, row: np.ndarray, distance: float, near: bool
    ) -> np.ndarray:
        number = max(self.level_at(distance), 0 if near else self._first_whole)
        found = self._levels[number].at(column, row)
        if number:
            return found
        # Between its own cells the ground is a smooth slope, with no roughness to add.
        return moments_of(found[HEIGHT] / np.maximum(found[COVER], 1e-9), found[COVER])

    def _window(self, stations: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The first column and row that matter to these stations, and those after the last."""
        charts = self.charts[stations]
        reach = radius * np.linalg.norm(charts[:, :, 1:3], axis=2)
        reach += radius**2 * np.abs(charts[:, :, 3:]).sum(2) + 2 * 2 ** self.level_at(radius)
        start = (charts[:, :, 0] - reach).min(0).clip(0, self._size - 1)
        stop = (charts[:, :, 0] + reach + 1).max(0).clip(start + 1, self._size)
        return start.astype(int), stop.astype(int)

    def _heights(
        self, start: np.ndarray, stop: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Metres with zero in the gaps, what is no gap, and `start`."""
        columns, rows = map(slice, start.tolist(), np.minimum(stop, self._size).tolist())
        values = self._read(rows, columns)
        cover = np.isfinite(values)
        return np.where(cover, values * self.metres_per_unit, 0), cover, start

    @staticmethod
    def _native(height: np.ndarray, cover: np.ndarray, corner: np.ndarray) -> Level:
        return Level(np.array([cover, height], np.float32), corner, 0)

    def _pyramid(self, start: np.ndarray, stop: np.ndarray, last: int) -> dict[int, Level]:
        height, cover, corner = self._heights(start, stop)
        coarser = levels_of(moments_of(height, cover), corner, 0, last) if last else {}
        return {0: self._native(height, cover, corner), **coarser}


class Relief:
    """Several DEMs as one: the finest where it has heights, and the next where it has none."""

    def __init__(self, dems: Sequence[Dem]) -> None:
        self.dems = sorted(dems, key=lambda dem: dem.cell)
        self.count = len(dems[0].charts)

    def load(self, radius: float) -> None:
        for dem in monitor.steps(self.dems, 1):
            dem.load(radius)

    def sample(
        self, stations: np.ndarray, terms: np.ndarray, distance: float, near: bool = True
    ) -> np.ndarray:
        """Moments of shape (3 or 5, stations, rings, sectors)."""
        total = self.dems[0].sample(stations, terms, distance, near)
        for dem in self.dems[1:]:
            missing = 1 - total[COVER]
            if missing.max() > 1e-6:
                filling = dem.sample(stations, terms, distance, near) * missing
                if len(filling) > len(total):
                    total, filling = filling, total
                total[: len(filling)] += filling
        return total

    def for_each(self, work: Callable[[np.ndarray], None], near: bool = True) -> None:
        """Calls `work` on threads with a few stations at a time, whose ground can be sampled."""
        tiled = [dem for dem in self.dems if dem.is_tiled and near]
        for stations in monitor.steps(by_tile(tiled, self.count), 1):
            for dem in tiled:
                dem.load_near(stations)
            parts = [stations[part] for part in strips(stations.size, cells=_STATIONS_AT_ONCE)]
            for batch in monitor.steps(strips(len(parts), cells=32), 1):
                each(work, parts[batch])


def by_tile(dems: Sequence[Dem], count: int) -> list[np.ndarray]:
    """The stations in groups that share a tile of each DEM."""
    if not dems:
        return [np.arange(count)]
    group = np.unique(np.hstack([d.tiles() for d in dems]), axis=0, return_inverse=True)[1].ravel()
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def ground_of(dem: Dem) -> np.ndarray:
    """The DEM's height at every station, or NaN."""
    ground = np.empty(len(dem.charts))
    for stations in monitor.steps(by_tile([dem], ground.size), 0.05):
        ground[stations] = dem.ground(stations)
    return ground
