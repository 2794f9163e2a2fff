"""From a grid to its edges, structures and depths."""

from __future__ import annotations

from typing import Any

from potential_fields.processing_provider import compat
from potential_fields.processing_provider.run import parameters as p

from .builder import Source, Workflow

_GRAVITY_HELP = "A Bouguer or residual anomaly in mGal. Gaps and any CRS are fine."
_SENSOR_HELP = (
    "It is taken off the depths, so that they are below the ground. With 0 they are below the "
    "sensor."
)


def standard_images() -> Workflow:
    w = Workflow(
        "Standard images",
        "Makes the four usual images of a magnetic survey in one go. They are the field reduced to "
        "the pole, its first vertical derivative, its tilt angle, and the analytic signal. The "
        "analytic signal is that of the grid as you give it, so it still holds where remanence or "
        "a low latitude spoils the other three. Give the survey's date or the field's angles, "
        "unless the grid was made here from dated readings.",
    )
    pole = w.pole_reduction("Reduced to pole")
    w.step("vertical", "derivative", (0, 1), "First vertical derivative", INPUT=pole)
    w.step("tilt", "tiltangle", (1, 1), "Tilt angle", INPUT=pole)
    grid = Source.fromModelParameter("INPUT")
    w.step("signal", "analyticsignal", (1, 0), "Analytic signal", INPUT=grid)
    return w


def magnetic_lineaments() -> Workflow:
    w = Workflow(
        "Magnetic lineaments",
        "Finds faults in a magnetic survey and compares them with mapped ones, if you have any. "
        "It reduces to the pole, continues upward, applies the improved theta map, and traces "
        "its ridges. Give the survey's date or the field's angles.",
    )
    pole = w.pole_reduction()
    height = w.ask(
        p.number("HEIGHT", "Continue upward by (m)", 100.0, 0),
        "This quietens noise before the lines are traced. Two or three cells suit most grids.",
    )
    faults = w.ask(
        p.features("REFERENCE", "Mapped faults", [compat.LINES, compat.POLYGONS], True),
        "Lines, or polygons whose outlines are used. Without them, every line is marked as new.",
    )
    tolerance = w.ask(
        p.number("TOLERANCE", "Greatest distance from a mapped fault (m)", 250.0, 0),
        "A line within this distance of a mapped fault counts as that fault. Two or three cells "
        "suit most grids.",
    )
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
        "maps edges with the tilt of the horizontal gradient (TAHG), at survey height and "
        "continued upward. Edges that still show higher up are deep, and likely in the basement: "
        "they are the large green points, over small blue ones. Give the survey's date or the "
        "field's angles.",
    )
    pole = w.pole_reduction()
    height = w.ask(
        p.number("HEIGHT", "Continue upward for the deep edges by (m)", 500.0, 0),
        "The higher you go, the more the shallow sources fade. Start with about the depth that "
        "you expect of the basement.",
    )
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
        "contacts as lines, and makes an image in which weak and strong edges show alike (the "
        "phase congruency of several edge filters together). The depths of the contacts are "
        "fitted along those lines, each with a range. Those of compact bodies, which have no long "
        "edge, come from Euler deconvolution. All depths are below the stations.",
    )
    grid = w.ask(p.raster("INPUT", "Gravity grid"), _GRAVITY_HELP)
    area = w.ask(
        p.features("AREA", "Area of interest", [compat.POLYGONS], True),
        "Only the depths inside these polygons are kept. The lines and the image are not cut.",
    )
    upward = w.ask(
        p.number("UPWARD", "Continue upward for the Euler depths by (m)", 0.0, 0),
        "On a noisy grid, give two or three cells. The height is taken off the depths again.",
    )
    window = w.ask(
        p.number("WINDOW", "Width of the Euler window (cells, odd)", 11, 3),
        "It should hold one anomaly and no more. Widen it for deeper bodies.",
    )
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
        "Shows shallow and deep edges equally strongly. It applies the Hilbert balance to "
        "the tilt and to the profile curvature of gravity, or of magnetics reduced to the pole. "
        "In both images, edges lie where the result is zero.",
    )
    grid = w.ask(
        p.raster("INPUT", "Gravity or pole-reduced magnetic grid"),
        "Reduce magnetics to the pole first, or the edges will lie beside their sources.",
    )
    upward = w.ask(p.upward(), "If the images are speckled, give one to three cells.")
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
    height = w.ask(p.added(p.sensor_height()), _SENSOR_HELP)
    return _interpretation(w, pole, 1, SENSOR_HEIGHT=height)


def interpret_a_gravity_survey() -> Workflow:
    w = Workflow(
        "Interpret a gravity survey",
        "Takes a grid of the Bouguer or residual anomaly to a shaded map, its contacts and faults, "
        "and their depths and dips. Depths are those of the top edges, below the sensor unless you "
        "give its height. On a basin's broad margin, expect a wide range and no dip.",
    )
    grid = w.ask(p.raster("INPUT", "Gravity grid"), _GRAVITY_HELP)
    height = w.ask(p.added(p.sensor_height()), _SENSOR_HELP)
    return _interpretation(w, grid, 0, FIELD_TYPE=0, SENSOR_HEIGHT=height)


WORKFLOWS = (
    standard_images,
    magnetic_lineaments,
    basement_edges,
    gravity_edges_and_depths,
    balanced_edges,
    interpret_a_magnetic_survey,
    interpret_a_gravity_survey,
)
