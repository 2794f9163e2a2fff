"""Writing files aside and moving them into place, so that a failure leaves the old ones whole."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from uuid import uuid4

from osgeo import gdal

from ...algorithms.core.errors import InputError
from .gdal_calls import gdal_errors, try_open
from .paths import beside, file_size, is_virtual, names_in

# Statistics, overviews, masks and indexes that describe the file being replaced.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".aux", "-wal", "-shm")
_STALE_SUFFIXES = {
    ".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg", ".dbf", ".shx"),
    ".asc": (".prj",),
    ".csv": (".csvt",),
}
PACKAGES = (".gpkg", ".sqlite", ".db")
DISK_ADVICE = "Check that the disk has room and that you may write to the folder."


class StagedFile:
    """Write to `temporary`. Files that a format puts beside it are moved along with it.

    `written_as` is the ending under which the format is written, if not the name's own.
    """

    def __init__(self, path: str, written_as: str | None = None) -> None:
        self.path = path
        self.target = path if is_virtual(path) else os.path.realpath(path)
        stem, self._ending = os.path.splitext(os.path.basename(self.target))
        if os.path.exists(path) and not (os.path.isfile(path) and os.access(path, os.W_OK)):
            raise InputError(
                f"'{path}' cannot be written: it is a folder or is read-only. Choose another name."
            )
        self._refuse_shared_package()
        self._folder = self._new_folder()
        self.temporary = f"{self._folder}/{stem}{written_as or self._ending}"

    def _new_folder(self) -> str:
        name = f".partial-{uuid4().hex[:8]}"
        if self.target.startswith("/vsimem/"):
            gdal.Mkdir(f"/vsimem/{name}", 0o755)
            return f"/vsimem/{name}"
        if is_virtual(self.target):
            raise InputError(f"'{self.path}' cannot be written safely. Write a file on the disk.")
        parent = os.path.dirname(self.target)
        while not os.path.exists(parent) and os.path.dirname(parent) != parent:
            parent = os.path.dirname(parent)
        try:
            # Not mkdtemp: on Windows it hangs where writing is denied, and locks others out.
            os.mkdir(os.path.join(parent, name))
        except OSError as error:
            raise InputError(
                f"'{self.path}' cannot be written ({error.strerror}). Choose a folder that you may "
                "write to."
            ) from None
        return os.path.join(parent, name)

    def _refuse_shared_package(self) -> None:
        if self._ending.lower() not in PACKAGES or file_size(self.target) is None:
            return
        vectors, rasters = (
            try_open(self.target, kind) for kind in (gdal.OF_VECTOR, gdal.OF_RASTER)
        )
        names = (
            [vectors.GetLayer(i).GetName() for i in range(vectors.GetLayerCount())]
            if vectors
            else []
        )
        grids = (len(rasters.GetSubDatasets()) or min(1, rasters.RasterCount)) if rasters else 0
        if len(set(names) - {"layer_styles"}) + grids > 1:
            raise InputError(
                f"'{self.path}' holds several layers, and all would be lost. Choose a new file or, "
                "for a vector layer, 'Save to GeoPackage' with a layer name."
            )

    def write_text(self, text: str, ending: str | None = None) -> None:
        """With an `ending`, to a file that goes beside this one."""
        path = self.temporary if ending is None else os.path.splitext(self.temporary)[0] + ending
        if is_virtual(path):
            gdal.FileFromMemBuffer(path, text.encode())
            return
        try:
            with open(path, "w", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(
                f"'{self.path}' cannot be written ({error.strerror}). {DISK_ADVICE}"
            ) from None

    def changes(self) -> dict[str, str | None]:
        """Each file that a commit would touch, and what would replace it. None deletes it."""
        stale = [f"{self.target}{ending}" for ending in _STALE_ENDINGS]
        if file_size(self.target) is not None:
            stale += beside(self.target, *_STALE_SUFFIXES.get(self._ending.lower(), ()))
        changes: dict[str, str | None] = {self.target: self.temporary}
        folder = self.target.removesuffix(os.path.basename(self.target))
        for name in names_in(self._folder):
            if name != os.path.basename(self.temporary):
                changes[folder + name] = f"{self._folder}/{name}"
        # Deletions come first, since x.DBF and x.dbf may be one file.
        return {
            **{path: None for path in stale if file_size(path) is not None and path not in changes},
            **changes,
        }

    def replace(self, path: str, new: str | None, undo: ExitStack) -> None:
        if file_size(path) is not None:
            old = f"{self._folder}/{uuid4().hex}.old"
            # With a second link the old file stays in place, should the process be killed now.
            if new is None or not _linked(path, old):
                _move(path, old)
            undo.callback(_move_back, old, path)
        elif new is not None:
            undo.callback(_move_back, path, new)
        if new is not None:
            _move(new, path)

    def discard(self) -> None:
        if is_virtual(self._folder):
            with gdal_errors():
                gdal.RmdirRecursive(self._folder)
        else:
            shutil.rmtree(self._folder, ignore_errors=True)


def held_open(files: Sequence[StagedFile]) -> list[str]:
    """Windows refuses to move an open file, even onto itself."""
    held = []
    for path in (path for staged in files for path in staged.changes() if os.path.isfile(path)):
        try:
            os.replace(path, path)
        except OSError:
            held.append(path)
    return held


def cannot_replace(path: str, reason: str | None) -> InputError:
    return InputError(
        f"'{path}' cannot be replaced ({reason}), so no file was changed. If it is open in QGIS or "
        "another program, close it there, or choose another name."
    )


@contextmanager
def committing(files: Sequence[StagedFile]) -> Iterator[None]:
    """Put all the files in place, and take them all back if one fails or the block does."""
    with ExitStack() as undo:
        for staged in files:
            for path, new in staged.changes().items():
                try:
                    staged.replace(path, new, undo)
                except OSError as error:
                    raise cannot_replace(path, error.strerror) from None
        yield
        undo.pop_all()


def _linked(path: str, link: str) -> bool:
    try:
        os.link(path, link)
    except OSError:
        return False
    return True


def _move(source: str, target: str) -> None:
    if not is_virtual(target):
        os.makedirs(os.path.dirname(target), exist_ok=True)
        os.replace(source, target)
    elif gdal.Rename(source, target) != 0:
        raise OSError(0, "GDAL could not rename it")


def _move_back(source: str, target: str) -> None:
    # Where the step being undone failed itself, there is nothing to move.
    with suppress(OSError, RuntimeError):
        _move(source, target)
