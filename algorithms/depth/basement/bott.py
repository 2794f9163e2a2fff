"""Bott's iteration on one set of cells: deepen the floor by the residual, and model it again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core import monitor
from ...core.grid import Grid
from .fill import Fill, FillGravity
from .padding import Padding
from .regional import Control
from .smoothing import Smoother

# Each round goes on by this share of the last one's change. A deep floor, which gravity hardly
# feels, then settles in tens of rounds rather than hundreds.
_MOMENTUM = 0.75
# The floor has settled when no cell moves by more than this share of the greatest thickness.
_SETTLED = 2e-4


class Floor(NamedTuple):
    """`change` is the most that the last round moved it, as a share of its greatest thickness."""

    thickness: np.ndarray
    regional: np.ndarray
    change: float = 0.0


class Bott:
    """For the `observed` thickness. `filled` is the same without gaps."""

    def __init__(self, observed: Grid, filled: np.ndarray, fill: Fill, padding: float) -> None:
        self.observed, self.filled, self.fill = observed, filled, fill
        self._padding = Padding(filled, padding)
        self._gravity = FillGravity(observed, self._padding.shape, fill)
        self._gaps = np.nonzero(~observed.valid)
        self._holes = np.nonzero(ndimage.binary_fill_holes(observed.valid) & ~observed.valid)
        spacing = observed.cell_height, observed.cell_width
        nearest = ndimage.distance_transform_edt(~observed.valid, spacing, False, True)
        self._nearest = tuple(part[self._gaps] for part in nearest)

    def gravity(self, thickness: np.ndarray) -> np.ndarray:
        return self._gravity(self._padding(self.fill.depth(thickness)))[self._padding.window]

    def settle(
        self,
        start: Floor,
        smoothing: float,
        control: Control | None,
        rounds: int,
        beyond: np.ndarray | float = 0.0,
        guided: int = 0,
    ) -> Floor:
        """`beyond` is the gravity of the fill that lies outside the padding.

        For the first `guided` rounds, the floor in holes follows the anomaly as in other gaps.
        """
        smoothed, observed = Smoother(self.observed, self._padding, smoothing), self.filled - beyond
        thickness, regional, change = start
        previous = thickness = self._bounded(thickness, control)
        for count in monitor.steps(range(rounds), 1):
            trial = self._bounded(thickness + _MOMENTUM * (thickness - previous), control)
            rough = trial + observed - regional - self.gravity(trial)
            self._carry_into_gaps(rough, observed - regional)
            if count >= guided:
                # Smoothing alone bridges a hole with the least curvature, which leaves no rim.
                rough[self._holes] = trial[self._holes]
            smooth = smoothed(rough)
            if control:
                control.ease_onto_outcrop(smooth, smoothing)
                refitted = control.regional(smooth + regional, rough + regional)
                smooth, regional = smooth + regional - refitted, refitted
            previous, thickness = thickness, self._bounded(smooth, control)
            moved = np.abs(thickness - previous).max(where=self.observed.valid, initial=0)
            change = float(moved / max(thickness.max(), 1))
            if change < _SETTLED:
                break
        return Floor(thickness, regional, change)

    def _carry_into_gaps(self, thickness: np.ndarray, anomaly: np.ndarray) -> None:
        """The floor in a gap follows the filled anomaly, from the nearest cell with data."""
        lead = thickness[self._nearest] - anomaly[self._nearest]
        thickness[self._gaps] = anomaly[self._gaps] + lead

    def _bounded(self, thickness: np.ndarray, control: Control | None) -> np.ndarray:
        bounded = np.clip(thickness, 0, self.fill.greatest_thickness, dtype=np.float32)
        if control:
            bounded[control.outcrop] = 0
        return bounded
