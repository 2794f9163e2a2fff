"""Run inside the QGIS desktop by `benchmarks.panel`: it works the panel against the clock."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any, Callable

import numpy as np
from qgis.core import QgsApplication, QgsRasterLayer, QgsVectorLayer

from scripts.inside_desktop import FOLDER, canvas, perform, project, seen, start_plugin

# A quick filter, one that prepares a second grid, and the slowest.
_FILTERS = "Tilt angle", "TAHG (tilt of the horizontal gradient)", "Phase congruency"
_REPEATS = 3


def timed(job: str, acts: list[Callable[[], Any]], start_watch: Callable[[], Any]) -> Iterator[Any]:
    """`start_watch` gives a test of whether the action's result shows. Notes the medians."""
    figures = []
    for act in acts:
        shows, beats, processor = start_watch(), [time.perf_counter()], time.process_time()
        act()
        yield lambda shows=shows, beats=beats: beats.append(time.perf_counter()) or shows()
        figures.append([beats[-1] - beats[0], time.process_time() - processor, max(np.diff(beats))])
        yield
    seen[job] = np.median(figures, 0).tolist()


def previews(tab: Any) -> Iterator[Any]:
    drawn: list[str] = []
    canvas.renderStarting.connect(lambda: drawn.append(source()))

    def source() -> str:
        return layer.source() if (layer := tab.shown.layer()) else ""

    def new_frame() -> Callable[[], bool]:
        old = source()
        return lambda: drawn[-1] != old and not canvas.isDrawing()

    def moves(slider: Any, is_held: bool) -> list[Callable[[], None]]:
        def move() -> None:
            slider.slider.setSliderDown(is_held)
            slider.slider.setValue(slider.slider.value() + 4)

        return [move] * _REPEATS

    def both(job: str, slider: Any) -> Iterator[Any]:
        yield from timed(f"{job}, sliding", moves(slider, True), new_frame)
        slider.slider.setSliderDown(False)
        yield
        yield from timed(f"{job}, set", moves(slider, False), new_frame)

    grid = project.addMapLayer(QgsRasterLayer(str(FOLDER / "1000.tif"), "small"))
    yield
    yield from timed("1000² cells: the first preview", [tab.showing.click], new_frame)
    for title in _FILTERS:
        tab.image.setCurrentText(title)
        yield
        yield from both(f"{title.split(' (')[0]}: height", tab.upward)
    tab.image.setCurrentText(_FILTERS[0])
    tab.in_sun.setChecked(True)
    yield
    yield from both("Shaded tilt: height", tab.upward)
    yield from both("Shaded tilt: sun", tab.azimuth)
    tab.in_sun.setChecked(False)
    # A square view, of the first grid's size.
    canvas.setFixedSize(canvas.height(), canvas.height())
    tab.grid.choose(project.addMapLayer(QgsRasterLayer(str(FOLDER / "4000.tif"), "large")))
    yield
    canvas.setExtent(grid.extent())
    yield
    yield from timed("1000² of 4000² cells: tilt, first look", moves(tab.upward, False), new_frame)

    def exact_frame() -> Callable[[], bool]:
        tab.note.say()
        return lambda: "Keep will give" in tab.note.text() and drawn[-1] == source()

    yield from timed("The same, exact", moves(tab.upward, False)[:1], exact_frame)
    project.clear()


def lines(menu: Any) -> Iterator[Any]:
    tab, tasks = menu.panel.lines, QgsApplication.taskManager()

    def plotted() -> Callable[[], bool]:
        old = tab.plot.figure
        return lambda: tab.plot.figure not in (None, old) and not tasks.countActiveTasks()

    # QGIS's own drawing of a million points is not the panel's.
    canvas.setRenderFlag(False)
    project.addMapLayer(QgsVectorLayer(str(FOLDER / "readings.gpkg"), "readings"))
    yield
    yield from timed("A million readings: opening them", [lambda: menu.show_panel(2)], plotted)
    yield from timed("The next line", [tab.next.click] * _REPEATS, plotted)
    tab.all.click()
    yield from timed("Rejecting a line of 4,000", [tab.reject.click], plotted)
    yield from timed("Undoing that", [tab.undo.click], plotted)
    tab.layer.layer().rollBack()


def session() -> Iterator[Any]:
    menu = start_plugin()
    menu.show_panel(0)
    yield from previews(menu.panel.preview)
    yield from lines(menu)


perform(session())
