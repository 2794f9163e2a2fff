"""The real surveys that the structure map is scored on and looked at. None is trained on."""

from __future__ import annotations

import lzma
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr, osr

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.polylines import Polylines
from scripts.headless import DATA


class Survey(NamedTuple):
    """`grid` is gravity or at the pole. `mapped` are the geologists' lines that lie on it."""

    grid: pf.Grid
    gravity: bool = False
    mapped: Polylines | None = None
    line_azimuth: float | None = None
    readings: pf.Readings | None = None


def _read(name: str) -> tuple[pf.Grid, np.ndarray]:
    """The grid, and the map coordinates of its first cell."""
    dataset = gdal.Open(str(DATA / name))
    band, (west, cell, _, north, _, _) = dataset.GetRasterBand(1), dataset.GetGeoTransform()
    values = np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)
    return pf.Grid(values, cell, cell), np.array([west + cell / 2, north - cell / 2])


def _mapped(name: str, grid: pf.Grid, first_cell: np.ndarray) -> Polylines:
    dataset = ogr.Open(str(DATA / name))
    wholes = [ogr.ForceToMultiLineString(f.GetGeometryRef()) for f in dataset.GetLayer()]
    shapes = [np.array(part.GetPoints())[:, :2] for whole in wholes for part in whole]
    lines = Polylines.from_arrays([shape - first_cell for shape in shapes])
    lines = lines.resampled(grid.cell_size / 2)
    return lines.runs(grid.covers(lines.points))


@lru_cache
def osborne() -> Survey:
    return Survey(pf.reduce_to_pole(_read("osborne_tmi.tif")[0], (-53.2, 6.7)))


@lru_cache
def blanca() -> Survey:
    return Survey(_read("blanca_rtp.gxf")[0])


@lru_cache
def gabbs() -> Survey:
    return Survey(_read("gabbs_bouguer.tif")[0], gravity=True)


@lru_cache
def lapland() -> Survey:
    grid, first_cell = _read("mapped/lapland_tmi.tif")
    faults = _mapped("mapped/lapland_faults.gpkg", grid, first_cell)
    return Survey(pf.reduce_to_pole(grid, (76.7, 5.6)), mapped=faults)


@lru_cache
def rio(along_strike: bool = True) -> Survey:
    """Gridded from its flight lines, which run north, and not levelled any further."""
    with lzma.open(DATA / "mapped/rio_lines.csv.xz", "rt") as file:
        table = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
    table = table[table["line_type"] == "LINE"]
    degrees, utm = osr.SpatialReference(), osr.SpatialReference()
    degrees.SetFromUserInput("OGC:CRS84")
    utm.ImportFromEPSG(32723)
    places = np.column_stack([table["longitude"], table["latitude"]])
    x, y, _ = np.transpose(osr.CoordinateTransformation(degrees, utm).TransformPoints(places))
    line = np.unique(table["line_number"], return_inverse=True)[1]
    readings = pf.Readings(x, y, table["total_field_anomaly_nt"], line)
    grid, west, north = pf.grid_readings(readings, along_strike=along_strike)
    first_cell = np.array([west, north]) + np.array([1, -1]) * grid.cell_size / 2
    dykes = _mapped("mapped/rio_dykes.gpkg", grid, first_cell)
    readings = replace(
        readings, x=x - first_cell[0], y=y - first_cell[1], height=table["altitude_m"]
    )
    return Survey(pf.reduce_to_pole(grid, (-28, -19)), False, dykes, 0.0, readings)
