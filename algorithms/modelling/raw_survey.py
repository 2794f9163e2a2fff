"""A raw airborne survey with every error that the corrections remove, drawn from a seed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.errors import require_range
from ..core.grid import Grid
from ..fourier.spectrum import Spectrum
from ..surveys.corrections.reference_field import decimal_years, reference_intensity
from ..surveys.readings import Readings
from ..transforms.igrf import main_field
from .geology import make_geology

# Where the middle of the survey lies, in degrees, and the metres in a degree there.
PLACE, _METRES = (141.0, -22.0), (103_262.0, 110_730.0)
ERRORS = ("spikes", "diurnal", "lag", "heading", "aircraft", "igrf", "level")
# Half past ten in the evening of 30 June 2024, UTC, so that the flight crosses midnight.
_START = 1_719_786_600.0
_SPACING, _TIE_SPACING, _HEIGHT = 200.0, 2000.0, 400.0
_RATE, _SPEED, _TURN_SECONDS = 10.0, 65.0, 45.0
_NOISE = 0.03


class Flight(NamedTuple):
    """Coordinates are metres from the middle of the survey."""

    readings: Readings
    fluxgate: np.ndarray


class RawSurvey(NamedTuple):
    """`truth` is the anomaly on a grid round the middle, and `anomaly` what each reading saw."""

    survey: Flight
    calibration: Flight
    base_time: np.ndarray
    base_value: np.ndarray
    truth: Grid
    anomaly: np.ndarray
    lag: float


def make_raw_survey(
    seed: int = 0, errors: tuple[str, ...] = ERRORS, size: float = 10_000
) -> RawSurvey:
    """An airborne magnetic survey with known errors, on lines 200 m apart and read at 10 Hz.

    Parameters
    ----------
    seed : int, default 0
        The same seed gives the same survey.
    errors : tuple of str, default all
        Those to put in, of "spikes", "diurnal", "lag", "heading", "aircraft", "igrf" and "level".
    size : float, default 10000
        The side of the square that is flown, from 2,000 to 14,000 metres.

    Returns
    -------
    RawSurvey
        A named tuple, in metres from the middle of the survey, which is at 141° E, 22° S:

        - `survey`: its `readings` in nT, and the `fluxgate`'s three components at each.
        - `calibration`: a high flight with manoeuvres for `compensate`, likewise.
        - `base_time`, `base_value`: the base station, in seconds since 1970 and nT.
        - `truth`: the anomaly in nT, on a Grid whose centre is the middle of the survey.
        - `anomaly`: the true anomaly that each reading saw, in nT.
        - `lag`: the true lag, in seconds.
    """
    require_range("The size", size, 2_000, 14_000)
    geology = make_geology("dykes, faults and a granite", seed).grid
    chance = np.random.RandomState(seed)
    year = float(decimal_years(np.array(_START)))
    field = main_field(*PLACE, _HEIGHT, year)
    dip = np.radians(float(field.inclination))
    anomaly = Spectrum(geology).apply(
        lambda k: (
            np.exp(-60 * k.radial)
            * (np.sin(dip) + 1j * np.cos(dip) * k.cosine(float(field.declination))) ** 2
        )
    )
    truth = geology.with_values(anomaly)
    base_time = _START + np.arange(-3600, 9 * 3600, 5.0)
    drift = ndimage.gaussian_filter1d(chance.standard_normal(base_time.size).cumsum(), 12)
    daily = 25 * np.sin(2 * np.pi * base_time / 43_200 + chance.uniform(0, 6)) + 0.25 * drift
    daily *= "diurnal" in errors
    base_value = 51_400 + daily + 0.1 * chance.standard_normal(daily.size)
    base_value += _spikes(chance, daily.size, 8) * ("spikes" in errors)
    lag = chance.uniform(0.4, 1.2) * ("lag" in errors)
    aircraft = (
        chance.standard_normal(18) * np.repeat([40, 25, 6], [3, 6, 9]) * ("aircraft" in errors)
    )
    towards = chance.uniform(0, 2 * np.pi)

    def flown(path: _Path, ground: np.ndarray | float) -> Flight:
        time = _START + path.time
        fluxgate = path.fluxgate(dip, np.radians(float(field.declination)))
        value = ground + np.interp(time, base_time, daily) + aircraft @ _terms(fluxgate)
        value += 3 * np.cos(path.heading - towards) * ("heading" in errors)
        if "igrf" in errors:
            value += reference_intensity(*degrees(path.x, path.y), path.height, np.array(year))
        value += _NOISE * chance.standard_normal(value.size)
        measured = float(field.intensity) * fluxgate + 2 * chance.standard_normal(fluxgate.shape)
        return Flight(
            Readings(path.x, path.y, value, path.line, time, path.tie, path.height), measured.T
        )

    path = _survey_path(size, chance)
    behind = lag * _SPEED * np.array([-np.cos(path.heading), np.sin(path.heading)])
    cells = np.array([-path.y, path.x]) - behind
    below = ndimage.map_coordinates(
        anomaly.astype(float), cells / truth.cell_size + (len(anomaly) - 1) / 2
    )
    seen = below + (4 * chance.standard_normal(path.line.max() + 1))[path.line] * (
        "level" in errors
    )
    seen += _spikes(chance, seen.size, seen.size // 2000) * ("spikes" in errors)
    survey = flown(path, seen)
    if {"spikes", "igrf"} <= set(errors):
        lost = np.isin(np.arange(seen.size), chance.randint(0, seen.size, 5))
        dropped = survey.readings.with_values(np.where(lost, 0, survey.readings.value))
        survey = survey._replace(readings=dropped)
    return RawSurvey(
        survey, flown(_calibration_path(), 0.0), base_time, base_value, truth, below, lag
    )


def degrees(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return PLACE[0] + x / _METRES[0], PLACE[1] + y / _METRES[1]


def _spikes(chance: np.random.RandomState, size: int, count: int) -> np.ndarray:
    spikes = np.zeros(size)
    spikes[chance.randint(0, size, count)] = chance.uniform(20, 500, count) * chance.choice(
        [-1, 1], count
    )
    return spikes


class _Path(NamedTuple):
    """Angles are in radians. `attitude` holds the roll, the pitch and the yaw off the heading."""

    x: np.ndarray
    y: np.ndarray
    height: np.ndarray
    time: np.ndarray
    heading: np.ndarray
    attitude: np.ndarray
    line: np.ndarray
    tie: np.ndarray

    def fluxgate(self, dip: float, declination: float) -> np.ndarray:
        """The field's direction in the axes forward, right and down."""
        roll, pitch, yaw = self.attitude
        bearing = declination - self.heading - yaw
        level = np.cos(dip) * np.exp(1j * bearing)
        pitched = (level.real + 1j * np.sin(dip)) * np.exp(1j * pitch)
        rolled = (level.imag + 1j * pitched.imag) * np.exp(-1j * roll)
        return np.array([pitched.real, rolled.real, rolled.imag])


def _terms(cosines: np.ndarray) -> np.ndarray:
    rates = np.gradient(cosines, axis=1) * _RATE
    # The aircraft's turn between two lines is not flown.
    jumps = ndimage.maximum_filter1d(np.abs(rates).max(0) > 0.5, 3)
    rates[:, jumps] = 0
    induced = [cosines[i] * cosines[j] for i in range(3) for j in range(i, 3)]
    return np.array([*cosines, *induced, *(c * rate for c in cosines for rate in rates)])


def _joined(legs: list[_Path]) -> _Path:
    return _Path(*(np.concatenate(column, axis=-1) for column in zip(*legs)))


def _leg(start: complex, heading: float, length: float, time: float, line: int) -> _Path:
    seconds = np.arange(0, length / _SPEED, 1 / _RATE)
    places = start + _SPEED * seconds * 1j * np.exp(-1j * heading)
    ones = np.ones(seconds.size)
    return _Path(
        places.real,
        places.imag,
        _HEIGHT * ones,
        time + seconds,
        heading * ones,
        np.zeros((3, seconds.size)),
        np.full(seconds.size, line),
        ones < 0,
    )


def _survey_path(size: float, chance: np.random.RandomState) -> _Path:
    def wander(shape: tuple[int, ...], seconds: float) -> np.ndarray:
        noise = ndimage.gaussian_filter1d(
            chance.standard_normal(shape), seconds * _RATE, mode="wrap"
        )
        return noise / noise.std()

    half = size / 2
    ties = np.linspace(300 - half, half - 300, 1 + round(size / _TIE_SPACING))
    tracks = [(y, False) for y in np.arange(-half, half + 1, _SPACING)] + [(x, True) for x in ties]
    legs: list[_Path] = []
    for number, (aside, is_tie) in enumerate(tracks):
        end = (half + 60) * (1 if number % 2 else -1)
        start, heading = (aside + 1j * end, 0.0) if is_tie else (end + 1j * aside, np.pi / 2)
        time = np.ceil(legs[-1].time[-1] + _TURN_SECONDS) if legs else 0.0
        leg = _leg(start, heading + np.pi * (number % 2), size + 120, time, number)
        drift = 6 * wander(leg.x.shape, 12)
        legs.append(
            leg._replace(
                x=leg.x + drift * is_tie,
                y=leg.y + drift * (not is_tie),
                attitude=np.radians([[2.5], [1.2], [1.5]]) * wander(leg.attitude.shape, 1),
                tie=leg.tie | is_tie,
            )
        )
    return _joined(legs)


def _calibration_path() -> _Path:
    """A high square, with rolls of 10° and pitches and yaws of 5° on each side."""
    legs: list[_Path] = []
    seconds, start = 100.0, -3250 - 3250j
    for side in range(4):
        leg = _leg(start, side * np.pi / 2, seconds * _SPEED, -1500 + side * 150, side)
        since = leg.time - leg.time[0] - 5 - 30 * np.arange(3)[:, None]
        envelope = np.sin(np.pi * (since / 30).clip(0, 1)).clip(0, 0.5) * 2
        attitude = np.radians([[10], [5], [5]]) * envelope * np.sin(2 * np.pi * since / 5)
        legs.append(leg._replace(height=leg.height + 2500, attitude=attitude))
        start = complex(leg.x[-1], leg.y[-1])
    return _joined(legs)
