"""The fields of a layer of readings, and its lines and ties where the source does not give them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.surveys.layout.lines import find_ties, split_lines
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
    """The readings with lines and ties, the lines' names, and the turns if it split them."""
    turns = None
    if len(names) < 2:
        line = split_lines(readings)
        if line.max(initial=NO_LINE) >= len(names):
            readings, turns = replace(readings, line=line), line < 0
            names = [str(number + 1) for number in range(readings.line_count)]
            monitor.info(
                f"The track was split into {len(names)} lines by its heading and its gaps. "
                f"{turns.sum():,} readings lie in the turns."
            )
        elif not names:
            monitor.info("The readings follow no lines, so they are taken as scattered stations.")
    readings = replace(readings, tie=find_ties(readings) if ties is None else ties)
    if names:
        tied = [names[number] for number in np.unique(readings.line[readings.tie]) if number >= 0]
        listed = f": {', '.join(tied[:30])}{'…' if len(tied) > 30 else ''}" if tied else ""
        monitor.info(
            f"{len(readings):,} readings on {len(names)} lines. {len(tied)} are ties{listed}."
        )
    return readings, names, turns


def line_fields(readings: Readings, names: list[str]) -> dict[str, np.ndarray]:
    known = np.isfinite(readings.time)
    time = np.rint(np.where(known, readings.time, 0) * 1000).astype("datetime64[ms]")
    time[~known] = np.datetime64("NaT")
    return {
        "line": np.array([*names, None], object)[readings.line],
        "tie": readings.tie.astype(np.int8),
        "time": time,
    }
