"""A page for a report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterMultipleLayers

from ....algorithms.core.errors import InputError
from ... import compat
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group
from .base import PALETTE_HELP, STRETCH_HELP, colouring, lighting, shade

if TYPE_CHECKING:
    from ...run.job import Job

# More than a page of A3 shows at 300 dots an inch.
_MOST_CELLS = 12_000_000
_PAGES = ("A4", "A3", "Letter")


class MapSheet(Algorithm):
    about = About(
        "mapsheet",
        "Map sheet",
        Group.MAPS,
        "print,layout,PDF,PNG,page,figure,colour bar,scale bar,north arrow,export",
        "Makes a finished page of a colour-shaded grid, with a title, colour bar, scale bar, "
        "north arrow, coordinates, your layers with their legend, and the processing history.",
        {
            "Input": f"{ANY_GRID} The layers keep their styles. Points lie over lines and "
            "those over polygons, and else the first is on top.",
            "Stretch": STRETCH_HELP,
            "Palette": PALETTE_HELP,
            "Page": "It is turned to suit the survey, and the map has a round scale. The arrow "
            "points to true north. A grid in degrees is drawn without distortion at its centre.",
            "Output": "PDF or PNG, by the name's ending.",
        },
    )
    bytes_per_cell = 30

    def flags(self) -> Any:
        # Layouts draw with the fonts and caches of the main thread.
        return super().flags() | compat.NO_THREADING

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid("Grid"),
            p.text("TITLE", "Title"),
            QgsProcessingParameterMultipleLayers(
                "LAYERS", p.tr("Layers to draw over it"), compat.ANY_GEOMETRY, None, True
            ),
            *colouring(),
            *lighting(),
            p.text("CREDIT", "Credit or note"),
            p.advanced(p.choice("PAGE", "Page", _PAGES)),
            p.advanced(p.number("DPI", "Dots an inch", 300, 50, 900)),
            p.file_output("OUTPUT", "Map sheet", "PDF files (*.pdf);;PNG files (*.png)"),
        ]

    def execute(self, job: Job) -> None:
        from ...display.sheet.contents import sheet_of
        from ...display.sheet.page import export_sheet
        from ...grids.aligning import refined

        shown = job.out.results["OUTPUT"]
        if not shown.lower().endswith((".pdf", ".png")):
            raise InputError(f"'{shown}' cannot be written. End the name in .pdf or .png.")
        raster = refined(job.read_to_show("INPUT", _MOST_CELLS), 1600)
        layers = sorted(job.vector_layers("LAYERS"), key=lambda layer: layer.geometryType())
        words = job.text("TITLE"), job.text("CREDIT")
        with sheet_of(
            raster, *shade(job, raster), layers, *words, _PAGES[job.choice("PAGE")]
        ) as sheet:
            export_sheet(sheet, job.out.aside("OUTPUT"), shown, job.whole("DPI"))
