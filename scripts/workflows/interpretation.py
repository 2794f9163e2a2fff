"""From a grid to its edges, structures and depths."""

from __future__ import annotations

from typing import Any

from potential_fields.processing_provider import compat
from potential_fields.processing_provider.run import parameters as p

from .builder import Source, Workflow


def magnetic_lineaments() -> Workflow:
    w = Workflow(
        "Magnetic lineaments",
        "Finds faults in a magnetic survey and compares them with mapped ones, if you have any. "
        "It reduces to the pole, continues upward, applies the improved theta map, and traces "
        "its ridges. Give the field's angles or the survey's date. Two or three cells suit both "
        "the height and the tolerance.",
    )
    pole = w.pole_reduction()
    height = w.ask(p.number("HEIGHT", "Upward continuation (m)", 100.0, 0))
    faults = w.ask(p.features("REFERENCE", "Mapped faults", [compat.LINES, compat.POLYGONS], True))
    tolerance = w.ask(p.number("TOLERANCE", "Tolerance (m)", 250.0, 0))
    upward = w.step("upward", "upwardcontinuation", (0, 1), INPUT=pole, HEIGHT=height)
    theta = w.step("theta", "improvedtheta", (0, 2), "Improved theta", INPUT=upward)
    lines = w.step("lines", "lineaments", (0, 3), INPUT=theta, FEATURE=0)
    w.step(
        "compare",
        "comparefaults",
        (0, 4),
        "Compared with faults",
        INPUT=lines,
        REFERENCE=faults,
        TOLERANCE=tolerance,
    )
    return w


def basement_edges() -> Workflow:
    w = Workflow(
        "Basement edges",
        "Tells deep edges from shallow ones in a magnetic survey. It reduces to the pole, then "
        "maps TAHG and its edge points at survey height and continued upward. Edges that last at "
        "height belong to the basement: they are the large green points, over small blue ones. "
        "Give the field's angles or the survey's date.",
    )
    pole = w.pole_reduction()
    height = w.ask(p.number("HEIGHT", "Upward continuation (m)", 500.0, 0))
    upward = w.step("upward", "upwardcontinuation", (1, 1), INPUT=pole, HEIGHT=height)
    for column, (name, source, where) in enumerate(
        [("low", pole, "at survey height"), ("high", upward, "continued upward")]
    ):
        tahg = w.step(
            f"{name}_tahg", "tahg", (column, 2), f"TAHG {where}", f"TAHG {where}", INPUT=source
        )
        w.step(
            f"{name}_points",
            "edgepoints",
            (column, 3),
            f"Edge points {where}",
            f"Edge points {where}",
            INPUT=tahg,
            # A true edge comes near TAHG's top of 1.57, and ripple does not.
            THRESHOLD=1.3 if name == "low" else 1.1,
        )
    return w


def gravity_edges_and_depths() -> Workflow:
    w = Workflow(
        "Gravity edges and depths",
        "Outlines the bodies of a gravity survey and estimates their depth. It traces their "
        "contacts, and maps the phase congruency of the edge consensus, since that of the field "
        "itself marks single stations. The depths of the contacts are fitted along their outlines, "
        "with a range. Those of compact bodies, which have no long edge, come from Euler "
        "deconvolution. Both are cut to your area, if you give one. On a noisy grid, continue "
        "upward by two or three cells for the Euler depths.",
    )
    grid = w.ask(p.raster("INPUT", "Gravity grid"))
    area = w.ask(p.features("AREA", "Area of interest", [compat.POLYGONS], True))
    upward = w.ask(p.number("UPWARD", "Continue upward for the depths (m)", 0.0, 0))
    window = w.ask(p.number("WINDOW", "Euler window (cells, odd)", 11, 3))
    edges = w.step("edges", "edgeconsensus", (2, 0), INPUT=grid)
    w.step("phase", "phasecongruency", (2, 1), "Phase congruency", INPUT=edges)
    w.step("outlines", "structures", (2, 2), "Outlines", INPUT=grid, FIELD_TYPE=0)
    # Traced again, since a run that does not ask for the Outlines gets none to pass on.
    lines = w.step("lines", "structures", (1, 0), INPUT=grid, FIELD_TYPE=0)
    tops = w.step("tops", "profiledepth", (1, 1), INPUT=grid, LINES=lines, FIELD_TYPE=0)
    euler = {"FIELD_TYPE": 0, "SOURCE": 1, "UPWARD": upward, "WINDOW": window}
    bodies = w.step("euler", "euler", (0, 0), INPUT=grid, **euler)
    # A contact's index is −1 and a thin step's 0, and there Euler's depth is not that of the top.
    compact = w.step(
        "compact",
        "native:extractbyexpression",
        (0, 1),
        label="Compact bodies",
        INPUT=bodies,
        EXPRESSION='"si" > 1.5',
    )
    depths = w.step("both", "native:mergevectorlayers", (0, 2), LAYERS=[compact, tops])
    w.step("style", "stylebydepth", (0, 3), "Depths in the area", INPUT=depths, AREA=area)
    return w


def balanced_edges() -> Workflow:
    w = Workflow(
        "Balanced edges",
        "Shows shallow and deep edges with a like amplitude. It applies the Hilbert balance to "
        "the tilt and to the profile curvature of gravity, or of magnetics reduced to the pole. "
        "The edge lies at zero in both.",
    )
    grid, upward = (
        w.ask(p.raster("INPUT", "Gravity or pole-reduced magnetic grid")),
        w.ask(p.upward()),
    )
    for column, (name, algorithm) in enumerate(
        [("tilt", "tiltangle"), ("curvature", "profilecurvature")]
    ):
        image = w.step(name, algorithm, (column, column), INPUT=grid, UPWARD=upward)
        w.step(
            f"balanced_{name}",
            "hilbertbalance",
            (column, 2),
            f"Balanced {name}",
            f"Balance the {name}",
            INPUT=image,
        )
    return w


def _interpretation(w: Workflow, field: Source, row: int, **settings: Any) -> Workflow:
    bar = {"Colour bar": "COLOUR_BAR"}
    w.step("shade", "colourshade", (1, row), "Shaded map", more=bar, INPUT=field)
    lines = w.step("structures", "structures", (0, row + 1), "Structures", INPUT=field, **settings)
    w.step("depths", "profiledepth", (0, row + 2), "Depths", INPUT=field, LINES=lines, **settings)
    return w


def interpret_a_magnetic_survey() -> Workflow:
    w = Workflow(
        "Interpret a magnetic survey",
        "Takes a magnetic grid to a shaded map, its contacts, dykes and faults, and their depths. "
        "It reduces to the pole first: give the survey's date or the field's angles, unless the "
        "grid was made here from dated readings. Depths are below the sensor unless you give its "
        "height. To print, give Map sheet the reduced grid, the structures and the depths.",
    )
    pole = w.pole_reduction("Reduced to pole")
    height = w.ask(p.added(p.sensor_height()))
    return _interpretation(w, pole, 1, SENSOR_HEIGHT=height)


def interpret_a_gravity_survey() -> Workflow:
    w = Workflow(
        "Interpret a gravity survey",
        "Takes a grid of the Bouguer or residual anomaly to a shaded map, its contacts and faults, "
        "and their depths and dips. Depths are those of the top edges, below the sensor unless you "
        "give its height. On a basin's broad margin, expect a wide range and no dip.",
    )
    grid, height = w.ask(p.raster("INPUT", "Gravity grid")), w.ask(p.added(p.sensor_height()))
    return _interpretation(w, grid, 0, FIELD_TYPE=0, SENSOR_HEIGHT=height)


WORKFLOWS = (
    magnetic_lineaments,
    basement_edges,
    gravity_edges_and_depths,
    balanced_edges,
    interpret_a_magnetic_survey,
    interpret_a_gravity_survey,
)
