"""The structure map against realistic geology: python -m benchmarks.structures."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.catalogue import GEOLOGIES
from potential_fields.algorithms.modelling.geology import Geology
from potential_fields.algorithms.modelling.synthetic import gridded_noise
from potential_fields.algorithms.structures.confidence import confidence_from
from potential_fields.algorithms.structures.network import ARTEFACT
from potential_fields.algorithms.structures.structure_map import Structures
from potential_fields.algorithms.tracing.filter_comparison import TOLERANCE_CELLS, detectable_part
from potential_fields.algorithms.tracing.overlap import Score, score_lines, stretches_near
from scripts.pages import publish, table
from training.calibrate import judged_lines

# The method was tuned on seeds below 10.
UNSEEN_SEEDS = range(1000, 1010)
# Neither trained on nor used to fit the confidence.
UNSEEN_WORLDS = range(2_000_000, 2_000_100)


class Marks(NamedTuple):
    """`right_kind` is a share of the matched length, and `right` one of each line counted."""

    score: Score
    right_kind: float
    confidence: np.ndarray
    length: np.ndarray
    right: np.ndarray


def structures_of(grid: pf.Grid, **options: object) -> Structures:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return pf.find_structures(grid, **options)


def mark(geology: Geology, found: Structures) -> Marks:
    """Where the truth is faults in beds, only offsets count, and must agree in strike to 30°."""
    kinds, tolerance = (
        np.array([line.kind for line in geology.truth]),
        TOLERANCE_CELLS * geology.grid.cell_size,
    )
    in_beds = set(kinds) <= {"offset"}
    counted = found.kind == "offset" if in_beds else found.kind != "artefact"
    lines, angle = found.lines.select(counted), 30 if in_beds else 90
    matched = stretches_near(lines, geology.lines, tolerance, angle)
    owner = np.searchsorted(lines.chainage[lines.first], (matched.start + matched.stop) / 2) - 1
    right = np.bincount(owner, matched.stop - matched.start, len(lines))
    of_its_kind = sum(
        stretches_near(
            found.lines.select(counted & (found.kind == kind)),
            geology.lines.select(kinds == kind),
            tolerance,
            angle,
        ).length
        for kind in set(kinds)
    )
    score = score_lines(lines, detectable_part(geology.lines, geology.grid), tolerance, angle)
    return Marks(
        score,
        of_its_kind / (matched.length or 1),
        found.confidence[counted],
        lines.lengths,
        right / lines.lengths,
    )


def noise_alone(seed: int) -> pf.Grid:
    return pf.Grid(5 * gridded_noise((300, 300), (4, 4), np.random.RandomState(seed)), 50, 50)


def consensus_score(geology: Geology) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        lines = pf.trace_lineaments(pf.edge_consensus(geology.grid)).lines
    angle = 30 if geology.truth[0].kind == "offset" else 90
    truth = detectable_part(geology.lines, geology.grid)
    return score_lines(lines, truth, TOLERANCE_CELLS * geology.grid.cell_size, angle).f1


def calibration(
    title: str, confidence: np.ndarray, length: np.ndarray, right: np.ndarray
) -> Iterator[tuple]:
    for low, high in ((0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1)):
        if (own := (confidence > low) & (confidence <= high)).any():
            means = (np.average(x[own], weights=length[own]) for x in (confidence, right))
            yield title, f"{low} to {high}", np.count_nonzero(own), *(f"{m:.2f}" for m in means)


def main() -> None:
    rows, lines = [], []
    for name in GEOLOGIES:
        # The first has no faults, and the faults of the second run on where no bed shows them.
        if name in ("unfaulted beds", "dykes, faults and a granite"):
            continue
        cases = [pf.make_geology(name, seed) for seed in UNSEEN_SEEDS]
        marks = [mark(case, structures_of(case.grid, gravity=case.gravity)) for case in cases]
        f1, kind = np.array([(m.score.f1, m.right_kind) for m in marks]).T
        figures = f1.mean(), f1.min(), kind.mean(), np.mean([consensus_score(c) for c in cases])
        rows.append((name, *(f"{figure:.2f}" for figure in figures)))
        lines += [np.array(m[2:]) for m in marks]
    titles = "Geology", "Mean F1", "Worst F1", "Right kind", "`edgeconsensus`, then `lineaments`"
    publish("scoreboard.md", "structures", table(titles, rows))

    worlds = np.vstack([judged_lines(seed) for seed in UNSEEN_WORLDS])
    group, length, right = worlds[:, :3].T
    confidence = confidence_from(worlds[:, 3:], group.astype(int))
    rows = [
        *calibration(
            "Training simulator", *np.array([confidence, length, right])[:, group != ARTEFACT]
        ),
        *calibration("The models above", *np.concatenate(lines, 1)),
    ]
    titles = "Lines of", "Confidence", "Lines", "Mean confidence", "Share of length that is right"
    publish("scoreboard.md", "confidence", table(titles, rows))

    noise = [structures_of(noise_alone(seed)).length.sum() for seed in UNSEEN_SEEDS]
    beds = [structures_of(pf.make_geology("unfaulted beds", seed).grid) for seed in UNSEEN_SEEDS]
    controls = {
        "Any line in gridded noise alone": noise,
        "Offsets in unfaulted beds": [found.length[found.kind == "offset"].sum() for found in beds],
    }
    rows = [
        (name, f"{np.mean(m) / 1000:.1f}", f"{max(m) / 1000:.1f}") for name, m in controls.items()
    ]
    publish("scoreboard.md", "controls", table(("Control", "Mean (km)", "Worst (km)"), rows))


if __name__ == "__main__":
    main()
