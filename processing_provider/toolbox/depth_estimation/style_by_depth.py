"""Giving depth solutions their style back."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ...run.tables import GROUND, SENSOR

if TYPE_CHECKING:
    from ...run.job import Job


class StyleByDepth(Algorithm):
    about = About(
        "stylebydepth",
        "Style by depth",
        Group.DEPTH_ESTIMATION,
        "style,colour,color,symbology,Euler,model",
        "Copies depth solutions and loads them coloured by depth. QGIS's own algorithms drop a "
        "layer's style, so put this last in a model that clips, filters or joins solutions.",
        {
            "Input": "Points with a numeric field named depth. With polygons, only those within "
            "them are kept."
        },
    )

    def declare(self) -> list[p.Parameter]:
        points = p.explained(
            p.features("INPUT", "Depth solutions", [compat.POINTS]),
            "Points with a numeric field named depth, as the depth methods write them.",
        )
        area = p.explained(
            p.features("AREA", "Area of interest", [compat.POLYGONS], optional=True),
            "Polygons, in any CRS. Only the points within them are kept.",
        )
        return [
            points,
            area,
            p.explained(
                p.vector_output("Depths", compat.POINTS), "A copy of the points, coloured by depth."
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...vectors.reader import each_feature, within

        source = job.required_features("INPUT")
        fields = job.out.tables.fields_of_input("INPUT", source)
        column = fields.lookupField("depth")
        if column < 0 or not fields[column].isNumeric():
            raise InputError(
                f"'{source.sourceName()}' has no numeric field 'depth'. Choose the points that a "
                "depth method wrote."
            )
        area = job.features("AREA")
        kept = list(each_feature(source))
        if area is not None:
            kept = within(kept, area, source.sourceCrs(), job.context.transformContext())
        depths = [f[column] for f in kept if not compat.is_missing(f[column])]
        # Only the heading that a depth method gave the field says what it is measured from.
        datum = next((d for d in (GROUND, SENSOR) if f"below {d} (" in fields[column].alias()), "")
        job.out.tables.datum = datum or "the ground or the sensor"
        style = styles.depths(fields[column].name(), depths, 1.6, datum)
        is_ours = bool({"si", "strike"} & set(fields.names()))
        copied = () if is_ours else fields.names()
        job.out.features(fields, source.wkbType(), source.sourceCrs(), kept, style, copied=copied)
