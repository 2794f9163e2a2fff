"""Terrain whose correction is known: a cone, a cliff, and rough ground as exact prisms."""

from __future__ import annotations

import numpy as np
from scipy import integrate, ndimage

from scripts.headless import import_plugin

import_plugin()
from potential_fields import algorithms as pf  # noqa: E402

# mGal for each metre of 2670 kg/m³.
G_RHO = 6.6743e-11 * 2670 * 1e5
# So near that the Earth is flat.
RADIUS = 3000.0


def _square(cell: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """East and north from the middle, and the middle from the first cell."""
    half = round(1.25 * RADIUS / cell)
    axis = np.arange(-half, half + 1) * cell
    return *np.meshgrid(axis, -axis), np.array([half * cell, -half * cell])


def _level_from(inner: float, depth: float) -> float:
    return RADIUS - inner - np.hypot(RADIUS, depth) + np.hypot(inner, depth)


def cone_errors(cell: float = 10) -> np.ndarray:
    """Shares, on top of cones and at the bottom of craters."""
    (east, north, middle), errors = _square(cell), []
    for slope, height in ((10, 300), (20, -500), (30, 500), (45, 800)):
        foot = abs(height) / np.tan(np.radians(slope))
        ground = 1000 + height * (1 - np.hypot(east, north) / foot).clip(0)
        true = foot * (1 - np.cos(np.radians(slope))) + _level_from(foot, height)
        dem = pf.Grid(ground, cell, cell)
        found = pf.terrain_correction([middle], [1000 + height], dem, radius=RADIUS)
        errors.append(found.terrain[0] / (2 * np.pi * G_RHO * true) - 1)
    return np.array(errors)


def cliff_errors(cell: float = 10) -> np.ndarray:
    """Shares, 50 to 500 m from the top and the foot of sheer cliffs at several strikes."""
    (east, north, middle), errors = _square(cell), []
    distances = np.array([-500, -150, -50, 50, 150, 500.0])
    for azimuth, height in ((0, 100), (17, 300), (45, 50), (70, 500)):
        normal = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        # Midway between the rows of cells, where they run along it.
        edge = {0: cell / 2, 45: cell / 8**0.5}.get(azimuth, 0)
        dem = pf.Grid(100.0 + height * (east * normal[0] + north * normal[1] > edge), cell, cell)
        points = middle + (edge + distances[:, None]) * normal
        found = pf.terrain_correction(points, 100 + height * (distances > 0), dem, radius=RADIUS)
        errors.append(found.terrain / [_cliff(abs(d), height) for d in distances] - 1)
    return np.concatenate(errors)


def _cliff(distance: float, height: float) -> float:
    def along(angle: float) -> float:
        return _level_from(distance / np.cos(angle), height)

    return 2 * G_RHO * integrate.quad(along, 0, np.arccos(distance / RADIUS))[0]


def rough_ground(
    seed: int, shape: tuple[int, int], cell: float, slope: float = 0.4, power: float = 1.8
) -> np.ndarray:
    """Fractal mountains, rough down to the cell, with this RMS slope from cell to cell."""
    waves = np.hypot(np.fft.fftfreq(shape[0], cell)[:, None], np.fft.rfftfreq(shape[1], cell))
    noise = np.random.RandomState(seed).normal(size=shape)
    ground = np.fft.irfft2(np.fft.rfft2(noise) / np.hypot(waves, 1 / 8000) ** power, shape)
    steepness = np.hypot(np.diff(ground, axis=0).std(), np.diff(ground, axis=1).std()) / cell
    ground *= slope / steepness
    return ground - ground.min() + 100


def prisms(east: np.ndarray, north: np.ndarray, relief: np.ndarray, cell: float) -> float:
    """The mGal of square prisms between the station's level and `relief`, all counted positive."""
    total = 0.0
    for i, j, k in np.ndindex(2, 2, 2):
        x, y, z = east + (i - 0.5) * cell, north + (j - 0.5) * cell, k * np.abs(relief)
        r = np.sqrt(x**2 + y**2 + z**2)
        corner = x * np.log(y + r) + y * np.log(x + r) - z * np.arctan2(x * y, z * r)
        total += (-1) ** (i + j + k) * corner.sum()
    return G_RHO * total


def prism_errors(seed: int, count: int = 20, cell: float = 30) -> tuple[np.ndarray, np.ndarray]:
    """Shares, against a prism on each cell, and against the same with the nearest cut finer.

    The first make a staircase of a slope. The second follow it, in cells a fifteenth as wide.
    """
    east, north, middle = _square(cell)
    ground, half = rough_ground(seed, east.shape, cell), len(east) // 2
    rows, columns = half + np.random.RandomState(seed).randint(-20, 21, (2, count))
    points = np.column_stack([east[rows, columns], north[rows, columns]])
    dem, heights = pf.Grid(ground, cell, cell), ground[rows, columns]
    found = pf.terrain_correction(middle + points, heights, dem, radius=RADIUS).terrain
    near, parts = 8, 15
    steps = (np.arange((2 * near + 1) * parts) + 0.5) / parts - near - 0.5
    across, down = np.meshgrid(steps, steps)
    stepped, sloping = [], []
    for (x, y), row, column, height in zip(points, rows, columns, heights):
        inside = np.hypot(east - x, north - y) < RADIUS
        far = inside & (np.maximum(np.abs(east - x), np.abs(north - y)) > (near + 0.5) * cell)
        whole, outer = (
            prisms(east[m] - x, north[m] - y, ground[m] - height, cell) for m in (inside, far)
        )
        finer = ndimage.map_coordinates(ground, [row + down, column + across], order=1)
        stepped.append(whole)
        sloping.append(outer + prisms(across * cell, -down * cell, finer - height, cell / parts))
    return found / stepped - 1, found / sloping - 1
