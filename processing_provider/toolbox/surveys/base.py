"""What the algorithms on readings share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ....algorithms.core.errors import NotApplicable
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import Algorithm

if TYPE_CHECKING:
    import numpy as np

    from ...run.job import Job
    from ...surveys.layer import Frame, SurveyLayer
    from ...vectors.point_rows import PointRows

READINGS = (
    "Readings from 'Import survey', or any point layer, whose fields are found by their names or "
    "chosen under the advanced parameters."
)
ALWAYS, WHERE_POSSIBLE, NEVER = range(3)
# Peak memory, a little above what `make bench-surveys` measures.
BYTES_PER_READING = 330


def record_help(field: str) -> str:
    return (
        f"A copy of the readings in which value is corrected, {field} holds what was taken off, "
        "and raw is kept."
    )


def readings_input(label: str = "Readings") -> p.Parameter:
    return p.features("INPUT", label, [compat.POINTS])


def field_choices(*roles: str) -> list[p.Parameter]:
    return [
        p.advanced(p.field(f"{role.upper()}_FIELD", f"{role.capitalize()} field, or automatic"))
        for role in roles or ("value", "line", "time")
    ]


def base_station(label: str) -> list[p.Parameter]:
    return [
        p.file("BASE", label, optional=True),
        p.number("BASE_UTC_OFFSET", "Hours that the base is ahead of UTC", 0.0, -24, 24),
        p.advanced(p.text("BASE_COLUMN", "Base station's column, or automatic")),
    ]


def when() -> p.Parameter:
    options = ("Always", "Where the data allow it", "Never: pass the input on, as in a model")
    return p.advanced(p.choice("WHEN", "Apply this step", options))


def read_survey(
    job: Job,
    name: str = "INPUT",
    extra: Sequence[str] = (),
    frame: Frame | None = None,
    timed: bool = True,
) -> SurveyLayer:
    from ...memory import require_bytes
    from ...surveys.layer import Chosen, SurveyLayer

    layer = job.point_layer(name)
    count = layer.source.featureCount()
    require_bytes(
        count * BYTES_PER_READING, f"A survey of {count:,} readings", "Split it into blocks."
    )
    declared = job.algorithm.parameterDefinition
    given = [
        job.text(n) if declared(n) else None for n in ("VALUE_FIELD", "LINE_FIELD", "TIME_FIELD")
    ]
    if name == "INPUT":
        job.out.subject = layer.name.split(" – ")[-1]
    else:
        given = [
            title if title and layer.fields.lookupField(title) >= 0 else None for title in given
        ]
    return SurveyLayer(layer, Chosen(*given), job.context.transformContext(), extra, frame, timed)


def read_base_station(job: Job, survey: SurveyLayer) -> tuple[np.ndarray, np.ndarray] | None:
    from ...surveys.importing import read_base

    if (path := job.file("BASE")) is None:
        return None
    survey.readings.require_time("a base station")
    time, value, files = read_base(
        path, job.text("BASE_COLUMN"), job.number("BASE_UTC_OFFSET"), survey.readings
    )
    job.out.protect(files)
    return time, value


def write_readings(job: Job, rows: PointRows) -> None:
    import numpy as np

    values = rows.columns["value"]
    size = 0.9 if len(rows) > 5000 else 2.0
    job.out.point_rows(
        rows, styles.graduated_points("value", values[np.isfinite(values)], size, cased=size > 1)
    )


class Correction(Algorithm):
    """Copies the readings with `value` changed."""

    result = "Corrected readings"

    def own_parameters(self) -> list[p.Parameter]:
        return []

    def further_outputs(self) -> list[p.Parameter]:
        return []

    def correct(self, job: Job) -> PointRows:
        raise NotImplementedError

    def declare(self) -> list[p.Parameter]:
        return [
            readings_input(),
            *self.own_parameters(),
            *field_choices(),
            when(),
            p.vector_output(self.result, compat.POINTS),
            *self.further_outputs(),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        choice = job.choice("WHEN")
        try:
            if choice != NEVER:
                write_readings(job, self.correct(job))
                return
        except NotApplicable as error:
            if choice == ALWAYS:
                raise
            job.warn(f"'{self.displayName()}' was left out. {error}")
        job.out.skip_further_outputs()
        if not job.out.pass_on(job.whole_layer("INPUT")):
            write_readings(job, read_survey(job).corrected({}, np.zeros(1)))
