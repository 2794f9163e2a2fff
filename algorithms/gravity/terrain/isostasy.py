"""The pull of the crustal roots that would hold the terrain up, after Airy and Heiskanen."""

from __future__ import annotations

import numpy as np

from ..reductions import CAP_RADIUS, shell_ring
from .dem import Relief, ring_terms
from .pyramid import BELOW, COVER, HEIGHT, WITH_SEA

# The crust's thickness beneath a coast, and how much denser the mantle is.
CRUST_THICKNESS, MANTLE_CONTRAST = 25_000.0, 400.0
_SECTORS = 48
# Roots lie so deep that rings can start wide.
_EDGES = np.r_[0, np.geomspace(2000, CAP_RADIUS, 26)]


def root_gravity(
    relief: Relief,
    height: np.ndarray,
    density: float,
    water: float,
    thickness: float = CRUST_THICKNESS,
    contrast: float = MANTLE_CONTRAST,
) -> np.ndarray:
    """In mGal, negative under mountains. `water` is the density of what fills the ground to zero.

    Ground that no DEM covers is taken to go on as it was last seen.
    """
    gravity = np.zeros(height.size)
    middles = (_EDGES[:-1] + _EDGES[1:]) / 2
    terms = ring_terms(middles, _SECTORS)
    moho = np.array(-thickness)

    def work(stations: np.ndarray) -> None:
        level = height[stations, None]
        last = density * level
        for ring, (inner, outer) in enumerate(zip(_EDGES, _EDGES[1:])):
            moments = relief.sample(stations, terms[:, ring], middles[ring], near=False)
            load = density * moments[HEIGHT] + (1 - moments[COVER]) * last
            if len(moments) == WITH_SEA:
                load -= water * moments[BELOW]
            last = load.mean(-1, keepdims=True)
            # Under the deepest seas the mantle would rise through the floor.
            root = np.maximum(load / contrast, -0.8 * thickness)
            pull = shell_ring(level, moho - root, moho, inner, outer)
            gravity[stations] -= contrast * pull.mean(-1)

    relief.for_each(work, near=False)
    return gravity
