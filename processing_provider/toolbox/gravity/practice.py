"""A gravity survey to practise on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

if TYPE_CHECKING:
    from ....algorithms.core.grid import Grid
    from ...run.job import Job


class SyntheticGravitySurvey(Algorithm):
    about = About(
        "syntheticgravity",
        "Synthetic gravity survey",
        Group.GRAVITY,
        "test data,example,demo,practice,teaching,simulate,gravimeter,CG-6",
        "Writes the files of a ground gravity survey in hills, and the true anomaly to compare "
        "with. The same seed gives the same files.",
        {
            "Survey": "677 stations about 400 m apart, over a buried graben and a dense intrusion, "
            "read with a CG-6 in 15 days. The ground has 2670 kg/m³.",
            "Errors": "The tide, each day's drift, the meter's height, a jump on the second day, "
            "and the rough heights of the meter's own receiver.",
            "Output": "Everything that the workflow 'Gravimeter to grid' takes. The log gives the "
            "gravity at the base station, which the log names.",
        },
    )
    number_outputs = (("BASE_GRAVITY", "Gravity at the base station (mGal)"),)

    def declare(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.number("SEED", "Seed", 0, 0, 2**31 - 1), "Each seed gives other hills and errors."
            ),
            p.explained(
                p.file_output("OUTPUT", "Gravimeter's file", "CG-6 files (*.dat)"),
                "The readings, for 'Import survey'.",
            ),
            p.explained(
                p.file_output("POSITIONS", "Stations' positions", "CSV files (*.csv)"),
                "Their surveyed coordinates and heights, for 'Gravity stations'.",
            ),
            p.explained(p.raster_output("DEM", "DEM"), "Cells of 40 m, for 'Gravity anomaly'."),
            p.explained(
                p.raster_output("Wider DEM", "REGIONAL_DEM"), "Cells of 1 km, out to 180 km."
            ),
            p.explained(
                p.raster_output("True anomaly", "TRUTH", optional=True),
                "The complete Bouguer anomaly that the survey should give.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.modelling.gravity_survey import BASE, make_gravity_survey
        from ...surveys.gravity.practice_files import meter_file, positions_file

        survey = make_gravity_survey(job.whole("SEED"))
        job.out.results["BASE_GRAVITY"] = gravity = round(float(survey.gravity[0]), 3)
        job.info(f"Gravity at the station {BASE} is {gravity:.3f} mGal.")
        job.out.text("OUTPUT", meter_file(survey))
        job.out.text("POSITIONS", positions_file(survey))
        _write(job, "REGIONAL_DEM", survey.regional, "m")
        _write(job, "DEM", survey.dem, "m")
        if job.out.wanted("TRUTH"):
            _write(job, "TRUTH", survey.truth, "mGal")


def _write(job: Job, name: str, grid: Grid, unit: str) -> None:
    import numpy as np

    from ....algorithms.modelling.raw_survey import degrees
    from ...grids.formats.crs_text import epsg_crs
    from ...grids.georeference import Georeference

    size = grid.shape[0]
    (west, east), (south, north) = degrees(*[np.array([-0.5, 0.5]) * size * grid.cell_size] * 2)
    transform = west, (east - west) / size, 0, north, 0, (south - north) / size
    place = Georeference(transform, epsg_crs(4326), grid.shape)
    job.out.raster(grid, unit, Style.FIELD, name=name, place=place)
