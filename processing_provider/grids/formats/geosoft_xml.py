"""The CRS and the unit of length in the XML file that Oasis montaj saves beside a grid."""

from __future__ import annotations

import os
from typing import NamedTuple

from qgis.PyQt.QtCore import QByteArray, QXmlStreamReader

from ....algorithms.core.units import metres_in
from ...files.paths import beside, read_bytes
from .crs_text import epsg_crs, named_crs

_GEO = "http://www.geosoft.com/schema/geo"


class Described(NamedTuple):
    """`remark` says where the CRS came from, or why there is none."""

    wkt: str
    metres: float | None
    remark: str
    files: list[str]


def description_beside(grid: str) -> Described:
    files, metres, remark = beside(grid, ".xml"), None, "there is no XML file beside it"
    for path in files:
        shown = os.path.basename(path)
        elements = _georeference(read_bytes(path))
        if elements is None:
            remark = f"'{shown}' cannot be read as XML"
            continue
        projection = elements.get("projection", {})
        metres = metres or _metres(elements.get("units", {}))
        name, code = projection.get("name", "").strip('"* '), projection.get("wellknown_epsg", "")
        wkt = epsg_crs(int(code)) if code.isdecimal() and len(code) < 7 else ""
        if not wkt and name and projection.get("type", "").upper() != "UNKNOWN":
            wkt = named_crs(name)
        if wkt:
            return Described(wkt, metres, f"CRS from '{shown}'", files)
        remark = f"'{shown}' names " + (f"'{name}', which is not an EPSG name" if name else "none")
    return Described("", metres, remark, files)


def _metres(units: dict[str, str]) -> float | None:
    if units.get("name", "").lower().startswith(("deg", "*")):
        return None
    return metres_in(units.get("name", "")) or metres_in(f"{units.get('unit_scale') or 'no'} m")


def _georeference(data: bytes) -> dict[str, dict[str, str]] | None:
    """The attributes of the grid's projection and its units. None if this is not XML."""
    reader, path = QXmlStreamReader(QByteArray(data)), []
    found: dict[str, dict[str, str]] = {}
    while not reader.atEnd():
        reader.readNext()
        if reader.isDTD():
            return None
        if reader.isStartElement():
            path.append(str(reader.name()) if reader.namespaceUri() == _GEO else "")
            # A projection under `lineage` belongs to a grid that this one was made from.
            if "georeference" in path and "lineage" not in path:
                attributes = {str(a.name()): str(a.value()).strip() for a in reader.attributes()}
                found.setdefault(path[-1], attributes)
        elif reader.isEndElement():
            path.pop()
    return None if reader.hasError() else found
