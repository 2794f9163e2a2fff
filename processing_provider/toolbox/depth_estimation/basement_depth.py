"""The floor of a basin from its gravity."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from ..edge_inputs import read_field

if TYPE_CHECKING:
    import numpy as np

    from ....algorithms.core.grid import Grid
    from ...grids.reader import Raster
    from ...run.job import Job
    from ...vectors.wells import Wells

_MAGNETIC_UNITS = ("nt", "nanotesla", "nanoteslas", "gamma", "gammas")
_MGAL_IN = {"gal": 1000.0, "ugal": 1e-3, "µgal": 1e-3, "gu": 0.1, "um/s2": 0.1, "µm/s²": 0.1}


class BasementDepth(Algorithm):
    about = About(
        "basementdepth",
        "Depth to basement",
        Group.DEPTH_ESTIMATION,
        "basin,basement,bedrock,sediment thickness,cover,inversion,Bott,wells,outcrop,Bouguer",
        "Finds the floor of a basin from its gravity, held to wells and outcrop where they are "
        "given. The depths are only as good as the density contrast: one that is 10 % too weak "
        "makes the basin at least 10 % too deep.",
        {
            "Input": "Gravity on the ground in mGal, such as a Bouguer anomaly, in any CRS. Gaps "
            "and a ragged outline are fine. A basin that reaches the border is taken to go on "
            "along its strike, so depths there, and beside gaps, are less sure.",
            "Density": "The contrast is the fill's density at the ground less the basement's, so "
            "it is negative for sediment. Compaction makes it fade: give the depth over which it "
            "falls to 37 %, or leave that empty for a constant contrast.",
            "Wells and outcrop": "Without them, the grid must be the basin's anomaly alone, and "
            "zero over bare basement. With them, a regional field is fitted so that they hold: a "
            "level for one well, and a smooth surface for many. Spread them round the basin, or a "
            "regional slope is taken for fill. Both may be in any CRS. Use only "
            "wells that reached the basement, with its depth in metres below the ground. The "
            "report gives each well's misfit when the floor is found without it, which is the "
            "error to expect between wells.",
            "Smoothing": "The wavelength that each round halves in the deepest floor; at the "
            "ground it is a quarter of that. Unless given, it is chosen from the noise. Steep "
            "faults come out as slopes: less smoothing sharpens them, and lets in more noise.",
            "Depth": "Metres below the ground, and never negative. A DEM leaves the depth as it "
            "is, and gives the floor's elevation: the ground less the depth. The model takes the "
            "ground as level, which suits a basin whose surface has little relief.",
            "Formula": "Each round adds the residual over 2πGΔρ to the floor, smooths it, and "
            "models the fill again as a sum over levels, with Δρ(z) = Δρ·exp(−z / decay). The "
            "residual is the observed gravity less that of the fill and the regional field.",
            "Credit": "Bott 1960; Cordell 1973, for the fading contrast.",
        },
    )
    bytes_per_cell = 320

    def declare(self) -> list[p.Parameter]:
        return [
            *p.input_grid("Gravity grid (mGal)"),
            p.number("CONTRAST", "Density contrast of the fill (kg/m³)", -400.0),
            p.number("DECAY", "Contrast fades over (m)", None, 0, optional=True),
            p.features("WELLS", "Wells", [compat.POINTS], optional=True),
            p.field("DEPTH_FIELD", "Depth to basement in the wells (m)", "WELLS"),
            p.features("OUTCROP", "Basement outcrop", [compat.POLYGONS], optional=True),
            p.automatic("SMOOTHING", "Smoothing (m)"),
            p.raster("DEM", "Ground elevation (DEM)", optional=True),
            p.raster_output("Depth to basement"),
            p.raster_output("Basement elevation", "ELEVATION", optional=True),
            p.raster_output("Residual gravity", "RESIDUAL", optional=True),
            p.raster_output("Regional gravity", "REGIONAL", optional=True),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.depth.basement.basement_depth import basement_depth
        from ...reports.basement import basement_report

        raster = _in_mgal(job, read_field(job))
        ground, wells, outcrop = _ground(job, raster), _wells(job, raster), _outcrop(job, raster)
        found = basement_depth(
            raster.grid,
            job.number("CONTRAST"),
            decay=job.optional_number("DECAY"),
            wells=None if wells is None else np.c_[raster.from_map(wells.points), wells.depths],
            outcrop=outcrop,
            smoothing=job.optional_number("SMOOTHING"),
        )
        elevation = ground and raster.grid.with_values(ground.values - found.depth.values)
        job.out.raster(found.depth, "m", Style.THICKNESS)
        for name, grid, unit, style in (
            ("ELEVATION", elevation, "m", Style.FIELD),
            ("RESIDUAL", found.residual, "mGal", Style.SIGNED),
            ("REGIONAL", found.regional, "mGal", Style.FIELD),
        ):
            if grid and job.out.wanted(name):
                job.out.raster(grid, unit, style, name=name)
        if job.out.wanted("REPORT"):
            job.out.report(basement_report(job, raster, found, wells, outcrop, elevation))


def _in_mgal(job: Job, raster: Raster) -> Raster:
    unit = raster.unit.lower()
    if unit.split("/")[0] in _MAGNETIC_UNITS:
        raise InputError(
            f"'{raster.name}' is in {raster.unit}, so it holds magnetics. Choose a gravity grid in "
            "mGal. For the depth of magnetic basement, use 'Depth along lines'."
        )
    if unit not in _MGAL_IN:
        if raster.stated_unit and unit not in ("mgal", "mgals", "milligal", "milligals"):
            job.warn(
                f"'{raster.name}' is in {raster.unit}, but is taken as gravity in mGal. If it is "
                "not, the depths are wrong: choose another grid."
            )
        return raster
    job.info(f"'{raster.name}' is in {raster.unit}, and was converted to mGal.")
    grid = raster.grid.with_values(raster.grid.values * _MGAL_IN[unit])
    return replace(raster, grid=grid, unit="mGal")


def _ground(job: Job, raster: Raster) -> Grid | None:
    """The DEM in metres, on the grid's cells."""
    from ....algorithms.core.units import metres_in
    from ...grids.aligning import aligned

    if job.raw("DEM") is None:
        if job.out.wanted("ELEVATION"):
            raise InputError(
                "'Basement elevation' needs the ground's. Choose a raster under 'Ground elevation "
                "(DEM)', or skip that output."
            )
        return None
    if not job.out.wanted("ELEVATION"):
        job.info(
            "The DEM leaves the depth as it is. For a grid of the floor's elevation, ask for "
            "'Basement elevation'."
        )
    dem = aligned(job.raster_source("DEM"), raster)
    job.settings["DEM"] = dem.name
    return replace(dem.grid, values=dem.grid.values * (metres_in(dem.unit) or 1))


def _wells(job: Job, raster: Raster) -> Wells | None:
    from ...vectors.wells import read_wells

    if (source := job.features("WELLS")) is None:
        return None
    job.settings["WELLS"] = source.sourceName()
    context = job.context.transformContext()
    return read_wells(source, job.text("DEPTH_FIELD"), raster.place.crs, context)


def _outcrop(job: Job, raster: Raster) -> np.ndarray | None:
    from ...grids.masks import covered_cells

    if (source := job.features("OUTCROP")) is None:
        return None
    job.settings["OUTCROP"] = source.sourceName()
    return covered_cells(source, raster.place, job.context.transformContext())
