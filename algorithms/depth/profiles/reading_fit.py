"""Depth from the readings themselves, wherever a flight line crosses a long source.

With w = u + i·z, from a reading to the top edge, a magnetic sheet gives Re(c / w) and a contact
Re(c·ln w); gravity is one integral more. c holds the strength, the dip and the field's direction.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import monitor
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.polylines import Polylines
from ...surveys.layout.crossings import find_crossings
from ...surveys.readings import NO_LINE, Readings
from ...transforms.magnetic import Direction
from . import estimates
from .estimates import Curve, Estimates, first_reasons
from .profiler import CONTACT, SHEET, Shape, lowest

# The least degrees between a flight line and the source. Nearer parallel, it sees other ground.
_LEAST_ANGLE = 30.0
# The window's half-width in depths. It holds at least the first number of readings, and is thinned
# to the second.
_WINDOW_DEPTHS, _FEWEST, _MOST = 4.0, 13, 100
_DEPTH_STEPS, _SHIFT_STEPS = 17, 19
# A sheet may be this wide for its depth, if that divides its misfit by so much.
_HALF_WIDTHS, _WIDTH_GAIN = (0.5, 1.0), 3.0
# Gravity feels a contact's bottom, which may be so many times as deep as its top.
_BOTTOMS = (2.0, 4.0, 8.0, 16.0)
_MOST_MISFIT = 0.06
# The fitted part of a profile, in deviations of the readings' noise.
_ABOVE_NOISE = 3.0
# The half-range in the logarithm of depth: at least, and per root of the misfit.
_RANGE = (0.08, 1.3)
# Contact and sheet are about as likely if their misfits are within this factor.
_DOUBTFUL = 2.0
# The anomaly runs along the line if a crossing next to this one has a phase within so many
# degrees, and a depth within this factor.
_MOST_TURN, _MOST_FACTOR = 50.0, 1.8


class _Profile(NamedTuple):
    """`across` is metres to the right of the line, and `rise` above the sensor at the crossing."""

    across: np.ndarray
    rise: np.ndarray
    value: np.ndarray

    def around(self, centre: float, half_width: float) -> _Profile:
        apart = np.abs(self.across - centre)
        near = np.flatnonzero(apart <= max(half_width, np.sort(apart)[_FEWEST - 1]))
        near = near[:: math.ceil(near.size / _MOST)]
        return _Profile(*(part[near] for part in self))


class _Fit(NamedTuple):
    misfit: float
    depth: float
    shift: float
    strength: complex
    is_sheet: bool
    at_limit: bool
    profile: _Profile
    fitted: np.ndarray


def fit_readings(
    readings: Readings,
    lines: Polylines,
    grid: Grid,
    gravity: bool,
    search: float,
    field: tuple[float, float] | None,
) -> Estimates:
    """`grid` gives the scale and true north. Depths are below the sensor at each crossing."""
    readings = readings.select(np.isfinite(readings.value) & (readings.line != NO_LINE))
    if not len(readings):
        raise InputError(
            "The readings lie on no lines, so they give no profiles. Leave them out for scattered "
            "stations."
        )
    places, normals, line, profiles = _crossing_profiles(readings, lines, grid.cell_size)
    noise = 1.4826 * np.median(np.abs(np.diff(readings.value[readings.tracks.order], 4))) / 70**0.5
    pairs = [_fits(profile, gravity, search) for profile in monitor.steps(profiles)]
    best, other = ([pair[rank] for pair in pairs] for rank in (0, 1))

    def column(fits: list[_Fit], name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(fit, name) for fit in fits], kind)

    misfit, depth, is_sheet = (
        column(best, "misfit"),
        column(best, "depth"),
        column(best, "is_sheet", int),
    )
    strength = column(best, "strength", complex)
    if field is not None and not gravity:
        east, north, down = Direction(*field).on_map(grid.convergence).vector
        strength /= (down + 1j * (normals @ (east, north))) ** 2
    size = np.array([np.std(_less_background(fit.profile.across, fit.fitted)) for fit in best])
    is_fit = (misfit < _MOST_MISFIT) & ~column(best, "at_limit", bool)
    reason = first_reasons(
        {
            estimates.NO_ANOMALY: size < _ABOVE_NOISE * noise,
            estimates.FITS_NO_SHAPE: ~is_fit,
            estimates.CHANGES_ALONG: ~_like_a_neighbour(line, depth, strength, is_fit),
        }
    )
    half = np.hypot(_RANGE[0], _RANGE[1] * np.sqrt(misfit))
    doubtful = column(other, "misfit") < _DOUBTFUL * misfit
    rival = np.where(doubtful, column(other, "depth"), depth)
    low, high = np.minimum(depth, rival) * np.exp(-half), np.maximum(depth, rival) * np.exp(half)
    # As for a step: gravity itself cannot tell a gentle dip from a deeper top.
    low *= not gravity
    dip = np.where(doubtful | gravity, np.nan, np.angle(strength, True) % 180)
    points = places + column(best, "shift")[:, None] * normals

    def curve(n: int) -> Curve:
        return Curve(best[n].profile.across, best[n].profile.value, best[n].fitted, "Readings")

    return Estimates(
        places, normals, line, reason, points, low, depth, high, is_sheet, dip, misfit, curve
    )


def _crossing_profiles(
    readings: Readings, lines: Polylines, cell: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[_Profile]]:
    """For each crossing, in order along the lines: its place, normal, line and readings."""
    step, count = readings.tracks.step or cell, readings.line_count
    even = lines.resampled(step)
    # The lines join the survey as ties, so that they come second in each crossing.
    both = Readings(
        np.r_[readings.x[readings.tracks.order], even.points[:, 0]],
        np.r_[readings.y[readings.tracks.order], even.points[:, 1]],
        np.zeros(1),
        np.r_[readings.line[readings.tracks.order], count + even.owner],
        tie=np.arange(len(readings) + len(even.points)) >= len(readings),
    )
    met = find_crossings(both)
    own = np.flatnonzero((met.line[0] < count) & (met.line[1] >= count))
    own = own[np.argsort(met.places[1, own])]
    places, line = np.column_stack([met.x, met.y])[own], met.line[1, own] - count
    chainage = (
        np.interp(met.places[1, own] - len(readings), np.arange(len(even.points)), even.chainage)
        if own.size
        else np.zeros(0)
    )
    along = even.headings(chainage, line, 4 * cell)
    normals = np.column_stack([along[:, 1], -along[:, 0]])
    course = np.radians(met.heading[0, own])
    sine = np.abs(normals[:, 0] * np.sin(course) + normals[:, 1] * np.cos(course))

    tracks, kept, profiles = readings.tracks, [], []
    reach = math.ceil(80 * cell / step)
    for n in np.flatnonzero(sine >= math.sin(math.radians(_LEAST_ANGLE))):
        at = round(met.places[0, own[n]])
        first, last = tracks.bounds[tracks.owner[at] + np.array([0, 1])]
        near = tracks.order[max(first, at - reach) : min(last, at + reach)]
        if min(at - first, last - at) > _FEWEST // 2 and near.size >= _FEWEST:
            across = (np.column_stack([readings.x[near], readings.y[near]]) - places[n]) @ normals[
                n
            ]
            rise = np.nan_to_num(readings.height[near] - readings.height[tracks.order[at]])
            profiles.append(_Profile(across, rise, readings.value[near]))
            kept.append(n)
    return places[kept], normals[kept], line[kept], profiles


def _fits(profile: _Profile, gravity: bool, search: float) -> list[_Fit]:
    """The better of a sheet and a contact, and then the other, on the same readings."""
    step = float(np.ptp(profile.across)) / profile.across.size
    depths = np.geomspace(max(step / 2, search / 20), 3 * search, _DEPTH_STEPS)
    shifts = np.linspace(-search, search, _SHIFT_STEPS)
    rough = _fit(profile.around(0, 2 * search), gravity, SHEET, depths, shifts)
    for narrowing in (3.0, 2.2):
        window = profile.around(rough.shift, _WINDOW_DEPTHS * rough.depth)
        depths = rough.depth * np.geomspace(1 / narrowing**1.5, narrowing, _DEPTH_STEPS)
        shifts = rough.shift + narrowing / 3 * rough.depth * np.linspace(-1, 1, _SHIFT_STEPS)
        rough = _fit(window, gravity, SHEET, depths, shifts)
    sheet, contact = rough, _fit(window, gravity, CONTACT, depths, shifts)
    wide = min(
        (_fit(window, gravity, Shape(True, w), depths, shifts) for w in _HALF_WIDTHS), key=_misfit
    )
    sheet = wide if _WIDTH_GAIN * wide.misfit < sheet.misfit else sheet
    steps = [_fit(window, gravity, Shape(False, 0, b), depths, shifts) for b in _BOTTOMS * gravity]
    contact = min([contact, *steps], key=_misfit)
    fits = (
        fit._replace(at_limit=fit.at_limit or abs(fit.shift) > search) for fit in (sheet, contact)
    )
    return sorted(fits, key=_misfit)


def _misfit(fit: _Fit) -> float:
    return fit.misfit


def _fit(
    profile: _Profile,
    gravity: bool,
    body: Shape,
    depths: np.ndarray,
    shifts: np.ndarray,
) -> _Fit:
    """The depth and shift are searched, and c and a sloping background solved for."""
    anomaly = _less_background(profile.across, profile.value)

    def solved(depth: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, ...]:
        # A sensor that dips below the top edge would be inside the rock.
        w = profile.across - shift + 1j * np.maximum(depth + profile.rise, 0.1 * depth)
        shape = _less_background(profile.across, _field_of(body, w, depth, gravity))
        # Least squares for Re(c·shape), in closed form.
        power, square = (np.abs(shape) ** 2).sum(-1), (shape * shape).sum(-1)
        match = shape @ anomaly
        c = 2 * (power * match.conj() - square.conj() * match)
        c /= np.maximum(power**2 - np.abs(square) ** 2, 1e-300)
        return 1 - (c * match).real / max(anomaly @ anomaly, 1e-300), c, shape

    best_shifts, least = lowest(solved(depths[:, None, None], shifts[:, None])[0])
    at_depth = float(lowest(least)[0])
    at_shift = float(np.interp(at_depth, np.arange(depths.size), best_shifts))
    depth = float(np.exp(np.interp(at_depth, np.arange(depths.size), np.log(depths))))
    shift = float(np.interp(at_shift, np.arange(shifts.size), shifts))
    misfit, c, shape = solved(np.array(depth), np.array(shift))
    at_limit = at_depth in (0, depths.size - 1) or at_shift in (0, shifts.size - 1)
    fitted = profile.value - anomaly + (c * shape).real
    return _Fit(
        max(float(misfit), 1e-6), depth, shift, complex(c), body.is_sheet, at_limit, profile, fitted
    )


def _field_of(body: Shape, w: np.ndarray, depth: np.ndarray, gravity: bool) -> np.ndarray:
    def contact(w: np.ndarray) -> np.ndarray:
        return 1j * w * np.log(w) if gravity else np.log(w)

    if body.half_width:
        return contact(w + body.half_width * depth) - contact(w - body.half_width * depth)
    if body.is_sheet:
        return 1j * np.log(w) if gravity else 1 / w
    return contact(w) - (contact(w + 1j * (body.bottom - 1) * depth) if body.bottom else 0)


def _less_background(across: np.ndarray, values: np.ndarray) -> np.ndarray:
    across, values = across - across.mean(), values - values.mean(-1, keepdims=True)
    return values - (values @ across)[..., None] * across / (across @ across)


def _like_a_neighbour(
    line: np.ndarray, depth: np.ndarray, strength: np.ndarray, is_fit: np.ndarray
) -> np.ndarray:
    """A line that is crossed only once has no neighbour to gainsay it."""
    same_line = line[1:] == line[:-1]
    alike = same_line & is_fit[1:] & is_fit[:-1]
    alike &= np.abs(np.angle(strength[1:] * strength[:-1].conj(), True)) < _MOST_TURN
    alike &= np.abs(np.log(depth[1:] / depth[:-1])) < math.log(_MOST_FACTOR)
    is_alone = ~(np.r_[False, same_line] | np.r_[same_line, False])
    return (np.r_[False, alike] | np.r_[alike, False] | is_alone)[: line.size]
