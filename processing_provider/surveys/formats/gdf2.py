"""ASEG-GDF2: a .dfn that defines the fields of a .dat."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from osgeo import osr

from ....algorithms.core.errors import InputError
from ...files.gdal_calls import gdal_errors
from ...grids.formats.crs_text import named_crs, parse_crs, wkt_of
from .delimited import WRONG_LENGTH
from .table import MOST_COLUMNS, Table, TableBuilder, to_numbers
from .text import TextFile

_RECORD = re.compile(r"\s*DEFN[^;]*?RT\s*=\s*(\w*)[^;]*;(.*)", re.I)
_FORMAT = re.compile(r"\s*(\d{0,12})\s*([AIFEDLX])(\d{0,12})(?:\.\d+)?\s*", re.I)
_NOT_DATA = ("COMM", "PROJ", "TRNS")
_WIDEST_ROW = 100_000


class _Field(NamedTuple):
    name: str
    width: int
    is_text: bool
    unit: str
    null: str


def is_definition(file: TextFile) -> bool:
    return any(_RECORD.match(line) for line in file.head[:50])


def _fields(definition: TextFile) -> list[_Field]:
    fields: list[_Field] = []
    for number, line in definition.lines():
        record = _RECORD.match(line)
        if not record or record[1].upper() in _NOT_DATA:
            continue
        for text in record[2].split(";"):
            name, form, attributes = [*text.split(":", 2), "", ""][:3]
            form, _, more = form.partition(",")
            if name.strip().upper() in ("", "END DEFN") or "=" in name:
                continue
            if not (layout := _FORMAT.fullmatch(form)):
                # A semicolon within a description starts no new field.
                if (
                    fields
                    and not re.match(r"\s*\d*[AIFED]\d", form, re.I)
                    and text != record[2].split(";")[0]
                ):
                    continue
                raise InputError(
                    f"Row {number} of '{definition.name}' gives '{name.strip()[:30]}' the format "
                    f"'{form[:30]}', which ASEG-GDF2 does not have. Correct it in a text editor."
                )
            repeat, width = int(layout[1] or 1), int(layout[3] or 1)
            if len(fields) + repeat > MOST_COLUMNS or repeat * width > _WIDEST_ROW:
                raise InputError(
                    f"Row {number} of '{definition.name}' declares {repeat:,} values of {width:,} "
                    "characters, more than a row can hold. Correct it, or export fewer fields."
                )
            said = re.findall(r"(UNIT|NULL)S?\s*=\s*([^,:]*)", f"{more}:{attributes}", re.I)
            given = {key.upper(): value.strip() for key, value in said}
            fields += [
                _Field(
                    name.strip() + (f"_{index + 1}" if repeat > 1 else ""),
                    width,
                    layout[2].upper() in "AL",
                    given.get("UNIT", ""),
                    given.get("NULL", ""),
                )
                for index in range(repeat)
            ]
    if len(fields) < 2:
        raise InputError(f"'{definition.name}' defines no fields. Check it in a text editor.")
    return fields


def read_gdf2(definition: TextFile, data: TextFile, textual: Sequence[str] = ()) -> Table:
    fields = _fields(definition)
    marker = fields.pop(0).width if fields[0].name.upper() == "RT" else 0
    ends = list(accumulate((field.width for field in fields), initial=0))
    cuts = [slice(*pair) for pair in zip(ends, ends[1:])]
    texts = [*textual, *(field.name for field in fields if field.is_text)]
    builder = TableBuilder(data.name, [field.name for field in fields], texts)
    for first, lines in data.chunks():
        rows, numbers = [], []
        for number, line in enumerate(lines, first):
            if line.startswith(_NOT_DATA) or not line.strip():
                continue
            # The record's type may be declared and absent.
            if line.startswith("DATA") or (marker and len(line) == marker + ends[-1]):
                line = line[marker or 4 :] if not line[: marker or 4].strip("DAT ") else line
            words = line.split()
            if words[len(fields) :] == ["*"]:
                words.pop()
            if len(words) != len(fields):
                if "\t" in line:
                    words = line.split("\t")
                elif len(line) >= ends[-1] and not line[ends[-1] :].strip(" *"):
                    words = [line[cut] for cut in cuts]
            if len(words) == len(fields):
                rows.append(words)
                numbers.append(number)
            else:
                builder.unread.add(WRONG_LENGTH, number, line)
        builder.add(rows, numbers)
    table = builder.finish("ASEG-GDF2")
    for title, field in zip(builder.titles, fields):
        table.units[title], column = field.unit, table.columns[title]
        if field.null:
            null = to_numbers([field.null])[0][0]
            if column.dtype == object:
                column[(to_numbers(column.tolist())[0] == null) | (column == field.null)] = ""
            else:
                column[column == null] = np.nan
    table.files = [definition.path, data.path]
    for source in (data.sibling(".met"), data.sibling(".prj"), definition, data):
        if source and not table.wkt:
            table.wkt = _crs_in(source.head)
            table.files.append(source.path)
    return table


def _crs_in(lines: list[str]) -> str:
    record = next((line[4:] for line in lines if re.match(r"PROJ(?!CS\[|CRS\[)", line)), None)
    if record is None:
        return parse_crs("\n".join(lines)) if "[" in "".join(lines[:1]) else ""
    for long, short in (("Map Grid of Australia", "MGA"), ("Australian Map Grid", "AMG")):
        record = re.sub(long, short, record, flags=re.I)
    name, *rest = re.split(r"\s{2,}", record.strip())
    # A name that fills its field runs into the next.
    words = name.split()
    for count in range(len(words), 2, -1):
        if wkt := named_crs(" ".join(words[:count])):
            return wkt
    if wkt := named_crs(name):
        return wkt
    mercator = re.search(r"Transverse Mercator((?:\s+-?[\d.]+){5})", record, re.I)
    datum = named_crs(re.sub("WGS ?84", "WGS 84", rest[0])) if rest else ""
    if mercator and datum:
        with gdal_errors():
            srs = osr.SpatialReference(datum)
            srs.SetTM(*to_numbers(mercator[1].split())[0].tolist())
            return wkt_of(srs)
    return ""
