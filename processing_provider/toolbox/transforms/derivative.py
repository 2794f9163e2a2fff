"""Vertical and horizontal derivatives."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group

if TYPE_CHECKING:
    from ...run.job import Job


class Derivative(Algorithm):
    about = About(
        "derivative",
        "Derivative",
        Group.TRANSFORMS,
        "1VD,2VD,FVD,SVD,VDR,VD,VD1,VD2,0.5VD,dx,dy,dz,first vertical derivative,"
        "second vertical derivative,half vertical derivative,1st,2nd,horizontal derivative,"
        "directional derivative,vertical gradient,CVG,fractional",
        "A vertical or horizontal derivative, which sharpens shallow sources and drops the "
        "regional field. As it opens, it gives the first vertical derivative (1VD). "
        "The vertical one is positive over a dense or magnetic body, and may be "
        "of a fractional order, such as 0.5 for less noise.",
        {
            "Input": ANY_GRID,
            "Edges": "Edges lie near where a vertical derivative is zero, and on the highs and "
            "lows of a first horizontal one.",
            "Formula": "Down: the spectrum times kⁿ. Horizontal: fourth-order central "
            "differences, or the spectrum times (i·k)ⁿ along the direction. Fourier derivatives "
            "ring where a source is less than about two cells deep.",
            "Units": "Those of the input per metre, to the power of the order.",
            "Credit": "Blakely 1995.",
        },
    )
    in_tiles = True

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid(),
            p.explained(
                p.choice("DIRECTION", "Direction", ["Down", "East", "North", "Along the azimuth"]),
                "Down gives the vertical derivative. The others give the horizontal slope of the "
                "field towards that direction, which brings out features that strike across it.",
            ),
            p.explained(
                p.number("AZIMUTH", "Azimuth (° clockwise from map north)", 0.0, -360, 360),
                "The direction of a horizontal derivative. It is used only when DIRECTION is "
                "'Along the azimuth'.",
            ),
            p.explained(
                p.number("ORDER", "Order", 1.0, 0, 4),
                "1 for the first derivative (1VD), and 2 for the second (2VD). Each step is "
                "sharper and noisier. The vertical derivative also takes fractions, such as 0.5.",
            ),
            p.derivatives(),
            p.padding(),
            p.explained(
                p.raster_output("Derivative"),
                "The derivative, in the input's unit per metre: nT/m for a first derivative of nT.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.transforms.gradients import horizontal_derivative, vertical_derivative

        direction, order = job.choice("DIRECTION"), job.number("ORDER")
        if direction != 3 and float(job.raw("AZIMUTH")):
            job.warn("AZIMUTH is not used. To use it, set DIRECTION to 'Along the azimuth'.")
        if direction == 0:
            result = job.field().grid(lambda s: vertical_derivative(job.derivatives(s), order))
            title = "Vertical derivative"
        else:
            azimuth = job.number("AZIMUTH") if direction == 3 else {1: 90, 2: 0}[direction]
            result = job.field().grid(
                lambda s: horizontal_derivative(job.derivatives(s), azimuth, order)
            )
            title = "Derivative " + {1: "east", 2: "north", 3: f"towards {azimuth:g}°"}[direction]
        if order == 1:
            job.out.raster(result, "{field}/m", Style.SIGNED, title=title)
        else:
            job.out.raster(
                result, f"{{field}}/m^{order:g}", Style.SIGNED, title=f"{title}, order {order:g}"
            )
