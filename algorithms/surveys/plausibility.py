"""What the Earth and a survey crew can do, and readings that say otherwise."""

from __future__ import annotations

import numpy as np

from ..core import monitor
from ..transforms.igrf import MainField, main_field
from .readings import Readings

# Metres a second. No survey aircraft flies faster than sound.
FASTEST = 350.0
# nT. A survey's usual total field lies between the first two, and no sensor reads the last.
WEAKEST_FIELD, STRONGEST_FIELD, IMPOSSIBLE_FIELD = 15_000.0, 80_000.0, 200_000.0
# nT by which the crust can move a whole survey from the IGRF.
CRUSTAL_FIELD = 3_000.0
# Metres: the deepest trench, and the ceiling of a survey aircraft.
_LOWEST, _HIGHEST = -11_000.0, 15_000.0
# Without a date, the IGRF of any of these years will do.
_SURVEY_YEARS = (1950.0, 1970.0, 1990.0, 2010.0, 2025.0)
# The units that instruments count in, by how many make a nanotesla.
_UNITS = {10: "tenths of a nT", 100: "hundredths of a nT", 1000: "pT", 0.001: "µT", 1e-5: "gauss"}
_SLIPS = {
    "the latitude were in the other hemisphere": lambda east, north: (east, -north),
    "the longitude had the other sign": lambda east, north: (-east, north),
    "both coordinates had the other sign": lambda east, north: (-east, -north),
    "latitude and longitude were swapped": lambda east, north: (north, east),
}
# More of the readings than this share are no bad fixes, but two crews in one file.
_MOST_BAD_FIXES = 0.05


def usual_level(values: np.ndarray) -> float:
    """The median, of a sample, without the zeros of a lost lock."""
    sample = values[:: 1 + values.size // 100_000]
    read = sample[np.isfinite(sample) & (sample != 0)]
    return float(np.median(read)) if read.size else 0.0


def is_total_field(level: float) -> bool:
    return WEAKEST_FIELD < level < STRONGEST_FIELD


def field_at(longitude: float, latitude: float, year: float | None) -> MainField:
    return main_field(longitude, latitude, 0.0, float(np.clip(year or 2010.0, 1900, 2030)))


def off_the_igrf(level: float, longitude: float, latitude: float, year: float | None) -> float:
    """In nT."""
    if not abs(latitude) <= 90:
        return np.inf
    years = _SURVEY_YEARS if year is None else (year,)
    return min(abs(level - float(field_at(longitude, latitude, y).intensity)) for y in years)


def unit_for(level: float, expected: float, tolerance: float) -> tuple[float, str] | None:
    """How many of the unit that brings `level` near to `expected` make a nT, and its name."""
    fits = (unit for unit in _UNITS.items() if abs(level / unit[0] - expected) < tolerance)
    return next(fits, None)


def warn_if_off_the_igrf(
    level: float, longitude: float, latitude: float, year: float | None
) -> None:
    if not is_total_field(level) or off_the_igrf(level, longitude, latitude, year) < CRUSTAL_FIELD:
        return
    misfits = {
        slip: off_the_igrf(level, *moved(longitude, latitude), year)
        for slip, moved in _SLIPS.items()
    }
    slip = min(misfits, key=misfits.__getitem__)
    cause = (
        f"They would agree if {slip}. Check the positions."
        if misfits[slip] < CRUSTAL_FIELD / 2
        else "Check the positions, their CRS and the date."
    )
    place = (
        f"{abs(latitude):.2f}° {'NS'[latitude < 0]}, {abs(longitude):.2f}° {'EW'[longitude < 0]}"
    )
    monitor.warn(
        f"The readings are about {level:,.0f} nT, but the Earth's field at {place} is "
        f"{float(field_at(longitude, latitude, year).intensity):,.0f} nT. {cause}"
    )


def impossible_fields(values: np.ndarray) -> np.ndarray:
    """Among readings of the total field. Those that are too low have lost lock, and are spikes."""
    return (np.abs(values) > IMPOSSIBLE_FIELD) & is_total_field(usual_level(values))


def impossible_heights(heights: np.ndarray) -> np.ndarray:
    """A satellite's are all high, and stay."""
    return (heights < _LOWEST) | ((heights > _HIGHEST) & (usual_level(heights) < _HIGHEST))


def bad_fixes(x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Positions that leap from the track faster than anything flies, and come straight back."""
    bad = np.zeros(x.size, bool)
    steps, waits = np.hypot(np.diff(x), np.diff(y)), np.abs(np.diff(time))
    # A second, since clocks round and receivers hold a position until the next fix.
    leaps = np.flatnonzero(steps > 3 * FASTEST * np.maximum(waits, 1))
    for out, back in zip(leaps, leaps[1:]):
        across = np.hypot(x[back + 1] - x[out], y[back + 1] - y[out])
        wait = max(abs(time[back + 1] - time[out]), 1)
        if not bad[out] and wait < 60 and across < min(FASTEST * wait, steps[out] / 2):
            bad[out + 1 : back + 1] = True
    return bad if np.count_nonzero(bad) <= max(1, _MOST_BAD_FIXES * bad.size) else bad & False


def warn_of_impossible_speed(readings: Readings) -> None:
    if not readings.has_time:
        return
    first = np.s_[:1_000_000]
    time, x, y = readings.time[first], readings.x[first], readings.y[first]
    changes = np.flatnonzero(np.r_[True, np.diff(time) != 0])
    speeds = np.hypot(np.diff(x[changes]), np.diff(y[changes])) / np.abs(np.diff(time[changes]))
    speeds = speeds[np.isfinite(speeds)]
    if speeds.size and (usual := float(np.median(speeds))) > FASTEST:
        monitor.warn(
            f"By their times and positions the readings were taken at {usual:,.0f} m/s, faster "
            "than any survey. Check the format of the times, and the unit of the positions."
        )
