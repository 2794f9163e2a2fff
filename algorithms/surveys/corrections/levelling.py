"""Tie-line levelling that does no harm: a line moves only as far as the evidence asks.

The evidence is the misfit at the crossings and the step between each line and its neighbours,
both weighted down in steep ground. How large the lines' errors are is learnt from the same data,
so lines that were level stay so.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...core import monitor
from ...core.errors import NotApplicable, require_range
from ...core.parallel import each, strips
from ..layout.crossings import Crossings, find_crossings
from ..layout.neighbours import parallel_profiles, steps_between
from ..layout.plan import Plan
from ..readings import Readings
from ..wording import amount
from .line_errors import Evidence, Fit, Schedule, causes_of_error, fit_errors

HIGHEST_ORDER = 3
# The share of its stated error by which a crossing, or a step, is usually wrong.
_CROSSING_SCALE, _STEP_SCALE = 0.01, 0.7
# A higher order must add this much to the log-likelihood, and this much more for each crossing.
_GAIN, _GAIN_A_CROSSING = 3.0, 0.1


class Levelling(NamedTuple):
    """`level` comes off each reading. `after` is the misfit that it leaves at the `crossings`."""

    level: np.ndarray
    crossings: Crossings
    after: np.ndarray
    order: int


def level_lines(readings: Readings, order: int | None = None, unit: str = "") -> Levelling:
    """The error of each line, as a polynomial along it, so that lines agree where they cross.

    Crossings cannot see a tilt or a saddle that lines and ties share. That is settled by taking the
    errors to drift with time where they can, and else to be as small as they can. The lines that
    are not ties keep their mean.

    Parameters
    ----------
    readings : Readings
        With their `line` numbers and `tie` marks. Some lines must cross, at 20° or more. Without
        times, the order of the readings stands for them.
    order : int, optional
        0 for a level on each line, 1 for a slope too, and so on up to 3. By default 0, or 1 or 2
        where the readings clearly ask for it.
    unit : str, optional
        The name of the readings' unit, for the log.

    Returns
    -------
    Levelling
        A named tuple:

        - `level`: what to subtract from each reading, in its unit.
        - `crossings`: as from `find_crossings`, with the `misfit` before levelling.
        - `after`: the misfit that is left at each crossing.
        - `order`: the order that was used.

    Examples
    --------
    Ten lines and two ties over a plane, with line 4 reading 10 nT too high:

    >>> line, along = (part.ravel() for part in np.mgrid[0:12, -50:951:10])
    >>> tie = line >= 10
    >>> x, y = np.where(tie, 200 + 500 * (line - 10), along), np.where(tie, along, 100 * line)
    >>> found = pf.level_lines(pf.Readings(x, y, x / 100 + 10 * (line == 4), line, tie=tie))
    >>> round(float(found.level[line == 4].mean() - found.level[line == 5].mean()))
    10
    """
    if order is not None:
        require_range("ORDER", order, 0, HIGHEST_ORDER)
    readings.require_lines("levelling")
    crossings = find_crossings(readings)
    if not crossings.misfit.size:
        raise NotApplicable(
            "No lines cross, so there is nothing to level them to. Include the tie lines, or grid "
            "the readings and use 'Microlevel'."
        )
    plan = Plan(readings)
    terms = _best_terms(
        _evidence(readings, plan, crossings), plan, _schedule(readings, plan), order
    )
    level = _along_lines(readings, plan, terms)
    after = crossings.misfit - crossings.misfit_of(readings, level)
    _tell(crossings.misfit, after, len(terms) - 1, unit)
    if alone := np.setdiff1d(np.flatnonzero(plan.length), crossings.line).size:
        monitor.warn(
            f"{alone:,} of the {np.count_nonzero(plan.length):,} lines cross no other, so they "
            "were levelled to their neighbours alone. Look for stripes along them in the grid."
        )
    return Levelling(level, crossings, after, len(terms) - 1)


def _tell(before: np.ndarray, after: np.ndarray, order: int, unit: str) -> None:
    was, now = (float(np.median(np.abs(misfit))) for misfit in (before, after))
    if now > 0.9 * was:
        monitor.info(
            f"Levelling changed little: at {after.size:,} crossings, lines and ties agree within "
            f"about {amount(now, unit)}, much as they did before."
        )
    else:
        shape = ("a level", "a level and a slope", "a parabola", "a cubic curve")[order]
        monitor.info(
            f"Took {shape} off each line. At {after.size:,} crossings, lines and ties differed by "
            f"about {amount(was, unit)}, and now agree within about {amount(now, unit)}."
        )


def _spans(plan: Plan, line: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """From −1 at one end of each line to 1 at the other."""
    angle, half = np.radians(plan.azimuth), np.where(plan.length, plan.length / 2, np.inf)
    east, north = np.sin(angle) / half, np.cos(angle) / half
    return ((x - plan.x[line]) * east[line] + (y - plan.y[line]) * north[line]).clip(-1.1, 1.1)


def _evidence(readings: Readings, plan: Plan, crossings: Crossings) -> list[Evidence]:
    spans = _spans(plan, crossings.line, crossings.x, crossings.y)
    shares = np.outer([1, -1], np.ones(crossings.misfit.size))
    evidence = [
        Evidence(crossings.line, spans, shares, crossings.misfit, crossings.error, _CROSSING_SCALE)
    ]
    for profiles in parallel_profiles(readings, 2, plan):
        steps = steps_between(profiles)
        if steps.height.size >= 5:
            places = profiles.along[steps.samples] + 1j * profiles.across[steps.samples]
            places *= np.exp(1j * np.radians(profiles.azimuth))
            lines = profiles.line[steps.samples]
            spans = _spans(plan, lines, places.imag, places.real)
            evidence.append(
                Evidence(lines, spans, steps.shares, steps.height, steps.error, _STEP_SCALE)
            )
    return evidence


def _schedule(readings: Readings, plan: Plan) -> Schedule:
    """By the times, or else by the order of the readings."""
    taken = np.arange(0, len(readings), 1 + len(readings) // 500_000)
    clock = readings.time[taken] if readings.has_time else taken.astype(float)
    known = np.isfinite(clock) & (readings.line[taken] >= 0)
    taken, clock = taken[known], clock[known]
    line, clock = readings.line[taken], clock - clock.min(initial=np.inf)
    span = _spans(plan, line, readings.x[taken], readings.y[taken])
    counts = np.maximum(np.bincount(line, minlength=plan.count), 1)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(line, values, plan.count) / counts

    centred = span - mean(span)[line]
    half = mean(centred * clock) / np.maximum(mean(centred**2), 0.01)
    return Schedule(mean(clock) - half * mean(span), half)


def _best_terms(
    evidence: list[Evidence], plan: Plan, schedule: Schedule, order: int | None
) -> np.ndarray:
    """Each line's, by degree."""

    def fitted(order: int) -> Fit:
        with monitor.part(0.4):
            return fit_errors(evidence, causes_of_error(plan.is_tie, schedule, order), order)

    best, needed = fitted(order or 0), _GAIN + _GAIN_A_CROSSING * evidence[0].seen.size
    for higher in (1, 2) if order is None else ():
        fit = fitted(higher)
        if fit.log_likelihood < best.log_likelihood + needed:
            break
        best = fit
    return best.terms


def _along_lines(readings: Readings, plan: Plan, terms: np.ndarray) -> np.ndarray:
    """At each reading, less the mean over the lines that are not ties."""
    level = np.empty(len(readings))

    def evaluate(part: slice) -> None:
        line = readings.line[part]
        span = _spans(plan, line, readings.x[part], readings.y[part]) if len(terms) > 1 else 0.0
        level[part] = legendre.legval(span, terms[:, line], tensor=False)

    each(evaluate, strips(len(readings)))
    on = readings.line >= 0
    flown = on & ~readings.tie
    level -= level.mean(where=flown if flown.any() else on)
    level[~on] = 0
    return level
