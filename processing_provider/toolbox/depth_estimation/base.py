"""What the depth methods share: heights, the DEM, the points and the report."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from ...display import styles
from ...run import parameters as p
from ...run.algorithm import Algorithm
from ...run.tables import SENSOR
from ..edge_inputs import read_field
from ..mistakes import checked_sensor_height

if TYPE_CHECKING:
    import numpy as np

    from ....algorithms.depth.solutions import Solutions
    from ....algorithms.fourier.spectrum import Spectrum
    from ...grids.reader import Raster, RasterSource
    from ...run.job import Job


DEPTH_HELP = (
    "Depths are metres below the ground if you give SENSOR_HEIGHT, and else below the sensor. Any "
    "upward continuation is already taken off. With a DEM, each point's Z is the source's "
    "elevation; otherwise it is the depth, made negative."
)


def tell_datum(job: Job) -> None:
    if job.out.tables.datum == SENSOR:
        job.info(
            "Depths are below the sensor. For depths below the ground of an airborne survey, give "
            "SENSOR_HEIGHT."
        )
    else:
        job.info("Depths are below the ground.")


def warn_of_sparse_data(job: Job, raster: Raster, found: Solutions, whole: Spectrum | None) -> None:
    """Without a history, the data's spacing is read from the `whole` grid, if it is at hand."""
    from ....algorithms.depth.sampling import spacing_of_data, warn_if_unresolved

    spacing = raster.provenance.data_spacing or (spacing_of_data(whole) if whole else 0)
    warn_if_unresolved(found.depth, job.number("SENSOR_HEIGHT"), spacing)


class DepthAlgorithm(Algorithm):
    bytes_per_cell = 75
    # What to try when solutions lie above the ground, besides the sensor height.
    if_too_shallow = "Noise and neighbouring bodies also make depths too shallow."

    def declare_with(
        self, own: list[p.Parameter], outputs: list[p.Parameter], automatic: str = ""
    ) -> list[p.Parameter]:
        """`automatic` describes the continuation of a method that chooses its own."""
        return [
            *p.input_grid(),
            *own,
            p.automatic_upward(automatic) if automatic else p.upward(),
            p.sensor_height(),
            p.explained(
                p.raster("DEM", "Ground elevation (DEM)", optional=True),
                "Ground elevations in metres, in any CRS. With them each point's Z is the "
                "elevation of the source, for a 3D view.",
            ),
            *([] if automatic else [p.derivatives()]),
            p.padding(),
            *outputs,
            p.report(),
        ]

    def solve(self, job: Job, raster: Raster) -> dict[str, Solutions]:
        """The solutions for each output."""
        raise NotImplementedError

    def read_and_solve(self, job: Job) -> tuple[Raster, dict[str, Solutions]]:
        raster = read_field(job)
        return raster, self.solve(job, raster)

    def write(
        self, job: Job, raster: Raster, name: str, points: np.ndarray, found: Solutions
    ) -> None:
        """`points` are the solutions' map coordinates and elevations."""
        style = styles.depths(
            "depth", found.depth, 1.6 if name == "OUTPUT" else 3, job.out.tables.datum
        )
        job.out.points(points, {"depth": found.depth, **found.fields}, style, name)

    def ground_at(self, job: Job, raster: Raster, points: np.ndarray) -> np.ndarray:
        """The DEM's elevations at these map coordinates."""
        from ...grids.dem import elevations

        dem = cast("RasterSource", self._dem)
        return elevations(dem, points, raster.place.crs, job.context.transformContext())

    def execute(self, job: Job) -> None:
        import numpy as np

        from ...reports.depth import depth_report

        # Each run has an instance of its own.
        self._dem = job.raster_source("DEM") if job.raw("DEM") is not None else None
        checked_sensor_height(job)
        raster, found = self.read_and_solve(job)
        tell_datum(job)
        for name, solutions in found.items():
            points = raster.to_map(solutions.points)
            ground = self.ground_at(job, raster, points) if self._dem else 0
            self.write(
                job, raster, name, np.column_stack([points, ground - solutions.depth]), solutions
            )
        if self._dem and job.out.tables.datum == SENSOR:
            job.info("Each point's Z takes the sensor to be on the ground of the DEM.")
        if above := np.count_nonzero(found["OUTPUT"].depth < 0):
            job.warn(
                f"{above:,} of the {len(found['OUTPUT']):,} solutions lie above the ground, and "
                f"have a negative depth. Check SENSOR_HEIGHT. {self.if_too_shallow}"
            )
        if job.out.wanted("REPORT"):
            job.out.report(depth_report(job, raster, found["OUTPUT"]))
