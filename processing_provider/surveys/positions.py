"""Which columns place the readings, and in what CRS. Titles can lie, so the numbers count too."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransformContext

from ...algorithms.core import monitor
from ...algorithms.core.errors import InputError
from ...algorithms.core.units import metres_in
from ..grids.formats.axes import EAST, NORTH, metres_named_in
from ..vectors.reader import ground_crs, reproject
from .columns import listed, named, plain, position_titles
from .formats.table import Table
from .spellings.angles import as_degrees, choose_format, number_in
from .spellings.choice import sample_rows
from .spellings.names import PositionFormat

Pair = tuple[str, str]
# Local grids seldom count farther from their origin than this many metres.
_LARGEST_LOCAL = 100_000.0
_DISAGREEMENT = 1_000.0
# For each axis, the words for its positive and its negative side.
_SIDES = {EAST: ("e|east", "w|west"), NORTH: ("n|north", "s|south")}


class Pairs(NamedTuple):
    """The columns that are titled as degrees, and those that are not."""

    degrees: Pair | None
    metres: Pair | None


class Positions(NamedTuple):
    """`crs` is not valid for local metres. The columns are in `source` where that is given."""

    x: str
    y: str
    crs: Crs
    source: Crs | None = None


def find_pairs(table: Table, given: tuple[str | None, str | None]) -> Pairs:
    """Columns of angles become numbers here, with their signs."""
    if any(given):
        if not all(given):
            raise InputError("Give both X_COLUMN and Y_COLUMN, or neither.")
        x, y = (
            named(f"{a}_COLUMN", str(g), table.columns, table.name) for a, g in zip("XY", given)
        )
        if position_titles([x], NORTH, True):
            raise InputError(
                f"X_COLUMN is the latitude '{x}'. X is the longitude, and Y the latitude."
            )
        is_angle = position_titles([x], EAST, True) or position_titles([y], NORTH, True)
        degrees, metres = ((x, y), None) if is_angle else (None, (x, y))
    elif "x" in table.roles:
        degrees, metres = None, (table.roles["x"], table.roles["y"])
    else:
        degrees, metres = _titled_pair(table, True), _titled_pair(table, False)
    pair = degrees or metres or _untitled(table)
    signed = [_to_signed_numbers(table, *axis, bool(degrees)) for axis in zip(pair, (EAST, NORTH))]
    return (
        Pairs(degrees, metres)
        if degrees
        else Pairs(pair, None)
        if all(signed)
        else Pairs(None, pair)
    )


def _titled_pair(table: Table, geographic: bool) -> Pair | None:
    titles = [title for title, column in table.columns.items() if _has_digits(column)]
    east, north = (position_titles(titles, way, geographic) for way in (EAST, NORTH))
    return next(zip(east, north), None)


def _has_digits(column: np.ndarray) -> bool:
    sample = column[:: 1 + column.size // 5000]
    if column.dtype == object:
        return bool(re.search("[1-9]", "".join(sample)))
    return bool(np.nan_to_num(sample).any() or np.isfinite(sample).all())


def _untitled(table: Table) -> Pair:
    titles = list(table.columns)
    loose = [t for t in titles if t not in table.roles.values()]
    if len(loose) == 3 and all(title.startswith("column ") for title in loose):
        return loose[0], loose[1]
    raise InputError(
        f"No columns of '{table.name}' are plainly its positions. Choose X_COLUMN and Y_COLUMN "
        f"from {listed(titles)}. A base station's file goes to 'Diurnal correction' instead."
    )


def _to_signed_numbers(table: Table, title: str, axis: str, is_angle: bool) -> bool:
    """Whether the cells, or a column beside them, show that they are angles."""
    column, shown = table.columns[title], False
    if column.dtype == object:
        numbers = {text: number_in(text) for text in set(column)}
        if shown := 2 * np.count_nonzero(np.isfinite([*numbers.values()])) > len(numbers):
            table.columns[title] = np.array([numbers[text] for text in column])
            shown = any(re.search(r"[NSEW°:]|\..*\.", text, re.I) for text in column[:99])
    values = table.numbers(title)
    if is_angle:
        values = _with_minutes(table, title, axis, values)
    positive, negative = _SIDES[axis]
    if side := _column_of_sides(table, title, f"{positive}|{negative}"):
        words = table.columns[side]
        others = [word for word in set(words) if re.fullmatch(negative, word, re.I)]
        values, shown = np.where(np.isin(words, others), -np.abs(values), values), True
        monitor.info(f"'{side}' gives the hemisphere of '{title}'.")
    elif is_angle and _counts_to(f"{title} {table.units.get(title, '')}", negative, positive):
        values = -np.abs(values)
        monitor.info(f"By its title, '{title}' counts to the {negative[2:]}.")
    table.columns[title] = values
    return shown


def _counts_to(title: str, side: str, other: str) -> bool:
    """As "Latitude (S)" does, and "Latitude N/S" does not."""
    words = plain(title)
    return bool(re.search(rf"\b({side})\b", words) and not re.search(rf"\b({other})\b", words))


def _with_minutes(table: Table, title: str, axis: str, degrees: np.ndarray) -> np.ndarray:
    """Old tables keep whole degrees, minutes and seconds in a column each."""
    if np.nan_to_num(degrees % 1).any():
        return degrees
    size = np.abs(degrees)
    for parts, word in ((60, r"\b(m|min\w*)$"), (3600, r"\b(s|sec\w*)$")):
        for other in position_titles(table.columns, axis, True):
            if other != title and re.search(word, plain(other)):
                size = size + np.abs(np.nan_to_num(table.numbers(other))) / parts
                monitor.info(f"'{other}' is added to the whole degrees of '{title}'.")
                break
    return np.copysign(size, degrees)


def _column_of_sides(table: Table, title: str, sides: str) -> str | None:
    """The nearest that holds nothing but hemispheres, if it is beside `title` or titled so."""
    titles = list(table.columns)
    distance = {other: abs(at - titles.index(title) - 0.1) for at, other in enumerate(titles)}
    for other in sorted(titles, key=distance.__getitem__):
        column = table.columns[other]
        is_titled = re.search(r"lat|lon|hemi|^(n ?s|e ?w)\b", plain(other))
        is_heading = re.search("head|course|line|flight|track", plain(other))
        if column.dtype == object and (is_titled or (distance[other] < 1.5 and not is_heading)):
            words = [word for word in column[sample_rows(column.size)] if word]
            if words and all(re.fullmatch(sides, word, re.I) for word in set(words)):
                return other
    return None


def _sample(table: Table, pair: Pair) -> np.ndarray:
    rows = sample_rows(table.rows.size)
    points = np.column_stack([table.numbers(title)[rows] for title in pair])
    return points[np.isfinite(points).all(1) & points.any(1)]


def find_positions(
    table: Table,
    pairs: Pairs,
    crs: Crs,
    is_local: bool,
    form: PositionFormat | None,
    level: float,
    context: QgsCoordinateTransformContext,
) -> Positions:
    """`level` is the readings' usual value, which may tell where on the Earth they lie."""
    degrees, metres = pairs
    own = (table.wkts.get(pair[0]) for pair in (metres, degrees) if pair)
    wkt = next(filter(None, own), table.wkt)
    stated = crs if crs.isValid() or not wkt else Crs.fromWkt(wkt)
    if degrees and metres and not len(_sample(table, degrees)):
        degrees = None
    if degrees and not _made_degrees(table, degrees, True, True, level, form):
        degrees, metres = None, metres or degrees
    if metres and (is_local or (table.is_local and not crs.isValid())):
        return _local(table, metres)
    if metres and not degrees:
        points = _sample(table, metres)
        are_angles = stated.isGeographic() and (np.abs(points) <= 360).all(1).mean() > 0.5
        if _made_degrees(table, metres, are_angles, False, level, form):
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
        return _on_a_datum(degrees, crs, stated)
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


def _made_degrees(
    table: Table,
    pair: Pair,
    are_angles: bool,
    in_order: bool,
    level: float,
    chosen: PositionFormat | None,
) -> bool:
    """Whether the columns hold angles. If so, they now hold degrees east and north."""
    subject = f"'{pair[0]}' and '{pair[1]}'"
    form = choose_format(_sample(table, pair), subject, are_angles, in_order, level, chosen)
    if form not in (PositionFormat.MAP, PositionFormat.DEGREES):
        points = np.column_stack([table.columns[title] for title in pair])
        table.columns.update(zip(pair, as_degrees(points, form).T.copy()))
    return form != PositionFormat.MAP


def _on_a_datum(degrees: Pair, given: Crs, stated: Crs) -> Positions:
    datum = (
        Crs(stated.geographicCrsAuthId() or "EPSG:4326") if stated.isValid() else Crs("EPSG:4326")
    )
    if given.isValid() and not given.isGeographic():
        monitor.info(f"The degrees are projected into {given.description()}.")
        return Positions(*degrees, given, datum)
    if not stated.isValid():
        monitor.info("The degrees name no datum, so WGS 84 is taken.")
    return Positions(*degrees, stated if stated.isGeographic() else datum)


def _in_metres(table: Table, pair: Pair, crs: Crs | None) -> None:
    """Kilometres are converted. Feet are, unless a CRS decides the unit."""
    for title in pair:
        unit = metres_in(table.units.get(title, "")) or metres_named_in(title) or 1.0
        if unit == 1000 or (unit != 1 and crs is None):
            monitor.info(f"'{title}' is in units of {unit:g} m, and was converted.")
            table.columns[title] = table.numbers(title) * unit


def _local(table: Table, pair: Pair) -> Positions:
    _in_metres(table, pair, None)
    monitor.info(
        "The positions are local metres, so the layer has no CRS. Give one if they are not."
    )
    return Positions(*pair, Crs())


def _agree(
    table: Table, degrees: Pair, metres: Pair, crs: Crs, context: QgsCoordinateTransformContext
) -> bool:
    samples = [_sample(table, pair) for pair in (degrees, metres)]
    if not len(samples[1]):
        return False
    middles = [np.median(points, axis=0)[None] for points in samples]
    try:
        projected = reproject(middles[0], Crs("EPSG:4326"), crs, context, table.name)
    except InputError:
        return False
    span = np.ptp(samples[1], axis=0).max()
    return bool(np.abs(projected - middles[1]).max() < _DISAGREEMENT + 0.1 * span)


def middle_of(
    points: np.ndarray, crs: Crs, context: QgsCoordinateTransformContext
) -> tuple[float, float] | None:
    """In degrees, or None for a local survey."""
    if ground_crs(points, crs, context) == crs or not crs.isValid():
        return None
    middle = np.median(points[:: 1 + len(points) // 10_000], axis=0)[None]
    longitude, latitude = reproject(middle, crs, Crs("EPSG:4326"), context, "The survey")[0]
    return float(longitude), float(latitude)
