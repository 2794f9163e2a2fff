"""The preview's pictures, made by the very functions that the algorithms call."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from qgis.core import QgsRasterLayer

from ..algorithms.core.errors import InputError
from ..algorithms.core.grid import Grid
from ..algorithms.edges.catalogue import EDGE_FILTERS
from ..algorithms.edges.declaration import Style
from ..algorithms.fourier.derivatives import Derivatives
from ..algorithms.fourier.spectrum import DEFAULT_PADDING, Spectrum
from ..algorithms.tiles.tiling import Window
from ..algorithms.tiles.views import View, Views, coarsened
from ..algorithms.transforms.continuation import upward_continuation
from ..algorithms.transforms.gradients import vertical_derivative
from ..processing_provider.display import styles
from ..processing_provider.display.colours import scale_of, stretched
from ..processing_provider.display.palettes import EQUALISED, PALETTES
from ..processing_provider.display.pictures import shaded
from ..processing_provider.grids.georeference import Georeference
from ..processing_provider.grids.reader import RasterSource
from ..processing_provider.memory import room_for_work
from ..processing_provider.run.field import Needs, WholeField, open_field

# The two images that are not edge filters, by the algorithm that makes each.
FIELD, VERTICAL = "upwardcontinuation", "derivative"
FILTERS = {declared.id: declared for declared in EDGE_FILTERS}
# A view of more cells than this is shown on coarser ones.
MOST_VIEW_CELLS, _DRAFT_CELLS = 1_300_000, 330_000
# A grid of up to this many cells is filtered whole once the controls rest.
MOST_WHOLE_CELLS = 25_000_000
# What the hungriest filter needs, and the prepared grid that is kept between filters.
_BYTES_PER_CELL = 40 + max(declared.bytes_per_cell for declared in EDGE_FILTERS)
_LEAST_VIEW_SIDE = 64

Step = tuple[str, dict[str, Any]]


class Sun(NamedTuple):
    azimuth: float
    elevation: float
    palette: int

    def step(self) -> Step:
        settings = {name.upper(): value for name, value in self._asdict().items()}
        return "colourshade", {"STRETCH": EQUALISED, **settings}


@dataclass(frozen=True)
class Recipe:
    """`image` is an algorithm's id. `options` are by its parameters' names; None is automatic."""

    image: str
    height: float
    options: dict[str, float | None]

    @property
    def _arguments(self) -> dict[str, Any]:
        return {name.lower(): value for name, value in self.options.items()}

    def compute(self, spectrum: Spectrum) -> Grid:
        if declared := FILTERS.get(self.image):
            return declared.apply(Derivatives(spectrum, self.height), **self._arguments)
        if self.image == FIELD:
            return upward_continuation(spectrum, self.height) if self.height else spectrum.grid
        if self.height and spectrum.survey is spectrum:
            # In two steps, as the algorithms take it. A part of a grid cannot be prepared again.
            return vertical_derivative(upward_continuation(spectrum, self.height))
        return vertical_derivative(Derivatives(spectrum, self.height))

    def steps(self) -> list[Step]:
        """The algorithms that give this image, each from the result of the one before."""
        if self.image in FILTERS:
            return [(self.image, {"UPWARD": self.height, **self.options})]
        upward: list[Step] = [(FIELD, {"HEIGHT": self.height})] if self.height else []
        return upward if self.image == FIELD else [*upward, (VERTICAL, {})]

    def look(self, field_unit: str) -> tuple[Style, str]:
        """Its style and its unit."""
        if self.image in FILTERS:
            declared = FILTERS[self.image].as_set(self._arguments)
            style, unit = declared.style, declared.unit
        elif self.image == FIELD:
            style, unit = Style.FIELD, "{field}"
        else:
            style, unit = Style.SIGNED, "{field}/m"
        return style, unit.replace("{field}", field_unit or "{field}")


class Effort(Enum):
    # While a slider is held: on coarser cells, if there are many in view.
    DRAFT = auto()
    # The ground in view. A small grid is filtered whole even so.
    VIEW = auto()
    WHOLE = auto()


class Frame(NamedTuple):
    """`bands` are the image's values or, in the sun, its colours. `cell_size` is the grid's.

    Unless it `is_exact`, it was filtered from the view alone, on cells `step` times as wide.
    Unless it `is_final`, more effort would better it.
    """

    bands: np.ndarray
    place: Georeference
    style: styles.Styler
    cell_size: float
    step: int
    is_exact: bool
    is_final: bool


class Frames:
    """Of one grid. It keeps what it has prepared, so only one thread may use it at a time."""

    def __init__(self, layer: QgsRasterLayer, band: int) -> None:
        self._layer, self._band = layer, band
        self._whole: tuple[Recipe, Grid] | None = None
        self._window_seen: Window | None = None
        self._views_by_step: dict[int, View] = {}
        self._part: tuple[Recipe, View, Grid] | None = None
        # Known once a frame has been made.
        self.follows_view = False

    @cached_property
    def _source(self) -> RasterSource:
        return RasterSource(self._layer, self._band)

    @cached_property
    def _field(self) -> WholeField:
        def refuse(_: object) -> None:
            raise InputError("Too little memory is free to preview this grid. Clip it.")

        needs = Needs(_BYTES_PER_CELL, None, DEFAULT_PADDING, 0, True, None)
        return open_field(self._source, needs, refuse)

    @cached_property
    def _fits_whole(self) -> bool:
        most = min(MOST_WHOLE_CELLS, 0.5 * room_for_work() / _BYTES_PER_CELL)
        return math.prod(self._source.shape) <= max(MOST_VIEW_CELLS, most)

    @cached_property
    def _views(self) -> Views:
        source = self._source
        if not source.place.on_earth:
            source.place.check_scale()
        return Views(lambda window: source.values(*window), source.shape, source.place.cells_at)

    def frame(self, recipe: Recipe, sun: Sun | None, corners: np.ndarray, effort: Effort) -> Frame:
        """`corners` are the view's, in the grid's CRS."""
        place = self._source.place
        self.follows_view = math.prod(place.shape) > MOST_VIEW_CELLS or self._field.in_tiles
        window = slice(0, place.shape[0]), slice(0, place.shape[1])
        window = self._window(corners) if self.follows_view else window
        step = _step_for(window, _DRAFT_CELLS if effort is Effort.DRAFT else MOST_VIEW_CELLS)
        is_draft = step > _step_for(window, MOST_VIEW_CELLS)
        is_exact = (
            (self._whole is not None and self._whole[0] == recipe)
            or (effort is Effort.WHOLE and self._fits_whole)
            or not (self.follows_view or is_draft)
        )
        if is_exact:
            image = self._whole_image(recipe)
            shown = coarsened(replace(image, values=image.values[window]), step)
        else:
            view, image = self._part_image(recipe, window, step)
            shown, window, step = image, view.window, view.step
        if sun:
            scale = stretched(image, EQUALISED, list(PALETTES.values())[sun.palette])
            bands, style = shaded(shown, scale, shown, *sun[:2]), styles.picture()
        else:
            kind, unit = recipe.look(self._source.unit)
            stops = scale_of(image, kind, unit).stops("" if "{field}" in unit else unit)
            bands, style = shown.values[None].astype(np.float32), styles.pseudocolour(stops)
        is_final = not is_draft and (is_exact or not self._fits_whole)
        where = _part_of(place, window).coarsened(step)
        return Frame(bands, where, style, shown.cell_size / step, step, is_exact, is_final)

    def _whole_image(self, recipe: Recipe) -> Grid:
        if self._whole is None or self._whole[0] != recipe:
            self._whole, field = None, self._field
            image = field.grid(recipe.compute) if field.in_tiles else recipe.compute(field.survey)
            self._whole = recipe, cast("Grid", image)
        return self._whole[1]

    def _part_image(self, recipe: Recipe, window: Window, step: int) -> tuple[View, Grid]:
        if window != self._window_seen:
            self._window_seen, self._views_by_step = window, {}
        if step not in self._views_by_step:
            self._views_by_step[step] = self._views.view(window, step)
        view = self._views_by_step[step]
        if self._part is None or self._part[0] != recipe or self._part[1] is not view:
            image = recipe.compute(view.spectrum)
            self._part = recipe, view, replace(image, values=image.values[view.own])
        return self._part[1:]

    def _window(self, corners: np.ndarray) -> Window:
        """The cells in view, or all of them where the view misses the grid."""
        place = self._source.place
        cells = place.from_map(corners)[:, ::-1]
        first, last = np.floor(cells.min(0)) - 1, np.ceil(cells.max(0)) + 2
        if not ((first < place.shape) & (last > 0)).all():
            first, last = np.zeros(2), np.array(place.shape)
        more = np.maximum(0, _LEAST_VIEW_SIDE - (last.clip(0, place.shape) - first.clip(0)))
        rows, columns = (
            slice(int(max(0, start)), int(min(size, stop)))
            for start, stop, size in zip(first - more, last + more, place.shape)
        )
        return rows, columns


def _step_for(window: Window, most_cells: int) -> int:
    return math.ceil(math.sqrt(math.prod(part.stop - part.start for part in window) / most_cells))


def _part_of(place: Georeference, window: Window) -> Georeference:
    rows, columns = window
    x, y = place.to_map(np.array([columns.start, rows.start]) - 0.5).tolist()
    _, a, b, _, c, d = place.transform
    shape = rows.stop - rows.start, columns.stop - columns.start
    return replace(place, transform=(x, a, b, y, c, d), shape=shape)
