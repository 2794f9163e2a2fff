"""The corrections that compare lines: lag, heading and levelling."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Group
from .base import READINGS, Correction, read_survey, record_help

if TYPE_CHECKING:
    from ...run.job import Job
    from ...vectors.point_rows import PointRows


class LagCorrection(Correction):
    about = About(
        "lagcorrection",
        "Lag correction",
        Group.SURVEYS,
        "parallax,zigzag,herringbone,destagger,layback,delay,offset",
        "Moves each reading back along its track to where the sensor was. A lag draws zigzags on "
        "linear anomalies, because neighbouring lines run opposite ways.",
        {
            "Input": READINGS,
            "Estimate": "A line's anomalies are matched to those of both its neighbours, so an "
            "oblique strike does not count. The lag is applied if it is four times its error. It "
            "is found up to about 3 s, and as a distance where the readings have no times.",
            "Output": "A copy with the points moved. lag holds the seconds, and offset the metres.",
        },
    )
    result = "Lag corrected"
    number_outputs = (("LAG", "Lag (s)"),)

    def own_parameters(self) -> list[p.Parameter]:
        return [
            p.automatic("LAG", "Lag (s)", -600, 600),
            p.number("OFFSET", "Sensor's distance behind the antenna (m)", 0.0, -1e4, 1e4),
        ]

    def correct(self, job: Job) -> PointRows:
        import numpy as np

        from ....algorithms.surveys.corrections.lag import estimate_lag, move_back

        survey, lag, offset = read_survey(job), job.optional_number("LAG"), job.number("OFFSET")
        readings = survey.readings
        if lag is None:
            lag = estimate_lag(move_back(readings, 0, offset)).lag
            if not readings.has_time:
                lag, offset = 0.0, offset + lag
        job.out.results["LAG"] = lag
        records = {"lag": np.array(float(lag)), "offset": np.array(float(offset))}
        return survey.corrected(
            records, np.zeros(1), move_back(readings, lag, offset) if lag or offset else None
        )


class HeadingCorrection(Correction):
    about = About(
        "headingcorrection",
        "Heading correction",
        Group.SURVEYS,
        "clover-leaf,cloverleaf,direction,stripes,destripe,heading error",
        "Takes off a level for each direction of travel, whose mean over the directions is zero. "
        "A heading error draws stripes where neighbouring lines run opposite ways.",
        {
            "Input": f"{READINGS} The calibration is a clover-leaf: straight passes over one "
            "point in each direction, imported and corrected alike.",
            "Without one": "The levels come from the crossings and from neighbouring lines, in "
            "quiet ground, and each is applied only if it stands out of the lines' own scatter. "
            "Correct the diurnal and the lag first.",
            "Output": record_help("heading"),
        },
    )
    result = "Heading corrected"

    def own_parameters(self) -> list[p.Parameter]:
        return [p.features("CALIBRATION", "Clover-leaf", [compat.POINTS], optional=True)]

    def correct(self, job: Job) -> PointRows:
        from ....algorithms.surveys.corrections.heading import heading_error

        survey, flight = read_survey(job), None
        if job.raw("CALIBRATION") is not None:
            flight = read_survey(job, "CALIBRATION", frame=survey.frame).readings
        error = heading_error(survey.readings, flight)
        return survey.corrected({"heading": error}, error)


class TieLineLevelling(Correction):
    about = About(
        "tielinelevelling",
        "Tie-line levelling",
        Group.SURVEYS,
        "leveling,levelling,tie lines,crossover,intersections,mistie,x2sys",
        "Takes a level or a low polynomial off each line and tie, so that they agree where they "
        "cross. A line moves only as far as the evidence asks, so level lines stay level.",
        {
            "Input": f"{READINGS} Some lines must cross, at 20° or more.",
            "Method": "Robust least squares on the crossings and on the steps between "
            "neighbouring lines, both weighted down in steep ground. The likely size of the "
            "lines' and the ties' errors is learnt from the same data, and fixes the free tilt. "
            "The lines keep their mean.",
            "Order": "0 is a level for each line, 1 a slope too, and so on. By default a higher "
            "one is taken only where it cuts the misfit by 30 %.",
            "Output": f"{record_help('level')} The crossings have line, tie, and the misfit (line "
            "less tie) before and after.",
        },
    )
    result = "Levelled"

    def own_parameters(self) -> list[p.Parameter]:
        return [p.automatic("ORDER", "Order of the polynomial", 0, 3, whole=True)]

    def further_outputs(self) -> list[p.Parameter]:
        return [p.vector_output("Crossings", compat.POINTS, "CROSSINGS", optional=True), p.report()]

    def correct(self, job: Job) -> PointRows:
        import numpy as np

        from ....algorithms.surveys.corrections.levelling import level_lines
        from ...reports.surveys import levelling_report
        from ...vectors.point_rows import PointRows

        survey = read_survey(job)
        found = level_lines(survey.readings, job.optional_whole("ORDER"))
        if job.out.wanted("CROSSINGS"):
            crossings, names = found.crossings, np.array(survey.names, object)
            line, tie = names[crossings.line]
            fields = {"line": line, "tie": tie, "before": crossings.misfit, "after": found.after}
            rows = PointRows(survey.from_frame(crossings.x, crossings.y), survey.layer.crs, fields)
            job.out.point_rows(rows, styles.graduated_points("after", found.after, 2), "CROSSINGS")
        if job.out.wanted("REPORT"):
            job.out.report(levelling_report(job, survey, found))
        return survey.corrected({"level": found.level}, found.level)
