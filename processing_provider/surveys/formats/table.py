"""Rows of words as columns, with a record of all that could not be read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import to_figures
from ...files.text_numbers import read_numbers
from ...memory import require_bytes

# A GeoPackage holds 2000.
MOST_COLUMNS = 1900
_SHOWN = 5
_HAS_FAST_READER = np.lib.NumpyVersion(np.__version__) >= "1.23.0"
# The import's peak memory, a little above what `make bench-surveys` measures.
_BYTES_PER_ROW, _BYTES_PER_CELL = 190, 11
# As numbers these would lose their zeros: line 8001.10 is not line 8001.1.
_TEXTUAL = re.compile(
    r"line|linea|ligne|linie|date|fecha|datum|time|hora|heure|zeit|utc|hhmm|ddmm|mmdd", re.I
)


class Unread:
    """The rows that were left out, by reason, with the first few of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._shown: dict[str, list[str]] = {}

    def add(self, reason: str, number: int, text: str = "", count: int = 1) -> None:
        self.counts[reason] += count
        if len(shown := self._shown.setdefault(reason, [])) < _SHOWN:
            shown.append(f"row {number}" + (f" ('{text.strip()[:70]}')" if text.strip() else ""))

    def tell(self, name: str) -> None:
        for reason, count in self.counts.items():
            shown = self._shown[reason]
            more = ", and more" if count > len(shown) else ""
            rows = "1 row" if count == 1 else f"{count:,} rows"
            monitor.warn(f"Left out {rows} of '{name}' {reason}: {', '.join(shown)}{more}.")


@dataclass
class Table:
    """Columns are floats, or objects that hold text. `rows` are their lines in the file.

    `roles` names the columns whose meaning the format fixes: value, x, y, line, tie, time, date,
    zone (hours ahead of UTC) and height. An observatory's has its `components` by their letters,
    and perhaps its `place` in degrees east and north.
    `wkts` has the CRS of those columns that have their own.
    `spoilt` has, by column, the rows whose cell should be a number and is not.
    """

    name: str
    columns: dict[str, np.ndarray]
    rows: np.ndarray
    unread: Unread = field(default_factory=Unread)
    spoilt: dict[str, dict[int, str]] = field(default_factory=dict)
    kind: str = "a table"
    roles: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    wkt: str = ""
    wkts: dict[str, str] = field(default_factory=dict)
    is_local: bool = False
    utc_offset: float | None = None
    files: list[str] = field(default_factory=list)
    components: dict[str, str] = field(default_factory=dict)
    place: tuple[float, float] | None = None

    def numbers(self, title: str) -> np.ndarray:
        """A column of text is converted, and what is no number in it counts as spoilt."""
        if self.columns[title].dtype == object:
            values, bad = to_numbers(self.columns[title].tolist(), lambda t: t.replace(",", "."))
            self.spoilt[title] = {int(self.rows[i]): self.columns[title][i] for i in bad}
            self.columns[title] = values
        return self.columns[title]

    def leave_out(self, bad: np.ndarray, reason: str, *titles: str) -> None:
        """The cells of `titles` are shown as the cause."""
        rows = np.flatnonzero(bad)
        for count, row in enumerate(rows[:_SHOWN]):
            number = int(self.rows[row])
            cells = (self.spoilt.get(t, {}).get(number, self.columns[t][row]) for t in titles)
            text = " ".join(str(cell) for cell in cells if cell == cell)
            self.unread.add(reason, number, text, 1 if count else 1 + max(0, rows.size - _SHOWN))
        if rows.size:
            self.keep(~bad)

    def keep(self, rows: np.ndarray) -> None:
        self.rows = self.rows[rows]
        for title, column in self.columns.items():
            self.columns[title] = column[rows]


def require_room(name: str, rows: float, columns: float, done: float = 0.0) -> None:
    """For the whole import. The share `done` of the cells is in memory already."""
    require_bytes(
        rows * (_BYTES_PER_ROW + columns * (_BYTES_PER_CELL - 8 * done)),
        f"'{name}', with about {to_figures(rows, 2):,.0f} rows of {columns:.0f} columns,",
        "Split it into smaller files, or export fewer columns.",
    )


def to_numbers(
    words: Sequence[str], rule: Callable[[str], str] = str
) -> tuple[np.ndarray, list[int]]:
    """With NaN for gaps, and the places of the words that are neither numbers nor gaps."""
    if rule is not str and len(words):
        words = rule("\0".join(words)).split("\0")
    values, bad = read_numbers(words)
    values[~(np.abs(values) < 1e30)] = np.nan
    return values, bad


def unique_titles(titles: Sequence[str]) -> list[str]:
    """Distinct in any case, as a layer's fields must be."""
    found: dict[str, str] = {}
    for index, title in enumerate(titles, 1):
        stem = " ".join(title.strip().strip("\"'").split())[:100] or f"column {index}"
        title, count = stem, 1
        while title.lower() in found:
            count += 1
            title = f"{stem}_{count}"
        found[title.lower()] = title
    return list(found.values())


class TableBuilder:
    """Takes rows in batches, and keeps only arrays. Columns in `textual` stay text."""

    def __init__(
        self,
        name: str,
        titles: Sequence[str],
        textual: Sequence[str] = (),
        rule: Callable[[str], str] = str,
    ) -> None:
        if len(titles) > MOST_COLUMNS:
            raise InputError(
                f"'{name}' has {len(titles):,} columns, more than a layer can hold. Export it "
                "with one reading to a row, and only the columns that you need."
            )
        self.name, self.titles, self.unread = name, unique_titles(titles), Unread()
        asked = {title.lower() for title in textual}
        self._is_text = [
            bool(_TEXTUAL.search(t)) or t.lower() in asked or str(i) in asked
            for i, t in enumerate(self.titles, 1)
        ]
        self._rule = rule
        self._parts: list[list[np.ndarray]] = [[] for _ in titles]
        self._spoilt: list[dict[int, str]] = [{} for _ in titles]
        self._numbers: list[np.ndarray] = []

    def add(self, rows: list[list[str]], numbers: Sequence[int]) -> None:
        """Every row has one word for each title. `numbers` are their lines in the file."""
        if not rows:
            return
        self._numbers.append(np.array(numbers, np.int64))
        for index, words in enumerate(zip(*rows)):
            if not self._is_text[index]:
                values, bad = to_numbers(words, self._rule)
                read = (
                    sum(np.count_nonzero(np.isfinite(p)) for p in (values, *self._parts[index]))
                    if bad
                    else 0
                )
                if len(bad) <= read:
                    self._parts[index].append(values)
                    self._spoilt[index].update((numbers[i], words[i]) for i in bad)
                    continue
                self._as_text(index)
            self._parts[index].append(_shared(np.array(words, object)))

    def add_if_clean(self, lines: list[str], separator: str | None, first: int) -> bool:
        """Several times faster, where every line is a row and every number is plainly one."""
        kinds = [(str(i), object if is_text else float) for i, is_text in enumerate(self._is_text)]
        if not (_HAS_FAST_READER and lines and lines[0].strip() and self._rule is str):
            return False
        try:
            rows = np.loadtxt(lines, kinds, comments=None, delimiter=separator, ndmin=1)
        except ValueError:
            return False
        if rows.size != len(lines):
            return False
        self._numbers.append(np.arange(first, first + rows.size))
        for part, (name, kind) in zip(self._parts, kinds):
            cells = rows[name]
            part.append(
                _shared(cells) if kind is object else np.where(np.abs(cells) < 1e30, cells, np.nan)
            )
        return True

    def _as_text(self, index: int) -> None:
        self._is_text[index], spoilt = True, self._spoilt[index]
        self._parts[index] = [
            np.array(
                [
                    spoilt.get(n, "") if v != v else f"{v:.15g}"
                    for n, v in zip(numbers.tolist(), part)
                ],
                object,
            )
            for numbers, part in zip(self._numbers, self._parts[index])
        ]
        spoilt.clear()

    def finish(self, kind: str, **roles: str) -> Table:
        if not self._numbers:
            self.unread.tell(self.name)
            raise InputError(
                f"'{self.name}' looks like {kind}, but none of its rows can be read. Check it in a "
                "text editor, or export it again."
            )
        columns = {title: np.concatenate(self._parts.pop(0)) for title in self.titles}
        spoilt = dict(zip(self.titles, self._spoilt))
        rows = np.concatenate(self._numbers)
        return Table(self.name, columns, rows, self.unread, spoilt, kind, roles)


def _shared(words: np.ndarray) -> np.ndarray:
    """Stripped. A run of the same word is one object, which saves most of its memory."""
    starts = np.flatnonzero(np.r_[True, words[1:] != words[:-1]])
    stripped = np.array([*map(str.strip, words[starts].tolist())], object)
    return np.repeat(stripped, np.diff(np.r_[starts, words.size]))


def table_of(
    name: str,
    titles: Sequence[str],
    rows: list[tuple[int, list[str]]],
    unread: Unread,
    kind: str,
    **roles: str,
) -> Table:
    """For the dumps of instruments, which are small enough to hold as words."""
    builder = TableBuilder(name, titles)
    builder.unread = unread
    builder.add([words for _, words in rows], [number for number, _ in rows])
    return builder.finish(kind, **roles)
