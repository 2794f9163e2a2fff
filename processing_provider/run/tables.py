"""Which heading each field of a run's vector outputs gets, with its unit and its decimals."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Sequence
from statistics import median

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
)

from .. import compat
from ..display import attribute_table as table
from ..display.attribute_table import Column, Heading, Headings
from .arguments import Arguments

SENSOR, GROUND = "the sensor", "the ground"
_DECIMALS_OF_UNIT = {"nT": 2, "mGal": 3}
_FIGURES, _USUAL_DECIMALS, _MOST_DECIMALS = 3, 3, 10


class Tables:
    """An algorithm may add its own `headings`, and set the `unit` of its input."""

    def __init__(self, arguments: Arguments) -> None:
        self._arguments = arguments
        self.headings: dict[str, Heading] = {}
        self.unit = ""
        self._datum = ""

    @property
    def datum(self) -> str:
        """What the depths are measured from."""
        return self._datum or (GROUND if self._arguments.settings.get("SENSOR_HEIGHT") else SENSOR)

    @datum.setter
    def datum(self, datum: str) -> None:
        self._datum = datum

    def columns(
        self, fields: QgsFields, copied: Collection[str], sample: Sequence[QgsFeature]
    ) -> dict[str, Column]:
        """`copied` fields are the user's, and look as in the input. `sample` are the first rows."""
        own, passed_on = self._known(fields.names())
        headings = {
            name: (passed_on if name in copied else own).get(name) for name in fields.names()
        }
        unit, columns = self.unit or self._unit_of_input(), {}
        for field in fields:
            if field.alias():
                columns[field.name()] = table.column_of(field)
            elif heading := headings[field.name()]:
                # Fields of one unit, such as a depth and its range, show the same decimals.
                alike = [i for i, h in enumerate(headings.values()) if h and h.unit == heading.unit]
                values = [row[index] for row in sample for index in alike]
                columns[field.name()] = self._column(heading, unit, values)
        return columns

    def fields_of_input(self, name: str, source: QgsProcessingFeatureSource) -> QgsFields:
        """With the headings of its style, which Processing does not load for a file."""
        given = self._arguments.raw(name)
        if not (isinstance(given, str) and os.path.isfile(given.split("|")[0])):
            return source.fields()
        options = QgsVectorLayer.LayerOptions(True)
        options.skipCrsValidation = True
        styled, fields = QgsVectorLayer(given, "", "ogr", options).fields(), QgsFields()
        for field in source.fields():
            if not field.alias() and (index := styled.indexOf(field.name())) >= 0:
                field.setAlias(styled[index].alias())
                field.setEditorWidgetSetup(styled[index].editorWidgetSetup())
            fields.append(field)
        return fields

    def _known(self, names: list[str]) -> tuple[Headings, Headings]:
        """The headings of the fields that this algorithm makes, and of those that it copies."""
        group = self._arguments.algorithm.groupId()
        if group not in ("surveys", "gravity"):
            return {**table.RESULTS, **self.headings}, {}
        own = {**table.READINGS, **table.CROSSINGS}
        # In another program's layer, a field of the same name may be in any unit.
        passed_on = dict(table.READINGS) if "raw" in names else {}
        if group == "gravity":
            own.update({**table.STATIONS, **(table.ANOMALIES if "free_air" in names else {})})
            passed_on.update({**table.READINGS, **table.STATIONS} if "visits" in names else {})
        return {**own, **self.headings}, passed_on

    def _unit_of_input(self) -> str:
        """A layer of readings has it in a field."""
        arguments, algorithm = self._arguments, self._arguments.algorithm
        definition = algorithm.parameterDefinition("INPUT")
        is_of_value = arguments.settings.get("VALUE_FIELD", "value").lower() in ("value", "raw")
        if definition is None or definition.type() != "source" or not is_of_value:
            return ""
        source = algorithm.parameterAsSource(arguments.parameters, "INPUT", arguments.context)
        if source is None or not {"raw", "unit"} <= set(source.fields().names()):
            return ""
        first = source.getFeatures(QgsFeatureRequest().setLimit(1), compat.SKIP_VALIDITY_CHECKS)
        return next((row["unit"] for row in first if isinstance(row["unit"], str)), "")

    def _column(self, heading: Heading, field_unit: str, values: list[object]) -> Column:
        is_unknown = "{field}" in heading.unit and not field_unit
        unit = "" if is_unknown else heading.unit.replace("{field}", field_unit)
        title, decimals = heading.title.replace("{datum}", self.datum), heading.decimals
        if decimals is None:
            decimals = _DECIMALS_OF_UNIT.get(unit) or _decimals_for(values)
        return Column(f"{title} ({unit})" if unit else title, decimals)


def _decimals_for(values: list[object]) -> int:
    """Enough to show three figures of a typical value."""
    sizes = [abs(v) for v in values if isinstance(v, float) and v and math.isfinite(v)]
    if not sizes:
        return _USUAL_DECIMALS
    return min(max(0, _FIGURES - 1 - math.floor(math.log10(median(sizes)))), _MOST_DECIMALS)
