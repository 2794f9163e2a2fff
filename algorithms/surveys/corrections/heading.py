"""The heading error: a level that depends on the direction of travel."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...core.errors import InputError
from ..layout.crossings import find_crossings
from ..layout.neighbours import parallel_profiles, steps_between
from ..layout.plan import Plan
from ..readings import Readings, deviation


def heading_error(readings: Readings, calibration: Readings | None = None) -> np.ndarray:
    """The heading error of each reading, with a mean of zero over the directions.

    Correct the diurnal variation and the lag first.

    Parameters
    ----------
    readings : Readings
        The survey, on numbered lines unless there is a calibration.
    calibration : Readings, optional
        A clover-leaf of straight, numbered passes over one point, in the same coordinates. By
        default the error comes from the survey's own crossings and neighbouring lines, and is 0
        unless it stands out of their scatter.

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
    headings = _headings(readings)
    if calibration is not None:
        return _harmonics(headings) @ _from_clover_leaf(calibration)
    readings.require_lines("a heading correction without a CALIBRATION")
    axes = np.array(Plan(readings).families())
    courses = np.r_[axes, axes + 180]
    levels = _from_survey(readings, courses)
    course = _nearest(headings, courses)
    flown = np.bincount(course[readings.line >= 0], minlength=courses.size) > 0
    levels = np.where(flown, levels - levels[flown].mean(), 0)
    _log(courses[flown], levels[flown])
    return levels[course]


def _log(courses: np.ndarray, levels: np.ndarray) -> None:
    pairs = sorted(zip(np.round(courses) % 360, levels))
    monitor.info("Heading errors: " + ", ".join(f"{v:+.2f} at {c:.0f}°" for c, v in pairs) + ".")


def _headings(readings: Readings) -> np.ndarray:
    """Degrees, over enough of the track that its jitter does not count."""
    tracks, headings = readings.tracks, np.zeros(len(readings))
    for part in tracks.each():
        taken, chainage = tracks.order[part], tracks.chainage[part]
        on_line = readings.line[taken[0]] >= 0
        reach = max(3 * tracks.step, (chainage[-1] - chainage[0]) / (8 if on_line else 50))
        east, north = (
            np.interp(chainage + reach, chainage, axis[taken])
            - np.interp(chainage - reach, chainage, axis[taken])
            for axis in (readings.x, readings.y)
        )
        headings[taken] = np.degrees(np.arctan2(east, north))
    return headings


def _nearest(headings: np.ndarray, courses: np.ndarray) -> np.ndarray:
    by_degree = np.abs((np.arange(360)[:, None] - courses + 180) % 360 - 180).argmin(1)
    return by_degree[np.rint(headings).astype(int) % 360]


def _harmonics(headings: np.ndarray) -> np.ndarray:
    angle = np.radians(headings)
    return np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]).T


def _from_clover_leaf(flight: Readings) -> np.ndarray:
    """The weights of the harmonics."""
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
    tracks, headings = flight.tracks, _headings(flight)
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
        raise InputError("CALIBRATION passes its point in one direction only. Fly a clover-leaf.")
    terms = _harmonics(courses)
    centred = terms - terms.mean(0)
    weights = np.linalg.lstsq(centred, values - values.mean(), rcond=0.2)[0]
    _log(courses, terms @ weights)
    return weights


def _from_survey(readings: Readings, courses: np.ndarray) -> np.ndarray:
    """The level of each course, or zeros if they are no more than the lines' own scatter."""
    on = np.eye(courses.size)
    crossings = find_crossings(readings)
    first, second = _nearest(crossings.heading, courses)
    kinds = [(on[first] - on[second], crossings.misfit, crossings.error, crossings.line[1])]
    for profiles in parallel_profiles(readings, 2):
        steps = steps_between(profiles)
        course = _nearest(profiles.azimuth + 90 - 90 * profiles.sense[steps.samples], courses)
        rows = (on[course] * steps.shares[..., None]).sum(0)
        kinds.append((rows, steps.height, steps.error, profiles.line[steps.samples[1]]))
    rows, seen, error, line = map(np.concatenate, zip(*kinds))
    kind = np.repeat(np.arange(len(kinds)), [part[1].size for part in kinds])
    if np.count_nonzero(np.abs(rows).max(1, initial=0) > 0.3) < 4:
        monitor.warn(
            "Too few crossings or neighbouring lines differ in direction to tell a heading error, "
            "so none was applied. Give a CALIBRATION."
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
    half = courses.size // 2
    # There and back along each axis, then between the axes: each kept only if it stands out.
    contrasts = [on[k] - on[k + half] for k in range(half)]
    contrasts += [np.tile(row, 2) for row in np.linalg.svd(np.ones((1, half)))[2][1:]]
    kept = (c * (c @ levels) / (c @ c) for c in contrasts if (c @ levels) ** 2 > 9 * c @ doubt @ c)
    return sum(kept, np.zeros(courses.size))
