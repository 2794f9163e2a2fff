"""Telling the formats apart by their content, since each ending covers several."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ...grids.formats.crs_text import parse_crs
from . import gdf2, gem, geometrics, geosoft_xyz, iaga, mgd77t
from .delimited import read_delimited
from .drones import explain_drone_log
from .gdb.blocks import MAGIC
from .gdb.reader import read_gdb
from .gravimeters.reader import meter_of, read_gravimeter
from .packed import PackedFile
from .table import Table
from .text import TextFile


def read_table(
    path: str, textual: Sequence[str] = (), as_base: bool = False, value: str | None = None
) -> Table:
    """Columns named in `textual` stay text. Of a dump, `as_base` takes the base station's files.
    Where channels are sampled at different rates, the rows are those of `value`."""
    file = PackedFile(path)
    is_database = file.start.startswith(MAGIC)
    table = read_gdb(file, value) if is_database else _read_text(TextFile(file), textual, as_base)
    table.files.append(path)
    if not (table.wkt or as_base) and (side := file.beside(".prj")):
        table.wkt = parse_crs("\n".join(TextFile(side).head))
        table.files.append(side.path)
    monitor.info(f"'{table.name}' is {table.kind}, with {table.rows.size:,} rows.")
    return table


def _read_text(file: TextFile, textual: Sequence[str], as_base: bool) -> Table:
    ending = os.path.splitext(file.name)[1].lower()
    definition = file if gdf2.is_definition(file) else None
    if not definition and (ending in (".des", ".met") or ".dat" in file.name.lower()):
        definition = file.sibling(".dfn")
    if definition:
        data = file if ".dat" in file.name.lower() else file.sibling(".dat")
        if data is None:
            raise InputError(f"'{file.name}' only describes the data. Put its .dat beside it.")
        table = gdf2.read_gdf2(definition, data, textual)
    elif meter := meter_of(file):
        table = read_gravimeter(file, meter)
    elif iaga.is_iaga(file):
        table = iaga.read_iaga(file)
    elif mgd77t.is_mgd77t(file):
        table = mgd77t.read_mgd77t(file)
    elif gem.is_gem(file):
        table = gem.read_gem(file, as_base)
    elif geometrics.is_g858(file):
        table = geometrics.read_g858(file, as_base)
    elif geometrics.is_g856(file):
        table = geometrics.read_g856(file, as_base)
    elif geosoft_xyz.is_xyz(file):
        table = geosoft_xyz.read_xyz(file, textual)
    else:
        table = read_delimited(file, textual)
        explain_drone_log(table)
    return table
