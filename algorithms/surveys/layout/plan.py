"""The plan of a survey: its lines' directions and spacings, its blocks, and its ties.

It is read from sections across the lines, so its time grows only as their number does.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core import monitor
from ..readings import Readings, weighted_median

# Degrees.
PARALLEL, ON_COURSE = 15.0, 25.0
FEWEST_READINGS = 4
# Readings that spread sideways by more than this share of their spread lengthways make no line.
_WIDEST_LINE = 0.4
# A tie lies this many times farther from its neighbours than the lines that it crosses do.
_TIE_SPACINGS = 1.6
# The lines of one block differ in spacing by less than this factor.
_SAME_SPACING = 1.4
# The closest-flown lines that hold this share of the survey set its spacing.
_DECIDING_SHARE = 0.3
# A survey is regular if this share of it lies in blocks of so many lines.
_REGULAR_SHARE, _REGULAR_LINES = 0.4, 6
# The spacing at a place is the median of this many gaps on each side.
_GAPS_A_SIDE = 3
_MISSING_LINES = 4
_MOST_DIRECTIONS = 4
_MOST_CUTS = 100_000


def axial_difference(one: np.ndarray | float, other: np.ndarray | float) -> np.ndarray:
    return np.abs((one - other + 90) % 180 - 90)


class Block(NamedTuple):
    """The numbers of the `lines` that share a direction and a spacing, and their whole length."""

    azimuth: float
    spacing: float
    lines: np.ndarray
    length: float


class Plan:
    """Each line as a straight chord. One too short or too crooked for that has no length."""

    def __init__(self, readings: Readings) -> None:
        self.count = readings.line_count
        # Readings come line by line, so each stretch of one line is summed at once.
        starts = np.flatnonzero(np.r_[True, readings.line[1:] != readings.line[:-1]])
        starts = starts[: len(readings)]
        line, sizes = readings.line[starts].clip(-1) + 1, np.diff(np.r_[starts, len(readings)])
        counts = np.bincount(line, sizes, self.count + 1)

        def mean(values: np.ndarray) -> np.ndarray:
            sums = np.add.reduceat(values, starts, dtype=float)
            return np.bincount(line, sums, self.count + 1) / np.maximum(counts, 1)

        middle = mean(readings.x), mean(readings.y)
        x, y = (
            axis - np.repeat(centre[line], sizes)
            for axis, centre in zip((readings.x, readings.y), middle)
        )
        xx, yy, xy = (mean(one * other)[1:] for one, other in ((x, x), (y, y), (x, y)))
        self.x, self.y = middle[0][1:], middle[1][1:]
        self.azimuth = np.degrees(np.arctan2(2 * xy, yy - xx) / 2) % 180
        along, across = ((xx + yy + side * np.hypot(yy - xx, 2 * xy)) / 2 for side in (1, -1))
        is_line = (counts[1:] >= FEWEST_READINGS) & (across < _WIDEST_LINE**2 * along)
        self.length = np.sqrt(12 * along) * is_line
        self.is_tie = mean(readings.tie)[1:] > 0.5

    @cached_property
    def _sections(self) -> list[_Sections]:
        """A set for each direction, so that blocks may run any way."""
        lines = np.flatnonzero(self.length)
        if not lines.size:
            return []
        lengths = self.length[lines]
        step = max(float(np.quantile(lengths, 0.1)) / 20, lengths.sum() / _MOST_CUTS)
        nearest = np.rint(self.azimuth / PARALLEL) * PARALLEL % 180
        return [
            _Sections(self, azimuth, nearest == azimuth, step)
            for azimuth in np.unique(nearest[lines])
        ]

    def _of_lines(self, at_cuts: list[np.ndarray]) -> np.ndarray:
        """The median along each line of what its own cuts show, or infinity."""
        line = np.concatenate([np.zeros(0, int), *(s.line[s.own] for s in self._sections)])
        return _medians(line, np.concatenate([np.zeros(0), *at_cuts]), self.count)

    @cached_property
    def spacings(self) -> np.ndarray:
        """From each line to the nearest parallel one beside it, or infinity."""
        return self._of_lines([sections.nearest() for sections in self._sections])

    @cached_property
    def usual_spacings(self) -> np.ndarray:
        """That of the lines round each, which a repeated or a missing line does not change."""
        return self._of_lines([sections.usual for sections in self._sections])

    def ties(self) -> np.ndarray:
        """Those that run, for most of their length, over ground that closer-set lines cover."""
        if self.main_block is None:
            return np.zeros(self.count, bool)
        covers = [self._cover(sections) for sections in self._sections]
        cover = self._of_lines([gaps for gaps, _ in covers])
        # The cover that the covering lines have in their turn.
        theirs = self._of_lines([np.where(by >= 0, cover[by], np.nan) for _, by in covers])
        # Two or three lines side by side cover no ground, however close they lie.
        own = self._of_lines([_upper_median(sections.gaps) for sections in self._sections])
        return (_TIE_SPACINGS * cover < np.minimum(own, theirs)) & (cover < self.length)

    def _cover(self, sections: _Sections) -> tuple[np.ndarray, np.ndarray]:
        """At each own cut, the spacing of the closest-set lines across it, and one of them."""
        line, places = sections.line[sections.own], sections.places()
        gaps, by = np.full(line.size, np.inf), np.full(line.size, -1)
        for other in self._sections:
            monitor.checkpoint()
            gap, beside = other.gap_at(places)
            # Where some lines end early or are missing, the block still covers the ground.
            usual = self.usual_spacings[beside]
            gap = np.where((gap < _MISSING_LINES * usual) & np.isfinite(usual), usual, gap)
            closer = (gap < gaps) & (
                axial_difference(self.azimuth[line], self.azimuth[beside]) > ON_COURSE
            )
            gaps[closer], by[closer] = gap[closer], beside[closer]
        # A lone line that crosses a block is its tie, however far it runs on beyond.
        gaps[np.isinf(gaps) & np.isinf(self.usual_spacings[line])] = np.nan
        return gaps, by

    @cached_property
    def blocks(self) -> list[Block]:
        """Without the ties, the longest first. A block need not lie in one piece."""
        left = np.flatnonzero(~self.is_tie & (self.usual_spacings < 2 * self.length))
        found = []
        while left.size:
            monitor.checkpoint()
            azimuth = directions(self.azimuth[left], self.length[left])[0]
            lines = left[axial_difference(self.azimuth[left], azimuth) < PARALLEL]
            spacings = self.usual_spacings[lines]
            usual = weighted_median(spacings, self.length[lines])
            lines = lines[np.abs(np.log(spacings / usual)) < np.log(_SAME_SPACING)]
            spacing = _deciding(self.usual_spacings[lines], self.length[lines])
            azimuth = directions(self.azimuth[lines], self.length[lines])[0]
            found.append(Block(azimuth, spacing, lines, float(self.length[lines].sum())))
            left = np.setdiff1d(left, lines)
        return sorted(found, key=lambda block: -block.length)

    @property
    def main_block(self) -> Block | None:
        """Of two large blocks, the closer-flown one. Roads and wandering tracks have none."""
        fewest = min(_REGULAR_LINES, np.count_nonzero(self.length[~self.is_tie]) / 3)
        regular = sum(block.length for block in self.blocks if block.lines.size >= fewest)
        if regular <= _REGULAR_SHARE * self.length[~self.is_tie].sum():
            return None
        spacing = _deciding(*np.array([(block.spacing, block.length) for block in self.blocks]).T)
        return next(block for block in self.blocks if block.spacing < 1.1 * spacing)

    def families(self) -> list[float]:
        """The azimuths of the sets of parallel lines, ties too, the longest first."""
        return directions(self.azimuth, self.length) if self.length.any() else []


class _Sections:
    """Where the lines that run near an azimuth cut straight sections across it, `step` apart.

    The cuts are in order across each section. `own` are those of the lines that are judged here,
    and `gaps` has a row for each of them: the gaps round it, infinite beyond the last line and NaN
    beyond that.
    """

    def __init__(self, plan: Plan, azimuth: float, judged: np.ndarray, step: float) -> None:
        near = axial_difference(plan.azimuth, azimuth) <= PARALLEL
        lines = np.flatnonzero(near & (plan.length > 0))
        # Turned so that the real part runs along the lines.
        self._turn, self._step = np.exp(-1j * np.radians(90 - azimuth)), step
        middle = (plan.x + 1j * plan.y)[lines] * self._turn
        slant = np.radians(azimuth - plan.azimuth[lines])
        half = plan.length[lines] / 2 * np.abs(np.cos(slant))
        first, last = np.floor((middle.real - half) / step), np.ceil((middle.real + half) / step)
        counts = (last - first).astype(int) + 1
        of = np.repeat(np.arange(lines.size), counts)
        section = first[of] + np.arange(of.size) - (counts.cumsum() - counts)[of]
        across = middle.imag[of] + (section * step - middle.real[of]) * np.tan(slant)[of]
        order = np.lexsort((across, section))
        # Complex numbers sort by their real part first.
        self._cuts, self.line = (section + 1j * across)[order], lines[of[order]]
        self.own = np.flatnonzero(judged[self.line])

        section = self._cuts.real
        widths = np.diff(self._cuts.imag) * np.abs(np.cos(slant))[of[order[1:]]]
        # Lines that lie on each other have no gap.
        widths[widths < 1e-6 * step] = np.nan
        # The gap before each cut, and one after the last.
        self._widths = np.r_[np.inf, np.where(np.diff(section) == 0, widths, np.inf), np.inf]
        cut = np.arange(section.size)
        start, stop = (np.searchsorted(section, section, side) for side in ("left", "right"))
        around = cut[:, None] + np.arange(1 - _GAPS_A_SIDE, 1 + _GAPS_A_SIDE)
        within = (around >= start[:, None]) & (around <= stop[:, None])
        gaps = np.where(within, self._widths[around.clip(0, section.size)], np.nan)
        # The outer lines have too few gaps round them, and take the spacing farther in.
        margin = np.minimum(_GAPS_A_SIDE, (stop - start - 1) // 2)
        inward = cut.clip(start + margin, stop - 1 - margin)
        self.gaps, self.usual = gaps[self.own], _usual_gap(gaps[inward[self.own]])

    def places(self) -> np.ndarray:
        """Of the own cuts, as x + iy."""
        cuts = self._cuts[self.own]
        return (cuts.real * self._step + 1j * cuts.imag) / self._turn

    def nearest(self) -> np.ndarray:
        """At each own cut. A line that was flown twice is not its own neighbour."""
        gaps = np.nan_to_num(self.gaps, posinf=np.inf)
        apart = np.hstack(
            [gaps[:, :_GAPS_A_SIDE][:, ::-1].cumsum(1), gaps[:, _GAPS_A_SIDE:].cumsum(1)]
        )
        nearest = np.where(apart > self.usual[:, None] / 4, apart, np.inf).min(1)
        return np.where(np.isinf(nearest), np.nan, nearest)

    def gap_at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far apart these lines lie at each x + iy, or infinity off them; and a line there."""
        turned = places * self._turn
        after = np.searchsorted(self._cuts, np.rint(turned.real / self._step) + 1j * turned.imag)
        return self._widths[after], self.line[after.clip(0, self.line.size - 1)]


def _deciding(spacings: np.ndarray, lengths: np.ndarray) -> float:
    order = np.argsort(spacings)
    total = np.cumsum(lengths[order])
    return float(spacings[order[np.searchsorted(total, _DECIDING_SHARE * total[-1])]])


def _upper_median(rows: np.ndarray) -> np.ndarray:
    """Of each row, without its NaNs."""
    middle = np.count_nonzero(~np.isnan(rows), axis=1) // 2
    return np.sort(rows, axis=1)[np.arange(len(rows)), middle]


def _usual_gap(gaps: np.ndarray) -> np.ndarray:
    """The median of each row, without the slivers beside repeated lines and the voids."""
    finite = np.where(np.isinf(gaps), np.nan, gaps)
    widest, second = -np.sort(-finite, axis=1)[:, :2].T
    # A void comes once, but the gap between groups of repeated lines comes again.
    rough = np.where(second > 0.8 * widest, second, _upper_median(finite))[:, None]
    near = np.where(np.abs(gaps - rough) < rough / 2, gaps, np.nan)
    return (_upper_median(near) - _upper_median(-near)) / 2


def _medians(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Of each group, without its NaNs. Infinity for one that has nothing else."""
    group, values = group[~np.isnan(values)], values[~np.isnan(values)]
    sizes = np.bincount(group, minlength=count)
    ordered = np.r_[values[np.lexsort((values, group))], np.inf]
    return ordered[np.where(sizes, sizes.cumsum() - sizes + sizes // 2, -1)]


def directions(azimuths: np.ndarray, lengths: np.ndarray) -> list[float]:
    """The few azimuths that most of the length runs along, the commonest first."""
    found: list[float] = []
    left = lengths.astype(float)
    while len(found) < _MOST_DIRECTIONS and left.sum() > 0:
        rose = np.bincount(azimuths.astype(int) % 180, left, 180)
        peak = ndimage.gaussian_filter1d(rose, 3, mode="wrap").argmax() + 0.5
        near = axial_difference(azimuths, peak) < 8
        if left[near].sum() < 0.01 * lengths.sum():
            break
        turn = (azimuths[near] - peak + 90) % 180 - 90
        found.append((peak + weighted_median(turn, left[near])) % 180)
        left[axial_difference(azimuths, peak) < ON_COURSE + 5] = 0
    return found or [float(azimuths[lengths.argmax()])]
