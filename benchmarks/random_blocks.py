"""Random surveys over turned blocks of both signs, with noise and a ragged outline."""

from __future__ import annotations

import numpy as np

from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.modelling.prisms import Prism, prism_field
from potential_fields.algorithms.modelling.synthetic import add_noise, ragged_gaps

CELL = 50.0


def random_survey(seed: int, size: int = 256, noise: float = 1.0) -> tuple[Grid, Polylines]:
    """Four blocks 2.5 to 8 cells deep, and their outlines. Even seeds are gravity."""
    random = np.random.RandomState(seed)
    prisms = []
    for (east, south), sign in zip(np.ndindex(2, 2), random.permutation([1, 1, -1, -1])):
        centre = (0.3 + 0.4 * np.array([east, south]) + random.uniform(-0.02, 0.02, 2)) * size
        half = random.uniform(0.07, 0.135, 2) * size
        turn = random.uniform(0, np.pi)
        axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * half @ axes
        top = random.uniform(2.5, 8) * CELL
        bottom = top + random.uniform(4, 30) * CELL
        contrast = sign * random.uniform(0.5, 1) * (1 if seed % 2 else 400)
        prisms.append(Prism([(corners + centre * (1, -1)) * CELL], top, bottom, contrast))
    stations = Grid(np.where(ragged_gaps((size, size), random), np.nan, 0), CELL, CELL)
    field = prism_field(stations, prisms, (90, 0) if seed % 2 else None)
    return add_noise(field, noise, seed), Polylines.from_arrays([p.rings[0] for p in prisms])
