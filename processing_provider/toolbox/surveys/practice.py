"""A raw survey to practise on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job


class SyntheticSurvey(Algorithm):
    about = About(
        "syntheticsurvey",
        "Synthetic raw survey",
        Group.SURVEYS,
        "test data,example,demo,practice,teaching,simulate,raw",
        "Writes the files of an airborne survey with every error that this group corrects, and "
        "the true anomaly to compare with. The same seed gives the same files.",
        {
            "Survey": "51 lines 200 m apart and 6 ties over dykes, faults and a granite, read at "
            "10 Hz on the night of 30 June 2024, across midnight in UTC.",
            "Errors": "Spikes and lost locks, the daily variation, a lag of 0.4 to 1.2 s, a "
            "heading error, the aircraft's own field, the main field, and a level for each line.",
            "Output": "Three CSV files, for 'Import survey' and 'Diurnal correction', and a grid.",
        },
    )
    number_outputs = (("LAG", "True lag (s)"),)

    def declare(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.number("SEED", "Seed", 0, 0, 2**31 - 1),
                "Each number gives other geology and other errors.",
            ),
            p.explained(
                p.file_output("OUTPUT", "Survey's file", "CSV files (*.csv)"),
                "The raw readings, for 'Import survey' or 'Survey to grid'.",
            ),
            p.explained(
                p.file_output("BASE", "Base station's file", "CSV files (*.csv)", optional=True),
                "The record of the daily variation, for 'Diurnal correction'.",
            ),
            p.explained(
                p.file_output(
                    "CALIBRATION", "Calibration flight's file", "CSV files (*.csv)", optional=True
                ),
                "A high flight with manoeuvres. Import it for 'Manoeuvre compensation'.",
            ),
            p.explained(
                p.raster_output("True anomaly", "TRUTH", optional=True),
                "The anomaly without any error, to compare your grid with.",
            ),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.modelling.raw_survey import degrees, make_raw_survey
        from ...grids.formats.crs_text import epsg_crs
        from ...grids.georeference import Georeference
        from ...surveys.practice_files import base_table, flight_table

        survey = make_raw_survey(job.whole("SEED"))
        job.out.results["LAG"] = float(survey.lag)
        job.info(f"The true lag is {survey.lag:.2f} s.")
        job.out.text("OUTPUT", flight_table(survey.survey))
        if job.out.wanted("CALIBRATION"):
            job.out.text("CALIBRATION", flight_table(survey.calibration))
        if job.out.wanted("BASE"):
            job.out.text("BASE", base_table(survey))
        if job.out.wanted("TRUTH"):
            size, half = survey.truth.shape[0], survey.truth.shape[0] * survey.truth.cell_size / 2
            (west, east), (south, north) = degrees(*[np.array([-half, half])] * 2)
            transform = west, (east - west) / size, 0, north, 0, (south - north) / size
            place = Georeference(transform, epsg_crs(4326), survey.truth.shape)
            job.out.raster(survey.truth, "nT", Style.FIELD, name="TRUTH", place=place)
