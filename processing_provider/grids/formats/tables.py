"""Tables of x, y and one or more values that lie on a regular grid."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...files.text_numbers import is_gap, parse_numbers, with_decimal_points
from ...memory import require_memory
from .axes import EAST, NORTH, Role, even_axis, metres_named_in, role_of
from .stored import StoredGrid

_NUMBER = r'"?[-+]?[.,]?\d[\d.,]*(?:[eEdD][-+]?\d+)?"?'
_APART = r"[ \t]*[ \t,;|][ \t]*"
_TWO_NUMBERS = rf"{_NUMBER}{_APART}{_NUMBER}[ \t]*[ \t,;|].*"
# Rows that start with their coordinates, and else rows that start with names.
_DATA_LINES = (
    re.compile(rf"^[ \t]*{_TWO_NUMBERS}", re.M),
    re.compile(rf"^[ \t]*(?:[^\s,;|#/]{{1,40}}{_APART}){{1,3}}{_TWO_NUMBERS}", re.M),
)
_SEMICOLONS = "With decimal commas, separate the columns by semicolons."


def looks_like_table(head: str) -> bool:
    lines = [line[:300] for line in head.splitlines()[:-1] if line.strip()][-40:]
    return any(
        sum(bool(kind.match(line)) for line in lines) > 0.8 * len(lines) for kind in _DATA_LINES
    )


def open_table(text: str, name: str, north_first: bool = False) -> StoredGrid:
    """Each column of values is a band. `north_first` serves where no title tells the axes."""
    first = next(filter(None, (kind.search(text, 0, 1 << 17) for kind in _DATA_LINES)), None)
    if not first:
        raise InputError(
            f"'{name}' has no lines of x, y and value. Export it with those three columns."
        )
    spaced = len([word for word in first[0].split() if word.strip(",") == word]) >= 3
    mark = next((mark for mark in ";|\t" if mark in first[0].strip(" ")), " " if spaced else ",")
    lines = [
        line.strip(" ")
        for line in text[first.start() :].splitlines()
        if line.strip(' \t,;|"') and line.lstrip()[0] not in "#/"
    ]
    numeric = _numeric_columns(lines, mark, name)
    titles = _titles(text[: first.start()], mark, numeric, name)
    table = _numbers(lines, mark, numeric, name)
    pairs = _axis_columns(titles) or [(1, 0) if north_first else (0, 1)]
    values = [i for i in range(len(titles)) if not any(i in pair for pair in pairs)]
    if mark == "," and not any(titles) and len(values) > 1 and not any("." in x for x in lines):
        raise InputError(f"In '{name}', a comma may mark decimals or a column. {_SEMICOLONS}")
    for east, north in pairs if values else ():
        if stored := _on_lattice(table[:, east], table[:, north], table[:, values], name):
            stored.columns = tuple(titles[i] or f"column {numeric[i] + 1}" for i in values)
            stored.metres = metres_named_in(titles[east]) or metres_named_in(titles[north])
            stored.in_degrees = role_of(titles[north]) == Role(NORTH, True)
            return stored
    raise InputError(
        f"The points of '{name}' do not lie on a regular grid along x and y, each with a value. "
        "Grid them first, for instance with QGIS's TIN interpolation."
    )


def _cells(lines: list[str], mark: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(lines, delimiter=mark, skipinitialspace=True)
    except csv.Error:
        raise InputError("The table has a quote that is never closed. Correct it.") from None


def _numeric_columns(lines: list[str], mark: str, name: str) -> list[int]:
    """Those that hold more numbers than words. Names and remarks are passed over."""
    rows = list(_cells(lines[:: 1 + len(lines) // 3001], mark))
    numeric = []
    for index in range(max(map(len, rows))):
        cells = [row[index].replace(" ", "") for row in rows if index < len(row)]
        cells = [cell for cell in cells if cell and not is_gap(cell)]
        if 2 * sum(bool(re.fullmatch(_NUMBER, cell)) for cell in cells) > len(cells):
            numeric.append(index)
    if len(numeric) < 3:
        raise InputError(f"'{name}' lacks three columns of numbers, for x, y and value. Add them.")
    return numeric


def _numbers(lines: list[str], mark: str, numeric: list[int], name: str) -> np.ndarray:
    rows = []
    for count, row in enumerate(_cells(lines, mark)):
        if count % 200_000 == 0:
            monitor.checkpoint()
        extra = any(re.fullmatch(_NUMBER, cell.strip()) for cell in row[numeric[-1] + 1 :])
        if len(row) <= numeric[-1] or extra:
            raise InputError(
                f"The line '{lines[count][:60]}' of '{name}' has {len(row)} columns, unlike "
                f"others. Correct it. {_SEMICOLONS}"
            )
        rows.append(" ".join(row[index].replace(" ", "") or "nan" for index in numeric))
    numbers = parse_numbers(with_decimal_points("\n".join(rows), name), name)
    if numbers.size != len(rows) * len(numeric):
        raise InputError(f"'{name}' mixes its separators. Use one between all columns.")
    return numbers.reshape(len(rows), -1)


def _titles(above: str, mark: str, numeric: list[int], name: str) -> list[str]:
    """The names of the numeric columns, from the last lines above the data that give them."""
    lines = [line.strip("#/!% ") for line in above.splitlines() if re.search(r"\w", line)]
    words = re.findall(r"[^\s,;|\"]+", lines[-1]) if lines else []
    if 1 < len(words) < 5 and all(re.fullmatch(_NUMBER, word) for word in words[-2:]):
        raise InputError(
            f"The line '{lines[-1][:60]}' of '{name}' is not x, y and value. Correct it."
        )
    options = []
    for line in lines[:-4:-1]:
        # A unit in brackets stays with its name.
        options += [*_cells([re.sub(r"\s+(?=[(\[])", "", line)], mark)]
        options.append(re.findall(r"[^\s,;|\"(\[]+(?:\s*[(\[].*?[)\]])?", line))
    options.sort(key=lambda titles: not _axis_columns(titles))
    for titles in options:
        if len(titles) > numeric[-1] and (_axis_columns(titles) or len(titles) == numeric[-1] + 1):
            return [titles[index].strip() for index in numeric]
    if options and _axis_columns(options[0]) and len(options[0]) > 2:
        raise InputError(
            f"'{name}' names {len(options[0])} columns but has {numeric[-1] + 1}. Name them all. "
            f"{_SEMICOLONS}"
        )
    return [""] * len(numeric)


def _axis_columns(titles: list[str]) -> list[tuple[int, int]]:
    """The east and north columns: the projected pair, and then the geographic one."""
    roles = [role_of(title) for title in titles]
    pairs = [
        (roles.index(Role(EAST, geographic)), roles.index(Role(NORTH, geographic)))
        for geographic in (False, True)
        if {Role(EAST, geographic), Role(NORTH, geographic)} <= set(roles)
    ]
    leading = [role and role.direction for role in roles[:2]]
    if not pairs and leading in ([NORTH, EAST], [NORTH, None], [None, EAST]):
        return [(1, 0)]
    return pairs


def _on_lattice(x: np.ndarray, y: np.ndarray, values: np.ndarray, name: str) -> StoredGrid | None:
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError(f"'{name}' has a line without coordinates. Remove it.")
    across, up = _axis(x), _axis(y)
    if across is None or up is None:
        return None
    (columns, west, width), (rows, south, height) = across, up
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > 20 * len(values):
        return None
    require_memory(shape, 16 * values.shape[1])
    bands = np.full((values.shape[1], *shape), np.nan)
    bands[:, rows, columns] = values.T
    if not np.array_equal(bands[:, rows, columns], values.T, equal_nan=True):
        raise InputError(f"'{name}' gives two values for one cell. Keep one line for each cell.")
    transform = west - width / 2, width, 0, south + (shape[0] - 0.5) * height, 0, -height
    return StoredGrid.of(bands[:, ::-1], transform)


def _axis(coordinates: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    """The cell of each coordinate, the first cell's centre, and the step."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    if distinct.size < 2:
        return None
    gaps = np.diff(distinct)
    # Counting gap by gap keeps rounded coordinates from drifting off the lattice.
    cells = np.r_[0, np.cumsum(np.rint(gaps / np.median(gaps[gaps > 1e-4 * gaps.max()])))]
    fitted = even_axis(cells, distinct)
    return fitted and (cells.astype(int)[which], *fitted)
