"""Surveys with a known answer, which the benchmarks and the tests share."""

from __future__ import annotations

import lzma
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from scipy import ndimage
from scipy.interpolate import CubicSpline

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.raw_survey import RawSurvey, degrees
from potential_fields.algorithms.surveys.corrections.reference_field import decimal_years
from potential_fields.algorithms.surveys.grids.gridding import Gridded
from potential_fields.algorithms.surveys.layout.plan import Plan
from scripts.headless import DATA

OSBORNE = DATA / "surveys" / "osborne_lines.csv.xz"
OSBORNE_TIES = {*range(5816, 5820), *range(10149, 10167)}


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


@lru_cache(maxsize=1)
def osborne() -> pf.Readings:
    """In EPSG:28354, with the ties that its publisher lists."""
    with lzma.open(OSBORNE, "rt") as file:
        line, east, north, height, value = np.loadtxt(file, delimiter=",", skiprows=1).T
    source, target = osr.SpatialReference(), osr.SpatialReference()
    source.SetFromUserInput("OGC:CRS84")
    target.ImportFromEPSG(28354)
    move = osr.CoordinateTransformation(source, target)
    x, y, _ = np.array(move.TransformPoints(np.column_stack([east, north]))).T
    codes = np.unique(line, return_inverse=True)[1]
    return pf.Readings(x, y, value, codes, tie=np.isin(line, list(OSBORNE_TIES)), height=height)


def block(count: int, spacing: float, length: float) -> list[tuple[complex, complex]]:
    """The ends, as x + iy, of lines that run north and south by turns."""
    return [(n * spacing + 0j, n * spacing + 1j * length)[:: 1 - n % 2 * 2] for n in range(count)]


def flown(legs: Sequence[Sequence[complex]], step: float) -> pf.Readings:
    """A smooth field along these straight lines, in this order."""
    tracks = [np.linspace(start, end, round(abs(end - start) / step) + 1) for start, end in legs]
    line = np.repeat(np.arange(len(tracks)), [track.size for track in tracks])
    x, y = np.concatenate(tracks).real, np.concatenate(tracks).imag
    return pf.Readings(x, y, 40 * np.sin(x / 700) * np.cos(y / 900) + (x + 2 * y) / 100, line)


def sampled(found: Gridded, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    values, cell = found.grid.values, found.grid.cell_size
    at = [(found.north - y) / cell - 0.5, (x - found.west) / cell - 0.5]
    nearest = ndimage.distance_transform_edt(np.isnan(values), None, False, True)
    smooth = ndimage.map_coordinates(values[tuple(nearest)], at, mode="nearest")
    return smooth + 0 * ndimage.map_coordinates(values, at, order=0, mode="nearest")


def by_gmt(readings: pf.Readings, like: Gridded) -> Gridded:
    """`blockmean` and `surface -T0` on the same cells."""
    cell, (rows, columns) = like.grid.cell_size, like.grid.shape
    west, north = like.west + cell / 2, like.north - cell / 2
    region = f"-R{west}/{west + cell * (columns - 1)}/{north - cell * (rows - 1)}/{north}"
    common = [region, f"-I{cell}", "-bi3d", "-Vq"]
    with tempfile.TemporaryDirectory() as folder:
        data = np.column_stack([readings.x, readings.y, readings.value]).tobytes()
        for command in (["blockmean", "-bo3d"], ["surface", "-T0", "-Gout.nc"]):
            run = ["gmt", *command, *common]
            data = subprocess.run(
                run, input=data, cwd=folder, capture_output=True, check=True
            ).stdout
        values = gdal.Open(str(Path(folder) / "out.nc")).ReadAsArray()
    return like._replace(grid=replace(like.grid, values=values))


def withheld(east_km: float, north_km: float) -> tuple[pf.Readings, pf.Readings]:
    """Every second line of a 10 km window of Osborne, and the lines between them."""
    lines = osborne().select(~osborne().tie)
    x, y = lines.x - lines.x.min() - 1000 * east_km, lines.y - lines.y.min() - 1000 * north_km
    inside = np.maximum(np.abs(x - 5000), np.abs(y - 5000))
    window, inside = lines.select(inside < 5000), inside[inside < 5000]
    plan, rank = Plan(window), np.zeros(window.line_count, int)
    present = np.flatnonzero(plan.length)
    present = present[np.argsort(plan.y[present])]
    rank[present] = np.r_[0, np.cumsum(np.diff(plan.y[present]) > 100)]
    kept = rank[window.line] % 2 == 0
    return window.select(kept), window.select(~kept & (inside < 4500))


def oblique_dykes(angle: float, size: float = 6000) -> tuple[pf.Readings, pf.Readings]:
    """Thin dykes 100 m down, at this angle to lines 200 m apart, and the truth between them."""

    def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        across = y * np.cos(np.radians(angle)) - x * np.sin(np.radians(angle))
        return sum(3e6 / ((across - offset) ** 2 + 1e4) for offset in (-1300, 0, 1500))

    x, y = np.meshgrid(
        np.arange(-size / 2, size / 2, 7), np.arange(13 - size / 2, size / 2 + 99, 200)
    )
    line = np.repeat(np.arange(len(x)), x.shape[1])
    east, north = (
        a.ravel() for a in np.meshgrid(*[np.arange(525 - size / 2, size / 2 - 500, 50)] * 2)
    )
    lines = pf.Readings(x.ravel(), y.ravel(), field(x, y).ravel(), line)
    return lines, pf.Readings(east, north, field(east, north))


def stripes(grid: pf.Grid, azimuth: float, spacing: float, seed: int) -> np.ndarray:
    """Line levels of 5 RMS, smoothly gridded."""
    east, north = np.moveaxis(grid.to_ground(np.stack(np.indices(grid.shape)[::-1], -1)), -1, 0)
    across = (east * np.cos(np.radians(azimuth)) - north * np.sin(np.radians(azimuth))) / spacing
    lines = np.arange(np.floor(across.min()) - 3, across.max() + 4)
    return CubicSpline(lines, 5 * np.random.RandomState(seed).standard_normal(lines.size))(across)


def roughness(values: np.ndarray) -> float:
    """The RMS curvature."""
    return rms(ndimage.laplace(values)[3:-3, 3:-3])


def tie_height(values: np.ndarray, west: float, north: float) -> float:
    """How far the cells under Osborne's ties stand above those 150 m aside, on a 50 m grid."""
    ties = osborne().select(osborne().tie)
    rows, columns = np.unique([(north - ties.y) // 50, (ties.x - west) // 50], axis=1).astype(int)
    inside = (rows >= 0) & (rows < len(values)) & (columns >= 3) & (columns < values.shape[1] - 3)
    rows, columns = rows[inside], columns[inside]
    aside = (values[rows, columns - 3] + values[rows, columns + 3]) / 2
    return float(np.nanmedian(values[rows, columns] - aside))


def corrected(raw: RawSurvey) -> tuple[pf.Readings, float, float]:
    """Through the whole chain with its defaults. Also the lag, and the gain in figure of merit."""

    def less(readings: pf.Readings, error: np.ndarray) -> pf.Readings:
        return readings.with_values(readings.value - error)

    r = less(raw.survey.readings, pf.find_spikes(raw.survey.readings))
    aircraft = pf.compensate(r, raw.survey.fluxgate, *raw.calibration)
    r = less(r, aircraft.aircraft + pf.diurnal_variation(r, raw.base_time, raw.base_value))
    lag = pf.estimate_lag(r).lag
    r = pf.move_back(r, lag)
    if np.median(r.value) > 10_000:
        r = less(r, pf.reference_intensity(*degrees(r.x, r.y), r.height, decimal_years(r.time)))
    r = less(r, pf.heading_error(r))
    return less(r, pf.level_lines(r).level), lag, aircraft.merit_before / aircraft.merit_after


def grid_error(raw: RawSurvey, found: Gridded, size: float = 10_000) -> float:
    """The deviation from the true anomaly, as a share of that anomaly's own."""
    x, y = np.meshgrid(*[(np.arange(300) - 149.5) * 50] * 2)
    inside = np.maximum(np.abs(x), np.abs(y)) < size / 2
    truth = raw.truth.values[inside]
    return float(np.std(sampled(found, x[inside], -y[inside]) - truth) / truth.std())
