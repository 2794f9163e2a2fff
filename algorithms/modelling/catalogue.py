"""The published synthetic models. Their order is that of the MODEL parameter: append only."""

from __future__ import annotations

import math
from typing import NamedTuple

POLE = (90.0, 0.0)
# A susceptibility of 0.02 SI in a field of 48,000 nT.
_H_MAGNETIZATION = 0.02 * 48_000e-9 / (4e-7 * math.pi)


class Block(NamedTuple):
    """Sides in the model's `unit` from its south-west corner; depths in metres."""

    west: float
    east: float
    south: float
    north: float
    top: float
    bottom: float
    contrast: float


class Model(NamedTuple):
    name: str
    credit: str
    unit: float
    width: float
    height: float
    cell: float
    blocks: tuple[Block, ...]
    field: tuple[float, float] | None = None
    magnetization: tuple[float, float] | None = None
    # The published trial: percent of noise, and metres of upward continuation.
    noise: float = 0.0
    upward: float = 0.0


# fmt: off
MODELS = (
    Model("three blocks", "Moeini 2019", 1000, 40, 20, 200, (
        Block(6, 11, 5, 15, 300, 500, 3.5),
        Block(18, 23, 5, 15, 600, 800, 3.5),
        Block(29, 34, 5, 15, 900, 1100, 3.5),
    ), POLE, noise=1),
    Model("crossed blocks", "Moeini 2019", 1000, 30, 30, 200, (
        Block(5, 25, 12, 18, 200, 300, 1.35),
        Block(12, 18, 5, 25, 300, 400, 4.5),
    ), POLE),
    Model("H", "Shahverdi et al.", 1000, 7, 7, 20, (
        Block(1, 1.5, 1.5, 5.5, 10, 30, _H_MAGNETIZATION),
        Block(1.5, 5.5, 3.25, 3.75, 100, 200, _H_MAGNETIZATION),
        Block(5.5, 6, 1.5, 5.5, 150, 1500, _H_MAGNETIZATION),
    ), (30, 30), (50, 30), noise=5),
    Model("five prisms, gravity", "Alvandi et al.", 1000, 400, 400, 1000, (
        Block(20, 70, 20, 380, 1000, 3000, 500),
        Block(100, 150, 20, 380, 3000, 5000, -500),
        Block(180, 230, 20, 380, 5000, 7000, 1000),
        Block(280, 370, 220, 380, 8000, 10000, -1000),
        Block(300, 350, 20, 190, 9000, 10000, -500),
    ), noise=5, upward=1000),
    Model("five prisms, magnetic", "Alvandi et al.", 1000, 400, 400, 1000, (
        Block(20, 70, 30, 370, 1000, 2000, 1.1),
        Block(330, 380, 30, 370, 1000, 2000, 1.5),
        Block(100, 300, 290, 350, 3000, 6000, 1.2),
        Block(105, 295, 30, 230, 4000, 7000, 1.1),
        Block(150, 250, 80, 180, 9000, 10000, 1.3),
    ), POLE, noise=5, upward=2000),
    Model("deep cube", "Moradi and Ardestani", 1, 80, 80, 1, (
        Block(35, 45, 35, 45, 20, 40, 1000),
    ), noise=1),
    Model("shallow cube", "Moradi and Ardestani", 1, 80, 80, 1, (
        Block(35, 45, 35, 45, 5, 10, 1000),
    ), noise=5),
)
# fmt: on

# Realistic geology, which `geology` draws from a seed. These follow MODELS in the MODEL parameter.
GEOLOGIES = (
    "dykes",
    "reversed dykes",
    "deep dykes",
    "demagnetised zones",
    "offset beds",
    "unfaulted beds",
    "blocks",
    "dykes over blocks",
    "blocks in a host",
    "gridded noise",
    "contacts dipping 60°",
    "contacts dipping 45°",
    "contacts dipping 30°",
    "gravity contacts dipping 60°",
    "gravity contacts dipping 45°",
    "gravity contacts dipping 30°",
    "basin",
    "offset beds, curved faults",
    "dykes, faults and a granite",
)
