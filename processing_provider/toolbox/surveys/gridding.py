"""From points to a grid, and the last stripes off it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterExtent

from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import to_figures
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group
from .base import NEVER, field_choices, read_survey, readings_input, when

if TYPE_CHECKING:
    from qgis.core import QgsCoordinateReferenceSystem

    from ...run.job import Job

# Peak memory, a little above what `make bench-surveys` measures.
_BYTES_PER_CELL = 560
_MINIMUM_CURVATURE, _ALONG_STRIKE, _AUTOMATIC = range(3)


class GridPoints(Algorithm):
    about = About(
        "gridpoints",
        "Grid readings",
        Group.SURVEYS,
        "gridding,interpolate,minimum curvature,anisotropic,trend,surface,RANGRID,stations,points",
        "Makes a grid from lines or scattered stations, and leaves blank what is far from them. "
        "Minimum curvature breaks an oblique dyke into a string of beads; along strike joins it. "
        "Automatic takes along strike for lines, and minimum curvature for stations.",
        {
            "Input": "Any points, in any CRS. Those in one cell are averaged, and NULLs and turns "
            "are left out. So are ties, unless you ask for them: they add little, and draw stripes "
            "unless they are levelled perfectly.",
            "Cells": "By default a quarter of the line spacing, or a third of the distance between "
            "stations, in the points' own CRS or, for degrees, their UTM zone.",
            "Blanking": "The farthest from a point that a cell gets a value. By default the grid "
            "reaches 0.6 spacings beyond the data, and closes gaps of up to four.",
            "Method": "The smoothest surface through the points, each at its true place within "
            "its cell. Along strike solves three more times, letting it bend up to ten times as "
            "freely across the local strike as an even surface would.",
            "Credit": "Briggs 1974.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return [
            readings_input("Readings or stations"),
            p.field("VALUE_FIELD", "Value field, or automatic"),
            p.automatic("CELL_SIZE", "Cell size (m)"),
            p.choice(
                "METHOD", "Method", ("Minimum curvature", "Along strike", "Automatic"), _AUTOMATIC
            ),
            p.automatic("BLANKING", "Blanking distance (m)"),
            p.flag("USE_TIES", "Use the tie lines too"),
            p.advanced(QgsProcessingParameterExtent("EXTENT", p.tr("Extent"), None, True)),
            p.advanced(p.crs("CRS of the grid, or automatic")),
            p.advanced(p.text("DATE", "Date if not logged, such as 1990-07-01")),
            *field_choices("line"),
            p.raster_output("Grid"),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.gravity.observed import warn_if_observed
        from ....algorithms.surveys.grids.gridding import fill_lattice, plan_lattice, points_to_grid
        from ....algorithms.surveys.layout.plan import Plan
        from ...grids.georeference import Georeference
        from ...memory import require_bytes
        from ...surveys.grid_frame import GridFrame

        frame = GridFrame(job.crs(), job.context.transformContext())
        survey = read_survey(job, frame=frame.choose, timed=False)
        scale = frame.metres_per_unit(survey.readings)
        extent = self._extent(job, survey.frame)
        readings = points_to_grid(
            survey.readings.scaled(*scale), survey.turns, job.flag("USE_TIES"), extent is None
        )
        box = None if extent is None else [float(x) for x in np.multiply(extent, scale * 2)]
        lattice = plan_lattice(readings, job.optional_number("CELL_SIZE"), box)
        rows, columns = lattice.shape
        require_bytes(
            float(rows) * columns * _BYTES_PER_CELL,
            f"A grid of {columns:,} × {rows:,} cells",
            "Give a larger CELL_SIZE, in metres, or a smaller EXTENT.",
        )
        unit, name = survey.unit, survey.value_field
        if warn_if_observed(readings.value, survey.name, survey.layer.fields.names()):
            job.settings["OBSERVED"] = True
        wkt = survey.frame.toWkt(compat.WKT_FOR_GDAL) if survey.frame.isValid() else ""
        if date := survey.date or job.text("DATE"):
            job.settings["DATE"] = date
        # A large survey's memory is better spent on the grid.
        del survey
        azimuth, method = Plan(readings).direction, job.choice("METHOD")
        if method == _AUTOMATIC and azimuth is None:
            method = _MINIMUM_CURVATURE
            job.info("The points lie on no lines, so they are gridded by minimum curvature.")
        elif method == _AUTOMATIC:
            method = _ALONG_STRIKE
            job.info("The readings lie on lines, so they are gridded along strike.")
        blanking, spacing = job.optional_number("BLANKING"), to_figures(lattice.spacing, 3)
        found = fill_lattice(readings, lattice, method == _ALONG_STRIKE, blanking)
        job.settings.update(CELL_SIZE=lattice.cell, VALUE_FIELD=name, METHOD=method)
        if azimuth is None:
            job.settings.update(STATION_SPACING=spacing)
        else:
            job.settings.update(LINE_AZIMUTH=round(azimuth, 2), LINE_SPACING=spacing)
        east, north = scale
        transform = (
            found.west / east,
            lattice.cell / east,
            0,
            found.north / north,
            0,
            -lattice.cell / north,
        )
        job.out.raster(
            found.grid, unit, Style.FIELD, place=Georeference(transform, wkt, lattice.shape)
        )

    def _extent(self, job: Job, crs: QgsCoordinateReferenceSystem) -> tuple[float, ...] | None:
        if job.raw("EXTENT") is None:
            return None
        box = self.parameterAsExtent(job.parameters, "EXTENT", job.context, crs)
        if not (box.width() > 0 and box.height() > 0 and box.isFinite()):
            raise InputError(
                "EXTENT has no area. Give west, east, south and north, or leave it empty."
            )
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


class Microlevel(Algorithm):
    about = About(
        "microlevel",
        "Microlevel",
        Group.SURVEYS,
        "microlevelling,microleveling,decorrugation,corrugation,stripes,destripe,line noise",
        "Takes the stripes of survey lines off a grid, at any azimuth. A dyke that runs along the "
        "lines looks the same, so look at what was removed.",
        {
            "Input": ANY_GRID,
            "Method": "The curvature across the lines is averaged robustly along them, with most "
            "weight in quiet ground, and integrated back without the waves longer than six line "
            "spacings. A lone stripe also loses the beads that crossing lines give it.",
            "Automatic values": "The azimuth and spacing are those that 'Grid readings' recorded, "
            "or are read from the stripes. The length is 50 spacings, and the limit follows the "
            "stripes in quiet ground. For the stripes of tie lines, run it again with their "
            "azimuth.",
            "Units": "Those of the input.",
        },
    )
    bytes_per_cell = 130

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.automatic("LINE_AZIMUTH", "Azimuth of the lines (°)", -360, 360),
            p.automatic("LINE_SPACING", "Line spacing (m)"),
            p.automatic("MIN_LENGTH", "Shortest stripe (m)"),
            p.automatic("LIMIT", "Largest change"),
            when(),
            p.raster_output("Microlevelled"),
            p.raster_output("Removed stripes", "REMOVED", optional=True),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.surveys.grids.microlevelling import microlevel

        raster = job.read_input()
        azimuth, spacing = map(job.optional_number, ("LINE_AZIMUTH", "LINE_SPACING"))
        gridded = raster.provenance.settings_of("gridpoints")
        if azimuth is None and "LINE_AZIMUTH" in gridded:
            azimuth, spacing = gridded["LINE_AZIMUTH"], spacing or gridded.get("LINE_SPACING")
            job.info(f"The grid was made from lines at {azimuth:g}°, {spacing:g} m apart.")
        grid, removed = raster.grid, raster.grid.with_values(0 * raster.grid.values)
        scattered = azimuth is None and bool(gridded)
        if scattered:
            job.warn("The grid was made from scattered stations, so nothing was taken off.")
        elif job.choice("WHEN") != NEVER:
            grid, removed, *_ = microlevel(
                grid, azimuth, spacing, *map(job.optional_number, ("MIN_LENGTH", "LIMIT"))
            )
        job.out.raster(grid, "{field}", Style.FIELD)
        if job.out.wanted("REMOVED"):
            job.out.raster(removed, "{field}", Style.SIGNED, name="REMOVED")
