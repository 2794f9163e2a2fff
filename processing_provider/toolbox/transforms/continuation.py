"""Upward and downward continuation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job


class UpwardContinuation(Algorithm):
    about = About(
        "upwardcontinuation",
        "Upward continuation",
        Group.TRANSFORMS,
        "UC,UPCON,upward,continue,continued,regional,smooth,noise,FFT",
        "The field as it would be measured higher up. One to three cells quieten noise before an "
        "edge filter; greater heights leave the deep, regional sources.",
        {
            "Input": ANY_GRID,
            "Formula": "The spectrum times exp(−k·h), for the height h and the wavenumber k.",
            "Units": "Those of the input.",
            "Credit": "Blakely 1995.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        height = p.explained(
            p.number("HEIGHT", "Height (m)", None, 0),
            "How far to raise the survey above its present level. One to three times the cell "
            "size quietens noise. To keep only sources below some depth, try twice that "
            "depth.",
        )
        return [
            *p.input_grid(),
            height,
            p.padding(),
            p.explained(
                p.raster_output("Upward continuation"),
                "The field at the greater height, in the unit of the input.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.continuation import upward_continuation

        height = job.number("HEIGHT")
        result = job.field().grid(lambda spectrum: upward_continuation(spectrum, height))
        job.out.raster(result, "{field}", Style.FIELD, title=f"Upward {height:g} m")


class DownwardContinuation(Algorithm):
    about = About(
        "downwardcontinuation",
        "Downward continuation",
        Group.TRANSFORMS,
        "DC,downward,continue,continued,sharpen,FFT",
        "The field as it would be measured lower down, which separates close anomalies. It "
        "amplifies noise and has no meaning below the top of the shallowest source, so go down a "
        "few cells at most, and lower MAX_GAIN if the result is speckled.",
        {
            "Input": ANY_GRID,
            "Formula": "The spectrum times g / (1 + α·(g − 1)²), with g = exp(k·d) for the depth "
            "d, and α set so that the peak is the largest gain.",
            "Units": "Those of the input.",
            "Credit": "Blakely 1995, with Tikhonov regularization.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.number("DEPTH", "Distance down (m)", None, 0),
                "How far to lower the survey below its present level. Stay above the top of the "
                "shallowest source: a few times the cell size at most.",
            ),
            p.explained(
                p.number("MAX_GAIN", "Largest gain", 20.0, 1.01, 1e6),
                "No wavelength is made stronger by more than this factor. Lower it if the result "
                "is speckled, and raise it for a sharper map of clean data.",
            ),
            p.padding(),
            p.explained(
                p.raster_output("Downward continuation"),
                "The field at the lower height, in the unit of the input.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.continuation import downward_continuation

        depth, gain = job.number("DEPTH"), job.number("MAX_GAIN")
        result = job.field().grid(lambda spectrum: downward_continuation(spectrum, depth, gain))
        job.out.raster(result, "{field}", Style.FIELD, title=f"Downward {depth:g} m")
