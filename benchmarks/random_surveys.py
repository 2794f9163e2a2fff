"""Surveys of random layout, geology and error, with the truth beside them."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from potential_fields import algorithms as pf
from scripts.pages import publish, table

FAULTS = (
    "no error",
    "a level on each line",
    "ties far above the lines",
    "a steady drift",
    "a wandering drift",
    "a level and a drift on each flight",
    "a level and a slope on each line",
    "levels, offset ties and a wandering drift",
)
NOISE = 0.1
# Not those that the method was tuned on.
SEEDS = range(700, 724)
_START = 1_655_200_800.0


class Layout(NamedTuple):
    """`readings` have the true lines and ties, and read the true field without noise."""

    readings: pf.Readings
    flight: np.ndarray
    azimuth: float
    spacing: float


def random_layout(seed: int) -> Layout:
    """8 to 40 wandering lines with ragged ends, and one to six ties, flown in one to four days."""
    chance = np.random.RandomState(seed)
    count, length = chance.randint(8, 41), chance.uniform(10, 50)
    ragged = chance.choice([0, 0.15]) * length
    # In line spacings, with the lines along the real axis.
    legs = [
        [ragged * chance.rand() + 1j * n, length - ragged * chance.rand() + 1j * n]
        for n in range(count)
    ]
    if chance.rand() < 0.3:
        legs = legs[::2] + legs[1::2]
    ties = chance.randint(1, min(6, int(length / 4)) + 1)
    skew = chance.choice([0, 0, 0.08]) * length
    places = length * (np.arange(ties) + chance.uniform(0.4, 0.6, ties)) / ties
    across = [[x - skew - 0.5j, x + skew + 1j * (count - 0.5)] for x in places]
    start = chance.choice([0, count // 2, count, count])
    legs[start:start] = across
    if chance.rand() < 0.8:
        legs = [leg[:: 1 - n % 2 * 2] for n, leg in enumerate(legs)]

    step, wander = 1 / chance.choice([2, 4, 10, 25]), chance.choice([0, 0.05])
    tracks = []
    for first, last in legs:
        along = np.arange(0, abs(last - first), step)
        aside = wander * np.sin(along / chance.uniform(1, 3) + chance.uniform(0, 7))
        tracks.append(first + (along + 1j * aside) * (last - first) / abs(last - first))
    line = np.repeat(np.arange(len(legs)), [track.size for track in tracks])
    place = np.concatenate(tracks)
    flight = line * chance.randint(1, 5) // len(legs)
    seconds = 4 * step * np.arange(line.size) + chance.choice([0, 30, 90]) * line + 86_400 * flight
    azimuth, spacing = chance.uniform(0, 180), chance.choice([20.0, 100.0, 200.0, 400.0])
    ground = spacing * place * np.exp(1j * np.radians(90 - azimuth)) + 5e5 + 7e6j
    tie = (line >= start) & (line < start + ties)
    field = _geology(place, chance)
    readings = pf.Readings(ground.real, ground.imag, field, line, _START + seconds, tie)
    return Layout(readings, flight, azimuth, spacing)


def _geology(place: np.ndarray, chance: np.random.RandomState) -> np.ndarray:
    """Bodies and dykes one to five line spacings down, on a tilted and twisted regional field."""
    x, y = ((axis - axis.mean()) / np.ptp(axis) for axis in (place.real, place.imag))
    field = 40 * chance.standard_normal(5) @ [x, y, x * y, x * x, y * y]
    shallowest = chance.uniform(1, 2.5)
    for n in range(chance.randint(3, 25)):
        offset = (place - chance.choice(place)) * np.exp(1j * chance.uniform(0, np.pi))
        distance = np.abs(offset.real if n % 4 == 3 else offset)
        depth = shallowest * chance.uniform(1, 2)
        field += 60 * chance.standard_normal() / (1 + (distance / depth) ** 2) ** 1.5
    return field


def line_errors(layout: Layout, fault: str, seed: int) -> np.ndarray:
    """One of the FAULTS, of a few nT or tens of them."""
    chance = np.random.RandomState(seed + 10_000)
    readings, flight = layout.readings, layout.flight
    line, time = readings.line, readings.time - 86_400 * flight
    elapsed = (time - time.min()) / np.ptp(time)
    levels, slopes = chance.uniform(2, 10) * chance.standard_normal((2, line.max() + 1))[:, line]
    sizes = np.bincount(line)
    along = 2 * (np.arange(line.size) - (sizes.cumsum() - sizes)[line]) / sizes[line] - 1
    offset = chance.choice([-1, 1]) * chance.uniform(20, 100) * readings.tie
    walk = ndimage.gaussian_filter1d(chance.standard_normal(1000).cumsum(), chance.uniform(15, 80))
    wandering = np.interp(1000 * elapsed, np.arange(1000), 10 * walk / walk.std())
    by_flight = 15 * chance.standard_normal((2, 4))[:, flight]
    errors = (
        0 * levels,
        levels,
        levels / 3 + offset,
        chance.uniform(20, 60) * elapsed,
        wandering,
        by_flight[0] + 3 * by_flight[1] * (elapsed - elapsed[np.searchsorted(flight, flight)]),
        levels + slopes * along,
        levels / 2 + offset + wandering,
    )
    return errors[FAULTS.index(fault)] + NOISE * chance.standard_normal(line.size)


def levelling_errors(seed: int, fault: str, timed: bool) -> tuple[float, float]:
    """The deviation from the true field before and after levelling, in nT."""
    layout = random_layout(seed)
    error, true = line_errors(layout, fault, seed), layout.readings
    time = true.time if timed else None
    spoilt = pf.Readings(true.x, true.y, true.value + error, true.line, time, true.tie)
    return float(error.std()), float(np.std(error - pf.level_lines(spoilt).level))


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for fault in FAULTS:
        cells = []
        for timed in (True, False):
            before, after = np.transpose([levelling_errors(seed, fault, timed) for seed in SEEDS])
            cells += [f"{np.median(after):.2f}", f"{after.max():.2f}"]
        rows.append((fault.capitalize(), f"{np.median(before):.2f}", *cells))
    titles = "Error put in", "Before", "After, with times", "Worst", "Without times", "Worst"
    publish("surveys.md", "levelling accuracy", table(titles, rows))


if __name__ == "__main__":
    main()
