"""Tie-line levelling that does no harm: a line moves only as far as the evidence asks.

The evidence is the misfit at the crossings and the step between each line and its neighbours,
both weighted down in steep ground. How large the lines' errors are is learnt from the same data,
so lines that were level stay so.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core import monitor
from ...core.errors import NotApplicable, require_range
from ..layout.crossings import Crossings, find_crossings
from ..layout.neighbours import parallel_profiles, steps_between
from ..layout.plan import Plan
from ..readings import Readings, deviation

HIGHEST_ORDER = 3
_ROUNDS = 25
_PROBES = 24


class Levelling(NamedTuple):
    """`level` comes off each reading. `after` is the misfit that it leaves at the `crossings`."""

    level: np.ndarray
    crossings: Crossings
    after: np.ndarray
    order: int


class _Evidence(NamedTuple):
    """Each of `seen` is the sum of `shares` of the errors of `lines`, at `spans` from −1 to 1."""

    lines: np.ndarray
    spans: np.ndarray
    shares: np.ndarray
    seen: np.ndarray
    error: np.ndarray

    def design(self, count: int, order: int) -> sparse.csr_matrix:
        terms = legendre.legvander(self.spans, order) * self.shares[..., None]
        rows = np.broadcast_to(np.arange(self.seen.size)[:, None], terms.shape)
        columns = self.lines[..., None] + count * np.arange(order + 1)
        return sparse.csr_matrix(
            (terms.ravel(), (rows.ravel(), columns.ravel())), (self.seen.size, count * (order + 1))
        )


def level_lines(readings: Readings, order: int | None = None) -> Levelling:
    """The error of each line, as a polynomial along it, so that lines agree where they cross.

    The lines that are not ties keep their mean.

    Parameters
    ----------
    readings : Readings
        With their `line` numbers and `tie` marks. Some lines must cross, at 20° or more.
    order : int, optional
        0 for a level on each line, 1 for a slope too, and so on up to 3. By default 0, or 1 or 2
        where that cuts the misfit by 30 %.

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
    readings.require_lines("levelling")
    crossings = find_crossings(readings)
    if not crossings.misfit.size:
        raise NotApplicable(
            "No lines cross, so there is nothing to level them to. Include the tie lines, or grid "
            "the readings and use 'Microlevel'."
        )
    plan = Plan(readings)
    line = readings.line
    span = _spans(plan, line, readings.x, readings.y)
    ones = np.ones(crossings.misfit.size)
    evidence = [
        _Evidence(
            crossings.line,
            _spans(plan, crossings.line, crossings.x, crossings.y),
            np.array([ones, -ones]),
            crossings.misfit,
            crossings.error,
        )
    ]
    for profiles in parallel_profiles(readings, 2):
        steps = steps_between(profiles)
        angle = np.radians(profiles.azimuth)
        places = (profiles.along + 1j * profiles.across)[steps.samples] * np.exp(1j * angle)
        lines = profiles.line[steps.samples]
        if steps.height.size >= 10:
            spans = _spans(plan, lines, places.imag, places.real)
            evidence.append(_Evidence(lines, spans, steps.shares, steps.height, steps.error))

    if order is not None:
        require_range("ORDER", order, 0, HIGHEST_ORDER)
    order, terms = _best_fit(evidence, plan, order)
    level = np.zeros(len(readings))
    for degree, of_lines in enumerate(terms):
        level += np.r_[of_lines, 0][line] * legendre.legval(span, np.eye(order + 1)[degree])
    after = crossings.misfit - crossings.misfit_of(readings, level)
    monitor.info(
        f"At {after.size:,} crossings the median misfit fell from "
        f"{np.median(np.abs(crossings.misfit)):.3g} to {np.median(np.abs(after)):.3g}, with ORDER "
        f"{order}."
    )
    if alone := np.setdiff1d(np.flatnonzero(plan.length), crossings.line).size:
        monitor.warn(f"{alone} lines cross no other, and were levelled to their neighbours alone.")
    return Levelling(level, crossings, after, order)


def _spans(plan: Plan, line: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    angle = np.radians(plan.azimuth)
    along = (x - plan.x[line]) * np.sin(angle)[line] + (y - plan.y[line]) * np.cos(angle)[line]
    return (2 * along / np.where(plan.length, plan.length, np.inf)[line]).clip(-1.1, 1.1)


def _best_fit(evidence: list[_Evidence], plan: Plan, order: int | None) -> tuple[int, np.ndarray]:
    terms, misfit = _fit(evidence, plan, order or 0)
    if order is None:
        for higher in monitor.steps((1, 2)):
            more, less = _fit(evidence, plan, higher)
            # Every kind of evidence must gain clearly, or the curves are fitting the geology.
            if (less < 0.7 * misfit).all():
                terms, misfit = more, less
    return len(terms) - 1, terms


def _fit(evidence: list[_Evidence], plan: Plan, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The terms of each line by degree, and the misfit of each kind of evidence, in its errors.

    The variances of the errors and of the terms are found by MacKay's evidence updates.
    """
    count, tie = plan.count, plan.is_tie
    design = sparse.vstack([part.design(count, order) for part in evidence]).tocsr()
    # A last unknown is the level that all the ties share.
    design = sparse.hstack([design, (design[:, :count] @ tie.astype(float))[:, None]]).tocsr()
    seen, error = (np.concatenate([getattr(e, n) for e in evidence]) for n in ("seen", "error"))
    kind = np.repeat(np.arange(len(evidence)), [part.seen.size for part in evidence])
    group = np.r_[(2 * np.arange(order + 1)[:, None] + tie).ravel(), 2 * order + 2]
    size = deviation(seen) + 1e-3 * deviation(error)
    variance = np.full(2 * order + 3, size**2)
    scale = np.array([deviation(part.seen / part.error) for part in evidence]) + 1e-6
    trust = np.ones(seen.size)
    probes = np.random.RandomState(0).choice([-1.0, 1.0], (group.size, _PROBES))
    for _ in range(_ROUNDS):
        monitor.checkpoint(0.3)
        weights = trust / (scale[kind] * error) ** 2
        normal = design.T @ sparse.diags(weights) @ design + sparse.diags(1 / variance[group])
        solver = splu(normal.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        terms = solver.solve(design.T @ (weights * seen))
        told = 1 - (probes * solver.solve(probes)).mean(1) / variance[group]
        told = np.bincount(group, told, variance.size).clip(1e-3)
        variance = np.bincount(group, terms**2, variance.size) / told + (1e-3 * size) ** 2
        off = (seen - design @ terms) / error
        freedom = max(0.15, 1 - told.sum() / seen.size)
        scale = np.array([deviation(off[kind == k]) for k in range(len(evidence))])
        scale = scale / np.sqrt(freedom) + 1e-3
        trust = 1 / (1 + (off / (2 * scale[kind])) ** 2)
    by_degree = terms[:-1].reshape(order + 1, count)
    by_degree[0] += terms[-1] * tie
    if (flown := ~tie * plan.length).any():
        by_degree[0] -= np.average(by_degree[0], weights=flown)
    return by_degree, scale
