"""Colour-shaded and ternary pictures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...display.palettes import PALETTES
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group
from .base import colouring, lighting, quantity, shade, stretch, unit

if TYPE_CHECKING:
    import numpy as np

    from ...display.keys import Key
    from ...run.job import Job

_SVG = "SVG files (*.svg)"
_PICTURE = (
    "A GeoTIFF of colours, with the gaps transparent. It is for looking at and for Map sheet: it "
    "holds no values, so it cannot be filtered."
)


def _write_picture(job: Job, picture: np.ndarray, keys: Sequence[Key]) -> None:
    """With its keys in its metadata, from which a map sheet draws them."""
    from osgeo import gdal

    from ...display.keys import KEYS_ITEM, keys_as_text
    from ...files.gdal_calls import failing_as
    from ...files.staging import DISK_ADVICE

    job.out.picture(picture)
    with failing_as(f"'{job.out.results['OUTPUT']}' cannot be written", DISK_ADVICE):
        if dataset := gdal.Open(job.out.aside("OUTPUT"), gdal.GA_Update):
            dataset.SetMetadataItem(KEYS_ITEM, keys_as_text(keys))
        dataset = None


class ColourShade(Algorithm):
    about = About(
        "colourshade",
        "Colour-shaded relief",
        Group.MAPS,
        "color,colour,hillshade,sun shading,shaded relief,histogram equalisation,drape,image",
        "Draws a grid in colour over its own shaded relief, or over that of another grid. The "
        "shading adjusts to the size of the anomalies, so weak ones show as well as strong ones.",
        {
            "Input": ANY_GRID,
            "Light": "It shows what strikes across it and hides what strikes along it, so look "
            "again with the light from a second direction.",
            "Output": _PICTURE,
        },
    )
    bytes_per_cell = 30

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid("Grid"),
            *colouring(),
            *lighting(),
            quantity(),
            unit(),
            p.explained(p.raster_output("Colour-shaded"), _PICTURE),
            p.explained(
                p.file_output("COLOUR_BAR", "Colour bar", _SVG, optional=True),
                "The picture's colour bar as a drawing, for a report or a layout of your own.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...display.keys import colour_bar

        picture, key = shade(job, job.read_to_show("INPUT"))
        _write_picture(job, picture, [key])
        if job.out.wanted("COLOUR_BAR"):
            job.out.text("COLOUR_BAR", colour_bar(key).svg)


class Ternary(Algorithm):
    about = About(
        "ternary",
        "Ternary image",
        Group.MAPS,
        "RGB,composite,three grids,radiometrics,image,false colour",
        "Shows three grids at once, as red, green and blue. Try the tilt at three heights, or "
        "gravity, magnetics and the analytic signal.",
        {
            "Input": "Three grids of one area, in any CRS.",
            "Colours": "A place is black where all three grids are low, and white where all are "
            "high. It is transparent where any of them has a gap.",
            "Output": _PICTURE,
        },
    )
    bytes_per_cell = 40

    def declare(self) -> list[p.Parameter]:
        resampled = "It is resampled to the cells of the red grid."
        cells = {
            "RED": "The picture takes its cells and CRS.",
            "GREEN": resampled,
            "BLUE": resampled,
        }
        return [
            *(
                p.explained(
                    p.raster(name, f"{name.capitalize()} grid"),
                    f"The grid whose highs show as {name.lower()}. {text}",
                )
                for name, text in cells.items()
            ),
            stretch(),
            p.explained(p.raster_output("Ternary"), _PICTURE),
            p.explained(
                p.file_output("LEGEND", "Legend", _SVG, optional=True),
                "The triangle of colours as a drawing, for a report or a layout of your own.",
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...display.colours import stretched
        from ...display.keys import Key, ternary_legend
        from ...display.pictures import mixed
        from ...grids.aligning import aligned

        red = job.read_to_show("RED")
        rasters = [red, *(aligned(job.raster_source(name), red) for name in ("GREEN", "BLUE"))]
        scales = [stretched(r.grid, job.choice("STRETCH"), PALETTES["Grey"]) for r in rasters]
        keys = [Key(scale, r.name, r.stated_unit) for scale, r in zip(scales, rasters)]
        _write_picture(job, mixed([raster.grid for raster in rasters], scales), keys)
        if job.out.wanted("LEGEND"):
            job.out.text("LEGEND", ternary_legend(keys).svg)
