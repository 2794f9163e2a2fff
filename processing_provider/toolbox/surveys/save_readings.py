"""The last step of a workflow's corrections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ....algorithms.core.errors import InputError
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from .base import points_of, readings_input, write_readings

if TYPE_CHECKING:
    from ...run.job import Job


class SaveReadings(Algorithm):
    about = About(
        "savereadings",
        "Save readings",
        Group.SURVEYS,
        "copy,export,readings,model",
        "Copies readings to a styled layer, if one is asked for. It gives a model an output of "
        "readings that its user may skip.",
        {"Input": "The result of 'Import survey' or of a correction."},
    )

    def flags(self) -> Any:
        return super().flags() | compat.HIDDEN_FROM_TOOLBOX

    def declare(self) -> list[p.Parameter]:
        output = p.vector_output("Readings", compat.POINTS, optional=True, by_default=True)
        help_text = "Every reading, with what each correction took off in a field of its own."
        return [readings_input(), p.explained(output, help_text)]

    def execute(self, job: Job) -> None:
        from ...surveys.layer import as_numbers
        from ...vectors.point_rows import Copied, PointRows

        if not job.out.wanted("OUTPUT"):
            return
        layer = points_of(job, "INPUT")
        if "value" not in (titles := layer.fields.names()):
            raise InputError(f"'{layer.name}' has no field 'value'. Choose a layer of readings.")
        kept = Copied(layer, {title: title for title in titles if title != "value"})
        values = layer.read({"value": as_numbers})[1]
        write_readings(job, PointRows(None, layer.crs, values, kept), is_last=True)
