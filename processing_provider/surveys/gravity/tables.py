"""Any layer or table of stations as columns, found by their names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsWkbTypes

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...files.dummies import is_dummy
from ...grids.formats.axes import EAST, NORTH, metres_named_in
from ...vectors.point_layer import PointLayer
from .. import columns
from ..layer import as_numbers

# For each role, patterns for a title's words joined by blanks, from the surest to the least.
_UNIT = r"(?: (?:m|ft|feet|metres|meters|msl|asl))*"
_PATTERNS = {
    "station": (
        r"(?:station|stn|sta|stat|estaci[oó]n)(?: ?(?:no|nr|num|number|name|id))?",
        r"(?:site|point|pt|base)(?: ?(?:no|nr|num|number|name|id))?|name",
        r"id|.*\bstation\b(?!.*(?:height|elev)).*",
    ),
    "meter": (r"(?:gravi)?meter(?: ?(?:sn|id|no))?|instrument|serial(?: no)?",),
    "tide": (r"(?:earth )?tide(?: corr\w*)?(?: mgal)?",),
    "sensor_height": (rf"(?:sensor|instr\w*|meter) ?(?:height|ht|hgt){_UNIT}",),
    "height": (
        rf"height{_UNIT}",
        rf"(?:elev\w*|ortho\w*|alt(?:itude)?|h[öo]he|altura|cota)(?: (?:height|ht))?{_UNIT}",
        rf"(?:z|h|rl|ht|hgt|msl|ngvd|navd|ahd)(?: wgs)?{_UNIT}",
        r"(?!.*(?:sensor|instr|meter\b|antenna|geoid|diff|err|sd\b))"
        r".*(?:elev|ortho|height|hgt|\bht|htm\b).*",
    ),
    "gravity": (
        r"observed",
        r"value",
        r"obs\w*(?: \w+)*|g ?obs(?: \w+)?|og|(?:abs\w*|known) g\w*(?: \w+)?",
        r"(?:corr )?(?:grav(?:ity)?|g|reading)(?: (?:mgal|gu|ugal))?|mgal",
    ),
}
_ANOMALY = re.compile(r"boug|anom|free ?air|isosta|resid|\b(?:[cs]?ba|faa?|iso)\b")


def name_of(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _as_names(cells: Sequence[Any]) -> np.ndarray:
    return np.array([name_of(cell) for cell in cells], object)


def is_anomaly(title: str) -> bool:
    return bool(_ANOMALY.search(columns.plain(title)))


class StationTable:
    def __init__(self, layer: PointLayer) -> None:
        self.layer, self.name, self.titles = layer, layer.name, layer.fields.names()
        self.points = layer.read({})[0]
        if layer.crs.isValid():
            # A CSV file holds a missing point so, and a receiver without a fix writes it.
            self.points[~self.points.any(1)] = np.nan
        if not len(self.points):
            raise InputError(f"'{self.name}' is empty. Check the layer, its filter and selection.")

    def __len__(self) -> int:
        return len(self.points)

    def own(self, title: str) -> str | None:
        """The field of just this name, in any case."""
        return next((found for found in self.titles if found.lower() == title), None)

    def matches(self, role: str) -> list[str]:
        """The fields that are most surely of this role."""
        tiers = (
            [title for title in self.titles if re.fullmatch(pattern, columns.plain(title))]
            for pattern in _PATTERNS[role]
        )
        return next(filter(None, tiers), [])

    def find(self, role: str) -> str | None:
        return next(iter(self.matches(role)), None)

    def require(self, role: str, parameter: str = "", given: str | None = None) -> str:
        """`parameter` is where the user can choose the field."""
        if given:
            return columns.named(parameter, given, self.titles, self.name)
        found = self.matches(role)
        if len(found) == 1 or (found and role == "station"):
            return found[0]
        remedy = f"Choose one as {parameter}" if parameter else f"Name the right one '{role}'"
        what = "the station's name" if role == "station" else f"the {role}"
        raise InputError(
            f"'{self.name}' has {'several fields that may hold' if found else 'no field for'} "
            f"{what}: there are {columns.listed(found or self.titles)}. {remedy}."
        )

    def names(self, title: str | None) -> np.ndarray:
        if title is None:
            return np.full(len(self), "", object)
        return self.layer.read({title: _as_names})[1][title]

    def numbers(self, title: str | None) -> np.ndarray:
        if title is None:
            return np.full(len(self), np.nan)
        values = self.layer.read({title: as_numbers})[1][title]
        read = values[np.isfinite(values)]
        for end in {read.min(), read.max()} if read.size else ():
            if is_dummy(end, read):
                monitor.warn(f"Values of {end:.12g} in '{title}' are taken to mark gaps.")
                values[values == end] = np.nan
        return values

    def metres(self, title: str | None) -> np.ndarray:
        unit = metres_named_in(title or "") or 1.0
        if unit != 1:
            monitor.info(f"'{title}' is in units of {unit:g} m, and was converted.")
        return self.numbers(title) * unit

    def heights(self, given: str | None) -> np.ndarray:
        """From a field, or else the points' own Z."""
        if not (given or self.find("height")) and QgsWkbTypes.hasZ(self.layer.source.wkbType()):
            shapes = (feature.geometry() for feature in self.layer.features([]))
            heights = np.array([np.nan if s.isEmpty() else s.vertexAt(0).z() for s in shapes])
            if np.nan_to_num(heights).any():
                monitor.info(f"The heights are the Z of the points of '{self.name}'.")
                return heights
        title = self.require("height", "HEIGHT_FIELD", given)
        monitor.info(f"The heights are in '{title}' of '{self.name}'.")
        return self.metres(title)

    def places(self, crs: Crs) -> tuple[np.ndarray, Crs]:
        """The points, or else the columns of coordinates, which are in `crs` unless in degrees."""
        if np.isfinite(self.points).any():
            return self.points, self.layer.crs if self.layer.crs.isValid() else crs
        is_projected = crs.isValid() and not crs.isGeographic()
        for geographic in (not is_projected, is_projected):
            found = [columns.position_titles(self.titles, way, geographic) for way in (EAST, NORTH)]
            if not all(found):
                continue
            east, north = found[0][0], found[1][0]
            points = np.column_stack([self.numbers(east), self.numbers(north)])
            points[~points.any(1) | np.isnan(points).any(1)] = np.nan
            monitor.info(f"The positions are in '{east}' and '{north}' of '{self.name}'.")
            if not (geographic or crs.isValid()):
                raise InputError(
                    f"'{self.name}' has coordinates in '{east}' and '{north}', but no CRS. Choose "
                    "it under CRS."
                )
            if geographic or crs.isGeographic():
                if (np.abs(points) > (360, 90)).any():
                    raise InputError(
                        f"'{east}' and '{north}' of '{self.name}' are no longitudes and latitudes "
                        "in degrees. Check that they are not swapped, and check CRS."
                    )
                return points, crs if crs.isGeographic() else Crs("EPSG:4326")
            return points, crs
        raise InputError(
            f"'{self.name}' has no points, and no coordinates among {columns.listed(self.titles)}. "
            "Name them 'longitude' and 'latitude', or 'easting' and 'northing'."
        )
