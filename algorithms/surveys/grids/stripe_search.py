"""The azimuth and spacing of the lines that a grid was made from, read from the grid alone."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ...core import monitor
from ...core.grid import Grid
from ..layout.plan import axial_difference

_SIDE = 1024
# Cells, where the stripes do not tell: most grids are made at a quarter of the spacing.
_USUAL_SPACING = 4.0
# By how many times a direction must exceed those beside it.
_PLAIN, _DENSE, _FAINT = 3.3, 1.7, 1.25


def _evened(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Scaled to one amplitude, so that every line counts alike, in quiet ground and in busy."""
    size = ndimage.uniform_filter(np.abs(image) * valid, 21)
    return np.tanh(image / (size + 1e-3 * size.mean() + 1e-30)) * valid


def stripe_azimuth(grid: Grid, field: np.ndarray) -> float | None:
    """That of close-set stripes, else of the lines' footprint in the roughness, else of ties."""
    window = _fullest_window(grid.valid)
    valid = ndimage.minimum_filter(grid.valid[window], 5, mode="constant")
    if not valid.any():
        return None
    curvature = ndimage.laplace(field[window])
    stripes = _evened(curvature, valid)
    roughness = _evened(np.abs(ndimage.laplace(curvature)), valid)
    footprint = (roughness - ndimage.uniform_filter(roughness, 15)) * valid
    seen = _rays(grid, stripes)
    for image, candidates in ((stripes, seen), (footprint, _rays(grid, footprint))):
        scores = [_density(grid, image, valid, azimuth) for azimuth, _ in candidates]
        azimuth, strength = candidates[int(np.argmax(scores))]
        if max(scores) > (_FAINT if strength > 2.5 else _DENSE):
            for other, prominence in seen:
                if prominence > _PLAIN and axial_difference(np.array(other), azimuth) > 10:
                    monitor.info(
                        f"Other stripes, perhaps of tie lines, run at {other:.0f}°. To remove "
                        "them, run 'Microlevel' again with that azimuth."
                    )
            return azimuth
    return seen[0][0] if seen[0][1] > _PLAIN else None


def _density(grid: Grid, image: np.ndarray, valid: np.ndarray, azimuth: float) -> float:
    """How much more most tracks of this azimuth add up to than those a little turned."""
    rows, columns = np.nonzero(valid)
    east, north = grid.to_ground(np.column_stack([columns, rows])).T / grid.cell_size
    sizes = []
    for angle in np.radians(azimuth + np.array([0, -5, 5])):
        across = east * np.cos(angle) - north * np.sin(angle)
        track = np.rint(across - across.min()).astype(int)
        counts = np.bincount(track)
        sums = np.bincount(track, image[valid]) / np.sqrt(np.maximum(counts, 1))
        sizes.append(np.median(np.abs(sums[counts >= counts.max() / 4])))
    return float(sizes[0] / (max(sizes[1:]) + 1e-30))


def _fullest_window(valid: np.ndarray) -> tuple[slice, ...]:
    starts = [np.linspace(0, max(0, size - _SIDE), 5).astype(int) for size in valid.shape]
    windows = [np.s_[r : r + _SIDE, c : c + _SIDE] for r in starts[0] for c in starts[1]]
    return max([windows[12], *windows], key=lambda w: np.count_nonzero(valid[w][::8, ::8]))


def _rays(grid: Grid, image: np.ndarray) -> list[tuple[float, float]]:
    """The azimuths with the most power against those near them, and by how many times."""
    side = fft.next_fast_len(2 * max(image.shape))
    power = fft.fftshift(np.abs(fft.fft2(image, (side, side))) ** 2)
    count = 180 * max(4, max(image.shape) // 40)
    azimuths = np.arange(count) * 180 / count
    angles = np.radians(azimuths)
    # The wave that runs across lines of this azimuth, in cycles a column and a row.
    waves = grid.steps.T @ np.array([np.cos(angles), -np.sin(angles)])
    waves /= np.hypot(*waves)
    radii = np.arange(side / 60, side / 2.2, 2.0)
    cells = side // 2 + waves[::-1, :, None] * radii
    rays = ndimage.map_coordinates(power, cells, order=1)
    broad = ndimage.uniform_filter(rays, (count // 12, 9), mode=("wrap", "nearest"))
    rays /= broad + 1e-3 * broad.mean() + 1e-30
    # Stripes from lines far apart hold only the longer waves.
    bands = (rays[:, : max(1, radii.size // part)].mean(1) for part in (1, 3))
    prominence = np.max(
        [b / (ndimage.median_filter(b, count // 12, mode="wrap") + 1e-30) for b in bands], axis=0
    )
    found = []
    for _ in range(3):
        best = prominence.argmax()
        found.append((float(azimuths[best]), float(prominence[best])))
        prominence[axial_difference(azimuths, azimuths[best]) < 10] = 0
    return found


def stripe_spacing(curvature: np.ndarray, inside: np.ndarray) -> float:
    """In rows: the shift at which the curvature across the lines is most unlike itself."""
    step = 1 + curvature.shape[1] // _SIDE
    evened = _evened(curvature[:, ::step], inside[:, ::step])
    parts = [part for part in np.array_split(evened, 4, axis=1) if part.size]
    size = 2 * len(curvature)
    spectra = np.array([fft.rfft(part.mean(1), size) for part in parts])
    # Only what different stretches of a line share, which geology does not.
    shared = np.abs(spectra.sum(0)) ** 2 - (np.abs(spectra) ** 2).sum(0)
    own = (np.abs(spectra) ** 2).sum()
    if not shared.sum() > 0.3 * own:
        return _USUAL_SPACING
    likeness = fft.irfft(shared, 8 * size)[: 4 * size]
    troughs = np.flatnonzero((np.diff(likeness) > 0) & (likeness[:-1] < -0.1 * likeness[0]))
    spacing = float(troughs[0]) / 8 / 1.15 if troughs.size else 0.0
    return spacing if 2.5 < spacing < len(curvature) / 8 else _USUAL_SPACING
