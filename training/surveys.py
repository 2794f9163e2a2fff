"""A world as a survey sees it: sampled, spoilt, gridded, and only then reduced to the pole.

Lengths are cells, and angles radians from the rows towards the columns.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.core.windows import ramp
from potential_fields.algorithms.fourier.spectrum import Spectrum
from potential_fields.algorithms.fourier.wavenumbers import Wavenumbers
from potential_fields.algorithms.modelling.synthetic import gridded_noise, ragged_gaps
from potential_fields.algorithms.surveys.grids.gridding import Lattice, fill_lattice
from potential_fields.algorithms.surveys.readings import Readings

from .chance import Chance, turned
from .world import KEPT, RADIAL, SIDE, WINDOW, Level, World

_AXIS = np.arange(KEPT, dtype=np.float32) - (KEPT - 1) / 2
_X, _Y = np.meshgrid(_AXIS, _AXIS)
# From the middle to beyond a corner.
_REACH = 0.75 * KEPT


class Survey(NamedTuple):
    """`artefacts` marks the survey's lines where their errors show."""

    values: np.ndarray
    artefacts: np.ndarray
    line_angle: float | None = None


class QuickSpectrum(Spectrum):
    """Filled as briefly as a large grid is, which saves a quarter of a world's time."""

    longest = 2.0 * SIDE


def survey_of(world: World) -> Survey:
    chance = world.chance
    direction = (0.0, 0.0, 1.0)
    if not world.gravity and chance.happens(0.35):
        direction = _direction(chance.sign() * chance.between(20, 75), chance.angle())
    field = world.field(direction)
    if chance.happens(0.04):
        # Quiet ground, where the survey's own errors are all there is.
        world.marks[:], field = 0, 0.02 * _gradient(field).mean() * chance.normal(SIDE, SIDE)
        method = _stations if chance.happens(0.2) else _direct if chance.happens(0.5) else _flown
        survey = method(chance, field, 50 * _usual(field))
    elif world.gravity and chance.happens(0.45):
        survey = _stations(chance, field, _usual(field))
    else:
        method = _direct if chance.happens(0.85 if world.gravity else 0.35) else _flown
        survey = method(chance, field, _usual(field))
    values = survey.values
    if chance.happens(0.2):
        # As after resampling, or a contractor's filter.
        values = ndimage.gaussian_filter(values, chance.between(0.4, 1.3), mode="nearest")
    if direction[2] != 1:
        values = _at_the_pole(chance, values, direction)
    if chance.happens(0.2):
        values = np.where(_outline(chance), np.nan, values)
    return survey._replace(values=values)


def close_survey_of(world: World) -> Survey:
    """At the pole, and on lines about two cells apart."""
    field = world.field()
    return _flown(world.chance, field, 0.3 * _usual(field), world.chance.between(1.6, 3))


def noise_alone(chance: Chance) -> Survey:
    """Smooth from cell to cell, as gridding leaves it, and so full of short false ridges."""
    spacing = chance.scale(2, 8)
    spacings = spacing, spacing if chance.happens(0.7) else chance.between(1, spacing)
    noise = gridded_noise((KEPT, KEPT), spacings, chance.generator)
    noise += chance.scale(0.001, 0.2) * chance.happens(0.5) * chance.normal(KEPT, KEPT)
    if chance.happens(0.4):
        noise *= np.exp(chance.between(0, 0.7) * chance.waves(_X, _Y, 150))
    return Survey(noise, np.zeros_like(_X))


def _gradient(field: np.ndarray) -> np.ndarray:
    return np.hypot(*np.gradient(field[WINDOW]))


def _usual(field: np.ndarray) -> float:
    """The usual step from one cell to the next, less the regional's. Errors are scaled by it."""
    return float(_gradient(field - ndimage.gaussian_filter(field, 5, mode="wrap")).mean())


def _direction(inclination: float, declination: float) -> tuple[float, float, float]:
    flat = math.cos(math.radians(inclination))
    down = math.sin(math.radians(inclination))
    return flat * math.cos(declination), flat * math.sin(declination), down


def _at_the_pole(chance: Chance, values: np.ndarray, field: tuple[float, ...]) -> np.ndarray:
    damping = chance.scale(0.003, 0.05)

    def kernel(k: Wavenumbers) -> np.ndarray:
        cause = (field[2] + 1j * (field[0] * k.cosine(90) + field[1] * k.cosine(180))) ** 2
        return cause.conj() / (np.abs(cause) ** 2 + damping**2)

    return QuickSpectrum(Grid(values, 1, 1), 10).apply(kernel)


def _outline(chance: Chance) -> np.ndarray:
    if chance.happens(0.5):
        return ragged_gaps((KEPT, KEPT), chance.generator, chance.count(0, 4))
    _, across = turned(_X, _Y, chance.angle())
    return across + chance.between(0, 8) * chance.waves(_X, _Y, 60) > chance.between(20, 80)


def _direct(chance: Chance, field: np.ndarray, usual: float) -> Survey:
    """A survey so dense that it gives the field in every cell, with noise of some kind."""
    values = field[WINDOW] + usual * chance.scale(0.015, 1.6) * chance.normal(KEPT, KEPT)
    if chance.happens(0.08):
        values = field[WINDOW]
    if chance.happens(0.25):
        spacing = chance.between(2, 6)
        spacings = spacing, spacing if chance.happens(0.6) else chance.between(1, spacing)
        noise = gridded_noise((KEPT, KEPT), spacings, chance.generator)
        values = values + usual * chance.scale(0.05, 2) * noise
    if chance.happens(0.75):
        return Survey(values, np.zeros_like(_X))
    lines, artefacts = _Lines(chance, chance.between(3, 8)), np.zeros_like(_X)
    if chance.happens(0.5):
        errors = lines.level_errors(usual)
        values, artefacts = values + lines.splined(errors), lines.marks(errors, field)
    survey = Survey(values, artefacts, lines.angle)
    return _with_ties(chance, survey, lines, field, usual) if chance.happens(0.6) else survey


class _Lines:
    """Flight lines. Arrays have a row for each line, and a column for each cell along it."""

    def __init__(self, chance: Chance, spacing: float) -> None:
        self.chance, self.spacing = chance, spacing
        self.angle = chance.angle()
        if chance.happens(0.65):
            self.angle = chance.count(0, 1) * math.pi / 2 + 0.04 * chance.normal(1)[0] ** 3
        self.first = -_REACH - chance.between(0, spacing)
        self.along, self.across = np.meshgrid(
            np.arange(-_REACH, _REACH), np.arange(self.first, _REACH, spacing)
        )
        u, v = turned(_X, _Y, self.angle)
        # Where each cell lies in those arrays.
        self.places = np.array([(v - self.first) / spacing, u + _REACH])

    def drift(self, cells: float) -> np.ndarray:
        """Smooth along each line and of unit deviation, but unlike from one line to the next."""
        rough = self.chance.normal(*self.along.shape)
        k = 2 * np.pi * fft.rfftfreq(rough.shape[1])
        smooth = fft.irfft(fft.rfft(rough) / (1 + (k * cells) ** 2), rough.shape[1])
        return smooth / smooth.std()

    def level_errors(self, usual: float) -> np.ndarray:
        """Most lines are a little out, and a few are far out."""
        chance, count = self.chance, len(self.along)
        sizes = np.exp(chance.between(0, 1.2) * chance.normal(count, 1))
        drift = chance.between(0, 1) * self.drift(chance.scale(8, 60))
        return usual * chance.scale(0.05, 3) * sizes * (chance.normal(count, 1) + drift)

    def splined(self, readings: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(readings, self.places, order=3, mode="nearest")

    def marks(self, errors: np.ndarray, field: np.ndarray) -> np.ndarray:
        """On the lines that stand out from their neighbours by more than the geology does."""
        standing = np.abs(ndimage.correlate1d(errors, [-0.5, 1, -0.5], 0))
        crests = standing >= 0.8 * ndimage.maximum_filter1d(standing, 3, 0)
        standing = ndimage.uniform_filter1d(standing * crests, 15, 1)
        line = np.rint(self.places[0])
        size = ndimage.map_coordinates(standing, [line, self.places[1]], order=0, mode="nearest")
        return _mark((self.places[0] - line) * self.spacing, size, field, self.spacing)


def _mark(distance: np.ndarray, size: np.ndarray, field: np.ndarray, width: float) -> np.ndarray:
    """Of a stripe, where it is plainer than the geology of its own width."""
    detail = np.abs(field - ndimage.gaussian_filter(field, width))[WINDOW]
    clutter = ndimage.uniform_filter(detail, 21) + 1e-12
    return Level(distance, distance, distance).mark * ramp(size / clutter, 1.2, 2.5)


def _flown(chance: Chance, field: np.ndarray, usual: float, spacing: float | None = None) -> Survey:
    if spacing is None:
        spacing = chance.between(2, 6) if chance.happens(0.6) else chance.between(3.8, 5)
    lines = _Lines(chance, spacing)
    wander = chance.between(0, 0.22) * lines.spacing * lines.drift(chance.scale(15, 60))
    x, y = turned(lines.along, lines.across + wander, -lines.angle)
    places = np.array([y, x]) + (SIDE - 1) / 2
    readings = ndimage.map_coordinates(field, places, order=3, mode="grid-wrap")
    errors = usual * chance.scale(0.003, 0.15) * lines.drift(chance.scale(0.2, 3))
    if chance.happens(0.45):
        errors += lines.level_errors(usual)
    if chance.happens(0.4):
        # The aircraft's height differs from one line to the next.
        down = fft.irfft2(fft.rfft2(field) * RADIAL)
        height = chance.scale(0.03, 0.4) * lines.drift(chance.scale(10, 50))
        readings += height * ndimage.map_coordinates(down, places, order=1, mode="grid-wrap")
    if chance.happens(0.12):
        # A lag, which gives a herringbone.
        heading = 1 - 2 * (np.arange(len(readings))[:, None] % 2)
        readings += chance.between(0.1, 0.7) * heading * np.gradient(readings, axis=1)
    readings += errors
    if chance.happens(0.76):
        values = lines.splined(readings)
    else:
        values = _gridded(x, y, readings, lines.spacing, along_strike=chance.happens(0.55))
    survey = Survey(values, lines.marks(errors, field), lines.angle)
    return _with_ties(chance, survey, lines, field, usual) if chance.happens(0.25) else survey


def _with_ties(
    chance: Chance, survey: Survey, lines: _Lines, field: np.ndarray, usual: float
) -> Survey:
    """Badly levelled ties are narrow stripes, pinched where the flight lines cross them."""
    spacing = chance.between(25, 90)
    place = (lines.places[1] + chance.between(0, spacing)) / spacing
    tie = np.rint(place).astype(int)
    distance = (place - tie) * spacing + chance.between(0, 0.4) * chance.waves(_X, _Y, 150)
    levels = chance.normal(tie.max() + 1) * chance.between(0, 1) + chance.sign()
    size = usual * chance.scale(0.5, 30) * levels[tie]
    size = size * (1 + chance.between(0, 0.5) * chance.waves(_X, _Y, 200))
    if chance.happens(0.3):
        # Where one block of the survey ends.
        size = size * (lines.places[0] > chance.between(0.3, 0.6) * len(lines.along))
    crossing = 1 + np.cos(2 * np.pi * lines.places[0])
    pinch = chance.between(0, 0.45) * chance.happens(0.7)
    beads = 1 - pinch * crossing
    width = chance.between(0.7, 2.2) * (1 - chance.between(0, 0.35) * (pinch > 0) * crossing)
    across = (distance / width) ** 2
    shape = np.exp(-across) - chance.between(0, 0.3) * chance.happens(0.5) * np.exp(-across / 6)
    marks = _mark(distance, np.abs(size) * (1 - pinch) * 1.5, field, 2.0)
    return survey._replace(
        values=survey.values + size * beads * shape, artefacts=np.maximum(survey.artefacts, marks)
    )


def _stations(chance: Chance, field: np.ndarray, usual: float) -> Survey:
    """Scattered, and denser in places or along roads."""
    spacing = chance.scale(2.2, 8)
    x, y = chance.generator.uniform(-KEPT / 2, KEPT / 2, (2, int(2 * (KEPT / spacing) ** 2)))
    density = 0.5 * np.exp(chance.between(0, 1.2) * chance.waves(x, y, 150))
    kept = chance.generator.rand(x.size) < density
    x, y = x[kept], y[kept]
    for _ in range(chance.count(0, 4)):
        along = np.arange(-_REACH, _REACH, chance.between(1, 4))
        across = chance.between(-80, 80) + 8 * chance.swell(along, 150)
        road = turned(along, across, chance.angle())
        x, y = np.r_[x, road[0]], np.r_[y, road[1]]
    readings = ndimage.map_coordinates(field, np.array([y, x]) + (SIDE - 1) / 2, mode="grid-wrap")
    errors = chance.normal(x.size) * np.exp(0.5 * chance.normal(x.size))
    readings = readings + usual * chance.scale(0.02, 1) * errors
    return Survey(_gridded(x, y, readings, spacing, along_strike=False), np.zeros_like(_X))


def _gridded(
    x: np.ndarray, y: np.ndarray, values: np.ndarray, spacing: float, along_strike: bool
) -> np.ndarray:
    """By the plugin's own gridder."""
    near = np.maximum(np.abs(x), np.abs(y)) < KEPT / 2 + 2
    lattice = Lattice(-KEPT / 2, KEPT / 2, 1.0, (KEPT, KEPT), spacing)
    readings = Readings(x[near], -y[near], values[near])
    return fill_lattice(readings, lattice, along_strike, blanking=KEPT).grid.values
