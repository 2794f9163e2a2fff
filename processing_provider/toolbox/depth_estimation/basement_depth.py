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
from ..mistakes import MAGNETICS, kind_of_field

if TYPE_CHECKING:
    import numpy as np

    from ....algorithms.core.grid import Grid
    from ...grids.reader import Raster
    from ...run.job import Job
    from ...vectors.wells import Wells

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
            "Smoothing": "Features of the deepest floor that are narrower than this are smoothed "
            "away; near the surface the limit is a quarter of it. Unless given, it is chosen "
            "from the noise. Steep faults come out as slopes: less smoothing sharpens them, and "
            "lets in more noise.",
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
            *p.input_grid(
                "Gravity grid (mGal)",
                "A Bouguer or residual anomaly. Without wells or outcrop it must be zero over "
                "bare basement.",
            ),
            p.explained(
                p.number("CONTRAST", "Density contrast (kg/m³)", -400.0),
                "The fill's density at the surface less the basement's, so negative for sediment. "
                "For 2.27 g/cm³ over 2.67 g/cm³, give −400.",
            ),
            p.explained(
                p.number("DECAY", "Compaction depth (m)", None, 0, optional=True),
                "Compaction makes the contrast fade with depth. Give the depth at which it has "
                "fallen to 37 %, or leave this empty for a constant contrast.",
            ),
            p.explained(
                p.features("WELLS", "Wells", [compat.POINTS], optional=True),
                "Points of wells that reached the basement, in any CRS. The floor is made to pass "
                "through them.",
            ),
            p.explained(
                p.field("DEPTH_FIELD", "Field with the wells' depths (m)", "WELLS"),
                "The field of the wells that holds the depth to basement, in metres below the "
                "ground.",
            ),
            p.explained(
                p.features("OUTCROP", "Basement outcrop", [compat.POLYGONS], optional=True),
                "Polygons where basement is at the surface, in any CRS. The depth is held at zero "
                "there.",
            ),
            p.explained(
                p.automatic("SMOOTHING", "Smoothing (m)"),
                "Features of the deepest floor that are narrower than this are smoothed away. "
                "Lower it for sharper faults and more noise. Left empty, it is chosen from the "
                "grid's noise.",
            ),
            p.explained(
                p.raster("DEM", "Ground elevation (DEM)", optional=True),
                "Ground elevations, in any CRS. They are needed only for ELEVATION, and do not "
                "change the depths.",
            ),
            p.explained(
                p.raster_output("Depth to basement"),
                "The thickness of the fill: metres from the ground down to the basement.",
            ),
            p.explained(
                p.raster_output("Basement elevation", "ELEVATION", optional=True),
                "The ground's elevation less the depth, in metres. It needs the DEM.",
            ),
            p.explained(
                p.raster_output("Residual gravity", "RESIDUAL", optional=True),
                "The gravity that the model leaves unexplained, in mGal. It should look like "
                "noise.",
            ),
            p.explained(
                p.raster_output("Regional gravity", "REGIONAL", optional=True),
                "The regional field that was fitted to the wells and outcrop, in mGal.",
            ),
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
    if (found := kind_of_field(raster)) and found[0] == MAGNETICS:
        problem = (
            f"{found[1]}. Choose a gravity grid in mGal. For the depth of magnetic basement, use "
            "'Depth along lines'."
        )
        if raster.stated_unit:
            raise InputError(problem)
        job.warn(problem)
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
                "ELEVATION needs the elevation of the ground. Choose a DEM, or skip that output."
            )
        return None
    if not job.out.wanted("ELEVATION"):
        job.info(
            "The DEM leaves the depth as it is. For a grid of the floor's elevation, ask for "
            "ELEVATION."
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
