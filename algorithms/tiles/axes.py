"""Where an xarray grid's cells lie on the ground, by its coordinates and its CRS."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.units import metres_in

_EAST = re.compile(r"x|e|east(ing)?s?|lon(g|gitude)?|projection_x_coordinate|degrees?_?e(ast)?")
_NORTH = re.compile(r"y|n|north(ing)?s?|lat(itude)?|projection_y_coordinate|degrees?_?n(orth)?")
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014


@dataclass(frozen=True)
class Axes:
    """Of the rows and then the columns: the first coordinate, the step, and metres in a unit."""

    first: tuple[float, float]
    step: tuple[float, float]
    metres: tuple[float, float]
    east_axis: int
    in_degrees: bool

    def __call__(self, centre: tuple[float, float]) -> Grid:
        """A grid with the geometry at this (column, row)."""
        metres, north = list(self.metres), 1 - self.east_axis
        if self.in_degrees:
            latitude = math.radians(
                min(89.9, abs(self.first[north] + self.step[north] * centre[1 - north]))
            )
            flat = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
            metres[self.east_axis] = math.radians(_RADIUS) * math.cos(latitude) / flat**0.5
            metres[north] = math.radians(_RADIUS) * (1 - _ECCENTRICITY_SQUARED) / flat**1.5
        height, width = (abs(step) * unit for step, unit in zip(self.step, metres))
        row, column = (
            90.0 * (axis == self.east_axis) + 180 * (step < 0)
            for axis, step in enumerate(self.step)
        )
        return Grid(np.zeros((1, 1)), width, height, column, row)

    def coordinates(self, cells: np.ndarray) -> np.ndarray:
        """(column, row) pairs as (east, north) in the array's own units."""
        pairs = np.add(self.first, cells[:, ::-1] * self.step)
        return pairs if self.east_axis == 0 else pairs[:, ::-1]


def axes_of(array: Any) -> Axes:
    firsts, steps, metres, words = [], [], [], []
    for name, size in array.sizes.items():
        if name not in array.coords:
            raise InputError(f"The dimension '{name}' has no coordinates. Give it some, in metres.")
        values, about = np.asarray(array[name], float), array[name].attrs
        step = (values[-1] - values[0]) / max(1, size - 1)
        if not (
            step and np.abs(values - values[0] - step * np.arange(size)).max() <= 0.1 * abs(step)
        ):
            raise InputError(f"'{name}' is not evenly spaced. Interpolate the array to even steps.")
        unit = str(about.get("units", "")).lower()
        firsts.append(float(values[0]))
        steps.append(float(step))
        metres.append(metres_in(unit) or 1.0)
        words.append(
            [
                str(word).lower()
                for word in (name, about.get("axis"), about.get("standard_name"), unit)
            ]
        )
    says = [any(map(_EAST.fullmatch, own)) - any(map(_NORTH.fullmatch, own)) for own in words]
    east = int(says[1] >= says[0])
    in_degrees = any(word.startswith(("lat", "degree")) for word in words[1 - east])
    in_degrees &= abs(firsts[1 - east]) <= 90.5
    return Axes(
        (firsts[0], firsts[1]), (steps[0], steps[1]), (metres[0], metres[1]), east, in_degrees
    )
