"""Fit the lines' confidence to how often they are right, in worlds that the network never saw."""

from __future__ import annotations

import multiprocessing

import numpy as np
from scipy import ndimage, optimize, special

from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.structures.likelihood import mark_field
from potential_fields.algorithms.structures.network import ARTEFACT, KINDS, OFFSET, WEIGHTS
from potential_fields.algorithms.structures.structure_map import find_candidates
from potential_fields.algorithms.tracing.ridges import sample_at

from .examples import simulate
from .world import WINDOW

SEEDS = range(1_000_000, 1_000_300)
# A vertex is right within this many cells of the crest of a true mark.
_TOLERANCE, _CREST = 2.0, 0.5


def judged_lines(seed: int) -> np.ndarray:
    """For each line drawn in this world: its kind, length, share that is right, and evidence."""
    world, survey = simulate(seed)
    with monitor.noted():
        marked = mark_field(Grid(survey.values, 1, 1), world.gravity)
        drawn = find_candidates(marked)
    truth = world.marks[(slice(None), *WINDOW)]
    # A contact, a ridge or a trough is right on any line of the geology, a fault included.
    images = {OFFSET: truth[OFFSET], ARTEFACT: survey.artefacts}
    cells, right = drawn.lines.points * marked.working.cell_size, np.zeros(len(drawn.lines))
    for kind in np.unique(drawn.kind):
        crests = images.get(kind, truth[:ARTEFACT].max(0)) > _CREST
        if crests.any():
            near = sample_at(ndimage.distance_transform_edt(~crests), cells) < _TOLERANCE
            right = np.where(drawn.kind == kind, drawn.lines.mean(near.astype(float)), right)
    return np.column_stack([drawn.kind, drawn.lines.lengths, right, drawn.evidence])


def logistic_fit(lines: np.ndarray) -> np.ndarray:
    """Each line counts by its length."""
    length, right, evidence = lines[:, 1], lines[:, 2], lines[:, 3:]

    def entropy(terms: np.ndarray) -> tuple[float, np.ndarray]:
        odds, share = evidence @ terms, length / length.sum()
        loss = share @ (np.logaddexp(0, odds) - right * odds)
        return loss, (share * (special.expit(odds) - right)) @ evidence

    return optimize.minimize(entropy, np.zeros(evidence.shape[1]), jac=True).x


def main() -> None:
    with multiprocessing.get_context("spawn").Pool() as pool:
        lines = np.vstack(pool.map(judged_lines, SEEDS))
    terms = np.array([logistic_fit(lines[lines[:, 0] == kind]) for kind in range(len(KINDS))])
    for name, own in zip(KINDS, terms):
        print(name, own.round(2))
    with np.load(WEIGHTS) as stored:
        weights = dict(stored)
    np.savez_compressed(WEIGHTS, **{**weights, "confidence": terms.astype(np.float32)})


if __name__ == "__main__":
    main()
