"""The level and tilt of every survey, from all the overlaps together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from ..fourier.plane import Plane
from .overlaps import Overlap
from .pieces import Piece

# An overlap counts as so many patches along and across it, however many cells it has: the
# differences of neighbouring cells are far from independent. So many patches still count as one.
_ALONG, _ACROSS, _ALIKE = 8, 3, 3.0
# The sizes of tilt that are tried, in deviations of the field from a survey's middle to its rim.
_TILTS = np.geomspace(1e-3, 100, 21)
# Tilts must make the overlaps this much more likely, as a natural logarithm.
_EVIDENCE = 3.0
# As a share of the field's deviation: no overlap is believed more closely.
_LEAST_ERROR = 1e-4


class Adjustment(NamedTuple):
    """`planes` are added to the pieces, and count from the first merged cell.

    `errors` are their standard errors at each piece's rim. Pieces that overlap, if only through
    others, have one of `groups`, which is the index of the first of them.
    """

    planes: list[Plane]
    errors: np.ndarray
    groups: np.ndarray
    tilted: bool


def adjust(pieces: Sequence[Piece], overlaps: Sequence[Overlap], kind: str) -> Adjustment:
    """The first piece of each group is left as it is."""
    count, groups = len(pieces), _groups(len(pieces), overlaps)
    if kind == "nothing" or not overlaps:
        return Adjustment([Plane()] * count, np.zeros(count), groups, False)
    radii = np.array([max(piece.values.shape) / 2 for piece in pieces])
    middles = np.array([np.add(p.corner, np.divide(p.values.shape, 2))[::-1] for p in pieces])
    deviation = float(np.median([overlap.values.std(1).mean() for overlap in overlaps])) or 1.0

    designs, misfits = [], []
    patches = [_patches(overlap, kind != "level") for overlap in overlaps]
    lengths = np.array([np.hypot(*np.ptp(overlap.cells, axis=0)) for overlap in overlaps])
    # A short overlap fits a plane closely whatever its errors, so it is judged by the others'.
    least = np.median([part[2] for part in patches]) * np.sqrt(np.median(lengths) / lengths) / 2
    for overlap, (cells, differences, error), floor in zip(overlaps, patches, least):
        design = np.zeros((len(cells), count, 3))
        for index, sign in ((overlap.first, -1), (overlap.second, 1)):
            design[:, index] = (
                sign * np.c_[np.ones(len(cells)), (cells - middles[index]) / radii[index]]
            )
        error = max(error, floor, _LEAST_ERROR * deviation)
        designs.append(design.reshape(len(cells), -1) / error)
        misfits.append(differences / error)
    system = _System(np.vstack(designs), np.concatenate(misfits), groups != np.arange(count))

    tilt = _TILTS[-1] * deviation if kind == "plane" else 0.0
    if kind == "auto":
        likeliest = max(_TILTS * deviation, key=lambda size: system.solve(size).evidence)
        if system.solve(likeliest).evidence > system.solve(0).evidence + _EVIDENCE:
            tilt = likeliest
    solution = system.solve(tilt)
    planes = [
        Plane(level, across / radius, down / radius).from_cell(*-middle[::-1])
        for (level, across, down), middle, radius in zip(solution.values, middles, radii)
    ]
    return Adjustment(planes, np.sqrt(solution.variances.sum(1)), groups, bool(tilt))


def plane_at(plane: Plane, cells: np.ndarray) -> np.ndarray:
    return np.asarray(
        plane.level + plane.per_column * cells[..., 0] + plane.per_row * cells[..., 1]
    )


class _Solution(NamedTuple):
    values: np.ndarray
    variances: np.ndarray
    evidence: float


class _System:
    """Weighted least squares for a level and two slopes of each piece that is `free`."""

    def __init__(self, design: np.ndarray, misfits: np.ndarray, free: np.ndarray) -> None:
        self._design, self._misfits, self._free = design, misfits, free
        self._normal, self._right = design.T @ design, design.T @ misfits

    def solve(self, tilt: float) -> _Solution:
        """Slopes are expected to be of the size `tilt`, which holds those that no overlap does."""
        used = np.outer(self._free, [True, tilt > 0, tilt > 0]).ravel()
        prior = np.tile([0, 1, 1], len(self._free))[used] / (tilt or 1) ** 2
        normal = self._normal[np.ix_(used, used)] + np.diag(prior)
        values, variances = np.zeros((2, used.size))
        values[used] = np.linalg.solve(normal, self._right[used])
        variances[used] = np.abs(np.diag(np.linalg.inv(normal)))
        cost = np.sum((self._design @ values - self._misfits) ** 2) + prior @ values[used] ** 2
        volume = np.linalg.slogdet(normal)[1] - np.log(prior[prior > 0]).sum()
        return _Solution(values.reshape(-1, 3), variances.reshape(-1, 3), -(cost + volume) / 2)


def _patches(overlap: Overlap, about_plane: bool) -> tuple[np.ndarray, np.ndarray, float]:
    """The middle and the mean difference of each patch, and the error of one."""
    cells, differences = overlap.cells, overlap.difference
    rough = overlap.off_plane(differences)
    # A spike in one survey must not move its level.
    differences = differences - rough + np.clip(rough, *np.percentile(rough, [1, 99]))
    centred = cells - cells.mean(0)
    across, along = (centred @ np.linalg.eigh(centred.T @ centred)[1]).T
    patches = [
        patch
        for strip in np.array_split(np.argsort(along, kind="stable"), _ALONG)
        for patch in np.array_split(strip[np.argsort(across[strip], kind="stable")], _ACROSS)
        if patch.size
    ]
    places = np.array([cells[patch].mean(0) for patch in patches])
    means = np.array([differences[patch].mean() for patch in patches])
    design = np.c_[np.ones(len(places)), places - places.mean(0)][:, : 3 if about_plane else 1]
    left = means - design @ np.linalg.lstsq(design, means, rcond=None)[0]
    return places, means, math.sqrt(_ALIKE * (left @ left) / (len(left) - design.shape[1]))


def _groups(count: int, overlaps: Sequence[Overlap]) -> np.ndarray:
    pairs = np.array([(overlap.first, overlap.second) for overlap in overlaps], int).reshape(-1, 2)
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    labels = csgraph.connected_components(links, directed=False)[1]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])
