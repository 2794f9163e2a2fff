"""Grids and depth solutions along a line: reading them, drawing them, and their table."""

from __future__ import annotations

import csv
import io
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRasterLayer

from ..algorithms.core import monitor
from ..algorithms.core.errors import InputError
from ..algorithms.core.round_numbers import round_number
from ..algorithms.tracing.ridges import sample_at
from ..algorithms.tracing.sections import distances_along, onto_section, stations_along
from ..processing_provider.grids.reader import RasterSource
from ..processing_provider.run.parameters import tr
from ..processing_provider.surveys.layer import as_numbers
from ..processing_provider.vectors.point_layer import PointLayer
from ..processing_provider.vectors.reader import ground_crs, reproject
from .layers import DetachedFeatures, title_of
from .plot import COLOURS, Span, add_legend, plain

_STATIONS_PER_CELL, _FEWEST_STATIONS, _MOST_STATIONS = 2, 500, 20_000
# Grids are read in squares of this many cells, and only those under the line.
_PIECE = 512
# Unless told, depths are taken from this share of the line's length to either side.
_REACH_SHARE = 0.025


class Curve(NamedTuple):
    name: str
    unit: str
    values: np.ndarray


class Depths(NamedTuple):
    """`limits` are the least and greatest depth of each solution, or NaN."""

    name: str
    label: str
    points: np.ndarray
    distance: np.ndarray
    offset: np.ndarray
    depth: np.ndarray
    limits: np.ndarray


@dataclass(frozen=True)
class Section:
    """`stations` are in `crs`. `distance` and `reach` are ground metres."""

    stations: np.ndarray
    crs: QgsCoordinateReferenceSystem
    distance: np.ndarray
    reach: float
    curves: list[Curve]
    depths: list[Depths]

    @property
    def axes_count(self) -> int:
        return len(self._by_unit()) + bool(self.depths)

    def _by_unit(self) -> list[list[tuple[Curve, str]]]:
        """Each with its colour. A grid that states no unit stands alone."""
        groups: dict[object, list[tuple[Curve, str]]] = {}
        for number, curve in enumerate(self.curves):
            colour = COLOURS[number % len(COLOURS)]
            groups.setdefault(curve.unit or number, []).append((curve, colour))
        return list(groups.values())

    def draw(self, figure: Any, span: Span) -> None:
        """Grids of one unit share their axes, and the depths lie below them all."""
        rows = figure.subplots(self.axes_count, sharex=True, squeeze=False)[:, 0]
        first, last = np.searchsorted(self.distance, span)
        seen = slice(max(0, first - 1), last + 1)
        for axes, members in zip(rows, self._by_unit()):
            for curve, colour in members:
                label = plain(curve.name)
                axes.plot(self.distance[seen], curve.values[seen], c=colour, lw=1.2, label=label)
            axes.set_ylabel(plain(members[0][0].unit))
            low, high = axes.get_ylim()
            # Room for the legend.
            axes.set_ylim(low, high + 0.2 * (high - low))
            add_legend(axes)
        if self.depths:
            self._draw_depths(rows[-1])
        rows[-1].set_xlabel(tr("Distance along the line (m)"))

    def _draw_depths(self, axes: Any) -> None:
        for number, found in enumerate(self.depths, len(self.curves)):
            colour = COLOURS[number % len(COLOURS)]
            ranged = np.isfinite(found.limits).all(0)
            axes.vlines(
                found.distance[ranged], *found.limits[:, ranged], color=colour, lw=0.7, alpha=0.5
            )
            axes.plot(found.distance, found.depth, "o", c=colour, ms=3, label=plain(found.name))
        # One wide range must not flatten all the depths.
        every = np.concatenate([[0], *(found.depth for found in self.depths)])
        axes.set_ylim(1.3 * every.max() or 1, 1.1 * every.min())
        labels = {found.label for found in self.depths}
        label = labels.pop() if len(labels) == 1 else tr("Depth (m)")
        axes.set_ylabel(plain(textwrap.fill(label, 14)))
        add_legend(axes)

    def table(self) -> str:
        """As CSV: a row for each station and each depth solution, in their order along the line."""
        crs = f" ({self.crs.authid()})" if self.crs.authid() else ""
        titles = ["distance (m)", f"x{crs}", f"y{crs}"]
        # No title starts with a user's text, which a spreadsheet might take for a formula.
        titles += [f"grid {c.name}{f' ({c.unit})' * bool(c.unit)}" for c in self.curves]
        values = [curve.values for curve in self.curves]
        blocks = [(3, np.column_stack([self.distance, self.stations, *values]))]
        for d in self.depths:
            own = np.column_stack([d.distance, d.points, d.depth, *d.limits, d.offset])
            blocks.append((len(titles), own))
            parts = "depth", "least depth", "greatest depth", "offset to the right"
            titles += [f"{part} of {d.name} (m)" for part in parts]
        rows = []
        for start, block in blocks:
            rows.append(np.full((len(block), len(titles)), np.nan))
            rows[-1][:, np.r_[:3, start : start + block.shape[1] - 3]] = block
        table, text = np.vstack(rows), io.StringIO()
        csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(titles)
        forms = [".2f", ".11g", ".11g", *[".8g"] * (len(titles) - 3)]
        for cells in table[np.argsort(table[:, 0], kind="stable")].tolist():
            words = ("" if math.isnan(cell) else format(cell, f) for cell, f in zip(cells, forms))
            text.write(",".join(words) + "\n")
        return text.getvalue()


def read_section(
    vertices: np.ndarray,
    crs: QgsCoordinateReferenceSystem,
    grids: Sequence[tuple[QgsRasterLayer, int]],
    solutions: Sequence[DetachedFeatures],
    reach: float | None,
    context: QgsCoordinateTransformContext,
) -> Section:
    """The line runs straight in `crs` between its `vertices`. `grids` are layers and their bands.

    Solutions count within `reach` metres of it.
    """
    if not distances_along(vertices)[-1] > 0:
        raise InputError("That line has no length. Draw or pick another.")
    stations, name = stations_along(vertices, _FEWEST_STATIONS), tr("The profile")
    frame = ground_crs(stations, crs, context)
    length = distances_along(reproject(stations, crs, frame, context, name))[-1]
    sources, count = [RasterSource(*grid) for grid in grids], _FEWEST_STATIONS
    for source in sources:
        cell = min(source.place.measure()[:2])
        count = max(count, min(_MOST_STATIONS, math.ceil(_STATIONS_PER_CELL * length / cell)))
    stations = stations_along(vertices, count)
    ground = reproject(stations, crs, frame, context, name)
    curves = []
    for source in monitor.steps(sources, 0.7):
        values = _sampled(source, reproject(stations, crs, source.place.crs, context, source.name))
        if np.isnan(values).all():
            monitor.warn(f"'{source.name}' has no data along this line.")
        curves.append(Curve(source.name, source.unit, values))
    reach, depths = reach or round_number(_REACH_SHARE * length), []
    for layer in map(PointLayer, solutions):
        points, depth, limits = _solutions_of(layer)
        distance, offset = onto_section(
            ground, reproject(points, layer.crs, frame, context, layer.name)
        )
        near = np.abs(offset) <= reach
        if not near.any():
            monitor.warn(f"'{layer.name}' has no depth within {reach:,g} m of this line.")
        points = reproject(points[near], layer.crs, crs, context, layer.name)
        label = layer.fields.field(title_of(layer.fields, "depth")).alias() or tr("Depth (m)")
        columns = distance[near], offset[near], depth[near], limits[:, near]
        depths.append(Depths(layer.name, label, points, *columns))
    return Section(stations, crs, distances_along(ground), reach, curves, depths)


def _solutions_of(layer: PointLayer) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    titles = [title_of(layer.fields, name) for name in ("depth", "depth_min", "depth_max")]
    points, read = layer.read(dict.fromkeys(filter(None, titles), as_numbers))
    columns = np.array([read.get(title or "", np.full(len(points), np.nan)) for title in titles])
    known = np.isfinite(points).all(1) & np.isfinite(columns[0])
    return points[known], columns[0, known], columns[1:, known]


def _sampled(source: RasterSource, points: np.ndarray) -> np.ndarray:
    """Linear between the centres of cells, and NaN beside a gap or off the grid."""
    cells, size = source.place.from_map(points), np.array(source.shape[::-1])
    inside = np.flatnonzero(((cells >= -0.5) & (cells <= size - 0.5)).all(1))
    pieces, values = cells[inside].astype(int) // _PIECE, np.full(len(points), np.nan)
    for piece in np.unique(pieces, axis=0):
        here, start = inside[(pieces == piece).all(1)], piece * _PIECE
        columns, rows = map(slice, start.tolist(), np.minimum(start + _PIECE + 1, size).tolist())
        values[here] = sample_at(source.values(rows, columns), cells[here] - start)
    return values
