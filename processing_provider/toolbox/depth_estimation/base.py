"""What the depth methods share: heights, the DEM, the points and the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...display import styles
from ...run import parameters as p
from ...run.algorithm import Algorithm
from ..edge_inputs import read_field

if TYPE_CHECKING:
    from ....algorithms.depth.solutions import Solutions
    from ....algorithms.fourier.derivatives import Derivatives
    from ...run.job import Job


DEPTH_HELP = (
    "The field depth is metres below ground: the solved depth less the upward continuation and "
    "the sensor height. With a DEM in metres, Z is the source's elevation; otherwise it is −depth."
)


class DepthAlgorithm(Algorithm):
    bytes_per_cell = 70

    def declare_with(self, own: list[p.Parameter], outputs: list[p.Parameter]) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            *own,
            p.upward(),
            p.sensor_height(),
            p.raster("DEM", "Ground elevation (DEM)", optional=True),
            p.derivatives(),
            p.padding(),
            *outputs,
            p.report(),
        ]

    def solve(self, job: Job, d: Derivatives) -> dict[str, Solutions]:
        """The solutions for each output."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        import numpy as np

        from ...grids.dem import elevations
        from ...reports.depth import depth_report

        dem = job.raster_source("DEM") if job.raw("DEM") is not None else None
        raster = read_field(job)
        found = self.solve(job, job.derivatives(raster))
        for name, solutions in found.items():
            points, depth = raster.to_map(solutions.points), solutions.depth
            ground = (
                elevations(dem, points, raster.place.crs, job.context.transformContext())
                if dem
                else 0
            )
            style = styles.graduated_points("depth", depth, 1.6 if name == "OUTPUT" else 3, "m")
            job.out.points(
                np.column_stack([points, ground - depth]),
                {"depth": depth, **solutions.fields},
                style,
                name,
            )
        if above := np.count_nonzero(found["OUTPUT"].depth < 0):
            job.warn(
                f"{above} solutions lie above the ground and have a negative depth. Check the "
                "sensor height, or take a higher structural index."
            )
        if job.out.wanted("REPORT"):
            job.out.report(depth_report(job, raster, found["OUTPUT"]))
