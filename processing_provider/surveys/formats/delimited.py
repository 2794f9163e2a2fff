"""Tables with any separator, below any number of title rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence

from ....algorithms.core.errors import InputError
from ...files.text_numbers import decimal_rule
from ...grids.formats.axes import role_of
from .table import Table, TableBuilder
from .text import TextFile

# None stands for blanks.
_SEPARATORS = ("\t", ";", "|", ",", None)
_NUMBER = re.compile(r"[-+]?(\d{1,3}([ ',.\u202f]\d{3})+|\d*)([.,]\d*)?([eEdD][-+]?\d+)?")
_STAMP = re.compile(
    r"(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4})?[T ]*(\d\d?:\d\d[\d:.,]* ?([-+Z][\d:]*|[AP]M)?)?"
)
_ANGLE = re.compile(r"[-NSEW]?\d[\d.:]*[NSEW]?")
_KNOWN_TITLE = re.compile(r"mag|field|line|time|date|tmi|value|alt|height|station|grav", re.I)
COMMENTS = ("#", "/", "%", "!")
WRONG_LENGTH = "with too few or too many cells"


def split_row(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        line = line if separator else line.replace("\t", " ").strip()
        return next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def _is_datum(cell: str) -> bool:
    cell = cell.strip()
    is_angle = "°" in cell or (_ANGLE.fullmatch(cell) and re.search(r"[.:]\d", cell))
    fits = len(cell) < 40 and (_NUMBER.fullmatch(cell) or _STAMP.fullmatch(cell) or is_angle)
    return bool(fits and re.search(r"\d", cell))


def _layout(lines: list[str]) -> tuple[str | None, int, int]:
    """The separator, and the cells and the numbers in a usual row."""
    sample = [line for line in lines if re.search(r"\d", line) and not line.startswith(COMMENTS)]
    sample = sample[-150:]
    best, found = 0.0, (None, 0, 0)
    for separator in _SEPARATORS:
        rows = [split_row(line, separator) for line in sample]
        data = [(row, count) for row in rows if (count := sum(map(_is_datum, row))) >= 2]
        if data:
            sizes = Counter(len(row) for row, _ in data)
            size = max(sizes, key=lambda s: (sizes[s], s))
            usual = [(row, count) for row, count in data if len(row) == size]
            score = sum(count / sum(1 for cell in row if cell.strip()) for row, count in usual)
            if score > 1.05 * best:
                counts = sorted(count for _, count in usual)
                best, found = score, (separator, size, counts[len(counts) // 2])  # type: ignore[assignment]
    return found


def _titles_in(line: str, separator: str | None, size: int) -> list[str]:
    line = line.lstrip("".join(COMMENTS) + " ")
    titles = split_row(line, separator)
    if separator is None and len(titles) > size:
        # Easting (m) is one title.
        spaced = re.split(r"\s{2,}|\t", line.strip())
        titles = spaced if len(spaced) == size else re.split(r"\s+(?![(\[])", line.strip())
    elif separator and len(titles) == 1:
        titles = re.split(r"[,;\s]+", line.strip())
    while len(titles) > size and not titles[-1].strip():
        titles.pop()
    return titles


def read_delimited(file: TextFile, textual: Sequence[str] = ()) -> Table:
    head = file.head[:600]
    separator, size, numbers = _layout(head)
    if not size:
        raise InputError(
            f"'{file.name}' holds no table of numbers, and is none of the formats that the help "
            "lists. Export the readings as CSV, one to a row."
        )
    rows = [split_row(line, separator) for line in head]
    first = next(
        index
        for index, row in enumerate(rows)
        if len(row) == size
        and sum(map(_is_datum, row)) >= max(2, 0.6 * numbers)
        and not head[index].startswith(COMMENTS)
    )
    data = [row for row in rows[first:] if len(row) == size]
    # Loggers end their rows with empty cells that have no title.
    used = max(max((i for i, c in enumerate(row, 1) if c.strip()), default=0) for row in data)
    titles, start = _find_titles(file.name, head[:first], separator, used, size)
    size_kept = len(titles)
    cells = (cell.strip() for row in data for cell in row)
    rule = decimal_rule(
        " ; ".join(c for c in cells if _NUMBER.fullmatch(c) and c.count(".") < 2 + ("," in c) * 9),
        file.name,
    )
    builder = TableBuilder(file.name, titles, textual, rule)
    repeats = {line.strip() for line in head[:start]}
    for number, lines in file.chunks():
        skipped = max(0, start + 1 - number)
        lines, number = lines[skipped:], number + skipped
        joined = "\n".join(["", *lines])
        has_comments = any(mark in joined and f"\n{mark}" in joined for mark in COMMENTS)
        is_plain = size == size_kept and '"' not in joined and not has_comments
        if is_plain and builder.add_if_clean(lines, separator, number):
            continue
        rows = [split_row(t, separator) if '"' in t else t.split(separator) for t in lines]
        kept = [
            index
            for index, row in enumerate(rows)
            if len(row) == size
            and lines[index][-1:].isdigit()
            and not lines[index].startswith(COMMENTS)
        ]
        if len(kept) < len(rows):
            kept = []
            for index, (line, row) in enumerate(zip(lines, rows)):
                text = line.strip()
                if (
                    not text.strip(f"{separator or ' '}-= ")
                    or text.startswith(COMMENTS)
                    or text in repeats
                ):
                    continue
                if used <= len(row) and (len(row) <= size or not "".join(row[size:]).strip()):
                    row += [""] * (size - len(row))
                    kept.append(index)
                else:
                    builder.unread.add(WRONG_LENGTH, number + index, line)
        chosen = [rows[i] if len(rows[i]) == size_kept else rows[i][:size_kept] for i in kept]
        builder.add(chosen, [number + index for index in kept])
    return builder.finish("a table")


def _find_titles(
    name: str, above: list[str], separator: str | None, used: int, size: int
) -> tuple[list[str], int]:
    """The titles, and the index of the first line of data."""
    best, titles, start = 0.0, [""] * used, len(above)
    for index, line in enumerate(above):
        cells = _titles_in(line, separator, size)
        words = [cell for cell in cells if re.search(r"[^\W\d]", cell) and not _is_datum(cell)]
        known = sum(bool(role_of(word) or _KNOWN_TITLE.search(word)) for word in words)
        if len(words) < max(2, len(cells) / 2):
            continue
        if used <= len(cells) <= size and known + 0.5 >= best:
            best, titles, start = known + 0.5, cells, index + 1
        elif index == len(above) - 1 and known >= 2 and not best:
            raise InputError(
                f"'{name}' has {len(cells)} titles over rows of {used} cells. If it has decimal "
                "commas, save it with semicolons between the cells; else correct the titles."
            )
    # A row of units or a ruler may follow the titles.
    while start < len(above) and not any(map(_is_datum, split_row(above[start], separator))):
        start += 1
    return titles, start
