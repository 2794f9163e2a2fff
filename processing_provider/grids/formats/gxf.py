"""Geosoft's text format, GXF."""

from __future__ import annotations

import re
from uuid import uuid4

import numpy as np
from osgeo import gdal

from ....algorithms.core.errors import InputError
from ...files.gdal_calls import failing_as, in_memory, try_open
from ...files.text_numbers import grid_values, parse_number, parse_numbers, with_decimal_points
from ...memory import require_memory
from .geosoft import corner_transform

_NUMERIC_KEYS = "POINTS ROWS PTSEPARATION RWSEPARATION XORIGIN YORIGIN ROTATION SENSE DUMMY GTYPE"
# What GDAL makes of a gap in compressed values.
_GDAL_DUMMY = -1e12


def open_gxf(text: str, name: str, fallback_wkt: str) -> gdal.Dataset:
    found = re.search(r"^#GRID\b.*\n", text, re.IGNORECASE | re.MULTILINE)
    if not found:
        raise InputError(f"'{name}' has no #GRID line. It is cut short, or no GXF file.")
    body = text[found.end() :]
    entries = re.findall(r"^#(\w+).*\n((?:[^#\n].*\n|\n)*)", text[: found.start()], re.MULTILINE)
    header = {key.upper(): value.strip() for key, value in entries}
    for key in _NUMERIC_KEYS.split():
        if key in header:
            header[key] = (header[key].split() or [""])[0].replace(",", ".")

    def number(key: str, default: float) -> float:
        return parse_number(header[key], name) if key in header else default

    rows, columns = number("ROWS", 0), number("POINTS", 0)
    if number("SENSE", 1) != 1:
        raise InputError(
            f"'{name}' is stored with #SENSE {header['SENSE']}, for which programs disagree on "
            "where the origin is. Export it again with the usual #SENSE 1, or as a Geosoft .grd."
        )
    scale, offset, unit = _transform(header.get("TRANSFORM", "1 0"), name)
    header["TRANSFORM"] = f"{scale!r} {offset!r}"
    if number("GTYPE", 0):
        require_memory((int(rows), int(columns)), 12)
        wkt, values = _read_by_gdal(header, body, name)
    else:
        values = grid_values(
            parse_numbers(with_decimal_points(body, name), name), rows, columns, name
        )
        values[values == number("DUMMY", np.nan)] = np.nan
        values = values[::-1] * scale + offset
        wkt, _ = _read_by_gdal({**header, "ROWS": "1", "POINTS": "1"}, "0\n" * 30, name)
    origin = number("XORIGIN", 0), number("YORIGIN", 0)
    cell = number("PTSEPARATION", 1), number("RWSEPARATION", 1)
    transform = corner_transform(origin, cell, number("ROTATION", 0), int(rows))
    dataset = in_memory(values, transform, wkt or fallback_wkt)
    dataset.GetRasterBand(1).SetUnitType(unit)
    return dataset


def _transform(text: str, name: str) -> tuple[float, float, str]:
    """Scale, offset and unit. Commas separate them unless spaces already do."""
    numbers, *quoted = text.split('"')
    words = [word.strip(",") for word in numbers.split() if word.strip(",")]
    words = [w.replace(",", ".") for w in words] if len(words) > 1 else numbers.split(",")
    if len(words) < 2:
        raise InputError(f"The #TRANSFORM of '{name}' needs a scale and an offset. Correct it.")
    return parse_number(words[0], name), parse_number(words[1], name), quoted[0] if quoted else ""


def _read_by_gdal(header: dict[str, str], body: str, name: str) -> tuple[str, np.ndarray]:
    """For the CRS, and for compressed values."""
    path = f"/vsimem/{uuid4().hex}.gxf"
    text = "".join(
        f"#{key}\n{value}\n" for key, value in header.items() if key not in ("TITLE", "DUMMY")
    )
    gdal.FileFromMemBuffer(path, f"#TITLE\ngrid\n{text}#GRID\n{body}".encode())
    try:
        with failing_as(f"'{name}' cannot be read", "Export it again."):
            dataset = try_open(path)
            values = dataset.ReadAsArray() if dataset else None
        if values is None:
            raise InputError(f"The header of '{name}' is damaged. Export it again.")
        values[values == np.float32(_GDAL_DUMMY)] = np.nan
        return dataset.GetProjection(), values
    finally:
        dataset = None
        gdal.Unlink(path)
