"""What each way of fitting a profile returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

# Why a place has no depth.
NEAR_A_GAP = "It lies too near a gap or the survey's border."
NOT_CROSSED = "No flight line crosses this line at 30° or more."
NO_ANOMALY = "No anomaly stands above the noise here."
FITS_NO_SHAPE = "There is an anomaly, but no contact or sheet fits it."
CHANGES_ALONG = "There is an anomaly, but it does not run along the line."
ABOVE_GROUND = "The source comes out above the ground: check the sensor height."
REASONS = NEAR_A_GAP, NOT_CROSSED, NO_ANOMALY, FITS_NO_SHAPE, CHANGES_ALONG, ABOVE_GROUND


class Curve(NamedTuple):
    """A profile across a line, at `distance` metres to its right, and what it shows."""

    distance: np.ndarray
    measured: np.ndarray
    fitted: np.ndarray
    quantity: str


@dataclass(frozen=True, eq=False)
class Estimates:
    """One value for each place. `reason` is empty where the others hold.

    `places` lie on the lines, and `points` on the sources. Depths are below the sensor. `dip` is
    in degrees from the right of the line, towards which `normals` point, or NaN.
    """

    places: np.ndarray
    normals: np.ndarray
    line: np.ndarray
    reason: np.ndarray
    points: np.ndarray
    low: np.ndarray
    depth: np.ndarray
    high: np.ndarray
    is_sheet: np.ndarray
    dip: np.ndarray
    misfit: np.ndarray
    curve: Callable[[int], Curve]

    def or_else(self, other: Estimates, use: np.ndarray) -> Estimates:
        """With those of the other, for the same places, where `use` is set."""
        columns = {
            name: np.where(use if own.ndim == 1 else use[:, None], getattr(other, name), own)
            for name, own in vars(self).items()
            if name != "curve"
        }
        return Estimates(**columns, curve=lambda n: (other if use[n] else self).curve(n))


def first_reasons(failures: dict[str, np.ndarray]) -> np.ndarray:
    return np.select(list(failures.values()), list(failures), "").astype(object)
