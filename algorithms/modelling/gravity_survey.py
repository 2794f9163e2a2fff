"""A ground gravity survey in hills, with the errors that its reduction removes, from a seed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..gravity.anomalies import gravity_anomalies
from ..gravity.reductions import FREE_AIR_GRADIENT
from ..gravity.terrain.correction import terrain_correction
from ..gravity.tide import HOUR, earth_tide
from .prisms import Prism, prism_field
from .raw_survey import degrees

BASE = "BASE"
# 22:00 UTC on 30 June 2024, which is eight in the morning there.
_START = 1_719_784_800.0
_SPACING, _STATIONS_IN_A_LOOP, _LOOPS_A_DAY = 400.0, 15, 3
_VISIT, _READINGS = 600.0, 3
# The cell and the side of each grid, in metres.
_TRUTH_CELL, _DEM, _REGIONAL = 100.0, (40.0, 24_000.0), (1000.0, 360_000.0)
# mGal.
_SETUP_NOISE, _READING_NOISE, _JUMP = 0.004, 0.002, 0.25


class GravitySurvey(NamedTuple):
    """See `make_gravity_survey`."""

    station: np.ndarray
    time: np.ndarray
    value: np.ndarray
    sensor_height: np.ndarray
    names: np.ndarray
    points: np.ndarray
    height: np.ndarray
    gravity: np.ndarray
    anomaly: np.ndarray
    dem: Grid
    regional: Grid
    truth: Grid


def make_gravity_survey(seed: int = 0, size: float = 10_000) -> GravitySurvey:
    """A gravimeter's survey over a buried graben and a dense intrusion, with stations 400 m apart.

    The ground has 2670 kg/m³. The readings hold the tide, the drift, the meter's height and noise,
    and on the second day the meter jumps by 0.25 mGal. The pull of the hills is that of
    `terrain_correction`, so this survey is no test of that function.

    Parameters
    ----------
    seed : int, default 0
        The same seed gives the same survey.
    size : float, default 10000
        The side of the surveyed square, from 3,000 to 14,000 metres.

    Returns
    -------
    GravitySurvey
        A named tuple, in mGal and in metres from the middle of the survey, at 141° E, 22° S:

        - For each reading: `station`, which indexes `names`, `time` in seconds since 1970, `value`
          without a tide correction, and `sensor_height`.
        - For each station: `names`, of which the first is the base, `points`, `height`, the true
          `gravity`, and the true complete Bouguer `anomaly`.
        - Grids whose centre is the middle: `dem`, `regional`, and the anomaly, `truth`.

    Examples
    --------
    >>> survey = pf.make_gravity_survey(seed=1, size=3000)
    >>> str(survey.names[0]), len(survey.names)
    ('BASE', 65)
    """
    require_range("The seed", seed, 0)
    require_range("The size", size, 3000, 14_000)
    chance = np.random.RandomState(seed)
    regional, dem = _ground(chance)
    truth = _anomaly(chance, size)
    points = _stations(chance, size)
    height, anomaly = _at(dem, points, 1), _at(truth, points, 3)
    first_cell, regional_first = (_first_cell(grid) for grid in (dem, regional))
    with monitor.quietly():
        corrections = terrain_correction(
            points - first_cell,
            height,
            dem,
            regional=regional,
            regional_origin=tuple(regional_first - first_cell),
        )
    longitude, latitude = degrees(*points.T)
    guess = np.full(height.size, 978_700.0)
    reduced = gravity_anomalies(guess, latitude, height, corrections=corrections)
    gravity = guess + anomaly - (reduced.bouguer + corrections.terrain)

    station, time, day = _route(chance, height.size)
    sensor_height = chance.uniform(0.15, 0.3, station.size).round(3)
    hours = (time - _START) / HOUR
    value = gravity[station] - gravity[0] + 4200 - FREE_AIR_GRADIENT * sensor_height
    value += 0.002 * hours + chance.normal(0, 0.004, day.max() + 1)[day] * (hours % 24)
    value += chance.normal(0, _SETUP_NOISE, station.size)
    # Between two readings of the base, where the crew set the meter down hard at lunch.
    value[np.flatnonzero((day == 1) & (station == 0))[2] :] += _JUMP

    station, value, sensor_height = (a.repeat(_READINGS) for a in (station, value, sensor_height))
    time = (time[:, None] + 60 * np.arange(_READINGS)).ravel()
    value += chance.normal(0, _READING_NOISE, time.size)
    value -= earth_tide(time, longitude[station], latitude[station])
    names = np.array([BASE, *map(str, range(1001, 1000 + height.size))])
    return GravitySurvey(
        station,
        time,
        value,
        sensor_height,
        names,
        points,
        height,
        gravity,
        anomaly,
        dem,
        regional,
        truth,
    )


def _first_cell(grid: Grid) -> np.ndarray:
    return np.array([-1, 1]) * (grid.shape[0] - 1) * grid.cell_size / 2


def _at(grid: Grid, points: np.ndarray, order: int) -> np.ndarray:
    cells = np.moveaxis(grid.to_cells(points - _first_cell(grid)), -1, 0)[::-1]
    return ndimage.map_coordinates(grid.values.astype(float), cells, order=order, mode="nearest")


def _hills(chance: np.random.RandomState, cell: float, side: float, widest: float) -> np.ndarray:
    """With a deviation of 1, and rough at every wavelength below `widest` metres."""
    count = round(side / cell)
    waves = np.hypot(np.fft.fftfreq(count, cell)[:, None], np.fft.rfftfreq(count, cell))
    spectrum = np.fft.rfft2(chance.normal(size=(count, count))) / (waves**2 + widest**-2) ** 1.15
    hills = np.fft.irfft2(spectrum, (count, count))
    return (hills - hills.mean()) / hills.std()


def _ground(chance: np.random.RandomState) -> tuple[Grid, Grid]:
    broad = (900 + 150 * _hills(chance, *_REGIONAL, 80_000)).clip(0)
    regional = Grid(broad.astype(np.float32), _REGIONAL[0], _REGIONAL[0])
    cell, side = _DEM
    axis = np.arange(cell - side, side, 2 * cell) / 2
    beneath = _at(regional, np.stack(np.meshgrid(axis, -axis), -1), 3)
    heights = beneath + 110 * _hills(chance, cell, side, 5000)
    return regional, Grid(heights.astype(np.float32), cell, cell)


def _anomaly(chance: np.random.RandomState, size: float) -> Grid:
    empty = Grid(np.zeros((round(size / _TRUTH_CELL) + 9,) * 2), _TRUTH_CELL, _TRUTH_CELL)
    turn = np.radians(chance.uniform(15, 40))
    axes = size * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    graben = [(-0.3, -3), (-0.3, 3), (0.05, 3), (0.05, 0.08), (-0.04, 0.08), (-0.04, -3)]
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    intrusion = np.column_stack([0.26 + 0.1 * np.cos(angles), -0.08 + 0.14 * np.sin(angles)])
    bodies = [
        Prism([np.array(outline) @ axes - _first_cell(empty)], top, bottom, contrast)
        for outline, top, bottom, contrast in (
            (graben, 200, 900, -350),
            (intrusion, 250, 1800, 250),
        )
    ]
    return prism_field(empty, bodies)


def _stations(chance: np.random.RandomState, size: float) -> np.ndarray:
    """The base in the middle, and then row by row, to and fro."""
    count = int(size // _SPACING) + 1
    axis = (np.arange(count) - (count - 1) / 2) * _SPACING
    points = np.stack(np.meshgrid(axis, axis), -1)
    points[1::2] = points[1::2, ::-1].copy()
    points = points.reshape(-1, 2)
    return np.vstack([[0, 0], points + chance.uniform(-0.2, 0.2, points.shape) * _SPACING])


def _route(chance: np.random.RandomState, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each visit's station, time and day. A loop repeats an earlier station, and the base."""
    loops = np.array_split(np.arange(1, count), max(_LOOPS_A_DAY * 2, count // _STATIONS_IN_A_LOOP))
    stations, times, days = [], [], []
    for day, first in enumerate(range(0, len(loops), _LOOPS_A_DAY)):
        route = [0]
        for number, loop in enumerate(loops[first : first + _LOOPS_A_DAY]):
            half = loop.size // 2
            route += [*loop[:half], chance.randint(0, loop[0]) or loop[0], *loop[half:], 0]
            route += [0] * (number == 0)
        waits = _VISIT * chance.uniform(0.8, 1.2, len(route))
        waits[1:] += HOUR / 2 * (np.diff(route) == 0)
        stations += route
        times += list(_START + 24 * HOUR * day + waits.cumsum().round())
        days += [day] * len(route)
    return np.array(stations), np.array(times), np.array(days)
