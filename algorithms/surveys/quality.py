"""The checks of the Australian survey standard (Luyendyk 1997), on readings and a base station."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.errors import require_positive
from ..core.round_numbers import rounded
from .corrections.diurnal import HOUR, BaseRecord, clean_base, gap_around, on_the_days_of
from .corrections.spikes import find_spikes, fourth_difference, lost_lock
from .layout.crossings import Crossings, find_crossings
from .layout.plan import Plan
from .readings import Readings

FOURTH_LIMIT = 1.6
# Why a reading is flagged. Bit i of its flags stands for the ith.
REASONS = (
    "no value",
    "spike",
    "fourth difference",
    "gap before it",
    "no base station",
    "unquiet base station",
    "magnetic storm",
    "height",
)
_KILOMETRE = 1000.0
# nT in five minutes, and in three hours.
_UNQUIET, _MINOR_STORM, _MAJOR_STORM = 10.0, 70.0, 120.0
# Shares of the median. The standard leaves these to each contract.
_SPACING_TOLERANCE, _HEIGHT_TOLERANCE = 0.5, 0.5
# Metres. A carried sensor is held to a metre, and no closer.
_LEAST_CLEARANCE = 2.0


class Check(NamedTuple):
    """`passed` is None for a figure that has no limit, or could not be measured."""

    name: str
    limit: str
    found: str
    passed: bool | None


class Quality(NamedTuple):
    checks: list[Check]
    flags: np.ndarray
    fourth: np.ndarray
    crossings: Crossings
    base: BaseRecord | None

    def reasons(self, flagged: np.ndarray) -> np.ndarray:
        kinds, kind = np.unique(self.flags[flagged], return_inverse=True)
        texts = ["; ".join(r for bit, r in enumerate(REASONS) if k >> bit & 1) for k in kinds]
        return np.array(texts, object)[kind]


def check_survey(
    readings: Readings,
    base_time: np.ndarray | None = None,
    base_value: np.ndarray | None = None,
    fourth_limit: float = FOURTH_LIMIT,
) -> Quality:
    """Check a survey's raw readings against the usual limits.

    Parameters
    ----------
    readings : Readings
        The survey, in nT. It needs times to be checked against a base station.
    base_time : ndarray, optional
        The times of the base station's readings, in seconds since 1970 in UTC.
    base_value : ndarray, optional
        What it read, in nT. The base is checked only if both are given.
    fourth_limit : float, default 1.6
        The largest fourth difference, in nT and not divided by 16. The default suits an aircraft;
        raise it for ground, thinned or rounded data.

    Returns
    -------
    Quality
        A named tuple:

        - `checks`: a list, each with its `name`, its `limit` and what was `found`, as text, and
          `passed`, which is None for a figure that has no limit or could not be measured.
        - `flags`: for each reading, 0 or a bit for each fault. The method `reasons(flagged)` puts
          those of the chosen readings into words.
        - `fourth`: each reading's fourth difference in nT, or NaN at the ends of a track.
        - `crossings`: as from `find_crossings`.
        - `base`: the base station's `time`, its despiked and smoothed `value` and its `raw` value,
          or None.

    References
    ----------
    Luyendyk 1997; Reeves 2005.

    Examples
    --------
    A spike of 5 nT has a fourth difference of 6 × 5:

    >>> x = np.arange(200) * 10.0
    >>> quality = pf.check_survey(pf.Readings(x, 0, np.sin(x / 300) + 5 * (x == 800), line=0))
    >>> round(float(quality.fourth[80])), quality.reasons(x == 800).tolist()
    (30, ['spike; fourth difference'])
    """
    require_positive("FOURTH_LIMIT", fourth_limit)
    flags = np.zeros(len(readings), np.uint8)

    def flag(reason: str, where: np.ndarray) -> int:
        flags[where] |= 1 << REASONS.index(reason)
        return int(np.count_nonzero(where))

    tracks = readings.tracks
    missing = np.isnan(readings.value) | lost_lock(readings.value)
    values = np.where(missing, np.nan, readings.value)
    fourth = tracks.restored(fourth_difference(values[tracks.order], tracks.owner))
    rough = np.abs(fourth) > fourth_limit
    flag("fourth difference", rough)
    kilometre = tracks.restored((tracks.chainage // _KILOMETRE).astype(np.int32) + tracks.owner)
    bad, every = (np.count_nonzero(np.bincount(kilometre[part])) for part in (rough, np.s_[:]))
    lost = flag("no value", missing)
    spikes = flag("spike", find_spikes(readings.with_values(values)) != 0)
    checks = [
        Check(
            "Fourth difference, not divided by 16",
            f"±{fourth_limit:g} in each km of line",
            f"exceeded in {bad:,} of {every:,} km; at most "
            f"{np.nan_to_num(np.abs(fourth)).max(initial=0):.3g}",
            not bad,
        ),
        Check("Spikes", "none", f"{spikes:,}", not spikes),
        Check("Readings without a value, or out of lock", "none", f"{lost:,}", not lost),
    ]
    gaps = flag("gap before it", _after_gaps(readings))
    checks.append(Check("Gaps within lines, of over 3 usual steps", "none", f"{gaps:,}", not gaps))

    base = None
    if base_time is not None and base_value is not None:
        readings.require_time("a check against the base station")
        base = on_the_days_of(clean_base(base_time, base_value), readings.time)
        uncovered = gap_around(base, readings.time) > 0
        short, long = (_swing(base, span, readings.time) * ~uncovered for span in (300, 3 * HOUR))
        cover = 1 - flag("no base station", uncovered) / len(readings)
        flag("unquiet base station", short > _UNQUIET)
        flag("magnetic storm", long > _MAJOR_STORM)
        worst = float(long.max())
        storm = ["", ": a minor storm", ": a major storm, so fly those lines again"][
            (worst > _MINOR_STORM) + (worst > _MAJOR_STORM)
        ]
        checks += [
            Check(
                "Base station's cover",
                "all readings",
                f"{np.floor(1000 * cover) / 10:g} %",
                cover == 1,
            ),
            Check(
                "Base station in 5 minutes",
                "10 nT",
                f"{short.max():.1f} nT",
                bool(short.max() <= _UNQUIET) if cover else None,
            ),
            Check(
                "Base station in 3 hours",
                "70 nT; 120 nT",
                f"{worst:.1f} nT{storm}",
                not storm if cover else None,
            ),
        ]
    else:
        checks.append(Check("Base station", "", "none was given", None))

    plan = Plan(readings)
    spacings = plan.spacings[~plan.is_tie & np.isfinite(plan.spacings)]
    if spacings.size:
        usual = float(np.median(spacings))
        off = int(np.count_nonzero(np.abs(spacings / usual - 1) > _SPACING_TOLERANCE))
        found = f"median {rounded(usual)} m; {off} of {spacings.size} lines beyond"
        checks.append(Check("Line spacing", "the median ± 50 %", found, not off))
    spacing = float(np.median(spacings)) if spacings.size else None
    if height := _height_check(readings, spacing):
        flag("height", height[1])
        checks.append(height[0])
    crossings = find_crossings(readings.with_values(values))
    found = "no lines cross"
    if (misfit := crossings.misfit).size:
        found = (
            f"{misfit.size:,} crossings: median {np.median(misfit):+.3g}, median size "
            f"{np.median(np.abs(misfit)):.3g}, largest {np.abs(misfit).max():.3g}"
        )
    checks.append(Check("Misfit at crossings, line less tie", "", found, None))
    return Quality(checks, flags, fourth, crossings, base)


def _height_check(readings: Readings, spacing: float | None) -> tuple[Check, np.ndarray] | None:
    """The check, and the readings that fail it."""
    has_clearance = bool(np.isfinite(readings.clearance).any())
    heights = readings.clearance if has_clearance else readings.height
    if not (known := heights[np.isfinite(heights)]).size:
        return None
    low, usual, high = np.percentile(known, [0, 50, 100])
    found = f"median {usual:.0f} m, from {low:.0f} to {high:.0f} m"
    if has_clearance:
        name, scale = "Clearance above the ground", max(usual, _LEAST_CLEARANCE)
    elif spacing:
        # Without the ground's height, the spacing of the lines is the only scale there is.
        name, scale = "Elevation above the sea", max(spacing, 20)
    else:
        return Check("Elevation above the sea", "", found, None), np.zeros(len(readings), bool)
    beyond = np.abs(heights - usual) > _HEIGHT_TOLERANCE * scale
    limit, count = f"the median ± {_HEIGHT_TOLERANCE * scale:.0f} m", np.count_nonzero(beyond)
    return Check(name, limit, f"{found}; {count:,} readings beyond", not count), beyond


def _after_gaps(readings: Readings) -> np.ndarray:
    tracks = readings.tracks
    line = readings.line[tracks.order]
    if readings.has_time:
        long = np.diff(readings.time[tracks.order]) > 3 * tracks.interval
    else:
        long = np.abs(np.diff((readings.x + 1j * readings.y)[tracks.order])) > 3 * tracks.step
    return tracks.restored(np.r_[False, long & (np.diff(line) == 0) & (line[1:] >= 0)])


def _swing(base: BaseRecord, seconds: float, time: np.ndarray) -> np.ndarray:
    """The range of the base station over this many seconds round each time."""
    swing = np.zeros(base.time.size)
    for part in np.split(np.arange(swing.size), np.flatnonzero(np.diff(base.time) > seconds) + 1):
        even = np.arange(base.time[part[0]], base.time[part[-1]] + seconds / 60, seconds / 60)
        field = np.interp(even, base.time[part], base.value[part])
        span = ndimage.maximum_filter1d(field, 61) - ndimage.minimum_filter1d(field, 61)
        swing[part] = np.interp(base.time[part], even, span)
    return np.nan_to_num(np.interp(time, base.time, swing))
