"""What the least-squares reduction assumes of sources and noise, and the tools of its solvers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np
from scipy import fft

from ..core import monitor, whole
from ..core.grid import Grid
from ..core.parallel import cellwise, cores, each, strips
from ..fourier.rings import ring_power
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Kernel, KernelSampler, Wavenumbers

# Noise is taken to be at least this share of the signal's power, which holds the gain below 50.
_LEAST_NOISE_SHARE = 1e-4
# Float32 cannot solve for powers that lie further apart.
_DYNAMIC_RANGE = 1e-7
# A survey cannot measure the power of waves longer than this share of its width.
_LONGEST_SHARE = 1 / 3
_THREADED_CELLS = 200_000
# Radians per cell, at which tiles pool their spectra.
_SHARED_K = np.geomspace(0.01, math.pi, 80)


class Level(NamedTuple):
    """A periodic surface. `cells` gives only its cells' size and direction."""

    cells: Grid
    data: np.ndarray
    measured: np.ndarray
    centre: tuple[float, ...]

    @property
    def spacing(self) -> tuple[float, float]:
        return self.cells.cell_height, self.cells.cell_width

    @property
    def offsets(self) -> list[np.ndarray]:
        """Metres from the centre, of each row and of each column."""
        axes = zip(self.data.shape, self.centre, self.spacing)
        return [(np.arange(size) - middle) * step for size, middle, step in axes]

    def plane(self, tilt: np.ndarray) -> np.ndarray:
        """Of a level, a slope down the columns and one along the rows."""
        down, across = self.offsets
        return np.add(tilt[0] + tilt[1] * down[:, None], tilt[2] * across, dtype=np.float32)


class SourceModel:
    """Sources of no preferred strike, whose power never rises with the wavenumber."""

    def __init__(self, spectrum: Spectrum, to_survey: Kernel) -> None:
        grid, (k, power) = spectrum.grid, _survey_power(spectrum)
        self._to_survey = to_survey
        self._noise = max(
            (spectrum.noise * grid.cell_size) ** 2, _DYNAMIC_RANGE * power.max(), 1e-30
        )
        turn = np.linspace(0.01, math.pi, 180)
        directions = Wavenumbers(
            grid, np.cos(turn) * grid.cell_width, np.sin(turn) * grid.cell_height
        )
        passed = float(np.mean(np.abs(np.diagonal(to_survey(directions))) ** 2))
        power = np.maximum(power - self._noise, 0.01 * self._noise) / passed
        self._log_k, self._log_power = np.log(k), np.log(np.maximum.accumulate(power[::-1])[::-1])
        width = math.sqrt(whole.data_cells(grid.valid)) * grid.cell_size
        self.longest = 2 * math.pi / (_LONGEST_SHARE * width)

    def power(self, k: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(np.log(k), self._log_k, self._log_power))

    def on(self, level: Level, lowest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The operator, and the power per cell of sources, even below `lowest`, and of noise."""
        (height, width), area = level.data.shape, level.cells.cell_size**2
        sampler = KernelSampler(level.cells, (height, width), self._to_survey)
        gain = np.empty((height, width // 2 + 1), np.complex64)

        def sample(columns: slice) -> None:
            gain[:, columns] = sampler.gain(columns)

        each(sample, strips(gain.shape[1], height))
        per_column, per_row = 2 * np.pi * fft.rfftfreq(width), 2 * np.pi * fft.fftfreq(height)
        k = Wavenumbers(level.cells, per_column, per_row).radial
        power = cellwise(lambda k: self.power(np.maximum(k, max(lowest, self.longest))) / area, k)
        return gain, power, np.float32(_LEAST_NOISE_SHARE) * power + np.float32(self._noise / area)


def _survey_power(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """In a tile, the mean of all the tiles' spectra."""
    if whole.part() is None:
        return ring_power(spectrum)[:2]
    grid, shared = spectrum.grid, _SHARED_K / spectrum.grid.cell_size
    count = np.count_nonzero(grid.valid & whole.own_cells(grid.shape))
    own = np.zeros(shared.size)
    if count > shared.size**2 / 4:
        k, power, _ = ring_power(spectrum)
        own = np.exp(np.interp(np.log(shared), np.log(k), np.log(power + 1e-30)))
    shares = whole.gathered("source model", count * np.r_[own, own.any()], thinned=False)
    shares = shares.reshape(-1, own.size + 1)
    return shared, shares[:, :-1].sum(0) / max(1, shares[:, -1].sum())


def filtered(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    workers = cores() if values.size > _THREADED_CELLS else 1
    coefficients = fft.rfft2(values, workers=workers)
    monitor.checkpoint()
    coefficients *= kernel
    return fft.irfft2(coefficients, values.shape, overwrite_x=True, workers=workers)


def conjugate_gradients(
    operator: Callable[[np.ndarray], np.ndarray],
    preconditioner: Callable[[np.ndarray], np.ndarray],
    residual: np.ndarray,
) -> Iterator[np.ndarray]:
    """The steps towards the solution, for as long as the caller wants them.

    SciPy's solver stops on the residual, which here says little of the change in the map.
    """

    def dot(a: np.ndarray, b: np.ndarray) -> float:
        return float(np.einsum("...i,...i->...", a, b).sum(dtype=float))

    direction = preconditioner(residual)
    size = dot(residual, direction)
    while size > 0:
        image = operator(direction)
        curvature = dot(direction, image)
        if not curvature > 0:
            return
        yield size / curvature * direction
        image *= size / curvature
        residual -= image
        image = preconditioner(residual)
        before, size = size, dot(residual, image)
        direction *= size / before
        direction += image
