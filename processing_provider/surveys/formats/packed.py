"""The bytes of a file, which may be compressed or lie in a ZIP."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, Callable

from ....algorithms.core.errors import InputError
from ...files.paths import is_virtual, read_bytes

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma, b"BZh": bz2}
_SIDE_FILES = (".dfn", ".des", ".met", ".prj", ".xml", ".pdf", ".md")
_DAMAGE = OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError


class PackedFile:
    """`member` is the file that is meant within a ZIP, and `start` holds its first bytes."""

    def __init__(self, path: str, member: str | None = None) -> None:
        self.path, self.member = path, member
        self.name = os.path.basename(member or path)
        self._members: list[str] = []
        with self.opened() as (_, stream):
            self.start = _start_of(stream)

    def beside(self, *endings: str) -> PackedFile | None:
        """The file of the same name with one of these endings, perhaps compressed."""
        folder, name = os.path.split(self.member or self.path)
        stem = os.path.splitext(re.sub(r"\.(gz|xz|bz2)$", "", name, flags=re.I))[0].lower()
        names = [os.path.basename(m) for m in self._members if os.path.dirname(m) == folder]
        if not self.member and not is_virtual(self.path):
            names = sorted(os.listdir(folder or "."))
        for ending in endings:
            for other in names:
                if re.fullmatch(re.escape(stem + ending) + r"(\.gz|\.xz|\.bz2)?", other.lower()):
                    if self.member:
                        return PackedFile(self.path, f"{folder}/{other}".lstrip("/"))
                    if os.path.getsize(found := os.path.join(folder, other)):
                        return PackedFile(found)
        return None

    @contextmanager
    def opened(self) -> Iterator[tuple[Callable[[], float], IO[bytes]]]:
        """What tells the share of the file that has been read, and its unpacked bytes."""
        try:
            with ExitStack() as stack:
                yield self._open(stack)
        except (*_DAMAGE, UnicodeError, NotImplementedError) as error:
            reason = getattr(error, "strerror", None) or "it is damaged or cut short"
            raise InputError(
                f"'{self.name}' cannot be read ({reason}). Check its path, or copy it again."
            ) from None

    def _open(self, stack: ExitStack) -> tuple[Callable[[], float], IO[bytes]]:
        raw: Any = stack.enter_context(
            io.BytesIO(read_bytes(self.path)) if is_virtual(self.path) else open(self.path, "rb")  # noqa: SIM115
        )
        size = max(1, raw.seek(0, os.SEEK_END))
        stream, start = raw, _start_of(raw)
        if start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(raw))
            self._members = [n for n in archive.namelist() if n[-1:] != "/" and "__MACOSX" not in n]
            self.member = self.member or self._only_member()
            self.name = os.path.basename(self.member)
            stream = stack.enter_context(archive.open(self.member))
            start = _start_of(stream)
        for magic, module in _COMPRESSIONS.items():
            if start.startswith(magic):
                stream = stack.enter_context(module.open(stream))
                start = _start_of(stream)
        return lambda: float(raw.tell() / size), stream

    def _only_member(self) -> str:
        if {"[Content_Types].xml", "mimetype"} & set(self._members):
            raise InputError(f"'{self.name}' is a spreadsheet. Save it as CSV.")
        data = [
            name
            for name in self._members
            if not name.lower().endswith(_SIDE_FILES) and "readme" not in name.lower()
        ]
        if len(data) != 1:
            raise InputError(
                f"'{self.name}' holds {len(data)} files ({', '.join(data[:8])}). Unpack it, and "
                "choose one."
            )
        return data[0]


def _start_of(stream: Any) -> bytes:
    stream.seek(0)
    start = bytes(stream.read(2048))
    stream.seek(0)
    return start
