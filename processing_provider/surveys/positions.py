"""Which columns place the readings, and in what CRS. Titles can lie, so the numbers count too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.units import metres_in
from ..grids.formats.axes import EAST, NORTH, metres_named_in
from ..vectors.reader import reproject
from .columns import listed, named, position_titles
from .formats.table import Table

# Local grids seldom count farther from their origin than this many metres.
_LARGEST_LOCAL = 100_000.0
_DISAGREEMENT = 1_000.0


class Positions(NamedTuple):
    """`crs` is not valid for local metres. The columns are in `source` where that is given."""

    x: str
    y: str
    crs: Crs
    source: Crs | None = None


def _sample(table: Table, pair: tuple[str, str]) -> np.ndarray:
    points = np.column_stack([table.numbers(t)[:: 1 + table.rows.size // 5000] for t in pair])
    return points[np.isfinite(points).all(1) & points.any(1)]


def _pair(table: Table, geographic: bool) -> tuple[str, str] | None:
    east, north = (position_titles(table.columns, way, geographic) for way in (EAST, NORTH))
    return next((pair for pair in zip(east, north) if len(_sample(table, pair))), None)


def _may_be_degrees(points: np.ndarray) -> bool:
    return bool(len(points) and (np.median(np.abs(points), axis=0) <= (360, 90)).all())


def _plainly_degrees(points: np.ndarray) -> bool:
    """Many decimals, over a span that as metres would be no survey."""
    if not _may_be_degrees(points):
        return False
    fine = np.abs(points * 1000 - np.rint(points * 1000)) > 1e-3
    span = np.ptp(np.percentile(points, [2, 98], axis=0), axis=0).max()
    far = np.abs(np.median(points, axis=0)).max() > 2 * span
    return bool(fine.mean() > 0.2 and far and span < 15)


def find_positions(
    table: Table,
    given: tuple[str | None, str | None],
    crs: Crs,
    is_local: bool,
    context: QgsCoordinateTransformContext,
) -> Positions:
    degrees, metres = _pair(table, True), _pair(table, False)
    if "x" in table.roles:
        degrees, metres = None, (table.roles["x"], table.roles["y"])
    stated = crs if crs.isValid() or not table.wkt else Crs.fromWkt(table.wkt)
    if any(given):
        if not all(given):
            raise InputError("Give both X_COLUMN and Y_COLUMN, or neither.")
        x, y = (
            named(f"{a}_COLUMN", str(g), table.columns, table.name) for a, g in zip("XY", given)
        )
        is_angle = position_titles([x], EAST, True) or position_titles([y], NORTH, True)
        if position_titles([x], NORTH, True):
            raise InputError(
                f"X_COLUMN is the latitude '{x}'. X is the longitude, and Y the latitude."
            )
        degrees, metres = ((x, y), None) if is_angle else (None, (x, y))
    elif not (degrees or metres):
        metres = _untitled(table)
    if degrees and not _as_degrees(table, degrees):
        degrees, metres = None, metres or degrees

    wgs84 = Crs("EPSG:4326")
    if metres and (is_local or (table.is_local and not crs.isValid())):
        return _local(table, metres)
    if metres and not degrees:
        points = _sample(table, metres)
        if _plainly_degrees(points) or (stated.isGeographic() and _may_be_degrees(points)):
            if not stated.isGeographic():
                monitor.warn(f"'{metres[0]}' and '{metres[1]}' hold degrees, not metres.")
            degrees, metres = metres, None
    if metres and stated.isValid() and not stated.isGeographic():
        _in_metres(table, metres, stated)
        if not degrees or _agree(table, degrees, metres, stated, context):
            return Positions(*metres, stated)
        problem = (
            f"'{metres[0]}' and '{metres[1]}' in {stated.description()} are not where "
            f"'{degrees[0]}' and '{degrees[1]}' lie"
        )
        if crs.isValid():
            raise InputError(f"{problem}. Correct the CRS, or leave it empty to use the degrees.")
        monitor.warn(f"{problem}, so the file's CRS is wrong. The degrees are used.")
        stated = Crs()
    if degrees:
        if crs.isValid() and not crs.isGeographic():
            monitor.info(f"The degrees are projected into {crs.description()}.")
            return Positions(*degrees, crs, Crs(crs.geographicCrsAuthId() or "EPSG:4326"))
        if not stated.isValid():
            monitor.info("The degrees name no datum, so WGS 84 is taken.")
        datum = Crs(stated.geographicCrsAuthId() or "EPSG:4326") if stated.isValid() else wgs84
        return Positions(*degrees, stated if stated.isGeographic() else datum)
    pair = metres or ("", "")
    points = _sample(table, pair)
    if stated.isGeographic():
        raise InputError(
            f"'{pair[0]}' and '{pair[1]}' hold no degrees, but {stated.description()} needs them. "
            "Give the projected CRS that the survey used."
        )
    if len(points) and np.abs(np.median(points, axis=0)).max() > _LARGEST_LOCAL:
        raise InputError(
            f"'{pair[0]}' and '{pair[1]}' hold projected coordinates, such as {points[0, 0]:.0f}, "
            f"{points[0, 1]:.0f}, but '{table.name}' names no CRS. Give its CRS, such as its UTM "
            "zone, or set LOCAL to use them as plain metres."
        )
    return _local(table, pair)


def _untitled(table: Table) -> tuple[str, str]:
    titles = list(table.columns)
    loose = [t for t in titles if t not in table.roles.values()]
    if len(loose) == 3 and all(title.startswith("column ") for title in loose):
        return loose[0], loose[1]
    raise InputError(
        f"No columns of '{table.name}' are plainly its positions. Choose X_COLUMN and Y_COLUMN "
        f"from {listed(titles)}. A base station's file goes to 'Diurnal correction' instead."
    )


def _as_degrees(table: Table, pair: tuple[str, str]) -> bool:
    """Whether columns titled as degrees hold them. Swapped ones, and NMEA's ddmm.mm, are mended."""
    points = _sample(table, pair)
    if _may_be_degrees(points) or not len(points):
        return True
    if _may_be_degrees(points[:, ::-1]):
        monitor.warn(f"'{pair[1]}' is beyond 90°, so it and '{pair[0]}' are taken to be swapped.")
        table.columns.update(zip(pair, [table.columns[title] for title in pair[::-1]]))
        return True
    if (
        _plainly_degrees(points / 100)
        and (np.abs(points) % 100 < 60).all()
        and np.ptp(points % 100, axis=0).max() < 60
    ):
        monitor.warn(f"'{pair[0]}' and '{pair[1]}' are taken as degrees and minutes, ddmm.mm.")
        for title in pair:
            whole = np.trunc(table.columns[title] / 100)
            table.columns[title] = whole + (table.columns[title] - 100 * whole) / 60
        return True
    return False


def _in_metres(table: Table, pair: tuple[str, str], crs: Crs | None) -> None:
    """Kilometres are converted. Feet are, unless a CRS decides the unit."""
    for title in pair:
        unit = metres_in(table.units.get(title, "")) or metres_named_in(title) or 1.0
        if unit == 1000 or (unit != 1 and crs is None):
            monitor.info(f"'{title}' is in units of {unit:g} m, and was converted.")
            table.columns[title] = table.numbers(title) * unit


def _local(table: Table, pair: tuple[str, str]) -> Positions:
    _in_metres(table, pair, None)
    monitor.info(
        "The positions are local metres, so the layer has no CRS. Give one if they are not."
    )
    return Positions(*pair, Crs())


def _agree(
    table: Table,
    degrees: tuple[str, str],
    metres: tuple[str, str],
    crs: Crs,
    context: QgsCoordinateTransformContext,
) -> bool:
    middles = [np.median(_sample(table, pair), axis=0)[None] for pair in (degrees, metres)]
    try:
        projected = reproject(middles[0], Crs("EPSG:4326"), crs, context, table.name)
    except InputError:
        return False
    span = np.ptp(_sample(table, metres), axis=0).max()
    return bool(np.abs(projected - middles[1]).max() < _DISAGREEMENT + 0.1 * span)
