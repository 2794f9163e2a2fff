"""A layer of readings, line by line: reading it, drawing a line, and marking what is rejected."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import NULL, QgsCoordinateTransformContext, QgsVectorLayer

from ..algorithms.core.errors import InputError
from ..algorithms.core.round_numbers import to_figures
from ..algorithms.surveys.readings import NO_LINE
from ..algorithms.tracing.sections import distances_along
from ..processing_provider import compat
from ..processing_provider.run.parameters import tr
from ..processing_provider.surveys.fields import Labels
from ..processing_provider.surveys.layer import as_numbers
from ..processing_provider.vectors.point_layer import Converter, PointLayer
from ..processing_provider.vectors.reader import ground_crs, reproject
from .layers import title_of
from .plot import COLOURS, Span, add_legend, plain

REJECTED = "rejected"
READ_FIELDS = "value", "raw", "line"
# Up to this many readings in view, each is drawn as a dot.
_MOST_DOTS = 300


class SurveyLines:
    """All the readings, in the order of their `keys`, which are the features' ids."""

    def __init__(self, layer: PointLayer, context: QgsCoordinateTransformContext) -> None:
        value, raw, line, rejected, unit = (
            title_of(layer.fields, name) or "" for name in (*READ_FIELDS, REJECTED, "unit")
        )
        if not value:
            raise InputError(f"'{layer.name}' has no field 'value'. Run Import survey on its file.")
        labels = Labels()
        wanted: dict[str, Converter] = dict.fromkeys((value, raw, rejected), as_numbers)
        wanted[line] = labels.codes
        wanted.pop("", None)
        points, read = layer.read(wanted)
        order = np.argsort(layer.keys)
        order = order[np.isfinite(points[order]).all(1)]
        if not order.size:
            raise InputError(f"'{layer.name}' has no readings. Check the layer's filter.")
        self.keys, self.points, self.value = layer.keys[order], points[order], read[value][order]
        self.raw = read[raw][order] if raw else None
        self.rejected = read[rejected][order] == 1 if rejected else np.zeros(order.size, bool)
        self.unit = str((layer.first(unit, 1) if unit else [""])[0] or "")
        self.crs, self._context, self._name = layer.crs, context, layer.name
        self._codes = read[line][order] if line else np.full(order.size, NO_LINE)
        present = set(np.unique(self._codes).tolist())
        named = sorted(present - {NO_LINE}, key=lambda code: _naturally(labels.names[code]))
        self._listed = named + [NO_LINE] * (NO_LINE in present)
        rest = tr("On no line") if named else tr("All readings")
        self.names = [rest if code == NO_LINE else labels.names[code] for code in self._listed]

    def line(self, index: int) -> Line:
        rows, is_line = np.flatnonzero(self._codes == self._listed[index]), self._listed[index] >= 0
        along, points = np.arange(1.0, rows.size + 1), self.points[rows]
        if is_line:
            frame = ground_crs(points, self.crs, self._context)
            along = distances_along(reproject(points, self.crs, frame, self._context, self._name))
        return Line(self, rows, along, is_line)

    def line_nearest(self, point: np.ndarray) -> int:
        east, north = (self.points - point).T
        if self.crs.isGeographic():
            east *= np.cos(np.radians(point[1]))
        return self._listed.index(self._codes[(east**2 + north**2).argmin()])

    def note_rejected(self, key: int, cell: object) -> None:
        row = self.keys.searchsorted(key)
        if row < self.keys.size and self.keys[row] == key:
            self.rejected[row] = cell in (1, "1")


@dataclass(frozen=True)
class Line:
    """`along` is in metres or, where the readings follow no line, counts them."""

    survey: SurveyLines
    rows: np.ndarray
    along: np.ndarray
    is_line: bool

    def draw(self, figure: Any, span: Span) -> None:
        survey, unit = self.survey, plain(self.survey.unit)
        first, last = np.searchsorted(self.along, span)
        seen = slice(max(0, first - 1), last + 1)
        x, rows = self.along[seen], self.rows[seen]
        value, rejected = survey.value[rows], survey.rejected[rows]
        look = {"lw": 1, "marker": "." if len(x) <= _MOST_DOTS else "", "ms": 3}
        heights = {"height_ratios": [3] if survey.raw is None else [3, 1]}
        every = figure.subplots(len(heights["height_ratios"]), sharex=True, gridspec_kw=heights)
        axes, kept = np.ravel(every)[0], np.where(rejected, np.nan, value)
        shown = [kept]
        if survey.raw is not None:
            taken_off = survey.raw[self.rows] - survey.value[self.rows]
            # The main field alone would put the two curves 50,000 nT apart.
            level = to_figures(_middle(taken_off), 5)
            label = tr("As read, less {:,g} {}" if level > 0 else "As read, plus {:,g} {}")
            label = label.format(abs(level), unit) if level else tr("As read")
            axes.plot(x, survey.raw[rows] - level, c="#a0a0a0", label=label, **look)
            every[1].plot(x, taken_off[seen], c=COLOURS[2], **look)
            every[1].set_ylabel(tr("Taken off"))
            _fit(every[1], _without_spikes(taken_off[seen]))
            shown.append(_without_spikes(np.where(rejected, np.nan, survey.raw[rows] - level)))
        axes.plot(x, kept, c=COLOURS[0], label=tr("Corrected"), **look)
        scaled = np.concatenate(shown)
        low, high = _fit(axes, scaled if np.isfinite(scaled).any() else value)
        if rejected.any():
            # One that is off the scale, or has no value, shows at its edge.
            marks = np.nan_to_num(value[rejected], nan=low).clip(low, high)
            axes.plot(x[rejected], marks, "x", c=COLOURS[1], ms=4, label=tr("Rejected"))
        axes.set_ylabel(unit)
        add_legend(axes)
        label = "Distance along the line (m)" if self.is_line else "Readings, in the layer's order"
        np.ravel(every)[-1].set_xlabel(tr(label))


def _naturally(name: str) -> list[Any]:
    """So that L9 comes before L10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", name))]


def _middle(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else 0.0


def _without_spikes(values: np.ndarray) -> np.ndarray:
    """For a scale: those no further beyond the middle nine tenths than these are wide."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [5, 95]) if known.size else (0, 0)
    return known[(known >= 2 * low - high) & (known <= 2 * high - low)]


def _fit(axes: Any, values: np.ndarray) -> Span:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
    room = (high - low) or 1.0
    # More above, for the legend.
    axes.set_ylim(low - 0.06 * room, high + 0.2 * room)
    return low, high


def mark(layer: QgsVectorLayer, keys: np.ndarray, rejected: bool) -> None:
    """As one edit of the layer, which can be undone until it is saved."""
    refusal = InputError(
        f"'{layer.name()}' cannot hold the field '{REJECTED}', since it cannot be edited. Export "
        "it as a GeoPackage, and use that."
    )
    index = layer.fields().lookupField(REJECTED)
    if index >= 0 and not layer.fields()[index].isNumeric():
        raise InputError(
            f"'{layer.name()}' has a field '{REJECTED}' that does not hold numbers. Rename it."
        )
    if not (layer.isEditable() or layer.startEditing()):
        raise refusal
    layer.beginEditCommand(tr("Reject readings" if rejected else "Restore readings"))
    is_new = index < 0 and layer.addAttribute(compat.field(REJECTED, int))
    index = layer.fields().lookupField(REJECTED)
    # Told what a cell held, QGIS need not look each one up again to undo this.
    before = NULL if is_new else int(not rejected)
    if index >= 0 and all(
        layer.changeAttributeValue(key, index, int(rejected), before) for key in keys.tolist()
    ):
        layer.endEditCommand()
    else:
        layer.destroyEditCommand()
        raise refusal
