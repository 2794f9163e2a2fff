"""The power spectrum and its depths."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import compat
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job


class PowerSpectrum(Algorithm):
    about = About(
        "powerspectrum",
        "Power spectrum",
        Group.TRANSFORMS,
        "RAPS,radial,radially averaged,spectral depth,Spector Grant,FFT",
        "The radially averaged power spectrum, with the depths that its slopes imply. Use it to "
        "choose a continuation height or a band-pass. A flat tail is noise. The depths are "
        "averages below the sensor, and too great where the sources are wide.",
        {
            "Input": ANY_GRID,
            "Formula": "Up to three straight lines through ln P against k; each slope is −2·depth.",
            "Fields": "wavenumber (radians per metre), wavelength (m), power (squared units of the "
            "input times m²), log_power, count of coefficients in the ring, and depth (m) of the "
            "ring's line.",
            "Credit": "Spector and Grant 1970.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        table = p.vector_output("Power spectrum", compat.TABLE)
        report = p.report()
        report.setCreateByDefault(True)
        return [*p.input_grid(), p.padding(), table, report]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.power_spectrum import power_spectrum
        from ...reports.spectrum import spectrum_report

        raster = job.read_input()
        found = power_spectrum(job.spectrum(raster))
        for segment in found.segments:
            longest, shortest = found.wavelength[segment.rings][[0, -1]]
            job.info(
                f"Wavelengths of {shortest:.0f} to {longest:.0f} m imply a depth of "
                f"{segment.depth:.4g} m."
            )
        names = "wavenumber", "wavelength", "power", "log_power", "count", "depth"
        job.out.table({name: getattr(found, name) for name in names})
        if job.out.wanted("REPORT"):
            job.out.report(spectrum_report(job, raster, found))
