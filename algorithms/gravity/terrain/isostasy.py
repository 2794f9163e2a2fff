"""The pull of the crustal roots that would hold the terrain up, after Airy and Heiskanen."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ..reductions import CAP_RADIUS, EARTH_RADIUS, SEA_WATER, shell_ring
from .dem import Dem, Relief, ring_terms
from .pyramid import BELOW, COVER, HEIGHT, WITH_SEA

# The crust's thickness beneath a coast, and how much denser the mantle is.
CRUST_THICKNESS, MANTLE_CONTRAST = 25_000.0, 400.0
_SECTORS = 48
# Roots lie so deep that rings can start wide.
_NEAR_EDGES = np.r_[0, np.geomspace(2000, CAP_RADIUS, 26)]
_FAR_EDGES = np.geomspace(CAP_RADIUS, np.pi * EARTH_RADIUS, 36)


def _roots(height: np.ndarray, load: np.ndarray, inner: float, outer: float) -> np.ndarray:
    """The pull of a ring of roots, each as light as its sector's `load` in kg/m² is heavy."""
    flat = load / MANTLE_CONTRAST
    # A column narrows with depth.
    thickness = flat * (EARTH_RADIUS / (EARTH_RADIUS - CRUST_THICKNESS - flat / 2)) ** 2
    # Under the deepest seas the mantle would rise through the floor, so it is made denser instead.
    drawn = np.maximum(thickness, -0.8 * CRUST_THICKNESS)
    contrast = MANTLE_CONTRAST * np.maximum(1, thickness / (-0.8 * CRUST_THICKNESS))
    moho = np.array(-CRUST_THICKNESS)
    return -(contrast * shell_ring(height, moho - drawn, moho, inner, outer)).mean(-1)


def _below_zero(moments: np.ndarray) -> np.ndarray:
    return moments[BELOW] if len(moments) == WITH_SEA else np.zeros(moments.shape[1:])


def root_gravity(relief: Relief, height: np.ndarray, density: float, water: float) -> np.ndarray:
    """In mGal, of the roots within 167 km. `water` is the density of what lies below zero.

    Ground that no DEM covers is taken to go on as it was last seen.
    """
    gravity, covers = np.zeros(height.size), np.ones(height.size)
    middles = (_NEAR_EDGES[:-1] + _NEAR_EDGES[1:]) / 2
    terms = ring_terms(middles, _SECTORS)

    def work(stations: np.ndarray) -> None:
        level = height[stations, None]
        last = density * level
        for ring, edges in enumerate(zip(_NEAR_EDGES, _NEAR_EDGES[1:])):
            moments = relief.sample(stations, terms[:, ring], middles[ring], near=False)
            load = density * moments[HEIGHT] - water * _below_zero(moments)
            load += (1 - moments[COVER]) * last
            last = load.mean(-1, keepdims=True)
            gravity[stations] += _roots(level, load, *edges)
        covers[stations] = moments[COVER].mean(-1)

    relief.for_each(work, near=False)
    if np.median(covers) < 0.9:
        monitor.warn(
            "The DEM does not reach 167 km from the stations, so the isostatic anomaly rests on a "
            "guess of the ground beyond it. Give a wider REGIONAL_DEM."
        )
    return gravity


def distant_gravity(
    world: Dem, latitude: np.ndarray, height: np.ndarray, density: float
) -> np.ndarray:
    """In mGal, of all land and sea beyond 167 km, with their roots.

    The charts of `world` take its longitudes and latitudes for metres on the equator.
    """
    world.load(2 * np.pi * EARTH_RADIUS)
    gravity, zero = np.zeros(height.size), np.zeros(())
    azimuth = 2 * np.pi * (np.arange(_SECTORS) + 0.5) / _SECTORS

    def work(stations: np.ndarray) -> None:
        level, own = height[stations, None], np.radians(latitude[stations, None])
        for inner, outer in zip(_FAR_EDGES, _FAR_EDGES[1:]):
            arc = np.sqrt(inner * outer) / EARTH_RADIUS
            northward = np.sin(arc) * np.cos(azimuth)
            north = np.arcsin(np.sin(own) * np.cos(arc) + np.cos(own) * northward) - own
            east = np.arctan2(
                np.sin(arc) * np.sin(azimuth), np.cos(own) * np.cos(arc) - np.sin(own) * northward
            )
            moments = world.round_the_earth(stations, east, north, inner)
            moments = moments / np.maximum(moments[COVER], 1e-9)
            floor = _below_zero(moments)
            land, sea = moments[HEIGHT] - floor, density - SEA_WATER
            pull = density * shell_ring(level, zero, land, inner, outer)
            pull -= sea * shell_ring(level, floor, zero, inner, outer)
            gravity[stations] += pull.mean(-1) + _roots(
                level, density * land + sea * floor, inner, outer
            )

    Relief([world]).for_each(work, near=False)
    return gravity
