"""Source parameter imaging (Thurston and Smith 1997; Smith et al. 1998).

The local wavenumber is the rate at which the total gradient grows downward. Over a source it is
(N + 1) / depth, and that of the vertical derivative (N + 2) / depth, so the two give the index N.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core import monitor
from ..core.errors import require_range
from ..core.grid import Grid
from ..core.parallel import cellwise
from ..core.polylines import Polylines
from ..edges.declaration import Feature
from ..fourier.derivatives import Derivatives, length, ratio
from ..fourier.spectrum import Spectrum
from ..tracing.linking import link_points
from ..tracing.ridges import find_ridge_points, sample_at
from .quiet_height import quietened
from .solutions import Solutions, apply_rules, chosen, log_outcome

_SIGNAL_TO_NOISE, _ABOVE_NOISE, _FAINTEST_SHARE = 18, 5, 0.03
_SPACING_CELLS, _SHORTEST_CELLS, _POOLED_POINTS = 2, 8, 6
_LEAST_PEAK = 1.15
_SURFACE_CELLS = 15


def source_parameters(
    source: Grid | Spectrum,
    structural_index: float | None = None,
    *,
    gravity: bool = False,
    upward: float | None = None,
    sensor_height: float = 0.0,
) -> Solutions:
    """Depths on the crests of the vertical derivative's total gradient.

    They come from the local wavenumber, and suit contacts and dykes. Single points scatter by a
    fifth, so read their `depth_surface`.

    Parameters
    ----------
    source : Grid, Spectrum or xarray.DataArray
        Gravity, or magnetics reduced to the pole.
    structural_index : float, optional
        From 0 for a contact and 1 for a dyke up to 3, or one less in gravity. By default it is
        found for each point.
    gravity : bool, default False
        Whether the field is gravity, which is differentiated once first.
    upward : float, optional
        The metres to continue upward first, which the depths allow for. By default two cells, or up
        to six if the grid is noisy.
    sensor_height : float, default 0
        Metres from the ground up to the sensor, which come off each depth.

    Returns
    -------
    Solutions
        With one value a source in each array:

        - `points`: (n, 2), metres east and north of the first cell's centre, or in a DataArray's
          own coordinates.
        - `depth`: metres below the ground.
        - `fields["si"]`: the structural index.
        - `dropped`: how many candidates each rule took, by the rule's wording.

    References
    ----------
    Thurston and Smith 1997; Smith et al. 1998.

    Examples
    --------
    A thin dyke 200 m down, whose index is 1:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> found = pf.source_parameters(pf.Grid(100 * 200**2 / (x**2 + 200**2), 50, 50))
    >>> round(float(np.median(found.depth)), -1), float(np.median(found.fields["si"]))
    (200.0, 1.0)
    """
    spectrum = Spectrum.of(source)
    grid, cell = spectrum.grid, spectrum.grid.cell_size
    require_range("The sensor height", sensor_height, 0)
    require_range("The structural index", structural_index or 0, -gravity, 3 - gravity)
    if upward is None:
        height = chosen("The grid is first continued upward by {} m.", None, 2 * cell)
        least = Derivatives(spectrum, height)
        upward = quietened(least, 2 + gravity, _SIGNAL_TO_NOISE).upward
    d = Derivatives(spectrum, upward)
    # Gravity's vertical derivative has the shapes of a magnetic field, and an index one higher.
    gradients = [_gradient(d, order) for order in range(gravity, gravity + 3)]
    amplitude = cellwise(length, *gradients[1])
    floor = max(
        _ABOVE_NOISE * d.noise(2 + gravity) * cell ** (2 + gravity),
        _FAINTEST_SHARE * float(np.percentile(grid.sample(amplitude, "analytic signal"), 99.5)),
    )
    crests = _crests(grid.with_values(amplitude.copy()), floor)
    cells = grid.to_cells(crests.points)
    first, second, third = (np.array([sample_at(g, cells) for g in parts]) for parts in gradients)
    wavenumber, of_derivative = (
        ratio(crests.running_mean((a * b).sum(0), 1), crests.running_mean((a * a).sum(0), 1)) / cell
        for a, b in ((first, second), (second, third))
    )
    estimate = ratio(wavenumber, of_derivative - wavenumber) - 1
    if structural_index is None:
        estimate = crests.running_mean(estimate.clip(-0.5, 3.5), _POOLED_POINTS)
        # The estimate is rough, so the symmetry of the field helps: 1 over a dyke, 0 over a
        # contact.
        symmetry = crests.running_mean(ratio(second[2] ** 2, (second**2).sum(0)), _POOLED_POINTS)
        index = np.where(
            estimate > 1.9, np.rint(estimate - 0.2).clip(2, 3), 0.6 * estimate + symmetry > 1
        )
    else:
        index = np.full(len(cells), structural_index + gravity)
    depth = ratio(index + 2, of_derivative)

    along = crests.headings(crests.chainage, crests.owner, 2 * cell)
    aside = depth.clip(cell, 20 * cell)[:, None] * np.column_stack([along[:, 1], -along[:, 0]])
    here, *flanks = (
        sample_at(amplitude, grid.to_cells(crests.points + s * aside)) for s in (0, 1, -1)
    )
    on_flank = here < _LEAST_PEAK * np.maximum(*flanks)
    on_flank |= crests.running_mean(on_flank, 2) > 0.5
    kept, dropped = apply_rules(
        {
            "fit no shape of source": (wavenumber <= 0) | (of_derivative <= wavenumber),
            "lie on the flank of another source": on_flank,
            "put the source above the sensor": depth <= upward,
        }
    )
    monitor.info(f"{kept.size:,} points on the crests of anomalies were tried.")
    log_outcome("points", dropped, int(np.count_nonzero(kept)))
    if not kept.any():
        monitor.nothing_found(
            "No depth was found. Raise UPWARD if the grid is noisy, or use 'Euler deconvolution' "
            "for compact bodies."
        )
    depth = depth[kept] - upward - sensor_height
    return Solutions(crests.points[kept], depth, {"si": index[kept] - gravity}, dropped)


def depth_surface(grid: Grid, found: Solutions) -> Grid:
    """A smooth mean of the depths below ground, blank where the nearest is over 15 cells away.

    Parameters
    ----------
    grid : Grid
        The grid that the depths came from, which gives the cells and the gaps.
    found : Solutions
        The result of any depth method on that Grid. Sources above the ground are left out.

    Returns
    -------
    Grid
        The depth, in metres below the ground.

    Examples
    --------
    A thin dyke 200 m down, along column 40:

    >>> y, x = np.mgrid[-40:41, -40:41] * 50.0
    >>> dyke = pf.Grid(100 * 200**2 / (x**2 + 200**2), 50, 50)
    >>> surface = pf.depth_surface(dyke, pf.source_parameters(dyke)).values
    >>> round(float(surface[40, 45]), -1), float(surface[40, 70])
    (200.0, nan)
    """
    buried = found.depth >= 0
    columns, rows = np.rint(grid.to_cells(found.points[buried])).astype(int).T
    count, total = np.zeros((2, *grid.shape), np.float32)
    np.add.at(count, (rows, columns), 1)
    np.add.at(total, (rows, columns), found.depth[buried])

    def spread(values: np.ndarray) -> np.ndarray:
        monitor.checkpoint(2)
        # The narrow part honours each crest, and the wide part carries the depths between them.
        narrow, wide = (
            ndimage.gaussian_filter(values, s, mode="constant") for s in (2, _SURFACE_CELLS / 2)
        )
        return narrow + 0.3 * wide

    near = grid.valid & count.any()
    if count.any():
        near &= ndimage.distance_transform_edt(count == 0) <= _SURFACE_CELLS
    return replace(grid, values=np.where(near, ratio(spread(total), spread(count)), np.nan))


def _gradient(d: Derivatives, order: int) -> list[np.ndarray]:
    """Of the vertical derivative of this order, per cell so that float32 can square it."""
    cell = d.grid.cell_size
    field = d.reweighted(lambda k: (k * cell) ** order) if order else d
    parts = [field.along(azimuth) for azimuth in (90, 0)]
    # A regional slope has no vertical derivative, and would only bias the wavenumber.
    for part, azimuth in zip(parts, (90, 0)):
        part -= d.spectrum.plane.slope(d.grid, azimuth)
    return [part * np.float32(cell) for part in (*parts, field.down)]


def _crests(amplitude: Grid, floor: float) -> Polylines:
    cell = amplitude.cell_size
    ridge = find_ridge_points(amplitude, Feature.MAXIMA)
    ridge = ridge.select(ridge.values > floor)
    lines = link_points(ridge.cells, ridge.tangents, amplitude.to_ground(ridge.cells))
    return lines.select(lines.lengths >= _SHORTEST_CELLS * cell).resampled(_SPACING_CELLS * cell)
