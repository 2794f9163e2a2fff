"""The one way into and out of the Fourier domain."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Callable

import numpy as np
from scipy import fft

from ..core import monitor
from ..core.errors import InputError, require_range
from ..core.grid import Grid
from ..core.parallel import cellwise, cores, each, strips
from .fill import fill_gaps
from .noise import white_deviation
from .plane import Plane, fit_rim_plane, rim_cells
from .survey_noise import Noise, measure_noise
from .wavenumbers import Kernel, KernelSampler, Wavenumbers

DEFAULT_PADDING = 25.0
# Cells of fill kept round the data, enough for four repeated central differences.
MARGIN = 8
# Derivatives are squared in float32, which overflows a little above this.
_LARGEST_VALUE = 1e15

# A field and the measured one that it causes, both padded, and the plane that they stand on.
Solved = tuple[np.ndarray, np.ndarray, Plane]


class Spectrum:
    """A grid prepared for the FFT: its plane removed, its gaps and padding filled.

    Pass one Spectrum to several transforms to prepare and transform the grid only once.

    Parameters
    ----------
    grid : Grid
        The field, with data in at least 8 rows, 8 columns and 32 cells.
    padding : float, default 25
        The percentage of the grid's size added on each side, from 0 to 200. At least 8 cells are
        added.
    plane : Plane, optional
        The plane to remove, such as another Spectrum's `plane`. By default it is fitted to the rim.

    Attributes
    ----------
    grid : Grid
        The field as it was given.
    shape : (int, int)
        The numbers of rows and columns, with the padding.
    plane : Plane
        What was removed: `level` at the first cell, and the slopes `per_column` and `per_row`, in
        the field's unit.
    noise : float
        The standard deviation of the grid's noise, in the field's unit.

    Examples
    --------
    >>> spectrum = pf.Spectrum(pf.Grid(np.full((40, 40), 7.0), 50, 50), padding=50)
    >>> spectrum.shape
    (80, 80)
    >>> [round(float(pf.upward_continuation(spectrum, h).values.mean()), 3) for h in (100, 500)]
    [7.0, 7.0]
    """

    # In cells, the longest waves that `padded` holds.
    longest: float = math.inf

    def __init__(
        self, grid: Grid, padding: float = DEFAULT_PADDING, plane: Plane | None = None
    ) -> None:
        require_range("The padding", padding, 0, 200)
        grid.require_data()
        self.grid = grid
        self.padding = padding
        self.plane = plane or fit_rim_plane(grid)
        self.white_noise = white_deviation(grid)
        # What was worked out once for all the tiles of this survey.
        self.notes: dict[str, Any] = {}
        self.shape = self._padded_shape()
        self._start = [(padded - size) // 2 for padded, size in zip(self.shape, grid.shape)]
        self._surface = self._filled_surface()

    @classmethod
    def of(cls, source: Grid | Spectrum) -> Spectrum:
        return source if isinstance(source, Spectrum) else cls(source)

    # A tile of a larger grid answers what follows, down to `parted`, in its own way.

    @property
    def middle(self) -> tuple[float, float]:
        """The row and column of the whole grid's centre."""
        return (self.grid.shape[0] - 1) / 2, (self.grid.shape[1] - 1) / 2

    def rim(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the cells on the survey's outline."""
        return rim_cells(self.grid)

    @property
    def survey(self) -> Spectrum:
        """Of the whole survey, though perhaps on coarser cells."""
        return self

    def of_image(self, image: Grid, name: str) -> Spectrum:
        """Of an image that was derived from this grid, on the same cells.

        Tiles know each other's parts of it by its `name`.
        """
        return Spectrum(image, self.padding)

    def alike(self, grid: Grid) -> Spectrum:
        """Of this field after a small change, as by denoising or resampling."""
        return Spectrum(grid, self.padding)

    def measured(self) -> np.ndarray:
        """The cells of `padded` that are not filled."""
        known = np.zeros(self.shape, bool)
        known[self.window] = self.grid.valid
        return known

    def parted(
        self, solve: Callable[[Spectrum], Solved], then: Kernel
    ) -> tuple[Spectrum, np.ndarray]:
        """Solve for a tile's long waves on the whole survey.

        Returns what their effect leaves of the tile, and their cause filtered by `then`.
        """
        raise NotImplementedError

    def _window(self, margin: int) -> tuple[slice, ...]:
        return tuple(
            slice(start - margin, start + size + margin)
            for start, size in zip(self._start, self.grid.shape)
        )

    def _filled_surface(self) -> np.ndarray:
        grid, window = self.grid, self._window(0)
        # Not np.zeros, which gets no huge pages on NumPy 1.
        surface, known = np.empty(self.shape, np.float32), np.full(self.shape, False)
        rows, columns = window
        sides = [
            surface[: rows.start],
            surface[rows.stop :],
            surface[rows, : columns.start],
            surface[rows, columns.stop :],
        ]
        each(lambda side: side.fill(0), sides, passes=0)

        def place(rows: slice) -> float:
            residual = self.plane.values(rows, grid.shape[1])
            np.subtract(grid.values[rows], residual, out=residual)
            if grid.has_gaps:
                np.copyto(residual, 0, where=~grid.valid[rows])
            largest = max(residual.max(), -residual.min())
            if largest < _LARGEST_VALUE:
                surface[window][rows] = residual
            known[window][rows] = grid.valid[rows]
            return float(largest)

        require_measurable(max(each(place, strips(*grid.shape, 1 << 17))))
        centre = tuple((part.start + part.stop - 1) / 2 for part in window)
        self._fill(surface, known, centre)
        return surface

    def _padded_shape(self) -> tuple[int, int]:
        return padded_shape(self.grid.shape, self.padding)

    def _fill(self, surface: np.ndarray, known: np.ndarray, centre: tuple[float, ...]) -> None:
        spacing = self.grid.cell_height, self.grid.cell_width
        fill_gaps(
            surface, known, spacing, centre, self.white_noise, bounded=True, longest=self.longest
        )

    @property
    def window(self) -> tuple[slice, ...]:
        """Where the grid lies in the padded surface."""
        return self._window(0)

    @property
    def margin(self) -> int:
        """The cells of padding that every side has."""
        return min(min(p.start, size - p.stop) for p, size in zip(self.window, self.shape))

    def padded(self) -> np.ndarray:
        """The filled grid less its plane, with all its padding."""
        return self._surface if self._surface.shape == self.shape else self._filled_surface()

    def residual(self, margin: int = 0) -> np.ndarray:
        """The filled grid less its plane, with `margin` cells of the padding round it."""
        if self._surface.shape == self.shape:
            return self._surface[self._window(margin)]
        return inner(self._surface, MARGIN - margin)

    @cached_property
    def noise_model(self) -> Noise:
        noise = measure_noise(self.grid, self.residual(), self.white_noise)
        monitor.info(noise.summary())
        return noise

    @property
    def noise(self) -> float:
        """The deviation of the grid's noise, white and gridded."""
        return self.noise_model.deviation

    @cached_property
    def coefficients(self) -> np.ndarray:
        coefficients = fft.rfft2(self._surface, workers=cores())
        monitor.checkpoint(2)
        return coefficients

    def free_padding(self) -> None:
        """Give back the padding's memory, if the transform is done with it."""
        if "coefficients" in self.__dict__ and self._surface.shape == self.shape:
            self._surface = cellwise(np.asarray, self.residual(MARGIN))

    def wavenumbers(self, columns: slice = slice(None)) -> Wavenumbers:
        per_column = 2 * np.pi * fft.rfftfreq(self.shape[1])[columns]
        return Wavenumbers(self.grid, per_column, 2 * np.pi * fft.fftfreq(self.shape[0]))

    def apply(self, kernel: Kernel, margin: int = 0, plane: Plane | None = None) -> np.ndarray:
        """The residual filtered by `kernel`, plus `plane`, in gaps too.

        The inverse runs one axis at a time, so that the padding's rows are dropped half-way and
        no second full spectrum is made.
        """
        coefficients = self.coefficients
        height, width = self.shape
        kept_rows, kept_columns = self._window(margin)
        half_way = np.empty((kept_rows.stop - kept_rows.start, coefficients.shape[1]), np.complex64)
        sampler = KernelSampler(self.grid, self.shape, kernel)

        def down_columns(columns: slice) -> None:
            block = np.multiply(coefficients[:, columns], sampler.gain(columns), dtype=np.complex64)
            half_way[:, columns] = fft.ifft(block, axis=0, overwrite_x=True)[kept_rows]

        each(down_columns, strips(coefficients.shape[1], height), passes=2)
        result = np.empty((len(half_way), kept_columns.stop - kept_columns.start), np.float32)

        def along_rows(rows: slice) -> None:
            block = fft.irfft(half_way[rows], width, axis=1)[:, kept_columns]
            result[rows] = block if plane is None else block + plane.values(rows, block.shape[1])

        each(along_rows, strips(len(half_way), width))
        return result

    def filtered(self, kernel: Kernel, plane: Plane | None = None) -> Grid:
        """The grid filtered by `kernel`. `plane` is what the operator makes of the plane."""
        return self.grid.with_values(self.apply(kernel, plane=plane))


def require_measurable(largest: float) -> None:
    if largest >= _LARGEST_VALUE:
        raise InputError(
            f"The grid holds values of about ±{largest:.0e}, which no survey measures. If they "
            "mark gaps, declare them as NoData."
        )


def estimate_noise(source: Grid | Spectrum) -> Noise:
    """The grid's noise, white or gridded from lines, and the scale at which its signal ends.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        The field, in any unit.

    Returns
    -------
    Noise
        With these fields:

        - `deviation`: the standard deviation of all the noise, in the field's unit.
        - `white`: that of the part which differs from cell to cell.
        - `wavelengths`: the shortest that hold information, in metres, towards each of `azimuths`.
        - `azimuths`: degrees clockwise from map north, from 0 to 180.

    Examples
    --------
    >>> values = np.random.RandomState(0).normal(scale=2, size=(100, 100))
    >>> round(pf.estimate_noise(pf.Grid(values, 50, 50)).white, 1)
    2.0
    """
    return Spectrum.of(source).noise_model


def padded_shape(shape: tuple[int, int], padding: float) -> tuple[int, int]:
    height, width = (
        fft.next_fast_len(size + 2 * max(MARGIN, math.ceil(size * padding / 100)), real=True)
        for size in shape
    )
    return height, width


def inner(array: np.ndarray, margin: int) -> np.ndarray:
    return array[margin : array.shape[0] - margin, margin : array.shape[1] - margin]
