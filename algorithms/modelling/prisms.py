"""Gravity and magnetic fields of vertical prisms of any outline, in closed form (Plouff 1976)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import monitor
from ..core.constants import GRAVITATIONAL, MAGNETIC, MGAL, NANOTESLA
from ..core.errors import InputError, require_range
from ..core.grid import Grid
from ..core.parallel import each, strips
from ..transforms.magnetic import map_directions

# The magnetic field is infinite on the edge of an outcrop, so its top is put this share of a
# cell below the sensor.
_OUTCROP_DEPTH = 1e-6
_SIDES_PER_STEP = 16


@dataclass(frozen=True, eq=False)
class Prism:
    """A body with vertical sides and a flat top and bottom, for `prism_field`.

    Parameters
    ----------
    rings : sequence of arrays of shape (n, 2)
        The outline and then its holes, in either direction, as metres east and north of the first
        cell's centre.
    top : float
        The depth of its top, in metres below the ground.
    bottom : float
        The depth of its bottom, which must be greater.
    contrast : float
        Its density contrast in kg/m³ for gravity, or its magnetization in A/m for magnetics.
    name : str, default "A prism"
        What error messages call it.
    """

    rings: Sequence[np.ndarray]
    top: float
    bottom: float
    contrast: float
    name: str = "A prism"

    def check(self, sensor_height: float) -> None:
        if not all(math.isfinite(value) for value in (self.top, self.bottom, self.contrast)):
            raise InputError(f"{self.name} has a depth or property that is not a finite number.")
        if self.top >= self.bottom:
            raise InputError(
                f"{self.name} has its top ({self.top:g} m) at or below its bottom "
                f"({self.bottom:g} m). Depths are metres below ground, positive down."
            )
        if self.top + sensor_height < 0:
            raise InputError(
                f"{self.name} has its top ({self.top:g} m) above the sensor. Depths are positive "
                "down: correct the depth or raise the sensor height."
            )

    def sides(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The ends of each side, with the body on its left."""
        sides = []
        for index, ring in enumerate(self.rings):
            start = np.asarray(ring, float)
            end = np.roll(start, -1, axis=0)
            a, b = start - start[0], end - start[0]
            anticlockwise = (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]).sum() > 0
            if anticlockwise != (index == 0):
                start, end = end, start
            sides += [(p, q) for p, q in zip(start, end) if (p != q).any()]
        return sides


def prism_field(
    grid: Grid,
    prisms: Sequence[Prism],
    field: tuple[float, float] | None = None,
    magnetization: tuple[float, float] | None = None,
    sensor_height: float = 0.0,
) -> Grid:
    """Gravity in mGal or, given the `field`'s direction, the total-field anomaly in nT.

    Parameters
    ----------
    grid : Grid
        Its cells are the stations, and the first is at (0, 0). Its gaps are kept, and its values
        are not used.
    prisms : sequence of Prism
        The bodies, whose fields add up.
    field : (float, float), optional
        The main field's inclination, positive down, and declination, clockwise from true north, in
        degrees. Without it the result is gravity.
    magnetization : (float, float), optional
        The inclination and declination of the total magnetization, induced and remanent together,
        in degrees. By default those of the field.
    sensor_height : float, default 0
        Metres from the ground up to the stations.

    Returns
    -------
    Grid
        Gravity in mGal, positive over a dense body, or the total-field anomaly in nT.

    References
    ----------
    Plouff 1976; Blakely 1995.

    Examples
    --------
    A wide slab 100 m thick, of 1000 kg/m³, gives Bouguer's 2π·G·ρ·t = 4.19 mGal:

    >>> outline = [(-1e6, -1e6), (1e6, -1e6), (1e6, 1e6), (-1e6, 1e6)]
    >>> slab = pf.Prism([outline], top=50, bottom=150, contrast=1000)
    >>> gravity = pf.prism_field(pf.Grid(np.zeros((8, 8)), 50, 50), [slab])
    >>> round(float(gravity.values[0, 0]), 2)
    4.19
    """
    require_range("The sensor height", sensor_height)
    for prism in prisms:
        prism.check(sensor_height)
    vectors = None
    if field is not None:
        vectors = [d.vector for d in map_directions(grid, field, magnetization)]
    total = np.zeros(grid.shape)
    sides = [(prism, *side) for prism in prisms for side in prism.sides()]

    def add(rows: slice) -> None:
        cells = np.stack(np.meshgrid(np.arange(grid.shape[1]), np.r_[rows]), axis=-1)
        stations = grid.to_ground(cells)
        for prism, start, end in sides[batch]:
            side = _Side(stations, start, end)
            top = max(prism.top + sensor_height, _OUTCROP_DEPTH * grid.cell_size)
            for depth, sign in ((top, 1), (prism.bottom + sensor_height, -1)):
                part = side.gravity(depth) if vectors is None else side.magnetic(depth, *vectors)
                total[rows] += sign * prism.contrast * part

    for batch in monitor.steps(strips(len(sides), cells=_SIDES_PER_STEP)):  # noqa: B007
        each(add, strips(*grid.shape, 1 << 15), passes=8)
    return grid.with_values(total.astype(np.float32))


class _Side:
    """One side's share of the field of a unit prism that reaches from a depth down for ever.

    No term is singular while the depth is positive, so stations may lie above sides and corners.
    """

    def __init__(self, stations: np.ndarray, start: np.ndarray, end: np.ndarray) -> None:
        self.tangent = (end - start) / np.hypot(*(end - start))
        self.normal = np.array([self.tangent[1], -self.tangent[0]])
        self.offset = (start - stations) @ self.normal
        self.ends = np.array([(corner - stations) @ self.tangent for corner in (start, end)])

    def _terms(self, depth: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distances to both ends, ∫ ds/r along the side, and its part of the solid angle."""
        across = self.offset**2 + depth**2
        distance = np.sqrt(across + self.ends**2)
        line = np.arcsinh(self.ends / np.sqrt(across))
        angle = np.arctan(self.offset * self.ends / (across + depth * distance))
        return distance, line[1] - line[0], angle[1] - angle[0]

    def gravity(self, depth: float) -> np.ndarray:
        _, line, angle = self._terms(depth)
        return GRAVITATIONAL / MGAL * (self.offset * line - depth * angle)

    def magnetic(self, depth: float, field: np.ndarray, moment: np.ndarray) -> np.ndarray:
        distance, line, angle = self._terms(depth)
        f_out, m_out = field[:2] @ self.normal, moment[:2] @ self.normal
        f_along, m_along = field[:2] @ self.tangent, moment[:2] @ self.tangent
        upright = np.log((depth + distance[0]) / (depth + distance[1]))
        return (MAGNETIC / NANOTESLA) * (
            (field[2] * moment[2] - f_out * m_out) * angle
            - (f_out * moment[2] + field[2] * m_out) * line
            + (f_out * m_along + f_along * m_out) / 2 * upright
        )
