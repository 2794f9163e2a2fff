"""Warnings of settings that are allowed, but that are unlikely for this grid."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...algorithms.core.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from ..grids.reader import Raster
    from ..run.job import Job

GRAVITY, MAGNETICS = "gravity", "magnetics"
_UNITS = {
    GRAVITY: r"(m|u|µ|milli|micro)?gals?|gu|[uµ]m/s[2²]",
    MAGNETICS: r"nt|nanoteslas?|gammas?",
}
_NAMES = {
    GRAVITY: {"bouguer", "gravity", "grav", "isostatic", "cba", "freeair"},
    MAGNETICS: {"tmi", "rtp", "rmi", "mag", "magnetic", "magnetics", "aeromag"},
}
_REDUCED_NAMES = {"rtp", "drtp", "vrtp", "rte", "pole", "reduced"}
_REDUCTIONS = ("reducetopole", "reducetoequator", "pseudogravity")
_MODELS = ("syntheticmodel", "prismmodel")
# The years in which a survey may have been measured.
_YEARS = range(1945, 2026, 10)
# Degrees between the given field and the nearest true one. Less hardly moves an anomaly.
_FAR = 5.0
# In a steeper field, anomalies lie nearly over their sources as they are.
_STEEP = 70.0
# Metres. Only old regional surveys were flown with a greater clearance.
_HIGHEST_CLEARANCE = 1000.0
# In kg/m³. A smaller contrast was surely meant in g/cm³.
_LEAST_CONTRAST = 5.0


def _words(raster: Raster) -> set[str]:
    return set(re.findall("[a-z]+", raster.name.lower()))


def kind_of_field(raster: Raster) -> tuple[str, str] | None:
    """GRAVITY or MAGNETICS and a clause on how that is known, or None where nothing tells."""
    for kind, pattern in _UNITS.items():
        if re.fullmatch(f"({pattern})(/.*)?", raster.unit.lower()):
            return kind, f"'{raster.name}' is in {raster.unit}, so it holds {kind}"
    kinds = [kind for kind, names in _NAMES.items() if names & _words(raster)]
    if len(kinds) == 1 and not raster.stated_unit:
        return kinds[0], f"By its name, '{raster.name}' holds {kinds[0]}"
    return None


def warn_unless_total_field(job: Job, raster: Raster) -> None:
    """For the pole reduction and its relatives."""
    found = kind_of_field(raster)
    if raster.provenance.includes(*_REDUCTIONS):
        job.warn(
            f"'{raster.name}' is reduced already, as its history says. A second reduction moves "
            "the anomalies off their sources. Use the original anomaly."
        )
    elif found and found[0] == GRAVITY:
        job.warn(
            f"{found[1]}. This step is for magnetics only, and moves gravity anomalies off their "
            "sources. Use the gravity grid as it is."
        )
    elif raster.provenance.feature is not None:
        job.warn(
            f"'{raster.name}' is the output of an edge filter, which cannot be reduced. Reduce the "
            "magnetic anomaly first, and apply the filter to that."
        )
    elif _words(raster) & _REDUCED_NAMES:
        job.warn(
            f"By its name, '{raster.name}' is reduced already. If so, a second reduction moves the "
            "anomalies off their sources: use the grid as it is."
        )


def warn_unless_reduced(job: Job, raster: Raster) -> None:
    """For a method that takes magnetic anomalies to lie over their sources."""
    history, words = raster.provenance, _words(raster)
    is_total_field = "tmi" in words or (history.includes("gridpoints") and raster.unit == "nT")
    if not is_total_field or words & _REDUCED_NAMES or history.includes(*_REDUCTIONS):
        return
    if history.feature is not None or (fields := _true_fields(raster)) is None:
        return
    if abs(fields[:, 0]).max() < _STEEP:
        job.warn(
            f"'{raster.name}' does not seem to be reduced to the pole. The field here is inclined "
            f"at about {fields[-1, 0]:.0f}°, so edges will be drawn to one side of their sources. "
            "Run 'Reduce to pole' first."
        )


def warn_if_plain_gravity(job: Job, raster: Raster) -> None:
    """For a method that was derived for magnetics."""
    found = kind_of_field(raster)
    is_derivative = "/m" in raster.unit or raster.provenance.includes("derivative")
    if found and found[0] == GRAVITY and not is_derivative:
        job.warn(
            f"{found[1]}. This method is made for magnetics, and on gravity itself its depths are "
            "too great. Give it the vertical derivative instead, or use 'Depth along lines'."
        )


def warn_of_foreign_angles(job: Job, raster: Raster, given: tuple[float, float]) -> None:
    """Where the Earth's field has not had this inclination and declination in living memory."""
    import numpy as np

    from ...algorithms.transforms.magnetic import Direction

    if (fields := _true_fields(raster)) is None:
        return
    vectors = np.array([Direction(*field).vector for field in fields.tolist()])

    def fits(inclination: float, declination: float) -> bool:
        nearest = (vectors @ Direction(inclination, declination).vector).max()
        return bool(nearest > np.cos(np.radians(_FAR)))

    inclination, declination = given
    if fits(inclination, declination):
        return
    if fits(-inclination, declination):
        hint = "The inclination seems to have the wrong sign."
    elif fits(inclination, -declination):
        hint = "The declination seems to have the wrong sign."
    elif abs(declination) <= 90 and fits(declination, inclination):
        hint = "The two angles seem to be swapped."
    else:
        hint = "Either they or the grid's CRS may be wrong."
    job.warn(
        f"An inclination of {inclination:g}° and a declination of {declination:g}° do not fit the "
        f"place of this grid, where the Earth's field now has about {fields[-1, 0]:.0f}° and "
        f"{fields[-1, 1]:.0f}°. {hint} With wrong angles the result is wrong, though it may look "
        "plausible. Check INCLINATION and DECLINATION, or clear them and give DATE."
    )


def _true_fields(raster: Raster) -> np.ndarray | None:
    """Rows of inclination and declination over the grid and the years. The last is its centre's.

    None for a grid that has no true place.
    """
    import numpy as np

    from ...algorithms.transforms.igrf import main_field

    place = raster.place
    if not place.on_earth or raster.provenance.includes(*_MODELS):
        return None
    cells = place.lattice(3).reshape(-1, 2)
    try:
        longitude, latitude = place.geographic(place.to_map(np.vstack([cells, cells.mean(0)])))
    except InputError:
        # The corners of a wide grid may lie off the globe.
        return None
    return np.vstack([np.transpose(main_field(longitude, latitude, 0, y)[:2]) for y in _YEARS])


def checked_sensor_height(job: Job) -> float:
    if (height := job.number("SENSOR_HEIGHT")) > _HIGHEST_CLEARANCE:
        job.warn(
            f"SENSOR_HEIGHT is {height:g} m, which is very high for a survey. If that is its "
            "height above sea level, every depth is too shallow: give the ground clearance instead."
        )
    return height


def warn_of_grams(job: Job, contrast: float) -> None:
    """`contrast` is the largest density contrast that was given."""
    if 0 < abs(contrast) < _LEAST_CONTRAST:
        job.warn(
            f"A density contrast of {contrast:g} kg/m³ is next to nothing. If you meant g/cm³, the "
            f"result is a thousand times too weak: give {1000 * contrast:g}."
        )
