"""Names for results, by which two runs can be told apart."""

from __future__ import annotations

from .arguments import Arguments

# These say how a result is made or stored, not what it is.
_UNTOLD = (
    "PADDING",
    "MEMORY",
    "WHEN",
    "SENSOR_HEIGHT",
    "INCLINATION",
    "DECLINATION",
    "FIELD_TYPE",
    "UTC_OFFSET",
    "BASE_UTC_OFFSET",
)
_SHORT = {"STRUCTURAL_INDEX": "index", "UPWARD": "up"}
_MOST_TOLD = 3


def with_settings(title: str, arguments: Arguments) -> str:
    """With the numbers and choices that were given and are not the default."""
    algorithm, told = arguments.algorithm, []
    for name, value in arguments.settings.items():
        definition = algorithm.parameterDefinition(name)
        if (
            definition is None
            or name in _UNTOLD
            or arguments.raw(name) is None
            or isinstance(value, (str, list, bool))
        ):
            continue
        if str(definition.defaultValue()) in (
            str(value),
            str(arguments.raw(name)),
        ) and name not in getattr(algorithm, "named_by", ()):
            continue
        if definition.type() == "enum":
            text = definition.options()[value].split(":")[0].lower()
            known = text in title.lower()
        else:
            label = _SHORT.get(name, name.lower().replace("_", " "))
            text = f"{label} {value:g}{' m' * ('(m)' in definition.description())}"
            known = f"{value:g}" in title.replace("°", " ").replace(",", " ").split()
        told += [] if known else [text]
    return ", ".join([title, *told[:_MOST_TOLD]])


def with_subject(title: str, subject: str) -> str:
    """Along a chain, only the last step and the first input are kept."""
    parts = subject.split(" – ") if subject else []
    return " – ".join([title, *parts[:1], *parts[1:][-1:]])
