"""A layer of stations with observed gravity, and its copy with their anomalies."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.gravity.anomalies import Anomalies
from ....algorithms.gravity.naming import listed
from ....algorithms.gravity.observed import absolute_unit
from ....algorithms.gravity.terrain.correction import Corrections
from ....algorithms.gravity.terrain.heights import FAR_OFF
from ...vectors.point_layer import PointLayer
from ...vectors.point_rows import Copied, PointRows
from ...vectors.reader import ground_crs, reproject
from .. import columns
from ..layer import as_numbers
from .readings import in_degrees
from .tables import StationTable, is_anomaly

# mGal. A station as unsure as this can show in the grid.
_LARGE_ERROR = 0.05


class ObservedStations:
    """The arrays leave out the features that lack a point, gravity or a height.

    `points` are in `crs`, and `ground` in metres.
    """

    def __init__(
        self,
        layer: PointLayer,
        value_field: str | None,
        height_field: str | None,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self._table = table = StationTable(layer)
        self.name, self.crs = layer.name, layer.crs
        if table.own("meter") and table.own("tide") and table.own("raw") and not value_field:
            raise InputError(
                f"'{self.name}' holds a meter's readings, which still drift. Run 'Gravity "
                "stations' on it first."
            )
        if not np.isfinite(table.points).any():
            raise InputError(
                f"No station of '{self.name}' has a position. Run 'Gravity stations' again with "
                "the stations' positions and heights."
            )
        degrees = in_degrees(table.points, layer.crs, context, self.name)
        if not (np.abs(degrees[:, 1]) <= 90).any() or (np.abs(degrees[:, 1]) > 90).any():
            raise InputError(
                f"'{self.name}' has no CRS, or a wrong one, but normal gravity depends on the "
                "latitude. Set the layer's CRS."
            )
        gravity, height = (
            table.numbers(self._gravity_field(value_field)),
            table.heights(height_field),
        )
        names = table.names(table.find("station"))
        names[names == ""] = [f"feature {key}" for key in layer.keys[names == ""]]
        if unit := absolute_unit(gravity):
            # Such as a zero for a missing value, or one that lost its first figures.
            gravity[np.abs(gravity * unit.mgal - 980_000) > 10_000] = np.nan
        self._usable = usable = np.isfinite(gravity + height + degrees[:, 1])
        if not usable.any():
            raise InputError(
                f"No station of '{self.name}' has a position, gravity and a height. Check "
                "VALUE_FIELD and HEIGHT_FIELD."
            )
        if not usable.all():
            monitor.warn(
                "Stations without a position, a height or a possible gravity get no anomaly: "
                f"{listed(names[~usable])}."
            )
        self.names, self.gravity, self.height = names[usable], gravity[usable], height[usable]
        self.points, self.degrees = table.points[usable], degrees[usable]
        frame = ground_crs(self.points, self.crs, context)
        self.ground = reproject(self.points, self.crs, frame, context, self.name)

    def _gravity_field(self, given: str | None) -> str:
        table = self._table
        absolute = [] if given else [title for title in table.titles if self._is_absolute(title)]
        named = table.matches("gravity")
        likely = [title for title in named if title in absolute] or absolute or named
        if not given and len(likely) > 1:
            raise InputError(
                f"'{self.name}' has several fields that may hold observed gravity: "
                f"{columns.listed(likely)}. Choose one as VALUE_FIELD."
            )
        title = (
            likely[0] if likely and not given else table.require("gravity", "VALUE_FIELD", given)
        )
        if is_anomaly(title) or (title.lower() == "value" and table.own("bouguer")):
            raise InputError(
                f"'{title}' of '{self.name}' is an anomaly already, and can be gridded as it is. "
                "To reduce the stations again, choose their observed gravity as VALUE_FIELD."
            )
        monitor.info(f"Observed gravity is in '{title}'.")
        return title

    def _is_absolute(self, title: str) -> bool:
        """A northing or a station's number can be as large, and so can normal gravity."""
        words = columns.plain(title)
        if not (title in self._table.matches("gravity") or "grav" in words or "obs" in words):
            return False
        is_normal = any(word in words for word in ("norm", "theo", "tgrav", "base"))
        return not is_normal and bool(
            absolute_unit(as_numbers(self._table.layer.first(title, 200)))
        )

    def with_anomalies(self, found: Anomalies, corrections: Corrections | None) -> PointRows:
        last = next(anomaly for anomaly in found[::-1] if anomaly is not None)
        numbers = {
            "value": last,
            "height": self.height if corrections is None else corrections.height,
            "observed": found.observed,
            "free_air": found.free_air,
            "bouguer": found.bouguer,
            "terrain": None if corrections is None else corrections.terrain,
            "complete_bouguer": found.complete_bouguer,
            "isostatic": found.isostatic,
            "above_dem": None if corrections is None else corrections.misfit,
        }
        fields = {name: np.full(self._usable.size, np.nan) for name in numbers}
        for name, values in numbers.items():
            if values is not None:
                fields[name][self._usable] = values
        flag = np.full(self._usable.size, None, object)
        if self._table.own("visits"):
            flag[self._table.numbers(self._table.own("error")) > _LARGE_ERROR] = "large error"
        flag[~self._usable] = "incomplete"
        if corrections is not None:
            flag[self._usable & np.isnan(fields["above_dem"])] = "no DEM"
            flag[fields["above_dem"] > FAR_OFF] = "above the DEM"
            flag[fields["above_dem"] < -FAR_OFF] = "below the DEM"
        fields.update(flag=flag, unit=np.full(flag.size, "mGal", object))
        return PointRows(None, self.crs, fields, Copied(self._table.layer, self._kept(fields)))

    def _kept(self, new: dict[str, np.ndarray]) -> dict[str, str]:
        """Our own fields are replaced. Another program's stay, under another name."""
        own = self._table.own
        is_own = bool(own("visits") or own("above_dem"))
        kept = {}
        for title in self._table.titles:
            if title.lower() in new and (is_own or title.lower() == "unit"):
                continue
            name = title
            while name.lower() in new or (name != title and own(name.lower())):
                name += "_old"
            kept[title] = name
        return kept
