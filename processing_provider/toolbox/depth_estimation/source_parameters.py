"""Source parameter imaging."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Group
from ..edge_inputs import field_type, is_gravity
from .base import DEPTH_HELP, DepthAlgorithm, warn_of_sparse_data

if TYPE_CHECKING:
    from ....algorithms.depth.solutions import Solutions
    from ...grids.reader import Raster
    from ...run.job import Job


class SourceParameters(DepthAlgorithm):
    about = About(
        "sourceparameters",
        "Source parameter imaging",
        Group.DEPTH_ESTIMATION,
        "SPI,local wavenumber,depth to source,magnetic basement,depth surface",
        "Estimates the depth to the top of contacts and dykes all over a survey, without lines or "
        "an index, as points and as a surface. Single points scatter by a fifth, so read the "
        "surface. Badly levelled survey lines give false, shallow points. Over compact bodies "
        "trust only the shallowest point.",
        {
            "Input": f"{FIELD_INPUT} Unless a height is given, it is continued by two cells, or "
            "more if it is noisy.",
            "Index": "Found for each point unless given: see the table under Euler deconvolution.",
            "Depth": DEPTH_HELP,
            "Surface": "A smooth mean of the points' depths, blank beyond 15 cells from any point.",
            "Formula": "The local wavenumber, ∂z ln A of the total gradient A, is (N + 1) / depth "
            "over a source, and that of the vertical derivative is (N + 2) / depth. The two, with "
            "the symmetry of the field, give N, and the second gives the depth. Gravity is "
            "differentiated once first.",
            "Credit": "Thurston and Smith 1997; Smith et al. 1998.",
        },
    )
    bytes_per_cell = 130

    def declare(self) -> list[p.Parameter]:
        own = [
            field_type(),
            p.explained(
                p.automatic("STRUCTURAL_INDEX", "Structural index", -1, 3),
                "In magnetics it is 0 for contacts and 1 for dykes. In gravity it is one less. "
                "Left empty, it is found for each point.",
            ),
        ]
        outputs = [
            p.explained(
                p.vector_output("Source depths", compat.POINTS),
                "Points along the crests of the anomalies, with the depth to the top of the "
                "source.",
            ),
            p.explained(
                p.raster_output("Depth to source", "SURFACE", optional=True),
                "A smooth grid of the points' depths, in metres. It is blank more than 15 cells "
                "from any point.",
            ),
        ]
        return self.declare_with(own, outputs, automatic="two cells, or more for a noisy grid")

    def solve(self, job: Job, raster: Raster) -> dict[str, Solutions]:
        from ....algorithms.depth.source_parameters import depth_surface, source_parameters

        spectrum = job.spectrum(raster)
        found = source_parameters(
            spectrum,
            job.optional_number("STRUCTURAL_INDEX"),
            gravity=is_gravity(job, raster),
            upward=job.optional_number("UPWARD"),
            sensor_height=job.number("SENSOR_HEIGHT"),
        )
        warn_of_sparse_data(job, raster, found, spectrum)
        if job.out.wanted("SURFACE"):
            surface, title = (
                depth_surface(raster.grid, found),
                f"Depth below {job.out.tables.datum}",
            )
            job.out.raster(surface, "m", Style.DEPTH, name="SURFACE", title=title)
        return {"OUTPUT": found}
