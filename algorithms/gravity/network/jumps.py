"""Jumps of a meter's level, and single visits that are wrong."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse, special

from .adjustment import Adjustment, Terms
from .visits import Visits

# mGal. A smaller fault does less harm than a false alarm.
_SMALLEST = 0.025
# The chance that a survey without a fault is said to have one.
_FALSE_ALARMS = 0.01
# Faults hide each other, so the search goes this far beyond the last that stood out.
_LOOK_AHEAD = 4
# Another explanation is a rival if its χ² is within this of the best.
_RIVAL, _MOST_RIVALS = 4.0, 200


class Fault(NamedTuple):
    """A jump just before `visit`, or else that visit alone is wrong, by `size` mGal.

    `doubt` is, for each station, the RMS mGal by which explanations that fit as well would move it.
    """

    is_jump: bool
    visit: int
    size: float
    doubt: np.ndarray


def _candidates(visits: Visits) -> sparse.csc_matrix:
    """A step from each visit to the end of its day, and then each visit alone."""
    days = [np.tril(np.ones((count, count))) for count in np.bincount(visits.day)]
    steps = sparse.block_diag([sparse.csr_matrix(day) for day in days])
    return sparse.hstack([steps, sparse.identity(visits.day.size)], "csc")


def find_faults(
    visits: Visits, terms: Terms, adjust: Callable[[Terms], Adjustment]
) -> tuple[list[Fault], sparse.csc_matrix]:
    """With a column for each. It adds the term that lowers the misfit most, again and again."""
    candidates, count = _candidates(visits), visits.day.size
    meter = np.tile(visits.meter, 2)
    chosen: list[int] = []
    fit, accepted = adjust(terms), 0
    while len(chosen) < accepted + _LOOK_AHEAD:
        sizes, errors = fit.try_terms(candidates)
        scores = np.where(np.abs(sizes) >= _SMALLEST, np.abs(sizes) / errors, 0)
        if scores.max() < 2:
            break
        # Between two repeats, a jump fits anywhere. The middle is the least wrong.
        equal = np.flatnonzero(scores > (1 - 1e-6) * scores.max())
        best = int(equal[equal.size // 2])
        tests = np.count_nonzero(fit.redundancy > 0.01) * 2
        chosen.append(best)
        fit = adjust(terms.plus(candidates[:, chosen]))
        scatter, freedom = (each[meter[best]] for each in fit.scatters(visits.meter))
        score = scores[best] * fit.weight[best % count] ** -0.5 / scatter
        # A meter without repeats to spare is judged by the usual scatter, which is not a guess.
        needed = -special.stdtrit(freedom + 3, _FALSE_ALARMS / 2 / max(1, tests))
        if score > needed:
            accepted = len(chosen)
    chosen = _without_needless(chosen[:accepted], candidates, terms, adjust)
    chosen.sort(key=lambda index: index % count)

    faults = []
    for place, index in enumerate(chosen):
        others = chosen[:place] + chosen[place + 1 :]
        fit = adjust(terms.plus(candidates[:, others]))
        size, doubt = _weigh_rivals(fit, candidates, index)
        faults.append(Fault(index < count, index % count, size, doubt))
    return faults, candidates[:, chosen]


def _without_needless(
    chosen: list[int],
    candidates: sparse.csc_matrix,
    terms: Terms,
    adjust: Callable[[Terms], Adjustment],
) -> list[int]:
    """An early choice may have stood in for two faults that were then found themselves."""
    while chosen:
        fit, own = adjust(terms.plus(candidates[:, chosen])), slice(-len(chosen), None)
        sizes = np.abs(fit.sizes[own])
        scores = np.where(sizes < _SMALLEST, 0, sizes / np.sqrt(fit.covariance.diagonal()[own]))
        if scores.min() >= 2:
            break
        chosen.pop(int(scores.argmin()))
    return chosen


def _weigh_rivals(
    fit: Adjustment, candidates: sparse.csc_matrix, index: int
) -> tuple[float, np.ndarray]:
    """The size of a fault that `fit` lacks, and the doubt that it leaves."""
    sizes, errors = fit.try_terms(candidates)
    gains = (sizes / errors) ** 2
    rivals = np.flatnonzero((gains > gains[index] - _RIVAL) & np.isfinite(errors))
    rivals = rivals[np.argsort(np.abs(gains[rivals] - gains[index]))[:_MOST_RIVALS]]
    moves = fit.shifts(candidates[:, rivals]) * sizes[rivals]
    moves -= fit.shifts(candidates[:, [index]]) * sizes[index]
    odds = np.exp((gains[rivals] - gains[rivals].max()) / 2)
    return float(sizes[index]), np.sqrt(moves**2 @ odds / odds.sum())
