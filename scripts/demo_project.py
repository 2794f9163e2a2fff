"""The demo's results as a styled QGIS project, and as a picture that QGIS renders."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsSymbolLayerUtils,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

_RASTERS = {
    "shade": "Magnetic anomaly",
    "pole": "Reduced to pole",
    "upward": "Continued upward",
    "tilt": "Tilt angle",
}
_PANEL, _TITLE, _LEGEND_GAP = 520, 34, 14


def save_project(files: dict[str, Path], folder: Path) -> None:
    layers = {key: QgsRasterLayer(str(files[key]), name) for key, name in _RASTERS.items()}
    layers["structures"] = QgsVectorLayer(str(files["structures"]), "Structures")
    layers["depths"] = points = QgsVectorLayer(str(files["depths"]), "Depths along lines")

    project, pole = QgsProject.instance(), layers["pole"]
    project.setCrs(pole.crs())
    for layer in layers.values():
        project.addMapLayer(layer)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(pole.extent(), pole.crs()))
    if not project.write(str(folder / "demo.qgz")):
        raise SystemExit(f"The project could not be saved: {project.error()}")

    # For the picture alone, so that the points stand out.
    pole.renderer().setOpacity(0.3)
    panels = {
        "Magnetic anomaly": [layers["shade"]],
        "Structure map on the tilt angle": [layers["structures"], layers["tilt"]],
        "Depths along its lines, on the pole reduction": [points, pole],
    }
    _picture(panels, layers["structures"], points).save(str(folder / "demo.png"))
    project.clear()


def _picture(
    panels: dict[str, list[QgsMapLayer]], structures: QgsVectorLayer, depths: QgsVectorLayer
) -> QImage:
    ratio = (extent := next(iter(panels.values()))[0].extent()).height() / extent.width()
    size = QSize(_PANEL, round(_PANEL * min(1.4, max(0.85, ratio))))
    picture = QImage(_PANEL * len(panels), size.height() + 2 * _TITLE, QImage.Format.Format_RGB32)
    picture.fill(QColor("white"))
    painter = QPainter(picture)
    painter.setFont(QFont("DejaVu Sans", 12))
    for index, (title, layers) in enumerate(panels.items()):
        settings = QgsMapSettings()
        settings.setLayers(layers)
        settings.setDestinationCrs(layers[-1].crs())
        settings.setOutputSize(size)
        settings.setExtent(layers[-1].extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        painter.drawImage(index * _PANEL, _TITLE, job.renderedImage())
        painter.drawText(index * _PANEL + 16, _TITLE - 10, title)
    painter.setFont(QFont("DejaVu Sans", 9))
    # Cloned, since each symbol dies with the copy of the class that owns it.
    shown = [c for c in structures.renderer().categories() if c.renderState()]
    kinds = [(c.symbol().clone(), c.value()) for c in shown]
    classes = [(c.symbol().clone(), c.label()) for c in depths.renderer().ranges()]
    # From the right, so that long depth labels push the kinds aside.
    right, base = picture.width(), picture.height() - 10
    for entries, sample in ((classes, QSize(14, 14)), (kinds, QSize(34, 14))):
        for symbol, label in reversed(entries):
            right -= painter.fontMetrics().horizontalAdvance(label) + _LEGEND_GAP
            painter.drawText(right, base, label)
            right -= sample.width() + 4
            pixmap = QgsSymbolLayerUtils.symbolPreviewPixmap(symbol, sample)
            painter.drawPixmap(right, base - 11, pixmap)
        right -= 2 * _LEGEND_GAP
    painter.end()
    return picture
