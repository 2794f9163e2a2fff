"""The edge filters. Each returns its image over the whole grid; the catalogue blanks the gaps.

H is the horizontal gradient, A the total gradient and z is down. Formulas and credits are in
`catalogue`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..core import monitor, whole
from ..core.errors import require_positive, require_window
from ..core.grid import unit_vector
from ..core.parallel import cellwise
from ..core.windows import moving_spread
from ..fourier.derivatives import EAST, NORTH, Derivatives, length, ratio

HYPERBOLIC_LIMIT = 3.0
_THETA_DAMPING_SHARE = 0.05


def total_horizontal_gradient(d: Derivatives) -> np.ndarray:
    return d.horizontal.copy()


def analytic_signal(d: Derivatives) -> np.ndarray:
    return d.total.copy()


def tilt_angle(d: Derivatives) -> np.ndarray:
    return d.tilt()


def tilt_gradient(d: Derivatives) -> np.ndarray:
    # By the chain rule: differences of the tilt itself would blunt its sharpest steps.
    def formula(*derivatives: np.ndarray) -> np.ndarray:
        fx, fy, fz, fxx, fxy, fyy, fxz, fyz = derivatives
        h, a = length(fx, fy), length(fx, fy, fz)
        east, north = ratio(fx, h), ratio(fy, h)
        cosine, sine = ratio(h, a), ratio(fz, a)
        towards_east = cosine * fxz - sine * (east * fxx + north * fxy)
        towards_north = cosine * fyz - sine * (east * fxy + north * fyy)
        return length(ratio(towards_east, a), ratio(towards_north, a))

    second = d.east_east, d.east_north, d.north_north, d.east_down, d.north_down
    return cellwise(formula, d.east, d.north, d.down, *second)


def theta_map(d: Derivatives, form: int) -> np.ndarray:
    if form == 1:
        return cellwise(lambda fz, h: np.arctan2(np.abs(fz), h), d.down, d.horizontal)
    return cellwise(lambda fz, h: ratio(h, length(h, fz)), d.down, d.horizontal)


def tdx(d: Derivatives) -> np.ndarray:
    return cellwise(lambda fz, h: np.arctan2(h, np.abs(fz)), d.down, d.horizontal)


def hyperbolic_tilt(d: Derivatives) -> np.ndarray:
    limit = math.tanh(HYPERBOLIC_LIMIT)

    def formula(fz: np.ndarray, h: np.ndarray) -> np.ndarray:
        # Re atanh(x) = atanh(1/x) for |x| > 1.
        smaller = ratio(np.minimum(np.abs(fz), h), np.maximum(np.abs(fz), h))
        return np.copysign(np.arctanh(np.minimum(smaller, limit)), fz)

    return cellwise(formula, d.down, d.horizontal)


def tahg(d: Derivatives) -> np.ndarray:
    return d.horizontal_tilt.copy()


def tha(d: Derivatives, exponent: float) -> np.ndarray:
    tilt = d.horizontal_tilt
    floor = 1e-6 * float(d.total.max())
    return cellwise(lambda t, a: ratio(t, np.maximum(a, floor) ** exponent), tilt, d.total)


def taas(d: Derivatives) -> np.ndarray:
    return d.tilt_of(d.total, "analytic signal")


def tensor_modulus(d: Derivatives) -> np.ndarray:
    gxx = d.apply(lambda k: -k.along(EAST) * k.cosine(EAST))
    gxy = d.apply(lambda k: -k.along(EAST) * k.cosine(NORTH))

    def formula(h: np.ndarray, gzz: np.ndarray, gxx: np.ndarray, gxy: np.ndarray) -> np.ndarray:
        gyy = -gxx - gzz
        return ratio(h**2, gxx**2 + gyy**2 + gzz**2 + 2 * (gxy**2 + h**2))

    return cellwise(formula, d.horizontal, d.down, gxx, gxy)


def improved_theta(d: Derivatives, damping: float | None) -> np.ndarray:
    if damping is None:
        strong = float(np.percentile(d.grid.sample(d.total, "analytic signal"), 99))
        damping = _THETA_DAMPING_SHARE * strong * d.grid.cell_size
        monitor.choice(
            f"The damping is {damping:.3g} field units per cell. Much weaker gradients fade out."
        )
    per_metre = damping / d.grid.cell_size
    return cellwise(lambda h, a: ratio(h, a + per_metre), d.horizontal, d.total)


def improved_logistic(d: Derivatives, sharpness: float) -> np.ndarray:
    require_positive("The sharpness", sharpness)

    def formula(tilt: np.ndarray) -> np.ndarray:
        # In float32 π/2 rounds upward, where the tangent changes sign.
        steepness = np.tan(np.clip(tilt, -1.5707, 1.5707))
        return 1 / (1 + np.exp(np.clip(1 - sharpness * (steepness - 1), -60, 60)))

    return cellwise(formula, d.horizontal_tilt)


def sun_shading(
    d: Derivatives, azimuth: float, elevation: float, exaggeration: float | None
) -> np.ndarray:
    if exaggeration is None:
        slopes = d.grid.sample(d.horizontal, "horizontal gradient").astype(np.float64)
        typical = math.sqrt(np.mean(np.minimum(slopes, np.percentile(slopes, 99)) ** 2))
        exaggeration = 1 / typical if typical > 0 else 1.0
        monitor.choice(f"The exaggeration is {exaggeration:.3g} m of relief per field unit.")
    require_positive("The exaggeration", exaggeration)
    scale = exaggeration
    sun_east, sun_north, sun_up = _pointing(azimuth, elevation)

    def formula(fx: np.ndarray, fy: np.ndarray) -> np.ndarray:
        p, q = scale * fx, scale * fy
        return (sun_up - sun_east * p - sun_north * q) / np.sqrt(1 + p**2 + q**2)

    return cellwise(formula, d.east, d.north)


def generalized_derivative(d: Derivatives, azimuth: float, elevation: float) -> np.ndarray:
    east, north, vertical = _pointing(azimuth, elevation)

    def formula(fx: np.ndarray, fy: np.ndarray, fz: np.ndarray) -> np.ndarray:
        return ratio(east * fx + north * fy + vertical * fz, length(fx, fy, fz))

    return cellwise(formula, d.east, d.north, d.down)


def profile_curvature(d: Derivatives) -> np.ndarray:
    def formula(*derivatives: np.ndarray) -> np.ndarray:
        fx, fy, fxx, fxy, fyy = derivatives
        h = length(fx, fy)
        east, north = ratio(fx, h), ratio(fy, h)
        return (fxx * east**2 + 2 * fxy * east * north + fyy * north**2) / (1 + h**2) ** 1.5

    return cellwise(formula, d.east, d.north, d.east_east, d.east_north, d.north_north)


def nstd(d: Derivatives, window: int) -> np.ndarray:
    require_window(window, d.grid.shape)
    spreads = [moving_spread(part, d.grid.valid, window) for part in (d.down, d.east, d.north)]
    return cellwise(lambda z, x, y: ratio(z, x + y + z), *spreads)


def ehd(d: Derivatives, order: int) -> np.ndarray:
    cell = d.grid.cell_size
    return d.reweighted(lambda k: np.polyval(np.ones(order + 1, k.dtype), cell * k)).horizontal


def nthd(d: Derivatives, window: int) -> np.ndarray:
    require_window(window, d.grid.shape)
    nearby = ndimage.maximum_filter(np.where(d.grid.valid, d.horizontal, 0), window)
    return cellwise(ratio, d.horizontal, nearby)


def asta(d: Derivatives) -> np.ndarray:
    return cellwise(length, d.of_image(tilt_angle(d), "tilt").down, tilt_gradient(d))


def ethdr(d: Derivatives) -> np.ndarray:
    diagonal = math.sqrt(2) * d.grid.cell_size
    slope = d.of_image(d.total, "analytic signal").horizontal
    tilt = cellwise(lambda fz, a: np.arctan2(fz, diagonal * a), d.down, slope)
    return d.of_image(tilt, "enhanced tilt").horizontal


def nvdrthdr(d: Derivatives) -> np.ndarray:
    crests = d.of_image(d.horizontal, "horizontal gradient").down
    highest = np.array(whole.largest("highest crest", crests, d.grid.valid), np.float32)
    return cellwise(lambda hz: ratio(np.maximum(hz, 0), highest), crests)


def stdr(d: Derivatives, gain: float) -> np.ndarray:
    require_positive("The gain", gain)
    parts = d.down_down, d.east_down, d.north_down
    return cellwise(lambda zz, xz, yz: np.arctan2(gain * zz, length(xz, yz)), *parts)


def _pointing(azimuth: float, elevation: float) -> tuple[float, float, float]:
    east, north = unit_vector(azimuth)
    vertical, level = unit_vector(elevation)
    return east * level, north * level, vertical
