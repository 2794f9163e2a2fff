"""Transforms that change the direction of a magnetic anomaly's field and magnetization."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import monitor, whole
from ..core.constants import GRAVITATIONAL, MAGNETIC, MGAL, NANOTESLA
from ..core.errors import InputError, require_positive, require_range
from ..core.grid import Grid, unit_vector
from ..core.parallel import from_strips
from ..fourier.plane import Plane, rim_cells
from ..fourier.spectrum import Solved, Spectrum
from ..fourier.wavenumbers import Kernel, Wavenumbers
from .least_squares import PoleField, solve_pole_field, solve_short_waves
from .source_model import filtered

# Keeps the phase defined where Θ vanishes, at the magnetic equator.
_TINY = 1e-9
METHODS = AUTOMATIC, FOURIER, LEAST_SQUARES = "automatic", "fourier", "least squares"
USUAL_AMPLITUDE_INCLINATION = 20.0
# The note on a survey that holds the field and the magnetization at its centre.
CENTRAL = "central directions"
# From this inclination on, the Fourier pole reduction is about as good, and many times faster.
STEEP = 45.0
# With the rim this quiet beside the whole survey, the fill has nothing to invent.
_QUIET_RIM = 0.1
# sin⁴ 10°: what a tile's direction cannot see is left as it was solved.
_TURNING_DAMPING = 9e-4


class Direction(NamedTuple):
    """Degrees: inclination positive down, declination clockwise from true north."""

    inclination: float
    declination: float

    @property
    def vector(self) -> np.ndarray:
        """East, north and down."""
        down, level = unit_vector(self.inclination)
        return np.array([*(level * part for part in unit_vector(self.declination)), down])

    def on_map(self, convergence: float, of: str = "") -> Direction:
        """Checked, and with the declination measured from map north."""
        require_range(f"The inclination{of}", self.inclination, -90, 90)
        require_range(f"The declination{of}", self.declination, -360, 360)
        return Direction(self.inclination, self.declination + convergence)


def map_directions(
    grid: Grid, field: tuple[float, float], magnetization: tuple[float, float] | None
) -> tuple[Direction, Direction]:
    """The field and the magnetization, which follows the field unless given, on the map."""
    return (
        Direction(*field).on_map(grid.convergence),
        Direction(*(magnetization or field)).on_map(grid.convergence, " of the magnetization"),
    )


def total_magnetization(
    field: tuple[float, float], remanence: tuple[float, float], koenigsberger: float
) -> tuple[Direction, float]:
    """The direction of induced and remanent magnetization together, and its size.

    Parameters
    ----------
    field : (float, float)
        The main field's inclination, positive down, and declination, clockwise from true north, in
        degrees.
    remanence : (float, float)
        The inclination and declination of the remanent magnetization, in degrees.
    koenigsberger : float
        The remanent part's size over the induced part's, 0 or more.

    Returns
    -------
    direction : (float, float)
        The `inclination` and `declination` of the sum, in degrees. Pass it as `magnetization` to
        the other functions.
    size : float
        The size of the sum over that of the induced part.

    Examples
    --------
    Equal parts, one straight down and one level towards the east:

    >>> direction, size = pf.total_magnetization((90, 0), (0, 90), koenigsberger=1)
    >>> round(direction.inclination), round(direction.declination), round(size, 3)
    (45, 90, 1.414)
    """
    require_range("The Koenigsberger ratio", koenigsberger, 0)
    east, north, down = Direction(*field).vector + koenigsberger * Direction(*remanence).vector
    size = math.hypot(east, north, down)
    if size < 1e-3:
        raise InputError(
            "The remanence cancels the induced magnetization, so the rock would give no anomaly. "
            "Check its direction and the Koenigsberger ratio."
        )
    angles = math.atan2(down, math.hypot(east, north)), math.atan2(east, north)
    return Direction(*map(math.degrees, angles)), size


def reduce_to_pole(
    source: Grid | Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None = None,
    amplitude_inclination: float = USUAL_AMPLITUDE_INCLINATION,
    method: str = "automatic",
) -> Grid:
    """The anomaly under a vertical field and magnetization: 1 / (Θf·Θm).

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The total-field anomaly, usually in nT. A DataArray may be backed by Dask.
    field : (float, float)
        The main field's inclination, positive down, and declination, clockwise from true north, in
        degrees.
    magnetization : (float, float), optional
        The inclination and declination of the total magnetization, induced and remanent together,
        in degrees. By default those of the field.
    amplitude_inclination : float, default 20
        Degrees, from 0 to 90. In the Fourier method, a flatter direction keeps its phase but takes
        its amplitude from this inclination.
    method : {"automatic", "fourier", "least squares"}, default "automatic"
        Automatic uses least squares at inclinations below 20°, and below 45° when anomalies reach
        the survey's border. Otherwise, or if you change `amplitude_inclination`, it uses the
        Fourier method, which is many times faster.

    Returns
    -------
    Grid or xarray.DataArray
        The anomaly at the pole, in the input's unit.

    References
    ----------
    Baranov 1957; MacLeod et al. 1993, for the amplitude inclination.

    Examples
    --------
    The result is within 2 % of the same block's anomaly as modelled at the pole:

    >>> stations = pf.Grid(np.zeros((64, 64)), 50, 50)
    >>> outline = [(1400, -1400), (1800, -1400), (1800, -1800), (1400, -1800)]
    >>> block = [pf.Prism([outline], top=150, bottom=400, contrast=1)]
    >>> survey = pf.prism_field(stations, block, field=(-53, 7))
    >>> pole = pf.reduce_to_pole(survey, field=(-53, 7)).values
    >>> true = pf.prism_field(stations, block, field=(90, 0)).values
    >>> bool(np.abs(pole - true).max() < 0.02 * true.max())
    True
    """
    spectrum = Spectrum.of(source)
    grid = spectrum.grid
    if choose_method(spectrum, field, magnetization, amplitude_inclination, method) == FOURIER:
        kernel = _pole_kernel(grid, field, magnetization, amplitude_inclination)
        return spectrum.filtered(_keeping_mean(kernel), spectrum.plane)
    pole, plane = _by_least_squares(spectrum, field, magnetization, None)
    return grid.with_values(
        from_strips(lambda rows: pole[rows] + plane.values(rows, grid.shape[1]), grid.shape)
    )


def reduce_to_equator(
    source: Grid | Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None = None,
    amplitude_inclination: float = USUAL_AMPLITUDE_INCLINATION,
) -> Grid:
    """The anomaly under a horizontal field and magnetization, where a body gives a low.

    Both then point along the field's declination.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The total-field anomaly, usually in nT. A DataArray may be backed by Dask.
    field : (float, float)
        The main field's inclination, positive down, and declination, clockwise from true north, in
        degrees.
    magnetization : (float, float), optional
        The inclination and declination of the total magnetization, induced and remanent together,
        in degrees. By default those of the field.
    amplitude_inclination : float, default 20
        Degrees, from 0 to 90. For induced magnetization the gain is at most 1. Remanence can raise
        it without bound, so it is capped at 1 / sin² of this angle.

    Returns
    -------
    Grid or xarray.DataArray
        The anomaly at the magnetic equator, in the input's unit.

    References
    ----------
    After Baranov 1957.

    Examples
    --------
    The low moves to the middle of the block, which is at row 32 and column 32:

    >>> stations = pf.Grid(np.zeros((64, 64)), 50, 50)
    >>> outline = [(1400, -1400), (1800, -1400), (1800, -1800), (1400, -1800)]
    >>> block = [pf.Prism([outline], top=150, bottom=400, contrast=1)]
    >>> survey = pf.prism_field(stations, block, field=(20, 0))
    >>> equator = pf.reduce_to_equator(survey, field=(20, 0))
    >>> divmod(int(equator.values.argmin()), 64)
    (32, 32)
    """
    require_range("The amplitude inclination", amplitude_inclination, 0, 90)
    spectrum = Spectrum.of(source)
    directions = map_directions(spectrum.grid, field, magnetization)
    cap = math.sin(math.radians(max(1.0, amplitude_inclination))) ** -2
    level_field = Direction(0.0, directions[0].declination)

    def kernel(k: Wavenumbers) -> np.ndarray:
        level = _theta(k, level_field)
        gain = (level / _theta(k, directions[0])) * (level / _theta(k, directions[1]))
        return gain / np.maximum(np.abs(gain) / cap, 1)

    return spectrum.filtered(_keeping_mean(kernel), spectrum.plane)


def pseudo_gravity(
    source: Grid | Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None = None,
    amplitude_inclination: float = USUAL_AMPLITUDE_INCLINATION,
    density: float = 1000.0,
    intensity: float = 1.0,
    method: str = "automatic",
) -> Grid:
    """Gravity in mGal of the sources of an anomaly in nT, by Poisson's relation.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The total-field anomaly, in nT. A DataArray may be backed by Dask.
    field : (float, float)
        The main field's inclination, positive down, and declination, clockwise from true north, in
        degrees.
    magnetization : (float, float), optional
        The inclination and declination of the total magnetization, induced and remanent together,
        in degrees. By default those of the field.
    amplitude_inclination : float, default 20
        Degrees, as for `reduce_to_pole`.
    density : float, default 1000
        The density contrast of the sources, in kg/m³.
    intensity : float, default 1
        Their magnetization, in A/m.
    method : {"automatic", "fourier", "least squares"}, default "automatic"
        As for `reduce_to_pole`, but when anomalies reach the survey's border automatic uses least
        squares at any inclination.

    Returns
    -------
    Grid or xarray.DataArray
        Gravity, in mGal. The magnetic field says nothing of the level, which is set so that the
        survey's rim averages zero.

    References
    ----------
    Baranov 1957.

    Examples
    --------
    A block of 1 A/m gives the gravity that it would have at 1000 kg/m³:

    >>> stations = pf.Grid(np.zeros((64, 64)), 50, 50)
    >>> outline = [(1400, -1400), (1800, -1400), (1800, -1800), (1400, -1800)]
    >>> block = [pf.Prism([outline], top=150, bottom=400, contrast=1)]
    >>> survey = pf.prism_field(stations, block, field=(60, 0))
    >>> pseudo = pf.pseudo_gravity(survey, field=(60, 0))
    >>> true = pf.prism_field(stations, [pf.Prism([outline], 150, 400, contrast=1000)])
    >>> round(float(np.ptp(pseudo.values) / np.ptp(true.values)), 1)
    1.0
    """
    require_positive("The density", density)
    require_positive("The magnetization", intensity)
    spectrum = Spectrum.of(source)
    scale = GRAVITATIONAL * density / (MAGNETIC * intensity) * NANOTESLA / MGAL
    if (
        choose_method(spectrum, field, magnetization, amplitude_inclination, method, True)
        == FOURIER
    ):
        to_pole = _pole_kernel(spectrum.grid, field, magnetization, amplitude_inclination)
        gravity = spectrum.apply(lambda k: to_pole(k) * (k.inverse * scale))
    else:
        gravity = _by_least_squares(spectrum, field, magnetization, lambda k: k.inverse)[0] * scale
    rim = spectrum.rim()
    on_rim = whole.gathered(
        "pseudo-gravity on the rim",
        gravity[rim][whole.own_cells(gravity.shape)[rim]],
        thinned=False,
    )
    gravity -= on_rim.mean() if on_rim.size else 0
    return spectrum.grid.with_values(gravity)


def _why(method: str, is_cut: bool) -> str:
    if method == FOURIER:
        return "The Fourier method is used, since no strong anomalies reach the survey's border."
    reason = "anomalies reach the survey's border" if is_cut else "the field is nearly level"
    return f"Least squares is used, since {reason}."


def choose_method(
    spectrum: Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None,
    amplitude_inclination: float,
    method: str,
    for_gravity: bool = False,
) -> str:
    """FOURIER or LEAST_SQUARES. Warns where the Fourier method is asked for and does badly."""
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. Choose from: {', '.join(METHODS)}.")
    if method == LEAST_SQUARES:
        return method
    grid, residual = spectrum.survey.grid, spectrum.survey.residual()
    flattest = min(abs(d.inclination) for d in map_directions(grid, field, magnetization))
    if flattest >= STEEP and not for_gravity:
        return FOURIER
    with whole.within(None):
        on_rim, all_over = (
            np.std(residual[rim_cells(grid)]),
            np.std(grid.sample(residual, "field to reduce")),
        )
    is_cut = on_rim > _QUIET_RIM * all_over
    # An amplitude inclination of the user's own is a setting of the Fourier method.
    if method == AUTOMATIC and amplitude_inclination == USUAL_AMPLITUDE_INCLINATION:
        method = LEAST_SQUARES if is_cut or flattest < amplitude_inclination else FOURIER
        monitor.choice(_why(method, is_cut))
        return method
    if is_cut:
        monitor.warn(
            "Anomalies cross the survey's border, and from them the Fourier method can draw large "
            "ones that do not exist. Set METHOD to 'Least squares'."
        )
    return FOURIER


def _by_least_squares(
    spectrum: Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None,
    then: Kernel | None,
) -> tuple[np.ndarray, Plane]:
    """The field at the pole, filtered by `then`, and the plane that it stands on."""
    if spectrum.survey is not spectrum:
        return _in_a_tile(
            spectrum, field, magnetization, then or (lambda k: np.ones(1, np.float32))
        )
    spectrum, surface, plane = _fitted(spectrum, field, magnetization)
    surface = filtered(surface, then(spectrum.wavenumbers())) if then else surface
    return surface[spectrum.window], plane


def _in_a_tile(
    tile: Spectrum,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None,
    then: Kernel,
) -> tuple[np.ndarray, Plane]:
    """The long waves are solved for once, at the survey's centre, and turned for each tile."""
    central = tile.survey.notes.setdefault(CENTRAL, (field, magnetization))
    there = _to_survey(map_directions(tile.survey.grid, *central))
    here = _to_survey(map_directions(tile.grid, field, magnetization))

    def solve(survey: Spectrum) -> Solved:
        survey, pole, plane = _fitted(survey, *central)
        return pole, filtered(pole, there(survey.wavenumbers())), plane

    def turned(k: Wavenumbers) -> np.ndarray:
        ours = here(k)
        return (there(k) * ours.conj() + _TURNING_DAMPING) / (np.abs(ours) ** 2 + _TURNING_DAMPING)

    rest, long = tile.parted(solve, lambda k: _keeping_mean(turned)(k) * then(k))
    short = filtered(solve_short_waves(rest, here), then(rest.wavenumbers()))
    return long + short[rest.window], rest.plane


def _to_survey(directions: tuple[Direction, Direction]) -> Kernel:
    return lambda k: _theta(k, directions[0]) * _theta(k, directions[1])


def _fitted(
    spectrum: Spectrum, field: tuple[float, float], magnetization: tuple[float, float] | None
) -> PoleField:
    directions = map_directions(spectrum.grid, field, magnetization)
    flattest = min(abs(direction.inclination) for direction in directions)
    if flattest < USUAL_AMPLITUDE_INCLINATION:
        monitor.warn(
            f"Low latitude: at an inclination of {flattest:.1f}° a contact that strikes along the "
            "declination gives hardly any anomaly, so such features come out too weak. Compare "
            "with 'Reduce to equator' and 'Analytic signal'."
        )
    return solve_pole_field(spectrum, _to_survey(directions))


def _pole_kernel(
    grid: Grid,
    field: tuple[float, float],
    magnetization: tuple[float, float] | None,
    amplitude_inclination: float,
) -> Kernel:
    directions = map_directions(grid, field, magnetization)
    require_range("The amplitude inclination", amplitude_inclination, 0, 90)
    flattest = min(abs(direction.inclination) for direction in directions)
    if max(flattest, amplitude_inclination) < 1:
        raise InputError(
            f"At an inclination of {flattest:g}° the pole reduction is unstable. Raise "
            "AMPLITUDE_INCLINATION to the usual 20°, or use 'Reduce to equator' instead."
        )
    if flattest < amplitude_inclination:
        monitor.warn(
            f"Low latitude: at an inclination of {flattest:.1f}° the pole reduction would draw "
            "stripes along the declination, so its amplitude was corrected to that of "
            f"{amplitude_inclination:g}°. Features that strike along the declination come out too "
            "weak. Compare with 'Reduce to equator' and 'Analytic signal'."
        )

    def reciprocal(k: Wavenumbers, direction: Direction) -> tuple[np.ndarray, np.ndarray]:
        """Real part, and negated imaginary part, of 1/Θ."""
        real, imaginary = _theta_parts(k, direction)
        squared = imaginary * imaginary
        squared += real**2
        if abs(direction.inclination) < amplitude_inclination:
            steep = _theta_parts(k, direction._replace(inclination=amplitude_inclination))
            squared = np.sqrt(squared * (steep[0] ** 2 + steep[1] ** 2))
        imaginary /= squared
        return np.divide(real, squared, out=squared), imaginary

    def kernel(k: Wavenumbers) -> np.ndarray:
        # In real numbers and in place, which is faster than NumPy's complex arithmetic.
        a, b = reciprocal(k, directions[0])
        gain = np.empty(a.shape, np.complex64)
        if directions[0] == directions[1]:
            gain.imag = a * b * -2
            a *= a
            b *= b
            gain.real = np.subtract(a, b, out=a)
        else:
            c, d = reciprocal(k, directions[1])
            gain.real, gain.imag = a * c - b * d, -(a * d + b * c)
        return gain

    return kernel


def _theta_parts(k: Wavenumbers, direction: Direction) -> tuple[float, np.ndarray]:
    """Real and imaginary part of Θ = sin I + i·cos I·cos(angle from the declination)."""
    inclination = math.radians(direction.inclination)
    imaginary = k.cosine(direction.declination)
    imaginary *= math.cos(inclination)
    if abs(inclination) < _TINY:
        imaginary[np.abs(imaginary) < _TINY] = _TINY
    return math.sin(inclination), imaginary


def _theta(k: Wavenumbers, direction: Direction) -> np.ndarray:
    real, imaginary = _theta_parts(k, direction)
    return real + 1j * imaginary


def _keeping_mean(kernel: Kernel) -> Kernel:
    def kept(k: Wavenumbers) -> np.ndarray:
        gain = kernel(k)
        if k.holds_mean:
            gain[0, 0] = 1
        return gain

    return kept
