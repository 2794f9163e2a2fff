"""What an adjustment shows of the meters, their clocks and the known stations."""

from __future__ import annotations

import numpy as np

from ...core import monitor
from ...surveys.corrections.diurnal import clock_text
from ..clock import by_night
from ..naming import listed
from ..tide import HOUR, ZONES, earth_tide
from .adjustment import USUAL_SCATTER
from .jumps import Fault
from .solution import Solution
from .visits import Visits

# In mGal: a doubt or a misfit that matters to a survey.
_NOTABLE = 0.02
# In mGal. Old meters on rough roads stay within this.
_WORST_SCATTER = 0.1
# In mGal an hour. No sound meter drifts faster.
_FASTEST_DRIFT = 0.1
# A share. Calibrations that are further out are worth a warning.
_NOTABLE_SCALE = 0.001
# Another clock must leave less than this share of the squared residuals, and gain this much χ².
_BETTER_CLOCK, _SURE_CLOCK = 0.6, 12.0


def check_network(solved: Solution, names: np.ndarray, meters: np.ndarray) -> None:
    _tell_of_errors(solved)
    _tell_of_faults(solved.faults, solved.visits, names, meters)
    _tell_of_scales(meters, solved.scale, solved.sets_scale)
    _check_known(solved, names)
    _check_drift(solved, meters)


def _tell_of_errors(solved: Solution) -> None:
    visits, scatter, errors = solved.visits, solved.scatter, solved.error[np.isnan(solved.held)]
    monitor.info(f"{visits.station.max() + 1:,} stations had {visits.day.size:,} visits.")
    if not solved.is_checked.any():
        monitor.warn(
            "No visit is checked by another, so a jump would not show, and the errors assume a "
            f"scatter of {USUAL_SCATTER:g} mGal. Read some stations again."
        )
    elif errors.size:
        monitor.info(
            f"A visit scatters by about {scatter.max():.3f} mGal. A station's error is usually "
            f"{np.median(errors):.3f} mGal, and at most {errors.max():.3f} mGal."
        )
    if scatter.max() > _WORST_SCATTER:
        monitor.warn(
            f"Repeats disagree by {scatter.max():.2f} mGal, far more than a gravimeter should. "
            "Check that no two places share a name, and see NAMING."
        )


def _tell_of_faults(
    faults: list[Fault], visits: Visits, names: np.ndarray, meters: np.ndarray
) -> None:
    for is_jump, visit, size, doubt in faults:
        meter, station = meters[visits.meter[visit]], names[visits.station[visit]]
        when = f"{clock_text(visits.time[visit])[:-3]} UTC"
        if is_jump:
            text = f"Meter {meter} jumped by {size:+.3f} mGal near station {station}, at {when}."
            text += " That was taken off."
        else:
            text = f"The visit to station {station} with meter {meter} at {when} is {size:+.3f} "
            text += "mGal off the others, and was left out. Check the station's name."
        if (unsure := doubt > _NOTABLE).any():
            text += (
                " The repeats do not settle just where it happened, so these stations have larger "
                f"errors and are worth reading again: {listed(names[unsure], 20)}."
            )
        monitor.warn(text)


def _tell_of_scales(meters: np.ndarray, scale: np.ndarray, by_known: bool) -> None:
    if (scale == 1).all():
        return
    shares = ", ".join(f"{name} by {factor - 1:+.3%}" for name, factor in zip(meters, scale))
    against = "the known stations" if by_known else "their mean"
    text = f"The meters' scales differ from {against}, and were corrected: {shares}."
    if np.abs(scale - 1).max() < _NOTABLE_SCALE:
        monitor.info(text)
    else:
        monitor.warn(f"{text} Check their calibration{', and the known values' * by_known}.")


def _check_known(solved: Solution, names: np.ndarray) -> None:
    held, anchors, free = solved.held, solved.anchors, solved.free
    others = np.isfinite(held) & np.isnan(anchors)
    if not others.any():
        return
    misfit = (free.gravity - held)[others]
    allowed = _NOTABLE + 3 * free.errors[others]
    allowed += solved.sets_scale * _NOTABLE_SCALE * np.abs(held[others] - np.nanmean(anchors))
    told = listed([f"{name} by {size:+.3f}" for name, size in zip(names[others], misfit)], 20)
    text = (
        f"Measured from {listed(names[np.isfinite(anchors)])}, the readings differ from the other "
        f"known values at {told} mGal."
    )
    if (np.abs(misfit) > allowed).any():
        monitor.warn(f"{text} They are held all the same, which bends the survey. Check them.")
    else:
        monitor.info(text)


def _check_drift(solved: Solution, meters: np.ndarray) -> None:
    visits, rate = solved.visits, solved.rate
    first = np.unique(visits.day, return_index=True)[1]
    days = np.array(
        [f"{meters[visits.meter[i]]} from {clock_text(visits.time[i])[:-3]}" for i in first]
    )
    # A day at one station needs no drift.
    stations = np.bincount(np.unique([visits.day, visits.station], axis=1)[0])
    if (unsure := solved.unsure_days[stations[solved.unsure_days] > 1]).size:
        monitor.warn(
            "Too few stations were read again to show the drift on some days, so their stations "
            f"have large errors: meter {listed(days[unsure])} UTC."
        )
    if (fast := np.abs(rate) > _FASTEST_DRIFT).any():
        monitor.warn(
            f"The drift is up to {np.abs(rate).max():.2f} mGal an hour, which may hide a jump or a "
            f"misnamed station: meter {listed(days[fast])} UTC."
        )


def check_clocks(
    solved: Solution, meters: np.ndarray, longitude: np.ndarray, latitude: np.ndarray
) -> None:
    """A meter that was told the wrong zone agrees with its own tide, but not with its repeats."""
    fit, visits = solved.fit, solved.visits
    tide = earth_tide(visits.time, longitude, latitude)
    shifts = ZONES[(ZONES % 0.5 == 0) & (np.abs(ZONES) <= 12)]
    for number, name in enumerate(meters):
        own = visits.meter == number
        changes = (
            earth_tide(visits.time - HOUR * shifts[:, None], longitude, latitude) - tide
        ) * own
        squares = np.array([((fit.residual + fit.fit(c)[1])[own] ** 2).sum() for c in changes])
        now, freedom = (fit.residual[own] ** 2).sum(), fit.redundancy[own].sum()
        # The tide nearly repeats after half a day, but crews do not work by night.
        is_rival = squares <= squares.min() * (1 + _SURE_CLOCK / max(1, freedom))
        nights = [by_night(visits.time[own] - HOUR * h, longitude[own]) > 0.5 for h in shifts]
        best = np.lexsort(np.array([squares, nights, ~is_rival]))[0]
        gain = (
            (now - squares[best]) * max(0, freedom - 3) / max(squares[best], 1e-6 * freedom, 1e-9)
        )
        # Less than this may be the ocean's load, or a drift that is not straight.
        matters = now - squares[best] > freedom * (_NOTABLE / 4) ** 2
        if squares[best] < _BETTER_CLOCK * now and gain > _SURE_CLOCK and matters:
            monitor.warn(
                f"The repeats of meter {name} agree far better if its clock was about "
                f"{abs(shifts[best]):g} h {'ahead of' if shifts[best] > 0 else 'behind'} the "
                "times given. A wrong time zone puts the tide out by up to 0.3 mGal. Check it, and "
                "import the file again with the clock's zone."
            )
