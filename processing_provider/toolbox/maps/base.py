"""The stretch, the palette, the light and the key's words, as parameters and as values."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ....algorithms.core import monitor
from ...display.palettes import PALETTES, STRETCHES
from ...run import parameters as p

if TYPE_CHECKING:
    import numpy as np

    from ...display.keys import Key
    from ...grids.reader import Raster
    from ...run.job import Job

# What Processing calls a result that nobody has named.
_NAMELESS = re.compile(r"(grid|output|result)(,.*| \(\d+\))?", re.IGNORECASE)
_QUANTITY_OF_UNIT = {"nT": "Magnetic field", "mGal": "Gravity"}


def stretch() -> p.Parameter:
    return p.explained(
        p.choice("STRETCH", "Colour stretch", STRETCHES),
        "Histogram-equalised gives each colour the same area, so weak and strong anomalies both "
        "show. Linear keeps amplitudes in proportion. Symmetric is linear with zero at the middle "
        "colour. In each, the highest and lowest half per cent of the cells take the end colours.",
    )


def colouring() -> list[p.Parameter]:
    palette = p.explained(
        p.choice("PALETTE", "Palette", list(PALETTES)),
        "The rainbow is what geophysicists know, but its bands can suggest edges that are not "
        "there. Viridis, cividis and magma brighten evenly, and still read when printed in grey.",
    )
    return [stretch(), palette]


def lighting() -> list[p.Parameter]:
    return [
        p.explained(
            p.raster("RELIEF", "Grid to take the shading from", optional=True),
            "Left empty, the grid shades itself. Choose another to drape the colours over it, such "
            "as gravity over magnetics. It may have other cells and another CRS.",
        ),
        p.explained(
            p.number("AZIMUTH", "Direction that the light comes from (°)", 45.0, -360, 360),
            "Clockwise from north: 45 is north-east. The light shows what strikes across it and "
            "hides what strikes along it. Shine it along the flight lines to hide their stripes.",
        ),
        p.explained(
            p.number("ELEVATION", "Height of the light above the horizon (°)", 45.0, 0, 90),
            "A lower light gives stronger shading. At 90 it is overhead, and favours no strike.",
        ),
    ]


def unit() -> p.Parameter:
    return p.explained(
        p.text("UNIT", "Unit of the grid's values"),
        "Such as nT or mGal, written beside the colours. Left empty, it is the unit that the file "
        "states, if any. The values are not converted.",
    )


def quantity() -> p.Parameter:
    return p.explained(
        p.text("QUANTITY", "Heading of the colour bar"),
        "What the grid holds, such as Total magnetic intensity. Left empty, it is what the file "
        "states, or else the layer's name.",
    )


def is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name.split(" – ")[0]))


def chosen_words(job: Job, quantity: str, stated_unit: str) -> tuple[str, str]:
    """The quantity and the unit: those given in the dialog, or else the file's."""
    unit = (job.text("UNIT") or stated_unit).strip()
    if stated_unit and unit.lower() != stated_unit.lower():
        monitor.warn(
            f"The colours are labelled in {unit}, but the file says that its values are in "
            f"{stated_unit}. They were not converted. If the file is right, leave UNIT empty."
        )
    given = job.algorithm.parameterDefinition("QUANTITY") and job.text("QUANTITY")
    if is_nameless(quantity):
        quantity = _QUANTITY_OF_UNIT.get(unit, "Measured field")
    return given or quantity, unit


def chosen_key(job: Job, raster: Raster) -> Key:
    from ...display.colours import stretched
    from ...display.keys import Key

    stretch, palette = job.choice("STRETCH"), list(PALETTES.values())[job.choice("PALETTE")]
    words = chosen_words(job, raster.quantity, raster.stated_unit)
    return Key(stretched(raster.grid, stretch, palette), *words)


def shade(job: Job, raster: Raster) -> tuple[np.ndarray, Key]:
    from ...display.pictures import shaded
    from ...grids.aligning import aligned

    key, relief = chosen_key(job, raster), raster.grid
    if job.raw("RELIEF") is not None:
        relief = aligned(job.raster_source("RELIEF"), raster).grid
    light = job.number("AZIMUTH"), job.number("ELEVATION")
    return shaded(raster.grid, key.scale, relief, *light), key
