"""Tilt depth (Salem et al. 2007): the depth to the top of vertical magnetic contacts."""

from __future__ import annotations

import math

import numpy as np

from ..core import monitor
from ..core.errors import require_positive, require_range
from ..core.grid import Grid
from ..core.polylines import expand, strike_of
from ..core.round_numbers import rounded
from ..edges.declaration import Feature
from ..edges.filters import tilt_angle
from ..fourier.derivatives import Derivatives
from ..tracing.linking import link_points
from ..tracing.ridges import find_ridge_points, sample_at
from .solutions import Solutions, apply_rules, log_outcome

_SPACING_CELLS = 3
_SHORTEST_CELLS = 8
_STEP_CELLS = 0.5
_FARTHEST_CELLS = 100
_ABOVE_NOISE = 5.0
_FAINTEST_SHARE = 0.005
_MOST_LOPSIDED = 3.0
# Over a contact H falls to half at ±45°. Where fz alone changes sign, it does not fall at all.
_MOST_FLANK = 0.85
# Noise may turn the tilt back by this much on the way to a contour.
_WOBBLE = math.radians(3)


def tilt_depth(
    source: Grid | Derivatives, *, spacing: float | None = None, sensor_height: float = 0.0
) -> Solutions:
    """Half the distance between the ±45° contours of the tilt, across its zero contour.

    That is the depth to the top of a wide, thick body with vertical sides.

    Parameters
    ----------
    source : Grid, Derivatives or xarray.DataArray
        Magnetics reduced to the pole, or the vertical derivative of gravity. Give the field, not
        its tilt.
    spacing : float, optional
        The metres between points along each contact. By default 3 cells.
    sensor_height : float, default 0
        Metres from the ground up to the sensor, which come off each depth.

    Returns
    -------
    Solutions
        With one value a source in each array:

        - `points`: (n, 2), metres east and north of the first cell's centre, or in a DataArray's
          own coordinates.
        - `depth`: metres below the ground.
        - `fields["strike"]`: that of the contact, in degrees clockwise from map north, from 0 to
          180.
        - `dropped`: how many candidates each rule took, by the rule's wording.

    References
    ----------
    Salem et al. 2007.

    Examples
    --------
    The sides of a thick block whose top is 100 m down:

    >>> outline = [(1000, -1000), (4000, -1000), (4000, -4000), (1000, -4000)]
    >>> block = pf.Prism([outline], top=100, bottom=8000, contrast=1)
    >>> pole = pf.prism_field(pf.Grid(np.zeros((100, 100)), 50, 50), [block], field=(90, 0))
    >>> round(float(np.median(pf.tilt_depth(pole).depth)), -1)
    100.0
    """
    require_range("The sensor height", sensor_height, 0)
    d = Derivatives.of(source)
    grid, cell = d.grid, d.grid.cell_size
    if spacing is None:
        spacing = _SPACING_CELLS * cell
        monitor.choice(f"The points are {rounded(spacing)} m apart along each contact.")
    require_positive("The spacing", spacing)
    tilt = tilt_angle(d)
    points, tangents = _stations(grid.with_values(tilt.copy()), max(spacing, cell / 2))
    normals = np.column_stack([tangents[:, 1], -tangents[:, 0]])
    ahead, behind = (
        sample_at(tilt, grid.to_cells(points + s * cell / 2 * normals)) for s in (1, -1)
    )
    normals[ahead < behind] *= -1
    inward, outward = (_distance_to_45(grid, tilt, points, normals, sign) for sign in (1, -1))
    depth = (inward + outward) / 2 - d.upward

    floor = max(
        _ABOVE_NOISE * d.noise(1),
        _FAINTEST_SHARE
        * float(np.percentile(grid.sample(d.horizontal, "horizontal gradient"), 99.9)),
    )
    on_zero, inside, outside = (
        sample_at(d.horizontal, grid.to_cells(points + np.nan_to_num(offset)[:, None] * normals))
        for offset in (0 * inward, inward, -outward)
    )
    rules = {
        "have no gradient above the noise": on_zero <= floor,
        "do not reach both ±45° contours": np.isnan(depth),
        "are too lopsided for a contact": np.maximum(inward / outward, outward / inward)
        > _MOST_LOPSIDED,
        "lie on no ridge of the gradient": (inside + outside) / 2 > _MOST_FLANK * on_zero,
        "put the source above the sensor": depth <= 0,
    }
    kept, dropped = apply_rules(rules)
    monitor.info(f"{kept.size:,} points on the tilt's zero contour were tried.")
    log_outcome("points", dropped, int(np.count_nonzero(kept)))
    if not kept.any():
        monitor.nothing_found(
            "No depth was found. The method needs long contacts, in magnetics reduced to the "
            "pole; for compact bodies use 'Euler deconvolution'. Raise UPWARD to two or three "
            "times the cell size if the grid is noisy, or lower it if the sources are shallow."
        )
    strike = strike_of(tangents[kept])
    return Solutions(points[kept], depth[kept] - sensor_height, {"strike": strike}, dropped)


def _stations(tilt: Grid, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced points on the zero contour, and its direction there."""
    cell = tilt.cell_size
    ridge = find_ridge_points(tilt, Feature.ZERO, sigma=0)
    lines = link_points(ridge.cells, ridge.tangents, tilt.to_ground(ridge.cells))
    lines = lines.select(lines.lengths >= _SHORTEST_CELLS * cell)
    counts = np.maximum(lines.lengths // spacing, 1).astype(int)
    line, rank = expand(counts)
    middle = lines.chainage[lines.first] + lines.lengths / 2
    chainage = middle[line] + (rank - (counts[line] - 1) / 2) * spacing
    return lines.at(chainage, line), lines.headings(chainage, line, 1.5 * cell)


def _distance_to_45(
    grid: Grid, tilt: np.ndarray, points: np.ndarray, uphill: np.ndarray, sign: int
) -> np.ndarray:
    """Metres to a tilt of sign·45°. NaN where the tilt turns back or the data end first."""
    step = _STEP_CELLS * min(grid.cell_width, grid.cell_height)
    distance = np.full(len(points), np.nan)
    walking = np.arange(len(points))
    last = highest = np.zeros(len(points))
    for count in range(1, math.ceil(_FARTHEST_CELLS * grid.cell_size / step)):
        monitor.checkpoint()
        here = points[walking] + sign * count * step * uphill[walking]
        angle = sign * sample_at(tilt, grid.to_cells(here))
        on_course = grid.covers(here) & (angle > highest - _WOBBLE)
        arrived = on_course & (angle >= math.pi / 4)
        overshoot = (angle[arrived] - math.pi / 4) / (angle - last)[arrived]
        distance[walking[arrived]] = (count - overshoot) * step
        going = on_course & ~arrived
        walking, last, highest = walking[going], angle[going], np.maximum(highest, angle)[going]
        if walking.size == 0:
            break
    return distance
