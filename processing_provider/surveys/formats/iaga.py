"""IAGA-2002, the format of magnetic observatories."""

from __future__ import annotations

import re

import numpy as np

from .delimited import WRONG_LENGTH
from .table import Table, TableBuilder
from .text import TextFile

_TITLES = re.compile(r"\s*DATE\s+TIME\s+DOY((?:\s+\w+){4})\s*\|?\s*")
_AXES = "Longitude", "Latitude"
_NOT_RECORDED = 88888.0, 99999.0


def is_iaga(file: TextFile) -> bool:
    return "IAGA" in "".join(file.head[:20]).upper() and any(map(_TITLES.fullmatch, file.head))


def read_iaga(file: TextFile) -> Table:
    elements = next(filter(None, map(_TITLES.fullmatch, file.head)))[1].split()
    builder = TableBuilder(file.name, ["DATE", "TIME", "DOY", *elements])
    for first, lines in file.chunks():
        rows, numbers = [], []
        for number, line in enumerate(lines, first):
            if line[:1].isdigit() and len(words := line.split()) == 7:
                rows.append(words)
                numbers.append(number)
            elif line[:1].isdigit():
                builder.unread.add(WRONG_LENGTH, number, line)
        builder.add(rows, numbers)
    table = builder.finish("IAGA-2002", date="DATE", time="TIME")
    table.utc_offset, elements = 0.0, builder.titles[3:]
    for title in elements:
        column = table.numbers(title)
        column[np.isin(np.floor(column), _NOT_RECORDED)] = np.nan
    totals = [t for t in elements if t[-1] in "FS" and np.isfinite(table.columns[t]).any()]
    if totals:
        table.roles["value"] = totals[0]
    else:
        table.components = {title[-1]: title for title in elements[:3]}
    head = "\n".join(file.head[:30])
    place = [re.search(rf"Geodetic {a}\s+(-?\d+\.?\d*)", head, re.I) for a in _AXES]
    if place[0] and place[1] and abs(float(place[1][1])) <= 90:
        table.place = float(place[0][1]), float(place[1][1])
    return table
