"""Colour scales for grids, shared by the map canvas, the pictures and the reports."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...algorithms.core.grid import Grid
from ...algorithms.core.round_numbers import roundest
from ...algorithms.edges.declaration import Style
from .palettes import EQUALISED, OF_STYLE, SYMMETRIC

_SAMPLE_CELLS = 200_000
_KNOTS = 201
# Per cent, at each end.
_CLIPPED = 0.5
_STOPS = 11


@dataclass(frozen=True)
class Scale:
    """`knots` are rising values at even steps through the `palette`.

    `clipped` says whether the grid goes beyond the first, and beyond the last.
    """

    knots: np.ndarray
    palette: str
    clipped: tuple[bool, bool]

    def shares(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self.knots, np.linspace(0, 1, self.knots.size))

    def colours(self, shares: np.ndarray) -> np.ndarray:
        """Red, green and blue from 0 to 255, along a new first axis."""
        table = np.array([list(bytes.fromhex(colour[1:])) for colour in self.palette.split()])
        steps = np.linspace(0, 1, len(table))
        return np.array([np.interp(shares, steps, channel) for channel in table.T])

    def names(self, shares: np.ndarray) -> list[str]:
        return [f"#{bytes(rgb).hex()}" for rgb in np.rint(self.colours(shares)).T.astype(np.uint8)]

    def ticks(self, count: int = _STOPS) -> list[float]:
        """Round values at about even steps of colour, from end to end."""
        steps, leeway = np.linspace(0, 1, self.knots.size), 0.3 / (count - 1)
        inner = (
            roundest(*np.interp([share - leeway, share, share + leeway], steps, self.knots))
            for share in np.linspace(0, 1, count)[1:-1]
        )
        ticks = [float(self.knots[0]), *inner, float(self.knots[-1])]
        # Where many cells hold one value, so do many knots.
        apart = 1e-6 * (ticks[-1] - ticks[0])
        return [b for a, b in zip([-math.inf, *ticks], ticks) if b - a > apart]

    def labels(self, ticks: list[float], unit: str = "") -> list[str]:
        texts = [f"{number_text(tick)} {unit}".strip() for tick in ticks]
        for end, sign in ((0, "≤ "), (-1, "≥ ")):
            texts[end] = sign * self.clipped[end] + texts[end]
        return texts

    def stops(self, unit: str = "") -> list[tuple[float, str, str]]:
        """The value, colour and label of each line of a legend."""
        ticks = self.ticks()
        shares = np.r_[0, self.shares(np.array(ticks[1:-1])), 1]
        return list(zip(ticks, self.names(shares), self.labels(ticks, unit)))


def number_text(value: float) -> str:
    plain = value == 0 or 1e-5 <= abs(value) < 1e9
    text = (
        np.format_float_positional(value + 0.0, 10, fractional=False, trim="-")
        if plain
        else f"{value:.6g}"
    )
    return text.replace("-", "−")


def _sample(grid: Grid) -> np.ndarray:
    step = 1 + int(np.sqrt(grid.values.size / _SAMPLE_CELLS))
    sample = grid.values[::step, ::step]
    sample = sample[np.isfinite(sample)]
    sample = sample if sample.size >= 1000 else grid.values[grid.valid]
    return sample.astype(float) if sample.size else np.zeros(1)


def scale_of(grid: Grid, style: Style, unit: str = "") -> Scale:
    """For one of our results. A bounded one, such as an angle, is only half equalised."""
    sample, palette = _sample(grid), OF_STYLE[style]
    if style is Style.SCORE:
        # Faint scores must look faint, even on a map that has no others.
        top = 1.0 if sample.max() > 0.6 else 0.4
        return Scale(np.array([0, top]), palette, (False, bool(sample.max() > top)))
    if style is Style.THICKNESS:
        # Equalised, a few metres of cover on bare ground would look like a basin.
        return _scale(sample, palette, False, 0)
    usual, large = (
        np.percentile(np.abs(sample[sample != 0]), [50, 99.5]) if sample.any() else (0, 0)
    )
    if style is Style.SIGNED and usual > 0.9 * large:
        # Nearly every cell is at one end or the other, and the dark colours would run together.
        palette = " ".join(palette.split()[2:-2])
    unbounded = style in (Style.FIELD, Style.DEPTH) or unit not in ("", "rad", "degrees")
    equalised = 0.995 if unbounded or large > 30 * usual else 0.5
    return _scale(sample, palette, style is Style.SIGNED, equalised)


def class_colours(values: np.ndarray, bounds: list[float]) -> list[str]:
    """For the classes that `bounds` cut readings into, as a grid of them would be coloured."""
    scale = scale_of(Grid(values[None].astype(float), 1, 1), Style.FIELD)
    edges = np.r_[0, scale.shares(np.array(bounds)), 1]
    return scale.names((edges[:-1] + edges[1:]) / 2)


def stretched(grid: Grid, stretch: int, palette: str) -> Scale:
    return _scale(_sample(grid), palette, stretch == SYMMETRIC, 0.9999 * (stretch == EQUALISED))


def _scale(sample: np.ndarray, palette: str, about_zero: bool, equalised: float) -> Scale:
    sizes = np.abs(sample) if about_zero else sample
    low, high = np.percentile(sizes, [_CLIPPED, 100 - _CLIPPED * (1 + about_zero)])
    low = 0.0 if about_zero else low
    if high - low <= 1e-6 * (sizes.max() - low):
        high = sizes.max() if sizes.max() > low else low + 1
    leeway = 0.04 * (high - low)
    inner = np.percentile(sizes, [2, 98])
    low, high = (
        roundest(
            low - min(leeway, 1.0 * (inner[0] - sizes.min()) + leeway / 9),
            low,
            max(low, min(inner[0], low + leeway)),
        ),
        roundest(min(high, max(inner[1], high - leeway)), high, high + leeway),
    )
    count = _KNOTS // 2 + 1 if about_zero else _KNOTS
    knots, inside = np.linspace(low, high, count), sizes[(sizes > low) & (sizes <= high)]
    if inside.size:
        knots += equalised * (np.quantile(inside, np.linspace(0, 1, count)) - knots)
        knots[[0, -1]] = low, high
    knots = np.r_[-knots[:0:-1], knots] if about_zero else knots
    return Scale(knots, palette, (bool(sample.min() < knots[0]), bool(sample.max() > knots[-1])))
