"""From a gravimeter's file to a grid."""

from __future__ import annotations

from potential_fields.processing_provider.run import parameters as p
from potential_fields.processing_provider.toolbox.gravity import anomaly, stations

from .builder import Source, Workflow


def gravimeter_to_grid() -> Workflow:
    w = Workflow(
        "Gravimeter to grid",
        "Takes a gravimeter's file to a grid of the Bouguer anomaly. It corrects the tide and the "
        "drift, joins the stations' positions, reduces them, with a terrain correction if you give "
        "a DEM, and grids them. Read the log and both reports. For several files or known "
        "stations, run the steps of the Gravity group one by one.",
    )

    def ask(*definitions: p.Parameter) -> dict[str, Source]:
        return {definition.name(): w.ask(definition) for definition in definitions}

    file = ask(
        p.explained(
            p.file("INPUT", "Gravimeter's file"),
            "As a Scintrex CG-3, CG-5 or CG-6, or a Burris, wrote it.",
        ),
        p.explained(
            p.number("UTC_OFFSET", "Clock's hours from UTC, or automatic", None, -24, 24, True),
            "Give it only if the meter's clock was on local time and the meter was not told so.",
        ),
    )
    network = ask(stations.positions(), stations.positions_crs(), *stations.base_station())
    ground = ask(*anomaly.dems(), anomaly.density())
    cell = ask(
        p.explained(
            p.automatic("CELL_SIZE", "Cell size (m)"),
            "By default, a third of the distance between stations.",
        )
    )
    readings = w.step("import", "importsurvey", (0, 0), **file)
    # Of this step only the report is kept, since the next copies its stations.
    drift = "Report on the drift"
    observed = w.step(
        "stations",
        "gravitystations",
        (0, 1),
        drift,
        more={drift: "REPORT"},
        INPUT=readings,
        **network,
    )
    reduced = w.step(
        "anomaly",
        "gravityanomaly",
        (0, 3),
        "Stations",
        more={"Report on the anomaly": "REPORT"},
        INPUT=observed,
        **ground,
    )
    w.step("grid", "gridpoints", (0, 5), "Bouguer anomaly", INPUT=reduced, METHOD=0, **cell)
    return w


WORKFLOWS = (gravimeter_to_grid,)
