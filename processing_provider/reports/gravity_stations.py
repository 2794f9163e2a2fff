"""The report on a network of gravity stations: its drift and its repeats."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.gravity.network.stations import Network
from ...algorithms.gravity.tide import HOUR
from ...algorithms.surveys.corrections.diurnal import clock_text
from .page import figure, heading, page, paragraph, table
from .plots import plot

if TYPE_CHECKING:
    from ..run.job import Job

_BLUE, _RED, _GREY = "#2586a8", "#c5453a", "#707070"
_MOST_DAYS, _MOST_TIES = 30, 2000


def stations_report(job: Job, subject: str, found: Network) -> str:
    visits, free = found.visits, ~found.is_known
    errors = found.error[free] if free.any() else np.zeros(1)
    summary = (
        *(f"{count:,}" for count in (found.names.size, visits.day.size, found.rate.size)),
        f"{np.mean(found.visit_count > 1):.0%}",
        *(f"{error:.3f}" for error in (np.median(errors), errors.max())),
    )
    titles = "Stations", "Visits", "Days", "Repeated", "Usual error (mGal)", "Largest error (mGal)"
    meters = [
        (name, np.count_nonzero(visits.meter == number), f"{scatter:.4f}", f"{scale:.5f}")
        for number, (name, scatter, scale) in enumerate(
            zip(found.meters, found.scatter, found.scale)
        )
    ]
    return page(
        job,
        subject,
        table(titles, [summary]),
        table(("Meter", "Visits", "Scatter of a visit (mGal)", "Scale"), meters),
        *_faults(found),
        *_days(found),
        *_ties(found),
    )


def _when(seconds: float) -> str:
    return clock_text(seconds)[:-3]


def _faults(found: Network) -> list[str]:
    visits = found.visits
    rows = [
        (
            "A jump" if is_jump else "A wrong visit",
            found.meters[visits.meter[visit]],
            _when(visits.time[visit]),
            found.names[visits.station[visit]],
            f"{size:+.3f}",
        )
        for is_jump, visit, size, _ in found.faults
    ]
    titles = "What", "Meter", "Time (UTC)", "At or near", "Size (mGal)"
    return [
        heading("Jumps and wrong visits"),
        table(titles, rows) if rows else paragraph("The repeats show none."),
    ]


def _days(found: Network) -> list[str]:
    visits = found.visits
    days = [np.flatnonzero(visits.day == day) for day in range(found.rate.size)]
    worst = np.array([np.abs(found.residual[day]).max() for day in days])
    labels = [f"{found.meters[visits.meter[d[0]]]}, {_when(visits.time[d[0]])}" for d in days]
    rows = [
        (label, day.size, found.is_checked[day].sum(), f"{rate:+.4f}", f"{residual:.3f}")
        for label, day, rate, residual in zip(labels, days, found.rate, worst)
    ]
    titles = (
        "Meter and start (UTC)",
        "Visits",
        "Repeats",
        "Drift (mGal/h)",
        "Largest residual (mGal)",
    )
    worst[[visits.day[fault.visit] for fault in found.faults]] = np.inf
    shown = np.sort(np.argsort(-worst)[:_MOST_DAYS])
    note = f" Only the {_MOST_DAYS} days that fit worst are drawn." * (len(days) > _MOST_DAYS)
    return [
        heading("Drift"),
        paragraph(
            "The line is the meter's drift, with any jump. Each dot is a repeat, which should lie "
            "on the line. Ticks mark the visits that nothing checks, and a cross one that was left "
            f"out.{note}"
        ),
        *(figure(_drift_plot(found, days[day]), labels[day], tile=True) for day in shown),
        table(titles, rows),
    ]


def _drift_plot(found: Network, day: np.ndarray) -> str | None:
    hours = (found.visits.time[day] - found.visits.time[day[0]]) / HOUR
    drift, checked = found.drift[day] - found.drift[day[0]], found.is_checked[day]
    seen = drift + found.residual[day]
    wrong = np.isin(day, [fault.visit for fault in found.faults if not fault.is_jump])

    def draw(axes: Any) -> None:
        axes.plot(hours, drift, color=_GREY, linewidth=1)
        axes.plot(hours[~checked], drift[~checked], "|", color=_GREY, markersize=5)
        axes.plot(hours[checked & ~wrong], seen[checked & ~wrong], "o", color=_BLUE, markersize=5)
        axes.plot(hours[wrong], seen[wrong], "x", color=_RED, markersize=8, markeredgewidth=2)
        axes.set(xlabel="Hours", ylabel="mGal")

    return plot(draw, (4.2, 2.4))


def _ties(found: Network) -> list[str]:
    visits, ties = found.visits, np.flatnonzero(found.is_checked)
    ties = ties[np.argsort(-np.abs(found.residual[ties]), kind="stable")]
    if not ties.size:
        return [heading("Repeats"), paragraph("No visit is checked by another.")]
    rows = [
        (
            found.names[visits.station[visit]],
            found.meters[visits.meter[visit]],
            _when(visits.time[visit]),
            visits.size[visit],
            f"{found.residual[visit]:+.4f}",
        )
        for visit in ties[:_MOST_TIES]
    ]
    note = f" Only the first {_MOST_TIES:,} are listed." * (ties.size > _MOST_TIES)
    return [
        heading("Repeats"),
        paragraph(f"Each visit less what the adjustment expects of it, the largest first.{note}"),
        table(("Station", "Meter", "Time (UTC)", "Readings", "Residual (mGal)"), rows),
    ]
