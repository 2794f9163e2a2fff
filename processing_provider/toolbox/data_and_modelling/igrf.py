"""Taking the main field off a grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ..directions import date_parameters, igrf_lattice

if TYPE_CHECKING:
    from ...run.job import Job


class Igrf(Algorithm):
    about = About(
        "igrf",
        "Remove IGRF",
        Group.DATA_AND_MODELLING,
        "IGRF,main field,reference field,inclination,declination,TMI,anomaly",
        "Takes the Earth's main field off a grid of total magnetic intensity, and gives the "
        "field's inclination, declination and intensity at its centre. Most published grids are "
        "anomalies already; then use only the angles.",
        {
            "Input": "Total magnetic intensity in nT, with a CRS, and the date of the survey, "
            "from 1900 to 2030. The elevation is above sea level.",
            "Units": "nT and degrees.",
            "Credit": "IGRF-14, by the International Association of Geomagnetism and Aeronomy.",
        },
    )
    bytes_per_cell = 20
    number_outputs = (
        ("INCLINATION", "Inclination (°)"),
        ("DECLINATION", "Declination (°)"),
        ("INTENSITY", "Intensity (nT)"),
    )

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(
                "Total magnetic intensity",
                "A grid of the whole measured field, with values of about 25,000 to 65,000 nT. It "
                "needs a CRS.",
            ),
            *date_parameters("Survey date", optional=False),
            p.explained(
                p.raster_output("IGRF removed"),
                "The magnetic anomaly in nT: the input less the Earth's main field.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.igrf import (
            field_at_centre,
            remove_main_field,
            warn_of_varying_inclination,
        )

        raster = job.read_input()
        lattice = igrf_lattice(job, raster)
        job.out.results.update(
            zip((name for name, _ in self.number_outputs), field_at_centre(lattice))
        )
        warn_of_varying_inclination(lattice)
        job.out.raster(remove_main_field(raster.grid, lattice.intensity), "nT", Style.FIELD)
