"""What the tabs are built from."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from html import escape
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.core.round_numbers import round_number
from ..processing_provider.run.parameters import tr
from .background import Worker
from .layers import layers_that

CONTROLS_WIDTH = 330
_SLIDER_STEPS = 200
_ID = Qt.ItemDataRole.UserRole
Suits = Callable[[QgsMapLayer], bool]


class Connections:
    """To signals of things that outlive the panel, or that it lets go of."""

    def __init__(self) -> None:
        self._made: list[Any] = []

    def add(self, signal: Any, slot: Callable[..., Any]) -> None:
        self._made.append(signal.connect(slot))

    def clear(self) -> None:
        while self._made:
            with suppress(TypeError, RuntimeError):
                QObject.disconnect(self._made.pop())


class Tab(QWidget):
    """`connections` last as long as the tab, and `watching` as long as its choice of layers."""

    def __init__(self, canvas: QgsMapCanvas, work_title: str) -> None:
        super().__init__()
        self.canvas, self.worker, self.note = canvas, Worker(tr(work_title)), Note()
        self.connections, self.watching = Connections(), Connections()
        self.is_shut_down = False

    def soon(self, slot: Callable[[], None], milliseconds: int = 0) -> QTimer:
        """A timer that calls `slot` once, however often it is started meanwhile."""
        timer = QTimer(self, singleShot=True, interval=milliseconds)
        self.connections.add(timer.timeout, slot)
        return timer

    def reset(self) -> None:
        """Forget the project, and take everything off the map."""
        raise NotImplementedError

    def shut_down(self) -> None:
        self.reset()
        self.is_shut_down = True
        self.connections.clear()
        self.watching.clear()
        self.worker.cancel(wait=True)


class Note(QLabel):
    """What a tab has to say. It never widens the panel."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def say(self, text: str = "", warnings: Sequence[str] = ()) -> None:
        coloured = (f'<span style="color:#c25400">{escape(w)}</span>' for w in warnings if w)
        self.setText(" ".join([*coloured, escape(text)]).strip())
        self.setToolTip(self.text() and f"<p>{self.text()}</p>")


class Readout(QLabel):
    """One line under a plot."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)


def _follow_project(connections: Connections, refresh: Callable[[], None]) -> None:
    project = QgsProject.instance()
    for signal in (project.layersAdded, project.layersRemoved, project.layerTreeRoot().nameChanged):
        connections.add(signal, lambda *_: refresh())
    refresh()


class LayerChoice(QComboBox):
    """It keeps ids and not layers, which QGIS may delete at any time."""

    changed = pyqtSignal()

    def __init__(self, suits: Suits, connections: Connections) -> None:
        super().__init__()
        self._suits, self._chosen = suits, None
        narrow(self)
        self.currentIndexChanged.connect(self._tell)
        _follow_project(connections, self._refresh)

    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self.currentData() or "")

    def choose(self, layer: QgsMapLayer | None) -> None:
        if layer is not None and (index := self.findData(layer.id())) >= 0:
            self.setCurrentIndex(index)

    def _refresh(self) -> None:
        # A layer stays while a run replaces its file, though it is then briefly not valid.
        layers, current = layers_that(self._suits), self.layer()
        self.blockSignals(True)
        self.clear()
        for layer in layers if current is None or current in layers else [current, *layers]:
            self.addItem(layer.name(), layer.id())
        self.setCurrentIndex(max(0, self.findData(self._chosen)))
        self.blockSignals(False)
        self._tell()

    def _tell(self) -> None:
        if self.currentData() != self._chosen:
            self._chosen = self.currentData()
            self.changed.emit()


class LayerTicks(QListWidget):
    changed = pyqtSignal()

    def __init__(self, suits: Suits, connections: Connections) -> None:
        super().__init__()
        self._suits = suits
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.itemChanged.connect(self.changed)
        _follow_project(connections, self._refresh)

    def layers(self) -> list[Any]:
        return list(filter(None, map(QgsProject.instance().mapLayer, self._ticked())))

    def tick(self, layer: QgsMapLayer) -> None:
        for item in map(self.item, range(self.count())):
            if item.data(_ID) == layer.id():
                item.setCheckState(Qt.CheckState.Checked)

    def _ticked(self) -> list[str]:
        items = map(self.item, range(self.count()))
        return [item.data(_ID) for item in items if item.checkState() == Qt.CheckState.Checked]

    def _refresh(self) -> None:
        ticked = self._ticked()
        self.clear()
        for layer in layers_that(self._suits):
            item = QListWidgetItem(layer.name())
            item.setData(_ID, layer.id())
            is_ticked = layer.id() in ticked
            item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)
            self.addItem(item)
        if set(self._ticked()) != set(ticked):
            self.changed.emit()


class Slider(QWidget):
    """With a box for an exact number, which may lie beyond the slider's reach."""

    changed = pyqtSignal()

    def __init__(
        self, value: float, low: float, high: float, unit: str = "", decimals: int = 0
    ) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.box = QDoubleSpinBox(decimals=decimals, suffix=unit, keyboardTracking=False)
        self.box.setRange(low, high)
        self.box.setValue(value)
        self.box.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 11))
        self.setLayout(row(self.slider, self.box))
        self.set_reach(low, high)
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderReleased.connect(self.changed)
        self.box.valueChanged.connect(self._typed)

    def value(self) -> float:
        return float(self.box.value())

    def set_reach(self, low: float, high: float) -> None:
        finest = 10.0 ** -self.box.decimals()
        self._low, self._step = low, max(finest, round_number((high - low) / _SLIDER_STEPS))
        self._steps = round((high - low) / self._step)
        self._place_slider()

    def _place_slider(self) -> None:
        self.slider.blockSignals(True)
        self.slider.setMaximum(self._steps)
        self.slider.setValue(min(self._steps, round((self.value() - self._low) / self._step)))
        self.slider.blockSignals(False)

    def _slid(self, position: int) -> None:
        self.box.blockSignals(True)
        self.box.setValue(self._low + position * self._step)
        self.box.blockSignals(False)
        self.changed.emit()

    def _typed(self) -> None:
        self._place_slider()
        self.changed.emit()


def narrow(box: QComboBox) -> QComboBox:
    """So that a long name does not widen the panel."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    return box


def button(label: str, tip: str, slot: Callable[[], Any] | None = None) -> QPushButton:
    """Without a `slot`, one that stays down."""
    made = QPushButton(tr(label), toolTip=f"<p>{tr(tip)}</p>", checkable=slot is None)
    if slot:
        made.clicked.connect(lambda: slot())
    return made


def row(*parts: QWidget | QLayout) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts)


def column(*parts: QWidget | QLayout) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts)


def _filled(layout: QBoxLayout, parts: Sequence[QWidget | QLayout]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        (layout.addLayout if isinstance(part, QLayout) else layout.addWidget)(part)
    return layout
