"""How far a strong, compact body on a survey's rim spoils the rest of the map."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from potential_fields.algorithms.modelling.synthetic import ragged_gaps

from . import fields
from .survey_edges import CELL, FIELD, HEIGHT, ours, usual

RIMS = ("straight", "ragged", "hole")
SIDE, FAR_CELLS = 200, 30


def rim_body_ratios(rim: str, seed: int) -> np.ndarray:
    """Our RMS error over the usual recipe's, far from the body, against closed forms.

    The body is 30 to 100 times the other anomalies, of either sign, 2 to 6 cells deep, and within
    5 cells of the rim on either side.
    """
    generator = np.random.RandomState(seed)
    x, y = fields.coordinates((SIDE, SIDE), CELL)
    gaps = ragged_gaps(x.shape, generator) & (rim == "ragged")
    if rim == "hole":
        gaps = np.hypot(x - 900, y + 600) < generator.uniform(6, 25) * CELL
    inward = ndimage.distance_transform_edt(np.pad(~gaps, 1, constant_values=rim == "hole"))
    edge = np.flatnonzero(inward[1:-1, 1:-1] == 1)
    cell, turn = generator.choice(edge), generator.uniform(0, 2 * np.pi)
    east, north = np.array([x.flat[cell], y.flat[cell]]) + generator.uniform(
        0, 5 * CELL
    ) * np.array([np.cos(turn), np.sin(turn)])
    others = generator.uniform((-6e3, -6e3, 200, -100), (6e3, 6e3, 600, 100), (60, 4))
    peak = generator.choice([-100, 100]) * generator.uniform(30, 100)
    sources = [*others, (east, north, generator.uniform(2, 6) * CELL, peak)]

    def field(up: float = 0.0, direction: tuple[float, float] = FIELD) -> np.ndarray:
        return sum(
            fields.dipole(x - e, y - n, depth + up, direction, moment=peak * depth**3 / 200)
            for e, n, depth, peak in sources
        )

    truths = (field(-0.5) - field(0.5), field(0, fields.POLE), field(HEIGHT))
    far = ~gaps & (np.hypot(x - east, y - north) > FAR_CELLS * CELL)
    survey = np.where(gaps, np.nan, field())
    errors = [
        [np.sqrt(np.mean((part - truth)[far] ** 2)) for part, truth in zip(method(survey), truths)]
        for method in (ours, usual)
    ]
    return np.divide(*errors)
