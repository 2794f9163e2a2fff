"""One point for each compact group of depth solutions."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..core import monitor
from ..core.round_numbers import rounded
from .solutions import Solutions

LEAST_COUNT = 5
# Solutions are first gathered in bins of this share of the radius, which bounds the work where
# thousands fall on one spot.
_BIN_SHARE = 0.2


def cluster_solutions(solutions: Solutions, radius: float) -> Solutions:
    """Groups of solutions within `radius` metres of the densest spots, densest first.

    A group cannot grow beyond that radius, so a long dyke gives a string of them. The depth is
    the median. The fields are `spread` (of depth) and `xy_spread` (RMS distance from the
    centre), both in metres, `count`, and the median `si`.
    """
    label = _labels(solutions.points, radius)
    count = np.bincount(label)
    starts = np.cumsum(count) - count

    def median(values: np.ndarray) -> np.ndarray:
        monitor.checkpoint(1)
        ordered = values[np.lexsort((values, label))]
        return (ordered[starts + (count - 1) // 2] + ordered[starts + count // 2]) / 2

    centres = np.column_stack([median(axis) for axis in solutions.points.T])
    depth = median(solutions.depth)
    scatter = ((solutions.points - centres[label]) ** 2).sum(1)
    fields = {
        "spread": 1.4826 * median(np.abs(solutions.depth - depth[label])),
        "xy_spread": np.sqrt(np.bincount(label, scatter) / count),
        "count": count,
        "si": median(solutions.fields["si"]),
    }
    kept = count >= LEAST_COUNT
    monitor.info(
        f"The solutions form {np.count_nonzero(kept):,} clusters, each of at least {LEAST_COUNT} "
        f"within {rounded(radius)} m."
    )
    fields = {name: values[kept] for name, values in fields.items()}
    return Solutions(centres[kept], depth[kept], fields, {})


def _labels(points: np.ndarray, radius: float) -> np.ndarray:
    if len(points) == 0:
        return np.zeros(0, int)
    bins = ((points - points.min(0)) // (_BIN_SHARE * radius)).astype(np.int64)
    keys = bins[:, 0] * (bins[:, 1].max() + 1) + bins[:, 1]
    _, bin_of, weight = np.unique(keys, return_inverse=True, return_counts=True)
    spots = np.column_stack([np.bincount(bin_of, axis) / weight for axis in points.T])
    tree = cKDTree(spots, balanced_tree=False)
    label = np.full(len(spots), -1)
    groups = 0
    for seed in np.argsort(-weight, kind="stable"):
        if label[seed] < 0:
            near = np.array(tree.query_ball_point(spots[seed], radius))
            label[near[label[near] < 0]] = groups
            groups += 1
            if groups % 1000 == 0:
                monitor.checkpoint()
    return label[bin_of]
