"""The density that best takes the terrain out of a Bouguer anomaly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..core import monitor
from ..surveys.readings import deviation
from .anomalies import Anomalies
from .terrain.correction import Corrections

_NEIGHBOURS, _FEWEST_STATIONS = 6, 10
# Huber's bound, in deviations, beyond which a station counts for less.
_ROBUST = 1.345
# An estimate with a larger error, in kg/m³, says nothing.
_LARGEST_ERROR = 300.0
# No ground is this dense. Heights in feet give about 5,900 kg/m³, and an anomaly 7,400.
_IMPOSSIBLE = 4500.0


class BestDensity(NamedTuple):
    """In kg/m³. `rock`, the pull of 1 kg/m³, and `free_air` are above their neighbours'."""

    density: float
    error: float
    rock: np.ndarray
    free_air: np.ndarray
    has_terrain: bool

    @property
    def text(self) -> str:
        density, error = round(self.density, -1), max(10, round(self.error, -1))
        text = f"A density of {density:,.0f} ± {error:.0f} kg/m³ best removes the terrain."
        return text if self.has_terrain else f"{text} Without a DEM, that is usually too low."


def best_density(
    points: np.ndarray, found: Anomalies, corrections: Corrections | None, density: float
) -> BestDensity | None:
    """Parasnis's regression, on what stands out from the neighbours, so that no slope biases it.

    `points` are in metres, and `density` is what the anomalies were reduced with. The error takes
    the geology to be unrelated to the relief. There is no result where the ground is too flat.
    """
    free_air, rock = found.free_air, found.free_air - found.bouguer
    if corrections is not None:
        free_air, rock = free_air + corrections.sea, rock - corrections.terrain + corrections.sea
    usable = np.flatnonzero(np.isfinite(free_air + rock))
    if usable.size < _FEWEST_STATIONS:
        return None
    nearest, shares = _plane_through_neighbours(points[usable])
    x, y = (
        values - (shares * values[nearest]).sum(1)
        for values in (rock[usable] / density, free_air[usable])
    )
    if np.abs(x).max() < 1e-9:
        return None
    weights = np.ones(x.size)
    for _ in range(20):
        best = float((weights * x * y).sum() / (weights * x * x).sum())
        scatter = max(deviation(y - best * x), 1e-6)
        weights = 1 / np.maximum(1, np.abs(y - best * x) / (_ROBUST * scatter))
    # Neighbours share their errors, which about doubles the variance.
    influence = np.linalg.norm(weights * x * (y - best * x)) / (weights**2 * x * x).sum()
    error = float(influence * np.sqrt(2))
    if error > _LARGEST_ERROR:
        return None
    if best - 2 * error > _IMPOSSIBLE:
        monitor.warn(
            "Gravity falls far too slowly with height: it would take ground of "
            f"{round(best, -2):,.0f} kg/m³. The heights may be in feet or too rough, or the values "
            "may be an anomaly already. Check HEIGHT_FIELD and VALUE_FIELD."
        )
    if not 0 < best < _IMPOSSIBLE:
        return None
    result = BestDensity(best, error, x, y, corrections is not None)
    monitor.info(result.text)
    return result


def _plane_through_neighbours(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's neighbours, and their shares in what a plane through them gives there."""
    nearest = cKDTree(points).query(points, _NEIGHBOURS + 1)[1][:, 1:]
    offsets = points[nearest] - points[:, None]
    middle = offsets.mean(1, keepdims=True)
    # Along a road, the slope across it is left at zero.
    slopes = np.linalg.pinv(offsets - middle, 0.1)
    return nearest, 1 / _NEIGHBOURS - (middle @ slopes)[:, 0]
