"""The synthetic gravity survey as the files that a crew would hand in."""

from __future__ import annotations

import numpy as np

from ....algorithms.gravity.tide import earth_tide
from ....algorithms.modelling.gravity_survey import GravitySurvey
from ....algorithms.modelling.raw_survey import PLACE, degrees

_HEADER = """\
/\t\tCG-6 Survey
/\t\tSurvey Name:\tSYNTHETIC
/\t\tInstrument Serial Number:\t000000000000001
/
/Station\tDate\tTime\tCorrGrav\tLine\tRawGrav\tTideCorr\tInstrHeight\tLatUser\tLonUser\tElevUser\t\
LatGPS\tLonGPS\tElevGPS\tCorrections[drift-temp-na-tide-tilt]"""
# Metres by which the meter's own receiver scatters.
_RECEIVER_NOISE = 4.0


def meter_file(survey: GravitySurvey) -> str:
    """As a CG-6 writes it, with its tide worked out for one place."""
    noise = np.random.RandomState(0).normal(0, _RECEIVER_NOISE, (3, survey.time.size))
    longitude, latitude = degrees(*survey.points[survey.station].T + noise[:2])
    height = survey.height[survey.station] + 2 * noise[2]
    tide = earth_tide(survey.time, *np.array(PLACE))
    stamps = survey.time.astype("datetime64[s]").astype(str)
    rows = (
        [
            survey.names[survey.station[i]],
            *stamps[i].split("T"),
            f"{survey.value[i] + tide[i]:.4f}\t1\t{survey.value[i]:.4f}\t{tide[i]:.4f}",
            f"{survey.sensor_height[i]:.3f}\t{PLACE[1]:.6f}\t{PLACE[0]:.6f}\t0.00",
            f"{latitude[i]:.6f}\t{longitude[i]:.6f}\t{height[i]:.1f}\t00010",
        ]
        for i in range(survey.time.size)
    )
    return "\n".join([_HEADER, *map("\t".join, rows), ""])


def positions_file(survey: GravitySurvey) -> str:
    rows = zip(survey.names, *degrees(*survey.points.T), survey.height)
    lines = (f"{name},{east:.7f},{north:.7f},{height:.3f}" for name, east, north, height in rows)
    return "\n".join(["station,longitude,latitude,height", *lines, ""])
