"""The model that a run is a step of, and which of the step's parameters its dialog offers."""

from __future__ import annotations

import re

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
)

from .parameters import Parameter

# An expression that only hands an input on, perhaps with a default.
_HANDED_ON = re.compile(r"\s*(?:coalesce\(\s*)?@(\w+)\s*(?:,[^@]*\))?\s*")


def model_name(context: QgsProcessingContext) -> str:
    """Empty unless the run is a step of a model."""
    return str(context.expressionContext().variable("model_name") or "")


def running_model(context: QgsProcessingContext) -> QgsProcessingModelAlgorithm | None:
    """A copy of it. A step is not given its model, only its name and perhaps its file."""
    if not (name := model_name(context)):
        return None
    model = QgsProcessingModelAlgorithm()
    path = str(context.expressionContext().variable("model_path") or "")
    if path.endswith(".model3") and model.fromFile(path):
        return model
    for provider in ("project", "potentialfields"):
        listed = QgsApplication.processingRegistry().algorithmById(f"{provider}:{name}")
        if isinstance(listed, QgsProcessingModelAlgorithm) and model.loadVariant(
            listed.toVariant()
        ):
            return model
    return None


def inputs_of_step(
    model: QgsProcessingModelAlgorithm, algorithm: QgsProcessingAlgorithm
) -> dict[str, Parameter] | None:
    """Copies of the model's parameters, by the ids of those that they set in this algorithm.

    Where it serves in several steps, only what they share counts. Ids that it does not have are
    looked up in the other steps. None if it is no step of this model.
    """
    own, others = [], {}
    for step in model.childAlgorithms().values():
        if step.algorithmId() == algorithm.id():
            own.append(_wiring(step))
        else:
            others.update(_wiring(step))
    if not own:
        return None
    wiring = {name: to for name, to in others.items() if not algorithm.parameterDefinition(name)}
    wiring.update(set.intersection(*(set(wires.items()) for wires in own)))
    found = {name: model.parameterDefinition(to) for name, to in wiring.items()}
    return {name: definition.clone() for name, definition in found.items() if definition}


def _wiring(step: QgsProcessingModelChildAlgorithm) -> dict[str, str]:
    wiring = {
        output.childOutputName(): f"{step.childId()}:{title}"
        for title, output in step.modelOutputs().items()
    }
    for name, sources in step.parameterSources().items():
        for source in sources:
            handed_on = _HANDED_ON.fullmatch(source.expression())
            if to := source.parameterName() or (handed_on and handed_on[1]):
                wiring[name] = to
    return wiring
