"""The unknowns of a network: levels, drifts, scales and jumps, and the order of finding them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..tide import HOUR
from .adjustment import USUAL_SCATTER, Adjustment, Terms, indicator
from .jumps import find_faults
from .visits import Visits, groups_of, medians

# Each power of the time, counted in half days' work, is expected to drift by this many mGal. That
# is so loose that it matters only on a day without repeats, whose errors it then sets.
_HALF_DAY, _EXPECTED_DRIFT = 5 * HOUR, 0.25
# A calibration is expected to be off by this share. Known stations this many mGal apart set it.
_EXPECTED_SCALE, _CALIBRATION_RANGE = 0.005, 10.0
# The calibrations stand unless one is off by this many of its standard errors.
_SURE_SCALE = 3.0


class Solution:
    """Visits that share a `level` share the meter's zero. `held` is each station's mGal, or NaN.

    `free` is the adjustment with only the `anchors` held, one for each separate network.
    """

    def __init__(self, visits: Visits, level: np.ndarray, held: np.ndarray, order: int) -> None:
        self.visits, self._level = visits, level
        # Small numbers keep the sums exact.
        datum = np.nanmedian(held)
        self.held = held - datum
        self._value = visits.value - medians(level, visits.value, level.max() + 1)[level]
        self.scatter = np.full(visits.meter.max() + 1, USUAL_SCATTER)
        terms = _drift_terms(visits, level, order)
        drifts = slice(level.max() + 1, terms.expected.size)

        # Faults are sought in the free network, lest a wrong known value be taken for a jump.
        self.anchors = _one_of_each_group(
            self.held, groups_of(visits.station, level), np.bincount(visits.station)
        )
        relative = _relative_scales(self.scatter.size)
        scales = self._scales(self._adjust(terms).gravity) @ relative
        searched = terms.plus(scales, _EXPECTED_SCALE)
        self.faults, jumps = find_faults(visits, searched, self._adjust)
        self.free = self.fit = self._adjust(searched.plus(jumps))

        self.sets_scale = bool(np.nanmax(held) - np.nanmin(held) > _CALIBRATION_RANGE)
        basis = sparse.identity(self.scatter.size) if self.sets_scale else relative
        scales = self._scales(self.free.gravity) @ basis
        self._settle(terms.plus(scales, _EXPECTED_SCALE).plus(jumps))
        own = slice(drifts.stop, drifts.stop + basis.shape[1])
        self.scale = 1 + basis @ self.fit.sizes[own]
        scale_errors = np.sqrt(np.diag(basis @ self.fit.covariance[own, own] @ basis.T))
        if (np.abs(self.scale - 1) <= _SURE_SCALE * scale_errors).all():
            self.scale = np.ones(self.scatter.size)
            self._settle(terms.plus(jumps))

        fit = self.fit
        self.gravity = fit.gravity + datum
        doubt = sum((fault.doubt**2 for fault in self.faults), np.zeros(held.size))
        self.error = np.sqrt(fit.errors**2 + doubt * np.isnan(held))
        self.drift = terms.columns[:, drifts] @ fit.sizes[drifts]
        self.rate = _rates(visits, self.drift)
        rate_errors = np.sqrt(fit.covariance.diagonal()[drifts][: self.rate.size])
        self.unsure_days = np.flatnonzero(rate_errors > _EXPECTED_DRIFT / 2)
        self.residual, self.is_checked = fit.residual.copy(), fit.redundancy > 0.01
        for column, fault in zip(jumps.T, self.faults):
            if fault.is_jump:
                self.drift[column.indices] += fault.size
            else:
                self.residual[fault.visit], self.is_checked[fault.visit] = fault.size, True

    def _settle(self, terms: Terms) -> None:
        """Each meter is weighted by its scatter, which in turn depends on the weights."""
        for _ in range(3):
            self.scatter = self.fit.scatters(self.visits.meter)[0]
            self.fit = self._adjust(terms, self.held)

    def _adjust(self, terms: Terms, held: np.ndarray | None = None) -> Adjustment:
        visits, held = self.visits, self.anchors if held is None else held
        return Adjustment(visits.station, self._value, held, terms, self.scatter[visits.meter])

    def _scales(self, gravity: np.ndarray) -> sparse.csr_matrix:
        """From adjusted gravity, not the readings, whose scatter a small scale would hide."""
        seen, level = gravity[self.visits.station], self._level
        means = np.bincount(level, seen) / np.bincount(level)
        return indicator(self.visits.meter, seen - means[level])


def _drift_terms(visits: Visits, level: np.ndarray, order: int) -> Terms:
    middle = np.bincount(visits.day, visits.time) / np.bincount(visits.day)
    since = (visits.time - middle[visits.day]) / _HALF_DAY
    terms = Terms(indicator(level), np.full(level.max() + 1, np.inf))
    for power in range(1, order + 1):
        terms = terms.plus(indicator(visits.day, since**power), _EXPECTED_DRIFT)
    return terms


def _relative_scales(count: int) -> sparse.csr_matrix:
    """The ways in which the meters' scales can differ while their mean stays 1."""
    return sparse.csr_matrix(np.linalg.svd(np.ones((1, count)))[2][1:].T)


def _one_of_each_group(held: np.ndarray, group: np.ndarray, visits: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(held))
    known = known[np.argsort(-visits[known], kind="stable")]
    kept = known[np.unique(group[known], return_index=True)[1]]
    return np.where(np.isin(np.arange(held.size), kept), held, np.nan)


def _rates(visits: Visits, drift: np.ndarray) -> np.ndarray:
    last = np.bincount(visits.day).cumsum() - 1
    first = np.r_[0, last[:-1] + 1]
    return HOUR * (drift[last] - drift[first]) / (visits.time[last] - visits.time[first]).clip(1)
