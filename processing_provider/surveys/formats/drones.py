"""What the tables of the Geometrics MagArrow and the Sensys MagDrone mean."""

from __future__ import annotations

import re

import numpy as np

from ....algorithms.core import monitor
from .table import Table

# Seconds between fixes, or beyond the last, over which a position is still worked out.
_LONGEST_WITHOUT_FIX, _LONGEST_HOLD = 5.0, 1.0


def _titled(table: Table, pattern: str) -> list[str]:
    return [title for title in table.columns if re.match(pattern, title, re.I)]


def explain_drone_log(table: Table) -> None:
    if {"Mag", "MagValid"} <= set(table.columns):
        _magarrow(table)
    elif all(_titled(table, p) for p in (r"Timestamp \[ms", "B1x", "B1y", "B1z", "Lat", "Lon")):
        _magdrone(table)


def _magarrow(table: Table) -> None:
    table.kind, table.utc_offset = "a MagArrow log", 0.0
    table.roles["value"], table.units["Mag"] = "Mag", "nT"
    if invalid := np.count_nonzero(bad := table.numbers("MagValid") == 0):
        monitor.warn(f"MagValid marks {invalid:,} readings as invalid. Their value is NULL.")
        table.numbers("Mag")[bad] = np.nan
    if "Altitude" in table.columns:
        table.roles["height"], height = "Altitude", table.numbers("Altitude")
        if (known := np.isfinite(height)).any():
            height[:] = np.interp(table.rows, table.rows[known], height[known])


def _magdrone(table: Table) -> None:
    table.kind, table.utc_offset = "a MagDrone log", 0.0
    for sensor in range(1, 10):
        if len(parts := _titled(table, rf"B{sensor}[xyz]\b")) == 3:
            table.columns[f"B{sensor}"] = np.sqrt(sum(table.numbers(part) ** 2 for part in parts))
            table.units[f"B{sensor}"] = "nT"
    table.roles["value"] = "B1"
    monitor.info("B1, B2 and so on are the norms of the fluxgates. VALUE_COLUMN chooses one.")
    clock = table.numbers(_titled(table, "Timestamp")[0]) / 1000
    places = [
        table.numbers(title) for p in ("Lat", "Lon", "Alt") for title in _titled(table, p)[:1]
    ]
    fixed = np.isfinite(places[0] + places[1] + clock) & ((places[0] != 0) | (places[1] != 0))
    fixes = np.flatnonzero(fixed)[np.argsort(clock[fixed])]
    if fixes.size:
        times = np.r_[-np.inf, clock[fixes], np.inf]
        after = np.searchsorted(times, np.nan_to_num(clock)).clip(1, times.size - 1)
        since, until = clock - times[after - 1], times[after] - clock
        placed = (since + until <= _LONGEST_WITHOUT_FIX) | (
            np.minimum(since, until) <= _LONGEST_HOLD
        )
        for column in places:
            column[:] = np.where(placed, np.interp(clock, clock[fixes], column[fixes]), np.nan)
    for role, pattern in (("date", "GPS ?Date"), ("time", r"GPS ?Time.*hh")):
        table.roles.update((role, title) for title in _titled(table, pattern))
