"""From observed gravity to its anomalies."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import compat
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group
from .stations import write_stations

if TYPE_CHECKING:
    from ....algorithms.gravity.terrain.correction import Corrections
    from ...run.job import Job
    from ...surveys.gravity.observed import ObservedStations

_CAP_RADIUS = 166_735.0


def density() -> p.Parameter:
    return p.explained(
        p.number("DENSITY", "Density of the ground (kg/m³)", 2670.0, 500, 5000, optional=True),
        "2670 is the standard, and lets you compare surveys. Sediments are nearer 2200. The report "
        "gives the density that best removes the hills from the anomaly.",
    )


def dems() -> list[p.Parameter]:
    return [
        p.explained(
            p.raster("DEM", "DEM, for the terrain correction", True),
            "Elevations round the stations, in any CRS and of any size. Use the finest that you "
            "have, of the bare ground. Without a DEM there is no terrain correction.",
        ),
        p.explained(
            p.raster("REGIONAL_DEM", "Wider DEM, with the sea floor", True),
            "It is used wherever the first has no heights. Cells of 500 m are fine enough beyond "
            "5 km. It should reach 167 km beyond the stations.",
        ),
    ]


class GravityAnomaly(Algorithm):
    about = About(
        "gravityanomaly",
        "Gravity anomaly",
        Group.GRAVITY,
        "Bouguer,free-air,terrain correction,topography,isostatic,reduction,Nettleton,density,DEM",
        "Reduces observed gravity to the free-air and Bouguer anomalies. With a DEM it adds the "
        "terrain correction, on a curved Earth and with the sea, and can take off the isostatic "
        "roots too.",
        {
            "Input": "Points in any CRS with observed gravity and a height, such as those of "
            "'Gravity stations'. Gravity may be absolute, in mGal, µm/s² or µGal, or in mGal "
            "relative to a base.",
            "Heights": "Above the ellipsoid or above the sea, but the same in all surveys that you "
            "compare: the two differ by up to 100 m, or 20 mGal. With a DEM, a common offset is "
            "allowed for, feet are noticed, and a station over 30 m off the DEM is flagged.",
            "Formula": "Free-air = observed − normal gravity + height correction + atmosphere. "
            "Bouguer = free-air − a spherical cap of 166.7 km. Complete Bouguer = Bouguer + "
            "terrain. Isostatic = complete Bouguer − the pull of Airy roots within 166.7 km, below "
            "a crust of 25 km and 400 kg/m³ lighter than the mantle.",
            "Output": "The points with observed, free_air, bouguer, terrain, complete_bouguer and "
            "isostatic in mGal, and value as the last anomaly that was worked out. above_dem is "
            "the station's metres above the DEM, and flag says what to check.",
            "Credit": "Hinze et al. 2005.",
        },
    )
    number_outputs = (("BEST_DENSITY", "Density that best removes the terrain (kg/m³)"),)

    def declare(self) -> list[p.Parameter]:
        standards = ("GRS80, with the atmosphere", "1967, without the atmosphere")
        seas = ("Automatic", "Under the sea", "Dry land")
        return [
            p.explained(
                p.features("INPUT", "Stations with observed gravity", [compat.POINTS]),
                "The layer that 'Gravity stations' made, or any points with gravity and a height.",
            ),
            p.explained(
                p.field("VALUE_FIELD", "Gravity field, or automatic"),
                "Observed gravity, corrected for tide and drift but for nothing else.",
            ),
            p.explained(
                p.field("HEIGHT_FIELD", "Height field, or automatic"),
                "The station's elevation in metres, or in feet if the field's name ends in ft.",
            ),
            density(),
            p.explained(
                p.choice("STANDARD", "Normal gravity", standards),
                "GRS80 is today's standard. Choose 1967 to match older surveys.",
            ),
            *dems(),
            p.explained(
                p.number(
                    "RADIUS", "Radius of the terrain correction (m)", _CAP_RADIUS, 1, _CAP_RADIUS
                ),
                "The standard is 166,735 m. For a small survey in low hills, 20,000 m leaves out "
                "little but a level and a slope.",
            ),
            p.explained(
                p.flag("ISOSTASY", "Work out the isostatic anomaly too"),
                "It takes off the broad low that the crust's roots cause under mountains. The DEMs "
                "should reach 167 km beyond the stations.",
            ),
            p.advanced(
                p.explained(
                    p.raster("WORLD_DEM", "DEM of the whole Earth, for isostasy", True),
                    "Such as ETOPO, in degrees and with the sea floor. Cells of 10 km are fine. "
                    "It adds the terrain and the roots beyond 167 km, which tilt the isostatic "
                    "anomaly by a few mGal in 100 km near a coast.",
                )
            ),
            p.advanced(
                p.explained(
                    p.choice("SEA", "Ground below zero is", seas),
                    "Automatic takes it as the sea floor, unless stations stand on it.",
                )
            ),
            p.explained(
                p.vector_output("Anomalies", compat.POINTS), "The stations with their anomalies."
            ),
            p.explained(
                p.report(), "Maps of each anomaly, the best density, and doubtful stations."
            ),
        ]

    def execute(self, job: Job) -> None:
        from ....algorithms.gravity.anomalies import gravity_anomalies
        from ....algorithms.gravity.density import best_density
        from ....algorithms.gravity.reductions import STANDARDS
        from ...reports.gravity_anomaly import anomaly_report
        from ...surveys.gravity.observed import ObservedStations

        stations = ObservedStations(
            job.point_layer("INPUT"),
            job.text("VALUE_FIELD"),
            job.text("HEIGHT_FIELD"),
            job.context.transformContext(),
        )
        job.out.subject = stations.name.split(" – ")[-1]
        chosen, standard = job.number("DENSITY"), STANDARDS[job.choice("STANDARD")]
        corrections = _corrections(job, stations, chosen)
        found = gravity_anomalies(
            stations.gravity, stations.degrees[:, 1], stations.height, chosen, standard, corrections
        )
        best = best_density(stations.ground, found, corrections, chosen)
        job.out.results["BEST_DENSITY"] = best and best.density
        write_stations(job, stations.with_anomalies(found, corrections))
        if job.out.wanted("REPORT"):
            job.out.report(anomaly_report(job, stations, found, corrections, best))


def _corrections(job: Job, stations: ObservedStations, chosen: float) -> Corrections | None:
    from ....algorithms.core.errors import InputError
    from ....algorithms.gravity.terrain.correction import correct_for_relief
    from ...grids.relief import open_dem, open_world

    given = [name for name in ("DEM", "REGIONAL_DEM") if job.raw(name) is not None]
    isostasy = job.flag("ISOSTASY")
    if not given:
        if isostasy:
            raise InputError("The isostatic anomaly needs the terrain. Give a DEM.")
        job.info("There is no DEM, so the Bouguer anomaly has no terrain correction.")
        return None
    place = stations.points, stations.crs, stations.degrees, job.context.transformContext()
    world = None
    if isostasy and job.raw("WORLD_DEM") is not None:
        source = job.raster_source("WORLD_DEM", 1)
        world = open_world(source, stations.degrees), stations.degrees[:, 1]
    return correct_for_relief(
        [open_dem(job.raster_source(name, 1), *place) for name in given],
        stations.height,
        stations.names,
        chosen,
        job.number("RADIUS"),
        (None, True, False)[job.choice("SEA")],
        isostasy,
        world,
    )
