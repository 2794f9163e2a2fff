"""What can be wrong with a basin's inputs or with its floor, and what to do about it."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...core.errors import InputError, require_range
from ...core.grid import Grid
from ...core.round_numbers import rounded
from .bott import Floor
from .fill import Fill

# In kg/m³. A smaller contrast was meant in g/cm³.
_LEAST_CONTRAST = 5.0
# A grid that comes no nearer to zero than so many mGal stands on a regional level. One that keeps
# this share of its greatest anomaly everywhere may do so.
_SURELY_A_LEVEL, _PERHAPS_A_LEVEL = 50.0, 0.2
# Metres. Few basins are deeper.
_DEEPEST = 12_000.0
# The fit is poor if the residual's RMS exceeds both this share of the anomaly's range and so many
# deviations of the noise.
_POOR_FIT, _POOR_FIT_NOISES = 0.03, 3.0
# In mGal. No survey is better, whatever its grid looks like.
_LEAST_NOISE = 0.01
# A floor that still moves by this share of its greatest thickness in a round has not settled.
_UNSETTLED = 0.005
_HOLD_IT = (
    "Give WELLS or OUTCROP to have the regional field fitted, or subtract it first so that the "
    "grid is zero over bare basement"
)


def checked_fill(contrast: float, decay: float | None) -> Fill:
    require_range("The density contrast", contrast)
    if abs(contrast) < _LEAST_CONTRAST:
        raise InputError(
            f"CONTRAST is {contrast:g} kg/m³, so the fill would have no gravity to speak "
            "of. Give the fill's density less the basement's in kg/m³, such as −400 for −0.4 g/cm³."
        )
    if decay is not None and not 0 < decay < np.inf:
        raise InputError(
            f"DECAY is {decay:g} m. Give a depth greater than 0, or leave it empty "
            "for a constant contrast."
        )
    return Fill(contrast, decay)


def usable_wells(grid: Grid, wells: np.ndarray, fill: Fill, has_outcrop: bool) -> np.ndarray:
    """Which of the (east, north, depth) can hold the floor."""
    depth = wells[:, 2]
    faults = {
        "lie off the grid or in its gaps. Check the CRS and extent of WELLS": ~grid.covers(
            wells[:, :2]
        ),
        "have no depth. Fill it in, or check DEPTH_FIELD": ~np.isfinite(depth),
        "have a negative depth. Depths are metres below the ground, not elevations": (depth < 0),
    }
    usable, reasons = np.ones(len(wells), bool), []
    for fault, has_it in faults.items():
        if count := np.count_nonzero(usable & has_it):
            reasons.append(f"{count} of the {len(wells)} wells {fault}.")
        usable &= ~has_it
    if reasons and not (usable.any() or has_outcrop):
        raise InputError(f"No well can be used. {' '.join(reasons)}")
    for reason in reasons:
        monitor.warn(f"{reason} They are left out.")
    if (fill.thickness(depth[usable]) >= fill.greatest_thickness).any():
        raise InputError(
            f"A well is {rounded(depth[usable].max())} m deep, where a contrast that fades over "
            f"{fill.decay:g} m is all but gone. Raise DECAY, or leave it empty."
        )
    return usable


def check_level(grid: Grid, fill: Fill) -> None:
    """For a grid that is taken as the basin's anomaly alone."""
    values = grid.values[grid.valid] * np.sign(fill.contrast)
    least, greatest = float(values.min()), float(values.max())
    nearest = f"{rounded(least * np.sign(fill.contrast))} mGal".replace("-", "−")
    if least > _SURELY_A_LEVEL:
        raise InputError(
            f"The grid comes no nearer to zero than {nearest}, so it still holds a regional level, "
            f"which would be taken for kilometres of fill. {_HOLD_IT}."
        )
    if least > _PERHAPS_A_LEVEL * greatest > 0:
        monitor.warn(
            f"The grid comes no nearer to zero than {nearest}, so fill is found everywhere. If "
            f"that is a regional level, every depth is too great. {_HOLD_IT}."
        )


def check_fading(grid: Grid, fill: Fill, floor: Floor) -> None:
    bottomless = grid.valid & (floor.thickness >= np.float32(fill.greatest_thickness))
    if fill.decay and bottomless.any():
        anomaly = np.abs(grid.values - floor.regional * fill.mgal_per_metre)[bottomless].max()
        raise InputError(
            f"The anomaly of {rounded(anomaly)} mGal is too large for this fill. A contrast of "
            f"{fill.contrast:g} kg/m³ that fades over {fill.decay:g} m gives at most "
            f"{rounded(abs(fill.mgal_per_metre) * fill.decay)} mGal however deep the basin is, and "
            "less in a narrow one. Raise DECAY, or give a stronger CONTRAST."
        )


def check_floor(grid: Grid, floor: Floor, depth: Grid, residual: Grid, noise: float) -> None:
    deepest, misfit = float(np.nanmax(depth.values)), rms(residual.values)
    if deepest < 1:
        monitor.nothing_found(
            "No basin was found: the depth is zero everywhere. Light fill needs a negative anomaly "
            "and a negative CONTRAST. Check the sign of both, and the grid's level."
        )
    elif misfit > max(
        _POOR_FIT * np.ptp(grid.sample()), _POOR_FIT_NOISES * max(noise, _LEAST_NOISE)
    ):
        monitor.warn(
            f"The fill leaves {rounded(misfit)} mGal unexplained (RMS), so the depths are "
            "doubtful. Look at RESIDUAL. If it is large on bare basement, the regional "
            "field is wrong: give more WELLS or OUTCROP. If it is large in the basin, "
            "give a stronger CONTRAST or less SMOOTHING."
        )
    if deepest > _DEEPEST:
        monitor.warn(
            f"The floor reaches {rounded(deepest)} m, deeper than almost any basin. Check that the "
            "grid is gravity in mGal, not magnetics in nT, and that CONTRAST is strong "
            "enough."
        )
    if deepest >= 1 and floor.change > _UNSETTLED:
        monitor.warn(
            "The inversion stopped before the floor had settled, so its deepest parts are "
            "doubtful. Raise SMOOTHING. Check CONTRAST and the wells' depths too."
        )


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.square(values, dtype=float))))
