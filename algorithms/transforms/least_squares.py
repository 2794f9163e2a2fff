"""Pole reduction by least squares: the likeliest field at the pole that fits the measured cells.

A fill invents data that no source could cause, and near the equator the Fourier operator smears
that along the declination. Here the field at the pole is taken as random, with the spectrum that
the data show, and is solved for from coarse to fine. The coarsest level decides the long waves,
where most of the doubt lies: see `long_waves`. Each finer one adds what the data still hold.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core import monitor
from ..fourier.plane import Plane
from ..fourier.pyramid import Halving
from ..fourier.spectrum import DEFAULT_PADDING, Spectrum
from ..fourier.wavenumbers import Kernel
from .long_waves import solve_long_waves
from .source_model import Level, SourceModel, conjugate_gradients, filtered

_COARSEST_CELLS = 24_000
# A coarse cell is measured if this share of it is.
_MEASURED_SHARE = 0.85
# Longer waves than this many of its cells are left to the coarser levels.
_OWN_WAVES_CELLS = 16
# Each level gets as many iterations as make this many cells in all, within these limits.
_WORK, _FEWEST, _MOST, _MOST_IN_A_TILE = 5e7, 3, 40, 15
# The change of the result in one iteration, over the data's deviation.
_SETTLED, _UNSETTLED = 5e-4, 0.02


class PoleField(NamedTuple):
    """The field at the pole on the padded cells of `spectrum`, and the plane that it stands on."""

    spectrum: Spectrum
    surface: np.ndarray
    plane: Plane


def solve_pole_field(spectrum: Spectrum, to_survey: Kernel) -> PoleField:
    """`to_survey` turns the field at the pole into the measured one."""
    if spectrum.padding < DEFAULT_PADDING:
        spectrum = Spectrum(spectrum.grid, DEFAULT_PADDING)
    grid, model = spectrum.grid, SourceModel(spectrum, to_survey)
    levels, halvings = _pyramid(spectrum)
    size = float(grid.sample(spectrum.residual(), "field to fit").std())
    if size == 0:
        return PoleField(spectrum, spectrum.padded(), spectrum.plane)
    doubt = 0.0
    for index in monitor.steps(range(len(levels) - 1, -1, -1)):
        level = levels.pop()
        if index == len(halvings):
            pole, tilt, doubt = solve_long_waves(level, model)
        else:
            coarse, pole = pole, np.empty(level.data.shape, np.float32)
            halvings[index].enlarge(coarse, pole.__setitem__)
        doubt = max(doubt, _add_short_waves(pole, level, tilt, model, size))
    if doubt > _UNSETTLED:
        monitor.warn(
            "The least-squares reduction did not converge: its last step still changed it by "
            f"{doubt:.0%}. Distrust long features along the declination, and compare with "
            "'Analytic signal'."
        )
    offset, per_row, per_column = tilt[0], tilt[1] * grid.cell_height, tilt[2] * grid.cell_width
    offset -= (per_row * (grid.shape[0] - 1) + per_column * (grid.shape[1] - 1)) / 2
    first = spectrum.plane
    plane = Plane(first.level + offset, first.per_column + per_column, first.per_row + per_row)
    return PoleField(spectrum, pole, plane)


def solve_short_waves(tile: Spectrum, to_survey: Kernel) -> np.ndarray:
    """The field at the pole on a tile's padded cells, without the waves that those lack."""
    level = Level(tile.grid, tile.padded(), tile.measured(), (0, 0))
    pole, size = np.zeros(tile.shape, np.float32), float(level.data[::4, ::4].std())
    model = SourceModel(tile, to_survey)
    _add_short_waves(pole, level, np.zeros(3), model, size or 1.0, tile.longest, _MOST_IN_A_TILE)
    return pole


def _pyramid(spectrum: Spectrum) -> tuple[list[Level], list[Halving]]:
    grid = spectrum.grid
    measured = spectrum.measured()
    centre = tuple((part.start + part.stop - 1) / 2 for part in spectrum.window)
    levels, halvings = [Level(grid, spectrum.padded(), measured, centre)], []
    # The fill is as good as data next to them, so scattered gaps cost the coarse levels nothing.
    share = measured.copy()
    if grid.has_gaps:
        share[spectrum.window] = ndimage.maximum_filter(grid.valid, 3)
    while share.sum() > _COARSEST_CELLS:
        finer = levels[-1]
        step = Halving(share.shape, finer.spacing, finer.centre)
        share = step.shrink(share)
        # A narrow survey has few cells that are measured all through.
        narrow = np.count_nonzero(share > _MEASURED_SHARE) < 0.3 * share.sum()
        measured = share > (share.max() / 2 if narrow else _MEASURED_SHARE)
        cells = replace(grid, cell_height=step.spacing[0], cell_width=step.spacing[1])
        levels.append(Level(cells, step.shrink(finer.data), measured, step.centre))
        halvings.append(step)
    return levels, halvings


def _add_short_waves(
    pole: np.ndarray,
    level: Level,
    tilt: np.ndarray,
    model: SourceModel,
    size: float,
    longest: float = _OWN_WAVES_CELLS,
    most: int = _MOST,
) -> float:
    """Add to `pole` what it leaves unexplained. Returns the relative change of the last step."""
    gain, power, noise = model.on(level, 2 * math.pi / (longest * level.cells.cell_size))
    variance = power * np.abs(gain) ** 2 + noise
    rest = level.data - filtered(pole, gain)
    rest -= level.plane(tilt)
    rest *= level.measured
    to_pole = power * gain.conj() / variance
    del gain, power, noise
    variance /= variance.max()
    precision, gaps = 1 / variance, ~level.measured

    def in_gaps(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
        result = filtered(values, kernel)
        result *= gaps
        return result

    # The unknowns are the values in the gaps that make the whole surface likeliest.
    count = int(np.clip(_WORK / rest.size, _FEWEST, most))
    steps = conjugate_gradients(
        lambda x: in_gaps(x, precision), lambda x: in_gaps(x, variance), -in_gaps(rest, precision)
    )
    change = 0.0
    for number, step in zip(monitor.steps(range(1, count + 1)), steps):
        rest += step
        if number % 5 == 0 or number == count:
            change = float(filtered(step, to_pole)[level.measured].std()) / size
            if change < _SETTLED:
                break
    pole += filtered(rest, to_pole)
    return change
