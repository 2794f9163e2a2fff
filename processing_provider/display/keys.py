"""The colour bar, the ternary legend and the north arrow, as SVG with lengths in millimetres."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from html import escape

import numpy as np

from .colours import Scale

BAR_WIDTH = 50.0
_LINE = 4.2
_ROWS = 40
# Qt rounds a font's size to whole units, so the drawing is in tenths of a millimetre.
_UNITS = 10


def _svg(width: float, height: float, parts: Sequence[str]) -> str:
    box = f"0 0 {_UNITS * width:g} {_UNITS * height:g}"
    size = f'width="{width:g}mm" height="{height:g}mm" viewBox="{box}"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">',
            *parts,
            "</svg>",
            "",
        ]
    )


def _text(x: float, y: float, text: str, anchor: str = "start", size: float = 3.0) -> str:
    place = f'x="{_UNITS * x:.1f}" y="{_UNITS * y:.1f}" text-anchor="{anchor}"'
    plain = escape(re.sub(r"[\x00-\x1f]", " ", text))
    return f'<text {place} font-size="{_UNITS * size:g}">{plain}</text>'


def _polygon(points: Sequence[Sequence[float]], fill: str, stroke: str = "#000000") -> str:
    corners = " ".join(f"{_UNITS * x:.1f},{_UNITS * y:.1f}" for x, y in points)
    return f'<polygon points="{corners}" fill="{fill}" stroke="{stroke}" stroke-width="2"/>'


def colour_bar(scale: Scale, quantity: str, unit: str, length: float = 70) -> tuple[str, float]:
    """Upright, and pointed at an end that is clipped. Also its height."""
    heading = [
        *textwrap.wrap(quantity, 22, max_lines=3, placeholder="…"),
        *[f"({unit})"] * bool(unit),
    ]
    top, left, right = _LINE * len(heading) + 6, 1.0, 8.0
    bottom, shares = top + length, np.linspace(0, 1, 41)
    colours, ticks = scale.names(shares), scale.ticks()
    stops = "".join(f'<stop offset="{s:g}" stop-color="{c}"/>' for s, c in zip(shares, colours))
    parts = [
        f'<linearGradient id="bar" x1="0" y1="1" x2="0" y2="0">{stops}</linearGradient>',
        *(_text(left, _LINE * (row + 0.8), line, size=3.2) for row, line in enumerate(heading)),
        _polygon([(left, top), (right, top), (right, bottom), (left, bottom)], "url(#bar)"),
    ]
    for end, y, tip in ((0, bottom, 4), (-1, top, -4)):
        if scale.clipped[end]:
            parts.append(
                _polygon([(left, y), (right, y), ((left + right) / 2, y + tip)], colours[end])
            )
    places = bottom - length * np.r_[0, scale.shares(np.array(ticks[1:-1])), 1]
    for y, label in zip(places, scale.labels(ticks)):
        parts += [
            _polygon([(right, y), (right + 1.3, y)], "none"),
            _text(right + 2.3, y + 1, label),
        ]
    return _svg(BAR_WIDTH, bottom + 5, parts), bottom + 5


def ternary_legend(captions: Sequence[str], scales: Sequence[Scale], units: Sequence[str]) -> str:
    """Red at the top, green at the left and blue at the right."""
    corners = np.array([(45, 13), (20, 56.3), (70, 56.3)])
    parts = []
    for row in range(_ROWS):
        for column in range(2 * row + 1):
            k, flipped = divmod(column, 2)
            nodes = [(row, k), (row + 1, k + 1), (row, k + 1) if flipped else (row + 1, k)]
            mixes = np.array([(_ROWS - r, r - c, c) for r, c in nodes]) / _ROWS
            mix = mixes.mean(0)
            colour = f"#{bytes(np.rint(255 * mix / mix.max()).astype(np.uint8)).hex()}"
            parts.append(_polygon(mixes @ corners, colour, colour))
    parts.append(_polygon(list(corners), "none"))
    for caption, scale, unit, (x, y) in zip(
        captions, scales, units, [(45, 5.5), (22, 62), (68, 62)]
    ):
        low, high = scale.labels([float(scale.knots[0]), float(scale.knots[-1])])
        parts += [
            _text(x, y, caption if len(caption) < 26 else f"{caption[:24]}…", "middle"),
            _text(x, y + _LINE, f"{low} to {high} {unit}".strip(), "middle", 2.4),
        ]
    parts.append(_text(45, 74, "Black is low in all three, and white is high.", "middle", 2.6))
    return _svg(90, 77, parts)


def north_arrow() -> str:
    tip, notch = (5, 5), (5, 13)
    halves = (
        _polygon([tip, notch, (2, 15.5)], "#000000"),
        _polygon([tip, notch, (8, 15.5)], "#ffffff"),
    )
    return _svg(10, 16, [_text(5, 4, "N", "middle", 4), *halves])
