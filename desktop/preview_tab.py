"""Preview: any filter of a grid on the map, following the controls. Keep runs the algorithms."""

from __future__ import annotations

import math
import re
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsProject,
)
from qgis.gui import QgsDoubleSpinBox, QgsMapCanvas
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QSlider,
    QWidget,
)

from ..algorithms.core.round_numbers import round_number, rounded
from ..algorithms.edges.declaration import Option, Style
from ..processing_provider.display.palettes import PALETTES
from ..processing_provider.run.parameters import tr
from .background import Outcome, Worker
from .keeping import run_steps
from .layers import detached_grid, is_grid, reading_of, shown_band
from .preview_frames import FIELD, FILTERS, VERTICAL, Effort, Frame, Frames, Recipe, Step, Sun
from .preview_layer import PreviewLayer
from .widgets import LayerChoice, Note, Slider, Tab, button, column, narrow, row

_PLAIN_IMAGES = {
    FIELD: ("The field itself", "The grid, continued upward if you wish."),
    VERTICAL: (
        "First vertical derivative",
        "Sharpens shallow sources and drops the regional field.",
    ),
}
# The height slider's reach, and how long the controls rest before a large grid is filtered whole.
_REACH_CELLS, _REST_MILLISECONDS = 20, 600
# An option of a wider range than this is typed, not slid.
_MOST_SLID = 1000


class PreviewTab(Tab):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas, "Previewing a filter")
        self._keeper = Worker(tr("Keeping the preview"))
        self._frames: Frames | None = None
        self._reading: tuple[Any, ...] = ()
        self._warnings: list[str] = []
        self._grid_id, self._is_refining = "", False
        self.shown = PreviewLayer(self.connections, self.reset)
        self._asking = self.soon(self._ask)
        self._refining = self.soon(partial(self._ask, rested=True), _REST_MILLISECONDS)
        self._overdue = self.soon(lambda: self.note.say(tr("Filtering…")), _REST_MILLISECONDS)
        self._build()
        self.grid.choose(canvas.currentLayer())
        self.grid.changed.connect(self._grid_changed)
        self.image.currentIndexChanged.connect(self._image_changed)
        self.showing.toggled.connect(self._switched)
        for slider in (self.upward, self.azimuth, self.elevation):
            slider.changed.connect(self._touched)
        self.in_sun.toggled.connect(self._touched)
        self.colours.currentIndexChanged.connect(self._touched)
        # QGIS loads a layer beside the current one, which may be under the preview.
        placing = self.soon(self.shown.take_its_place, _REST_MILLISECONDS)
        self.connections.add(QgsProject.instance().layersAdded, lambda _: placing.start())
        self.connections.add(canvas.extentsChanged, self._view_changed)
        self._show_options()
        self._grid_changed()

    def _build(self) -> None:
        self.grid, self.image = LayerChoice(is_grid, self.connections), narrow(QComboBox())
        self.grid.setToolTip(tr("Gravity, or magnetics reduced to the pole."))
        for key, (title, _) in _PLAIN_IMAGES.items():
            self.image.addItem(tr(title), key)
        for declared in sorted(FILTERS.values(), key=lambda declared: declared.title.lower()):
            self.image.addItem(tr(declared.title), declared.id)
        self.image.setCurrentIndex(self.image.findData("tiltangle"))
        self.upward = Slider(0, 0, 1e6, " m", 1)
        self.upward.set_reach(0, 1000)
        self.upward.setToolTip(tr("Quietens noise and shallow sources before the filter."))
        self.in_sun = QCheckBox(tr("Shade the relief"))
        self.azimuth, self.elevation = Slider(45, 0, 360, "°"), Slider(45, 0, 90, "°")
        self.colours = narrow(QComboBox())
        self.colours.addItems([tr(name) for name in PALETTES])
        self.showing = button("Show on the map", "Adds the preview to the map, or takes it off.")
        self.keep = button(
            "Keep",
            "Runs the algorithm on the whole grid, and loads its result as a temporary layer.",
            self._keep,
        )
        self.options: dict[str, Any] = {}
        self._purpose, self._form, light = Note(), QFormLayout(), QFormLayout()
        self._form.addRow(tr("Grid"), self.grid)
        self._form.addRow(tr("Filter"), self.image)
        self._form.addRow(tr("Continue upward"), self.upward)
        light.addRow(self.in_sun)
        light.addRow(tr("Sun's azimuth"), self.azimuth)
        light.addRow(tr("Sun's elevation"), self.elevation)
        light.addRow(tr("Palette"), self.colours)
        words = column(row(self.showing, self.keep), self.note)
        words.addWidget(self._purpose, 1)
        # A filter with many options must not push the map away.
        area = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        area.setWidget(QWidget())
        self.setLayout(column(area))
        layout = QHBoxLayout(area.widget(), spacing=18)
        self._form.setSpacing(6)
        light.setSpacing(6)
        for part, stretch in ((self._form, 4), (light, 3), (words, 3)):
            layout.addLayout(part, stretch)

    def _show_options(self) -> None:
        for widget in self.options.values():
            self._form.removeRow(widget)
        declared = FILTERS.get(self.image.currentData())
        self.options = {}
        for option in declared.options if declared else ():
            self.options[option.name] = self._widget_for(option)
            self.options[option.name].setToolTip(tr(option.label))
            # The tooltip has a long unit in full.
            label = re.sub(r" \(.{12,}\)", "", tr(option.label))
            self._form.addRow(label, self.options[option.name])
        purpose = declared.purpose if declared else _PLAIN_IMAGES[self.image.currentData()][1]
        self._purpose.say(tr(purpose))
        # Sun shading has a sun of its own.
        self.in_sun.setEnabled(not (declared and declared.style is Style.SHADING))

    def _widget_for(self, option: Option) -> QWidget:
        is_whole = isinstance(option.default, int)
        if option.choices:
            widget = QComboBox()
            widget.addItems(option.choices)
            widget.currentIndexChanged.connect(self._touched)
        elif option.default is not None and option.high - option.low <= _MOST_SLID:
            is_angle = "degrees" in option.label
            decimals = 0 if is_whole or is_angle else 2
            widget = Slider(option.default, option.low, option.high, "°" * is_angle, decimals)
            widget.changed.connect(self._touched)
        else:
            widget = QgsDoubleSpinBox(decimals=0 if is_whole else 4, keyboardTracking=False)
            widget.setRange(option.low, option.high if math.isfinite(option.high) else 1e9)
            widget.setSingleStep(2 if "odd" in option.label else 1)
            widget.setValue(option.low if option.default is None else option.default)
            widget.setClearValue(widget.value(), tr("Automatic") if option.default is None else "")
            widget.valueChanged.connect(self._touched)
        return widget

    def recipe(self) -> Recipe:
        def value_of(widget: Any) -> float | None:
            if isinstance(widget, QComboBox):
                return int(widget.currentIndex())
            is_automatic = isinstance(widget, QgsDoubleSpinBox) and widget.text() == tr("Automatic")
            return None if is_automatic else float(widget.value())

        options = {name: value_of(widget) for name, widget in self.options.items()}
        return Recipe(self.image.currentData(), self.upward.value(), options)

    def sun(self) -> Sun | None:
        sun = Sun(self.azimuth.value(), self.elevation.value(), self.colours.currentIndex())
        return sun if self.in_sun.isChecked() and self.in_sun.isEnabled() else None

    def _steps(self) -> list[Step]:
        return [*self.recipe().steps(), *([sun.step()] if (sun := self.sun()) else [])]

    def _enable(self) -> None:
        has_grid = self.grid.layer() is not None
        self.showing.setEnabled(has_grid)
        self.keep.setEnabled(has_grid and bool(self._steps()) and not self._keeper.is_busy)
        for widget in (self.azimuth, self.elevation, self.colours):
            widget.setEnabled(self.sun() is not None)

    def _grid_changed(self) -> None:
        if self._frames and not QgsProject.instance().mapLayer(self._grid_id):
            # The grid was removed. Nobody asked for a preview of the next in the list.
            self.showing.setChecked(False)
        self._forget_grid()
        self.watching.clear()
        if layer := self.grid.layer():
            self._grid_id = layer.id()
            self.watching.add(layer.dataSourceChanged, self._forget_grid)
            self.watching.add(layer.dataChanged, self._forget_grid)
            for signal in (layer.repaintRequested, layer.crsChanged):
                self.watching.add(signal, lambda *_: self._check_reading())
        self.note.say("" if layer else tr("Add a gravity or magnetic grid to the project."))
        self._enable()

    def _check_reading(self) -> None:
        layer = self.grid.layer()
        if self._frames and layer and layer.isValid() and reading_of(layer) != self._reading:
            self._forget_grid()

    def _forget_grid(self) -> None:
        self.worker.cancel()
        self._refining.stop()
        self._overdue.stop()
        self._frames, self._warnings = None, []
        self._asking.start()

    def _image_changed(self) -> None:
        self.worker.cancel()
        self._show_options()
        self._touched()

    def _touched(self) -> None:
        self._enable()
        self.showing.setChecked(self.showing.isEnabled())
        self._asking.start()

    def _view_changed(self) -> None:
        if self._frames and self._frames.follows_view:
            self._asking.start()

    def _switched(self, is_on: bool) -> None:
        self._forget_grid()
        self.note.say()
        if not is_on:
            self.shown.remove()
            self.canvas.refresh()

    def _ask(self, rested: bool = False) -> None:
        layer = self.grid.layer()
        if not (self.showing.isChecked() and layer and layer.isValid()):
            return
        self._refining.stop()
        # A frame is left to finish, or a moving slider would show none. A whole grid is not.
        if self._is_refining:
            self.worker.cancel()
        self._is_refining = rested
        if not (rested or self._overdue.isActive()):
            self._overdue.start()
        if self._frames is None:
            self._frames = Frames(detached_grid(layer), shown_band(layer))
            self._reading = reading_of(layer)
        box = self.canvas.mapSettings().outputExtentToLayerExtent(layer, self.canvas.extent())
        east, north = (box.xMinimum(), box.xMaximum()), (box.yMinimum(), box.yMaximum())
        corners = np.array([(x, y) for x in east for y in north])
        is_sliding = any(slider.isSliderDown() for slider in self.findChildren(QSlider))
        effort = Effort.WHOLE if rested else Effort.DRAFT if is_sliding else Effort.VIEW
        make = partial(self._frames.frame, self.recipe(), self.sun(), corners, effort)
        name = tr("Preview: {} – {}").format(self.image.currentText().split(" (")[0], layer.name())
        self.worker.start(lambda _: make(), partial(self._show, name))

    def _show(self, name: str, outcome: Outcome) -> None:
        (self._overdue.start if self.worker.is_busy else self._overdue.stop)()
        self._warnings = list(dict.fromkeys([*self._warnings, *outcome.warnings]))
        if outcome.problem or self._frames is None:
            # An image of other settings must not pass for one of these.
            self.shown.remove()
            self.canvas.refresh()
            self.note.say("", [outcome.problem])
            return
        frame: Frame = outcome.result
        self.shown.show(frame, name)
        self.upward.set_reach(0, round_number(_REACH_CELLS * frame.cell_size))
        self.note.say(self._accuracy_of(frame), self._warnings)
        if not (frame.is_final or self.worker.is_busy):
            self._refining.start()

    @staticmethod
    def _accuracy_of(frame: Frame) -> str:
        if frame.is_exact:
            return tr("This is what Keep will give.")
        text = tr("A first look, filtered from the ground in view.")
        if frame.step > 1:
            text = tr("A rough look, on cells of {} m.").format(
                rounded(frame.step * frame.cell_size)
            )
        then = (
            "Only Keep filters so large a grid whole."
            if frame.is_final
            else "A better one follows…"
        )
        return f"{text} {tr(then)}"

    def _keep(self) -> None:
        run_steps(self._keeper, self._steps(), self.grid.layer(), self._kept)
        self.note.say(tr("Running it on the whole grid…"))
        self._enable()

    def _kept(self, outcome: Outcome) -> None:
        if outcome.problem:
            self.note.say("", [outcome.problem, *outcome.warnings])
        else:
            self.showing.setChecked(False)
            self.note.say(tr("Kept as '{}'.").format(outcome.result.name()), outcome.warnings)
        self._enable()

    def reset(self) -> None:
        self._keeper.cancel(wait=True)
        self.showing.setChecked(False)
        self._grid_changed()
