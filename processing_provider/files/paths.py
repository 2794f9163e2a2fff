"""Reading a file alike whether it is on the disk, in an archive or in GDAL's memory."""

from __future__ import annotations

import os
import re

from osgeo import gdal

from ...algorithms.core.errors import InputError
from .gdal_calls import gdal_errors

_WRAPPERS = re.compile(r"(?:/vsi(?:zip|gzip|tar|7z|rar)/\{?)+")


def is_virtual(path: str) -> bool:
    return path.startswith("/vsi")


def file_size(path: str) -> int | None:
    """None for a folder, and for what does not exist."""
    if not is_virtual(path):
        return os.path.getsize(path) if os.path.isfile(path) else None
    with gdal_errors():
        status = gdal.VSIStatL(path)
        return int(status.size) if status and not status.IsDirectory() else None
    return None


def names_in(folder: str) -> list[str]:
    with gdal_errors():
        return sorted(set(gdal.ReadDir(folder or ".") or []) - {".", ".."})
    return []


def read_bytes(path: str, limit: int | None = None) -> bytes:
    reason = "it is damaged or missing"
    if is_virtual(path):
        with gdal_errors() as failures:
            if file := gdal.VSIFOpenL(path, "rb"):
                try:
                    data = gdal.VSIFReadL(1, limit or file_size(path) or 1, file)
                finally:
                    gdal.VSIFCloseL(file)
                if not failures:
                    return bytes(data or b"")
    else:
        try:
            with open(path, "rb") as file:
                return bytes(file.read(limit or -1))
        except OSError as error:
            reason = str(error.strerror)
    raise InputError(f"'{os.path.basename(path)}' cannot be read ({reason}). Check the file.")


def beside(path: str, *endings: str) -> list[str]:
    """The files with these endings, in either case, after the name with or without its own."""
    if path.startswith("/vsigzip/"):
        path = path.removeprefix("/vsigzip/").removesuffix(".gz")
    name = os.path.basename(path)
    wanted = [f"{stem}{ending}" for stem in (name, os.path.splitext(name)[0]) for ending in endings]
    folder = path.removesuffix(name)
    present = names_in(folder)
    found = (
        folder + other
        for one in wanted
        for other in sorted(
            (n for n in present if n.lower() == one.lower()), key=lambda n: n != one
        )
    )
    return list(dict.fromkeys(found))


def container(path: str) -> str:
    """The file that really holds `path`: its archive, if it is in one."""
    wrappers = _WRAPPERS.match(path)
    if not wrappers:
        return path
    inner = path[wrappers.end() :].replace("}", "")
    while file_size(inner) is None and os.path.dirname(inner) != inner:
        inner = os.path.dirname(inner)
    return inner
