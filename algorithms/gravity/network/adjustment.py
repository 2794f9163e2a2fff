"""Least squares for visit = station + terms, kept small by eliminating the stations."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core import monitor
from ...core.parallel import strips

# The scatter of a visit in mGal, until repeats show otherwise, and the least that is believed.
USUAL_SCATTER, _LEAST_SCATTER = 0.01, 0.001


class Terms(NamedTuple):
    """A column for each unknown other than the stations, and the size expected of each."""

    columns: sparse.csr_matrix
    expected: np.ndarray

    def plus(self, columns: sparse.spmatrix, expected: float | np.ndarray = np.inf) -> Terms:
        sizes = np.broadcast_to(expected, columns.shape[1])
        return Terms(sparse.hstack([self.columns, columns], "csr"), np.r_[self.expected, sizes])


def indicator(group: np.ndarray, values: np.ndarray | float = 1.0) -> sparse.csr_matrix:
    """A column for each group, with `values` in the rows of its members."""
    rows = np.arange(group.size)
    return sparse.csr_matrix((np.broadcast_to(values, group.size).astype(float), (rows, group)))


class Adjustment:
    """`known` has each station's gravity, or NaN. `scatter` is that of each visit, in mGal."""

    def __init__(
        self,
        station: np.ndarray,
        value: np.ndarray,
        known: np.ndarray,
        terms: Terms,
        scatter: np.ndarray,
    ) -> None:
        monitor.checkpoint(0.2)
        self.terms, self.weight, self._station = terms, scatter**-2.0, station
        self._visited = indicator(station)
        self._mean_variance = np.isnan(known) / np.bincount(station, self.weight)
        # The weighted mean of each unknown station's visits.
        self._mean = indicator(station, self.weight * self._mean_variance[station]).T.tocsr()
        self._reduced = self._about_means(terms.columns)
        self._weighted = (sparse.diags(self.weight) @ self._reduced).T.tocsr()
        normal = (self._weighted @ self._reduced).toarray() + np.diag(terms.expected**-2.0)
        self.covariance = np.linalg.inv(normal)

        held = np.nan_to_num(known)
        value = value - held[station]
        self.sizes, self.residual = self.fit(value)
        self.gravity = held + self._mean @ (value - terms.columns @ self.sizes)

    def _about_means(self, columns: np.ndarray | sparse.spmatrix) -> sparse.spmatrix:
        return columns - self._visited @ (self._mean @ columns)

    def fit(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The terms' sizes, and the residuals."""
        reduced = self._about_means(value)
        sizes = self.covariance @ (self._weighted @ reduced)
        # Once more, since a level of 5,000 mGal leaves rounding errors in weak terms.
        pull = self._weighted @ (reduced - self._reduced @ sizes) - sizes / self.terms.expected**2
        sizes = sizes + self.covariance @ pull
        return sizes, reduced - self._reduced @ sizes

    def _variances(self, rows: sparse.spmatrix) -> np.ndarray:
        """Of each row's combination of the terms."""
        rows = rows.tocsr()
        parts = (rows[part] for part in strips(rows.shape[0], rows.shape[1], cells=1 << 22))
        return np.concatenate([np.ravel(p.multiply(p @ self.covariance).sum(1)) for p in parts])

    @cached_property
    def errors(self) -> np.ndarray:
        return np.sqrt(self._mean_variance + self._variances(self._mean @ self.terms.columns))

    @cached_property
    def redundancy(self) -> np.ndarray:
        """The share of each visit that the others check."""
        fitted = self._mean_variance[self._station] + self._variances(self._reduced)
        return (1 - self.weight * fitted).clip(0)

    def scatters(self, meter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each meter's scatter and its degrees of freedom, of which the usual scatter has one."""
        freedom = np.bincount(meter, self.redundancy) + 1
        squares = np.bincount(meter, self.residual**2) + USUAL_SCATTER**2
        return np.sqrt(squares / freedom).clip(_LEAST_SCATTER), freedom

    def try_terms(self, columns: sparse.spmatrix) -> tuple[np.ndarray, np.ndarray]:
        """The size that each would have if it alone were added, and its error, which may be inf."""
        reduced = self._about_means(columns)
        alone = reduced.multiply(reduced).T @ self.weight
        information = alone - self._variances((self._weighted @ reduced).T)
        is_seen = information > 1e-3 * self.weight.min()
        information = np.where(is_seen, information, 1)
        sizes = is_seen * (columns.T @ (self.weight * self.residual)) / information
        return sizes, np.where(is_seen, information**-0.5, np.inf)

    def shifts(self, columns: sparse.spmatrix) -> np.ndarray:
        """How each station would change if each of these were added to the visits."""
        columns = columns.toarray()
        sizes = self.covariance @ (self._weighted @ self._about_means(columns))
        return self._mean @ (columns - self.terms.columns @ sizes)
