"""The stretch, the palette and the light, as parameters and as values."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...display.palettes import PALETTES, STRETCHES
from ...run import parameters as p

if TYPE_CHECKING:
    import numpy as np

    from ...display.colours import Scale
    from ...grids.reader import Raster
    from ...run.job import Job

STRETCH_HELP = (
    "Histogram-equalised gives each colour the same area, so weak and strong ground both show. "
    "Linear keeps amplitudes in proportion. Symmetric is linear with zero at the middle. Each "
    "clips the extreme half per cent at both ends."
)
PALETTE_HELP = (
    "The rainbow is what geophysicists know, but its bands suggest edges that are not there. "
    "Viridis, cividis and magma brighten evenly, and survive printing in grey."
)


def stretch() -> p.Parameter:
    return p.choice("STRETCH", "Stretch", STRETCHES)


def colouring() -> list[p.Parameter]:
    return [stretch(), p.choice("PALETTE", "Palette", list(PALETTES))]


def lighting() -> list[p.Parameter]:
    return [
        p.raster("RELIEF", "Another grid as the relief", optional=True),
        p.number("AZIMUTH", "Azimuth of the light (°)", 45.0, -360, 360),
        p.number("ELEVATION", "Elevation of the light (°)", 45.0, 0, 90),
    ]


def chosen_scale(job: Job, raster: Raster) -> Scale:
    from ...display.colours import stretched

    return stretched(
        raster.grid, job.choice("STRETCH"), list(PALETTES.values())[job.choice("PALETTE")]
    )


def shade(job: Job, raster: Raster) -> tuple[np.ndarray, Scale]:
    from ...display.pictures import shaded
    from ...grids.aligning import aligned

    scale, relief = chosen_scale(job, raster), raster.grid
    if job.raw("RELIEF") is not None:
        relief = aligned(job.raster_source("RELIEF"), raster).grid
    return shaded(raster.grid, scale, relief, job.number("AZIMUTH"), job.number("ELEVATION")), scale
