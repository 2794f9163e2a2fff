"""Longitudes and latitudes, as degrees."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Callable

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.surveys.plausibility import CRUSTAL_FIELD, is_total_field, off_the_igrf
from .choice import (
    Evidence,
    FormatError,
    Question,
    fitting,
    from_sixties,
    narrowed,
    only,
    skips_the_sixties,
)
from .names import PositionFormat as P

_TEXT = re.compile(
    r"([NSEW+-]?) ?(\d{1,3})[-°º:d. ] ?(\d\d?)"
    r"(?:[-'′:m. ] ?(\d\d?(?:[.,]\d+)?)|([.,]\d+))?['′\"″ ]*([NSEW]?)",
    re.I,
)
_PLAIN = re.compile(r"([NSEW+-]?) ?(\d+(?:[.,]\d*)?)[°º ]*([NSEW]?)", re.I)
_READERS: dict[P, Callable[[np.ndarray], np.ndarray]] = {
    P.DEGREES: lambda points: points,
    P.SWAPPED: lambda points: points[:, ::-1],
    P.DDMM: lambda points: from_sixties(points, 1) / 60,
    P.DDMMSS: lambda points: from_sixties(points, 2) / 3600,
    P.DD_POINT_MMSS: lambda points: from_sixties(10_000 * points, 2) / 3600,
}
# Degrees east and north. Angles read in too small a unit all fall in this part of the open sea.
_NEAR_ZERO = 4, 2


def number_in(text: str) -> float:
    """Of such as S34.2, 34:12:00S and Geosoft's -34.12.00.00, in degrees; else NaN."""
    if found := _PLAIN.fullmatch(text):
        size, signs = float(found[2].replace(",", ".")), found[1] + found[3]
    elif found := _TEXT.fullmatch(text):
        before, degrees, minutes, seconds, fraction, after = found.groups("")
        parts = [float(p.replace(",", ".") or 0) for p in (degrees, minutes + fraction, seconds)]
        size = parts[0] + parts[1] / 60 + parts[2] / 3600 if max(parts[1:]) <= 60 else np.nan
        signs = before + after
    else:
        return np.nan
    return -size if set(signs.upper()) & set("SW-") else size


def as_degrees(points: np.ndarray, form: P) -> np.ndarray:
    degrees = _READERS[form](points)
    return np.where((np.abs(degrees) <= (360, 90)).all(1, keepdims=True), degrees, np.nan)


def _plainly_degrees(points: np.ndarray) -> bool:
    """Many decimals, over a span that as metres would be no survey."""
    fine = np.abs(points * 1000 - np.rint(points * 1000)) > 1e-3
    span = np.ptp(np.percentile(points, [2, 98], axis=0), axis=0).max()
    far = np.abs(np.median(points, axis=0)).max() > 2 * span
    return bool(fine.mean() > 0.2 and far and span < 15)


def choose_format(
    points: np.ndarray,
    subject: str,
    are_angles: bool,
    in_order: bool,
    level: float,
    chosen: P | None = None,
) -> P:
    """`points` are a sample. `are_angles` says that a title or a CRS calls them so, and `in_order`
    that the titles tell longitude from latitude. `level` is the readings' usual value."""
    if chosen == P.MAP or not len(points):
        return chosen or (P.DEGREES if are_angles else P.MAP)
    if chosen:
        tried = [chosen]
    elif are_angles:
        tried = [P.DEGREES, P.SWAPPED, P.DDMM, P.DDMMSS]
        tried += [P.DD_POINT_MMSS] * all(_shows_sixtieths(axis) for axis in points.T)
    else:
        tried = [P.DEGREES, P.SWAPPED] * _plainly_degrees(points)
    readings = {form: as_degrees(points, form) for form in tried}
    left = fitting({f: d for f, d in readings.items() if np.isfinite(d).mean() > 0.5})
    if not left:
        if chosen:
            raise FormatError(
                f"{subject} hold positions such as {points[0, 0]:.12g}, {points[0, 1]:.12g}, which "
                f"do not fit '{chosen.value}'.",
                "Choose another POSITION_FORMAT.",
            )
        return P.MAP
    question = Question(
        f"The position in {subject}",
        "Choose the POSITION_FORMAT.",
        lambda row: f"{points[row, 0]:.12g}, {points[row, 1]:.12g}",
        lambda point: f"longitude {point[0]:.4f}°, latitude {point[1]:.4f}°",
    )
    form = only(narrowed(left, _evidence(in_order, level)), question)
    if not chosen and (form != P.DEGREES or not are_angles):
        monitor.warn(f"{subject} are read as '{form.value}'.")
    return form


def _shows_sixtieths(angles: np.ndarray) -> bool:
    """A line may step over the sixties of its neighbour by chance, but not again and again."""
    crossings = np.count_nonzero(np.diff(np.abs(angles) * 100 // 1))
    endings = np.unique(np.abs(angles) * 10_000 % 100 // 1).size
    return crossings > 2 and endings > 50 and skips_the_sixties(10_000 * angles, 2)


def _evidence(in_order: bool, level: float) -> Iterator[Evidence[P]]:
    def has_that_field(_: P, degrees: np.ndarray) -> bool:
        longitude, latitude = np.nanmedian(degrees, axis=0)
        return off_the_igrf(level, longitude, latitude, None) < CRUSTAL_FIELD

    yield lambda form, _: form == P.DD_POINT_MMSS
    yield (
        lambda form, degrees: (
            form in (P.DEGREES, P.SWAPPED)
            or bool((np.abs(np.nanmedian(degrees, axis=0)) > _NEAR_ZERO).any())
        )
    )
    if is_total_field(level) and not in_order:
        yield has_that_field
    yield lambda form, _: form != P.SWAPPED
