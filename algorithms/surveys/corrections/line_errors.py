"""The errors that lines may have, and the likeliest of them given what the lines show.

Crossings cannot see an error that is one smooth surface under lines and ties alike, such as a tilt
or a saddle. So each way in which errors arise is a cause of its own, whose size is learnt from the
data. What cannot be seen then goes to the simplest cause, such as a drift in time, or stays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core import monitor
from ..readings import deviation

# The knots of a wandering drift lie this many lines apart. A large survey needs only the wider.
_DRIFT_SCALES, _MOST_KNOTS = (1.5, 4, 12, 36), 300
# A pause longer than this many lines ends a flight.
_PAUSE = 10
# Each cause is charged this many further unknowns, so that one which shows only faintly vanishes.
_PARSIMONY = 0.5
_MOST_ROUNDS = 40
# The fit ends when a round moves the lines by less than this share of their doubt.
_SETTLED = 0.03
# Student's t with few degrees of freedom, so that a wild crossing counts for little.
_FREEDOM = 4
# Random probes of the solution's doubt, times its unknowns.
_PROBE_WORK = 20_000


class Schedule(NamedTuple):
    """When each line passed its `middle`, and the time from there to its end at span 1."""

    middle: np.ndarray
    half: np.ndarray


class Evidence(NamedTuple):
    """Each of `seen` is the sum of `shares` of the errors of `lines`, at `spans` from −1 to 1.

    Its deviation is `error` times a scale that is learnt, and is thought at first to be `scale`.
    """

    lines: np.ndarray
    spans: np.ndarray
    shares: np.ndarray
    seen: np.ndarray
    error: np.ndarray
    scale: float

    def design(self, count: int, order: int) -> sparse.csr_matrix:
        terms = legendre.legvander(self.spans, order) * self.shares[..., None]
        rows = np.broadcast_to(np.arange(self.seen.size)[:, None], terms.shape)
        columns = self.lines[..., None] + count * np.arange(order + 1)
        return sparse.csr_matrix(
            (terms.ravel(), (rows.ravel(), columns.ravel())), (self.seen.size, count * (order + 1))
        )


class Fit(NamedTuple):
    """`terms` are Legendre's, by degree and line."""

    terms: np.ndarray
    log_likelihood: float


def causes_of_error(tie: np.ndarray, schedule: Schedule, order: int) -> list[sparse.csc_matrix]:
    """For each cause, what its unknowns add to the lines' terms. A drift needs slopes."""
    count = tie.size
    own = sparse.identity(count * (order + 1), format="csc")
    causes = [own[:, np.flatnonzero(kind)] for kind in (~tie, tie)]
    causes.append(sparse.csc_matrix(causes[1].sum(1)))
    if order:
        causes += [own[:, degree * count : (degree + 1) * count] for degree in range(1, order + 1)]
        spans, weights = legendre.leggauss(order + 3)
        projection = legendre.legvander(spans, order) * np.outer(
            weights, np.arange(order + 1) + 0.5
        )
        to_terms = sparse.kron(projection.T, sparse.identity(count), "csr")
        causes += [(to_terms @ drift).tocsc() for drift in _drifts(schedule, spans)]
    return [cause for cause in causes if cause.nnz]


def _drifts(schedule: Schedule, spans: np.ndarray) -> list[sparse.csr_matrix]:
    """Functions of time, with a row for each of these spans on each line."""
    order = np.argsort(schedule.middle)
    waits = np.diff(schedule.middle[order])
    usual = float(np.median(waits[waits > 0])) if waits.any() else 1.0
    paused = waits > _PAUSE * usual
    # Counted in lines, and without the nights.
    middle, flight = np.zeros(order.size), np.zeros(order.size, int)
    middle[order[1:]] = np.cumsum(np.where(paused, 1, waits / usual))
    flight[order[1:]] = np.cumsum(paused)
    centres = np.bincount(flight, middle) / np.bincount(flight)
    clock = (middle + np.outer(spans, schedule.half / usual)).ravel()
    flight, rows = np.tile(flight, spans.size), np.arange(clock.size)

    def columns(values: np.ndarray, column: np.ndarray) -> sparse.csr_matrix:
        row = np.broadcast_to(rows, values.shape)
        return sparse.csr_matrix((values.ravel(), (row.ravel(), column.ravel())))

    def ramp(values: np.ndarray) -> np.ndarray:
        return values / (values.std() or 1)

    drifts = [columns(ramp(clock - clock.mean()), 0 * flight)]
    if paused.any():
        within = ramp(clock - centres[flight])
        drifts += [columns(np.ones(clock.size), flight), columns(within, flight)]
    else:
        # A drift that begins anew on flights which no pause reveals shows in the slopes alone.
        drifts.append(columns(ramp(clock - np.tile(middle, spans.size)), 0 * flight))
    for scale in _DRIFT_SCALES:
        if 1 < np.ptp(clock) / scale < _MOST_KNOTS:
            knot, t = np.divmod((clock - clock.min()) / scale, 1)
            spline = np.array([(1 - t) ** 2 / 2, 0.5 + t * (1 - t), t * t / 2])
            drifts.append(columns(spline, knot.astype(int) + np.arange(3)[:, None]))
    return drifts


class _Posterior:
    """The unknowns, each in units of its cause's size, given evidence in units of its error."""

    def __init__(
        self, design: sparse.csr_matrix, to_terms: sparse.csr_matrix, ordering: str
    ) -> None:
        self._design, self._to_terms = design, to_terms
        normal = to_terms.T @ (design.T @ design) @ to_terms + sparse.identity(to_terms.shape[1])
        self.factors = splu(normal.tocsc(), ordering, 0, options={"SymmetricMode": True})

    def unknowns(self, seen: np.ndarray) -> np.ndarray:
        return self.factors.solve(self._to_terms.T @ (self._design.T @ seen))

    def settled(self, probes: np.ndarray) -> np.ndarray:
        """From 0 for an unknown that the evidence does not show, to 1."""
        return 1 - (probes * self.factors.solve(probes)).mean(1)

    def spare(self, probes: np.ndarray) -> tuple[np.ndarray, float]:
        """From 0 for evidence that is fitted whatever it says, to 1. Also the terms' doubt."""
        terms = self._to_terms @ self.unknowns(probes)
        doubt = float(np.sqrt((terms**2).sum(0).mean()))
        return 1 - (probes * (self._design @ terms)).mean(1), doubt

    def log_volume(self) -> float:
        return -float(np.log(np.abs(self.factors.U.diagonal())).sum()) / 2


def fit_errors(evidence: list[Evidence], causes: list[sparse.csc_matrix], order: int) -> Fit:
    """The sizes of the causes and of the evidence's errors come from MacKay's updates."""
    to_terms = sparse.hstack(causes).tocsr()
    cause = np.repeat(np.arange(len(causes)), [part.shape[1] for part in causes])
    count = to_terms.shape[0] // (order + 1)
    design = sparse.vstack([part.design(count, order) for part in evidence]).tocsr()
    seen, error = (np.concatenate([getattr(e, n) for e in evidence]) for n in ("seen", "error"))
    kind = np.repeat(np.arange(len(evidence)), [part.seen.size for part in evidence])
    expected = np.array([part.scale for part in evidence])
    chance, probes = np.random.RandomState(0), int(np.clip(_PROBE_WORK / cause.size, 3, 60))
    on_unknowns, on_evidence = (chance.choice([-1.0, 1.0], (n.size, probes)) for n in (cause, kind))

    # At first every cause may be large and all evidence is believed, so that nothing is missed.
    size = float(np.sqrt(np.mean(evidence[0].seen ** 2))) + 1e-3 * deviation(error)
    sizes, scales, ordering = np.full(len(causes), size), expected, "MMD_AT_PLUS_A"
    off, terms = np.zeros(seen.size), np.zeros(design.shape[1])
    for _ in range(_MOST_ROUNDS):
        monitor.checkpoint(0.3)
        weights = 1 / (error * np.sqrt(scales[kind] ** 2 + off**2 / _FREEDOM))
        scaled = to_terms @ sparse.diags(sizes[cause])
        posterior = _Posterior(sparse.diags(weights) @ design, scaled, ordering)
        unknowns = posterior.unknowns(weights * seen)
        before, terms = terms, scaled @ unknowns
        off = (seen - design @ terms) / error
        spare, doubt = posterior.spare(on_evidence)
        if np.linalg.norm(terms - before) < _SETTLED * doubt:
            break
        settled = np.bincount(cause, posterior.settled(on_unknowns)).clip(0) + _PARSIMONY
        sizes = np.hypot(sizes * np.sqrt(np.bincount(cause, unknowns**2) / settled), 1e-5 * size)
        typical = np.array([deviation(off[kind == k]) for k in range(len(evidence))])
        squares = np.bincount(kind) * typical**2 + expected**2
        scales = np.sqrt(squares / (np.bincount(kind, spare).clip(0) + 1))
        if ordering != "NATURAL":
            # Finding the order of elimination costs more than the elimination, so it is kept.
            kept, ordering = np.argsort(posterior.factors.perm_c), "NATURAL"
            to_terms, cause = to_terms[:, kept], cause[kept]
    misfit = (_FREEDOM + 1) / 2 * np.log1p((off / scales[kind]) ** 2 / _FREEDOM).sum()
    cost = misfit + np.log(scales[kind]).sum() + unknowns @ unknowns / 2
    return Fit(terms.reshape(order + 1, count), posterior.log_volume() - float(cost))
