"""Geosoft's text format, GXF, revision 3."""

from __future__ import annotations

import re
from uuid import uuid4

import numpy as np
from osgeo import gdal, osr

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.units import metres_in
from ...files.gdal_calls import failing_as, gdal_errors, try_open
from ...files.text_numbers import grid_values, parse_number, parse_numbers, with_decimal_points
from ...memory import require_memory
from .crs_text import named_crs, wkt_of
from .geosoft import corner_transform
from .stored import StoredGrid

# Programs shorten the labels, and these letters tell them apart.
_LABELS = (
    "POIN", "ROWS", "PTSE", "RWSE", "XORI", "YORI", "ROTA", "SENS", "DUMM", "GTYP", "TRAN", "UNIT",
    "MAP_P", "MAP_D",
)  # fmt: skip
_GRID = re.compile(r"^[ \t]*#GRID\b.*\n", re.IGNORECASE | re.MULTILINE)
_ENTRY = re.compile(r"^[ \t]*#(\S*)(.*\n(?:(?![ \t]*#).*\n)*)", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*(?!nan?\b|null\b|inf\b)[a-z#$!/].*", re.IGNORECASE | re.MULTILINE)
# For each #SENSE: whether rows run north–south, and whether it starts in the south and the east.
_SENSES = {
    1: (False, True, False), -1: (True, True, False),
    2: (True, False, False), -2: (False, False, False),
    3: (False, False, True), -3: (True, False, True),
    4: (True, True, True), -4: (False, True, True),
}  # fmt: skip
# What GDAL makes of a gap in compressed values.
_GDAL_DUMMY = -1e12


class _Header:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.lines: dict[str, list[str]] = {}
        for label, value in _ENTRY.findall(re.sub(r"\\[ \t]*\n", "", text)):
            lines = [line.strip() for line in value.splitlines() if line.strip()]
            for key in _LABELS:
                if lines and label.upper().startswith(key if "_" in key else key[:3]):
                    # Lines after an object's own are comments.
                    self.lines.setdefault(key, lines)

    def word(self, key: str, default: str = "") -> str:
        words = self.lines.get(key, [default])[0].replace('"', " ").split()
        return words[0].rstrip(",") if words else default

    def number(self, key: str, default: float) -> float:
        return parse_number(self.word(key, str(default)).replace(",", "."), self.name)

    def fields(self, key: str, default: str) -> list[str]:
        """Commas separate them, unless blanks already do and the commas mark decimals."""
        line = self.lines.get(key, [default])[0]
        bare = re.sub(r'"[^"]*"', '""', line)
        if re.search(r"[^\s,]\s+[-+.\d]", bare) or re.search(r"\d,\d.*, +[-+\d]", bare):
            line = re.sub(r"(?<=\d),(?=\d)", ".", line)
        return [word.strip('"') for word in re.findall(r'"[^"]*"|[^\s,]+', line)]


def open_gxf(text: str, name: str) -> StoredGrid:
    found = _GRID.search(text)
    if not found:
        raise InputError(f"'{name}' has no #GRID line. It is cut short, or is not a GXF file.")
    header, body = _Header(text[: found.start()], name), text[found.end() :]
    rows, points, sense = (
        header.number("ROWS", 0),
        header.number("POIN", 0),
        header.number("SENS", 1),
    )
    if not (min(rows, points) >= 1 and np.isfinite(rows * points) and sense in _SENSES):
        raise InputError(f"'{name}' lacks a usable #POINTS, #ROWS or #SENSE. Export it again.")
    scale, offset, *unit = (*header.fields("TRAN", "1 0"), "0")
    scaling = parse_number(scale, name), parse_number(offset, name)
    if header.number("GTYP", 0):
        require_memory((int(rows), int(points)), 12)
        lines: dict[str, object] = {
            "POINTS": int(points),
            "ROWS": int(rows),
            "GTYPE": header.word("GTYP"),
        }
        lines["TRANSFORM"] = f"{scaling[0]!r} {scaling[1]!r}"
        values = _read_by_gdal(lines, re.sub(r"(?m)^\$.*\n", "", body), name)[1][::-1]
    else:
        values = _plain_values(body, header.word("DUMM"), rows, points, name)
        values = values * scaling[0] + scaling[1]

    upright, from_south, from_east = _SENSES[int(sense)]
    cell = header.number("PTSE", 1), header.number("RWSE", 1)
    if upright:
        values, cell = values.T, (cell[1], cell[0])
    values = values[:: -1 if from_south else 1, :: -1 if from_east else 1]
    if sense != 1:
        monitor.warn(
            f"'{name}' is stored with #SENSE {sense:g}. Its origin was taken as the south-west "
            "corner, as the format defines it; some programs take the first point. Check its place."
        )
    origin = header.number("XORI", 0), header.number("YORI", 0)
    transform = corner_transform(origin, cell, header.number("ROTA", 0), len(values))
    stored = StoredGrid.of(values, transform)
    stored.in_degrees = header.word("UNIT").lower().startswith("deg")
    stored.metres = None if stored.in_degrees else _metres(header)
    stored.wkt = _crs(header, stored.metres)
    stored.dataset.GetRasterBand(1).SetUnitType(unit[0] if len(unit) > 1 else "")
    return stored


def _plain_values(body: str, dummy: str, rows: float, points: float, name: str) -> np.ndarray:
    blank = np.nan
    try:
        blank = parse_number(dummy.replace(",", "."), name) if dummy else blank
    except InputError:
        body = body.replace(dummy, "nan")
    body = _COMMENT.sub("", body).replace('"', " ")
    if "," in body:
        # The number of values tells separating commas from decimal ones.
        if sum(len(line.replace(",", " ").split()) for line in body.splitlines()) == rows * points:
            body = body.replace(",", " ")
        else:
            body = with_decimal_points(re.sub(r",(?!\d)", " ", body), name)
    values = grid_values(parse_numbers(body, name), rows, points, name)
    values[values == blank] = np.nan
    return values


def _metres(header: _Header) -> float | None:
    if "UNIT" not in header.lines:
        return None
    line = header.lines["UNIT"][0]
    factor = re.search(r'(?:^|[\s,"])(\d*[.,]?\d+(?:[eE][-+]?\d+)?)\.?"?\s*$', line)
    metres = float(factor[1].lstrip(",").replace(",", ".")) if factor else None
    # A name such as "ftUS" is exact, and a factor may be rounded or left out.
    metres = metres_in(line[: factor.start() if factor else None]) or metres
    if not metres:
        raise InputError(
            f"The #UNIT_LENGTH of '{header.name}', '{line[:40]}', gives no length. Write its name "
            "and its metres, such as km,1000."
        )
    return metres


def _crs(header: _Header, metres: float | None) -> str:
    if "MAP_P" not in header.lines:
        return ""
    # The projection's own distances are metres, whatever the unit of the axes.
    lines: dict[str, object] = {"POINTS": 1, "ROWS": 1, "UNIT_LENGTH": "m,1"}
    for key, label, count in (("MAP_P", "MAP_PROJECTION", 3), ("MAP_D", "MAP_DATUM_TRANSFORM", 1)):
        if key in header.lines:
            lines[label] = "\n".join(header.lines[key][:count])
    srs = osr.SpatialReference()
    with gdal_errors():
        srs.ImportFromWkt(_read_by_gdal(lines, "0\n" * 30, header.name)[0])
        if srs.IsProjected():
            if metres and 0.3 < metres < 0.31:
                srs.SetLinearUnitsAndUpdateParameters("foot", metres)
            return wkt_of(srs)
        if srs.IsGeographic() and "geographic" in str(lines["MAP_PROJECTION"]).lower():
            return wkt_of(srs)
    return named_crs(header.lines["MAP_P"][0])


def _read_by_gdal(lines: dict[str, object], body: str, name: str) -> tuple[str, np.ndarray]:
    """For the CRS, and for compressed values."""
    path = f"/vsimem/{uuid4().hex}.gxf"
    text = "".join(f"#{label}\n{value}\n" for label, value in lines.items())
    gdal.FileFromMemBuffer(path, f"#TITLE\ngrid\n{text}#GRID\n{body}".encode())
    try:
        with failing_as(f"'{name}' cannot be read", "It may be cut short: export it again."):
            dataset = try_open(path)
            values = dataset.ReadAsArray() if dataset else None
        if values is None:
            raise InputError(f"The header of '{name}' is damaged. Export it again.")
        values[values == np.float32(_GDAL_DUMMY)] = np.nan
        return dataset.GetProjection(), values
    finally:
        dataset = None
        gdal.Unlink(path)
