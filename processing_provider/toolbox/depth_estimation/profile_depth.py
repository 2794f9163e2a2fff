"""Depth and dip along the user's lines."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from qgis.core import QgsFieldConstraints

from ....algorithms.core.errors import InputError
from ... import compat
from ...display import styles
from ...display.attribute_table import Heading
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Group
from ...run.tables import GROUND
from ..directions import direction_parameters, field_direction
from ..edge_inputs import field_type, is_gravity
from ..mistakes import warn_of_foreign_angles, warn_unless_reduced
from ..surveys.base import read_survey
from .base import DEPTH_HELP, DepthAlgorithm

if TYPE_CHECKING:
    import numpy as np

    from ....algorithms.depth.profiles.profile_depth import ProfileSolutions
    from ....algorithms.depth.solutions import Solutions
    from ....algorithms.surveys.readings import Readings
    from ...grids.reader import Raster
    from ...run.job import Job
    from ...vectors.writer import Columns

_ANGLES = (
    "It is used only for dips from the survey's readings. Left empty, it is that of the grid's "
    "pole reduction."
)


class ProfileDepth(DepthAlgorithm):
    about = About(
        "profiledepth",
        "Depth along lines",
        Group.DEPTH_ESTIMATION,
        "profile,depth to source,dip,range,uncertainty,dyke,contact,fault,drill",
        "Gives depth, its range and dip along any lines, traced or mapped. It is the most accurate "
        "of the depth methods, finds the index itself, and moves each point to the source's top "
        "edge.",
        {
            "Input": FIELD_INPUT,
            "Lines": "Lines or polygon outlines in any CRS. They need not lie exactly over the "
            "source: see SEARCH. If that is left empty, a line with no anomaly under it is first "
            "moved as a whole, by up to 12 cells, onto the nearest one. Lines whose kind is "
            "artefact are left out.",
            "Depth": f"{DEPTH_HELP} In tests on simulated geology, the true depth lay between "
            "depth_min and depth_max nine times in ten, and less often for closely spaced beds.",
            "Sparse data": "Between lines or stations that lie far apart, a grid makes a shallow "
            "source look deep. Their spacing is taken from the grid's history, or else from the "
            "grid. Where they cannot tell the source from one at the ground, depth_min is 0 and "
            "the depth is best read as an upper limit.",
            "Readings": "Given the survey's corrected readings, the depth is fitted to each flight "
            "line where it crosses one of your lines at 30° or more, and no gridding touches it. "
            "The fit allows for the angle and for the readings' heights. With a DEM, those heights "
            "take the place of the sensor height. The field's direction matters only to the dip: "
            "it is taken from the grid's pole reduction unless given, and else as vertical.",
            "Gravity": "On a grid from stations, and wherever the derivatives fit no shape, "
            "gravity itself is fitted with an upright step at least half as thick as its cover. "
            "That gives a range from the ground down, and no dip; so do readings of gravity.",
            "No depth": "The optional second layer has each place without a depth, and the reason.",
            "Dip": "dip is in degrees, and dip_dir clockwise from map north. Both are empty "
            "where neighbouring profiles disagree, and dip_dir is empty for dips steeper than "
            "85°. Remanence, or a field not reduced to the pole, turns the dip by as much as it "
            "turns the magnetization; it leaves the depth alone.",
            "Fields": "si is 0 for a contact and 1 for a thin sheet, or one less in gravity, and "
            "misfit the share of the profile's variance that is left. The line's own fields "
            "follow, with line_ before any name that is taken, and then line_id, "
            "its feature's id.",
            "Report": "A map, and the measured and fitted profiles of a good, a typical and a poor "
            "solution.",
            "Formula": "fu + i·fz = c / (u − u0 + i·z)ⁿ⁺¹ across the line, by least squares with a "
            "sloping background. Sheets of some width, and in gravity steps of some thickness, are "
            "tried too. The phase of c gives the dip. Gravity is differentiated once first.",
        },
    )
    bytes_per_cell = 70

    def declare(self) -> list[p.Parameter]:
        own = [
            p.explained(
                p.features("LINES", "Lines or polygons", [compat.LINES, compat.POLYGONS]),
                "The contacts, dykes or faults to find the depth of, in any CRS: those of the "
                "structure map, or your own. Of polygons, the outlines are used.",
            ),
            field_type(),
            p.explained(
                p.automatic("SPACING", "Spacing of the points (m)"),
                "The distance between depth points along each line. Left empty, it is 8 cells.",
            ),
            p.explained(
                p.automatic("SEARCH", "Search distance (m)"),
                "How far to either side of a line its source may lie. Raise it for roughly drawn "
                "lines. Left empty, it is 4.5 cells, and a line that misses its anomaly is first "
                "moved onto it.",
            ),
            p.explained(
                p.features("READINGS", "Survey readings", [compat.POINTS], optional=True),
                "The corrected readings that the grid was made from. With them, depths are fitted "
                "to the flight lines themselves, which is better where the lines lie further "
                "apart than twice the depth.",
            ),
            *map(p.advanced, direction_parameters("", "of the field", _ANGLES)),
        ]
        outputs = [
            p.explained(
                p.vector_output("Depths along lines", compat.POINTS),
                "Points on the top edge of each source, with its depth, the likely range of that "
                "depth, and its dip.",
            ),
            p.explained(
                p.vector_output("Places without a depth", compat.POINTS, "UNSOLVED", optional=True),
                "A point for each place on the lines that gave no depth, with the reason.",
            ),
        ]
        return self.declare_with(own, outputs, automatic="one cell")

    def solve(self, job: Job, raster: Raster) -> dict[str, Solutions]:
        from ....algorithms.depth.profiles.profile_depth import profile_depth
        from ...vectors.reader import read_geology

        def ground(points: np.ndarray) -> np.ndarray:
            return self.ground_at(job, raster, raster.to_map(points))

        source = job.required_features("LINES")
        job.settings["LINES"] = source.sourceName()
        self._fields = job.out.tables.fields_of_input("LINES", source)
        lines, self._owners = read_geology(source, raster.place.crs, job.context.transformContext())
        readings = _readings(job, raster)
        warn_unless_reduced(job, raster)
        if (data_spacing := raster.provenance.data_spacing) and readings is None:
            job.info(f"The grid was made from data {data_spacing:g} m apart.")
        found = profile_depth(
            job.spectrum(raster),
            lines.with_points(raster.from_map(lines.points)),
            gravity=is_gravity(job, raster),
            upward=job.optional_number("UPWARD"),
            spacing=job.optional_number("SPACING"),
            search=job.optional_number("SEARCH"),
            sensor_height=job.number("SENSOR_HEIGHT"),
            data_spacing=data_spacing,
            readings=readings,
            field=None if readings is None else _field_direction(job, raster),
            ground=ground if self._dem else None,
        )
        if found.sensor_is_raised:
            job.out.tables.datum = GROUND
        if job.out.wanted("UNSOLVED"):
            points, line, reasons = found.unsolved
            columns = {"reason": reasons.astype(str)}
            style = styles.unsolved(list(found.dropped))
            self._write(job, raster, "UNSOLVED", raster.to_map(points), line, columns, style)
        return {"OUTPUT": found}

    def write(
        self, job: Job, raster: Raster, name: str, points: np.ndarray, found: Solutions
    ) -> None:
        line, columns = cast("ProfileSolutions", found).line, {"depth": found.depth, **found.fields}
        self._write(
            job,
            raster,
            name,
            points,
            line,
            columns,
            styles.depths("depth", found.depth, 2.2, job.out.tables.datum),
        )

    def _write(
        self,
        job: Job,
        raster: Raster,
        name: str,
        points: np.ndarray,
        line: np.ndarray,
        columns: Columns,
        style: styles.Styler,
    ) -> None:
        """Each point with its `columns`, and then the fields and the id of its `line`."""
        from ...vectors.writer import feature_of, features_of, fields_of, point_geometries

        fields = fields_of(columns)
        for field in (*self._fields, compat.field("line_id", int)):
            widget = field.editorWidgetSetup()
            if field.alias():
                field.setAlias(f"Line: {field.alias()}")
            # Many points share one line's fid, which a GeoPackage would take for their key.
            while field.name().lower() in ("fid", *map(str.lower, fields.names())):
                field.setName(f"line_{field.name()}")
            field.setConstraints(QgsFieldConstraints())
            # QGIS 3.22 drops it from a copy that is changed, and with it the rounding.
            field.setEditorWidgetSetup(widget)
            fields.append(field)
        owners = (self._owners[index] for index in line)
        features = (
            feature_of([*point.attributes(), *owner.attributes(), owner.id()], point.geometry())
            for point, owner in zip(features_of(columns, point_geometries(points)), owners)
        )
        kind = compat.POINT_Z if points.shape[1] == 3 else compat.POINT
        crs = raster.place.crs
        *copied, line_id = fields.names()[len(columns) :]
        job.out.tables.headings[line_id] = Heading("Line: feature id")
        job.out.features(
            fields, kind, crs, features, style, name=name, expected=len(points), copied=copied
        )


def _readings(job: Job, raster: Raster) -> Readings | None:
    """In metres from the grid's first cell, and without the turns."""
    import numpy as np

    if job.raw("READINGS") is None:
        return None
    survey = read_survey(job, "READINGS")
    job.settings["READINGS"] = survey.name
    east, north = raster.from_map(survey.in_crs(raster.place.crs)).T
    if not raster.grid.covers(np.column_stack([east, north])).any():
        raise InputError(
            f"None of the readings of '{survey.name}' lies on the grid. Check that they are of the "
            "same survey, and both layers' CRS."
        )
    readings = replace(survey.readings, x=east, y=north)
    return readings.select(~np.broadcast_to(survey.turns, len(readings)))


def _field_direction(job: Job, raster: Raster) -> tuple[float, float] | None:
    if given := field_direction(job):
        warn_of_foreign_angles(job, raster, given)
        return given
    inclination, declination = (
        raster.provenance.number("reducetopole", name) for name in ("INCLINATION", "DECLINATION")
    )
    if inclination is None or declination is None:
        job.info(
            "The direction of the Earth's field is not known, so dips from magnetic readings "
            "assume that it is vertical. For true dips, give INCLINATION and DECLINATION."
        )
        return None
    job.info(
        "The field is that of the grid's pole reduction, with an inclination of "
        f"{inclination:.1f}° and a declination of {declination:.1f}°."
    )
    return inclination, declination
