"""The small print of a sheet: its coordinates, and how its grid was made."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from ....algorithms.core.round_numbers import to_figures
from ... import compat
from ...grids.provenance import Provenance
from ..colours import number_text
from .area import Area

# What changes the result too little to earn room on a page, or is told elsewhere on it.
_UNTOLD = ("PADDING", "DERIVATIVES", "WHEN", "MEMORY", "VALUE_FIELD", "UNITS", "UNIT", "QUANTITY")
_UNITS = {"(m)": " m", "(°)": "°"}


def coordinates_note(area: Area) -> str:
    place, crs = area.place, area.place.crs
    if not place.on_earth:
        return "Coordinates: local, with no CRS. The arrow points to grid north."
    name = crs.description() if crs.authid() else place.name
    if name.lower() in ("", "unknown", "unnamed", "none"):
        name = "longitude and latitude" if place.in_degrees else crs.toProj()
    code = f" ({crs.authid()})" * crs.authid().startswith("EPSG")
    projection = ", drawn in a local stereographic projection" * (area.crs != area.labelled)
    where = "from north to south" if area.crs.isGeographic() else "at the centre"
    caution = f" The scale is true only {where}." * (not area.has_one_scale)
    return f"Coordinates: {name}{code}{projection}. The arrow points to true north.{caution}"


def history_note(provenance: Provenance) -> str:
    """Empty for a grid that was made elsewhere."""
    steps = [_step_text(step) for step in provenance.steps]
    return f"Processing: {'; '.join(steps)}." if steps else ""


def _step_text(step: dict[str, Any]) -> str:
    algorithm = QgsApplication.processingRegistry().algorithmById(str(step.get("algorithm")))
    settings, told = step.get("parameters"), []
    for name, value in settings.items() if isinstance(settings, dict) else ():
        definition = algorithm and algorithm.parameterDefinition(name)
        is_default = definition and value == definition.defaultValue()
        is_usual = is_default and (value == 0 or definition.flags() & compat.ADVANCED)
        if name not in _UNTOLD and value is not False and not is_usual:
            words = name.lower().replace("_", " ")
            told.append(words if value is True else f"{words} {_value_text(value, definition)}")
    title = algorithm.displayName() if algorithm else str(step.get("algorithm"))
    return f"{title} ({', '.join(told)})" if told else title


def _value_text(value: Any, definition: Any) -> str:
    if definition and definition.type() == "enum" and value in range(len(definition.options())):
        return str(definition.options()[int(value)].split(":")[0])
    if isinstance(value, float):
        label = definition.description() if definition else ""
        unit = next((unit for mark, unit in _UNITS.items() if mark in label), "")
        return number_text(to_figures(value, 5)) + unit
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
