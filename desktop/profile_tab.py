"""Profile: any grids along a line of the map, over the depth solutions near it."""

from __future__ import annotations

import os
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsProcessingContext, QgsProject
from qgis.gui import QgsDoubleSpinBox, QgsMapCanvas
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QLabel, QWidget

from ..algorithms.core.errors import InputError
from ..algorithms.core.round_numbers import to_figures
from ..processing_provider.display.open_layers import layers_showing
from ..processing_provider.files.staging import DISK_ADVICE, StagedFile, committing
from ..processing_provider.run.parameters import tr
from .background import Outcome
from .layers import DetachedFeatures, detached_grid, is_grid, points_with, shown_band
from .on_the_map import Tool, Track, line_at
from .plot import Plot, figure_of
from .profile_section import Section, read_section
from .widgets import CONTROLS_WIDTH, LayerTicks, Readout, Tab, button, column, row

_FORMATS = {
    ".csv": "Table (*.csv)",
    ".png": "Picture (*.png)",
    ".svg": "Drawing (*.svg)",
    ".pdf": "PDF (*.pdf)",
}
_PICTURE_WIDTH, _AXES_HEIGHT, _PICTURE_DPI = 9.0, 2.0, 200
_has_depths = points_with("depth")


class ProfileTab(Tab):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, "Reading a profile")
        self._line: tuple[np.ndarray, Crs] | None = None
        self.section: Section | None = None
        self._reading = self.soon(self._read)
        self.layers = LayerTicks(
            lambda layer: is_grid(layer) or _has_depths(layer), self.connections
        )
        self.layers.setToolTip(tr("Tick the grids and the layers of depths to show."))
        self.draw = button("Draw a line", "Click its points on the map, and right-click to end it.")
        self.pick = button("Pick a feature", "Click a line or a polygon on the map.")
        self.export = button("Export…", "Saves the profile as a table or a picture.", self._export)
        self.reach = QgsDoubleSpinBox(decimals=0, maximum=1e6, singleStep=50, suffix=" m")
        self.reach.setKeyboardTracking(False)
        self.reach.setClearValue(0, tr("Automatic"))
        self.reach.setToolTip(tr("Depth solutions this near to the line are projected onto it."))
        self.plot, self.readout = Plot(), Readout()
        self.track = Track(canvas, self.plot, self.connections)
        self._tools = (
            Tool(canvas, self.draw, self._drawn, many=True),
            Tool(canvas, self.pick, self._picked),
        )
        controls = QWidget(maximumWidth=CONTROLS_WIDTH)
        reach = row(QLabel(tr("Depths within")), self.reach)
        controls.setLayout(
            column(row(self.draw, self.pick, self.export), self.layers, reach, self.note)
        )
        controls.layout().setStretchFactor(self.layers, 1)
        layout = QHBoxLayout(self)
        layout.addWidget(controls)
        layout.addLayout(column(self.plot, self.readout), 1)
        self.layers.changed.connect(self._reading.start)
        self.reach.valueChanged.connect(lambda: self._reading.start())
        self.track.pointed.connect(self._read_out)
        self.reset()

    def show_line(self, vertices: np.ndarray, crs: Crs) -> None:
        self._line, self.section = (vertices, crs), None
        if not self.layers.layers():
            # Most likely the grid that the line was drawn on, and the depths shown over it.
            shown = self.canvas.layers()
            for layer in [*[*filter(is_grid, shown)][:1], *filter(_has_depths, shown)]:
                self.layers.tick(layer)
        self._reading.start()

    def _drawn(self, clicks: np.ndarray) -> None:
        self.show_line(clicks, self.canvas.mapSettings().destinationCrs())

    def _picked(self, clicks: np.ndarray) -> None:
        if found := line_at(self.canvas, clicks[0]):
            self.show_line(*found)
        else:
            self.note.say("", [tr("The map shows no line or polygon there. Pick again.")])

    def _read(self) -> None:
        self.worker.cancel()
        self.watching.clear()
        if self._line is None:
            return
        layers = self.layers.layers()
        for layer in layers:
            # QGIS asks for a repaint after an edit, a filter, or a change of file, band or gaps.
            for signal in (layer.repaintRequested, layer.crsChanged, layer.nameChanged):
                self.watching.add(signal, lambda *_: self._reading.start())
        valid = [layer for layer in layers if layer.isValid()]
        grids = [(detached_grid(layer), shown_band(layer)) for layer in filter(is_grid, valid)]
        depths = [DetachedFeatures(layer) for layer in filter(_has_depths, valid)]
        context = QgsProject.instance().transformContext()
        read = partial(read_section, *self._line, grids, depths, self.reach.value(), context)
        self.worker.start(lambda _: read(), self._show)

    def _show(self, outcome: Outcome) -> None:
        is_same_line = self.section is not None and self.plot.draw is not None
        self.section = section = outcome.result
        is_empty = section is None or not (section.curves or section.depths)
        self.export.setEnabled(not is_empty)
        if section is None:
            self.track.clear()
            self.plot.show_hint(outcome.problem)
            self.note.say()
            return
        self.track.follow(section.stations, section.crs, section.distance)
        if is_empty:
            self.plot.show_hint(tr("Tick the grids to show along the line."))
        else:
            self.plot.show_figure(section.draw, (0, section.distance[-1]), is_same_line)
        text = tr("The line is {:,.0f} m long, from the white dot.").format(section.distance[-1])
        if count := sum(len(found.depth) for found in section.depths):
            text += tr(" Depths within {:,g} m of it: {:,}.").format(section.reach, count)
        self.note.say(text, outcome.warnings)

    def _read_out(self, index: int) -> None:
        if index < 0 or self.section is None:
            self.readout.setText(tr("Turn the wheel to zoom.") if self.section else "")
            return
        values = [
            f"{curve.name}: {to_figures(value, 6):,g} {curve.unit}"
            for curve in self.section.curves
            if np.isfinite(value := curve.values[index])
        ]
        self.readout.setText("     ".join([f"{self.section.distance[index]:,.0f} m", *values]))

    def _export(self) -> None:
        kinds = {tr(title): ending for ending, title in _FORMATS.items()}
        folder = QgsProject.instance().homePath()
        path, kind = QFileDialog.getSaveFileName(
            self, tr("Export the profile"), folder, ";;".join(kinds)
        )
        if not path:
            return
        try:
            if os.path.splitext(path)[1].lower() not in _FORMATS:
                path += kinds[kind]
                if os.path.exists(path):
                    # The dialog asked about the name as it was typed.
                    raise InputError(f"'{path}' exists. To replace it, choose it by that name.")
            self.save(path)
        except InputError as error:
            self.note.say("", [str(error)])
        else:
            self.note.say(tr("Saved as '{}'.").format(path))

    def save(self, path: str) -> None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        if self.section is None:
            raise InputError("There is no profile to save. Draw a line first.")
        if layers := layers_showing([path], context):
            raise InputError(f"'{path}' is open as '{layers[0].name()}'. Choose another name.")
        staged = StagedFile(path)
        try:
            if path.lower().endswith(".csv"):
                # The mark tells a spreadsheet that this is UTF-8.
                staged.write_text("\ufeff" + self.section.table())
            else:
                self._save_picture(self.section, staged)
            with committing([staged]):
                pass
        finally:
            staged.discard()

    def _save_picture(self, section: Section, staged: StagedFile) -> None:
        try:
            inches = _PICTURE_WIDTH, 0.5 + _AXES_HEIGHT * section.axes_count
            figure = figure_of(section.draw, self.plot.span, inches, _PICTURE_DPI)
            figure.savefig(staged.temporary, dpi=_PICTURE_DPI, bbox_inches="tight")
        except ImportError:
            raise InputError("A picture needs Matplotlib, which this QGIS lacks.") from None
        except OSError as error:
            raise InputError(
                f"'{staged.path}' cannot be written ({error.strerror}). {DISK_ADVICE}"
            ) from None

    def showEvent(self, _: Any) -> None:
        self.track.set_shown(True)

    def hideEvent(self, _: Any) -> None:
        if not self.is_shut_down:
            self.track.set_shown(False)
            for tool in self._tools:
                tool.put_down()

    def reset(self) -> None:
        self._line = None
        self._read()
        for tool in self._tools:
            tool.put_down()
        self._show(Outcome(None, tr("Draw a line on the map, or pick a feature."), []))

    def shut_down(self) -> None:
        super().shut_down()
        for part in (self.track, *self._tools):
            part.discard()
