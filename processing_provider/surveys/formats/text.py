"""The lines of a text file of any size, compression and encoding."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO, Any

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...files.paths import is_virtual, read_bytes
from ...files.text_numbers import encoding_of

_CHUNK = 1 << 18
_HEAD = 1 << 17
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma, b"BZh": bz2}
_SIDE_FILES = (".dfn", ".des", ".met", ".prj", ".xml", ".pdf", ".md")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\ufeff]")
_DAMAGE = OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError
_REFUSED = {
    b"!CBD": "a Geosoft database. Export it from Oasis montaj as XYZ or ASEG-GDF2",
    b"SQLite format": "a GeoPackage. Load it as a layer: the corrections take any point layer",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
}


def _as_cp1252(error: Any) -> tuple[str, int]:
    """What is not UTF-8 was mostly written by Windows in western Europe or the Americas."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("potential_fields_cp1252", _as_cp1252)


class TextFile:
    """`head` holds its first lines. `member` is the file that is meant within a ZIP."""

    def __init__(self, path: str, member: str | None = None) -> None:
        self.path, self.member = path, member
        self.name = os.path.basename(member or path)
        self._members: list[str] = []
        self.head = [line for _, lines in islice(self.chunks(_HEAD), 2) for line in lines]
        if not any(line.strip() for line in self.head):
            raise InputError(f"'{self.name}' is empty. Check that it was saved in full.")

    def sibling(self, *endings: str) -> TextFile | None:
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
                        return TextFile(self.path, f"{folder}/{other}".lstrip("/"))
                    if os.path.getsize(found := os.path.join(folder, other)):
                        return TextFile(found)
        return None

    def chunks(self, size: int = _CHUNK) -> Iterator[tuple[int, list[str]]]:
        """The number of a line, and it and those after it."""
        number, rest = 1, ""
        try:
            with ExitStack() as stack:
                raw, text = self._open(stack)
                total, done = max(1, self._size), 0.0
                while block := text.read(size):
                    monitor.checkpoint(8 * (raw.tell() / total - done) * (size > _HEAD))
                    done = raw.tell() / total
                    block = _CONTROLS.sub("", block).replace("\u2212", "-").replace("\xa0", " ")
                    *lines, rest = (rest + block).split("\n")
                    if len(rest) > _HEAD:
                        raise InputError(
                            f"'{self.name}' has a line of over {_HEAD:,} characters, so it is "
                            "no table of readings. Export the readings as text, one to a line."
                        )
                    yield number, lines
                    number += len(lines)
        except (*_DAMAGE, UnicodeError, NotImplementedError) as error:
            reason = getattr(error, "strerror", None) or "it is damaged or cut short"
            raise InputError(
                f"'{self.name}' cannot be read ({reason}). Check its path, or copy it again."
            ) from None
        if rest:
            yield number, [rest]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not blank, with their numbers."""
        for first, lines in self.chunks():
            yield from ((n, line) for n, line in enumerate(lines, first) if line.strip())

    def _open(self, stack: ExitStack) -> tuple[IO[bytes], IO[str]]:
        raw: Any = stack.enter_context(
            io.BytesIO(read_bytes(self.path)) if is_virtual(self.path) else open(self.path, "rb")  # noqa: SIM115
        )
        self._size = raw.seek(0, os.SEEK_END)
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
        for magic, what in _REFUSED.items():
            if start.startswith(magic):
                raise InputError(f"'{self.name}' is {what}.")
        encoding = encoding_of(start)
        if encoding == "utf-8-sig" and len(re.findall(rb"[\0-\x06]", start.rstrip(b"\0"))) > 20:
            raise InputError(
                f"'{self.name}' is no text file. Export the readings as text with the "
                "instrument's own program."
            )
        errors = "potential_fields_cp1252" if encoding == "utf-8-sig" else "replace"
        return raw, io.TextIOWrapper(stream, encoding, errors)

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
