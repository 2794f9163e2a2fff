"""The colour bar, the ternary legend and the north arrow, as SVG with lengths in millimetres."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from .colours import Scale, number_text

_BAR_WIDTH = 50.0
_LINE = 4.2
_ROWS = 40
# Of a triangle with sides of one.
_HEIGHT = 0.866
MIXING = "Black is low in all three, and white is high."
# Qt rounds a font's size to whole units, so the drawing is in tenths of a millimetre.
_UNITS = 10
# The width of a figure in a wide font, as a share of the type's size.
_LETTER = 0.64
# The item of a picture's metadata that says what its colours mean.
KEYS_ITEM = "POTENTIAL_FIELDS_COLOURS"


class Key(NamedTuple):
    """What colours mean. A colour-shaded picture has one, and a ternary picture three."""

    scale: Scale
    quantity: str
    unit: str


class Drawing(NamedTuple):
    svg: str
    width: float
    height: float


def keys_as_text(keys: Sequence[Key]) -> str:
    return json.dumps(
        [
            {
                "quantity": quantity,
                "unit": unit,
                "palette": scale.palette,
                "clipped": scale.clipped,
                "values": scale.knots.tolist(),
            }
            for scale, quantity, unit in keys
        ]
    )


def keys_from_text(text: str) -> list[Key]:
    """None at all from a text that is missing or damaged."""
    keys = []
    try:
        for item in json.loads(text):
            low, high = map(bool, item["clipped"])
            scale = Scale(np.array(item["values"], float), str(item["palette"]), (low, high))
            rises = np.isfinite(scale.knots).all() and scale.knots[-1] > scale.knots[0]
            if not (rises and re.fullmatch(r"(#[0-9a-fA-F]{6} ?){2,}", scale.palette)):
                return []
            keys.append(Key(scale, str(item["quantity"]), str(item["unit"])))
    except (IndexError, KeyError, TypeError, ValueError):
        return []
    return keys if len(keys) in (1, 3) else []


def _svg(width: float, height: float, parts: Sequence[str]) -> Drawing:
    box = f"0 0 {_UNITS * width:g} {_UNITS * height:g}"
    size = f'width="{width:g}mm" height="{height:g}mm" viewBox="{box}"'
    font = 'font-family="sans-serif" font-weight="normal"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>'
    return Drawing("\n".join([opening, *parts, "</svg>", ""]), width, height)


def _text(x: float, y: float, text: str, anchor: str = "start", size: float = 3.0) -> str:
    place = f'x="{_UNITS * x:.1f}" y="{_UNITS * y:.1f}" text-anchor="{anchor}"'
    plain = escape(re.sub(r"[\x00-\x1f]", " ", text))
    return f'<text {place} font-size="{_UNITS * size:g}">{plain}</text>'


def _polygon(points: Sequence[Any], fill: str, stroke: str = "#000000") -> str:
    corners = " ".join(f"{_UNITS * x:.1f},{_UNITS * y:.1f}" for x, y in points)
    return f'<polygon points="{corners}" fill="{fill}" stroke="{stroke}" stroke-width="2"/>'


def _bar(scale: Scale, start: np.ndarray, along: np.ndarray, across: np.ndarray) -> list[str]:
    """From its low corner `start`, and pointed at an end that is clipped."""
    shares, end = np.linspace(0, 1, 41), start + along
    colours, tip = scale.names(shares), 0.55 * along * np.hypot(*across) / np.hypot(*along)
    stops = "".join(f'<stop offset="{s:g}" stop-color="{c}"/>' for s, c in zip(shares, colours))
    way = 'x1="0" y1="0" x2="1" y2="0"' if along[0] else 'x1="0" y1="1" x2="0" y2="0"'
    parts = [
        f'<linearGradient id="bar" {way}>{stops}</linearGradient>',
        _polygon([start, end, end + across, start + across], "url(#bar)"),
    ]
    for index, corner, point in ((0, start, -tip), (-1, end, tip)):
        if scale.clipped[index]:
            corners = [corner, corner + across, corner + across / 2 + point]
            parts.append(_polygon(corners, colours[index]))
    return parts


def _ticks(scale: Scale, count: int) -> tuple[np.ndarray, list[str]]:
    """Their shares of the bar's length, and their labels."""
    ticks = scale.ticks(count)
    return np.r_[0, scale.shares(np.array(ticks[1:-1])), 1], scale.labels(ticks)


def colour_bar(key: Key, length: float = 70) -> Drawing:
    heading = [
        *textwrap.wrap(key.quantity, 22, max_lines=3, placeholder="…"),
        *textwrap.wrap(f"({key.unit})" * bool(key.unit), 22, max_lines=2, placeholder="…"),
    ]
    top = _LINE * len(heading) + 6
    parts = [
        *(_text(1, _LINE * (row + 0.8), line, size=3.2) for row, line in enumerate(heading)),
        *_upright(key.scale, top, length, 7, 3),
    ]
    return _svg(_BAR_WIDTH, top + length + 5, parts)


def _upright(scale: Scale, top: float, length: float, width: float, size: float) -> list[str]:
    bottom, right = top + length, 1 + width
    parts = _bar(scale, np.array([1, bottom]), np.array([0, -length]), np.array([width, 0]))
    for share, label in zip(*_ticks(scale, 11)):
        y = bottom - length * share
        parts += [
            _polygon([(right, y), (right + 1.3, y)], "none"),
            _text(right + 2.3, y + size / 3, label, size=size),
        ]
    return parts


def standing_bar(scale: Scale, width: float, length: float) -> Drawing:
    """Without a heading, for a sheet."""
    return _svg(width, length + 7, _upright(scale, 3.5, length, 5.5, 2.4))


def lying_bar(scale: Scale, width: float) -> Drawing:
    """Without a heading, and with as many labels as fit side by side."""
    size, depth = 2.2, 3.6
    for count in range(11, 1, -1):
        shares, labels = _ticks(scale, count)
        halves = np.array([_LETTER * size * len(label) / 2 for label in labels])
        left, right = max(2.2, halves[0]), width - max(2.2, halves[-1])
        places = left + shares * (right - left)
        if (np.diff(places) > halves[1:] + halves[:-1] + 0.4).all():
            break
    parts = _bar(scale, np.array([left, 0.2]), np.array([right - left, 0]), np.array([0, depth]))
    for x, label in zip(places, labels):
        parts += [
            _polygon([(x, depth + 0.2), (x, depth + 1.1)], "none"),
            _text(x, depth + 1.3 + size, label, "middle", size),
        ]
    return _svg(width, depth + 2 + size, parts)


def _triangle(left: float, top: float, side: float) -> list[str]:
    """Red at the top, green at the left and blue at the right."""
    corners = (left, top) + side * np.array([(0.5, 0), (0, _HEIGHT), (1, _HEIGHT)])
    parts = []
    for row in range(_ROWS):
        for column in range(2 * row + 1):
            k, flipped = divmod(column, 2)
            nodes = [(row, k), (row + 1, k + 1), (row, k + 1) if flipped else (row + 1, k)]
            mixes = np.array([(_ROWS - r, r - c, c) for r, c in nodes]) / _ROWS
            mix = mixes.mean(0)
            colour = f"#{bytes(np.rint(255 * mix / mix.max()).astype(np.uint8)).hex()}"
            parts.append(_polygon(mixes @ corners, colour, colour))
    return [*parts, _polygon(list(corners), "none")]


def ternary_triangle(side: float) -> Drawing:
    """Without words, for a sheet."""
    return _svg(side + 1, _HEIGHT * side + 1, _triangle(0.5, 0.5, side))


def range_text(key: Key) -> str:
    low, high = (number_text(float(knot)) for knot in key.scale.knots[[0, -1]])
    return f"{low} to {high} {key.unit}".strip()


def ternary_legend(keys: Sequence[Key]) -> Drawing:
    parts = _triangle(20, 13, 50)
    for key, (x, y) in zip(keys, [(45, 5.5), (22, 62), (68, 62)]):
        caption = key.quantity if len(key.quantity) < 26 else f"{key.quantity[:24]}…"
        parts += [
            _text(x, y, caption, "middle"),
            _text(x, y + _LINE, range_text(key), "middle", 2.4),
        ]
    parts.append(_text(45, 74, MIXING, "middle", 2.6))
    return _svg(90, 77, parts)


def north_arrow() -> Drawing:
    tip, notch = (5, 5), (5, 13)
    halves = (
        _polygon([tip, notch, (2, 15.5)], "#000000"),
        _polygon([tip, notch, (8, 15.5)], "#ffffff"),
    )
    return _svg(10, 16, [_text(5, 4, "N", "middle", 4), *halves])
