"""The public interface as data. Running this adds what is new to the pinned copy."""

from __future__ import annotations

import inspect
import json
from typing import Any

from qgis.core import QgsApplication

from .headless import ROOT, start_qgis

PINNED = ROOT / "tests" / "interface.json"


def interface() -> dict[str, Any]:
    """One entry for each thing that a saved model or a script can depend on."""
    from potential_fields import algorithms
    from potential_fields.processing_provider import compat

    entries: dict[str, Any] = {}
    for algorithm in (
        QgsApplication.processingRegistry().providerById("potentialfields").algorithms()
    ):
        for definition in algorithm.parameterDefinitions():
            key, default = f"{algorithm.name()} {definition.name()}", definition.defaultValue()
            if compat.is_missing(default):
                default = "optional" if definition.flags() & compat.OPTIONAL else "required"
            entries[key] = [definition.type(), default]
            for index, option in enumerate(
                definition.options() if definition.type() == "enum" else []
            ):
                entries[f"{key} {index}"] = option
        for name, _ in getattr(algorithm, "number_outputs", ()):
            entries[f"{algorithm.name()} returns {name}"] = "number"
    for name in algorithms.__all__:
        if name != "InputError":
            for index, argument in enumerate(
                inspect.signature(getattr(algorithms, name)).parameters.values()
            ):
                place = "keyword" if argument.kind >= argument.KEYWORD_ONLY else index
                is_required = (
                    argument.default is argument.empty and argument.kind != argument.VAR_KEYWORD
                )
                default = "" if argument.default is argument.empty else argument.default
                entries[f"{name}() {argument.name}"] = [
                    place,
                    "required" if is_required else default,
                ]
    entries["exports InputError"] = algorithms.InputError.__base__.__name__
    return json.loads(json.dumps(entries))


def main() -> None:
    start_qgis()
    pinned = json.loads(PINNED.read_text("utf-8")) if PINNED.exists() else {}
    lines = (
        f"{json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}"
        for k, v in sorted({**interface(), **pinned}.items())
    )
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
