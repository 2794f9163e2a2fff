"""Depth and dip along the user's lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from qgis.core import QgsFieldConstraints

from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Group
from ..edge_inputs import field_type, is_gravity
from .base import DEPTH_HELP, DepthAlgorithm

if TYPE_CHECKING:
    import numpy as np

    from ....algorithms.depth.profiles.profile_depth import ProfileSolutions
    from ....algorithms.depth.solutions import Solutions
    from ...grids.reader import Raster
    from ...run.job import Job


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
            "Lines": "Lines or polygon outlines in any CRS. They may lie up to the search distance "
            "from the source, 4.5 cells unless given. Points are 8 cells apart unless given, and "
            "there are none where no anomaly runs along the line, or on lines whose kind is "
            "artefact.",
            "Depth": f"{DEPTH_HELP} depth_min to depth_max holds about nine in ten true depths of "
            "the test geology. Close-set beds fall outside it more often.",
            "Dip": "dip is in degrees and dip_dir clockwise from map north. Both are empty where "
            "neighbouring profiles disagree, and dip_dir is above 85°. Remanence, or a field not "
            "reduced to the pole, turns the dip by as much as it turns the magnetization; it "
            "leaves the depth alone.",
            "Fields": "si is 0 for a contact and 1 for a thin sheet, or one less in gravity, and "
            "misfit the share of the profile's variance that is left. The line's own fields "
            "follow, with line_ before any name that is taken.",
            "Formula": "fu + i·fz = c / (u − u0 + i·z)ⁿ⁺¹ across the line, by least squares with a "
            "sloping background. Sheets of some width, and in gravity steps of some thickness, are "
            "tried too. The phase of c gives the dip. Gravity is differentiated once first.",
        },
    )
    bytes_per_cell = 70

    def declare(self) -> list[p.Parameter]:
        own = [
            p.features("LINES", "Lines or polygons", [compat.LINES, compat.POLYGONS]),
            field_type(),
            p.automatic("SPACING", "Spacing (m)"),
            p.automatic("SEARCH", "Search distance (m)"),
        ]
        return self.declare_with(
            own, [p.vector_output("Depths along lines", compat.POINTS)], automatic=True
        )

    def solve(self, job: Job, raster: Raster) -> dict[str, Solutions]:
        from ....algorithms.depth.profiles.profile_depth import profile_depth
        from ...vectors.reader import read_geology

        source = job.required_features("LINES")
        job.settings["LINES"] = source.sourceName()
        lines, rows = read_geology(source, raster.place.crs, job.context.transformContext())
        # Each run has an instance of its own.
        self._fields, self._rows = source.fields(), rows
        found = profile_depth(
            job.spectrum(raster),
            lines.with_points(raster.from_map(lines.points)),
            gravity=is_gravity(job, raster),
            upward=job.optional_number("UPWARD"),
            spacing=job.optional_number("SPACING"),
            search=job.optional_number("SEARCH"),
            sensor_height=job.number("SENSOR_HEIGHT"),
        )
        return {"OUTPUT": found}

    def write(
        self, job: Job, raster: Raster, name: str, points: np.ndarray, found: Solutions
    ) -> None:
        from ...vectors.writer import feature_of, features_of, fields_of, point_geometries

        columns = {"depth": found.depth, **found.fields}
        fields = fields_of(columns)
        for field in self._fields:
            # Many points share one line's fid, which a GeoPackage would take for their key.
            while field.name().lower() in ("fid", *map(str.lower, fields.names())):
                field.setName(f"line_{field.name()}")
            field.setConstraints(QgsFieldConstraints())
            fields.append(field)
        own = features_of(columns, point_geometries(points))
        features = (
            feature_of([*point.attributes(), *self._rows[line]], point.geometry())
            for point, line in zip(own, cast("ProfileSolutions", found).line)
        )
        style = styles.depths("depth", found.depth, 2.2)
        job.out.features(
            fields, compat.POINT_Z, raster.place.crs, features, style, expected=len(found)
        )
