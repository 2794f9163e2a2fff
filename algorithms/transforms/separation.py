"""Keeping the part of a field that has certain wavelengths or a certain strike."""

from __future__ import annotations

import math

import numpy as np

from ..core import monitor
from ..core.errors import InputError, require_positive, require_range
from ..core.grid import Grid
from ..fourier.plane import Plane
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Wavenumbers


def band_pass(
    source: Grid | Spectrum,
    min_wavelength: float | None = None,
    max_wavelength: float | None = None,
    order: float = 8,
) -> Grid:
    """Butterworth filter that keeps wavelengths between the two limits. Give one or both.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The field, in any unit. A DataArray may be backed by Dask.
    min_wavelength : float, optional
        The shortest wavelength to keep, in metres, at which the gain is a half. Without it the
        filter is a high-pass.
    max_wavelength : float, optional
        The longest, likewise. Without it the filter is a low-pass, which keeps the grid's level and
        slope.
    order : float, default 8
        The power n in the low-pass gain 1 / (1 + (limit / wavelength)ⁿ), from 1 to 64. A higher one
        cuts more sharply, and rings more.

    Returns
    -------
    Grid or xarray.DataArray
        What passes, in the input's unit.

    References
    ----------
    Butterworth 1930.

    Examples
    --------
    The crest of a wave 400 m long passes a limit of 200 m, is halved at 400 m and goes at 800 m:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> wave = pf.Grid(np.cos(2 * np.pi * x / 400), 50, 50)
    >>> crests = [pf.band_pass(wave, limit).values[40, 40] for limit in (200, 400, 800)]
    >>> [round(abs(float(crest)), 1) for crest in crests]
    [1.0, 0.5, 0.0]
    """
    limits = [limit for limit in (min_wavelength, max_wavelength) if limit is not None]
    if not limits:
        raise InputError("No wavelength is given. Give MIN_WAVELENGTH, MAX_WAVELENGTH or both.")
    for limit in limits:
        require_positive("The wavelength", limit)
    if len(limits) == 2 and limits[0] >= limits[1]:
        raise InputError(
            f"The shortest wavelength ({limits[0]:g} m) is not below the longest "
            f"({limits[1]:g} m), so nothing would pass. Swap them."
        )
    require_range("The order", order, 1, 64)
    spectrum = Spectrum.of(source)
    shortest = 2 * min(spectrum.grid.cell_width, spectrum.grid.cell_height)
    if min(limits) < shortest * 0.99:
        monitor.warn(
            f"A limit of {min(limits):g} m is below the shortest wavelength in the grid, "
            f"{shortest:.4g} m. Wavelengths are in metres."
        )

    def low_pass(k: Wavenumbers, wavelength: float) -> np.ndarray:
        relative = np.minimum(k.radial * (wavelength / (2 * math.pi)), 1e15 ** (1 / order))
        return 1 / (1 + relative**order)

    def kernel(k: Wavenumbers) -> np.ndarray:
        gain = np.ones(1, np.float32) if min_wavelength is None else low_pass(k, min_wavelength)
        return gain if max_wavelength is None else gain * (1 - low_pass(k, max_wavelength))

    return spectrum.filtered(kernel, spectrum.plane if max_wavelength is None else None)


def directional_filter(
    source: Grid | Spectrum, strike: float, keep: bool = False, power: float = 2.0
) -> Grid:
    """Reject features along `strike` with |cos φ|ⁿ or, with `keep`, pass only them.

    φ is the angle from the strike to the direction in which a wave varies. The two results add up
    to the input. The level stays with the rejecting one.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The field, in any unit. A DataArray may be backed by Dask.
    strike : float
        That of the features, in degrees clockwise from map north.
    keep : bool, default False
        Whether to keep these features and reject the rest.
    power : float, default 2
        The power n, above 0. A higher one takes in a wider fan of strikes.

    Returns
    -------
    Grid or xarray.DataArray
        What passes, in the input's unit.

    Examples
    --------
    Stripes that strike north go with a strike of 0°, and stay with one of 90°:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> stripes = pf.Grid(np.sin(2 * np.pi * x / 400), 50, 50)
    >>> crests = [pf.directional_filter(stripes, strike).values[40, 42] for strike in (0, 90)]
    >>> [round(abs(float(crest)), 1) for crest in crests]
    [0.0, 1.0]
    """
    require_range("The strike", strike, -360, 360)
    require_positive("The power", power)
    spectrum = Spectrum.of(source)

    def kernel(k: Wavenumbers) -> np.ndarray:
        rejecting = np.where(k.radial > 0, np.minimum(np.abs(k.cosine(strike)), 1) ** power, 1)
        return 1 - rejecting if keep else rejecting

    # A slope is a very long wave, and takes the gain of its own direction.
    plane, grid = spectrum.plane, spectrum.grid
    along, across = plane.slope(grid, strike), plane.slope(grid, strike + 90)
    gain = abs(math.cos(math.atan2(across, along))) ** power
    gain = 1 - gain if keep else gain
    middle = plane.from_cell(*spectrum.middle).level - plane.level
    level = (0 if keep else plane.level + middle) - gain * middle
    return spectrum.filtered(kernel, Plane(level, gain * plane.per_column, gain * plane.per_row))
