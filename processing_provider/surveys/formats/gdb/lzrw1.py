"""Ross Williams' LZRW1, which Geosoft calls compression for speed."""

from __future__ import annotations

import numpy as np

# A control word says of each of the next items whether it is a byte, or a copy of earlier bytes.
_ITEMS = 16


def expand(packed: bytes, size: int) -> bytes:
    """Raises ValueError unless `packed` gives exactly `size` bytes, and all of it is used."""
    starts, at = [], 0
    while at + 2 < len(packed):
        starts.append(at)
        at += 2 + _ITEMS + bin(packed[at] | packed[at + 1] << 8).count("1")
    source = np.frombuffer(packed + b"\0", np.uint8).astype(np.int32)
    groups = np.array(starts, np.int32)
    control = source[groups] | source[groups + 1] << 8
    is_copy = (control[:, None] >> np.arange(_ITEMS)) & 1
    places = groups[:, None] + 2 + np.arange(_ITEMS) + np.cumsum(is_copy, axis=1) - is_copy
    present = places < len(packed)
    places, is_copy = places[present], is_copy[present]
    first, second = source[places], source[places + 1]
    lengths = 1 + is_copy * (first & 0x0F)
    back = is_copy * ((first & 0xF0) << 4 | second)
    if lengths.sum() != size or places[-1] + is_copy[-1] >= len(packed):
        raise ValueError("the lengths disagree")
    # Each byte comes from an earlier one or is its own. Following those links twice as far each
    # round reaches every byte's origin in a few.
    origin = np.arange(size) - np.repeat(back, lengths)
    if (origin < 0).any() or (is_copy > back).any():
        raise ValueError("a copy starts before the data")
    while not np.array_equal(further := origin[origin], origin):
        origin = further
    return bytes(np.repeat(first, lengths)[origin].astype(np.uint8))
