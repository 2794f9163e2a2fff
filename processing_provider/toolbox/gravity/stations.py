"""From a gravimeter's readings to gravity at each station."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeatureSource, QgsProcessingParameterMultipleLayers

from ....algorithms.core.errors import InputError
from ... import compat
from ...display import styles
from ...run import parameters as p
from ...run.algorithm import About, Algorithm, Group

if TYPE_CHECKING:
    import numpy as np

    from ...run.job import Job
    from ...surveys.gravity.placing import Places
    from ...surveys.gravity.readings import MeterReadings, Stations
    from ...vectors.point_rows import PointRows

_WORK_OUT_TIDE = 0
# From low to high as on a grid, which the stations are often drawn over.
_COLOURS = ("#2a2f87", "#3f8fca", "#a6dcc0", "#fbcf6b", "#e36737", "#8c1044")


def positions() -> p.Parameter:
    return p.explained(
        p.features("POSITIONS", "Stations' positions and heights", [compat.TABLE], True),
        "Points, or a table such as a CSV file, with each station's name, coordinates and surveyed "
        "height in metres. Without it the meter's own are used, whose heights are seldom good "
        "enough: 5 cm make 0.01 mGal.",
    )


def positions_crs() -> p.Parameter:
    return p.explained(
        p.crs("CRS of the positions, if not degrees"),
        "Needed only where the table of positions has eastings and northings but no points.",
    )


def base_station() -> list[p.Parameter]:
    gravity = p.number("BASE_GRAVITY", "Gravity at the base station (mGal)", 0.0, optional=True)
    return [
        p.explained(
            p.text("BASE_STATION", "Base station, or the most visited"),
            "The name of the station that all others are measured from.",
        ),
        p.explained(
            gravity,
            "Its absolute gravity, such as 979512.345. With 0, the anomalies will have the right "
            "shape but an arbitrary level.",
        ),
    ]


def write_stations(job: Job, rows: PointRows) -> None:
    import numpy as np

    values = rows.columns["value"]
    size = 1.4 if len(rows) > 5000 else 2.4
    job.out.point_rows(
        rows, styles.graduated_points("value", values[np.isfinite(values)], size, "mGal", _COLOURS)
    )


class GravityStations(Algorithm):
    about = About(
        "gravitystations",
        "Gravity stations",
        Group.GRAVITY,
        "gravimeter,drift,tide,Longman,loop,network,adjustment,tare,base,CG-5,CG-6,Burris,LaCoste",
        "Turns a gravimeter's readings into gravity at each station, with its error. It corrects "
        "the tide and the meter's height, and fits the drift of all meters and days at once.",
        {
            "Input": "Readings from 'Import survey', or any table with the fields station, time "
            "(with the date, in UTC) and value (in mGal). It may also have meter, line, dial, "
            "sensor_height, and tide for a tide correction that the values include.",
            "Method": "Readings that follow each other at a station are one visit, which counts "
            "with their median. Each meter has a level and a drift for each day, and a day ends "
            "with a rest of 8 hours. Several meters are brought to one scale.",
            "Jumps": "A jump, or a visit that disagrees with the others, is allowed for and named "
            "in the log. Where the repeats cannot say just when a meter jumped, the stations in "
            "doubt get a larger error.",
            "Output": "A point for each station, with value and its standard error in mGal, the "
            "number of visits, and height. This is observed gravity: give it to 'Gravity anomaly' "
            "before you grid it.",
            "Credit": "Longman 1959, for the tide.",
        },
    )

    def declare(self) -> list[p.Parameter]:
        others = QgsProcessingParameterMultipleLayers(
            "OTHERS", p.tr("Readings of other meters or days"), compat.TABLE, None, True
        )
        tides = ("Work it out, in place of the meter's", "Leave the readings as they are")
        namings = ("Automatic", "By its number alone", "By its line and its number")
        advanced = [
            p.explained(
                p.field("HEIGHT_FIELD", "Height field of the positions", "POSITIONS"),
                "The elevation of each station's mark. It is found by its name unless you choose.",
            ),
            p.explained(
                p.field("VALUE_FIELD", "Field of the readings, or automatic"),
                "The meter's readings in mGal. Convert a LaCoste's counter units first.",
            ),
            p.explained(
                p.choice("TIDE", "Tide correction", tides),
                "The field tide is taken off the readings, and the tide at the true time and place "
                "is added. Leave them as they are if they include a tide but have no such field.",
            ),
            p.explained(
                p.number("GRADIENT", "Vertical gradient (mGal/m)", 0.3086, 0, 1),
                "How much gravity falls with each metre from the mark up to the meter.",
            ),
            p.explained(
                p.choice("NAMING", "A station is known", namings),
                "On a grid, station 100 of one line is not station 100 of the next. Automatic "
                "takes it so where numbers recur and the crew went back and forth between lines. "
                "Names are then line/station, such as 2/100.",
            ),
        ]
        return [
            p.explained(
                p.features("INPUT", "Gravimeter's readings", [compat.TABLE]),
                "The layer that 'Import survey' made of the meter's file.",
            ),
            p.explained(others, "Further layers of readings, which are adjusted with the first."),
            positions(),
            positions_crs(),
            *base_station(),
            p.explained(
                p.features("KNOWN", "Or several stations of known gravity", [compat.TABLE], True),
                "A table with the fields station and gravity, in mGal on the ground. These "
                "stations are held at their values.",
            ),
            p.explained(
                p.number("DRIFT_ORDER", "Degree of each day's drift", 1, 0, 3),
                "1 is a straight line, and 0 is no drift. Try 2 if the report's residuals curve "
                "and each day has at least five repeats.",
            ),
            *map(p.advanced, advanced),
            p.explained(
                p.vector_output("Stations", compat.POINTS), "Observed gravity at each station."
            ),
            p.explained(p.report(), "Each day's drift, and the residual of every repeat."),
        ]

    def execute(self, job: Job) -> None:
        import numpy as np

        from ....algorithms.gravity.network.stations import adjust_network
        from ...reports.gravity_stations import stations_report
        from ...surveys.gravity.readings import Stations, read_meters
        from ...surveys.gravity.tables import StationTable
        from ...vectors.point_layer import PointLayer
        from ...vectors.point_rows import PointRows

        layers = [job.point_layer("INPUT")]
        for layer in job.vector_layers("OTHERS"):
            layers.append(PointLayer(QgsProcessingFeatureSource(layer, job.context)))
        job.out.subject = layers[0].name.split(" – ")[-1]
        tables = [StationTable(layer) for layer in layers]
        readings = read_meters(tables, job.text("VALUE_FIELD"), job.context.transformContext())
        stations = Stations(readings, (None, False, True)[job.choice("NAMING")])
        places = _places(job, stations, readings)
        value, longitude, latitude = _without_tide(job, stations, readings, places)
        surveyed = places.sensor_height[stations.of_reading]
        found = adjust_network(
            stations.names[stations.of_reading],
            readings.time,
            value,
            _known(job, stations),
            readings.meter,
            longitude,
            latitude,
            np.where(np.isnan(surveyed), readings.sensor_height, surveyed),
            job.number("GRADIENT"),
            readings.dial,
            job.whole("DRIFT_ORDER"),
        )
        fields = {
            "station": stations.names,
            "value": found.gravity,
            "error": found.error,
            "visits": found.visit_count,
            "height": places.height,
            "unit": np.full(found.names.size, "mGal", object),
        }
        write_stations(job, PointRows(places.points, places.crs, fields))
        if job.out.wanted("REPORT"):
            job.out.report(stations_report(job, job.out.subject, found))


def _places(job: Job, stations: Stations, readings: MeterReadings) -> Places:
    from ...surveys.gravity.placing import places_in_table, places_of_meter
    from ...surveys.gravity.tables import StationTable

    context = job.context.transformContext()
    if job.features("POSITIONS") is None:
        crs = job.required_features("INPUT").sourceCrs()
        return places_of_meter(stations, readings, crs, context)
    table = StationTable(job.point_layer("POSITIONS"))
    return places_in_table(stations, readings, table, job.text("HEIGHT_FIELD"), job.crs(), context)


def _without_tide(
    job: Job, stations: Stations, readings: MeterReadings, places: Places
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
    """The values, and the longitudes and latitudes if the tide is to be worked out."""
    import numpy as np

    from ...surveys.gravity.placing import places_for_tide

    if job.choice("TIDE") != _WORK_OUT_TIDE:
        return readings.value, None, None
    longitude, latitude = places_for_tide(stations, readings, places).T
    if np.isnan(longitude).any():
        job.warn(
            "No station has a position on the Earth, so the tide, of up to 0.3 mGal, cannot be "
            "worked out. The readings are used as they are. Give POSITIONS."
        )
        return readings.value, None, None
    if np.isnan(readings.tide).any():
        job.warn(
            "Some readings have no field 'tide', so they are taken to include no tide correction, "
            "and one was added. If they do include one, say so under TIDE."
        )
    return readings.value - np.nan_to_num(readings.tide), longitude, latitude


def _known(job: Job, stations: Stations) -> dict[str, float] | float:
    """By name, or just the gravity at the most visited station."""
    from ....algorithms.gravity.naming import listed
    from ...surveys.gravity.tables import StationTable

    base, gravity = job.text("BASE_STATION"), job.number("BASE_GRAVITY")
    known = {}
    if job.features("KNOWN") is not None:
        known = stations.known(StationTable(job.point_layer("KNOWN")))
        if bool(base) != bool(gravity):
            job.warn("KNOWN gives the base, so BASE_STATION and BASE_GRAVITY are not used.")
        if not (base and gravity):
            return known
    if not base:
        return gravity
    if (number := stations.find([base.strip()])[0]) < 0:
        raise InputError(
            f"BASE_STATION is '{base}', but no reading was taken there. The stations are "
            f"{listed(stations.names, 30)}."
        )
    return {**known, stations.names[number]: gravity}
