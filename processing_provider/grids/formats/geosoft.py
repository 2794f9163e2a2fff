"""Oasis montaj's binary grids. Every size in a file is checked before memory is taken for it."""

from __future__ import annotations

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.parallel import strips
from ...files.paths import read_bytes
from ...memory import require_memory

_HEADER_BYTES = 512
_COMPRESSED = 1024
_BLOCK_PREFIX = 16
# No zlib stream expands more than this.
_MOST_EXPANSION = 1032
_COLOUR = 3
_TYPES = {
    (0, 1): "u1", (0, 2): "u2", (0, 4): "u4",
    (1, 1): "i1", (1, 2): "i2", (1, 4): "i4",
    (2, 4): "f4", (2, 8): "f8",
}  # fmt: skip


class _Header(NamedTuple):
    size: int
    kind: int
    points: int
    vectors: int
    order: int
    point_spacing: float
    vector_spacing: float
    x: float
    y: float
    rotation: float
    base: float
    multiplier: float

    @property
    def vector_bytes(self) -> int:
        return self.points * (self.size % _COMPRESSED)


def is_geosoft(start: bytes) -> bool:
    """By a file's first bytes: Surfer and GMT use the ending .grd too."""
    if len(start) < 20:
        return False
    size, kind, _, _, order = struct.unpack("<5i", start[:20])
    return size in (1, 2, 4, 8, 1025, 1026, 1028, 1032) and 0 <= kind <= _COLOUR and abs(order) == 1


def corner_transform(
    origin: tuple[float, float], cell: tuple[float, float], rotation: float, rows: int
) -> tuple[float, ...]:
    """The geotransform of rows from the north, for Geosoft's way to place a grid.

    That is by the centre of its south-west cell, and degrees anticlockwise about it.
    """
    cosine, sine = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    column, row = (cell[0] * cosine, cell[0] * sine), (cell[1] * sine, -cell[1] * cosine)
    x, y = (origin[i] - column[i] / 2 - row[i] * (rows - 0.5) for i in range(2))
    return x, column[0], row[0], y, column[1], row[1]


def read_geosoft(path: Path) -> tuple[np.ndarray, tuple[float, ...]]:
    """Float32 rows from the north with NaN for gaps, and their geotransform."""
    try:
        if not is_geosoft(read_bytes(str(path), 20)):
            raise InputError(
                f"'{path.name}' is not a Geosoft grid. Surfer and GMT grids also end in .grd, and "
                "need no import: add them to QGIS as they are."
            )
        with path.open("rb") as file:
            header, vectors = _read_vectors(file, path.stat().st_size, path.name)
    except OSError as error:
        raise InputError(
            f"'{path.name}' cannot be read ({error.strerror}). Check the path."
        ) from None
    cell = header.point_spacing, header.vector_spacing
    if header.order == -1:
        vectors, cell = vectors.T, (cell[1], cell[0])
    return vectors[::-1], corner_transform(
        (header.x, header.y), cell, header.rotation, len(vectors)
    )


def _damaged(name: str, why: str) -> InputError:
    return InputError(f"'{name}' is cut short or corrupt: {why}. Copy or export it again.")


def _read_vectors(file: BinaryIO, length: int, name: str) -> tuple[_Header, np.ndarray]:
    if length < _HEADER_BYTES:
        raise _damaged(name, "its header is incomplete")
    header = _Header(*struct.unpack("<5i7d", file.read(_HEADER_BYTES)[:76]))
    if header.kind == _COLOUR:
        raise InputError(
            f"'{name}' is a colour grid: a picture, not measured values. Use the data grid that "
            "it was made from."
        )
    stored = _TYPES.get((header.kind, header.size % _COMPRESSED))
    sizes = header.points, header.vectors, header.point_spacing, header.vector_spacing
    if not (stored and min(sizes) > 0 and header.multiplier and all(abs(v) < 1e30 for v in header)):
        raise _damaged(name, "its header holds impossible values")
    most = (length - _HEADER_BYTES) * (_MOST_EXPANSION if header.size > _COMPRESSED else 1)
    if header.vectors * header.vector_bytes > most:
        claim = f"{header.points:,} × {header.vectors:,} cells"
        raise _damaged(name, f"its header claims {claim}, more than {length:,} bytes can hold")
    blocks = _block_table(file, header, length, name) if header.size > _COMPRESSED else None
    require_memory((header.vectors, header.points), 16 + header.size % _COMPRESSED)
    values = np.empty((header.vectors, header.points), np.float32)
    if blocks is None:
        for part in strips(header.vectors, header.points, 1 << 22):
            monitor.checkpoint()
            _decode(
                file.read(len(values[part]) * header.vector_bytes), stored, header, values[part]
            )
    for part, offset, size in blocks or []:
        monitor.checkpoint()
        file.seek(offset + _BLOCK_PREFIX)
        expected = len(values[part]) * header.vector_bytes
        stream = zlib.decompressobj()
        try:
            # A last block may be padded to full size, but no block may hold more than that.
            room = (blocks[0][0].stop if blocks else 0) * header.vector_bytes
            data = stream.decompress(file.read(size - _BLOCK_PREFIX), room + 1)
        except zlib.error:
            raise _damaged(name, "a compressed block does not unpack") from None
        if not (stream.eof and expected <= len(data) <= room):
            raise _damaged(name, "a compressed block has the wrong size")
        _decode(data[:expected], stored, header, values[part])
    return header, values


def _block_table(
    file: BinaryIO, header: _Header, length: int, name: str
) -> list[tuple[slice, int, int]]:
    """The vectors, file offset and size of each compressed block."""
    _, _, count, per_block = struct.unpack("<4i", file.read(16).ljust(16, b"\0"))
    if (
        per_block < 1
        or count != -(-header.vectors // per_block)
        or file.tell() + 12 * count > length
    ):
        raise _damaged(name, "its table of compressed blocks does not fit the grid")
    offsets = struct.unpack(f"<{count}q", file.read(8 * count))
    sizes = struct.unpack(f"<{count}i", file.read(4 * count))
    blocks = list(zip(strips(header.vectors, cells=per_block), offsets, sizes))
    for part, offset, size in blocks:
        if offset < file.tell() or size <= _BLOCK_PREFIX or offset + size > length:
            raise _damaged(name, "a compressed block lies outside the file")
        if (part.stop - part.start) * header.vector_bytes > size * _MOST_EXPANSION:
            raise _damaged(name, "a compressed block is too small for the size it claims")
    return blocks


def _decode(data: bytes, stored: str, header: _Header, out: np.ndarray) -> None:
    raw = np.frombuffer(data, f"<{stored}").reshape(out.shape)
    with np.errstate(all="ignore"):
        out[:] = raw.astype(np.float64) / header.multiplier + header.base
        if stored[0] == "f":
            gaps = raw <= -0.99e32
        else:
            gaps = (
                raw == np.iinfo(raw.dtype).max
                if stored[0] == "u"
                else raw <= -np.iinfo(raw.dtype).max
            )
    out[gaps | ~np.isfinite(out)] = np.nan
