"""Giving depth solutions their style back."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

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
        points = p.features("INPUT", "Depth solutions", [compat.POINTS])
        area = p.features("AREA", "Keep only those within", [compat.POLYGONS], optional=True)
        return [points, area, p.vector_output("Depths", compat.POINTS)]

    def execute(self, job: Job) -> None:
        from ...vectors.reader import each_feature, within

        source = job.required_features("INPUT")
        fields, column = source.fields(), source.fields().lookupField("depth")
        if column < 0 or not fields[column].isNumeric():
            raise InputError(
                f"'{source.sourceName()}' has no numeric field 'depth'. Use depth solutions."
            )
        area = job.features("AREA")
        kept = list(each_feature(source))
        if area is not None:
            kept = within(kept, area, source.sourceCrs(), job.context.transformContext())
        depths = [f[column] for f in kept if not compat.is_missing(f[column])]
        style = styles.depths(fields[column].name(), depths, 1.6)
        job.out.features(fields, source.wkbType(), source.sourceCrs(), kept, style)
