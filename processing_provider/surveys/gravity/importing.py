"""A gravimeter's table as a layer of readings, whose times are in UTC."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ....algorithms.core import monitor
from ....algorithms.gravity.clock import settle_zone
from ....algorithms.gravity.tide import HOUR
from ....algorithms.surveys.corrections.diurnal import clock_text
from ...vectors.point_rows import PointRows
from ...vectors.reader import reproject
from ..formats.table import Table

_ALWAYS = ("station", "meter", "height", "tide")


def import_gravimeter(
    table: Table, utc_offset: float, crs: Crs, context: QgsCoordinateTransformContext
) -> PointRows:
    """A reading whose position the meter did not know has no point. `utc_offset` 0 is automatic."""
    table.unread.tell(table.name)
    columns = dict(table.columns)
    time = np.array(columns.pop("time"), "datetime64[s]").astype(float)
    stated = np.nan_to_num(columns.pop("zone"))
    for meter, zone in dict.fromkeys(zip(columns["meter"], stated)):
        own = (columns["meter"] == meter) & (stated == zone)
        seen = {title: column[own] for title, column in columns.items()}
        time[own] -= HOUR * settle_zone(
            meter,
            time[own],
            seen["tide_lon"],
            seen["tide_lat"],
            seen["meter_tide"],
            seen["station"],
            zone,
            utc_offset or None,
        )
        applied = "added the tide" if np.nan_to_num(seen["tide"]).any() else "added no tide"
        monitor.info(
            f"Meter {meter} {applied} to its readings. 'Gravity stations' allows for that."
        )
    monitor.info(
        f"{time.size:,} readings at {len(set(columns['station'])):,} stations run from "
        f"{clock_text(time.min())} to {clock_text(time.max())} UTC."
    )

    points = np.column_stack([columns.pop("longitude"), columns.pop("latitude")])
    placed = (np.abs(points) <= (360, 90)).all(1)
    points[~placed], wgs84 = np.nan, Crs("EPSG:4326")
    if not placed.all():
        monitor.info(
            f"The meter knew no position for {np.count_nonzero(~placed):,} readings, so the map "
            "does not show them. 'Gravity stations' takes the positions from a table."
        )
    if crs.isValid() and not crs.isGeographic():
        points[placed] = reproject(points[placed], wgs84, crs, context, table.name)
    value = columns.pop("value")
    fields = {
        "station": columns.pop("station"),
        "time": np.rint(1000 * time).astype("datetime64[ms]"),
        "raw": value,
        "value": value,
        "unit": np.full(value.size, "mGal", object),
    }
    for title, column in columns.items():
        if title in _ALWAYS or (
            any(column) if column.dtype == object else np.isfinite(column).any()
        ):
            fields[title] = column
    return PointRows(points, crs if crs.isValid() else wgs84, fields)
