"""Comparing detected edges with mapped geology."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFields

from ....algorithms.core.errors import InputError
from ....algorithms.edges.catalogue import COMPARED_FILTERS
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import FIELD_INPUT, About, Algorithm, Group
from ..edge_inputs import chosen_filters, feature_choice, filter_choices, read_field, typed_filter

if TYPE_CHECKING:
    from qgis.core import QgsFeature, QgsProcessingFeatureSource

    from ....algorithms.core.polylines import Polylines
    from ....algorithms.tracing.fault_comparison import Comparison
    from ...grids.reader import Raster
    from ...run.job import Job

_SCORES = (
    "Precision is the share of the detected length that follows a mapped line, within the "
    "tolerance. Recall is the share of the mapped length that was detected. F1 is their harmonic "
    "mean, from 0 to 1 for a perfect match."
)


def _reference(if_absent: str) -> p.Parameter:
    kinds = [compat.LINES, compat.POLYGONS]
    return p.explained(
        p.features("REFERENCE", "Mapped faults or geological units", kinds, optional=True),
        f"Lines or polygons from a geological map, in any CRS. Without them, {if_absent}.",
    )


class CompareFaults(Algorithm):
    about = About(
        "comparefaults",
        "Compare with mapped faults",
        Group.INTERPRETATION,
        "faults,geology,validate,precision,recall,blind fault,under cover,lineaments",
        "Cuts detected lines into the parts that follow a mapped fault, those that carry one on "
        "along strike, and those that are new.",
        {
            "Input": "Detected lines, such as lineaments, and mapped faults or units in any CRS. "
            "Lines whose kind is artefact are left out.",
            "Status": "A part is mapped if it lies within TOLERANCE of a mapped line and strikes "
            "the same way, judged over twice that distance. It is an extension if it carries a "
            "fault on from its tip, starts no further away than the fault is long, and holds its "
            "strike. The rest is new.",
            "Fields": "Those of the input, with status and part_len, the part's length in metres.",
            "Scores": f"{_SCORES} Both heed MAX_ANGLE. Clip the map to the survey first, or "
            "faults outside it lower the recall.",
        },
    )
    number_outputs = (("PRECISION", "Precision"), ("RECALL", "Recall"))

    def declare(self) -> list[p.Parameter]:
        return [
            p.explained(
                p.features("INPUT", "Detected lines", [compat.LINES]),
                "The lines that were found in the grid, such as those of 'Structure map' or "
                "'Lineaments'.",
            ),
            _reference("every line counts as new"),
            p.explained(
                p.number("TOLERANCE", "Tolerance (m)", None, 0),
                "How far a detected line may lie from a mapped one and still count as the same. "
                "Allow for the map's accuracy, and for two or three cells of the grid.",
            ),
            p.explained(
                p.number("MAX_ANGLE", "Largest difference in strike (°)", 30.0, 0, 90),
                "A line that crosses a mapped one at more than this angle does not count as "
                "following it.",
            ),
            p.explained(
                p.vector_output("Compared with faults", compat.LINES),
                "The detected lines, cut into parts that are mapped (green), carry a mapped fault "
                "on (orange), or are new (blue).",
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.tracing.fault_comparison import compare_lines
        from ...reports.lines import fault_report
        from ...vectors.reader import ground_crs, read_geology, reproject

        source, reference = job.required_features("INPUT"), job.features("REFERENCE")
        tolerance, angle = job.number("TOLERANCE"), job.number("MAX_ANGLE")
        crs, datums = source.sourceCrs(), job.context.transformContext()
        lines, owners = read_geology(source, crs, datums)
        faults, mapped = lines.select(lines.counts < 0), "no mapped faults"
        if reference is None:
            job.info("No mapped faults are given, so every line is new and both scores are 0.")
        else:
            faults, mapped = read_geology(reference, crs, datums)[0], reference.sourceName()
        for found, layer in ((lines, source), (faults, reference)):
            if layer is not None and not len(found):
                job.warn(f"'{layer.sourceName()}' has no lines or outlines, so both scores are 0.")
        if not crs.isValid():
            job.warn("The detected lines have no CRS, so their coordinates are taken as metres.")
        ground = ground_crs(lines.points if len(lines) else faults.points, crs, datums)
        lines = lines.moved_to(reproject(lines.points, crs, ground, datums, source.sourceName()))
        faults = faults.with_points(reproject(faults.points, crs, ground, datums, mapped))
        compared = compare_lines(lines, faults, tolerance, angle)
        score = compared.score
        job.info(
            f"{score.precision:.0%} of the detected length follows the map (precision), and "
            f"{score.recall:.0%} of the mapped length was detected (recall). F1 is {score.f1:.2f}."
        )
        if len(lines) and len(faults) and score.precision == 0:
            job.warn("No detected line follows a mapped one. Check TOLERANCE and both layers' CRS.")
        job.out.results.update(PRECISION=score.precision, RECALL=score.recall)
        self._write_parts(job, source, owners, compared)
        if job.out.wanted("REPORT"):
            job.out.report(fault_report(job, source.sourceName(), mapped, faults, compared))

    def _write_parts(
        self,
        job: Job,
        source: QgsProcessingFeatureSource,
        owners: list[QgsFeature],
        compared: Comparison,
    ) -> None:
        from ....algorithms.tracing.fault_comparison import STATUSES
        from ...vectors.writer import feature_of, line_geometry

        # A layer that was compared before has these two already.
        added = {"status": str, "part_len": float}
        before = job.out.tables.fields_of_input("INPUT", source)
        kept = [i for i, field in enumerate(before) if field.name().lower() not in added]
        fields = QgsFields()
        for field in [
            *(before[i] for i in kept),
            *(compat.field(*item) for item in added.items()),
        ]:
            fields.append(field)
        parts = zip(compared.parts, compared.line, compared.status, compared.parts.lengths.tolist())
        features = (
            feature_of(
                [*(owners[line][i] for i in kept), STATUSES[status], length],
                line_geometry(part[:, 2:]),
            )
            for part, line, status, length in parts
        )
        style = styles.categorized_lines("status", styles.STATUS_COLOURS)
        copied = fields.names()[: len(kept)]
        job.out.features(fields, compat.LINE, source.sourceCrs(), features, style, copied=copied)


class CompareFilters(Algorithm):
    about = About(
        "comparefilters",
        "Compare edge filters",
        Group.INTERPRETATION,
        "gallery,side by side,rank,score,F1,choose filter,edge detection",
        "Shows edge filters side by side on one page. Given mapped faults, it ranks the filters "
        "by how well their lineaments match them, which tells you which to trust under cover.",
        {
            "Input": FIELD_INPUT,
            "Method": "Every filter runs with its defaults, and is traced by 'Lineaments' with "
            "its defaults. Mapped lines beyond the survey are left out.",
            "Filters": "The first 18 unless you choose others. A formula, written as for Edge "
            "filter from a formula, is ranked among them under the id edgeformula.",
            "Scores": _SCORES,
            "Fields": "rank, filter (its id), name, precision, recall, f1, and the length of its "
            "lineaments in metres. The scores are empty without a reference.",
        },
    )
    bytes_per_cell = 170

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            filter_choices(
                COMPARED_FILTERS, "The edge filters to show. Each runs with its defaults."
            ),
            p.explained(
                p.text("FORMULA", "Your own formula, such as atan(fz / H)"),
                "A filter of your own to show among the others, written as for 'Edge filter from "
                "a formula'.",
            ),
            p.added(feature_choice("The formula's edges lie at")),
            p.upward(),
            _reference("the filters are shown but not ranked"),
            p.explained(
                p.automatic("TOLERANCE", "Tolerance (m)"),
                "How far a filter's lineament may lie from a mapped line and still count as the "
                "same. Left empty, it is 2.5 cells.",
            ),
            p.derivatives(),
            p.padding(),
            p.report(optional=False),
            p.explained(
                p.vector_output("Filter scores", compat.TABLE, optional=True),
                "A table of the filters, best first, with their scores against the mapped faults.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.tracing.filter_comparison import score_table, try_filters
        from ...reports.filters import filter_map, filter_report

        typed = typed_filter(job)
        filters, raster = chosen_filters(job, [typed] if typed else []), read_field(job)
        reference = self._reference_lines(job, raster)
        trials, maps = [], {}
        for trial, image in try_filters(
            job.derivatives(job.spectrum(raster)),
            filters,
            reference,
            job.optional_number("TOLERANCE"),
        ):
            trials.append(trial)
            maps[trial.declared.id] = filter_map(raster, image, trial.declared, reference)
        trials.sort(key=lambda trial: -trial.score.f1 if trial.score else 0)
        job.out.report(filter_report(job, raster, trials, maps))
        if job.out.wanted("OUTPUT"):
            job.out.table(score_table(trials))

    def _reference_lines(self, job: Job, raster: Raster) -> Polylines | None:
        from ....algorithms.tracing.filter_comparison import detectable_part
        from ...vectors.reader import read_lines

        source = job.features("REFERENCE")
        if source is None:
            return None
        job.settings["REFERENCE"] = source.sourceName()
        lines, _ = read_lines(source, raster.place.crs, job.context.transformContext())
        lines = detectable_part(lines.with_points(raster.from_map(lines.points)), raster.grid)
        if not len(lines):
            raise InputError(
                f"No line of '{source.sourceName()}' lies on the survey. Check its CRS, or leave "
                "REFERENCE empty."
            )
        return lines
