"""Realistic test geology with its true structures, drawn from a seed."""

from __future__ import annotations

import math
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..core.errors import InputError, require_range
from ..core.grid import Grid, unit_vector
from ..core.polylines import Polylines
from .catalogue import GEOLOGIES, MODELS
from .layers import SIDE, Layers, Trace
from .prisms import Prism
from .synthetic import add_noise, gridded_noise, model_grid, model_prisms

_BOTTOM = 3000.0
# nT, and mGal.
_NOISE, _GRAVITY_NOISE = 1.0, 0.02


class TrueLine(NamedTuple):
    """`points` are metres from the first cell, and `depth` is that of the top below the sensor."""

    points: np.ndarray
    kind: str
    depth: float
    dip: float = 90.0
    dip_direction: float = math.nan


class Geology(NamedTuple):
    grid: Grid
    gravity: bool
    truth: list[TrueLine]
    bodies: list[Prism]

    @property
    def lines(self) -> Polylines:
        return Polylines.from_arrays([line.points for line in self.truth])


def make_geology(name: str, seed: int = 0) -> Geology:
    """Test geology with its true lines, on 300² cells, at the pole, with noise.

    The cells are 50 m wide, or 200 m for "basin". The noise is 1 nT or 0.02 mGal, but 5 nT for
    "gridded noise".

    Parameters
    ----------
    name : str
        One of "dykes", "reversed dykes", "deep dykes", "demagnetised zones", "offset beds", "offset
        beds, curved faults", "unfaulted beds", "blocks", "dykes over blocks", "blocks in a host",
        "gridded noise", "basin" and "dykes, faults and a granite"; or "contacts dipping 60°" or
        "gravity contacts dipping 60°", each also with 45° and 30°.
    seed : int, default 0
        0 or more. Each seed lays the geology out anew.

    Returns
    -------
    Geology
        A named tuple:

        - `grid`: the field, in nT or mGal.
        - `gravity`: whether it is gravity.
        - `truth`: a list of the true lines. Each has `points` in metres east and north of the first
          cell's centre, a `kind` ("contact", "ridge", "trough" or "offset"), the `depth` of its top
          in metres below the sensor, and `dip` and `dip_direction` in degrees.
        - `lines`: the points of all those lines, as `profile_depth` takes them.
        - `bodies`: a Prism for each block, where the geology has blocks.
    """
    if name not in GEOLOGIES:
        raise InputError(f"There is no geology '{name}'. Choose from: {'; '.join(GEOLOGIES)}.")
    require_range("The seed", seed, 0)
    gravity = name == "basin" or name.startswith("gravity")
    scene = _Scene(200.0 if name == "basin" else 50.0, gravity, seed)
    for step in _RECIPES[name]:
        step(scene)
    noise = scene.chance.standard_normal((SIDE, SIDE)) * (_GRAVITY_NOISE if gravity else _NOISE)
    if name == "gridded noise":
        noise = 5 * gridded_noise((SIDE, SIDE), (4, 4), scene.chance)
    grid = Grid((scene.field() + noise).astype(np.float32), scene.cell, scene.cell)
    return Geology(grid, gravity, scene.truth, scene.bodies)


def make_model(name: str, noise: float = 0.0, seed: int = 0) -> Geology:
    """One of MODELS or GEOLOGIES, with `noise` per cent of its largest anomaly added."""
    if name in GEOLOGIES:
        geology = make_geology(name, seed)
        # Another seed, or the noise would repeat the pattern that shaped the host.
        return geology._replace(grid=add_noise(geology.grid, noise, seed + 1))
    model = next(model for model in MODELS if model.name == name)
    bodies = model_prisms(model)
    truth = [TrueLine(body.rings[0], "contact", body.top) for body in bodies]
    return Geology(model_grid(model, noise, seed), not model.field, truth, bodies)


class _Scene(Layers):
    def __init__(self, cell: float, gravity: bool, seed: int) -> None:
        super().__init__(cell, gravity)
        self.chance = np.random.RandomState(seed)
        self.half = SIDE * cell / 2
        self.truth: list[TrueLine] = []
        self.bodies: list[Prism] = []

    def from_first_cell(self, points: np.ndarray) -> np.ndarray:
        return points + np.array([1, -1]) * (self.half - self.cell / 2)

    def note(self, points: np.ndarray, kind: str, *rest: float) -> None:
        """Record the parts of a line that lie in the window."""
        inside = np.flatnonzero((np.abs(points) < self.half).all(1))
        for run in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1):
            if run.size > 1:
                self.truth.append(TrueLine(self.from_first_cell(points[run]), kind, *rest))

    def traces(self, count: int, strike: float, swing: float, scatter: float = 8) -> list[Trace]:
        """A set of roughly parallel lines, spread over the window."""
        draw = self.chance.uniform
        offsets = ((np.arange(count) + draw(0.1, 0.9, count)) / count - 0.5) * 1.7 * self.half
        return [
            Trace(
                strike + draw(-scatter, scatter),
                offset,
                draw(0.3, 1) * swing,
                draw(1.1, 2.4) * self.half,
                draw(0, 6.28),
            )
            for offset in offsets
        ]

    def two_sets(self, count: int) -> list[Trace]:
        strike = self.chance.uniform(0, 180)
        other = strike + self.chance.uniform(50, 90)
        return self.traces(count // 2, strike, 300) + self.traces(count // 2, other, 300)


def _host(scene: _Scene, strength: float) -> None:
    scene.add(strength * scene.fractal(scene.chance), 120, _BOTTOM)


def _dykes(scene: _Scene, tops: tuple[float, float] = (120, 300), reversed_: int = 0) -> None:
    signs = scene.chance.permutation([-1] * reversed_ + [1] * (10 - reversed_))
    for trace, sign in zip(scene.two_sets(10), signs):
        top, strength = scene.chance.uniform(*tops), sign * scene.chance.uniform(1, 4)
        scene.add(strength * scene.band(trace.across(scene.x, scene.y), 40), top, _BOTTOM)
        scene.note(trace.points(2 * scene.half), "ridge" if sign > 0 else "trough", top)


def _demagnetised(scene: _Scene) -> None:
    granite = 1 + 0.2 * scene.fractal(scene.chance)
    for trace in scene.two_sets(6):
        granite = granite * (1 - 0.8 * scene.band(trace.across(scene.x, scene.y), 150))
        scene.note(trace.points(2 * scene.half), "trough", 150)
    scene.add(granite, 150, _BOTTOM)


def _bedding(scene: _Scene, faults: list[Trace], strike: float) -> np.ndarray:
    """The magnetization of folded beds that each fault slips along itself."""
    draw, x, y = scene.chance.uniform, scene.x, scene.y
    for fault in faults:
        slip = (
            draw(250, 700)
            * scene.chance.choice([-1, 1])
            * scene.inside(fault.across(scene.x, scene.y))
        )
        east, north = unit_vector(fault.strike)
        x, y = x + slip * east, y + slip * north
    across = Trace(strike, 0, draw(300, 700), draw(9e3, 15e3), draw(0, 6.28)).across(x, y)
    widths = np.column_stack([draw(200, 700, 150), draw(60, 350, 150)]).ravel()
    strengths = np.column_stack([np.zeros(150), draw(0.3, 1.5, 150)]).ravel()
    edges, total = (np.r_[0, np.cumsum(part)] for part in (widths, widths * strengths))
    ahead, behind = (
        np.interp(across + s * scene.cell / 2, edges - edges[-1] / 2, total) for s in (1, -1)
    )
    return (ahead - behind) / scene.cell


def _beds(scene: _Scene, count: int = 5, swing: float = 0.0) -> None:
    strike = scene.chance.uniform(0, 180)
    faults = scene.traces(count, strike + scene.chance.uniform(65, 115), swing, scatter=22)
    scene.add(_bedding(scene, faults, strike), 150, _BOTTOM)
    _host(scene, 0.03)
    for fault in faults:
        scene.note(fault.points(2 * scene.half), "offset", 150)


def _blocks(scene: _Scene, share: float = 1.0) -> None:
    draw = scene.chance.uniform
    for place in np.ndindex(3, 3):
        centre = 4700 * (np.array(place) - 1) + draw(-250, 250, 2)
        half, turn, top = draw(800, 1500, 2), draw(0, 180), draw(150, 350)
        east, north = unit_vector(turn)
        axes = np.array([[north, -east], [east, north]])
        u, v = ((scene.x - centre[0]) * a + (scene.y - centre[1]) * b for a, b in axes)
        strength = share * draw(0.5, 1.5)
        scene.add(strength * scene.band(u, 2 * half[0]) * scene.band(v, 2 * half[1]), top, _BOTTOM)
        ring = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * half @ axes + centre
        scene.bodies.append(Prism([scene.from_first_cell(ring)], top, _BOTTOM, strength))
        for start, stop in zip(ring, ring[1:]):
            scene.note(np.linspace(start, stop, 31), "contact", top)


def _slabs(scene: _Scene, dip: float) -> None:
    """Two slabs 3.5 km wide from 200 to 2000 m, which dip to the right of their strike."""
    strike, depths = scene.chance.uniform(0, 360), np.geomspace(200, 2000, 61)
    middles = scene.chance.uniform(-300, 300, 2) + np.array([-4200, 2800])
    contrasts = scene.chance.uniform(0.7, 1.3, 2) * (300 if scene.gravity else 1)
    across = Trace(strike, 0).across(scene.x, scene.y)
    for top, bottom in zip(depths, depths[1:]):
        shift = ((top + bottom) / 2 - 200) / math.tan(math.radians(dip))
        slabs = (c * scene.band(across - shift - m, 3500) for c, m in zip(contrasts, middles))
        scene.add(sum(slabs, 0 * across), top, bottom)
    for offset in np.add.outer(middles, (-1750, 1750)).ravel():
        scene.note(
            Trace(strike, offset).points(2 * scene.half), "contact", 200, dip, (strike + 90) % 360
        )


def _basin(scene: _Scene) -> None:
    """A graben: two range fronts, and two buried steps between them."""
    draw, strike = scene.chance.uniform, scene.chance.uniform(0, 180)
    step = draw(800, 1300)
    for half_width, top, bottom in ((14e3, 200, step), (6e3, step, step + draw(800, 1300))):
        sides = [
            Trace(
                strike + draw(-4, 4),
                sign * half_width + draw(-1e3, 1e3),
                draw(300, 900),
                draw(3e4, 6e4),
                draw(0, 6.28),
            )
            for sign in (-1, 1)
        ]
        left, right = (scene.inside(side.across(scene.x, scene.y)) for side in sides)
        scene.add(-400 * left * (1 - right), top, bottom)
        for side in sides:
            scene.note(side.points(2 * scene.half), "contact", top)


def _province(scene: _Scene) -> None:
    """Faulted beds, a granite that intrudes them, and two young dykes."""
    draw = scene.chance.uniform
    strike, turn = draw(10, 30), np.linspace(0, 2 * np.pi, 721)
    faults = [
        Trace(strike + draw(75, 100), offset + draw(-300, 300), 150, 14e3)
        for offset in (-4600, -1500)
    ]
    centre, lobes = np.array([2600, -3300]), draw(0, 6.28, 2)

    def radius(angle: np.ndarray) -> np.ndarray:
        return 2900 + 350 * np.sin(2 * angle + lobes[0]) + 150 * np.sin(3 * angle + lobes[1])

    x, y = scene.x - centre[0], scene.y - centre[1]
    within = radius(np.arctan2(y, x)) - np.hypot(x, y)
    # The beds die out southward, under cover.
    belt = np.clip(0.5 - Trace(strike + 90, 500).across(scene.x, scene.y) / 1200, 0, 1)
    scene.add(
        0.6 * _bedding(scene, faults, strike) * belt * (1 - scene.inside(within + 200)),
        150,
        _BOTTOM,
    )
    scene.add((1.2 + 0.1 * scene.fractal(scene.chance)) * scene.inside(within), 250, _BOTTOM)
    _host(scene, 0.03)
    scene.note(centre + (radius(turn) * [np.cos(turn), np.sin(turn)]).T, "contact", 250)
    for fault in faults:
        scene.note(fault.points(2 * scene.half), "offset", 150)
    for trace, strength in (
        (Trace(draw(100, 112), 3900, 200, 13e3), -2.5),
        (Trace(draw(128, 140), 3000, 250, 16e3), 3),
    ):
        scene.add(strength * scene.band(trace.across(scene.x, scene.y), 40), 130, _BOTTOM)
        scene.note(trace.points(2 * scene.half), "ridge" if strength > 0 else "trough", 130)


_QUIET_HOST = partial(_host, strength=0.03)
_RECIPES: dict[str, tuple[Callable[[_Scene], None], ...]] = {
    "dykes": (_dykes, _QUIET_HOST),
    "reversed dykes": (partial(_dykes, reversed_=3), _QUIET_HOST),
    "deep dykes": (partial(_dykes, tops=(300, 500)), _QUIET_HOST),
    "demagnetised zones": (_demagnetised,),
    "offset beds": (_beds,),
    "offset beds, curved faults": (partial(_beds, swing=600),),
    "unfaulted beds": (partial(_beds, count=0),),
    "blocks": (_blocks,),
    "dykes over blocks": (_dykes, _QUIET_HOST, partial(_blocks, share=0.2)),
    "blocks in a host": (_blocks, partial(_host, strength=0.3)),
    "gridded noise": (_blocks,),
    **{
        f"{field}contacts dipping {dip}°": (partial(_slabs, dip=dip),)
        for field in ("", "gravity ")
        for dip in (60, 45, 30)
    },
    "basin": (_basin,),
    "dykes, faults and a granite": (_province,),
}
