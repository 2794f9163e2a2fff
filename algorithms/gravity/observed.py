"""Telling observed gravity from an anomaly."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core import monitor

# In mGal, from the highest peaks near the equator to the poles.
_WEAKEST, _STRONGEST = 975_000.0, 984_000.0


class Unit(NamedTuple):
    name: str
    mgal: float


_UNITS = (Unit("mGal", 1), Unit("µm/s²", 0.1), Unit("µGal", 1e-3), Unit("m/s²", 1e5))
# Gravity at the ground varies by less than this share, where an anomaly near 9.8 varies more.
_MOST_VARIATION = 0.004


def absolute_unit(values: np.ndarray) -> Unit | None:
    """The unit in which these values are the Earth's whole gravity, if there is one."""
    values = values.flat[:: 1 + values.size // 100_003]
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    low, middle, high = np.percentile(values, [25, 50, 75])
    if high - low > _MOST_VARIATION * middle:
        return None
    return next((unit for unit in _UNITS if _WEAKEST < middle * unit.mgal < _STRONGEST), None)


def warn_if_observed(
    values: np.ndarray, name: str, fields: Iterable[str] = (), is_known: bool = False
) -> bool:
    """Absolute gravity shows by its size. Relative gravity shows by the `fields` of its layer, or
    `is_known` from a grid's history."""
    fields = {field.lower() for field in fields}
    is_unreduced = "bouguer" not in fields and {"station", "value"} <= fields
    if is_unreduced and {"meter", "tide"} <= fields:
        what, steps = "a gravimeter's readings", "'Gravity stations' and 'Gravity anomaly'"
    elif is_known or (is_unreduced and "visits" in fields) or absolute_unit(values):
        what, steps = "observed gravity", "'Gravity anomaly' on the stations"
    else:
        return False
    monitor.warn(
        f"'{name}' holds {what}, not an anomaly. Its map shows mostly the stations' heights and "
        f"latitudes, so its edges and depths are not those of the geology. Run {steps} first, "
        "and grid the result."
    )
    return True
