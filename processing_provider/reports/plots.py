"""Figures, through Matplotlib's Figure: pyplot is not safe off the main thread."""

from __future__ import annotations

import base64
import io
import threading
from collections.abc import Iterable
from typing import Any, Callable

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.grid import Grid
from ...algorithms.edges.declaration import Style
from ..display.colours import scale_of
from ..grids.reader import Raster

_MOST_PIXELS = 1000
# Matplotlib's font and text caches are shared by all threads.
_drawing = threading.Lock()


def plot(draw: Callable[[Any], None], size: tuple[float, float], polar: bool = False) -> str | None:
    """A base64 PNG of what `draw` puts on a pair of axes, or None without Matplotlib."""
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        monitor.warn("Matplotlib is missing, so the report has its tables but no figures.")
        return None
    monitor.checkpoint(1)
    png = io.BytesIO()
    with _drawing:
        figure = Figure(size, dpi=100)
        FigureCanvasAgg(figure)
        draw(figure.add_subplot(polar=polar))
        figure.savefig(png, format="png", bbox_inches="tight")
    return base64.b64encode(png.getvalue()).decode()


def draw_grid(
    axes: Any,
    raster: Raster,
    grid: Grid,
    style: Style,
    grey: bool = False,
    coloured_as: Grid | None = None,
) -> Any:
    """`grid` where `raster` lies, in map coordinates, in its own colours or another grid's."""
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.transforms import Affine2D

    values, colours, _ = zip(*scale_of(coloured_as or grid, style).stops())
    if grey:
        colours = tuple(str(shade) for shade in np.linspace(1, 0.3, len(values)))
    shares = (np.array(values) - values[0]) / (values[-1] - values[0])
    step = -(-max(grid.shape) // _MOST_PIXELS)
    place = raster.place
    to_map = Affine2D.from_values(*place.matrix.T.ravel(), *place.transform[::3])
    image = axes.imshow(
        grid.values[step // 2 :: step, step // 2 :: step],
        cmap=LinearSegmentedColormap.from_list("grid", list(zip(shares, colours)), 1024),
        vmin=values[0],
        vmax=values[-1],
        extent=(0, grid.shape[1], grid.shape[0], 0),
        transform=to_map + axes.transData,
    )
    corners = place.to_map(place.lattice(2)).reshape(-1, 2)
    (west, south), (east, north) = corners.min(0), corners.max(0)
    ground_per_unit = np.hypot(*(grid.steps @ np.linalg.inv(place.matrix)))
    axes.set(xlim=(west, east), ylim=(south, north), aspect=ground_per_unit[1] / ground_per_unit[0])
    axes.ticklabel_format(useOffset=False, style="plain")
    for axis, span in zip("xy", (east - west, north - south)):
        axes.locator_params(axis, nbins=max(1, round(5 * span / max(east - west, north - south))))
    axes.tick_params(labelsize=8)
    return image


def draw_relief(axes: Any, raster: Raster) -> None:
    """The field in pale greys of equal area, lit from the grid's top right corner."""
    image = draw_grid(axes, raster, raster.grid, Style.FIELD, grey=True)
    values = image.get_array().astype(float).filled(np.nan)
    down, across = (np.nan_to_num(part) for part in np.gradient(values))
    measured = np.isfinite(values)

    def ranks(part: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.sort(part[measured]), part) / max(1, measured.sum())

    image.set_data(np.where(measured, 0.4 * ranks(values) + 0.6 * ranks(down - across), np.nan))
    image.set(cmap="gray", clim=(-0.5, 1.1))


def draw_lines(
    axes: Any, lines: Iterable[np.ndarray], colour: str, width: float, label: str = ""
) -> None:
    from matplotlib.collections import LineCollection

    axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=width, label=label))
