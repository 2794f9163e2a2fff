"""The field at another height, for gravity and magnetics alike."""

from __future__ import annotations

import math

import numpy as np

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.round_numbers import rounded
from ..fourier.spectrum import Spectrum
from ..fourier.wavenumbers import Wavenumbers, decay


def upward_continuation(source: Grid | Spectrum, height: float) -> Grid:
    """The field `height` metres higher: the spectrum times exp(−k·h).

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The field, in any unit. A DataArray may be backed by Dask.
    height : float
        The metres to rise, 0 or more.

    Returns
    -------
    Grid or xarray.DataArray
        The field at that height, in the input's unit.

    References
    ----------
    Blakely 1995.

    Examples
    --------
    Twice as far above a point mass 200 m down, its peak of 1 is a quarter as high:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> gravity = pf.Grid(200**3 / (x**2 + y**2 + 200**2) ** 1.5, 50, 50)
    >>> round(float(pf.upward_continuation(gravity, 200).values.max()), 2)
    0.25
    """
    require_range("The height", height, 0)
    spectrum = Spectrum.of(source)
    if height == 0:
        monitor.warn("The height is 0 m, so the result is the input unchanged.")
    return spectrum.filtered(lambda k: decay(k.radial * height), spectrum.plane)


def downward_continuation(source: Grid | Spectrum, depth: float, max_gain: float = 20.0) -> Grid:
    """The field `depth` metres lower: g / (1 + α·(g − 1)²), g = exp(k·d), at most `max_gain`.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The field, in any unit. A DataArray may be backed by Dask.
    depth : float
        The metres to descend, 0 or more. Stay above the sources.
    max_gain : float, default 20
        The most by which any wave is multiplied, from 1.01 to a million. It sets α. Lower it for a
        noisy grid.

    Returns
    -------
    Grid or xarray.DataArray
        The field at that depth, in the input's unit.

    References
    ----------
    Blakely 1995, with Tikhonov regularization.

    Examples
    --------
    From 50 m nearer to a point mass 200 m down, its peak of 1 is (200 / 150)² = 1.78:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> gravity = pf.Grid(200**3 / (x**2 + y**2 + 200**2) ** 1.5, 50, 50)
    >>> round(float(pf.downward_continuation(gravity, 50).values.max()), 1)
    1.8
    """
    require_range("The depth", depth, 0)
    require_range("The largest gain", max_gain, 1.01, 1e6)
    spectrum = Spectrum.of(source)
    # The gain peaks at g = √(1 + 1/α), where it is (g + 1) / 2.
    peak = 2 * max_gain - 1
    alpha = 1 / (peak**2 - 1)
    if depth == 0:
        monitor.warn("The distance is 0 m, so the result is the input unchanged.")
    else:
        wavelength = 2 * math.pi * depth / math.log(peak)
        monitor.choice(
            f"Wavelengths of about {rounded(wavelength)} m are strengthened most. Shorter ones are "
            "held back, so that noise does not swamp the result."
        )

    def kernel(k: Wavenumbers) -> np.ndarray:
        loss = decay(k.radial * depth)
        return loss / (loss**2 + alpha * (1 - loss) ** 2)

    return spectrum.filtered(kernel, spectrum.plane)
