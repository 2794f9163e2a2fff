"""The survey standard's checks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ...vectors.holding import in_a_workflow
from .base import (
    READINGS,
    base_station,
    field_choices,
    read_base_station,
    read_survey,
    readings_input,
)

if TYPE_CHECKING:
    from ...run.job import Job


class SurveyQuality(Algorithm):
    about = About(
        "surveyquality",
        "Survey quality",
        Group.SURVEYS,
        "QC,QA,quality control,fourth difference,noise,storm,flight path,report",
        "Checks a survey against the usual limits, and reports its flight path, its base station "
        "and its worst profiles. Run it on the raw readings, while lines can still be flown again.",
        {
            "Input": READINGS,
            "Checks": "The fourth difference, not divided by 16; spikes, lost locks and gaps; the "
            "base station's cover, and its range in 5 minutes (10 nT) and in 3 hours (70 nT is a "
            "minor storm, 120 nT a major one); spacing and clearance, or else elevation, against "
            "their medians; and the misfit at the crossings.",
            "Limits": "The limit of 1.6 nT suits an aircraft. Geology exceeds it on the ground and "
            "in thinned or rounded data, so raise it there.",
            "Output": "The report, and the flagged readings with their reason.",
            "Credit": "Luyendyk 1997; Reeves 2005.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return [
            readings_input(),
            *base_station("Base station's file"),
            p.explained(
                p.number("FOURTH_LIMIT", "Largest fourth difference (nT)", 1.6, 1e-6),
                "The fourth difference measures the noise from one reading to the next. The "
                "default suits an aircraft; raise it for a ground survey.",
            ),
            *field_choices(),
            p.explained(
                p.added(p.report(optional=False)),
                "A page with each check, the flight path, the base station and the worst profiles.",
            ),
            p.explained(
                p.vector_output("Flagged readings", compat.POINTS, optional=True, by_default=True),
                "The readings that failed a check, each with its reason.",
            ),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.surveys.quality import check_survey
        from ...reports.surveys import quality_report
        from ...vectors.held_points import written_out

        if in_a_workflow() and not job.out.wanted("REPORT"):
            return
        survey = read_survey(job)
        time, field = read_base_station(job, survey) or (None, None)
        quality = check_survey(survey.readings, time, field, job.number("FOURTH_LIMIT"))
        for check in quality.checks:
            (job.warn if check.passed is False else job.info)(f"{check.name}: {check.found}.")
        if job.out.wanted("OUTPUT"):
            flagged = np.flatnonzero(quality.flags)
            reasons = quality.reasons(flagged)
            style = styles.categorized_points("reason", sorted(set(reasons.tolist())))
            job.out.point_rows(written_out(survey.flagged(flagged, {"reason": reasons})), style)
        if job.out.wanted("REPORT"):
            job.out.report(quality_report(job, survey, quality))
