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
_PANEL, _TITLE = 520, 34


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
    classes, base = depths.renderer().ranges(), picture.height() - 10
    for index, kind in enumerate(c for c in structures.renderer().categories() if c.renderState()):
        left = _PANEL - 60 + 105 * index
        sample = QgsSymbolLayerUtils.symbolPreviewPixmap(kind.symbol(), QSize(34, 12))
        painter.drawPixmap(left, base - 11, sample)
        painter.drawText(left + 40, base, kind.value())
    for index, depth_class in enumerate(classes):
        left = picture.width() - 104 * (len(classes) - index)
        painter.fillRect(left, base - 11, 12, 12, depth_class.symbol().color())
        painter.drawText(left + 16, base, depth_class.label())
    painter.end()
    return picture
