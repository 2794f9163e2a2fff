"""Grids of the published models, with seeded noise and gaps."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..core.errors import require_range
from ..core.grid import Grid
from ..core.polylines import Polylines
from .catalogue import Model
from .prisms import Prism, prism_field


def model_prisms(model: Model) -> list[Prism]:
    """The bodies, in metres from the centre of the grid's north-west cell."""
    first_cell = np.array([model.cell / 2, model.height * model.unit - model.cell / 2])
    prisms = []
    for west, east, south, north, top, bottom, contrast in model.blocks:
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        prisms.append(Prism([np.array(corners) * model.unit - first_cell], top, bottom, contrast))
    return prisms


def model_grid(model: Model, noise: float = 0.0, seed: int = 0) -> Grid:
    shape = [round(side * model.unit / model.cell) for side in (model.height, model.width)]
    stations = Grid(np.zeros(shape, np.float32), model.cell, model.cell)
    clean = prism_field(stations, model_prisms(model), model.field, model.magnetization)
    return add_noise(clean, noise, seed)


def add_noise(grid: Grid, percent: float, seed: int) -> Grid:
    """Gaussian noise whose deviation is `percent` of the largest absolute anomaly."""
    require_range("The noise", percent, 0, 100)
    require_range("The seed", seed, 0)
    # RandomState's stream is frozen, so a seed gives the same grid on every NumPy.
    noise = np.random.RandomState(seed).standard_normal(grid.shape)
    deviation = percent / 100 * float(np.nanmax(np.abs(grid.values)))
    return grid.with_values((grid.values + deviation * noise).astype(np.float32))


def model_outlines(model: Model) -> Polylines:
    return Polylines.from_arrays([prism.rings[0] for prism in model_prisms(model)])


def ragged_gaps(
    shape: tuple[int, int], generator: np.random.RandomState, holes: int = 3
) -> np.ndarray:
    """True outside a wavy, rounded outline and inside a few round holes."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    waves = ndimage.gaussian_filter(generator.standard_normal(shape), min(shape) / 30)
    gaps = (x**4 + y**4) ** 0.25 + 0.04 * waves / waves.std() > 0.93
    for east, north, radius in generator.uniform((-0.7, -0.7, 0.02), (0.7, 0.7, 0.08), (holes, 3)):
        gaps |= np.hypot(x - east, y - north) < radius
    return gaps


def gridded_noise(
    shape: tuple[int, int], spacing: tuple[float, float], generator: np.random.RandomState
) -> np.ndarray:
    """Unit noise drawn every `spacing` rows and columns, and splined."""
    places = np.indices(shape) / np.reshape(spacing, (2, 1, 1)) + 3
    drawn = generator.standard_normal(places.max((1, 2)).astype(int) + 4)
    return ndimage.map_coordinates(drawn, places, order=3)
