"""A table's column of readings: which it is, its unit, and the numbers that only mark its gaps."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...algorithms.core import monitor
from ..files.dummies import is_dummy
from . import columns
from .formats.table import Table

# A repeated round number marks gaps if it lies this many times the others' range beyond them.
_APART_RANGES = 3


def value_column(
    table: Table,
    given: str | None,
    parameter: str,
    taken: Iterable[str | None],
    as_base: bool = False,
) -> str:
    if given:
        return columns.named(parameter, given, table.columns, table.name)
    step, taken = 1 + table.rows.size // 2000, set(taken)
    samples = {
        t: c[::step] for t, c in table.columns.items() if c.dtype != object and t not in taken
    }
    return table.roles.get("value") or columns.value_column(samples, parameter, table.name, as_base)


def without_dummies(values: np.ndarray, title: str, round_too: bool = False) -> np.ndarray:
    """In place. With `round_too`, also such as 50000 where it recurs far from all the rest."""
    for _ in range(2):
        ends = {np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)}
        marks = [
            end
            for end in filter(np.isfinite, ends)
            if is_dummy(end, values) or (round_too and _is_round_mark(end, values))
        ]
        for mark in marks:
            blank(values, values == mark, f"of {mark:.12g} in '{title}' mark gaps")
        if not marks:
            break
    return values


def _is_round_mark(end: float, values: np.ndarray) -> bool:
    if abs(end) < 5000 or float(f"{end:.0e}") != end or np.count_nonzero(values == end) < 2:
        return False
    others = values[np.isfinite(values) & (values != end)]
    return bool(
        others.size > 10 and np.abs(others - end).min() > _APART_RANGES * np.ptp(others) > 0
    )


def blank(values: np.ndarray, gaps: np.ndarray, reason: str) -> None:
    if count := np.count_nonzero(gaps):
        monitor.warn(f"{count:,} values {reason}, and are NULL.")
        values[gaps] = np.nan
