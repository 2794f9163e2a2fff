"""The synthetic raw survey as the files that a crew would hand in."""

from __future__ import annotations

import numpy as np

from ...algorithms.modelling.raw_survey import Flight, RawSurvey, degrees


def base_table(survey: RawSurvey) -> str:
    return _table(survey.base_time, {"nT": (survey.base_value, 2)})


def flight_table(flight: Flight) -> str:
    readings = flight.readings
    longitude, latitude = degrees(readings.x, readings.y)
    columns = {
        "line": (1000 + 10 * readings.line, 0),
        "longitude": (longitude, 7),
        "latitude": (latitude, 7),
        "altitude": (readings.height, 1),
        "mag_nT": (readings.value, 3),
        **{f"flux_{axis}": (values, 1) for axis, values in zip("xyz", flight.fluxgate.T)},
    }
    return _table(readings.time, columns)


def _table(seconds: np.ndarray, columns: dict[str, tuple[np.ndarray, int]]) -> str:
    """`columns` hold their values and their decimals."""
    stamps = (seconds * 1000).round().astype("datetime64[ms]").astype(str).tolist()
    form = ",".join(["{}", *(f"{{:.{decimals}f}}" for _, decimals in columns.values())])
    rows = zip(
        (s.replace("T", ",") for s in stamps), *(values.tolist() for values, _ in columns.values())
    )
    return "\n".join(
        [",".join(["date", "time", *columns]), *(form.format(*row) for row in rows), ""]
    )
