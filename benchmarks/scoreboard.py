"""Precision, recall and F1 of every filter and of the consensus, on models with known edges."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.edges.catalogue import EDGE_FILTERS
from potential_fields.algorithms.modelling.catalogue import MODELS, Model
from potential_fields.algorithms.modelling.synthetic import model_grid, model_outlines
from potential_fields.algorithms.tracing.consensus import quiet_derivatives
from potential_fields.algorithms.tracing.filter_comparison import (
    TOLERANCE_CELLS,
    detectable_part,
    try_filters,
)
from potential_fields.algorithms.tracing.overlap import Score, score_lines
from scripts.pages import publish, table

from .random_blocks import random_survey

# The consensus was tuned on seeds below 20.
UNSEEN_SEEDS = range(1000, 1040)


def at_the_pole(model: Model, noise: float = 0) -> pf.Grid:
    grid = model_grid(model, noise, seed=2)
    return (
        pf.reduce_to_pole(grid, model.field, model.magnetization) if model.magnetization else grid
    )


def published_trials() -> Iterator[tuple[str, pf.Grid, Polylines]]:
    """Each model clean, and with its published noise if it has one."""
    for model in MODELS:
        for noise in sorted({0, model.noise}):
            name = f"{model.name}, {noise:g} %" if noise else model.name
            yield name, at_the_pole(model, noise), model_outlines(model)


def score_image(image: pf.Grid, truth: Polylines, feature: int = 0) -> Score:
    lines = pf.trace_lineaments(image, feature).lines
    return score_lines(lines, truth, TOLERANCE_CELLS * image.cell_size)


def score_filters(d: pf.Derivatives, truth: Polylines) -> dict[str, Score]:
    return {
        trial.declared.id: trial.score for trial, _ in try_filters(d, EDGE_FILTERS, truth, None)
    }


def main() -> None:
    default, smoothed, higher = {}, {}, {}
    for name, grid, truth in published_trials():
        spectrum, cell = pf.Spectrum(grid), grid.cell_size
        consensus = {"edgeconsensus": score_image(pf.edge_consensus(spectrum), truth)}
        default[name] = {**consensus, **score_filters(pf.Derivatives(spectrum, cell), truth)}
        smoothed[name] = {**consensus, **score_filters(quiet_derivatives(spectrum, cell), truth)}
        higher[name] = {
            "edgeconsensus": score_image(pf.edge_consensus(spectrum, upward=4 * cell), truth),
            **score_filters(pf.Derivatives(spectrum, 4 * cell), truth),
        }

    def mean(runs: dict[str, dict[str, Score]], method: str, noisy: bool | None = None) -> float:
        return np.mean(
            [run[method].f1 for name, run in runs.items() if noisy in (None, "%" in name)]
        )

    methods = sorted(next(iter(default.values())), key=lambda method: -mean(default, method))
    columns = [(default, None), (default, False), (default, True), (smoothed, None), (higher, None)]
    titles = (
        "Method",
        "All",
        "Clean",
        "Noisy",
        "All, with the consensus's smoothing",
        "All, continued 4 cells",
    )
    rows = [
        (f"`{m}`", *(f"{mean(runs, m, noisy):.2f}" for runs, noisy in columns)) for m in methods
    ]
    publish("scoreboard.md", "means", table(titles, rows))
    for noisy in (False, True):
        names = [name for name in default if ("%" in name) == noisy]
        cells = {m: [default[name][m] for name in names] for m in methods}
        rows = [
            (
                f"`{m}`",
                *(
                    f"{100 * s.precision:.0f}/{100 * s.recall:.0f}/**{100 * s.f1:.0f}**"
                    for s in cells[m]
                ),
            )
            for m in methods
        ]
        print(table(("Precision/recall/F1, %", *names), rows), end="\n\n")

    scores = []
    for seed in UNSEEN_SEEDS:
        grid, truth = random_survey(seed)
        scores.append(score_image(pf.edge_consensus(grid), detectable_part(truth, grid)).f1)
    groups = {"all": scores, "magnetic": scores[1::2], "gravity": scores[::2]}
    rows = [
        (name, len(f1), f"{np.mean(f1):.3f}", f"{min(f1):.2f}", sum(value >= 0.9 for value in f1))
        for name, f1 in groups.items()
    ]
    publish(
        "scoreboard.md",
        "random",
        table(("Surveys", "Count", "Mean F1", "Worst F1", "With F1 ≥ 0.9"), rows),
    )


if __name__ == "__main__":
    main()
