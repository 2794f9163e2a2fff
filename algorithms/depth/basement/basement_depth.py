"""Depth to basement from gravity, held to wells and outcrop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import monitor
from ...core.errors import InputError, require_positive
from ...core.grid import Grid
from ...core.round_numbers import rounded
from ...fourier.spectrum import Spectrum
from . import checks
from .inversion import Inversion
from .resizing import cubic_at
from .smoothing import automatic_smoothing

# A well is not held if the floor misses it by more than this share of the greatest depth.
_HELD = 0.05


@dataclass(frozen=True, eq=False)
class Basement:
    """The floor and its fit. `basement_depth` describes each part."""

    depth: Grid
    modelled: Grid
    regional: Grid
    residual: Grid
    smoothing: float
    well_misfit: np.ndarray
    left_out_misfit: np.ndarray


def basement_depth(
    grid: Grid,
    contrast: float = -400.0,
    *,
    decay: float | None = None,
    wells: np.ndarray | Sequence[Sequence[float]] | None = None,
    outcrop: np.ndarray | None = None,
    smoothing: float | None = None,
) -> Basement:
    """The floor of a basin from its gravity, by Bott's iteration.

    Without wells or outcrop the grid is taken as the basin's anomaly alone. With them a regional
    field is fitted so that they hold: a level for one well, and a smooth surface for many.

    Parameters
    ----------
    grid : Grid
        Gravity on the ground, in mGal. A basin that reaches its border is taken to go on.
    contrast : float, default -400
        The fill's density at the ground less the basement's, in kg/m³.
    decay : float, optional
        The metres of depth over which the contrast falls by a factor e. By default it is constant.
    wells : array of shape (n, 3), optional
        Metres east and north of the first cell's centre, and the basement's depth in metres below
        the ground. Those off the grid or without a depth are left out, with a warning.
    outcrop : array of bool, optional
        The cells where the basement is bare, in the grid's shape.
    smoothing : float, optional
        The wavelength in metres that each round halves in the deepest floor. At the ground it is a
        quarter of that. By default it is chosen from the noise.

    Returns
    -------
    Basement
        With these fields:

        - `depth`: a Grid of metres below the ground, never negative.
        - `modelled`: a Grid of the fill's gravity plus the regional field, in mGal.
        - `regional`: a Grid of that field alone, which is zero without wells or outcrop.
        - `residual`: a Grid of the observed less the modelled gravity.
        - `smoothing`: the wavelength that was used, in metres.
        - `well_misfit`: the floor's depth less each well's, in metres. NaN for a well not used.
        - `left_out_misfit`: the same, of the floor that is found without that well. NaN too where
          nothing else holds the floor.

    References
    ----------
    Bott 1960; Cordell 1973, for the fading contrast.

    Examples
    --------
    A basin 500 m deep on a Bouguer level of −180 mGal, with bare basement along the western border:

    >>> y, x = np.mgrid[0:-40:-1, 0:40] * 500.0
    >>> outline = [(4750, -4750), (14750, -4750), (14750, -14750), (4750, -14750)]
    >>> fill = pf.Prism([outline], top=0, bottom=500, contrast=-400)
    >>> gravity = pf.prism_field(pf.Grid(x, 500, 500), [fill]).values - 180
    >>> found = pf.basement_depth(pf.Grid(gravity, 500, 500), -400, outcrop=x < 2000)
    >>> round(float(found.depth.values[20, 20]), -1), round(float(found.regional.values[20, 20]))
    (500.0, -180)
    """
    fill = checks.checked_fill(contrast, decay)
    if smoothing is not None:
        require_positive("The smoothing", smoothing)
    spectrum = Spectrum(grid)
    outcrop, wells = _as_outcrop(grid, outcrop), _as_wells(wells)
    used = checks.usable_wells(grid, wells, fill, bool(outcrop.any()))
    if not (used.any() or outcrop.any()):
        checks.check_level(grid, fill)
    places, drilled = wells[used, :2], wells[used, 2]
    inversion = Inversion(spectrum, fill, np.c_[places, fill.thickness(drilled)], outcrop)
    with monitor.quietly():
        noise = spectrum.noise_model
    if smoothing is None:
        with monitor.part(0.05):
            smoothing = automatic_smoothing(noise, fill, inversion.greatest_thickness())
        monitor.choice(
            f"The noise is about {rounded(noise.deviation)} mGal, so the floor is smoothed over "
            f"{rounded(smoothing)} m. Narrower features of its deepest parts are not resolved."
        )
    with monitor.part(0.5 if used.any() else 0.9):
        floor, gravity = inversion.solve(smoothing)
    checks.check_fading(grid, fill, floor)

    depth = fill.depth(floor.thickness)
    cells = grid.to_cells(places)
    with monitor.part(0.8):
        shifts = inversion.shifts_without_each_well(floor, smoothing)
    without = np.clip(cubic_at(floor.thickness, cells) + shifts, 0, fill.greatest_thickness)
    misfit, left_out = np.full((2, len(wells)), np.nan)
    misfit[used], left_out[used] = cubic_at(depth, cells) - drilled, fill.depth(without) - drilled
    modelled = (gravity + floor.regional) * fill.mgal_per_metre
    found = Basement(
        grid.with_values(depth),
        grid.with_values(modelled),
        grid.with_values(floor.regional * fill.mgal_per_metre),
        grid.with_values((grid.values - modelled).astype(np.float32)),
        smoothing,
        misfit,
        left_out,
    )
    _log_fit(found)
    checks.check_floor(grid, floor, found.depth, found.residual, noise.deviation)
    return found


def _as_wells(wells: np.ndarray | Sequence[Sequence[float]] | None) -> np.ndarray:
    rows = np.empty((0, 3)) if wells is None or len(wells) == 0 else np.asarray(wells, float)
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError("Each well needs three numbers: east, north and depth, in metres.")
    return rows


def _as_outcrop(grid: Grid, outcrop: np.ndarray | None) -> np.ndarray:
    if outcrop is None:
        return np.zeros(grid.shape, bool)
    if np.shape(outcrop) != grid.shape:
        raise InputError(f"The outcrop needs True or False for each of the {grid.shape} cells.")
    bare = np.asarray(outcrop, bool) & grid.valid
    if not bare.any():
        monitor.warn(
            "The outcrop lies off the grid or in its gaps, and is left out. Check the CRS and "
            "extent of OUTCROP."
        )
    return bare


def _log_fit(found: Basement) -> None:
    deepest = float(np.nanmax(found.depth.values))
    monitor.info(
        f"The floor is at most {rounded(deepest)} m below the ground. The model fits the grid "
        f"within {rounded(checks.rms(found.residual.values))} mGal (RMS)."
    )
    if np.isfinite(found.left_out_misfit).any():
        monitor.info(
            "When each well is left out in turn, the floor misses it by "
            f"{rounded(checks.rms(found.left_out_misfit))} m (RMS). Expect about that error "
            "between the wells, and more beyond them."
        )
    if missed := np.count_nonzero(np.abs(found.well_misfit) > max(_HELD * deepest, 1)):
        monitor.warn(
            f"The floor misses {missed} of the wells, by up to "
            f"{rounded(np.nanmax(np.abs(found.well_misfit)))} m, since no smooth regional field "
            "suits them all. Check their depths against nearby wells and outcrop. Check CONTRAST "
            "too."
        )
