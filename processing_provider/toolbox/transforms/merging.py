"""Several surveys as one grid."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ...run.checks import complaint, names_a_grid_file

if TYPE_CHECKING:
    from ...grids.common_cells import CommonCells
    from ...grids.reader import RasterSource
    from ...run.job import Job

# Peak memory for each merged cell, each cell of a survey on those, and each of the survey in hand.
_BYTES_MERGED, _BYTES_PLACED, _BYTES_IN_HAND = 10, 6, 70


class MergeGrids(Algorithm):
    about = About(
        "mergegrids",
        "Merge surveys",
        Group.TRANSFORMS,
        "merge,mosaic,knit,stitch,suture,blend,join,compilation,seam,level,overlap",
        "Joins grids of different cells, heights and levels into one, without seams for an edge "
        "filter to draw as faults. The finer survey wins where it has data.",
        {
            "Input": "Two or more grids of one quantity, with any cells and CRS; the first band of "
            "each is used. The first grid is the reference: the result has its height, level and "
            "unit. Other stated units are converted.",
            "Heights": "One for each grid, in their order: all above the ground for draped "
            "surveys, or all above sea level for level ones. To join a level survey to draped "
            "ones, first drape it with 'Continue to a surface'. A higher survey is continued down, "
            "damped by its noise.",
            "Adjustment": "The levels and tilts of all grids are found together from all their "
            "overlaps. A narrow overlap says little about the tilt across it, so the automatic "
            "choice adds only as much tilt as the overlaps support. Grids that only touch are "
            "joined too. One that touches nothing is kept at its own level.",
            "Blending": "The finer survey fades out over its last four cells of the coarser. "
            "Broader differences are added to the coarser one, and fade within about 40 of its "
            "cells. Of equal cells, the earlier grid wins.",
            "Report": "Maps what was added to each grid, and what still differs in each overlap.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        grids = QgsProcessingParameterMultipleLayers(
            "INPUTS", p.tr("Grids, the reference first"), compat.RASTERS
        )
        explained = [
            (
                grids,
                "Drag the best levelled survey to the top: the others are brought to its height "
                "and level.",
            ),
            (
                p.text("HEIGHTS", "Height of each grid (m), with commas"),
                "Such as 80, 150, 300, in the order of the grids. Leave it empty if all were flown "
                "alike.",
            ),
            (
                p.choice(
                    "ADJUST", "Adjust each grid by", ["Automatic", "Nothing", "A level", "A plane"]
                ),
                "What is added so that the overlaps agree. Automatic adds a level, and as much "
                "tilt as the overlaps support.",
            ),
            (
                p.automatic("CELL_SIZE", "Cell size (m)"),
                "The side of the merged cells. By default they are those of the finest grid.",
            ),
            (p.crs("CRS of the merged grid"), "By default it is that of the first grid."),
            (
                p.raster_output("Merged grid"),
                "All the surveys, at the first one's height and level.",
            ),
            (p.report(), "Maps and tables of each grid's adjustment and each overlap's misfit."),
        ]
        return [p.explained(*pair) for pair in explained]

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """The grids are checked as they are opened: some that QGIS cannot load are read here."""
        if not parameters.get("INPUTS"):
            return False, complaint(self.parameterDefinition("INPUTS"), None)
        return super().checkParameterValues({**parameters, "INPUTS": [QgsRasterLayer()]}, context)

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.core.errors import require_positive
        from ....algorithms.merging.mosaic import ADJUSTMENTS, merge, require_heights
        from ....algorithms.merging.pieces import Survey
        from ...grids.common_cells import CommonCells
        from ...reports.merging import merging_report

        sources = _sources(job)
        heights = require_heights(_heights(job), len(sources))
        unit, factors = _one_unit(job, sources)
        _warn_of_unlike_histories(job, sources)
        if (size := job.optional_number("CELL_SIZE")) is not None:
            require_positive("CELL_SIZE", size)
        common = CommonCells(sources, job.crs(), size, job.context.transformContext())
        _require_room(common, sources)
        if len(set(heights)) > 1:
            common.place.check_scale()

        def survey(index: int) -> Survey:
            source = sources[index]
            grid = source.read().grid
            if factors[index] != 1:
                grid = grid.with_values(grid.values * factors[index])
            return Survey(
                source.name, grid, heights[index], common.outline(index), common.to_own(index)
            )

        mosaic = merge(
            [partial(survey, index) for index in range(len(sources))],
            common.place.grid(np.zeros((1, 1))),
            common.place.shape,
            ADJUSTMENTS[job.choice("ADJUST")],
        )
        raster = sources[0].raster(mosaic.grid, common.place)
        raster = replace(raster, unit=unit or raster.unit)
        job.out.derive_from(raster)
        job.out.raster(mosaic.grid, "{field}", Style.FIELD)
        if job.out.wanted("REPORT"):
            job.out.report(merging_report(job, raster, mosaic, heights))


def _sources(job: Job) -> list[RasterSource]:
    from ...grids.reader import RasterSource

    given = job.raw("INPUTS") or []
    if isinstance(given, str) and not names_a_grid_file(given):
        given = given.split(";")
    sources = []
    for item in given if isinstance(given, (list, tuple)) else [given]:
        layer = item
        if isinstance(item, str):
            # A layer of the project carries the CRS and NoData that the user set on it.
            is_file = names_a_grid_file(item)
            layer = QgsProcessingUtils.mapLayerFromString(item, job.context, not is_file)
            layer = item if is_file and not isinstance(layer, QgsRasterLayer) else layer
        if not isinstance(layer, (str, QgsRasterLayer)):
            raise InputError(
                f"INPUTS: '{item}' is neither a raster layer nor a raster file. Check the path."
            )
        sources.append(RasterSource(layer))
        job.out.protect(sources[-1].files)
    names = [source.name for source in sources]
    for number, source in enumerate(sources, 1):
        source.name += f" ({number})" * (names.count(source.name) > 1)
    job.settings["INPUTS"] = [source.name for source in sources]
    return sources


def _heights(job: Job) -> list[float] | None:
    given = job.raw("HEIGHTS")
    text = ", ".join(map(str, given)) if isinstance(given, (list, tuple)) else str(given or "")
    if not text.strip():
        return None
    job.settings["HEIGHTS"] = text
    try:
        return [float(word) for word in re.split(r"\s*[,;]\s*|\s+", text.strip(" ,;"))]
    except ValueError:
        raise InputError(
            f"HEIGHTS is '{text}', which is no list of numbers. Write them as 80, 150.5, 300, "
            "without a unit."
        ) from None


def _one_unit(job: Job, sources: list[RasterSource]) -> tuple[str, list[float]]:
    """The first unit that is stated, and the factor that brings each grid to it."""
    from ....algorithms.core.field_units import field_unit
    from ...grids.reader import UNKNOWN_UNIT

    stated = [source for source in sources if source.unit and UNKNOWN_UNIT not in source.unit]
    factors = dict.fromkeys(sources, 1.0)
    for source in stated[1:]:
        first = stated[0]
        wanted, given = field_unit(first.unit), field_unit(source.unit)
        both = f"'{first.name}' is in {first.unit} and '{source.name}' in {source.unit}"
        if wanted and given and wanted.quantity == given.quantity:
            factors[source] = given.size / wanted.size
            if given != wanted:
                job.warn(f"{both}, so the second was converted to {first.unit}.")
        elif (wanted and given) or ("/" in first.unit) != ("/" in source.unit):
            raise InputError(f"{both}, so they hold different quantities. Merge grids of one kind.")
        elif first.unit.lower() != source.unit.lower():
            job.warn(f"{both}. They are merged as they are: check that these are one unit.")
    return stated[0].unit if stated else "", list(factors.values())


def _warn_of_unlike_histories(job: Job, sources: list[RasterSource]) -> None:
    reduced = [source for source in sources if source.provenance.includes("reducetopole")]
    if other := next((source for source in sources if reduced and source not in reduced), None):
        job.warn(
            f"'{reduced[0].name}' was reduced to the pole, and '{other.name}' has no record of "
            "that. If it was not, their anomalies differ in shape: merge first and reduce after."
        )


def _require_room(common: CommonCells, sources: list[RasterSource]) -> None:
    import numpy as np

    from ...memory import require_bytes

    placed = [np.ptp(common.outline(index), axis=0).prod() for index in range(len(sources))]
    in_hand = max(*placed, *(math.prod(source.shape) for source in sources))
    rows, columns = common.place.shape
    require_bytes(
        _BYTES_MERGED * rows * columns + _BYTES_PLACED * sum(placed) + _BYTES_IN_HAND * in_hand,
        f"A merged grid of {columns:,} × {rows:,} cells",
        "Raise CELL_SIZE. If the surveys should lie close together, check each one's CRS.",
    )
