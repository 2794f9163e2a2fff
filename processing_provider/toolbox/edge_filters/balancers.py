"""The balancers, which even out a filter's map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job


_ANY_IMAGE = (
    "A grid with both positive and negative values, such as the tilt, a derivative or the profile "
    "curvature."
)


class HilbertBalance(Algorithm):
    about = About(
        "hilbertbalance",
        "Hilbert balance",
        Group.EDGE_FILTERS,
        "balance,orthogonal Hilbert transform,Riesz,normalize,equalize",
        "Gives the weak and the strong features of a filter's map a like amplitude. The damping "
        "keeps the ripple of flat areas from being lifted too; the automatic one is 2 % of the "
        "image's amplitude.",
        {
            "Input": _ANY_IMAGE,
            "Edges": "Edges stay where they are in the input, since its zero does not move.",
            "Formula": "g / (c + √(Hx(g)² + Hy(g)² + g²)), for the image g, its two Hilbert "
            "transforms and the damping c.",
            "Units": "None, from −1 to 1.",
            "Credit": "Cooper 2009; Nejati Kalateh and Roshandel Kahoo.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        damping = p.explained(
            p.automatic("DAMPING", "Damping (input's unit)"),
            "Features much weaker than this stay weak. Raise it if quiet ground fills with "
            "ripples. Left empty, it is 2 % of the input's amplitude.",
        )
        return [
            *p.input_grid("Filtered grid", _ANY_IMAGE),
            damping,
            p.padding(),
            p.explained(
                p.raster_output("Hilbert balance"),
                "The input with its weak and strong features evened out, from −1 to 1.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.edges.balance import hilbert_balance

        field, damping = job.field(), job.optional_number("DAMPING")
        result = field.grid(lambda spectrum: hilbert_balance(spectrum, damping))
        job.out.raster(result, "", Style.SIGNED, feature=field.raster.provenance.feature)


class AutomaticGainControl(Algorithm):
    about = About(
        "agc",
        "Automatic gain control",
        Group.EDGE_FILTERS,
        "AGC,balance,normalize,equalize",
        "Lifts the weak parts of a filter's map to the amplitude of the strong ones. The window "
        "should span a few of the features that you want to see.",
        {
            "Input": _ANY_IMAGE,
            "Edges": "Edges stay where they are in the input, since its zero does not move.",
            "Formula": "The image over its RMS in a moving window, which is taken as at least 1 % "
            "of the image's amplitude.",
            "Units": "None.",
            "Credit": "Rajagopalan and Milligan 1995.",
        },
    )
    bytes_per_cell = 25
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        window = p.explained(
            p.number("WINDOW", "Window (cells, odd)", 21, 3),
            "The width of the square within which amplitudes are evened out. It should span a "
            "few of the features that you want to see.",
        )
        return [
            *p.input_grid("Filtered grid", _ANY_IMAGE),
            window,
            p.explained(
                p.raster_output("Gain control"),
                "The input with its weak and strong parts evened out. It has no unit.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.edges.balance import automatic_gain_control

        field, window = job.field(), job.whole("WINDOW")
        result = field.grid(lambda grid: automatic_gain_control(grid, window), spectral=False)
        job.out.raster(result, "", Style.SIGNED, feature=field.raster.provenance.feature)
