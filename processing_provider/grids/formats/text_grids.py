"""ESRI ASCII, Surfer ASCII, GXF and XYZ grids.

GDAL reads a decimal comma, a stray word or a missing value in these as some other number, without
an error. So their numbers are parsed and counted here, and GDAL supplies only the CRS.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from osgeo import gdal, osr

from ....algorithms.core.errors import InputError
from ...files.gdal_calls import gdal_errors, in_memory, try_open
from ...files.text_numbers import (
    decode,
    grid_values,
    parse_number,
    parse_numbers,
    with_decimal_points,
)
from ...memory import require_bytes
from .gxf import open_gxf
from .tables import looks_like_xyz, read_xyz

_ESRI = re.compile(r"^[ \t]*(ncols|nrows)[ \t]+\d", re.IGNORECASE | re.MULTILINE)
_ESRI_HEADER = re.compile(
    r"(?:\s*(?:ncols|nrows|[xy]ll\w+|cellsize|d[xy]|nodata\w*)[ \t]+\S+)+", re.I
)
_SURFER = re.compile(r"^[ \t]*DSAA\b", re.MULTILINE)
_GXF = re.compile(r"^#(POINTS|ROWS|GRID)\b", re.IGNORECASE | re.MULTILINE)
_SURFER_BLANK = 1.70141e38
_BYTES_PER_CHARACTER = 8


def open_text_grid(path: Path) -> gdal.Dataset | None:
    """None if the file is not one of these."""
    with path.open("rb") as file:
        head = decode(file.read(1 << 14))
    if "\0" in head or head.lstrip().startswith("<"):
        return None
    is_gxf = _GXF.search(head) or path.suffix.lower() == ".gxf"
    if not (is_gxf or _ESRI.search(head) or _SURFER.search(head) or looks_like_xyz(path, head)):
        return None
    require_bytes(path.stat().st_size * _BYTES_PER_CHARACTER, f"The text file '{path.name}'")
    text = decode(path.read_bytes())
    if is_gxf:
        return open_gxf(text, path.name, _crs_beside(path))
    if found := _ESRI.search(head):
        values, transform = _read_esri(text[found.start() :], path.name)
    elif found := _SURFER.search(head):
        values, transform = _read_surfer(text[found.end() :], path.name)
    else:
        values, transform = read_xyz(text, path.name)
    dataset = in_memory(values, transform, _crs_beside(path))
    _copy_saved_metadata(path, dataset)
    return dataset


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


def _crs_beside(path: Path) -> str:
    for suffix in (".prj", ".PRJ"):
        if path.with_suffix(suffix).is_file():
            srs = osr.SpatialReference()
            with gdal_errors():
                lines = decode(path.with_suffix(suffix).read_bytes()).strip().splitlines()
                if srs.ImportFromESRI(lines) == 0 or srs.ImportFromWkt("".join(lines)) == 0:
                    return str(srs.ExportToWkt())
    return ""


def _copy_saved_metadata(path: Path, dataset: gdal.Dataset) -> None:
    """What GDAL keeps beside a format that has no room for it: CRS, unit and history."""
    saved = try_open(str(path)) if Path(f"{path}.aux.xml").is_file() else None
    if saved and saved.RasterCount:
        dataset.SetMetadata(saved.GetMetadata())
        dataset.SetProjection(saved.GetProjection() or dataset.GetProjection())
        dataset.GetRasterBand(1).SetUnitType(saved.GetRasterBand(1).GetUnitType())
