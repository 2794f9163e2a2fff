"""Dumps of the Geometrics G-856 and G-858."""

from __future__ import annotations

import re

import numpy as np

from ....algorithms.core import monitor
from .table import Table, Unread, table_of
from .text import TextFile

_G856 = re.compile(
    r"\s*([*?])\s*(\d+)\s+(\d{1,3})\s+(\d{1,6})\s+(\d+)\s+(\??)(\d+(?:\.\d)?)\s*(\??)\s*"
)
_STAMP = r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)\s+(\d\d?)/(\d\d?)/(\d\d(?:\d\d)?)"
_NUMBER = r"(-?\d+(?:\.\d*)?)\s+"
_READING = re.compile(rf"\s*0\s+{_NUMBER}(?:{_NUMBER})?{_STAMP}\s+(\d+)\s*")
_POSITION = re.compile(rf"\s*3\s+{_NUMBER}{_NUMBER}{_STAMP}\s+\d+\s+(\d+)\s+\d+\s+(\d+)\s*")
_LINE_START, _LINE_END = "36", "5"


def _mostly(pattern: re.Pattern[str], file: TextFile) -> bool:
    lines = [line for line in file.head[:200] if line.strip()]
    return sum(bool(pattern.fullmatch(line)) for line in lines) > len(lines) / 4


def is_g856(file: TextFile) -> bool:
    return _mostly(_G856, file)


def is_g858(file: TextFile) -> bool:
    return _mostly(_READING, file)


def read_g856(file: TextFile, as_base: bool) -> Table:
    rows, unread = [], Unread()
    for number, text in file.lines():
        if not (found := _G856.fullmatch(text)):
            unread.add("that are no readings", number, text)
        elif "?" in text:
            unread.add("that the instrument marked as bad", number, text)
        else:
            _, line, day, time, station, _, field, _ = found.groups()
            field = field if "." in field else f"{field[:-1]}.{field[-1]}"
            rows.append((number, [line, day, time, station, field]))
    titles = ["line", "doy", "time", "station", "nT"]
    table = table_of(file.name, titles, rows, unread, "a G-856 dump", value="nT", time="time")
    table.units["time"] = "hhmmss"
    if (days := np.unique(table.columns["doy"])).size > 1:
        listed = ", ".join(f"{day:g}" for day in days[:12])
        tell = monitor.info if as_base else monitor.warn
        tell(f"'{file.name}' holds days {listed} of the year. Old days stay in a G-856's memory.")
    if not as_base:
        monitor.warn("A G-856 logs no positions, so x is the line's number and y the station's.")
        table.columns["x"] = table.columns["line"].astype(float)
        table.columns["y"] = table.columns["station"].copy()
        table.roles.update(x="x", y="y")
        table.is_local = True
    return table


def _when(parts: tuple[str, ...]) -> tuple[str, str]:
    hours, minutes, seconds, month, day, year = parts
    year = year if len(year) == 4 else ("19" if year > "79" else "20") + year
    return f"{year}-{month:0>2}-{day:0>2}", f"{hours:0>2}:{minutes}:{seconds}"


def read_g858(file: TextFile, as_base: bool) -> Table:
    unread = Unread()
    events: list[tuple[tuple[str, str], int, int, tuple[str, ...]]] = []
    for number, text in file.lines():
        if found := _READING.fullmatch(text):
            first, second, *stamp, status = found.groups("")
            events.append((_when(tuple(stamp)), 1, number, (first, second, status)))
        elif found := _POSITION.fullmatch(text):
            x, y, *stamp, line, code = found.groups()
            rank = 2 if code == _LINE_END else 0
            events.append((_when(tuple(stamp)), rank, number, (x, y, line, code)))
        elif text.split()[0] != "99":
            unread.add("that are neither readings nor positions", number, text)
    events.sort()

    def seconds(when: tuple[str, str]) -> float:
        return sum(float(part) * 60 ** (2 - i) for i, part in enumerate(when[1].split(":")))

    rows: list[tuple[int, list[str]]] = []
    waiting: list[tuple[tuple[str, str], int, tuple[str, ...]]] = []
    before: tuple[float, tuple[str, ...]] | None = None
    for when, rank, number, cells in [*events, (("", "0:0:0"), 0, 0, ("", "", "", _LINE_START))]:
        if rank == 1:
            waiting.append((when, number, cells))
            continue
        for then, row, reading in waiting:
            place = ["", "", ""]
            if before and cells[3] != _LINE_START and cells[2] == before[1][2]:
                share = (
                    (seconds(then) - before[0])
                    % 86_400
                    / ((seconds(when) - before[0]) % 86_400 or 1)
                )
                ends = zip(map(float, before[1][:2]), map(float, cells[:2]))
                place = [*(repr(a + share * (b - a)) for a, b in ends), cells[2]]
            rows.append((row, [*reading, *then, *place]))
        waiting, before = [], None if cells[3] == _LINE_END else (seconds(when), cells)
    titles = ["sensor1", "sensor2", "status", "date", "time", "x", "y", "line"]
    table = table_of(
        file.name, titles, rows, unread, "a G-858 survey", value="sensor1", x="x", y="y"
    )
    read = [t for t in ("sensor1", "sensor2") if np.nan_to_num(table.columns[t]).any()]
    table.roles["value"] = read[0] if read else "sensor1"
    if len(read) == 2 and not as_base:
        monitor.info("The file has two sensors. VALUE_COLUMN chooses sensor1 or sensor2.")
    table.units.update(sensor1="nT", sensor2="nT")
    table.is_local = True
    return table
