"""The Maps group: from a grid to a picture for a report."""

from .map_sheet import MapSheet
from .pictures import ColourShade, Ternary
from .style_grid import StyleGrid

ALGORITHMS = (StyleGrid, ColourShade, Ternary, MapSheet)
