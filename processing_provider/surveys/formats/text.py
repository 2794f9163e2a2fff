"""The lines of a text file of any size and encoding."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...files.text_numbers import encoding_of
from .packed import PackedFile
from .table import require_room

_CHUNK = 1 << 20
_HEAD = 1 << 17
# The need for memory is foreseen afresh after this many chunks, as compression varies.
_CHUNKS_PER_FORECAST = 50
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\ufeff]")
_CONTROL_BYTES = bytes([*range(9), *range(14, 32)])
_CELL = re.compile(r"[^\s,;|]+")
_REFUSED = {
    b"SQLite format": "a GeoPackage. Load it as a layer: the corrections take any point layer",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
}


def _as_cp1252(error: Any) -> tuple[str, int]:
    """What is not UTF-8 was mostly written by Windows in western Europe or the Americas."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("potential_fields_cp1252", _as_cp1252)


class TextFile:
    """`head` holds its first lines."""

    def __init__(self, file: PackedFile) -> None:
        self._file, self.path, self.name = file, file.path, file.name
        for magic, what in _REFUSED.items():
            if file.start.startswith(magic):
                raise InputError(f"'{self.name}' is {what}.")
        self._encoding, start = encoding_of(file.start), file.start.rstrip(b"\0")
        if self._encoding == "utf-8-sig" and len(re.findall(rb"[\0-\x06]", start)) > 20:
            raise InputError(
                f"'{self.name}' is no text file. Export the readings as text with the "
                "instrument's own program."
            )
        self.head = [line for _, lines in islice(self.chunks(_HEAD), 2) for line in lines]
        if not any(line.strip() for line in self.head):
            raise InputError(f"'{self.name}' is empty. Check that it was saved in full.")

    def sibling(self, *endings: str) -> TextFile | None:
        other = self._file.beside(*endings)
        return TextFile(other) if other else None

    def chunks(self, size: int = _CHUNK) -> Iterator[tuple[int, list[str]]]:
        """The number of a line, and it and those after it."""
        number, rest, done = 1, "", 0.0
        errors = "potential_fields_cp1252" if self._encoding == "utf-8-sig" else "replace"
        with self._file.opened() as (share_read, stream):
            text = io.TextIOWrapper(stream, self._encoding, errors)
            for count, block in enumerate(iter(lambda: text.read(size), "")):
                monitor.checkpoint(8 * (share_read() - done) * (size > _HEAD))
                done = share_read()
                *lines, rest = (rest + _cleaned(block)).split("\n")
                if len(rest) > _HEAD:
                    raise InputError(
                        f"'{self.name}' has a line of over {_HEAD:,} characters, so it is no "
                        "table of readings. Export the readings as text, one to a line."
                    )
                if size > _HEAD and lines and count % _CHUNKS_PER_FORECAST == 0:
                    sample = lines[:: 1 + len(lines) // 100]
                    cells = len(_CELL.findall(" ".join(sample))) / len(sample)
                    require_room(self.name, (number + len(lines)) / done, cells, done)
                yield number, lines
                number += len(lines)
        if rest:
            yield number, [rest]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not blank, with their numbers."""
        for first, lines in self.chunks():
            yield from ((n, line) for n, line in enumerate(lines, first) if line.strip())


def _cleaned(block: str) -> str:
    if block.isascii():
        return block.encode().translate(None, _CONTROL_BYTES).decode()
    return _CONTROLS.sub("", block).replace("\u2212", "-").replace("\xa0", " ")
