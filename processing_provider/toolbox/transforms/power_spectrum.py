"""The power spectrum and its depths."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.core.round_numbers import rounded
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
        "RAPS,radial,radially averaged,spectral depth,spectral analysis,energy spectrum,"
        "Spector Grant,FFT",
        "The radially averaged power spectrum, with the depths that its slopes imply. Use it to "
        "choose a continuation height or a band-pass. A flat tail is noise. The depths are "
        "averages below the sensor, and too great where the sources are wide.",
        {
            "Input": ANY_GRID,
            "Formula": "Straight lines through ln P + β·ln k against k, above the noise, for the "
            "power P, the wavenumber k and the fractal exponent β. Each slope is −2·depth. A "
            "second or third line is drawn only where scatter cannot explain the bend.",
            "Fractal exponent": "Magnetization varies at all scales, with an exponent near 3. At "
            "0, one such layer reads as two or three that are too deep; the log says when that "
            "may be so.",
            "Fields": "wavenumber (radians per metre), wavelength (m), power (squared units of "
            "the input times m²), log_power, the count of Fourier coefficients averaged, and the "
            "depth (m) below the sensor of the line fitted there.",
            "Credit": "Spector and Grant 1970.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        table = p.explained(
            p.vector_output("Power spectrum", compat.TABLE),
            "A table with a row for each band of wavelengths: its power, and the depth below "
            "the sensor that the slope there implies.",
        )
        exponent = p.explained(
            p.added(p.number("FRACTAL_EXPONENT", "Fractal exponent", 0.0, 0, 6)),
            "Allows for rocks that vary at all scales. 0 is the classic method of Spector and "
            "Grant. About 3 suits most magnetic basement, and gives shallower depths.",
        )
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
                f"Wavelengths of {rounded(shortest)} to {rounded(longest)} m come from about "
                f"{rounded(segment.depth)} m below the sensor."
            )
        names = "wavenumber", "wavelength", "power", "log_power", "count", "depth"
        job.out.table({name: getattr(found, name) for name in names})
        if job.out.wanted("REPORT"):
            job.out.report(spectrum_report(job, raster, found))
