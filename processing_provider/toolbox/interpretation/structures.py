"""The structure map, and the raster behind its faults."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Feature, Style
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..edge_inputs import as_field, field_type, is_gravity, read_field
from ..mistakes import checked_sensor_height, warn_unless_reduced

if TYPE_CHECKING:
    from ....algorithms.fourier.spectrum import Spectrum
    from ....algorithms.structures.structure_map import Structures
    from ...grids.reader import Raster
    from ...run.job import Job

_DETAILS = ("Automatic", "Fine", "Regional")
_RED_GREEN_BLUE = ("ridge", "offset", "contact")


class StructureMap(Algorithm):
    about = About(
        "structures",
        "Structure map",
        Group.INTERPRETATION,
        "faults,contacts,dykes,dikes,beds,lineaments,structural interpretation,"
        "tie lines,rose diagram",
        "Draws each contact, dyke, bed and fault once, and says what it is and how sure that is. "
        "Start here: it needs no tuning.",
        {
            "Input": f"{FIELD_INPUT} Give the field itself, not a filter's output.",
            "Kinds": "A contact is a step in the field, drawn at its top edge. A ridge is a thin "
            "high: a dyke or a bed. A trough is a thin low: in magnetics a demagnetised zone or "
            "a reversed dyke, and in gravity a fault zone or a channel. An offset is a fault "
            "that cuts beds or dykes and moves them aside; a fault that runs along the beds "
            "comes out as one of the other kinds, if at all. An artefact is a flight or tie "
            "line, and is hidden on the map.",
            "Fields": "kind; confidence, the share of such lines that is right in simulated "
            "surveys; length in metres; strike in degrees clockwise from map north; and the "
            "median depth to the top, in metres below the ground if you give SENSOR_HEIGHT, and "
            "else below the sensor. The depth is empty for offsets, artefacts and lines that no "
            "model fits. 'Depth along lines' gives its range.",
            "Settings": "To see only the major structures, set DETAIL to Regional, or raise "
            "MIN_CONFIDENCE or MIN_LENGTH. To see more, lower MIN_CONFIDENCE, or set DETAIL to "
            "Fine.",
            "Survey lines": "Stripes along flight and tie lines are marked as artefacts, and the "
            "geology is traced across them. The azimuth of the flight lines is taken from the "
            "grid's history where 'Grid readings' made it. For another grid, giving it keeps more "
            "stripes out of the geology. Ties are taken to cross the lines squarely.",
            "Likelihood": "An optional raster with a band for each kind, from 0 to 1, for drawing "
            "your own lines. It is shown with ridges red, offsets green and contacts blue.",
            "Method": "The vertical derivative is evened out in amplitude. A break is a straight "
            "line across the beds on which they change more, along their strike, than they do to "
            "either side of it.",
            "Report": "A map, and a rose diagram for each kind.",
        },
    )
    bytes_per_cell = 100
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            field_type(),
            p.automatic_upward("half a cell of the detail that is mapped"),
            p.explained(
                p.automatic("MIN_LENGTH", "Minimum length (m)"),
                "Shorter lines are left out. Raise it to see only the major structures. Left "
                "empty, it follows the cell size, and the log gives it.",
            ),
            p.sensor_height(),
            p.explained(
                p.automatic("LINE_AZIMUTH", "Flight-line azimuth (°)", -360, 360),
                "The direction of the flight lines, clockwise from map north. It helps to tell "
                "their stripes from geology. Left empty, it is known for a grid from 'Grid "
                "readings', and else looked for in the grid.",
            ),
            p.explained(
                p.automatic("MIN_CONFIDENCE", "Minimum confidence (0 to 1)", 0, 1),
                "Lines that are less sure than this are left out. Lower it to see more lines, of "
                "which more are wrong. The log gives the automatic value.",
            ),
            p.explained(
                p.added(p.choice("DETAIL", "Detail", _DETAILS)),
                "Fine draws the narrowest features that the grid resolves. Regional works on a "
                "coarser grid, and draws only the broad ones. Automatic chooses from the grid's "
                "resolution.",
            ),
            p.padding(),
            # Optional, so that a released workflow may gain it as an output.
            p.explained(
                p.vector_output("Structures", compat.LINES, optional=True, by_default=True),
                "The contacts, dykes, beds and faults as lines, each with its kind, confidence, "
                "strike and depth.",
            ),
            p.explained(
                p.raster_output("Likelihood of each kind", "LIKELIHOOD", optional=True),
                "A band for each kind of structure, from 0 to 1, as a backdrop for drawing your "
                "own lines.",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.structures.likelihood import mark_field
        from ....algorithms.structures.network import KINDS
        from ....algorithms.structures.structure_map import map_structures
        from ...reports.structures import structure_report

        if not any(map(job.out.wanted, ("OUTPUT", "LIKELIHOOD", "REPORT"))):
            job.warn("Every output is skipped, so nothing was traced. Ask for OUTPUT.")
            return
        field = job.field(gives_grid=False)
        raster = as_field(job, field.raster)
        warn_unless_reduced(job, raster)
        gravity, upward = is_gravity(job, raster), job.optional_number("UPWARD")
        azimuth, detail = _line_azimuth(job, raster), _DETAILS[job.choice("DETAIL")].lower()
        confidence, height = job.optional_number("MIN_CONFIDENCE"), checked_sensor_height(job)
        min_length, write = job.optional_number("MIN_LENGTH"), None

        def find(spectrum: Spectrum, least: float | None) -> Structures:
            marked = mark_field(spectrum, gravity, upward, azimuth, detail)
            if write:
                corner, own = field.own_part(spectrum)
                write(corner, (marked.likelihood(k).values[own] for k in range(len(KINDS))))
            return map_structures(marked, least, confidence, height)

        with ExitStack() as stack:
            if job.out.wanted("LIKELIHOOD"):
                style = styles.three_bands([KINDS.index(kind) + 1 for kind in _RED_GREEN_BLUE])
                write = stack.enter_context(
                    job.out.bands("LIKELIHOOD", KINDS, style, Feature.MAXIMA)
                )
            found = field.lines(find, min_length)
        if job.out.wanted("OUTPUT"):
            job.out.lines(found.lines, found.columns(), styles.structures(gravity))
        if job.out.wanted("REPORT"):
            job.out.report(structure_report(job, raster, found, gravity))


def _line_azimuth(job: Job, raster: Raster) -> float | None:
    if (given := job.optional_number("LINE_AZIMUTH")) is not None:
        return given
    if (recorded := raster.provenance.number("gridpoints", "LINE_AZIMUTH")) is not None:
        job.info(f"The grid was made from flight lines that run at {recorded:.0f}°.")
    return recorded


class FabricBreaks(Algorithm):
    about = About(
        "fabricbreaks",
        "Fabric breaks",
        Group.INTERPRETATION,
        "faults,offsets,displacement,beds,fabric,discontinuity,truncation",
        "Shows the lines along which parallel beds end or step aside, which is how most faults "
        "show in layered ground. Trace them with Lineaments, or compare them with the offsets of "
        "Structure map.",
        {
            "Input": FIELD_INPUT,
            "Output": "From 0 to 1. Faults reach 0.3 or more; ragged beds give short, faint breaks "
            "by chance.",
            "Method": "The vertical derivative is evened in amplitude, and its change along the "
            "beds is averaged along lines of every strike that crosses them, less the same beside "
            "the line.",
        },
    )
    bytes_per_cell = 90

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.automatic_upward("one cell"),
            p.explained(
                p.automatic("LENGTH", "Length of a break (m)"),
                "A break must run straight for about this far to show. Shorten it for curved or "
                "short faults, at the price of more false breaks. Left empty, it is 40 cells.",
            ),
            p.padding(),
            p.explained(
                p.raster_output("Fabric breaks"),
                "From 0 to 1, and high where beds end or step aside. Faults reach 0.3 or more.",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.structures.fabric import fabric_breaks
        from ...reports.structures import fabric_report

        raster = read_field(job)
        options = map(job.optional_number, ("UPWARD", "LENGTH"))
        breaks = fabric_breaks(job.spectrum(raster), *options)
        job.out.raster(breaks, "", Style.SCORE, feature=Feature.MAXIMA)
        if job.out.wanted("REPORT"):
            job.out.report(fabric_report(job, raster, breaks))
