"""A tile's spectrum, which acts as that of the whole grid would."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np
from scipy import fft

from ..core import whole
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.parallel import each, strips
from ..core.windows import block_means
from ..fourier.plane import Plane
from ..fourier.spectrum import MARGIN, Solved, Spectrum, inner, require_measurable
from ..fourier.survey_noise import Noise
from ..fourier.wavenumbers import Kernel
from .overview import Overview
from .regional import Regional
from .tiling import Tile, Window

# The share of the halo over which the short waves fade, and the blocks of fill beyond the grid.
_TAPER_SHARE, _FILL_BLOCKS = 0.6, 7
# Longer waves than this are all in the regional part.
_LONGEST_BLOCKS = 16


class BlockMeans(NamedTuple):
    """A tile's share of a derived image, from which that image's long waves are found."""

    own: Window
    means: np.ndarray


class TileSpectrum(Spectrum):
    """`grid` holds the tile's window. Results are right on its support, and fade in its halo.

    Without a `regional`, as before an image's is known, only a level is taken off.
    """

    def __init__(
        self, grid: Grid, tile: Tile, overview: Overview, regional: Regional | None
    ) -> None:
        self.grid, self.tile, self.overview, self.regional = grid, tile, overview, regional
        self.padding, self.white_noise = overview.padding, overview.noise_for(grid).white
        origin = [part.start for part in tile.window]
        if regional is None:
            self.plane = Plane(
                float(np.nanmean(grid.values[::8, ::8])) if grid.valid[::8, ::8].any() else 0.0
            )
        else:
            self.plane = regional.plane.from_cell(*origin)
        tiling = overview.tiling
        self.longest = _LONGEST_BLOCKS * tiling.block
        self._at_border = [
            (part.start == 0, part.stop == size) for part, size in zip(tile.window, tiling.shape)
        ]
        room = max(MARGIN, _FILL_BLOCKS * tiling.block)
        pads = [[room if at else MARGIN for at in ends] for ends in self._at_border]
        height, width = (
            fft.next_fast_len(size + sum(pad), real=True) for size, pad in zip(grid.shape, pads)
        )
        self.shape, self._start = (height, width), [before for before, _ in pads]
        self._field = self._long_waves(MARGIN)
        self._surface = self._filled_surface()
        self._field += self._surface[self._window(MARGIN)]

    def _in_whole(self, margin: int) -> Window:
        rows, columns = (
            slice(part.start - margin, part.stop + margin) for part in self.tile.window
        )
        return rows, columns

    def _long_waves(self, margin: int) -> np.ndarray:
        if self.regional is None:
            return np.zeros([size + 2 * margin for size in self.grid.shape], np.float32)
        return self.regional.values(self._in_whole(margin))

    def _filled_surface(self) -> np.ndarray:
        grid, surface, long = (
            self.grid,
            np.zeros(self.shape, np.float32),
            inner(self._field, MARGIN),
        )
        short = surface[self.window]

        def place(rows: slice) -> float:
            rest = grid.values[rows] - self.plane.values(rows, grid.shape[1]) - long[rows]
            if grid.has_gaps:
                np.copyto(rest, 0, where=~grid.valid[rows])
            short[rows] = rest.clip(-1e30, 1e30, out=rest)
            return float(max(rest.max(), -rest.min()))

        require_measurable(max(each(place, strips(*grid.shape, 1 << 17))))
        if grid.has_gaps or np.any(self._at_border):
            self._fill_near_data(surface)
        length = round(_TAPER_SHARE * self.overview.tiling.halo)
        rising = (
            np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length).astype(np.float32)[:, None] ** 2
        )
        for axis, (first, last) in enumerate(self._at_border):
            lines, own = np.moveaxis(surface, axis, 0), self.window[axis]
            for at_border, side, start in (
                (first, lines, own.start),
                (last, lines[::-1], len(lines) - own.stop),
            ):
                if not at_border:
                    side[:start] = 0
                    side[start : start + length] *= rising[: len(side) - start]
        return surface

    def measured(self) -> np.ndarray:
        """The margins towards other tiles count too: there the short waves have faded to zero."""
        known = super().measured()
        for axis, (first, last) in enumerate(self._at_border):
            lines, own = np.moveaxis(known, axis, 0), self.window[axis]
            lines[: own.start] |= not first
            lines[own.stop :] |= not last
        return known

    def _fill_near_data(self, surface: np.ndarray) -> None:
        """Near the data alone, since the long waves have a fill of their own."""
        known = self.measured()
        centre = tuple((part.start + part.stop - 1) / 2 for part in self.window)
        self._fill(surface, known, centre)
        rows, columns = (
            slice(part.start - start, part.start - start + size)
            for part, start, size in zip(self.tile.window, self._start, self.shape)
        )
        if self.regional is not None:
            np.multiply(surface, self.regional.nearness((rows, columns)), surface, where=~known)

    def residual(self, margin: int = 0) -> np.ndarray:
        return inner(self._field, MARGIN - margin)

    def free_padding(self) -> None:
        if "coefficients" in self.__dict__:
            self._surface = self._surface[:0].copy()

    def apply(self, kernel: Kernel, margin: int = 0, plane: Plane | None = None) -> np.ndarray:
        result = super().apply(kernel, margin, plane)
        if self.regional is not None:
            result += self.regional.filtered(kernel, self.grid, self._in_whole(margin))
        return result

    @cached_property
    def noise_model(self) -> Noise:
        return self.overview.noise_for(self.grid)

    @property
    def middle(self) -> tuple[float, float]:
        sizes = zip(self.overview.tiling.shape, self.tile.window)
        row, column = ((size - 1) / 2 - part.start for size, part in sizes)
        return row, column

    def rim(self) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self.overview.rim[:2].astype(int) - np.array(whole.origin())[:, None]
        inside = (
            (rows >= 0)
            & (rows < self.grid.shape[0])
            & (columns >= 0)
            & (columns < self.grid.shape[1])
        )
        return rows[inside], columns[inside]

    @property
    def survey(self) -> Spectrum:
        return self.overview.regional.spectrum

    def of_image(self, image: Grid, name: str) -> Spectrum:
        own, tile = self.tile.inside(self.tile.own), whole.part()
        share = BlockMeans(
            self.tile.own, block_means(image.values[own], self.overview.tiling.block)
        )
        regional = tile.ask(f"long waves of the {name}", share, None) if tile else None
        return TileSpectrum(image, self.tile, self.overview, regional)

    def alike(self, grid: Grid) -> Spectrum:
        with whole.within(None):
            other = Spectrum(grid, min(self.padding, 5))
        other.noise_model = replace(self.noise_model, grid=grid)
        return other

    def parted(
        self, solve: Callable[[Spectrum], Solved], then: Kernel
    ) -> tuple[Spectrum, np.ndarray]:
        notes, regional = self.survey.notes, self.overview.regional
        if "solved" not in notes:
            with whole.within(None):
                cause, effect, plane = solve(regional.spectrum)
            if cause.shape != regional.spectrum.shape:
                raise InputError(
                    "This grid is worked in tiles, where least squares needs more padding. Raise "
                    "PADDING to 25 % or more."
                )
            notes["solved"] = [regional.with_surface(x, plane) for x in (cause, effect)]
        cause, effect = notes["solved"]
        rest = TileSpectrum(self.grid, self.tile, self.overview, effect)
        return rest, cause.filtered(then, self.grid, self._in_whole(0))
