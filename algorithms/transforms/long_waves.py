"""The long waves of the least-squares reduction, from a sample of the measured cells.

Near the equator many fields at the pole fit the data alike. Sources of even strength everywhere
would spread the doubt as stripes. But rock is quiet in some places and busy in others, so each
round gives the sources the local strength that the last round found. That halves the error.
"""

from __future__ import annotations

import math
from itertools import islice

import numpy as np
from scipy import fft, linalg, ndimage

from ..core import monitor
from .source_model import Level, SourceModel, conjugate_gradients, filtered

_MOST_SAMPLES = 2400
_ROUNDS = 3
# Iterations between looks at the misfit, and the share of the data that may be left of it.
_BATCH, _MOST_BATCHES, _SOLVED = 10, 12, 0.002
# In steps between samples: the scale of the strength, and of its guess beyond the survey.
_STRENGTH_STEPS, _BEYOND_STEPS = 0.5, 2.7
_WEAKEST_SHARE = 0.05


def solve_long_waves(level: Level, model: SourceModel) -> tuple[np.ndarray, np.ndarray, float]:
    """The field at the pole, the regional plane, and the share of the data left unsolved."""
    rows, columns, step = _samples(level)
    shape, data = level.data.shape, level.data[rows, columns].astype(float)
    gain, power, noise = model.on(level, 0)
    # Waves too short for this level come back in it as noise.
    noise = (
        noise + 2 * model.power(np.array(math.pi / max(level.spacing))) / level.cells.cell_size**2
    )
    colour = np.sqrt(power, dtype=float)
    to_survey = colour * gain
    covariance = fft.irfft2(np.abs(to_survey) ** 2 + noise, shape)
    inverse = linalg.inv(covariance[rows[:, None] - rows, columns[:, None] - columns], True, False)
    monitor.checkpoint(2)
    # The plane is free, so the weights must be blind to it.
    down, across = level.offsets
    terms = np.array([np.ones(data.size), down[rows], across[columns]])
    scale = np.abs(terms).max(1, keepdims=True) + 1e-9
    weighted = terms / scale @ inverse
    to_plane = np.linalg.pinv(weighted @ (terms / scale).T) @ weighted
    inverse -= weighted.T @ to_plane
    strength = np.ones(shape)

    def sources_of(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """White sources, and the data that they and the noise give at the samples."""
        spikes = np.zeros(shape)
        spikes[rows, columns] = weights
        spikes = fft.rfft2(spikes)
        sources = strength * fft.irfft2(spikes * to_survey.conj(), shape)
        monitor.checkpoint()
        field = fft.irfft2(fft.rfft2(sources) * to_survey + spikes * noise, shape)
        return sources, field[rows, columns]

    def unsolved(fitted: np.ndarray) -> float:
        misfit = data - fitted
        return float(np.std(misfit - to_plane @ misfit @ (terms / scale)) / (np.std(data) or 1))

    weights = inverse @ data
    sources, fitted = sources_of(weights)
    for _ in monitor.steps(range(_ROUNDS), 0.7):
        strength = _strength(sources, level.measured, step)
        misfit = data - sources_of(weights)[1]
        steps = conjugate_gradients(lambda w: sources_of(w)[1], lambda r: inverse @ r, misfit)
        for _ in range(_MOST_BATCHES):
            weights = weights + sum(islice(steps, _BATCH))
            sources, fitted = sources_of(weights)
            if unsolved(fitted) < _SOLVED:
                break
    tilt = to_plane @ (data - fitted) / scale[:, 0]
    return filtered(sources, colour).astype(np.float32), tilt, unsolved(fitted)


def _samples(level: Level) -> tuple[np.ndarray, np.ndarray, int]:
    """Measured cells on a lattice that is symmetric about the centre, and its step."""
    step = max(2, math.ceil(math.sqrt(np.count_nonzero(level.measured) / _MOST_SAMPLES)))
    down, across = (
        np.floor(np.abs(np.arange(size) - middle)) % step == (step // 2 if middle % 1 else 0)
        for size, middle in zip(level.data.shape, level.centre)
    )
    rows, columns = np.nonzero(level.measured & down[:, None] & across)
    if rows.size < np.count_nonzero(level.measured) / (4 * step**2):
        # The survey is thin lines that the lattice misses.
        rows, columns = (index[:: step**2] for index in np.nonzero(level.measured))
    return rows, columns, step


def _strength(sources: np.ndarray, measured: np.ndarray, step: int) -> np.ndarray:
    """The local variance over its mean. Beyond the survey it is at least that on the rim."""

    def blur(values: np.ndarray, steps: float) -> np.ndarray:
        return ndimage.gaussian_filter(values, steps * step, output=float, mode="wrap")

    local = blur(sources**2, _STRENGTH_STEPS)
    local = (local / (local[measured].mean() or 1) + _WEAKEST_SHARE) / (1 + _WEAKEST_SHARE)
    nearby = (blur(local * measured, _BEYOND_STEPS) + 1e-3) / (blur(measured, _BEYOND_STEPS) + 1e-3)
    return np.where(measured, local, np.maximum(local, nearby))
