"""Run inside the QGIS desktop by `scripts.panel_picture`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsRasterLayer, QgsRectangle, QgsVectorLayer

from scripts.inside_desktop import (
    FOLDER,
    RIGHT,
    canvas,
    click,
    hover,
    iface,
    perform,
    photograph,
    project,
    start_plugin,
)


def session() -> Iterator[Any]:
    menu = start_plugin()
    iface.mainWindow().resize(1280, 800)
    grid = QgsRasterLayer(str(FOLDER / "Reduced to pole.tif"), "Reduced to pole")
    project.addMapLayer(grid)
    project.addMapLayer(QgsVectorLayer(str(FOLDER / "Depths.gpkg"), "Euler depths"))
    menu.show_panel(0)
    yield
    preview, profile, box = menu.panel.preview, menu.panel.profile, grid.extent()
    west, north = box.xMinimum() + 1000, box.yMaximum() - 2000
    canvas.setExtent(QgsRectangle(west, north - 8000, west + 24_000, north))
    preview.image.setCurrentText("The field itself")
    preview.in_sun.setChecked(True)
    menu.show_panel(1)
    yield
    click(profile.draw)
    click(canvas, (0.08, 0.45))
    click(canvas, (0.85, 0.7), RIGHT)
    yield
    hover(profile.plot, (0.77, 0.3))
    photograph("panel")


perform(session())
