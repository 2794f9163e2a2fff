"""Detected lines against mapped faults: which parts are mapped, which extend one, which are new."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import require_positive, require_range
from ..core.polylines import Polylines, dot, norm, unit
from .linking import bridge_gaps
from .overlap import Score, Stretches, covered_share, merged, stretches_near

STATUSES = ("mapped", "extension", "new")
MAPPED, EXTENSION, NEW = range(3)
# A tip's strike is taken over this share of its fault, and over at least two tolerances.
_TIP_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Comparison:
    """`parts` tile the detected lines. Each has the `line` it is cut from, and a `status`."""

    parts: Polylines
    line: np.ndarray
    status: np.ndarray
    score: Score


def compare_lines(
    detected: Polylines, faults: Polylines, tolerance: float, max_angle: float = 30.0
) -> Comparison:
    require_positive("The tolerance", tolerance)
    require_range("The largest angle", max_angle, 0, 90)
    mapped = stretches_near(detected, faults, tolerance, max_angle)
    found = stretches_near(faults, detected, tolerance, max_angle)
    in_line = stretches_near(detected, _prolongations(faults, tolerance), tolerance, max_angle)
    extending = _carried_on(detected, mapped, in_line, tolerance, max_angle)

    origins = detected.chainage[detected.first]
    marks = np.unique(
        np.r_[
            origins,
            detected.chainage[detected.last],
            mapped.start,
            mapped.stop,
            extending.start,
            extending.stop,
        ]
    )
    start, stop = marks[:-1], marks[1:]
    middle = (start + stop) / 2
    line = np.searchsorted(origins, middle) - 1
    real = (middle < detected.chainage[detected.last][line]) & (stop - start > 1e-4)
    start, stop, middle, line = start[real], stop[real], middle[real], line[real]
    status = np.select(
        [_holds(mapped, middle), _holds(extending, middle)], [MAPPED, EXTENSION], NEW
    )
    opens = (np.diff(line, prepend=-1) != 0) | (np.diff(status, prepend=-1) != 0)
    line, closes = line[opens], np.roll(opens, -1)
    return Comparison(
        detected.between(line, start[opens], stop[closes]),
        line,
        status[opens],
        Score(covered_share(detected, mapped), covered_share(faults, found)),
    )


def _prolongations(faults: Polylines, tolerance: float) -> Polylines:
    """Each free tip carried on along its strike, for the length of its fault."""
    # A fault is often stored as many pieces that touch.
    faults = bridge_gaps(faults, 0.01 * tolerance, tolerance / 2)
    ends, outward = faults.ends(np.maximum(2 * tolerance, _TIP_SHARE * faults.lengths))
    is_open = norm(faults.points[faults.first] - faults.points[faults.last]) > 1e-3 * tolerance
    reach = np.tile(np.maximum(faults.lengths, 2 * tolerance) * is_open, 2)
    tips = faults.points[ends]
    rays = np.stack([tips, tips + outward * reach[:, None]], axis=1)[reach > 0]
    return Polylines.from_counts(rays.reshape(-1, 2), np.full(len(rays), 2))


def _holds(stretches: Stretches, chainage: np.ndarray) -> np.ndarray:
    after = np.searchsorted(stretches.start, chainage, "right")
    return after > np.searchsorted(stretches.stop, chainage, "right")


def _carried_on(
    lines: Polylines, mapped: Stretches, in_line: Stretches, tolerance: float, max_angle: float
) -> Stretches:
    """Unmapped stretches in line with a tip, followed on for as long as they hold that strike.

    A line that only cuts across the prolongation at a shallow angle is no extension: the stretch
    must reach one end of the unmapped part, or be most of it.
    """
    bounds = np.sort(
        np.r_[lines.chainage[lines.first], lines.chainage[lines.last], mapped.start, mapped.stop]
    )
    least_cosine = math.cos(math.radians(max_angle))
    headings = lines.headings(lines.chainage + lines.step_lengths / 2, lines.owner, tolerance)
    found = []
    for start, stop in zip(*in_line):
        first_part, last_part = np.searchsorted(bounds, (start + 1e-4, stop))
        for part in range(first_part, last_part + 1):
            if not 0 < part < bounds.size:
                continue
            low, high = bounds[part - 1], bounds[part]
            begin, end = max(start, low), min(stop, high)
            if end - begin < min(tolerance, high - low) / 2 or _holds(mapped, (begin + end) / 2):
                continue
            if min(begin - low, high - end) > tolerance and end - begin < (high - low) / 2:
                continue
            first = np.searchsorted(lines.chainage, low + 1e-4) - 1
            span = slice(first, np.searchsorted(lines.chainage, high - 1e-4))
            chainage = lines.chainage[span]
            seed = (chainage + lines.step_lengths[span] > begin) & (chainage < end)
            strike = unit(lines.steps[span][seed].sum(0, keepdims=True))
            strays = (dot(headings[span], strike) < least_cosine) & (lines.step_lengths[span] > 0)
            strays_at, strays_to = chainage[strays], (chainage + lines.step_lengths[span])[strays]
            found.append(
                (
                    strays_to[strays_to <= begin + 1e-4].max(initial=low),
                    strays_at[strays_at >= end - 1e-4].min(initial=high),
                )
            )
    return merged(*np.array(found).reshape(-1, 2).T)
