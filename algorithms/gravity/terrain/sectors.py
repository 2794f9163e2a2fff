"""The terrain correction as a sum over sectors of rings, on a curved Earth with a sea."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..reductions import EARTH_RADIUS, SLAB
from .dem import Relief, ring_terms
from .pyramid import BELOW, BELOW_SQUARE, COVER, HEIGHT, SQUARE, WITH_SEA

# A zone reaches twice as far as the last. With these, its sectors are about square.
_SECTORS, _RINGS = 48, 6
# The DEM is bent to meet the station, within this many metres or cells, whichever is more.
_BEND_METRES, _BEND_CELLS = 300.0, 3
# The DEM has ended where more than this share of a ring lies off it.
_MOST_MISSING = 0.05


class Terrain(NamedTuple):
    """The correction in mGal for each kg/m³ of rock and of sea water, and the DEM's reach."""

    rock: np.ndarray
    water: np.ndarray
    reach: np.ndarray


class _Zone:
    def __init__(self, edges: np.ndarray) -> None:
        self.edges = edges
        # There, one height stands exactly for a gentle slope, and one drop for the curvature.
        self.middle = np.sqrt(edges[:-1] * edges[1:])[:, None]
        self.drop = self.middle**2 / (2 * EARTH_RADIUS)
        self.terms = ring_terms(self.middle[:, 0], _SECTORS)
        self._inner, self._outer = edges[:-1, None] ** 2, edges[1:, None] ** 2

    def pull(self, square: np.ndarray) -> np.ndarray:
        """Of endless columns of 1 kg/m³ that start √`square` above or below the station."""
        lengths = np.sqrt(self._outer + square) - np.sqrt(self._inner + square)
        return SLAB * lengths.mean(-1).sum(-1)


def _zones(cell: float, radius: float) -> list[_Zone]:
    first = min(cell / 2, radius)
    bounds = [*(first * 2.0 ** np.arange(math.ceil(math.log2(radius / first)))), radius]
    within_a_cell = np.r_[0, first * 2.0 ** np.arange(1 - _RINGS, 1)]
    rings = (np.geomspace(inner, outer, _RINGS + 1) for inner, outer in zip(bounds, bounds[1:]))
    return [_Zone(edges) for edges in (within_a_cell, *rings)]


def sum_sectors(
    relief: Relief, height: np.ndarray, misfit: np.ndarray, cell: np.ndarray, radius: float
) -> Terrain:
    """`misfit` is each station's height above the DEM, whose cells there are `cell` wide.

    Ground that no DEM covers is taken to be level with the station.
    """
    zones = _zones(relief.dems[0].cell, radius)
    found = Terrain(np.zeros(height.size), np.zeros(height.size), np.full(height.size, radius))
    bend = np.maximum(_BEND_METRES, _BEND_CELLS * cell)

    def work(stations: np.ndarray) -> None:
        level, gap, fade = (values[stations, None, None] for values in (height, misfit, bend))
        for zone in zones:
            moments = relief.sample(stations, zone.terms, zone.edges[0])
            cover = moments[COVER]
            # The elevation on the DEM that lies in the station's horizontal plane.
            horizon = level + zone.drop - gap * (1 - zone.middle / fade).clip(0)
            square = moments[SQUARE] - horizon * (2 * moments[HEIGHT] - horizon * cover)
            square = np.abs(square + (1 - cover) * zone.drop**2)
            floor = zone.pull(square)
            found.rock[stations] += zone.pull(zone.drop**2) - floor
            if len(moments) == WITH_SEA:
                surface = square - moments[BELOW_SQUARE] + 2 * horizon * moments[BELOW]
                found.water[stations] += floor - zone.pull(np.abs(surface))
            ends = np.where(cover.mean(-1) < 1 - _MOST_MISSING, zone.edges[:-1], radius).min(-1)
            found.reach[stations] = np.minimum(found.reach[stations], ends)

    relief.for_each(work)
    return found
