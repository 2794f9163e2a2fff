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
            "Estimate": "Each line's anomalies are matched to those of both its neighbours, so an "
            "oblique strike is not mistaken for a lag. A lag of up to about 3 s is found, and is "
            "applied only if it is four times its own uncertainty. Where the readings have no "
            "times, it is found as a distance.",
            "Output": "A copy of the readings with the points moved. The field lag holds the "
            "seconds, and the field offset the metres.",
        },
    )
    result = "Lag corrected"
    number_outputs = (("LAG", "Lag (s)"),)

    def own_parameters(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.automatic("LAG", "Lag (s)", -600, 600),
                "How much later each value is logged than it was sensed. If left empty, it is "
                "measured from neighbouring lines that run opposite ways.",
            ),
            p.explained(
                p.number("OFFSET", "Sensor's distance behind the antenna (m)", 0.0, -1e4, 1e4),
                "How far the sensor trails the GPS antenna along the track, as on a tow cable. It "
                "is negative for a sensor ahead of the antenna.",
            ),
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
        "Takes off the small level that depends on the direction of travel, and leaves the "
        "survey's mean as it was. A heading error draws stripes where neighbouring lines run "
        "opposite ways.",
        {
            "Input": f"{READINGS} Correct the diurnal variation and the lag first.",
            "Without a clover-leaf": "The levels are measured where lines cross and between "
            "neighbouring lines, in quiet ground. Each is applied only if it stands out from the "
            "lines' own errors. A large level that all the tie lines share is left for 'Tie-line "
            "levelling'.",
            "Output": record_help("heading"),
        },
    )
    result = "Heading corrected"

    def own_parameters(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.features("CALIBRATION", "Clover-leaf flight", [compat.POINTS], optional=True),
                "Straight passes over one point in each direction, imported and corrected as the "
                "survey was. If left empty, the error is measured from the survey's own lines.",
            )
        ]

    def correct(self, job: Job) -> PointRows:
        from ....algorithms.surveys.corrections.heading import heading_error

        survey, flight = read_survey(job), None
        if job.raw("CALIBRATION") is not None:
            flight = read_survey(job, "CALIBRATION", frame=survey.frame).readings
        error = heading_error(survey.readings, flight, survey.unit)
        return survey.corrected({"heading": error}, error)


class TieLineLevelling(Correction):
    about = About(
        "tielinelevelling",
        "Tie-line levelling",
        Group.SURVEYS,
        "leveling,levelling,tie lines,crossover,intersections,mistie,x2sys",
        "Takes a level, a slope or a gentle curve off each line and tie, so that they agree where "
        "they cross. A line moves only as far as the readings ask, so level lines stay level.",
        {
            "Input": f"{READINGS} Some lines must cross, at 20° or more.",
            "Method": "Lines are compared where they cross and with their neighbours, mostly in "
            "quiet ground. A tilt that lines and ties share does not show at the crossings, so it "
            "is settled by the times of the readings, as a drift, or else is left alone. The "
            "flight lines keep their mean.",
            "Output": record_help("level"),
        },
    )
    result = "Levelled"

    def own_parameters(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.automatic("ORDER", "Order of each line's curve", 0, 3, whole=True),
                "0 takes a level off each line, 1 a slope too, and 2 or 3 a curve. If left empty, "
                "a slope or a curve is taken only where the readings clearly ask for it.",
            )
        ]

    def further_outputs(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.vector_output("Crossings", compat.POINTS, "CROSSINGS", optional=True),
                "A point where each line crosses a tie, with their names and their difference "
                "(line less tie) before and after levelling.",
            ),
            p.explained(
                p.report(),
                "Maps of the differences at the crossings before and after, and the level taken "
                "off each line.",
            ),
        ]

    def correct(self, job: Job) -> PointRows:
        import numpy as np

        from ....algorithms.surveys.corrections.levelling import level_lines
        from ...reports.surveys import levelling_report
        from ...vectors.point_rows import PointRows

        survey = read_survey(job)
        found = level_lines(survey.readings, job.optional_whole("ORDER"), survey.unit)
        if job.out.wanted("CROSSINGS"):
            crossings, names = found.crossings, np.array(survey.names, object)
            line, tie = names[crossings.line]
            fields = {"line": line, "tie": tie, "before": crossings.misfit, "after": found.after}
            rows = PointRows(survey.from_frame(crossings.x, crossings.y), survey.layer.crs, fields)
            job.out.point_rows(rows, styles.graduated_points("after", found.after, 2), "CROSSINGS")
        if job.out.wanted("REPORT"):
            job.out.report(levelling_report(job, survey, found))
        return survey.corrected({"level": found.level}, found.level)
