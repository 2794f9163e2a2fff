"""The floor from coarse cells to fine ones, and again without each well."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...fourier.spectrum import DEFAULT_PADDING, Spectrum
from .bott import Bott, Floor
from .fill import Fill
from .regional import Control
from .resizing import cubic_at, marked_cells, on_cells, resized, shrunk

# The slow part of the work is done on at most so many cells a side.
_COARSE_SIDE = 128
# Per cent. Distant fill still pulls, so the coarse cells, which are cheap, are padded widely.
_WIDE_PADDING = 100.0
# The most rounds on the coarse cells, and the fewest that a finer set may be held to. Each set
# starts from the last one's floor, and is allowed half its rounds.
_ROUNDS, _FINE_ROUNDS = 100, 12
# So many rounds bring the slab formula's floor near its true depth.
_FIRST_ROUNDS = 10
# The floor is solved again at most so many times. More wells than that are left out in groups.
_MOST_SOLVED_AGAIN = 100


class Inversion:
    """`wells` are (east, north, thickness), and `outcrop` marks cells."""

    def __init__(
        self, spectrum: Spectrum, fill: Fill, wells: np.ndarray, outcrop: np.ndarray
    ) -> None:
        self._grid = grid = spectrum.grid
        self._fill, self._wells, self._outcrop = fill, wells, outcrop
        plane = spectrum.plane.values(slice(0, grid.shape[0]), grid.shape[1])
        self._filled = ((spectrum.residual() + plane) / fill.mgal_per_metre).astype(np.float32)
        self._outcrops = {grid.shape: outcrop}
        self._shapes = [grid.shape]
        while max(self._shapes[0]) > _COARSE_SIDE:
            rows, columns = (n if n <= _COARSE_SIDE else (n + 1) // 2 for n in self._shapes[0])
            self._shapes.insert(0, (rows, columns))
        self._coarse = self._bott(self._shapes[0], _WIDE_PADDING)

    def greatest_thickness(self) -> float:
        """Roughly, from a few rounds on the coarse cells."""
        smoothing = 4 * self._coarse.observed.cell_size
        control = self._control(self._coarse, self._wells)
        floor = self._coarse.settle(
            self._start(control), smoothing, control, _FIRST_ROUNDS, guided=_FIRST_ROUNDS
        )
        return float(floor.thickness[self._coarse.observed.valid].max())

    def solve(self, smoothing: float) -> tuple[Floor, np.ndarray]:
        """The floor on the grid's own cells, and the gravity of its fill."""
        bott, control = self._coarse, self._control(self._coarse, self._wells)
        with monitor.part(1 / len(self._shapes)):
            floor = bott.settle(
                self._start(control), smoothing, control, _ROUNDS, guided=_FIRST_ROUNDS
            )
        beyond = np.zeros_like(floor.thickness)
        if len(self._shapes) > 1:
            narrow = self._bott(self._shapes[0], DEFAULT_PADDING)
            beyond = bott.gravity(floor.thickness) - narrow.gravity(floor.thickness)
        for count, shape in enumerate(monitor.steps(self._shapes[1:], 1), 1):
            bott, beyond = self._bott(shape, DEFAULT_PADDING), resized(beyond, shape, 1)
            start = Floor(resized(floor.thickness, shape), resized(floor.regional, shape))
            rounds = max(_ROUNDS // 2**count, _FINE_ROUNDS)
            floor = bott.settle(start, smoothing, self._control(bott, self._wells), rounds, beyond)
        return floor, bott.gravity(floor.thickness) + beyond

    def shifts_without_each_well(self, floor: Floor, smoothing: float) -> np.ndarray:
        """How far the thickness at each well moves when the floor is solved again without it.

        A well acts only through the regional field, which is smooth, so coarse cells will do. They
        are held to their own floor at the wells, lest their coarseness count as a misfit.
        """
        bott, shape = self._coarse, self._shapes[0]
        control = self._control(bott, self._wells)
        if control is None or len(self._wells) + self._outcrop.any() < 2:
            return np.full(len(self._wells), np.nan)
        start = Floor(shrunk(floor.thickness, shape), resized(floor.regional, shape))
        wells = self._wells.copy()
        if shape != self._grid.shape:
            start = bott.settle(start, smoothing, None, _ROUNDS)
            misfit = cubic_at(floor.thickness, self._grid.to_cells(wells[:, :2])) - wells[:, 2]
            wells[:, 2] = control.at_wells(start.thickness) - misfit
        shifts, groups = np.empty(len(wells)), min(len(wells), _MOST_SOLVED_AGAIN)
        if groups < len(wells):
            monitor.info(
                f"To test the fit, the {len(wells)} wells are left out in {groups} scattered "
                "groups."
            )
        # Dealt out from west to east, so that neighbours do not share a group.
        group_of = np.lexsort((wells[:, 1], wells[:, 0])).argsort() % groups
        for group in monitor.steps(range(groups), 1):
            out = group_of == group
            without = bott.settle(start, smoothing, self._control(bott, wells[~out]), _ROUNDS)
            shifts[out] = control.at_wells(without.thickness - start.thickness)[out]
        return shifts

    def _bott(self, shape: tuple[int, int], padding: float) -> Bott:
        filled = shrunk(self._filled, shape)
        values = np.where(marked_cells(self._grid.valid, shape), filled, np.nan)
        return Bott(on_cells(self._grid, values), filled, self._fill, padding)

    def _control(self, bott: Bott, wells: np.ndarray) -> Control | None:
        grid = bott.observed
        if grid.shape not in self._outcrops:
            self._outcrops[grid.shape] = marked_cells(self._outcrop, grid.shape)
        outcrop = self._outcrops[grid.shape]
        return Control(grid, wells, outcrop) if len(wells) or outcrop.any() else None

    def _start(self, control: Control | None) -> Floor:
        """The slab formula's floor."""
        observed = self._coarse.filled
        regional = control.regional(observed, observed) if control else np.zeros_like(observed)
        return Floor(observed - regional, regional)
