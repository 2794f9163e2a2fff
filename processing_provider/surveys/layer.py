"""Any point layer as readings in ground metres, and its corrected copy."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Callable, NamedTuple, Union

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.surveys.readings import NO_LINE, Readings
from ...algorithms.surveys.timing import spread_times
from ..grids.formats.axes import metres_named_in
from ..vectors.point_layer import Converter, PointLayer
from ..vectors.point_rows import Copied, PointRows
from ..vectors.reader import ground_crs, reproject
from . import columns
from .clock import PARTS, times_of_fields
from .fields import RESERVED, Labels, line_fields, with_lines
from .formats.table import to_numbers
from .heights import HeightTitles, height_titles, read_heights
from .positions import middle_of

# The CRS to work in, or what chooses it from the points and their own.
Frame = Union[Crs, Callable[[np.ndarray, Crs], Crs]]
# The field in which each algorithm keeps what it took off.
CORRECTED_BY = {
    "spike": "despike",
    "aircraft": "compensation",
    "diurnal": "diurnalcorrection",
    "lag": "lagcorrection",
    "offset": "lagcorrection",
    "igrf": "igrfpoints",
    "heading": "headingcorrection",
    "level": "tielinelevelling",
}
# The fields that a layer's `unit` speaks of.
_IN_ITS_UNIT = (
    "value",
    "raw",
    "observed",
    "free_air",
    "bouguer",
    "terrain",
    "complete_bouguer",
    "isostatic",
)


class Chosen(NamedTuple):
    """The fields that the user named."""

    value: str | None = None
    line: str | None = None
    time: str | None = None


def as_numbers(cells: Sequence[Any]) -> np.ndarray:
    try:
        values = np.asarray(cells, float)
    except (TypeError, ValueError):
        words = ["" if cell is None else str(cell) for cell in cells]
        return to_numbers(words, lambda text: text.replace(",", "."))[0]
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _as_texts(cells: Sequence[Any]) -> np.ndarray:
    return np.array(["" if cell is None else str(cell) for cell in cells], object)


def _as_own_times(cells: Sequence[Any]) -> np.ndarray:
    """Raises ValueError unless they are as we write them."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
        stamps = cells
    elif all(cell is None or str(cell)[-1:] == "Z" for cell in cells[:100]):
        stamps = np.array(
            [str(cell).rstrip("Z") if cell else "NaT" for cell in cells], "datetime64[ms]"
        )
    else:
        raise ValueError("not ISO times in UTC")
    return np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64) / 1000)


class SurveyLayer:
    """`readings` are in `frame`, and leave out the features that have no geometry.

    A rejected reading has no value there, so it takes no part in any fit, but is corrected with the
    rest. `extra` are further numeric fields to read. Without `timed`, the times are not read.
    """

    def __init__(
        self,
        layer: PointLayer,
        chosen: Chosen,
        context: QgsCoordinateTransformContext,
        extra: Sequence[str] = (),
        frame: Frame | None = None,
        timed: bool = True,
    ) -> None:
        self.layer, self.name, self._context = layer, layer.name, context
        titles = layer.fields.names()
        self._titles = {title.lower(): title for title in titles}
        value, line, time = (
            given and columns.named(f"{role}_FIELD", given, titles, self.name)
            for role, given in zip(("VALUE", "LINE", "TIME"), chosen)
        )
        self.value_field = value or self.field("value") or self._guess_value(extra)
        # A layer that another program made, or another of its fields, starts the record anew.
        self._is_own = self.value_field.lower() == "value" and bool(self.field("raw"))
        self._line_field = line or self.field("line") or columns.titled("line", titles)
        self._time_field = time or self.field("time") or columns.titled("time", titles)
        labels, heights = Labels(), self._height_titles()
        numeric = [
            self.value_field,
            *extra,
            *map(self.field, ("tie", "turn", "rejected")),
            *heights,
        ]
        wanted: dict[str, Converter] = dict.fromkeys(filter(None, numeric), as_numbers)
        if self._line_field and self._line_field not in wanted:
            wanted[self._line_field] = labels.codes
        points, read, times = self._read(wanted, timed)
        self._located = np.isfinite(points).all(1)
        if not self._located.any():
            raise InputError(
                f"'{self.name}' has no points. Check the layer, its filter and selection."
            )
        if missing := np.count_nonzero(~self._located):
            monitor.warn(f"{missing:,} features of '{self.name}' have no point, and take no part.")

        def located(column: np.ndarray | None, default: float = np.nan) -> np.ndarray:
            if column is None:
                return np.array(default)
            return column[self._located] if missing else column

        def marked(name: str) -> np.ndarray:
            return located(read.get(self.field(name) or ""), 0) > 0

        self.points = located(points)
        self._check_crs()
        if frame is None:
            frame = ground_crs(self.points, layer.crs, context)
        self.frame: Crs = frame(self.points, layer.crs) if callable(frame) else frame
        self.extra = [located(read[title]) for title in extra]
        self.turns, self._all_values = marked("turn"), read[self.value_field]
        values = located(self._all_values)
        if count := np.count_nonzero(rejected := marked("rejected")):
            monitor.info(f"{count:,} readings are marked as rejected, and take no part.")
            values = np.where(rejected, np.nan, values)
        east, north = self.in_crs(self.frame).T
        elevation, clearance = read_heights(heights, lambda t: read[t] * (metres_named_in(t) or 1))
        self.readings = Readings(
            east,
            north,
            values,
            located(read.get(self._line_field or "") if labels.names else None, NO_LINE),
            np.array(np.nan) if times is None else spread_times(located(times), east, north),
            height=located(elevation),
            clearance=located(clearance),
        )
        ties = marked("tie") if self.field("tie") and not line else None
        self._lines_known = ties is not None and self._line_field == self.field("line")
        if not line and (self.field("visits") or {"observed", "bouguer"} <= set(self._titles)):
            # Every gravity station counts. As lines, some would be left out as turns or ties.
            self.readings, self.names = replace(self.readings, line=np.array(NO_LINE)), []
            self.turns = np.zeros(len(self.readings), bool)
        elif self._lines_known and ties is not None:
            self.readings, self.names = replace(self.readings, tie=ties), labels.names
        else:
            self.readings, self.names, turns = with_lines(self.readings, labels.names, ties)
            self.turns = self.turns if turns is None else turns

    def _height_titles(self) -> HeightTitles:
        if self.field("raw") and self.field("height"):
            return HeightTitles(self.field("height"), self.field("clearance"), None)
        titles = (title for title in self._titles.values() if title != self.value_field)
        return height_titles(titles, lambda title: as_numbers(self.layer.first(title, 500)))

    def _read(
        self, wanted: dict[str, Converter], timed: bool
    ) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray | None]:
        """The points, the wanted fields and the times."""
        self._own_times = timed and self._has_own_times()
        if self._own_times:
            try:
                points, read = self.layer.read({**wanted, str(self._time_field): _as_own_times})
            except InputError:
                raise
            except ValueError:
                self._own_times = False
            else:
                return points, read, read[str(self._time_field)]
        points, read = self.layer.read(wanted)
        return points, read, self._foreign_times() if timed else None

    @property
    def corrections(self) -> list[str]:
        """The ids of the algorithms that changed the values or their places, in working order."""
        fields = {title: step for name, step in CORRECTED_BY.items() if (title := self.field(name))}
        found = (
            step for title, step in fields.items() if self._is_own and self.layer.has_any(title)
        )
        return list(dict.fromkeys(found))

    def field(self, name: str) -> str | None:
        return self._titles.get(name)

    def in_crs(self, crs: Crs) -> np.ndarray:
        if crs == self.layer.crs:
            return self.points
        return self.layer.remembered(
            crs.toWkt(),
            lambda: reproject(self.points, self.layer.crs, crs, self._context, self.name),
        )

    def from_frame(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return reproject(
            np.column_stack([x, y]), self.frame, self.layer.crs, self._context, self.name
        )

    @property
    def on_earth(self) -> bool:
        return bool(self.layer.crs.isValid() and self.frame != self.layer.crs)

    @property
    def unit(self) -> str:
        unit = self.field("unit")
        stated = (
            self.layer.first(unit, 1) if unit and self.value_field.lower() in _IN_ITS_UNIT else []
        )
        return columns.unit_of(
            self.value_field, str((stated or [""])[0] or ""), self.readings.value
        )

    @property
    def date(self) -> str | None:
        """That of the first reading, if it is a true one."""
        first = (
            str((self.layer.first(title, 1) or [""])[0]) if (title := self.field("time")) else ""
        )
        return first[:10] if re.match(r"(?!1970)(19|20)\d\d-\d\d-\d\d", first) else None

    def _check_crs(self) -> None:
        if (
            not self.layer.crs.isValid()
            and (np.abs(self.points) <= (360, 90)).all()
            and 0 < np.ptp(self.points, axis=0).max() < 2
        ):
            monitor.warn(
                f"'{self.name}' has no CRS, so its units are taken as metres. They look like "
                "degrees: if so, set the layer's CRS."
            )

    def _guess_value(self, extra: Sequence[str]) -> str:
        samples = {
            field.name(): as_numbers(self.layer.first(field.name(), 500))
            for field in self.layer.fields
            if field.name() not in extra
        }
        value = columns.value_column(samples, "VALUE_FIELD", self.name)
        monitor.info(f"The values are taken from the field '{value}'.")
        return value

    def _has_own_times(self) -> bool:
        try:
            return (
                bool(self._time_field)
                and _as_own_times(self.layer.first(str(self._time_field), 100)).size > 0
            )
        except ValueError:
            return False

    def _foreign_times(self) -> np.ndarray | None:
        found = [self._time_field, *(columns.titled(role, self._titles.values()) for role in PARTS)]
        if not any(found):
            return None
        cells = self.layer.read(dict.fromkeys(filter(None, found), _as_texts))[1]
        return times_of_fields(self.name, cells, self._time_field)

    @property
    def middle(self) -> tuple[float, float] | None:
        return middle_of(self.points, self.layer.crs, self._context)

    def _spread(self, column: np.ndarray, default: Any) -> np.ndarray:
        """For every feature."""
        if self._located.all():
            return column
        spread = np.full(self._located.size, default, column.dtype)
        spread[self._located] = column
        return spread

    def corrected(
        self, records: dict[str, np.ndarray], change: np.ndarray, moved: Readings | None = None
    ) -> PointRows:
        """The layer with `change` taken off `value`, and `records` added to their fields."""
        fields = {
            "value": self._all_values - self._spread(np.broadcast_to(change, len(self.readings)), 0)
        }
        if not self._is_own:
            fields["raw"] = self._all_values
        own = (
            line_fields(self.readings, self.names)
            if not (self._lines_known and self._own_times)
            else {}
        )
        defaults = {"line": None, "tie": 0, "time": np.datetime64("NaT")}
        for name, column in own.items():
            if not (
                self._own_times and self._time_field == "time"
                if name == "time"
                else self._lines_known
            ):
                fields[name] = self._spread(column, defaults[name])
        if self.turns.any() and not self.field("turn"):
            fields["turn"] = self._spread(self.turns.astype(np.int8), 0)
        for name, record in records.items():
            fields[name] = self._spread(np.broadcast_to(record, len(self.readings)), 0)
            if self._is_own and (title := self.field(name)):
                before = self.layer.read({title: as_numbers})[1][title]
                if np.nan_to_num(before).any() or name == next(iter(records)):
                    monitor.warn(
                        f"'{self.name}' has had this correction already: it has the field "
                        f"'{name}'. It is applied twice now, and that field holds the sum."
                    )
                fields[name] = fields[name] + np.nan_to_num(before)
        kept = {}
        for title in self._titles.values():
            replaced = title.lower() in fields
            if replaced and (self._is_own or title == self.value_field):
                continue
            name = title
            stale = not self._is_own and title.lower() in RESERVED[RESERVED.index("spike") :]
            while (replaced or stale) and (name.lower() in self._titles or name.lower() in fields):
                name += "_old"
            kept[title] = name
        points = None
        if moved is not None:
            points = np.full((self._located.size, 2), np.nan)
            points[self._located] = self.from_frame(moved.x, moved.y)
        return PointRows(points, self.layer.crs, fields, Copied(self.layer, kept))

    def flagged(self, rows: np.ndarray, fields: dict[str, np.ndarray]) -> PointRows:
        """Only these readings, with further fields."""
        kept = {title: title for title in self._titles.values() if title.lower() not in fields}
        chosen = np.flatnonzero(self._located)[rows]
        return PointRows(None, self.layer.crs, fields, Copied(self.layer, kept, chosen))
