"""A database's tables of names, and its blocks of data, each checked against its stated length."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from . import lzrw1

MAGIC = b"!CBD"
_BLOCK, _PACKED = b"\xcc\xcc\x00\xff", b"\x0f\x0e\xff\xfe\x12\x34\x56\x78"
_DIRECTORY, _RECORD = 280, 128
_LIVE, _PAGE_BITS, _FREE = 0x8000_0000, 0x3FFF_FFFF, 0x1_0000
_PLAIN_HEADER, _PACKED_HEADER, _CHUNK_HEADER = 48, 72, 12
_FOR_SPEED, _FOR_SIZE = 1, 2
_SQUEEZED, _STORED = 0xF4E5D6C7, 0xF0E1D2C3
# By type code, how a number is stored and the one that marks a gap. A negative code is text.
_TYPES = (
    ("i1", -127), ("<u2", 65_535), ("<i2", -32_767), ("<i4", -2_147_483_647), ("<f4", -1e32),
    ("<f8", -1e32), ("u1", 255), ("<u4", 2**32 - 1), ("<i8", -(2**63)), ("<u8", 2**64 - 1),
)  # fmt: skip


class Damaged(ValueError):
    """The message says what is amiss."""


class Channel(NamedTuple):
    """`shown_as` is its display format, and `width` its numbers in each row."""

    name: str
    kind: int
    shown_as: int
    width: int


class Line(NamedTuple):
    name: str
    kind: int
    flight: int


class Block(NamedTuple):
    """One channel of one line. Its rows lie at the fiducials `start`, `start + step` and so on."""

    line: int
    channel: int
    start: float
    step: float
    cells: int
    kind: int
    offset: int
    length: int
    packing: int

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"S{-self.kind}" if self.kind < 0 else _TYPES[self.kind][0])


def _text(field: bytes) -> str:
    own = field.split(b"\0")[0]
    try:
        return own.decode().strip()
    except UnicodeError:
        return own.decode("cp1252", "replace").strip()


class Database:
    """`lines` and `channels` go by their slots. Reading in the file's order suits an archive."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        word = dict(zip(range(0, 128, 4), struct.unpack("<32i", self._read(0, 128))))
        self._channel_slots, objects, lines, users = (word[at] for at in (24, 28, 36, 40))
        self._data_slots, self._page = lines * self._channel_slots, word[100]
        self._first_block, self._first_channel = word[108] * self._page, objects + lines
        tables, records = _DIRECTORY + 6 * word[44], self._first_channel + self._channel_slots
        if not (
            min(self._channel_slots, objects, lines, users, self._page) > 0
            and word[48] == self._data_slots <= word[44] - objects
            and tables + _RECORD * (records + users) == word[104] <= self._first_block
        ):
            raise Damaged("the sizes in its header disagree")
        listed = self._read(_DIRECTORY, 6 * (self._data_slots + objects))
        self._directory = np.frombuffer(listed, [("place", "<u4"), ("pages", "<u2")])
        table = self._read(tables, _RECORD * records)
        live = {
            slot: record
            for slot in range(records)
            if (record := table[slot * _RECORD : (slot + 1) * _RECORD])[0]
        }
        self._objects = {_text(r[:64]): slot for slot, r in live.items() if slot < objects}
        self.lines = {
            slot - objects: Line(_text(r[:64]), *struct.unpack_from("<2i", r, 96))
            for slot, r in live.items()
            if objects <= slot < self._first_channel and not _is_free(r)
        }
        channels = {
            slot - self._first_channel: Channel(
                _text(r[:64]), *struct.unpack_from("<h6xh24xh", r, 76)
            )
            for slot, r in live.items()
            if slot >= self._first_channel
        }
        # Unused slots may hold the remains of other records.
        self.channels = {slot: channel for slot, channel in channels.items() if channel.width > 0}

    def _read(self, offset: int, size: int) -> bytes:
        self._stream.seek(offset)
        # In pieces, so that an absurd size meets the file's end and not the memory's.
        parts = [b""]
        while size > 0 and (part := self._stream.read(min(size, 1 << 24))):
            parts.append(part)
            size -= len(part)
        if size:
            raise Damaged("it is cut short")
        return b"".join(parts)

    def _locate(self, slot: int) -> tuple[int, int, bytes]:
        """The offset, size and header of the block that the directory calls current."""
        place, listed_pages = self._directory[slot].tolist()
        offset = self._first_block + (place & _PAGE_BITS) * self._page
        header = self._read(offset, _PACKED_HEADER)
        magic, pages, _, index = struct.unpack_from("<4s3i", header)
        if magic != _BLOCK or index != slot or pages < 1 or listed_pages != pages % 65_536:
            raise Damaged("its directory points to the wrong block")
        return offset, pages * self._page, header

    def blocks(self) -> Iterator[Block]:
        places = self._directory["place"][: self._data_slots]
        slots = np.flatnonzero(places & _LIVE)
        for slot in slots[np.argsort(places[slots] & _PAGE_BITS)].tolist():
            line, channel = divmod(slot, self._channel_slots)
            if line in self.lines and channel in self.channels:
                yield self._describe(line, channel, *self._locate(slot))

    def _describe(self, line: int, channel: int, offset: int, room: int, header: bytes) -> Block:
        is_packed = header[56:64] == _PACKED
        start, step, cells, kind = struct.unpack_from("<2d2i", header, 32 if is_packed else 24)
        where = f"channel '{self.channels[channel].name}' of line '{self.lines[line].name}'"
        if cells < 0 or cells % self.channels[channel].width or not -32_768 < kind < len(_TYPES):
            raise Damaged(f"{where} has a length or a type that cannot be")
        skipped = _PACKED_HEADER if is_packed else _PLAIN_HEADER
        packing = struct.unpack_from("<i", header, 64)[0] if is_packed else 0
        block = Block(
            line, channel, start, step, cells, kind, offset + skipped, room - skipped, packing
        )
        size = cells * block.dtype.itemsize
        if is_packed and packing not in (_FOR_SPEED, _FOR_SIZE):
            raise Damaged(f"{where} has an unknown compression")
        if size != struct.unpack_from("<i", header, 24)[0] if is_packed else size > block.length:
            raise Damaged(f"the lengths of {where} disagree")
        if cells and not (abs(start) < 1e30 and 0 < step < 1e30):
            raise Damaged(f"{where} has no fiducials")
        return block if is_packed else block._replace(length=size)

    def values(self, block: Block) -> np.ndarray:
        """Floats with NaN for gaps, or objects that hold text."""
        data, size = self._read(block.offset, block.length), block.cells * block.dtype.itemsize
        try:
            if block.packing:
                data = (_unpack_chain if block.packing == _FOR_SPEED else _inflate)(data, size)
        except (ValueError, IndexError, struct.error, zlib.error):
            raise Damaged(
                f"channel '{self.channels[block.channel].name}' of line "
                f"'{self.lines[block.line].name}' does not unpack to its stated length"
            ) from None
        stored = np.frombuffer(data, block.dtype)
        if block.kind < 0:
            each, which = np.unique(stored, return_inverse=True)
            return np.array([_text(text) for text in each], object)[which]
        with np.errstate(invalid="ignore"):
            numbers = stored.astype(float)
            numbers[(stored == _TYPES[block.kind][1]) | ~(np.abs(numbers) < 1e30)] = np.nan
        return numbers

    def settings_of(self, channel: int) -> dict[str, str]:
        """Such as its UNITS and its projection."""
        slot = self._objects.get(f"__{self._first_channel + channel}")
        if slot is None or not self._directory["place"][self._data_slots + slot] & _LIVE:
            return {}
        offset, room, header = self._locate(self._data_slots + slot)
        data = self._read(offset, room)
        count = struct.unpack_from("<i", data, 124)[0] if header[44:48] == b"REG\0" else 0
        entries = (
            data[at : at + 256].split(b"\0") for at in range(128, room, 256)[: max(0, count)]
        )
        return {_text(entry[0]): _text(entry[1]) for entry in entries if len(entry) > 1}


def _is_free(record: bytes) -> bool:
    return bool(struct.unpack_from("<I", record, 76)[0] & _FREE)


def _inflate(data: bytes, size: int) -> bytes:
    stream = zlib.decompressobj()
    plain = stream.decompress(data, size + 1)
    if len(plain) != size or not stream.eof:
        raise ValueError("the lengths disagree")
    return plain


def _unpack_chain(data: bytes, size: int) -> bytes:
    """What follows the last chunk is padding that may look like another, so `size` ends it."""
    chunks, at = [], 0
    while size > 0:
        plain, stored, marker = struct.unpack_from("<iiI", data, at)
        payload = data[at + _CHUNK_HEADER : at + max(0, stored)]
        is_whole = 0 < plain <= size and len(payload) == stored - _CHUNK_HEADER
        if not is_whole or not (marker == _SQUEEZED or (marker, len(payload)) == (_STORED, plain)):
            raise ValueError("the lengths disagree")
        chunks.append(lzrw1.expand(payload, plain) if marker == _SQUEEZED else payload)
        at, size = at + stored, size - plain
    return b"".join(chunks)
