"""The results of one run, as rasters, features and reports."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ...algorithms.core.polylines import Polylines
from ...algorithms.edges.declaration import Feature, Style
from .. import compat
from ..display import styles
from ..display.attribute_table import with_columns
from ..display.colours import scale_of
from ..display.loading import dress_on_load
from ..display.saved_styles import raster_qml, store_in_package, vector_qml
from ..files.paths import is_virtual
from ..files.sources import ANY_TABLE
from ..files.staging import DISK_ADVICE
from ..grids.bands import WritePiece, writing_bands
from ..grids.georeference import Georeference
from ..grids.provenance import Provenance
from ..grids.reader import UNKNOWN_UNIT, Raster
from ..grids.writer import (
    Blocks,
    require_room_for_blocks,
    write_blocks,
    write_picture,
    write_raster,
)
from ..vectors.point_rows import PointRows
from ..vectors.writer import (
    Columns,
    add_features,
    as_plain_text,
    as_read_back,
    features_of,
    fields_of,
    format_options,
    line_geometry,
    point_geometries,
    require_complete,
)
from .arguments import Arguments
from .destinations import Destinations
from .naming import with_settings, with_subject
from .tables import Tables

# More points than this are faster in a temporary file than in a layer in memory.
_MOST_IN_MEMORY = 10_000
# The decimals of a field are judged from so many features.
_SAMPLE = 500


class Outputs:
    def __init__(self, arguments: Arguments) -> None:
        self._arguments = arguments
        self._places = Destinations(arguments)
        self._staged = self._places.staged
        self._table_writers: list[Callable[[], None]] = []
        self._source: Raster | None = None
        self.results: dict[str, Any] = {}
        # The name of the input, which the results' names end with.
        self.subject = ""
        self.on_top = False
        # What was done to an input that is no raster, and whether this run adds to the history.
        self.history, self.is_a_step = Provenance(), True
        self.tables = Tables(arguments)

    def wanted(self, name: str) -> bool:
        return self._places.given(name) is not None

    def reserve(self) -> None:
        self._places.reserve()
        self.results.update({name: staged.path for name, staged in self._staged.items()})

    def protect(self, files: Iterable[str]) -> None:
        self._places.protect(files)

    def derive_from(self, source: Raster, place: Georeference | None = None) -> None:
        """Outputs take this raster's place on the map, its name and its history."""
        self._source, self.subject, self._place = source, source.name, place or source.place
        self.tables.unit = self._arguments.worded.unit = source.stated_unit
        self._arguments.check_lengths(min(self._place.measure()[:2]))

    def require_room(self, shape: tuple[int, int]) -> None:
        """For each raster, which will come in blocks."""
        for name, staged in self._staged.items():
            if self._arguments.algorithm.parameterDefinition(name).type() == "rasterDestination":
                require_room_for_blocks(staged.temporary, staged.path, shape)

    def raster(
        self,
        grid: Grid | Blocks,
        unit: str,
        style: Style,
        *,
        name: str = "OUTPUT",
        title: str | None = None,
        feature: Feature | None = None,
        place: Georeference | None = None,
    ) -> None:
        """`unit` may hold {field}, the unit of the input. `feature` is what marks an edge."""
        source = self._source
        place = place or self._place
        arguments, provenance = self._arguments, source.provenance if source else self.history
        if self.is_a_step:
            provenance = provenance.then(arguments.algorithm.id(), arguments.settings, feature)
        unit = unit.replace("{field}", source.unit if source else "")
        unit = f"1{unit}" if unit.startswith("/") else unit
        shown, quantity = self.results[name], self._title(name, title)
        if isinstance(grid, Blocks):
            grid = write_blocks(self.aside(name), shown, grid, place, unit, provenance, quantity)
        else:
            write_raster(self.aside(name), shown, grid, place, unit, provenance, quantity)
        stops = scale_of(grid, style, unit).stops("" if UNKNOWN_UNIT in unit else unit)
        self._dress_raster(name, title, styles.pseudocolour(stops))

    def picture(self, picture: np.ndarray) -> None:
        arguments, source = self._arguments, self._input
        provenance = source.provenance.then(arguments.algorithm.id(), arguments.settings, None)
        write_picture(
            self.aside("OUTPUT"), self.results["OUTPUT"], picture, source.place, provenance
        )
        self._dress_raster("OUTPUT", None, styles.picture(), 4)

    @contextmanager
    def bands(
        self, name: str, titles: Sequence[str], style: styles.Styler, feature: Feature
    ) -> Iterator[WritePiece]:
        """A raster of several bands on the input's cells, to be written within this context."""
        arguments, shown = self._arguments, self.results[name]
        provenance = self._input.provenance.then(
            arguments.algorithm.id(), arguments.settings, feature
        )
        with writing_bands(self.aside(name), shown, titles, self._place, provenance) as write:
            yield write
        self._dress_raster(name, None, style, len(titles))

    def aside(self, name: str) -> str:
        """Where to write an output's file until the run is done."""
        return self._staged[name].temporary

    def table(self, columns: Columns) -> None:
        no_crs = QgsCoordinateReferenceSystem()
        self.features(fields_of(columns), compat.NO_GEOMETRY, no_crs, features_of(columns), None)

    def points(
        self, points: np.ndarray, columns: Columns, style: styles.Styler, name: str = "OUTPUT"
    ) -> None:
        """`points` are map coordinates in the input's CRS, with Z if they have three columns."""
        kind = compat.POINT_Z if points.shape[1] == 3 else compat.POINT
        features = features_of(columns, point_geometries(points))
        self.features(
            fields_of(columns),
            kind,
            self._input.place.crs,
            features,
            style,
            name=name,
            expected=len(points),
        )

    def lines(self, lines: Polylines, columns: Columns, style: styles.Styler) -> None:
        """`lines` are in ground metres on the input grid."""
        on_map = lines.with_points(self._input.to_map(lines.points))
        features = features_of(columns, map(line_geometry, on_map))
        self.features(
            fields_of(columns),
            compat.LINE,
            self._input.place.crs,
            features,
            style,
            expected=len(lines),
        )

    def point_rows(
        self, rows: PointRows, style: styles.Styler | None, name: str = "OUTPUT"
    ) -> None:
        """In bulk to a GeoPackage, which also stands in for a large temporary layer."""
        staged, is_large = self._staged.get(name), len(rows) > _MOST_IN_MEMORY
        to_package = (
            staged
            and staged.temporary.lower().endswith(".gpkg")
            and not is_virtual(staged.temporary)
        )
        if "raw" in rows.columns and rows.unit:
            self.tables.unit = rows.unit
        copied = set(rows.copied.names.values()) if rows.copied else set()
        if not (
            rows.can_go_in_bulk and (to_package or (is_large and self._places.is_temporary(name)))
        ):
            self.features(
                rows.fields,
                rows.geometry_type,
                rows.crs,
                rows.features(),
                style,
                name=name,
                expected=len(rows),
                copied=copied,
            )
            return
        path = (
            staged.temporary if staged else QgsProcessingUtils.generateTempFilename("readings.gpkg")
        )
        shown = staged.path if staged else path
        indexed = staged is not None and not format_options(shown, compat.POINT, len(rows))
        rows.write_package(path, Path(path).stem, shown, indexed)
        if not staged:
            layer = QgsVectorLayer(path, self.subject or name)
            self._arguments.context.temporaryLayerStore().addMapLayer(layer)
            self.results[name] = layer.id()
        self._places.load_when_done(name, self.results[name])
        columns = self.tables.columns(rows.fields, copied, [])
        self._dress_vector(name, None, with_columns(style, columns), compat.POINT, rows.fields)

    @property
    def _input(self) -> Raster:
        if self._source is None:
            raise RuntimeError("An output needs a place of its own where no grid was read.")
        return self._source

    def features(
        self,
        fields: QgsFields,
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        features: Iterable[QgsFeature],
        style: styles.Styler | None,
        *,
        name: str = "OUTPUT",
        title: str | None = None,
        expected: int = 0,
        copied: Collection[str] = (),
    ) -> None:
        """`copied` names the fields that are the user's own, and so get no heading of ours."""
        arguments, staged = self._arguments, self._staged.get(name)
        shown = staged.path if staged else self._places.given(name) or ""
        options = format_options(shown, geometry_type, expected) if staged else []
        remaining = iter(features)
        sample = list(islice(remaining, _SAMPLE))
        dress = with_columns(style, self.tables.columns(fields, copied, sample))
        fields, features = as_plain_text(shown, fields, chain(sample, remaining))

        def write() -> None:
            try:
                sink, destination = arguments.algorithm.parameterAsSink(
                    {name: self._places.sink_of(name)},
                    name,
                    arguments.context,
                    fields,
                    geometry_type,
                    crs,
                    compat.NEW_PRIMARY_KEY,
                    {},
                    [],
                    options,
                )
            except QgsProcessingException as error:
                reason = str(error).split(": ", 1)[-1][:200]
                raise InputError(f"'{shown}' cannot be written ({reason}). {DISK_ADVICE}") from None
            self.results.setdefault(name, destination)
            if not crs.isValid() and (layer := arguments.context.getMapLayer(destination)):
                # QGIS 3.22 takes a layer in memory to be in degrees unless it is told.
                layer.setCrs(crs)
            try:
                count = add_features(sink, features, shown)
            finally:
                # A file is complete only once its sink is gone.
                del sink
            if staged:
                require_complete(staged.temporary, count, shown)
            self._dress_vector(name, title, dress, geometry_type, fields)

        if name in self._places.tables:
            self._table_writers.append(write)
        else:
            write()

    def report(self, html: str) -> None:
        self.text("REPORT", html)

    def text(self, name: str, text: str) -> None:
        self._staged[name].write_text(text)

    def pass_on(self, layer: QgsVectorLayer | None) -> bool:
        """Whether the input itself can be the OUTPUT, as between the steps of a model."""
        wanted = self._arguments.raw("OUTPUT")
        if (
            layer is None
            or not self._places.is_temporary("OUTPUT")
            or getattr(wanted, "destinationProject", None)
        ):
            return False
        self.results["OUTPUT"] = layer.id()
        return True

    def skip_further_outputs(self) -> None:
        for name in set(self._staged) - {"OUTPUT"}:
            self._staged.pop(name).discard()
            del self.results[name]

    def _title(self, name: str, title: str | None) -> str:
        title = title or self._arguments.algorithm.parameterDefinition(name).description()
        return with_settings(str(title), self._arguments)

    def _dress_raster(
        self, name: str, title: str | None, style: styles.Styler, bands: int = 1
    ) -> None:
        self._places.add_style(name, raster_qml(style, bands))
        self._dress(name, title, style, level=0)

    def _dress_vector(
        self,
        name: str,
        title: str | None,
        style: styles.Styler,
        geometry_type: Any,
        fields: QgsFields,
    ) -> None:
        staged, table = self._staged.get(name), self._places.tables.get(name)
        path = (
            staged.temporary if staged else table.path if table and table.table != ANY_TABLE else ""
        )
        if path.lower().endswith(".gpkg"):
            qml = vector_qml(style, geometry_type, as_read_back(path, fields))
            store_in_package(
                path, table.table if table else None, qml, staged.path if staged else path
            )
        elif staged:
            self._places.add_style(
                name, vector_qml(style, geometry_type, as_read_back(path, fields))
            )
        elif layer := self._arguments.context.temporaryLayerStore().mapLayer(self.results[name]):
            # So that the next step of a model, such as a map sheet, sees it styled.
            style(layer)
        self._dress(name, title, style, level=1 + (geometry_type != compat.LINE) + self.on_top)

    def _dress(self, name: str, title: str | None, style: styles.Styler | None, level: int) -> None:
        title = with_subject(self._title(name, title), self.subject)
        # A name that the user or a model gave to the layer stands.
        is_named = getattr(self._arguments.raw(name), "destinationName", "")
        dress_on_load(
            self._arguments.context,
            self.results[name],
            None if is_named else title,
            style,
            level,
        )

    def commit(self) -> None:
        def write_tables() -> None:
            # A cancel half-way would leave neither the old table nor the new.
            with monitor.uninterrupted():
                for write in self._table_writers:
                    write()

        self._places.commit(write_tables)

    def close(self) -> None:
        self._places.close()
        del self._arguments, self._table_writers, self.tables
