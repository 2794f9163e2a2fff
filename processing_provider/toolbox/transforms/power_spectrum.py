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
            "Formula": "Straight lines through ln P + β·ln k against k, above the noise; each "
            "slope is −2·depth. A second or third line is drawn only where the rings' scatter "
            "cannot explain the bend.",
            "Fractal exponent": "β. Magnetization varies at all scales, with a β near 3. At 0, one "
            "such layer reads as two or three that are too deep; the log says when that may be so.",
            "Fields": "wavenumber (radians per metre), wavelength (m), power (squared units of the "
            "input times m²), log_power, count of coefficients in the ring, and depth (m) of the "
            "ring's line.",
            "Credit": "Spector and Grant 1970.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        table = p.vector_output("Power spectrum", compat.TABLE)
        exponent = p.added(p.number("FRACTAL_EXPONENT", "Fractal exponent", 0.0, 0, 6))
        report = p.report()
        report.setCreateByDefault(True)
        return [*p.input_grid(), exponent, p.padding(), table, report]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.power_spectrum import power_spectrum
        from ...reports.spectrum import spectrum_report

        raster = job.read_input()
        found = power_spectrum(job.spectrum(raster), job.number("FRACTAL_EXPONENT"))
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
