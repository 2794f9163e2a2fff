"""Pole reduction and its relatives."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ..directions import (
    REMANENCE_HELP,
    date_parameters,
    direction_parameters,
    field_direction,
    igrf_lattice,
    magnetization_of,
    magnetization_parameters,
    survey_date,
)

if TYPE_CHECKING:
    from ....algorithms.fourier.spectrum import Spectrum
    from ...run.job import Job

Angles = tuple[float, float]

_INPUT = (
    "A total-field magnetic anomaly in nT. Give the inclination and declination of the Earth's "
    "field when the survey was flown, or only the date, and the IGRF supplies them. The "
    "grid's convergence is allowed for."
)
_THETA = "Θ = sin I + i·cos I·(kx·sin D + ky·cos D)/k for the field (f) and the magnetization (m)"
_MOST_TURNING = 5
_LEAST_SQUARES_BYTES_PER_CELL = 125


def _method_choice() -> p.Parameter:
    return p.added(p.choice("METHOD", "Method", ["Automatic", "Fourier", "Least squares"]))


def _method(
    job: Job, shared: tuple[Spectrum, Angles, Angles, float], for_gravity: bool = False
) -> str:
    from ....algorithms.transforms import magnetic
    from ...memory import require_memory

    asked = magnetic.METHODS[job.choice("METHOD")]
    chosen = magnetic.choose_method(*shared, asked, for_gravity)
    if chosen == magnetic.LEAST_SQUARES:
        try:
            require_memory(shared[0].grid.shape, _LEAST_SQUARES_BYTES_PER_CELL)
        except InputError:
            if asked == chosen:
                raise
            job.warn("There is too little memory for least squares, so the Fourier method is used.")
            chosen = magnetic.FOURIER
    job.settings["METHOD"] = magnetic.METHODS.index(chosen)
    return chosen


class _MagneticTransform(Algorithm):
    def declare_with(self, output: str, *own: p.Parameter) -> list[p.Parameter]:
        return [
            *p.input_grid("Total-field magnetic anomaly"),
            *direction_parameters("", "of the field"),
            *date_parameters("Or the survey's date", optional=True),
            *own,
            *magnetization_parameters(),
            p.advanced(
                p.number(
                    "AMPLITUDE_INCLINATION", "Low-latitude amplitude inclination (°)", 20.0, 0, 90
                )
            ),
            p.padding(),
            p.raster_output(output),
        ]

    def prepare_field(self, job: Job) -> tuple[Spectrum, Angles, Angles, float]:
        """The arguments that the three transforms share."""
        from ....algorithms.transforms.igrf import field_at_centre

        field, has_date = field_direction(job), job.raw("DATE") is not None
        if field and has_date:
            job.warn(
                "Both angles and a date are given. The angles are used; clear them to use the IGRF."
            )
        raster = job.read_input()
        if field is None:
            if survey_date(job, raster) is None:
                raise InputError(
                    "The field's direction is missing. Give INCLINATION and DECLINATION, or the "
                    "survey's DATE."
                )
            field = field_at_centre(igrf_lattice(job, raster))[:2]
            job.settings.update(INCLINATION=round(field[0], 3), DECLINATION=round(field[1], 3))
        magnetization, _ = magnetization_of(job, field)
        job.info(
            f"Field: inclination {field[0]:.2f}°, declination {field[1]:.2f}°. Magnetization: "
            f"{magnetization[0]:.2f}°, {magnetization[1]:.2f}°. True north lies "
            f"{raster.grid.convergence:.2f}° clockwise of map north."
        )
        if raster.provenance.includes("reducetopole", "reducetoequator", "pseudogravity"):
            job.warn(
                "This grid's history says that it is reduced already. Use the original anomaly."
            )
        if (turning := raster.place.turning_of_north()) > _MOST_TURNING:
            job.warn(
                f"True north turns by up to {turning:.0f}° across the grid, but one declination "
                "serves all of it. Reduce it in smaller tiles."
            )
        return job.spectrum(raster), field, magnetization, job.number("AMPLITUDE_INCLINATION")


class ReduceToPole(_MagneticTransform):
    about = About(
        "reducetopole",
        "Reduce to pole",
        Group.TRANSFORMS,
        "RTP,reduction to the pole,pole reduction,TMI,IGRF,remanence,aeromagnetic,FFT",
        "Centres magnetic anomalies over their sources, as if the survey were flown at the "
        "magnetic pole. Do this before any edge filter or depth estimate on magnetics.",
        {
            "Input": _INPUT,
            "Remanence": REMANENCE_HELP,
            "Method": "Fourier is fast, but below an inclination of 45° it draws large false "
            "anomalies from bodies that cross the survey's outline. Least squares fits the "
            "measured cells alone, works down to the equator, and takes seconds to a minute. "
            "Automatic takes it below 45° unless the rim is quiet, and always below 20°. It can "
            "help at steeper inclinations too.",
            "Low latitudes": "Contacts that strike along the declination come out too weak by "
            "either method. The Fourier method takes its gain from the amplitude inclination where "
            "the field is flatter; changing that from 20° makes automatic choose Fourier.",
            "Formula": f"The spectrum over Θf·Θm, with {_THETA}.",
            "Units": "Those of the input. Its level and regional slope are kept.",
            "Credit": "Baranov 1957; MacLeod et al. 1993.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return self.declare_with("Reduced to pole", _method_choice())

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.magnetic import reduce_to_pole

        shared = self.prepare_field(job)
        job.out.raster(reduce_to_pole(*shared, _method(job, shared)), "{field}", Style.FIELD)


class ReduceToEquator(_MagneticTransform):
    about = About(
        "reducetoequator",
        "Reduce to equator",
        Group.TRANSFORMS,
        "RTE,reduction to the equator,low latitude,TMI,IGRF,FFT",
        "Centres anomalies over their sources at low latitudes, where the pole reduction is "
        "unstable. A magnetic body gives a low, stretched across the declination, and contacts "
        "that strike along the declination are faint.",
        {
            "Input": _INPUT,
            "Remanence": REMANENCE_HELP,
            "Formula": f"The spectrum times Θ²(I = 0) / (Θf·Θm), with {_THETA}. With remanence "
            "the gain is capped at 1 / sin² of the amplitude inclination.",
            "Units": "Those of the input.",
            "Credit": "After Baranov 1957.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return self.declare_with("Reduced to equator")

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.magnetic import reduce_to_equator

        job.out.raster(reduce_to_equator(*self.prepare_field(job)), "{field}", Style.FIELD)


class PseudoGravity(_MagneticTransform):
    about = About(
        "pseudogravity",
        "Pseudo-gravity",
        Group.TRANSFORMS,
        "PSG,pseudogravity,Poisson,magnetic potential,IGRF,FFT",
        "The gravity that the magnetic bodies would give if they were dense instead. It brings "
        "out large, deep bodies, and its horizontal gradient peaks over their edges.",
        {
            "Input": _INPUT,
            "Remanence": REMANENCE_HELP,
            "Method": "Automatic takes least squares, as in Reduce to pole, unless the survey's "
            "rim is quiet: the Fourier method doubles the anomalies of bodies that the outline "
            "cuts. By either, waves as long as the survey are uncertain.",
            "Formula": "The pole reduction times G·ρ / (Cm·M·k), with Cm = μ0/4π.",
            "Units": "mGal. The level is set so that the survey's rim averages zero, and the "
            "input's regional slope is dropped.",
            "Credit": "Baranov 1957.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return self.declare_with(
            "Pseudo-gravity",
            p.number("DENSITY", "Density contrast (kg/m³)", 1000.0, 0),
            p.number("MAGNETIZATION", "Total magnetization (A/m)", 1.0, 0),
            _method_choice(),
        )

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.magnetic import pseudo_gravity

        rock = job.number("DENSITY"), job.number("MAGNETIZATION")
        shared = self.prepare_field(job)
        result = pseudo_gravity(*shared, *rock, _method(job, shared, for_gravity=True))
        job.out.raster(result, "mGal", Style.FIELD)
