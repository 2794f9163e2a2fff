"""Pole reduction and pseudo-gravity of blocks, inside the survey or cut by its border."""

from __future__ import annotations

import warnings

import numpy as np

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import ragged_gaps

CELL = 50.0


class Blocks:
    """Nine turned blocks 32 to 60 cells wide, with tops 3 to 7 cells down, under 300² cells."""

    def __init__(self, seed: int, cut: bool, ragged: bool = False, side: int = 300) -> None:
        self._generator = generator = np.random.RandomState(seed)
        gaps = ragged_gaps((side, side), generator) & ragged
        self.stations = pf.Grid(np.where(gaps, np.nan, 0), CELL, CELL)
        apart = (0.3 if not cut else 0.44 if ragged else 0.48) * side * CELL
        self.prisms = []
        for place in np.ndindex(3, 3):
            centre = (
                side * CELL / 2 + apart * (np.array(place) - 1) + generator.uniform(-300, 300, 2)
            )
            half, turn = generator.uniform(800, 1500, 2) * side / 300, generator.uniform(0, np.pi)
            axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
            ring = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * half @ axes + centre * (1, -1)
            self.prisms.append(
                pf.Prism([ring], generator.uniform(150, 350), 3000, generator.uniform(0.5, 1.5))
            )

    def field(self, direction: tuple[float, float] | None) -> np.ndarray:
        """nT or, without a direction, the gravity of 1000 kg/m³ for each A/m."""
        return pf.prism_field(self.stations, self.prisms, direction).values * (
            1 if direction else 1000
        )

    def survey(self, direction: tuple[float, float]) -> pf.Grid:
        """With 1 nT of noise."""
        noise = self._generator.standard_normal(self.stations.shape)
        return pf.Grid(self.field(direction) + noise, CELL, CELL)

    def pole_error(self, direction: tuple[float, float], method: str) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = pf.reduce_to_pole(self.survey(direction), direction, method=method)
        return error(result.values, self.field((90, 0)))

    def gravity_error(self, direction: tuple[float, float], method: str) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = pf.pseudo_gravity(self.survey(direction), direction, method=method)
        return error(result.values, self.field(None))


def error(result: np.ndarray, truth: np.ndarray) -> float:
    """Over the truth's deviation, so that a blank map scores 1. No survey can tell the level."""
    return float(np.nanstd(result - truth) / np.nanstd(truth))
