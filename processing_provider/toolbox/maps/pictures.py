"""Colour-shaded and ternary pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...display.palettes import PALETTES
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group
from .base import PALETTE_HELP, STRETCH_HELP, colouring, lighting, shade, stretch

if TYPE_CHECKING:
    from ...run.job import Job

_SVG = "SVG files (*.svg)"
_PICTURE = (
    "Red, green, blue and alpha, with gaps transparent. It is for looking at, not for filtering."
)


class ColourShade(Algorithm):
    about = About(
        "colourshade",
        "Colour-shaded relief",
        Group.MAPS,
        "color,colour,hillshade,sun shading,shaded relief,histogram equalisation,drape,image",
        "Draws a grid in colour over its own shaded relief, or over that of another grid. The "
        "light suits itself to the data's scale, so quiet ground shows as well as busy ground.",
        {
            "Input": f"{ANY_GRID} The relief may have other cells and another CRS.",
            "Stretch": STRETCH_HELP,
            "Palette": PALETTE_HELP,
            "Light": "It shows what strikes across it and hides what strikes along it, so try a "
            "second azimuth. Shining it along the flight lines hides their noise.",
            "Output": f"{_PICTURE} The colour bar is an SVG, for a print layout.",
        },
    )
    bytes_per_cell = 30

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid("Grid"),
            *colouring(),
            *lighting(),
            p.raster_output("Colour-shaded"),
            p.file_output("COLOUR_BAR", "Colour bar", _SVG, optional=True),
        ]

    def execute(self, job: Job) -> None:
        from ...display.keys import colour_bar

        raster = job.read_to_show("INPUT")
        picture, scale = shade(job, raster)
        job.out.picture(picture)
        if job.out.wanted("COLOUR_BAR"):
            job.out.text("COLOUR_BAR", colour_bar(scale, raster.quantity, raster.stated_unit)[0])


class Ternary(Algorithm):
    about = About(
        "ternary",
        "Ternary image",
        Group.MAPS,
        "RGB,composite,three grids,radiometrics,image,false colour",
        "Shows three grids at once as red, green and blue: say the tilt at three heights, or "
        "gravity, magnetics and the analytic signal. Black is low in all three, and white high.",
        {
            "Input": "Three grids of one area. Green and blue are resampled to the cells of red.",
            "Stretch": STRETCH_HELP,
            "Output": f"{_PICTURE} The legend is an SVG, for a print layout.",
        },
    )
    bytes_per_cell = 40

    def declare(self) -> list[p.Parameter]:
        return [
            *(p.raster(name, f"{name.capitalize()} grid") for name in ("RED", "GREEN", "BLUE")),
            stretch(),
            p.raster_output("Ternary"),
            p.file_output("LEGEND", "Legend", _SVG, optional=True),
        ]

    def execute(self, job: Job) -> None:
        from ...display.colours import stretched
        from ...display.keys import ternary_legend
        from ...display.pictures import mixed
        from ...grids.aligning import aligned

        red = job.read_to_show("RED")
        rasters = [red, *(aligned(job.raster_source(name), red) for name in ("GREEN", "BLUE"))]
        scales = [stretched(r.grid, job.choice("STRETCH"), PALETTES["Grey"]) for r in rasters]
        job.out.picture(mixed([raster.grid for raster in rasters], scales))
        if job.out.wanted("LEGEND"):
            names, units = [r.name for r in rasters], [r.stated_unit for r in rasters]
            job.out.text("LEGEND", ternary_legend(names, scales, units))
