"""The CRS in the XML file that Oasis montaj saves beside a grid."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ....algorithms.core import monitor
from ...files.gdal_calls import gdal_errors

_GEO = "{http://www.geosoft.com/schema/geo}"


def crs_beside(grid: Path) -> QgsCoordinateReferenceSystem:
    """Invalid, with a warning that says why, where the XML names none."""
    names = [f"{grid.name}.xml".lower(), f"{grid.stem}.xml".lower()]
    beside = [path for name in names for path in grid.parent.iterdir() if path.name.lower() == name]
    reason = "there is no XML file beside it"
    for path in beside:
        try:
            projection = _projection(ElementTree.parse(path).getroot())
        except (ElementTree.ParseError, OSError, ValueError, LookupError):
            reason = f"'{path.name}' cannot be read as XML"
            continue
        name = projection.get("name", "").strip('"* ')
        code = projection.get("wellknown_epsg", "").strip()
        crs = QgsCoordinateReferenceSystem(f"EPSG:{code}" if code.isdigit() else "")
        if not crs.isValid() and name and projection.get("type", "").upper() != "UNKNOWN":
            crs = _named(name)
        if crs.isValid():
            monitor.info(f"CRS from '{path.name}': {crs.authid()}, {crs.description()}.")
            return crs
        reason = f"'{path.name}' names " + (f"'{name}', which is no EPSG name" if name else "none")
    monitor.warn(f"The grid has no CRS: {reason}. Choose one under CRS and import it again.")
    return QgsCoordinateReferenceSystem()


def _projection(element: ElementTree.Element) -> dict[str, str]:
    if element.tag == f"{_GEO}georeference":
        projection = element.find(f"{_GEO}projection")
        return {} if projection is None else projection.attrib
    # A projection under `lineage` belongs to a grid that this one was made from.
    found = (_projection(child) for child in element if child.tag != f"{_GEO}lineage")
    return next((attributes for attributes in found if attributes), {})


def _named(name: str) -> QgsCoordinateReferenceSystem:
    # By the whole name: PROJ's own search settles for a near match, which may be another zone.
    with gdal_errors():
        for info in osr.GetCRSInfoListFromDatabase("EPSG"):
            flat = info.type in (osr.OSR_CRS_TYPE_PROJECTED, osr.OSR_CRS_TYPE_GEOGRAPHIC_2D)
            if flat and not info.deprecated and info.name.lower() == name.lower():
                return QgsCoordinateReferenceSystem(f"EPSG:{info.code}")
    return QgsCoordinateReferenceSystem()
