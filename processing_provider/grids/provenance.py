"""The processing history that a raster carries in its metadata."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from ...algorithms.edges.declaration import Feature

FORMAT_VERSION = 1
_FORMAT, _HISTORY, _EDGE = (f"POTENTIAL_FIELDS_{key}" for key in ("FORMAT", "HISTORY", "EDGE"))


@dataclass(frozen=True)
class Provenance:
    """`steps` are {"algorithm", "parameters"}, oldest first. `feature` marks this image's edges."""

    steps: tuple[dict[str, Any], ...] = ()
    feature: Feature | None = None

    @classmethod
    def read(cls, metadata: dict[str, str]) -> Provenance:
        # netCDF files hand their metadata back under a prefix.
        found = {key.split("GDAL_")[-1].split("#")[-1]: value for key, value in metadata.items()}
        try:
            steps = tuple(step for step in json.loads(found[_HISTORY]) if isinstance(step, dict))
        except (KeyError, TypeError, ValueError):
            steps = ()
        return cls(steps, Feature.__members__.get(found.get(_EDGE, "").upper()))

    def then(self, algorithm: str, settings: dict[str, Any], feature: Feature | None) -> Provenance:
        step = {"algorithm": algorithm, "parameters": dict(settings)}
        return Provenance((*self.steps, step), feature)

    def includes(self, *names: str) -> bool:
        return any(str(step.get("algorithm")).split(":")[-1] in names for step in self.steps)

    def settings_of(self, name: str) -> dict[str, Any]:
        """Those of the last step of this algorithm, or none."""
        own = [s for s in self.steps if str(s.get("algorithm")).split(":")[-1] == name]
        settings = own[-1].get("parameters") if own else None
        return settings if isinstance(settings, dict) else {}

    def number(self, algorithm: str, *names: str) -> float | None:
        """The first of these settings that the algorithm's last step recorded."""
        values = (self.settings_of(algorithm).get(name) for name in names)
        return next((value for value in values if isinstance(value, (int, float))), None)

    @property
    def data_spacing(self) -> float | None:
        """The metres between the lines or stations that the grid was made from."""
        if self.includes("mergegrids"):
            # The history is that of the first survey alone.
            return None
        return self.number("gridpoints", "LINE_SPACING", "STATION_SPACING")

    def metadata(self) -> dict[str, str]:
        items = {_FORMAT: str(FORMAT_VERSION), _HISTORY: json.dumps(self.steps)}
        if self.feature is not None:
            items[_EDGE] = self.feature.name.lower()
        return items
