"""Geosoft XYZ: rows of numbers under the names of their lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from ...files.text_numbers import decimal_rule
from .delimited import WRONG_LENGTH
from .table import Table, TableBuilder
from .text import TextFile

_LINE = re.compile(r"\s*(line|tie|test|trend|base|special|random)\s+(\S(?:.*\S)?)\s*", re.I)
_NOTE = re.compile(r"\s*//\s*(flight|date)\s+(\S+)", re.I)
_OWN = ["Line name", "Line kind", "Flight number", "Line date"]


def is_xyz(file: TextFile) -> bool:
    """A table may have a title such as "Line 5" too, but then its titles are no comment."""
    lines = [line for line in file.head[:2000] if line.strip() and line.lstrip()[0] != "/"]
    start = lines and _LINE.fullmatch(lines[0])
    return bool(start and not re.search(r"[\s,;]", start[2])) and not re.search(
        r"[a-df-zA-DF-Z]{2}.*[,;\s][a-zA-Z]{2}",
        "".join(t for t in lines[1:2] if not _LINE.fullmatch(t)),
    )


def read_xyz(file: TextFile, textual: Sequence[str] = ()) -> Table:
    comments = [line.strip(" /") for line in file.head if line.lstrip().startswith("/")]
    sample = [t for t in file.head if t.strip() and t.lstrip()[0] != "/" and not _LINE.fullmatch(t)]
    by_commas = any(re.search(r"\.\d+\s*,|,\s", line) for line in sample[:20])
    blanked = (lambda text: text.replace(",", " ")) if by_commas else str
    sizes = Counter(len(blanked(line).split()) for line in sample)
    size = max(sizes, key=lambda s: (sizes[s], s), default=1)
    named = [
        words
        for comment in comments
        if len(words := comment.replace(",", " ").split()) == size and comment.strip("=-_* ")
    ]
    titles = named[-1] if named else [""] * size
    rule = decimal_rule(blanked(" ".join(sample[:200])), file.name)
    builder = TableBuilder(file.name, [*titles, *_OWN], textual, rule)
    state, kinds = ["", "0", "", ""], dict[str, str]()
    for first, lines in file.chunks():
        rows, numbers = [], []
        for number, line in enumerate(lines, first):
            words = blanked(line).split()
            if not words:
                continue
            if words[0][0] == "/":
                if note := _NOTE.match(line):
                    state[2 + (note[1].lower() == "date")] = note[2]
            elif words[0][0].isalpha() and (start := _LINE.fullmatch(line)):
                kind, name = start[1].capitalize(), start[2]
                # Line 10 and Tie 10 are two lines.
                name = name if kinds.setdefault(name, kind) == kind else f"{kind} {name}"
                state[:2] = name, str(int(kind == "Tie"))
            elif len(words) == size:
                rows.append(words + state)
                numbers.append(number)
            else:
                builder.unread.add(WRONG_LENGTH, number, line)
        builder.add(rows, numbers)
    line, tie, flight, date = builder.titles[-4:]
    table = builder.finish("Geosoft XYZ", line=line)
    if table.numbers(tie).any():
        table.roles["tie"] = tie
    if any(table.columns[date]):
        table.roles["date"] = date
    for title, given in ((tie, "tie" in table.roles), (flight, state[2]), (date, state[3])):
        if not given:
            del table.columns[title]
    for title in titles:
        if title.lower() == "line":
            table.columns.pop(title, None)
    return table
