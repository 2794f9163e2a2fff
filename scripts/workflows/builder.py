"""Puts a model together from its inputs and steps."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

from potential_fields.processing_provider.provider import WORKFLOWS as FOLDER

Source = QgsProcessingModelChildParameterSource
_COLUMN, _ROW = 430, 130
_POLE_HELP = {
    "INPUT": "The magnetic grid in nT, not yet reduced to the pole. Gaps and any CRS are fine.",
    "INCLINATION": "Of the Earth's field when the survey was flown. It is negative in most of the "
    "southern hemisphere. Leave both angles empty to have them looked up from the date.",
    "DECLINATION": "Of the Earth's field when the survey was flown, in degrees east of true north.",
    "DATE": "The field's angles are looked up in the IGRF for this date, unless you give them. A "
    "grid that was made here from dated readings needs neither.",
}


class Workflow:
    def __init__(self, name: str, description: str) -> None:
        self.model = QgsProcessingModelAlgorithm(name, "Workflows", "workflows")
        self.model.setHelpContent(
            {"ALG_DESC": description, "SHORT_DESCRIPTION": description.split(". ")[0] + "."}
        )
        self._inputs: list[str] = []

    def ask(self, definition: Any, help_text: str = "") -> Source:
        """Without a `help_text`, the input keeps the help that its definition has."""
        if help_text := help_text or definition.help():
            # A model that is read from its file takes each input's help from here.
            self.model.setHelpContent({**self.model.helpContent(), definition.name(): help_text})
        box = QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(130, 50 + 85 * len(self._inputs)))
        self.model.addModelParameter(definition, box)
        self._inputs.append(definition.name())
        self.model.setParameterOrder(self._inputs)
        if definition.defaultValue():
            # A script that leaves an input out gets no default from a model, only a null.
            return Source.fromExpression(
                f"coalesce(@{definition.name()}, {definition.defaultValue():g})"
            )
        return Source.fromModelParameter(definition.name())

    def step(
        self,
        name: str,
        algorithm: str,
        at: tuple[int, int],
        keep: str = "",
        label: str = "",
        more: dict[str, str] | None = None,
        **inputs: Any,
    ) -> Source:
        """`keep` names the model's output for this step's OUTPUT, and `more` those for others."""
        child = QgsProcessingModelChildAlgorithm(
            algorithm if ":" in algorithm else f"potentialfields:{algorithm}"
        )
        child.setChildId(name)
        child.setDescription(label or child.algorithm().displayName())
        child.setPosition(QPointF(470 + _COLUMN * at[0], 70 + _ROW * at[1]))
        # The modeler wants every parameter set, as its own dialog would have done.
        defaults = {
            definition.name(): definition.defaultValue()
            for definition in child.algorithm().parameterDefinitions()
            if not definition.isDestination()
        }
        for parameter, value in {**defaults, **inputs}.items():
            if not (isinstance(value, list) and value and isinstance(value[0], Source)):
                value = [value if isinstance(value, Source) else Source.fromStaticValue(value)]
            child.addParameterSources(parameter, value)
        outputs = {}
        kept = {**({keep: "OUTPUT"} if keep else {}), **(more or {})}
        for row, (title, own) in enumerate(kept.items()):
            outputs[title] = output = QgsProcessingModelOutput(title, title)
            output.setChildId(name)
            output.setChildOutputName(own)
            output.setPosition(child.position() + QPointF(190, 55 + 35 * row))
        child.setModelOutputs(outputs)
        self.model.addChildAlgorithm(child)
        return Source.fromChildOutput(name, "OUTPUT")

    def pole_reduction(self, *output: str) -> Source:
        from potential_fields.processing_provider.run import parameters as p
        from potential_fields.processing_provider.toolbox.directions import (
            date_parameters,
            direction_parameters,
        )

        definitions = [
            p.raster("INPUT", "Total-field magnetic anomaly"),
            *direction_parameters("", "of the field"),
            date_parameters("Survey date", optional=True)[0],
        ]
        inputs = {d.name(): self.ask(d, _POLE_HELP[d.name()]) for d in definitions}
        return self.step("pole", "reducetopole", (0, 0), *output, **inputs)

    def save(self) -> None:
        self.model.updateDestinationParameters()
        name = self.model.name().lower().replace(" ", "_")
        if not self.model.toFile(str(FOLDER / f"{name}.model3")):
            raise SystemExit(f"{name}.model3 could not be written.")
