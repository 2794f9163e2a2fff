"""The heading error: a level that depends on the direction of travel."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...core.errors import InputError
from ..layout.crossings import find_crossings
from ..layout.neighbours import parallel_profiles, steps_between
from ..layout.plan import Plan
from ..readings import Readings, deviation
from ..wording import amount

_MOST_HEADINGS = 500_000
# Ties that differ from the lines by more than this many times the error of there and back were
# flown on another day or at another height.
_TIE_EXCESS = 2.0


def heading_error(
    readings: Readings, calibration: Readings | None = None, unit: str = ""
) -> np.ndarray:
    """The heading error of each reading, with a mean of zero over the readings.

    Correct the diurnal variation and the lag first.

    Parameters
    ----------
    readings : Readings
        The survey, on numbered lines unless there is a calibration.
    calibration : Readings, optional
        A clover-leaf of straight, numbered passes over one point, in the same coordinates. By
        default the error comes from the survey's own crossings and neighbouring lines, and is 0
        unless it stands out of their scatter. A level that all the ties share is left to
        `level_lines`, unless it is as small as the other heading errors.
    unit : str, optional
        The name of the readings' unit, for the log.

    Returns
    -------
    ndarray
        What to subtract from each reading, in its unit.

    Examples
    --------
    Lines flown east read 4 nT higher than those flown west:

    >>> line, along = (part.ravel() for part in np.mgrid[0:8, -2000:2001:10])
    >>> sense = (-1) ** line
    >>> value = 2 * sense + np.sin(sense * along / 300)
    >>> error = pf.heading_error(pf.Readings(sense * along, 100 * line, value, line))
    >>> [round(float(error[line == number].mean()), 1) for number in (0, 1)]
    [2.0, -2.0]
    """
    degree = _headings(readings)
    counts = np.bincount(degree[np.isfinite(readings.value)], minlength=360) + 1e-12
    if calibration is not None:
        courses, weights = _from_clover_leaf(calibration)
        levels = _harmonics(np.arange(360)) @ weights
    else:
        readings.require_lines("a heading correction without a clover-leaf flight")
        plan = Plan(readings)
        axes = np.array(plan.families() or [0.0])
        courses = np.r_[axes, axes + 180]
        course = _nearest(np.arange(360), courses)
        levels = _from_survey(readings, plan, courses)[course]
        courses = courses[np.bincount(course, counts, courses.size) >= 1]
    levels -= np.average(levels, weights=counts)
    _tell(np.unique(np.rint(courses).astype(int) % 360), levels, unit)
    return levels[degree]


def _tell(courses: np.ndarray, levels: np.ndarray, unit: str) -> None:
    if np.abs(levels).max() < 1e-9:
        monitor.info("No heading error shows, so the readings are unchanged.")
    else:
        listed = ", ".join(f"{amount(levels[c], unit)} heading {c}°" for c in courses)
        monitor.info(f"Took off these heading errors, which leave the mean as it was: {listed}.")


def _headings(readings: Readings) -> np.ndarray:
    """Whole degrees, over enough of the track that its jitter does not count."""
    tracks = readings.tracks
    # Dense readings share the heading of the one before.
    picks = np.union1d(
        tracks.bounds[:-1], np.arange(0, len(readings), 1 + len(readings) // _MOST_HEADINGS)
    )
    track = np.searchsorted(tracks.bounds, picks, "right") - 1
    first, last = tracks.bounds[track], tracks.bounds[track + 1] - 1
    length = tracks.chainage[last] - tracks.chainage[first]
    on_line = readings.line[tracks.order[first]] >= 0
    reach = np.maximum(3 * tracks.step, length / np.where(on_line, 8, 50))
    behind, ahead = (
        tracks.order[
            np.searchsorted(tracks.chainage, tracks.chainage[picks] + by).clip(first, last)
        ]
        for by in (-reach, reach)
    )
    east, north = (axis[ahead] - axis[behind] for axis in (readings.x, readings.y))
    degree = np.rint(np.degrees(np.arctan2(east, north))).astype(np.int16) % 360
    return tracks.restored(np.repeat(degree, np.diff(np.r_[picks, len(readings)])))


def _nearest(headings: np.ndarray, courses: np.ndarray) -> np.ndarray:
    by_degree = np.abs((np.arange(360)[:, None] - courses + 180) % 360 - 180).argmin(1)
    return by_degree[np.rint(headings).astype(int) % 360]


def _harmonics(headings: np.ndarray) -> np.ndarray:
    angle = np.radians(headings)
    return np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]).T


def _from_clover_leaf(flight: Readings) -> tuple[np.ndarray, np.ndarray]:
    """The course of each pass, and the weights of the harmonics."""
    flight = flight.select(np.isfinite(flight.value))
    flight.require_lines("a clover-leaf")
    plan = Plan(flight)
    lines = np.flatnonzero(plan.length)
    angle = np.radians(plan.azimuth[lines])
    normals = np.column_stack([np.cos(angle), -np.sin(angle)])
    middle = np.array([plan.x[lines].mean(), plan.y[lines].mean()])
    aside = (normals * (np.column_stack([plan.x, plan.y])[lines] - middle)).sum(1)
    shift = np.linalg.lstsq(normals, aside, rcond=0.2)[0]
    if np.abs(normals @ shift - aside).max() > 0.1 * np.median(plan.length[lines]):
        raise InputError(
            "The lines of CALIBRATION do not pass over one point, so it is no clover-leaf. Choose "
            "the clover-leaf, or leave it empty to use the survey's own lines."
        )
    tracks, headings = flight.tracks, _headings(flight).astype(float)
    passes = []
    for part in tracks.each(3):
        taken = tracks.order[part]
        east, north = flight.x[taken] - middle[0] - shift[0], flight.y[taken] - middle[1] - shift[1]
        heading = headings[taken[np.hypot(east, north).argmin()]]
        along = east * np.sin(np.radians(heading)) + north * np.cos(np.radians(heading))
        if flight.line[taken[0]] >= 0 and along.min() <= 0 <= along.max():
            near = np.argsort(np.abs(along))[: max(5, taken.size // 20)]
            fit = np.polynomial.polynomial.polyfit(along[near], flight.value[taken[near]], 2)
            passes.append((heading, fit[0]))
    courses, values = np.reshape(passes, (-1, 2)).T
    if courses.size < 2 or np.abs(np.exp(1j * np.radians(courses)).mean()) > 0.7:
        raise InputError(
            "The lines of CALIBRATION all run one way, so they show no heading error. Choose a "
            "flight that passes one point in each direction, or leave it empty."
        )
    terms = _harmonics(courses)
    centred = terms - terms.mean(0)
    weights = np.linalg.lstsq(centred, values - values.mean(), rcond=0.2)[0]
    return courses, weights


def _from_survey(readings: Readings, plan: Plan, courses: np.ndarray) -> np.ndarray:
    """The level of each course, or zeros if they are no more than the lines' own scatter."""
    on = np.eye(courses.size)
    crossings = find_crossings(readings)
    first, second = _nearest(crossings.heading, courses)
    kinds = [(on[first] - on[second], crossings.misfit, crossings.error, crossings.line[1])]
    for profiles in parallel_profiles(readings, 2, plan):
        steps = steps_between(profiles)
        course = _nearest(profiles.azimuth + 90 - 90 * profiles.sense[steps.samples], courses)
        rows = (on[course] * steps.shares[..., None]).sum(0)
        kinds.append((rows, steps.height, steps.error, profiles.line[steps.samples[1]]))
    rows, seen, error, line = map(np.concatenate, zip(*kinds))
    kind = np.repeat(np.arange(len(kinds)), [part[1].size for part in kinds])
    if np.count_nonzero(np.abs(rows).max(1, initial=0) > 0.3) < 4:
        monitor.warn(
            "No heading error was taken off: too few lines cross, or run opposite ways, to measure "
            "one. If the grid shows stripes, run 'Heading correction' with a clover-leaf flight."
        )
        return np.zeros(courses.size)
    levels = np.zeros(courses.size)
    for _ in range(15):
        off = seen - rows @ levels
        spread = np.empty(seen.size)
        for part in (kind == k for k in np.unique(kind)):
            # The lines' own levels show even in the quietest ground.
            quiet = deviation(off[part & (error <= np.quantile(error[part], 0.3))])
            spread[part] = np.hypot(quiet, deviation(off[part] / error[part]) * error[part] / 2)
        spread += 1e-6 * error
        weights = 1 / (spread**2 + off**2 / 4)
        inverse = np.linalg.pinv(rows.T @ (weights[:, None] * rows), 1e-9, hermitian=True)
        levels = inverse @ (rows.T @ (weights * seen))
    # All the evidence on one line shares that line's error, so it counts as one.
    pulls = np.array(
        [np.bincount(line, part) for part in rows.T * weights * (seen - rows @ levels)]
    )
    doubt = 2 * inverse @ pulls @ pulls.T @ inverse + inverse
    return _standing_out(levels, doubt, bool(plan.is_tie.any()))


def _standing_out(levels: np.ndarray, doubt: np.ndarray, has_ties: bool) -> np.ndarray:
    """The differences there and back along each axis, and between axes, that exceed their doubt."""

    def kept(contrasts: np.ndarray) -> np.ndarray:
        clear = (c for c in contrasts if (c @ levels) ** 2 > 9 * c @ doubt @ c)
        return sum((c * (c @ levels) / (c @ c) for c in clear), np.zeros(levels.size))

    axes = np.eye(levels.size // 2)
    there_and_back = kept(np.hstack([axes, -axes]))
    between = kept(np.tile(np.linalg.svd(np.ones((1, len(axes))))[2][1:], 2))
    if has_ties and np.ptp(between) > _TIE_EXCESS * np.ptp(there_and_back):
        monitor.info(
            "The ties differ from the lines by more than a heading error would explain, so that "
            "is left for 'Tie-line levelling'."
        )
        return there_and_back
    return there_and_back + between
