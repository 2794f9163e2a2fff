"""From points to a grid, and the last stripes off it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterExtent

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.round_numbers import rounded, to_figures
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group
from .base import NEVER, field_choices, read_survey, readings_input, when

if TYPE_CHECKING:
    from qgis.core import QgsCoordinateReferenceSystem

    from ....algorithms.surveys.grids.lattice import Lattice
    from ....algorithms.surveys.readings import Readings
    from ...run.job import Job

# Peak memory, a little above what `make bench-surveys` measures.
_BYTES_PER_CELL = 560
_MINIMUM_CURVATURE, _ALONG_STRIKE, _AUTOMATIC = range(3)


def _require_memory(
    readings: Readings, lattice: Lattice, blanking: float | None, is_clipped: bool
) -> None:
    from ....algorithms.surveys.grids.gridding import solved_shape
    from ...memory import require_bytes

    rows, columns = solved_shape(readings, lattice, blanking)
    subject = f"A grid of {lattice.shape[1]:,} × {lattice.shape[0]:,} cells"
    if is_clipped:
        subject += f", worked out on {columns:,} × {rows:,} to take in the readings round it,"
    require_bytes(
        float(rows) * columns * _BYTES_PER_CELL,
        subject,
        f"Give a larger CELL_SIZE, in metres: the data lie {rounded(lattice.spacing)} m apart. "
        "Or grid a smaller area.",
    )


def _method(job: Job, lattice: Lattice) -> int:
    if (method := job.choice("METHOD")) != _AUTOMATIC:
        return method
    if lattice.azimuth is None:
        job.info("The points lie on no lines, so they are gridded by minimum curvature.")
        return _MINIMUM_CURVATURE
    job.info("The readings lie on lines, so they are gridded along strike.")
    return _ALONG_STRIKE


class GridPoints(Algorithm):
    about = About(
        "gridpoints",
        "Grid readings",
        Group.SURVEYS,
        "gridding,interpolate,minimum curvature,anisotropic,trend,surface,RANGRID,stations,points",
        "Makes a grid from survey lines or scattered stations, and leaves blank what is far from "
        "them. It can also grid the sensor's elevation, for a survey flown over hills.",
        {
            "Input": "Any points, in any CRS. Points in one cell are averaged. Those without a "
            "value, those in the turns and those on tie lines are left out.",
            "Lines and blocks": "The direction and spacing of the lines are measured from the "
            "points, and are listed in the log. Where large blocks differ in spacing, the "
            "closer-flown one sets the cell size, and each is filled by its own spacing.",
            "Method": "Minimum curvature is the smoothest surface through the points. It breaks a "
            "dyke that crosses the lines obliquely into a string of beads. Along strike lets the "
            "surface bend more freely across the local strike than along it, which joins the "
            "beads, and takes longer.",
            "Credit": "Briggs 1974.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        methods = "Minimum curvature", "Along strike", "Automatic"
        return [
            p.explained(
                readings_input("Readings or stations"),
                "Corrected readings, or any layer of points that has a number to grid.",
            ),
            p.explained(
                p.field("VALUE_FIELD", "Field to grid, or automatic"),
                "If left empty, this is the field named value, or else the one that looks like a "
                "magnetic or gravity reading.",
            ),
            p.explained(
                p.automatic("CELL_SIZE", "Cell size (m)"),
                "If left empty, this is about a quarter of the line spacing, or a third of the "
                "distance between stations. Smaller cells take longer and add little detail.",
            ),
            p.explained(
                p.choice("METHOD", "Method", methods, _AUTOMATIC),
                "Along strike keeps oblique dykes whole between lines. Automatic uses it for "
                "lines, and minimum curvature for scattered stations.",
            ),
            p.explained(
                p.automatic("BLANKING", "Blanking distance (m)"),
                "Cells farther than this from every point are left blank. If left empty, the grid "
                "reaches 0.6 line spacings beyond the data, and closes gaps of up to four.",
            ),
            p.explained(
                p.flag("USE_TIES", "Use the tie lines too"),
                "Tie lines add little detail, and draw stripes unless they are levelled perfectly.",
            ),
            p.explained(
                p.advanced(QgsProcessingParameterExtent("EXTENT", p.tr("Extent"), None, True)),
                "The area to grid. If left empty, it holds all the points but a few stray ones.",
            ),
            p.explained(
                p.advanced(p.crs("CRS of the grid, or automatic")),
                "If left empty, this is the points' own CRS, or their UTM zone if they are in "
                "degrees.",
            ),
            p.explained(
                p.advanced(p.text("DATE", "Date if not logged, such as 1990-07-01")),
                "The survey's date is stored in the grid, so that 'Reduce to pole' can find the "
                "Earth's field. Give it only if the readings have no dates.",
            ),
            *field_choices("line"),
            p.explained(p.raster_output("Grid"), "The gridded field, in the unit of the readings."),
            p.explained(
                p.raster_output("Sensor's elevation", "SURFACE", optional=True),
                "The sensor's height above sea level in metres, on the same cells as the grid. "
                "The readings must have elevations: a clearance above the ground will not do.",
            ),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.gravity.observed import warn_if_observed
        from ....algorithms.surveys.grids.gridding import fill_heights, fill_lattice
        from ....algorithms.surveys.grids.lattice import plan_lattice, points_to_grid
        from ...grids.georeference import Georeference
        from ...surveys.grid_frame import GridFrame

        frame = GridFrame(job.crs(), job.context.transformContext())
        survey = read_survey(job, frame=frame.choose, timed=False)
        scale = frame.metres_per_unit(survey.readings)
        extent = self._extent(job, survey.frame)
        readings = points_to_grid(
            survey.readings.scaled(*scale), survey.turns, job.flag("USE_TIES"), extent is None
        )
        unit, name = survey.unit, survey.value_field
        if warn_if_observed(readings.value, survey.name, survey.layer.fields.names()):
            job.settings["OBSERVED"] = True
        wkt = survey.frame.toWkt(compat.WKT_FOR_GDAL) if survey.frame.isValid() else ""
        if date := survey.date or job.text("DATE"):
            job.settings["DATE"] = date
        for step in survey.corrections:
            job.out.history = job.out.history.then(f"{self.provider().id()}:{step}", {}, None)
        # A large survey's memory is better spent on the grid.
        del survey
        box = None if extent is None else [float(x) for x in np.multiply(extent, scale * 2)]
        lattice = plan_lattice(readings, job.optional_number("CELL_SIZE"), box)
        blanking = job.optional_number("BLANKING")
        _require_memory(readings, lattice, blanking, extent is not None)
        method, spacing = _method(job, lattice), to_figures(lattice.spacing, 3)
        job.settings.update(CELL_SIZE=lattice.cell, VALUE_FIELD=name, METHOD=method)
        if lattice.azimuth is None:
            job.settings.update(STATION_SPACING=spacing)
        else:
            job.settings.update(LINE_AZIMUTH=round(lattice.azimuth, 2), LINE_SPACING=spacing)

        heights = None
        if job.out.wanted("SURFACE"):
            with monitor.part(0.3):
                heights = fill_heights(readings, lattice, blanking)
        grid = fill_lattice(readings, lattice, method == _ALONG_STRIKE, blanking).grid
        (east, north), cell = scale, lattice.cell
        transform = lattice.west / east, cell / east, 0, lattice.north / north, 0, -cell / north
        place = Georeference(transform, wkt, lattice.shape)
        job.out.raster(grid, unit, Style.FIELD, place=place)
        if heights is not None:
            if blank := np.count_nonzero(grid.valid & ~heights.valid):
                job.warn(
                    f"The sensor's elevation is blank under {blank:,} of the grid's "
                    f"{np.count_nonzero(grid.valid):,} cells, where the readings have none."
                )
            job.settings.update(VALUE_FIELD="height", METHOD=_MINIMUM_CURVATURE)
            job.out.raster(heights, "m", Style.FIELD, name="SURFACE", place=place)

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
            "Method": "A stripe is what is narrow across the lines and lasts along them. It is "
            "judged mostly in quiet ground, so strong anomalies are kept, and so is everything "
            "wider than six line spacings.",
            "Several directions": "One run takes off the stripes of one direction. For those of "
            "tie lines, or of a block flown another way, run it again with their azimuth.",
            "Units": "Those of the input.",
        },
    )
    bytes_per_cell = 130

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.automatic("LINE_AZIMUTH", "Azimuth of the lines (°)", -360, 360),
                "The direction of the lines, clockwise from map north. If left empty, it is the "
                "one that 'Grid readings' stored in the grid, or is read from the stripes.",
            ),
            p.explained(
                p.automatic("LINE_SPACING", "Line spacing (m)"),
                "The distance between the lines. If left empty, it is the one that 'Grid readings' "
                "stored in the grid, or is read from the stripes.",
            ),
            p.explained(
                p.automatic("MIN_LENGTH", "Shortest stripe (m)"),
                "Shorter stripes are left as geology. If left empty, this is 50 line spacings. "
                "Lower it if short stripes remain.",
            ),
            p.explained(
                p.automatic("LIMIT", "Strongest stripe"),
                "In the grid's unit. Stronger stripes are left as geology, and no cell changes by "
                "more. If left empty, it is set by the stripes in quiet ground.",
            ),
            when(),
            p.explained(p.raster_output("Microlevelled"), "The grid without its stripes."),
            p.explained(
                p.raster_output("Removed stripes", "REMOVED", optional=True),
                "What was taken off. It should show stripes and no geology.",
            ),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.surveys.grids.microlevelling import microlevel

        raster = job.read_input()
        azimuth, spacing = map(job.optional_number, ("LINE_AZIMUTH", "LINE_SPACING"))
        gridded = raster.provenance.settings_of("gridpoints")
        if azimuth is None and "LINE_AZIMUTH" in gridded:
            azimuth, spacing = gridded["LINE_AZIMUTH"], spacing or gridded.get("LINE_SPACING")
            job.info(
                f"The grid was made from lines {spacing:g} m apart, at an azimuth of {azimuth:g}°."
            )
        grid, removed = raster.grid, raster.grid.with_values(0 * raster.grid.values)
        scattered = azimuth is None and bool(gridded)
        if scattered:
            job.warn("The grid was made from scattered stations, not lines, so it is unchanged.")
        elif job.choice("WHEN") == NEVER:
            job.info(f"'{self.displayName()}' was left out, as was asked.")
        else:
            length, limit = map(job.optional_number, ("MIN_LENGTH", "LIMIT"))
            unit = raster.stated_unit
            grid, removed, *_ = microlevel(grid, azimuth, spacing, length, limit, unit)
        job.out.is_a_step = bool(np.nan_to_num(removed.values).any())
        job.out.raster(grid, "{field}", Style.FIELD)
        if job.out.wanted("REMOVED"):
            job.out.raster(removed, "{field}", Style.SIGNED, name="REMOVED")
