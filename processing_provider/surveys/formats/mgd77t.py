"""MGD77T, in which ships' magnetics and gravity are exchanged."""

from __future__ import annotations

import re

import numpy as np

from ....algorithms.core import monitor
from .delimited import WRONG_LENGTH
from .table import Table, TableBuilder
from .text import TextFile

_TITLES = [
    "SURVEY_ID", "TIMEZONE", "DATE", "TIME", "LAT", "LON", "POS_TYPE", "NAV_QUALCO", "BAT_TTIME",
    "CORR_DEPTH", "BAT_CPCO", "BAT_TYPCO", "BAT_QUALCO", "MAG_TOT", "MAG_TOT2", "MAG_RES",
    "MAG_RESSEN", "MAG_DICORR", "MAG_SDEPTH", "MAG_QUALCO", "GRA_OBS", "EOTVOS", "FREEAIR",
    "GRA_QUALCO", "LINEID", "POINTID",
]  # fmt: skip
# In the order in which one is taken as the value.
_UNITS = {"MAG_TOT": "nT", "MAG_RES": "nT", "MAG_TOT2": "nT", "FREEAIR": "mGal", "GRA_OBS": "mGal"}
_ROW = re.compile(r"[^\t]*\t[-+]?[\d.]{0,5}\t(?:\d{8})?\t[\d.]*\t-?[\d.]+\t-?[\d.]+(?:\t|$)")


def _is_title_row(line: str) -> bool:
    return line.upper().split()[:6] == _TITLES[:6]


def is_mgd77t(file: TextFile) -> bool:
    """The row of titles may be left out."""
    by_name = ".m77t" in file.name.lower() and any(map(_ROW.match, file.head[:5]))
    return by_name or any(_is_title_row(line) and "\t" in line for line in file.head[:50])


def read_mgd77t(file: TextFile) -> Table:
    titles = next((t.upper().split() for t in file.head[:50] if _is_title_row(t)), _TITLES)
    builder = TableBuilder(file.name, titles, ["SURVEY_ID"])
    for first, lines in file.chunks():
        rows, numbers = [], []
        for number, line in enumerate(lines, first):
            # Empty cells at the end of a row are left off.
            cells = line.rstrip().split("\t")
            if _ROW.match(line) and len(cells) <= len(titles):
                rows.append(cells + [""] * (len(titles) - len(cells)))
                numbers.append(number)
            elif line.strip() and not _is_title_row(line):
                builder.unread.add(WRONG_LENGTH, number, line)
        builder.add(rows, numbers)
    table = builder.finish("MGD77T", date="DATE", time="TIME", zone="TIMEZONE")
    for title in titles[6:]:
        column = table.columns[title]
        if not (any(column) if column.dtype == object else np.isfinite(column).any()):
            del table.columns[title]
    # TIMEZONE is what must be added to the ship's clock.
    table.columns["TIMEZONE"] = -np.nan_to_num(table.numbers("TIMEZONE"))
    table.units.update(_UNITS, TIME="hhmm", DATE="yyyymmdd")
    if measured := [title for title in _UNITS if title in table.columns]:
        table.roles["value"] = measured[0]
        if len(measured) > 1:
            monitor.info(f"The file has {', '.join(measured)}. VALUE_COLUMN chooses among them.")
    return table
