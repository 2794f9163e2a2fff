"""Writes Geosoft databases by their published layout, with a plain LZRW1 compressor."""

import struct
import zlib

import numpy as np

PAGE, LINES, CHANNELS, OBJECTS = 1024, 10, 12, 12
KINDS = {"int16": 2, "int32": 3, "float32": 4, "float64": 5}


def lzrw1(data):
    items, seen, at = [], {}, 0
    while at < len(data):
        earlier, seen[data[at : at + 3]] = seen.get(data[at : at + 3]), at
        length = 0
        if earlier is not None and at - earlier < 4096:
            while length < min(16, len(data) - at) and data[earlier + length] == data[at + length]:
                length += 1
        if length >= 3:
            items.append(bytes([(at - earlier) >> 8 << 4 | length - 1, (at - earlier) & 255]))
        else:
            items.append(data[at : at + 1])
        at += length if length >= 3 else 1
    packed = b""
    for first in range(0, len(items), 16):
        group = items[first : first + 16]
        control = sum((len(item) == 2) << bit for bit, item in enumerate(group))
        packed += struct.pack("<H", control) + b"".join(group)
    return packed


def chain(data):
    chunks = b""
    for at in range(0, len(data), 16_368):
        plain = data[at : at + 16_368]
        packed = min(plain, lzrw1(plain), key=len)
        marker = 0xF0E1D2C3 if packed is plain else 0xF4E5D6C7
        chunks += struct.pack("<iiI", len(plain), len(packed) + 12, marker) + packed
    return chunks


def kind_of(values):
    return -values.itemsize if values.dtype.kind == "S" else KINDS[values.dtype.name]


def body_of(values, start, step, packing):
    data, rows = values.tobytes(), struct.pack("<2d2i", start, step, values.size, kind_of(values))
    if not packing:
        return struct.pack("<2i", 0, 200) + rows + data
    packed = chain(data) if packing == 1 else zlib.compress(data)
    magic = b"\x0f\x0e\xff\xfe\x12\x34\x56\x78" + struct.pack("<2i", packing, packing - 1)
    return struct.pack("<4i", 0, 202, len(data), len(packed) + 16) + rows + magic + packed


def record(name, *fields):
    """`fields` are an offset, a layout and values."""
    made = bytearray(name.encode().ljust(128, b"\0"))
    for offset, layout, *values in fields:
        struct.pack_into(layout, made, offset, *values)
    return bytes(made)


def database(lines, packing=0, shown_as=(), settings=(), stale=()):
    """`lines` maps names to channels, and those to an array or to (array, first fiducial, step).

    `stale` are (line, channel, array): old copies, written last and not listed.
    """
    names = list(dict.fromkeys(name for channels in lines.values() for name in channels))
    slots, shown_as, settings = LINES * CHANNELS + OBJECTS + 4, dict(shown_as), dict(settings)
    directory, blocks, examples = bytearray(6 * slots), bytearray(), {}

    def add(slot, body, listed=True):
        pages = -(-(16 + len(body)) // PAGE)
        if listed:
            # The second bit flips each time that a block is written again.
            place = (0xC if slot % 2 else 0x8) << 28 | len(blocks) // PAGE
            struct.pack_into("<IH", directory, 6 * slot, place, pages)
        block = b"\xcc\xcc\x00\xff" + struct.pack("<3i", pages, pages, slot) + body
        blocks.extend(block.ljust(pages * PAGE, b"\x07"))

    for number, channels in enumerate(lines.values()):
        for name, given in channels.items():
            values, start, step = given if isinstance(given, tuple) else (given, 0, 1)
            examples[name] = values
            add(number * CHANNELS + names.index(name), body_of(values, start, step, packing))
    for line, name, values in stale:
        slot = list(lines).index(line) * CHANNELS + names.index(name)
        add(slot, body_of(values, 0, 1, packing), listed=False)
    for number, entries in enumerate(settings.values()):
        texts = b"".join(f"{k}\0{v}".encode().ljust(256, b"\0") for k, v in entries.items())
        body = bytes(28) + b"REG\0" + bytes(76) + struct.pack("<i", len(entries)) + texts
        add(LINES * CHANNELS + number, body)
    objects = [record(f"__{OBJECTS + LINES + names.index(name)}") for name in settings]
    line_records = [record(n, (76, "<i", 100), (96, "<i", 2 * (n[0] == "T"))) for n in lines]
    channel_records = [
        record(
            name,
            (76, "<h", kind_of(examples[name])),
            (84, "<h", shown_as.get(name, 0)),
            (110, "<h", int(np.prod(examples[name].shape[1:]))),
        )
        for name in names
    ]
    tables = [(objects, OBJECTS), (line_records, LINES), (channel_records, CHANNELS), ([], 1)]
    index = directory + b"".join(b"".join(t).ljust(128 * size, b"\0") for t, size in tables)
    first_page = -(-(280 + len(index)) // PAGE)
    words = {24: CHANNELS, 28: OBJECTS, 36: LINES, 40: 1, 44: slots, 48: LINES * CHANNELS}
    words |= {100: PAGE, 104: 280 + len(index), 108: first_page, 120: packing}
    header = record("!CBD", *((at, "<i", word) for at, word in words.items())).ljust(280, b"\0")
    return bytes((header + index).ljust(first_page * PAGE, b"\0") + blocks)
