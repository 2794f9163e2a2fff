"""Where lines cross, and how far their readings disagree there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..readings import Readings, deviation

# Lines that meet at less than this many degrees have no well-defined crossing.
_LEAST_ANGLE = 20.0
_MOST_SEGMENTS = 500_000


class Crossings(NamedTuple):
    """Arrays with two rows are for the two lines, of which a tie is the second.

    `places` are as in `Tracks`, and `heading` is in degrees. `misfit` is the first line less the
    second, and `error` is how much of that the steepness of the field could account for.
    """

    x: np.ndarray
    y: np.ndarray
    line: np.ndarray
    places: np.ndarray
    heading: np.ndarray
    misfit: np.ndarray
    error: np.ndarray

    def misfit_of(self, readings: Readings, values: np.ndarray) -> np.ndarray:
        first, second = readings.tracks.at(values, self.places)
        return first - second


def find_crossings(readings: Readings) -> Crossings:
    """Where different lines cross, at 20° or more, and both have a value.

    Parameters
    ----------
    readings : Readings
        With their `line` numbers.

    Returns
    -------
    Crossings
        A named tuple with one column a crossing. Arrays with two rows are for the two lines, of
        which a tie is the second:

        - `x`, `y`: metres east and north.
        - `line`: (2, n), the numbers of the lines.
        - `places`: (2, n), fractional indices into `readings.tracks.order`.
        - `heading`: (2, n), degrees clockwise from map north.
        - `misfit`: the first line less the second, in the readings' unit.
        - `error`: how much of that the steepness of the field could account for.

    Examples
    --------
    A line along y = 0 reads 12, and a tie along x = 35 reads 10:

    >>> along, line = np.tile(np.arange(-100, 101, 10), 2), np.repeat([0, 1], 21)
    >>> x, y = np.where(line, 35, along), np.where(line, along, 0)
    >>> found = pf.find_crossings(pf.Readings(x, y, 12 - 2 * line, line, tie=line == 1))
    >>> found.x.round().tolist(), found.misfit.tolist()
    ([35.0], [2.0])
    """
    tracks = readings.tracks
    length = float(tracks.chainage[-1]) if len(readings) else 0.0
    step = length / min(_MOST_SEGMENTS, 2 * len(readings) + 1) or 1.0
    places, track = tracks.stations(step)
    points = tracks.at(readings.x, places) + 1j * tracks.at(readings.y, places)
    line = readings.line[tracks.order[places.astype(int)]]
    starts = np.flatnonzero((np.diff(track) == 0) & (line[1:] >= 0))
    middles = (points[starts] + points[starts + 1]) / 2
    tree = cKDTree(np.column_stack([middles.real, middles.imag]), balanced_tree=False)
    pairs = starts[tree.query_pairs(step, output_type="ndarray").T]
    pairs = pairs[:, line[pairs[0]] != line[pairs[1]]]

    one, other = points[pairs + 1] - points[pairs]
    between = points[pairs[1]] - points[pairs[0]]
    turn = (one.conj() * other).imag
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([(between.conj() * other).imag, (between.conj() * one).imag]) / turn
    # A crossing on a vertex belongs to one segment, whatever the rounding.
    last = np.r_[np.diff(track) != 0, True][pairs + 1]
    met = ((shares >= -1e-6) & (shares < np.where(last, 1 + 1e-6, 1 - 1e-6))).all(0)
    met &= np.abs(turn) > np.sin(np.radians(_LEAST_ANGLE)) * np.abs(one * other)
    pairs, shares = pairs[:, met], shares[:, met].clip(0, 1)
    is_tie = readings.tie[tracks.order[places[pairs].astype(int)]]
    swap = np.where(is_tie[0] == is_tie[1], line[pairs[0]] > line[pairs[1]], is_tie[0])
    pairs, shares = (np.where(swap, both[::-1], both) for both in (pairs, shares))

    index = np.arange(len(readings), dtype=float)
    chainage = np.interp(places, index, tracks.chainage) if length else places
    first, final = tracks.bounds[track[pairs]], tracks.bounds[track[pairs] + 1] - 1
    here = chainage[pairs] + shares * (chainage[pairs + 1] - chainage[pairs])

    def place(ahead: float) -> np.ndarray:
        if not length:
            return here
        return np.interp(here + ahead, tracks.chainage, index).clip(first, final)

    at, reach = place(0), 4 * max(tracks.step, step)
    values = tracks.at(readings.value, at)
    around = np.array([tracks.at(readings.value, place(k * reach / 2)) for k in range(-4, 5) if k])
    steepness = np.sqrt(np.nan_to_num((around - values) ** 2).mean((0, 1)))
    ends = np.array([place(-reach), place(reach)])
    course = tracks.at(readings.x, ends) + 1j * tracks.at(readings.y, ends)
    heading = 90 - np.angle(course[1] - course[0], deg=True)
    where = points[pairs[0]] + shares[0] * (points[pairs[0] + 1] - points[pairs[0]])
    kept = np.flatnonzero(np.isfinite(values).all(0))
    kept = kept[np.lexsort((at[0, kept], line[pairs[0, kept]]))]
    error, along_ties = steepness[kept], np.argsort(at[1, kept])
    # Busy ground spoils its quiet crossings too.
    error[along_ties] = 0.2 * error[along_ties] + ndimage.uniform_filter1d(error[along_ties], 21)
    error = np.hypot(error, 0.4 * deviation(error))
    return Crossings(
        where.real[kept],
        where.imag[kept],
        line[pairs[:, kept]],
        at[:, kept],
        heading[:, kept] % 360,
        (values[0] - values[1])[kept],
        error + 1e-9 * (np.abs(values[:, kept]).max(initial=0) or 1),
    )
