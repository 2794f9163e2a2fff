"""Writing a file aside and moving it into place, so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from osgeo import gdal

from ...algorithms.core.errors import InputError
from .gdal_calls import try_open

# Statistics, overviews, masks and indexes that describe the file being replaced.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".aux", "-wal", "-shm")
_STALE_SUFFIXES = {".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj"), ".asc": (".prj",)}
DISK_ADVICE = "Check that the disk has room and that you may write to the folder."


def same_file(one: str | Path, other: str | Path) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


class StagedFile:
    """Write to `temporary`. Files that a format puts beside it are moved along with it."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._target = Path(os.path.realpath(path))
        if self._target.exists() and not (self._target.is_file() and os.access(path, os.W_OK)):
            raise InputError(
                f"'{path}' cannot be written: it is a folder or is read-only. Choose another name."
            )
        self._refuse_shared_package()
        try:
            self._folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=self._target.parent))
        except OSError as error:
            raise InputError(
                f"'{path}' cannot be written ({error.strerror}). Choose a folder that exists and "
                "that you may write to."
            ) from None
        self.temporary = str(self._folder / self._target.name)

    def _refuse_shared_package(self) -> None:
        if self._target.suffix.lower() != ".gpkg" or not self._target.exists():
            return
        package = try_open(self.path, gdal.OF_RASTER | gdal.OF_VECTOR)
        rasters = package and (len(package.GetSubDatasets()) or min(1, package.RasterCount))
        if package and package.GetLayerCount() + rasters > 1:
            raise InputError(
                f"'{self.path}' holds several layers, and all would be lost. Choose a new file or, "
                "for a vector layer, 'Save to GeoPackage' with a layer name."
            )

    def would_replace(self, path: str) -> bool:
        # An ER Mapper header brings a data file of the same name without the ending.
        data = (
            self._target.with_suffix("") if self._target.suffix.lower() == ".ers" else self._target
        )
        return same_file(self._target, path) or same_file(data, path)

    def write_text(self, text: str) -> None:
        try:
            Path(self.temporary).write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"'{self.path}' cannot be written ({error.strerror}). {DISK_ADVICE}"
            ) from None

    def commit(self) -> None:
        target = self._target
        written = sorted(self._folder.iterdir(), key=lambda file: file.name != target.name)
        stale = [Path(f"{target}{ending}") for ending in _STALE_ENDINGS]
        if target.exists():
            stale += [target.with_suffix(s) for s in _STALE_SUFFIXES.get(target.suffix.lower(), ())]
        try:
            for file in written:
                os.replace(file, target.with_name(file.name))
            for file in stale:
                if file.name not in {new.name for new in written}:
                    file.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"'{self.path}' cannot be replaced ({error.strerror}). If it is open in QGIS or "
                "another program, close it there, or choose another name."
            ) from None

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
