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
    "Precision is the share of the detected length that lies within the tolerance of the "
    "reference, recall the share of the reference's length within it of a detection, and F1 "
    "their harmonic mean."
)


def _reference(optional: bool) -> p.Parameter:
    label = "Mapped faults or geological units"
    return p.features("REFERENCE", label, [compat.LINES, compat.POLYGONS], optional)


class CompareFaults(Algorithm):
    about = About(
        "comparefaults",
        "Compare with mapped faults",
        Group.INTERPRETATION,
        "faults,geology,validate,precision,recall,blind fault,under cover,lineaments",
        "Cuts detected lines into the parts that follow a mapped fault, those that carry one on "
        "along strike, and those that are new.",
        {
            "Input": "Lines, such as lineaments, and a reference of lines or polygon outlines in "
            "any CRS. Without one, every line is new. For the tolerance, allow for the map's "
            "accuracy and for two or three cells. Lines whose kind is artefact are left out.",
            "Status": "mapped: within the tolerance and the largest angle of the reference, "
            "with strikes taken over twice the tolerance. "
            "extension: in line with the tip of a fault, no further from it than that fault is "
            "long, and then for as far as it holds that strike. new: the rest.",
            "Fields": "Those of the input, with status and part_len, the part's length in metres.",
            "Scores": f"{_SCORES} Both heed the largest angle. Clip the reference to the survey "
            "first, or faults outside it lower the recall.",
        },
    )
    number_outputs = (("PRECISION", "Precision"), ("RECALL", "Recall"))

    def declare(self) -> list[p.Parameter]:
        return [
            p.features("INPUT", "Detected lines", [compat.LINES]),
            _reference(optional=True),
            p.number("TOLERANCE", "Tolerance (m)", None, 0),
            p.number("MAX_ANGLE", "Largest angle between them (°)", 30.0, 0, 90),
            p.vector_output("Compared with faults", compat.LINES),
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
            job.info("There is no REFERENCE, so every line is new and both scores are 0.")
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
        job.info(f"Precision {score.precision:.3f}, recall {score.recall:.3f}, F1 {score.f1:.3f}.")
        if len(lines) and len(faults) and score.precision == 0:
            job.warn(
                "No detected line follows the reference. Check the tolerance and both layers' CRS."
            )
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
        kept = [i for i, field in enumerate(source.fields()) if field.name().lower() not in added]
        fields = QgsFields()
        for field in [
            *(source.fields()[i] for i in kept),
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
        job.out.features(fields, compat.LINE, source.sourceCrs(), features, style)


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
            "Method": "Every filter runs with its defaults, on derivatives computed once, and is "
            "traced by Lineaments with its defaults. The reference is cut to the survey. The "
            "automatic tolerance is 2.5 cells.",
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
            filter_choices(COMPARED_FILTERS),
            p.text("FORMULA", "Your own formula, such as atan(fz / H)"),
            p.added(feature_choice("The formula's edge lies at")),
            p.upward(),
            _reference(optional=True),
            p.automatic("TOLERANCE", "Tolerance (m)"),
            p.derivatives(),
            p.padding(),
            p.report(optional=False),
            p.vector_output("Filter scores", compat.TABLE, optional=True),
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
                "the reference out."
            )
        return lines
