"""Sizes of paper. Free of NumPy, because QGIS reads it at start-up."""

from __future__ import annotations

from typing import NamedTuple

# Millimetres, in the order of the PAGE parameter.
PAGES = {
    "A4": (210.0, 297.0),
    "A3": (297.0, 420.0),
    "Letter": (215.9, 279.4),
    "A2": (420.0, 594.0),
    "A1": (594.0, 841.0),
    "A0": (841.0, 1189.0),
    "Tabloid": (279.4, 431.8),
}
ORIENTATIONS = ("Whichever gives the larger map", "Portrait", "Landscape")
# Type grows more slowly than the page: on A0 it is 2.3 times that on A4.
_GROWTH = 0.6


class Paper(NamedTuple):
    name: str
    orientation: int

    @property
    def zoom(self) -> float:
        return float((PAGES[self.name][0] / PAGES["A4"][0]) ** _GROWTH)

    def ways_up(self) -> list[tuple[float, float]]:
        """The widths and heights to choose from, over `zoom`."""
        short, long = (side / self.zoom for side in PAGES[self.name])
        ways = [(short, long), (long, short)]
        return [ways[self.orientation - 1]] if self.orientation else ways
