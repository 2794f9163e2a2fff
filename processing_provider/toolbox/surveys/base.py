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
    from ...vectors.point_layer import PointLayer
    from ...vectors.point_rows import PointRows

READINGS = (
    "Readings from 'Import survey', or any point layer, whose fields are found by their names or "
    "chosen under the advanced parameters."
)
ALWAYS, WHERE_POSSIBLE, NEVER = range(3)
_FIELDS = {
    "value": "The field with the measured values.",
    "line": "The field that names each reading's line.",
    "time": "The field with each reading's time.",
}
# Peak memory, a little above what `make bench-surveys` measures.
BYTES_PER_READING = 330


def record_help(field: str) -> str:
    return (
        f"A copy of the readings in which value is corrected, {field} holds what was taken off, "
        "and raw is kept."
    )


def readings_input(label: str = "Readings") -> p.Parameter:
    return p.explained(
        p.features("INPUT", label, [compat.POINTS]),
        "The result of 'Import survey' or of a correction, or any point layer of readings. Those "
        "whose field rejected is 1 take no part.",
    )


def field_choices(*roles: str) -> list[p.Parameter]:
    return [
        p.explained(
            p.advanced(
                p.field(f"{role.upper()}_FIELD", f"{role.capitalize()} field, or automatic")
            ),
            f"{_FIELDS[role]} It is needed only for a layer that 'Import survey' did not make.",
        )
        for role in roles or _FIELDS
    ]


def survey_file() -> list[p.Parameter]:
    """The file, its CRS, its date and its time zone."""
    return [
        p.explained(
            p.file("INPUT", "Survey's file"),
            "The instrument's dump, or the contractor's table or database, as you received it.",
        ),
        p.explained(
            p.crs("CRS of the file, or automatic"),
            "Needed for eastings and northings, unless the file names it. Degrees are taken as "
            "WGS 84.",
        ),
        p.explained(
            p.text("DATE", "Date if unclear, such as 2024-06-30"),
            "The first day of the survey, where the file has no dates. Where its dates can be read "
            "in several ways, any day of the survey settles which.",
        ),
        p.explained(
            p.number("UTC_OFFSET", "Time zone of the file (hours from UTC)", 0.0, -24, 24),
            "For a clock set to local time: 10 in Brisbane, or −5 in Lima. A zone that the file "
            "states is used instead.",
        ),
    ]


def base_station(label: str) -> list[p.Parameter]:
    return [
        p.explained(
            p.file("BASE", label, optional=True),
            "The record of a magnetometer that stood still during the survey, or an observatory's "
            "in IAGA-2002.",
        ),
        p.explained(
            p.number("BASE_UTC_OFFSET", "Time zone of the base (hours from UTC)", 0.0, -24, 24),
            "For a base station whose clock was set to local time: 10 in Brisbane, or −5 in Lima.",
        ),
        p.explained(
            p.advanced(p.text("BASE_COLUMN", "Base station's column, or automatic")),
            "The title or the number of the column with the base station's field.",
        ),
    ]


def when() -> p.Parameter:
    options = ("Always", "Where the data allow it", "Never: pass the input on, as in a model")
    return p.explained(
        p.advanced(p.choice("WHEN", "Apply this step", options)),
        "For use in a model, where a step that the data do not allow should pass its input on "
        "with a warning, rather than stop the run.",
    )


def points_of(job: Job, name: str) -> PointLayer:
    from ...vectors.held_points import held_points

    layer = held_points(job.whole_layer(name)) or job.point_layer(name)
    if name == "INPUT":
        job.out.subject = layer.name.split(" – ")[-1]
    return layer


def read_survey(
    job: Job,
    name: str = "INPUT",
    extra: Sequence[str] = (),
    frame: Frame | None = None,
    timed: bool = True,
) -> SurveyLayer:
    from ...memory import require_bytes
    from ...surveys.layer import Chosen, SurveyLayer

    layer = points_of(job, name)
    count = layer.count
    require_bytes(
        count * BYTES_PER_READING, f"A survey of {count:,} readings", "Split it into blocks."
    )
    declared = job.algorithm.parameterDefinition
    given = [
        job.text(n) if declared(n) else None for n in ("VALUE_FIELD", "LINE_FIELD", "TIME_FIELD")
    ]
    if name != "INPUT":
        given = [
            title if title and layer.fields.lookupField(title) >= 0 else None for title in given
        ]
    return SurveyLayer(layer, Chosen(*given), job.context.transformContext(), extra, frame, timed)


def read_base_station(job: Job, survey: SurveyLayer) -> tuple[np.ndarray, np.ndarray] | None:
    from ...surveys.base_station import read_base

    if (path := job.file("BASE")) is None:
        return None
    survey.readings.require_time("a base station")
    column, zone = job.text("BASE_COLUMN"), job.number("BASE_UTC_OFFSET")
    base = read_base(path, column, zone, survey.readings, survey.middle)
    job.out.protect(base.files)
    return base.time, base.value


def write_readings(job: Job, rows: PointRows, is_last: bool = False) -> None:
    """Unless `is_last`, a workflow may hand them to its next step without writing a layer."""
    import numpy as np

    from ...vectors.held_points import hold, written_out

    if not is_last and (token := hold(rows, job.out.subject)):
        job.context.temporaryLayerStore().addMapLayer(token)
        job.out.results["OUTPUT"] = token.id()
        return
    rows = written_out(rows)
    values = rows.columns["value"]
    size = 0.9 if len(rows) > 5000 else 2.0
    style = styles.graduated_points(
        "value", values[np.isfinite(values)], size, rows.unit, cased=size > 1
    )
    job.out.point_rows(rows, style)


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
            p.explained(
                p.vector_output(self.result, compat.POINTS),
                "A corrected copy of the readings. Give it to the next step.",
            ),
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
        else:
            job.info(f"'{self.displayName()}' was left out, as was asked.")
        job.out.skip_further_outputs()
        if not job.out.pass_on(job.whole_layer("INPUT")):
            write_readings(job, read_survey(job).corrected({}, np.zeros(1)))
