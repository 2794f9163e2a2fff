"""Headers whose values GDAL reads, but whose placement it does not: ER Mapper and ZMAP+."""

from __future__ import annotations

import math
import re

from ....algorithms.core.errors import InputError
from ....algorithms.core.units import metres_in
from ...files.text_numbers import parse_number
from .crs_text import epsg_crs
from .stored import StoredGrid

# EPSG's codes, less the zone, for GDALs that lack ER Mapper's own table.
_ER_MAPPER_CRS = {
    ("WGS84", "NUTM"): 32600, ("WGS84", "SUTM"): 32700, ("WGS84", "GEODETIC"): 4326,
    ("GDA94", "MGA"): 28300, ("GDA94", "GEODETIC"): 4283,
    ("GDA2020", "MGA"): 7800, ("GDA2020", "GEODETIC"): 7844,
    ("AGD66", "TMAMG"): 20200, ("AGD84", "TMAMG"): 20300,
    ("NAD27", "NUTM"): 26700, ("NAD83", "NUTM"): 26900,
}  # fmt: skip


def check_er_mapper(header: str, name: str) -> None:
    if found := re.search(r"\w+\s*=\s*[-+]?[\d:]+,\d+", header):
        raise InputError(
            f"The header '{name}' has a decimal comma in '{found[0]}', which would be misread. "
            "Replace its decimal commas with points in a text editor."
        )


def place_er_mapper(stored: StoredGrid, header: str, name: str) -> None:
    """By the registration cell, whichever pair of keys places it, and turned about it."""
    keys: dict[str, str] = {}
    # A warped image repeats these keys for the image that it came from.
    own = re.sub(r"(?is)\bWarpControl\s+Begin.*?\bWarpControl\s+End", "", header)
    for key, value in re.findall(r'(?m)^\s*(\w+)\s*=\s*"?([^"#\n]*)', own):
        keys.setdefault(key.lower(), value.strip())

    def number(key: str, default: str = "0") -> float:
        """Angles are degrees:minutes:seconds."""
        text = keys.get(key) or default
        size = sum(abs(parse_number(part, name)) / 60**i for i, part in enumerate(text.split(":")))
        return -size if text.startswith("-") else size

    pairs = ("eastings", "northings"), ("longitude", "latitude"), ("metersx", "metersy")
    pair = next((pair for pair in pairs if set(pair) <= set(keys)), None)
    if pair is None:
        return
    cosine, sine = (turn(math.radians(number("rotation"))) for turn in (math.cos, math.sin))
    width, height = number("xdimension", "1"), number("ydimension", "1")
    column, row = number("registrationcellx"), number("registrationcelly")
    steps = (width * cosine, height * sine), (width * sine, -height * cosine)
    stored.transform = tuple(
        value
        for key, (across, down) in zip(pair, steps)
        for value in (number(key) - column * across - row * down, across, down)
    )
    stored.in_degrees = pair[0] == "longitude"
    projection = keys.get("projection", "").upper()
    if not stored.wkt or stored.wkt.startswith("LOCAL"):
        family = projection.rstrip("0123456789")
        base = _ER_MAPPER_CRS.get((keys.get("datum", "").upper(), family))
        stored.wkt = epsg_crs(base + int(projection[len(family) :] or 0)) if base else ""
    # GDAL says "METERS" of every CRS that it writes, so only another unit counts.
    if not stored.in_degrees and (metres := metres_in(keys.get("units", ""))) != 1:
        stored.metres = metres


def place_zmap(stored: StoredGrid, header: str, name: str) -> None:
    """The limits in the header are those of the outer nodes."""
    lines = [line for line in header.splitlines() if line.strip() and not line.startswith("!")]
    words = lines[2].replace(",", " ").split()
    rows, columns, west, east, south, north = (parse_number(word, name) for word in words[:6])
    width, height = (east - west) / max(columns - 1, 1), (north - south) / max(rows - 1, 1)
    # GDAL itself writes the cells' edges there, unless told otherwise.
    only_nodes_are_square = rows != columns and math.isclose(width, height, rel_tol=1e-6)
    if "Created by GDAL" not in header or only_nodes_are_square:
        stored.transform = west - width / 2, width, 0, north + height / 2, 0, -height
