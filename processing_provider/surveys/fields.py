"""The fields of a layer of readings, and its lines and ties where the source does not give them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.surveys.layout.lines import find_lines, find_ties
from ...algorithms.surveys.layout.plan import Plan
from ...algorithms.surveys.readings import NO_LINE, Readings

# What each correction took off. `lag` is the delay in seconds, and `offset` in metres.
CORRECTIONS = ("spike", "diurnal", "lag", "offset", "heading", "aircraft", "igrf", "level")
RESERVED = (
    "line",
    "tie",
    "time",
    "height",
    "raw",
    "value",
    "turn",
    "unit",
    "reason",
    "fid",
    "geom",
    *CORRECTIONS,
)


class Labels:
    """Numbers the lines' names as they come, batch by batch."""

    def __init__(self) -> None:
        self._codes: dict[object, int] = {None: NO_LINE, "": NO_LINE}
        self.names: list[str] = []

    def codes(self, labels: Sequence[object]) -> np.ndarray:
        labels = [label if label == label else None for label in labels]
        for label in dict.fromkeys(labels):
            if label not in self._codes:
                self._codes[label] = len(self.names)
                self.names.append(f"{label:.15g}" if isinstance(label, float) else str(label))
        return np.fromiter(map(self._codes.__getitem__, labels), np.int32, len(labels))


def with_lines(
    readings: Readings, names: list[str], ties: np.ndarray | None
) -> tuple[Readings, list[str], np.ndarray | None]:
    """The readings with lines and ties, the lines' names, and the turns if it found any anew."""
    line, turns = find_lines(readings), None
    if line is not readings.line:
        if len(names) < 2:
            off, names = line < 0, [str(number + 1) for number in range(line.max() + 1)]
            monitor.info(f"The track was split into {len(names):,} lines by its turns and gaps.")
        else:
            off, names = (line < 0) & (readings.line >= 0), _renamed(readings.line, line, names)
        was_named, readings = readings.line_count > 1, replace(readings, line=line)
        # The bends of a road or a wandering track are no turns, and are gridded with the rest.
        if off.any() and Plan(readings).main_block:
            turns = off
            monitor.info(f"{turns.sum():,} readings lie in the turns, and belong to no line.")
        elif not was_named:
            turns = np.zeros(len(readings), bool)
    elif not names:
        monitor.info("The readings follow no lines, so they are taken as scattered stations.")
    readings = replace(readings, tie=find_ties(readings) if ties is None else ties)
    if names:
        tied = [names[number] for number in np.unique(readings.line[readings.tie]) if number >= 0]
        monitor.info(
            f"There are {len(readings):,} readings on {len(names):,} lines. "
            + (
                f"Tie lines ({len(tied):,}): {_listed(tied, 30)}."
                if tied
                else "None is a tie line."
            )
        )
    return readings, names, turns


def _renamed(named: np.ndarray, line: np.ndarray, names: list[str]) -> list[str]:
    """Each line's name, with a count where several lines had one name."""
    source = np.zeros(line.max() + 2, int)
    source[line] = named
    given = [names[number] for number in source[:-1]]
    shared = [name for name, count in Counter(given).items() if count > 1]
    counts, taken, found = dict.fromkeys(shared, 0), set(given), []
    for name in given:
        new = name
        while name in counts and new in taken:
            counts[name] += 1
            new = f"{name} ({counts[name]})"
        found.append(new)
    if shared:
        monitor.info(
            f"Some line names each stand for several lines: {_listed(shared, 5)}. Those lines are "
            f"told apart as '{shared[0]} (1)', '{shared[0]} (2)' and so on."
        )
    return found


def _listed(names: list[str], most: int) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def line_fields(readings: Readings, names: list[str]) -> dict[str, np.ndarray]:
    known = np.isfinite(readings.time)
    time = np.rint(np.where(known, readings.time, 0) * 1000).astype("datetime64[ms]")
    time[~known] = np.datetime64("NaT")
    return {
        "line": np.array([*names, None], object)[readings.line],
        "tie": readings.tie.astype(np.int8),
        "time": time,
    }
