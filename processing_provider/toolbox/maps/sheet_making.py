"""From the parameters of Map sheet to its file."""

from __future__ import annotations

import os
from dataclasses import replace
from datetime import date

import numpy as np
from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtSvg import QSvgRenderer
from scipy import ndimage

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import rounded
from ... import compat
from ...display.keys import Key
from ...display.palettes import STRETCHES
from ...display.sheet.area import Area, corners_of, no_data_in_area, outline_of, rim_of
from ...display.sheet.backdrop import Backdrop, PictureSource, as_file, fitted, picture_layer
from ...display.sheet.blocks import Logo, TitleBlock
from ...display.sheet.editable import Editable
from ...display.sheet.notes import coordinates_note, history_note
from ...display.sheet.overlays import copies
from ...display.sheet.page import Page, scale_text
from ...display.sheet.paper import PAGES, Paper
from ...display.sheet.printing import print_sheet, require_room_to_print
from ...files.paths import read_bytes
from ...grids.aligning import refined
from ...grids.georeference import Georeference
from ...grids.parts import place_of
from ...run.checks import names_a_grid_file
from ...run.job import Job
from .base import chosen_key, chosen_words, is_nameless, shade

# More than the map on a page of A3 shows at 300 dots an inch.
_MOST_CELLS = 12_000_000
# A smaller grid is interpolated to at most this many cells a side.
_SMOOTH_SIDE = 2400
# The share of a thinned grid's cells with data, below which these are read again more closely.
_MOSTLY_BLANK = 0.25


class _GridInput:
    def __init__(self, job: Job) -> None:
        self._job, self.source = job, job.raster_source("INPUT", job.band())

    def read(self, area: Area) -> tuple[Georeference, np.ndarray]:
        """The cells that were read, and which of them hold data."""
        window = area.window(self.source.place, self.source.name)
        self._raster = self.source.read_to_show(_MOST_CELLS, window)
        return self._raster.place, self._raster.grid.valid

    def keys(self) -> list[Key]:
        return [chosen_key(self._job, self._raster)]

    def notes(self) -> list[str]:
        job = self._job
        relief = job.raw("RELIEF") is not None and job.raster_source("RELIEF").name
        return [
            f"Colours: {STRETCHES[job.choice('STRETCH')].lower()}"
            + f", over the relief of {relief}" * bool(relief)
            + f". Light: azimuth {job.number('AZIMUTH') % 360:g}°, "
            + f"elevation {job.number('ELEVATION'):g}°."
        ]

    def backdrop(self, area: Area) -> Backdrop:
        window = area.window(self._raster.place, self.source.name)
        place, values = place_of(self._raster.place, window), self._raster.grid.values[window]
        if not np.isfinite(values).any():
            raise no_data_in_area(self.source.name)
        part = replace(self._raster, grid=place.grid(np.ascontiguousarray(values)), place=place)
        raster = refined(part, _SMOOTH_SIDE)
        picture, key = shade(self._job, raster)
        return Backdrop(picture, raster.place, [key])


class _PictureInput:
    def __init__(self, job: Job, source: PictureSource) -> None:
        self._job, self.source = job, source
        job.out.protect(source.files)
        colouring = ("STRETCH", "PALETTE", "RELIEF", "AZIMUTH", "ELEVATION")
        defaults = {
            name: job.algorithm.parameterDefinition(name).defaultValue() for name in colouring
        }
        if changed := [n for n in colouring if job.raw(n) not in (None, defaults[n])]:
            monitor.warn(
                f"'{source.name}' is a picture and keeps its own colours, so these were not used: "
                f"{', '.join(changed)}. Choose the grid itself to colour it anew."
            )
        if not source.keys:
            monitor.warn(
                f"The sheet has no colour bar, because the picture '{source.name}' does not say "
                "what its colours mean. Choose the grid itself to get one."
            )

    def read(self, area: Area) -> tuple[Georeference, np.ndarray]:
        window = area.window(self.source.place, self.source.name)
        self._backdrop = self.source.read(_MOST_CELLS, window)
        return self._backdrop.place, self._backdrop.picture[3] > 0

    def keys(self) -> list[Key]:
        if len(keys := self.source.keys) != 1:
            return keys
        return [Key(keys[0].scale, *chosen_words(self._job, keys[0].quantity, keys[0].unit))]

    def notes(self) -> list[str]:
        return []

    def backdrop(self, area: Area) -> Backdrop:
        return self._backdrop._replace(keys=self.keys())


def _open_input(job: Job) -> _GridInput | _PictureInput:
    given = job.raw("INPUT")
    if names_a_grid_file(given):
        layer = QgsProcessingUtils.mapLayerFromString(given, job.context, False) or given
    else:
        layer = job.algorithm.parameterAsRasterLayer(job.parameters, "INPUT", job.context)
    picture = PictureSource.open(layer) if layer else None
    return _PictureInput(job, picture) if picture else _GridInput(job)


def _given_extent(job: Job, place: Georeference) -> np.ndarray | None:
    """Points along its sides, in the grid's CRS."""
    if job.raw("EXTENT") is None:
        return None
    crs = job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context)
    # Bare numbers are in the grid's CRS, whatever the project's is.
    is_bare = isinstance(job.raw("EXTENT"), str) and "[" not in job.raw("EXTENT")
    target = crs if is_bare and job.raw("EXTENT").count(",") == 3 else place.crs
    extent = job.algorithm.parameterAsExtent(job.parameters, "EXTENT", job.context, target)
    if extent.isEmpty() or not extent.isFinite():
        raise InputError("EXTENT has no width or no height. Draw a rectangle, or leave it empty.")
    return rim_of(extent)


def _logo(job: Job) -> Logo | None:
    if (path := job.file("LOGO")) is None:
        return None
    content = read_bytes(path)
    if path.lower().endswith(".svg") and QSvgRenderer(content).isValid():
        return Logo(content, compat.SVG_PICTURE)
    if not QImage.fromData(content).isNull():
        return Logo(content, compat.RASTER_PICTURE)
    raise InputError(
        f"'{os.path.basename(path)}' cannot be read as a picture. Choose a PNG, JPEG or SVG file "
        "for LOGO."
    )


def _title_block(job: Job, default_title: str) -> TitleBlock:
    today = date.today()
    details = {
        "Prepared for": job.text("CLIENT"),
        "Prepared by": job.text("AUTHOR"),
        "Date": job.text("DATE") or today.isoformat(),
        "Figure": job.text("FIGURE"),
    }
    rows = [(name, text) for name, text in details.items() if text]
    title, subtitle = job.text("TITLE") or default_title, job.text("SUBTITLE") or ""
    return TitleBlock(title, subtitle, rows, _logo(job))


def _wanted_area(job: Job, given: _GridInput | _PictureInput, paper: Paper) -> tuple[Area, Area]:
    """All that was asked for, and as much of it as the page could hold. That much is read."""
    place, context = given.source.place, job.context.transformContext()
    extent, scale = _given_extent(job, place), job.optional_number("SCALE")
    wanted = Area.round(place, corners_of(place) if extent is None else extent, context)
    if not place.on_earth:
        # It says that the scale rests on a guess.
        place.check_scale()
    longest = max(PAGES[paper.name]) / 1000 * scale if scale else np.inf
    area = wanted.cut_to(longest, longest)
    cells, has_data = given.read(area)
    if not has_data.any() and extent is None and scale is None:
        raise InputError(f"'{given.source.name}' has no data, only gaps. Choose another grid.")
    if not has_data.any():
        raise no_data_in_area(given.source.name)
    if extent is None and max(wanted.size) <= longest:
        if cells.shape != place.shape and has_data.mean() < _MOSTLY_BLANK:
            # A small survey in a vast mosaic was sampled too thinly.
            near = outline_of(cells, ndimage.binary_dilation(has_data))
            cells, has_data = given.read(Area.round(place, near, context))
        wanted = area = Area.round(place, outline_of(cells, has_data), context)
    return wanted, area


def _size_text(area: Area) -> str:
    metres, unit = (1000, "km") if max(area.size) >= 1000 else (1, "m")
    return f"{' × '.join(rounded(side / metres) for side in area.size)} {unit}"


def make_sheet(job: Job) -> Editable | None:
    """Returns what is to become a layout of the project, if that is wanted."""
    shown, dpi = job.out.results["OUTPUT"], job.whole("DPI")
    if not shown.lower().endswith((".pdf", ".png")):
        raise InputError(f"'{shown}' cannot be written. End the name in .pdf or .png.")
    paper = Paper(list(PAGES)[job.choice("PAGE")], job.choice("ORIENTATION"))
    require_room_to_print(PAGES[paper.name], dpi)
    given = _open_input(job)
    wanted, area = _wanted_area(job, given, paper)
    keys, name = given.keys(), given.source.name
    default_title = keys[0].quantity if len(keys) == 1 else "Map" if is_nameless(name) else name
    titles = _title_block(job, default_title)
    notes = [
        coordinates_note(area),
        f"Source: {name}." * (not is_nameless(name) and name not in (titles.title, default_title)),
        history_note(given.source.provenance),
        *given.notes(),
        job.text("CREDIT") or "",
    ]
    page = Page(paper, area, titles, [note for note in notes if note])
    if project := job.context.project():
        # Styles and labels may depend on these.
        page.project.setCustomVariables(project.customVariables())
        page.project.setLabelingEngineSettings(project.labelingEngineSettings())
    layers = copies(job.vector_layers("LAYERS"), area, name)
    page.settle(layers, keys, job.optional_number("SCALE"), job.flag("THIN"))
    backdrop = fitted(given.backdrop(page.area), page.area)
    with as_file(backdrop) as path:
        sheet = page.compose(picture_layer(path, default_title, page.area), backdrop.keys)
        monitor.info(f"The map shows {_size_text(page.area)} at {scale_text(sheet.scale)}.")
        if np.any(np.divide(page.area.size, wanted.size) < 0.999):
            monitor.warn(
                f"At {scale_text(sheet.scale)} the page holds only the middle of the "
                f"{_size_text(wanted)}. To show it all, choose a larger PAGE or leave SCALE empty."
            )
        monitor.checkpoint(2)
        print_sheet(sheet.layout, job.out.aside("OUTPUT"), shown, dpi)
    if not job.flag("LAYOUT"):
        return None
    if job.context.project() is None:
        monitor.warn("No layout was made, because no project is open. The sheet is not affected.")
        return None
    return Editable(sheet, titles.title, backdrop, job.out.aside("OUTPUT"), shown)
