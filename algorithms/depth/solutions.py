"""What the depth methods return."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core import monitor
from ..core.round_numbers import rounded


@dataclass(frozen=True, eq=False)
class Solutions:
    """Sources at `points`, which are (east, north) metres from the centre of the first cell.

    `depth` is metres below the ground. `fields` holds the method's other columns by name, and
    `dropped` how many candidates each rule took, in the order of the rules.
    """

    points: np.ndarray
    depth: np.ndarray
    fields: dict[str, np.ndarray]
    dropped: dict[str, int]

    def __len__(self) -> int:
        return self.depth.size


def chosen(sentence: str, given: float | None, automatic: float) -> float:
    """Metres. Unless they were given, they go to the log at the {} of `sentence`."""
    if given is None:
        monitor.choice(sentence.format(rounded(automatic)))
    return automatic if given is None else given


def apply_rules(failures: dict[str, np.ndarray]) -> tuple[np.ndarray, dict[str, int]]:
    """Which candidates pass every rule, and how many fell at each, counted at their first."""
    kept = np.ones(len(next(iter(failures.values()))), bool)
    dropped = {}
    for rule, fails in failures.items():
        dropped[rule] = int(np.count_nonzero(kept & fails))
        kept &= ~fails
    return kept, dropped


def log_outcome(candidates: str, dropped: dict[str, int], kept: int) -> None:
    for rule, count in dropped.items():
        if count:
            monitor.info(f"{candidates.capitalize()} dropped because they {rule}: {count:,}.")
    monitor.info(f"Solutions kept: {kept:,}.")
