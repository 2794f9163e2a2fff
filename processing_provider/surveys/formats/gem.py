"""Dumps of the GEM GSM-19, which may hold several files of different modes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from .table import Table, Unread, table_of
from .text import TextFile

_MAKER = re.compile(r"Gem Systems|GSM-?19", re.I)
_ID = re.compile(r"/?\s*ID\s+\d+\s+file\s+(.*?)\s*(\d\d?)\s*([IVX]+)\s*(\d\d(?:\d\d)?)\s*$")
_ZONE = re.compile(r"/\s*UTC\s*([-+]\s*\d\d?(?:\.\d+)?)?\s*$")
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_TIME = re.compile(r"\d\d:?\d\d:?\d\d(\.\d)?")
_FIELD = re.compile(r"\d{5,6}\.\d\d+")


@dataclass
class _Section:
    name: str = ""
    date: str = ""
    zone: float | None = None
    titles: list[str] = field(default_factory=list)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def is_gem(file: TextFile) -> bool:
    return any(_ID.match(line) for line in file.head) and any(map(_MAKER.search, file.head))


def _sections(file: TextFile, unread: Unread) -> list[_Section]:
    sections, line_name = [_Section()], ""
    for number, line in file.lines():
        section, words = sections[-1], line.split()
        if found := _ID.match(line):
            month = _ROMAN.index(found[3]) + 1 if found[3] in _ROMAN else 0
            year = int(found[4]) + (0 if len(found[4]) == 4 else 1900 if found[4] > "79" else 2000)
            sections.append(_Section(found[1], f"{year}-{month:02}-{int(found[2]):02}"))
            line_name = ""
        elif zone := _ZONE.match(line.strip()):
            section.zone = float((zone[1] or "0").replace(" ", ""))
        elif words[0].startswith("/"):
            # Users may rename the columns, but their titles come last, and hold no numbers.
            titles = line.strip(" /").split()
            if len(titles) > 1 and not section.rows and all(t[0].isalpha() for t in titles):
                section.titles = titles
        elif words[0].lower() == "line" and len(words) > 1:
            line_name = "".join(words[1:]) if "".join(words[1:]).strip("0.") else ""
        elif re.match(r"[-+*\d]", words[0]) and section.date:
            if any(_FIELD.fullmatch(word) or word == "*" for word in words):
                section.rows.append((number, [*words, section.date, line_name]))
            elif not re.search(r"[a-z]{2}|\.[a-z]", line):
                unread.add("without a reading", number, line)
    return [section for section in sections if section.rows]


def _titles(section: _Section) -> list[str]:
    rows = [words[:-2] for _, words in section.rows[:500]]
    sizes = sorted(map(len, rows))
    columns = list(zip(*(row for row in rows if len(row) == sizes[len(sizes) // 2])))
    titles = section.titles if len(section.titles) == len(columns) else _titles_by_content(columns)
    # Set to give degrees, the instrument keeps the titles X and Y, with the latitude first.
    if [title.lower() for title in titles[:2]] == ["x", "y"] and _are_degrees(columns[0]):
        return ["lat", "lon", *titles[2:]]
    return titles


def _are_degrees(cells: tuple[str, ...]) -> bool:
    return any(re.fullmatch(r"[-+]?0*\d{1,2}\.\d{5,}", cell) for cell in cells)


def _titles_by_content(columns: list[tuple[str, ...]]) -> list[str]:
    """Version 6 names no columns, and users rename the files whose ending gives the mode."""
    titles = [""] * len(columns)
    for title, pattern in (("time", _TIME), ("nT", _FIELD), ("sq", re.compile(r"\d\d"))):
        order = range(len(columns))[:: -1 if title == "nT" else 1]
        for index in order:
            cells = [cell for cell in columns[index] if cell != "*"]
            fits = sum(bool(pattern.fullmatch(cell)) for cell in cells) > 0.8 * len(cells)
            after_field = title != "sq" or "nT" in titles[:index]
            plausible = (
                title != "nT"
                or sum(1e4 < float(c) < 1.3e5 for c in cells if _FIELD.fullmatch(c))
                > len(cells) / 2
            )
            if fits and plausible and after_field and not titles[index] and title not in titles:
                titles[index] = title
    before = [i for i in range(titles.index("nT")) if not titles[i]] if "nT" in titles else []
    if len(before) >= 2:
        degrees = _are_degrees(columns[before[0]])
        titles[before[0]], titles[before[1]] = ("lat", "lon") if degrees else ("x", "y")
    return titles


def read_gem(file: TextFile, as_base: bool) -> Table:
    unread = Unread()
    groups: dict[tuple[str, ...], list[_Section]] = {}
    seen: list[list[list[str]]] = []
    for section in _sections(file, unread):
        rows = [words for _, words in section.rows]
        if rows in seen:
            monitor.info(f"The dump holds the file '{section.name}' twice; it is read once.")
            continue
        seen.append(rows)
        groups.setdefault(tuple(_titles(section)), []).append(section)
    if not groups:
        raise InputError(f"'{file.name}' is a GSM-19 dump without readings. Transfer it again.")

    def suitability(titles: tuple[str, ...]) -> tuple[bool, int]:
        moves = any(re.match("x|lat|picket|east", title, re.I) for title in titles)
        return moves != as_base, sum(len(section.rows) for section in groups[titles])

    titles = max(groups, key=suitability)
    chosen = groups.pop(titles)
    for section in (section for others in groups.values() for section in others):
        reason = "from files of another mode, which need a dump of their own"
        unread.add(reason, section.rows[0][0], section.name, len(section.rows))
    kept = []
    for number, words in (row for section in chosen for row in section.rows):
        if len(words) == len(titles) + 2:
            kept.append((number, words))
        else:
            unread.add("with too few or too many cells", number, " ".join(words[:-2]))
    table = table_of(file.name, [*titles, "date", "line"], kept, unread, "a GSM-19 dump")
    *_, date, line = table.columns
    table.roles["date"] = date
    own = list(table.columns)[:-2]
    if time := next((title for title in own if re.search("time|utc", title, re.I)), None):
        table.roles["time"], table.units[time] = time, "hhmmss"
    # The field as read comes before the corrected one, in which zero means not corrected.
    fields = [title for title in own if re.search(r"nt$|mag|field", title, re.I)]
    for title in fields[1:]:
        table.numbers(title)[table.numbers(title) == 0] = float("nan")
    table.roles.update(("value", title) for title in fields[:1])
    if not any(table.columns[line]):
        del table.columns[line]
    table.is_local = not chosen[0].titles and "x" in titles
    if len({section.zone for section in chosen}) > 1:
        raise InputError(f"The files in '{file.name}' keep different clocks. Save each by itself.")
    table.utc_offset = chosen[0].zone
    return table
