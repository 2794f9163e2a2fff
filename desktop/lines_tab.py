"""Lines: a survey's readings line by line, as read and as corrected, and rejecting bad ones."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QToolButton, QWidget
from qgis.utils import OverrideCursor

from ..algorithms.core.errors import InputError
from ..processing_provider.run.parameters import tr
from ..processing_provider.vectors.point_layer import PointLayer, package_table
from .background import Outcome
from .layers import DetachedFeatures, points_with, title_of
from .on_the_map import Tool, Track, moved
from .plot import Plot
from .survey_lines import READ_FIELDS, REJECTED, Line, SurveyLines, mark
from .widgets import CONTROLS_WIDTH, LayerChoice, Readout, Tab, button, column, narrow, row

# After these, the features' ids or places may be other than they were.
_CHANGES = (
    "dataSourceChanged", "dataChanged", "subsetStringChanged", "crsChanged", "featureAdded",
    "featureDeleted", "geometryChanged", "committedFeaturesAdded", "committedFeaturesRemoved",
)  # fmt: skip


def _has_readings(layer: Any) -> bool:
    """Edge points have a `value` too."""
    return points_with("value")(layer) and any(
        points_with(f)(layer) for f in ("raw", "line", "station")
    )


class LinesTab(Tab):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, "Reading a survey's lines")
        self.survey: SurveyLines | None = None
        self.line: Line | None = None
        self._chosen, self._last_name = slice(0), ""
        self._fields: list[str | None] = []
        self._loading, self._redrawing = self.soon(self._load, 50), self.soon(self._redraw)
        self._build()
        self.track = Track(canvas, self.plot, self.connections)
        self._tool = Tool(canvas, self.pick, self._picked)
        self.layer.choose(canvas.currentLayer())
        self.layer.changed.connect(self._layer_changed)
        self.names.currentIndexChanged.connect(self._show_line)
        self.plot.dragged.connect(self._dragged)
        self.track.pointed.connect(self._read_out)
        self._layer_changed()

    def _build(self) -> None:
        self.layer, self.names = LayerChoice(_has_readings, self.connections), narrow(QComboBox())
        self.previous, self.next = (
            QToolButton(arrowType=arrow, toolTip=tr(tip), autoRepeat=True)
            for arrow, tip in (
                (Qt.ArrowType.LeftArrow, "The line before"),
                (Qt.ArrowType.RightArrow, "The next line"),
            )
        )
        self.previous.clicked.connect(
            lambda: self.names.setCurrentIndex(self.names.currentIndex() - 1)
        )
        self.next.clicked.connect(lambda: self.names.setCurrentIndex(self.names.currentIndex() + 1))
        self.pick = button("Pick", "Click near a line on the map to go to it.")
        self.all = button("Select all", "Selects the whole line.", lambda: self.select(slice(None)))
        self.reject = button(
            "Reject",
            "Later steps leave the selected readings out. Nothing is deleted.",
            partial(self._mark, True),
        )
        self.restore = button(
            "Restore", "Takes the selected readings back.", partial(self._mark, False)
        )
        self.undo = button("Undo", "The layer's last edit.", lambda: self._edits().undo())
        self.redo = button("Redo", "The edit that was undone.", lambda: self._edits().redo())
        self.save = button("Save", "Saves all the layer's edits, and stops editing.", self._save)
        self.plot, self.readout, form = Plot(), Readout(), QFormLayout()
        form.addRow(tr("Readings"), self.layer)
        form.addRow(tr("Line"), steps := row(self.previous, self.names, self.next, self.pick))
        steps.setStretchFactor(self.names, 1)
        controls = QWidget(maximumWidth=CONTROLS_WIDTH)
        marking, edits = (
            row(self.all, self.reject, self.restore),
            row(self.undo, self.redo, self.save),
        )
        controls.setLayout(column(form, marking, edits, self.note))
        controls.layout().setStretchFactor(self.note, 1)
        layout = QHBoxLayout(self)
        layout.addWidget(controls)
        layout.addLayout(column(self.plot, self.readout), 1)

    def _edits(self) -> Any:
        return self.layer.layer().undoStack()

    def _layer_changed(self) -> None:
        self.watching.clear()
        self._last_name = ""
        if layer := self.layer.layer():
            for name in _CHANGES:
                self.watching.add(getattr(layer, name), lambda *_: self._forget())
            self.watching.add(layer.attributeValueChanged, self._cell_changed)
            self.watching.add(layer.updatedFields, self._fields_changed)
            for signal in (layer.undoStack().indexChanged, layer.editingStopped):
                self.watching.add(signal, lambda *_: self._redrawing.start())
        self._forget()

    def _forget(self) -> None:
        """At once, so that no reading is marked by an id that has gone stale."""
        self.worker.cancel()
        self.survey = None
        self._loading.start()
        if self.line or self.names.count():
            self.names.clear()

    def _titles(self) -> list[str | None]:
        return [title_of(self.layer.layer().fields(), name) for name in (*READ_FIELDS, REJECTED)]

    def _load(self) -> None:
        layer = self.layer.layer()
        self._show_line()
        if layer is None:
            self.plot.show_hint(tr("Add a layer of readings, such as Import survey makes."))
        elif self.isVisible() and layer.isValid():
            self.plot.show_hint(tr("Reading '{}'…").format(layer.name()))
            self._fields = self._titles()
            points = PointLayer(DetachedFeatures(layer), package_table(layer))
            context = QgsProject.instance().transformContext()
            self.worker.start(lambda _: SurveyLines(points, context), self._loaded)

    def _loaded(self, outcome: Outcome) -> None:
        self.survey = survey = outcome.result
        if survey is None:
            self.plot.show_hint(outcome.problem)
            return
        self.names.blockSignals(True)
        self.names.addItems(survey.names)
        self.names.setCurrentIndex(max(0, self.names.findText(self._last_name)))
        self.names.blockSignals(False)
        self._show_line()

    def _cell_changed(self, key: int, index: int, cell: object) -> None:
        title = self.layer.layer().fields().at(index).name()
        if self.survey and title == self._fields[-1]:
            self.survey.note_rejected(key, cell)
        elif title in self._fields:
            self._forget()

    def _fields_changed(self) -> None:
        layer = self.layer.layer()
        if layer is None or (titles := self._titles()) == self._fields:
            return
        is_stored = layer.isValid() and layer.dataProvider().fields().lookupField(REJECTED) >= 0
        if self.survey and titles[:-1] == self._fields[:-1] and not is_stored:
            # The field was added just now, or that was undone: either way it holds nothing.
            self.survey.rejected[:], self._fields = False, titles
        else:
            self._forget()

    def _show_line(self) -> None:
        index, self.line, self._chosen = self.names.currentIndex(), None, slice(0)
        self.plot.set_chosen()
        self.plot.show_hint("")
        self.track.clear()
        if self.survey and index >= 0:
            try:
                self.line = line = self.survey.line(index)
            except InputError as error:
                self.plot.show_hint(str(error))
            else:
                points, self._last_name = self.survey.points[line.rows], self.names.currentText()
                self.track.follow(points, self.survey.crs, line.along, line.is_line)
                self.track.bring_into_view()
                self.plot.show_figure(line.draw, (line.along[0], line.along[-1]))
        self._enable()

    def _redraw(self) -> None:
        self.plot.redraw()
        self._enable()

    def _picked(self, clicks: np.ndarray) -> None:
        if self.survey:
            click = moved(clicks, self.canvas.mapSettings().destinationCrs(), self.survey.crs)[0]
            self.names.setCurrentIndex(self.survey.line_nearest(click))

    def _dragged(self, start: float, end: float) -> None:
        """A click, or a drag that spans no reading, takes the nearest."""
        if self.line:
            along = self.line.along
            first, last = int(along.searchsorted(start)), int(along.searchsorted(end, "right"))
            if first == last or start == end:
                first = self.plot.clicked_among(along, self.line.survey.value[self.line.rows])
                last = first + 1
            self.select(slice(first, last))

    def select(self, part: slice) -> None:
        if self.line:
            self._chosen = part
            self.plot.set_chosen(*self.line.along[part][[0, -1]])
            self.track.highlight(part)
            self._enable()

    def _mark(self, rejected: bool) -> None:
        if not (self.survey and self.line):
            return
        rows = self.line.rows[self._chosen]
        keys = self.survey.keys[rows[self.survey.rejected[rows] != rejected]]
        try:
            with OverrideCursor(Qt.CursorShape.WaitCursor):
                mark(self.layer.layer(), keys, rejected)
        except InputError as error:
            self._redrawing.stop()
            self.note.say("", [str(error)])

    def _save(self) -> None:
        layer = self.layer.layer()
        with OverrideCursor(Qt.CursorShape.WaitCursor):
            is_saved = layer.commitChanges()
        if not is_saved:
            self._redrawing.stop()
            reasons = " ".join(" ".join(layer.commitErrors()).split())
            self.note.say("", [tr("The edits could not be saved, and are kept. ") + reasons])

    def _enable(self) -> None:
        layer, line, index = self.layer.layer(), self.line, self.names.currentIndex()
        rejected = line.survey.rejected[line.rows] if line else np.zeros(0, bool)
        chosen, is_edited = rejected[self._chosen], bool(layer and layer.isEditable())
        for widget, is_enabled in (
            (self.previous, index > 0),
            (self.next, index < self.names.count() - 1),
            (self.pick, line),
            (self.all, line),
            (self.reject, not chosen.all()),
            (self.restore, chosen.any()),
            (self.undo, is_edited and self._edits().canUndo()),
            (self.redo, is_edited and self._edits().canRedo()),
            (self.save, is_edited),
        ):
            widget.setEnabled(bool(is_enabled))
        text = ""
        if line:
            text = tr("Of {:,} readings here, {:,} selected and {:,} rejected. ")
            text = text.format(rejected.size, chosen.size, rejected.sum())
            text += tr("Rejected in the whole survey: {:,}.").format(line.survey.rejected.sum())
        self.note.say(text, [tr("Not saved yet.")] if is_edited and layer.isModified() else [])

    def _read_out(self, index: int) -> None:
        if index < 0 or self.line is None:
            hint = tr(
                "Click a reading or drag over several to select them. Turn the wheel to zoom."
            )
            self.readout.setText(hint if self.line else "")
            return
        survey, reading = self.line.survey, self.line.rows[index]
        parts = [f"{self.line.along[index]:,.0f}" + " m" * self.line.is_line]
        for label, values in (("Corrected", survey.value), ("As read", survey.raw)):
            if values is not None and np.isfinite(values[reading]):
                parts.append(f"{tr(label)}: {values[reading]:,.3f} {survey.unit}")
        self.readout.setText("     ".join(parts + [tr("Rejected")] * int(survey.rejected[reading])))

    def showEvent(self, _: Any) -> None:
        self.track.set_shown(True)
        self.track.highlight(self._chosen)
        if self.survey is None:
            self._forget()

    def hideEvent(self, _: Any) -> None:
        if not self.is_shut_down:
            self.track.set_shown(False)
            self._tool.put_down()

    def reset(self) -> None:
        self._tool.put_down()
        self._forget()

    def shut_down(self) -> None:
        super().shut_down()
        self.track.discard()
        self._tool.discard()
