"""A CRS from the ways that files spell one."""

from __future__ import annotations

from functools import lru_cache

from osgeo import osr

from ...files.gdal_calls import gdal_errors


def parse_crs(text: str) -> str:
    """WKT from WKT of either version, or from ESRI's old list of keywords. Empty if neither."""
    readers = (
        lambda srs: srs.ImportFromESRI(text.strip().splitlines()),
        lambda srs: srs.ImportFromWkt(text.strip()),
    )
    for read in readers if text.strip() else ():
        # Apart, since a failure raises where another plugin has switched exceptions on.
        with gdal_errors():
            if read(srs := osr.SpatialReference()) == 0:
                return wkt_of(srs)
    return ""


def wkt_of(srs: osr.SpatialReference) -> str:
    return str(srs.ExportToWkt(["FORMAT=WKT2"]))


def epsg_crs(code: int) -> str:
    with gdal_errors():
        if (srs := osr.SpatialReference()).ImportFromEPSG(code) == 0:
            return wkt_of(srs)
    return ""


def named_crs(name: str) -> str:
    """By EPSG's whole name: PROJ's own search settles for a near match, maybe another zone."""
    code = _epsg_codes().get(name.strip('"* ').lower())
    return epsg_crs(code) if code else ""


@lru_cache(maxsize=1)
def _epsg_codes() -> dict[str, int]:
    flat = osr.OSR_CRS_TYPE_PROJECTED, osr.OSR_CRS_TYPE_GEOGRAPHIC_2D
    with gdal_errors():
        known = osr.GetCRSInfoListFromDatabase("EPSG")
        return {i.name.lower(): int(i.code) for i in known if i.type in flat and not i.deprecated}
    return {}
