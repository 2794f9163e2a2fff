"""Pole reduction and its relatives."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ..directions import (
    REMANENCE_HELP,
    date_parameters,
    direction_parameters,
    magnetization_parameters,
)

if TYPE_CHECKING:
    from ...run.job import Job

_INPUT = (
    "A total-field magnetic anomaly in nT. Give the inclination and declination of the Earth's "
    "field when the survey was flown, or only the date, and the IGRF supplies them. The "
    "grid's convergence is allowed for, and with a date each part of a wide grid gets its own "
    "angles."
)
_THETA = "Θ = sin I + i·cos I·(kx·sin D + ky·cos D)/k for the field (f) and the magnetization (m)"


def _method_choice() -> p.Parameter:
    return p.added(p.choice("METHOD", "Method", ["Automatic", "Fourier", "Least squares"]))


class _MagneticTransform(Algorithm):
    in_tiles = True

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
        from .magnetic_field import MagneticField

        field = MagneticField(job, has_method=True)
        result = field.transformed(partial(reduce_to_pole, method=field.method))
        job.out.raster(result, "{field}", Style.FIELD)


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
        from .magnetic_field import MagneticField

        result = MagneticField(job, has_method=False).transformed(reduce_to_equator)
        job.out.raster(result, "{field}", Style.FIELD)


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
        from .magnetic_field import MagneticField

        density, intensity = job.number("DENSITY"), job.number("MAGNETIZATION")
        field = MagneticField(job, has_method=True, for_gravity=True)
        result = field.transformed(
            partial(pseudo_gravity, density=density, intensity=intensity, method=field.method)
        )
        job.out.raster(result, "mGal", Style.FIELD)
