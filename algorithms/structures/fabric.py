"""Breaks in the fabric: lines along which beds end or step aside. Lengths are cells."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.parallel import cellwise, cores, each, from_strips, strips
from ..core.round_numbers import rounded
from ..core.windows import ramp, surrounded
from ..fourier.derivatives import Derivatives, ratio
from ..fourier.pyramid import Halving
from ..fourier.spectrum import MARGIN, Spectrum, inner
from ..fourier.wavenumbers import decay

_FABRIC_CELLS, _LOCAL_CELLS = 10, 3
_LENGTH_CELLS = 16
_WIDTH_CELLS, _BESIDE_CELLS = 1.3, 5
_STRIKES = 36
# Degrees between a break and the beds, and the coherence of the beds, over which it fades in.
_CROSSING, _COHERENT = (12, 28), (0.3, 0.6)
# The contrast that is drawn as 1.
_FULL = 0.3
_BY_CHANCE = 0.25
# Breaks this faint are mostly chance, and fade out.
_FAINT = (0.1, 0.3)


def fabric_breaks(
    source: Grid | Spectrum, upward: float | None = None, length: float | None = None
) -> Grid:
    """How plainly parallel beds break along a line through each cell, from 0 to 1.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        Gravity, or magnetics reduced to the pole.
    upward : float, optional
        The metres to continue upward first. By default one cell.
    length : float, optional
        The metres of line over which a break is judged, from 10 to 400 cells. By default 40 cells.
        Shorten it for curved or short faults, at the price of more chance breaks.

    Returns
    -------
    Grid or xarray.DataArray
        From 0 to 1. Faults reach 0.3 or more; ragged beds give short, faint breaks by chance.

    Examples
    --------
    Beds that strike north are shifted by a fault along row 40:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> beds = pf.Grid(np.sin(2 * np.pi * (x + 100 * np.tanh(y / 50)) / 600), 50, 50)
    >>> breaks = pf.fabric_breaks(beds).values
    >>> bool(breaks[40, 40] > 0.3), float(breaks[20, 40])
    (True, 0.0)
    """
    spectrum = Spectrum.of(source)
    cell = spectrum.grid.cell_size
    if upward is None:
        upward = cell
        monitor.choice(f"The grid is first continued upward by {rounded(upward)} m.")
    if length is None:
        length = 2.5 * _LENGTH_CELLS * cell
        monitor.choice(f"Breaks are judged over a length of {rounded(length)} m.")
    require_range("The length", length, 10 * cell, 400 * cell)
    breaks = _breaks(Derivatives(spectrum, upward), length / cell / 2.5)
    return breaks.with_values(breaks.values * ramp(breaks.values, *_FAINT))


def _breaks(d: Derivatives, along: float) -> Grid:
    """`along` is the deviation of the average along a break."""
    grid = d.grid
    means = _Means(grid)
    d = d.blurred(0.7 * grid.cell_size)
    beds = d.apply(lambda k: k.radial, MARGIN)
    beds -= means.fine(beds, _FABRIC_CELLS)
    # Ground that holds only noise, or the ripple of a clean model, is not lifted to full amplitude.
    floor = max(
        3 * d.noise(1),
        2e-3 * float(np.percentile(np.abs(grid.sample(inner(beds, MARGIN), "beds")), 99)),
    )
    beds = cellwise(
        lambda u, power: ratio(u, np.sqrt(np.maximum(power, 0) + floor**2)),
        beds,
        means.fine(beds * beds, _FABRIC_CELLS),
    )
    down, across = np.gradient(beds)
    products = [
        means.halved(cellwise(product, across, down))
        for product in (
            lambda x, y: x * x - y * y,
            lambda x, y: 2 * x * y,
            lambda x, y: x * x + y * y,
        )
    ]
    local = means.blurred(products[2], _LOCAL_CELLS)
    cosine, sine, total = (means.blurred(product, _FABRIC_CELLS) for product in products)
    size = np.hypot(cosine, sine)
    coherence, cosine, sine = ratio(size, total), ratio(cosine, size), ratio(sine, size)

    def along_beds(
        x: np.ndarray, y: np.ndarray, cosine: np.ndarray, sine: np.ndarray
    ) -> np.ndarray:
        return np.maximum(x * x * (1 - cosine) + y * y * (1 + cosine) - 2 * x * y * sine, 0) / 2

    change = means.coarse(
        cellwise(along_beds, across, down, means.enlarged(cosine), means.enlarged(sine)), 0
    )
    del down, across, products
    change = np.sqrt(change / (local + 0.005))
    # Beyond the survey there is neither a break nor the lack of one.
    change += (1 - means.share) * (means.blurred(change * means.share, _FABRIC_CELLS) - change)
    # Ragged beds line up by chance, the more so the more they change anyway.
    chance = _BY_CHANCE * means.blurred(change * means.share, _FABRIC_CELLS)
    contrast = np.maximum(_best_line(change, cosine, sine, along) - chance, 0) * ramp(
        coherence, *_COHERENT
    )
    breaks = inner(means.enlarged(contrast / _FULL), MARGIN).clip(0, 1)
    return grid.with_values(breaks)


class _Means:
    """Gaussian means of the measured cells of an image with a margin, on cells twice as large."""

    def __init__(self, grid: Grid) -> None:
        self._valid = np.pad(surrounded(grid.valid, 1), MARGIN)
        shape = self._valid.shape
        self._halving = Halving(shape, (1, 1), tuple((size - 1) / 2 for size in shape))
        self.share = self._halving.shrink(self._valid)
        self._weights: dict[float, np.ndarray] = {}

    def blurred(self, weighted: np.ndarray, cells: float) -> np.ndarray:
        def blur(values: np.ndarray) -> np.ndarray:
            monitor.checkpoint(0.2)
            return ndimage.gaussian_filter(values, cells / 2, mode="constant", truncate=3)

        if cells not in self._weights:
            self._weights[cells] = np.maximum(blur(self.share), 1e-6)
        return blur(weighted) / self._weights[cells]

    def halved(self, image: np.ndarray) -> np.ndarray:
        return self._halving.shrink(cellwise(np.multiply, image, self._valid))

    def coarse(self, image: np.ndarray, cells: float) -> np.ndarray:
        return self.blurred(self.halved(image), cells)

    def enlarged(self, coarse: np.ndarray) -> np.ndarray:
        fine = np.empty(self._valid.shape, np.float32)
        self._halving.enlarge(coarse, fine.__setitem__)
        return fine

    def fine(self, image: np.ndarray, cells: float) -> np.ndarray:
        return self.enlarged(self.coarse(image, cells))


def _best_line(
    change: np.ndarray, cosine: np.ndarray, sine: np.ndarray, along: float
) -> np.ndarray:
    """Over all strikes, the mean along a line less the larger of those beside it.

    The arrays are on doubled cells, and the beds' normal is given by its doubled angle.
    """
    reach = math.ceil(along)
    shape = [fft.next_fast_len(size + 2 * reach + 8, real=True) for size in change.shape]
    padded = np.pad(
        change, [(reach + 4, n - size - reach - 4) for n, size in zip(shape, change.shape)], "edge"
    )
    coefficients = fft.rfft2(padded, workers=cores())
    down, across = (
        np.float32(np.pi) * f.astype(np.float32)
        for f in (fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    )
    best = np.zeros(change.shape, np.float32)
    lowest, highest = (1 - math.cos(math.radians(2 * angle)) for angle in _CROSSING)

    def add(normal: float) -> None:
        x, y = math.cos(normal), math.sin(normal)
        gain = from_strips(
            lambda rows: decay(
                ((across * x + down[rows] * y) * _WIDTH_CELLS) ** 2 / 2
                + ((down[rows] * x - across * y) * along) ** 2 / 2
            ),
            coefficients.shape,
        )
        mean = fft.irfft2(coefficients * gain, shape, overwrite_x=True, workers=cores())
        aside = np.array([y, x]) * _BESIDE_CELLS / 2
        doubled = math.cos(2 * normal), math.sin(2 * normal)

        def raise_best(rows: slice) -> None:
            own, start = best[rows], reach + 4 + np.array([rows.start, 0])
            here, *beside = (_shifted(mean, start + s * aside, own.shape) for s in (0, 1, -1))
            apart = 1 - cosine[rows] * doubled[0] - sine[rows] * doubled[1]
            np.maximum(own, (here - np.maximum(*beside)) * ramp(apart, lowest, highest), out=own)

        each(raise_best, strips(len(best), best[0].size, 1 << 17), passes=0)

    for strike in monitor.steps(range(_STRIKES), 0.6):
        add(strike * math.pi / _STRIKES)
    return best


def _shifted(image: np.ndarray, start: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The part of this shape from a fractional row and column on."""
    (row, column), (down, across) = np.divmod(start, 1)
    part = image[int(row) : int(row) + shape[0] + 1, int(column) : int(column) + shape[1] + 1]
    part = part[:-1] + np.float32(down) * np.diff(part, axis=0) if down else part[:-1]
    return part[:, :-1] + np.float32(across) * np.diff(part) if across else part[:, :-1]
