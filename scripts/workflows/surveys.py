"""From a magnetometer's file to a grid."""

from __future__ import annotations

from potential_fields.processing_provider.run import parameters as p
from potential_fields.processing_provider.toolbox.surveys.base import (
    WHERE_POSSIBLE,
    base_station,
    survey_file,
)
from potential_fields.processing_provider.toolbox.surveys.import_survey import format_choice

from .builder import Source, Workflow

_FORMATS = ("DATE_FORMAT", "TIME_FORMAT", "POSITION_FORMAT")
_STEPS = {
    "DESPIKE": "Replaces single wild readings, and those where the sensor lost its lock.",
    "COMPENSATE": "Takes off an aircraft's own field. The file must hold a fluxgate's components.",
    "LAG": "Moves the readings back by the delay that neighbouring lines show.",
    "IGRF": "Takes off the Earth's main field, which leaves the anomaly.",
    "HEADING": "Evens out the levels of lines that were flown in opposite directions.",
    "LEVEL": "Makes the lines agree with the tie lines where they cross.",
    "MICROLEVEL": "Takes the last stripes along the lines off the grid.",
}


def unset(parameter: p.Parameter) -> p.Parameter:
    """Optional and without a default, so that the step's own default holds."""
    parameter.setDefaultValue(None)
    return p.added(parameter)


def survey_to_grid() -> Workflow:
    w = Workflow(
        "Survey to grid",
        "Takes a magnetometer's or a contractor's file to a clean grid. It imports the readings, "
        "applies each correction that is ticked and that the data allow, grids them and takes off "
        "the last stripes. It warns of each step that it had to leave out, and also gives the "
        "corrected readings and a report on their quality. For a calibration flight or other "
        "settings, open a copy in the modeler.",
    )
    file, crs, date, zone = survey_file()
    value = p.explained(
        p.text("VALUE_COLUMN", "Column of values, or automatic"),
        "The title of the column with the magnetic field, where the file has several.",
    )
    given = {d.name(): w.ask(d) for d in (file, value, crs, date, unset(zone))}
    given |= {role: w.ask(p.advanced(format_choice(role[:-7]))) for role in _FORMATS}
    base_file, base_zone, _ = base_station("Base station's file")
    base = {d.name(): w.ask(d) for d in (base_file, unset(base_zone))}

    def when(name: str, label: str, default: bool = True) -> Source:
        w.ask(p.explained(p.flag(name, label, default), _STEPS[name]))
        # A shell sends "false" as text, which an expression would take for true.
        return Source.fromExpression(
            f"if(lower(to_string(coalesce(@{name}, {int(default)}))) in ('1', 'true'), 1, 2)"
        )

    readings = w.step("import", "importsurvey", (0, 0), **given)
    w.step(
        "quality",
        "surveyquality",
        (2, 0),
        more={"Quality report": "REPORT"},
        INPUT=readings,
        **base,
    )
    for row, (name, algorithm, choice, inputs) in enumerate(
        [
            ("despike", "despike", when("DESPIKE", "Remove spikes"), {}),
            ("aircraft", "compensation", when("COMPENSATE", "Compensate manoeuvres", False), {}),
            ("diurnal", "diurnalcorrection", WHERE_POSSIBLE, base),
            ("lag", "lagcorrection", when("LAG", "Correct the lag"), {}),
            ("igrf", "igrfpoints", when("IGRF", "Remove the IGRF"), {"DATE": given["DATE"]}),
            ("heading", "headingcorrection", when("HEADING", "Correct the heading error"), {}),
            ("level", "tielinelevelling", when("LEVEL", "Level to the tie lines"), {}),
        ],
        1,
    ):
        readings = w.step(name, algorithm, divmod(row, 5), INPUT=readings, WHEN=choice, **inputs)
    last = when("MICROLEVEL", "Microlevel")
    cell = w.ask(
        p.explained(
            p.automatic("CELL_SIZE", "Cell size (m)"), "By default a quarter of the line spacing."
        )
    )
    w.step("save", "savereadings", (2, 2), "Corrected readings", INPUT=readings)
    grid = w.step("grid", "gridpoints", (1, 3), INPUT=readings, CELL_SIZE=cell, DATE=given["DATE"])
    w.step("microlevel", "microlevel", (1, 4), "Grid", INPUT=grid, WHEN=last)
    return w


WORKFLOWS = (survey_to_grid,)
