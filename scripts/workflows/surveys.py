"""From a magnetometer's file to a grid."""

from __future__ import annotations

from potential_fields.processing_provider.run import parameters as p

from .builder import Source, Workflow


def survey_to_grid() -> Workflow:
    w = Workflow(
        "Survey to grid",
        "Takes a magnetometer's or a contractor's file to a clean grid. It imports the readings, "
        "applies each correction that is ticked and that the data allow, grids them and takes off "
        "the last stripes. Read the log for what each step did. For a calibration flight or other "
        "settings, open a copy in the modeler.",
    )
    source = [
        p.file("INPUT", "Survey's file"),
        p.text("VALUE_COLUMN", "Column of values, or automatic"),
        p.crs("CRS of the file, or automatic"),
        p.text("DATE", "Date if unclear, such as 2024-06-30"),
        p.number("UTC_OFFSET", "Hours that its clock is ahead of UTC", None, -24, 24, True),
    ]
    given = {definition.name(): w.ask(definition) for definition in source}
    base = {
        "BASE": w.ask(p.file("BASE", "Base station's file", optional=True)),
        "BASE_UTC_OFFSET": w.ask(
            p.number(
                "BASE_UTC_OFFSET",
                "Hours that the base is ahead of UTC",
                None,
                -24,
                24,
                True,
            )
        ),
    }

    def when(name: str, label: str, default: bool = True) -> Source:
        w.ask(p.flag(name, label, default))
        # A shell sends "false" as text, which an expression would take for true.
        return Source.fromExpression(
            f"if(lower(to_string(coalesce(@{name}, {int(default)}))) in ('1', 'true'), 1, 2)"
        )

    has_base = Source.fromExpression("if(length(@BASE) > 0, 0, 2)")
    readings = w.step("import", "importsurvey", (0, 0), **given)
    for row, (name, algorithm, choice, inputs) in enumerate(
        [
            ("despike", "despike", when("DESPIKE", "Remove spikes"), {}),
            ("aircraft", "compensation", when("COMPENSATE", "Compensate manoeuvres", False), {}),
            ("diurnal", "diurnalcorrection", has_base, base),
            ("lag", "lagcorrection", when("LAG", "Correct the lag"), {}),
            ("igrf", "igrfpoints", when("IGRF", "Remove the IGRF"), {"DATE": given["DATE"]}),
            ("heading", "headingcorrection", when("HEADING", "Correct the heading error"), {}),
            ("level", "tielinelevelling", when("LEVEL", "Level to the tie lines"), {}),
        ],
        1,
    ):
        readings = w.step(name, algorithm, divmod(row, 5), INPUT=readings, WHEN=choice, **inputs)
    last = when("MICROLEVEL", "Microlevel")
    cell = w.ask(p.automatic("CELL_SIZE", "Cell size (m)"))
    grid = w.step("grid", "gridpoints", (1, 3), INPUT=readings, CELL_SIZE=cell, DATE=given["DATE"])
    w.step("microlevel", "microlevel", (1, 4), "Grid", INPUT=grid, WHEN=last)
    return w


WORKFLOWS = (survey_to_grid,)
