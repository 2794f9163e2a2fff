"""Closed-form fields, written without the code under test."""

import numpy as np
from scipy import fft

from potential_fields.algorithms import Grid

POLE = (90, 0)


def coordinates(shape, width, height=None):
    """East and north of each cell, from the middle of a north-up grid."""
    rows, columns = np.indices(shape, float)
    return (columns - (shape[1] - 1) / 2) * width, ((shape[0] - 1) / 2 - rows) * (height or width)


def middle(grid):
    """The middle of a grid, in metres from its first cell."""
    return grid.to_ground((np.array(grid.shape[::-1]) - 1) / 2)


def vector(inclination, declination):
    i, d = np.radians([inclination, declination])
    return np.array([np.cos(i) * np.sin(d), np.cos(i) * np.cos(d), np.sin(i)])


def dipole(x, y, depth, field=POLE, magnetization=None, moment=1e8):
    """Total-field anomaly in nT of a dipole of `moment` A·m² under the origin."""
    f, m = vector(*field), vector(*(magnetization or field))
    r2 = x**2 + y**2 + depth**2
    along_f, along_m = (v[0] * x + v[1] * y - v[2] * depth for v in (f, m))
    return 100 * moment * (3 * along_f * along_m / r2 - f @ m) / r2**1.5


def point_mass(x, y, depth, mass=1e10):
    """Gravity in mGal."""
    return 6.6743e-6 * mass * depth / (x**2 + y**2 + depth**2) ** 1.5


def across(x, y, strike):
    return x * np.cos(np.radians(strike)) - y * np.sin(np.radians(strike))


def dyke(x, y, depth, strike, phase=0.5):
    u = across(x, y, strike)
    return 3e4 * (depth * np.cos(phase) + u * np.sin(phase)) / (u**2 + depth**2)


def contact(x, y, depth, strike):
    return 200 * np.arctan(across(x, y, strike) / depth)


def turned(x, y, degrees):
    return across(x, y, degrees), across(x, y, degrees - 90)


def block(x, y, half_x, half_y, top, bottom):
    """Magnetic anomaly at the pole of a block of 1 A/m: the solid angles of top and bottom."""
    return 100 * sum(
        i * j * sign * np.arctan(a * b / (z * np.sqrt(a**2 + b**2 + z**2)))
        for z, sign in ((top, 1), (bottom, -1))
        for i in (1, -1)
        for j in (1, -1)
        for a, b in [(i * half_x - x, j * half_y - y)]
    )


def gradient(field, x, y, step=0.01, up=0.0):
    """East, north and down derivatives of `field(x, y, up)`."""
    return [
        (field(x + a, y + b, up - c) - field(x - a, y - b, up + c)) / (2 * step)
        for a, b, c in step * np.eye(3)
    ]


def relative_error(result, truth):
    """RMS error over the deviation of the truth, on the cells that hold a result."""
    values = result.values if isinstance(result, Grid) else result
    valid = np.isfinite(values)
    return np.sqrt(np.mean((values - truth)[valid] ** 2)) / truth[valid].std()


def noisy(values, percent, seed=0):
    noise = np.random.RandomState(seed).standard_normal(values.shape)
    return values + percent / 100 * np.nanmax(np.abs(values)) * noise


def random_survey(seed, shape=(83, 96), cell=(40.0, 50.0), gaps=True):
    """A few dipoles under a survey with a cut corner and a hole."""
    random = np.random.RandomState(seed)
    x, y = coordinates(shape, *cell)
    values = sum(
        dipole(x - east, y - north, depth, moment=moment)
        for east, north, depth, moment in random.uniform(
            (x.min(), y.min(), 200, -1e8), (x.max(), y.max(), 400, 1e8), (14, 4)
        )
    )
    if gaps:
        values[(x / x.max() + y / y.max() > 1.2) | (np.hypot(x + 500, y - 300) < 200)] = np.nan
    return Grid(values, *cell)


def random_field(size, depth_cells, seed):
    """Like a magnetic survey: power that falls as k⁻², from sources `depth_cells` down."""
    k = 2 * np.pi * np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size)).astype(np.float32)
    white = np.random.default_rng(seed).standard_normal((size, size), np.float32)
    field = fft.irfft2(
        fft.rfft2(white) * np.exp(-np.minimum(k * depth_cells, 40)) / (k + 0.02), white.shape
    )
    return field / field.std()
