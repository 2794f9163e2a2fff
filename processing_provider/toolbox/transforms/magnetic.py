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
from ..mistakes import warn_of_grams

if TYPE_CHECKING:
    from ...run.job import Job

_INPUT = (
    "A total-field magnetic anomaly in nT. Give the date of the survey, and the direction of the "
    "Earth's field is looked up in the IGRF, for each part of a wide grid. Or give the "
    "inclination and declination yourself. The angle between true north and map north is allowed "
    "for."
)
_AUTOMATIC = (
    "Automatic uses least squares at inclinations below 45°, when anomalies reach the survey's "
    "border, and always below 20°."
)
_THETA = "Θ = sin I + i·cos I·(kx·sin D + ky·cos D)/k for the field (f) and the magnetization (m)"


def _method_choice(automatic: str) -> p.Parameter:
    return p.explained(
        p.added(p.choice("METHOD", "Method", ["Automatic", "Fourier", "Least squares"])),
        "Fourier is the usual, fast filter. Least squares is slower, but draws no false anomalies "
        f"from bodies that the survey's border cuts. {automatic}",
    )


class _MagneticTransform(Algorithm):
    in_tiles = True

    def declare_with(self, output: p.Parameter, *own: p.Parameter) -> list[p.Parameter]:
        return [
            *p.input_grid(
                "Total-field magnetic anomaly",
                "The magnetic grid (TMI) in nT, not yet reduced or filtered. It needs a CRS if "
                "you give the date instead of the angles.",
            ),
            *direction_parameters("", "of the field"),
            *date_parameters("Survey date", optional=True),
            *own,
            *magnetization_parameters(),
            p.explained(
                p.advanced(
                    p.number(
                        "AMPLITUDE_INCLINATION", "Amplitude correction inclination (°)", 20.0, 0, 90
                    )
                ),
                "Near the magnetic equator the Fourier filter draws stripes along the "
                "declination. Where the field is flatter than this angle, the filter is made no "
                "stronger than it would be at this angle. Raise it for fewer stripes.",
            ),
            p.padding(),
            output,
        ]


class ReduceToPole(_MagneticTransform):
    about = About(
        "reducetopole",
        "Reduce to pole",
        Group.TRANSFORMS,
        "RTP,DRTP,VRTP,reduction to the pole,reduced,pole reduction,"
        "TMI,IGRF,remanence,aeromagnetic,FFT",
        "Centres magnetic anomalies over their sources, as if the survey were flown at the "
        "magnetic pole. Do this before any edge filter or depth estimate on magnetics.",
        {
            "Input": _INPUT,
            "Remanence": REMANENCE_HELP,
            "Method": "Fourier is fast, but below an inclination of 45° it draws large false "
            "anomalies from bodies that cross the survey's border. Least squares fits only the "
            "measured cells, works down to the equator, and takes seconds to a minute. It can "
            f"help at steeper inclinations too. {_AUTOMATIC}",
            "Low latitudes": "Contacts that strike along the declination come out too weak by "
            "either method. The Fourier method is held back by AMPLITUDE_INCLINATION. If you "
            "change that from 20°, Automatic always uses Fourier.",
            "Formula": f"The spectrum over Θf·Θm, with {_THETA}.",
            "Units": "Those of the input. Its level and regional slope are kept.",
            "Credit": "Baranov 1957; MacLeod et al. 1993.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return self.declare_with(
            p.explained(
                p.raster_output("Reduced to pole"),
                "The anomaly in a vertical field, with each high over its source. Use it for the "
                "edge filters and the depth methods.",
            ),
            _method_choice(_AUTOMATIC),
        )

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
        "RTE,reduction to the equator,reduced,low latitude,TMI,IGRF,FFT",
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
        return self.declare_with(
            p.explained(
                p.raster_output("Reduced to equator"),
                "The anomaly in a horizontal field, with a low over each magnetic body.",
            )
        )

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
        "PSG,PGRAV,pseudogravity,vertical integral,transform,Poisson,magnetic potential,IGRF,FFT",
        "The gravity that the magnetic bodies would give if they were dense instead. It brings "
        "out large, deep bodies, and its horizontal gradient peaks over their edges.",
        {
            "Input": _INPUT,
            "Remanence": REMANENCE_HELP,
            "Method": "Automatic uses least squares when anomalies reach the survey's border, "
            "because the Fourier method doubles the anomalies of bodies that the border cuts. By "
            "either method, features as wide as the survey are uncertain.",
            "Formula": "The pole reduction times G·ρ / (Cm·M·k), with Cm = μ0/4π.",
            "Units": "mGal. The level is set so that the survey's border averages zero, and the "
            "input's regional slope is dropped.",
            "Credit": "Baranov 1957.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        return self.declare_with(
            p.explained(
                p.raster_output("Pseudo-gravity"),
                "The gravity in mGal that the magnetic bodies would give with this density "
                "contrast.",
            ),
            p.explained(
                p.number("DENSITY", "Density contrast (kg/m³)", 1000.0, 0),
                "The density contrast that is given to rock of the magnetization below. It scales "
                "the result, and does not change its pattern. 1 g/cm³ is 1000 kg/m³.",
            ),
            p.explained(
                p.number("MAGNETIZATION", "Total magnetization (A/m)", 1.0, 0),
                "The magnetization of the rock that is given the density contrast above. It "
                "scales the result, and does not change its pattern.",
            ),
            _method_choice("Automatic uses it when anomalies reach the border."),
        )

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.magnetic import pseudo_gravity
        from .magnetic_field import MagneticField

        density, intensity = job.number("DENSITY"), job.number("MAGNETIZATION")
        warn_of_grams(job, density)
        field = MagneticField(job, has_method=True, for_gravity=True)
        result = field.transformed(
            partial(pseudo_gravity, density=density, intensity=intensity, method=field.method)
        )
        job.out.raster(result, "mGal", Style.FIELD)
