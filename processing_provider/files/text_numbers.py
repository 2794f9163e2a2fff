"""Text and numbers as editors and spreadsheets of any country save them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError

_GAP_WORDS = ("*", "-", "nan", "na", "n/a", "#n/a", "null", "none", "nodata", "-1.#ind", "1.#qnan")
_THOUSANDS = re.compile(r"(?<=\d)['\u2019\u202f ](?=\d{3}(?!\d))")
_ANGLE = re.compile(
    r"([NSEW-]?)\s*(\d+(?:\.\d+)?)(?:[°º:d ]\s*(\d+(?:\.\d+)?)(?:['′:m ]\s*(\d+(?:\.\d+)?))?)?"
    r"[°º'′\"″ ]*([NSEW]?)"
)
_CHUNK = 1 << 22
# The evidence for a decimal mark is looked for in this much of a long text.
_EVIDENCE = 1 << 20


def encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[1:8:2] == b"\0\0\0\0" or start[0:8:2] == b"\0\0\0\0":
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    """With Unix line ends. Numbers are ASCII, so a code page matters only to the titles."""
    text = data.decode(encoding_of(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\u2212", "-").replace("\u00a0", " ").rstrip("\x1a")


def with_decimal_points(text: str, name: str) -> str:
    """For text in which no comma separates one number from the next."""
    first = text.find(",")
    if first < 0:
        return text
    return decimal_rule(text[max(0, first - 100) : first + _EVIDENCE], name)(text)


def decimal_rule(sample: str, name: str) -> Callable[[str], str]:
    """What gives decimal points, and no thousands marks, to numbers written as in `sample`."""
    if "," not in sample:
        return str
    if re.search(r"\d,\d{3}(\.\d|,\d{3}(?!\d))", sample):
        return lambda text: text.replace(",", "")
    if re.search(r"\d\.\d{3}(,\d|\.\d{3}(?!\d))", sample):
        return lambda text: text.replace(".", "").replace(",", ".")
    if re.search(r"\d{4},|(?<!\d)0?,|,\d{0,2}(?!\d)|,\d{4}", sample):
        return lambda text: text.replace(",", ".")
    example = re.search(r"[\d,]*,[\d,]*", sample)
    raise InputError(
        f"In '{name}', the comma in '{example[0] if example else ','}' may mark decimals or "
        "thousands. Save the file again with decimal points and no thousands separator."
    )


def parse_numbers(text: str, name: str) -> np.ndarray:
    """All the numbers in text that holds nothing else."""
    parts: list[np.ndarray] = [np.zeros(0)]
    start = 0
    while start < len(text):
        monitor.checkpoint()
        stop = text.find("\n", start + _CHUNK)
        stop = len(text) if stop < 0 else stop
        parts.append(_only_numbers(text[start:stop].split(), name))
        start = stop
    return np.concatenate(parts)


def is_gap(word: str) -> bool:
    return word.lower() in _GAP_WORDS


def parse_number(word: str, name: str) -> float:
    return float(_only_numbers([word], name)[0])


def _only_numbers(words: Sequence[str], name: str) -> np.ndarray:
    values, bad = read_numbers(words)
    if bad:
        raise InputError(
            f"'{name}' has '{words[bad[0]][:30]}' where a number should be. Correct it in a text "
            "editor, or export the grid again."
        )
    return values


def read_numbers(words: Sequence[str]) -> tuple[np.ndarray, list[int]]:
    """With NaN for gaps, and the places of the words that are neither numbers nor gaps."""
    try:
        return np.array(words, float), []
    except ValueError:
        known = {word: _number(word.strip()) for word in set(words)}
    bad = []
    if None in known.values():
        bad = [index for index, word in enumerate(words) if known[word] is None]
    return np.array([known[word] for word in words], float), bad


def _number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        pass
    if not word or is_gap(word) or not word.strip("*"):
        return np.nan
    if re.fullmatch(
        r"[-+]?\d*\.?\d*(?<=[\d.])[dD][-+]?\d+|[-+]?\d{1,3}(['\u2019\u202f ]\d{3})+(\.\d*)?", word
    ):
        return _number(_THOUSANDS.sub("", word).lower().replace("d", "e").replace(".e", ".0e"))
    if (angle := _ANGLE.fullmatch(word)) and (angle[5] or re.search("[°º]", word)):
        size = sum(float(angle[i + 2] or 0) / 60**i for i in range(3))
        return -size if {angle[1], angle[5]} & {"S", "W", "-"} else size
    return None


def grid_values(numbers: np.ndarray, rows: float, columns: float, name: str) -> np.ndarray:
    if not (
        min(rows, columns) >= 1 and rows % 1 == columns % 1 == 0 and numbers.size == rows * columns
    ):
        raise InputError(
            f"'{name}' holds {numbers.size:,} values, but its header promises {columns:g} × "
            f"{rows:g}. The file is cut short or damaged: export it again."
        )
    return numbers.reshape(int(rows), int(columns))
