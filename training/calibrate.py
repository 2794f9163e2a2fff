"""Fit the lines' confidence to how often they are right, in worlds that the network never saw."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterable

import numpy as np
from scipy import ndimage, optimize, special

from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.structures.confidence import BROAD_CONTACT
from potential_fields.algorithms.structures.likelihood import mark_field
from potential_fields.algorithms.structures.network import ARTEFACT, KINDS, OFFSET, WEIGHTS
from potential_fields.algorithms.structures.structure_map import find_candidates
from potential_fields.algorithms.tracing.ridges import sample_at

from .chance import Chance
from .examples import GRAVITY_SHARE, simulate
from .world import WINDOW

SEEDS = range(1_000_000, 1_000_240)
GRAVITY_SEEDS = range(1_100_000, 1_100_900)
# A vertex is right within this many cells of the crest of a true mark.
_TOLERANCE, _CREST = 2.0, 0.5
# A broad contact is placed no better than this.
_BROAD_TOLERANCE = 6.0


def judged_lines(seed: int) -> np.ndarray:
    """For each line drawn in this world: its group, length, share that is right, and evidence."""
    world, survey = simulate(seed)
    with monitor.noted():
        marked = mark_field(Grid(survey.values, 1, 1), world.gravity)
        drawn = find_candidates(marked)
    truth = world.marks[(slice(None), *WINDOW)]
    # A contact, a ridge or a trough is right on any line of the geology, a fault included.
    images = {OFFSET: truth[OFFSET], ARTEFACT: survey.artefacts}
    cells, right = drawn.lines.points * marked.working.cell_size, np.zeros(len(drawn.lines))
    tolerance = np.where(drawn.group == BROAD_CONTACT, _BROAD_TOLERANCE, _TOLERANCE)[
        drawn.lines.owner
    ]
    for kind in np.unique(drawn.kind):
        crests = images.get(kind, truth[:ARTEFACT].max(0)) > _CREST
        if crests.any():
            near = sample_at(ndimage.distance_transform_edt(~crests), cells) < tolerance
            right = np.where(drawn.kind == kind, drawn.lines.mean(near.astype(float)), right)
    return np.column_stack([drawn.group, drawn.lines.lengths, right, drawn.evidence])


def logistic_fit(lines: np.ndarray) -> np.ndarray:
    """Each line counts by its length."""
    length, right, evidence = lines[:, 1], lines[:, 2], lines[:, 3:]

    def entropy(terms: np.ndarray) -> tuple[float, np.ndarray]:
        odds, share = evidence @ terms, length / length.sum()
        loss = share @ (np.logaddexp(0, odds) - right * odds)
        return loss, (share * (special.expit(odds) - right)) @ evidence

    return optimize.minimize(entropy, np.zeros(evidence.shape[1]), jac=True).x


def _is_gravity(seed: int) -> bool:
    return Chance(seed).happens(GRAVITY_SHARE)


def _store(terms: np.ndarray) -> None:
    with np.load(WEIGHTS) as stored:
        weights = dict(stored)
    np.savez_compressed(WEIGHTS, **{**weights, "confidence": terms.astype(np.float32)})


def _fitted(seeds: Iterable[int], groups: Iterable[int]) -> list[np.ndarray]:
    with multiprocessing.get_context("spawn").Pool() as pool:
        lines = np.vstack(pool.map(judged_lines, seeds))
    return [logistic_fit(lines[lines[:, 0] == group]) for group in groups]


def main() -> None:
    terms = np.zeros((BROAD_CONTACT + 1, 3))
    _store(terms)
    terms[:BROAD_CONTACT] = _fitted(SEEDS, range(BROAD_CONTACT))
    # Broad contacts are drawn only where the network is unsure, so they are fitted after it.
    _store(terms)
    terms[BROAD_CONTACT:] = _fitted(filter(_is_gravity, GRAVITY_SEEDS), [BROAD_CONTACT])
    _store(terms)
    for name, own in zip((*KINDS, "broad contact"), terms):
        print(name, own.round(2))


if __name__ == "__main__":
    main()
