"""A gravimeter's readings as visits to stations, and the days that those fall into."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..tide import HOUR

# A meter that rests this long starts a new day, with a level and a drift of its own.
_NIGHT = 8 * HOUR
# A pause this long ends a visit, and a longer stay counts as several.
_PAUSE, _LONGEST_VISIT = HOUR / 3, 1.25 * HOUR


class Visits(NamedTuple):
    """In order of meter and time. `station`, `meter`, `day` and `setting` count from 0.

    A setting is a day's readings at one position of the dial. A visit has `size` readings, of
    which `reading` is the first.
    """

    station: np.ndarray
    meter: np.ndarray
    day: np.ndarray
    setting: np.ndarray
    time: np.ndarray
    value: np.ndarray
    size: np.ndarray
    reading: np.ndarray


def medians(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Of the finite values in each of `count` groups, or NaN."""
    known = np.isfinite(values)
    groups, values = groups[known], values[known]
    ordered = np.r_[values[np.lexsort((values, groups))], np.nan]
    sizes = np.bincount(groups, minlength=count)
    starts = sizes.cumsum() - sizes
    middle = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    return np.where(sizes > 0, middle, np.nan)


def days_of(meter: np.ndarray, time: np.ndarray) -> np.ndarray:
    """For readings in order of meter and time."""
    return np.r_[0, np.cumsum((np.diff(meter) != 0) | (np.diff(time) > _NIGHT))]


def find_visits(
    station: np.ndarray, meter: np.ndarray, dial: np.ndarray, time: np.ndarray, value: np.ndarray
) -> Visits:
    order = np.lexsort((time, meter))
    # A file that was given twice must not count as a repeat.
    differs = np.diff([column[order] for column in (station, meter, time, value)]).any(0)
    order = order[np.r_[True, differs]]

    def stays() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each starts, and each reading's seconds from its stay's start and to its end."""
        moved = np.diff([station[order], meter[order], dial[order]]).any(0)
        starts = np.r_[True, moved | (np.diff(time[order]) > _PAUSE)]
        stay = starts.cumsum() - 1
        first, last = time[order][starts], time[order][np.r_[starts[1:], True]]
        return starts, time[order] - first[stay], last[stay] - time[order]

    # A meter that was left to read all night ends one day and starts the next.
    _, since, until = stays()
    order = order[(since + until < _NIGHT + HOUR) | (np.minimum(since, until) < HOUR / 2)]
    starts, since, _ = stays()
    starts[1:] |= np.diff(since // _LONGEST_VISIT) != 0
    visit, first = starts.cumsum() - 1, order[starts]
    day = days_of(meter[order], time[order])[starts]
    setting = np.unique(np.column_stack([day, dial[first]]), axis=0, return_inverse=True)[1]
    time, value = (medians(visit, column[order], first.size) for column in (time, value))
    return Visits(
        station[first], meter[first], day, setting.ravel(), time, value, np.bincount(visit), first
    )


def untied(station: np.ndarray, level: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The stations that no chain of shared `level`s leads to from one that is `known`."""
    group = groups_of(station, level)
    return np.flatnonzero(~np.isin(group, group[known]))


def groups_of(station: np.ndarray, level: np.ndarray) -> np.ndarray:
    """For each station, a number that all which are tied to it share."""
    count = station.max() + 1
    size = count + level.max() + 1
    links = sparse.coo_matrix((np.ones(station.size), (station, count + level)), (size, size))
    return connected_components(links, directed=False)[1][:count]


def lines_name_stations(
    station: np.ndarray, line: np.ndarray, meter: np.ndarray, time: np.ndarray
) -> bool:
    """Whether station 100 of one line is another place than station 100 of the next.

    Some crews count their loops or days in the line's number, and never go back to an old one.
    On a grid they do, each time that they read the base.
    """
    order = np.flatnonzero(line != "")
    station, line, meter = (
        np.unique(column[order].astype(str), return_inverse=True)[1]
        for column in (station, line, meter)
    )
    if not order.size or len(set(zip(line, station))) == station.max() + 1:
        return False
    time = time[order]
    order = np.lexsort((time, meter))
    day, line = days_of(meter[order], time[order]), line[order]
    runs = 1 + np.count_nonzero(np.diff([day, line]).any(0))
    return runs > len(set(zip(day, line)))
