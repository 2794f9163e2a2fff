"""The input grid of a run, taken whole where that is possible and right, and else in tiles.

An algorithm hands its method to `grid`, `lines` or `solutions`, and need not know which.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Callable, NamedTuple

import numpy as np

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ...algorithms.core.parallel import strips
from ...algorithms.depth.solutions import Solutions, log_outcome
from ...algorithms.fourier.spectrum import Spectrum
from ...algorithms.tiles import features, passes, width
from ...algorithms.tiles.overview import Overview, summarise
from ...algorithms.tiles.tiling import Tiling, Window, plan_tiles
from ..grids.reader import Raster, RasterSource
from ..grids.writer import Blocks
from ..memory import require_bytes, room_for_work

# Of the memory that is free, so that QGIS and the disk's cache keep some.
_AUTOMATIC_SHARE = 0.6
_MORE_IN_A_TILE, _BYTES_PER_SOLUTION = 12, 200
_STRIP_CELLS = 1 << 23
# In cells: the least length of a line by default, and the most that a tile can judge.
_SHORTEST_LINE, _LONGEST_JUDGED = 15, 30
_MOST_CHANGE_IN_A_TILE = 0.25


class Turning(NamedTuple):
    """The field's direction on the lattice of `width`, as unit vectors in the map's frame.

    Within `leeway` degrees of that at the centre, one direction serves.
    """

    vectors: np.ndarray
    leeway: float


class Needs(NamedTuple):
    """`most_bytes` is the user's limit, and `reach` the cells round each that a method looks at."""

    bytes_per_cell: float
    most_bytes: float | None
    padding: float
    reach: int
    fades: bool
    turning: Turning | None


class WholeField:
    """`raster` is the grid or, in tiles, a coarse view of it. Points and lines are in its frame."""

    in_tiles = False

    def __init__(self, raster: Raster, padding: float) -> None:
        self.raster, self.place, self._padding = raster, raster.place, padding
        self.cell_size = raster.grid.cell_size

    @cached_property
    def survey(self) -> Spectrum:
        return Spectrum(self.raster.grid, self._padding)

    def grid(self, compute: Callable[[Any], Grid], spectral: bool = True) -> Grid | Blocks:
        """`compute` takes a Spectrum or, if it is not `spectral`, a Grid."""
        # Not kept, so that its memory is free for the writing.
        return compute(self._given(spectral))

    def lines(
        self,
        compute: Callable[[Any, float | None], Any],
        min_length: float | None,
        spectral: bool = True,
    ) -> Any:
        return compute(self._given(spectral), min_length)

    def solutions(self, compute: Callable[[Spectrum], Solutions]) -> Solutions:
        return compute(self._given(True))

    def centre_of(self, spectrum: Spectrum) -> tuple[float, float]:
        """The (column, row) whose field direction serves what `compute` was given."""
        return spectrum.middle[::-1]

    def own_part(self, spectrum: Spectrum) -> tuple[tuple[int, int], Window]:
        """Of what `compute` was given, the cells that it answers for, and where they start."""
        return (0, 0), (slice(None), slice(None))

    def _given(self, spectral: bool) -> Any:
        if not spectral:
            return self.raster.grid
        spectrum = self.survey
        del self.survey
        return spectrum


class TiledField(WholeField):
    in_tiles = True

    def __init__(
        self,
        source: RasterSource,
        tiling: Tiling,
        geometry: passes.Geometry,
        needs: Needs,
        in_memory: bool,
    ) -> None:
        self._source, self._geometry, self._in_memory = source, geometry, in_memory
        self.place = source.place
        cells = geometry(((source.shape[1] - 1) / 2, (source.shape[0] - 1) / 2))
        self.cell_size = cells.cell_size
        rows = tiling.block * max(
            1, min(_STRIP_CELLS, tiling.window_cells) // source.shape[1] // tiling.block
        )
        while True:
            # A dummy that shows only further down must come out of the strips above it too.
            dummies = len(source.dummies)
            with monitor.noted() as notes:
                summaries = (
                    summarise(source.values(part), (part.start, 0), tiling)
                    for part in monitor.steps(strips(source.shape[0], cells=rows), 0.1)
                )
                self._overview = Overview(summaries, tiling, cells, needs.padding)
            passes.tell([notes])
            if len(source.dummies) == dummies or rows >= source.shape[0]:
                break
        coarse = source.place.coarsened(tiling.block)
        self.raster = source.raster(
            replace(
                cells,
                values=self._overview.means,
                cell_width=tiling.block * cells.cell_width,
                cell_height=tiling.block * cells.cell_height,
            ),
            coarse,
        )

    @property
    def survey(self) -> Spectrum:  # type: ignore[override]
        return self._overview.regional.spectrum

    def _read(self, window: Window) -> np.ndarray:
        return self._source.values(*window, judged=False)

    def _results(self, compute: Callable[[Any], Any], spectral: bool) -> Any:
        return passes.run_passes(
            passes.Method(compute, self._geometry, spectral), self._read, self._overview
        )

    def _in_frame(self, cells: np.ndarray) -> np.ndarray:
        block = self._overview.tiling.block
        return self.raster.grid.to_ground((cells - (block - 1) / 2) / block)

    def grid(self, compute: Callable[[Any], Grid], spectral: bool = True) -> Grid | Blocks:
        blocks = passes.grid_blocks(
            passes.Method(compute, self._geometry, spectral), self._read, self._overview
        )
        if not self._in_memory:
            return Blocks(blocks)
        values = np.empty(self.place.shape, np.float32)
        for window, block in blocks:
            values[window] = block
        return replace(self._overview.cells, values=values)

    def lines(
        self,
        compute: Callable[[Any, float | None], Any],
        min_length: float | None,
        spectral: bool = True,
    ) -> Any:
        judged = min_length and min(min_length, _LONGEST_JUDGED * self.cell_size)
        least = _SHORTEST_LINE * self.cell_size if min_length is None else min_length
        found = features.merged_lines(
            self._results(lambda s: compute(s, judged), spectral), self._geometry, least
        )
        monitor.info(f"The tiles' pieces were joined into {len(found.lines):,} lines.")
        return replace(found, lines=found.lines.with_points(self._in_frame(found.lines.points)))

    def solutions(self, compute: Callable[[Spectrum], Solutions]) -> Solutions:
        def grown(count: int) -> None:
            require_bytes(
                count * _BYTES_PER_SOLUTION,
                f"A set of {count:,} solutions",
                "Lower KEEP, or raise STEP.",
            )

        found = features.merged_solutions(self._results(compute, True), self._geometry, grown)
        log_outcome("windows", found.dropped, len(found))
        return replace(found, points=self._in_frame(found.points))

    def centre_of(self, spectrum: Any) -> tuple[float, float]:
        return spectrum.tile.centre

    def own_part(self, spectrum: Any) -> tuple[tuple[int, int], Window]:
        rows, columns = own = spectrum.tile.own
        return (rows.start, columns.start), spectrum.tile.inside(own)


def open_field(
    source: RasterSource, needs: Needs, check_output: Callable[[tuple[int, int]], None]
) -> WholeField:
    """`check_output` is told of a result that is too large to be held."""
    shape, geometry = source.shape, source.place.cells_at
    changes = width.geometry_changes(shape, geometry)
    reasons = []
    if (change := width.cell_change(changes)) > width.MOST_CELL_CHANGE:
        reasons.append(
            f"The ground size of a cell varies by {min(change, 9.99):.0%} across the grid"
        )
    if needs.turning:
        vectors, middle = needs.turning.vectors, width.LATTICE // 2
        changes[width.DIRECTION_TOLERANCE] = vectors
        turn = math.degrees(math.acos(min(1.0, (vectors @ vectors[middle, middle]).min())))
        if turn > needs.turning.leeway:
            reasons.append(f"The field turns by {turn:.0f}° from the grid's centre to its border")
    alike = width.alike_cells(shape, changes) if reasons else (math.inf, math.inf)
    per_cell, free = needs.bytes_per_cell + source.bytes_per_cell - 4, room_for_work()
    whole, room = math.prod(shape) * per_cell, min(free, needs.most_bytes or math.inf)
    if whole <= room and not reasons:
        return WholeField(source.read(), needs.padding)
    if whole > room:
        reasons.append(
            f"The whole grid would need about {whole / 1e6:,.0f} MB of memory, and "
            f"{max(0, room) / 1e6:,.0f} MB are allowed"
        )
        check_output(shape)
    per_cell += _MORE_IN_A_TILE
    budget = min(room, _AUTOMATIC_SHARE * free if needs.most_bytes is None else room)
    tiling = plan_tiles(shape, max(1.0, 0.75 * budget / per_cell), alike, needs.reach, needs.fades)
    require_bytes(
        tiling.memory(per_cell), "Even in tiles, this grid", "Close other programs, or clip it."
    )
    if tiling.memory(per_cell) > room:
        monitor.warn(
            f"Even the smallest tiles need about {tiling.memory(per_cell) / 1e6:,.0f} MB, so the "
            "run will go over MEMORY."
        )
    if (
        max(size / limit for size, limit in zip(tiling.size, alike)) * width.CELL_TOLERANCE
        > _MOST_CHANGE_IN_A_TILE
    ):
        raise InputError(
            f"{reasons[0]}, too fast for a right result even in tiles. Reproject it to a CRS that "
            "suits it, such as a polar one, with cubic resampling, or clip it."
        )
    if not source.place.on_earth:
        source.place.check_scale()
    monitor.info(
        f"{'. '.join(reasons)}. So its {shape[1]:,} × {shape[0]:,} cells are taken in "
        f"{len(tiling.tiles()):,} tiles of {min(tiling.size[1], shape[1]):,} × "
        f"{min(tiling.size[0], shape[0]):,}."
    )
    return TiledField(source, tiling, geometry, needs, whole <= room)
