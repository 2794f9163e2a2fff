"""Continuation from one uneven surface to another."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....algorithms.core.errors import InputError
from ....algorithms.edges.declaration import Style
from ...run import parameters as p
from ...run.algorithm import ANY_GRID, About, Algorithm, Group

if TYPE_CHECKING:
    import numpy as np

    from ...grids.reader import Raster
    from ...run.job import Job

# Dry land seldom lies lower, in metres.
_SEA_FLOOR = -100


class ContinueToSurface(Algorithm):
    about = About(
        "continuetosurface",
        "Continue to a surface",
        Group.TRANSFORMS,
        "drape,draped,level,terrain,topography,hills,height,clearance,equivalent source,chessboard",
        "The field as it would be measured on another surface: level, draped, or at an even "
        "clearance. Every other transform takes the sensor to fly level, so take a survey that "
        "was flown over hills to a level first.",
        {
            "Input": ANY_GRID,
            "The surface flown": "Give one of these: a raster of the sensor's elevation, as "
            "gridding the readings writes it; a DEM with the clearance; or one elevation for level "
            "flight. The first is best, since aircraft fly higher over valleys than planned.",
            "The target": "Give a level, a raster, or a clearance above the DEM. With none, it is "
            "a level at the sensor's highest point. All elevations must count from one datum, and "
            "the rasters may have any cells and CRS. With a DEM, a target below the ground is "
            "refused.",
            "Going down": "That magnifies noise, so short waves are damped by as much as the "
            "grid's noise asks. The log says how far down the result can be trusted. Stripes along "
            "the flight lines count as signal and grow: microlevel first.",
            "Border": "The result depends on the unmeasured field round the survey. It is less "
            "sure within about three times the change of height from the border and from gaps.",
            "Formula": "A layer of dipoles two cells below the lower surface is fitted to the grid "
            "by damped least squares, and its field is taken on the target.",
            "Units": "Those of the input.",
            "Credit": "Dampney 1969; Cordell 1985.",
        },
    )
    bytes_per_cell = 220

    def declare(self) -> list[p.Parameter]:
        def metres(name: str, label: str, low: float = -11_000) -> p.Parameter:
            return p.number(name, label, None, low, 1e6, optional=True)

        grid, band = p.input_grid()
        explained = [
            (grid, "The field as it was measured, gridded without regard to height."),
            (band, "The band that holds the field."),
            (
                p.raster("SURFACE", "Sensor's elevation", optional=True),
                "A raster of the sensor's metres above sea level, not above the ground. It must "
                "cover the grid.",
            ),
            (
                p.raster("DEM", "Ground elevation (DEM)", optional=True),
                "The ground's metres above sea level. A clearance counts from it, and a target "
                "below it is refused.",
            ),
            (
                metres("CLEARANCE", "Clearance flown (m)", 0),
                "The sensor's height above the DEM, if you have no raster of its elevation. Give 0 "
                "for gravity stations.",
            ),
            (
                metres("FROM_HEIGHT", "Elevation of level flight (m)"),
                "The metres above sea level of a survey that was flown level.",
            ),
            (
                metres("TO_HEIGHT", "Target level (m)"),
                "Metres above sea level. With no target at all, it is the sensor's highest point.",
            ),
            (
                p.raster("TO_SURFACE", "Target surface", optional=True),
                "A raster of metres above sea level, such as another survey's sensor elevation.",
            ),
            (
                metres("TO_CLEARANCE", "Target clearance (m)", 0),
                "An even height above the DEM, at which anomalies in valleys and on hills compare.",
            ),
            (
                p.advanced(p.automatic("NOISE", "Noise, in the grid's unit")),
                "The standard deviation of the noise, which matters only where the field goes "
                "down. Raise it if the result is speckled or ringed.",
            ),
            (p.raster_output("Continued field"), "The field on the target, on the input's cells."),
        ]
        return [p.explained(*pair) for pair in explained]

    def execute(self, job: Job) -> None:
        from ....algorithms.heights.surfaces import continue_to_surface, level_above

        _require_no_rivals(job)
        raster = job.read_input()
        raster.grid.require_data()
        ground = _elevations(job, "DEM", raster)
        sensor = _surface(job, raster, ground, "SURFACE", "FROM_HEIGHT", "CLEARANCE")
        target = _surface(job, raster, ground, "TO_SURFACE", "TO_HEIGHT", "TO_CLEARANCE")
        if sensor is None:
            raise InputError(
                "The surface that was flown is missing. Give SURFACE, or DEM with CLEARANCE, or "
                "FROM_HEIGHT for level flight."
            )
        if target is None:
            target = job.settings["TO_HEIGHT"] = level_above(raster.grid, sensor)
        result = continue_to_surface(
            raster.grid, sensor, target, ground, job.optional_number("NOISE")
        )
        title = "Draped"
        if "TO_HEIGHT" in job.settings:
            title = f"Level at {job.settings['TO_HEIGHT']:g} m"
        elif "TO_CLEARANCE" in job.settings:
            title = f"Draped at {job.settings['TO_CLEARANCE']:g} m"
        job.out.raster(result, "{field}", Style.FIELD, title=title)


def _require_no_rivals(job: Job) -> None:
    def given(*names: str) -> list[str]:
        return [name for name in names if job.raw(name) is not None]

    flown = given("SURFACE", "FROM_HEIGHT", "CLEARANCE")
    if flown == ["SURFACE", "CLEARANCE"]:
        job.warn(
            "CLEARANCE is not used, since SURFACE says where the sensor was. To go to an even "
            "clearance, give TO_CLEARANCE."
        )
        flown = ["SURFACE"]
    targets = given("TO_HEIGHT", "TO_SURFACE", "TO_CLEARANCE")
    for names, what in ((flown, "where the sensor was"), (targets, "where to go")):
        if len(names) > 1:
            raise InputError(f"{' and '.join(names)} each say {what}. Give only one of them.")
        if names and names[0].endswith("CLEARANCE") and not given("DEM"):
            raise InputError(f"{names[0]} counts from the ground, so it needs DEM. Choose one.")


def _elevations(job: Job, name: str, raster: Raster) -> np.ndarray | None:
    import numpy as np

    from ...grids.dem import elevations_on

    if job.raw(name) is None:
        return None
    source = job.raster_source(name)
    job.settings[name] = source.name
    heights = elevations_on(source, raster)
    if np.array_equal(heights, raster.grid.values, equal_nan=True):
        raise InputError(f"{name} is the field's own grid. Choose a raster of elevations.")
    return heights


def _surface(
    job: Job, raster: Raster, ground: np.ndarray | None, *names: str
) -> np.ndarray | float | None:
    """By the first that is given of a raster, a level and a clearance."""
    surface, level, clearance = names
    if job.raw(surface) is not None:
        return _elevations(job, surface, raster)
    if ground is None or job.raw(clearance) is None:
        return job.optional_number(level)
    if (ground[raster.grid.valid] < _SEA_FLOOR).any():
        job.warn(
            f"The DEM goes more than {-_SEA_FLOOR} m below sea level. If that is the sea floor, a "
            "clearance above it is wrong: set the DEM to 0 over the sea."
        )
    return ground + job.number(clearance)
