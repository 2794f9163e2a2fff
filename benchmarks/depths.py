"""Every depth method on every case of the test geology: python -m benchmarks.depths."""

from __future__ import annotations

import warnings
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.polylines import Polylines
from potential_fields.algorithms.depth.profiles.profile_depth import ProfileSolutions
from potential_fields.algorithms.depth.solutions import Solutions
from potential_fields.algorithms.modelling.geology import Geology
from scripts.pages import publish, table

UNSEEN_SEEDS = range(1000, 1005)
CASES = (
    "dykes",
    "reversed dykes",
    "deep dykes",
    "demagnetised zones",
    "blocks",
    "blocks in a host",
    "gridded noise",
    "dykes over blocks",
    "contacts dipping 60°",
    "contacts dipping 30°",
    "gravity contacts dipping 60°",
    "gravity contacts dipping 30°",
    "basin",
)
_NEAR_CELLS = 4


def roughly_drawn(geology: Geology, cells: float, seed: int = 0) -> Polylines:
    """The true lines, each moved sideways by up to so many cells."""
    lines, cell = geology.lines, geology.grid.cell_size
    along = lines.headings(lines.chainage, lines.owner, 4 * cell)
    shift = np.random.RandomState(seed).uniform(-cells, cells, len(lines))[lines.owner] * cell
    return lines.with_points(lines.points + shift[:, None] * along[:, ::-1] * (1, -1))


def along_lines(geology: Geology, cells: float = 3) -> ProfileSolutions:
    return pf.profile_depth(geology.grid, roughly_drawn(geology, cells), gravity=geology.gravity)


def errors(geology: Geology, found: Solutions) -> np.ndarray:
    """Relative errors of the solutions that belong to, or else lie near, a true line."""
    depths = np.array([line.depth for line in geology.truth])
    if isinstance(found, ProfileSolutions):
        return found.depth / depths[found.line] - 1
    truth = geology.lines.resampled(geology.grid.cell_size)
    distance, nearest = cKDTree(truth.points).query(found.points)
    near = distance < _NEAR_CELLS * geology.grid.cell_size
    return found.depth[near] / depths[truth.owner[nearest[near]]] - 1


def coverage(geology: Geology, found: Solutions) -> float:
    """The share of the true lines' length that has a solution near it."""
    cell = geology.grid.cell_size
    distance = cKDTree(found.points).query(geology.lines.resampled(cell).points)[0]
    return float(np.mean(distance < _NEAR_CELLS * cell))


def holds_truth(geology: Geology, found: ProfileSolutions) -> np.ndarray:
    truth = np.array([line.depth for line in geology.truth])[found.line]
    return (found.fields["depth_min"] <= truth) & (truth <= found.fields["depth_max"])


def _of_structures(geology: Geology) -> Solutions:
    found = pf.find_structures(geology.grid, gravity=geology.gravity)
    depth = found.depth[found.lines.owner]
    return Solutions(found.lines.points[depth > 0], depth[depth > 0], {}, {})


def _told_the_index(geology: Geology) -> Solutions:
    index = (geology.truth[0].kind != "contact") - geology.gravity
    return pf.euler_deconvolution(geology.grid, index, gravity=geology.gravity)


def _as_magnetics(geology: Geology) -> pf.Grid:
    return pf.vertical_derivative(geology.grid) if geology.gravity else geology.grid


METHODS: dict[str, Callable[[Geology], Solutions]] = {
    "`profiledepth`": along_lines,
    "`structures`": _of_structures,
    "`sourceparameters`": lambda g: pf.source_parameters(g.grid, gravity=g.gravity),
    "`euler`, told the index": _told_the_index,
    "`euler`, finding it": lambda g: pf.euler_deconvolution(g.grid, None, gravity=g.gravity),
    "`improvedeuler`": lambda g: pf.improved_euler_deconvolution(g.grid),
    "`tiltdepth`": lambda g: pf.tilt_depth(pf.Derivatives(_as_magnetics(g), g.grid.cell_size)),
}


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows, held = [], []
    for name in CASES:
        cases, cells = [pf.make_geology(name, seed) for seed in UNSEEN_SEEDS], []
        for method in METHODS.values():
            error = 100 * np.concatenate([errors(case, method(case)) for case in cases])
            summary = (
                f"{np.median(np.abs(error)):.0f} ({np.median(error):+.0f})"
                if error.size > 20
                else "none"
            )
            cells.append(summary.replace("-0)", "+0)").replace("-", "−"))
        held.append(np.concatenate([holds_truth(case, along_lines(case)) for case in cases]))
        rows.append((name, f"{held[-1].mean():.0%}", *cells))
    rows.append(("all", f"{np.concatenate(held).mean():.0%}", *[""] * len(METHODS)))
    publish("accuracy.md", "geology depths", table(("Geology", "In range", *METHODS), rows))


if __name__ == "__main__":
    main()
