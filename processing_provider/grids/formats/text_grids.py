"""ESRI ASCII, Surfer ASCII, GXF and tables.

GDAL reads a decimal comma, a stray word or a missing value in these as some other number, without
an error. So their numbers are parsed and counted here.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...files.gdal_calls import try_open
from ...files.paths import beside, file_size, read_bytes
from ...files.text_numbers import (
    decode,
    grid_values,
    parse_number,
    parse_numbers,
    with_decimal_points,
)
from ...memory import require_bytes
from .crs_text import parse_crs
from .gxf import open_gxf
from .stored import StoredGrid
from .tables import looks_like_table, open_table

HEAD_BYTES = 1 << 17
TEXT_DRIVERS = ("AAIGrid", "GSAG", "GXF", "XYZ")
_TABLE_ENDINGS = (".xyz", ".csv", ".tsv")
_GXF = re.compile(r"^[ \t]*#(POIN\w*|ROWS|GRID)\s*[\d\"]*\s*$", re.IGNORECASE | re.MULTILINE)
_ESRI = re.compile(r"^[ \t]*(ncols|nrows)[ \t]+\d", re.IGNORECASE | re.MULTILINE)
_ESRI_HEADER = re.compile(
    r"(?:\s*(?:ncols|nrows|[xy]ll\w+|cellsize|d[xy]|nodata\w*)[ \t]+\S+)+", re.I
)
_SURFER = re.compile(r"^[ \t]*DSAA\b", re.MULTILINE)
_SURFER_BLANK = 1.70141e38
_BYTES_PER_CHARACTER = 8


def open_text_grid(
    path: str, start: bytes, driver: str, options: Sequence[str]
) -> StoredGrid | None:
    """None if the file is not one of these. `driver` is GDAL's guess, or empty."""
    head, name = decode(start), os.path.basename(path)
    if driver not in ("", "CSV", *TEXT_DRIVERS) or "\0" in head or head.lstrip().startswith("<"):
        return None
    ending = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    is_gxf = driver == "GXF" or ending == ".gxf" or _GXF.search(head)
    is_table = driver == "XYZ" or ending in _TABLE_ENDINGS or looks_like_table(head)
    if not (is_gxf or is_table or _ESRI.search(head) or _SURFER.search(head)):
        return None
    require_bytes((file_size(path) or 0) * _BYTES_PER_CHARACTER, f"The text file '{name}'")
    text = decode(read_bytes(path))
    if is_gxf:
        stored = open_gxf(text, name)
    elif found := _ESRI.search(head):
        stored = StoredGrid.of(*_read_esri(text[found.start() :], name))
    elif found := _SURFER.search(head):
        stored = StoredGrid.of(*_read_surfer(text[found.end() :], name))
    else:
        stored = open_table(text, name, "COLUMN_ORDER=YXZ" in map(str.upper, options))
    _add_files_beside(path, stored)
    return stored


def _read_esri(text: str, name: str) -> tuple[np.ndarray, tuple[float, ...]]:
    text = with_decimal_points(text, name)
    found = _ESRI_HEADER.match(text)
    words = found[0].lower().split() if found else []
    header = {key: parse_number(value, name) for key, value in zip(words[::2], words[1::2])}
    try:
        columns, rows = header["ncols"], header["nrows"]
        width, height = (header.get(key) or header["cellsize"] for key in ("dx", "dy"))
        west, south = (
            header[f"{axis}llcenter"] - size / 2
            if f"{axis}llcenter" in header
            else header[f"{axis}llcorner"]
            for axis, size in (("x", width), ("y", height))
        )
    except KeyError as error:
        raise InputError(f"The header of '{name}' lacks {error}. Export the grid again.") from None
    values = grid_values(
        parse_numbers(text[found.end() if found else 0 :], name), rows, columns, name
    )
    values[values == header.get("nodata_value", header.get("nodata", np.nan))] = np.nan
    return values, (west, width, 0, south + rows * height, 0, -height)


def _read_surfer(text: str, name: str) -> tuple[np.ndarray, tuple[float, ...]]:
    numbers = parse_numbers(with_decimal_points(text, name), name)
    if numbers.size < 8 or not numbers[:2].min() >= 2:
        raise InputError(f"The header of '{name}' is damaged. Export the grid again.")
    columns, rows, west, east, south, north = map(float, numbers[:6])
    values = grid_values(numbers[8:], rows, columns, name)[::-1]
    values[values >= 0.99 * _SURFER_BLANK] = np.nan
    width, height = (east - west) / (columns - 1), (north - south) / (rows - 1)
    return values, (west - width / 2, width, 0, north + height / 2, 0, -height)


def _add_files_beside(path: str, stored: StoredGrid) -> None:
    """What is kept beside a format that has no room for it: CRS, unit and history."""
    projections, notes = beside(path, ".prj")[:1], f"{path}.aux.xml"
    stored.files = [path, *projections, notes]
    if projections and not stored.wkt:
        stored.wkt = parse_crs(decode(read_bytes(projections[0])))
        if not stored.wkt:
            monitor.warn(f"'{os.path.basename(projections[0])}' holds no CRS that can be read.")
    saved = try_open(path) if file_size(notes) else None
    if saved and saved.RasterCount:
        stored.metadata = saved.GetMetadata()
        if b"<SRS" in read_bytes(notes):
            stored.wkt = saved.GetProjection() or stored.wkt
        if unit := saved.GetRasterBand(1).GetUnitType():
            stored.dataset.GetRasterBand(1).SetUnitType(unit)
