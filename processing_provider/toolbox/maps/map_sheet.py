"""A page for a report."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from qgis import utils
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingParameterExtent,
    QgsProcessingParameterMultipleLayers,
)

from ....algorithms.core import monitor
from ... import compat
from ...display.sheet.paper import ORIENTATIONS, PAGES
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from .base import colouring, lighting, quantity, unit

if TYPE_CHECKING:
    from ...display.sheet.editable import Editable
    from ...run.job import Job

_PICTURES = "Pictures (*.png *.jpg *.jpeg *.svg)"


def _map() -> list[p.Parameter]:
    grid, band = p.input_grid("Grid or colour picture")
    layers = QgsProcessingParameterMultipleLayers(
        "LAYERS", p.tr("Layers to draw over it"), compat.ANY_GEOMETRY, None, True
    )
    return [
        p.explained(
            grid,
            "A grid of any size, which is coloured and shaded here. Or a finished picture, such as "
            "Colour-shaded relief or Ternary image gives, which keeps its colours.",
        ),
        band,
        p.explained(
            layers,
            "Such as structures, depths, drill holes or tenements. They keep their styles. Points "
            "lie over lines, and lines over polygons; otherwise the first is on top.",
        ),
        p.explained(
            QgsProcessingParameterExtent("EXTENT", p.tr("Area to show"), None, True),
            "Left empty, it is the whole survey. The colours are stretched over the area shown.",
        ),
        p.explained(
            p.number("SCALE", "Scale, as the N of 1:N", None, 1, 1e9, optional=True),
            "50000 gives 1:50 000. If the area does not fit the page at this scale, its middle is "
            "shown. Left empty, it is the largest round scale at which the whole area fits.",
        ),
        p.explained(
            p.choice("PAGE", "Page size", list(PAGES)),
            "Print at actual size, not shrunk to fit, or the stated scale will be wrong.",
        ),
        p.explained(
            p.advanced(p.added(p.choice("ORIENTATION", "Page orientation", ORIENTATIONS))),
            "Portrait is upright, and landscape is on its side. North is at the top in both.",
        ),
    ]


def _title_block() -> list[p.Parameter]:
    def text(name: str, label: str, help_text: str) -> p.Parameter:
        return p.explained(p.text(name, label), help_text)

    logo = p.file("LOGO", "Logo", optional=True)
    logo.setFileFilter(p.tr(_PICTURES))
    return [
        text(
            "TITLE",
            "Title",
            "A long title is set in smaller type. Left empty, it says what the grid holds.",
        ),
        text("SUBTITLE", "Subtitle", "A second line, such as the project, tenement or district."),
        text("CLIENT", "Prepared for", "The client's name, for the title block."),
        text("AUTHOR", "Prepared by", "Your name or your firm's, for the title block."),
        text("CREDIT", "Credit or note", "Small print, such as who flew or owns the survey."),
        p.advanced(
            text(
                "DATE",
                "Date on the sheet",
                "It is printed as you type it. Left empty, it is today.",
            )
        ),
        p.advanced(
            text("FIGURE", "Figure number", "The sheet's number in your report, such as 4b.")
        ),
        p.advanced(p.explained(logo, "A PNG, JPEG or SVG picture, drawn above the title.")),
    ]


class _KeepingWarnings:
    """Passes all on to the job."""

    def __init__(self, job: Job) -> None:
        self._job, self.progress, self.info = job, job.progress, job.info
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        told = len(self._job.log)
        self._job.warn(text)
        self.warnings += self._job.log[told:]


class MapSheet(Algorithm):
    about = About(
        "mapsheet",
        "Map sheet",
        Group.MAPS,
        "print,layout,PDF,GeoPDF,PNG,page,figure,title block,colour bar,scale bar,legend,export",
        "Makes a finished page of a colour-shaded grid and your layers. It has a title block, "
        "colour bar, legend, scale, north arrow and coordinates, and says how the grid was "
        "processed.",
        {
            "Input": "Any gravity or magnetic grid, in any CRS, or a colour picture of one.",
            "Page": "The page and its keys are arranged to give the largest map. The legend lists "
            "only what is on the map. The arrow points to true north.",
            "Output": "A georeferenced PDF, or a PNG. Open it from the Results Viewer. To change "
            "it by hand, tick 'Also open as an editable layout'.",
        },
    )
    bytes_per_cell = 30
    _editable: Editable | None = None
    _warnings: Sequence[str] = ()

    def flags(self) -> Any:
        # Layouts draw with the fonts and caches of the main thread.
        return super().flags() | compat.NO_THREADING

    def declare(self) -> list[p.Parameter]:
        return [
            *_map(),
            *_title_block(),
            quantity(),
            unit(),
            *colouring(),
            *map(p.advanced, lighting()),
            p.explained(
                p.advanced(p.flag("THIN", "Thin out depths that would hide the lines", True)),
                "On a sheet with lines, estimates of depth are drawn as small dots that stand "
                "apart, and the sheet says how many. Other points, such as drill holes, are all "
                "drawn.",
            ),
            p.explained(
                p.advanced(p.number("DPI", "Resolution (dots per inch)", 300, 50, 900)),
                "300 suits print, and 150 a screen or a poster. Lines and text in a PDF stay sharp "
                "at any value.",
            ),
            p.explained(
                p.flag("LAYOUT", "Also open as an editable layout"),
                "Adds the sheet to the project's layouts, where you can move, reword or add "
                "anything. The layout's picture is saved beside the sheet, so do not leave the "
                "sheet as a temporary file if you want to keep the layout.",
            ),
            p.explained(
                p.file_output("OUTPUT", "Map sheet", "PDF files (*.pdf);;PNG files (*.png)"),
                "End the name in .pdf for printing and for GIS or field apps, or in .png for a "
                "slide or a report.",
            ),
        ]

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        # The Results Viewer lists only outputs of this kind, but opens a file of any.
        self.addOutput(QgsProcessingOutputHtml("VIEW", p.tr("Map sheet")))

    def hasHtmlOutputs(self) -> bool:
        """Or the dialog would announce a web page."""
        return False

    def execute(self, job: Job) -> None:
        from .sheet_making import make_sheet

        listener = _KeepingWarnings(job)
        with monitor.listening(listener):
            self._editable = make_sheet(job)
        self._warnings = listener.warnings
        job.out.results["VIEW"] = job.out.results["OUTPUT"]

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        """The files are now in place, and the project may be changed."""
        editable, self._editable = self._editable, None
        if utils.iface and self._warnings:
            # The dialog does not turn to its log for an algorithm that runs on the main thread.
            text = escape(" ".join(self._warnings), quote=False)
            utils.iface.messageBar().pushWarning(self.displayName(), f"<span>{text}</span>")
        if editable and editable.is_in_place:
            name = editable.add_to(context.project())
            if feedback:
                feedback.pushInfo(f"The layout '{name}' is under Project > Layouts.")
        return {}
