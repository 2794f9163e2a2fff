"""The floor of random basins against the truth, and its time: python -m benchmarks.basins."""

from __future__ import annotations

import time
from typing import Callable, NamedTuple

import numpy as np
from scipy import ndimage

from potential_fields import algorithms as pf
from scripts.pages import publish, table

from . import fields, random_basins
from .random_basins import Floor, bowls, graben, trough

UNSEEN_SEEDS = range(1000, 1005)
SIDE, LARGE_SIDE, WIDTH = 128, 1024, 31_750.0


class Case(NamedTuple):
    """`noise` is in mGal. With `outcrop` or `wells`, the gravity stands on a regional field."""

    basin: Callable[[int], Floor] = bowls
    decay: float | None = None
    noise: float = 0.05
    gaps: bool = False
    outcrop: bool = False
    wells: int = 0


CASES = {
    "Bowls 1.5 to 3 km deep, no noise": Case(noise=0),
    "Bowls, fading contrast, no noise": Case(decay=3000, noise=0),
    "Bowls": Case(),
    "Bowls, fading contrast": Case(decay=3000),
    "Bowls, noise of 0.5 mGal": Case(noise=0.5),
    "Bowls on a regional field, with outcrop round them": Case(outcrop=True),
    "Bowls on a regional field, with 12 wells alone": Case(wells=12),
    "Bowls cut by a ragged outline and a hole 3 km wide": Case(gaps=True),
    "A trough that runs off both ends of the grid": Case(trough),
    "That trough, cut by the ragged outline": Case(trough, gaps=True),
    "A graben within faults that dip at 60°": Case(graben),
}


def survey(case: Case, seed: int, side: int = SIDE) -> tuple[pf.Grid, dict, np.ndarray]:
    """The grid, the other arguments of `basement_depth`, and the true depth."""
    random, floor, cell = np.random.RandomState(seed), case.basin(seed), WIDTH / (SIDE - 1)
    beyond = SIDE if case.basin is trough else 0
    values = random_basins.gravity(floor, (SIDE, SIDE), (cell, cell), -400, case.decay, beyond)
    values, cell = ndimage.zoom(values, side / SIDE, mode="nearest"), WIDTH / (side - 1)
    x, y = fields.coordinates(values.shape, cell)
    values += case.noise * random.standard_normal(values.shape)
    truth, arguments = floor(x, y), {"decay": case.decay}
    if case.outcrop or case.wells:
        values += -183 + 3e-4 * x - 2e-4 * y + 2 * np.sin(x / 12e3 + y / 15e3)
    if case.outcrop:
        arguments["outcrop"] = (truth == 0) & (np.hypot(x, y) > 13e3)
    if case.wells:
        places = random.uniform(-13e3, 13e3, (case.wells, 2))
        arguments["wells"] = np.c_[places - (x[0, 0], y[0, 0]), floor(*places.T)]
    if case.gaps:
        beyond_outline = x + y > 9000 + 1500 * np.sin(x / 1500)
        values[beyond_outline | (np.hypot(x + 3000, y + 1000) < 1500)] = np.nan
    return pf.Grid(values, cell, cell), arguments, truth


def errors(case: Case, seed: int) -> tuple[float, float]:
    """The mean over the fill, and the worst anywhere, in per cent of the greatest depth."""
    grid, arguments, truth = survey(case, seed)
    error = 100 * np.abs(pf.basement_depth(grid, **arguments).depth.values - truth) / truth.max()
    return float(np.nanmean(error[truth > 0])), float(np.nanmax(error))


def seconds(case: Case) -> float:
    grid, arguments, _ = survey(case, UNSEEN_SEEDS[0], LARGE_SIDE)
    start = time.process_time()
    pf.basement_depth(grid, **arguments)
    return time.process_time() - start


def main() -> None:
    rows = []
    for name, case in CASES.items():
        mean, worst = np.array([errors(case, seed) for seed in UNSEEN_SEEDS]).T
        rows.append((name, f"{mean.mean():.2f}", f"{worst.max():.1f}"))
    plain, held = seconds(Case()), seconds(Case(decay=3000, outcrop=True, wells=12))
    text = (
        f"{table(('Basin', 'Mean error %', 'Worst cell %'), rows)}\n\n"
        f"A grid of {LARGE_SIDE}² cells takes {plain:.0f} s of processor time. With a fading "
        f"contrast, outcrop and 12 wells it takes {held:.0f} s."
    )
    publish("accuracy.md", "basins", text)


if __name__ == "__main__":
    main()
