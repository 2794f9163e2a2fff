"""The report on gravity anomalies: their maps, the best density, and the stations on the DEM."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.gravity.anomalies import Anomalies
from ...algorithms.gravity.density import BestDensity
from ...algorithms.gravity.terrain.correction import Corrections
from ...algorithms.gravity.terrain.heights import FAR_OFF
from ..surveys.gravity.observed import ObservedStations
from .page import figure, heading, page, paragraph, table
from .plots import plot

if TYPE_CHECKING:
    from ..run.job import Job

_BLUE, _RED, _GREY = "#2586a8", "#c5453a", "#707070"
_MOST_DRAWN, _MOST_LISTED = 20_000, 200


def anomaly_report(
    job: Job,
    stations: ObservedStations,
    found: Anomalies,
    corrections: Corrections | None,
    best: BestDensity | None,
) -> str:
    given = {
        "Height (m)": stations.height if corrections is None else corrections.height,
        "Free-air anomaly (mGal)": found.free_air,
        "Bouguer anomaly (mGal)": found.bouguer,
        "Terrain correction (mGal)": None if corrections is None else corrections.terrain,
        "Complete Bouguer anomaly (mGal)": found.complete_bouguer,
        "Isostatic anomaly (mGal)": found.isostatic,
    }
    shown = {title: values for title, values in given.items() if values is not None}
    rows = [
        (title, *(f"{value:.2f}" for value in np.nanpercentile(values, [0, 50, 100])))
        for title, values in shown.items()
    ]
    return page(
        job,
        stations.name,
        table((f"{stations.names.size:,} stations", "Least", "Median", "Greatest"), rows),
        *(figure(_map(stations.ground, values), title, True) for title, values in shown.items()),
        heading("Density"),
        *_density(best, job.number("DENSITY")),
        *(() if corrections is None else _footing(stations, corrections)),
    )


def _map(ground: np.ndarray, values: np.ndarray) -> str | None:
    some = slice(None, None, 1 + values.size // _MOST_DRAWN)
    east, north = (ground - ground.min(0))[some].T / 1000
    low, high = np.nanpercentile(values, [1, 99])

    def draw(axes: Any) -> None:
        size = np.clip(25_000 / east.size, 1, 40)
        dots = axes.scatter(east, north, size, values[some], cmap="turbo", linewidths=0)
        dots.set_clim(low, high)
        axes.set(xlabel="km east", ylabel="km north")
        axes.set_aspect("equal", "datalim")
        axes.figure.colorbar(dots, shrink=0.9).formatter.set_useOffset(False)

    return plot(draw, (4.8, 3.9))


def _density(best: BestDensity | None, used: float) -> list[str]:
    if best is None:
        return [
            paragraph(
                "The stations show no density: they are too few, the ground is too flat, or "
                "their heights are too rough."
            )
        ]
    some = slice(None, None, 1 + best.rock.size // _MOST_DRAWN)
    trials = np.linspace(min(1500, best.density - 300), max(3500, best.density + 300), 81)
    roughness = [np.abs(best.free_air - trial * best.rock).mean() for trial in trials]

    def draw_roughness(axes: Any) -> None:
        axes.plot(trials, roughness, color=_BLUE)
        axes.axvline(best.density, color=_RED, label="Best")
        axes.axvline(used, color=_GREY, linestyle="--", label="Used")
        axes.set(xlabel="Density (kg/m³)", ylabel="Mean departure from neighbours (mGal)")
        axes.legend(frameon=False)

    def draw_stations(axes: Any) -> None:
        rock = 1000 * best.rock[some]
        axes.scatter(rock, best.free_air[some], 6, _BLUE, linewidths=0)
        ends = np.array([rock.min(), rock.max()])
        axes.plot(ends, ends * best.density / 1000, color=_RED, linewidth=1)
        axes.set(xlabel="Pull of 1000 kg/m³ (mGal)", ylabel="Free-air anomaly (mGal)")

    return [
        paragraph(
            f"{best.text} {used:,.0f} kg/m³ was used. The estimate compares neighbouring stations. "
            "It holds only where the hills are made of the same rock as the valleys, and the "
            "heights are good."
        ),
        figure(plot(draw_roughness, (5, 3.6)), "How rough the anomaly is at each density"),
        figure(
            plot(draw_stations, (5, 3.6)),
            "Each station less its neighbours: the slope is the density",
        ),
    ]


def _footing(stations: ObservedStations, corrections: Corrections) -> list[str]:
    misfit = corrections.misfit
    far = np.flatnonzero(np.abs(misfit) > FAR_OFF)
    far = far[np.argsort(-np.abs(misfit[far]))]

    def draw(axes: Any) -> None:
        axes.axhline(0, color=_GREY, linewidth=1)
        axes.scatter(corrections.height, misfit, 6, _BLUE, linewidths=0)
        axes.scatter(corrections.height[far], misfit[far], 14, _RED, linewidths=0)
        axes.set(xlabel="Station's height (m)", ylabel="Above the DEM (m)")

    rows = [
        (stations.names[i], f"{corrections.height[i]:.1f}", f"{misfit[i]:+.0f}")
        for i in far[:_MOST_LISTED]
    ]
    return [
        heading("The stations and the DEM"),
        paragraph(
            f"Half the stations lie within {np.nanmedian(np.abs(misfit)):.1f} m of the DEM, and "
            f"{far.size:,} more than {FAR_OFF:g} m from it. A height that is wrong by 5 m puts the "
            "anomaly out by 1 mGal."
        ),
        figure(plot(draw, (7, 3.4)), "Each station against the DEM"),
        table(("Station", "Height (m)", "Above the DEM (m)"), rows) if rows else "",
    ]
