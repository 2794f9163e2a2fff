"""A Geosoft database's lines and channels as one table."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .....algorithms.core import monitor
from .....algorithms.core.errors import InputError
from ....grids.formats.crs_text import named_crs
from ....grids.formats.gxf import open_gxf
from ...columns import titled
from ..packed import PackedFile
from ..table import MOST_COLUMNS, Table, require_room, unique_titles
from .blocks import Block, Channel, Damaged, Database

_AS_TIME, _AS_DATE = 2, 3
_TIE = 2
# A channel with more numbers in a row is a spectrum or a decay curve, and is left out.
_WIDEST_ARRAY = 16
_OWN = ["Line name", "Line kind", "Flight number"]


class _Rows(NamedTuple):
    """A line's fiducials, and its first row in the table."""

    start: float
    step: float
    size: int
    first: int


def read_gdb(file: PackedFile, value: str | None = None) -> Table:
    """The rows are those of the channel `value`, or else of the one that is sampled fastest."""
    try:
        with file.opened() as (_, stream):
            return _table(Database(stream), file.name, value)
    except Damaged as error:
        raise InputError(
            f"'{file.name}' is a Geosoft database that cannot be read safely: {error}. Copy it "
            "again, or export it from Oasis montaj or the free Geosoft Viewer as XYZ."
        ) from None


def _table(base: Database, name: str, value: str | None) -> Table:
    blocks = [block for block in base.blocks() if block.cells]
    channels = {slot: base.channels[slot] for slot in sorted({block.channel for block in blocks})}
    if wide := [c.name for c in channels.values() if c.width > _WIDEST_ARRAY]:
        monitor.info(f"Left out the channels that hold long arrays: {', '.join(wide)}.")
        channels = {slot: c for slot, c in channels.items() if c.width <= _WIDEST_ARRAY}
    if not (blocks := [block for block in blocks if block.channel in channels]):
        raise InputError(f"'{name}' is a Geosoft database without any readings. Choose another.")
    rows = _rows_of_lines(blocks, channels, value)
    sizes = [line.size for line in rows.values()]
    width = sum(channel.width for channel in channels.values())
    if width > MOST_COLUMNS:
        raise InputError(f"'{name}' has {width:,} channels, more than a layer holds. Export fewer.")
    require_room(name, sum(sizes), width)
    data = {
        slot: np.full(
            (c.width, sum(sizes)), "" if c.kind < 0 else np.nan, object if c.kind < 0 else float
        )
        for slot, c in channels.items()
    }
    for block in monitor.steps(blocks, 0.5):
        channel, line = channels[block.channel], rows[block.line]
        if (block.kind < 0) != (channel.kind < 0):
            raise Damaged(f"channel '{channel.name}' holds both text and numbers")
        values = base.values(block).reshape(-1, channel.width)
        _resample(
            values, block, line, channel, data[block.channel][:, line.first :][:, : line.size]
        )

    parts = [(slot, part) for slot, channel in channels.items() for part in range(channel.width)]
    names = (channels[s].name + (f"_{p + 1}" if channels[s].width > 1 else "") for s, p in parts)
    *titles, line_title, tie, flight = unique_titles([*names, *_OWN])
    table = Table(name, {}, np.arange(1, sum(sizes) + 1), kind="a Geosoft database")
    settings = {slot: base.settings_of(slot) for slot in channels}
    for title, (slot, part) in zip(titles, parts):
        table.columns[title] = data[slot][part]
        _explain(table, title, channels[slot], settings[slot])
    lines = [base.lines[slot] for slot in rows]
    table.columns[line_title] = np.repeat(np.array([line.name for line in lines], object), sizes)
    table.roles["line"] = line_title
    if any(line.kind == _TIE for line in lines):
        table.columns[tie] = np.repeat([float(line.kind == _TIE) for line in lines], sizes)
        table.roles["tie"] = tie
    if any(line.flight for line in lines):
        table.columns[flight] = np.repeat([float(line.flight) for line in lines], sizes)
    return table


def _rows_of_lines(
    blocks: list[Block], channels: dict[int, Channel], value: str | None
) -> dict[int, _Rows]:
    by_line = defaultdict(list)
    for block in blocks:
        by_line[block.line].append(block)

    def rank(block: Block) -> tuple[bool, float, int]:
        channel = channels[block.channel]
        is_chosen = channel.name.lower() == (value or "").strip().lower()
        size = block.cells // channel.width
        return is_chosen, -block.step if size > 1 else -np.inf, size

    rows, first = {}, 0
    for slot in sorted(by_line):
        best = max(by_line[slot], key=rank)
        rows[slot] = _Rows(best.start, best.step, rank(best)[2], first)
        first += rows[slot].size
    if any((b.start, b.step) != rows[b.line][:2] for b in blocks):
        monitor.info("The channels are sampled at different fiducials, so some are interpolated.")
    return rows


def _resample(
    values: np.ndarray, block: Block, line: _Rows, channel: Channel, target: np.ndarray
) -> None:
    """Measurements are interpolated. Texts, counts and clocks hold until their next value."""
    at = np.round((line.start - block.start + line.step * np.arange(line.size)) / block.step, 6)
    is_clock = (
        any(titled(role, [channel.name]) for role in ("time", "date"))
        or channel.shown_as == _AS_DATE
    )
    holds = block.dtype.kind != "f" or is_clock
    inside = (at >= 0) & ((at < len(values)) if holds else (at <= len(values) - 1))
    before, after = (whole(at[inside]).astype(int) for whole in (np.floor, np.ceil))
    target[:, inside] = values[before].T
    if not holds and (before != after).any():
        target[:, inside] += (at[inside] - before) * (values[after] - values[before]).T


def _explain(table: Table, title: str, channel: Channel, settings: dict[str, str]) -> None:
    table.units[title] = settings.get("UNITS", "")
    if channel.kind >= 0 and channel.shown_as == _AS_TIME:
        table.units[title] = "decimal hours"
        if not titled("time", table.columns):
            table.roles.setdefault("time", title)
    elif channel.kind >= 0 and channel.shown_as == _AS_DATE:
        table.columns[title], table.units[title] = _dates(table.columns[title]), ""
        table.roles.setdefault("date", title)
    if "_PJ_NAME" in settings and (wkt := _crs(settings)):
        table.wkts[title] = wkt


def _dates(years: np.ndarray) -> np.ndarray:
    """Geosoft keeps a date as the year and the share of it that has passed."""
    each, which = np.unique(
        np.where((years > 1800) & (years < 2200), years, 0), return_inverse=True
    )
    start = (each.astype(int) - 1970).astype("datetime64[Y]")
    first, last = start.astype("datetime64[D]"), (start + 1).astype("datetime64[D]")
    days = first + np.floor(each % 1 * (last - first).astype(float) + 0.1).astype(int)
    return np.where(each > 0, days.astype(str), "").astype(object)[which]


def _crs(settings: dict[str, str]) -> str:
    """A name is surest. Else the settings are the very lines of a GXF's header."""
    unit = settings.get("_PJ_UNITS", "m,1")
    if not unit.startswith("ft") and (wkt := named_crs(settings["_PJ_NAME"])):
        return wkt
    keys = ("_PJ_NAME", "_PJ_ELLIPSOID", "_PJ_PROJECTION")
    projection = "\n".join(settings.get(key) or "Geographic" for key in keys)
    header = f"#POINTS\n2\n#ROWS\n2\n#UNIT_LENGTH\n{unit}\n#MAP_PROJECTION\n{projection}\n"
    if transform := settings.get("_PJ_DATUM_TRANSFORM"):
        header += f"#MAP_DATUM_TRANSFORM\n{transform}\n"
    with suppress(InputError):
        if "unknown" not in settings["_PJ_NAME"].lower():
            return open_gxf(f"{header}#GRID\n0 0\n0 0\n", "the database").wkt
    return ""
