"""The structure map, and the raster behind its faults."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Feature, Style
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..edge_inputs import as_field, field_type, is_gravity, read_field

if TYPE_CHECKING:
    from ...run.job import Job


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
            "is a fault across which parallel beds match again after a slip; it must cross them "
            "for 40 cells or more. An artefact is a flight or tie line, and is hidden by the "
            "style.",
            "Fields": "kind; confidence from 0 to 1; length in metres; strike in degrees clockwise "
            "from map north; and depth to the top in metres below ground, the median along the "
            "line, which is empty for offsets, artefacts and lines that no profile fits. Depth "
            "along lines gives its range.",
            "Settings": "Continue further upward, or raise the least length from 15 cells, to see "
            "only the major structures.",
            "Survey lines": "Straight, parallel lines that are narrower than any source below the "
            "sensor could be are found and left out, and the geology is traced across them. If "
            "some are missed, give the sensor height or the azimuth of the flight lines; ties are "
            "taken to cross them squarely.",
            "Method": "Crests, troughs and steps are traced in second derivatives that are "
            "averaged along eight strikes, at three scales. A fit to the profile across each line "
            "tells a thin body from a contact. Offsets are breaks in the fabric that pass a test "
            "of slip.",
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
            p.padding(),
            # Optional, so that a released workflow may gain it as an output.
            p.vector_output("Structures", compat.LINES, optional=True, by_default=True),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.structures.structure_map import find_structures
        from ...reports.structures import structure_report

        if not (job.out.wanted("OUTPUT") or job.out.wanted("REPORT")):
            job.warn("Neither OUTPUT nor REPORT is given, so nothing was traced.")
            return
        field = job.field(gives_grid=False)
        raster = as_field(job, field.raster)
        find = partial(
            find_structures,
            gravity=is_gravity(job, raster),
            upward=job.optional_number("UPWARD"),
            sensor_height=job.number("SENSOR_HEIGHT"),
            line_azimuth=job.optional_number("LINE_AZIMUTH"),
        )
        found = field.lines(
            lambda spectrum, least: find(spectrum, min_length=least),
            job.optional_number("MIN_LENGTH"),
        )
        if job.out.wanted("OUTPUT"):
            job.out.lines(found.lines, found.columns(), styles.structures())
        if job.out.wanted("REPORT"):
            job.out.report(structure_report(job, raster, found))


class FabricBreaks(Algorithm):
    about = About(
        "fabricbreaks",
        "Fabric breaks",
        Group.INTERPRETATION,
        "faults,offsets,displacement,beds,fabric,discontinuity,truncation",
        "Shows the lines along which parallel beds end or step aside, which is how most faults "
        "show in layered ground. Trace them with Lineaments, or let Structure map keep those "
        "across which the beds match again.",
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
