"""The report of the power spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.transforms.power_spectrum import PowerSpectrum
from ..grids.reader import Raster
from .page import figure, page, paragraph, table
from .plots import plot

if TYPE_CHECKING:
    from ..run.job import Job


def spectrum_report(job: Job, raster: Raster, found: PowerSpectrum) -> str:
    cycles_per_km = 1000 / found.wavelength

    def draw(axes: Any) -> None:
        axes.plot(cycles_per_km, found.log_power, ".", color="#555555", markersize=4)
        for rings, intercept, depth in found.segments:
            k = found.wavenumber[rings]
            line = intercept - 2 * depth * k - found.fractal_exponent * np.log(k)
            axes.plot(cycles_per_km[rings], line, linewidth=2, label=f"depth {depth:.4g} m")
        axes.set(xlabel="Wavenumber (cycles per km)", ylabel="ln power")
        if found.segments:
            axes.legend()

    rows = [
        [f"{value:.5g}" for value in (*found.wavelength[rings][[0, -1]], depth)]
        for rings, _, depth in found.segments
    ]
    return page(
        job,
        raster.name,
        figure(plot(draw, (9, 5.5)), "Radially averaged power spectrum"),
        table(("From wavelength (m)", "To wavelength (m)", "Depth below the sensor (m)"), rows),
        paragraph(
            "Each depth is an average over many sources, and too great where they are wide. A "
            "flat tail is noise and gets no line, and a middle line may only be the bend between "
            "the other two."
        ),
    )
