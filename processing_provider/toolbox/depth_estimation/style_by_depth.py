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
        {"Input": "Points with a numeric field named depth."},
    )

    def declare(self) -> list[p.Parameter]:
        points = p.features("INPUT", "Depth solutions", [compat.POINTS])
        return [points, p.vector_output("Depths", compat.POINTS)]

    def execute(self, job: Job) -> None:
        from ...vectors.reader import each_feature

        source = job.required_features("INPUT")
        fields, column = source.fields(), source.fields().lookupField("depth")
        if column < 0 or not fields[column].isNumeric():
            raise InputError(
                f"'{source.sourceName()}' has no numeric field 'depth'. Use depth solutions."
            )
        depths = [f[column] for f in each_feature(source) if not compat.is_missing(f[column])]
        style = styles.depths(fields[column].name(), depths, 1.6)
        job.out.features(fields, source.wkbType(), source.sourceCrs(), each_feature(source), style)
