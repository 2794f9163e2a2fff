"""What the name and the unit of an axis say, and whether its coordinates are evenly spaced."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ....algorithms.core.units import metres_in

EAST, NORTH = "east", "north"
# Coordinates may be rounded by this share of a cell.
SLACK = 0.1

_BEFORE = r"(?:utm|gps|mga|gda|map|grid|geo|coord|point|pos)?"
_AFTER = r"(?:coord(?:inate)?s?|utm|pos|wgs|m|km|ft|deg|dd)?"
# From the surest to the least sure.
_NAMES = (
    (EAST, True, r"lon|long|lng|longitud[e]?|longitudine|degrees?e"),
    (NORTH, True, r"lat|latitud[e]?|latitudine|degrees?n"),
    (EAST, False, r"east(?:ings?)?|l?este|est|ost|rechts(?:wert)?"),
    (NORTH, False, r"north(?:ings?)?|norte|nord|hoch(?:wert)?"),
    (EAST, False, "x|e"),
    (NORTH, False, "y|n"),
)


class Role(NamedTuple):
    direction: str
    geographic: bool


def words_of(name: str) -> list[str]:
    """Of easting_m, Easting (m) and gpsLat alike."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def role_of(name: str) -> Role | None:
    # A unit in brackets is no part of the name: the n of (nT) is not north.
    plain = re.sub(r"[(\[].*|nT\b", "", name)
    words = ["".join(words_of(plain)), *words_of(plain)]
    for direction, geographic, pattern in _NAMES:
        if any(re.fullmatch(f"{_BEFORE}(?:{pattern}){_AFTER}", word) for word in words):
            return Role(direction, geographic)
    return None


def metres_named_in(title: str) -> float | None:
    """The unit that ends a title such as "Easting (km)" or "x_ft"."""
    words = words_of(title)
    endings = (metres_in("".join(words[start:])) for start in range(1, len(words)))
    return next(filter(None, endings), None)


def even_axis(cells: np.ndarray, coordinates: np.ndarray) -> tuple[float, float] | None:
    """The coordinate of cell 0 and the step, or None if the coordinates are not evenly spaced."""
    rounding = float(np.spacing(np.abs(coordinates).max())) if coordinates.dtype.kind == "f" else 0
    offsets = coordinates.astype(float) - float(coordinates[0])
    if offsets.size < 2 or not (np.isfinite(offsets).all() and offsets[-1]):
        return None
    step, first = offsets[-1] / cells[-1], 0.0
    if np.abs(offsets - step * cells).max() > 1e-7 * abs(step):
        step, first = np.polyfit(cells, offsets, 1)
    if np.abs(offsets - first - step * cells).max() > SLACK * abs(step) + rounding:
        return None
    return float(coordinates[0]) + float(first), float(step)
