"""Times written as on a clock, such as 2024-06-30T09:15:02.5+02:00."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....algorithms.core import monitor
from ....algorithms.core.parallel import strips
from ....algorithms.surveys.corrections.diurnal import HOUR
from ..formats.table import to_numbers

_ENDING = r" ?([AP]\.?M\.?)? ?(?:UTC|GMT)?? ?(Z|UTC|GMT|[-+]\d\d?(?::?\d\d)?)?"
_FEWEST_ALIKE = 200
_SECONDS = r"(\d\d?(?:[.,:]\d*)?)"
# Each has the date, the hours, minutes and seconds, AM or PM, and the zone.
_STAMPS = tuple(
    re.compile(pattern + _ENDING, re.I)
    for pattern in (
        rf"(|.*?[\da-z.](?=[T_ ,;-])|.*?\d{{4}}(?=:))[T_ ,;:-]*?(\d\d?):(\d\d?)(?::{_SECONDS})?",
        rf"(.*?)[T_ ,]*(\d\d?) ?h ?(\d\d)(?: ?m(?:in)? ?(?:{_SECONDS} ?s?)?)?",
        r"(|\S{6,}?(?=[T_ ]))[T_ ]*(\d\d?)[-. ](\d\d)[-. ](\d\d(?:[.,]\d*)?)",
        r"(\S{6,}?)[T_ ]+(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)",
        r"()(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)(?=Z)",
    )
)
# Dates, hours, minutes, seconds, AM or PM, and zones. A list of one stands for all.
_Parts = tuple[Sequence[str], np.ndarray, np.ndarray, np.ndarray, Sequence[str], Sequence[str]]


class Stamps(NamedTuple):
    """`seconds` are of the day. `zones` are seconds ahead of UTC, or NaN where none is stated."""

    dates: np.ndarray
    seconds: np.ndarray
    zones: np.ndarray


def stamp_in(text: str) -> re.Match[str] | None:
    return next(filter(None, (stamp.fullmatch(text[:80]) for stamp in _STAMPS)), None)


def read_stamps(texts: np.ndarray) -> Stamps:
    dates = np.empty(texts.size, object)
    seconds, zones = np.full((2, texts.size), np.nan)
    parts = list(strips(texts.size, cells=5_000))
    while parts:
        monitor.checkpoint(0.01)
        part = parts.pop()
        alike = _alike_parts(texts[part])
        if alike is None and (size := texts[part].size) > _FEWEST_ALIKE:
            # The date may change within it.
            parts += [
                slice(part.start, part.start + size // 2),
                slice(part.start + size // 2, part.stop),
            ]
            continue
        date, h, m, s, half, zone = alike or _parts(texts[part])
        dates[part] = np.array(date, object)
        if any(half):
            marks = np.array([mark[:1].upper() for mark in half])
            h = np.where(marks == "", h, h % 12 + 12 * (marks == "P"))
        seconds[part] = np.where((m < 60) & (s < 61) & (h < 48), HOUR * h + 60 * m + s, np.nan)
        offsets = {text: _zone_seconds(text) for text in set(zone)}
        zones[part] = [offsets[text] for text in zone]
    return Stamps(dates, seconds, zones)


def _parts(texts: np.ndarray) -> _Parts:
    unread = "", "*", "*", "", "", ""
    found = [match.groups("") if match else unread for match in map(stamp_in, texts)]
    date, hours, minutes, rest, half, zone = zip(*found)
    seconds = np.nan_to_num(to_numbers(rest, lambda text: re.sub("[,:]", ".", text))[0])
    return (
        [*map(sys.intern, date)],
        to_numbers(hours)[0],
        to_numbers(minutes)[0],
        seconds,
        half,
        zone,
    )


def _alike_parts(texts: np.ndarray) -> _Parts | None:
    """Ten times faster, where the texts differ only in the digits of their time of day."""
    first, joined = stamp_in(texts[0]), "\n".join([*texts.tolist(), ""]).encode()
    if not (first and first[4] and len(joined) == texts.size * (len(texts[0]) + 1)):
        return None
    letters = np.frombuffer(joined, np.uint8).reshape(texts.size, -1)
    digits, free = letters - ord("0"), np.zeros(letters.shape[1], bool)
    numbers = []
    for start, stop in map(first.span, (2, 3, 4)):
        places = [place for place in range(start, stop) if texts[0][place].isdigit()][:12]
        free[places], whole = True, len(re.split("[.,:]", texts[0][start:stop])[0])
        numbers.append(sum(digits[:, at] * 10.0 ** (whole - 1 - i) for i, at in enumerate(places)))
    if (digits[:, free] > 9).any() or (letters[:, ~free] != letters[0, ~free]).any():
        return None
    hours, minutes, seconds = map(np.asarray, numbers)
    return [sys.intern(first[1])], hours, minutes, seconds, [first[5] or ""], [first[6] or ""]


def _zone_seconds(text: str) -> float:
    if text[:1] not in ("+", "-"):
        return 0.0 if text else np.nan
    digits = text[1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return int(f"{text[0]}1") * (HOUR * hours + 60 * minutes)
