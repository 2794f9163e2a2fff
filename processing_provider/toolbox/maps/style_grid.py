"""Colours for a grid that the user brought."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ...display import styles
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group
from .base import chosen_key, colouring, unit

if TYPE_CHECKING:
    from ...run.job import Job

_MOST_CELLS = 2_000_000


class StyleGrid(Algorithm):
    about = About(
        "stylegrid",
        "Style a grid",
        Group.MAPS,
        "style,symbology,color,colour,histogram equalisation,legend,QML,black",
        "Colours a grid that loads black or grey, and gives it a legend of round values. The "
        "layer itself is styled, and its values are not touched.",
        {
            "Input": ANY_GRID,
            "Output": "No new layer is made. Save the project or a style file to keep the style.",
        },
    )
    _waiting: tuple[Any, styles.Styler] | None = None

    def declare(self) -> list[p.Parameter]:
        style = p.explained(
            p.file_output("OUTPUT", "Style file", "QGIS styles (*.qml)", optional=True),
            "Save it beside the grid, under the grid's name with the ending .qml, and QGIS uses "
            "these colours whenever it opens that grid.",
        )
        return [*p.input_grid("Grid"), *colouring(), unit(), style]

    def execute(self, job: Job) -> None:
        from ...display.saved_styles import raster_qml

        raster, band = job.read_to_show("INPUT", _MOST_CELLS), job.band() or 1
        key = chosen_key(job, raster)
        style = styles.pseudocolour(key.scale.stops(key.unit), band)
        if job.out.wanted("OUTPUT"):
            job.out.text("OUTPUT", raster_qml(style, band))
        layer = self.parameterAsRasterLayer(job.parameters, "INPUT", job.context)
        is_unseen = layer is None or job.context.temporaryLayerStore().mapLayer(layer.id())
        if layer and is_unseen and job.context.project():
            details = QgsProcessingContext.LayerDetails(raster.name, job.context.project(), "")
            job.context.addLayerToLoadOnCompletion(layer.id(), details)
        elif is_unseen and not job.out.wanted("OUTPUT"):
            job.warn(
                "Nothing was styled, because the grid is on no map. Name a file for OUTPUT to keep "
                "the colours."
            )
        self._waiting = (layer, style) if layer else None

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        """This runs on the main thread, where a project's layers may be changed."""
        if self._waiting and not (feedback and feedback.isCanceled()):
            layer, style = self._waiting
            style(layer)
            layer.emitStyleChanged()
            layer.triggerRepaint()
        self._waiting = None
        return {}
