"""From filter maps to points and lines."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Feature
from ... import compat
from ...display import styles
from ...display.attribute_table import Heading
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..edge_inputs import FEATURES, read_field
from ..mistakes import warn_unless_reduced

if TYPE_CHECKING:
    from ...grids.reader import Raster
    from ...run.job import Job

_IMAGE = (
    "The output of an edge filter or of 'Edge consensus'. This plugin's outputs record whether "
    "their edges are highs, lows or zeros. In any other grid the highs are traced, unless you "
    "choose otherwise."
)
_THRESHOLD = (
    "How strong an edge must be: a value of the input or, for zero crossings, its slope per "
    "metre. The log gives the automatic one. Start from that, and raise it for fewer edges (for "
    "minima, lower it)."
)
_LINE_FIELDS = (
    "length in metres, strike in degrees clockwise from map north (0 to 180), and strength, the "
    "mean of the image along the line"
)


def _image_parameters() -> list[p.Parameter]:
    return [
        *p.input_grid("Edge filter's output", _IMAGE),
        p.explained(
            p.choice("FEATURE", "Edges lie at", (*FEATURES, "Where the input's filter says"), 3),
            "What marks an edge in the input: its highs, its lows, or where it is zero, as in "
            "the tilt. Change it only for a grid from another program.",
        ),
        p.explained(p.automatic("THRESHOLD", "Threshold", -1e12), _THRESHOLD),
    ]


def _feature(job: Job, raster: Raster) -> Feature:
    choice, marked = job.choice("FEATURE"), raster.provenance.feature
    if (marked if choice == len(FEATURES) else choice) == Feature.ZERO:
        slope = Heading("Slope across the zero", "{field}/m")
        job.out.tables.headings.update(value=slope, strength=slope)
    if choice == len(FEATURES):
        chosen = Feature.MAXIMA if marked is None else marked
        traced = FEATURES[chosen].lower()
        job.info(
            f"The input does not say where its edges lie, so its {traced} are traced."
            if marked is None
            else f"The input's {traced} are traced, since its filter marks edges with them."
        )
        return chosen
    if marked not in (None, choice):
        job.warn(
            f"The filter that made '{raster.name}' marks edges with its "
            f"{FEATURES[marked or 0].lower()}, but FEATURE is set to {FEATURES[choice].lower()}."
        )
    return Feature(choice)


def _tell_count(job: Job, count: int, what: str, remedy: str) -> None:
    if count:
        job.info(f"{what.capitalize()} found: {count:,}.")
    else:
        job.warn(f"No {what} were found, so the layer is empty. {remedy}")


class EdgePoints(Algorithm):
    about = About(
        "edgepoints",
        "Edge points",
        Group.INTERPRETATION,
        "maxima,maxspots,Blakely Simpson,peaks,picking,boundary analysis,ridge",
        "Puts a point on every cell of a filter's ridges, placed within the cell. Use Lineaments "
        "to get lines instead.",
        {
            "Input": _IMAGE,
            "Threshold": _THRESHOLD,
            "Fields": "value is the height of the ridge, or the slope across a zero crossing; "
            "score the number of directions, of four, in which the cell is a peak or crosses "
            "zero; strike is in degrees clockwise from map north.",
            "Credit": "Blakely and Simpson 1986.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        score = p.explained(
            p.number("MIN_SCORE", "Minimum score (1 to 4)", 2, 1, 4),
            "A cell is compared with its neighbours in four directions, and must be a peak in "
            "at least this many. 1 keeps the most points, and 4 only isolated peaks.",
        )
        return [
            *_image_parameters(),
            score,
            p.explained(
                p.vector_output("Edge points", compat.POINTS),
                "A point for each cell on an edge, with its strength and strike.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.tracing.edge_points import find_edge_points

        raster = job.read_input()
        found = find_edge_points(
            raster.grid,
            _feature(job, raster),
            job.whole("MIN_SCORE"),
            job.optional_number("THRESHOLD"),
        )
        _tell_count(
            job, found.value.size, "edge points", "Try another THRESHOLD, or lower MIN_SCORE."
        )
        columns = {"value": found.value, "score": found.score, "strike": found.strike}
        job.out.on_top = raster.provenance.includes("upwardcontinuation")
        style = styles.edge_points(found.value, is_deep=job.out.on_top)
        job.out.points(raster.to_map(found.points), columns, style)


class Lineaments(Algorithm):
    about = About(
        "lineaments",
        "Lineaments",
        Group.INTERPRETATION,
        "faults,contacts,ridges,trace,vectorize,lineament extraction,rose diagram,lines",
        "Traces a filter's ridges as smooth lines, split at junctions and corners. Edge "
        "consensus gives the cleanest input. Nothing is traced within two cells of the survey's "
        "outline or its holes.",
        {
            "Input": _IMAGE,
            "Threshold": f"{_THRESHOLD} A line that reaches it is followed on until it fades "
            "half-way to the background.",
            "Fields": f"{_LINE_FIELDS}.",
            "Report": "A map, and a rose diagram weighted by length.",
        },
    )
    bytes_per_cell = 90
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *_image_parameters(),
            p.explained(
                p.automatic("MIN_LENGTH", "Minimum length (m)"),
                "Shorter lines are left out. Left empty, it is 15 to 30 cells, by the size of the "
                "survey.",
            ),
            p.explained(
                p.automatic("MAX_GAP", "Largest gap to bridge (m)"),
                "Two lines that point at each other are joined across a gap of up to this length. "
                "Left empty, it is 6 cells.",
            ),
            p.explained(
                p.vector_output("Lineaments", compat.LINES),
                "The edges as lines, each with its length, strike and strength.",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.tracing.lineaments import trace_lineaments
        from ...reports.lines import lineament_report

        field = job.field(gives_grid=False)
        raster, feature = field.raster, _feature(job, field.raster)
        threshold, least, gap = map(job.optional_number, ("THRESHOLD", "MIN_LENGTH", "MAX_GAP"))
        found = field.lines(
            lambda grid, length: trace_lineaments(grid, feature, threshold, length, gap),
            least,
            spectral=False,
        )
        _tell_count(
            job, len(found.lines), "lineaments", "Try another THRESHOLD, or lower MIN_LENGTH."
        )
        job.out.lines(found.lines, found.columns(), styles.lines())
        if job.out.wanted("REPORT"):
            job.out.report(lineament_report(job, raster, feature, found))


class Worms(Algorithm):
    about = About(
        "worms",
        "Worms (multiscale edges)",
        Group.INTERPRETATION,
        "worming,multiscale edges,multi-scale edge detection,MSE,dip,upward continuation",
        "Traces the ridges of the horizontal gradient at a series of heights. An edge that "
        "lasts to a great height is a deep or major one, and its worms drift down its dip.",
        {
            "Input": FIELD_INPUT,
            "Fields": f"{_LINE_FIELDS}; and height in metres.",
            "Credit": "Archibald et al. 1999.",
        },
    )
    bytes_per_cell = 100

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.text("HEIGHTS", "Heights (m, with commas), or automatic"),
                "The heights above the survey to continue the field to, such as 100, 200, 400. "
                "Left empty, they double from two cells up to 32, or to a tenth of the survey's "
                "width.",
            ),
            p.padding(),
            p.explained(
                p.vector_output("Worms", compat.LINES),
                "The edges at each height as lines, coloured by that height.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.tracing.worms import trace_worms

        heights = _heights(job.text("HEIGHTS"))
        raster = read_field(job)
        warn_unless_reduced(job, raster)
        found, height = trace_worms(job.spectrum(raster), heights)
        job.out.tables.headings["strength"] = Heading("Horizontal gradient", "{field}/m")
        _tell_count(job, len(found.lines), "worms", "Try lower HEIGHTS.")
        style = styles.lines_by_height(sorted(set(height.tolist())))
        job.out.lines(found.lines, {**found.columns(), "height": height}, style)


def _heights(text: str | None) -> list[float] | None:
    if text is None:
        return None
    # Between semicolons, a comma is a decimal mark.
    words = re.split(r"[;,\s]+", (text.replace(",", ".") if ";" in text else text).strip("[]() ,;"))
    if all(re.fullmatch(r"((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE]\+?\d+)?", word) for word in words):
        return [float(word) for word in words]
    raise InputError(
        f"HEIGHTS is '{text}'. Give metres above the survey, separated by commas and without "
        "units or thousands separators, such as 250, 500, 1000."
    )
