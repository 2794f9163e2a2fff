"""Tables of x, y and value that lie on a regular grid."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...files.text_numbers import parse_numbers, with_decimal_points
from ...memory import require_memory

_SUFFIXES = (".xyz", ".csv", ".tsv")
_NUMBER = r'"?[-+]?[.,]?\d[\d.,]*(?:[eEdD][-+]?\d+)?"?'
_DATA_LINE = re.compile(rf"^[ \t]*{_NUMBER}[ \t]*[ \t,;|][ \t]*{_NUMBER}[ \t]*[ \t,;|].*", re.M)
_NORTH_NAMES = r"y(_.*)?|lat(itude)?|north(ing)?"
_EAST_NAMES = r"x(_.*)?|long?(itude)?|east(ing)?"
# Coordinates may be rounded by this share of a cell.
_SLACK = 0.1


def looks_like_xyz(path: Path, head: str) -> bool:
    if path.suffix.lower() in _SUFFIXES:
        return True
    lines = head.splitlines()[5:-1]
    table = bool(lines) and all(len(re.split(r"[\s;]+", line.strip())) <= 3 for line in lines)
    return table and len(_DATA_LINE.findall(head)) > 0.8 * len(lines)


def read_xyz(text: str, name: str) -> tuple[np.ndarray, tuple[float, ...]]:
    first = _DATA_LINE.search(text, 0, 1 << 16)
    if not first:
        raise InputError(
            f"'{name}' has no lines of x, y and value. Export it with those three columns."
        )
    above = text[: first.start()].strip().rpartition("\n")[2]
    table = _table(text[first.start() :], first[0], name)[:, _column_order(above, name)]
    if not np.isfinite(table[:, :2]).all():
        raise InputError(f"'{name}' has a line without coordinates. Remove it.")
    (columns, west, width), (rows, south, height) = (_axis(table[:, i], name) for i in range(2))
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > 20 * len(table):
        raise _scattered(name)
    require_memory(shape, 16)
    values = np.full(shape, np.nan)
    values[rows, columns] = table[:, 2]
    if not np.array_equal(values[rows, columns], table[:, 2], equal_nan=True):
        raise InputError(f"'{name}' gives two values for one cell. Keep one line for each cell.")
    return values[::-1], (west - width / 2, width, 0, south + (shape[0] - 0.5) * height, 0, -height)


def _column_order(titles: str, name: str) -> list[int]:
    """Where x, y and the value are, by the line above the data if that names them."""
    words = re.findall(r"[^\s,;|\"/#]+", re.sub(r"[(\[].*?[)\]]", "", titles).lower())
    if 1 < len(words) < 5 and all(re.fullmatch(_NUMBER, word) for word in words[-2:]):
        raise InputError(f"The line '{titles[:60]}' of '{name}' is not x, y and value. Correct it.")
    east, north = (
        [i for i, word in enumerate(words[:3]) if re.fullmatch(names, word)]
        for names in (_EAST_NAMES, _NORTH_NAMES)
    )
    if len(east) == len(north) == 1:
        return [*east, *north, 3 - east[0] - north[0]]
    return [0, 1, 2]


def _table(body: str, first_line: str, name: str) -> np.ndarray:
    spaced = len([word for word in first_line.split() if word.strip(",") == word]) >= 3
    mark = next((mark for mark in ";|\t" if mark in first_line.strip(" ")), " " if spaced else ",")
    lines = [
        line for line in body.splitlines() if line.strip(' \t,;|"') and line.lstrip()[0] not in "#/"
    ]
    rows = []
    for count, row in enumerate(csv.reader(lines, delimiter=mark, skipinitialspace=True)):
        if count % 200_000 == 0:
            monitor.checkpoint()
        # Empty cells and remarks may trail a row.
        while len(row) > 3 and not re.fullmatch(_NUMBER, row[-1].strip()):
            row.pop()
        if len(row) != 3:
            raise InputError(
                f"The line '{lines[count][:60]}' of '{name}' has {len(row)} columns, not x, y and "
                "value. Keep those three; with decimal commas, separate them by semicolons."
            )
        rows.append(" ".join(cell.replace(" ", "") or "nan" for cell in row))
    return parse_numbers(with_decimal_points("\n".join(rows), name), name).reshape(-1, 3)


def _axis(coordinates: np.ndarray, name: str) -> tuple[np.ndarray, float, float]:
    """The cell of each coordinate, the first cell's centre, and the step."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    if distinct.size < 2:
        raise _scattered(name)
    gaps = np.diff(distinct)
    # Counting gap by gap keeps rounded coordinates from drifting off the lattice.
    cells = np.r_[0, np.cumsum(np.rint(gaps / np.median(gaps[gaps > 1e-4 * gaps.max()])))]
    step, origin = np.polyfit(cells, distinct - distinct[0], 1)
    if np.abs(distinct - distinct[0] - origin - step * cells).max() > _SLACK * step:
        raise _scattered(name)
    return cells.astype(int)[which], float(distinct[0] + origin), float(step)


def _scattered(name: str) -> InputError:
    return InputError(
        f"The points of '{name}' do not lie on a regular grid along x and y. Grid them first, for "
        "instance with QGIS's TIN interpolation."
    )
