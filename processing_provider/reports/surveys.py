"""The reports on a survey's quality and on its levelling."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.surveys.corrections.diurnal import HOUR, BaseRecord, clock_text
from ...algorithms.surveys.corrections.levelling import Levelling
from ...algorithms.surveys.quality import REASONS, Quality
from ...algorithms.surveys.readings import Readings
from ..display.styles import MARK_COLOURS
from ..surveys.layer import SurveyLayer
from .page import figure, heading, page, paragraph, table
from .plots import draw_lines, plot

if TYPE_CHECKING:
    from ..run.job import Job

_MOST_POINTS = 20_000
_WORST = 4
_LINE, _TIE, _ALARM = "#2c6cb0", "#e08a00", "#d0002a"


def _draw_path(axes: Any, survey: SurveyLayer, pale: bool = False) -> None:
    readings = survey.readings
    tracks, step = readings.tracks, 1 + len(readings) // (5 * _MOST_POINTS)
    if not readings.line_count:
        axes.plot(*survey.points[:: step * 5].T, ".", color=_LINE, markersize=3, label="Stations")
    paths: dict[str, list[np.ndarray]] = {"Lines": [], "Ties": [], "Turns": []}
    for part in tracks.each() if readings.line_count else ():
        taken = tracks.order[part]
        kind = (
            "Turns"
            if readings.line[taken[0]] < 0
            else "Ties"
            if readings.tie[taken[0]]
            else "Lines"
        )
        paths[kind].append(survey.points[np.r_[taken[::step], taken[-1]]])
    for (label, lines), colour in zip(paths.items(), (_LINE, _TIE, "#909090")):
        if lines:
            draw_lines(axes, lines, "#c8ccd2" if pale else colour, 0.6, "" if pale else label)
    axes.autoscale()
    in_degrees = survey.layer.crs.isGeographic()
    axes.set_aspect(1 / max(0.05, np.cos(np.radians(survey.points[0, 1]))) if in_degrees else 1)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    axes.tick_params(labelsize=8)


def quality_report(job: Job, survey: SurveyLayer, quality: Quality) -> str:
    readings = survey.readings

    def draw_map(axes: Any) -> None:
        _draw_path(axes, survey)
        for bit, reason in enumerate(REASONS):
            if (at := np.flatnonzero(quality.flags >> bit & 1)).size:
                shown = survey.points[at[:: 1 + at.size // _MOST_POINTS]]
                size, label = 5 if at.size < 500 else 1.5, f"{reason.capitalize()} ({at.size:,})"
                axes.plot(
                    *shown.T,
                    ".",
                    color=MARK_COLOURS[bit],
                    markersize=size,
                    label=label,
                    zorder=9 - np.log10(at.size),
                )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=2)

    verdicts = {True: "passed", False: "FAILED", None: ""}
    sections = [
        table(
            ("Check", "Limit", "Found", "Result"),
            ((c.name, c.limit, c.found, verdicts[c.passed]) for c in quality.checks),
        ),
        figure(plot(draw_map, (8, 8)), "Flight path, and flagged readings"),
    ]
    if quality.base is not None:
        draw = partial(_draw_base, base=quality.base, readings=readings)
        sections.append(
            figure(plot(draw, (12, 3.2)), "Base station. The survey's times are shaded")
        )
    sections.append(heading("Worst profiles, by their fourth difference"))
    tracks = readings.tracks
    roughness = np.bincount(tracks.owner, np.nan_to_num(quality.fourth[tracks.order]) ** 2)
    roughness = roughness / np.maximum(np.diff(tracks.bounds), 50)
    for track in np.argsort(-roughness)[: min(_WORST, np.count_nonzero(roughness))]:
        part = slice(*tracks.bounds[track : track + 2])
        line = readings.line[tracks.order[part.start]]
        draw = partial(_draw_profile, readings=readings, quality=quality, part=part)
        sections.append(
            figure(
                plot(draw, (12, 2.6)),
                f"Line {survey.names[line]}" if line >= 0 else "Off the lines",
            )
        )
    return page(job, survey.name, *sections)


def _draw_base(axes: Any, base: BaseRecord, readings: Readings) -> None:
    start, step = base.time[0] // HOUR * HOUR, 1 + base.time.size // _MOST_POINTS
    hours = (base.time[::step] - start) / HOUR
    joined = np.r_[True, np.diff(hours) < max(0.2, 5 * step * base.interval / HOUR)]
    axes.plot(hours, base.raw[::step], ".", color="#b0b4ba", markersize=2, label="As read")
    axes.plot(hours, np.where(joined, base.value[::step], np.nan), color=_LINE, label="As used")
    low, high = base.value.min(), base.value.max()
    minutes = np.unique((readings.time[np.isfinite(readings.time)] - start) // 300)
    runs = np.split(minutes, np.flatnonzero(np.diff(minutes) > 1) + 1)
    for run in runs[:500]:
        axes.axvspan(run[0] / 12, (run[-1] + 1) / 12, color="#fbcf6b", alpha=0.35, linewidth=0)
    margin = 0.5 * (high - low) + 1
    axes.set(
        ylim=(low - margin, high + margin),
        xlabel=f"Hours after {clock_text(start)} UTC",
        ylabel="nT",
    )
    axes.ticklabel_format(useOffset=False)
    axes.legend(frameon=False, ncol=2)


def _draw_profile(axes: Any, readings: Readings, quality: Quality, part: slice) -> None:
    tracks = readings.tracks
    taken, along = tracks.order[part], tracks.chainage[part] - tracks.chainage[part.start]
    flags = quality.flags[taken]
    values = np.where(flags & 1, np.nan, readings.value[taken])
    axes.plot(along, values, color=_LINE, linewidth=1)
    spikes = flags >> REASONS.index("spike") & 1 > 0
    axes.plot(along[spikes], values[spikes], "o", color=_ALARM, markersize=4)
    axes.set(xlabel="Metres along the line", ylabel="Value")
    axes.ticklabel_format(useOffset=False)
    other = axes.twinx()
    fourth = quality.fourth[taken]
    other.plot(along, fourth, color="#909090", linewidth=0.5)
    reach = np.nanmax(np.abs(fourth))
    other.set(ylabel="Fourth difference", ylim=(-1.1 * reach, 5 * reach))


def levelling_report(job: Job, survey: SurveyLayer, found: Levelling) -> str:
    readings, crossings = survey.readings, found.crossings
    places = survey.from_frame(crossings.x, crossings.y)
    reach = float(np.percentile(np.abs(crossings.misfit), 90)) or 1.0
    on = readings.line >= 0
    counts = np.maximum(np.bincount(readings.line[on]), 1)
    levels, tie_share = (
        np.bincount(readings.line[on], x[on]) / counts for x in (found.level, readings.tie)
    )
    ties = tie_share > 0.5

    def draw_misfit(axes: Any, misfit: np.ndarray) -> None:
        _draw_path(axes, survey, pale=True)
        size = float(np.clip(20_000 / misfit.size, 3, 40))
        marks = axes.scatter(
            *places.T, size, misfit, cmap="coolwarm", vmin=-reach, vmax=reach, zorder=3
        )
        axes.figure.colorbar(marks, shrink=0.7, extend="both", label="Line less tie")

    def draw_levels(axes: Any) -> None:
        for own, colour, label in ((~ties, _LINE, "Lines"), (ties, _TIE, "Ties")):
            axes.plot(
                np.flatnonzero(own) + 1, levels[own], "o", color=colour, markersize=3, label=label
            )
        axes.set(xlabel="Lines, in the layer's order", ylabel="Mean level taken off")
        axes.legend(frameon=False)

    def summary(label: str, misfit: np.ndarray) -> tuple[str, ...]:
        figures = np.median(misfit), np.median(np.abs(misfit)), np.percentile(np.abs(misfit), 90)
        return label, *(f"{number:.3g}" for number in figures)

    largest = np.argsort(-np.abs(levels))[:10]
    return page(
        job,
        survey.name,
        paragraph(
            f"{found.after.size:,} crossings, and a polynomial of order {found.order} for each "
            "line."
        ),
        table(
            ("Misfit", "Median", "Median size", "90 % are within"),
            (summary("Before", crossings.misfit), summary("After", found.after)),
        ),
        figure(plot(partial(draw_misfit, misfit=crossings.misfit), (6, 6)), "Misfit before"),
        figure(plot(partial(draw_misfit, misfit=found.after), (6, 6)), "Misfit after"),
        figure(plot(draw_levels, (12, 3)), "What was taken off"),
        heading("Largest corrections"),
        table(
            ("Line", "Kind", "Mean level"),
            ((survey.names[i], "tie" if ties[i] else "line", f"{levels[i]:.3g}") for i in largest),
        ),
    )
