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
        "faults,contacts,dykes,dikes,beds,lineaments,interpretation,tie lines,rose diagram",
        "Draws each contact, dyke, bed and fault once, and says what it is and how sure that is. "
        "Start here: it needs no tuning.",
        {
            "Input": f"{FIELD_INPUT} Give the field itself, not a filter's output.",
            "Kinds": "A contact is a step, drawn at its top edge. A ridge is a thin high: a dyke "
            "or a bed. A trough is a thin low: a demagnetised zone or a reversed dyke. An offset "
            "is a fault that cuts beds or dykes and moves them aside; a fault that runs along the "
            "beds comes out as one of the other kinds, if at all. An artefact is a flight or tie "
            "line, and is hidden by the style.",
            "Fields": "kind; confidence, the share of such lines that is right in simulated "
            "surveys; length in metres; strike in degrees clockwise from map north; and depth to "
            "the top in metres below ground, the median along the line, which is empty for "
            "offsets, artefacts and lines that no profile fits. Depth along lines gives its range.",
            "Settings": "To see only the major structures, choose the regional detail, or raise "
            "the least confidence or the least length. To see more, lower the least confidence "
            "or choose the fine detail.",
            "Survey lines": "Stripes along flight and tie lines are marked as artefacts, and the "
            "geology is traced across them. The azimuth of the flight lines is taken from the "
            "grid's history where 'Grid readings' made it. For another grid, giving it keeps more "
            "stripes out of the geology. Ties are taken to cross the lines squarely.",
            "Likelihood": "An optional raster with a band for each kind, from 0 to 1, for drawing "
            "your own lines. It is shown with ridges red, offsets green and contacts blue.",
            "Method": "A small neural network marks the structures, and the marks are traced into "
            "lines. It has learned from simulated geology and simulated surveys alone, so check "
            "its lines against the tilt and against what you know of the ground.",
            "Report": "A map, and a rose diagram for each kind.",
        },
    )
    bytes_per_cell = 100
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            field_type(),
            p.automatic("UPWARD", "Continue upward (m)"),
            p.automatic("MIN_LENGTH", "Least length (m)"),
            p.sensor_height(),
            p.automatic("LINE_AZIMUTH", "Flight-line azimuth (°)", -360, 360),
            p.automatic("MIN_CONFIDENCE", "Least confidence (0 to 1)", 0, 1),
            p.added(p.choice("DETAIL", "Detail", _DETAILS)),
            p.padding(),
            # Optional, so that a released workflow may gain it as an output.
            p.vector_output("Structures", compat.LINES, optional=True, by_default=True),
            p.raster_output("Likelihood of each kind", "LIKELIHOOD", optional=True),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.structures.likelihood import mark_field
        from ....algorithms.structures.network import KINDS
        from ....algorithms.structures.structure_map import map_structures
        from ...reports.structures import structure_report

        if not any(map(job.out.wanted, ("OUTPUT", "LIKELIHOOD", "REPORT"))):
            job.warn("No output is asked for, so nothing was traced.")
            return
        field = job.field(gives_grid=False)
        raster = as_field(job, field.raster)
        gravity, upward = is_gravity(job, raster), job.optional_number("UPWARD")
        azimuth, detail = _line_azimuth(job, raster), _DETAILS[job.choice("DETAIL")].lower()
        confidence, height = job.optional_number("MIN_CONFIDENCE"), job.number("SENSOR_HEIGHT")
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
            job.out.lines(found.lines, found.columns(), styles.structures())
        if job.out.wanted("REPORT"):
            job.out.report(structure_report(job, raster, found))


def _line_azimuth(job: Job, raster: Raster) -> float | None:
    if (given := job.optional_number("LINE_AZIMUTH")) is not None:
        return given
    if (recorded := raster.provenance.number("gridpoints", "LINE_AZIMUTH")) is not None:
        job.info(f"The grid was made from flight lines at {recorded:g}°.")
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
            "Length": "The stretch of line over which a break is judged, 40 cells unless given. "
            "Shorten it for curved or short faults, at the price of more chance breaks.",
            "Method": "The vertical derivative is evened in amplitude, and its change along the "
            "beds is averaged along lines of every strike that crosses them, less the same beside "
            "the line.",
        },
    )
    bytes_per_cell = 90

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.automatic("UPWARD", "Continue upward (m)"),
            p.automatic("LENGTH", "Length (m)"),
            p.padding(),
            p.raster_output("Fabric breaks"),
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
