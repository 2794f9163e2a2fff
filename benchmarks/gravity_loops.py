"""Random surveys in loops, with known stations, drift and faults."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from scripts.headless import import_plugin

import_plugin()
from potential_fields import algorithms as pf  # noqa: E402
from potential_fields.algorithms.core import monitor  # noqa: E402
from potential_fields.algorithms.gravity.network.stations import Network  # noqa: E402

# 06:00 UTC on 1 March 2024.
START = 1_709_272_800.0


class Loops(NamedTuple):
    """A reading for each visit. `truth` is by station, of which 0 is the base."""

    station: np.ndarray
    time: np.ndarray
    value: np.ndarray
    meter: np.ndarray
    day: np.ndarray
    truth: np.ndarray


def loops(seed: int, days: int = 4, meters: int = 1, noise: float = 0.008) -> Loops:
    """Each day has three loops of eight new stations and an earlier one, from the base."""
    chance, rows, count = np.random.RandomState(seed), [], 1
    for day in range(days):
        route = [0]
        for _ in range(3):
            new = list(range(count, count + 8))
            route += [*new[:4], chance.randint(1, count) if count > 1 else 1, *new[4:], 0]
            count += 8
        hours = np.cumsum(chance.uniform(0.2, 0.4, len(route)))
        drift = 3000 + chance.normal(0, 5) + chance.normal(0, 0.02) * hours
        time = START + 3600 * (24 * (day // meters) + hours)
        rows += [(*visit, day % meters, day) for visit in zip(route, time, drift)]
    station, time, drift, meter, day = map(np.array, zip(*rows))
    truth = np.r_[0, chance.normal(0, 15, count - 1)]
    value = truth[station] + drift + chance.normal(0, noise, station.size)
    return Loops(station, time, value, meter, day, truth)


def adjusted(survey: Loops, **options: object) -> tuple[Network, np.ndarray, str]:
    """The network, each station's error against the truth, and the warnings."""
    options = {"known": {0: 0.0}, "meter": survey.meter, **options}
    with monitor.noted() as notes:
        found = pf.adjust_network(survey.station, survey.time, survey.value, **options)
    warnings = "\n".join(text for kind, text in notes if kind is monitor.Kind.WARNING)
    return found, found.gravity - survey.truth[found.names.astype(int)], warnings


def with_fault(survey: Loops, seed: int, size: float, is_jump: bool) -> Loops:
    """At a random visit. A wrong visit is one to a station that was read again."""
    chance, index = np.random.RandomState(seed), np.arange(survey.day.size)
    later = np.r_[False, np.diff(survey.day) == 0]
    at = chance.choice(index[later if is_jump else np.bincount(survey.station)[survey.station] > 1])
    hit = (index >= at) & (survey.day == survey.day[at]) if is_jump else index == at
    return survey._replace(value=survey.value + chance.choice([-1, 1]) * size * hit)


def score(seeds: range, size: float, is_jump: bool = True) -> tuple[float, float, float]:
    """The share of surveys with a fault found, the RMS mGal, and the share within two errors."""
    results = [adjusted(with_fault(loops(seed), seed, size, is_jump)) for seed in seeds]
    errors = np.concatenate([error[1:] for _, error, _ in results])
    stated = np.concatenate([found.error[1:] for found, _, _ in results])
    found = np.mean([bool(found.faults) for found, _, _ in results])
    return (
        float(found),
        float(np.sqrt(np.mean(errors**2))),
        float(np.mean(np.abs(errors) < 2 * stated)),
    )
