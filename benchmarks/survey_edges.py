"""Error at the edge of a survey, against the usual way to prepare a grid for the FFT."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import fft, ndimage

from potential_fields import algorithms as pf
from potential_fields.algorithms.modelling.synthetic import ragged_gaps

CELL, SIDE, HEIGHT, FIELD = 50.0, 250, 250.0, (-53.2, 6.7)
OPERATIONS = ("vertical derivative", "pole reduction", "continuation by 5 cells")


def ours(values: np.ndarray) -> list[np.ndarray]:
    spectrum = pf.Spectrum(pf.Grid(values, CELL, CELL))
    return [
        pf.vertical_derivative(pf.Derivatives(spectrum)).values,
        pf.reduce_to_pole(spectrum, FIELD).values,
        pf.upward_continuation(spectrum, HEIGHT).values,
    ]


def usual(values: np.ndarray) -> list[np.ndarray]:
    """Nearest-neighbour fill, and 25 % of edge padding on each side."""
    nearest = ndimage.distance_transform_edt(np.isnan(values), None, False, True)
    rows, columns = (size // 4 for size in values.shape)
    padded = np.pad(values[tuple(nearest)].astype(float), ((rows,), (columns,)), "edge")
    north = -2 * np.pi * fft.fftfreq(padded.shape[0], CELL)[:, None]
    east = 2 * np.pi * fft.rfftfreq(padded.shape[1], CELL)
    k = np.hypot(east, north)
    inclination, declination = np.radians(FIELD)
    along = (east * np.sin(declination) + north * np.cos(declination)) / np.where(k, k, 1)
    to_pole = np.where(k, (np.sin(inclination) + 1j * np.cos(inclination) * along) ** -2, 1)
    spectrum = fft.rfft2(padded)
    gains = k, to_pole, np.exp(-k * HEIGHT)
    return [fft.irfft2(spectrum * g, padded.shape)[rows:-rows, columns:-columns] for g in gains]


def error_ratios(survey: np.ndarray, ragged: bool, windows: int, seed: int = 7) -> np.ndarray:
    """For each window, our RMS errors over the usual ones, each against its own full result."""
    random = np.random.RandomState(seed)
    methods: tuple[Callable[[np.ndarray], list[np.ndarray]], ...] = (ours, usual)
    full = [method(survey) for method in methods]
    ratios = []
    for _ in range(windows):
        top, left = (random.randint(40, size - SIDE - 40) for size in survey.shape)
        cut = np.s_[top : top + SIDE, left : left + SIDE]
        gaps = ragged_gaps((SIDE, SIDE), random) & ragged
        errors = [
            [
                np.sqrt(np.mean((part - whole[cut])[~gaps] ** 2))
                for part, whole in zip(method(np.where(gaps, np.nan, survey[cut])), truth)
            ]
            for method, truth in zip(methods, full)
        ]
        ratios.append(np.divide(*errors))
    return np.array(ratios)
