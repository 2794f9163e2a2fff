"""The directions of the Earth's field and of magnetization, as parameters and as values."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.core.errors import InputError
from ..run import parameters as p

if TYPE_CHECKING:
    from ...algorithms.transforms.igrf import MainField
    from ..grids.provenance import Provenance
    from ..grids.reader import Raster, RasterSource
    from ..run.job import Job

REMANENCE_HELP = (
    "Leave the magnetization's angles empty for induced magnetization. Alone, they are those of "
    "the total magnetization, induced and remanent together. If you know the remanence, as from "
    "samples, give its angles with the Koenigsberger ratio Q, and the induced part is added."
)


def direction_parameters(prefix: str, of: str, if_empty: str = "") -> list[p.Parameter]:
    """`if_empty` is the help's last sentence, on when to leave them empty."""
    if_empty = if_empty or "Leave both angles empty to have them looked up from the survey's date."
    return [
        p.explained(
            p.number(f"{prefix}INCLINATION", f"Inclination {of} (° down)", None, -90, 90, True),
            f"The angle {of} below the horizontal. The Earth's field has a negative one south of "
            f"the magnetic equator, as in Australia. {if_empty}",
        ),
        p.explained(
            p.number(f"{prefix}DECLINATION", f"Declination {of} (° east)", None, -360, 360, True),
            f"The bearing {of} from true north, not map north. West is negative. {if_empty}",
        ),
    ]


def date_parameters(label: str, optional: bool) -> list[p.Parameter]:
    elevation = p.number("ELEVATION", "Survey elevation for the IGRF (m)", 0.0, -12_000, 1e6)
    return [
        p.explained(
            p.text("DATE", f"{label}, such as 1990-07-01", optional),
            "When the survey was measured, as year-month-day or as a decimal year such as 1990.5. "
            "The Earth's field at that date is looked up in the IGRF, which covers 1900 to 2030."
            + " Leave it empty if you give the two angles."
            * optional,
        ),
        p.explained(
            p.advanced(elevation),
            "The sensor's height above sea level. It hardly changes the field's angles, and lowers "
            "its intensity by about 25 nT for each kilometre.",
        ),
    ]


def field_direction(job: Job) -> tuple[float, float] | None:
    names = "INCLINATION", "DECLINATION"
    inclination, declination = map(job.optional_number, names)
    if inclination is None and declination is None:
        return None
    if inclination is None or declination is None:
        raise InputError(f"{names[declination is None]} is missing. Give both angles, or neither.")
    return inclination, declination


def magnetization_parameters() -> list[p.Parameter]:
    ratio = p.explained(
        p.number("KOENIGSBERGER", "Koenigsberger ratio Q", None, 0, optional=True),
        "Remanent over induced magnetization. With it, the magnetization's angles are those of the "
        "remanence alone. Without it, they are those of the total magnetization.",
    )
    angles = direction_parameters(
        "MAG_", "of magnetization", "Leave it empty unless the rocks carry remanence."
    )
    return [p.advanced(parameter) for parameter in (*angles, ratio)]


def magnetization_of(job: Job, field: tuple[float, float]) -> tuple[tuple[float, float], float]:
    """The total magnetization's direction, and its size over that of the induced part."""
    from ...algorithms.transforms.magnetic import total_magnetization

    inclination, declination = map(job.optional_number, ("MAG_INCLINATION", "MAG_DECLINATION"))
    ratio = job.optional_number("KOENIGSBERGER")
    if ratio and (inclination is None or declination is None):
        raise InputError(
            "KOENIGSBERGER needs the direction of the remanence. Give MAG_INCLINATION and "
            "MAG_DECLINATION, or leave the ratio empty."
        )
    given = (
        field[0] if inclination is None else inclination,
        field[1] if declination is None else declination,
    )
    return (given, 1.0) if ratio is None else total_magnetization(field, given, ratio)


def survey_date(job: Job, provenance: Provenance) -> str | None:
    """DATE, or else that of the readings which the grid was made from."""
    if job.raw("DATE") is None and (date := provenance.settings_of("gridpoints").get("DATE")):
        job.info(f"The survey's date is that of its readings, {date}.")
        job.parameters = {**job.parameters, "DATE": str(date)}
    return job.text("DATE")


def igrf_lattice(job: Job, raster: Raster | RasterSource) -> MainField:
    """The IGRF at the job's DATE and ELEVATION, on a lattice that spans the raster."""
    from ...algorithms.transforms.dates import decimal_year
    from ...algorithms.transforms.igrf import main_field

    year = decimal_year(job.text("DATE") or "")
    place = raster.place
    if not place.on_earth:
        raise InputError(
            f"'{raster.name}' has no CRS that places it on the Earth, so the IGRF cannot be "
            "looked up. Set the layer's CRS, or give INCLINATION and DECLINATION."
        )
    longitude, latitude = place.geographic(place.to_map(place.lattice(17)))
    return main_field(longitude, latitude, job.number("ELEVATION"), year)
