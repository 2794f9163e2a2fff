"""Writes docs/reference.md from the provider. A test fails when the page is stale."""

from __future__ import annotations

import html
import re
from typing import Any

from qgis.core import QgsApplication

from potential_fields.processing_provider import compat
from potential_fields.processing_provider.run.algorithm import Algorithm
from potential_fields.processing_provider.run.wording import Wording

from .headless import ROOT, start_qgis
from .pages import table

PAGE = ROOT / "docs" / "reference.md"


def algorithms() -> list[Any]:
    provider = QgsApplication.processingRegistry().providerById("potentialfields")
    return sorted(provider.algorithms(), key=lambda a: (a.group(), a.displayName().lower()))


def reference_page() -> str:
    parts = [
        "# Reference",
        "Every algorithm's id starts with `potentialfields:`. Lengths are ground metres and angles "
        "are degrees; see the [conventions](conventions.md). `make docs` writes this page.",
    ]
    groups = {a.group(): [b for b in algorithms() if b.group() == a.group()] for a in algorithms()}
    links = [
        (group, ", ".join(f"[{a.displayName()}](#{_anchor(a)})" for a in members))
        for group, members in groups.items()
    ]
    parts.append(table(("Group", "Algorithms"), links))
    for group, members in groups.items():
        parts.append(f"## {group}")
        for algorithm in members:
            parts += _entry(algorithm)
    return "\n\n".join(parts) + "\n"


def _anchor(algorithm: Any) -> str:
    return re.sub(r"[^\w -]", "", algorithm.displayName().lower()).replace(" ", "-")


def _entry(algorithm: Any) -> list[str]:
    parts = [f"### {algorithm.displayName()}", f"`{algorithm.id()}`"]
    definitions = algorithm.parameterDefinitions()
    if isinstance(algorithm, Algorithm):
        about, worded = algorithm.about, Wording(algorithm)
        sections = (f"- **{heading}.** {worded(text)}" for heading, text in about.sections.items())
        parts += [worded(about.purpose), "\n".join(sections)]
        if about.table:
            parts.append(table(about.table[0], about.table[1:]))
        numbers = [
            (f"`{name}`", f"**{label}**", "number, returned", "")
            for name, label in algorithm.number_outputs
        ]
    else:
        parts.append(html.unescape(algorithm.helpContent()["ALG_DESC"]))
        # QGIS versions order a model's outputs differently.
        definitions, numbers = (
            sorted(definitions, key=lambda d: (d.isDestination(), d.isDestination() and d.name())),
            [],
        )
    rows = [(f"`{d.name()}`", _meaning(d), _kind(d), _default(d)) for d in definitions]
    return [*parts, table(("Parameter", "Meaning", "Type", "Default"), rows + numbers)]


def _meaning(definition: Any) -> str:
    return f"**{definition.description()}.** {definition.help()}".strip()


def _kind(definition: Any) -> str:
    kind = definition.type()
    if kind == "enum":
        choices = ", ".join(f"{i} {option}" for i, option in enumerate(definition.options()))
        return f"any of: {choices}" if definition.allowMultiple() else choices
    if kind == "number":
        low, high = definition.minimum(), definition.maximum()
        limits = (f" from {low:.10g}" if low > -1e11 else "") + (
            f" to {high:.10g}" if high < 1e11 else ""
        )
        return ("integer" if definition.dataType() == compat.INTEGER else "number") + limits
    names = {
        "source": "vector",
        "sink": "vector output",
        "rasterDestination": "raster output",
        "fileDestination": "file output",
        "multilayer": "layers",
    }
    return names.get(kind, kind)


def _default(definition: Any) -> str:
    value = definition.defaultValue()
    if compat.is_missing(value):
        return "optional" if definition.flags() & compat.OPTIONAL else "required"
    if isinstance(value, list):
        return "all" if len(value) == len(definition.options()) else ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:g}"


if __name__ == "__main__":
    start_qgis()
    PAGE.write_text(reference_page(), "utf-8")
